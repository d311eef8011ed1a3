//! What idle costs, and how fast a touch and another program's write are answered.

use super::{RUNS, median, total_of};
use crate::idle::{config, wait_for_light};
use crate::support::*;
use crate::writers::DEVICE;

const SPOT: [i32; 2] = [400, 300];

/// The time from each mark in the trace to the next edge of this kind.
fn times_to(change: Change, probes: Probes) -> Vec<f64> {
    let trace = Trace::capture();
    let edges = trace.edges(probes);
    let marks = trace
        .named("tracing_mark_write")
        .filter(|it| it.text == "touch");
    let next = |ms| {
        edges
            .iter()
            .find(|it| it.ms > ms && it.change == change)
            .unwrap()
            .ms
            - ms
    };
    marks.map(|mark| next(mark.ms)).collect()
}

lab_test!(
    touch_to_light,
    Machine::lvds().benchmark(Clock::Counted),
    || {
        let mut screen = Touchscreen::plug();
        let _paneld = Running::lit(&config("off_after_s = 1"));
        for _ in 0..RUNS {
            wait_for_light(false);
            sleep(1500);
            write("/sys/kernel/tracing/trace_marker", "touch");
            screen.tap(SPOT, 400);
        }
        let times = times_to(Change::Light(true), Probes::FIRST);
        let longest = times.iter().copied().fold(0.0, f64::max);
        eprintln!(
            "figure: touch to light: {:.1} ms, at most {longest:.1}",
            median(times)
        );
    }
);

lab_test!(
    wake_ups_and_memory,
    Machine::lvds().benchmark(Clock::Counted),
    || {
        let mut screen = Touchscreen::plug();
        let paneld = Running::lit(&config("dim_after_s = 10\noff_after_s = 15"));
        let switches = || total_of(&paneld, "^voluntary_ctxt_switches", "task/*/status");
        sleep(3000);
        screen.tap(SPOT, 50);
        let before = switches();
        for _ in 0..120 {
            screen.tap(SPOT, 50);
            sleep(450);
        }
        let in_use = switches() - before;
        wait_for_light(false);
        // The wear is stored 2 s after the light has gone out.
        sleep(5000);
        let before = switches();
        sleep(60_000);
        eprintln!(
            "figure: wake-ups in a minute of use with a timeout of 10 s: {in_use}; in a minute of idle-off: {}; resident: {} kB",
            switches() - before,
            total_of(&paneld, "^Rss", "smaps_rollup")
        );
    }
);

lab_test!(
    foreign_write,
    Machine::lvds().benchmark(Clock::Counted),
    || {
        let _paneld = Running::lit(&bound_to_devices(HKJ.id));
        sh("panelctl off");
        // Above paneld, or else that would take `bl_power` back before the level is written.
        let script = format!("cd {DEVICE}; echo 0 >bl_power; echo 200 >brightness");
        for _ in 0..RUNS {
            sh(&format!("chrt --fifo 30 sh -c '{script}'"));
            sleep(200);
        }
        let edges = Trace::capture().edges(Probes::BACKLIGHT_DEVICE);
        let flashes = edges
            .windows(2)
            .filter(|pair| pair[0].is_foreign && pair[0].change == Change::Light(true));
        let times: Vec<_> = flashes.map(|pair| pair[1].ms - pair[0].ms).collect();
        assert_eq!(times.len(), RUNS);
        let longest = times.iter().copied().fold(0.0, f64::max);
        eprintln!(
            "figure: a write that lights the dark panel is undone in {:.2} ms, at most {longest:.2}",
            median(times)
        );
    }
);

lab_test!(
    memory_with_everything,
    Machine::lvds().benchmark(Clock::Counted),
    || {
        let mut screen = Touchscreen::plug();
        write("/tmp/lux", "100");
        let idle = "dim_after_s = 10\noff_after_s = 15\npresence.gpio = \"SPARE0\"";
        let paneld = Running::lit(&(config(idle) + "[panel.ambient]\nsensor = \"/tmp/lux\""));
        write("/tmp/lux", "1000");
        wait_for_light(false);
        screen.tap(SPOT, 50);
        sh("panelctl inhibit -- panelctl brightness 50%; sleep 3");
        let resident = total_of(&paneld, "^Rss", "smaps_rollup");
        eprintln!("figure: resident with idle, an LED and a light sensor: {resident} kB");
    }
);
