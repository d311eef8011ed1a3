//! Where `state.json` is kept.

use panelctl_formats::store::{Foreign, replace_file};
use panelctl_hw::linux::realtime;
use std::{
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
    thread::{self, JoinHandle},
};

pub trait Disk {
    /// For messages.
    fn name(&self) -> String;

    /// At most `limit` bytes; `None` if there is no file.
    fn read(&self, limit: u64) -> io::Result<Option<Vec<u8>>>;

    /// Renames the file to end in `.damaged`.
    fn set_aside(&mut self) -> io::Result<()>;

    /// Replaces the file in one step, in the background. No other write may be under way.
    fn start_write(&mut self, bytes: Vec<u8>);

    fn is_writing(&self) -> bool;

    /// Waits for the last write, and returns whether it succeeded.
    fn finish_write(&mut self) -> bool;
}

pub struct Folder {
    path: PathBuf,
    writer: Option<JoinHandle<bool>>,
    has_failed: bool,
}

impl Folder {
    pub fn new(folder: &Path) -> Self {
        Self {
            path: folder.join("state.json"),
            writer: None,
            has_failed: false,
        }
    }
}

impl Disk for Folder {
    fn name(&self) -> String {
        self.path.display().to_string()
    }

    fn read(&self, limit: u64) -> io::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        match fs::File::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => file?.take(limit).read_to_end(&mut bytes)?,
        };
        Ok(Some(bytes))
    }

    fn set_aside(&mut self) -> io::Result<()> {
        fs::rename(&self.path, self.path.with_extension("json.damaged"))
    }

    /// Flash can take seconds to sync.
    fn start_write(&mut self, bytes: Vec<u8>) {
        let path = self.path.clone();
        let has_warned = self.has_failed;
        let write = move || {
            let _ = realtime::set_priority(0);
            let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
            let outcome = folder.and_then(|()| replace_file(&path, &bytes, Foreign::TakeOver));
            if !has_warned && let Err(error) = &outcome {
                log::warn!(
                    "cannot write {}: {error}; brightness and wear will not outlast a restart",
                    path.display()
                );
            }
            outcome.is_ok()
        };
        self.writer = thread::Builder::new()
            .name("state".into())
            .stack_size(64 * 1024)
            .spawn(write)
            .ok();
        self.has_failed |= self.writer.is_none();
    }

    fn is_writing(&self) -> bool {
        self.writer
            .as_ref()
            .is_some_and(|writer| !writer.is_finished())
    }

    fn finish_write(&mut self) -> bool {
        if let Some(writer) = self.writer.take() {
            self.has_failed = !writer.join().unwrap_or(false);
        }
        !self.has_failed
    }
}
