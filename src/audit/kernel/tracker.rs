//! Turns trace records into changes of the traced sources. It does no I/O.

use super::history::{self, History, SourceId};
use super::signals::{Input, Level, Pwm, PwmState, Source};
use super::video::Call;
use panelctl_core::moment::{Moment, Span};
use panelctl_hw::tracefs::Record;
use std::collections::HashMap;

/// The name of the probe that tells which PWM a kernel without chip numbers in its trace applies.
pub const PWM_PROBE: &str = "pwm_call";

/// What a record says of an input.
enum Change<'a> {
    /// A line's number, and whether it is high.
    Gpio(u32, bool),
    /// The same for an open-drain line, which goes high by becoming an input.
    GpioDirection(u32, bool),
    /// Its name, and whether it is on.
    Regulator(&'a str, bool),
    Pwm(&'a Record<'a>, PwmState),
    Waveform(&'a Record<'a>, Waveform),
    PanelBacklight(bool),
}

/// What a PWM driver with waveform callbacks is given. It has no polarity, and no period if it is off.
#[derive(Clone, Copy)]
struct Waveform {
    period_ns: u64,
    high_ns: u64,
}

/// The calls that a task is in.
#[derive(Default)]
struct Task {
    regulator_since: Option<Moment>,
    last_gpio: Option<(u32, Moment)>,
    pwm: Option<PwmCall>,
    waveform: Option<(Waveform, Moment)>,
    panel_call_since: Option<Moment>,
}

struct PwmCall {
    since: Moment,
    label: String,
    channel: Option<u32>,
    /// The chip's number plus the channel, in kernels that number their PWMs.
    number: Option<u32>,
}

#[derive(Default)]
pub struct Tracker {
    tasks: HashMap<u32, Task>,
    written: Vec<SourceId>,
}

impl Tracker {
    /// `call` is the record's, if it is a call on our panel.
    pub fn take(&mut self, record: &Record, call: Option<Call>, history: &mut History) {
        let task = self.tasks.entry(record.pid).or_default();
        let Some((change, since)) = task.follow(record, call) else {
            return;
        };
        let traced = history::sources(&history.present).filter(|(_, it)| !it.is_sampled);
        let concerned =
            traced.filter_map(|(id, it)| Some((id, it.clone(), level(&it.input, &change, task)?)));
        for (id, source, level) in concerned.collect::<Vec<_>>() {
            if !self.written.contains(&id) {
                self.written.push(id);
                // A line that is set low was high, if its pad was all that said otherwise.
                if let Input::Gpio(line) = &source.input
                    && line.may_be_high
                    && level == line.level(false)
                {
                    history.begin_with(id, line.level(true));
                }
            }
            let before = since
                .unwrap_or(record.at)
                .max(task.pin_write(&source).unwrap_or_default());
            history.record(
                id,
                level,
                Span {
                    before,
                    after: record.at,
                },
            );
        }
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
        let has_worked = record.field("err").is_none_or(|error| error == "0");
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
            ("pwm_apply", _) if has_worked => {
                let state = PwmState {
                    period_ns: record.number("period")?,
                    duty_ns: record.number("duty_cycle")?,
                    is_inversed: record.field("polarity")? == "1",
                    is_enabled: record.field("enabled")? == "1",
                };
                Some((
                    Change::Pwm(record, state),
                    self.pwm.as_ref().map(|call| call.since),
                ))
            }
            // The write's own event shows only the address of the driver's form.
            ("pwm_round_waveform_tohw", [_, lengths, ..]) => {
                let (high, period) = lengths.split_once('/')?;
                let waveform = Waveform {
                    period_ns: period.parse().ok()?,
                    high_ns: high.parse().ok()?,
                };
                self.waveform = Some((waveform, record.at));
                None
            }
            ("pwm_write_waveform", _) if has_worked => {
                let (waveform, since) = self.waveform.take()?;
                Some((Change::Waveform(record, waveform), Some(since)))
            }
            _ => None,
        }
    }

    /// When it wrote to a regulator's line, if that was its last write.
    fn pin_write(&self, source: &Source) -> Option<Moment> {
        let Input::Regulator(regulator) = &source.input else {
            return None;
        };
        let (number, at) = self.last_gpio?;
        (regulator.pin.as_ref()?.number == Some(number)).then_some(at)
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
fn level(input: &Input, change: &Change, task: &Task) -> Option<Level> {
    match (input, change) {
        (Input::Gpio(line), &Change::Gpio(number, is_high)) if line.number == Some(number) => {
            Some(line.level(is_high))
        }
        (Input::Gpio(line), &Change::GpioDirection(number, is_high))
            if line.number == Some(number) && line.is_open_drain =>
        {
            Some(line.level(is_high))
        }
        (Input::Regulator(regulator), &Change::Regulator(name, is_on))
            if regulator.name == name =>
        {
            Some(Level::of(is_on))
        }
        (Input::Pwm(pwm), &Change::Pwm(record, state)) if task.applies(pwm, record) => {
            Some(pwm.level(state))
        }
        (Input::Pwm(pwm), &Change::Waveform(record, waveform)) if task.applies(pwm, record) => {
            let Waveform { period_ns, high_ns } = waveform;
            Some(pwm.level(PwmState {
                period_ns,
                duty_ns: if pwm.is_inversed {
                    period_ns.saturating_sub(high_ns)
                } else {
                    high_ns
                },
                is_inversed: pwm.is_inversed,
                is_enabled: period_ns > 0,
            }))
        }
        (Input::PanelBacklight, &Change::PanelBacklight(is_on)) => Some(Level::of(is_on)),
        _ => None,
    }
}
