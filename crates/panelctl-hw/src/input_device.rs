//! Touchscreens, keyboards and mice. Of their events only the time leaves the driver.

use crate::{DeviceError, Result};
use panelctl_core::moment::Moment;
use panelctl_core::text::{Text, closest};
use std::path::PathBuf;

pub const HOW_TO_GRANT: &str = "copy /usr/share/doc/panelctl/examples/input.conf to \
    /etc/systemd/system/paneld.service.d/, or else put paneld's user in the group `input`";

/// What is known of a device without opening it.
#[derive(Clone, Debug, PartialEq)]
pub struct InputInfo {
    pub node: PathBuf,
    pub name: Text,
    /// It is a touchscreen, a keyboard or a mouse, and not a power button or an accelerometer.
    pub is_default: bool,
}

pub trait InputDevice {
    /// Empties the queue, and returns the time of the last touch, key or motion in it.
    fn last_input(&mut self) -> Result<Option<Moment>>;
    /// Whether an event wakes the loop.
    fn listen(&mut self, listens: bool) -> Result<()>;
    fn is_hidden(&self) -> bool;
    /// Hides it from all other programs, or shows it again. Nothing changes while a finger or a key
    /// is down, since they would see half a touch. To show it can take tens of milliseconds.
    fn set_hidden(&mut self, is_hidden: bool) -> Result<()>;
}

impl InputInfo {
    pub fn title(&self) -> String {
        format!("input device \"{}\" ({})", self.name, self.node.display())
    }

    /// `wanted` is a name, or a path whose links have been followed.
    fn is(&self, wanted: &str) -> bool {
        self.name.trim().eq_ignore_ascii_case(wanted) || self.node.as_os_str() == wanted
    }
}

/// The devices that `names` stand for, and an error for each name that has none. With no names,
/// they are the default ones.
pub fn choose<'a>(
    all: &'a [InputInfo],
    names: Option<&[Text]>,
) -> (Vec<&'a InputInfo>, Vec<DeviceError>) {
    let Some(names) = names else {
        let chosen: Vec<_> = all.iter().filter(|it| it.is_default).collect();
        let none = DeviceError::missing("a touchscreen, a keyboard or a mouse", "there is none")
            .fix("name the devices as `inputs` in [panel.idle], or write inputs = []");
        let missing = Vec::from_iter(chosen.is_empty().then_some(none));
        return (chosen, missing);
    };
    let mut chosen = Vec::new();
    let mut missing = Vec::new();
    for name in names {
        let wanted = match std::fs::canonicalize(&**name) {
            Ok(node) if name.starts_with('/') => node.to_string_lossy().into_owned(),
            _ => name.to_string(),
        };
        let before = chosen.len();
        chosen.extend(all.iter().filter(|it| it.is(&wanted)));
        if chosen.len() == before {
            let fix = match closest(name, all.iter().map(|it| &*it.name)) {
                Some(other) => format!("inputs = [\"{other}\"]"),
                None => "`panelctl doctor` lists the input devices".into(),
            };
            let device = format!("input device \"{name}\"");
            missing.push(DeviceError::missing(device, "it is not there").fix(fix));
        }
    }
    (chosen, missing)
}
