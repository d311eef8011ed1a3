//! The memory and the descriptors of a thread whose call is held. Both need the right to ptrace it.

use crate::linux::new_fd;
use nix::errno::Errno;
use nix::fcntl::{OFlag, open};
use nix::sys::stat::Mode;
use nix::sys::uio::{RemoteIoVec, process_vm_readv, process_vm_writev};
use nix::unistd::{Pid, getpid};
use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::{fs::File, os::unix::fs::FileExt, path::Path};

/// A thread, by its id.
#[derive(Clone, Copy)]
pub struct Caller(pub i32);

/// It becomes readable when the process has ended.
pub fn open_pidfd(process: i32) -> Result<OwnedFd, Errno> {
    // SAFETY: the call takes no pointer, and makes a descriptor.
    unsafe { new_fd(libc::syscall(libc::SYS_pidfd_open, process, 0)) }
}

/// Whether a descriptor of this process and one of `process` come from the same `open`.
pub fn is_same_file(own: BorrowedFd, process: i32, fd: i32) -> Result<bool, Errno> {
    const KCMP_FILE: libc::c_int = 0;
    let indexes = [own.as_raw_fd(), fd].map(|fd| fd as libc::c_ulong);
    // SAFETY: with KCMP_FILE the call takes no pointer.
    let order = unsafe {
        libc::syscall(
            libc::SYS_kcmp,
            getpid().as_raw(),
            process,
            KCMP_FILE,
            indexes[0],
            indexes[1],
        )
    };
    Errno::result(order).map(|order| order == 0)
}

fn remote(address: u64, len: usize) -> Result<[RemoteIoVec; 1], Errno> {
    // GCC sign-extends a 32-bit pointer that is cast to 64 bits, and the kernel drops those bits.
    let sign_extended = |_| isize::try_from(address.cast_signed()).map(isize::cast_unsigned);
    let base = usize::try_from(address)
        .or_else(sign_extended)
        .map_err(|_| Errno::EOVERFLOW)?;
    Ok([RemoteIoVec { base, len }])
}

fn whole(copied: usize, wanted: usize) -> Result<(), Errno> {
    if copied == wanted {
        Ok(())
    } else {
        Err(Errno::EFAULT)
    }
}

/// An error of `/proc/PID/mem`, as `process_vm_readv` would give it.
fn as_copy_error(error: io::Error) -> Errno {
    match error.raw_os_error() {
        Some(libc::EIO | libc::EINVAL) | None => Errno::EFAULT,
        Some(errno) => Errno::from_raw(errno),
    }
}

impl Caller {
    /// For a kernel without `CONFIG_CROSS_MEMORY_ATTACH`, or a sandbox that forbids its calls.
    fn open_memory(self) -> Result<File, Errno> {
        let path = format!("/proc/{}/mem", self.0);
        let file = open(&*path, OFlag::O_RDWR | OFlag::O_CLOEXEC, Mode::empty());
        match file {
            Err(Errno::ENOENT) if Path::new("/proc/self").exists() => Err(Errno::ESRCH),
            file => file.map(File::from),
        }
    }

    pub fn read(self, address: u64, bytes: &mut [u8]) -> Result<(), Errno> {
        let length = bytes.len();
        let from = remote(address, length)?;
        let thread = Pid::from_raw(self.0);
        let copied = match process_vm_readv(thread, &mut [IoSliceMut::new(bytes)], &from) {
            Err(Errno::ENOSYS | Errno::EPERM) => self
                .open_memory()?
                .read_at(bytes, from[0].base as u64)
                .map_err(as_copy_error),
            copied => copied,
        };
        whole(copied?, length)
    }

    /// As two of [`Self::read`], in one system call.
    pub fn read_two(
        self,
        addresses: [u64; 2],
        [first, second]: [&mut [u8]; 2],
    ) -> Result<(), Errno> {
        let length = first.len() + second.len();
        let from = [
            remote(addresses[0], first.len())?,
            remote(addresses[1], second.len())?,
        ];
        let mut to = [IoSliceMut::new(first), IoSliceMut::new(second)];
        match process_vm_readv(Pid::from_raw(self.0), &mut to, from.as_flattened()) {
            Err(Errno::ENOSYS | Errno::EPERM) => {
                self.read(addresses[0], first)?;
                self.read(addresses[1], second)
            }
            copied => whole(copied?, length),
        }
    }

    /// Only [`super::Listener::write_back`] knows whether the thread still expects it.
    pub(super) fn write(self, address: u64, bytes: &[u8]) -> Result<(), Errno> {
        let to = remote(address, bytes.len())?;
        let copied = match process_vm_writev(Pid::from_raw(self.0), &[IoSlice::new(bytes)], &to) {
            Err(Errno::ENOSYS | Errno::EPERM) => self
                .open_memory()?
                .write_at(bytes, to[0].base as u64)
                .map_err(as_copy_error),
            copied => copied,
        };
        whole(copied?, bytes.len())
    }

    /// The id of the thread's process, and its pidfd.
    pub fn process(self) -> Result<(i32, OwnedFd), Errno> {
        // Only a process's first thread has a pidfd.
        if let Ok(pidfd) = open_pidfd(self.0) {
            return Ok((self.0, pidfd));
        }
        let status = std::fs::read(format!("/proc/{}/status", self.0)).map_err(|_| Errno::ESRCH)?;
        let process = String::from_utf8_lossy(&status)
            .lines()
            .find_map(|line| line.strip_prefix("Tgid:")?.trim().parse().ok())
            .ok_or(Errno::ESRCH)?;
        Ok((process, open_pidfd(process)?))
    }

    /// A copy of one of the process's descriptors.
    pub fn take(pidfd: BorrowedFd, fd: i32) -> Result<OwnedFd, Errno> {
        // SAFETY: the call takes no pointer, and makes a descriptor.
        unsafe {
            new_fd(libc::syscall(
                libc::SYS_pidfd_getfd,
                pidfd.as_raw_fd(),
                fd,
                0,
            ))
        }
    }
}
