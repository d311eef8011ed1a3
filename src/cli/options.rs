//! The options that every command has, and what follows from them.

use super::output;
use panelctl_core::failure::Result;
use panelctl_daemon as daemon;
use panelctl_daemon::config::{self, Setup};
use panelctl_profile::{Library, Profile};
use serde::Serialize;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(clap::Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Options {
    /// Report as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// One of several panels
    #[arg(long, global = true, value_name = "NAME")]
    pub panel: Option<String>,
    /// The socket of paneld
    #[arg(long, global = true, value_name = "PATH", default_value = daemon::DEFAULT_SOCKET)]
    pub socket: PathBuf,
    /// The board's configuration, for its limits and for use without paneld
    #[arg(long, global = true, value_name = "FILE", default_value = config::DEFAULT_PATH)]
    pub config: PathBuf,
    /// A folder of profiles [default: /etc/panelctl/profiles]
    #[arg(long, global = true, value_name = "FOLDER")]
    pub profiles: Option<PathBuf>,
}

impl Options {
    pub fn library(&self) -> Result<Library> {
        Library::load(self.profiles.as_deref())
    }

    /// The profile that a command was given, with a warning if it is a draft.
    pub fn profile(&self, name: &str) -> Result<Arc<Profile>> {
        let profile = self.library()?.find(name)?;
        output::warn_of_draft(&profile);
        Ok(profile)
    }

    /// The panels of `--config`.
    pub fn setups(&self, library: &Library) -> Result<Vec<Setup>> {
        let folder = self.config.parent().unwrap_or(Path::new(""));
        config::parse(&config::read(&self.config)?, folder, library)
    }

    /// The one that `--panel` names, or the only one.
    pub fn choose(&self, mut setups: Vec<Setup>) -> Result<Setup> {
        let names: Vec<_> = setups.iter().map(|setup| &setup.config.name).collect();
        let chosen = daemon::choose(&names, self.panel.as_deref(), false)?;
        Ok(setups.swap_remove(chosen[0]))
    }

    /// Prints one of the two, by `--json`.
    pub fn report(&self, json: &impl Serialize, text: impl Display) -> Result<()> {
        if self.json {
            output::print_json(json)?;
        } else {
            output::print(text)?;
        }
        Ok(())
    }
}
