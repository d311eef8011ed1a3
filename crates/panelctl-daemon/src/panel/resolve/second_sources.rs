//! Whether each panel of a list would get its profile, as far as that can be said without powering one.

use super::ResolvedProfile;
use super::signals::Keyed;
use crate::config::Setup;
use panelctl_core::failure::Failure;
use panelctl_core::link::LinkKind;
use panelctl_core::timing::Limits;
use panelctl_formats::edid::Edid;
use panelctl_hw::kms::Place;
use panelctl_hw::panel_node;
use panelctl_profile::Profile;
use panelctl_profile::matching::{self, Outcome};

pub fn check_list(setup: &Setup) -> Keyed<()> {
    let Setup { config, named, .. } = setup;
    if config.select.is_some() {
        return named.iter().try_for_each(|profile| {
            ResolvedProfile::precheck(&Setup {
                named: vec![profile.clone()],
                ..setup.clone()
            })
        });
    }
    // A profile without a timing gets one only from the panel.
    if named.len() < 2 || named.iter().any(|it| !it.has_timing()) {
        return Ok(());
    }
    let Err(conflict) = Profile::common(named, &config.wiring()) else {
        return Ok(());
    };
    let Some(lost) = named.iter().find(|it| !can_be_chosen(it, setup)) else {
        return Ok(());
    };
    if is_decided_here(setup) {
        return Ok(());
    }
    let failure = Failure::refused(format!(
        "nothing can choose {} from this list, and nothing suits all of it: {conflict}",
        lost.id
    ));
    let hint = "add `select`, give each profile an [identity] of its own, or name only one";
    Err(("profile", failure.hint(hint)))
}

/// Whether an EDID, a device tree or the kernel's mode can narrow the list to `profile` and others that go with it.
fn can_be_chosen(profile: &Profile, setup: &Setup) -> bool {
    let narrows = |is_alike: &dyn Fn(&Profile) -> bool| {
        let mut alike = setup.named.clone();
        alike.retain(|other| is_alike(other));
        alike.len() == 1 || Profile::common(&alike, &setup.config.wiring()).is_ok()
    };
    let own = &profile.identity;
    let can_have_edid = !matches!(profile.link.kind, LinkKind::Rgb | LinkKind::Dsi);
    let by_edid = can_have_edid
        && !(own.products.is_empty() && own.parts.is_empty())
        && narrows(&|other| {
            let theirs = &other.identity;
            theirs.products == own.products
                && theirs.names == own.names
                && theirs.parts == own.parts
        });
    let mut compatibles = own.compatible.iter();
    let by_node = compatibles.any(|it| narrows(&|other| other.identity.compatible.contains(it)));
    let by_mode = setup.config.supply.switch.is_none()
        && profile.limits().typical_mode().is_some_and(|mode| {
            narrows(&|other| Limits::of_panel(other.windows).check(*mode).is_ok())
        });
    by_edid || by_node || by_mode
}

/// This board may have an exported EDID, which names a profile that has no identity of its own.
fn is_decided_here(setup: &Setup) -> bool {
    let places = Place::find(&setup.config.display()).unwrap_or_default();
    places.first().is_some_and(|place| {
        let edid = Edid::parse(&place.last_edid()).ok();
        let by_edid = edid.map(|edid| matching::identify(&edid, &setup.named));
        let by_node = matching::identify_node(&panel_node::compatible(place), &setup.named);
        by_edid
            .into_iter()
            .chain([by_node])
            .any(|it| it.outcome == Outcome::Matched)
    })
}
