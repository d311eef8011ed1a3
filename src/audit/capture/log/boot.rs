//! The outputs and the video of one boot in a log.

use super::events::{Call, State};
use crate::audit::capture::levels::{Input, Levels, combine};
use crate::audit::observation::Observation;
use crate::audit::pwm::PwmRecord;
use panelctl_core::kernel_drivers::Order;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::Signal;
use panelctl_core::text::Text;
use std::time::Duration;

/// A GPIO line, a PWM or a regulator that carries a signal.
#[derive(Clone)]
pub struct Output {
    pub signal: Signal,
    pub name: Text,
    pub is_inverted: bool,
}

/// What a boot has shown of an output, or of the video.
#[derive(Clone, Default)]
struct History {
    /// Its level before the kernel set it, if the kernel read that.
    found: Option<bool>,
    /// Each level that was set and differs from the one before.
    settings: Vec<(bool, Span)>,
    /// A PWM's period and active time.
    pwm: Option<(Duration, Duration)>,
}

impl History {
    fn level(&self) -> Option<bool> {
        self.settings.last().map(|(is_on, _)| *is_on).or(self.found)
    }

    fn set(&mut self, is_on: bool, span: Span) {
        if self.level() != Some(is_on) {
            self.settings.push((is_on, span));
        }
    }

    fn levels(&self, otherwise: bool) -> Levels {
        let mut levels = Levels {
            starts_on: self.found.unwrap_or(otherwise),
            edges: Vec::new(),
        };
        for (is_on, span) in &self.settings {
            levels.switch(*is_on, *span);
        }
        levels
    }
}

#[derive(Default)]
pub struct Boot {
    /// By the index of the output.
    histories: Vec<History>,
    video: History,
    /// When the kernel's panel driver was last prepared or disabled, until video has followed that.
    prepared: Option<Moment>,
    disabled: Option<Moment>,
}

impl Boot {
    pub fn size(&self) -> usize {
        let histories = self.histories.iter().chain([&self.video]);
        histories.map(|it| it.settings.len()).sum()
    }

    pub fn take(&mut self, index: usize, output: &Output, state: State, at: Option<Moment>) {
        if self.histories.len() <= index {
            self.histories.resize_with(index + 1, History::default);
        }
        let history = &mut self.histories[index];
        // Some output pads read low whatever they drive, so a later read says nothing.
        if at.is_none() && history.level().is_some() {
            return;
        }
        let is_on = match state {
            State::Level(is_high) => is_high != output.is_inverted,
            State::Pwm {
                period,
                duty,
                is_inversed,
                is_enabled,
            } => {
                let is_rest_active = output.is_inverted && !is_inversed;
                let active = if is_rest_active {
                    period.saturating_sub(duty)
                } else {
                    duty
                };
                history.pwm = is_enabled.then_some((period, active));
                is_enabled && !active.is_zero()
            }
        };
        match at {
            Some(at) => history.set(is_on, Span::at(at)),
            None => history.found = Some(is_on),
        }
    }

    /// Adds the PWMs' present settings, if the light is on.
    pub fn record_pwm(&self, outputs: &[Output], record: &mut PwmRecord) {
        let level = |at: usize| self.histories.get(at).and_then(History::level);
        let is_dark = |at: usize| outputs[at].signal == Signal::Light && level(at) != Some(true);
        if (0..outputs.len()).any(is_dark) {
            return;
        }
        for (output, history) in outputs.iter().zip(&self.histories) {
            if let (Signal::Light | Signal::Pwm, Some((period, active))) =
                (&output.signal, history.pwm)
            {
                record.add(period, active);
            }
        }
    }

    /// A display driver that powers the panel first starts its video only after it has turned vblank
    /// on, and stops it before. The panel driver's calls then bound the edge.
    pub fn take_call(&mut self, call: Call, at: Moment, order: Option<Order>) {
        let is_panel_first = order == Some(Order::PanelFirst);
        match call {
            Call::VblankOn => self.video.set(true, Span::at(at)),
            Call::Prepared => self.prepared = Some(at),
            Call::Enable if order != Some(Order::VideoFirst) => {
                self.video.set(true, Span::at(at));
                if let Some(prepared) = self.prepared.take()
                    && let Some((_, span)) = self.video.settings.last_mut()
                {
                    span.after = at;
                    if is_panel_first {
                        span.before = prepared;
                    }
                }
            }
            Call::Disabled if order != Some(Order::VideoFirst) => self.disabled = Some(at),
            Call::Unprepare if !is_panel_first => {}
            Call::Unprepare | Call::VblankOff => {
                let before = self.disabled.take().unwrap_or(at);
                self.video.set(false, Span { before, after: at });
            }
            Call::Enable | Call::Disabled => {}
        }
    }

    /// The light was on when the kernel started, and nothing else was found off, as when a boot loader lit it.
    pub fn starts_lit(&self, outputs: &[Output]) -> bool {
        let all = || outputs.iter().zip(&self.histories);
        all().any(|(output, it)| output.signal == Signal::Light && it.found == Some(true))
            && all().all(|(_, it)| it.found != Some(false))
    }

    /// It starts lit, but an output was not read or video was first turned on. A light whose enable line
    /// is pulled up looks the same.
    pub fn may_start_white(&self, outputs: &[Output]) -> bool {
        let read = self.histories.iter().filter(|it| it.found.is_some());
        let starts_video = self.video.settings.first().is_some_and(|(is_on, _)| *is_on);
        self.starts_lit(outputs) && (read.count() < outputs.len() || starts_video)
    }

    pub fn observation(&self, outputs: &[Output], has_video: bool) -> Observation {
        let starts_lit = self.starts_lit(outputs);
        let mut inputs = Vec::new();
        for (at, output) in outputs.iter().enumerate() {
            let polarity = if output.is_inverted {
                ", active low"
            } else {
                ""
            };
            let history = self.histories.get(at).cloned().unwrap_or_default();
            inputs.push(Input {
                signal: output.signal.clone(),
                source: format!("{}{polarity}", output.name),
                levels: history.levels(starts_lit),
            });
        }
        if has_video {
            inputs.push(Input {
                signal: Signal::Video,
                source: "video_on and video_off".into(),
                levels: self.video.levels(starts_lit),
            });
        }
        combine(inputs)
    }
}
