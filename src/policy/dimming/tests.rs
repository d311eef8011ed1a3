use super::*;
use crate::input::{Number, Whole};
use crate::profile::shipped;

fn scale(steps: u32) -> Scale {
    Scale {
        steps,
        is_perceptual: false,
        least_share: 0.0,
    }
}

fn resolve(scale: Scale, typed: &str, present: f64) -> Result<f64, String> {
    scale.resolve(typed.parse()?, present, Some(300.0))
}

#[test]
fn every_percent_and_every_step_is_brighter_than_the_last() {
    for scale in [
        scale(100),
        scale(255),
        scale(4095),
        Scale {
            least_share: 0.1,
            ..scale(4095)
        },
    ] {
        assert!(
            (0..100).all(|percent| scale.step(percent.into()) < scale.step((percent + 1).into()))
        );
        assert!((0..scale.steps).all(|step| scale.share(step) < scale.share(step + 1)));
        assert!((0..=scale.steps).all(|step| scale.step(scale.percent(step)) == step));
    }
}

#[test]
fn half_looks_half_as_bright_unless_the_kernel_has_a_curve_already() {
    assert!((0.18..0.20).contains(&scale(4095).share(scale(4095).step(50.0))));
    assert_eq!(
        Scale {
            is_perceptual: true,
            ..scale(1000)
        }
        .step(50.0),
        500
    );
}

#[test]
fn a_small_change_moves_a_coarse_device() {
    let coarse = scale(7);
    assert_eq!(coarse.step(resolve(coarse, "+1%", 43.0).unwrap()), 4);
    assert_eq!(coarse.step(resolve(coarse, "1%-", 43.0).unwrap()), 2);
    assert_eq!(resolve(coarse, "+10%", 100.0), Ok(100.0));
    assert_eq!(resolve(coarse, "-10 %", 0.0), Ok(0.0));
}

#[test]
fn nits_are_linear_and_have_a_limit() {
    let fine = scale(4095);
    assert!((fine.share(fine.step(resolve(fine, "150 Nits", 0.0).unwrap())) - 0.5).abs() < 0.001);
    assert!(
        resolve(fine, "301nits", 0.0)
            .unwrap_err()
            .contains("300 nits")
    );
    assert!(
        resolve(fine, "4,5%", 0.0)
            .unwrap_err()
            .contains("decimal comma")
    );
}

#[test]
fn the_pwm_suits_panel_board_and_frame_rate() {
    let (dca, auo) = (shipped("innolux-m280dca-e7b"), shipped("auo-m270dtn01.3"));
    let at_most = |max| Figure {
        max: Some(max),
        ..Figure::default()
    };
    assert_eq!(
        pwm_period_ns(&dca.backlight, at_most(240.0), 120.0),
        Ok(4_166_666)
    );
    assert!(
        pwm_period_ns(&dca.backlight, at_most(200.0), 120.0)
            .unwrap_err()
            .contains("at least 240")
    );
    assert_eq!(
        pwm_period_ns(&auo.backlight, at_most(1000.0), 144.0),
        Ok(1_157_407)
    );
    assert!(pwm_period_ns(&auo.backlight, Figure::exactly(1000.0), 144.0).is_err());
}

/// 190 to 2000 Hz; under 1 kHz, N + 0.33 to N + 0.66 times the frame rate from N = 3.
fn notebook() -> Backlight {
    Backlight {
        pwm_hz: range(190.0, None, 2000.0),
        pwm_frame_offset: Some(FrameOffset {
            min: Number(0.33),
            max: Number(0.66),
            min_multiple: Whole(3),
            below_hz: Some(Number(1000.0)),
        }),
        ..Backlight::default()
    }
}

fn range(min: f64, typ: Option<f64>, max: f64) -> Figure {
    Figure {
        min: Some(min),
        typ,
        max: Some(max),
        max_excluded: false,
    }
}

#[test]
fn the_pwm_keeps_off_multiples_of_the_frame_rate() {
    for refresh_hz in [48.0, 59.94, 60.0, 75.0] {
        for wish in (100..1000).step_by(7).map(f64::from) {
            let board = range(100.0, Some(wish), 999.0);
            let hz = 1e9 / pwm_period_ns(&notebook(), board, refresh_hz).unwrap() as f64;
            let multiple = hz / refresh_hz;
            assert!(
                multiple > 3.0 && (0.3299..0.6601).contains(&multiple.fract()),
                "{hz}"
            );
            assert!((190.0..=999.0).contains(&hz));
            assert!(
                (hz - wish.max(190.0)).abs() <= refresh_hz,
                "{wish} became {hz}"
            );
        }
    }
    assert_eq!(
        pwm_period_ns(&notebook(), range(100.0, Some(1200.0), 5000.0), 60.0),
        Ok(833_333)
    );
}

#[test]
fn a_frequency_that_is_unadvised_or_only_the_default_gets_a_warning() {
    let warning = |panel: &Backlight, board| pwm_warning(panel, board, 60.0).map(|it| it.message);
    let fixed = Figure::exactly(600.0);
    assert_eq!(pwm_period_ns(&notebook(), fixed, 60.0), Ok(1_666_667));
    assert!(
        warning(&notebook(), fixed)
            .unwrap()
            .contains("10 times the frame rate")
    );
    assert_eq!(warning(&notebook(), range(500.0, Some(600.0), 700.0)), None);
    assert_eq!(warning(&notebook(), Figure::default()), None);

    let bare = Backlight::default();
    assert!(
        warning(&bare, Figure::default())
            .unwrap()
            .contains("1 kHz may be audible")
    );
    assert_eq!(warning(&bare, fixed), None);
}
