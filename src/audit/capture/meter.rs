//! Measures the frequency and the duty of a channel's PWM.
//!
//! Only a run of equal periods counts: a change of level, or a time at full duty, makes one odd period.

use super::waveform::LONGEST_PAUSE;
use crate::audit::pwm::{Bounds, PwmRecord};
use std::time::Duration;

const LEAST_PERIODS: u32 = 4;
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

#[derive(Clone, Default)]
pub struct PwmMeter {
    sample: Duration,
    rose: Option<Duration>,
    fell: Option<Duration>,
    run: Option<Run>,
    /// A pulse or a pause lasted one sample, so others may have been missed.
    pub is_too_fast: bool,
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
        let is_resolved = pulse.min(period - pulse) > self.sample * 3 / 2;
        self.is_too_fast |= !is_resolved;
        if !is_resolved || period > LONGEST_PAUSE {
            return self.end_run(record);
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
        self.end_run(record);
    }

    fn end_run(&mut self, record: &mut PwmRecord) {
        let Some(run) = self.run.take() else { return };
        // Anything shorter may be chatter.
        if run.periods < LEAST_PERIODS || run.length <= LONGEST_PAUSE {
            return;
        }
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
