//! A private tracefs instance with its own kprobes.
//!
//! An instance has its own buffer, clock and event switches, so other tracers are not disturbed.
//! Kprobe definitions are global, so ours are in a group that is named after the instance.
//!
//! The kernel refuses to remove an instance while one of its files is open. An instance of ours
//! that can be removed was therefore left by a killed process, whatever its process id is now.

mod mount;
mod record;

pub use mount::Mount;
pub use record::{Line, Record};

use crate::{file_name, linux::list};
use nix::fcntl::{Flock, FlockArg};
use panelctl_core::failure::{Failure, Result};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

const PREFIX: &str = "panelctl_audit_";
const LOCKDOWN: &str = "/sys/kernel/security/lockdown";
/// For each CPU. The buffer is emptied several times a second.
const BUFFER_KB: &str = "512";
/// A new instance copies these from the global one, where they may have been changed.
const OPTIONS: [(&str, &str); 9] = [
    ("context-info", "1"),
    ("latency-format", "0"),
    ("record-tgid", "0"),
    ("raw", "0"),
    ("hex", "0"),
    ("bin", "0"),
    ("fields", "0"),
    ("stacktrace", "0"),
    // Stops the recording when `free_buffer` is closed, as it is by kill -9.
    ("disable_on_free", "1"),
];

pub struct Tracefs(Mount);

impl Tracefs {
    pub fn open() -> Result<Self> {
        let usual = ["/sys/kernel/tracing", "/sys/kernel/debug/tracing"];
        match Mount::find("tracefs", &usual, "instances") {
            Ok(mount) => Ok(Self(mount)),
            Err(error) if error.raw_os_error() == Some(libc::ENODEV) => {
                Err(missing_option("tracefs", "CONFIG_FTRACE"))
            }
            Err(error) => Err(explain("open tracefs", &error)),
        }
    }

    pub fn has_kprobes(&self) -> bool {
        self.0.path().join("kprobe_events").exists()
    }

    /// Removes what killed runs have left, and makes an instance that records nothing yet.
    pub fn instance(self) -> Result<Instance> {
        let root = self.0.path().to_owned();
        // Another run must not take the new instance for a stale one before its files are open.
        let folder =
            File::open(root.join("instances")).map_err(|error| explain("open tracefs", &error))?;
        let _lock = Flock::lock(folder, FlockArg::LockExclusive);
        remove_stale(&root);

        let name = format!("{PREFIX}{}", std::process::id());
        let folder = root.join("instances").join(&name);
        fs::create_dir(&folder).map_err(|error| explain("make a tracefs instance", &error))?;
        let mut instance = Instance {
            mount: self.0,
            name,
            folder,
            pipe: None,
            free_buffer: None,
            partial_line: Vec::new(),
        };
        instance
            .set_up()
            .map_err(|error| explain("set up a tracefs instance", &error))?;
        Ok(instance)
    }
}

/// It is removed, with its probes, when it is dropped.
pub struct Instance {
    mount: Mount,
    name: String,
    folder: PathBuf,
    pipe: Option<File>,
    free_buffer: Option<File>,
    partial_line: Vec<u8>,
}

impl Instance {
    fn set_up(&mut self) -> io::Result<()> {
        for (option, value) in OPTIONS {
            // Older kernels lack some of them.
            let _ = self.set(&format!("options/{option}"), value);
        }
        self.set("trace_clock", "boot")?;
        self.set("buffer_size_kb", BUFFER_KB)?;
        let pipe = File::options()
            .read(true)
            .custom_flags(libc::O_NONBLOCK)
            .open(self.folder.join("trace_pipe"))?;
        self.pipe = Some(pipe);
        let free_buffer = self.folder.join("free_buffer");
        self.free_buffer = File::options().write(true).open(free_buffer).ok();
        Ok(())
    }

    fn set(&self, file: &str, value: &str) -> io::Result<()> {
        File::options()
            .write(true)
            .open(self.folder.join(file))?
            .write_all(value.as_bytes())
    }

    /// Records a tracepoint such as `gpio/gpio_value`, which the kernel has with `option`.
    pub fn enable(&self, event: &str, filter: Option<&str>, option: &str) -> Result<()> {
        if !self.folder.join("events").join(event).exists() {
            return Err(missing_option(&format!("trace event {event}"), option));
        }
        let failed = |error| explain(&format!("record {event}"), &error);
        if let Some(filter) = filter {
            self.set(&format!("events/{event}/filter"), filter)
                .map_err(failed)?;
        }
        self.set(&format!("events/{event}/enable"), "1")
            .map_err(failed)
    }

    /// Whether a tracepoint has this field in this kernel.
    pub fn has_field(&self, event: &str, field: &str) -> bool {
        fs::read_to_string(self.folder.join(format!("events/{event}/format")))
            .is_ok_and(|format| format.contains(&format!(" {field};")))
    }

    /// The size of the kernel's pointers, which a 32-bit program cannot take from its own.
    pub fn pointer_size(&self) -> usize {
        let header = fs::read_to_string(self.folder.join("events/header_page")).unwrap_or_default();
        match header.lines().find(|line| line.contains(" commit;")) {
            Some(line) if line.contains("size:4;") => 4,
            Some(_) => 8,
            None => size_of::<usize>(),
        }
    }

    /// Records each call of `function` as the event `name`. `ARG` in `fields` is its first argument.
    pub fn probe_entry(&self, name: &str, function: &str, fields: &str) -> Result<()> {
        // 32-bit ARM has no `$arg1`.
        let define = |argument| self.define('p', name, function, &fields.replace("ARG", argument));
        let outcome = define("$arg1").or_else(|error| define("%r0").map_err(|_| error));
        self.enable_probe(name, function, outcome)
    }

    /// Records each return from `function` as the event `name`.
    pub fn probe_return(&self, name: &str, function: &str) -> Result<()> {
        self.enable_probe(name, function, self.define('r', name, function, ""))
    }

    fn define(&self, kind: char, name: &str, function: &str, fields: &str) -> io::Result<()> {
        let definition = format!("{kind}:{}/{name} {function} {fields}", self.name);
        write_probe(self.mount.path(), &definition)
    }

    fn enable_probe(&self, name: &str, function: &str, defined: io::Result<()>) -> Result<()> {
        const OPTION: &str = "CONFIG_KPROBE_EVENTS";
        match defined {
            Ok(()) => self.enable(&format!("{}/{name}", self.name), None, OPTION),
            Err(_) if !self.mount.path().join("kprobe_events").exists() => Err(missing_option(
                "kprobe events, which show when video starts and stops",
                &format!("CONFIG_KPROBES and {OPTION}"),
            )),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(Failure::device(format!(
                "the kernel has no function {function} to probe"
            ))
            .hint("load the display driver first; the kernel also needs CONFIG_KALLSYMS")),
            Err(error) => Err(explain(&format!("probe {function}"), &error)),
        }
    }

    /// The lines that have been recorded since the last call.
    pub fn drain(&mut self) -> Result<String> {
        let mut bytes = std::mem::take(&mut self.partial_line);
        if let Some(pipe) = &mut self.pipe
            && let Err(error) = pipe.read_to_end(&mut bytes)
            && error.kind() != io::ErrorKind::WouldBlock
        {
            return Err(explain("read the trace buffer", &error));
        }
        let complete = bytes.iter().rposition(|byte| *byte == b'\n');
        self.partial_line = bytes.split_off(complete.map_or(0, |at| at + 1));
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        self.pipe = None;
        self.free_buffer = None;
        // If this fails, the next run removes it.
        let _ = fs::remove_dir(&self.folder);
        remove_unused_probes(self.mount.path());
    }
}

fn remove_stale(root: &Path) {
    for instance in list(&root.join("instances")).unwrap_or_default() {
        if file_name(&instance).starts_with(PREFIX) {
            // EBUSY means that its run is alive.
            let _ = fs::remove_dir(instance);
        }
    }
    remove_unused_probes(root);
}

/// Removes our probes whose instance is gone.
fn remove_unused_probes(root: &Path) {
    let definitions = fs::read_to_string(root.join("kprobe_events")).unwrap_or_default();
    for definition in definitions.lines() {
        // p:GROUP/NAME FUNCTION FIELDS
        let Some(event) = definition.split([':', ' ']).nth(1) else {
            continue;
        };
        let group = event.split('/').next().unwrap_or_default();
        if group.starts_with(PREFIX) && !root.join("instances").join(group).exists() {
            let _ = write_probe(root, &format!("-:{event}"));
        }
    }
}

fn write_probe(root: &Path, command: &str) -> io::Result<()> {
    // Opening this file with O_TRUNC would delete everybody's probes.
    File::options()
        .append(true)
        .open(root.join("kprobe_events"))?
        .write_all(format!("{command}\n").as_bytes())
}

fn missing_option(what: &str, option: &str) -> Failure {
    Failure::device(format!("this kernel has no {what}")).hint(format!(
        "build it with {option}, or judge a logic analyser's capture with --file"
    ))
}

fn explain(operation: &str, error: &io::Error) -> Failure {
    let is_denied = error.kind() == io::ErrorKind::PermissionDenied;
    let lockdown = fs::read_to_string(LOCKDOWN).unwrap_or_default();
    let failure = |cause: &str| Failure::device(format!("cannot {operation}: {cause}"));
    if is_denied && !nix::unistd::geteuid().is_root() {
        failure("tracing the kernel needs root").hint("run the same command with sudo")
    } else if lockdown.contains("[confidentiality]") {
        failure("kernel lockdown (confidentiality) forbids tracing").hint(
            "boot with lockdown=integrity or without Secure Boot, or judge a capture with --file",
        )
    } else if is_denied {
        failure("the kernel forbids it even to root").hint(
            "boot without lockdown=confidentiality; in a container, run it on the host instead",
        )
    } else {
        failure(&error.to_string()).hint("dmesg and tracefs's error_log may have the cause")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An instance in a plain folder, which stands for a kernel that lacks everything.
    fn bare(root: &Path) -> Instance {
        Instance {
            mount: Mount::at(root),
            name: format!("{PREFIX}1"),
            folder: root.join("instances/x"),
            pipe: None,
            free_buffer: None,
            partial_line: Vec::new(),
        }
    }

    #[test]
    fn a_missing_kernel_option_is_named() {
        let root = tempfile::tempdir().unwrap();
        let instance = bare(root.path());
        let probe = instance
            .probe_entry("a", "drm_panel_enable", "")
            .unwrap_err();
        assert!(
            probe.to_string().contains("CONFIG_KPROBE_EVENTS"),
            "{probe}"
        );
        let event = instance
            .enable("pwm/pwm_apply", None, "CONFIG_PWM")
            .unwrap_err();
        assert!(event.to_string().contains("CONFIG_PWM"), "{event}");
    }

    #[test]
    fn only_our_probes_without_an_instance_are_removed() {
        let root = tempfile::tempdir().unwrap();
        let file = root.path().join("kprobe_events");
        let defined = "p:other/a f\nr16:panelctl_audit_7/b g\np:panelctl_audit_8/c h x=%di\n";
        fs::write(&file, defined).unwrap();
        fs::create_dir_all(root.path().join("instances/panelctl_audit_8")).unwrap();
        remove_unused_probes(root.path());
        let commands = fs::read_to_string(file).unwrap();
        assert_eq!(commands, format!("{defined}-:panelctl_audit_7/b\n"));
    }
}
