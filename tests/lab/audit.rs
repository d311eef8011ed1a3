//! `panelctl audit` on the lines of a configuration, whoever drives them.

use crate::report::Report;
use crate::support::*;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

/// The benchmark's script around modetest, which leaves its video running.
const MODETEST: &str = "
    cd /sys/class/backlight/backlight; supply=/sys/devices/platform/panel-supply/state
    echo enabled >$supply; sleep 0.01
    modetest -M vkms -s Virtual-1:1920x1080-60 >/dev/null </dev/null; sleep 0.2
    echo 0 >bl_power; echo 200 >brightness
    echo 0 >brightness; echo disabled >$supply";
const RUNS: [&str; 2] = ["paneld", "modetest"];

/// Audits a script, and leaves the report and the VCD for the host.
fn audit(code: i32, name: &str, script: &str) -> Report {
    let edges = || Trace::capture().edges(Probes::BACKLIGHT_DEVICE);
    let earlier = edges().len();
    write("/tmp/script", script);
    let out = format!("/lab/out/{name}");
    exits(
        code,
        &format!(
            "panelctl audit --json --format vcd -o {out}.vcd -- sh -e /tmp/script >{out}.json"
        ),
    );
    let report = Report::parse(&fs::read_to_string(format!("{out}.json")).unwrap());
    report.assert_agrees_with(&edges()[earlier..]);
    report
}

/// On the host, what the calling test's guest has left.
fn run_folder() -> PathBuf {
    let test = std::thread::current().name().unwrap().replace("::", "-");
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("../lab/runs/{test}"))
}

/// Judges a VCD that sigrok has read and written again.
fn through_sigrok(vcd: &Path) -> Report {
    let session = vcd.with_extension("sr");
    let saved = vcd.with_extension("sigrok.vcd");
    for (options, from, to) in [
        (["-I", "vcd"], vcd, &session),
        (["-O", "vcd"], &session, &saved),
    ] {
        let mut sigrok = Command::new("sigrok-cli");
        sigrok.args(options).arg("-i").arg(from).arg("-o").arg(to);
        assert!(sigrok.status().unwrap().success());
    }
    assert!(fs::read_to_string(&saved).unwrap().contains("libsigrok"));
    let output = Command::new(env!("CARGO_BIN_EXE_panelctl"))
        .args(["audit", "--json", "--profile", HKJ.id, "--file"])
        .arg(saved)
        .output()
        .unwrap();
    let report = Report::parse(&String::from_utf8_lossy(&output.stdout));
    assert_eq!(report.0["ok"], output.status.success());
    report
}

#[test]
#[ignore = "needs the lab: tests/run"]
fn paneld_passes_and_a_script_fails_also_through_sigrok() {
    // The console would send video into the unpowered panel before paneld starts.
    Machine::stock().without_console().run(|| {
        write(CONFIG, &bound_to_devices(HKJ.id));
        let daemon = "paneld & sleep 2; panelctl off; panelctl on; kill $!; wait";
        let once = "T2 kept, T3 kept, T4 kept, T5 kept";
        assert_eq!(
            audit(0, RUNS[0], daemon).verdicts(),
            format!("{once}, T7 kept, {once}")
        );
        sleep(1500);
        let report = audit(1, RUNS[1], MODETEST);
        assert!(
            report.verdicts().ends_with("T5 broken"),
            "{}",
            report.verdicts()
        );
        assert!(report.cure("T5").starts_with("make video-off come before"));
    });
    let out = run_folder().join("out");
    for name in RUNS {
        let live = Report::parse(&fs::read_to_string(out.join(format!("{name}.json"))).unwrap());
        let captured = through_sigrok(&out.join(format!("{name}.vcd")));
        assert_eq!(captured.verdicts(), live.verdicts());
        assert_eq!(captured.0["ok"], live.0["ok"]);
    }
}

#[test]
#[ignore = "needs the lab: tests/run"]
fn slow_the_printed_kernel_arguments_give_a_log_from_boot_to_halt() {
    let audit = |arguments: &str| {
        let mut panelctl = Command::new(env!("CARGO_BIN_EXE_panelctl"));
        let output = panelctl.arg("audit").args(arguments.split(' ')).output();
        // The guest runs this too, and has no program at that path.
        output.map_or(String::new(), |it| String::from_utf8(it.stdout).unwrap())
    };
    let trace = Machine::lvds()
        .systemd(&bound(HKJ.id))
        .with_kernel_args(audit("--kernel-args").leak().trim())
        .run(|| drop(wait_for("on")));
    let report = Report::parse(&audit(&format!(
        "--json --profile {} --file {} --map supply=gpio{},light=gpio{},pwm=pwmchip0.0",
        HKJ.id,
        run_folder().join("console").display(),
        trace.first_gpio,
        trace.first_gpio + 1
    )));
    // The first edge comes before paneld, from the console, and the last ones at the power-off.
    let edges = trace.edges(Probes {
        shows_first_video: true,
        ..Probes::FIRST
    });
    assert!(story(&edges).starts_with("V+") && story(&edges).contains("L- V- S-"));
    report.assert_agrees_with(&edges);
    assert!(report.cure("T2").contains("console"), "{}", report.0);
    assert!(
        report.verdicts().contains("T3 kept, T4 kept, T5 kept"),
        "{}",
        report.0
    );
    let pwm_hz = 1e9 / f64::from(trace.pwm(0).0);
    assert_eq!(report.0["pwm"]["hz"]["lowest"]["least"], pwm_hz);
}

lab_test!(
    cycle_asks_paneld_and_ignores_the_other_panel,
    Machine::with("connectors=LVDS,LVDS"),
    || {
        let first = board(&format!(
            "name = \"a\"\nconnector = \"LVDS-1\"\nprofile = \"{}\"",
            HKJ.id
        ));
        let second = first.replace("\"a\"", "\"b\"").replace("LVDS-1", "LVDS-2");
        let second = second
            .replace("PANEL_", "PANEL2_")
            .replace("pwmchip0", "pwmchip1");
        let _paneld = Running::lit(&(first + &second));
        assert!(exits(2, "panelctl audit --cycle").contains("--panel"));

        let report = Report(json("audit --panel b --cycle"));
        assert_eq!(
            report.verdicts(),
            "T4 kept, T5 kept, T7 kept, T2 kept, T3 kept"
        );
        report.assert_agrees_with(&Trace::capture().edges(Probes::SECOND)[3..]);

        let other =
            json("audit --panel b -- sh -c 'panelctl --panel a off; panelctl --panel a on'");
        assert_eq!(other["verdict"], "nothing-judged");
        assert_eq!(other["command_status"], 0);

        // paneld waits no longer than it must, so samples may leave an interval unknown.
        for request in ["off", "on"] {
            let earlier = Trace::capture().edges(Probes::SECOND).len();
            sh(&format!(
                "panelctl --json audit --panel b --source sample -- panelctl --panel b {request} >/tmp/report || true"
            ));
            let report = Report::parse(&fs::read_to_string("/tmp/report").unwrap());
            report.assert_spans_hold(&Trace::capture().edges(Probes::SECOND)[earlier..], 0.0);
            assert!(report.has_note("not traced: supply, video, light."));
            assert!(!report.verdicts().contains("broken"), "{}", report.0);
            eprintln!(
                "figure: {}; spans up to {:.2} ms",
                report.verdicts(),
                report.widest_span_ms()
            );
            sleep(1400);
        }
    }
);

lab_test!(
    video_that_cannot_be_traced_is_no_pass,
    Machine::virtio(),
    || {
        write(CONFIG, &bound(HKJ.id));
        let text = exits(
            1,
            "panelctl audit -- sh -c 'paneld & sleep 3; kill $!; wait'",
        );
        // In the newest kernel this driver has vblank, and its console's video before paneld shows.
        if !sh("uname -r").starts_with("6.12.") {
            assert!(
                text.contains("video-on came with no supply-up before it"),
                "{text}"
            );
            assert!(text.contains("kept            T3, T4, T5"), "{text}");
            return;
        }
        assert!(
            text.contains("No pass") && text.contains("switched video"),
            "{text}"
        );
    }
);
