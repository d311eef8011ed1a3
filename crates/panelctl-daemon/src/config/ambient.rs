//! The `[panel.ambient]` table.

use panelctl_core::figure::Number;
use panelctl_core::policy::ambient::Curve;
use panelctl_core::problem::Problem;
use panelctl_core::text::{Text, exact};
use panelctl_hw::backlight::BacklightConfig;
use panelctl_hw::light_sensor::IIO_PREFIX;
use serde::Deserialize;

const DEFAULT_CURVE: [[f64; 2]; 2] = [[10.0, 20.0], [1000.0, 90.0]];
const EXAMPLE: &str = "write curve = [[10, 20], [1000, 90]]";

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AmbientConfig {
    pub sensor: Text,
    /// Lists of any length, so that a wrong one is named by the check.
    curve: Option<Vec<Vec<Number>>>,
}

impl AmbientConfig {
    pub fn curve(&self) -> Curve {
        let point = |pair: &Vec<Number>| Some(pair.first_chunk()?.map(|it| it.0));
        Curve(match &self.curve {
            Some(points) => points.iter().filter_map(point).collect(),
            None => DEFAULT_CURVE.into(),
        })
    }

    pub(super) fn problem(&self, backlight: &BacklightConfig) -> Option<Problem> {
        let iio_name = self.sensor.strip_prefix(IIO_PREFIX);
        if iio_name.is_none_or(str::is_empty) && !self.sensor.starts_with('/') {
            let fix = "write \"iio:NAME\" as `panelctl doctor` lists it, or a file's whole path";
            return Some(Problem::new(
                "ambient.sensor",
                "this names no light sensor",
                fix,
            ));
        }
        if !backlight.can_dim() && backlight.analog.is_none() {
            let fix = "give [panel.backlight] a `pwm` or a `device`";
            return Some(Problem::new(
                "ambient",
                "this panel's backlight cannot be dimmed",
                fix,
            ));
        }
        let points = self.curve.as_ref()?;
        if points.is_empty() {
            return Some(Problem::new(
                "ambient.curve",
                "the curve has no point",
                EXAMPLE,
            ));
        }
        let mut before = [0.0; 2];
        for (at, point) in points.iter().enumerate() {
            let problem = |message: &str, fix| {
                Some(Problem::new(format!("ambient.curve.{at}"), message, fix))
            };
            let [Number(lux), Number(percent)] = point[..] else {
                return problem("a point is two numbers: lux and percent", EXAMPLE);
            };
            if !(0.001..=1e6).contains(&lux) {
                let message = format!(
                    "the curve goes by the logarithm of lux, from 0.001 to 1000000; {} is not",
                    exact(lux)
                );
                return problem(
                    &message,
                    "for the dark write 1, since the curve is flat beyond its ends",
                );
            }
            if !(0.0..=100.0).contains(&percent) {
                return problem(
                    &format!("{} is no percentage", exact(percent)),
                    "write each point as [lux, percent]",
                );
            }
            if lux <= before[0] || percent < before[1] {
                let message = format!(
                    "the curve is out of order: [{lux}, {}] follows [{}, {}]",
                    exact(percent),
                    before[0],
                    exact(before[1])
                );
                return problem(
                    &message,
                    "give each point more lux than the one before, and no less percent",
                );
            }
            before = [lux, percent];
        }
        None
    }
}
