//! Opening a card without locking anyone out.
//!
//! The kernel makes whoever opens a card with no master its master. So master is taken by a fresh
//! open for each change and given up by closing: that needs no capability, even after a restart.

use drm::{ClientCapability, Device};
use std::{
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
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A card's device node, shared by all the panels of this process that are on it.
#[derive(Default)]
pub struct Node {
    pub path: PathBuf,
    master: Mutex<Weak<Card>>,
    /// This process's own opens, begun and finished, to tell them from other programs'.
    opens: [AtomicU64; 2],
    /// The CRTC that each connector is about to use.
    pub claims: Mutex<Vec<(u32, u32)>>,
}

impl Node {
    pub fn at(path: &Path) -> Arc<Self> {
        static NODES: Mutex<Vec<Arc<Node>>> = Mutex::new(Vec::new());
        let mut nodes = lock(&NODES);
        nodes
            .iter()
            .find(|node| node.path == path)
            .cloned()
            .unwrap_or_else(|| {
                let node = Arc::new(Self {
                    path: path.into(),
                    ..Self::default()
                });
                nodes.push(node.clone());
                node
            })
    }

    pub fn own_opens(&self) -> [u64; 2] {
        self.opens
            .each_ref()
            .map(|count| count.load(Ordering::SeqCst))
    }

    fn open(&self, for_writing: bool) -> io::Result<Card> {
        self.opens[0].fetch_add(1, Ordering::SeqCst);
        let file = File::options()
            .read(true)
            .write(for_writing)
            .custom_flags(libc::O_NONBLOCK)
            .open(&self.path);
        self.opens[1].fetch_add(1, Ordering::SeqCst);
        file.map(Card::new)
    }

    /// A descriptor that is not master. Mapping a buffer needs one `for_writing`.
    pub fn open_passive(&self, for_writing: bool) -> io::Result<Card> {
        let _no_lease_meanwhile = lock(&self.master);
        // It fails if another program is master, which is just as good.
        self.open(for_writing)
            .inspect(|card| drop(card.release_master_lock()))
    }

    /// `None` if another program is master. It is opened read-only, so that inotify can tell its
    /// closing from that of a compositor.
    pub fn lease(&self) -> io::Result<Option<Lease<'_>>> {
        let mut master = lock(&self.master);
        let card = master
            .upgrade()
            .map_or_else(|| self.open(false).map(Arc::new), Ok)?;
        match card.acquire_master_lock() {
            Ok(()) => *master = Arc::downgrade(&card),
            Err(error)
                if matches!(
                    error.raw_os_error(),
                    Some(libc::EBUSY | libc::EACCES | libc::EINVAL)
                ) =>
            {
                return Ok(None);
            }
            Err(error) => return Err(error),
        }
        Ok(Some(Lease {
            node: self,
            card: Some(card),
        }))
    }
}

/// DRM master, for as long as it lives. Panels on one card share it.
pub struct Lease<'a> {
    node: &'a Node,
    card: Option<Arc<Card>>,
}

impl Lease<'_> {
    pub fn with<T>(&self, call: impl FnOnce(&Card) -> io::Result<T>) -> io::Result<T> {
        self.card
            .as_deref()
            .map_or(Err(io::ErrorKind::NotConnected.into()), call)
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // Under the lock, or another panel could open the card while this one is still master.
        let _closing = lock(&self.node.master);
        self.card = None;
    }
}
