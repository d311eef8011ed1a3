//! KMS as a [`Display`]: a worker thread for the calls that block, and the events that say when to look again.

mod buffer;
mod card;
pub mod cli_access;
mod properties;
mod route;
mod topology;
mod vblank;
mod worker;

pub use topology::{CLASS, Place};

use super::display::{Display, Job, JobError, Notice, Outcome};
use super::linux::{
    Waker,
    fdstore::{FdStore, Stored},
    now, realtime,
};
use super::{DeviceError, Result};
use crate::hw::address::DisplayAddress;
use card::{Card, Node};
use drm::control::{Device, crtc};
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use std::{
    fs::File,
    io,
    os::unix::fs::MetadataExt,
    sync::atomic::{AtomicU64, Ordering::SeqCst},
    sync::{Arc, mpsc},
    thread,
};
use worker::Worker;

/// The key under which systemd stores a panel's card.
pub fn store_key(panel: &DisplayAddress) -> String {
    format!("card of {}", panel.panel)
}

/// The descriptor that hears of changes to the running video.
struct Watch {
    card: Card,
    /// The token of the events that still count; 0 if none does.
    armed: AtomicU64,
    tokens: AtomicU64,
}

impl Watch {
    fn arm(&self, crtcs: &[crtc::Handle]) -> bool {
        if self.armed.load(SeqCst) == 0 && !crtcs.is_empty() {
            let token = self.tokens.fetch_add(1, SeqCst) + 1;
            self.armed.store(token, SeqCst);
            if !crtcs
                .iter()
                .all(|crtc| vblank::arm(&self.card, *crtc, token))
            {
                self.disarm();
            }
        }
        self.armed.load(SeqCst) != 0
    }

    fn disarm(&self) {
        self.armed.store(0, SeqCst);
    }

    fn has_fired(&self) -> bool {
        vblank::fired(&self.card).into_iter().any(|token| {
            self.armed
                .compare_exchange(token, 0, SeqCst, SeqCst)
                .is_ok()
        })
    }
}

/// Tells when another program opens or closes the card.
struct Door {
    inotify: Inotify,
    node: Arc<Node>,
    /// The opens that were seen or written off, on the scale of [`Node::own_opens`].
    seen: u64,
}

impl Door {
    fn new(node: Arc<Node>) -> io::Result<Self> {
        let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
        // Both kinds of close are asked for, since inotify merges opens with nothing between them.
        inotify.add_watch(&node.path, AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE)?;
        Ok(Self {
            inotify,
            seen: node.own_opens()[0],
            node,
        })
    }

    fn was_used(&mut self) -> bool {
        let ([_, finished], mut was_closed) = (self.node.own_opens(), false);
        while let Ok(events) = self.inotify.read_events() {
            self.seen += events
                .iter()
                .filter(|event| event.mask.contains(AddWatchFlags::IN_OPEN))
                .count() as u64;
            was_closed |= events.iter().any(|it| {
                it.mask
                    .intersects(AddWatchFlags::IN_CLOSE_WRITE | AddWatchFlags::IN_Q_OVERFLOW)
            });
        }
        let [begun, _] = self.node.own_opens();
        let was_opened = self.seen > begun;
        self.seen = self.seen.clamp(finished, begun);
        was_opened || was_closed
    }
}

pub struct KmsDisplay {
    jobs: mpsc::Sender<Job>,
    outcomes: mpsc::Receiver<Result<Outcome, JobError>>,
    watch: Arc<Watch>,
    door: Door,
    _stored: Stored,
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
        let (node, key) = (places[0].node(), store_key(config));
        let device = node.path.metadata()?.rdev();
        let is_this_card = |card: &Card| {
            card.file.metadata().is_ok_and(|it| it.rdev() == device)
                && card.resource_handles().is_ok()
        };
        let inherited = store
            .take(&key)
            .map(|(fd, stored)| (Card::new(File::from(fd)), stored));
        let (keeper, stored) = match inherited.filter(|(card, _)| is_this_card(card)) {
            Some(inherited) => inherited,
            None => node
                .open_passive(true)
                .map(|card| (store.keep(&key, &card), card))
                .map(|it| (it.1, it.0))?,
        };
        let watch = Arc::new(Watch {
            card: node.open_passive(false)?,
            armed: 0.into(),
            tokens: 0.into(),
        });
        let (door, bell) = (
            Door::new(node)?,
            EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?,
        );
        waker
            .watch(&watch.card)
            .and(waker.watch(&door.inotify))
            .and(waker.watch(&bell))?;

        let ((jobs, inbox), (outbox, outcomes)) = (mpsc::channel(), mpsc::channel());
        let mut worker = Worker::new(places, keeper, watch.clone(), config.splash.clone());
        // Walking the device tree takes time, and a single named profile leaves nothing to choose.
        if config.is_named {
            worker.compatible = Some(Vec::new());
        }
        thread::Builder::new()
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
            })?;
        Ok(Self {
            jobs,
            outcomes,
            watch,
            door,
            _stored: stored,
        })
    }
}

impl Display for KmsDisplay {
    fn submit(&mut self, job: Job) {
        // The worker lives as long as this sender does.
        let _ = self.jobs.send(job);
    }

    fn notices(&mut self) -> Vec<Notice> {
        // Read first and reported last: it may undo what a job has just done, never the other way.
        let interrupted = self.watch.has_fired().then(|| Notice::Interrupted(now()));
        let done = self.outcomes.try_iter().map(Notice::Done);
        done.chain(interrupted)
            .chain(self.door.was_used().then_some(Notice::Visited))
            .collect()
    }
}
