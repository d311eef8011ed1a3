//! Which modes a panel takes, and the list that its connector offers.

use drm_ffi::{
    DRM_MODE_FLAG_DBLSCAN, DRM_MODE_TYPE_DRIVER, DRM_MODE_TYPE_PREFERRED, drm_mode_modeinfo,
};
use panelctl_core::failure::Failure;
use panelctl_core::text::join;
use panelctl_core::timing::{Limits, Mode, modeline};
use panelctl_hw::kms::{from_kernel, to_kernel};
use panelctl_protocol::attach::ModeConstraints;

/// What the whole panel gets when each of its `parts` connectors sends this.
pub fn whole(info: &drm_mode_modeinfo, parts: usize) -> Mode {
    let mut mode = from_kernel((*info).into()).side_by_side(parts as u32);
    let doubled = if info.flags & DRM_MODE_FLAG_DBLSCAN != 0 {
        2
    } else {
        1
    };
    let repeats = doubled * u32::from(info.vscan.max(1));
    for lines in [
        &mut mode.v.active,
        &mut mode.v.front,
        &mut mode.v.sync,
        &mut mode.v.total,
    ] {
        *lines = lines.saturating_mul(repeats);
    }
    mode
}

/// Whether the kernel goes from one to the other with no mode set.
pub(crate) fn is_same_timing(first: &drm_mode_modeinfo, second: &drm_mode_modeinfo) -> bool {
    let labelled_alike = drm_mode_modeinfo {
        name: first.name,
        type_: first.type_,
        vrefresh: first.vrefresh,
        ..*second
    };
    *first == labelled_alike
}

/// Checks the mode of one of the panel's connectors.
pub fn check(constraints: &ModeConstraints, info: &drm_mode_modeinfo) -> Result<(), Failure> {
    let Some(windows) = &constraints.windows else {
        return Ok(());
    };
    let parts = constraints.connectors.len();
    let mode = whole(info, parts);
    let violations = Limits::of_panel(*windows).violations(&mode);
    if violations.is_empty() {
        return Ok(());
    }
    let good = constraints.preferred.part(parts as u32);
    let message = format!(
        "{mode} is refused for {}: {}",
        constraints.title,
        join(&violations, "; ")
    );
    let hint = format!(
        "the connector's preferred mode, {good}: {}",
        modeline::format(&good)
    );
    Err(Failure::refused(message).hint(hint))
}

/// The preferred mode first, then those of the kernel's that are inside the windows.
pub(crate) fn offer(
    constraints: &ModeConstraints,
    listed: &[drm_mode_modeinfo],
    running: Option<drm_mode_modeinfo>,
) -> Vec<drm_mode_modeinfo> {
    let parts = constraints.connectors.len();
    let is_preferred = |info: &drm_mode_modeinfo| whole(info, parts) == constraints.preferred;
    // The running mode may differ in flags that `Mode` does not hold, and that would cost a mode set.
    let mut preferred = to_kernel(&constraints.preferred.part(parts as u32));
    if let Some(running) = running.filter(is_preferred) {
        preferred = drm_mode_modeinfo {
            name: preferred.name,
            ..running
        };
    }
    preferred.type_ = DRM_MODE_TYPE_DRIVER | DRM_MODE_TYPE_PREFERRED;
    let limits = constraints.windows.map(Limits::of_panel);
    let is_legal = |info| {
        let mode = whole(info, parts);
        limits
            .as_ref()
            .is_none_or(|limits| limits.violations(&mode).is_empty())
    };
    let mut offered = vec![preferred];
    for info in listed {
        if !is_preferred(info) && is_legal(info) {
            offered.push(drm_mode_modeinfo {
                type_: info.type_ & !DRM_MODE_TYPE_PREFERRED,
                ..*info
            });
        }
    }
    offered
}
