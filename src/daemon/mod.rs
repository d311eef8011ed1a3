//! `paneld`: the panels on one epoll loop, with their socket and their stored state.

pub mod api;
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
use crate::engine::Start;
use crate::failure::Result;
use crate::hw::linux::fdstore::FdStore;
use crate::profile::Library;
use clap::Parser;
use std::{io::Write, path::PathBuf, process::ExitCode};

pub const DEFAULT_SOCKET: &str = "/run/panelctl/io.panelctl";
pub const DEFAULT_STATE_DIR: &str = "/var/lib/panelctl";
pub const DEFAULT_RUNTIME_DIR: &str = "/run/panelctl";

#[derive(Clone, Debug, clap::Args)]
pub struct Paths {
    /// The board's configuration
    #[arg(long, value_name = "FILE", default_value = config::DEFAULT_PATH)]
    pub config: PathBuf,
    /// A folder of profiles [default: /etc/panelctl/profiles]
    #[arg(long, value_name = "FOLDER")]
    pub profiles: Option<PathBuf>,
    /// The Varlink socket
    #[arg(long, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    pub socket: PathBuf,
    /// Where brightness and wear are kept
    #[arg(long, value_name = "FOLDER", default_value = DEFAULT_STATE_DIR)]
    pub state_dir: PathBuf,
    /// Where the lock and the off-times are kept until the next boot
    #[arg(long, value_name = "FOLDER", default_value = DEFAULT_RUNTIME_DIR)]
    pub runtime_dir: PathBuf,
}

/// Lights the board's LCD panels by their datasheets
#[derive(Parser)]
#[command(name = "paneld", version, max_term_width = 100, after_help = SIGNALS)]
pub struct Args {
    #[command(flatten)]
    paths: Paths,
    /// Check the configuration and its profiles, and touch nothing
    #[arg(long)]
    check: bool,
}

const SIGNALS: &str = "SIGTERM and SIGINT power the panels down in sequence, and SIGHUP reloads the configuration. \
    SIGUSR2 leaves the panels lit for the next process, where systemd stores the descriptors. \
    PANELCTL_LOG=debug logs each edge.";

impl Paths {
    pub fn load(&self) -> Result<Vec<Setup>> {
        let library = Library::load(self.profiles.as_deref())?;
        let setups = config::load(&self.config, &library)?;
        library.failures().for_each(|failure| log::warn!("a profile is left out: {failure}"));
        Ok(setups)
    }
}

pub fn main() -> ExitCode {
    let store = FdStore::inherit();
    let Args { paths, check } = Args::parse();
    let log = logging::start("info");
    let outcome = paths.load().and_then(|setups| {
        if check {
            // A closed pipe is no failure of the check.
            let _ = writeln!(std::io::stdout(), "{}: ok", paths.config.display());
            return Ok(());
        }
        let start = if store.is_handover { Start::HandedOver } else { Start::Lit };
        Service::new(paths, setups, store, start)?.run()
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
