//! `paneld`: the panels on one epoll loop, with their socket and their stored state.
//!
//! This is a part of panelctl and no public interface: any release may change it.

pub mod api;
mod arguments;
mod budget;
mod calls;
mod clients;
pub mod config;
mod connection;
mod disk;
mod grant;
mod host;
mod inputs;
mod linux_host;
mod listener;
mod lock;
pub mod panel;
mod paths;
pub mod sim;

mod panel_set;
mod reload;
mod service;
mod sessions;
mod sim_daemon;
mod simulated;
mod state;
mod systemd;
mod tries;

pub use api::choose;
pub use paths::{DEFAULT_RUNTIME_DIR, DEFAULT_SOCKET, DEFAULT_STATE_DIR, Paths};
pub use service::Service;
pub use sim_daemon::SimDaemon;

use crate::config::Setup;
use crate::panel::Start;
use arguments::Task;
use panelctl_core::failure::Result;
use panelctl_hw::linux::fdstore::FdStore;
use panelctl_hw::logging;
use std::{io::Write, process::ExitCode};

/// The service on the running kernel.
pub fn start(paths: Paths, setups: Vec<Setup>, store: FdStore, start: Start) -> Result<Service> {
    let folder = disk::Folder::new(&paths.state_dir);
    let host = linux_host::LinuxHost::new(paths, &setups, store, start == Start::OnRequest)?;
    Ok(Service::new(
        Box::new(host),
        state::StateFile::load(Box::new(folder)),
        setups,
        start,
    ))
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
            .load_strictly()
            .map(|_| print(&format!("{}: ok", paths.config.display()))),
        Task::Grant(paths, user) => grant::run(&paths, &user),
        Task::Run(paths) => {
            let setups = paths.load()?;
            let how = if store.is_handover {
                Start::HandedOver
            } else {
                Start::Lit
            };
            start(paths, setups, store, how)?.run()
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

#[cfg(test)]
mod tests;
