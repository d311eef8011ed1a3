//! Finds where one channel is on, through chatter, clocks and PWM.

use super::levels::Levels;
use super::pauses::Pauses;
use panelctl_core::moment::{Moment, Span, millis};
use std::time::Duration;

/// Changes that are closer than this are one edge, as when a rail ramps through the threshold.
const CHATTER: Duration = Duration::from_micros(200);
/// A line that chatters for longer than any ramp is a clock.
const LONGEST_CHATTER: Duration = millis(50);
/// The longest pause inside a train of pulses. VSYNC at 30 Hz is still a train.
pub const LONGEST_PAUSE: Duration = millis(40);
/// Fewer changes than this are single edges.
const LEAST_CHANGES_IN_TRAIN: u64 = 8;

#[derive(Clone, Debug)]
pub enum Kind {
    /// On while it is high.
    Level,
    /// On while it is high or pulses.
    Pwm,
    /// On while it pulses, wherever it rests. If it never pulses, on while it is high.
    Video(Option<Pauses>),
}

/// Changes that follow each other closely.
#[derive(Clone, Copy, Debug)]
struct Burst {
    first: Duration,
    last: Duration,
    changes: u64,
    was_high: bool,
    is_high: bool,
}

impl Burst {
    fn absorb(&mut self, next: Self) {
        self.changes += next.changes;
        self.last = next.last;
        self.is_high = next.is_high;
    }

    fn is_train(&self) -> bool {
        self.changes >= LEAST_CHANGES_IN_TRAIN && self.last - self.first > LONGEST_PAUSE
    }
}

/// Changes with no more than [`LONGEST_PAUSE`] between them.
#[derive(Debug)]
struct Group {
    whole: Burst,
    /// Its parts. A train of pulses keeps none, so that it takes no memory however long it runs.
    bursts: Vec<Burst>,
    /// The pauses that are losses of video, and the longest of the others.
    losses: Vec<(Duration, Duration)>,
    longest_pause: Duration,
}

#[derive(Debug)]
pub struct Waveform {
    kind: Kind,
    /// The time between two samples.
    sample: Duration,
    /// Its first known level, and the time of that.
    start: Option<(bool, Duration)>,
    unknown_since: Option<Duration>,
    /// Whether an unknown stretch may hide a whole pulse.
    has_gap: bool,
    groups: Vec<Group>,
    /// How many trains, bursts and losses it holds.
    size: usize,
}

#[derive(Debug, Default)]
pub struct Reading {
    pub levels: Levels,
    pub has_pulses: bool,
    /// Single pulses that are short enough to be noise.
    pub glitches: usize,
    /// How long each loss of video lasted.
    pub losses: Vec<Duration>,
}

impl Waveform {
    pub fn new(kind: Kind, sample: Duration) -> Self {
        Self {
            kind,
            sample,
            start: None,
            unknown_since: None,
            has_gap: false,
            groups: Vec::new(),
            size: 0,
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn is_high(&self) -> bool {
        match self.groups.last() {
            Some(group) => group.whole.is_high,
            None => self.start.is_some_and(|(is_high, _)| is_high),
        }
    }

    /// `None` is an unknown level. An edge that it hides lies anywhere inside it.
    /// Returns whether the level has changed.
    pub fn push(&mut self, at: Duration, level: Option<bool>) -> bool {
        let Some(is_high) = level else {
            self.unknown_since.get_or_insert(at);
            return false;
        };
        let first = self.unknown_since.take().unwrap_or(at);
        if self.start.is_none_or(|(_, start)| start >= at) {
            self.start = Some((is_high, at));
            return false;
        }
        if is_high == self.is_high() {
            self.has_gap |= first < at;
            return false;
        }
        self.add(Burst {
            first,
            last: at,
            changes: 1,
            was_high: !is_high,
            is_high,
        });
        true
    }

    fn add(&mut self, change: Burst) {
        let pause_after = |group: &Group| change.first.saturating_sub(group.whole.last);
        let group = match self.groups.last_mut() {
            Some(group) if pause_after(group) <= LONGEST_PAUSE => group,
            _ => return self.open_group(change),
        };
        let pause = pause_after(group);
        let is_loss = match &mut self.kind {
            Kind::Video(Some(pauses)) => pauses.is_loss(pause, change.was_high),
            _ => false,
        };
        if is_loss {
            group.losses.push((group.whole.last, change.last));
            self.size += 1;
        } else {
            group.longest_pause = group.longest_pause.max(pause);
        }
        group.whole.absorb(change);
        if group.whole.is_train() && !matches!(self.kind, Kind::Level) {
            self.size -= std::mem::take(&mut group.bursts).len().saturating_sub(1);
            return;
        }
        match group.bursts.last_mut() {
            Some(last) if pause < CHATTER => last.absorb(change),
            _ => {
                group.bursts.push(change);
                self.size += 1;
            }
        }
    }

    fn open_group(&mut self, change: Burst) {
        if let Kind::Video(Some(pauses)) = &mut self.kind {
            pauses.restart();
        }
        self.size += 1;
        self.groups.push(Group {
            whole: change,
            bursts: vec![change],
            losses: Vec::new(),
            longest_pause: Duration::ZERO,
        });
    }

    /// A change came up to one sample before its timestamp.
    fn span(&self, earliest: Duration, latest: Duration) -> Span {
        Span {
            before: Moment(earliest.saturating_sub(self.sample)),
            after: Moment(latest),
        }
    }

    /// `end` is the time of the last sample.
    pub fn read(&self, end: Duration) -> Result<Reading, &'static str> {
        let (starts_high, start) = self.start.ok_or("it is never 0 or 1")?;
        if self.has_gap || self.unknown_since.is_some_and(|since| since < end) {
            return Err("its level is unknown for a time");
        }
        let is_train = |group: &Group| group.whole.is_train() && !matches!(self.kind, Kind::Level);
        let mut reading = Reading {
            has_pulses: self.groups.iter().any(is_train),
            ..Reading::default()
        };
        let is_clock = matches!(self.kind, Kind::Video(_)) && reading.has_pulses;
        reading.levels.starts_on = starts_high && !is_clock;
        for group in &self.groups {
            let Burst { first, last, .. } = group.whole;
            if is_train(group) {
                self.read_train(group, start, end, &mut reading);
            } else if !is_clock {
                self.read_bursts(&group.bursts, &mut reading)?;
            } else if group.whole.changes > 1 {
                reading.glitches += 1;
                reading.levels.switch(true, self.span(first, first));
                reading.levels.switch(false, self.span(last, last));
            }
        }
        Ok(reading)
    }

    fn read_train(&self, group: &Group, start: Duration, end: Duration, reading: &mut Reading) {
        let Burst { first, last, .. } = group.whole;
        let is_video = matches!(self.kind, Kind::Video(_));
        let levels = &mut reading.levels;
        // Video may run for one of its pauses before its first change and after its last.
        let slack = if is_video {
            group.longest_pause
        } else {
            Duration::ZERO
        };
        let usual_pause = group.longest_pause + self.sample;
        levels.starts_on |= first.saturating_sub(start) <= usual_pause;
        levels.switch(true, self.span(first.saturating_sub(slack), first));
        for &(from, to) in &group.losses {
            let slack = slack.min((to - from) / 2);
            levels.switch(false, self.span(from, from + slack));
            levels.switch(true, self.span(to - slack, to));
            reading.losses.push(to - from);
        }
        let runs_to_end = end.saturating_sub(last) <= usual_pause;
        if !runs_to_end && (is_video || !group.whole.is_high) {
            levels.switch(false, self.span(last, last + slack));
        }
    }

    fn read_bursts(&self, bursts: &[Burst], reading: &mut Reading) -> Result<(), &'static str> {
        for burst in bursts {
            if burst.changes > 1 && burst.last - burst.first > LONGEST_CHATTER {
                return Err("it toggles like a clock");
            }
            let mut since = burst.first;
            // A short pulse may be a flash of the light or a dip of the supply, so it counts.
            if burst.is_high == burst.was_high {
                reading.glitches += 1;
                reading
                    .levels
                    .switch(!burst.is_high, self.span(since, since));
                since = burst.last;
            }
            reading
                .levels
                .switch(burst.is_high, self.span(since, burst.last));
        }
        Ok(())
    }
}
