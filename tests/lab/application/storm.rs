//! The client's calls under a fast signal timer, made as libdrm makes them.
#![allow(unsafe_code)]

use drm_ffi::{DRM_IOCTL_BASE, drm_mode_atomic, drm_mode_get_connector, drm_mode_modeinfo};
use nix::errno::Errno;
use nix::sys::signal::{
    SaFlags, SigAction, SigEvent, SigHandler, SigSet, SigevNotify, Signal, sigaction,
};
use nix::sys::timer::{Expiration, Timer, TimerSetTimeFlags};
use nix::time::ClockId;
use std::{
    os::fd::RawFd,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
    time::Duration,
};

nix::ioctl_readwrite!(get_connector, DRM_IOCTL_BASE, 0xa7, drm_mode_get_connector);
nix::ioctl_readwrite!(atomic, DRM_IOCTL_BASE, 0xbc, drm_mode_atomic);

static SIGNALS: AtomicU32 = AtomicU32::new(0);
static CALLS: AtomicU32 = AtomicU32::new(0);

extern "C" fn count_signal(_: i32) {
    SIGNALS.fetch_add(1, Relaxed);
}

/// Signals this thread each millisecond, until it is dropped. SIGALRM restarts a call, and SIGUSR1 fails it with EINTR.
pub fn start_timer(signal: Signal) -> Timer {
    let flags = if signal == Signal::SIGALRM {
        SaFlags::SA_RESTART
    } else {
        SaFlags::empty()
    };
    let action = SigAction::new(SigHandler::Handler(count_signal), flags, SigSet::empty());
    // SAFETY: the handler only counts.
    unsafe { sigaction(signal, &action) }.unwrap();
    let event = SigEvent::new(SigevNotify::SigevThreadId {
        signal,
        thread_id: nix::unistd::gettid().as_raw(),
        si_value: 0,
    });
    let mut timer = Timer::new(ClockId::CLOCK_MONOTONIC, event).unwrap();
    let period = Expiration::Interval(Duration::from_millis(1).into());
    timer.set(period, TimerSetTimeFlags::empty()).unwrap();
    timer
}

/// As `drmIoctl`.
fn call(mut ioctl: impl FnMut() -> nix::Result<i32>) -> nix::Result<i32> {
    CALLS.fetch_add(1, Relaxed);
    loop {
        match ioctl() {
            Err(Errno::EINTR) => {}
            outcome => return outcome,
        }
    }
}

#[derive(Debug, PartialEq)]
struct Connector {
    modes: Vec<drm_mode_modeinfo>,
    properties: Vec<u32>,
    encoders: Vec<u32>,
    /// The first call had room for one mode, and wrote more.
    has_overflowed: bool,
}

/// As `drmModeGetConnector`, or without a probe as `drmModeGetConnectorCurrent`.
fn read_connector(card: RawFd, connector_id: u32, probes: bool) -> nix::Result<Connector> {
    let mut spare = [drm_mode_modeinfo::default(); 64];
    let mut info = drm_mode_get_connector {
        connector_id,
        ..Default::default()
    };
    if !probes {
        info.count_modes = 1;
        info.modes_ptr = spare.as_mut_ptr() as u64;
    }
    // SAFETY: `spare` has more room than any answer takes.
    call(|| unsafe { get_connector(card, &mut info) })?;
    let mut modes = vec![drm_mode_modeinfo::default(); info.count_modes as usize];
    let mut properties = vec![0; info.count_props as usize];
    let mut values = vec![0_u64; info.count_props as usize];
    let mut encoders = vec![0; info.count_encoders as usize];
    info.modes_ptr = modes.as_mut_ptr() as u64;
    info.props_ptr = properties.as_mut_ptr() as u64;
    info.prop_values_ptr = values.as_mut_ptr() as u64;
    info.encoders_ptr = encoders.as_mut_ptr() as u64;
    // SAFETY: each array has the length that `info` gives.
    call(|| unsafe { get_connector(card, &mut info) })?;
    Ok(Connector {
        modes,
        properties,
        encoders,
        has_overflowed: spare[1].clock != 0,
    })
}

/// The ids that the calls name.
#[derive(Clone, Copy)]
pub struct Target {
    pub card: RawFd,
    pub connector: u32,
    pub crtc: u32,
    pub mode_property: u32,
    pub legal_mode: u64,
    pub illegal_mode: u64,
}

impl Target {
    fn test_mode(self, blob: u64) -> nix::Result<i32> {
        let one = 1_u32;
        let mut commit = drm_mode_atomic {
            flags: drm_ffi::DRM_MODE_ATOMIC_TEST_ONLY | drm_ffi::DRM_MODE_ATOMIC_ALLOW_MODESET,
            count_objs: 1,
            objs_ptr: &raw const self.crtc as u64,
            count_props_ptr: &raw const one as u64,
            props_ptr: &raw const self.mode_property as u64,
            prop_values_ptr: &raw const blob as u64,
            ..Default::default()
        };
        // SAFETY: each pointer is to one value, which outlives the call.
        call(|| unsafe { atomic(self.card, &mut commit) })
    }

    fn wrong_answers(self, calls: u32, signal: Signal, right: &Connector) -> usize {
        let _timer = start_timer(signal);
        let mut wrong = 0;
        while CALLS.load(Relaxed) < calls {
            let checks = [
                read_connector(self.card, self.connector, true).as_ref() == Ok(right),
                read_connector(self.card, self.connector, false).as_ref() == Ok(right),
                self.test_mode(self.legal_mode) == Ok(0),
                self.test_mode(self.illegal_mode) == Err(Errno::EINVAL),
            ];
            wrong += checks.iter().filter(|is_right| !**is_right).count();
        }
        wrong
    }

    /// Two threads make this many calls between them. Returns `WRONG CALLS SIGNALS`.
    pub fn storm(self, calls: u32) -> String {
        let right = &read_connector(self.card, self.connector, true).unwrap();
        assert!(right.modes.len() > 1 && !right.has_overflowed, "{right:?}");
        let wrong: usize = std::thread::scope(|scope| {
            let threads = [Signal::SIGALRM, Signal::SIGUSR1]
                .map(|signal| scope.spawn(move || self.wrong_answers(calls, signal, right)));
            threads.map(|thread| thread.join().unwrap()).iter().sum()
        });
        format!("{wrong} {} {}", CALLS.load(Relaxed), SIGNALS.load(Relaxed))
    }
}
