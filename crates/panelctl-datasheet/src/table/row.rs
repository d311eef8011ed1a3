//! A row of a table.

use crate::cell::Unit;
use crate::source::{Place, Source};
use crate::vocabulary::{Dimension, Phrase, Subject};
use panelctl_core::figure::Figure;

#[derive(Clone, Debug)]
pub struct Row {
    /// The same for the rows of one table.
    pub table: usize,
    /// Its index among the source's lines.
    pub line: usize,
    pub place: Place,
    pub subject: Subject,
    /// Its figures stand under a header of limits.
    pub has_header: bool,
    /// Its name and symbol.
    pub label: String,
    /// The words that it may share with other rows, such as those of a merged cell.
    pub shared: String,
    /// What follows the figures and the unit.
    pub remark: String,
    /// In `unit`.
    pub figure: Figure,
    pub unit: Option<Unit>,
    /// Why the figures may be misread, as a sentence without its full stop.
    pub doubt: Option<&'static str>,
}

impl Row {
    /// A row of the source's line `at`, whose limits are named in another way than by a header.
    pub fn of_limits(
        source: &Source,
        at: usize,
        label: &str,
        figure: Figure,
        unit: Option<Unit>,
    ) -> Self {
        Self {
            table: 0,
            line: at,
            place: source.lines[at].place,
            subject: Subject::Panel,
            has_header: true,
            label: label.into(),
            shared: String::new(),
            remark: String::new(),
            figure,
            unit,
            doubt: None,
        }
    }

    pub fn dimension(&self) -> Option<Dimension> {
        self.unit.map(|unit| unit.dimension)
    }

    /// In a unit of so many hertz, seconds or volts.
    pub fn figure_in(&self, scale: f64) -> Figure {
        let factor = self.unit.map_or(1.0, |unit| unit.scale / scale);
        let [min, typ, max] = [self.figure.min, self.figure.typ, self.figure.max]
            .map(|value| value.map(|it| (it * factor * 1e6).round() / 1e6));
        Figure {
            min,
            typ,
            max,
            ..Figure::default()
        }
    }

    /// Its label is empty, or only a condition such as `f > 1 kHz`.
    pub fn is_nameless(&self) -> bool {
        self.label.is_empty()
            || (self.label.contains(['=', '<', '>']) && self.label.split(' ').count() <= 4)
    }

    pub fn own_words(&self) -> Phrase {
        Phrase::new(&self.label)
    }

    pub fn all_words(&self) -> Phrase {
        Phrase::new(&format!("{} {}", self.shared, self.label))
    }

    pub fn citation(&self) -> String {
        let label: String = self.label.trim().chars().take(70).collect();
        if label.is_empty() {
            self.place.to_string()
        } else {
            format!("{}: {label}", self.place)
        }
    }
}

/// The typical figure, or else the middle of the limits.
pub fn central(figure: &Figure) -> Option<f64> {
    figure
        .typ
        .or_else(|| Some(figure.min?.midpoint(figure.max?)))
}
