//! The socket, with a panel whose connector never comes.

use super::*;
use nix::{sys::signal, unistd::Pid};
use serde_json::json;
use std::{
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
    process::{Child, Stdio},
    time::Duration,
};

pub struct Daemon(pub Desk, Child);

impl Daemon {
    fn start() -> Self {
        let desk = Desk::new();
        desk.write(
            "config.toml",
            format!("[[panel]]\nconnector = \"LVDS-99\"\nprofile = \"{HKJ}\""),
        );
        Self::start_on(desk)
    }

    pub fn start_on(desk: Desk) -> Self {
        let child = desk
            .command("paneld")
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        desk.run("for try in {1..200}; do panelctl status && exit; sleep 0.05; done; false");
        Self(desk, child)
    }

    fn call(&self, message: &[u8]) -> Value {
        let mut stream = UnixStream::connect(self.0.0.path().join("socket")).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(20)))
            .unwrap();
        stream.write_all(&[message, b"\0"].concat()).unwrap();
        let reply = BufReader::new(stream).split(0).next().unwrap().unwrap();
        serde_json::from_slice(&reply).unwrap()
    }

    /// The description of `io.panelctl` that it gives to clients.
    pub fn interface(&self) -> String {
        let ask = json!({
            "method": "org.varlink.service.GetInterfaceDescription",
            "parameters": { "interface": "io.panelctl" },
        });
        let reply = self.call(ask.to_string().as_bytes());
        reply["parameters"]["description"].as_str().unwrap().into()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        signal::kill(Pid::from_raw(self.1.id() as i32), signal::SIGTERM).unwrap();
        assert!(self.1.wait().unwrap().success() || std::thread::panicking());
    }
}

#[test]
fn without_a_daemon_the_way_out_is_named() {
    Desk::new().fails(3, "panelctl status", &["paneld is not running", "try:"]);
}

#[test]
fn inhibit_lasts_as_long_as_its_program_and_exits_as_it_does() {
    let daemon = Daemon::start();
    let desk = &daemon.0;
    let inhibited = || desk.json(0, "status")["panels"][0]["inhibited"] == true;
    let lets_go = || {
        (0..200).any(|_| {
            std::thread::sleep(Duration::from_millis(50));
            !inhibited()
        })
    };
    let ask = "\"$PANELCTL\" --socket socket --json status";
    let (status, _) = desk.exits(7, &format!("panelctl inhibit -- sh -c '{ask}; exit 7'"));
    assert!(
        status.contains("\"inhibited\":true") && lets_go(),
        "{status}"
    );
    desk.exits(137, "panelctl inhibit -- sh -c 'kill -9 $$' || exit");
    assert!(lets_go());
    desk.fails(
        127,
        "panelctl inhibit -- ./absent",
        &["cannot run `./absent`"],
    );
    desk.fails(
        2,
        "panelctl inhibit --panel left -- true",
        &["no panel `left`"],
    );

    let (out, error) = Desk::new().exits(0, "panelctl inhibit -- echo played");
    assert!(
        out == "played\n" && error.contains("paneld is not running"),
        "{error}"
    );
}

#[test]
fn a_missing_connector_is_waited_for_and_named() {
    let daemon = Daemon::start();
    assert_eq!(daemon.0.json(0, "status")["panels"][0]["state"], "waiting");
    daemon.0.fails(3, "panelctl on", &["LVDS-99"]);
    daemon
        .0
        .fails(2, "panelctl on --panel mian", &["--panel main"]);
    daemon
        .0
        .fails(3, "paneld", &["is driving the panels already"]);
}

#[test]
fn no_hint_hides_the_device_that_a_panel_waits_for() {
    let daemon = Daemon::start();
    daemon.0.fails(3, "panelctl off", &["LVDS-99"]);
    daemon.0.fails(
        1,
        "panelctl measure",
        &["LVDS-99", "try: `panelctl doctor`"],
    );
    daemon.0.fails(
        1,
        "panelctl run -- false",
        &["is paused: cannot find", "cannot drive main"],
    );
}

#[test]
fn bad_calls_get_an_error_and_the_daemon_goes_on() {
    let daemon = Daemon::start();
    let huge = format!(r#"{{"method": "{}"}}"#, "a".repeat(20_000));
    for (message, error) in [
        (&b"\xff{"[..], "io.panelctl.InvalidRequest"),
        (huge.as_bytes(), "io.panelctl.InvalidRequest"),
        (
            br#"{"method": "io.panelctl.Explode"}"#,
            "org.varlink.service.MethodNotFound",
        ),
        (
            br#"{"method": "io.panelctl.SetVrr", "parameters": {"enabled": 1}}"#,
            "org.varlink.service.InvalidParameter",
        ),
    ] {
        assert_eq!(daemon.call(message)["error"], error);
    }
    let info = daemon.call(br#"{"method": "org.varlink.service.GetInfo"}"#);
    assert_eq!(
        info["parameters"]["interfaces"],
        json!(["io.panelctl", "org.varlink.service"])
    );
}

#[test]
fn the_interface_describes_every_field_of_the_status() {
    let daemon = Daemon::start();
    let interface = daemon.interface();
    let (_, panel) = interface.split_once("type Panel (\n").unwrap();
    let lines = panel.lines().take_while(|line| *line != ")");
    let mut described: Vec<_> = lines
        .filter_map(|line| Some(line.split_once(':')?.0.trim()))
        .collect();
    described.sort_unstable();
    let status = daemon.call(br#"{"method": "io.panelctl.GetStatus"}"#);
    assert_eq!(
        status["parameters"]["panels"][0]
            .as_object()
            .unwrap()
            .keys()
            .collect::<Vec<_>>(),
        described
    );
}

#[test]
fn a_broken_profile_fails_the_check_of_a_panel_that_names_none() {
    let desk = Desk::new();
    desk.run(&format!(
        "panelctl profile show {HKJ} --toml | sed s/htotal/htotl/ >copy; mv copy profiles/copy.toml"
    ));
    desk.write("config.toml", "[[panel]]");
    desk.fails(2, "paneld --check", &["copy.toml", "htotl"]);
    desk.write("config.toml", "[[panel]]\nprofile = \"auo-m270dtn01.3\"");
    desk.run("paneld --check");
}
