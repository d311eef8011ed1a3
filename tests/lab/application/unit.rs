//! weston as an unprivileged systemd unit, with readiness and the watchdog.

use super::{DOWN, LIT, PANELD, Witness, wait_for_picture_of};
use crate::support::*;

/// logind opens the card, for the session that PAM makes.
const UNIT: &str = "[Service]
Type=notify
WatchdogSec=20
User=kiosk
SupplementaryGroups=video
PAMName=login
TTYPath=/dev/tty7
StandardInput=tty
StandardOutput=journal
StandardError=journal
Environment=XDG_SESSION_TYPE=wayland
ExecStart=panelctl run -- weston --backend=drm-backend.so --shell=kiosk-shell.so --use-pixman --idle-time=0 --continue-without-input --modules=systemd-notify.so
LimitRTPRIO=10
";

fn property(unit: &str, name: &str) -> String {
    sh(&format!("systemctl show {unit} --property {name} --value"))
        .trim()
        .into()
}

fn start_kiosk() -> String {
    sh("systemctl start kiosk");
    wait_for_picture_of("weston");
    sh("busybox pidof weston")
}

lab_test!(
    slow_weston_survives_off_suspend_and_restarts,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .systemd(&bound(HKJ.id))
        .warm("weston libweston-10-0 libweston-14-0 xkb-data libpam-systemd libpam-modules"),
    || {
        let _journal = Running::start("journalctl --follow --lines 50 --output short-monotonic");
        let mut witness = Witness::first();
        wait_for("on");
        witness.sees(LIT);
        write("/etc/systemd/system/kiosk.service", UNIT);
        sh("useradd --groups video kiosk; systemctl daemon-reload; busybox chvt 7");
        let weston = start_kiosk();
        witness.sees("");

        sh("panelctl off");
        witness.sees(DOWN);
        sh("panelctl on");
        witness.sees(LIT);

        write("/sys/power/pm_test", "freezer");
        write("/sys/module/suspend/parameters/pm_test_delay", "0");
        sh("systemctl suspend");
        witness.sees(&format!("{DOWN} {LIT}"));

        sh("systemctl restart paneld");
        witness.sees("");
        sh(&format!("kill -9 {}", property("paneld", "MainPID")));
        sleep(2000);
        witness.sees("");
        sh("panelctl off; panelctl on");
        witness.sees(&format!("{DOWN} {LIT}"));

        // The supervisor must not start it again through its socket.
        sh("systemctl stop paneld");
        witness.sees(DOWN);
        sleep(25_000);
        assert_eq!(property("paneld", "ActiveState"), "inactive");
        witness.sees("");
        sh("systemctl start paneld");
        witness.sees(LIT);
        wait_for_picture_of("weston");
        assert_eq!(sh("busybox pidof weston"), weston);

        for victim in [
            "$(busybox pidof weston)",
            "$(systemctl show kiosk --property MainPID --value)",
        ] {
            sh(&format!("kill -9 {victim}"));
            wait_until("the unit has failed", || {
                property("kiosk", "ActiveState") == "failed"
            });
            assert_eq!(property("kiosk", "Result"), "signal");
            wait_for_picture_of(PANELD);
            witness.sees("");
            start_kiosk();
        }
        sh("systemctl stop kiosk");
        assert_eq!(property("kiosk", "Result"), "success");
        wait_for_picture_of(PANELD);
        assert_eq!(witness.breaches(), []);
        assert!(!sh("journalctl").contains("unguarded"));
    }
);
