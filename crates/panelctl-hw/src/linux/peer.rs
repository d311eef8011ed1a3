//! Who may change the panels: root, this program's own user, and the `video` group.

use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use nix::unistd::{Group, Uid};
use std::os::{fd::AsRawFd, unix::net::UnixStream};

pub struct Policy {
    video: Option<libc::gid_t>,
}

impl Policy {
    /// Looks the group up once, since a name service can be slow.
    #[allow(clippy::new_without_default, reason = "it asks the name service")]
    pub fn new() -> Self {
        Self {
            video: Group::from_name("video")
                .ok()
                .flatten()
                .map(|group| group.gid.as_raw()),
        }
    }

    /// By the credentials that the peer had when it connected.
    pub fn may_change(&self, peer: &UnixStream) -> bool {
        let Ok(credentials) = getsockopt(peer, PeerCredentials) else {
            return false;
        };
        [0, Uid::effective().as_raw()].contains(&credentials.uid())
            || self
                .video
                .is_some_and(|video| credentials.gid() == video || groups(peer).contains(&video))
    }
}

#[allow(unsafe_code)]
fn groups(peer: &UnixStream) -> Vec<libc::gid_t> {
    const GID: usize = size_of::<libc::gid_t>();
    let mut groups = vec![0; 64];
    // If the list is longer, the first call fails and says how long it is.
    for _ in 0..2 {
        let mut length = (groups.len() * GID) as libc::socklen_t;
        let fd = peer.as_raw_fd();
        let buffer = groups.as_mut_ptr().cast();
        // SAFETY: `buffer` has room for `length` bytes, and the kernel writes no more than that.
        let outcome = unsafe {
            libc::getsockopt(
                fd,
                libc::SOL_SOCKET,
                libc::SO_PEERGROUPS,
                buffer,
                &mut length,
            )
        };
        groups.resize(length as usize / GID, 0);
        if outcome == 0 {
            return groups;
        }
    }
    Vec::new()
}
