use super::*;
use crate::shipped;
use panelctl_core::figure::{Number, Whole};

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
        ..Figure::default()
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
