//! Debian's weston and sway, unmodified. Each script runs under `run`, and then without it.

use super::{DOWN, LIT, PANELD, RUN, Witness, wait_for_picture_of};
use crate::support::*;
use nix::sys::signal::SIGTERM;

pub const WESTON_PACKAGES: &str =
    "weston libweston-10-0 libweston-14-0 xkb-data fonts-dejavu-core libinput-bin";
const SWAY_PACKAGES: &str = "sway seatd xkb-data fonts-dejavu-core libinput-bin";

/// `seatd` opens the card for a user who may not, and who is in `video` only for `paneld`'s sake.
const NOBODY: &str = "setpriv --reuid 65534 --regid 65534 --groups video";

pub fn press_a_key() {
    const EV_KEY: u16 = 1;
    const KEY_LEFTSHIFT: u16 = 42;
    let event = |kind: u16, code: u16, value: u32| {
        [
            &[0; 16][..],
            &kind.to_ne_bytes(),
            &code.to_ne_bytes(),
            &value.to_ne_bytes(),
        ]
        .concat()
    };
    let report = event(0, 0, 0);
    let events = [
        event(EV_KEY, KEY_LEFTSHIFT, 1),
        report.clone(),
        event(EV_KEY, KEY_LEFTSHIFT, 0),
        report,
    ];
    let keyboard = sh("ls /dev/input/by-path/*-kbd");
    std::fs::write(keyboard.trim(), events.concat()).unwrap();
}

pub fn weston_idling_after(seconds: u32, prefix: &str) -> Running {
    // The shell's fades and background would be drawn by an emulated processor.
    write(
        "/tmp/weston.ini",
        "[shell]\nlocking=false\nstartup-animation=none\npanel-position=none\nbackground-color=0xff002244\n",
    );
    let weston = Running::start(&format!(
        "env XDG_RUNTIME_DIR=/run/user {prefix} weston --backend=drm-backend.so --config=/tmp/weston.ini \
         --tty=2 --use-pixman --idle-time={seconds}"
    ));
    wait_for_picture_of("weston");
    weston
}

pub fn weston(prefix: &str) -> Running {
    weston_idling_after(5, prefix)
}

pub fn wait_for_blank() {
    wait_until("weston has blanked", || {
        sh("cat /sys/class/drm/card0-*/dpms").contains("Off")
    });
}

lab_test!(
    weston_starts_blanks_wakes_and_exits,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .with_udev()
        .warm(WESTON_PACKAGES),
    || {
        let _paneld = Running::lit(&bound(HKJ.id));
        let mut witness = Witness::first();
        witness.sees(LIT);
        let guarded = weston(RUN);
        witness.sees("");
        wait_for_blank();
        witness.sees(DOWN);
        press_a_key();
        witness.sees(LIT);
        assert_eq!(guarded.end_by(SIGTERM), Some(0));
        wait_for_picture_of(PANELD);
        assert_eq!(witness.breaches(), []);
        wait_for("on");

        let plain = weston("");
        wait_for_blank();
        sleep(1000);
        press_a_key();
        let breaches = witness.breaches();
        assert!(
            [Kind::Order, Kind::Maximum]
                .iter()
                .all(|kind| breaches.contains(kind)),
            "{breaches:?}"
        );
        plain.end_by(SIGTERM);
    }
);

const SWAY_ENVIRONMENT: &str = "env XDG_RUNTIME_DIR=/run/user SWAYSOCK=/run/user/sway HOME=/run/user \
    WLR_RENDERER=pixman WLR_LIBINPUT_NO_DEVICES=1 LIBSEAT_BACKEND=seatd";

fn sway(prefix: &str) -> Running {
    write("/tmp/sway.conf", "xwayland disable\nswaybg_command -\n");
    sh("rm -f /run/user/sway");
    let sway = Running::start(&format!(
        "{SWAY_ENVIRONMENT} {NOBODY} {prefix} sway -c /tmp/sway.conf"
    ));
    wait_for_picture_of("sway");
    sway
}

fn output(setting: &str) {
    sh(&format!(
        "{SWAY_ENVIRONMENT} swaymsg -- output Virtual-1 {setting}"
    ));
}

const LEGAL: &str = "modeline 143.55 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync";
const ILLEGAL: &str = "modeline 220.75 1920 2064 2264 2608 1080 1083 1088 1130 -hsync +vsync";

lab_test!(
    sway_changes_modes_and_blanks_through_seatd,
    Machine::stock().warm(SWAY_PACKAGES),
    || {
        let _paneld = Running::lit(&bound(HKJ.id));
        let _seatd = Running::start("env SEATD_VTBOUND=0 seatd -g video");
        sh("chown 65534 /run/user; chmod 600 /dev/dri/card0");
        let mut witness = Witness::first();
        witness.sees(LIT);
        let guarded = sway(&format!("2>/tmp/log {RUN}"));
        witness.sees("");
        output(LEGAL);
        witness.sees_a_mode_change();
        output(ILLEGAL);
        witness.sees("");
        assert_eq!(witness.clock_khz(), 143_550);
        let log = sh("cat /tmp/log");
        assert!(
            log.contains("clock 220.75 MHz is above the panel's maximum of 157.16 MHz"),
            "{log}"
        );
        output(LEGAL);
        output("dpms off");
        witness.sees(DOWN);
        output("dpms on");
        witness.sees(LIT);
        // seatd takes master away as soon as sway is gone.
        sh("kill -9 $(busybox pidof sway)");
        assert_eq!(guarded.end_by(SIGTERM), None);
        wait_for_picture_of(PANELD);
        assert_eq!(witness.breaches(), []);
        wait_for("on");

        let plain = sway("");
        for setting in [LEGAL, ILLEGAL, LEGAL, "dpms off", "dpms on"] {
            output(setting);
            sleep(1000);
        }
        let breaches = witness.breaches();
        let kinds = [Kind::Mode, Kind::Order, Kind::Maximum];
        assert!(
            kinds.iter().all(|kind| breaches.contains(kind)),
            "{breaches:?}"
        );
        plain.end_by(SIGTERM);
    }
);
