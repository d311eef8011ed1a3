//! The patterns: those that the datasheets measure with, and some that show a wrong link.

use super::Rgb;
use crate::display::PictureShape;
use std::time::Duration;

const BLACK: Rgb = [0; 3];
const WHITE: Rgb = [255; 3];
const GREY: Rgb = [128; 3];
const RED: Rgb = [255, 0, 0];
const GREEN: Rgb = [0, 255, 0];
const BLUE: Rgb = [0, 0, 255];
/// In order of luminance.
const BASIC: [Rgb; 8] = [
    WHITE,
    [255, 255, 0],
    [0, 255, 255],
    GREEN,
    [255, 0, 255],
    RED,
    BLUE,
    BLACK,
];
const GREY_STEPS: [u8; 5] = [0, 63, 127, 191, 255];
const WASH_FRAMES: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Pattern {
    White,
    Black,
    /// Level 128
    #[value(alias = "gray")]
    Grey,
    Red,
    Green,
    Blue,
    Cyan,
    Magenta,
    Yellow,
    /// The eight basic colours as bars
    #[value(alias = "colors", alias = "bars")]
    Colours,
    /// Sub-pixel columns, on and off by turns: the panel's highest supply current
    VerticalStripes,
    /// Rows, on and off by turns
    HorizontalStripes,
    /// Grey, red, green and blue from 0 to 255
    Ramps,
    /// A wrong LVDS mapping breaks the ramps into teeth; 6 bits make the two strips look alike
    Mapping,
    /// A one-pixel border, a grid and a circle; red marks the top left
    Grid,
    /// White, with rings around the nine measuring points
    Uniformity,
    /// A black box on grey
    Crosstalk,
    /// A checker of sub-pixels at level 128
    Flicker,
    /// Every change between five grey levels, one in each cell (moves)
    #[value(alias = "gray-to-gray")]
    GreyToGrey,
    /// White on a tenth of the area
    #[value(alias = "center-patch")]
    CentrePatch,
    /// Black and white by turns, two seconds each (moves)
    Flash,
    /// Bands that sweep across, against an after-image (moves)
    Wash,
}

impl Pattern {
    /// How many pictures it cycles through, and how long each one stands.
    pub fn motion(self) -> Option<(u32, Duration)> {
        match self {
            Self::GreyToGrey => Some((2, Duration::from_millis(500))),
            Self::Flash => Some((2, Duration::from_secs(2))),
            Self::Wash => Some((WASH_FRAMES, Duration::from_millis(250))),
            _ => None,
        }
    }

    /// The colour of the panel's pixel (`x`, `y`).
    pub fn on_panel(self, frame: u32, shape: PictureShape, x: u32, y: u32) -> Rgb {
        let PictureShape { size, rotation } = shape;
        // These load the panel's own columns and rows, however it is mounted.
        if matches!(
            self,
            Self::VerticalStripes | Self::HorizontalStripes | Self::Flicker
        ) {
            return self.colour(frame, size, x, y);
        }
        let (x, y) = rotation.upright_point(size, x, y);
        self.colour(frame, rotation.upright_size(size), x, y)
    }

    /// The colour that the viewer sees at (`x`, `y`).
    pub fn upright(self, frame: u32, shape: PictureShape, x: u32, y: u32) -> Rgb {
        let size = shape.rotation.upright_size(shape.size);
        let (x, y) = shape.rotation.inverse().upright_point(size, x, y);
        self.on_panel(frame, shape, x, y)
    }

    /// The colour at (`x`, `y`) of a picture of `width` by `height`.
    fn colour(self, frame: u32, (width, height): (u32, u32), x: u32, y: u32) -> Rgb {
        let column = |count: u32| x * count / width;
        let row = |count: u32| y * count / height;
        let sub_pixels = |level: u8, row: u32| {
            [0, 1, 2].map(|at| {
                if (x * 3 + at + row).is_multiple_of(2) {
                    level
                } else {
                    0
                }
            })
        };
        let either = |is_first: bool, first, second| if is_first { first } else { second };
        let is_central = |share: f64| {
            let is_inside = |at: u32, side: u32| {
                (f64::from(at) + 0.5 - f64::from(side) / 2.0).abs() < f64::from(side) * share / 2.0
            };
            is_inside(x, width) && is_inside(y, height)
        };
        let ramp = |of: Rgb| of.map(|full| full & column(256) as u8);
        match self {
            Self::White => WHITE,
            Self::Black => BLACK,
            Self::Grey => GREY,
            Self::Red => RED,
            Self::Green => GREEN,
            Self::Blue => BLUE,
            Self::Yellow => BASIC[1],
            Self::Cyan => BASIC[2],
            Self::Magenta => BASIC[4],
            Self::Colours => BASIC[column(8) as usize],
            Self::VerticalStripes => sub_pixels(255, 0),
            Self::HorizontalStripes => either(y.is_multiple_of(2), WHITE, BLACK),
            Self::Ramps => ramp([WHITE, RED, GREEN, BLUE][row(4) as usize]),
            Self::Mapping => match row(8) {
                band @ 0..=3 => ramp([WHITE, RED, GREEN, BLUE][band as usize]),
                // Sixteen neighbouring levels, and the same with their two lowest bits lost.
                4 | 5 => [96 + column(16) as u8; 3],
                _ => [96 + (column(16) as u8 & !3); 3],
            },
            Self::Grid => grid((width, height), x, y),
            Self::Uniformity => {
                let nearest = |at: u32, side: u32| {
                    [1, 5, 9]
                        .map(|tenths| at.abs_diff(side * tenths / 10))
                        .into_iter()
                        .min()
                };
                let [dx, dy] = [nearest(x, width), nearest(y, height)].map(|it| it.unwrap_or(0));
                let distance = libm::hypot(dx.into(), dy.into());
                either(
                    (distance - f64::from(height) / 20.0).abs() < 1.0,
                    BLACK,
                    WHITE,
                )
            }
            Self::Crosstalk => either(is_central(0.5), BLACK, GREY),
            Self::Flicker => sub_pixels(128, y),
            Self::GreyToGrey => {
                let is_even = frame.is_multiple_of(2);
                let step = if is_even { column(5) } else { row(5) };
                [GREY_STEPS[step as usize]; 3]
            }
            Self::CentrePatch => either(is_central(0.1f64.sqrt()), WHITE, BLACK),
            Self::Flash => either(frame.is_multiple_of(2), WHITE, BLACK),
            // Over one cycle, every sub-pixel spends as long full on as off.
            Self::Wash => {
                BASIC[((column(WASH_FRAMES) + WASH_FRAMES - frame % WASH_FRAMES) % WASH_FRAMES)
                    as usize]
            }
        }
    }
}

fn grid((width, height): (u32, u32), x: u32, y: u32) -> Rgb {
    let cell = (height / 9).max(4);
    let dx = x.abs_diff(width / 2);
    let dy = y.abs_diff(height / 2);
    let is_on_circle = (libm::hypot(dx.into(), dy.into()) - f64::from(cell * 4)).abs() < 0.75;
    if x == 0 || y == 0 || x == width - 1 || y == height - 1 || is_on_circle {
        WHITE
    } else if x + y < cell / 2 {
        RED
    } else if dx.is_multiple_of(cell) || dy.is_multiple_of(cell) {
        GREY
    } else {
        BLACK
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: (u32, u32) = (640, 360);

    fn pixels(pattern: Pattern, frame: u32) -> impl Iterator<Item = Rgb> {
        (0..SIZE.1).flat_map(move |y| (0..SIZE.0).map(move |x| pattern.colour(frame, SIZE, x, y)))
    }

    #[test]
    fn the_centre_patch_is_a_tenth_of_the_area() {
        let white = pixels(Pattern::CentrePatch, 0)
            .filter(|pixel| *pixel == WHITE)
            .count();
        assert!((white as f64 / f64::from(SIZE.0 * SIZE.1) - 0.1).abs() < 0.001);
    }

    #[test]
    fn a_pattern_is_turned_unless_it_is_about_the_panel_s_own_rows() {
        for (degrees, (x, y)) in [
            (0, (2, 2)),
            (90, (637, 2)),
            (180, (637, 357)),
            (270, (2, 357)),
        ] {
            let shape = PictureShape {
                size: SIZE,
                rotation: panelctl_core::rotation::Rotation::from_degrees(degrees).unwrap(),
            };
            assert_eq!(Pattern::Grid.on_panel(0, shape, x, y), RED, "{degrees}");
            assert_eq!(Pattern::Grid.upright(0, shape, 2, 2), RED, "{degrees}");
            let stripes = |(x, y)| Pattern::HorizontalStripes.on_panel(0, shape, x, y);
            assert_eq!([(0, 0), (1, 0), (0, 1)].map(stripes), [WHITE, WHITE, BLACK]);
        }
    }

    #[test]
    fn the_wash_treats_every_sub_pixel_alike() {
        for x in [0, 333, SIZE.0 - 1] {
            let on = |channel: usize| {
                (0..WASH_FRAMES)
                    .filter(|it| Pattern::Wash.colour(*it, SIZE, x, 7)[channel] > 0)
                    .count()
            };
            assert_eq!([0, 1, 2].map(on), [4; 3]);
        }
    }
}
