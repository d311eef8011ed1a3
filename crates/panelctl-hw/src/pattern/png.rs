//! PNG files: a splash in, a pattern out.

use super::{Canvas, Rgb};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::rotation::Rotation;
use panelctl_formats::input::{self, Limit};
use std::{
    io::{self, Write},
    path::Path,
};

const FILE_LIMIT: Limit = Limit {
    what: "a splash",
    bytes: 32 * 1024 * 1024,
};
/// As much as 8K by 4K.
const MOST_PIXELS: u64 = 8192 * 4096;

pub struct Splash {
    width: u32,
    height: u32,
    samples: usize,
    bytes: Vec<u8>,
}

impl Splash {
    pub fn read(path: &Path) -> Result<Self> {
        let invalid = |why: &dyn std::fmt::Display| {
            Failure::bad_input(format!("cannot use the splash {}: {why}", path.display()))
                .hint("save it as a PNG of the panel's size or less")
        };
        let mut decoder = png::Decoder::new(io::Cursor::new(input::read(path, FILE_LIMIT)?));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().map_err(|error| invalid(&error))?;
        let (width, height) = reader.info().size();
        let length = match reader.output_buffer_size() {
            Some(length) if u64::from(width) * u64::from(height) <= MOST_PIXELS => length,
            _ => {
                return Err(invalid(&format!(
                    "{width}x{height} is over {MOST_PIXELS} pixels"
                )));
            }
        };
        let mut bytes = vec![0; length];
        let frame = reader
            .next_frame(&mut bytes)
            .map_err(|error| invalid(&error))?;
        Ok(Self {
            width: frame.width,
            height: frame.height,
            samples: frame.color_type.samples(),
            bytes,
        })
    }

    /// For a panel that lights in any case.
    pub(crate) fn read_or_warn(path: &Path) -> Option<Self> {
        let warn = |failure: &Failure| {
            let hint = match &failure.hint {
                Some(hint) if path.exists() => hint,
                _ => {
                    "if its file system is mounted later, give paneld.service a RequiresMountsFor= for it"
                }
            };
            log::warn!(
                "{}; the picture is black instead\n  try: {hint}",
                failure.message
            );
        };
        Self::read(path).inspect_err(warn).ok()
    }

    fn pixel(&self, x: i64, y: i64) -> Option<Rgb> {
        let x = u32::try_from(x).ok().filter(|x| *x < self.width)?;
        let y = u32::try_from(y).ok().filter(|y| *y < self.height)?;
        let over_black = |level: u8, alpha: u8| (u16::from(level) * u16::from(alpha) / 255) as u8;
        match *self
            .bytes
            .chunks_exact(self.samples)
            .nth((y * self.width + x) as usize)?
        {
            [grey] => Some([grey; 3]),
            [grey, alpha] => Some([over_black(grey, alpha); 3]),
            [red, green, blue] => Some([red, green, blue]),
            [red, green, blue, alpha] => {
                Some([red, green, blue].map(|level| over_black(level, alpha)))
            }
            _ => None,
        }
    }

    /// Upright for the viewer, centred on black, and not scaled.
    pub fn draw(&self, canvas: &mut Canvas, rotation: Rotation) {
        let size = (canvas.width, canvas.height);
        let (width, height) = rotation.upright_size(size);
        let offset = |own: u32, screen: u32| (i64::from(own) - i64::from(screen)) / 2;
        let left = offset(self.width, width);
        let top = offset(self.height, height);
        canvas.paint(|x, y| {
            let (x, y) = rotation.upright_point(size, x, y);
            self.pixel(i64::from(x) + left, i64::from(y) + top)
                .unwrap_or_default()
        });
    }
}

pub fn to_png(
    (width, height): (u32, u32),
    colour_at: impl Fn(u32, u32) -> Rgb,
) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer()?;
    for y in 0..height {
        let row: Vec<u8> = (0..width).flat_map(|x| colour_at(x, y)).collect();
        stream.write_all(&row)?;
    }
    stream.finish()?;
    writer.finish()?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The kernel has the panel's right side at the top for 90, and its left side for 270.
    #[test]
    fn a_splash_is_upright_and_centred_on_a_turned_panel() {
        let splash = Splash {
            width: 2,
            height: 2,
            samples: 1,
            bytes: vec![1, 2, 3, 4],
        };
        for (degrees, expected) in [
            (0, [0, 1, 2, 0, 0, 3, 4, 0]),
            (90, [0, 3, 1, 0, 0, 4, 2, 0]),
            (180, [0, 4, 3, 0, 0, 2, 1, 0]),
            (270, [0, 2, 4, 0, 0, 1, 3, 0]),
        ] {
            let mut bytes = [0; 32];
            let mut canvas = Canvas {
                bytes: &mut bytes,
                width: 4,
                height: 2,
                pitch: 16,
            };
            splash.draw(&mut canvas, Rotation::from_degrees(degrees).unwrap());
            let levels: Vec<u8> = bytes.into_iter().step_by(4).collect();
            assert_eq!(levels, expected, "{degrees}");
        }
    }
}
