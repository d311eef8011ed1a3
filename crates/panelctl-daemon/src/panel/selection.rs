//! What a board's straps or ADC say of which listed profile is fitted.

use crate::config::{SelectConfig, Setup};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Whole;
use panelctl_core::text::{decimal, join};
use panelctl_hw::{self as hw, Board, DeviceError, adc};
use std::io;

/// All but one of an ADC's readings have to agree.
const READINGS: usize = 5;

#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    /// The profile's place in the list; `None` if no entry has the reading.
    pub index: Option<usize>,
    /// "the straps read [0, 1]".
    pub reading: String,
    /// The straps' levels, or the ADC's one value.
    pub values: Vec<f64>,
}

impl Selection {
    pub fn read(select: &SelectConfig, board: &Board) -> hw::Result<Self> {
        let Some(name) = &select.adc else {
            let mut levels = Vec::new();
            for line in &select.lines {
                levels.push(Whole(board.sample(line, select.bias)?.into()));
            }
            return Ok(Self {
                index: select.index_of_levels(&levels),
                values: levels.iter().map(|it| it.0.into()).collect(),
                reading: format!(
                    "the straps read [{}]",
                    join(levels.iter().map(|it| it.0), ", ")
                ),
            });
        };
        let channel = adc::Channel::find(board, name)?;
        let (offset, scale) = if select.is_in_millivolts() {
            channel.calibration(board)?
        } else {
            (0.0, 1.0)
        };
        let mut readings = [0.0; READINGS];
        for reading in &mut readings {
            *reading = (channel.raw(board)? + offset) * scale;
        }
        Self::of_readings(select, name, readings)
    }

    fn of_readings(
        select: &SelectConfig,
        name: &str,
        readings: [f64; READINGS],
    ) -> hw::Result<Self> {
        let indexes = readings.map(|it| select.index_of_reading(it));
        let agreeing = |at: &usize| indexes.iter().filter(|it| **it == indexes[*at]).count();
        let Some(at) = (0..READINGS).find(|at| agreeing(at) >= READINGS - 1) else {
            // The text has no figure, so that it stays the same while the noise lasts.
            let cause = io::Error::other("its readings do not stay in one range");
            return Err(DeviceError::new("select by", name, cause)
                .fix("check the panel's cable, or widen its range in `select`"));
        };
        let unit = if select.is_in_millivolts() { " mV" } else { "" };
        Ok(Self {
            index: indexes[at],
            values: vec![readings[at]],
            reading: format!("{name} reads {}{unit}", decimal(readings[at], 1)),
        })
    }

    /// For a panel that is powered already, whose straps may be in use for something else.
    /// `values` tell apart profiles that share the `id`, also in a list that has been reordered.
    /// `None` if it stays open which one it was.
    pub fn made_earlier(setup: &Setup, id: &str, values: &[f64]) -> Option<Self> {
        let select = setup.config.select.as_ref()?;
        let by_values = match (&select.adc, values) {
            (Some(_), [value]) => select.index_of_reading(*value),
            (Some(_), _) => None,
            (None, _) => {
                select.index_of_levels(&Vec::from_iter(values.iter().map(|it| Whole(*it as u32))))
            }
        };
        let named = &setup.named;
        let fitting: Vec<_> = (0..named.len())
            .filter(|at| *named[*at].id == *id)
            .collect();
        let first = *fitting.first()?;
        let index = match by_values {
            Some(index) if fitting.contains(&index) => index,
            _ if fitting.iter().all(|at| named[*at] == named[first]) => first,
            _ => return None,
        };
        Some(Self {
            index: Some(index),
            reading: "it was read before the panel was powered".into(),
            values: values.to_vec(),
        })
    }

    /// The setup as if it named only the selected profile.
    pub fn narrow(&self, setup: &Setup) -> Result<Setup> {
        let Some(index) = self.index else {
            let message = format!("{}, and `select` has no profile for that", self.reading);
            return Err(Failure::refused(message)
                .hint("check the panel's cable, or add this panel to `profile` and `select`"));
        };
        Ok(Setup {
            named: vec![setup.named[index].clone()],
            ..setup.clone()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use panelctl_formats::input::Document;

    #[test]
    fn one_stray_reading_does_not_count() {
        let text = "adc = 'iio:a/voltage0'\nranges = [[0, 40], [60, 100]]";
        let select: SelectConfig = Document::new("select", text).parse(1).unwrap();
        let index = |readings| {
            Selection::of_readings(&select, "a", readings)
                .map(|it| it.index)
                .ok()
        };
        assert_eq!(index([0.0, 60.0, 70.0, 100.0, 80.0]), Some(Some(1)));
        assert_eq!(index([50.0, 51.0, 40.0, 49.0, 59.0]), Some(None));
        assert_eq!(index([39.0, 40.0, 41.0, 42.0, 38.0]), None);
        assert_eq!(index([0.0, 0.0, 80.0, 80.0, 80.0]), None);
    }
}
