//! The problems that the checks have found so far.

use panelctl_core::figure::{Figure, Number};
use panelctl_core::problem::Problem;
use std::ops::RangeInclusive;

#[derive(Default)]
pub struct Lint(pub Vec<Problem>);

impl Lint {
    pub fn add(&mut self, key: &str, message: impl ToString, fix: impl ToString) {
        self.0
            .push(Problem::new(key, message.to_string(), fix.to_string()));
    }

    pub fn figure(
        &mut self,
        key: &str,
        figure: Figure,
        plausible: RangeInclusive<f64>,
        unit: &str,
    ) {
        self.0.extend(figure.problem(key, plausible, unit));
    }

    /// For a row in which a least figure of 0 only says that there is no lower limit.
    pub fn rating(
        &mut self,
        key: &str,
        mut figure: Figure,
        plausible: RangeInclusive<f64>,
        unit: &str,
    ) {
        if figure.min == Some(0.0) && figure.nominal() != Some(0.0) {
            figure.min = None;
        }
        self.figure(key, figure, plausible, unit);
    }

    pub fn number(
        &mut self,
        key: &str,
        number: Option<Number>,
        plausible: RangeInclusive<f64>,
        unit: &str,
    ) {
        let figure = Figure {
            typ: number.map(|number| number.0),
            ..Figure::default()
        };
        self.figure(key, figure, plausible, unit);
    }

    pub fn count(&mut self, key: &str, count: u32, most: u32, unit: &str) {
        self.figure(key, Figure::exactly(count.into()), 1.0..=most.into(), unit);
    }
}
