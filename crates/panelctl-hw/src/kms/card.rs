//! Opening a card without locking anyone out.
//!
//! The kernel makes whoever opens a card with no master its master. So master is taken by a fresh
//! open for each change and given up by closing: that needs no capability, even after a restart.

use super::claims::Claims;
use drm::{ClientCapability, Device};
use panelctl_core::moment::millis;
use std::{
    collections::BTreeMap,
    fs::File,
    io,
    os::fd::{AsFd, BorrowedFd},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering},
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
};

pub struct Card {
    pub file: File,
    pub is_atomic: bool,
}

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Device for Card {}
impl drm::control::Device for Card {}

impl Card {
    pub fn new(file: File) -> Self {
        let mut card = Self {
            file,
            is_atomic: false,
        };
        card.is_atomic = card
            .set_client_capability(ClientCapability::Atomic, true)
            .is_ok();
        card
    }

    /// Only a master may authenticate a client, and 0 is no client's token. `SET_MASTER` would not do:
    /// without root, kernels before 6.7 refuse it to any thread but the one that opened the card.
    fn is_master(&self) -> io::Result<bool> {
        let Err(error) = drm_ffi::auth::auth_magic_token(self.as_fd(), 0) else {
            return Ok(true);
        };
        match error.raw_os_error() {
            Some(libc::EINVAL) => Ok(true),
            Some(libc::EACCES) => Ok(false),
            _ => Err(error),
        }
    }
}

/// How many calls of one kind this process has made on a card.
#[derive(Clone, Copy)]
pub struct Uses {
    pub begun: u64,
    pub finished: u64,
}

#[derive(Default)]
pub struct UseCounter {
    begun: AtomicU64,
    finished: AtomicU64,
}

impl UseCounter {
    fn count<T>(&self, call: impl FnOnce() -> T) -> T {
        self.begun.fetch_add(1, Ordering::SeqCst);
        let outcome = call();
        self.finished.fetch_add(1, Ordering::SeqCst);
        outcome
    }

    pub fn read(&self) -> Uses {
        Uses {
            finished: self.finished.load(Ordering::SeqCst),
            begun: self.begun.load(Ordering::SeqCst),
        }
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A card's device node, shared by all the panels of this process that are on it.
#[derive(Default)]
pub struct Node {
    pub path: PathBuf,
    master: Mutex<Weak<Card>>,
    /// To tell this process's inotify events from other programs'.
    pub opens: UseCounter,
    pub lease_closes: UseCounter,
    pub claims: Mutex<Claims>,
    /// The connectors of this process's panels, and whether each needs the console suspended.
    pub panels: Mutex<BTreeMap<String, bool>>,
}

impl Node {
    pub fn at(path: &Path) -> Arc<Self> {
        static NODES: Mutex<Vec<Arc<Node>>> = Mutex::new(Vec::new());
        let mut nodes = lock(&NODES);
        if let Some(node) = nodes.iter().find(|node| node.path == path) {
            return node.clone();
        }
        let node = Arc::new(Self {
            path: path.into(),
            ..Self::default()
        });
        nodes.push(node.clone());
        node
    }

    fn open(&self, for_writing: bool) -> io::Result<Card> {
        let mut options = File::options();
        options
            .read(true)
            .write(for_writing)
            .custom_flags(libc::O_NONBLOCK);
        self.opens.count(|| options.open(&self.path)).map(Card::new)
    }

    /// A descriptor that is not master. Mapping a buffer needs one `for_writing`.
    pub(crate) fn open_passive(&self, for_writing: bool) -> io::Result<Card> {
        let _no_lease_meanwhile = lock(&self.master);
        // It fails if another program is master, which is just as good.
        self.open(for_writing)
            .inspect(|card| drop(card.release_master_lock()))
    }

    /// `None` if another program is master. It is opened read-only, so that inotify can tell its
    /// closing from that of a compositor.
    pub(crate) fn lease(self: &Arc<Self>) -> io::Result<Option<Lease>> {
        let mut master = lock(&self.master);
        let card = match master.upgrade() {
            Some(shared) => shared,
            None => {
                let card = self.open(false)?;
                let is_master = card.is_master();
                if !matches!(is_master, Ok(true)) {
                    self.lease_closes.count(|| drop(card));
                    return is_master.map(|_| None);
                }
                Arc::new(card)
            }
        };
        *master = Arc::downgrade(&card);
        Ok(Some(Lease {
            node: self.clone(),
            card: Some(card),
        }))
    }

    /// Makes a call while no panel of this process is master. `None` if one stays master for a second.
    pub(super) fn without_master<T>(&self, call: impl FnOnce() -> T) -> Option<T> {
        for _ in 0..200 {
            let master = lock(&self.master);
            if master.strong_count() == 0 {
                return Some(call());
            }
            drop(master);
            std::thread::sleep(millis(5));
        }
        None
    }
}

/// DRM master, for as long as it lives. Panels on one card share it.
pub struct Lease {
    node: Arc<Node>,
    card: Option<Arc<Card>>,
}

impl Lease {
    pub fn with<T>(&self, call: impl FnOnce(&Card) -> io::Result<T>) -> io::Result<T> {
        self.card
            .as_deref()
            .map_or(Err(io::ErrorKind::NotConnected.into()), call)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // Under the lock, or another panel could open the card while this one is still master.
        let _closing = lock(&self.node.master);
        if let Some(card) = self.card.take().and_then(Arc::into_inner) {
            self.node.lease_closes.count(|| drop(card));
        }
    }
}
