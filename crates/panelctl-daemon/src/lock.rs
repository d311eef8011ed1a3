//! Keeps two programs from driving the panels at once.

use nix::fcntl::{Flock, FlockArg};
use panelctl_core::failure::{Failure, Result};
use std::{
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt, fchown},
    path::Path,
};

/// `None` where the folder cannot be written; GPIO lines still have only one owner then.
pub fn take(runtime_dir: &Path) -> Result<Option<Flock<File>>> {
    let path = runtime_dir.join("lock");
    let open = || {
        fs::create_dir_all(runtime_dir)?;
        // Nobody else may open it, or anybody could keep the service from starting.
        let file = File::options()
            .append(true)
            .create(true)
            .mode(0o600)
            .custom_flags(libc::O_NOFOLLOW)
            .open(&path)?;
        // If root is driving the panel by hand, the service's user needs the file next.
        let _ = fchown(&file, Some(runtime_dir.metadata()?.uid()), None);
        io::Result::Ok(file)
    };
    let file = match open() {
        Ok(file) => file,
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            return Err(Failure::device(format!(
                "cannot take the lock {}: {error}",
                path.display()
            ))
            .hint("run as root, or name a folder of your own with --runtime-dir"));
        }
        Err(error) => {
            log::warn!("going on without the lock {}: {error}", path.display());
            return Ok(None);
        }
    };
    match Flock::lock(file, FlockArg::LockExclusiveNonblock) {
        Ok(mut lock) => {
            // The number is only for the message below.
            let _ = lock
                .set_len(0)
                .and_then(|()| write!(lock, "{}", std::process::id()));
            Ok(Some(lock))
        }
        Err(_) => {
            let holder = fs::read_to_string(&path)
                .ok()
                .and_then(|text| text.parse::<u32>().ok());
            let holder = holder.map_or("another process".into(), |pid| format!("process {pid}"));
            Err(Failure::device(format!(
                "{holder} is driving the panels already (it holds {})",
                path.display()
            ))
            .hint(
                "stop that paneld or `panelctl setmode` first, or talk to it through its --socket",
            ))
        }
    }
}
