//! `paneld`: the panels on one epoll loop, with their socket and their stored state.

pub mod api;
mod arguments;
mod clients;
mod lock;
pub mod logging;
mod peer;
mod reload;
mod service;
mod state;
pub mod varlink;

pub use api::choose;
pub use service::Service;

use crate::config::{self, Setup};
use crate::failure::Result;
use crate::hw::linux::fdstore::FdStore;
use crate::panel::Start;
use crate::profile::Library;
use arguments::Task;
use std::{io::Write, path::PathBuf, process::ExitCode};

pub const DEFAULT_SOCKET: &str = "/run/panelctl/io.panelctl";
pub const DEFAULT_STATE_DIR: &str = "/var/lib/panelctl";
pub const DEFAULT_RUNTIME_DIR: &str = "/run/panelctl";

#[derive(Clone, Debug)]
pub struct Paths {
    pub config: PathBuf,
    pub profiles: Option<PathBuf>,
    pub socket: PathBuf,
    pub state_dir: PathBuf,
    pub runtime_dir: PathBuf,
}

impl Paths {
    pub fn load(&self) -> Result<Vec<Setup>> {
        let library = Library::load(self.profiles.as_deref())?;
        let setups = config::load(&self.config, &library)?;
        library
            .failures()
            .for_each(|failure| log::warn!("a profile is left out: {failure}"));
        Ok(setups)
    }
}

pub fn main() -> ExitCode {
    let store = FdStore::inherit();
    let log = logging::start("info");
    // A closed pipe is no failure.
    let print = |text: &str| drop(writeln!(std::io::stdout(), "{text}"));
    let outcome = arguments::parse().and_then(|task| match task {
        Task::Print(text) => {
            print(text);
            Ok(())
        }
        Task::Check(paths) => paths
            .load()
            .map(|_| print(&format!("{}: ok", paths.config.display()))),
        Task::Run(paths) => {
            let (setups, start) = (
                paths.load()?,
                if store.is_handover {
                    Start::HandedOver
                } else {
                    Start::Lit
                },
            );
            Service::new(paths, setups, store, start)?.run()
        }
    });
    let code = outcome.map_or_else(
        |failure| {
            log::error!("{failure}");
            failure.kind as u8
        },
        |()| 0,
    );
    drop(log);
    ExitCode::from(code)
}
