//! The kinds of link between a display controller and a panel.

use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LinkKind {
    Lvds,
    Edp,
    /// Parallel RGB, which the kernel calls DPI.
    Rgb,
    /// MIPI DSI. Its commands are sent by the panel's kernel driver.
    Dsi,
    /// Any other link, or an unknown one: only the windows and the sequence apply.
    Other,
}

impl fmt::Display for LinkKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Lvds => "LVDS",
            Self::Edp => "eDP",
            Self::Rgb => "RGB",
            Self::Dsi => "DSI",
            Self::Other => "other",
        })
    }
}
