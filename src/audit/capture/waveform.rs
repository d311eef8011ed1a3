//! Finds where one channel is on, through chatter, clocks and PWM.

use panelctl_core::moment::{Moment, Span, millis};
use std::time::Duration;

/// Changes that are closer than this are one edge, as when a rail ramps through the threshold.
const CHATTER: Duration = Duration::from_micros(200);
/// A line that chatters for longer than any ramp is a clock.
const LONGEST_CHATTER: Duration = millis(50);
/// The longest pause inside a train of pulses. VSYNC at 30 Hz is still a train.
const LONGEST_PAUSE: Duration = millis(40);
/// Fewer changes than this are single edges.
const LEAST_CHANGES_IN_TRAIN: u64 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// On while it is high.
    Level,
    /// On while it is high or pulses.
    Pwm,
    /// On while it pulses, wherever it rests. If it never pulses, on while it is high.
    Clock,
}

/// Changes that follow each other closely.
#[derive(Clone, Copy, Debug)]
struct Burst {
    first: Duration,
    last: Duration,
    changes: u64,
    longest_pause: Duration,
    was_high: bool,
    is_high: bool,
}

impl Burst {
    fn absorb(&mut self, next: Self) {
        let pause = next.first.saturating_sub(self.last);
        self.longest_pause = self.longest_pause.max(pause).max(next.longest_pause);
        self.changes += next.changes;
        self.last = next.last;
        self.is_high = next.is_high;
    }

    fn is_train(&self) -> bool {
        self.changes >= LEAST_CHANGES_IN_TRAIN && self.last - self.first > LONGEST_PAUSE
    }
}

/// A channel's changes. A fast clock takes no memory, since its changes merge as they come.
#[derive(Clone, Debug, Default)]
pub struct Waveform {
    /// Its first known level, and the time of that.
    start: Option<(bool, Duration)>,
    unknown_since: Option<Duration>,
    /// Whether an unknown stretch may hide a whole pulse.
    has_gap: bool,
    bursts: Vec<Burst>,
}

#[derive(Debug, Default, PartialEq)]
pub struct Levels {
    pub starts_on: bool,
    pub edges: Vec<(bool, Span)>,
    pub has_pulses: bool,
    /// Single pulses that are short enough to be noise.
    pub glitches: usize,
}

impl Levels {
    fn switch(&mut self, is_on: bool, earliest: Duration, latest: Duration) {
        let was_on = self
            .edges
            .last()
            .map_or(self.starts_on, |(is_on, _)| *is_on);
        if is_on != was_on {
            let span = Span {
                before: Moment(earliest),
                after: Moment(latest),
            };
            self.edges.push((is_on, span));
        }
    }
}

impl Waveform {
    /// `None` is an unknown level. An edge that it hides lies anywhere inside it.
    pub fn push(&mut self, at: Duration, level: Option<bool>) {
        let Some(is_high) = level else {
            self.unknown_since.get_or_insert(at);
            return;
        };
        let first = self.unknown_since.take().unwrap_or(at);
        let Some((starts_high, _)) = self.start.filter(|(_, start)| *start < at) else {
            self.start = Some((is_high, at));
            return;
        };
        let was_high = self.bursts.last().map_or(starts_high, |last| last.is_high);
        if is_high == was_high {
            self.has_gap |= first < at;
            return;
        }
        let change = Burst {
            first,
            last: at,
            changes: 1,
            longest_pause: Duration::ZERO,
            was_high,
            is_high,
        };
        match self.bursts.last_mut() {
            Some(last) if first.saturating_sub(last.last) < CHATTER => last.absorb(change),
            _ => self.bursts.push(change),
        }
    }

    /// `sample` is the time between two samples, and `end` that of the last.
    pub fn levels(
        &self,
        kind: Kind,
        sample: Duration,
        end: Duration,
    ) -> Result<Levels, &'static str> {
        let (starts_high, start) = self.start.ok_or("it never has a value")?;
        if self.has_gap || self.unknown_since.is_some_and(|since| since < end) {
            return Err("its level is unknown for a time");
        }
        let groups: Vec<_> = self
            .bursts
            .chunk_by(|one, next| next.first.saturating_sub(one.last) <= LONGEST_PAUSE)
            .map(|group| (group, merged(group)))
            .collect();
        let has_pulses = groups.iter().any(|(_, whole)| whole.is_train());
        let is_clock = kind == Kind::Clock && has_pulses;
        let mut levels = Levels {
            starts_on: starts_high && !is_clock,
            has_pulses: has_pulses && kind != Kind::Level,
            ..Levels::default()
        };
        for (group, whole) in groups {
            if whole.is_train() && kind != Kind::Level {
                // A clock may run for one of its pauses before its first change and after its last.
                let slack = if is_clock {
                    whole.longest_pause
                } else {
                    Duration::ZERO
                };
                if whole.first.saturating_sub(start) <= whole.longest_pause + sample {
                    levels.starts_on = true;
                }
                levels.switch(
                    true,
                    whole.first.saturating_sub(sample + slack),
                    whole.first,
                );
                let runs_to_end = end.saturating_sub(whole.last) <= whole.longest_pause + sample;
                if !runs_to_end && (is_clock || !whole.is_high) {
                    levels.switch(false, whole.last.saturating_sub(sample), whole.last + slack);
                }
            } else if is_clock {
                if whole.changes > 1 {
                    levels.glitches += 1;
                    levels.switch(true, whole.first.saturating_sub(sample), whole.first);
                    levels.switch(false, whole.last.saturating_sub(sample), whole.last);
                }
            } else {
                for burst in group {
                    if burst.changes > 1 && burst.last - burst.first > LONGEST_CHATTER {
                        return Err("it toggles like a clock");
                    }
                    let mut since = burst.first;
                    // A short pulse may be a flash of the light or a dip of the supply, so it counts.
                    if burst.is_high == burst.was_high {
                        levels.glitches += 1;
                        levels.switch(!burst.is_high, since.saturating_sub(sample), since);
                        since = burst.last;
                    }
                    levels.switch(burst.is_high, since.saturating_sub(sample), burst.last);
                }
            }
        }
        Ok(levels)
    }
}

fn merged(bursts: &[Burst]) -> Burst {
    let mut whole = bursts[0];
    for burst in &bursts[1..] {
        whole.absorb(*burst);
    }
    whole
}
