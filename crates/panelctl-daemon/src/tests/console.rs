//! A panel on a card that has the kernel's console.

use super::peers::{INSIDE, TOO_FAST, mode};
use super::*;
use crate::sim::SimConsole;
use judge::HKJ;
use panelctl_hw::display::ConsoleAccess;
use panelctl_protocol::attach::{ConsoleVideo, ToDaemon};
use panelctl_protocol::status::State;

const PICTURE: &str = "picture = \"console\"";

fn with_console(line: &str, keys: &str) -> Bench {
    let bench = Bench::bound(HKJ.id, keys);
    bench.world().screen.console = Some(SimConsole::new(mode(line)));
    bench
}

fn lit(line: &str, keys: &str) -> Bench {
    let mut bench = with_console(line, keys);
    bench.must(Request::On);
    bench
}

fn console(bench: &Bench) -> SimConsole {
    bench.world().screen.console.unwrap()
}

#[test]
fn its_mode_is_used_if_it_fits_and_no_rate_is_configured() {
    let sent = |line, keys| lit(line, keys).status().mode.unwrap();
    assert_eq!(sent(INSIDE, ""), mode(INSIDE));
    assert_eq!(sent(TOO_FAST, "").clock_khz, 148_500);
    assert_eq!(sent(INSIDE, "refresh = 60").clock_khz, 148_500);
}

#[test]
fn a_change_of_terminal_at_any_time_breaks_nothing() {
    for (line, keys) in [(INSIDE, ""), (TOO_FAST, ""), (INSIDE, PICTURE)] {
        let mut bench = with_console(line, keys);
        bench.run(50);
        for method in ["On", "Off", "On", "Suspend", "Resume", "Off"] {
            let _call = bench.call(method, serde_json::json!({}));
            for _ in 0..600 {
                bench.run(3);
                bench.change_terminal();
            }
        }
        bench.assert_story(&HKJ, &["S+ V+ L+ L- V- S-"; 3].join(" "));
        assert!(bench.status().broken_intervals.is_empty());
    }
}

#[test]
fn it_is_locked_out_for_a_suspend_and_a_compositor_can_start_while_the_panel_is_off() {
    let mut bench = lit(INSIDE, "");
    bench.must(Request::Suspend);
    assert_eq!(console(&bench).access, ConsoleAccess::LockedOut);
    bench.must(Request::Off);
    assert_eq!(console(&bench).access, ConsoleAccess::Suspended);
}

#[test]
fn it_is_on_the_screen_before_the_light_and_again_after_a_compositor() {
    let mut bench = with_console(INSIDE, PICTURE);
    bench.run_until(3000, |bench| bench.wire().light > 0.0);
    assert!(bench.wire().light > 0.0 && console(&bench).is_shown);
    bench.refuses(set_mode("60"), "the console sets the mode");

    bench.set_other_master(true);
    bench.world().screen.cover_console();
    bench.run(1000);
    bench.set_other_master(false);
    bench.run(1000);
    assert!(console(&bench).is_shown);
    bench.assert_story(&HKJ, "S+ V+ L+");
}

#[test]
fn a_picture_in_a_mode_outside_the_windows_is_refused_unpowered() {
    let mut bench = with_console(TOO_FAST, PICTURE);
    let failure = bench.ask(Request::On).unwrap_err().to_string();
    assert!(
        failure.contains("the console's mode does not fit"),
        "{failure}"
    );
    assert!(
        failure.contains("panelctl export innolux-m280hkj-l30"),
        "{failure}"
    );
    assert_eq!(bench.status().state, State::Fault);
    bench.assert_story(&HKJ, "");
}

#[test]
fn a_plain_blank_is_followed_and_counted() {
    let mut bench = lit(INSIDE, PICTURE);
    bench.blank_console(true);
    bench.run(5000);
    let status = bench.status();
    assert_eq!((status.state, bench.wire().light), (State::Dark, 0.0));
    assert!(!status.broken_intervals.is_empty());
    bench.blank_console(false);
    bench.run(1000);
    assert_eq!(bench.status().state, State::On);

    bench.blank_console(true);
    bench.run(1000);
    bench.must(Request::Off);
    bench.blank_console(false);
    bench.run(3000);
    let story = judge::story(&bench.edges());
    assert_eq!(story, "S+ V+ L+ V- L- V+ L+ V- L- S-");
}

#[test]
fn a_blank_under_paneld_s_own_picture_is_undone_and_counted() {
    let mut bench = lit(INSIDE, "");
    bench.blank_console(true);
    bench.run(5000);
    let status = bench.status();
    assert_eq!(status.state, State::On);
    assert!(!status.broken_intervals.is_empty());
    assert!(status.warnings.iter().any(|it| it.contains("the console")));
}

#[test]
fn a_blank_under_run_powers_down_and_a_wake_brings_the_picture_back() {
    let mut bench = lit(INSIDE, PICTURE);
    bench.start_program();
    bench.run(100);
    for (is_blanked, told) in [(true, ConsoleVideo::Stopped), (false, ConsoleVideo::Shown)] {
        let client = &bench.supervisor.as_ref().unwrap().client;
        client.send(&ToDaemon::Console { is_blanked });
        bench.run(3000);
        assert_eq!(bench.supervisor.as_ref().unwrap().console, Some(told));
    }
    assert!(console(&bench).is_shown);
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");
}

#[test]
fn a_program_under_run_hears_of_the_panel_only_once_it_can_become_master() {
    let mut bench = lit(INSIDE, PICTURE);
    bench.must(Request::Off);
    assert_eq!(console(&bench).access, ConsoleAccess::LockedOut);
    bench.start_program();
    bench.run_until(1000, |bench| {
        bench.supervise();
        bench.supervisor.as_ref().unwrap().constraints.is_some()
    });
    assert!(bench.supervisor.as_ref().unwrap().constraints.is_some());
    assert_eq!(console(&bench).access, ConsoleAccess::Suspended);
}

#[test]
fn a_second_program_wakes_what_the_first_has_blanked() {
    let mut bench = lit(INSIDE, PICTURE);
    let mut earlier = Vec::new();
    for (is_blanked, state) in [(true, State::Off), (false, State::On)] {
        earlier.extend(bench.supervisor.take());
        bench.start_program();
        bench.run(100);
        let client = &bench.supervisor.as_ref().unwrap().client;
        client.send(&ToDaemon::Console { is_blanked });
        bench.run(3000);
        assert_eq!(bench.status().state, state);
    }
}
