//! Finds the input devices in sysfs, and opens none.

use crate::input_device::InputInfo;
use crate::{file_name, linux};
use std::path::{Path, PathBuf};

const CLASS: &str = "/sys/class/input";
const KEY_ESC: usize = 1;
const KEY_D: usize = 32;
const KEY_ENTER: usize = 28;
const BTN_LEFT: usize = 0x110;
const BTN_TOUCH: usize = 0x14a;
const ABS_MT_POSITION_X: usize = 0x35;

pub fn nodes() -> Vec<PathBuf> {
    let entries = linux::list(Path::new(CLASS)).unwrap_or_default();
    let names = entries.iter().map(|it| file_name(it));
    let events = names.filter(|name| name.starts_with("event"));
    events
        .map(|name| Path::new("/dev/input").join(name))
        .collect()
}

pub fn all() -> Vec<InputInfo> {
    let describe = |node: PathBuf| {
        let folder = Path::new(CLASS).join(file_name(&node)).join("device");
        let read = |name| {
            let bytes = std::fs::read(folder.join(name)).unwrap_or_default();
            String::from_utf8_lossy(&bytes).trim().to_owned()
        };
        InputInfo {
            name: read("name").into(),
            is_default: is_default(&read("capabilities/key"), &read("capabilities/abs")),
            node,
        }
    };
    nodes().into_iter().map(describe).collect()
}

/// A bitmap is in hex, in words of the reader's `long` and with the highest first.
fn has_bit(bitmap: &str, bit: usize) -> bool {
    const WORD: usize = libc::c_ulong::BITS as usize;
    let word = bitmap.rsplit(' ').nth(bit / WORD).unwrap_or_default();
    u64::from_str_radix(word, 16).is_ok_and(|word| word >> (bit % WORD) & 1 == 1)
}

/// A keyboard is one with a letter, Enter or Escape, which includes keypads and remote controls.
fn is_default(keys: &str, axes: &str) -> bool {
    let has_key = |key| has_bit(keys, key);
    [KEY_ESC, KEY_D, KEY_ENTER, BTN_LEFT, BTN_TOUCH]
        .into_iter()
        .any(has_key)
        || has_bit(axes, ABS_MT_POSITION_X)
}

#[cfg(all(test, target_pointer_width = "64"))]
#[test]
fn buttons_and_sensors_are_no_default_input() {
    for (device, keys, axes, expected) in [
        ("touchscreen", "400 0 0 0 0 0", "3", true),
        ("multi-touch alone", "0", "260800000000000", true),
        (
            "keyboard",
            "402000000 3803078f800d001 feffffdfffefffff fffffffffffffffe",
            "0",
            true,
        ),
        ("mouse", "70000 0 0 0 0", "0", true),
        ("power button", "10000000000000 0", "0", false),
        ("accelerometer", "0", "7", false),
        ("gone", "", "", false),
    ] {
        assert_eq!(is_default(keys, axes), expected, "{device}");
    }
}
