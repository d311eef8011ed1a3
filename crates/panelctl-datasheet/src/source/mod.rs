//! A datasheet as lines of words with their positions, whatever it came as.

mod lines;
pub mod pdf;
pub mod text;

pub use lines::{Flaw, Layout, Line, Place, Source, Word};
