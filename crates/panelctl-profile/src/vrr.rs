//! Variable refresh keeps the clock and the line, and stretches the vertical total.

use crate::Profile;
use panelctl_core::text::decimal;
use panelctl_core::timing::{Mode, VrrRange};

pub fn range(profile: &Profile, mode: &Mode) -> Result<VrrRange, String> {
    let allowed = profile.timing.vrr_hz;
    let windows = &profile.windows;
    let max_hz = mode.refresh_hz();
    if allowed.is_empty() {
        return Err(format!(
            "the profile of {} has no variable refresh (`vrr_hz`)",
            profile.title()
        ));
    }
    if !allowed.contains((max_hz * 100.0).round() / 100.0) {
        return Err(format!(
            "variable refresh works at {allowed} Hz, and the mode has {} Hz",
            mode.rate()
        ));
    }
    // The lines are added to the front porch.
    let by_porch = u64::from(mode.v.total - mode.v.front).saturating_add(windows.v.front.max);
    let longest = windows.v.totals().max.min(by_porch);
    let floors = [
        windows.refresh_millihertz.min as f64 / 1000.0,
        allowed.min.unwrap_or(0.0),
    ];
    let min_hz = floors
        .into_iter()
        .fold(max_hz * f64::from(mode.v.total) / longest as f64, f64::max)
        .min(max_hz);
    // Both are shown with two decimals, and rounding must not take the lower out of the windows.
    let max_hz = (max_hz * 100.0).round() / 100.0;
    let min_hz = (min_hz * 100.0 - 1e-6).ceil() / 100.0;
    let mut note = format!(
        "the timing windows cover {} to {} Hz",
        decimal(min_hz.min(max_hz), 2),
        decimal(max_hz, 2)
    );
    if let Some(lowest) = allowed.min.filter(|lowest| *lowest < min_hz) {
        note += &format!(
            "; the datasheet allows down to {lowest} Hz, where the vertical total passes {longest}"
        );
    }
    if let Some(reservation) = &profile.timing.vrr_note {
        note += &format!(" ({reservation})");
    }
    Ok(VrrRange {
        min_hz: min_hz.min(max_hz),
        max_hz,
        datasheet_min_hz: allowed.min,
        note,
    })
}
