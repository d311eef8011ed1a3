//! The frame-buffer calls that are made on a program's behalf.

use crate::{file_name, linux};
use nix::errno::Errno;
use nix::sys::stat::{fstat, major, minor};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::path::Path;

pub const GET_VSCREENINFO: u16 = 0x4600;
pub const PUT_VSCREENINFO: u16 = 0x4601;
pub const PAN_DISPLAY: u16 = 0x4606;
pub const BLANK: u16 = 0x4611;
pub const WAIT_FOR_VSYNC: u16 = 0x4620;

/// `struct fb_var_screeninfo`, which is the same on every architecture.
#[derive(Clone, Copy)]
#[repr(C, align(4))]
pub struct ScreenInfo(pub [u8; 160]);

nix::ioctl_readwrite_bad!(put_screen_info, PUT_VSCREENINFO, ScreenInfo);
nix::ioctl_readwrite_bad!(pan_display, PAN_DISPLAY, ScreenInfo);

/// The number of the card whose console this file is. `None` for any other file.
pub fn card_of(file: BorrowedFd) -> Option<u32> {
    const FB_MAJOR: u64 = 29;
    let node = fstat(file).ok()?;
    if major(node.st_rdev) != FB_MAJOR || node.st_mode & libc::S_IFMT != libc::S_IFCHR {
        return None;
    }
    let folder = format!("/sys/class/graphics/fb{}/device/drm", minor(node.st_rdev));
    let nodes = linux::list(Path::new(&folder)).ok()?;
    nodes
        .iter()
        .find_map(|it| file_name(it).strip_prefix("card")?.parse().ok())
}

impl ScreenInfo {
    pub fn put(mut self, file: BorrowedFd) -> Result<(), Errno> {
        // SAFETY: `self` is the structure that this request reads and writes, and it holds no pointer.
        unsafe { put_screen_info(file.as_raw_fd(), &mut self) }.map(drop)
    }

    /// Whether [`Self::put`] would succeed.
    pub fn test(mut self, file: BorrowedFd) -> Result<(), Errno> {
        const ACTIVATE: std::ops::Range<usize> = 84..88;
        const ACTIVATE_TEST: u32 = 2;
        self.0[ACTIVATE].copy_from_slice(&ACTIVATE_TEST.to_ne_bytes());
        self.put(file)
    }

    pub fn pan(mut self, file: BorrowedFd) -> Result<(), Errno> {
        // SAFETY: `self` is the structure that this request reads and writes, and it holds no pointer.
        unsafe { pan_display(file.as_raw_fd(), &mut self) }.map(drop)
    }
}
