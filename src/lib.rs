//! The code behind the `panelctl` and `paneld` programs.
//!
//! The stable interfaces are the command line, its JSON, the Varlink socket and the file formats.
//! This library exports the two entry points and nothing else.

mod cli;
mod config;
mod control;
mod daemon;
mod devicetree;
mod edid;
mod engine;
mod failure;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod hw;
mod input;
mod moment;
mod pattern;
mod profile;
mod store;
mod text;
mod timing;

pub use cli::main as panelctl;
pub use daemon::main as paneld;
