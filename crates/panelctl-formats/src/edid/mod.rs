//! EDID and DisplayID: bytes to an [`Edid`], and back with [`encode`].
//!
//! `source` finds the bytes in a file, which may be text of many kinds (`text_form`, `rows`, `base64`).
//! `blocks` then hands each block to the file of its standard: `base`, `cta` or `displayid`.
//! Real dumps are flawed, so a flaw becomes a [`Finding`] and reading goes on.

mod base;
mod base64;
mod blocks;
mod bytes;
mod cta;
mod displayid;
mod displayid_timing;
pub mod encode;
mod finding;
mod model;
mod reader;
mod rows;
mod source;
mod text_form;
mod vic;

pub use blocks::NotAnEdid;
pub use finding::{Finding, Flaw};
pub use model::*;
pub use source::read_all;
pub(crate) use source::{is_binary, is_connector};
pub use vic::describe_vic;

#[cfg(test)]
mod tests;
