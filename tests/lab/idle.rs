//! Idle and the waking touch, through the kernel's own input layer.

use crate::application::compositors::{WESTON_PACKAGES, weston_idling_after};
use crate::application::{RUN, edges_of};
use crate::support::*;
use nix::sys::signal::{SIGKILL, SIGTERM};
use std::{fs, io::Read, os::unix::fs::OpenOptionsExt};

const LINES: &str = "/sys/devices/platform/lines/gpiochip1";
const SPOT: [i32; 2] = [400, 300];

fn runs_all() -> bool {
    std::env::var_os("PANELCTL_LAB_ALL").is_some()
}

pub fn config(idle: &str) -> String {
    format!("{}[panel.idle]\n{idle}\n", bound(HKJ.id))
}

/// By the enable line, so that `paneld` is not woken.
#[track_caller]
pub fn wait_for_light(is_on: bool) {
    let is_so = || {
        fs::read_to_string(format!("{LINES}/sim_gpio1/value"))
            .unwrap()
            .starts_with('1')
            == is_on
    };
    let has_come = (0..3000).any(|_| {
        sleep(10);
        is_so()
    });
    assert!(has_come, "the light never became {is_on}: {}", status());
}

/// From the protocol log of weston's shell: the position of each touch, and `None` for each end.
fn touches_of_the_client() -> Vec<Option<[i32; 2]>> {
    let log = fs::read_to_string("/tmp/wayland").unwrap();
    let touch = |line: &str| {
        let (_, call) = line.split_once("wl_touch")?.1.split_once('.')?;
        let mut numbers = call.trim_end_matches(')').rsplit(", ");
        let mut number = || numbers.next().unwrap().parse::<f64>().unwrap().round() as i32;
        match call.split('(').next()? {
            "down" => {
                let y = number();
                Some(Some([number(), y]))
            }
            "up" => Some(None),
            _ => None,
        }
    };
    log.lines().filter_map(touch).collect()
}

fn cycles_under_weston(cycles: usize) {
    let mut screen = Touchscreen::plug();
    let _paneld = Running::lit(&config("dim_after_s = 1.5\noff_after_s = 1.8"));
    let inhibitor = Running::start("panelctl inhibit -- sleep 1000");
    let weston = weston_idling_after(0, &format!("WAYLAND_DEBUG=client 2>/tmp/wayland {RUN}"));
    wait_until("the client gets touches", || {
        screen.tap(SPOT, 50);
        sleep(500);
        !touches_of_the_client().is_empty()
    });
    sleep(1000);
    let mut expected = touches_of_the_client();
    Trace::capture().assert_story(Probes::FIRST, &HKJ, "S+ V+ L+");
    inhibitor.end_by(SIGKILL);

    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..cycles {
        wait_for_light(false);
        // On the way down, in the off-time, or after it.
        let longest = rng.choice([150, 1100, 2000]).unwrap();
        sleep(rng.u64(..longest));
        let spot = [rng.i32(10..1900), rng.i32(10..1000)];
        screen.tap(spot, rng.u64(10..500));
        wait_for_light(true);
        sleep(60);
        // The same spot, which the kernel would not report a second time. Then at times a touch while it is dimmed.
        for pause in [0, 1600].into_iter().take(rng.usize(1..=2)) {
            sleep(pause);
            screen.tap(spot, 20);
            expected.extend([Some(spot), None]);
        }
    }
    wait_for("off");
    assert_eq!(touches_of_the_client(), expected);
    let edges = edges_of(Probes::FIRST);
    assert_eq!(HKJ.judge(&edges), [], "{edges:#?}");
    let story = story(&edges);
    assert_eq!(story.matches("L+").count(), 1 + cycles, "{story}");
    eprintln!(
        "figure: {cycles} idle cycles, {} of them with the supply off, and {} edges: none broken",
        story.matches("S+").count() - 1,
        edges.len()
    );
    sh("panelctl wake");
    weston.end_by(SIGTERM);
}

lab_test!(
    a_client_of_weston_gets_every_touch_but_the_waking_one,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .with_udev()
        .warm(WESTON_PACKAGES),
    || cycles_under_weston(if runs_all() { 100 } else { 6 })
);

/// Stands for an application that reads the device itself.
struct Reader(fs::File);

impl Reader {
    fn open(screen: &Touchscreen) -> Self {
        let mut options = fs::File::options();
        Self(
            options
                .read(true)
                .custom_flags(libc::O_NONBLOCK)
                .open(&screen.node)
                .unwrap(),
        )
    }

    fn has_events(&mut self) -> bool {
        self.0.read(&mut [0; 24 * 256]).is_ok()
    }
}

lab_test!(
    the_console_goes_idle_and_comes_back,
    Machine::lvds().console_mode(HKJ.id, 60),
    || {
        let mut screen = Touchscreen::plug();
        let mut reader = Reader::open(&screen);
        let config =
            config("off_after_s = 2").replace("[[panel]]", "[[panel]]\npicture = \"console\"");
        let _paneld = Running::lit(&config);
        wait_for("off");
        sh("echo text >/dev/tty1");
        screen.tap(SPOT, 50);
        wait_for("on");
        assert!(crate::console::shows_console() && !reader.has_events());
        Trace::assert(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");

        // A test of a sleeping panel leaves one that a touch still wakes.
        for test in ["cycle --count 1 --on 0.1s --off 0.1s", "audit --cycle"] {
            wait_for("off");
            sh(&format!("panelctl {test}"));
            wait_for("off");
            screen.tap(SPOT, 50);
            wait_for("on");
        }
        assert!(sh("panelctl off; panelctl wake").contains("does not undo `panelctl off`"));
    }
);

lab_test!(
    two_panels_share_a_touchscreen,
    Machine::with("connectors=LVDS,LVDS"),
    || {
        let mut screen = Touchscreen::plug();
        let mut reader = Reader::open(&screen);
        let first =
            config("off_after_s = 2").replace("[[panel]]", "[[panel]]\nconnector = \"LVDS-1\"");
        let second = first
            .replace("LVDS-1", "LVDS-2")
            .replace("PANEL_", "PANEL2_")
            .replace("pwmchip0", "pwmchip1");
        let _paneld = Running::lit(&(first + &second));
        wait_for("off");
        screen.tap(SPOT, 50);
        wait_for("on");
        assert!(!reader.has_events());
        sh("panelctl off --panel LVDS-2");
        screen.tap(SPOT, 50);
        assert!(reader.has_events());
    }
);

fn warnings() -> String {
    status()["warnings"].to_string()
}

fn access_is_granted_by_the_drop_in() {
    wait_until("the status names the way out", || {
        warnings().contains("examples/input.conf")
    });
    assert!(sh("panelctl doctor || true").contains("examples/input.conf"));
    sh("systemctl stop paneld.socket paneld");
    assert!(
        sh("panelctl doctor || true").contains("paneld.service has no access to input devices")
    );
    sh("install -D -t /etc/systemd/system/paneld.service.d /usr/share/doc/panelctl/examples/input.conf
        systemctl daemon-reload; systemctl start paneld");
    wait_until("it has access", || warnings() == "[]");
}

fn the_waking_touch_stays_hidden(screen: &mut Touchscreen) {
    let mut reader = Reader::open(screen);
    for meanwhile in [
        "systemctl kill --signal KILL paneld",
        "systemctl restart paneld",
        &format!("echo 'dim_percent = 20' >>{CONFIG}; systemctl reload paneld"),
    ] {
        wait_for("off");
        screen.down(SPOT);
        wait_for("on");
        sh(meanwhile);
        sleep(2500);
        screen.up();
        wait_for("on");
        sleep(200);
        assert!(!reader.has_events(), "{meanwhile}");
        screen.tap(SPOT, 20);
        assert!(reader.has_events(), "{meanwhile}");
    }
}

fn presence_and_an_inhibitor_keep_it_awake() {
    let pull = |how| write(&format!("{LINES}/sim_gpio8/pull"), how);
    wait_for("off");
    pull("pull-up");
    wait_for("on");
    sleep(4500);
    assert_eq!(status()["idle"], "active");

    let inhibitor = Running::start("panelctl inhibit -- sleep 1000");
    pull("pull-down");
    sh("systemctl restart paneld");
    sleep(4500);
    assert_eq!(status()["idle"], "active");
    inhibitor.end_by(SIGKILL);
    assert_eq!(wait_for("off")["idle"], "off");
}

#[test]
#[ignore = "needs the lab: tests/run"]
fn under_systemd_input_is_granted_and_stays_hidden_through_restarts() {
    if !runs_all() {
        return eprintln!("left out: it takes minutes, and `tests/run --all` runs it");
    }
    let idle = format!(
        "off_after_s = 4\npresence.gpio = \"SPARE0\"\ninputs = [\"{}\"]",
        Touchscreen::NAME
    );
    let trace = Machine::lvds().systemd(&config(&idle)).run(|| {
        let _journal = Running::start("journalctl --follow --lines 50 --unit paneld");
        sh("panelctl wake");
        wait_until("the device is missed", || {
            warnings().contains("it is not there")
        });
        let first = Touchscreen::plug();
        access_is_granted_by_the_drop_in();
        wait_for("off");
        drop(first);
        let mut screen = Touchscreen::plug();
        sleep(1000);
        the_waking_touch_stays_hidden(&mut screen);
        presence_and_an_inhibitor_keep_it_awake();
    });
    assert_eq!(HKJ.judge(&trace.edges(Probes::FIRST)), []);
}
