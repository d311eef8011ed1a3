use super::*;
use crate::timing::{Axis, AxisWindows};
use crate::timing::{Controller, Windows};
use fastrand::Rng;

fn window(rng: &mut Rng, from: std::ops::Range<u64>, width: u64) -> Window {
    let min = rng.u64(from);
    let max = min + rng.u64(0..=width);
    Window {
        min,
        typ: Some(rng.u64(min..=max)),
        max,
    }
}

fn sometimes(rng: &mut Rng, make: impl FnOnce(&mut Rng) -> Window) -> Window {
    if rng.u8(..4) == 0 {
        make(rng)
    } else {
        Window::default()
    }
}

fn axis(rng: &mut Rng, active: u32) -> AxisWindows {
    let first = u64::from(active);
    AxisWindows {
        active,
        total: window(rng, first..first + 10, 14),
        front: sometimes(rng, |rng| window(rng, 0..4, 5)),
        sync: sometimes(rng, |rng| window(rng, 0..4, 5)),
        back: sometimes(rng, |rng| window(rng, 0..4, 5)),
        sync_and_back: sometimes(rng, |rng| window(rng, 0..8, 6)),
        sync_positive: None,
    }
}

/// A panel small enough to try every mode of, where a kilohertz of rounding matters.
fn small_board(rng: &mut Rng) -> Limits {
    let largest =
        |rng: &mut Rng| [(); 3].map(|()| if rng.bool() { rng.u64(1..9) } else { u64::MAX });
    let refresh_width = [0, 40, 25_000][rng.usize(..3)];
    let panel = Windows {
        ports: [1, 2, 4][rng.usize(..3)],
        clock_hz: window(rng, 400_000..620_000, 250_000),
        refresh_millihertz: window(rng, 45_000..62_000, refresh_width),
        line_hz: sometimes(rng, |rng| window(rng, 4_000..5_500, 1_500)),
        h: axis(rng, 112),
        v: axis(rng, 80),
    };
    let mut controller = Controller::default();
    if rng.bool() {
        controller = Controller {
            clock_hz: sometimes(rng, |rng| window(rng, 450_000..600_000, 200_000)),
            clocks_khz: (0..rng.usize(..4)).map(|_| rng.u32(480..720)).collect(),
            h_align: rng.u32(1..4),
            v_align: rng.u32(1..3),
            h_largest: largest(rng),
            v_largest: largest(rng),
            link: None,
            parts: rng.u32(1..3),
        };
    }
    Limits { panel, controller }
}

/// For each total, some porches that the check has nothing against.
fn axes(limits: &Limits, windows: &AxisWindows, prefix: char) -> Vec<Axis> {
    let passes = |axis: &Axis| {
        let mode = Mode {
            h: *axis,
            v: *axis,
            ..Mode::default()
        };
        !limits
            .violations(&mode)
            .iter()
            .any(|violation| violation.field.starts_with(prefix))
    };
    let with_total = |total: u64| {
        let blank = total as u32 - windows.active;
        (0..=blank)
            .flat_map(|front| (0..=blank - front).map(move |sync| (front, sync)))
            .map(|(front, sync)| {
                Axis::from_porches(windows.active, front, sync, blank - front - sync)
            })
            .find(passes)
    };
    (windows.total.min..=windows.total.max)
        .filter_map(with_total)
        .collect()
}

/// Tries every clock with every pair of totals, and asks only the check.
fn brute_force(limits: &Limits, rate: Rate) -> Vec<Mode> {
    let (hs, vs) = (
        axes(limits, &limits.panel.h, 'h'),
        axes(limits, &limits.panel.v, 'v'),
    );
    let mut modes = Vec::new();
    for (&h, &v) in hs.iter().flat_map(|h| vs.iter().map(move |v| (h, v))) {
        let ideal_khz = (rate.millihertz() * u64::from(h.total * v.total)) as f64 / 1e6;
        let has_rate = |khz: &u32| match limits.controller.clocks_khz.is_empty() {
            true => (f64::from(*khz) - ideal_khz).abs() < f64::from(limits.controller.parts),
            false => (f64::from(*khz) - ideal_khz).abs() <= ideal_khz / 200.0,
        };
        let all = (300..1_000).filter(has_rate).map(|clock_khz| Mode {
            clock_khz,
            h,
            v,
            interlaced: false,
        });
        modes.extend(all.filter(|mode| limits.check(*mode).is_ok()));
    }
    modes
}

#[test]
fn the_solver_agrees_with_a_brute_force_search() {
    let (mut solved, mut refused) = (0, 0);
    for seed in 0..1_500 {
        let mut rng = Rng::with_seed(seed);
        let limits = small_board(&mut rng);
        let refresh = limits.panel.refresh_millihertz;
        let rate =
            Rate::from_millihertz([refresh.min, refresh.max, refresh.typ.unwrap()][rng.usize(..3)]);
        let every = brute_force(&limits, rate);
        let Some(found) = limits.solve(rate) else {
            assert_eq!(
                every.first(),
                None,
                "seed {seed}: refused {rate} Hz for {limits:#?}"
            );
            refused += 1;
            continue;
        };
        solved += 1;
        let key = |mode: &Mode| (mode.clock_khz, mode.h.total, mode.v.total);
        assert!(
            every.iter().any(|mode| key(mode) == key(&found)),
            "seed {seed}: {found:?} is off the rate"
        );
        let cost = |mode: &Mode| {
            let off =
                |total: u32, window: Window| f64::from(total) / window.typ.unwrap() as f64 - 1.0;
            let distance = off(mode.h.total, limits.panel.h.total)
                .hypot(off(mode.v.total, limits.panel.v.total));
            let listed = !limits.controller.clocks_khz.is_empty();
            let error = if listed {
                ((mode.refresh_hz() - rate.hz()).abs() / 0.005).floor()
            } else {
                0.0
            };
            error * 10.0 + distance
        };
        let least = every.iter().map(cost).fold(f64::MAX, f64::min);
        assert!(
            cost(&found) <= least + 1e-9,
            "seed {seed}: {found:?} is not the nearest"
        );
    }
    assert!(
        solved > 200 && refused > 200,
        "{solved} solved and {refused} refused prove too little"
    );
}

#[test]
fn every_rate_that_is_offered_instead_has_a_mode() {
    let mut offered = 0;
    for seed in 0..200 {
        let limits = small_board(&mut Rng::with_seed(seed));
        for rate in [20_000, 60_000, 200_000]
            .into_iter()
            .flat_map(|at| limits.nearest_rates(Rate::from_millihertz(at)))
        {
            assert!(limits.solve(rate).is_some(), "seed {seed}: {rate} Hz");
            offered += 1;
        }
    }
    assert!(offered > 100);
}
