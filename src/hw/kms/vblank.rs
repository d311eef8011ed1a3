//! The CRTC sequence calls, which the `drm` crate lacks. Neither needs master.
#![allow(unsafe_code)]

use super::card::Card;
use crate::hw::linux::from_monotonic;
use crate::policy::clock_check::Vblank;
use drm::control::crtc;
use drm_ffi::{
    DRM_CRTC_SEQUENCE_RELATIVE, DRM_IOCTL_BASE, drm_crtc_get_sequence, drm_crtc_queue_sequence,
};
use std::{io::Read, os::fd::AsRawFd, time::Duration};

nix::ioctl_readwrite!(get_sequence, DRM_IOCTL_BASE, 0x3b, drm_crtc_get_sequence);
nix::ioctl_readwrite!(
    queue_sequence,
    DRM_IOCTL_BASE,
    0x3c,
    drm_crtc_queue_sequence
);

/// The last vblank; `None` if the CRTC is off or the driver has none.
pub fn last(card: &Card, crtc: crtc::Handle) -> Option<Vblank> {
    let mut call = drm_crtc_get_sequence {
        crtc_id: crtc.into(),
        ..Default::default()
    };
    // SAFETY: the descriptor is open, and `call` is the structure that this ioctl reads and writes.
    unsafe { get_sequence(card.file.as_raw_fd(), &mut call) }.ok()?;
    let nanos = u64::try_from(call.sequence_ns)
        .ok()
        .filter(|nanos| *nanos > 0)?;
    Some(Vblank {
        count: call.sequence,
        at: from_monotonic(Duration::from_nanos(nanos)),
    })
}

/// Asks for an event centuries ahead. The kernel sends it at once when anyone stops or
/// retimes the CRTC, which is how another program's changes are followed without polling.
pub fn arm(card: &Card, crtc: crtc::Handle, token: u64) -> bool {
    let (crtc_id, flags) = (crtc.into(), DRM_CRTC_SEQUENCE_RELATIVE);
    let mut call = drm_crtc_queue_sequence {
        crtc_id,
        flags,
        sequence: 1 << 40,
        user_data: token,
    };
    // SAFETY: the descriptor is open, and `call` is the structure that this ioctl reads and writes.
    unsafe { queue_sequence(card.file.as_raw_fd(), &mut call) }.is_ok()
}

/// The tokens of the events that have come. No other kind of event is asked for on this descriptor.
pub fn fired(card: &Card) -> Vec<u64> {
    const EVENT: usize = size_of::<drm_ffi::drm_event_crtc_sequence>();
    const TOKEN_AT: usize = std::mem::offset_of!(drm_ffi::drm_event_crtc_sequence, user_data);
    let (mut tokens, mut buffer) = (Vec::new(), [0; 8 * EVENT]);
    while let Ok(length @ 1..) = (&card.file).read(&mut buffer) {
        let events = buffer[..length].as_chunks::<EVENT>().0.iter();
        tokens.extend(events.filter_map(|event| {
            event[TOKEN_AT..]
                .first_chunk()
                .copied()
                .map(u64::from_ne_bytes)
        }));
    }
    tokens
}
