//! What the sampler reads: debugfs for lines and PWMs, sysfs for regulators, and the card for video.

use super::debugfs;
use super::display::Display;
use super::history::{self, SourceId};
use super::sampled_video::Mark;
use super::sampler::{Reader, Reading};
use super::signals::{Input, Level, Watched};
use super::sources::Sources;
use drm::control::Device as _;
use drm::{Device as _, VblankWaitFlags, VblankWaitTarget};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::kernel_drivers::PanelDriver;
use panelctl_hw::{DeviceError, kms::Card};
use std::{
    collections::BTreeSet,
    fs::File,
    io,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::Arc,
};

/// The readers of the sampled sources. Each file has its own, since a read can wait for a driver.
pub fn of_sources(watched: &[Watched], sources: &Sources) -> Result<Vec<Reader>> {
    let mut readers: Vec<Reader> = Vec::new();
    let mut lines = Vec::new();
    let mut pwms = Vec::new();
    for (id, source) in history::sources(watched).filter(|(_, it)| it.is_sampled) {
        match &source.input {
            Input::Gpio(line) => lines.push((id, line.clone())),
            Input::Pwm(pwm) => pwms.push((id, pwm.clone())),
            Input::Regulator(regulator) => {
                let state = open(&regulator.folder.join("state"))?;
                readers.push(Box::new(move |readings| {
                    let level = Level::of(starts_with(&state, "enabled")?);
                    readings.push(Reading::Source(id, level));
                    Ok(())
                }));
            }
            Input::PanelBacklight | Input::AlwaysOn => {}
        }
    }
    readers.extend(of_table(sources, "gpio", lines, |table, line| {
        let (is_high, end) = debugfs::gpio_level(table, line)?;
        Some((line.level(is_high), end))
    })?);
    readers.extend(of_table(sources, "pwm", pwms, |table, pwm| {
        let (state, end) = debugfs::pwm_state(table, pwm)?;
        Some((pwm.level(state), end))
    })?);
    Ok(readers)
}

/// `find` gives an input's level in a table of debugfs, and where its row ends.
fn of_table<T: Send + 'static>(
    sources: &Sources,
    name: &str,
    inputs: Vec<(SourceId, T)>,
    find: fn(&str, &T) -> Option<(Level, usize)>,
) -> Result<Option<Reader>> {
    if inputs.is_empty() {
        return Ok(None);
    }
    let Some(debugfs) = &sources.debugfs else {
        let message = format!("this kernel has no debugfs, where {name} levels are sampled");
        return Err(Failure::device(message).hint(
            "build it with CONFIG_DEBUG_FS, or judge a logic analyser's capture with --file",
        ));
    };
    let file = open(&debugfs.path().join(name))?;
    let mut table = Vec::new();
    let mut parsed = Vec::new();
    let mut found = Vec::new();
    // The kernel asks each chip up to the end of the read, so the chips after ours are spared.
    let mut limit = usize::MAX;
    Ok(Some(Box::new(move |readings| {
        loop {
            read_start(&file, limit, &mut table)?;
            if table == parsed {
                break;
            }
            parsed.clone_from(&table);
            found.clear();
            let text = String::from_utf8_lossy(&table);
            let mut needed = 0;
            for (id, input) in &inputs {
                let row = find(&text, input);
                found.extend(row.map(|(level, _)| Reading::Source(*id, level)));
                needed = needed.max(row.map_or(usize::MAX, |(_, end)| end));
            }
            // A row that is missing may have moved past the limit.
            if std::mem::replace(&mut limit, needed) >= needed {
                break;
            }
        }
        readings.extend(&found);
        Ok(())
    })))
}

fn read_start(file: &File, limit: usize, bytes: &mut Vec<u8>) -> io::Result<()> {
    let mut page = [0; 4096];
    bytes.clear();
    while bytes.len() < limit {
        let wanted = page.len().min(limit - bytes.len());
        match file.read_at(&mut page[..wanted], bytes.len() as u64)? {
            0 => break,
            length => bytes.extend(&page[..length]),
        }
    }
    Ok(())
}

fn open(path: &Path) -> Result<File> {
    Ok(File::open(path).map_err(|cause| DeviceError::new("sample", path.display(), cause))?)
}

fn starts_with(attribute: &File, word: &str) -> io::Result<bool> {
    let mut start = [0; 16];
    attribute.read_at(&mut start, 0)?;
    Ok(start.starts_with(word.as_bytes()))
}

/// A card that is open for its vblank call, and not as master.
pub struct Crtcs {
    card: Arc<Card>,
    handles: Vec<drm::control::crtc::Handle>,
}

impl Crtcs {
    /// Returns once a mode set that is under way has ended.
    pub fn open(display: &Display) -> Result<Self> {
        let place = &display.places[0];
        let card = Card {
            file: open(&place.card)?,
            is_atomic: false,
        };
        // It fails if another program is master, which is just as good.
        let _ = card.release_master_lock();
        let resources = card.resource_handles();
        let resources =
            resources.map_err(|cause| DeviceError::new("sample", &place.name, cause))?;
        let handles = resources.crtcs().to_vec();
        for handle in &handles {
            // This takes the lock that a mode set holds.
            let _ = card.get_crtc(*handle);
        }
        Ok(Self {
            card: Arc::new(card),
            handles,
        })
    }

    pub fn have_vblank(&self) -> bool {
        frame(&self.card, 0).err().and_then(|it| it.raw_os_error()) != Some(libc::EOPNOTSUPP)
    }

    /// The indexes of those that feed the panel's connectors now.
    pub fn route(&self, display: &Display) -> BTreeSet<u32> {
        let index_of = |connector: &_| {
            let connector = self.card.get_connector(*connector, false).ok()?;
            let name = connector.to_string();
            display.places.iter().find(|it| it.name == name)?;
            let crtc = self
                .card
                .get_encoder(connector.current_encoder()?)
                .ok()?
                .crtc()?;
            Some(self.handles.iter().position(|it| *it == crtc)? as u32)
        };
        let resources = self.card.resource_handles();
        resources
            .iter()
            .flat_map(|it| it.connectors())
            .filter_map(index_of)
            .collect()
    }

    /// The reader of the video's marks. None of its calls waits for a mode set.
    pub fn reader(&self, display: &Display, sources: &Sources) -> Result<Reader> {
        let mut connector = Vec::new();
        for folder in display.connector_folders() {
            connector.push((open(&folder.join("dpms"))?, "On"));
            connector.push((open(&folder.join("enabled"))?, "enabled"));
        }
        let mut panel = Vec::new();
        for (mark, path, word, if_there) in panel_marks(display, sources) {
            panel.push((mark, open(&path)?, word, if_there));
        }
        let card = self.card.clone();
        let mut frames = vec![None; self.handles.len()];
        Ok(Box::new(move |readings| {
            let mut is_on = true;
            for (file, word) in &connector {
                is_on = is_on && starts_with(file, word)?;
            }
            readings.push(Reading::Mark(Mark::Connector, is_on));
            for (mark, file, word, if_there) in &panel {
                readings.push(Reading::Mark(*mark, starts_with(file, word)? == *if_there));
            }
            for (index, last) in (0..).zip(&mut frames) {
                if is_on || last.is_some() {
                    *last = frame(&card, index).ok();
                }
                readings.push(Reading::Crtc(index, *last));
            }
            Ok(())
        }))
    }
}

/// Fails while the CRTC's vblank is off.
fn frame(card: &Card, index: u32) -> io::Result<u32> {
    let now = VblankWaitTarget::Relative(0);
    Ok(card
        .wait_vblank(now, VblankWaitFlags::empty(), index, 0)?
        .frame())
}

/// For each mark: its attribute, a word, and the mark's level while the attribute starts with that.
fn panel_marks(display: &Display, sources: &Sources) -> Vec<(Mark, PathBuf, &'static str, bool)> {
    let Some(panel) = &display.panel else {
        return Vec::new();
    };
    let mut marks = Vec::new();
    if let Some(folder) = sources.backlight_of(&panel.node) {
        marks.push((Mark::Backlight, folder.join("bl_power"), "0", true));
    }
    match PanelDriver::from_name(&panel.driver) {
        PanelDriver::Simple | PanelDriver::SimpleEntry | PanelDriver::Edp => {
            let status = panel.folder.join("power/runtime_status");
            marks.push((Mark::Prepared, status, "active", true));
        }
        // A regulator counts its user once its start-up delay is over.
        PanelDriver::Lvds => {
            let supply = sources.regulator_of(&panel.node, "power-supply");
            marks.extend(supply.map(|it| (Mark::Prepared, it.join("num_users"), "0", false)));
        }
        PanelDriver::Other => {}
    }
    marks.retain(|(_, path, ..)| path.exists());
    marks
}
