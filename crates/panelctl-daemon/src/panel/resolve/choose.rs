//! Decides which profile a panel gets, from the configuration, its EDID and its device-tree node.

use super::{Basis, ResolvedProfile, refuse_drafts, refuse_voltage};
use crate::config::{PanelConfig, Setup};
use crate::panel::selection::Selection;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::sequence::Sequence;
use panelctl_core::text::{Text, join};
use panelctl_core::timing::{Limits, Mode};
use panelctl_formats::edid::Edid;
use panelctl_hw::display::Connector;
use panelctl_profile::import::Draft;
use panelctl_profile::matching::{self, Match, Outcome, Witness};
use panelctl_profile::{Library, Origin, Profile};
use std::sync::Arc;

/// All that is known of the panel before it has a profile.
struct Facts<'a> {
    config: &'a PanelConfig,
    library: &'a Library,
    connector: &'a Connector,
    edid: Option<Edid>,
}

/// The timings that the panel or its kernel driver offers.
struct OwnTimings {
    modes: Vec<Mode>,
    /// A profile made of them, with cautious delays.
    profile: Profile,
    source: &'static str,
}

impl ResolvedProfile {
    /// As [`Self::choose`], for a configuration with `select`.
    pub fn selected(
        setup: &Setup,
        selection: &Selection,
        connector: &Connector,
        edid: &[u8],
    ) -> Result<Self> {
        refuse_drafts(&setup.named)?;
        let narrowed = selection.narrow(setup)?;
        let selected = &narrowed.named[0];
        let by_edid =
            Edid::parse(edid).map(|edid| matching::identify(&edid, &setup.named).profiles);
        let by_edid = by_edid.unwrap_or_default();
        if let Some(other) = by_edid.first()
            && !by_edid.contains(selected)
        {
            return Err(Failure::refused(format!(
                "`select` names {}, since {}, and the EDID names {}",
                selected.id, selection.reading, other.id
            ))
            .hint("check the order of `profile` against `select`, or remove `select`"));
        }
        Ok(Self {
            reason: format!("`select`: {}", selection.reading),
            ..Self::choose(&narrowed, connector, edid)?
        })
    }

    /// `edid` stands in for the connector's own, which may have been read only once.
    pub fn choose(setup: &Setup, connector: &Connector, edid: &[u8]) -> Result<Self> {
        let facts = Facts {
            config: &setup.config,
            library: &setup.library,
            connector,
            edid: Edid::parse(edid).ok(),
        };
        refuse_drafts(&setup.named)?;
        if !setup.named.is_empty() {
            return facts.among_named(&setup.named);
        }
        let edid = facts.edid.as_ref();
        let found = setup
            .library
            .recognize(edid, &connector.compatible, connector.kind);
        let is_users =
            |(found, _): &(Match, _)| setup.library.origin(&found.profiles[0].id) == Origin::User;
        if !found.as_ref().is_some_and(is_users) {
            setup
                .library
                .refuse_broken_file(edid, &connector.compatible)?;
        }
        let Some((found, witness)) = found else {
            return facts.without_profile();
        };
        refuse_drafts(&found.profiles)?;
        if found
            .profiles
            .iter()
            .any(|it| setup.library.is_binding(&it.id))
        {
            facts.held_to(&found.profiles, witness.reason(&found))
        } else {
            facts.guided_by(&found, witness)
        }
    }
}

impl Facts<'_> {
    fn among_named(&self, named: &[Arc<Profile>]) -> Result<ResolvedProfile> {
        let mut warning = None;
        if let Some(edid) = &self.edid {
            let found = matching::identify(edid, named);
            if found.outcome != Outcome::Unknown {
                return self.held_to(&found.profiles, Witness::Edid.reason(&found));
            }
            let mut others = self.library.identify(edid).profiles;
            others.retain(|other| self.library.origin(&other.id) != Origin::Kernel);
            self.refuse_voltage(&others)?;
            warning = others.first().map(|other| {
                format!(
                    "the EDID names {}, which the configuration does not",
                    other.id
                )
            });
        }
        let found = matching::identify_node(&self.connector.compatible, named);
        let mut resolved = if named.len() > 1 && found.outcome != Outcome::Unknown {
            self.held_to(&found.profiles, Witness::DeviceTree.reason(&found))?
        } else {
            let for_all = self.held_to(named, "the configuration".into());
            for_all.or_else(|refusal| self.by_kernel_s_mode(named).unwrap_or(Err(refusal)))?
        };
        resolved.warnings.splice(..0, warning);
        Ok(resolved)
    }

    /// A kernel that powers the panel has a driver that knows it. `None` if its mode rules out all or none.
    fn by_kernel_s_mode(&self, named: &[Arc<Profile>]) -> Option<Result<ResolvedProfile>> {
        let mode = self
            .connector
            .kernel_modes
            .first()?
            .side_by_side(self.connector.parts);
        let mut fitting = named.to_vec();
        fitting.retain(|it| !it.has_timing() || Limits::of_panel(it.windows).check(mode).is_ok());
        let decides =
            self.config.supply.switch.is_none() && (1..named.len()).contains(&fitting.len());
        decides.then(|| self.held_to(&fitting, "the mode of the kernel's driver".into()))
    }

    fn refuse_voltage(&self, profiles: &[Arc<Profile>]) -> Result<()> {
        for profile in profiles {
            refuse_voltage(self.config, profile)?;
        }
        Ok(())
    }

    fn resolved(
        &self,
        profile: Arc<Profile>,
        mut own_modes: Vec<Mode>,
        reason: String,
    ) -> Result<ResolvedProfile> {
        let has_fixed_modes = own_modes.is_empty() && !self.connector.fixed_modes.is_empty();
        if has_fixed_modes {
            own_modes.clone_from(&self.connector.fixed_modes);
        }
        let resolved = ResolvedProfile::new(self.config, profile, own_modes, self.connector.parts);
        let resolved = resolved.map_err(|(_, failure)| failure)?;
        Ok(ResolvedProfile {
            reason,
            has_fixed_modes,
            ..resolved
        })
    }

    /// The panel gets what all these profiles allow, or stays off.
    fn held_to(&self, profiles: &[Arc<Profile>], reason: String) -> Result<ResolvedProfile> {
        self.refuse_voltage(profiles)?;
        let mut profiles = profiles.to_vec();
        let mut own_modes = Vec::new();
        if let Some(lacking) = profiles.iter().find(|profile| !profile.has_timing()) {
            let Some(own) = self.own_timings()? else {
                return Err(Failure::refused(format!(
                    "{} has no timing, and {} gives neither an EDID nor a mode",
                    lacking.title(),
                    self.connector.name
                ))
                .hint(
                    "check the panel's cable and supply, or name a profile that has its timing",
                ));
            };
            for profile in profiles.iter_mut().filter(|it| !it.has_timing()) {
                *profile = Arc::new(self.with_own_timings(profile, &own));
            }
            own_modes = own.modes;
        }
        if let [only] = &profiles[..] {
            return self.resolved(only.clone(), own_modes, reason);
        }
        let ids = join(profiles.iter().map(|profile| &profile.id), " and ");
        let common = Profile::common(&profiles, &self.config.wiring()).map_err(|conflict| {
            Failure::refused(format!(
                "{ids} cannot be told apart, and nothing suits all of them: {conflict}"
            ))
            .hint("read the panel's label (`panelctl label`), and name that one as `profile`")
        })?;
        let reason = format!("nothing tells {ids} apart, so it gets what all of them allow");
        self.resolved(Arc::new(common), own_modes, reason)
    }

    /// For a built-in profile that is not binding. The panel gets as much of it as suits the board,
    /// so that it never stays off where it would have been lit with no profile.
    fn guided_by(&self, found: &Match, witness: Witness) -> Result<ResolvedProfile> {
        self.refuse_voltage(&found.profiles)?;
        let reason = witness.reason(found);
        let mut warning = None;
        if let [only] = &found.profiles[..]
            && only.has_timing()
        {
            match self.with_listed_timing(only, witness, reason.clone()) {
                Ok(resolved) => return Ok(resolved),
                Err(failure) if !matches!(self.own_timings(), Ok(Some(_))) => return Err(failure),
                Err(failure) => warning = Some(failure.message),
            }
        }
        let Some(own) = self.own_timings()? else {
            return self.without_profile();
        };
        let mut profile = self.with_own_timings(&found.profiles[0], &own);
        let mut reason = format!("{reason}, with the timings of {}", own.source);
        if found.profiles.len() > 1 {
            let ids = || found.profiles.iter().map(|profile| &profile.id);
            let models = found.profiles.iter().map(|profile| &profile.model);
            profile.id = Text::new(&join(ids(), "+"));
            profile.model = Text::new(&join(models, " or "));
            let sequences: Vec<_> = found.profiles.iter().map(|it| &it.sequence).collect();
            profile.sequence = Sequence::of_all(&sequences);
            reason = format!(
                "nothing tells {} apart, so it gets the delays of all and the timings of {}",
                join(ids(), " and "),
                own.source
            );
        }
        let mut resolved = match self.resolved(Arc::new(profile), own.modes, reason) {
            Ok(resolved) => resolved,
            Err(failure) => {
                warning = Some(failure.message);
                self.without_profile()?
            }
        };
        resolved.warnings.extend(warning);
        Ok(resolved)
    }

    fn with_listed_timing(
        &self,
        listed: &Profile,
        witness: Witness,
        reason: String,
    ) -> Result<ResolvedProfile> {
        let mut profile = listed.clone();
        // Behind a bridge, the connector's type says whether there is an HPD to wait for.
        if [profile.link.kind, self.connector.kind].contains(&LinkKind::Edp) {
            profile.link.kind = self.connector.kind;
        }
        let mut resolved = self.resolved(Arc::new(profile), Vec::new(), reason)?;
        if self.library.origin(&listed.id) == Origin::Kernel {
            resolved.basis = Basis::KernelTable;
            // The kernel lists a mode beside an EDID id only where that EDID's own is wrong.
            if witness == Witness::Edid {
                return Ok(resolved);
            }
        }
        // The board's device tree, or a newer kernel, may know better than the built-in figures.
        let from_edid = self.edid.iter().flat_map(Edid::native_modes);
        let mut offered = self.connector.kernel_modes.iter().copied().chain(from_edid);
        let Some(offered) = offered.next() else {
            return Ok(resolved);
        };
        let offered = offered.side_by_side(self.connector.parts);
        if let Err(violations) = Limits::of_panel(listed.windows).check(offered) {
            return Err(Failure::refused(format!(
                "the panel keeps the kernel's mode {offered}, which {} does not allow: {}",
                listed.id,
                join(violations, "; ")
            )));
        }
        if self.config.refresh.is_none()
            && let Ok(mode) = resolved.limits.check(offered)
        {
            resolved.default_mode = mode;
        }
        Ok(resolved)
    }

    fn with_own_timings(&self, profile: &Profile, own: &OwnTimings) -> Profile {
        let mut completed = profile.with_timing_of(&own.profile);
        if self.library.origin(&profile.id) == Origin::Kernel {
            completed.link = own.profile.link.clone();
            completed.chromaticity = own.profile.chromaticity.clone();
        }
        completed
    }

    /// `None` if there is neither an EDID nor a kernel driver with a mode.
    fn own_timings(&self) -> Result<Option<OwnTimings>> {
        let connector = self.connector;
        let (mut modes, source) = match (&self.edid, connector.kernel_modes.first()) {
            (Some(edid), _) => (modes_of_one_part(edid, connector.parts), "its EDID"),
            (None, Some(mode)) => (vec![*mode], "the kernel's driver"),
            (None, None) => return Ok(None),
        };
        for mode in &mut modes {
            *mode = mode.side_by_side(connector.parts);
        }
        let mut draft = Draft::from_modes(&modes, format!("the panel on {}", connector.name))?;
        if let Some(edid) = &self.edid {
            draft.add_facts(edid);
        }
        draft.link = Some(connector.kind);
        Ok(Some(OwnTimings {
            modes,
            profile: draft.finish(None)?.1,
            source,
        }))
    }

    fn without_profile(&self) -> Result<ResolvedProfile> {
        let name = &self.connector.name;
        if self.config.require_profile
            && let Some(edid) = &self.edid
        {
            return Err(Failure::refused(format!(
                "no profile matches {}, and `require_profile` is set",
                edid.summary()
            ))
            .hint(format!(
                "panelctl profile import --edid {name} -o /etc/panelctl/profiles/NAME.toml"
            )));
        }
        // A kernel that powers the panel has a driver that knows it.
        let trusts_kernel = self.config.supply.switch.is_none() && !self.config.require_profile;
        let own = if self.edid.is_some() || trusts_kernel {
            self.own_timings()?
        } else {
            None
        };
        let Some(own) = own else {
            let message = match self.connector.compatible.first() {
                Some(compatible) => {
                    format!("{name} has no EDID, and no profile has its compatible {compatible}")
                }
                None => format!("{name} has no EDID, so nothing says which panel it is"),
            };
            return Err(Failure::refused(message).hint(
                "name its `profile` in the configuration; `panelctl profile list` shows them",
            ));
        };
        let reason = format!(
            "no profile matches, so it gets the timings of {} and cautious delays",
            own.source
        );
        let mut resolved = self.resolved(Arc::new(own.profile), own.modes, reason)?;
        resolved.basis = Basis::NoProfile;
        Ok(resolved)
    }
}

/// The timings for each of the `parts` connectors that drive a panel side by side.
fn modes_of_one_part(edid: &Edid, parts: u32) -> Vec<Mode> {
    let tile = match edid.tile {
        Some(tile) if parts > 1 => tile,
        _ => return edid.native_modes(),
    };
    edid.modes()
        .filter(|mode| (mode.h.active, mode.v.active) == (tile.width, tile.height))
        .collect()
}

#[cfg(test)]
mod tests;
