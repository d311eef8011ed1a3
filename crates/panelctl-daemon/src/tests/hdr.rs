use super::judge::{DCA, DTN, HKJ};
use super::*;
use panelctl_core::ratings::Hdr;

const BY_PWM: &str = "current = { pwm = \"pwmchip2:0\", full_scale_ma = 200 }";
const SENSORS: &str = "temperature = { ambient = \"/ambient\", glass = \"/glass\" }";

fn bench(temperature: &str, current: &str) -> Bench {
    let light =
        "[panel.backlight]\npwm = \"pwmchip0:0\"\nenable = { gpio = \"EN\" }\nbrightness = 100";
    let mut bench = Bench::bound(DCA.id, &format!("{temperature}\n{light}\n{current}"));
    heat(&mut bench, "/ambient", "22");
    heat(&mut bench, "/glass", "40");
    bench.must(Request::On);
    bench
}

fn heat(bench: &mut Bench, sensor: &str, celsius: &str) {
    bench
        .world()
        .files
        .plain
        .insert(sensor.into(), format!("{celsius}000"));
    bench.run(3000);
}

/// The LED current, and the peak that the metadata announces.
fn point(bench: &Bench) -> (f64, Option<u16>) {
    let share = bench.world().files.channels["/sys/class/pwm/pwmchip2/pwm0"].high();
    (
        (share * 200.0).round(),
        bench.wire().video.unwrap().hdr_peak_nits,
    )
}

#[test]
fn current_nits_and_metadata_change_together() {
    let mut bench = bench(SENSORS, BY_PWM);
    for (hdr, ma, peak, nits) in [
        (Hdr::Normal, 75.0, Some(370), 370.0),
        (Hdr::Peak, 95.0, Some(460), 460.0),
        (Hdr::Off, 60.0, None, 300.0),
    ] {
        bench.must(Request::SetHdr(hdr));
        assert_eq!(
            (point(&bench), bench.status().backlight.unwrap().nits),
            ((ma, peak), Some(nits))
        );
    }
    assert_eq!(bench.breaches(&DCA), []);
}

#[test]
fn no_level_above_the_profile_s_current_is_ever_chosen() {
    let levels = "current = { lines = [{ gpio = \"A\" }, { gpio = \"B\" }], levels = [\
                  { ma = 60, values = [0, 1] }, { ma = 75, values = [1, 0] }, { ma = 120, values = [1, 1] }] }";
    let mut bench = bench(SENSORS, levels);
    bench.must(Request::SetHdr(Hdr::Normal));
    assert_eq!(bench.status().backlight.unwrap().current_ma, Some(75.0));
    let world = bench.world();
    let lines = &world.config.backlight.current.as_ref().unwrap().lines;
    assert_eq!(
        [world.level(&lines[0]), world.level(&lines[1])],
        [true, false]
    );
    drop(world);
    bench.refuses(Request::SetHdr(Hdr::Peak), "mA");
}

#[test]
fn hdr_falls_back_outside_its_range_and_returns_with_hysteresis() {
    let mut bench = bench(SENSORS, BY_PWM);
    bench.must(Request::SetHdr(Hdr::Peak));
    let (sdr, peak) = ((60.0, None), (95.0, Some(460)));
    for (celsius, expected) in [
        ("30", peak),
        ("31", sdr),
        ("29", sdr),
        ("28", peak),
        ("14", sdr),
        ("20", peak),
        ("broken", sdr),
    ] {
        heat(&mut bench, "/ambient", celsius);
        assert_eq!(point(&bench), expected, "at {celsius}");
    }
    bench.refuses(Request::SetHdr(Hdr::Normal), "sensor has failed");
    assert_eq!(bench.breaches(&DCA), []);
}

#[test]
fn hdr_is_refused_with_the_reason() {
    bench("", BY_PWM).refuses(Request::SetHdr(Hdr::Normal), "hdr_without_sensor");
    bench("temperature = { hdr_without_sensor = true }", BY_PWM).must(Request::SetHdr(Hdr::Normal));
    bench(SENSORS, "").refuses(Request::SetHdr(Hdr::Normal), "current");
    Bench::lit(HKJ.id, "").refuses(Request::SetHdr(Hdr::Normal), "HDR");
}

#[test]
fn a_hot_glass_dims_and_a_hot_room_warns() {
    let mut bench = bench(SENSORS, BY_PWM);
    for (celsius, light) in [
        ("55", 1.0),
        ("60", 0.55),
        ("59", 0.55),
        ("70", 0.1),
        ("40", 1.0),
    ] {
        heat(&mut bench, "/glass", celsius);
        assert!(
            (bench.wire().light - light).abs() < 0.001,
            "at {celsius}: {}",
            bench.wire().light
        );
    }
    for (celsius, warnings) in [("50", 0), ("51", 1), ("49", 1), ("48", 0), ("-1", 1)] {
        heat(&mut bench, "/ambient", celsius);
        assert_eq!(bench.status().warnings.len(), warnings, "at {celsius}");
    }
}

#[test]
fn vrr_states_the_range_that_the_windows_cover() {
    let mut bench = Bench::lit(DCA.id, "");
    bench.must(Request::SetVrr(true));
    bench.assert_story(&DCA, "S+ V+ L+");
    let range = bench.status().vrr.unwrap();
    // Only the vertical total stretches: from 2220 lines to 2350.
    assert!(
        bench.wire().video.unwrap().vrr && (range.min_hz - 120.0 * 2220.0 / 2350.0).abs() < 0.01,
        "{range:?}"
    );
    assert_eq!(range.datasheet_min_hz, Some(48.0));

    let mut plain = Bench::bound(DCA.id, "");
    plain.world().screen.is_capable = false;
    plain.must(Request::On);
    plain.refuses(Request::SetVrr(true), "vrr_capable");
    plain.refuses(Request::SetHdr(Hdr::Normal), "");
}

#[test]
fn a_legal_rate_outside_the_best_range_gets_advice() {
    let mut bench = Bench::lit(DTN.id, "");
    assert_eq!(bench.status().warnings, []);
    bench.must(set_mode("60"));
    assert!(
        bench.status().warnings[0].contains("119 to 145"),
        "{:?}",
        bench.status().warnings
    );
}

#[test]
fn each_new_cause_is_logged_once_however_its_reading_drifts() {
    const AIR: &str = "/air, and dust";
    let light = format!("{LIGHT}\n").replace(" }\n", &format!(", {BY_PWM} }}"));
    let mut bench = Bench::bound(DCA.id, &format!("temperature.ambient = '{AIR}'\n{light}"));
    heat(&mut bench, AIR, "22");
    bench.must(Request::SetHdr(Hdr::Normal));
    let (sender, lines) = std::sync::mpsc::channel();
    logged::pass_to(move |line| drop(sender.send(line)));
    let count = |part: &str| lines.try_iter().filter(|it| it.contains(part)).count();
    for celsius in ["35", "36", "37"] {
        heat(&mut bench, AIR, celsius);
    }
    assert_eq!(count("SDR for now"), 1);
    bench.world().files.plain.remove(AIR);
    bench.run(3000);
    assert_eq!(count("main: the ambient sensor has failed"), 1);
    heat(&mut bench, AIR, "999");
    assert_eq!(count("main: the ambient sensor has failed"), 1);
}

#[test]
fn a_current_that_may_be_the_total_is_driven_as_the_total() {
    let tables = "[backlight]\nstrings = 2\nstring_volts = { max = 35 }\ncurrent_ma = { typ = 60 }\nwatts = 2.7";
    let levels = |ma| {
        format!(
            "backlight.current = {{ lines = [{{ gpio = 'I' }}], levels = [{{ ma = {ma}, values = [0] }}, {{ ma = 60, values = [1] }}] }}"
        )
    };
    for (keys, ma) in [
        (format!("backlight.{BY_PWM}"), 30.0),
        (levels(25), 25.0),
        (levels(40), 40.0),
    ] {
        let mut bench =
            Bench::with_tables(tables, &format!("backlight.pwm = 'pwmchip0:0'\n{keys}"));
        bench.must(Request::On);
        let status = bench.status();
        assert_eq!(status.backlight.unwrap().current_ma, Some(ma));
        assert!(status.warnings.iter().any(|it| it.contains("current_for")));
    }
}
