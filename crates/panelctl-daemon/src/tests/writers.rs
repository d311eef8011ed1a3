//! Other programs' writes to the backlight device and to the LED.

use super::judge::{DCA, HKJ};
use super::*;

const DEVICE: &str = "backlight = { device = \"backlight\" }";

impl Bench {
    /// Switches the device on too, as a script would.
    pub(super) fn other_program_sets(&mut self, percent: u32) {
        self.meddle(|world| {
            world.write_brightness(percent);
            world.write_bl_power(0);
        });
    }

    fn undone_writes(&self) -> u64 {
        self.status().backlight.unwrap().undone_writes
    }
}

#[test]
fn a_written_level_becomes_the_user_s_and_is_stored() {
    let mut bench = Bench::lit(HKJ.id, DEVICE);
    for percent in [0, 100, 20] {
        bench.other_program_sets(percent);
        bench.run(3000);
        assert_eq!(bench.wire().light, f64::from(percent) / 100.0);
    }
    assert_eq!(
        (
            bench.status().backlight.unwrap().step,
            bench.undone_writes()
        ),
        (51, 0)
    );
    bench.must(Request::Off);
    bench.restart(Start::Lit);
    bench.must(Request::On);
    assert_eq!(bench.wire().light, 0.2);
}

#[test]
fn a_written_level_stays_under_the_temperature_cap() {
    let mut bench = Bench::bound(DCA.id, &format!("{DEVICE}\ntemperature.glass = \"/glass\""));
    bench
        .world()
        .files
        .plain
        .insert("/glass".into(), "70000".into());
    bench.must(Request::On);
    let capped = bench.wire().light;
    bench.other_program_sets(100);
    bench.run(1);
    assert!(capped < 0.11 && bench.wire().light == capped);
    assert_eq!(bench.status().brightness_percent, 100.0);
}

#[test]
fn a_write_to_a_dark_panel_is_undone_at_once_at_any_time_of_a_power_cycle() {
    let mut bench = Bench::lit(HKJ.id, DEVICE);
    let mut writes = 0;
    for request in [Request::Off, Request::On] {
        bench.daemon.service.request(request);
        bench.run(1);
        for _ in 0..100 {
            bench.other_program_sets(20);
            bench.run(1);
            writes += 1;
            assert_eq!((bench.wire().light, bench.undone_writes()), (0.0, writes));
        }
        bench.run(2000);
    }
    assert_eq!(bench.wire().light, 0.2);
    assert_eq!(bench.status().missed_maxima, 0);
}

#[test]
fn bl_power_may_darken_a_lit_panel_and_is_taken_back_on_a_dark_one() {
    let mut bench = Bench::lit(HKJ.id, DEVICE);
    bench.meddle(|world| world.write_bl_power(4));
    bench.run(1000);
    assert_eq!(
        (bench.wire().light, bench.status().brightness_percent),
        (0.0, 80.0)
    );
    bench.must(Request::Off);
    bench.meddle(|world| world.write_bl_power(0));
    bench.run(1);
    assert_eq!(bench.world().files.bl_power, 4);
}

#[test]
fn the_led_of_a_raw_pwm_shows_the_level_and_sets_it() {
    let mut bench = Bench::bound(HKJ.id, "name = \"a/b\"");
    bench.world().writers.has_uleds = true;
    bench.must(brightness("0.2%"));
    bench.must(Request::On);
    assert_eq!(bench.world().writers.led, Some(1));
    let name = bench.status().backlight.unwrap().led.unwrap();
    assert_eq!(&*name, "panelctl-a_b::backlight");

    bench.must(Request::Off);
    bench.other_program_sets(100);
    bench.run(2000);
    bench.must(Request::On);
    assert_eq!(bench.wire().light, 1.0);
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");
}
