//! KMS as a [`Display`]: a worker thread for the calls that block, and the events that say when to look again.
//!
//! `place` finds a panel's connectors and `topology` reads them. `route` picks a CRTC and a plane for
//! each, and `worker` commits, as DRM master only for the length of a job (`card`). `watch` and
//! `visitors` notice what other programs do, and `console_gate` decides when the kernel's `console` may act.

mod buffer;
mod card;
mod claims;
pub mod cli_access;
mod console;
mod console_gate;
mod console_users;
mod place;
mod properties;
mod route;
mod topology;
mod vblank;
mod visitors;
mod watch;
mod worker;

pub use card::Card;
pub use console::FBDEV_EMULATION;
pub use console::{Console, NoRestore};
pub use place::{CLASS, Place};
pub use properties::{from_kernel, to_kernel};

use super::display::{Display, Job, JobError, Notice, Outcome};
use super::linux::{
    Waker,
    fdstore::{FdStore, Stored},
    now, realtime,
};
use super::{DeviceError, Result};
use crate::address::DisplayAddress;
use console_gate::ConsoleGate;
use console_users::ConsoleUsers;
use drm::control::Device;
use nix::sys::eventfd::{EfdFlags, EventFd};
use std::{
    fs::File,
    io,
    os::unix::fs::MetadataExt,
    sync::{Arc, mpsc},
    thread,
};
use visitors::Visitors;
use watch::Watch;
use worker::Worker;

/// The key under which systemd stores a panel's card.
pub fn store_key(panel: &DisplayAddress) -> String {
    format!("card of {}", panel.panel)
}

pub struct KmsDisplay {
    /// The way to the worker, and its thread. `None` only while this is dropped.
    worker: Option<(mpsc::Sender<Job>, thread::JoinHandle<bool>)>,
    outcomes: mpsc::Receiver<Result<Outcome, JobError>>,
    watch: Arc<Watch>,
    visitors: Visitors,
    console_users: Arc<ConsoleUsers>,
    _stored: Stored,
    /// The last field, so that it outlasts every descriptor of the card.
    closing: Closing,
}

#[derive(Default)]
struct Closing(Option<NoRestore>);

impl Drop for Closing {
    fn drop(&mut self) {
        if let Some(no_restore) = self.0.take() {
            no_restore.end_after_systemd();
        }
    }
}

impl Drop for KmsDisplay {
    fn drop(&mut self) {
        let Some((jobs, thread)) = self.worker.take() else {
            return;
        };
        drop(jobs);
        if thread.join().unwrap_or(false) {
            self.closing.0 = NoRestore::begin();
        }
    }
}

impl KmsDisplay {
    pub fn open(waker: &Waker, store: &FdStore, config: &DisplayAddress) -> Result<Self> {
        let places = Place::find(config)?;
        let path = places[0].card.clone();
        Self::start(waker, store, config, places)
            .map_err(|cause| DeviceError::new("open", path.display(), cause))
    }

    fn start(
        waker: &Waker,
        store: &FdStore,
        config: &DisplayAddress,
        places: Vec<Place>,
    ) -> io::Result<Self> {
        let node = places[0].node();
        let key = store_key(config);
        let device = node.path.metadata()?.rdev();
        let is_this_card = |card: &Card| {
            card.file.metadata().is_ok_and(|it| it.rdev() == device)
                && card.resource_handles().is_ok()
        };
        let inherited = store
            .take(&key)
            .map(|(fd, stored)| (Card::new(File::from(fd)), stored));
        let inherited = inherited.filter(|(card, _)| is_this_card(card));
        let is_restart = inherited.is_some();
        let (keeper, stored) = match inherited {
            Some(inherited) => inherited,
            None => {
                let card = node.open_passive(true)?;
                let stored = store.keep(&key, &card);
                (card, stored)
            }
        };
        let watch = Watch::new(node.open_passive(false)?, is_restart);
        let watch = Arc::new(watch);
        let visitors = Visitors::new(node)?;
        let bell = EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?;
        waker.watch(&watch.card)?;
        waker.watch(&visitors.inotify)?;
        waker.watch(&bell)?;
        let console_users = Arc::new(ConsoleUsers::new()?);
        waker.watch(&console_users.inotify)?;

        let (jobs, inbox) = mpsc::channel();
        let (outbox, outcomes) = mpsc::channel();
        let console = ConsoleGate::new(&places, console_users.clone());
        let mut worker = Worker::new(places, keeper, watch.clone(), console, config);
        let thread = thread::Builder::new()
            .name("display".into())
            .stack_size(256 * 1024)
            .spawn(move || {
                // Priorities are a best effort; the loop has said so if there are none.
                let _ = realtime::set_priority(realtime::WORKER_PRIORITY);
                // Each write is an edge for epoll, so the count is never read.
                while inbox
                    .recv()
                    .is_ok_and(|job| outbox.send(worker.run(job)).is_ok())
                    && bell.write(1).is_ok()
                {}
                worker.finish()
            })?;
        Ok(Self {
            worker: Some((jobs, thread)),
            outcomes,
            watch,
            visitors,
            console_users,
            _stored: stored,
            closing: Closing::default(),
        })
    }
}

impl Display for KmsDisplay {
    fn submit(&mut self, job: Job) {
        // The worker lives as long as this sender does.
        if let Some((jobs, _)) = &self.worker {
            let _ = jobs.send(job);
        }
    }

    fn notices(&mut self) -> Vec<Notice> {
        let visits = self.visitors.read();
        // Read first and reported last: it may undo what a job has just done, never the other way.
        let is_interrupted = self.watch.is_interrupted(visits, now());
        let mut notices: Vec<_> = self.outcomes.try_iter().map(Notice::Done).collect();
        if is_interrupted {
            notices.push(Notice::Interrupted(now()));
        }
        if self.console_users.read() || visits.opens > 0 || visits.has_writer_left {
            notices.push(Notice::Visited);
        }
        notices
    }
}
