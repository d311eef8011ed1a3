//! From the boot loader to the power-off, with a distribution's defaults.

use super::compositors::{WESTON_PACKAGES, press_a_key, wait_for_blank};
use super::{DOWN, LIT, PANELD, wait_for_picture_of};
use crate::support::*;

const LINES: &str = "/sys/devices/platform/lines/gpiochip1";

/// It leaves two GPIO lines high, a PWM running and the console's video on, and holds none of them.
const BOOT_LOADER: &str = "
mark() { echo $* >/sys/kernel/tracing/trace_marker; }
high() { echo pull-up >$LINES/sim_gpio$1/pull; mark found-high $1; }
high 0
echo add >/sys/module/vkms/parameters/event
sleep 0.3
cd /sys/class/pwm/pwmchip0
echo 0 >export; echo 2000000 >pwm0/period; echo 1000000 >pwm0/duty_cycle; echo 1 >pwm0/enable; echo 0 >unexport
high 1
mark loaded";

/// The two `sleep`s stand for a real machine's other services, and give each splash the time to draw.
const SYSTEM: &str = r#"
rm /etc/systemd/system/plymouth-*.service
echo "$(cat /proc/cmdline) splash plymouth.ignore-serial-consoles" >/lab/cmdline
busybox mount --bind /lab/cmdline /proc/cmdline
printf '[Daemon]\nTheme=spinner\n' >/etc/plymouth/plymouthd.conf
useradd --groups video kiosk
cat >/lab/weston.ini <<END
[core]
idle-time=6
[shell]
locking=false
startup-animation=none
panel-position=none
background-color=0xff002244
END
cd /etc/systemd/system
cat >others.service <<END
[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=sleep 1
ExecStop=sleep 2
END
cat >weston.service <<END
[Unit]
Wants=others.service
After=others.service systemd-user-sessions.service systemd-logind.service
[Service]
Type=notify
User=kiosk
PAMName=login
TTYPath=/dev/tty1
StandardInput=tty
StandardOutput=journal
StandardError=journal
Environment=XDG_SESSION_TYPE=wayland
ExecStart=panelctl run -- weston --backend=drm-backend.so --config=/lab/weston.ini --use-pixman --modules=systemd-notify.so
LimitRTPRIO=10
END
mkdir weston.service.d
ln -s /usr/share/panelctl/after-plymouth.conf weston.service.d
ln -s ../weston.service multi-user.target.wants"#;

fn live_until_the_evening() {
    let _journal = Running::start("journalctl --follow --lines 300 --output short-monotonic");
    wait_for_picture_of("weston");
    // A line that is let go must fall from here on.
    sh(&format!(
        "for line in 0 1; do echo pull-down >{LINES}/sim_gpio$line/pull; done"
    ));
    wait_for_blank();
    wait_for("off");
    press_a_key();
    wait_for("on");

    sh("sed -i s/idle-time=6/idle-time=0/ /lab/weston.ini; systemctl restart weston");
    wait_until("weston has the screen again", || {
        status()["program"] == "weston"
    });
    sleep(1000);
    let status = status();
    assert_eq!(status["broken_intervals"], serde_json::json!({}));
    assert_eq!(status["warnings"], serde_json::json!([]));
    let journal = sh("journalctl");
    assert!(journal.contains("plymouthd has taken the screen"));
    assert!(!journal.contains("unguarded"));
}

#[test]
#[ignore = "needs the lab: tests/run"]
fn the_light_goes_out_only_at_the_blank_and_at_the_end() {
    let trace = Machine::lvds()
        .console_mode(HKJ.id, 60)
        .systemd(&bound(HKJ.id))
        .after("echo remove >/sys/module/vkms/parameters/event")
        .after(SYSTEM)
        .warm(&format!(
            "{WESTON_PACKAGES} plymouth libplymouth5 libpam-systemd libpam-modules"
        ))
        .after(&format!("LINES={LINES}{BOOT_LOADER}"))
        .run(live_until_the_evening);

    let mut marks = trace.named("tracing_mark_write");
    let loaded_ms = marks.find(|it| it.text == "loaded").unwrap().ms;
    let mut edges = trace.edges(Probes::FIRST);
    // The lab's card was there once before the boot loader's turn.
    let powered = edges
        .iter()
        .position(|it| it.change == Change::Supply(true));
    edges.drain(..powered.unwrap());
    for edge in &mut edges {
        edge.is_foreign = edge.ms < loaded_ms;
    }
    assert_eq!(
        story(&edges),
        format!("{LIT} {DOWN} {LIT} {DOWN}"),
        "{edges:#?}"
    );
    assert_eq!(HKJ.judge(&edges), [], "{edges:#?}");

    // Each splash has drawn on the lit panel. `paneld` has put no picture between the first and weston's.
    let commits_of = |task| trace.named("commit").filter(move |it| it.task == task);
    let splashes: Vec<_> = commits_of("plymouthd").map(|it| it.ms).collect();
    let [first, .., last] = splashes[..] else {
        panic!("{splashes:?}");
    };
    assert!(
        first < edges[3].ms && (edges[8].ms..edges[9].ms).contains(&last),
        "{splashes:?}"
    );
    assert!(!commits_of(PANELD).any(|it| (first..edges[3].ms).contains(&it.ms)));
}
