//! `modetest`, which makes the calls from before atomic mode setting.

use super::{DOWN, LIT, PANELD, RUN, Witness, wait_for_picture_of};
use crate::support::*;

const AT_58: &str = "1920,2008,2052,2200,1080,1084,1089,1125-58";

/// It flips until it is told to quit.
fn modetest(prefix: &str, connector: &str, mode: &str) -> Running {
    let modetest = Running::start(&format!(
        "{prefix} modetest -M vkms -v -s {connector}:{mode} 2>/tmp/log"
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

fn keeps_the_datasheet(connector: &str) {
    let mut witness = Witness::first();
    witness.sees(LIT);
    let listing = sh(&format!("{RUN} modetest -M vkms -c"));
    let modes: Vec<_> = listing
        .lines()
        .filter(|line| line.starts_with("  #"))
        .collect();
    assert!(
        modes[0].contains("148500") && modes[0].contains("preferred"),
        "{listing}"
    );
    assert!(
        modes.iter().all(|mode| mode.contains("1920x1080")),
        "{listing}"
    );

    // A child that stays behind must not keep the next program from its session.
    sh(&format!("{RUN} sh -c 'sleep 600 &' >/dev/null 2>&1"));
    let flipping = modetest(RUN, connector, "1920x1080");
    wait_for_flips();
    witness.sees("");
    sh("panelctl off");
    witness.sees(DOWN);
    sh("panelctl on");
    witness.sees(LIT);
    wait_for_flips();
    quit(flipping);
    witness.sees("");

    let refused = sh(&format!(
        "{RUN} modetest -M vkms -s {connector}:1280,1390,1430,1650,720,725,730,750-60 </dev/null"
    ));
    for words in [
        "Invalid argument",
        "clock 74.25 MHz is below the panel's minimum of 133.4 MHz",
        "try: ",
    ] {
        assert!(refused.contains(words), "{refused}");
    }
    witness.sees("");

    let slower = modetest(RUN, connector, AT_58);
    witness.sees_a_mode_change();
    assert_eq!(witness.clock_khz(), 143_550);
    quit(slower);
    assert_eq!(witness.breaches(), []);

    // Without `run`, the judge must fail.
    wait_for("on");
    quit(modetest(
        "",
        connector,
        "1920,2008,2052,2200,1080,1084,1089,1125-59",
    ));
    assert!(witness.breaches().contains(&Kind::Order));
    quit(modetest(
        "",
        connector,
        "1280,1390,1430,1650,720,725,730,750-60",
    ));
    assert!(witness.breaches().contains(&Kind::Mode));
}

lab_test!(
    modetest_keeps_the_datasheet_only_under_run,
    Machine::stock(),
    || {
        let _paneld = Running::lit(&bound(HKJ.id));
        keeps_the_datasheet("Virtual-1");
    }
);
