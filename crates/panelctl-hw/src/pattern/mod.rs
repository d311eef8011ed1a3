//! Test patterns and the splash, drawn into memory.

mod canvas;
mod picture;
mod png;

pub use self::png::{Splash, to_png};
pub use canvas::{Canvas, Rgb};
pub use picture::Pattern;
