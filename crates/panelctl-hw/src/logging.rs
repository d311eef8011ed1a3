//! The log goes out through a thread, so that a slow console or a full pipe delays no sequence.

use log::Level;
use nix::sys::signal::SigSet;
use panelctl_core::text::printable;
use std::{
    io::{self, Write},
    sync::mpsc::{self, SyncSender},
    thread,
    time::Duration,
};

/// Lines beyond these are dropped.
const BACKLOG: usize = 128;

enum Message {
    Line(Vec<u8>),
    Flush(SyncSender<()>),
}

struct Queue(SyncSender<Message>);

impl Write for Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let _ = self.0.try_send(Message::Line(line.into()));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Waits a moment for the last lines when it is dropped.
pub struct Log(SyncSender<Message>);

impl Drop for Log {
    fn drop(&mut self) {
        let (done, wait) = mpsc::sync_channel(1);
        if self.0.try_send(Message::Flush(done)).is_ok() {
            let _ = wait.recv_timeout(Duration::from_secs(1));
        }
    }
}

/// A shell in a terminal can inherit the variable, so it names the stream's device and inode.
fn is_stderr_the_journal() -> bool {
    let stream =
        nix::sys::stat::fstat(io::stderr()).map(|it| format!("{}:{}", it.st_dev, it.st_ino));
    stream.is_ok_and(|it| std::env::var("JOURNAL_STREAM") == Ok(it))
}

/// `PANELCTL_LOG`, or else `RUST_LOG`, replaces the `default_level`.
pub fn start(default_level: &str) -> Log {
    let (queue, lines) = mpsc::sync_channel(BACKLOG);
    // The thread must take no signal that the loop is going to wait for.
    let mask = SigSet::all().thread_swap_mask(nix::sys::signal::SigmaskHow::SIG_BLOCK);
    let writer = thread::Builder::new()
        .name("log".into())
        .stack_size(64 * 1024)
        .spawn(move || {
            for message in lines {
                match message {
                    Message::Line(line) => drop(io::stderr().write_all(&line)),
                    Message::Flush(done) => drop(done.send(())),
                }
            }
        });
    let _ = mask.and_then(|mask| mask.thread_set_mask());
    let filter = ["PANELCTL_LOG", "RUST_LOG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok());
    let is_journal = is_stderr_the_journal();
    let mut builder = env_logger::Builder::new();
    builder
        .parse_filters(filter.as_deref().unwrap_or(default_level))
        .format(move |out, record| {
            let (priority, label) = match record.level() {
                Level::Error => (3, "error: "),
                Level::Warn => (4, "warning: "),
                Level::Info => (6, ""),
                Level::Debug | Level::Trace => (7, "debug: "),
            };
            let message = printable(&record.args().to_string());
            if is_journal {
                message
                    .lines()
                    .try_for_each(|line| writeln!(out, "<{priority}>{line}"))
            } else {
                writeln!(out, "{label}{message}")
            }
        });
    if writer.is_ok() {
        builder.target(env_logger::Target::Pipe(Box::new(Queue(queue.clone()))));
    }
    let _ = builder.try_init();
    Log(queue)
}
