//! A multi-touch screen behind uinput, with one unit for each pixel.
#![allow(unsafe_code)]

use super::{sh, wait_until};
use std::{fs::File, io::Write, os::fd::AsRawFd, path::Path};

const EV_KEY: u16 = 1;
const EV_ABS: u16 = 3;
const BTN_TOUCH: u16 = 0x14a;
const INPUT_PROP_DIRECT: u16 = 1;
const X: u16 = 0;
const Y: u16 = 1;
const SLOT: u16 = 0x2f;
const MT_X: u16 = 0x35;
const MT_Y: u16 = 0x36;
const TRACKING_ID: u16 = 0x39;

nix::ioctl_none!(create, b'U', 1);
nix::ioctl_write_int!(add_type, b'U', 100);
nix::ioctl_write_int!(add_key, b'U', 101);
nix::ioctl_write_int!(add_axis, b'U', 103);
nix::ioctl_write_int!(add_property, b'U', 110);

pub struct Touchscreen {
    file: File,
    touches: i32,
    pub node: String,
}

impl Touchscreen {
    pub const NAME: &str = "Lab Touchscreen";

    pub fn plug() -> Self {
        let mut file = File::options().write(true).open("/dev/uinput").unwrap();
        let axes = [
            (X, 1919),
            (Y, 1079),
            (SLOT, 4),
            (MT_X, 1919),
            (MT_Y, 1079),
            (TRACKING_ID, 65535),
        ];
        // `struct uinput_user_dev`: the name, 12 bytes of ids, and each axis's maximum first of four tables.
        let mut description = [0; 92 + 4 * 64 * 4];
        description[..Self::NAME.len()].copy_from_slice(Self::NAME.as_bytes());
        for (axis, most) in axes {
            description[92 + 4 * usize::from(axis)..][..4].copy_from_slice(&i32::to_ne_bytes(most));
        }
        file.write_all(&description).unwrap();
        let fd = file.as_raw_fd();
        // SAFETY: none of the calls takes a pointer.
        unsafe {
            add_type(fd, EV_KEY.into()).unwrap();
            add_type(fd, EV_ABS.into()).unwrap();
            add_key(fd, BTN_TOUCH.into()).unwrap();
            add_property(fd, INPUT_PROP_DIRECT.into()).unwrap();
            for (axis, _) in axes {
                add_axis(fd, axis.into()).unwrap();
            }
            create(fd).unwrap();
        }
        let event = sh("basename /sys/devices/virtual/input/input*/event*");
        let node = format!("/dev/input/{}", event.trim());
        wait_until("its node is there", || Path::new(&node).exists());
        Self {
            file,
            touches: 0,
            node,
        }
    }

    fn report(&mut self, events: &[(u16, u16, i32)]) {
        let mut bytes = Vec::new();
        for (kind, code, value) in events.iter().chain(&[(0, 0, 0)]) {
            bytes.extend([0; 16]);
            bytes.extend([kind.to_ne_bytes(), code.to_ne_bytes()].as_flattened());
            bytes.extend(value.to_ne_bytes());
        }
        self.file.write_all(&bytes).unwrap();
    }

    pub fn down(&mut self, [x, y]: [i32; 2]) {
        self.touches += 1;
        self.report(&[
            (EV_ABS, SLOT, 0),
            (EV_ABS, TRACKING_ID, self.touches),
            (EV_ABS, MT_X, x),
            (EV_ABS, MT_Y, y),
            (EV_KEY, BTN_TOUCH, 1),
            (EV_ABS, X, x),
            (EV_ABS, Y, y),
        ]);
    }

    pub fn up(&mut self) {
        self.report(&[(EV_ABS, TRACKING_ID, -1), (EV_KEY, BTN_TOUCH, 0)]);
    }

    pub fn tap(&mut self, at: [i32; 2], ms: u64) {
        self.down(at);
        super::sleep(ms);
        self.up();
    }
}
