//! The kernel's console on a card, which is its fbdev emulation.
//!
//! While the card has no master, the console sets its own mode on every connector at each change of
//! terminal, unblank and pan, and when the card is closed for the last time. sysfs has a lever for each.

use super::place::Place;
use super::properties::from_kernel;
use crate::{DeviceError, Result, file_name, linux};
use drm::control::{self, ModeTypeFlags};
use panelctl_core::moment::millis;
use panelctl_core::timing::Mode;
use std::{
    fs, io,
    path::{Path, PathBuf},
};

/// While this reads N, a last close does not restore the console.
pub const FBDEV_EMULATION: &str = "/sys/module/drm_kms_helper/parameters/fbdev_emulation";

#[derive(Clone, Debug, PartialEq)]
pub struct Console {
    /// The frame buffer in sysfs. A kernel without `CONFIG_FB_DEVICE` has none.
    folder: Option<PathBuf>,
}

fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    linux::list(folder.as_ref()).unwrap_or_default()
}

impl Console {
    /// The console of the card with this name, such as `card0`.
    pub fn of(card: &Path) -> Option<Self> {
        let graphics = Place::device_of(card).join("graphics");
        if let Some(folder) = entries(graphics).into_iter().next() {
            return Some(Self {
                folder: Some(folder),
            });
        }
        let is_frame_buffer = |it: &PathBuf| {
            fs::read_to_string(it.join("name")).is_ok_and(|name| name.contains("frame buffer"))
        };
        let is_hidden = !Path::new("/sys/class/graphics/fb0").exists()
            && entries("/sys/class/vtconsole").iter().any(is_frame_buffer);
        is_hidden.then_some(Self { folder: None })
    }

    /// Its node in /dev.
    pub fn device(&self) -> Option<PathBuf> {
        Some(Path::new("/dev").join(file_name(self.folder.as_ref()?)))
    }

    /// A file of its frame buffer in sysfs.
    pub fn attribute(&self, name: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(name))
    }

    fn read(&self, name: &str) -> Option<String> {
        Some(
            fs::read_to_string(self.attribute(name)?)
                .ok()?
                .trim()
                .into(),
        )
    }

    fn write(&self, name: &str, value: &str) -> Result<()> {
        let Some(path) = self.attribute(name) else {
            let error = DeviceError::missing("the console's frame buffer", "sysfs has none");
            return Err(error.fix("build the kernel with CONFIG_FB_DEVICE"));
        };
        fs::write(&path, value).map_err(|cause| {
            let is_denied = cause.kind() == io::ErrorKind::PermissionDenied;
            let error = DeviceError::new("write", path.display(), cause);
            if is_denied {
                error.fix("install panelctl's udev rules, and run `udevadm trigger`")
            } else {
                error
            }
        })
    }

    pub fn is_suspended(&self) -> bool {
        self.read("state").is_some_and(|state| state != "0")
    }

    /// A suspended console draws nothing and sets no mode. One that resumes sets its mode at once,
    /// unless the card has a master.
    pub(super) fn set_suspended(&self, is_suspended: bool) -> Result<()> {
        if self.is_suspended() == is_suspended {
            return Ok(());
        }
        self.write("state", if is_suspended { "1" } else { "0" })
    }

    /// Sets the console's mode and picture, unless the card has a master. In either case it frees
    /// the backlight devices, which the kernel keeps dark from a blank to the next unblank.
    pub(super) fn unblank(&self) -> Result<()> {
        self.write("blank", "0")
    }

    /// Which of a connector's modes the kernel picks: that of `video=`, or the preferred one, or the
    /// first, among those that fit the frame buffer.
    pub(super) fn pick(&self, modes: &[control::Mode]) -> Option<control::Mode> {
        let size = self.read("virtual_size").and_then(|text| {
            let (width, height) = text.split_once(',')?;
            Some((width.parse().ok()?, height.parse().ok()?))
        });
        pick(modes, size.unwrap_or((u32::MAX, u32::MAX)))
    }

    /// The mode for a panel on `parts` connectors that each list these modes.
    pub(super) fn mode(&self, modes: &[control::Mode], parts: usize) -> Option<Mode> {
        Some(from_kernel(self.pick(modes)?).side_by_side(parts as u32))
    }
}

fn pick(modes: &[control::Mode], (width, height): (u32, u32)) -> Option<control::Mode> {
    let fitting = modes
        .iter()
        .filter(|mode| u32::from(mode.size().0) <= width && u32::from(mode.size().1) <= height);
    let lacks = |mode: &control::Mode, kind| !mode.mode_type().contains(kind);
    let rank = |mode: &&control::Mode| {
        [ModeTypeFlags::USERDEF, ModeTypeFlags::PREFERRED].map(|kind| lacks(mode, kind))
    };
    fitting.min_by_key(rank).copied()
}

/// While it lives, the last close of a card does not restore the console.
///
/// It is for a moment only: the kernel's switch is for all cards, and one that comes or goes
/// meanwhile does not set up or free its console.
pub struct NoRestore(());

impl NoRestore {
    /// `None` if the switch is off already, or may not be written.
    pub fn begin() -> Option<Self> {
        if fs::read_to_string(FBDEV_EMULATION).ok()?.trim() != "Y" {
            return None;
        }
        fs::write(FBDEV_EMULATION, "N").ok().map(Self)
    }

    /// For a card whose console `paneld` has left suspended, since its panel must not get that video.
    pub fn if_suspended(card: &Path) -> Option<Self> {
        if Console::of(card)?.is_suspended() {
            Self::begin()
        } else {
            None
        }
    }

    /// Covers systemd's close of a stored descriptor too, which it may leave to a thread.
    pub(super) fn end_after_systemd(self) {
        if linux::fdstore::wait_until_heard() {
            std::thread::sleep(millis(20));
        }
    }
}

impl Drop for NoRestore {
    fn drop(&mut self) {
        if let Err(error) = fs::write(FBDEV_EMULATION, "Y") {
            log::warn!("cannot write Y to {FBDEV_EMULATION}: {error}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kms::to_kernel;
    use panelctl_core::timing::modeline;

    fn listed(text: &str, kind: ModeTypeFlags) -> control::Mode {
        let mut mode = to_kernel(&modeline::parse(text).unwrap());
        mode.type_ = kind.bits();
        mode.into()
    }

    #[test]
    fn the_command_line_goes_before_the_preferred_mode_and_that_before_the_first() {
        let first = listed(
            "148.5 1920 2008 2052 2200 1080 1084 1089 1125",
            ModeTypeFlags::DRIVER,
        );
        let preferred = listed(
            "74.25 1280 1390 1430 1650 720 725 730 750",
            ModeTypeFlags::PREFERRED,
        );
        let given = listed(
            "65 1024 1048 1184 1344 768 771 777 806",
            ModeTypeFlags::USERDEF,
        );
        let large = (1920, 1080);
        assert_eq!(pick(&[first, preferred, given], large), Some(given));
        assert_eq!(pick(&[first, preferred], large), Some(preferred));
        assert_eq!(pick(&[first], large), Some(first));
        assert_eq!(pick(&[first, preferred], (1024, 768)), None);
    }
}
