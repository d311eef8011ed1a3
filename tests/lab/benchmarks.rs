//! Figures, not tests: `tests/bench` runs these, and docs/measurements.md has the results.

use crate::support::*;
use std::{
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
};

const RUNS: usize = 15;

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// For each pair of edges, the median time between the first of each after the script has started, which is `""`.
fn medians<const N: usize>(script: &str, pairs: [[&str; 2]; N]) -> [f64; N] {
    let run = |_| {
        sleep(1500);
        sh(&format!("echo mark >/sys/kernel/tracing/trace_marker\n{script}"));
        let trace = Trace::capture();
        let start = trace.named("tracing_mark_write").last().unwrap().ms;
        let edges = trace.edges(Probes::BACKLIGHT_DEVICE);
        let first = |word: &str| match word {
            "" => start,
            _ => edges.iter().find(|edge| edge.ms > start && story(&[**edge]) == word).unwrap().ms,
        };
        pairs.map(|[from, to]| first(to) - first(from))
    };
    let runs: Vec<_> = (0..RUNS).map(run).collect();
    std::array::from_fn(|at| median(runs.iter().map(|run| run[at]).collect()))
}

lab_test!(time_to_light, Machine::stock().in_real_time(), || {
    let keys = "supply.regulator = \"/sys/devices/platform/panel-supply\"\nbacklight.device = \"backlight\"";
    write(CONFIG, &format!("[[panel]]\nprofile = \"{}\"\n{keys}", HKJ.id));
    // It also stops the video that modetest leaves running.
    let paneld = "paneld 2>/dev/null & sleep 1.2; kill $!; wait";
    let [video, light, start] = medians(paneld, [["S+", "V+"], ["S+", "L+"], ["", "L+"]]);
    eprintln!("figure: paneld: supply to video {video:.1} ms, to light {light:.1} ms; start to light {start:.1} ms");

    let modetest = "modetest -M vkms -s Virtual-1:1920x1080-60 >/dev/null";
    let script = format!(
        "cd /sys/class/backlight/backlight; supply=/sys/devices/platform/panel-supply/state
        echo enabled >$supply; sleep 0.01
        {modetest} </dev/null; sleep 0.2
        echo 0 >bl_power; echo 200 >brightness
        echo 0 >brightness; echo disabled >$supply; {paneld}"
    );
    let [video, light] = medians(&script, [["S+", "V+"], ["S+", "L+"]]);
    eprintln!("figure: a script around modetest: supply to video {video:.1} ms, to light {light:.1} ms");
    let [video] = medians(&format!("{modetest} </dev/null; {paneld}"), [["", "V+"]]);
    eprintln!("figure: modetest: start to video {video:.1} ms");
});

lab_test!(cycles_under_load, Machine::lvds().in_real_time(), || {
    let _paneld = Running::lit(&bound(HKJ.id));
    let spin = "sh -c 'while :; do :; done'";
    let memory = "sh -c 'while :; do dd if=/dev/zero of=/dev/null bs=250M count=2 2>/dev/null; done'";
    let files =
        "sh -c 'while :; do cat /usr/lib/x86_64-linux-gnu/libLLVM* >/dev/null; echo 3 >/proc/sys/vm/drop_caches; done'";
    let _load = [spin, spin, spin, spin, memory, memory, files].map(Running::start);
    for _ in 0..200 {
        sh("panelctl off; panelctl on");
    }
    let edges = Trace::capture().edges(Probes::FIRST);
    let breaches = HKJ.judge(&edges);
    let count = |kind| breaches.iter().filter(|breach| breach.kind == kind).count() as u64;
    let (missed, detected) = (count(Kind::Maximum), status()["missed_maxima"].as_u64().unwrap());
    eprintln!(
        "figure: 200 cycles under load: {} minima cut short, {} out of order, {missed} maxima missed, {detected} reported by paneld, {} lit",
        count(Kind::Minimum),
        count(Kind::Order),
        story(&edges).matches("L+").count() - 1
    );
    assert!(missed == breaches.len() as u64 && detected >= missed, "{breaches:#?}");
});

lab_test!(idle_daemon_and_brightness, Machine::lvds().in_real_time(), || {
    let paneld =
        Running::lit(&format!("[[panel]]\nprofile = \"{}\"\n{SUPPLY}\nbacklight.device = \"backlight\"", HKJ.id));
    let total = |key: &str, files: &str| {
        let lines = sh(&format!("cat /proc/{}/{files} | grep {key}", paneld.0.id()));
        lines.split_whitespace().filter_map(|word| word.parse::<u64>().ok()).sum::<u64>()
    };
    sleep(5000);
    let switches = total("ctxt_switches", "task/*/status");
    sleep(60_000);
    eprintln!("figure: idle for a minute: {} wake-ups", total("ctxt_switches", "task/*/status") - switches);

    let mut stream = BufReader::new(UnixStream::connect(SOCKET).unwrap());
    let mut resident = vec![total("^Rss", "smaps_rollup")];
    for request in 1..=20_000 {
        let set = format!(r#"SetBrightness","parameters":{{"level":"{}%"}}"#, 1 + request % 99);
        let method = [&*set, "GetStatus\"", "GetTrace\""][request % 3];
        stream.get_mut().write_all(format!("{{\"method\":\"io.panelctl.{method}}}\0").as_bytes()).unwrap();
        let mut reply = Vec::new();
        assert!(stream.read_until(0, &mut reply).is_ok() && reply.starts_with(b"{\"parameters\""));
        resident.extend((request % 10_000 == 0).then(|| total("^Rss", "smaps_rollup")));
    }
    eprintln!("figure: resident kB when idle, after 10,000 requests and after 20,000: {resident:?}");

    let commands = "'panelctl brightness 40%' 'brightnessctl -d backlight set 40%'";
    sh(&format!(
        "hyperfine -N --warmup 10 --runs 200 --prepare 'panelctl brightness 60%' --export-json /tmp/times {commands}"
    ));
    let times: serde_json::Value = serde_json::from_str(&sh("cat /tmp/times")).unwrap();
    for result in times["results"].as_array().unwrap() {
        eprintln!("figure: {}: {:.1} ms", result["command"], result["median"].as_f64().unwrap() * 1000.0);
    }
});
