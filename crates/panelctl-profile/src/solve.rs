//! The mode for a rate that someone asked for, or the reason that there is none.

use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Figure;
use panelctl_core::text::join;
use panelctl_core::timing::{CheckedMode, Limits, Mode, Rate};

/// The mode for `rate`, or the typical one; a refusal names the nearest rates that have a mode.
/// `suggest` words the command that would ask for one of them.
pub fn solve(
    title: &str,
    limits: &Limits,
    rate: Option<Rate>,
    suggest: impl Fn(Rate) -> String,
) -> Result<CheckedMode> {
    if !limits.panel.has_timing() {
        let missing =
            format!("{title} has no timing: its profile gives no pixel clock, totals or porches");
        return Err(Failure::refused(missing).hint(
            "`panelctl profile import FILE` reads them from the panel's EDID, its kernel driver (under drivers/gpu/drm/panel/) or a device tree",
        ));
    }
    let found = match rate {
        Some(rate) => limits.mode_named(rate),
        None => limits.typical_mode(),
    };
    if let Some(mode) = found {
        return Ok(mode);
    }
    let asked = rate.unwrap_or_else(|| limits.typical_rate());
    let nearest = limits.rates_around(asked);
    let Some(best) = nearest.iter().min_by_key(|near| near.distance(asked)) else {
        return Err(no_mode(title, limits));
    };
    Err(Failure::refused(no_mode_at(title, limits, asked, &nearest)).hint(suggest(*best)))
}

fn no_mode(title: &str, limits: &Limits) -> Failure {
    match Limits::of_panel(limits.panel).typical_mode() {
        Some(typical) => Failure::refused(format!(
            "{title} has no mode within the limits of this board: in its typical mode, {}",
            join(limits.violations(&typical), "; ")
        ))
        .hint("check [panel.controller] and [panel.link] in the configuration"),
        None => Failure::refused(format!("no mode fits every limit of {title} at once"))
            .hint("`panelctl profile lint` shows the figures that conflict"),
    }
}

fn no_mode_at(title: &str, limits: &Limits, rate: Rate, nearest: &[Rate]) -> String {
    let nearest = join(nearest, " and ");
    let panel = Limits::of_panel(limits.panel);
    if let Some(mode) = panel.mode_named(rate) {
        let why = board_objection(title, limits, rate, &mode);
        return format!("{why} (the nearest: {nearest} Hz)");
    }
    let windows = &limits.panel;
    let figures = [windows.clock_hz, windows.h.totals(), windows.v.totals()];
    if figures.iter().all(|figure| figure.min == figure.max) {
        return format!("{title} has one timing, of {nearest} Hz, and none at {rate} Hz");
    }
    let window = windows.refresh_millihertz;
    if window.holds(rate.millihertz(), 1) {
        return format!(
            "no clock and totals that {title} allows give {rate} Hz (the nearest: {nearest} Hz)"
        );
    }
    let hz = |millihertz: u64| millihertz as f64 / 1000.0;
    let allowed = Figure {
        min: (window.min > 0).then(|| hz(window.min)),
        max: window.has_max().then(|| hz(window.max)),
        ..Figure::default()
    };
    format!("{rate} Hz is outside what {title} allows ({allowed} Hz)")
}

/// Why the board has no mode at a rate at which the panel takes `mode`.
fn board_objection(title: &str, limits: &Limits, rate: Rate, mode: &Mode) -> String {
    let mut without_link = limits.clone();
    match without_link.controller.link.take() {
        Some(link) if without_link.mode_named(rate).is_some() => format!(
            "{} lanes of {} Gb/s cannot carry {title} at {rate} Hz",
            link.lanes,
            f64::from(link.lane_mbps) / 1000.0
        ),
        _ => format!(
            "this board's display controller cannot make a mode of {title} at {rate} Hz: {}",
            join(limits.violations(mode), "; ")
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::Draft;
    use crate::shipped;
    use panelctl_core::timing::{Window, modeline};

    /// 60.052 Hz.
    const FIXED: &str = "142 1920 2000 2040 2100 1080 1090 1100 1126";

    fn limits_of(lines: &[&str]) -> Limits {
        let modes: Vec<_> = lines
            .iter()
            .map(|it| modeline::parse(it).unwrap())
            .collect();
        let draft = Draft::from_modes(&modes, "a test".into()).unwrap();
        draft.finish(None).unwrap().1.limits()
    }

    fn ask(limits: &Limits, rate: &str) -> Result<u32> {
        let mode = solve("P", limits, Some(rate.parse().unwrap()), |it| {
            it.to_string()
        })?;
        Ok(mode.clock_khz)
    }

    #[test]
    fn a_rate_names_the_mode_that_rounds_to_it() {
        let limits = limits_of(&[FIXED]);
        for rate in ["60", "60.1", "60.05", "60.052"] {
            assert_eq!(ask(&limits, rate), Ok(142_000), "{rate}");
        }
        for rate in ["59", "61", "59.94", "60.04"] {
            let refusal = ask(&limits, rate).unwrap_err();
            assert!(
                refusal.message.contains("one timing, of 60.052 Hz"),
                "{refusal}"
            );
            assert_eq!(refusal.hint.as_deref(), Some("60.052"));
        }
    }

    #[test]
    fn a_whole_rate_gets_the_nearest_end_of_a_window() {
        // 59.8 Hz and 48.3 Hz.
        let [fast, slow] = ["141.403", "114.21"].map(|mhz| FIXED.replace("142", mhz));
        let limits = limits_of(&[&fast, &slow]);
        assert_eq!(ask(&limits, "60"), Ok(141_403));
        assert_eq!(ask(&limits, "48"), Ok(114_210));
        assert_eq!(ask(&limits, "50"), Ok(118_230));
        assert!(ask(&limits, "47").is_err());
    }

    #[test]
    fn half_a_hertz_rounds_up_as_in_the_kernel() {
        let limits = limits_of(&["60.5 800 840 900 1000 900 920 940 1000"]);
        assert_eq!(ask(&limits, "61"), Ok(60_500));
        assert!(ask(&limits, "60").is_err());
    }

    #[test]
    fn a_refusal_names_the_controller_s_limit() {
        let mut limits = shipped("innolux-m280hkj-l30").limits();
        limits.controller.clock_hz = Window::between(0, 136_000_000);
        let some = ask(&limits, "61").unwrap_err().message;
        assert!(
            some.contains("maximum of 136 MHz") && some.contains("nearest"),
            "{some}"
        );
        limits.controller.clock_hz = Window::between(0, 100_000_000);
        let none = ask(&limits, "60").unwrap_err().message;
        assert!(
            none.contains("no mode within") && none.contains("100 MHz"),
            "{none}"
        );
    }
}
