//! The kernel's own opt3001 driver, on a stub bus.

use crate::support::*;

const BUS: &str = "/sys/bus/i2c/devices/i2c-0";

/// The chip's registers are big-endian.
fn set_register(register: u8, value: u16) {
    sh(&format!(
        "busybox i2cset -f -y 0 0x44 {register} {} w",
        value.swap_bytes()
    ));
}

/// The result is in 0.01 lux, times 2 to the power of its top four bits.
fn set_lux(lux: u32) {
    let exponent = (0..12).find(|it| (lux * 100) >> it < 4096).unwrap();
    set_register(0, (exponent << 12 | (lux * 100) >> exponent) as u16);
}

#[track_caller]
fn wait_for_level(percent: u32) {
    let is_there = (0..30).any(|_| {
        sleep(1000);
        status()["brightness_percent"] == percent
    });
    assert!(is_there, "{}", status());
}

fn has_warning() -> bool {
    status()["warnings"]
        .to_string()
        .contains("iio:opt3001 cannot be read")
}

lab_test!(an_opt3001_drives_the_brightness, Machine::lvds(), || {
    let config =
        bound(HKJ.id) + "[panel.ambient]\nsensor = \"iio:opt3001\"\ncurve = [[10, 20], [1000, 90]]";
    let paneld = Running::lit(&config);
    wait_until("the sensor is missed", has_warning);

    sh("busybox insmod /lab/i2c-stub.ko chip_addr=0x44");
    // A conversion is ready, and takes 800 ms, for which the driver sleeps a second.
    set_register(1, 0xc880);
    set_lux(100);
    write(&format!("{BUS}/new_device"), "opt3001 0x44");
    wait_for_level(55);
    assert_eq!(
        (status()["ambient_lux"].as_f64(), has_warning()),
        (Some(100.0), false)
    );
    assert!(sh("panelctl doctor || true").contains("iio:opt3001"));

    set_lux(2000);
    wait_for_level(90);
    sh("panelctl off; panelctl on");
    let edges = Trace::capture().edges(Probes::FIRST);
    assert!(edges[8].ms - edges[6].ms < 220.0, "{edges:#?}");
    let (period, duty) = Trace::capture().pwm(0);
    assert_eq!(100 * duty / period, 76);

    sh("panelctl brightness 45%");
    paneld.stop();
    set_lux(10);
    let _paneld = Running::lit(&config);
    wait_for_level(10);
    assert_eq!(json("brightness auto")["brightness_percent"], 20);

    write(&format!("{BUS}/delete_device"), "0x44");
    wait_until("the sensor is missed", has_warning);
    assert_eq!(status()["brightness_percent"], 20);
    Trace::assert(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+ L- V- S- S+ V+ L+");
});
