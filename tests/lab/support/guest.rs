//! The guest's side: the programs under test, and the levers of the lab's board.

use nix::{sys::signal, unistd::Pid};
use serde_json::Value;
use std::{
    fs,
    process::{Child, Command, Output},
    time::Duration,
};

pub const CONFIG: &str = "/etc/panelctl/panelctl.toml";
pub const SOCKET: &str = "/run/panelctl/io.panelctl";
pub const SUPPLY: &str = "supply = { gpio = \"PANEL_VCC\" }";
pub const LIGHT: &str =
    "[panel.backlight]\npwm = \"pwmchip0:0\"\nenable = { gpio = \"PANEL_BL_EN\" }";

/// The first panel's wiring, with more keys for its `[[panel]]`.
pub fn board(keys: &str) -> String {
    format!("[[panel]]\n{keys}\n{SUPPLY}\n{LIGHT}\n")
}

pub fn bound(id: &str) -> String {
    board(&format!("profile = \"{id}\""))
}

/// On the regulator and the backlight device, which keep their state when a process ends.
pub fn bound_to_devices(id: &str) -> String {
    let keys = "supply = { regulator = \"/sys/devices/platform/panel-supply\" }\nbacklight.device = \"backlight\"";
    format!("[[panel]]\nprofile = \"{id}\"\n{keys}")
}

pub fn sleep(ms: u64) {
    std::thread::sleep(Duration::from_millis(ms));
}

#[track_caller]
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    assert!(
        (0..300).any(|_| is_so() || {
            sleep(100);
            false
        }),
        "it never happened that {what}"
    );
}

#[track_caller]
pub fn write(path: &str, text: &str) {
    fs::write(path, text).unwrap_or_else(|error| panic!("{path}: {error}"));
}

pub fn command(script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-ec", script]);
    command
}

/// Returns all that the script printed.
#[track_caller]
pub fn exits(code: i32, script: &str) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command(script).output().unwrap();
    let text = String::from_utf8_lossy(&[stdout, stderr].concat()).into_owned();
    assert_eq!(status.code(), Some(code), "{script}\n{text}");
    text
}

#[track_caller]
pub fn sh(script: &str) -> String {
    exits(0, script)
}

#[track_caller]
pub fn json(arguments: &str) -> Value {
    serde_json::from_str(&sh(&format!("panelctl --json {arguments} 2>/dev/null"))).unwrap()
}

#[track_caller]
pub fn status() -> Value {
    json("status")["panels"][0].take()
}

#[track_caller]
pub fn wait_for(state: &str) -> Value {
    let mut last = Value::Null;
    for _ in 0..300 {
        let output = Command::new("panelctl")
            .args(["--json", "status"])
            .output()
            .unwrap();
        last = serde_json::from_slice(&output.stdout).unwrap_or_default();
        if last["panels"]
            .as_array()
            .is_some_and(|panels| panels.iter().all(|panel| panel["state"] == state))
        {
            return last["panels"][0].take();
        }
        sleep(100);
    }
    panic!("the state never became {state}: {last}");
}

/// A program in the background. What it prints is part of the test's output.
pub struct Running(pub Child);

impl Running {
    pub fn start(line: &str) -> Self {
        Self(
            command(&format!("exec {line}"))
                .stdin(std::process::Stdio::piped())
                .spawn()
                .unwrap(),
        )
    }

    pub fn paneld(config: &str) -> Self {
        write(CONFIG, config);
        Self::start("paneld")
    }

    #[track_caller]
    pub fn lit(config: &str) -> Self {
        let paneld = Self::paneld(config);
        wait_for("on");
        paneld
    }

    pub fn signal(&self, signal: signal::Signal) {
        signal::kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    pub fn end_by(mut self, signal: signal::Signal) -> Option<i32> {
        self.signal(signal);
        self.0.wait().unwrap().code()
    }

    #[track_caller]
    pub fn stop(self) {
        assert_eq!(self.end_by(signal::SIGTERM), Some(0));
    }
}

/// Gives a connector the EDID in a file.
pub fn override_edid(connector: &str, file: &str) {
    fs::write(
        format!("/sys/kernel/debug/dri/0/{connector}/edid_override"),
        fs::read(file).unwrap(),
    )
    .unwrap();
}

pub fn give_edid(connector: &str, profile: &str) {
    sh(&format!(
        "panelctl export {profile} --format edid -o /tmp/edid"
    ));
    override_edid(connector, "/tmp/edid");
}

/// `add`, `remove`, or a connector with `plug`, `unplug` or `bad-link`.
pub fn card_event(event: &str) {
    write("/sys/module/vkms/parameters/event", event);
}

pub fn pull_hpd(is_high: bool) {
    write(
        "/sys/devices/platform/lines/gpiochip1/sim_gpio2/pull",
        if is_high { "pull-up" } else { "pull-down" },
    );
}

/// A KMS property as `modetest` prints it: a number, or a blob in hex.
pub fn property(name: &str) -> String {
    let all = sh("modetest -M vkms -a -c -p");
    let after = all
        .split_once(&format!(" {name}:\n"))
        .unwrap_or_else(|| panic!("no {name} in {all}"))
        .1;
    let mut lines = after.split_once("value:").unwrap().1.lines();
    let first = lines.next().unwrap_or_default();
    lines
        .take_while(|line| line.starts_with("\t\t\t"))
        .chain([first])
        .map(str::trim)
        .collect()
}
