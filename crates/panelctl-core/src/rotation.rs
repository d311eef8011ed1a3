//! How a panel is mounted in its casing.

use crate::figure::Whole;
use serde::{Deserialize, Serialize};

/// The device tree's `rotation`: the panel is turned counter-clockwise by this angle, so a picture
/// has to be turned clockwise by it. At 90 the panel's right side is at the top.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Whole")]
pub struct Rotation(u16);

impl TryFrom<Whole> for Rotation {
    type Error = &'static str;

    fn try_from(degrees: Whole) -> Result<Self, Self::Error> {
        Self::from_degrees(degrees.0).ok_or("a rotation is 0, 90, 180 or 270")
    }
}

impl Rotation {
    pub fn from_degrees(degrees: u32) -> Option<Self> {
        matches!(degrees, 0 | 90 | 180 | 270).then_some(Self(degrees as u16))
    }

    pub fn degrees(self) -> u32 {
        self.0.into()
    }

    /// As `panel_orientation=` on the kernel's command line names it.
    pub fn kernel_name(self) -> &'static str {
        match self.0 {
            90 => "right_side_up",
            180 => "upside_down",
            270 => "left_side_up",
            _ => "normal",
        }
    }

    pub fn inverse(self) -> Self {
        Self((360 - self.0) % 360)
    }

    /// The size of a panel as its viewer sees it.
    pub fn upright_size(self, (width, height): (u32, u32)) -> (u32, u32) {
        match self.0 {
            90 | 270 => (height, width),
            _ => (width, height),
        }
    }

    /// Where the viewer sees the pixel (`x`, `y`) of a panel of `width` by `height`.
    pub fn upright_point(self, (width, height): (u32, u32), x: u32, y: u32) -> (u32, u32) {
        match self.0 {
            90 => (y, width - 1 - x),
            180 => (width - 1 - x, height - 1 - y),
            270 => (height - 1 - y, x),
            _ => (x, y),
        }
    }
}
