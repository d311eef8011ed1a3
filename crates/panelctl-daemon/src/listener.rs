//! The listening socket: systemd's, or one of this process's own.

use panelctl_core::failure::{Failure, Result};
use std::{
    fs,
    io::ErrorKind,
    os::fd::OwnedFd,
    os::unix::fs::{FileTypeExt, PermissionsExt},
    os::unix::net::{UnixListener, UnixStream},
    path::{Path, PathBuf},
};

pub struct Listener {
    pub socket: UnixListener,
    /// The file to remove at the end, unless the socket is systemd's.
    own_path: Option<PathBuf>,
}

impl Listener {
    pub fn open(inherited: Option<OwnedFd>, path: &Path) -> Result<Self> {
        let bind = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let is_socket = fs::symlink_metadata(path).is_ok_and(|it| it.file_type().is_socket());
            if is_socket
                && UnixStream::connect(path)
                    .is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused)
            {
                fs::remove_file(path)?;
            }
            let socket = UnixListener::bind(path)?;
            // Who may do what is decided for each connection.
            fs::set_permissions(path, fs::Permissions::from_mode(0o666)).map(|()| socket)
        };
        let own_path = inherited.is_none().then(|| path.to_owned());
        let socket = inherited
            .map_or_else(bind, |fd| Ok(fd.into()))
            .and_then(|it| it.set_nonblocking(true).map(|()| it));
        let socket = socket.map_err(|error| {
            let hint = if error.kind() == ErrorKind::AddrInUse {
                "stop whatever has it (paneld.socket?), or name"
            } else {
                "name"
            };
            Failure::device(format!("cannot listen on {}: {error}", path.display()))
                .hint(format!("{hint} another --socket"))
        })?;
        Ok(Self { socket, own_path })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.own_path
            .iter()
            .for_each(|path| drop(fs::remove_file(path)));
    }
}
