//! The policies on the figures of real datasheets.

use panelctl_core::moment::Moment;
use panelctl_core::policy::clock_check::{Measurement, Vblank};
use panelctl_core::policy::current::{CurrentInput, operating_point};
use panelctl_core::ratings::Hdr;
use std::time::Duration;

#[test]
fn no_level_exceeds_the_mode_s_current() {
    let dca = crate::shipped("innolux-m280dca-e7b");
    let current = |levels: &[f64], hdr| {
        operating_point(&dca.backlight, &CurrentInput::Levels(levels.into()), hdr)
            .map(|point| point.current_ma)
    };
    assert_eq!(current(&[40.0, 64.0, 78.0], Hdr::Off), Ok(Some(40.0)));
    assert_eq!(current(&[40.0, 64.0, 78.0], Hdr::Normal), Ok(Some(78.0)));
    assert!(
        current(&[40.0, 78.0, 101.0], Hdr::Peak)
            .unwrap_err()
            .contains("at least 90 mA")
    );
    assert!(
        current(&[64.0], Hdr::Off)
            .unwrap_err()
            .contains("over the panel's 63 mA")
    );
}

#[test]
fn only_a_clock_that_is_clearly_outside_fails() {
    let profile = crate::shipped("innolux-m280hkj-l30");
    let mode = profile.limits().typical_mode().unwrap();
    let is_ok = |hz: f64, variable_refresh| {
        let last = Vblank {
            count: 9,
            at: Moment(Duration::from_secs_f64(9.0 / hz)),
        };
        let first = Vblank {
            count: 0,
            at: Moment::BOOT,
        };
        Measurement::new(first, last, &mode, &profile.windows, variable_refresh)
            .unwrap()
            .ok
    };
    assert!(is_ok(60.0, false) && is_ok(61.5, false) && is_ok(40.0, true));
    assert!(!is_ok(62.5, false) && !is_ok(40.0, false) && !is_ok(74.4, true));
}
