//! `panelctl run` as a stand-in for its program. No `paneld` listens, so it runs unguarded.

use crate::Desk;
use std::os::unix::{net::UnixDatagram, process::ExitStatusExt};
use std::process::Command;

const RUN: &str = "\"$PANELCTL\" --socket socket run";

#[test]
fn the_streams_the_arguments_and_the_exit_code_are_the_program_s() {
    let script =
        format!("echo in | {RUN} -- sh -c 'cat; echo \"$@\"; exit 7' sh --json '' -- $'\\xff'");
    let (out, error) = Desk::new().exits(7, &script);
    assert_eq!(out, "in\n--json  -- \u{fffd}\n");
    assert!(
        error.contains("unguarded") && error.contains("systemctl start paneld"),
        "{error}"
    );
}

#[test]
fn a_program_that_cannot_be_run_gives_a_shell_s_codes() {
    let desk = Desk::new();
    desk.fails(
        127,
        &format!("{RUN} -- no-such-program"),
        &["cannot run `no-such-program`"],
    );
    desk.fails(
        126,
        &format!("{RUN} -- ./profiles"),
        &["cannot run `./profiles`"],
    );
    desk.fails(2, RUN, &["PROGRAM"]);
}

#[test]
fn signals_go_to_the_program_and_its_death_comes_back() {
    let desk = Desk::new();
    let program = "trap \"exit 5\" USR1; touch ready; while sleep 0.01; do :; done";
    let wait = "until [ -e ready ]; do sleep 0.01; done";
    desk.exits(
        5,
        &format!("{RUN} -- sh -c '{program}' & {wait}; kill -USR1 $!; wait $!"),
    );
    for signal in [libc::SIGTERM, libc::SIGKILL, libc::SIGRTMIN() + 1] {
        let output = desk
            .command(&format!("exec {RUN} -- sh -c 'kill -{signal} $$'"))
            .output();
        assert_eq!(output.unwrap().status.signal(), Some(signal));
    }
    // The output ends only when the program has.
    let program = "touch ready; exec sleep 600";
    desk.run(&format!(
        "rm ready; {RUN} -- sh -c '{program}' & {wait}; kill -KILL $!"
    ));
}

#[test]
fn a_child_may_outlive_the_program() {
    let child = "until [ -e over ]; do sleep 0.01; done; echo child";
    let script = format!("{RUN} -- sh -c '({child}) &'; echo program; touch over");
    assert_eq!(Desk::new().run(&script), "program\nchild\n");
}

#[test]
fn readiness_is_passed_on_and_the_watchdog_is_addressed_to_the_program() {
    let desk = Desk::new();
    let manager = UnixDatagram::bind(desk.0.path().join("notify")).unwrap();
    let program = r#"use Socket; die unless $ENV{WATCHDOG_PID} == $$;
        socket(S, AF_UNIX, SOCK_DGRAM, 0);
        send(S, "MAINPID=$$\nREADY=1", 0, pack_sockaddr_un($ENV{NOTIFY_SOCKET} =~ s/@/\0/r)) or die"#;
    desk.run(&format!(
        "NOTIFY_SOCKET=$PWD/notify WATCHDOG_PID=$$ exec {RUN} -- perl -e '{program}'"
    ));
    manager.set_nonblocking(true).unwrap();
    let mut message = [0; 64];
    let length = manager.recv(&mut message).unwrap();
    assert_eq!(&message[..length], b"READY=1");
}

#[test]
fn options_after_the_program_s_name_are_its_own() {
    let (out, _) = Desk::new().exits(0, &format!("{RUN} echo --config a.ini --json --help"));
    assert_eq!(out, "--config a.ini --json --help\n");
}

#[test]
fn a_child_that_stays_behind_does_not_hold_the_caller_s_pipe() {
    let child = "(sleep 3; touch ended) >/dev/null 2>&1 &";
    let script = format!("{RUN} -- sh -c '{child}' 2>&1 | cat; test ! -e ended");
    Desk::new().exits(0, &script);
}

#[test]
fn a_descriptor_that_the_program_closes_is_closed() {
    let wait = "for n in $(seq 500); do [ -e seen ] && exit; sleep 0.01; done; exit 1";
    for (fd, redirection) in [(1, ""), (3, "3>&1 >/dev/null")] {
        let program = format!("{RUN} -- sh -c 'exec {fd}>&-; {wait}' {redirection}");
        Desk::new().exits(
            0,
            &format!("set -o pipefail; {program} | (cat; touch seen)"),
        );
    }
}

#[test]
fn a_program_that_stops_itself_gives_the_terminal_back() {
    let desk = Desk::new();
    let job = format!("set -m; {RUN} -- sh -c 'kill -STOP $$; exit 4'; touch prompt; fg");
    std::fs::write(desk.0.path().join("job"), job).unwrap();
    desk.exits(4, "sleep 2 | timeout 10 script -qec 'bash job' /dev/null");
    assert!(desk.0.path().join("prompt").exists());
}

#[test]
fn a_program_that_is_stopped_and_continued_alone_still_gives_its_status() {
    let program = "echo $$ >pid; kill -TSTP $$; exit 4";
    let is_stopped = "grep -q stopped /proc/$front/status";
    // A process group with no parent in its session would ignore the signal.
    let script = format!(
        "set -m; {RUN} -- sh -c '{program}' & front=$!; until {is_stopped}; do sleep 0.01; done
        kill -CONT $(cat pid); timeout 10 tail --pid $front -s 0.01 -f /dev/null || kill -9 $front; wait -f $front"
    );
    Desk::new().exits(4, &script);
}

#[test]
fn the_terminal_s_interrupt_reaches_a_program_that_makes_its_own_group() {
    let program = "perl -e \"setpgrp; open F, q(>ready); sleep 5\"";
    let typist = "until [ -e ready ]; do sleep 0.01; done; printf '\\3'; sleep 0.5";
    let script = format!("({typist}) | script -qec 'exec {RUN} -- {program}' /dev/null");
    Desk::new().exits(128 + libc::SIGINT, &script);
}

#[test]
fn an_inherited_alarm_goes_to_the_program() {
    let script = format!("exec perl -e 'alarm 1; exec @ARGV' {RUN} -- sleep 5");
    let output = Desk::new().command(&script).output().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGALRM));
}

#[test]
fn these_tests_pass_with_signals_ignored_or_blocked() {
    let output = Command::new("env")
        .args(["--ignore-signal=INT", "--block-signal=ALRM"])
        .arg(std::env::current_exe().unwrap())
        .arg("run::the_terminal_s_interrupt_reaches")
        .arg("run::an_inherited_alarm")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 2 passed"), "{report}");
}
