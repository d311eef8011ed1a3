//! `state.json`: each panel's brightness and wear, kept across reboots.

use crate::hw::linux::realtime;
use crate::input::{self, Limit};
use crate::panel::Stored;
use crate::text::Text;
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    fs, io,
    path::{Path, PathBuf},
    thread::{self, JoinHandle},
};

const FORMAT: u64 = 1;
const LIMIT: Limit = Limit {
    what: "the stored state",
    bytes: 1024 * 1024,
};

#[derive(Serialize, Deserialize)]
struct File {
    format: u64,
    panels: BTreeMap<Text, Stored>,
}

pub struct StateFile {
    /// `None` if the file must be left as it is.
    path: Option<PathBuf>,
    /// Panels that have left the configuration keep their entries.
    pub panels: BTreeMap<Text, Stored>,
    written: BTreeMap<Text, Stored>,
    writer: Option<JoinHandle<bool>>,
}

impl StateFile {
    /// Whatever is wrong with the file, the panels light with defaults and nothing is overwritten.
    pub fn load(folder: &Path) -> Self {
        let path = folder.join("state.json");
        let (panels, is_writable) = match Self::read(&path) {
            Ok(panels) => (panels, true),
            Err((why, is_damaged)) => {
                let aside = folder.join("state.json.damaged");
                let is_moved = is_damaged && fs::rename(&path, &aside).is_ok();
                let fate = if is_moved {
                    format!("it is kept as {}", aside.display())
                } else {
                    "it is left as it is".into()
                };
                log::warn!(
                    "cannot use {}: {why}; {fate}, and brightness and wear start from defaults",
                    path.display()
                );
                (BTreeMap::new(), is_moved)
            }
        };
        Self {
            path: is_writable.then_some(path),
            written: panels.clone(),
            panels,
            writer: None,
        }
    }

    /// An error says why, and whether the file is damaged.
    fn read(path: &Path) -> Result<BTreeMap<Text, Stored>, (String, bool)> {
        match fs::File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(BTreeMap::new()),
            opened => drop(opened.map_err(|error| (error.to_string(), false))?),
        }
        let text =
            input::decode(&input::read(path, LIMIT).map_err(|failure| (failure.message, true))?);
        let damaged = |error: serde_json::Error| (format!("it is damaged ({error})"), true);
        let value: serde_json::Value = serde_json::from_str(&text).map_err(damaged)?;
        if let Some(format) = value["format"].as_u64().filter(|format| *format > FORMAT) {
            return Err((
                format!("it is in format {format}, and this release reads up to {FORMAT}"),
                false,
            ));
        }
        Ok(serde_json::from_str::<File>(&text).map_err(damaged)?.panels)
    }

    pub fn is_writing(&self) -> bool {
        self.writer
            .as_ref()
            .is_some_and(|writer| !writer.is_finished())
    }

    /// Writes on a thread, since flash can take seconds to sync.
    pub fn save(&mut self) {
        let has_failed = !self.wait();
        let Some(path) = self
            .path
            .clone()
            .filter(|_| has_failed || self.panels != self.written)
        else {
            return;
        };
        self.written = self.panels.clone();
        let text = serde_json::to_string_pretty(&File {
            format: FORMAT,
            panels: self.panels.clone(),
        })
        .unwrap_or_default();
        let write = move || {
            let _ = realtime::set_priority(0);
            let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
            let outcome =
                folder.and_then(|()| crate::store::replace_file(&path, (text + "\n").as_bytes()));
            if let (Err(error), false) = (&outcome, has_failed) {
                log::warn!(
                    "cannot write {}: {error}; brightness and wear will not outlast a restart",
                    path.display()
                );
            }
            outcome.is_ok()
        };
        self.writer = thread::Builder::new()
            .name("state".into())
            .stack_size(64 * 1024)
            .spawn(write)
            .ok();
    }

    /// Whether the last write, if there was one, succeeded.
    pub fn wait(&mut self) -> bool {
        self.writer
            .take()
            .is_none_or(|writer| writer.join().unwrap_or(false))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As format 1 wrote it. Every later release must read this text.
    const FORMAT_1: &str = r#"{"format": 1, "panels": {"main": {"brightness_percent": 40.0,
        "wear": {"innolux-m280hkj-l30": {"lit_hours": 2.5, "weighted_hours": 1.0, "power_cycles": 7}}}}}"#;

    fn load(text: &str) -> (tempfile::TempDir, StateFile) {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("state.json"), text).unwrap();
        let state = StateFile::load(folder.path());
        (folder, state)
    }

    fn save_a_change(state: &mut StateFile) {
        state.panels.entry(Text::new("other")).or_default();
        state.save();
        assert!(state.wait());
    }

    #[test]
    fn format_1_opens_whole_and_survives_a_save() {
        let (folder, mut state) = load(FORMAT_1);
        save_a_change(&mut state);
        let main = &StateFile::load(folder.path()).panels[&Text::new("main")];
        let wear = main.wear.values().next().unwrap();
        assert_eq!(
            (
                main.brightness_percent,
                wear.lit_hours,
                wear.weighted_hours,
                wear.power_cycles
            ),
            (Some(40.0), 2.5, 1.0, 7)
        );
    }

    #[test]
    fn a_damaged_file_is_put_aside() {
        let (folder, mut state) = load(&FORMAT_1[..50]);
        assert!(state.panels.is_empty());
        save_a_change(&mut state);
        assert_eq!(
            fs::read_to_string(folder.path().join("state.json.damaged")).unwrap(),
            FORMAT_1[..50]
        );
    }

    #[test]
    fn a_newer_file_is_never_overwritten() {
        let (folder, mut state) = load(r#"{"format": 2}"#);
        save_a_change(&mut state);
        assert_eq!(
            fs::read_to_string(folder.path().join("state.json")).unwrap(),
            r#"{"format": 2}"#
        );
    }
}
