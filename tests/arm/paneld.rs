//! The static armhf `paneld`, as an unprivileged user in a BusyBox initramfs.

use crate::support::*;

/// Leaves the supply, the enable line and the PWM to user space.
pub const WITHOUT_KERNEL_SWITCHES: &str = r#"
    &panel { /delete-property/ power-supply; /delete-property/ backlight; };
    &panel_supply { status = "disabled"; };
    &backlight { status = "disabled"; };"#;

pub const OWN_SWITCHES: &str = r#"
supply = { gpio = "PANEL_VCC" }
backlight = { pwm = "pwmchip0:0", enable = { gpio = "PANEL_BL_EN" } }"#;

/// What the udev rules and the service would grant.
const GRANT_DEVICES: &str = "
    mkdir -p /run/panelctl /var/lib/panelctl
    [ -e /sys/class/backlight/backlight ] || echo 0 >/sys/class/pwm/pwmchip0/export
    for file in /run/panelctl /var/lib/panelctl /dev/dri/card0 /dev/gpiochip* /sys/class/pwm/pwmchip0/pwm0/* \
            /sys/class/backlight/backlight/b* /sys/devices/platform/panel/power/autosuspend_delay_ms; do
        [ ! -e $file ] || chown panelctl $file
    done";

/// Starts it with more keys for its `[[panel]]`, and waits for the light.
pub fn start_paneld(guest: &mut Guest, keys: &str) {
    guest.sh(&format!(
        "cat >/etc/panelctl/panelctl.toml <<'END'\n\
         [[panel]]\nprofile = \"lab-vga\"\ncontroller.clocks_mhz = [25]\n{keys}\nEND"
    ));
    guest.sh(GRANT_DEVICES);
    guest.sh(r#"
        su panelctl -c 'exec paneld' >/tmp/paneld.log 2>&1 &
        for try in $(seq 100); do
            ! panelctl --json status 2>/dev/null | grep -q '"state": *"on"' || exit 0
            sleep 0.1
        done
        cat /tmp/paneld.log; panelctl status; exit 1"#);
    let user = guest.sh("stat -c %U /proc/$(pidof paneld)");
    assert_eq!(user.trim(), "panelctl");
}

/// On, off, a mode change and brightness, and then SIGTERM. `steps` are the backlight's.
/// Returns the edges in short.
fn exercise(guest: &mut Guest, steps: f64) -> String {
    let duty = "grep pwm_apply: /sys/kernel/tracing/instances/lab/trace | tail -n 1 | grep -o 'duty_cycle=[0-9]*'";
    let duty_after = |guest: &mut Guest, percent: u32| -> u32 {
        let field = guest.sh(&format!("panelctl brightness {percent}% >&2; {duty}"));
        field.trim()["duty_cycle=".len()..].parse().unwrap()
    };
    assert_eq!(duty_after(guest, 100), 1_000_000);
    // CIE lightness 50 is 18.42 % of the steps that are left after each percent has had its own.
    let expected = (50.0 + 0.1842 * (steps - 100.0)) / steps * 1e6;
    let duty = f64::from(duty_after(guest, 50));
    assert!((duty - expected).abs() < 1e6 / steps, "{duty}");

    guest.sh("panelctl off; panelctl on; panelctl setmode 57");
    guest.sh("pid=$(pidof paneld); kill $pid; while [ -e /proc/$pid/exe ]; do sleep 0.1; done; sleep 1.4; cat /tmp/paneld.log");
    let edges = guest.edges();
    assert_eq!(VGA.judge(&edges), [], "{edges:#?}");
    let last_rate = edges.iter().rev().find_map(|edge| match edge.change {
        Change::Video(timing) => Some(timing?.refresh_hz()),
        _ => None,
    });
    assert!((last_rate.unwrap() - 57.0).abs() < 0.3, "{edges:#?}");
    story(&edges)
}

arm_test!(it_holds_the_datasheet_with_its_own_switches, |kernel| {
    let mut guest = Board::new(kernel, Controller::Stm)
        .with(WITHOUT_KERNEL_SWITCHES)
        .without_fbdev()
        .boot();
    // An earlier master leaves the plane transparent.
    let alpha = "modetest -M stm -p | grep -A 3 ' alpha:' | grep -o 'value: .*'";
    guest.sh(r"
        plane=$(modetest -M stm -p | sed -n '/^Planes:/{n;n;s/\t.*//p}')
        modetest -M stm -w $plane:alpha:0");
    assert_eq!(guest.sh(alpha), "value: 0\n");
    start_paneld(&mut guest, OWN_SWITCHES);

    // The kernel turns the vblank interrupt off 5 s after its last user.
    let interrupts = "grep display /proc/interrupts";
    let idle = guest.sh(&format!(
        "sleep 8; {interrupts} | md5sum; sleep 0.5; {interrupts} | md5sum; {interrupts} >&2"
    ));
    let sums: Vec<_> = idle.lines().collect();
    assert_eq!(sums[0], sums[1], "the vblank interrupt stays on");
    assert_eq!(guest.sh(alpha), "value: 65535\n");

    // Neither the profile nor the tree gives a sync polarity, so the controller keeps its own.
    assert_eq!(guest.sh("devmem 0x4c000018"), "0x00000001\n");

    let story = exercise(&mut guest, 4095.0);
    assert!(
        story.starts_with("S+ V+ L+ L- V- S- S+ V+ L+ L- V-"),
        "{story}"
    );
    assert!(story.ends_with("V+ L+ L- V- S-"), "{story}");
});

arm_test!(it_lights_a_controller_that_lacks_xrgb8888, |kernel| {
    let mut guest = Board::new(kernel, Controller::Tilcdc)
        .with(WITHOUT_KERNEL_SWITCHES)
        .with(r#"&display { blue-and-red-wiring = "straight"; };"#)
        .without_fbdev()
        .boot();
    start_paneld(&mut guest, OWN_SWITCHES);
    let state = guest.sh("cat /sys/kernel/debug/dri/0/state");
    assert!(state.contains("format=XB24"), "{state}");
    exercise(&mut guest, 4095.0);
});

arm_test!(it_holds_what_the_kernel_s_panel_driver_does_not, |kernel| {
    // The kernel holds only the supply's delay and the light's two, which paneld must not wait again.
    let mut guest = Board::new(kernel, Controller::Stm)
        .with(DELAYS)
        .with("&panel_supply { /delete-property/ off-on-delay-us; };")
        .without_fbdev()
        .boot();
    start_paneld(&mut guest, r#"backlight.device = "backlight""#);
    let trace = guest.sh("panelctl --json trace");
    assert!(
        !trace.contains("nobody") && !trace.contains("unknown"),
        "{trace}"
    );
    assert!(
        guest
            .run("panelctl doctor")
            .stdout
            .contains("sleeps up to 200 ms")
    );

    let cycle = "S+ V+ L+ L- V- S-";
    assert_eq!(exercise(&mut guest, 1000.0), [cycle; 3].join(" "));
    let edges = guest.edges();
    for cycle in edges.chunks(6) {
        assert!(cycle[2].ms - cycle[1].ms < 260.0, "{edges:#?}");
        assert!(cycle[4].ms - cycle[3].ms < 140.0, "{edges:#?}");
    }
});

arm_test!(it_names_the_interval_that_nobody_holds, |kernel| {
    // With no delay in the tree, video follows the supply at once.
    let mut guest = Board::new(kernel, Controller::Stm).without_fbdev().boot();
    start_paneld(&mut guest, r#"backlight.device = "backlight""#);
    let status = guest.sh("panelctl off >&2; panelctl on >&2; panelctl status");
    assert!(status.contains("T2") && !status.contains("T5"), "{status}");
    let edges = guest.edges();
    assert_eq!(story(&edges), "S+ V+ L+ L- V- S- S+ V+ L+");
    for breach in VGA.judge(&edges) {
        assert!(breach.what.starts_with("supply to video"), "{breach:?}");
    }
});
