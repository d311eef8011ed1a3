//! Reads files and devices again and again, each on a thread of its own, and reports what changes.
//!
//! A change lies between the start of the read before it and the end of the read that shows it.

use super::history::SourceId;
use super::sampled_video::Mark;
use super::signals::Level;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Span, millis};
use panelctl_hw::linux::{now, realtime};
use std::{
    io,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
    time::Duration,
};

const PERIOD: Duration = Duration::from_micros(500);
/// A slow read, as of a GPIO expander on I²C, takes at most one part in this many of the time.
const TIME_SHARE: u32 = 20;
/// Above paneld, whose edges are to be timed, and under the kernel's interrupt threads.
const PRIORITY: i32 = realtime::LOOP_PRIORITY + 10;
/// A thread that oversleeps by this much was stopped, as it is for a suspend.
const LONGEST_LATENESS: Duration = millis(500);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Source(SourceId, Level),
    Mark(Mark, bool),
    /// A CRTC by its index, and the count of its frames while its vblank is on.
    Crtc(u32, Option<u32>),
}

pub type Reader = Box<dyn FnMut(&mut Vec<Reading>) -> io::Result<()> + Send>;

/// How closely the samples followed each other.
#[derive(Clone, Copy, Default)]
pub struct Coverage {
    /// The longest pulse that may have fallen between two samples.
    pub longest_gap: Duration,
    pub was_stopped: bool,
}

pub struct Sampler {
    threads: Vec<JoinHandle<Coverage>>,
    is_over: Arc<AtomicBool>,
    changes: mpsc::Receiver<(Reading, Span)>,
}

impl Sampler {
    /// Also returns the first readings.
    pub fn start(readers: Vec<Reader>) -> Result<(Self, Vec<Reading>)> {
        let failed = |error: io::Error| {
            Failure::device(format!("cannot sample the board: {error}"))
                .hint("dmesg may have the cause; or judge a capture with --file")
        };
        let (sender, changes) = mpsc::channel();
        let mut sampler = Self {
            threads: Vec::new(),
            is_over: Arc::default(),
            changes,
        };
        let mut first = Vec::new();
        for read in readers {
            let mut thread = Thread {
                read,
                last: Vec::new(),
                last_read: Span::at(now()),
                is_over: sampler.is_over.clone(),
                changes: sender.clone(),
            };
            (thread.read)(&mut thread.last).map_err(failed)?;
            thread.last_read.after = now();
            first.extend(&thread.last);
            let builder = thread::Builder::new().name("sampler".into());
            sampler
                .threads
                .push(builder.spawn(|| thread.run()).map_err(failed)?);
        }
        Ok((sampler, first))
    }

    /// The changes since the last call.
    pub fn drain(&self) -> Vec<(Reading, Span)> {
        self.changes.try_iter().collect()
    }

    /// Each thread reads once more. Its last changes are still to be drained.
    pub fn stop(&mut self) -> Coverage {
        self.is_over.store(true, SeqCst);
        let each = self.threads.drain(..).flat_map(JoinHandle::join);
        each.fold(Coverage::default(), |all, one| Coverage {
            longest_gap: all.longest_gap.max(one.longest_gap),
            was_stopped: all.was_stopped || one.was_stopped,
        })
    }
}

impl Drop for Sampler {
    fn drop(&mut self) {
        self.stop();
    }
}

struct Thread {
    read: Reader,
    last: Vec<Reading>,
    last_read: Span,
    is_over: Arc<AtomicBool>,
    changes: mpsc::Sender<(Reading, Span)>,
}

impl Thread {
    fn run(mut self) -> Coverage {
        // Without it the spans are wider, and still true.
        let _ = realtime::set_priority(PRIORITY);
        let mut coverage = Coverage::default();
        let mut readings = Vec::new();
        let mut quickest = Duration::MAX;
        let mut period = PERIOD;
        loop {
            let is_last = self.is_over.load(SeqCst);
            let before = now();
            readings.clear();
            let outcome = (self.read)(&mut readings);
            let after = now();
            let span = Span {
                before: self.last_read.before,
                after,
            };
            coverage.longest_gap = coverage.longest_gap.max(after.since(span.before));
            coverage.was_stopped |= before.since(self.last_read.after) > period + LONGEST_LATENESS;
            if outcome.is_ok() {
                for reading in readings.iter().filter(|it| !self.last.contains(it)) {
                    let _ = self.changes.send((*reading, span));
                }
                std::mem::swap(&mut self.last, &mut readings);
                self.last_read = Span { before, after };
                // A read that waits for a lock or for the CPU says nothing of its cost.
                quickest = quickest.min(after.since(before));
                period = PERIOD.max(quickest * TIME_SHARE);
            }
            if is_last {
                return coverage;
            }
            thread::sleep(period.saturating_sub(after.since(before)).max(PERIOD / 2));
        }
    }
}
