//! How a panel is. This is the JSON of `panelctl status`.

use super::Panel;
use crate::policy::clock_check::Measurement;
use crate::policy::current::Hdr;
use crate::policy::record::Signals;
use crate::policy::sequencer::{Goal, Level};
use crate::policy::vrr::VrrRange;
use crate::policy::wear::Wear;
use crate::text::{Text, join};
use crate::timing::Mode;
use serde::{Deserialize, Serialize, Serializer};
use std::{collections::BTreeMap, fmt};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    On,
    Off,
    Starting,
    Stopping,
    /// Powered with the light off, for the sake of another program that holds the screen.
    Dark,
    Unplugged,
    /// A device is missing.
    Waiting,
    Fault,
}

impl State {
    pub const ALL: [Self; 8] = [
        Self::On,
        Self::Off,
        Self::Starting,
        Self::Stopping,
        Self::Dark,
        Self::Unplugged,
        Self::Waiting,
        Self::Fault,
    ];
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub name: Text,
    pub connector: Option<Text>,
    pub card: Option<Text>,
    /// `None` for a panel that is not identified, or that is driven with no profile.
    pub profile: Option<Text>,
    /// It is driven by its own timings and cautious delays.
    pub no_profile: bool,
    pub identified_by: Option<Text>,
    pub state: State,
    /// Why it is in that state, and what to do about it.
    pub reason: Option<Text>,
    pub hint: Option<Text>,
    pub signals: Signals,
    /// Another program holds the screen.
    pub shared: bool,
    /// The mode that is running.
    pub mode: Option<Mode>,
    #[serde(serialize_with = "whole_if_it_is")]
    pub brightness_percent: f64,
    /// `None` where the configuration has no backlight.
    pub backlight: Option<BacklightStatus>,
    pub hdr: Hdr,
    pub hdr_requested: Hdr,
    /// `None` while it is off.
    pub vrr: Option<VrrRange>,
    pub lines: BTreeMap<Text, bool>,
    pub ambient_c: Option<f64>,
    pub glass_c: Option<f64>,
    pub measured_hz: Option<f64>,
    pub wear: Option<Wear>,
    pub rated_life_hours: Option<f64>,
    pub estimated_watts: Option<f64>,
    pub missed_maxima: u64,
    pub warnings: Vec<Text>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BacklightStatus {
    pub step: u32,
    pub steps: u32,
    /// From the datasheet's typical figure; an estimate.
    pub nits: Option<f64>,
    pub pwm_hz: Option<f64>,
    pub current_ma: Option<f64>,
    pub zones_percent: Vec<f64>,
}

fn whole_if_it_is<S: Serializer>(value: &f64, to: S) -> Result<S::Ok, S::Error> {
    if value.fract() == 0.0 {
        to.serialize_u64(*value as u64)
    } else {
        to.serialize_f64(*value)
    }
}

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

impl Panel {
    pub fn state(&self) -> State {
        let (goal, is_settled) = (self.goal(), self.is_settled());
        let is_lit = self.sequencer.light() == Level::On && self.sequencer.video() == Level::On;
        // A survey or a test commit changes nothing that can be seen.
        let is_idle =
            self.devices.has_stock && !self.screen.is_committing() && self.is_sequencer_idle();
        match () {
            _ if self.devices.missing.is_some() => State::Waiting,
            _ if self.stuck_fault().is_some() => State::Fault,
            _ if is_lit && goal == Goal::Lit && is_idle => State::On,
            _ if self
                .presence
                .absence
                .as_ref()
                .is_some_and(|it| is_idle || it.looks > 0 || it.look_at.is_none()) =>
            {
                State::Unplugged
            }
            _ if is_idle && (self.trouble.fault.is_some() || self.presence.refusal.is_some()) => {
                State::Fault
            }
            _ if is_idle && self.sequencer.is_shared && self.sequencer.supply() != Level::Off => {
                State::Dark
            }
            _ if goal == Goal::Off && (is_settled || (is_idle && !self.is_wanted())) => State::Off,
            _ if self.devices.has_stock && (goal == Goal::Off || !self.is_wanted()) => {
                State::Stopping
            }
            _ => State::Starting,
        }
    }

    fn reason(&self, state: State) -> (Option<String>, Option<String>) {
        let reason = match (state, self.obstacle()) {
            (State::Waiting | State::Fault | State::Unplugged, Some(failure)) => {
                return (Some(failure.message), failure.hint);
            }
            (State::Dark, _) if !self.is_wanted() => {
                "the light is off, but the supply stays on: another program holds the screen, and its video must not \
                 reach an unpowered panel"
            }
            (State::Dark, _) if self.screen.running.is_none() => {
                "the program that holds the screen sends no video"
            }
            (State::Dark, _) => {
                return (
                    self.screen.objection.clone(),
                    Some("`panelctl export` gives a mode that fits".into()),
                );
            }
            (State::Off, _) if self.wish.is_suspended => "the system is suspending",
            _ => return (None, None),
        };
        (Some(reason.into()), None)
    }

    fn warnings(&self) -> Vec<Text> {
        let Some(plan) = &self.presence.plan else {
            return Vec::new();
        };
        let running = self.screen.running;
        let advice = running.and_then(|running| plan.profile.advice(&running.mode));
        let clock = self
            .meter
            .verdict
            .as_ref()
            .filter(|it| !it.ok && running.is_some())
            .map(Measurement::complaint);
        let vrr = self
            .presence
            .mode
            .filter(|_| self.wish.vrr)
            .and_then(|mode| self.refuse_vrr(plan, &mode).err());
        let others = [
            advice,
            clock,
            vrr.map(|why| format!("variable refresh is off: {}", why.message)),
        ];
        let all = plan
            .warnings
            .iter()
            .cloned()
            .chain(self.light_warnings())
            .chain(others.into_iter().flatten());
        all.map(Text::from).collect()
    }

    fn backlight_status(&self) -> BacklightStatus {
        let (config, scale, point) = (
            &self.config().backlight,
            self.scale(),
            self.operating_point(),
        );
        let (step, shown) = (self.step(self.light.fade.to), self.light.shown.as_ref());
        let zone = |at| tenths(100.0 * self.wish.zones.get(at).unwrap_or(&1.0));
        BacklightStatus {
            step,
            steps: scale.steps,
            nits: point.nits.map(|full| tenths(full * scale.share(step))),
            pwm_hz: shown
                .filter(|_| config.has_pwm())
                .map(|drive| tenths(1e9 / drive.period_ns as f64)),
            current_ma: point.current_ma,
            zones_percent: (0..config.zones.len()).map(zone).collect(),
        }
    }

    pub fn status(&self) -> Status {
        let (config, plan, state) = (self.config(), self.presence.plan.as_deref(), self.state());
        let (running, (reason, hint), signals) = (
            self.screen.running,
            self.reason(state),
            self.sequencer.signals(),
        );
        let named =
            Some(Text::new(&join(&config.connector.0, "+"))).filter(|names| !names.is_empty());
        let is_powered = if config.supply.switch.is_some() {
            signals.supply
        } else {
            signals.video
        };
        let cell_watts = plan
            .and_then(|plan| plan.profile.supply.watts)
            .map(|watts| if is_powered { watts.0 } else { 0.0 });
        let light_watts = self
            .operating_point()
            .watts
            .map(|watts| watts * self.shown_share());
        let is_high =
            |name: &Text| is_powered && running.is_some() && self.wish.high_lines.contains(name);
        // `collect` would add a copy of the standard sort to paneld.
        let mut lines = BTreeMap::new();
        lines.extend(
            config
                .lines
                .keys()
                .map(|name| (name.clone(), is_high(name))),
        );
        Status {
            name: self.name().clone(),
            connector: self
                .screen
                .connector
                .as_ref()
                .map(|connector| connector.name.clone())
                .or(named),
            card: self
                .screen
                .connector
                .as_ref()
                .map(|connector| connector.card.clone()),
            profile: plan
                .filter(|plan| plan.has_profile())
                .map(|plan| plan.profile.id.clone()),
            no_profile: plan.is_some_and(|plan| !plan.has_profile()),
            identified_by: plan.map(|plan| Text::new(&plan.reason)),
            state,
            reason: reason.map(Text::from),
            hint: hint.map(Text::from),
            signals: Signals {
                supply: is_powered,
                ..signals
            },
            shared: self.sequencer.is_shared,
            mode: running.map(|running| running.mode),
            brightness_percent: self.light.fade.to,
            backlight: config
                .backlight
                .can_switch()
                .then(|| self.backlight_status()),
            hdr: self.present_hdr(),
            hdr_requested: self.wish.hdr,
            vrr: plan
                .zip(running.filter(|it| it.vrr))
                .and_then(|(plan, running)| self.refuse_vrr(plan, &running.mode).ok()),
            lines,
            ambient_c: self.light.thermal.ambient.celsius(),
            glass_c: self.light.thermal.glass.celsius(),
            measured_hz: running
                .and(self.meter.verdict.as_ref())
                .map(|verdict| verdict.measured_hz),
            wear: self.wear(),
            rated_life_hours: plan
                .and_then(|plan| plan.profile.backlight.life_hours)
                .map(|hours| hours.0),
            estimated_watts: cell_watts
                .into_iter()
                .chain(light_watts)
                .reduce(|a, b| a + b)
                .map(tenths),
            missed_maxima: self.trouble.missed_maxima,
            warnings: self.warnings(),
        }
    }
}
