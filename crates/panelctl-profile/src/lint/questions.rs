//! Tables that can be read in two ways. Each question names the key that answers it.

use super::direction::Direction;
use crate::timing_table::{self, Reading, is_near};
use crate::{Profile, Scope};
use panelctl_core::link::LinkKind;
use panelctl_core::problem::Problem;
use panelctl_core::text::{decimal, join};
use panelctl_core::timing::{Window, Windows};

/// What a panel runs at when its sheet names no rate.
const USUAL_HZ: [f64; 2] = [60.0, 50.0];
const LOWEST_USUAL_HZ: f64 = 40.0;
/// How far from its nominal rate a sheet's typical mode may work out.
const NOMINAL_TOLERANCE: f64 = 0.04;

/// Asks when the total leaves no room for a sync beside the front porch and a back porch or "blanking".
pub(super) fn about_back_porch(direction: &Direction, link: LinkKind) -> Option<Problem> {
    let axis = direction.letter;
    let by_blank = direction.blank.typ.map(|blank| direction.active() + blank);
    let total = direction.total.typ.or(by_blank)?;
    let front = direction.front.typ?;
    let rest = total - direction.active() - front;
    let has_sync = match direction.sync.typ.or(direction.sync.min) {
        Some(length) => length > 0.0,
        // A DE-only panel's table may divide the whole blanking into two porches.
        None => !direction.sync.is_empty() || matches!(link, LinkKind::Rgb | LinkKind::Dsi),
    };
    if direction.back_includes_sync.is_some() || !has_sync || front == 0.0 {
        return None;
    }
    if direction.back.typ == Some(rest) {
        return Some(Problem::new(
            direction.key("back"),
            format!(
                "does {axis}back include the sync? Active, {axis}front and {axis}back alone add up to the total of {total}"
            ),
            format!(
                "see the timing diagram, and write `{axis}back_includes_sync = true` or `false`"
            ),
        ));
    }
    if direction.back.is_empty() && direction.blank.typ == Some(rest) {
        return Some(Problem::new(
            direction.key("blank"),
            format!(
                "is {axis}blank the back porch with the sync? Active, {axis}front and {axis}blank add up to the total of {total}"
            ),
            format!("if so, call it `{axis}back` and write `{axis}back_includes_sync = true`"),
        ));
    }
    None
}

/// Asks when the sync or the back porch is out of order, as it is where their sum is fixed: the
/// longest sync then stands beside the shortest back porch. Sorting the row would lose that sum.
pub(super) fn about_fixed_sum(direction: &Direction) -> Option<Problem> {
    let Direction {
        letter: axis,
        sync,
        back,
        ..
    } = *direction;
    if direction.back_includes_sync == Some(true) {
        return None;
    }
    let rows = [("back", back), ("sync", sync)];
    let (row, _) = rows.into_iter().find(|(_, it)| !it.values().is_sorted())?;
    let columns = [
        sync.min.zip(back.min),
        sync.typ.zip(back.typ),
        sync.max.zip(back.max),
    ];
    let sums: Vec<f64> = columns.iter().flatten().map(|(a, b)| a + b).collect();
    let includes = format!("`{axis}back_includes_sync = true`");
    let fix = match &sums[..] {
        [sum, others @ ..] if !others.is_empty() && others.iter().all(|it| it == sum) => format!(
            "{axis}sync + {axis}back is {sum} in each column, so write `{axis}back = {sum}` and {includes}, and {axis}sync from its least to its greatest"
        ),
        _ => format!(
            "if the sheet fixes {axis}sync + {axis}back, write that sum as `{axis}back`, and {includes}; otherwise make min <= typ <= max"
        ),
    };
    let message = format!("the figures of {axis}{row} are out of order");
    Some(Problem::new(direction.key(row), message, fix))
}

/// Asks when the clock or the horizontal rows may count something else than one port.
pub(super) fn about_ports(profile: &Profile) -> Option<Problem> {
    let timing = &profile.timing;
    let link = &profile.link;
    let as_read = timing_table::read(timing, link, Reading::of(timing));
    let rate = central_hz(&as_read);
    let printed = timing_table::printed_refresh(timing);
    let is_expected = |hz: f64| match printed.typ {
        Some(typ) => is_near(hz * 1000.0, typ as f64, NOMINAL_TOLERANCE),
        None if printed == Window::default() => is_usual(hz),
        None => {
            let nearest = printed.nearest((hz * 1000.0) as u64);
            is_near(hz * 1000.0, nearest as f64, NOMINAL_TOLERANCE)
        }
    };
    // One port's share of a line is shorter than the whole panel's active width.
    let is_too_wide = link.ports.0 > 1
        && timing.horizontal_for.is_none()
        && as_read.h.totals().min >= u64::from(as_read.h.active) * u64::from(link.ports.0);
    let is_possible = |windows: &Windows| !windows.h.totals().is_empty();
    if is_expected(rate) && !is_too_wide && is_possible(&as_read) {
        return None;
    }

    for reading in other_readings(profile) {
        let other = timing_table::read(timing, link, reading);
        let other_rate = central_hz(&other);
        if is_possible(&other) && is_expected(other_rate) {
            return Some(which_reading(profile, &as_read, reading, &other));
        }
    }
    if is_too_wide {
        return Some(Problem::new(
            "timing.htotal",
            "are the horizontal figures for one port? They are long enough for the whole line",
            "write `horizontal_for = \"panel\"` or `\"port\"`, and `clock_for` likewise",
        ));
    }
    // An exact clock, or porches without a total, come from a mode that is known to work.
    let is_table = as_read.clock_hz.min < as_read.clock_hz.max
        && !(timing.htotal.is_empty() && timing.hblank.is_empty());
    // Where the rows are one port's blanking, a forgotten second port gives a little over half.
    let total = central(as_read.h.totals());
    let with_two_ports = rate * total / (total - f64::from(as_read.h.active) / 2.0);
    let lacks_a_port = link.kind == LinkKind::Lvds
        && link.ports.0 == 1
        && rate < LOWEST_USUAL_HZ
        && is_usual(with_two_ports);
    let is_half_or_double =
        lacks_a_port || is_usual(rate * 2.0) || (link.ports.0 > 1 && is_usual(rate / 2.0));
    (printed == Window::default() && is_table && is_half_or_double).then(|| {
        let rate = decimal(rate, 2);
        Problem::new(
            clock_key(profile),
            format!("does this panel run at {rate} Hz? That is about half or double a usual rate"),
            format!(
                "check `ports`, `clock_for` and `horizontal_for`; if the rate is right, write refresh_hz = {{ typ = {rate} }}"
            ),
        )
    })
}

fn is_usual(hz: f64) -> bool {
    USUAL_HZ
        .iter()
        .any(|usual| is_near(hz, *usual, NOMINAL_TOLERANCE))
}

/// The typical figure, or else the middle of the window.
fn central(window: Window) -> f64 {
    window.typ.unwrap_or(window.min.midpoint(window.max)) as f64
}

/// The typical mode's rate. Windows without one count as having the wanted rate if they reach it.
fn central_hz(windows: &Windows) -> f64 {
    let clock = windows.clock_hz;
    let refresh = windows.refresh_millihertz;
    let h = windows.h.totals();
    let v = windows.v.totals();
    let slowest = clock.min as f64 / (h.max as f64 * v.max as f64);
    let fastest = clock.max as f64 / (h.min as f64 * v.min as f64);
    let wanted = refresh.typ.unwrap_or(refresh.nearest(60_000)) as f64 / 1000.0;
    if windows.typical().is_none() && (slowest..=fastest).contains(&wanted) {
        return wanted;
    }
    central(clock) / (central(h) * central(v))
}

/// The readings that differ from the profile's only in what it does not state.
fn other_readings(profile: &Profile) -> Vec<Reading> {
    let timing = &profile.timing;
    let mut readings = Vec::new();
    if profile.link.ports.0 == 1 {
        return readings;
    }
    let choices = |stated: Option<Scope>| match stated {
        Some(scope) => vec![scope],
        None => vec![Scope::Port, Scope::Panel],
    };
    for clock in choices(timing.clock_for) {
        for horizontal in choices(timing.horizontal_for) {
            readings.push(Reading { clock, horizontal });
        }
    }
    readings.retain(|reading| *reading != Reading::of(timing));
    readings
}

fn clock_key(profile: &Profile) -> &'static str {
    if profile.timing.clock_mhz.is_empty() {
        "timing.clock_ns"
    } else {
        "timing.clock_mhz"
    }
}

fn which_reading(
    profile: &Profile,
    as_read: &Windows,
    reading: Reading,
    other: &Windows,
) -> Problem {
    let stated = Reading::of(&profile.timing);
    let mut subjects = Vec::new();
    let mut keys = Vec::new();
    if reading.clock != stated.clock {
        subjects.push("the clock");
        keys.push("`clock_for = \"panel\"`");
    }
    if reading.horizontal != stated.horizontal {
        subjects.push("the horizontal figures");
        keys.push("`horizontal_for = \"panel\"`");
    }
    let outcome = |windows: &Windows| {
        if windows.h.totals().is_empty() {
            return "no mode".to_owned();
        }
        let rate = decimal(central_hz(windows), 2);
        format!(
            "{rate} Hz and lines of {} pixels",
            central(windows.h.totals())
        )
    };
    let key = if reading.horizontal == stated.horizontal {
        clock_key(profile)
    } else {
        "timing.htotal"
    };
    Problem::new(
        key,
        format!(
            "does the sheet give {} for one port or for the whole panel? One port gives {}; the whole panel gives {}",
            join(subjects, " and "),
            outcome(as_read),
            outcome(other)
        ),
        format!(
            "write {} in [timing], or \"port\" for the first reading",
            join(keys, " and ")
        ),
    )
}
