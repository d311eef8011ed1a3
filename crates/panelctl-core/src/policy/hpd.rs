//! Tells an interrupt request from an unplug by the width of the low pulse on HPD.

use crate::moment::{Moment, millis};
use std::time::Duration;

const UNPLUG_AFTER: Duration = millis(2);
/// Half of the shortest interrupt request.
const GLITCH: Duration = Duration::from_micros(250);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HpdEvent {
    Plug,
    Interrupt,
    Unplug,
}

#[derive(Debug, Default)]
pub struct HpdFilter {
    /// Short pulses aside.
    high_since: Option<Moment>,
    low_since: Option<Moment>,
}

impl HpdFilter {
    pub fn high_since(&self) -> Option<Moment> {
        self.high_since
    }

    /// `at` is the kernel's timestamp, so it does not matter how late the edge is read.
    pub fn edge(&mut self, is_high: bool, at: Moment) -> impl Iterator<Item = HpdEvent> + use<> {
        let unplug = self.tick(at);
        let event = match (is_high, self.high_since) {
            (true, None) => {
                self.high_since = Some(at);
                Some(HpdEvent::Plug)
            }
            (true, Some(_)) => match self.low_since.take() {
                Some(low) if at.since(low) >= GLITCH => Some(HpdEvent::Interrupt),
                _ => None,
            },
            (false, Some(_)) => {
                self.low_since.get_or_insert(at);
                None
            }
            (false, None) => None,
        };
        unplug.into_iter().chain(event)
    }

    /// When a pulse that is still low becomes an unplug.
    pub fn deadline(&self) -> Option<Moment> {
        self.low_since
            .map(|low| low + UNPLUG_AFTER + Duration::from_nanos(1))
    }

    /// Call it only when every edge up to `now` has been given.
    pub fn tick(&mut self, now: Moment) -> Option<HpdEvent> {
        if now < self.deadline()? {
            return None;
        }
        *self = Self::default();
        Some(HpdEvent::Unplug)
    }
}

#[cfg(test)]
mod tests {
    use super::{HpdEvent::*, *};

    #[test]
    fn a_pulse_is_judged_by_its_width() {
        for (micros, expected) in [
            (100, &[][..]),
            (500, &[Interrupt]),
            (1000, &[Interrupt]),
            (2000, &[Interrupt]),
            (2001, &[Unplug, Plug]),
        ] {
            let (mut filter, fall) = (HpdFilter::default(), Moment(millis(50)));
            assert!(filter.edge(true, Moment::BOOT).eq([Plug]));
            assert_eq!(filter.edge(false, fall).count(), 0);
            let events: Vec<_> = filter
                .edge(true, fall + Duration::from_micros(micros))
                .collect();
            assert_eq!(events, expected, "{micros} µs");
        }
    }
}
