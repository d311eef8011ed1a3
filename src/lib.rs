//! The code behind the `panelctl` and `paneld` programs.
//!
//! The stable interfaces are the command line, its JSON, the Varlink socket and the file formats.
//! This library exports the two entry points and nothing else.

mod attach;
mod audit;
mod cli;
mod config;
mod daemon;
mod failure;
mod formats;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod hw;
mod input;
mod moment;
mod panel;
mod pattern;
mod policy;
mod profile;
mod run;
mod sequence;
mod sim;
mod store;
mod text;
mod timing;

pub use cli::main as panelctl;
pub use daemon::main as paneld;
