//! From the configuration and what the connector says to the datasheet that the panel is held to.

use crate::config::{PanelConfig, Setup};
use crate::failure::{Failure, Result};
use crate::formats::edid::Edid;
use crate::hw::display::{Connector, HdrMetadata, Signal};
use crate::policy::current::{Hdr, OperatingPoint, operating_point};
use crate::policy::dimming::pwm_period_ns;
use crate::policy::rules::Rule;
use crate::profile::import::{Draft, cautious_sequence};
use crate::profile::matching::{Outcome, identify};
use crate::profile::{self, LinkKind, Profile, Sequence};
use crate::text::{Text, join};
use crate::timing::{CheckedMode, Limits, Mode, Rate};
use std::{str::FromStr, sync::Arc};

/// `1920x1080@60`, `1920x1080`, `60`, or a whole mode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModeRequest {
    Rate {
        size: Option<(u32, u32)>,
        rate: Option<Rate>,
    },
    Exact(Mode),
}

impl FromStr for ModeRequest {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let typed = typed.trim().to_ascii_lowercase().replace(['×', '*'], "x");
        let Some((width, rest)) = typed.split_once('x') else {
            return Ok(Self::Rate {
                size: None,
                rate: Some(typed.trim_start_matches('@').parse()?),
            });
        };
        let (height, rate) = rest
            .split_once(['@', '_', '-'])
            .map_or((rest, None), |(height, rate)| (height, Some(rate)));
        let size = width
            .trim()
            .parse()
            .ok()
            .zip(height.trim().trim_end_matches('p').parse().ok());
        let size = size.ok_or("a mode is written 1920x1080@60, or as its rate alone")?;
        Ok(Self::Rate {
            size: Some(size),
            rate: rate.map(str::parse).transpose()?,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub profile: Arc<Profile>,
    pub limits: Limits,
    pub rules: Vec<Rule>,
    /// The timings of a panel with no profile, which gets no others. Empty for any other panel.
    own_modes: Vec<Mode>,
    pub default_mode: CheckedMode,
    /// How the panel was identified.
    pub reason: String,
    pub warnings: Vec<String>,
}

/// A failure, and the key of the configuration that it is about.
type Keyed<T> = Result<T, (&'static str, Failure)>;

fn refuse_voltage(config: &PanelConfig, profile: &Profile) -> Result<()> {
    match config
        .supply
        .volts
        .filter(|volts| !profile.takes_volts(volts.0))
    {
        None => Ok(()),
        Some(volts) => {
            let message = format!(
                "{} takes {} V, and the board supplies {} V",
                profile.title(),
                profile.supply.volts,
                volts.0
            );
            Err(Failure::refused(message)
                .hint("name only panels of the board's voltage under `profile`"))
        }
    }
}

impl Plan {
    fn new(
        config: &PanelConfig,
        profile: Arc<Profile>,
        own_modes: Vec<Mode>,
        parts: u32,
    ) -> Keyed<Self> {
        refuse_voltage(config, &profile).map_err(|failure| ("supply", failure))?;
        let mut controller = config.controller.limits().side_by_side(parts);
        controller.link = profile.link.budget(
            config.link.lanes.map(|it| it.0),
            config.link.lane_gbps.map(|it| it.0),
        );
        let limits = Limits {
            panel: profile.windows,
            controller,
        };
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
        if let Some(crate::sequence::Conflict { why, .. }) = profile
            .sequence
            .conflict(&config.wiring(), default_mode.frame_time())
        {
            let failure = Failure::refused(format!(
                "no delay suits {} on this board: {why}",
                profile.title()
            ));
            return Err((
                "supply",
                failure.hint("state the supply's real `rise_ms` and `fall_ms`"),
            ));
        }
        let unknown = config
            .lines
            .keys()
            .filter(|name| !profile.lines.keys().any(|it| it.eq_ignore_ascii_case(name)));
        let warnings = unknown
            .map(|name| format!("{} has no line {name}, so it stays low", profile.title()))
            .collect();
        let rules = crate::policy::sequence::rules(&profile.sequence, &config.old_wiring());
        let plan = Self {
            profile,
            limits,
            rules,
            own_modes,
            default_mode,
            reason: String::new(),
            warnings,
        };
        plan.signal(config, default_mode, Hdr::Off, false)
            .map_err(|failure| ("backlight", failure))?;
        Ok(plan)
    }

    /// A plan for each named profile, on as many connectors as it may turn out to have.
    fn all_possible(setup: &Setup) -> impl Iterator<Item = Keyed<Self>> {
        let listed = setup.config.connector.0.len().max(1) as u32;
        let cases = setup
            .named
            .iter()
            .flat_map(move |it| [listed, it.link.links.0.max(listed)].map(|parts| (it, parts)));
        cases.map(|(profile, parts)| Self::new(&setup.config, profile.clone(), Vec::new(), parts))
    }

    /// Fails if none of the named profiles could ever be driven on this board.
    pub fn precheck(setup: &Setup) -> Keyed<()> {
        first_success(Self::all_possible(setup).map(|plan| plan.map(drop)))
    }

    /// Refuses a mode without opening any device, where the configuration alone shows that it cannot be set.
    pub fn refuse_early(setup: &Setup, request: ModeRequest) -> Result<()> {
        first_success(Self::all_possible(setup).map(|plan| {
            plan.map_err(|(_, failure)| failure)?
                .mode(request)
                .map(drop)
        }))
    }

    /// `edid` stands in for the connector's own, which may have been read only once.
    pub fn choose(setup: &Setup, connector: &Connector, edid: &[u8]) -> Result<Self> {
        let (
            Setup {
                config,
                named,
                library,
            },
            edid,
        ) = (setup, Edid::parse(edid).ok());
        let found = edid.as_ref().map(|edid| {
            if named.is_empty() {
                library.identify(edid)
            } else {
                identify(edid, named)
            }
        });
        let mut warnings = Vec::new();
        let (candidates, reason) = match found.filter(|found| found.outcome != Outcome::Unknown) {
            Some(found) => (found.profiles, format!("its EDID, {}", found.reason)),
            None if named.is_empty() => {
                return Self::without_profile(config, connector, edid.as_ref());
            }
            None => {
                let others = edid
                    .as_ref()
                    .map(|edid| library.identify(edid).profiles)
                    .unwrap_or_default();
                others
                    .iter()
                    .try_for_each(|other| refuse_voltage(config, other))?;
                warnings.extend(others.first().map(|it| {
                    format!("the EDID names {}, which the configuration does not", it.id)
                }));
                (named.clone(), "the configuration".into())
            }
        };
        candidates
            .iter()
            .try_for_each(|candidate| refuse_voltage(config, candidate))?;
        let ids = join(candidates.iter().map(|candidate| &candidate.id), " and ");
        let (profile, reason) = match &candidates[..] {
            [only] => (only.clone(), reason),
            several => {
                let common = Profile::common(several, &config.wiring()).map_err(|conflict| {
                    Failure::refused(format!(
                        "{ids} cannot be told apart, and nothing suits all of them: {conflict}"
                    ))
                    .hint(
                        "read the panel's label (`panelctl label`), and name that one as `profile`",
                    )
                })?;
                (
                    Arc::new(common),
                    format!("nothing tells {ids} apart, so it gets what all of them allow"),
                )
            }
        };
        let plan = Self::new(config, profile, Vec::new(), connector.parts)
            .map_err(|(_, failure)| failure)?;
        Ok(Self {
            reason,
            warnings: [warnings, plan.warnings.clone()].concat(),
            ..plan
        })
    }

    fn without_profile(
        config: &PanelConfig,
        connector: &Connector,
        edid: Option<&Edid>,
    ) -> Result<Self> {
        let name = &connector.name;
        let (mut modes, source) = match edid {
            Some(edid) if config.require_profile => {
                return Err(Failure::refused(format!(
                    "no profile matches {}, and `require_profile` is set",
                    edid.summary()
                ))
                .hint(format!(
                    "panelctl profile import --edid {name} -o /etc/panelctl/profiles/NAME.toml"
                )));
            }
            Some(edid) => match edid.tile.filter(|_| connector.parts > 1) {
                Some(tile) => (
                    edid.modes()
                        .filter(|it| (it.h.active, it.v.active) == (tile.width, tile.height))
                        .collect(),
                    "its EDID",
                ),
                None => (edid.native_modes(), "its EDID"),
            },
            // A kernel that powers the panel has a driver that knows it.
            None if config.supply.switch.is_none()
                && !config.require_profile
                && !connector.kernel_modes.is_empty() =>
            {
                (connector.kernel_modes[..1].to_vec(), "the kernel's driver")
            }
            None => {
                return Err(Failure::refused(format!(
                    "{name} has no EDID, so nothing says which panel it is"
                ))
                .hint(
                    "name its `profile` in the configuration; `panelctl profile list` shows them",
                ));
            }
        };
        modes
            .iter_mut()
            .for_each(|mode| *mode = mode.side_by_side(connector.parts));
        let mut draft = Draft::from_modes(&modes, format!("the panel on {name}"))?;
        edid.into_iter().for_each(|edid| draft.add_facts(edid));
        draft.link = Some(connector.kind);
        let plan = Self::new(
            config,
            Arc::new(draft.finish(None)?.1),
            modes,
            connector.parts,
        )
        .map_err(|it| it.1)?;
        Ok(Self {
            reason: format!(
                "no profile matches, so it gets the timings of {source} and cautious delays"
            ),
            ..plan
        })
    }

    /// The rules for a panel that is not yet known: those of every panel that it may be.
    pub fn rules_for_any(setup: &Setup, kind: LinkKind) -> Vec<Rule> {
        let candidates = candidates(setup, kind);
        let cautious = cautious_sequence(kind)
            .ok()
            .filter(|_| setup.named.is_empty());
        let all = Sequence::envelope(candidates.iter().map(|it| &it.sequence).chain(&cautious));
        crate::policy::sequence::rules(&all, &setup.config.old_wiring())
    }

    /// Why a panel that is not yet known may not be powered to ask it.
    pub fn refuse_blind_power(setup: &Setup, kind: LinkKind) -> Result<()> {
        let refused = candidates(setup, kind)
            .iter()
            .try_for_each(|candidate| refuse_voltage(&setup.config, candidate));
        refused.map_err(|it| Failure {
            message: format!("the panel cannot be identified unpowered: {}", it.message),
            ..it
        })
    }

    pub fn has_profile(&self) -> bool {
        self.own_modes.is_empty()
    }

    pub fn mode(&self, request: ModeRequest) -> Result<CheckedMode> {
        let (width, height, title) = (
            self.limits.panel.h.active,
            self.limits.panel.v.active,
            self.profile.title(),
        );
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
            ModeRequest::Exact(mode) if !self.has_profile() && !self.own_modes.contains(&mode) => {
                Err(
                    Failure::refused("a panel with no profile takes only its own timings")
                        .hint(suggest(self.default_mode.rate())),
                )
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

    /// What is wrong with video that is running already, whose limits are the panel's alone.
    pub fn objection(&self, mode: &Mode) -> Option<String> {
        let violations = Limits::of_panel(self.limits.panel).violations(mode);
        // With no datasheet there is nothing to hold it against.
        (self.has_profile() && !violations.is_empty()).then(|| join(violations, "; "))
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
        let (light, board) = (&self.profile.backlight, &config.backlight);
        let check_board =
            |failure: Failure| failure.hint("check [panel.backlight] against the panel's profile");
        self.operating_point(config, hdr).map_err(check_board)?;
        if board.has_pwm() {
            pwm_period_ns(light, board.frequency_hz, mode.refresh_hz())
                .map_err(|why| check_board(Failure::refused(why)))?;
        }
        let hdr = light.hdr(hdr).map(|rating| HdrMetadata {
            chromaticity: self.profile.chromaticity.or_srgb(),
            peak_nits: rating.nits.0 as u16,
            average_nits: light.hdr_normal.as_ref().unwrap_or(rating).nits.0 as u16,
        });
        Ok(Signal {
            mode,
            bits: self.profile.link.bits.0,
            hdr,
            vrr,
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

fn candidates(setup: &Setup, kind: LinkKind) -> Vec<Arc<Profile>> {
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
    let distance = |mode: &Mode| {
        rate.map_or(0, |rate| {
            rate.millihertz().abs_diff(mode.rate().millihertz())
        })
    };
    let possible = own_modes
        .iter()
        .filter(|mode| distance(mode) <= 500)
        .filter_map(|mode| limits.check(*mode).ok());
    possible.min_by_key(|mode| distance(mode)).ok_or_else(|| {
        let rates = join(own_modes.iter().map(Mode::rate), ", ");
        let message =
            format!("a panel with no profile takes only its own timings ({rates} Hz), within the board's limits");
        Failure::refused(message).hint(suggest(first.rate()))
    })
}
