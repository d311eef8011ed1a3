//! Measures the frequency and the duty of a channel's PWM.
//!
//! Only a run of equal periods counts: a change of level, or a time at full duty, makes one odd period.
//! A longer stretch outside such runs is recorded as unknown.

use super::waveform::LONGEST_PAUSE;
use crate::audit::pwm::{Bounds, PwmRecord};
use std::time::Duration;

const LEAST_PERIODS: u32 = 4;
/// The shortest train of pulses has so many whole periods.
const LEAST_UNMEASURED_PERIODS: u32 = 3;
/// A period may differ from its run's first by this part of it, besides the samples' error.
const JITTER_DIVISOR: u32 = 20;

#[derive(Clone, Copy)]
struct Run {
    first_period: Duration,
    periods: u32,
    length: Duration,
    shortest_pulse: Duration,
    longest_pulse: Duration,
}

/// Periods that follow each other and are in no run that counts.
#[derive(Clone, Copy, Default)]
struct Unmeasured {
    periods: u32,
    length: Duration,
    longest_period: Duration,
}

impl Unmeasured {
    fn add(&mut self, periods: u32, length: Duration) {
        self.periods = self.periods.saturating_add(periods);
        self.length += length;
        self.longest_period = self.longest_period.max(length / periods);
    }
}

#[derive(Clone, Default)]
pub struct PwmMeter {
    sample: Duration,
    rose: Option<Duration>,
    fell: Option<Duration>,
    run: Option<Run>,
    /// A pulse or a pause lasted one sample, so others may have been missed.
    pub is_too_fast: bool,
    unmeasured: Unmeasured,
    /// A stretch was recorded as unknown.
    pub has_unknown: bool,
}

impl PwmMeter {
    pub fn new(sample: Duration) -> Self {
        Self {
            sample,
            ..Self::default()
        }
    }

    /// Takes a change of the channel while the light's other channels are on.
    pub fn take(&mut self, at: Duration, is_high: bool, record: &mut PwmRecord) {
        if !is_high {
            self.fell = Some(at);
            return;
        }
        let Some((rose, fell)) = self.rose.replace(at).zip(self.fell.take()) else {
            return;
        };
        let period = at - rose;
        let pulse = fell - rose;
        // The waveform ends a train here too, and takes these changes for edges of the light.
        if pulse.max(period - pulse) > LONGEST_PAUSE {
            return self.end_train(record);
        }
        if pulse.min(period - pulse) <= self.sample * 3 / 2 {
            self.is_too_fast = true;
            self.end_run(record);
            return self.unmeasured.add(1, period);
        }
        let allowed = period / JITTER_DIVISOR + 2 * self.sample;
        let ends =
            |run: Run| run.first_period.abs_diff(period) > allowed || run.periods == u32::MAX;
        if self.run.is_some_and(ends) {
            self.end_run(record);
        }
        let run = self.run.get_or_insert(Run {
            first_period: period,
            periods: 0,
            length: Duration::ZERO,
            shortest_pulse: pulse,
            longest_pulse: pulse,
        });
        run.periods += 1;
        run.length += period;
        run.shortest_pulse = run.shortest_pulse.min(pulse);
        run.longest_pulse = run.longest_pulse.max(pulse);
    }

    /// The light is off, or the capture has ended.
    pub fn stop(&mut self, record: &mut PwmRecord) {
        self.rose = None;
        self.fell = None;
        self.end_train(record);
    }

    fn end_train(&mut self, record: &mut PwmRecord) {
        self.end_run(record);
        self.end_unmeasured(record);
    }

    fn end_unmeasured(&mut self, record: &mut PwmRecord) {
        let Unmeasured {
            periods,
            length,
            longest_period,
        } = std::mem::take(&mut self.unmeasured);
        if periods < LEAST_UNMEASURED_PERIODS || length <= LONGEST_PAUSE {
            return;
        }
        self.has_unknown = true;
        // Chatter adds periods and the samples may miss some, so only the longest is a bound.
        let hz = Bounds {
            least: (longest_period + self.sample).as_secs_f64().recip(),
            most: f64::INFINITY,
        };
        record.add_measured(
            hz,
            Bounds {
                least: 0.0,
                most: 100.0,
            },
        );
    }

    fn end_run(&mut self, record: &mut PwmRecord) {
        let Some(run) = self.run.take() else { return };
        // Anything shorter may be chatter.
        if run.periods < LEAST_PERIODS || run.length <= LONGEST_PAUSE {
            return self.unmeasured.add(run.periods, run.length);
        }
        self.end_unmeasured(record);
        let periods = f64::from(run.periods);
        let hz = Bounds {
            least: periods / (run.length + self.sample).as_secs_f64(),
            most: periods / (run.length - self.sample).as_secs_f64(),
        };
        for pulse in [run.shortest_pulse, run.longest_pulse] {
            let duty_percent = Bounds {
                least: 100.0 * hz.least * (pulse - self.sample).as_secs_f64(),
                most: (100.0 * hz.most * (pulse + self.sample).as_secs_f64()).min(100.0),
            };
            record.add_measured(hz, duty_percent);
        }
    }
}
