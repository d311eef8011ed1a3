//! The one place where files are read: size limits, encodings and TOML with located errors.

mod advice;
mod document;
mod encoding;
mod file;
mod lines;
mod value;

pub use document::Document;
pub use encoding::{LOG_TARGET, decode, warn_of_guess};
pub use file::{Limit, read, read_by_start};
pub use lines::Lines;
