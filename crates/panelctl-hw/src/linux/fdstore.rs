//! systemd's descriptor store. A GPIO line or a framebuffer lasts as long as its descriptor, so
//! with a copy in the store the panel stays lit while this program restarts.

use super::{file_safe, inherited};
use nix::poll::{PollFd, PollFlags, poll};
use sd_notify::NotifyState;
use std::{
    cell::RefCell,
    collections::HashMap,
    os::fd::{AsFd, OwnedFd},
};

const SOCKET_NAME: &str = "varlink";

#[derive(Debug, Default)]
pub struct FdStore {
    inherited: RefCell<HashMap<String, OwnedFd>>,
    /// Whether an earlier process left its devices here.
    pub is_handover: bool,
}

/// Takes its descriptor out of the store when dropped. A process that hands over never drops it.
#[derive(Debug)]
pub struct Stored(String);

impl Stored {
    pub fn new(key: &str, fd: impl AsFd) -> Self {
        let name = file_safe(key);
        let states = [NotifyState::FdStore, NotifyState::FdName(&name)];
        if let Err(error) = sd_notify::notify_with_fds(&states, &[fd.as_fd()]) {
            log::warn!(
                "cannot store {key} with systemd, so a restart will blink the panel: {error}"
            );
        }
        Self(name)
    }
}

impl Drop for Stored {
    fn drop(&mut self) {
        remove(&self.0);
    }
}

fn remove(name: &str) {
    // Without systemd there is nobody to tell.
    let _ = sd_notify::notify(&[NotifyState::FdStoreRemove, NotifyState::FdName(name)]);
}

/// Waits up to a second until systemd has acted on all that it was told. False without systemd.
pub fn wait_until_heard() -> bool {
    let Ok((reader, writer)) = std::io::pipe() else {
        return false;
    };
    let barrier = [NotifyState::Custom("BARRIER=1")];
    if std::env::var_os("NOTIFY_SOCKET").is_none()
        || sd_notify::notify_with_fds(&barrier, &[writer.as_fd()]).is_err()
    {
        return false;
    }
    // systemd closes its copy once it has come to this message.
    drop(writer);
    let hang_up = PollFd::new(reader.as_fd(), PollFlags::empty());
    poll(&mut [hang_up], 1000_u16).is_ok()
}

impl FdStore {
    /// Takes what systemd passed. A second call gets an empty store.
    pub fn inherit() -> Self {
        let inherited = inherited::from_systemd();
        Self {
            is_handover: inherited.keys().any(|name| name != SOCKET_NAME),
            inherited: inherited.into(),
        }
    }

    /// The listening socket of the socket unit.
    pub fn take_socket(&self) -> Option<OwnedFd> {
        self.inherited.borrow_mut().remove(SOCKET_NAME)
    }

    pub fn take(&self, key: &str) -> Option<(OwnedFd, Stored)> {
        let (name, fd) = self.inherited.borrow_mut().remove_entry(&file_safe(key))?;
        Some((fd, Stored(name)))
    }

    pub fn keep(&self, key: &str, fd: impl AsFd) -> Stored {
        Stored::new(key, fd)
    }

    /// Lets go of what was inherited and is not among the `wanted` keys.
    pub fn release_all_but(&self, wanted: &[String]) {
        let wanted: Vec<String> = wanted.iter().map(|key| file_safe(key)).collect();
        self.inherited
            .borrow_mut()
            .extract_if(|name, _| !wanted.contains(name))
            .for_each(|(name, _)| remove(&name));
    }
}
