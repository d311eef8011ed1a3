//! `panelctl audit --file`. The labs test it on running kernels.

use super::*;
use std::{io::Write, process::Stdio};

/// As sigrok-cli writes it. The light comes 120 ms after video, where 200 ms are required.
const EARLY_LIGHT: &str = include_str!("audit/early-light.vcd");

#[test]
fn a_capture_is_judged_with_its_cure() {
    let desk = Desk::new();
    desk.write("config.toml", "");
    desk.write("capture.vcd", EARLY_LIGHT);
    let audit = format!("audit --profile {HKJ} --file capture.vcd");
    let report = desk.json(1, &audit);
    assert_eq!(report["ok"], false);
    assert_eq!(report["kept"], serde_json::json!(["T2", "T4", "T5"]));
    assert_eq!(report["findings"][0]["measured"]["least_ms"], 119.9);

    let (text, _) = desk.exits(1, &format!("panelctl {audit} -o capture.svg"));
    assert!(
        text.contains("T3 broken: video-on to light-on took 119.9 to 120.1 ms"),
        "{text}"
    );
    assert!(text.contains("wait at least 81 ms longer"), "{text}");
    assert!(
        text.contains("kernel panel driver: post-pwm-on-delay-ms = <200>"),
        "{text}"
    );
    let (text, _) = desk.exits(1, &format!("panelctl {audit}"));
    assert!(!text.contains("application"), "{text}");
    assert!(desk.read("capture.svg").starts_with(b"<svg"));
}

#[test]
fn the_products_own_vcd_passes_on_every_panel() {
    let desk = Desk::new();
    for id in SHIPPED {
        desk.run(&format!("panelctl demo {id} -o demo.vcd"));
        let report = desk.json(0, &format!("audit --profile {id} --file demo.vcd"));
        assert_eq!(report["verdict"], "kept", "{id}");
    }
}

#[test]
fn a_capture_in_which_nothing_happens_is_no_pass() {
    let desk = Desk::new();
    desk.write("idle.vcd", EARLY_LIGHT.split("#1000").next().unwrap());
    let report = desk.json(1, &format!("audit --profile {HKJ} --file idle.vcd"));
    assert_eq!(
        (&report["ok"], &report["verdict"]),
        (&false.into(), &"nothing-judged".into())
    );
}

#[test]
fn bad_input_gets_the_way_out() {
    let desk = Desk::new();
    desk.write("capture.sr", b"PK\x03\x04");
    desk.write("capture.csv", "time,D0\n0,1\n");
    let audit = format!("panelctl audit --profile {HKJ}");
    desk.fails(2, &audit, &["--cycle", "--seconds", "--file"]);
    desk.fails(
        2,
        &format!("{audit} --cycle -- true"),
        &["cannot be used with"],
    );
    desk.fails(
        2,
        &format!("{audit} --file capture.sr"),
        &["sigrok session", "-O vcd"],
    );
    desk.fails(
        2,
        &format!("{audit} --file capture.csv"),
        &["line 1", "unit of time", "Time [s]"],
    );
    desk.fails(2, &format!("{audit} --file x --map D0"), &["SIGNAL=SOURCE"]);
    desk.fails(2, "panelctl audit --file capture.csv", &["--profile"]);
}

#[test]
fn a_capture_is_not_overwritten() {
    let desk = Desk::new();
    desk.write("config.toml", "");
    desk.write("a.vcd", EARLY_LIGHT);
    let command = format!("panelctl audit --profile {HKJ} --file a.vcd -o ./a.vcd");
    desk.fails(2, &command, &["overwrite"]);
    assert_eq!(desk.read("a.vcd"), EARLY_LIGHT.as_bytes());
}

/// The verdicts and the findings of a file that a command writes into a pipe.
#[track_caller]
fn verdicts_through_pipe(desk: &Desk, writer: &str) -> String {
    let script = format!("{writer} | panelctl audit --json --profile {HKJ} --file -");
    let report: Value = serde_json::from_str(&desk.exits(1, &script).0).unwrap();
    let finding = &report["findings"][0];
    let took = |key: &str| finding["measured"][key].as_f64().unwrap().round();
    let (name, kept) = (&finding["name"], &report["kept"]);
    format!("{name} {} {} {kept}", took("least_ms"), took("most_ms"))
}

const EARLY_LIGHT_VERDICTS: &str = r#""T3" 120 120 ["T2","T4","T5"]"#;

#[test]
fn saleaes_csv_is_read_however_it_was_saved() {
    let desk = Desk::new();
    desk.write("a.csv", include_str!("audit/early-light.csv"));
    for writer in [
        "cat a.csv",
        r"sed '1s/^/\xef\xbb\xbf/; s/$/\r/' a.csv",
        "iconv -t UTF-16 a.csv",
        "tr ,. ';,' <a.csv",
    ] {
        assert_eq!(verdicts_through_pipe(&desk, writer), EARLY_LIGHT_VERDICTS);
    }
}

#[test]
#[ignore = "needs sigrok-cli: tests/run"]
fn each_csv_that_sigrok_writes_gives_the_verdicts_of_its_vcd() {
    let desk = Desk::new();
    desk.write("a.vcd", EARLY_LIGHT);
    desk.run("sed -i /META/d a.vcd; sigrok-cli -I vcd -i a.vcd -o a.sr");
    // At 30 kHz, sigrok cuts the period in its time column to 33 µs.
    desk.run(
        "sigrok-cli -i a.sr -O csv:label=channel | awk 'NR == 5; NR > 5 { print; print; print }' >fast.csv
        sigrok-cli -I csv:samplerate=30000 -i fast.csv -o fast.sr",
    );
    for arguments in [
        "-I vcd -i a.vcd -O csv",
        "-i a.sr -O csv",
        "-i a.sr -O csv:label=off",
        "-i a.sr -O 'csv:label=channel:value=;'",
        "-i a.sr -O csv:time=true:trigger=true",
        "-i fast.sr -O csv:time=true:dedup=true",
        "-i fast.sr -O csv:time=true:label=channel",
        "-i fast.sr -O csv:time=true:label=off",
    ] {
        let verdicts = verdicts_through_pipe(&desk, &format!("sigrok-cli {arguments}"));
        assert_eq!(verdicts, EARLY_LIGHT_VERDICTS, "{arguments}");
    }
}

#[test]
fn endless_and_unknown_input_is_refused_in_little_memory() {
    let desk = Desk::new();
    let audit = format!("panelctl audit --config /dev/null --profile {HKJ} --file");
    for (script, words) in [
        (format!("{audit} /dev/zero"), &["not text", "VCD"][..]),
        (
            format!("{audit} - < <(yes 'some words')"),
            &["does not start as", "--kernel-args"],
        ),
        (format!("{audit} /dev/null"), &["is empty"]),
        (format!("echo | gzip | {audit} -"), &["compressed", "zcat"]),
        (format!("{audit} ."), &["directory"]),
    ] {
        desk.fails(2, &format!("ulimit -v 262144; {script}"), words);
    }
}

#[test]
fn a_kernel_log_is_judged_and_the_arguments_for_it_are_printed() {
    let desk = Desk::new();
    desk.write("serial.log", include_str!("audit/console.log"));
    let map = "supply=gpio520,video=video_on,light=gpio521,pwm=pwmchip0.0";
    let report = desk.json(
        1,
        &format!("audit --profile {HKJ} --file serial.log --map {map}"),
    );
    assert_eq!(report["findings"][0]["name"], "T2");
    let (text, _) = desk.exits(
        1,
        &format!("panelctl audit --profile {HKJ} --file serial.log --map {map} -o a.svg"),
    );
    assert!(text.contains("0.912, 9.215 s"), "{text}");
    let arguments = desk.run("panelctl audit --kernel-args");
    assert_eq!(
        desk.json(0, "audit --kernel-args")["kernel_args"],
        arguments.trim_end()
    );
    // ARM's command line has 1,024 bytes, and the board needs some.
    assert!(
        arguments.lines().count() == 1 && arguments.len() < 640,
        "{arguments}"
    );

    desk.run("sed -i s/period=1000000/period=10000000/ serial.log");
    let audit = format!("audit --profile innolux-m280dca-e7b --file serial.log --map {map}");
    let report = desk.json(1, &audit);
    let finding = report["findings"].as_array().unwrap().last().unwrap();
    assert_eq!(finding["name"], "pwm_hz");
    assert_eq!(finding["measured"]["most"], 100.0);
    assert!(finding["cure"].as_str().unwrap().contains("1000000 ns"));
}

/// The peak of its memory in kB after the first MiB of rows, and after five more.
fn peaks(options: &str, header: &str, row: fn(u64) -> String) -> [u64; 2] {
    let mut audit = Command::new(cargo_bin!("panelctl"))
        .args(
            format!("audit --config /dev/null --profile {HKJ} --file - {options}")
                .split_whitespace(),
        )
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut pipe = audit.stdin.take().unwrap();
    let mut text = header.to_owned();
    let mut rows = (1..).map(row);
    let peaks = [1, 5].map(|mib| {
        while text.len() < mib << 20 {
            text += &rows.next().unwrap();
        }
        pipe.write_all(std::mem::take(&mut text).as_bytes())
            .unwrap();
        let status = fs::read_to_string(format!("/proc/{}/status", audit.id())).unwrap();
        let peak = status.split("VmHWM:").nth(1).unwrap();
        peak.split_whitespace().next().unwrap().parse().unwrap()
    });
    drop(pipe);
    let report = audit.wait_with_output().unwrap().stdout;
    assert!(String::from_utf8_lossy(&report).contains("dimming"));
    peaks
}

#[test]
fn memory_does_not_grow_with_the_input() {
    // DE changes every 7 µs, and the PWM every 70 changes of DE.
    let vcd =
        "$timescale 1 us $end $var wire 1 a DE $end $var wire 1 b PWM $end $enddefinitions $end\n";
    let pwm = |at: u64| {
        let duty = 1 + at % 1000;
        format!(
            "[{at}.000000] pwm_apply: pwmchip0.0: period=2000 duty_cycle={duty} polarity=0 enabled=1\n"
        )
    };
    for [early, late] in [
        peaks("", vcd, |at| {
            format!("#{} {}a {}b\n", 7 * at, at % 2, at / 70 % 2)
        }),
        peaks("", "Time [us],DE,PWM\n", |at| {
            format!("{},{},{}\n", 7 * at, at % 2, at / 70 % 2)
        }),
        // Each change of a slow PWM stands alone.
        peaks("", "Time [us],PWM\n", |at| {
            format!("{},{}\n", 500 * at, at % 2)
        }),
        peaks("--map light=pwmchip0.0", "", pwm),
    ] {
        assert!(late < early + 512, "{early} kB, then {late} kB");
    }
}
