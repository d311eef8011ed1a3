//! A running machine, which takes shell scripts over a serial port. machine/serve is the other end.

use super::{Edge, trace};
use nix::{sys::signal, unistd::Pid};
use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    path::PathBuf,
    process::{Child, ChildStdout, Command, Stdio},
};

const READ_TRACE: &str = "cat /lab/trace";

pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The guest's clock runs on between scripts, and faster than the host's. Whatever must happen
/// at a certain time belongs in one script.
pub struct Guest {
    qemu: Child,
    replies: BufReader<ChildStdout>,
    /// Holds the device tree, the console, and each script with its output.
    folder: PathBuf,
    transcript: fs::File,
}

impl Guest {
    pub(super) fn start(mut qemu: Command, folder: PathBuf) -> Self {
        let mut qemu = qemu
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(fs::File::create(folder.join("qemu")).unwrap())
            .spawn()
            .unwrap();
        let mut guest = Self {
            replies: BufReader::new(qemu.stdout.take().unwrap()),
            qemu,
            transcript: fs::File::create(folder.join("transcript")).unwrap(),
            folder,
        };
        assert_eq!(guest.read_line(), "ready\n");
        guest
    }

    /// Runs a script as root with BusyBox's `sh -e`. A program that it starts with `&` lives on.
    pub fn run(&mut self, script: &str) -> Output {
        let request = script.replace('\\', "\\\\").replace('\n', "\\n");
        writeln!(self.qemu.stdin.as_ref().unwrap(), "{request}").unwrap();
        let header = self.read_line();
        let numbers: Vec<usize> = header
            .split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect();
        let output = Output {
            code: numbers[0] as i32,
            stdout: self.read_text(numbers[1]),
            stderr: self.read_text(numbers[2]),
        };
        writeln!(
            self.transcript,
            "$ {script}\n{}{}[exit {}]",
            output.stdout, output.stderr, output.code
        )
        .unwrap();
        output
    }

    /// Returns the script's standard output.
    #[track_caller]
    pub fn exits(&mut self, code: i32, script: &str) -> String {
        let output = self.run(script);
        assert_eq!(
            output.code, code,
            "{script}\n{}{}",
            output.stdout, output.stderr
        );
        output.stdout
    }

    #[track_caller]
    pub fn sh(&mut self, script: &str) -> String {
        self.exits(0, script)
    }

    /// Has machine/serve end with this command, and waits until something has started it again.
    pub fn hand_over(&mut self, command: &str) {
        self.sh(&format!("echo '{command}' >/lab/next"));
        assert_eq!(self.read_line(), "ready\n");
    }

    /// A time on `CLOCK_BOOTTIME`, the clock of the edges, that parts earlier scripts from later ones.
    pub fn now_ms(&mut self) -> f64 {
        let uptime = self.sh("sleep 0.01; cut -d ' ' -f 1 /proc/uptime");
        uptime.trim().parse::<f64>().unwrap() * 1000.0
    }

    /// All that has reached the panel since boot. A video edge is up to 1.1 ms late.
    pub fn edges(&mut self) -> Vec<Edge> {
        trace::edges(&self.sh(READ_TRACE))
    }

    /// When a line of the board's GPIO chip was last set low, and last set high.
    pub fn last_off_and_on(&mut self, line: u32) -> (f64, f64) {
        let text = self.sh(READ_TRACE);
        let last = |level| trace::last_write(&text, line, level).unwrap();
        (last(false), last(true))
    }

    fn read_line(&mut self) -> String {
        let mut line = String::new();
        if self.replies.read_line(&mut line).unwrap() == 0 {
            let read = |name| fs::read_to_string(self.folder.join(name)).unwrap_or_default();
            panic!(
                "the machine has stopped; its files are in {}\n{}{}",
                self.folder.display(),
                read("qemu"),
                read("console")
            );
        }
        line
    }

    fn read_text(&mut self, length: usize) -> String {
        let mut bytes = vec![0; length];
        self.replies.read_exact(&mut bytes).unwrap();
        String::from_utf8_lossy(&bytes).into()
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        // The child is `timeout`, which passes SIGTERM on to QEMU and could not pass SIGKILL.
        let _ = signal::kill(Pid::from_raw(self.qemu.id() as i32), signal::SIGTERM);
        let _ = self.qemu.wait();
    }
}
