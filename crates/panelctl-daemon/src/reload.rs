//! Reads a new configuration on a thread of its own, since parsing profiles takes long.

use super::paths::Paths;
use crate::config::{PanelConfig, Setup, SupplySwitch};
use nix::sys::eventfd::{EfdFlags, EventFd};
use panelctl_core::failure::{Failure, Result};
use panelctl_hw::kms::Place;
use panelctl_hw::linux::{gpio, realtime};
use panelctl_hw::platform::Linux;
use panelctl_hw::{self as hw, Attributes, Board, adc, class_backlight, pwm};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, mpsc};
use std::{io, path::Path, rc::Rc, thread};

type Outcome = Result<Vec<Setup>>;

/// Its descriptor is readable when an outcome can be taken.
pub struct Reloader {
    done: Arc<EventFd>,
    sender: mpsc::Sender<Outcome>,
    outcomes: mpsc::Receiver<Outcome>,
}

impl AsFd for Reloader {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.done.as_fd()
    }
}

impl Reloader {
    pub fn new() -> io::Result<Self> {
        let done = Arc::new(EventFd::from_flags(
            EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC,
        )?);
        let (sender, outcomes) = mpsc::channel();
        Ok(Self {
            done,
            sender,
            outcomes,
        })
    }

    pub fn start(&self, paths: Paths, running: Vec<Setup>) {
        let sender = self.sender.clone();
        let done = self.done.clone();
        let report = move |outcome| {
            // Either fails only once the loop has ended.
            let _ = sender.send(outcome);
            let _ = done.write(1);
        };
        let report_from_thread = report.clone();
        let spawned = thread::Builder::new().name("reload".into()).spawn(move || {
            let _ = realtime::set_priority(0);
            report_from_thread(load(&paths, &running));
        });
        if let Err(error) = spawned {
            report(Err(Failure::device(format!(
                "cannot start a thread to read it: {error}"
            ))));
        }
    }

    pub fn take(&self) -> Option<Outcome> {
        self.done.read().ok()?;
        self.outcomes.try_recv().ok()
    }
}

fn load(paths: &Paths, running: &[Setup]) -> Outcome {
    let setups = paths.load_strictly()?;
    let board: Board = Rc::new(Linux::default());
    for setup in setups
        .iter()
        .filter(|new| !running.iter().any(|old| old.is_same_panel(new)))
    {
        find_devices(&board, &setup.config)?;
    }
    Ok(setups)
}

/// Looks for every device without taking any.
fn find_devices(board: &Board, config: &PanelConfig) -> hw::Result<()> {
    Place::find(&config.display())?;
    for (_, line) in config.gpio_lines() {
        gpio::find(&line.place)?;
    }
    for (_, channel) in config.pwm_channels() {
        pwm::find_chip(board, channel)?;
    }
    if let Some(name) = config.select.as_ref().and_then(|it| it.adc.as_ref()) {
        adc::Channel::find(board, name)?;
    }
    let read = |folder: &Path, name| {
        let device = folder.display().to_string();
        Attributes {
            board: board.clone(),
            folder: folder.into(),
            device,
        }
        .text(name)
    };
    for (_, switch) in config.switches() {
        if let SupplySwitch::Regulator(folder) = switch {
            read(&folder, "state")?;
        }
    }
    if let Some(name) = &config.backlight.device {
        read(
            &Path::new(class_backlight::CLASS).join(&**name),
            "max_brightness",
        )?;
    }
    Ok(())
}
