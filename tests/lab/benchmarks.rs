//! Figures, not tests: `tests/bench` runs these, and docs/measurements.md has the results.

mod daily_use;

use crate::support::*;
use std::{
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
};

const RUNS: usize = 15;
/// The least time from supply to light that the datasheet allows.
const FLOOR_MS: f64 = 210.0;
const VBLANKS: &str = "/sys/kernel/tracing/instances/vblanks";

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// For each pair of edges, the median time between the first of each after the script has started, which is `""`.
fn medians<const N: usize>(script: &str, pairs: [[&str; 2]; N]) -> [f64; N] {
    let run = |_| {
        // The timer starts early, so that it does not compete with what is measured.
        sh(&format!(
            "sleep 3 & timer=$!; sleep 1.5; echo mark >/sys/kernel/tracing/trace_marker\n{script}"
        ));
        let trace = Trace::capture();
        let start = trace.named("tracing_mark_write").last().unwrap().ms;
        let edges = trace.edges(Probes::BACKLIGHT_DEVICE);
        let first = |word: &str| match word {
            "" => start,
            _ => {
                edges
                    .iter()
                    .find(|edge| edge.ms > start && story(&[**edge]) == word)
                    .unwrap()
                    .ms
            }
        };
        pairs.map(|[from, to]| first(to) - first(from))
    };
    let runs: Vec<_> = (0..RUNS).map(run).collect();
    std::array::from_fn(|at| median(runs.iter().map(|run| run[at]).collect()))
}

fn time_to_light() {
    write(CONFIG, &bound_to_devices(HKJ.id));
    let [video, light, start] = medians(
        "paneld 2>/dev/null & wait $timer; kill $!; wait",
        [["S+", "V+"], ["S+", "L+"], ["", "L+"]],
    );
    eprintln!(
        "figure: paneld: supply to video {video:.1} ms, to light {light:.1} ms; start to light {start:.1} ms, \
         {:.3} times the floor (aim: 1.07)",
        start / FLOOR_MS
    );

    // modetest leaves its video running.
    let stop = "paneld 2>/dev/null & sleep 1.2; kill $!; wait";
    let modetest = "modetest -M vkms -s Virtual-1:1920x1080-60 >/dev/null";
    let script = format!(
        "cd /sys/class/backlight/backlight; supply=/sys/devices/platform/panel-supply/state
        echo enabled >$supply; sleep 0.01
        {modetest} </dev/null; sleep 0.2
        echo 0 >bl_power; echo 200 >brightness
        echo 0 >brightness; echo disabled >$supply; {stop}"
    );
    let [video, light] = medians(&script, [["S+", "V+"], ["S+", "L+"]]);
    eprintln!(
        "figure: a script around modetest: supply to video {video:.1} ms, to light {light:.1} ms"
    );
    let [video] = medians(&format!("{modetest} </dev/null; {stop}"), [["", "V+"]]);
    eprintln!("figure: modetest: start to video {video:.1} ms");
}

lab_test!(
    light_in_real_time,
    Machine::stock().benchmark(Clock::Real),
    time_to_light
);
lab_test!(
    light_in_counted_time,
    Machine::stock().benchmark(Clock::Counted),
    time_to_light
);

/// Whether the call has succeeded.
fn call(stream: &mut BufReader<UnixStream>, method: &str, parameters: &str) -> bool {
    let message =
        format!("{{\"method\":\"io.panelctl.{method}\",\"parameters\":{{{parameters}}}}}\0");
    stream.get_mut().write_all(message.as_bytes()).unwrap();
    let mut reply = Vec::new();
    stream.read_until(0, &mut reply).unwrap();
    reply.starts_with(b"{\"parameters\"")
}

lab_test!(
    cycles_under_load,
    Machine::lvds().benchmark(Clock::Real),
    || {
        let _paneld = Running::lit(&bound(HKJ.id));
        let spin = "sh -c 'while :; do :; done'";
        let memory =
            "sh -c 'while :; do dd if=/dev/zero of=/dev/null bs=250M count=2 2>/dev/null; done'";
        let files = "sh -c 'while :; do cat /usr/lib/x86_64-linux-gnu/libLLVM* >/dev/null; echo 3 >/proc/sys/vm/drop_caches; done'";
        let load = [spin, spin, spin, spin, memory, memory, files].map(Running::start);
        let mut stream = BufReader::new(UnixStream::connect(SOCKET).unwrap());
        let failed = (0..200)
            .filter(|_| !(call(&mut stream, "Off", "") & call(&mut stream, "On", "")))
            .count();
        drop(load);
        let edges = Trace::capture().edges(Probes::FIRST);
        let breaches = HKJ.judge(&edges);
        let count = |kind| breaches.iter().filter(|breach| breach.kind == kind).count() as u64;
        let (missed, detected) = (
            count(Kind::Maximum),
            status()["missed_maxima"].as_u64().unwrap(),
        );
        eprintln!(
            "figure: 200 cycles under load: {} minima cut short, {} out of order, {missed} maxima missed, {detected} reported by paneld, {} lit, {failed} failed",
            count(Kind::Minimum),
            count(Kind::Order),
            story(&edges).matches("L+").count() - 1
        );
        assert!(
            missed == breaches.len() as u64 && detected >= missed,
            "{breaches:#?}"
        );
    }
);

fn with_backlight_device() -> Running {
    Running::lit(&format!(
        "[[panel]]\nprofile = \"{}\"\n{SUPPLY}\nbacklight.device = \"backlight\"",
        HKJ.id
    ))
}

/// The sum of the figures under `key` in a process's files in /proc.
fn total_of(process: &Running, key: &str, files: &str) -> u64 {
    let lines = sh(&format!(
        "cat /proc/{}/{files} | grep {key}",
        process.0.id()
    ));
    let figures = lines
        .split_whitespace()
        .filter_map(|word| word.parse::<u64>().ok());
    figures.sum()
}

lab_test!(idle_daemon, Machine::lvds().benchmark(Clock::Real), || {
    let paneld = with_backlight_device();
    let total = |key, files| total_of(&paneld, key, files);
    // The kernel keeps the vblank interrupt on for 5 s after its last use.
    sleep(7000);
    sh(&format!(
        "mkdir {VBLANKS}; echo 1 >{VBLANKS}/events/drm/drm_vblank_event/enable"
    ));
    let vblanks = || {
        sh(&format!("cat {VBLANKS}/trace"))
            .matches("drm_vblank_event")
            .count()
    };
    let switches = total("ctxt_switches", "task/*/status");
    sleep(60_000);
    let (wake_ups, idle_vblanks) = (
        total("ctxt_switches", "task/*/status") - switches,
        vblanks(),
    );
    sh("panelctl measure || true");
    eprintln!(
        "figure: idle for a minute: {wake_ups} wake-ups, {idle_vblanks} vblank interrupts; {} during `panelctl measure`",
        vblanks() - idle_vblanks
    );

    let mut stream = BufReader::new(UnixStream::connect(SOCKET).unwrap());
    let mut resident = vec![total("^Rss", "smaps_rollup")];
    for request in 1..=20_000 {
        let level = format!("\"level\":\"{}%\"", 1 + request % 99);
        let (method, parameters) = [
            ("SetBrightness", &*level),
            ("GetStatus", ""),
            ("GetTrace", ""),
        ][request % 3];
        assert!(call(&mut stream, method, parameters));
        resident.extend((request % 10_000 == 0).then(|| total("^Rss", "smaps_rollup")));
    }
    eprintln!(
        "figure: resident kB when idle, after 10,000 requests and after 20,000: {resident:?}"
    );
});

fn brightness() {
    let _paneld = with_backlight_device();
    let commands = "'panelctl brightness 40%' 'brightnessctl -d backlight set 40%'";
    sh(&format!(
        "hyperfine -N --warmup 10 --runs 200 --prepare 'panelctl brightness 60%' --export-json /tmp/times {commands}"
    ));
    let times: serde_json::Value = serde_json::from_str(&sh("cat /tmp/times")).unwrap();
    let [own, peer] = [0, 1].map(|at| times["results"][at]["median"].as_f64().unwrap() * 1000.0);
    eprintln!(
        "figure: panelctl brightness {own:.2} ms, brightnessctl {peer:.2} ms: {:.2} times (aim: 1.2)",
        own / peer
    );
}

lab_test!(
    brightness_in_real_time,
    Machine::lvds().benchmark(Clock::Real),
    brightness
);
lab_test!(
    brightness_in_counted_time,
    Machine::lvds().benchmark(Clock::Counted),
    brightness
);

lab_test!(
    boot,
    Machine::lvds()
        .systemd(&bound(HKJ.id))
        .benchmark(Clock::CountedWhileBusy),
    || {
        wait_for("on");
        let number = |script: &str| sh(script).trim().parse::<f64>().unwrap();
        let systemd_ms =
            number("systemctl show --property UserspaceTimestampMonotonic --value") / 1000.0;
        let paneld_ms =
            number("systemctl show --property ExecMainStartTimestampMonotonic --value paneld")
                / 1000.0;
        let target_ms =
            number("systemctl show --property ActiveEnterTimestampMonotonic --value basic.target")
                / 1000.0;
        let light_ms = Trace::capture().edges(Probes::FIRST)[2].ms;
        // The lab installs the package between the kernel's start of init and systemd.
        eprintln!(
            "figure: kernel to init {:.0} ms; then systemd to paneld {:.0} ms, to light {:.0} ms, to basic.target {:.0} ms",
            number("cat /lab/kernel-seconds") * 1000.0,
            paneld_ms - systemd_ms,
            light_ms - systemd_ms,
            target_ms - systemd_ms
        );
    }
);
