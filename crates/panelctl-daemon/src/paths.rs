//! Where the daemon's files are, and reading its configuration from there.

use crate::config::Setup;
use crate::panel;
use panelctl_core::failure::Result;
use panelctl_profile::Library;
use std::path::{Path, PathBuf};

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
    /// For a start. It reads every profile, so that the loop never has to.
    pub fn load(&self) -> Result<Vec<Setup>> {
        self.load_with(panel::load_for_start)
    }

    fn load_with(&self, load: fn(&Path, &Library) -> Result<Vec<Setup>>) -> Result<Vec<Setup>> {
        let library = Library::load(self.profiles.as_deref())?;
        let setups = load(&self.config, &library)?;
        for failure in library.failures() {
            log::warn!("a profile is left out: {failure}");
        }
        Ok(setups)
    }

    /// For a check or a reload. A panel that names no profile might be matched to another one in
    /// place of one that is broken, so that fails too.
    pub fn load_strictly(&self) -> Result<Vec<Setup>> {
        let setups = self.load_with(panel::load_for_check)?;
        let matched = setups.iter().find(|setup| setup.named.is_empty());
        if let Some(Setup { library, .. }) = matched {
            if let Some(failure) = library.failures().next() {
                return Err(failure.clone());
            }
            for refusal in library.drafts() {
                log::warn!("a panel that matches this profile stays off: {refusal}");
            }
        }
        Ok(setups)
    }
}
