//! `state.json`: each panel's brightness and wear, kept across reboots.

use super::disk::Disk;
use crate::panel::{Panel, Stored};
use panelctl_core::moment::{Moment, millis};
use panelctl_core::text::Text;
use panelctl_formats::input;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeMap, time::Duration};

const FORMAT: u64 = 1;
const LIMIT_BYTES: u64 = 1024 * 1024;
/// Changes that follow each other closely share one write.
const SAVE_DELAY: Duration = millis(2000);
/// The most lit time that a power cut can lose.
const WEAR_SAVE_PERIOD: Duration = Duration::from_secs(3600);

#[derive(Serialize, Deserialize)]
struct File {
    format: u64,
    panels: BTreeMap<Text, Stored>,
}

pub struct StateFile {
    /// `None` if the file must be left as it is.
    disk: Option<Box<dyn Disk>>,
    /// Panels that have left the configuration keep their entries.
    panels: BTreeMap<Text, Stored>,
    written: BTreeMap<Text, Stored>,
    save_at: Option<Moment>,
}

enum Unusable {
    /// Its contents were read, and are no state.
    Damaged(String),
    /// It may well be good.
    NotUnderstood(String),
}

fn read(disk: &dyn Disk) -> Result<BTreeMap<Text, Stored>, Unusable> {
    let bytes = disk
        .read(LIMIT_BYTES + 1)
        .map_err(|error| Unusable::NotUnderstood(error.to_string()))?;
    let Some(bytes) = bytes else {
        return Ok(BTreeMap::new());
    };
    if bytes.len() as u64 > LIMIT_BYTES {
        return Err(Unusable::Damaged("it is larger than 1 MiB".into()));
    }
    let text = input::decode(&bytes);
    let damaged = |error: serde_json::Error| Unusable::Damaged(format!("it is damaged ({error})"));
    let value: serde_json::Value = serde_json::from_str(&text).map_err(damaged)?;
    if let Some(format) = value["format"].as_u64().filter(|format| *format > FORMAT) {
        let why = format!("it is in format {format}, and this release reads up to {FORMAT}");
        return Err(Unusable::NotUnderstood(why));
    }
    Ok(serde_json::from_str::<File>(&text).map_err(damaged)?.panels)
}

impl StateFile {
    /// Whatever is wrong with the file, the panels light with defaults and nothing is overwritten.
    pub fn load(mut disk: Box<dyn Disk>) -> Self {
        let mut is_writable = true;
        let name = disk.name();
        let panels = read(&*disk).unwrap_or_else(|unusable| {
            is_writable = matches!(unusable, Unusable::Damaged(_)) && disk.set_aside().is_ok();
            let (Unusable::Damaged(why) | Unusable::NotUnderstood(why)) = unusable;
            let fate = if is_writable { format!("kept as {name}.damaged") } else { "left as it is".into() };
            log::warn!("cannot use {name}: {why}; it is {fate}, and brightness and wear start from defaults");
            BTreeMap::new()
        });
        Self {
            disk: is_writable.then_some(disk),
            written: panels.clone(),
            panels,
            save_at: None,
        }
    }

    pub fn stored(&self, panel: &Text) -> Stored {
        self.panels.get(panel).cloned().unwrap_or_default()
    }

    pub fn wake_at(&self) -> Option<Moment> {
        self.save_at
    }

    fn save_by(&mut self, latest: Moment) {
        self.save_at = Some(self.save_at.map_or(latest, |at| at.min(latest)));
    }

    /// Takes in the last state of a panel that is being let go.
    pub fn keep(&mut self, panel: &mut Panel, now: Moment) {
        self.panels
            .insert(panel.name().clone(), panel.usage().stored(now));
        self.save_by(now + SAVE_DELAY);
    }

    /// Saves if that is due, and plans the next save.
    pub fn tend(&mut self, panels: &mut [Panel], now: Moment) {
        if self.save_at.take_if(|at| *at <= now).is_some() {
            if self.disk.as_ref().is_some_and(|disk| disk.is_writing()) {
                self.save_by(now + SAVE_DELAY);
            } else {
                self.save(panels, now);
            }
        }
        for usage in panels.iter_mut().map(Panel::usage) {
            if usage.take_unsaved() {
                self.save_by(now + SAVE_DELAY);
            } else if usage.is_wearing() {
                self.save_by(now + WEAR_SAVE_PERIOD);
            }
        }
    }

    fn save(&mut self, panels: &mut [Panel], now: Moment) {
        for panel in panels {
            self.panels
                .insert(panel.name().clone(), panel.usage().stored(now));
        }
        self.panels.retain(|_, stored| *stored != Stored::default());
        let Some(disk) = &mut self.disk else { return };
        if !disk.finish_write() || self.panels != self.written {
            self.written = self.panels.clone();
            let file = File {
                format: FORMAT,
                panels: self.panels.clone(),
            };
            disk.start_write(
                (serde_json::to_string_pretty(&file).unwrap_or_default() + "\n").into_bytes(),
            );
        }
    }

    pub fn save_and_wait(&mut self, panels: &mut [Panel], now: Moment) {
        self.save(panels, now);
        if let Some(disk) = &mut self.disk {
            disk.finish_write();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::disk::Folder;
    use std::fs;

    /// As format 1 wrote it. Every later release must read this text.
    const FORMAT_1: &str = r#"{"format": 1, "panels": {"main": {"brightness_percent": 40.0,
        "wear": {"innolux-m280hkj-l30": {"lit_hours": 2.5, "weighted_hours": 1.0, "power_cycles": 7}}}}}"#;

    fn load(text: &str) -> (tempfile::TempDir, StateFile) {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("state.json"), text).unwrap();
        let state = StateFile::load(Box::new(Folder::new(folder.path())));
        (folder, state)
    }

    fn save_a_change(state: &mut StateFile) {
        state
            .panels
            .entry(Text::new("other"))
            .or_default()
            .brightness_percent = Some(1.0);
        state.save_and_wait(&mut [], Moment::BOOT);
    }

    #[test]
    fn format_1_opens_whole_and_survives_a_save() {
        let (folder, mut state) = load(FORMAT_1);
        save_a_change(&mut state);
        let main =
            &StateFile::load(Box::new(Folder::new(folder.path()))).panels[&Text::new("main")];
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
    fn a_file_that_cannot_be_read_is_left_as_it_is() {
        // A folder can be opened, and then fails to be read.
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("state.json")).unwrap();
        save_a_change(&mut StateFile::load(Box::new(Folder::new(folder.path()))));
        assert!(folder.path().join("state.json").is_dir());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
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
