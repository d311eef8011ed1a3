//! The code behind the `panelctl` and `paneld` programs.
//!
//! The stable interfaces are the command line, its JSON, the Varlink socket and the file formats.
//! This library exports the two entry points and nothing else.

mod audit;
mod cli;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;

pub use cli::main as panelctl;
pub use panelctl_daemon::main as paneld;
