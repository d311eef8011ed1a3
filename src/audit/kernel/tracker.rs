//! Turns trace records into the edges of the watched signals. It does no I/O.

use super::video::{Call, VideoTracker};
use crate::audit::observation::Seen;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Edge, Signal};
use panelctl_core::text::join;
use panelctl_hw::tracefs::Record;
use std::collections::HashMap;

/// The name of the probe that tells which PWM a kernel without chip numbers in its trace applies.
pub const PWM_PROBE: &str = "pwm_call";

/// Something whose switching shows in the trace.
#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    /// By its global number.
    Gpio {
        number: u32,
        is_active_low: bool,
        is_open_drain: bool,
    },
    Regulator {
        name: String,
        /// The GPIO line that switches it, which narrows the span of its rising edge.
        pin: Option<u32>,
    },
    Pwm(Pwm),
    /// A backlight whose lines are not known. It switches somewhere inside the panel's enable and disable.
    PanelBacklight,
    AlwaysOn,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pwm {
    pub chip: u32,
    pub channel: u32,
    /// The name under which its user has requested it.
    pub label: String,
    /// `None` if the duty is the active time, whatever the polarity.
    pub is_active_low: Option<bool>,
}

impl Pwm {
    pub fn is_active(&self, period: u64, duty: u64, is_inversed: bool) -> bool {
        match self.is_active_low {
            Some(is_active_low) if is_active_low != is_inversed => duty < period,
            _ => duty > 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub input: Input,
    /// For the reader.
    pub name: String,
    pub is_on: bool,
}

/// A signal is on while all its sources are. Of its PWMs, which are zones, one is enough.
#[derive(Clone, Debug, PartialEq)]
pub struct Watched {
    pub signal: Signal,
    pub sources: Vec<Source>,
    pub is_kernels: bool,
}

impl Watched {
    pub fn seen(&self) -> Seen {
        Seen {
            signal: self.signal.clone(),
            source: join(self.sources.iter().map(|it| &it.name), " and ").into(),
            starts_on: self.is_on(),
            is_kernels: self.is_kernels,
        }
    }

    pub fn is_on(&self) -> bool {
        let is_pwm = |source: &&Source| matches!(source.input, Input::Pwm(_));
        let (pwms, others): (Vec<_>, Vec<_>) = self.sources.iter().partition(is_pwm);
        others.iter().all(|it| it.is_on) && (pwms.is_empty() || pwms.iter().any(|it| it.is_on))
    }
}

/// What a record says of an input.
enum Change<'a> {
    /// A line's number, and whether it is high.
    Gpio(u32, bool),
    /// The same for an open-drain line, which goes high by becoming an input.
    GpioDirection(u32, bool),
    /// Its name, and whether it is on.
    Regulator(&'a str, bool),
    Pwm(&'a Record<'a>),
    PanelBacklight(bool),
}

/// The calls that a task is in.
#[derive(Default)]
struct Task {
    regulator_since: Option<Moment>,
    last_gpio: Option<(u32, Moment)>,
    pwm: Option<PwmCall>,
    panel_call_since: Option<Moment>,
}

struct PwmCall {
    since: Moment,
    label: String,
    channel: Option<u32>,
    /// The chip's number plus the channel, before Linux 6.8.
    number: Option<u32>,
}

pub struct Tracker {
    watched: Vec<Watched>,
    pub video: VideoTracker,
    tasks: HashMap<u32, Task>,
    edges: Vec<(Edge, Span)>,
}

impl Tracker {
    pub fn new(watched: Vec<Watched>, video: VideoTracker) -> Self {
        Self {
            watched,
            video,
            tasks: HashMap::new(),
            edges: Vec::new(),
        }
    }

    /// `None` if the signal is not watched.
    pub fn is_on(&self, signal: &Signal) -> Option<bool> {
        if *signal == Signal::Video {
            return Some(self.video.is_on());
        }
        let watched = self.watched.iter().find(|it| it.signal == *signal)?;
        Some(watched.is_on())
    }

    pub fn take(&mut self, record: &Record) {
        let call = self.video.take(record);
        let task = self.tasks.entry(record.pid).or_default();
        let Some((change, since)) = task.follow(record, call) else {
            return;
        };
        for watched in &mut self.watched {
            let was_on = watched.is_on();
            let mut before = since.unwrap_or(record.at);
            for source in &mut watched.sources {
                let Some(is_on) = level(&source.input, &change, task) else {
                    continue;
                };
                source.is_on = is_on;
                if let (Input::Regulator { pin, .. }, Some((gpio, at))) =
                    (&source.input, task.last_gpio)
                    && *pin == Some(gpio)
                {
                    before = before.max(at);
                }
            }
            if watched.is_on() != was_on {
                let span = Span {
                    before,
                    after: record.at,
                };
                self.edges
                    .push((Edge::new(watched.signal.clone(), !was_on), span));
            }
        }
    }

    pub fn finish(mut self, end: Moment) -> Vec<(Edge, Span)> {
        self.edges.extend(self.video.finish(end));
        self.edges
    }
}

impl Task {
    /// The change that a record completes, and when the call that made it began.
    fn follow<'a>(
        &mut self,
        record: &'a Record<'a>,
        call: Option<Call>,
    ) -> Option<(Change<'a>, Option<Moment>)> {
        match call {
            Some(Call::Enable | Call::Disable) => self.panel_call_since = Some(record.at),
            Some(Call::Enabled | Call::Disabled) => {
                let is_on = call == Some(Call::Enabled);
                return Some((Change::PanelBacklight(is_on), self.panel_call_since.take()));
            }
            _ => {}
        }
        let words: Vec<_> = record.text.split_whitespace().take(3).collect();
        match (record.event, &words[..]) {
            ("gpio_value", [number, "set", level]) => {
                let number = number.parse().ok()?;
                self.last_gpio = Some((number, record.at));
                Some((Change::Gpio(number, *level != "0"), None))
            }
            ("gpio_direction", [number, direction, "(0)"]) => {
                let number = number.parse().ok()?;
                Some((Change::GpioDirection(number, *direction == "in"), None))
            }
            // `regulator_enable` comes before the off-on delay, and its `_complete` after the start-up delay.
            ("regulator_enable" | "regulator_disable", _) => {
                self.regulator_since = Some(record.at);
                None
            }
            ("regulator_enable_delay" | "regulator_disable_complete", _) => {
                let name = record.text.strip_prefix("name=")?;
                let is_on = record.event == "regulator_enable_delay";
                Some((Change::Regulator(name, is_on), self.regulator_since.take()))
            }
            (PWM_PROBE, _) => {
                self.pwm = Some(PwmCall {
                    since: record.at,
                    label: record.field("label").unwrap_or_default().into(),
                    channel: record.number("channel"),
                    number: record.number("number"),
                });
                None
            }
            ("pwm_apply", _) if record.field("err").is_none_or(|error| error == "0") => Some((
                Change::Pwm(record),
                self.pwm.as_ref().map(|call| call.since),
            )),
            _ => None,
        }
    }

    fn applies(&self, pwm: &Pwm, record: &Record) -> bool {
        match &self.pwm {
            None => record
                .text
                .starts_with(&format!("pwmchip{}.{}:", pwm.chip, pwm.channel)),
            Some(call) if call.channel != Some(pwm.channel) => false,
            Some(PwmCall {
                number: Some(number),
                ..
            }) => *number == pwm.chip + pwm.channel,
            Some(call) => call.label == pwm.label,
        }
    }
}

/// The level that a change gives an input, if it concerns it.
fn level(input: &Input, change: &Change, task: &Task) -> Option<bool> {
    match (input, change) {
        (
            &Input::Gpio {
                number,
                is_active_low,
                is_open_drain,
            },
            _,
        ) => match *change {
            Change::Gpio(line, is_high) if line == number => Some(is_high != is_active_low),
            Change::GpioDirection(line, is_high) if line == number && is_open_drain => {
                Some(is_high != is_active_low)
            }
            _ => None,
        },
        (Input::Regulator { name, .. }, Change::Regulator(changed, is_on)) if name == changed => {
            Some(*is_on)
        }
        (Input::Pwm(pwm), Change::Pwm(record)) if task.applies(pwm, record) => {
            let is_inversed = record.field("polarity")? == "1";
            let is_active = pwm.is_active(
                record.number("period")?,
                record.number("duty_cycle")?,
                is_inversed,
            );
            Some(is_active && record.field("enabled")? == "1")
        }
        (Input::PanelBacklight, Change::PanelBacklight(is_on)) => Some(*is_on),
        _ => None,
    }
}
