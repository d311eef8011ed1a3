//! The DRM calls that are made on a program's behalf, in forms that the `drm` crates lack.

use drm_ffi::{DRM_IOCTL_BASE, drm_mode_atomic, drm_mode_crtc_page_flip};
use nix::errno::Errno;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

nix::ioctl_readwrite!(atomic, DRM_IOCTL_BASE, 0xbc, drm_mode_atomic);
nix::ioctl_readwrite!(page_flip, DRM_IOCTL_BASE, 0xb0, drm_mode_crtc_page_flip);
nix::ioctl_readwrite!(closefb, DRM_IOCTL_BASE, 0xd0, [u32; 2]);

/// One property of one object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub object: u32,
    pub property: u32,
    pub value: u64,
}

/// An atomic commit. Returns the fence that the kernel made for each of `out_fences`.
///
/// The values of `out_fences` are not used. No other assignment may be to a property that takes a pointer.
pub fn commit(
    card: BorrowedFd,
    assignments: &[Assignment],
    out_fences: &[Assignment],
    flags: u32,
    user_data: u64,
) -> Result<Vec<Option<OwnedFd>>, Errno> {
    let mut fences = vec![-1_i32; out_fences.len()];
    let all = assignments.iter().chain(out_fences);
    let objects: Vec<u32> = all.clone().map(|it| it.object).collect();
    let properties: Vec<u32> = all.map(|it| it.property).collect();
    let mut values: Vec<u64> = assignments.iter().map(|it| it.value).collect();
    values.extend(fences.iter_mut().map(|fence| &raw mut *fence as u64));
    let counts = vec![1_u32; objects.len()];
    let mut call = drm_mode_atomic {
        flags,
        count_objs: objects.len() as u32,
        objs_ptr: objects.as_ptr() as u64,
        count_props_ptr: counts.as_ptr() as u64,
        props_ptr: properties.as_ptr() as u64,
        prop_values_ptr: values.as_ptr() as u64,
        reserved: 0,
        user_data,
    };
    // SAFETY: the four arrays have `count_objs` entries each, and they and `fences` outlive the call.
    unsafe { atomic(card.as_raw_fd(), &mut call) }?;
    // SAFETY: the kernel has just made each of these descriptors, and nothing else owns it.
    let own = |fd: i32| (fd >= 0).then(|| unsafe { OwnedFd::from_raw_fd(fd) });
    Ok(fences.into_iter().map(own).collect())
}

pub fn flip(card: BorrowedFd, mut call: drm_mode_crtc_page_flip) -> Result<(), Errno> {
    // SAFETY: `call` is the structure that this request reads, and it holds no pointer.
    unsafe { page_flip(card.as_raw_fd(), &mut call) }.map(drop)
}

/// Gives a framebuffer up and leaves it on the screen. It needs Linux 6.8.
pub fn close_framebuffer(card: BorrowedFd, framebuffer: u32) -> Result<(), Errno> {
    // SAFETY: `struct drm_mode_closefb` is the id and a word of padding.
    unsafe { closefb(card.as_raw_fd(), &mut [framebuffer, 0]) }.map(drop)
}

/// A second master's file for these objects. The lease ends when it is closed.
pub fn lease(card: BorrowedFd, objects: &[u32]) -> std::io::Result<OwnedFd> {
    let lease = drm_ffi::mode::create_lease(card, objects, libc::O_CLOEXEC as u32)?;
    // SAFETY: the kernel has just made this descriptor, and nothing else owns it.
    Ok(unsafe { OwnedFd::from_raw_fd(lease.fd as i32) })
}
