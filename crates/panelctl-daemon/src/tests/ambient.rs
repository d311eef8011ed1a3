//! The brightness follows the room.

use super::judge::{DCA, HKJ};
use super::*;

const AMBIENT: &str = "ambient = { sensor = \"iio:opt3001\", curve = [[10, 20], [1000, 90]] }";

impl Bench {
    /// The level once it has followed.
    fn in_room(&mut self, lux: f64) -> f64 {
        self.world().room.lux = Ok(lux);
        self.run(15_000);
        self.status().brightness_percent
    }
}

#[test]
fn the_light_follows_the_room_with_a_slow_fade() {
    let mut bench = Bench::lit(HKJ.id, AMBIENT);
    assert_eq!(bench.in_room(100.0), 55.0);
    let first = bench.world().log.len();
    assert_eq!(bench.in_room(5000.0), 90.0);
    assert_eq!(bench.status().ambient_lux, Some(5000.0));
    let fade = bench.world().log.split_off(first);
    assert!(fade.last().unwrap().0.since(fade[0].0) > millis(2900));
    assert!(
        fade.windows(2)
            .all(|pair| (0.0..0.01).contains(&(pair[1].1.light - pair[0].1.light)))
    );
}

#[test]
fn the_user_s_level_bends_the_curve_and_is_kept_until_auto() {
    let mut bench = Bench::lit(HKJ.id, AMBIENT);
    bench.in_room(100.0);
    bench.must(brightness("11%"));
    // Before it is stored, and after.
    for start in [Start::HandedOver, Start::Lit] {
        bench.restart(start);
        assert_eq!(bench.in_room(100.0), 11.0);
        assert_eq!(bench.in_room(10.0), 4.0);
    }
    bench.must(Request::AutoBrightness { fade: None });
    assert_eq!(bench.status().brightness_percent, 20.0);
    bench.run(3000);
    bench.restart(Start::Lit);
    assert_eq!(bench.in_room(100.0), 55.0);

    Bench::lit(HKJ.id, "").refuses(Request::AutoBrightness { fade: None }, "no light sensor");
}

#[test]
fn a_sensor_that_hangs_or_fails_leaves_the_level_and_the_sequence_alone() {
    let warnings = |bench: &Bench| format!("{:?}", bench.status().warnings);
    let mut bench = Bench::bound(HKJ.id, AMBIENT);
    bench.world().room.reading_takes = millis(20_000);
    bench.run(10_000);
    let mut plain = Bench::bound(HKJ.id, "");
    plain.run(10_000);
    assert_eq!(bench.edges(), plain.edges());
    assert!(warnings(&bench).contains("does not answer"));

    bench.world().room.reading_takes = millis(100);
    assert_eq!((bench.in_room(100.0), &*warnings(&bench)), (55.0, "[]"));
    bench.world().room.lux = Err("it has gone".into());
    bench.run(60_000);
    assert_eq!(
        (
            bench.status().brightness_percent,
            bench.status().ambient_lux
        ),
        (55.0, None)
    );
    assert!(warnings(&bench).contains("it has gone"));
    assert_eq!(bench.in_room(1000.0), 90.0);
}

#[test]
fn the_temperature_cap_and_idle_still_rule() {
    let keys = format!("{AMBIENT}\ntemperature.glass = \"/glass\"\nidle.off_after_s = 20");
    let mut bench = Bench::bound(DCA.id, &keys);
    bench
        .world()
        .files
        .plain
        .insert("/glass".into(), "70000".into());
    assert_eq!(bench.in_room(1000.0), 90.0);
    assert!((0.09..0.11).contains(&bench.wire().light));
    bench.run(10_000);
    assert_eq!((bench.in_room(10.0), bench.wire().light), (20.0, 0.0));
    bench.must(Request::Wake);
    assert!((0.01..0.05).contains(&bench.wire().light));
}

#[test]
fn a_level_that_is_set_as_the_room_changes_belongs_to_the_new_light() {
    let mut bench = Bench::lit(HKJ.id, AMBIENT);
    bench.in_room(1000.0);
    bench.world().room.lux = Ok(10.0);
    bench.run(3000);
    bench.must(brightness("30%"));
    assert_eq!(bench.in_room(10.0), 30.0);
}

#[test]
fn a_panel_that_is_dimmed_to_nothing_counts_as_dark_while_the_room_changes() {
    let keys = format!("{AMBIENT}\nidle = {{ dim_after_s = 1, dim_percent = 0 }}");
    let mut bench = Bench::lit(HKJ.id, &keys);
    bench.in_room(10.0);
    bench.world().room.lux = Ok(1000.0);
    bench.run_until(15_000, |bench| {
        let dark_at = bench.daemon.panel().known().backlight.dark_at();
        assert!(dark_at.unwrap() <= bench.now());
        false
    });
    assert_eq!(bench.status().brightness_percent, 90.0);
}
