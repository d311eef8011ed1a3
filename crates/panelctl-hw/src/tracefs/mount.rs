//! Reaches tracefs and debugfs, also where the system has not mounted them.

use crate::linux::new_fd;
use libc::syscall;
use nix::errno::Errno;
use std::{
    ffi::CString,
    fs, io,
    os::fd::{AsRawFd, OwnedFd},
    path::{Path, PathBuf},
    ptr,
};

// From linux/mount.h.
const FSOPEN_CLOEXEC: libc::c_uint = 1;
const FSMOUNT_CLOEXEC: libc::c_uint = 1;
const FSCONFIG_CMD_CREATE: libc::c_uint = 6;

pub struct Mount {
    path: PathBuf,
    /// A mount that is attached to no folder. It ends when this closes.
    _detached: Option<OwnedFd>,
}

impl Mount {
    /// The first of the `usual` folders that holds `marker`, or else a mount for this process alone.
    /// ENODEV means that the kernel has no such file system.
    pub fn find(file_system: &str, usual: &[&str], marker: &str) -> io::Result<Self> {
        for folder in usual.iter().map(Path::new) {
            if fs::metadata(folder.join(marker)).is_ok() {
                return Ok(Self::at(folder));
            }
        }
        let mount = mount_detached(file_system)?;
        Ok(Self {
            path: format!("/proc/self/fd/{}", mount.as_raw_fd()).into(),
            _detached: Some(mount),
        })
    }

    pub(super) fn at(folder: &Path) -> Self {
        Self {
            path: folder.into(),
            _detached: None,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

#[allow(unsafe_code)]
fn mount_detached(file_system: &str) -> io::Result<OwnedFd> {
    let name = CString::new(file_system)?;

    let none = ptr::null::<libc::c_char>();
    // SAFETY: `name` outlives the call that reads it, and FSCONFIG_CMD_CREATE takes null pointers.
    // fsopen and fsmount each return a new descriptor, which nothing else owns.
    unsafe {
        let context = new_fd(syscall(libc::SYS_fsopen, name.as_ptr(), FSOPEN_CLOEXEC))?;
        let fd = context.as_raw_fd();
        let created = syscall(libc::SYS_fsconfig, fd, FSCONFIG_CMD_CREATE, none, none, 0);
        Errno::result(created)?;
        Ok(new_fd(syscall(libc::SYS_fsmount, fd, FSMOUNT_CLOEXEC, 0))?)
    }
}
