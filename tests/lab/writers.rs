//! Debian's brightnessctl and plain writes to sysfs, beside `paneld`.

use crate::support::*;

pub const DEVICE: &str = "/sys/class/backlight/backlight";
const LED: &str = "panelctl-main::backlight";

fn device_has(brightness: u32, bl_power: u32) {
    let shown = sh(&format!("cat {DEVICE}/brightness {DEVICE}/bl_power"));
    assert_eq!(shown, format!("{brightness}\n{bl_power}\n"));
}

lab_test!(
    brightnessctl_sets_a_backlight_device,
    Machine::lvds(),
    || {
        let _paneld = Running::lit(&bound_to_devices(HKJ.id));
        // The kernel reports paneld's own writes too.
        sh("panelctl brightness 30% --fade 300");
        assert_eq!(status()["brightness_percent"], 30);
        sh("brightnessctl set 51; brightnessctl set +10");
        assert_eq!(status()["backlight"]["step"], 61);

        sh("panelctl off; brightnessctl set 200");
        device_has(0, 4);
        sh(&format!(
            "echo 0 >{DEVICE}/bl_power; echo 100 >{DEVICE}/brightness"
        ));
        device_has(0, 4);
        assert_eq!(status()["backlight"]["undone_writes"], 2);
        sh("panelctl on");
        device_has(100, 0);
        Trace::capture().assert_story(Probes::BACKLIGHT_DEVICE, &HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");
    }
);

/// `user` goes before the command.
pub fn brightnessctl_sets_the_led(user: &str) {
    let brightnessctl = format!("{user} brightnessctl --device {LED}");
    wait_until("the LED is there", || status()["backlight"]["led"] == LED);
    sh("panelctl brightness 40%");
    assert_eq!(sh(&format!("{brightnessctl} get")), "40\n");
    sh(&format!("{brightnessctl} set +10%"));
    assert_eq!(status()["brightness_percent"], 50);
}

lab_test!(brightnessctl_sets_a_raw_pwm, Machine::lvds(), || {
    let _paneld = Running::lit(&bound(HKJ.id));
    assert_eq!(status()["brightness_percent"], 80);
    brightnessctl_sets_the_led("");
    sh(&format!(
        "panelctl off; brightnessctl --device {LED} set 100%; panelctl on"
    ));
    let (period, duty) = Trace::capture().pwm(0);
    assert_eq!(duty, period);
    Trace::assert(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");
});
