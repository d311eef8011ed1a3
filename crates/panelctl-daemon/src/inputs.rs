//! The input devices and presence lines of the panels that have `[panel.idle]`.
//!
//! They belong to the loop and not to a panel, since two panels can share one, and since a device
//! has to stay hidden while a reload replaces its panel.

use super::tries::Tries;
use crate::config::{IdleConfig, Line};
use crate::panel::{Event, Panel};
use panelctl_core::failure::Failure;
use panelctl_core::moment::Moment;
use panelctl_core::policy::idle::{Activity, InputUse};
use panelctl_core::text::Text;
use panelctl_hw::input_device::{self, InputDevice, InputInfo};
use panelctl_hw::{self as hw, Board, DeviceError, Input};
use panelctl_protocol::status::State;
use std::{io::ErrorKind, path::PathBuf};

struct Device {
    node: PathBuf,
    handle: Box<dyn InputDevice>,
    /// With none, it is closed as soon as it can be shown again.
    panels: Vec<Text>,
    /// Another program has grabbed it, so its events cannot be seen.
    is_taken: bool,
}

struct PresenceLine {
    line: Line,
    handle: Box<dyn Input>,
    is_active: bool,
}

pub struct Inputs {
    board: Board,
    devices: Vec<Device>,
    lines: Vec<PresenceLine>,
    search: Tries,
    /// Until then it is not known whose the inherited devices are.
    has_searched: bool,
    /// What the last search did not find or open, and for which panel.
    missing: Vec<(Text, Text)>,
    logged: Vec<(Text, Text)>,
}

fn idle_config(panel: &Panel) -> Option<&IdleConfig> {
    panel.setup().config.idle.as_ref()
}

fn warning(error: DeviceError) -> Text {
    let Failure { message, hint, .. } = error.into();
    format!("{message}; try: {}", hint.unwrap_or_default()).into()
}

impl Device {
    fn new(node: PathBuf, handle: Box<dyn InputDevice>) -> Self {
        Self {
            node,
            handle,
            panels: Vec::new(),
            is_taken: false,
        }
    }

    fn follow(&mut self, panels: &[Panel], may_be_slow: bool) -> hw::Result<()> {
        let own = panels.iter().filter(|it| self.panels.contains(it.name()));
        let wanted = InputUse::shared(own.filter_map(Panel::input_use));
        if wanted.hides || may_be_slow {
            match self.handle.set_hidden(wanted.hides) {
                Err(error) if error.cause.kind() == ErrorKind::ResourceBusy => self.is_taken = true,
                outcome => outcome?,
            }
        }
        self.is_taken &= !self.handle.is_hidden();
        // A finger or a key that is down has put the change off, and its end has to be heard.
        self.handle
            .listen(wanted.listens || self.handle.is_hidden() != wanted.hides)
    }
}

impl Inputs {
    pub fn new(board: Board) -> Self {
        let inherited = board.inherited_input_devices().into_iter();
        Self {
            devices: inherited.map(|(node, it)| Device::new(node, it)).collect(),
            lines: Vec::new(),
            search: Tries::NOW,
            has_searched: false,
            missing: Vec::new(),
            logged: Vec::new(),
            board,
        }
    }

    /// The panels or the devices have changed.
    pub fn search_soon(&mut self) {
        self.search = Tries::NOW;
    }

    /// A search that is overdue waits for a panel, which wakes the loop by itself.
    pub fn wake_at(&self, panels: &[Panel]) -> Option<Moment> {
        let at = self.search.at?;
        self.may_search(panels).then_some(at)
    }

    fn count(&self) -> usize {
        self.devices.len() + self.lines.len()
    }

    pub fn hides_any(&self) -> bool {
        self.devices.iter().any(|it| it.handle.is_hidden())
    }

    /// Tells each panel what its inputs have shown since the last call.
    pub fn hear(&mut self, panels: &mut [Panel], is_inhibited: impl Fn(&Text) -> bool) {
        let read_at = self.board.now();
        let count = self.count();
        let mut last_inputs = vec![None; panels.len()];
        let mut note = |at: Option<Moment>, is_for: &dyn Fn(&Panel) -> bool| {
            for (last, _) in last_inputs
                .iter_mut()
                .zip(&*panels)
                .filter(|it| is_for(it.1))
            {
                *last = at.max(*last);
            }
        };
        self.devices.retain_mut(|device| {
            if !self.has_searched {
                return true;
            }
            let Ok(at) = device.handle.last_input() else {
                return false;
            };
            device.is_taken &= at.is_none();
            note(at, &|panel| device.panels.contains(panel.name()));
            true
        });
        self.lines.retain_mut(|presence| {
            let Ok(edges) = presence.handle.edges() else {
                return false;
            };
            if let Some(&(is_active, at)) = edges.last() {
                presence.is_active = is_active;
                note(Some(at), &|panel| presence.is_of(panel));
            }
            true
        });
        if self.count() < count {
            self.search_soon();
        }
        for (panel, last_input) in panels.iter_mut().zip(last_inputs) {
            let activity = Activity {
                last_input,
                is_held: self.lines.iter().any(|it| it.is_active && it.is_of(panel)),
                read_at,
            };
            let is_inhibited = is_inhibited(panel.name());
            panel.handle(Event::Activity {
                activity,
                is_inhibited,
            });
        }
        self.follow(panels, false);
    }

    /// After the panels' turn, and away from deadlines: to open, show or close a device is slow.
    /// Returns whether the panels need another turn, since a new input may have something to say.
    pub fn tend(&mut self, panels: &mut [Panel]) -> bool {
        let is_due = self
            .wake_at(panels)
            .is_some_and(|at| at <= self.board.now());
        if is_due {
            self.search(panels);
        }
        self.follow(panels, true);
        if self.has_searched {
            self.devices
                .retain(|it| !it.panels.is_empty() || it.handle.is_hidden());
        }
        self.warn(panels);
        is_due && self.count() > 0
    }

    fn follow(&mut self, panels: &[Panel], may_be_slow: bool) {
        if !self.has_searched {
            return;
        }
        let count = self.devices.len();
        self.devices
            .retain_mut(|it| it.follow(panels, may_be_slow).is_ok());
        if self.devices.len() < count {
            self.search.fail(self.board.now());
        }
    }

    /// A driver may sleep as its device is opened, and that must not delay the light.
    fn may_search(&self, panels: &[Panel]) -> bool {
        let has_work =
            !self.devices.is_empty() || panels.iter().any(|it| idle_config(it).is_some());
        !has_work || panels.iter().all(|it| it.state() != State::Starting)
    }

    fn search(&mut self, panels: &[Panel]) {
        self.has_searched = true;
        self.missing.clear();
        self.lines
            .retain(|line| panels.iter().any(|it| line.is_of(it)));
        for device in &mut self.devices {
            device.panels.clear();
        }
        for panel in panels {
            let Some(config) = idle_config(panel) else {
                continue;
            };
            let all = self.board.input_devices();
            let (chosen, mut errors) = input_device::choose(&all, config.inputs());
            for info in chosen {
                errors.extend(self.open_device(info, panel.name()).err());
            }
            if let Some(line) = &config.presence {
                errors.extend(self.open_line(line).err());
            }
            let name = panel.name();
            self.missing
                .extend(errors.into_iter().map(|it| (name.clone(), warning(it))));
        }
        if self.missing.is_empty() {
            self.search = Tries::NEVER;
        } else {
            self.search.fail(self.board.now());
        }
    }

    fn open_device(&mut self, info: &InputInfo, panel: &Text) -> hw::Result<()> {
        let known = self.devices.iter().position(|it| it.node == info.node);
        if known.is_none() {
            let handle = self.board.input_device(info)?;
            self.devices.push(Device::new(info.node.clone(), handle));
        }
        let at = known.unwrap_or(self.devices.len() - 1);
        self.devices[at].panels.push(panel.clone());
        Ok(())
    }

    fn open_line(&mut self, line: &Line) -> hw::Result<()> {
        if self.lines.iter().all(|it| it.line != *line) {
            let handle = self.board.input(line)?;
            self.lines.push(PresenceLine {
                is_active: handle.get()?,
                line: line.clone(),
                handle,
            });
        }
        Ok(())
    }

    fn warn(&mut self, panels: &mut [Panel]) {
        let mut all = Vec::new();
        for device in self.devices.iter().filter(|it| it.is_taken) {
            let text = Text::from(format!(
                "another program has grabbed {}, so its input neither wakes the panel nor keeps it awake; \
                 try: turn that program's grab off",
                device.node.display()
            ));
            all.extend(device.panels.iter().map(|it| (it.clone(), text.clone())));
        }
        let at_once = all.len();
        all.extend(self.missing.iter().cloned());
        self.logged.retain(|it| all.contains(it));
        for (at, entry @ (panel, text)) in all.iter().enumerate() {
            if (at < at_once || self.search.is_overdue()) && !self.logged.contains(entry) {
                log::warn!("{panel}: {text}");
                self.logged.push(entry.clone());
            }
        }
        for panel in panels {
            let own = all.iter().filter(|(name, _)| name == panel.name());
            let warnings = own.map(|(_, text)| text.clone()).collect();
            panel.handle(Event::InputWarnings(warnings));
        }
    }
}

impl PresenceLine {
    fn is_of(&self, panel: &Panel) -> bool {
        idle_config(panel).is_some_and(|it| it.presence.as_ref() == Some(&self.line))
    }
}
