use super::judge::{DCA, DTN, HKJ};
use super::*;
use crate::sim::Channel;
use panelctl_protocol::status::State;

fn channel(bench: &Bench, chip: u32) -> Channel {
    bench.world().files.channels[&format!("/sys/class/pwm/pwmchip{chip}/pwm0")]
}

fn preset(bench: &mut Bench, channel: Channel) {
    bench.meddle(|world| {
        world
            .files
            .channels
            .values_mut()
            .for_each(|it| *it = channel)
    });
}

const KINDS: [&str; 5] = [
    "backlight = { pwm = \"pwmchip0:0\", steps = 300 }",
    "backlight = { pwm = \"pwmchip0:0\", steps = 300, inverted = true }",
    "backlight = { pwm = \"pwmchip0:0\", steps = 300, min_duty_percent = 5 }",
    "backlight = { device = \"backlight\" }",
    "backlight = { device = \"backlight\", inverted = true }",
];

#[test]
fn every_step_is_brighter_and_zero_is_dark_on_every_kind_of_output() {
    for (keys, has_no_polarity) in KINDS
        .into_iter()
        .flat_map(|keys| [(keys, false), (keys, true)])
    {
        let mut bench = Bench::bound(HKJ.id, keys);
        bench.world().files.has_no_polarity = has_no_polarity;
        bench.must(Request::On);
        bench.must(brightness("0%"));
        assert_eq!(bench.wire().light, 0.0, "{keys}");
        for step in 1..=bench.status().backlight.unwrap().steps {
            let before = bench.wire().light;
            bench.must(brightness("+1steps"));
            assert!(bench.wire().light > before, "{keys}: step {step}");
        }
        assert_eq!(bench.wire().light, 1.0, "{keys}");
        bench.must(Request::Off);
        assert_eq!(
            (bench.wire().light, bench.breaches(&HKJ)),
            (0.0, vec![]),
            "{keys}"
        );
    }
}

#[test]
fn percent_is_perceptual_and_nits_are_linear() {
    let mut bench = Bench::lit(HKJ.id, "");
    // Each percent has one of the 4095 steps, and the others follow CIE lightness, whose 50 is 18.4 % of the light.
    for (level, share) in [("50%", (50.0 + 3995.0 * 0.184) / 4095.0), ("150nits", 0.5)] {
        bench.must(brightness(level));
        assert!(
            (bench.wire().light - share).abs() < 0.002,
            "{level}: {}",
            bench.wire().light
        );
    }
    bench.refuses(brightness("400nits"), "300");
}

#[test]
fn a_device_with_its_own_curve_gets_no_second_one() {
    let mut bench = Bench::bound(HKJ.id, "backlight = { device = \"backlight\" }");
    bench.world().files.plain.insert(
        "/sys/class/backlight/backlight/scale".into(),
        "non-linear".into(),
    );
    bench.must(Request::On);
    bench.must(brightness("40%"));
    assert_eq!(bench.world().files.brightness, 102);
}

#[test]
fn a_mode_set_does_not_light_a_backlight_that_the_kernel_ties_to_it() {
    let mut bench = Bench::new(
        setup("backlight = { device = \"backlight\" }"),
        lvds(exported(HKJ.id)),
    );
    bench.meddle(|world| (world.files.brightness, world.files.bl_power) = (200, 4));
    for request in [Request::On, set_mode("59"), Request::Off] {
        bench.must(request);
    }
    bench.assert_story(&HKJ, "V+ L+ L- V- V+ L+ L- V-");
    assert_eq!(bench.world().files.bl_power, 4);
}

#[test]
fn a_fade_is_smooth_and_never_delays_a_power_down() {
    let mut bench = Bench::lit(HKJ.id, "");
    let (first, fade) = (bench.world().log.len(), Some(millis(5000)));
    bench.daemon.service.request(Request::SetBrightness {
        level: "10%".parse().unwrap(),
        fade,
    });
    bench.run(1000);
    let shown: Vec<f64> = bench.world().log[first..]
        .iter()
        .map(|(_, wire)| wire.light)
        .collect();
    assert!(
        shown.len() > 50
            && shown
                .windows(2)
                .all(|pair| (0.0..0.005).contains(&(pair[0] - pair[1]))),
        "{shown:?}"
    );
    bench.run(1100);
    let saved = bench.system.borrow_mut().state_file.take().unwrap();
    assert!(
        String::from_utf8(saved)
            .unwrap()
            .contains("\"brightness_percent\": 10.0")
    );
    bench.run(2500);
    assert_eq!(
        bench.system.borrow().state_file,
        None,
        "a fade is saved once"
    );
    let asked = bench.now();
    bench.must(Request::Off);
    assert!(bench.now().since(asked) < millis(110));
}

#[test]
fn the_level_outlasts_a_restart() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.must(brightness("33%"));
    let light = bench.wire().light;
    bench.must(Request::Off);
    bench.run(2000);
    bench.restart(Start::Lit);
    bench.must(Request::On);
    assert_eq!(
        (bench.status().brightness_percent, bench.wire().light),
        (33.0, light)
    );
}

#[test]
fn the_board_s_least_pulse_and_its_delays_hold() {
    let keys = "[panel.backlight]\npwm = \"pwmchip0:0\"\nenable = { gpio = \"EN\" }\nmin_pulse_us = 20\n\
                pwm_to_enable_ms = 10\ndisable_to_pwm_ms = 15";
    let mut bench = Bench::bound(HKJ.id, keys);
    let when = |bench: &mut Bench, is_there: &dyn Fn(&Bench) -> bool| {
        while !is_there(bench) {
            bench.run(1);
        }
        bench.now()
    };
    let pwm_on = when(&mut bench, &|bench| channel(bench, 0).duty > 0);
    assert!(when(&mut bench, &|bench| bench.wire().light > 0.0).since(pwm_on) >= millis(9));
    bench.must(brightness("1steps"));
    assert_eq!(channel(&bench, 0).duty, 20_000);
    bench.daemon.service.request(Request::Off);
    let dark = when(&mut bench, &|bench| bench.wire().light == 0.0);
    assert!(when(&mut bench, &|bench| channel(bench, 0).duty == 0).since(dark) >= millis(13));
}

#[test]
fn a_new_frequency_is_taken_from_any_present_duty() {
    for (from_ns, hz) in [(200_000, 5500), (100_000, 200), (0, 1000)] {
        let mut bench = Bench::bound(
            HKJ.id,
            &LIGHT.replace("enable", &format!("frequency_hz = {hz}, enable")),
        );
        let writable_at = Some(Moment::BOOT);
        let old = Channel {
            period: from_ns,
            duty: from_ns * 98 / 100,
            is_enabled: from_ns > 0,
            ..Channel::default()
        };
        preset(&mut bench, Channel { writable_at, ..old });
        bench.must(Request::On);
        assert_eq!(
            channel(&bench, 0).period,
            (1e9 / f64::from(hz)).round() as u64
        );
        bench.assert_story(&HKJ, "S+ V+ L+");
    }
}

#[test]
fn a_channel_that_the_kernel_owns_is_named_and_nothing_is_powered() {
    let mut bench = Bench::bound(HKJ.id, "");
    preset(
        &mut bench,
        Channel {
            is_kernel_s: true,
            ..Channel::default()
        },
    );
    assert!(
        bench
            .ask(Request::On)
            .unwrap_err()
            .to_string()
            .contains("a kernel driver owns it")
    );
    assert_eq!(
        (bench.status().state, bench.edges()),
        (State::Waiting, vec![])
    );
}

#[test]
fn the_frequency_obeys_both_the_panel_and_the_board() {
    let board = |hz| format!("backlight = {{ pwm = \"pwmchip0:0\", frequency_hz = {hz} }}");
    let period = channel(
        &Bench::lit(DCA.id, &board("{ min = 100, typ = 200, max = 300 }")),
        0,
    )
    .period;
    assert!((240.0..240.1).contains(&(1e9 / period as f64)), "{period}");
    assert!(
        Bench::bound(DCA.id, &board("200"))
            .ask(Request::On)
            .unwrap_err()
            .message
            .contains("240")
    );
}

#[test]
fn a_locked_frequency_follows_each_mode_change() {
    let mut bench = Bench::lit(DTN.id, "");
    for rate in ["120", "144", "59.94"] {
        bench.must(set_mode(rate));
        let multiple =
            1e9 / channel(&bench, 0).period as f64 / bench.wire().video.unwrap().mode.refresh_hz();
        assert!(
            (multiple - multiple.round()).abs() < 1e-4,
            "{rate}: {multiple}"
        );
    }
}

#[test]
fn the_analog_input_dims_where_the_datasheet_advises_it() {
    let keys =
        "backlight = { pwm = \"pwmchip0:0\", analog = { pwm = \"pwmchip3:0\", min_percent = 10 } }";
    for (sheet, level, pwm, analog) in [
        (&DTN, "175nits", 1.0, 0.5),
        (&DTN, "17.5nits", 0.5, 0.1),
        (&HKJ, "150nits", 0.5, 1.0),
    ] {
        let mut bench = Bench::lit(sheet.id, keys);
        bench.must(brightness(level));
        let shares = [channel(&bench, 0).high(), channel(&bench, 3).high()];
        assert!(
            (shares[0] - pwm).abs() < 0.005 && (shares[1] - analog).abs() < 0.005,
            "{level}: {shares:?}"
        );
    }
}

#[test]
fn each_zone_has_its_own_channel() {
    let zones: Vec<_> = (0..8).map(|chip| format!("pwmchip{chip}:0")).collect();
    let mut bench = Bench::lit(
        DCA.id,
        &format!("backlight = {{ zones = {zones:?}, brightness = 100 }}"),
    );
    let percents = [0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 75.0, 100.0];
    bench.must(Request::SetZones(percents.into()));
    assert_eq!(
        [0, 1, 2, 3, 4, 5, 6, 7].map(|chip| (channel(&bench, chip).high() * 100.0).round()),
        percents
    );
    bench.refuses(Request::SetZones(vec![50.0; 3]), "8 zones");
    Bench::lit(HKJ.id, "").refuses(Request::SetZones(vec![]), "no local-dimming zones");
}

#[test]
fn wear_is_weighted_by_the_light_and_kept_across_a_restart() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.must(brightness("150nits"));
    assert_eq!(bench.status().estimated_watts, Some(18.5));
    bench.run(2 * 3_600_000);
    bench.must(Request::Off);
    bench.run(3_600_000);
    bench.restart(Start::Lit);
    bench.must(Request::On);
    let wear = bench.status().wear.unwrap();
    assert!(
        (wear.lit_hours - 2.0).abs() < 0.001 && (wear.weighted_hours - 1.0).abs() < 0.001,
        "{wear:?}"
    );
    assert_eq!(
        (wear.power_cycles, bench.status().rated_life_hours),
        (2, Some(40_000.0))
    );
}

#[test]
fn a_pwm_that_stops_before_its_enable_line_counts_as_dark() {
    let text = Library::shipped().document(HKJ.id).unwrap().text.replace(
        "[sequence]",
        "[sequence]\nP = { from = 'pwm-off', to = 'enable-off', min_ms = 500 }",
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pwm-first.toml");
    std::fs::write(&path, text).unwrap();
    let mut bench = Bench::lit(path.to_str().unwrap(), "");
    let shown = |bench: &Bench| bench.daemon.panel().known().backlight.shown_share();
    assert!(shown(&bench) > 0.0);
    bench.compositor_sets(None);
    bench.run(100);
    assert!(bench.wire().enable && !bench.wire().pwm);
    assert_eq!(shown(&bench), 0.0);
}
