//! `modetest`, which makes the calls from before atomic mode setting.

use super::{DOWN, LIT, PANELD, RUN, Witness, wait_for_picture_of};
use crate::support::*;

/// It flips until it is told to quit.
fn modetest(prefix: &str, mode: &str) -> Running {
    let modetest = Running::start(&format!(
        "{prefix} modetest -M vkms -v -s Virtual-1:{mode} 2>/tmp/log"
    ));
    wait_for_picture_of("modetest");
    modetest
}

fn quit(mut modetest: Running) {
    drop(modetest.0.stdin.take());
    assert!(modetest.0.wait().unwrap().success());
    wait_for_picture_of(PANELD);
}

fn wait_for_flips() {
    let reports = || sh("cat /tmp/log").matches("freq: ").count();
    let before = reports();
    wait_until("modetest flips", || reports() > before);
}

lab_test!(
    modetest_keeps_the_datasheet_only_under_run,
    Machine::stock(),
    || {
        let _paneld = Running::lit(&board(&format!("profile = \"{}\"\nrefresh = 58", HKJ.id)));
        let mut witness = Witness::first();
        witness.sees(LIT);
        let listing = sh(&format!("{RUN} modetest -M vkms -c"));
        let modes: Vec<_> = listing
            .lines()
            .filter(|line| line.starts_with("  #"))
            .collect();
        assert!(
            modes[0].contains(&witness.clock_khz().to_string()) && modes[0].contains("preferred"),
            "{listing}"
        );
        assert!(
            modes.iter().all(|mode| mode.contains("1920x1080")),
            "{listing}"
        );

        // Each program finds the card free, although paneld restores its picture after the one before.
        let is_master = r#"exec 3<>/dev/dri/card0; grep -E "^ *sh .* y +[yn] " /sys/kernel/debug/dri/0/clients"#;
        sh(&format!(
            "for round in $(seq 20); do {RUN} sh -c '{is_master}'; sleep 0.00$((round % 10)); done"
        ));

        // A child that stays behind must not keep the next program from its session.
        sh(&format!("{RUN} sh -c 'sleep 600 &' >/dev/null 2>&1"));
        let flipping = modetest(RUN, "1920x1080");
        wait_for_flips();
        witness.sees("");
        sh("panelctl off");
        witness.sees(DOWN);
        sh("panelctl on");
        witness.sees(LIT);
        assert!(!sh("panelctl doctor || true").contains("another program is DRM master"));
        sh("panelctl cycle --count 1 --on 0.1s --off 0.1s");
        witness.sees(&format!("{DOWN} {LIT}"));
        wait_for_flips();
        quit(flipping);
        witness.sees("");

        // This driver takes another pixel format without a mode set.
        quit(modetest(RUN, "1920x1080@RG16"));
        witness.sees("");

        let refused = sh(&format!(
            "{RUN} modetest -M vkms -s Virtual-1:1280x720 </dev/null"
        ));
        assert!(refused.contains("failed to find mode"), "{refused}");
        witness.sees("");

        let faster = modetest(RUN, "1920x1080-60");
        witness.sees_a_mode_change();
        assert_eq!(witness.clock_khz(), 148_500);
        quit(faster);
        assert_eq!(witness.breaches(), []);

        // Without `run`, the judge must fail.
        wait_for("on");
        quit(modetest("", "1280x720"));
        let breaches = witness.breaches();
        assert!(
            breaches.contains(&Kind::Order) && breaches.contains(&Kind::Mode),
            "{breaches:?}"
        );
    }
);
