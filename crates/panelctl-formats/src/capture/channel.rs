//! What the forms of a capture share: channels, their changes, and the rate of the samples.

use crate::input::Lines;
use panelctl_core::failure::Result;
use panelctl_core::text::Text;
use std::time::Duration;

/// One logic line. Buses and analog channels are skipped.
#[derive(Debug, PartialEq)]
pub struct Channel {
    pub name: Text,
    /// With its scopes: `top.panel.vcc`.
    pub path: Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    pub at: Duration,
    /// An index into [`Reader::channels`].
    pub channel: usize,
    /// `None` if it is neither high nor low.
    pub level: Option<bool>,
}

/// A capture whose header has been read.
pub trait Reader {
    fn channels(&self) -> &[Channel];

    /// The time between two samples: a change happened up to this long before its timestamp.
    fn sample_period(&self) -> Duration;

    /// Reports each change in the order of time, and returns the time at which the capture ends.
    fn read_changes(
        &self,
        lines: &mut Lines,
        report: &mut dyn FnMut(Change) -> Result<()>,
    ) -> Result<Duration>;
}

pub(super) fn quoted(word: &str) -> String {
    format!("`{}`", Text::new(&shortened(word, 40)))
}

pub(super) fn shortened(word: &str, characters: usize) -> String {
    word.chars().take(characters).collect()
}

/// A rate such as `1.5 MHz`, in Hz.
pub(super) fn rate_hz(rate: &str, unit: &str) -> Option<f64> {
    let scale = match unit {
        "Hz" => 1.0,
        "kHz" => 1e3,
        "MHz" => 1e6,
        "GHz" => 1e9,
        _ => return None,
    };
    let hz = rate.replace(',', ".").parse::<f64>().ok()? * scale;
    (1.0..1e12).contains(&hz).then_some(hz.round())
}

/// Its time in µs, its channel and its level.
#[cfg(test)]
type Plain = (u128, usize, Option<bool>);

#[cfg(test)]
pub(super) fn changes<R: Reader>(
    text: &str,
    read_header: fn(&mut Lines) -> Result<R>,
) -> Result<(R, Vec<Plain>, u128)> {
    let mut lines = Lines::new("test", text.as_bytes());
    let reader = read_header(&mut lines)?;
    let mut all = Vec::new();
    let end = reader.read_changes(&mut lines, &mut |it| {
        all.push((it.at.as_micros(), it.channel, it.level));
        Ok(())
    })?;
    Ok((reader, all, end.as_micros()))
}
