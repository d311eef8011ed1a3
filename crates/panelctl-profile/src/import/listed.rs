//! The library's profile for a panel that a source names by its `compatible`.

use super::draft::Base;
use crate::{Library, Profile, is_path};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::{Text, join};
use panelctl_formats::panel::{Bus, Panel};
use std::sync::Arc;

/// The panel's `compatible` strings that name one model. `panel-lvds` and its kin name a binding.
pub fn models(panel: &Panel) -> impl Iterator<Item = &Text> {
    let all = panel.facts.compatible.iter();
    all.filter(|it| it.matches(',').count() == 1 && !is_path(it))
}

pub(super) fn base(panel: &Panel, library: &Library) -> Option<Base> {
    models(panel).find_map(|compatible| {
        Some(Base {
            profile: library.find(compatible).ok()?,
            text: library.document(compatible).ok()?.text,
        })
    })
}

/// The profile that gives the timing of a panel node that has none.
pub fn profile_with_timing(panel: &Panel, library: &Library) -> Result<Arc<Profile>> {
    let names = join(&panel.facts.compatible, ", ");
    let start = format!("{} names its panel as {names}, with no timing", panel.path);
    let profile = base(panel, library).map(|base| base.profile);
    match profile {
        Some(profile) if profile.has_timing() => Ok(profile),
        _ if panel.facts.bus == Some(Bus::Edp) || profile.is_some() => Err(Failure::refused(
            format!("{start}: it has its modes in its EDID"),
        )
        .hint("give the EDID, such as /sys/class/drm/card0-eDP-1/edid")),
        _ => {
            let model = models(panel).next().and_then(|it| it.split(',').nth(1));
            let search = model.map(|it| format!("`panelctl profile search {it}`, or "));
            Err(
                Failure::bad_input(format!("{start}, and no profile has that compatible")).hint(format!(
                    "{}give the panel's kernel driver (its .c file), or `modetest -c` from the board",
                    search.unwrap_or_default()
                )),
            )
        }
    }
}
