//! The kernel's and udev's device events. They carry no state worth trusting; each only says to read again.

use nix::errno::Errno;
use nix::sys::socket::{
    AddressFamily, NetlinkAddr, SockFlag, SockProtocol, SockType, bind, recvfrom, socket,
};
use std::{
    io,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
};

const KERNEL_GROUP: u32 = 1;
/// udev repeats each event here once it has applied its rules.
const UDEV_GROUP: u32 = 2;
const UDEV_PREFIX: &[u8] = b"libudev\0";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct News {
    pub hotplug: bool,
    /// A card, a PWM or GPIO chip, a backlight, a regulator, an ADC or an input device came or went.
    pub devices: bool,
    /// udev has set the permissions and the links of such a device.
    pub access: bool,
}

pub struct Uevents(OwnedFd);

impl AsFd for Uevents {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Uevents {
    pub fn open() -> io::Result<Self> {
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let socket = socket(
            AddressFamily::Netlink,
            SockType::Datagram,
            flags,
            SockProtocol::NetlinkKObjectUEvent,
        )?;
        bind(
            socket.as_raw_fd(),
            &NetlinkAddr::new(0, KERNEL_GROUP | UDEV_GROUP),
        )?;
        Ok(Self(socket))
    }

    /// Reads a bounded batch, so that a flood cannot make the loop miss a deadline.
    pub fn read(&self) -> News {
        let mut news = News::default();
        let mut buffer = [0; 4096];
        for _ in 0..16 {
            match recvfrom::<NetlinkAddr>(self.0.as_raw_fd(), &mut buffer) {
                // Only the kernel has port 0.
                Ok((length, Some(sender))) if sender.pid() == 0 => news.add(&buffer[..length]),
                Ok((length, _)) => news.add_from_udev(&buffer[..length]),
                Err(Errno::ENOBUFS) => {
                    // Events were lost, so anything may have happened.
                    news.hotplug = true;
                    news.devices = true;
                }
                Err(_) => break,
            }
        }
        news
    }
}

fn field<'a>(event: &'a [u8], key: &str) -> &'a [u8] {
    let mut fields = event.split(|byte| *byte == 0);
    let value = fields.find_map(|field| field.strip_prefix(key.as_bytes()));
    value.unwrap_or_default()
}

impl News {
    /// Its binary header runs into the first field, which is never the subsystem.
    fn add_from_udev(&mut self, event: &[u8]) {
        self.access |= event.starts_with(UDEV_PREFIX)
            && matches!(
                field(event, "SUBSYSTEM="),
                b"drm" | b"graphics" | b"pwm" | b"gpio" | b"backlight" | b"platform"
            );
    }

    fn add(&mut self, event: &[u8]) {
        match (field(event, "SUBSYSTEM="), field(event, "ACTION=")) {
            (b"drm", b"change") => self.hotplug = true,
            (b"drm" | b"pwm" | b"gpio" | b"backlight" | b"regulator", b"add" | b"remove") => {
                self.devices = true
            }
            (b"input" | b"iio", b"add" | b"remove") => self.devices = true,
            // A `regulator-output` device has no class, and an unexported channel only changes its chip.
            (b"platform", b"bind" | b"unbind") | (b"pwm", b"change") => self.devices = true,
            _ => {}
        }
    }
}
