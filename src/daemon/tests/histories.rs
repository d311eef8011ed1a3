//! Seeded random histories. `PANELCTL_HISTORIES` is how many, and `PANELCTL_SEED` the first.
//! A single history is printed edge by edge.

use super::judge::{DCA, DTN, Kind};
use super::*;
use crate::panel::State;
use crate::policy::current::Hdr;
use crate::profile::import::tests::exported;
use crate::sim::Mishap;
use crate::text::Text;
use fastrand::Rng;
use std::{cell::RefCell, time::Duration};

const SUPPLIES: [&str; 3] = [
    SUPPLY,
    "supply = { regulator = \"/sys/devices/platform/vcc\" }",
    "",
];
const LIGHTS: [&str; 4] = [
    LIGHT,
    "backlight = { pwm = \"pwmchip0:0\", inverted = true }",
    "backlight = { device = \"backlight\" }",
    "backlight = { pwm = \"pwmchip0:0\", enable = { gpio = \"EN\" }, pwm_to_enable_ms = 10, disable_to_pwm_ms = 10, \
     current = { pwm = \"pwmchip2:0\", full_scale_ma = 150 } }",
];

struct Board {
    sheet: &'static Datasheet,
    keys: String,
    setup: Setup,
    panel: SimPanel,
}

fn boards() -> Vec<Board> {
    let mut boards = Vec::new();
    for (sheet, supply, light) in ALL
        .iter()
        .flat_map(|it| SUPPLIES.map(|supply| LIGHTS.map(|light| (it, supply, light))))
        .flatten()
    {
        for is_bound in [true, false] {
            let profile = if is_bound {
                format!("profile = \"{}\"", sheet.id)
            } else {
                String::new()
            };
            let own = match sheet.id {
                id if id == DCA.id && boards.len() % 3 > 0 => HPD,
                id if id == DTN.id && !supply.is_empty() => "lines = { 3D_EN = { gpio = \"3D\" } }",
                _ => "",
            };
            let keys = format!(
                "{profile}\n{supply}\n{light}\n{own}\ntemperature.hdr_without_sensor = true"
            );
            let panel = if sheet.id == DCA.id { edp } else { lvds };
            boards.push(Board {
                sheet,
                setup: setup(&keys),
                keys,
                panel: panel(exported(sheet.id)),
            });
        }
    }
    boards
}

/// What befalls the hardware calls.
struct Fate {
    rng: Rng,
    /// One call in so many fails, and one in so many is slow; 0 for none.
    odds: u32,
    /// The process is killed after so many more calls.
    calls_left: Option<u32>,
}

impl Fate {
    fn mishap(&mut self, call: &str) -> Mishap {
        if self.calls_left == Some(0) {
            return Mishap {
                delay: Duration::ZERO,
                reports_error: true,
                has_no_effect: true,
            };
        }
        self.calls_left = self.calls_left.map(|calls| calls - 1);
        let mut strikes = || self.odds > 0 && self.rng.u32(..self.odds) == 0;
        // A note that cannot even be opened cannot be read either, which counts as a supply that has just gone off.
        let (reports_error, is_slow) = (strikes() && call != "empty a note", strikes());
        let delay = millis(if is_slow { self.rng.u64(..150) } else { 0 });
        Mishap {
            delay,
            reports_error,
            has_no_effect: reports_error && self.rng.bool(),
        }
    }
}

fn request(rng: &mut Rng) -> Request {
    match rng.u32(..14) {
        0..=2 => Request::On,
        3 | 4 => Request::Off,
        5 => Request::Suspend,
        6 => Request::Resume,
        7 | 8 => set_mode(
            rng.choice(["50", "57", "59.94", "60", "75", "120", "144"])
                .unwrap(),
        ),
        9 => Request::SetBrightness {
            level: rng.choice(["0%", "1%", "100%"]).unwrap().parse().unwrap(),
            fade: Some(millis(rng.u64(..2) * 300)),
        },
        10 => Request::SetHdr(rng.choice([Hdr::Off, Hdr::Normal, Hdr::Peak]).unwrap()),
        11 => Request::SetVrr(rng.bool()),
        12 => Request::SetLine {
            name: Text::new("3D_EN"),
            is_high: rng.bool(),
        },
        _ => Request::Measure(millis(200)),
    }
}

/// Time passes, and the engine does not run.
fn stall(bench: &Bench, ms: u64) {
    let until = bench.now() + millis(ms);
    bench.world().pass_time(until);
}

fn crash(bench: &mut Bench, fate: &RefCell<Fate>, rng: &mut Rng) {
    fate.borrow_mut().calls_left = Some(rng.u32(..25));
    bench.run_until(2000, || fate.borrow().calls_left == Some(0));
    // A process cannot die inside an ioctl.
    while bench.world().has_call_under_way() {
        stall(bench, 1);
    }
    fate.borrow_mut().calls_left = None;
    let is_stored = rng.bool();
    if !is_stored && rng.bool() {
        bench.meddle(|world| {
            world
                .lines
                .retain(|place, _| place.to_string().contains("HPD"))
        });
    }
    stall(bench, rng.u64(..300));
    bench.restart(if is_stored {
        Start::HandedOver
    } else {
        Start::Lit
    });
}

fn live(board: &Board, rng: &mut Rng) -> (Bench, Result<(), String>) {
    let mut bench = Bench::new(board.setup.clone(), board.panel.clone());
    // A third of the histories have only requests and hot-plug, and must meet the maxima too.
    let is_rough = rng.u32(..3) > 0;
    let odds = if is_rough {
        rng.choice([0, 10, 50, 300]).unwrap()
    } else {
        0
    };
    let fate = Rc::new(RefCell::new(Fate {
        rng: rng.fork(),
        odds,
        calls_left: None,
    }));
    bench.world().mishap = Box::new({
        let fate = fate.clone();
        move |call| fate.borrow_mut().mishap(call)
    });
    let mut unanswered = Vec::new();
    for step in 0..rng.u64(5..40) {
        match rng.u32(..if is_rough { 14 } else { 10 }) {
            0..=6 => {
                bench.rig.panel().request(Ticket(step), request(rng));
                unanswered.push(Ticket(step));
            }
            7 | 8 => bench.plug((rng.u32(..3) > 0).then(|| board.panel.clone())),
            9 => {
                bench.world().screen.is_link_bad = bench.wire().video.is_some();
                bench.hotplug();
            }
            10 | 11 => stall(&bench, rng.choice([5, 60, 700, 3_600_000]).unwrap()),
            _ => {
                crash(&mut bench, &fate, rng);
                unanswered.clear();
            }
        }
        let longest = rng.choice([1, 20, 250, 2500]).unwrap();
        bench.run(rng.u64(..longest));
    }

    fate.borrow_mut().odds = 0;
    bench.plug(Some(board.panel.clone()));
    bench.run(30_000);
    let answers = bench.rig.panel().take_answers();
    unanswered.retain(|ticket| answers.iter().all(|(of, _)| of != ticket));
    let is_lit = [Request::On, brightness("50%")]
        .into_iter()
        .all(|request| bench.ask(request).is_ok())
        && bench.status().state == State::On
        && bench.wire().light > 0.0;
    let status = bench.status();
    bench.rig.panel().leave();
    bench.run(3000);
    let breach = bench
        .breaches(board.sheet)
        .into_iter()
        .find(|it| !(is_rough && it.kind == Kind::Maximum));
    let is_fed =
        |at: usize, wire: &Wire| wire.any_line_high && !wire.supply && !bench.foreign.contains(&at);
    let verdict = match breach {
        Some(breach) => Err(format!("{breach:?}")),
        None if !unanswered.is_empty() => Err(format!("{unanswered:?} got no answer")),
        None if !is_lit => Err(format!("it did not light at the end: {status:?}")),
        None if bench.wire() != Wire::default() || !bench.rig.panel().has_left() => {
            Err("it did not power down".into())
        }
        None if bench
            .world()
            .log
            .iter()
            .enumerate()
            .any(|(at, (_, wire))| is_fed(at, wire)) =>
        {
            Err("a logic input was high without supply".into())
        }
        None => Ok(()),
    };
    (bench, verdict)
}

#[test]
fn no_history_cuts_a_minimum_short_or_breaks_the_order() {
    let setting =
        |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let (first, count) = (
        setting("PANELCTL_SEED", 0),
        setting("PANELCTL_HISTORIES", 2000),
    );
    let (boards, mut edges, mut failures) = (boards(), 0, Vec::new());
    for seed in first..first + count {
        let mut rng = Rng::with_seed(seed);
        let board = rng.choice(&boards).unwrap();
        let lived =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| live(board, &mut rng)));
        let (story, verdict) = lived.map_or((vec![], Err("it panicked".into())), |(bench, it)| {
            (bench.edges(), it)
        });
        edges += story.len();
        failures.extend(
            verdict
                .err()
                .map(|why| format!("seed {seed}, {}: {why}", board.sheet.id)),
        );
        if count == 1 {
            eprintln!("{}", board.keys);
            story.iter().for_each(|edge| eprintln!("{edge:?}"));
        }
    }
    assert!(
        failures.is_empty(),
        "{} failed:\n{}",
        failures.len(),
        failures.join("\n")
    );
    eprintln!("{count} histories, {edges} edges");
}
