//! From the configuration and what the connector says to the profile that the panel is driven by.
//!
//! A [`ResolvedProfile`] is a profile on one board: its windows narrowed by the controller, and its default mode.

mod choose;
mod console;
mod second_sources;
mod signals;

pub use second_sources::check_list;

use super::request::ModeRequest;
use crate::config::{PanelConfig, Setup};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::policy::current::{OperatingPoint, operating_point};
use panelctl_core::ratings::Hdr;
use panelctl_core::text::join;
use panelctl_core::timing::{CheckedMode, Limits, Mode, Rate};
use panelctl_hw::display::{HdrMetadata, Signal};
use panelctl_profile::pwm::pwm_period_ns;
use panelctl_profile::{self as profile, Profile};
use signals::{Keyed, refuse_voltage};
use std::sync::Arc;

/// What a resolved profile's figures rest on.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Basis {
    Profile,
    /// A kernel entry that nobody named. Video that others set is not held to its windows.
    KernelTable,
    NoProfile,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ResolvedProfile {
    pub profile: Arc<Profile>,
    pub limits: Limits,
    /// The timings of the EDID or the kernel's driver, if the panel gets those and no others.
    own_modes: Vec<Mode>,
    /// `own_modes` are the driver's fixed modes, and the profile's windows hold too.
    has_fixed_modes: bool,
    basis: Basis,
    pub default_mode: CheckedMode,
    /// How the panel was identified.
    pub reason: String,
    pub warnings: Vec<String>,
}

const ONLY_ITS_OWN: &str = "a panel with no datasheet's windows, or on a driver with fixed modes, takes only its own timings";

impl ResolvedProfile {
    /// The limits of a panel on `parts` connectors of this board.
    pub fn limits_on(config: &PanelConfig, profile: &Profile, parts: u32) -> Limits {
        let mut controller = config.controller.limits().side_by_side(parts);
        controller.link = profile.link.budget(
            config.link.lanes.map(|it| it.0),
            config.link.lane_gbps.map(|it| it.0),
        );
        Limits {
            panel: profile.windows,
            controller,
        }
    }

    fn new(
        config: &PanelConfig,
        profile: Arc<Profile>,
        own_modes: Vec<Mode>,
        parts: u32,
    ) -> Keyed<Self> {
        let mut warnings = signals::check_names(config, &profile)?;
        if let Some(doubt) = &profile.backlight.current_doubt {
            warnings.push(format!(
                "{}: {}; {}",
                profile.id, doubt.warning.message, doubt.warning.fix
            ));
        }
        refuse_voltage(config, &profile).map_err(|failure| ("supply", failure))?;
        let limits = Self::limits_on(config, &profile, parts);
        if !profile.windows.h.active.is_multiple_of(parts) {
            let failure = Failure::refused(format!(
                "the width of {} does not divide by {parts}",
                profile.title()
            ));
            return Err((
                "connector",
                failure.hint("name as many connectors as the panel has links"),
            ));
        }
        let default_mode = mode_at(&profile, &limits, &own_modes, config.refresh, |rate| {
            format!("refresh = {rate}")
        });
        let default_mode = default_mode.map_err(|it| {
            (
                if config.refresh.is_some() {
                    "refresh"
                } else {
                    "controller"
                },
                it,
            )
        })?;
        if let Some(panelctl_core::sequence::Conflict { why, .. }) = profile
            .sequence
            .conflict(&config.wiring(), default_mode.frame_time())
        {
            let failure = Failure::refused(format!(
                "no delay suits {} on this board: {why}",
                profile.title()
            ));
            let (key, hint) = if config
                .wiring()
                .intervals
                .iter()
                .any(|it| why.contains(&*it.name))
            {
                ("backlight", "shorten that delay in [panel.backlight]")
            } else if config.supply.switch.is_some() {
                ("supply", "state the supply's real `rise_ms` and `fall_ms`")
            } else {
                (
                    "supply",
                    "wire `supply` too, or leave the other signal to the kernel",
                )
            };
            return Err((key, failure.hint(hint)));
        }
        let resolved = Self {
            profile,
            limits,
            own_modes,
            has_fixed_modes: false,
            basis: Basis::Profile,
            default_mode,
            reason: String::new(),
            warnings,
        };
        resolved
            .signal(config, default_mode, Hdr::Off, false)
            .map_err(|failure| ("backlight", failure))?;
        Ok(resolved)
    }

    /// A resolved profile for each named profile, on as many connectors as it may turn out to have.
    fn all_possible(setup: &Setup) -> impl Iterator<Item = Keyed<Self>> {
        let listed = setup.config.connector.0.len().max(1) as u32;
        let cases = setup
            .named
            .iter()
            .flat_map(move |it| [listed, it.link.links.0.max(listed)].map(|parts| (it, parts)));
        // Without a timing, nothing can be said until the panel gives its own.
        let can_tell = setup.named.iter().all(|profile| profile.has_timing());
        let cases = cases.filter(move |_| can_tell);
        cases.map(|(profile, parts)| Self::new(&setup.config, profile.clone(), Vec::new(), parts))
    }

    /// Fails if none of the named profiles could ever be driven on this board.
    pub fn precheck(setup: &Setup) -> Keyed<()> {
        first_success(Self::all_possible(setup).map(|resolved| resolved.map(drop)))
    }

    /// Refuses a mode without opening any device, where the configuration alone shows that it cannot be set.
    pub fn refuse_early(setup: &Setup, request: ModeRequest) -> Result<()> {
        refuse_drafts(&setup.named)?;
        first_success(Self::all_possible(setup).map(|resolved| {
            resolved
                .map_err(|(_, failure)| failure)?
                .mode(request)
                .map(drop)
        }))
    }

    /// Why a panel that is not yet known may not be powered to ask it.
    pub fn refuse_blind_power(setup: &Setup, kind: LinkKind) -> Result<()> {
        refuse_drafts(&setup.named)?;
        let refused = candidates(setup, kind)
            .iter()
            .try_for_each(|candidate| refuse_voltage(&setup.config, candidate));
        refused.map_err(|it| Failure {
            message: format!("the panel cannot be identified unpowered: {}", it.message),
            hint: Some("name its `profile` in the configuration".into()),
            ..it
        })
    }

    pub fn has_profile(&self) -> bool {
        self.basis != Basis::NoProfile
    }

    pub fn mode(&self, request: ModeRequest) -> Result<CheckedMode> {
        let width = self.limits.panel.h.active;
        let height = self.limits.panel.v.active;
        let title = self.profile.title();
        let suggest = |rate| format!("panelctl setmode {width}x{height}@{rate}");
        match request {
            ModeRequest::Rate {
                size: Some((w, h)), ..
            } if (w, h) != (width, height) => Err(Failure::refused(format!(
                "{title} is {width}x{height}, and cannot show {w}x{h}"
            ))
            .hint(suggest(self.default_mode.rate()))),
            ModeRequest::Rate { rate: None, .. } => Ok(self.default_mode),
            ModeRequest::Rate { rate, .. } => {
                mode_at(&self.profile, &self.limits, &self.own_modes, rate, suggest)
            }
            ModeRequest::Exact(mode)
                if !self.own_modes.is_empty() && !self.own_modes.contains(&mode) =>
            {
                Err(Failure::refused(ONLY_ITS_OWN).hint(suggest(self.default_mode.rate())))
            }
            ModeRequest::Exact(mode) => self.limits.check(mode).map_err(|violations| {
                let nearest = self
                    .limits
                    .solve(mode.rate())
                    .unwrap_or(self.default_mode)
                    .rate();
                Failure::refused(format!(
                    "{mode} is outside what {title} allows: {}",
                    join(violations, "; ")
                ))
                .hint(suggest(nearest))
            }),
        }
    }

    /// The requested mode if this panel takes it, else the same rate, else the configuration's.
    pub fn nearest_mode(&self, config: &PanelConfig, requested: Option<Mode>) -> CheckedMode {
        let Some(mode) = requested else {
            return self.default_mode;
        };
        let same_rate = ModeRequest::Rate {
            size: None,
            rate: Some(mode.rate()),
        };
        for request in [ModeRequest::Exact(mode), same_rate] {
            if let Ok(mode) = self.mode(request)
                && self.signal(config, mode, Hdr::Off, false).is_ok()
            {
                return mode;
            }
        }
        self.default_mode
    }

    /// What is wrong with video that is running already, whose limits are the panel's alone.
    pub fn objection(&self, mode: &Mode) -> Option<String> {
        let violations = Limits::of_panel(self.limits.panel).violations(mode);
        // With no datasheet there is nothing to hold it against.
        let has_windows =
            self.basis == Basis::Profile && (self.own_modes.is_empty() || self.has_fixed_modes);
        (has_windows && !violations.is_empty()).then(|| join(violations, "; "))
    }

    pub fn operating_point(&self, config: &PanelConfig, hdr: Hdr) -> Result<OperatingPoint> {
        operating_point(
            &self.profile.backlight,
            &config.backlight.current_input(),
            hdr,
        )
        .map_err(Failure::refused)
    }

    /// Refuses what the backlight could not follow.
    pub fn signal(
        &self,
        config: &PanelConfig,
        mode: CheckedMode,
        hdr: Hdr,
        vrr: bool,
    ) -> Result<Signal> {
        let light = &self.profile.backlight;
        let board = &config.backlight;
        let check_board =
            |failure: Failure| failure.hint("check [panel.backlight] against the panel's profile");
        self.operating_point(config, hdr).map_err(check_board)?;
        if board.has_pwm() {
            pwm_period_ns(light, board.frequency_hz, mode.refresh_hz())
                .map_err(|why| check_board(Failure::refused(why)))?;
        }
        let hdr = light.hdr(hdr).map(|rating| HdrMetadata {
            chromaticity: self.profile.chromaticity.or_srgb(),
            peak_nits: rating.nits.value as u16,
            average_nits: light.hdr_normal.as_ref().unwrap_or(rating).nits.value as u16,
        });
        Ok(Signal {
            mode,
            bits: self.profile.link.bits.0,
            hdr,
            vrr,
            are_syncs_stated: [self.limits.panel.h, self.limits.panel.v]
                .map(|axis| self.has_profile() && axis.sync_positive.is_some()),
            rotation: self.profile.timing.rotation.unwrap_or_default(),
        })
    }
}

/// The first error, if there are outcomes and all of them are errors.
fn first_success<E>(mut outcomes: impl Iterator<Item = Result<(), E>>) -> Result<(), E> {
    outcomes
        .next()
        .unwrap_or(Ok(()))
        .or_else(|error| outcomes.find(Result::is_ok).unwrap_or(Err(error)))
}

/// One draft refuses them all: its figures could decide which of them the panel is taken for.
pub fn refuse_drafts(profiles: &[Arc<Profile>]) -> Result<()> {
    profiles.iter().try_for_each(|it| it.refuse_draft())
}

pub fn candidates(setup: &Setup, kind: LinkKind) -> Vec<Arc<Profile>> {
    match &setup.named[..] {
        [] => setup.library.candidates(kind),
        named => named.to_vec(),
    }
}

fn mode_at(
    profile: &Profile,
    limits: &Limits,
    own_modes: &[Mode],
    rate: Option<Rate>,
    suggest: impl Fn(Rate) -> String,
) -> Result<CheckedMode> {
    let Some(first) = own_modes.first() else {
        return profile::solve(&profile.title(), limits, rate, suggest);
    };
    // An EDID's "60 Hz" is seldom exactly that.
    let distance = |mode: &Mode| rate.map_or(0, |rate| rate.distance(mode.rate()));
    let near = || own_modes.iter().filter(|mode| distance(mode) <= 500);
    let possible = near().filter_map(|mode| limits.check(*mode).ok());
    if let Some(mode) = possible.min_by_key(|mode| distance(mode)) {
        return Ok(mode);
    }
    if let Some(mode) = near().next() {
        let violations = join(limits.violations(mode), "; ");
        return Err(Failure::refused(format!(
            "this board cannot make the panel's own timing {mode}: {violations}"
        ))
        .hint("check [panel.controller] and [panel.link] in the configuration"));
    }
    let rates = join(own_modes.iter().map(Mode::rate), ", ");
    Err(Failure::refused(format!("{ONLY_ITS_OWN} ({rates} Hz)")).hint(suggest(first.rate())))
}
