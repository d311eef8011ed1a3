//! The CRTC sequence calls, which the `drm` crate lacks. None needs master.
#![allow(unsafe_code)]

use super::card::Card;
use crate::linux::{from_monotonic, now, realtime};
use drm::control::crtc;
use drm_ffi::{
    DRM_CRTC_SEQUENCE_RELATIVE, DRM_IOCTL_BASE, drm_crtc_get_sequence, drm_crtc_queue_sequence,
    drm_event_crtc_sequence,
};
use nix::poll::{PollFd, PollFlags, poll};
use panelctl_core::moment::Moment;
use panelctl_core::policy::clock_check::Vblank;
use std::{
    io::Read,
    mem::offset_of,
    os::fd::{AsFd, AsRawFd},
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    thread,
    time::Duration,
};

nix::ioctl_readwrite!(get_sequence, DRM_IOCTL_BASE, 0x3b, drm_crtc_get_sequence);
nix::ioctl_readwrite!(
    queue_sequence,
    DRM_IOCTL_BASE,
    0x3c,
    drm_crtc_queue_sequence
);

// The kernel's layouts, which are the same on 32-bit and 64-bit machines.
const _: () = assert!(size_of::<drm_crtc_get_sequence>() == 24);
const _: () = assert!(size_of::<drm_crtc_queue_sequence>() == 24);
const _: () = assert!(size_of::<drm_event_crtc_sequence>() == 32);

fn sequence(card: &Card, crtc: crtc::Handle) -> Option<drm_crtc_get_sequence> {
    let mut call = drm_crtc_get_sequence {
        crtc_id: crtc.into(),
        ..Default::default()
    };
    // SAFETY: the descriptor is open, and `call` is the structure that this ioctl reads and writes.
    unsafe { get_sequence(card.file.as_raw_fd(), &mut call) }.ok()?;
    Some(call)
}

/// False if the CRTC is off or the driver has no vblank.
pub fn exists(card: &Card, crtc: crtc::Handle) -> bool {
    sequence(card, crtc).is_some()
}

/// The last vblank; `None` if the CRTC is off or the driver has none.
pub fn last(card: &Card, crtc: crtc::Handle) -> Option<Vblank> {
    let call = sequence(card, crtc)?;
    let nanos = u64::try_from(call.sequence_ns)
        .ok()
        .filter(|nanos| *nanos > 0)?;
    Some(Vblank {
        count: call.sequence,
        at: from_monotonic(Duration::from_nanos(nanos)),
    })
}

/// Asks for an event some frames ahead, and returns that frame's number. The kernel sends the event
/// early when anyone stops or retimes the CRTC. It fails while the CRTC is off, and never blocks.
pub fn queue(card: &Card, crtc: crtc::Handle, frames: u64, token: u64) -> Option<u64> {
    let mut call = drm_crtc_queue_sequence {
        crtc_id: crtc.into(),
        flags: DRM_CRTC_SEQUENCE_RELATIVE,
        sequence: frames,
        user_data: token,
    };
    // SAFETY: the descriptor is open, and `call` is the structure that this ioctl reads and writes.
    unsafe { queue_sequence(card.file.as_raw_fd(), &mut call) }.ok()?;
    Some(call.sequence)
}

pub struct Event {
    pub token: u64,
    /// The frame at which it was sent.
    pub frame: u64,
}

/// The events that have come. No other kind of event is asked for on a descriptor.
pub fn read_events(card: &Card) -> Vec<Event> {
    const SIZE: usize = size_of::<drm_event_crtc_sequence>();
    let mut events = Vec::new();
    let mut buffer = [0; 8 * SIZE];
    while let Ok(length @ 1..) = (&card.file).read(&mut buffer) {
        for bytes in buffer[..length].as_chunks::<SIZE>().0 {
            let word = |at: usize| u64::from_ne_bytes(bytes.as_chunks().0[at / 8]);
            events.push(Event {
                token: word(offset_of!(drm_event_crtc_sequence, user_data)),
                frame: word(offset_of!(drm_event_crtc_sequence, sequence)),
            });
        }
    }
    events
}

/// Makes a commit that starts these CRTCs, and also returns when all of them had sent their first frame.
///
/// The commit can go on for long after that, while a panel driver or a backlight sleeps in it. It
/// holds the CRTCs' locks meanwhile, so a second thread asks for an event, which takes no lock.
pub fn first_during<T>(
    card: &Card,
    crtcs: &[crtc::Handle],
    commit: impl FnOnce() -> T,
) -> (T, Option<Moment>) {
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let waiter = thread::Builder::new()
            .name("vblank".into())
            .stack_size(64 * 1024)
            .spawn_scoped(scope, || wait_for_first(card, crtcs, &is_over));
        let outcome = commit();
        is_over.store(true, SeqCst);
        let first = waiter.ok().and_then(|waiter| waiter.join().ok()).flatten();
        (outcome, first)
    })
}

fn wait_for_first(card: &Card, crtcs: &[crtc::Handle], is_over: &AtomicBool) -> Option<Moment> {
    const POLL_MS: u8 = 1;
    // Priorities are a best effort; the loop has said so if there are none.
    let _ = realtime::set_priority(realtime::WORKER_PRIORITY);
    // No earlier call has used this token, so none of its events can be taken for one of these.
    let token = now().0.as_nanos() as u64;
    let mut still_off = crtcs.to_vec();
    let mut awaited = crtcs.len();
    while !is_over.load(SeqCst) {
        still_off.retain(|crtc| queue(card, *crtc, 1, token).is_none());
        let _ = poll(&mut [PollFd::new(card.as_fd(), PollFlags::POLLIN)], POLL_MS);
        let events = read_events(card);
        awaited -= events.iter().filter(|event| event.token == token).count();
        if awaited == 0 {
            return Some(now());
        }
    }
    None
}
