//! `paneld --grant USER`: the part of the service's start that needs root.
//!
//! It gives the configuration's devices the groups that the udev rules give them. At boot udev first
//! works through every device of the machine, and the panel would stay dark meanwhile. A device that
//! is not there yet is left to udev, and the daemon reports whatever it then cannot open.

use crate::config::{self, PanelConfig, SupplySwitch};
use crate::paths::Paths;
use nix::sys::stat::{Mode, umask};
use nix::unistd::{Group, User};
use panelctl_core::failure::{Failure, Result};
use panelctl_hw::kms::{Console, FBDEV_EMULATION, Place};
use panelctl_hw::linux::{gpio, list};
use panelctl_hw::platform::Linux;
use panelctl_hw::{Board, class_backlight, pwm};
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, lchown};
use std::path::{Path, PathBuf};
use std::{io, rc::Rc};

const PANEL_SIMPLE: [&str; 2] = [
    "/sys/bus/platform/drivers/panel-simple",
    "/sys/bus/mipi-dsi/drivers/panel-simple-dsi",
];

pub fn run(paths: &Paths, user: &str) -> Result<()> {
    let user = User::from_name(user).ok().flatten().ok_or_else(|| {
        Failure::bad_input(format!("there is no user {user:?}")).hint("systemd-sysusers")
    })?;
    if let Err(error) = make_state_folder(&paths.state_dir, &user) {
        log::warn!(
            "cannot make {}: {error}; brightness and wear will not outlast a restart",
            paths.state_dir.display()
        );
    }
    let board: Board = Rc::new(Linux::default());
    for panel in config::panels(&config::read(&paths.config)?)? {
        give("gpio", gpio_files(&board, &panel));
        give("video", video_files(&panel));
    }
    Ok(())
}

/// systemd's `StateDirectory=` would fail the whole service on a read-only root.
fn make_state_folder(folder: &Path, user: &User) -> io::Result<()> {
    // The unit's mask would close /var/lib, if that has to be made too.
    umask(Mode::from_bits_truncate(0o022));
    fs::create_dir_all(folder)?;
    let uid = user.uid.as_raw();
    if folder.metadata()?.uid() == uid {
        return Ok(());
    }
    // Root may have driven the panel by hand. The file goes first, while the user cannot replace it.
    let _ = lchown(folder.join("state.json"), Some(uid), None);
    fs::set_permissions(folder, Permissions::from_mode(0o755))?;
    chown(folder, Some(uid), Some(user.gid.as_raw()))
}

/// It exports the PWM channels, which changes no output.
fn gpio_files(board: &Board, panel: &PanelConfig) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for (_, line) in panel.gpio_lines() {
        files.extend(gpio::find(&line.place).map(|line| line.chip));
    }
    for (_, switch) in panel.switches() {
        if let SupplySwitch::Regulator(folder) = switch {
            files.push(folder.join("state"));
        }
    }
    for (_, channel) in panel.pwm_channels() {
        if let Ok((chip, channel)) = pwm::export(board, channel) {
            let names = ["period", "duty_cycle", "polarity", "enable"];
            files.extend(names.map(|name| channel.folder.join(name)));
            files.push(chip.folder.join("export"));
        }
    }
    files
}

fn video_files(panel: &PanelConfig) -> Vec<PathBuf> {
    let entries = |folder: &Path| list(folder).unwrap_or_default();
    let mut files = vec![PathBuf::from(FBDEV_EMULATION)];
    if let Some(name) = &panel.backlight.device {
        let folder = Path::new(class_backlight::CLASS).join(&**name);
        files.extend(["brightness", "bl_power"].map(|name| folder.join(name)));
    }
    for device in PANEL_SIMPLE.iter().flat_map(|it| entries(Path::new(it))) {
        files.push(device.join("power/autosuspend_delay_ms"));
    }
    for place in Place::find(&panel.display()).unwrap_or_default() {
        if let Some(console) = Console::of(&place.card) {
            files.extend(
                ["blank", "state"]
                    .iter()
                    .filter_map(|name| console.attribute(name)),
            );
            files.extend(console.device());
        }
        files.push(place.card);
    }
    files
}

fn give(group: &str, files: Vec<PathBuf>) {
    let Ok(Some(group)) = Group::from_name(group) else {
        return log::warn!("there is no group {group}\n  try: systemd-sysusers");
    };
    for file in files {
        // Any other group than root's is udev's doing, by the board's own rules perhaps.
        let Some(found) = file.metadata().ok().filter(|it| it.gid() == 0) else {
            continue;
        };
        let outcome = chown(&file, None, Some(group.gid.as_raw())).and_then(|()| {
            fs::set_permissions(&file, Permissions::from_mode(found.mode() | 0o060))
        });
        if let Err(error) = outcome {
            log::warn!(
                "cannot give {} to the group {}: {error}",
                file.display(),
                group.name
            );
        }
    }
}
