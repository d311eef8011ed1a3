//! The LED current and the luminance of each of a panel's modes, on a given board.

use crate::figure::{Figure, Rated};
use crate::ratings::{Backlight, Hdr};

/// How the board sets the current.
#[derive(Clone, Debug, PartialEq)]
pub enum CurrentInput {
    /// In hardware alone.
    Fixed,
    Continuous {
        full_scale_ma: f64,
    },
    Levels(Vec<f64>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OperatingPoint {
    /// `None` where the board's is fixed.
    pub current_ma: Option<f64>,
    /// At full duty and this current.
    pub nits: Option<f64>,
    pub watts: Option<f64>,
    /// The current as a multiple of the one that the rated life is for.
    pub stress: f64,
}

pub fn operating_point(
    panel: &Backlight,
    input: &CurrentInput,
    hdr: Hdr,
) -> Result<OperatingPoint, String> {
    let (rated, nits, watts) = match panel.hdr(hdr) {
        Some(mode) => (mode.current_ma, Some(mode.nits), mode.watts),
        None if hdr == Hdr::Off => (panel.current_ma, panel.nits, panel.watts),
        None => return Err(format!("the panel has no HDR {hdr} mode")),
    };
    let current_ma = match (input, rated.nominal()) {
        (CurrentInput::Fixed, _) if hdr == Hdr::Off => None,
        (CurrentInput::Fixed, _) => {
            return Err(
                "HDR needs more LED current, and the configuration has no `current` input".into(),
            );
        }
        (CurrentInput::Continuous { full_scale_ma }, Some(wanted)) => {
            Some(wanted.min(*full_scale_ma))
        }
        (CurrentInput::Continuous { .. }, None) => {
            return Err(
                "the board sets the LED current, and the profile has no `current_ma` to set it to"
                    .into(),
            );
        }
        (CurrentInput::Levels(levels), None) => levels.iter().copied().reduce(f64::min),
        (CurrentInput::Levels(levels), Some(wanted)) => {
            let most = rated.max.unwrap_or(wanted);
            let safe = levels.iter().copied().filter(|level| *level <= most);
            let nearest = safe.min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()));
            // A doubt alone keeps no panel dark: a board that cannot go so low goes as low as it can.
            let lowest = levels.iter().copied().reduce(f64::min);
            let in_doubt = lowest.filter(|ma| hdr == Hdr::Off && Some(*ma) <= panel.most_ma());
            Some(nearest.or(in_doubt).ok_or_else(|| {
                format!("every current level of the board is over the panel's {most} mA")
            })?)
        }
    };
    if hdr != Hdr::Off
        && let Some((found, least)) = current_ma.zip(rated.min.or(rated.typ))
        && found < least
    {
        return Err(format!(
            "HDR {hdr} needs at least {least} mA, and the board's nearest is {found} mA"
        ));
    }
    let share_of = |reference: Figure| match (current_ma, reference.nominal()) {
        (Some(ma), Some(nominal)) => ma / nominal,
        _ => 1.0,
    };
    let scaled = |figure: Option<Rated>| figure.map(|figure| figure.value * share_of(rated));
    Ok(OperatingPoint {
        current_ma,
        nits: scaled(nits),
        watts: scaled(watts),
        stress: share_of(panel.current_ma),
    })
}
