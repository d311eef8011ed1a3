use super::*;

fn curve() -> Curve {
    Curve(vec![[10.0, 20.0], [1000.0, 90.0]])
}

/// With a reading each second, the second and the level of each change after the first reading.
fn changes(seconds: u64, mut lux_at: impl FnMut(u64) -> f64) -> Vec<(u64, f64)> {
    let mut light = AmbientLight::new(curve(), None);
    let mut changes = Vec::new();
    for second in 0..seconds {
        if light.read(lux_at(second), Moment(Duration::from_secs(second))) && second > 0 {
            changes.push((second, light.percent().unwrap()));
        }
    }
    changes
}

#[test]
fn the_curve_is_linear_in_the_logarithm_and_flat_beyond_its_ends() {
    for (lux, percent) in [
        (0.0, 20.0),
        (10.0, 20.0),
        (100.0, 55.0),
        (1000.0, 90.0),
        (1e9, 90.0),
    ] {
        assert!((curve().percent(lux) - percent).abs() < 1e-9, "{lux}");
    }
}

#[test]
fn a_step_is_followed_after_4_s_upwards_and_8_s_downwards() {
    let room = |second| {
        if (60..120).contains(&second) {
            1000.0
        } else {
            100.0
        }
    };
    assert_eq!(changes(200, room), [(64, 90.0), (128, 55.0)]);
}

#[test]
fn shadows_headlights_and_small_changes_move_nothing() {
    let room = |second| match second % 100 {
        10..=17 => 2.0,
        30..=33 => 50_000.0,
        40..=60 => 109.0,
        70..=90 => 81.0,
        _ => 100.0,
    };
    assert_eq!(changes(1000, room), []);
    assert_eq!(changes(1000, |second| (second / 20 % 2) as f64 * 0.05), []);
}

#[test]
fn an_hour_of_flickering_daylight_gives_no_change_back_and_forth() {
    for seed in 0..24 {
        let mut rng = fastrand::Rng::with_seed(seed);
        // Noon, dawn and dusk, through leaves that take or add up to half, and with people who pass.
        let trend = [1.0, 30.0, 1.0 / 30.0][seed as usize % 3];
        let flicker = [0.05, 0.15, 0.3, 0.5][seed as usize % 4];
        let mut shadow_until = 0;
        let changes = changes(3600, |second| {
            if second > shadow_until + 20 && rng.u32(..60) == 0 {
                shadow_until = second + rng.u64(1..=5);
            }
            let shadow = if second < shadow_until { 0.2 } else { 1.0 };
            let daylight = 100.0 * libm::pow(trend, second as f64 / 3600.0 - 0.5);
            daylight * shadow * (1.0 + flicker * (2.0 * rng.f64() - 1.0))
        });
        let levels: Vec<f64> = changes.iter().map(|it| it.1).collect();
        let is_one_way = levels.is_sorted() || levels.iter().rev().is_sorted();
        assert!(is_one_way, "seed {seed}: {changes:?}");
        // It does follow the day.
        if trend != 1.0 {
            let end = curve().percent(100.0 * trend.sqrt());
            assert!(
                (levels.last().unwrap() - end).abs() < 20.0,
                "seed {seed}: {changes:?}"
            );
        }
    }
}

#[test]
fn a_correction_is_a_point_on_a_curve_that_never_falls() {
    for at in [0.0, 11.0, 100.0, 5000.0] {
        for percent in [0.0, 0.04, 33.33, 100.0] {
            let level = |lux| {
                let mut light = AmbientLight::new(
                    curve(),
                    Some(Correction {
                        lux: Some(at),
                        percent,
                    }),
                );
                light.read(lux, Moment::BOOT);
                light.percent().unwrap()
            };
            assert_eq!(level(at), percent);
            let levels = [0.0, 12.0, 90.0, 110.0, 900.0, 1e5].map(level);
            assert!(levels.is_sorted() && levels[5] <= 100.0, "{levels:?}");
            assert!(
                levels.iter().all(|it| (*it > 0.0) == (percent > 0.0)),
                "{levels:?}"
            );
        }
    }
}
