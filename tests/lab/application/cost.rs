//! What `panelctl run` costs a program that only draws. `tests/bench` prints the figures.

use super::RUN;
use super::client::{Client, serve_if_asked};
use crate::support::*;

const AT_144: &str = "2560 2880 1440 1481 614200";
const FRAMES: u32 = 720;
/// Holds on every kernel of the lab. The aim is for Linux 6.12.
const MOST_ADDED_US: f64 = 100.0;

/// How often these processes' threads have given up the processor.
fn wake_ups(program: &str) -> u64 {
    let script = format!(
        "for pid in $(busybox pidof {program}); do grep -h ctxt_switches /proc/$pid/task/*/status; done"
    );
    sh(&script)
        .split_whitespace()
        .filter_map(|word| word.parse::<u64>().ok())
        .sum()
}

/// The frames that were missed, and the median time of a commit in µs.
fn animate(client: &mut Client, verb: &str) -> (u32, f64) {
    let reply = client.ask(&format!("{verb} 0 {FRAMES}"));
    let (missed, time) = reply.split_once(' ').unwrap();
    (missed.parse().unwrap(), time.parse().unwrap())
}

fn start(prefix: &str) -> Client {
    let mut client = Client::start(prefix);
    client.commit(&format!("set 0 {AT_144}"));
    sleep(4000);
    wait_for("on");
    client
}

lab_test!(
    slow_a_frame_costs_little_and_idling_nothing,
    Machine::lvds().benchmark(Clock::Counted),
    || {
        serve_if_asked();
        let _paneld = Running::lit(&bound(DTN.id));
        let verbs = ["animate", "animate-allowing-mode-sets"];
        let mut plain = start("");
        let plain_times = verbs.map(|verb| animate(&mut plain, verb).1);
        plain.quit();
        sleep(4000);

        let mut guarded = start(RUN);
        sleep(5000);
        let daemon_before = wake_ups("paneld");
        let figures = verbs.map(|verb| animate(&mut guarded, verb));
        sleep(100);
        let before = wake_ups("panelctl");
        sleep(20_000);
        let idle = wake_ups("panelctl") - before;
        let daemon = wake_ups("paneld") - daemon_before;

        for ((verb, (missed, time)), plain_time) in verbs.iter().zip(figures).zip(plain_times) {
            eprintln!(
                "figure: run, {verb}: {plain_time} µs a commit becomes {time} µs, {:.1} more (aim: 40); \
                 {missed} of {FRAMES} frames missed at 144 Hz",
                time - plain_time
            );
        }
        eprintln!("figure: run: {idle} wake-ups in 20 s idle; paneld: {daemon} in all that time");
        assert_eq!(figures.map(|(missed, _)| missed), [0, 0]);
        for ((_, time), plain_time) in figures.into_iter().zip(plain_times) {
            assert!(time - plain_time <= MOST_ADDED_US);
        }
        assert!(before > 0);
        assert_eq!((idle, daemon), (0, 0));
    }
);
