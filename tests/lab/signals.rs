//! Panels with several rails, a DISP pin, or an LED driver that has a sequence of its own.

#[path = "../support/pulse_judge.rs"]
mod pulse_judge;
mod sheets;

use crate::support::*;
use nix::sys::signal::SIGKILL;
use nix::time::{ClockId, clock_gettime};
use sheets::{AT070TN92, B116XW03, Edge, GFT043, Sheet};
use std::{
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
    time::Duration,
};

/// Longer than any of the sheets' off-times, so that each power-up starts at once.
const REST_MS: u64 = 1100;
/// Edges that are closer than this leave no time to come between them.
const SHORTEST_STEP_MS: f64 = 2.0;

fn now_ms() -> f64 {
    Duration::from(clock_gettime(ClockId::CLOCK_BOOTTIME).unwrap()).as_secs_f64() * 1000.0
}

/// A request under way. It goes straight to the socket, since starting `panelctl` takes longer than a step.
struct Call {
    stream: UnixStream,
    sent_ms: f64,
}

impl Call {
    fn switch(is_on: bool) -> Self {
        let method = if is_on { "On" } else { "Off" };
        let mut stream = UnixStream::connect(SOCKET).unwrap();
        let sent_ms = now_ms();
        let request = format!("{{\"method\":\"io.panelctl.{method}\"}}\0");
        stream.write_all(request.as_bytes()).unwrap();
        Self { stream, sent_ms }
    }

    fn sleep_until(&self, after_ms: f64) {
        let left_ms = (self.sent_ms + after_ms - now_ms()).max(0.0);
        std::thread::sleep(Duration::from_secs_f64(left_ms / 1000.0));
    }

    #[track_caller]
    fn finish(self) {
        let mut reply = Vec::new();
        BufReader::new(self.stream)
            .read_until(0, &mut reply)
            .unwrap();
        let reply = String::from_utf8_lossy(&reply);
        assert!(
            reply.contains("\"panels\"") && !reply.contains("\"error\""),
            "{reply}"
        );
    }
}

/// Brings the panel to rest in the state from which it is switched to `is_on`.
fn prepare(is_on: bool) {
    Call::switch(!is_on).finish();
    sleep(if is_on { REST_MS } else { 100 });
}

/// A moment between two edges of a power-up or a power-down.
struct Step {
    is_on: bool,
    after_ms: f64,
    /// The edges before it.
    depth: usize,
}

/// Switches the panel off and on, and finds a moment after each edge.
fn steps(sheet: &Sheet) -> Vec<Step> {
    let mut steps = Vec::new();
    for is_on in [false, true] {
        prepare(is_on);
        let call = Call::switch(is_on);
        let sent_ms = call.sent_ms;
        call.finish();
        let edges = sheet.edges(sent_ms);
        assert_eq!(edges.len(), sheet.probes.len(), "{edges:#?}");
        assert!(edges.iter().all(|edge| edge.is_on == is_on), "{edges:#?}");
        eprintln!("figure: {}: {}", sheet.id, story(&edges));
        for (at, pair) in edges.windows(2).enumerate() {
            if pair[1].ms - pair[0].ms >= SHORTEST_STEP_MS {
                let after_ms = pair[0].ms.midpoint(pair[1].ms) - sent_ms;
                steps.push(Step {
                    is_on,
                    after_ms,
                    depth: at + 1,
                });
            }
        }
    }
    assert!(
        steps.len() >= sheet.probes.len() - 1,
        "too few steps to prove anything"
    );
    steps
}

fn story(edges: &[Edge]) -> String {
    let words: Vec<_> = edges
        .iter()
        .map(|edge| format!("{} {:.1}", edge.name(), edge.ms - edges[0].ms))
        .collect();
    words.join(", ")
}

#[track_caller]
fn assert_kept(sheet: &Sheet, edges: &[Edge]) {
    let breaches = sheet.judge(edges);
    assert!(
        breaches.is_empty(),
        "{breaches:#?}\nfrom {:.3} ms: {}",
        edges[0].ms,
        story(edges)
    );
}

/// Every signal is on, or every signal off, after the edges up to `ms`.
#[track_caller]
fn assert_all(sheet: &Sheet, edges: &[Edge], ms: f64, is_on: bool) {
    for (signal, _) in sheet.probes {
        let last = edges
            .iter()
            .rfind(|edge| edge.signal == *signal && edge.ms <= ms);
        assert_eq!(
            last.unwrap().is_on,
            is_on,
            "{signal} at {ms}: {}",
            story(edges)
        );
    }
}

/// When a step was started, cut short, and over.
struct Interruption {
    started_ms: f64,
    cut_ms: f64,
    settled_ms: f64,
}

/// Starts each step's transition, and has `interrupt` cut it short and bring the panel to rest.
fn interrupt_each(steps: &[Step], mut interrupt: impl FnMut(&Step)) -> Vec<Interruption> {
    let mut interruptions = Vec::new();
    for step in steps {
        prepare(step.is_on);
        let call = Call::switch(step.is_on);
        call.sleep_until(step.after_ms);
        let cut_ms = now_ms();
        interrupt(step);
        interruptions.push(Interruption {
            started_ms: call.sent_ms,
            cut_ms,
            settled_ms: now_ms(),
        });
    }
    interruptions
}

#[track_caller]
fn assert_cut_at(step: &Step, interruption: &Interruption, edges: &[Edge]) {
    let before_cut = interruption.started_ms..interruption.cut_ms;
    let depth = edges
        .iter()
        .filter(|edge| before_cut.contains(&edge.ms))
        .count();
    assert_eq!(depth, step.depth, "the step was missed: {}", story(edges));
}

fn is_reversed_at_every_step(sheet: &Sheet) {
    let paneld = Running::lit(&sheet.config());
    let steps = steps(sheet);
    let reversals = interrupt_each(&steps, |step| Call::switch(!step.is_on).finish());
    paneld.stop();
    let edges = sheet.edges(0.0);
    for (step, reversal) in steps.iter().zip(&reversals) {
        assert_cut_at(step, reversal, &edges);
        assert_all(sheet, &edges, reversal.settled_ms, !step.is_on);
    }
    assert_all(sheet, &edges, now_ms(), false);
    assert!(edges.iter().all(|edge| !edge.is_crash));
    assert_kept(sheet, &edges);
}

/// Without systemd's descriptor store, the kernel lets go of every line when `paneld` dies.
fn is_killed_at_every_step(sheet: &Sheet) {
    let since_ms = now_ms();
    let mut paneld = Some(Running::lit(&sheet.config()));
    let mut restart = || {
        paneld.take().unwrap().end_by(SIGKILL);
        paneld = Some(Running::start("paneld"));
        wait_until("it answers", || UnixStream::connect(SOCKET).is_ok());
        Call::switch(true).finish();
    };
    restart();
    let steps = steps(sheet);
    let kills = interrupt_each(&steps, |_| restart());
    paneld.unwrap().stop();
    let edges = sheet.edges(since_ms);
    for (step, kill) in steps.iter().zip(&kills) {
        assert_cut_at(step, kill, &edges);
        assert_all(sheet, &edges, kill.settled_ms, true);
    }
    assert_all(sheet, &edges, now_ms(), false);
    assert_kept(sheet, &sheet.edges(0.0));
}

fn keeps_its_datasheet(sheet: &Sheet) {
    is_reversed_at_every_step(sheet);
    is_killed_at_every_step(sheet);
}

fn makes_a_reset_pulse_and_waits_a_typical_delay() {
    let profile = sh(&format!("panelctl profile show {} --toml", AT070TN92.id));
    write("/tmp/pulse.toml", &pulse_judge::with_pulse(&profile));
    let config = AT070TN92.config().replace(AT070TN92.id, "/tmp/pulse.toml");
    let since_ms = now_ms();
    for delays in ["minimum", "typical"] {
        Running::lit(&format!("{config}delays = \"{delays}\"\n")).stop();
    }
    let edges = AT070TN92.edges(since_ms);
    eprintln!("figure: reset pulse: {}", story(&edges));
    assert_kept(&AT070TN92, &edges);
    let edges: Vec<_> = edges
        .iter()
        .map(|it| (it.signal, it.is_on, it.ms))
        .collect();
    let waits = pulse_judge::judge(&edges).unwrap();
    let is_typical = waits.iter().map(|ms| *ms >= 60.0);
    assert!(is_typical.eq([false, true]), "{waits:?}");
}

lab_test!(
    four_rails_and_a_reset,
    Machine::lvds().without_console(),
    || {
        keeps_its_datasheet(&AT070TN92);
        assert!(sh("panelctl doctor").contains("audible"));
        makes_a_reset_pulse_and_waits_a_typical_delay();
    }
);
lab_test!(a_disp_pin, Machine::lvds().without_console(), || {
    keeps_its_datasheet(&GFT043)
});
lab_test!(
    led_supply_pwm_and_enable,
    Machine::lvds().without_console(),
    || {
        keeps_its_datasheet(&B116XW03);

        let _paneld = Running::lit(&B116XW03.config());
        sh("panelctl brightness 1steps");
        let (period, duty) = Trace::capture().pwm(0);
        assert!(
            (900..=1100).contains(&(1_000_000_000 / period)),
            "{period} ns"
        );
        assert!(
            (period / 20..period / 19).contains(&duty),
            "{duty} of {period} ns is not 5 %"
        );
    }
);

lab_test!(the_judge_fails_wrong_figures, Machine::lvds(), || {
    // T4 is cut short, T3 outlasted, and DISP put before the video on the way down.
    sh("panelctl profile show gifar-gft043ha480272y --toml >/tmp/wrong.toml");
    sh(
        r#"sed -i '/^T4/s/160/100/; /^T3 /s/min_ms.*200/min_ms = 250/
        /^T3_off/s/= {.*/= { from = "video-off", to = "DISP-low" }/' /tmp/wrong.toml"#,
    );
    Running::lit(&GFT043.config().replace(GFT043.id, "/tmp/wrong.toml")).stop();
    let breaches = GFT043.judge(&GFT043.edges(0.0)).join("\n");
    for words in ["DISP+ is late", "light+ is early", "video- is out of order"] {
        assert!(breaches.contains(words), "{breaches}");
    }
});

// systemd keeps the lines while `paneld` is dead, so no edge may come out of order or early. A
// maximum can pass before it runs again.
lab_test!(
    killed_under_systemd,
    Machine::lvds().systemd(&AT070TN92.config()),
    || {
        let main_pid = || -> i32 {
            sh("systemctl show paneld --property MainPID --value")
                .trim()
                .parse()
                .unwrap()
        };
        for sheet in [&AT070TN92, &GFT043, &B116XW03] {
            sh("systemctl stop paneld");
            write(CONFIG, &sheet.config());
            let since_ms = now_ms();
            sh("systemctl start paneld");
            wait_for("on");
            let mut pid = main_pid();
            let mut restart = || {
                nix::sys::signal::kill(nix::unistd::Pid::from_raw(pid), SIGKILL).unwrap();
                wait_until("it runs again", || ![0, pid].contains(&main_pid()));
                pid = main_pid();
                Call::switch(true).finish();
                sh("systemctl reset-failed paneld");
            };
            let lit = sheet.edges(since_ms);
            restart();
            assert_eq!(sheet.edges(since_ms), lit);

            let kills = interrupt_each(&steps(sheet), |_| restart());
            sh("systemctl stop paneld");
            let edges = sheet.edges(since_ms);
            for kill in kills {
                assert_all(sheet, &edges, kill.settled_ms, true);
            }
            assert_all(sheet, &edges, now_ms(), false);
            assert!(edges.iter().all(|edge| !edge.is_crash), "{edges:#?}");
            let mut breaches = sheet.judge(&edges);
            breaches.retain(|breach| !breach.contains("is late"));
            assert!(
                breaches.is_empty(),
                "{breaches:#?}\nfrom {:.3} ms: {}",
                edges[0].ms,
                story(&edges)
            );
        }
    }
);
