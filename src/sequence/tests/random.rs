//! Random datasheets, and a judge for them that shares no code with the product.

use super::*;
use fastrand::Rng;

/// A signal's name, and whether it rises.
type Named = (&'static str, bool);

/// From switch to switch, in ms.
struct Limit {
    from: Named,
    to: Named,
    min: f64,
    max: f64,
}

pub struct RandomSheet {
    pub rails: Vec<&'static str>,
    pub pins: Vec<&'static str>,
    /// For [`toml`].
    pub rows: String,
    limits: Vec<Limit>,
}

/// A signal's edge and its time in ms. One that the product did not make is not judged.
pub struct Seen {
    pub edge: Named,
    pub ms: f64,
    pub is_foreign: bool,
    /// The light went out over a bad link or with the panel unplugged. It has to at once, so the
    /// maxima that this starts are not judged.
    pub is_forced: bool,
}

/// Any order in which the supply comes before the video, and that before the light.
fn order(signals: &[&'static str], rng: &mut Rng) -> Vec<&'static str> {
    let mut order = vec!["supply", "video", "light"];
    for signal in signals {
        let may_be_first = rng.u32(..6) == 0;
        order.insert(
            rng.usize(usize::from(!may_be_first)..=order.len() - usize::from(*signal != "pwm")),
            signal,
        );
    }
    order
}

impl RandomSheet {
    pub fn new(rng: &mut Rng) -> Self {
        let mut some = |names: &[&'static str]| -> Vec<_> {
            names.iter().copied().filter(|_| rng.bool()).collect()
        };
        let (rails, pins, leds) = (
            some(&["AVDD", "VGH", "VGL"]),
            some(&["DISP", "RESET"]),
            some(&["led-supply", "pwm"]),
        );
        let mut sheet = Self {
            rows: String::new(),
            limits: Vec::new(),
            rails,
            pins,
        };
        sheet
            .rows
            .extend(sheet.rails.iter().map(|name| format!("{name} rail; ")));
        sheet
            .rows
            .extend(sheet.pins.iter().map(|name| format!("{name} pin; ")));
        let others = [&sheet.rails[..], &sheet.pins, &leds].concat();
        let up = order(&others, rng);
        let down = if rng.u32(..3) == 0 {
            order(&others, rng)
        } else {
            up.clone()
        };
        let mut ramped = Vec::new();
        for rail in up
            .iter()
            .filter(|it| it.ends_with("supply") || sheet.rails.contains(it))
        {
            if rng.bool() {
                sheet.rows += &format!(
                    "up-{rail} {rail}-on {rail}-up 1 4; down-{rail} {rail}-off {rail}-down 1 4; "
                );
                ramped.push(*rail);
            }
        }
        let cycle: Vec<Named> = up
            .iter()
            .map(|it| (*it, true))
            .chain(down.iter().rev().map(|it| (*it, false)))
            .collect();
        for at in 0..rng.usize(2..14) {
            let start = rng.usize(..cycle.len());
            let reach = if rng.bool() {
                1
            } else {
                rng.usize(1..cycle.len() / 2)
            };
            sheet.add(
                at,
                cycle[start],
                cycle[(start + reach) % cycle.len()],
                &ramped,
                rng,
            );
        }
        for (from, to) in [("supply", "video"), ("video", "light")] {
            let (min, max) = (0.0, f64::INFINITY);
            sheet.limits.push(Limit {
                from: (from, true),
                to: (to, true),
                min,
                max,
            });
            sheet.limits.push(Limit {
                from: (to, false),
                to: (from, false),
                min,
                max,
            });
        }
        sheet
    }

    fn add(&mut self, number: usize, from: Named, to: Named, ramped: &[&str], rng: &mut Rng) {
        // Over video that has gone bad, no datasheet keeps the light on.
        if to == ("light", false) && from.1 {
            return;
        }
        let min = rng.choice([0.0, 0.0, 1.0, 10.0, 30.0, 200.0]).unwrap();
        let slack = rng
            .choice([20.0, 50.0, 300.0])
            .filter(|_| from.1 == to.1 && rng.u32(..3) == 0);
        let mut event = |(name, rises): Named| {
            let is_ramp_end = ramped.contains(&name) && rng.bool();
            let endings = match is_ramp_end {
                true => ["down", "up"],
                false if self.pins.contains(&name) => ["low", "high"],
                false => ["off", "on"],
            };
            (
                format!("{name}-{}", endings[usize::from(rises)]),
                if is_ramp_end { [1.0, 4.0] } else { [0.0; 2] },
            )
        };
        let ((start, start_lag), (end, end_lag)) = (event(from), event(to));
        let max = slack.map_or(f64::INFINITY, |slack| min + slack);
        let written_max = slack.map_or("-".into(), |_| max.to_string());
        self.rows += &format!("T{number} {start} {end} {min} {written_max}; ");
        let (min, max) = (
            min + start_lag[1] - end_lag[0],
            max + start_lag[0] - end_lag[1],
        );
        self.limits.push(Limit { from, to, min, max });
    }

    /// The rows, with each maximum of an interval that much shorter.
    pub fn rows_shortened_by(&self, ms: f64) -> String {
        let shorten = |row: &str| match row.rsplit_once(' ') {
            Some((start, max)) if row.starts_with('T') && max != "-" => {
                format!("{start} {}; ", max.parse::<f64>().unwrap() - ms)
            }
            _ => format!("{row}; "),
        };
        self.rows.split_terminator("; ").map(shorten).collect()
    }

    /// The first limit that these edges break. Maxima count only `with_maxima`.
    pub fn judge(&self, edges: &[Seen], with_maxima: bool) -> Result<(), String> {
        const ROUNDING_MS: f64 = 1e-5;
        for (at, seen) in edges
            .iter()
            .enumerate()
            .filter(|(_, seen)| !seen.is_foreign)
        {
            let last = |edge: Named| edges[..at].iter().rposition(|it| it.edge == edge);
            let is_on = |name| last((name, true)) > last((name, false));
            // With the supply lost, all else has to go off at once.
            let is_supply_lost =
                !is_on("supply") && last(("supply", false)).is_some_and(|it| edges[it].is_foreign);
            for Limit { from, to, min, max } in self
                .limits
                .iter()
                .filter(|_| seen.edge.1 || !is_supply_lost)
            {
                let took = last(*from).map_or(f64::INFINITY, |start| seen.ms - edges[start].ms);
                let ends_it = seen.edge == *to;
                let ends_a_pause = seen.edge == (from.0, true) && !from.1 && !to.1 && is_on(to.0);
                let is_first_end =
                    last(*from) > last(*to) && (to.1 || last(*from) > last((to.0, true)));
                let fault = if ends_it && from.1 == to.1 && is_on(from.0) != from.1 {
                    "is out of order"
                } else if ends_it && took < min - ROUNDING_MS {
                    "is too short"
                } else if with_maxima
                    && (ends_it || ends_a_pause)
                    && is_first_end
                    && last(*from).is_some_and(|start| !edges[start].is_forced)
                    && took > max + ROUNDING_MS
                {
                    "is too long"
                } else {
                    continue;
                };
                return Err(format!(
                    "at {} ms, {from:?} to {to:?} {fault}: {took} ms",
                    seen.ms
                ));
            }
        }
        Ok(())
    }
}

fn live(random: &RandomSheet, graph: Graph, rng: &mut Rng) -> Result<(), String> {
    const NAMES: [&str; 10] = [
        "supply",
        "AVDD",
        "VGH",
        "VGL",
        "DISP",
        "RESET",
        "video",
        "led-supply",
        "pwm",
        "light",
    ];
    let (mut monitor, mut now, mut edges) = (Monitor::new(graph, FRAME), at(10_000), Vec::new());
    // One whole cycle, then changes of mind at any moment, then a whole cycle again.
    let whole = [(Target::Lit, 9000), (Target::Off, 9000)];
    let mut interruption = || {
        let longest = rng.choice([15, 100, 1500]).unwrap();
        (
            rng.choice([Target::Off, Target::Lit, Target::Lit]).unwrap(),
            rng.u64(..longest),
        )
    };
    let interrupted: Vec<_> = (0..20).map(|_| interruption()).collect();
    for (number, (target, ms)) in whole
        .into_iter()
        .chain(interrupted)
        .chain(whole)
        .enumerate()
    {
        if number >= 2 && rng.u32(..4) == 0 {
            monitor.restart(&Signal::Video);
        }
        let (mut start, end) = (now, now + millis(ms));
        let step = loop {
            let (made, step) = run_to(&mut monitor, &goal(target), start, end);
            for (edge, at) in made {
                let name = NAMES
                    .into_iter()
                    .find(|name| *name == edge.signal.name())
                    .unwrap();
                edges.push(Seen {
                    edge: (name, edge.is_rising),
                    ms: at.0.as_secs_f64() * 1000.0,
                    is_foreign: false,
                    is_forced: false,
                });
                start = at;
            }
            match step {
                Step::Overdue { .. } if number >= 2 && !monitor.is_down() => monitor.restart_all(),
                step => break step,
            }
        };
        let is_there = monitor
            .graph()
            .signals()
            .all(|it| (monitor.level(it.0) == Level::On) == (target == Target::Lit));
        if ms == 9000 && (step != Step::Idle || !is_there) {
            return Err(format!("goal {number} ended with {step:?}"));
        }
        now = end;
    }
    random.judge(&edges, true).map_err(|why| {
        let story = edges.iter().map(|it| {
            format!(
                "{}{} {}",
                it.edge.0,
                if it.edge.1 { '+' } else { '-' },
                it.ms
            )
        });
        format!("{why}\n{}", crate::text::join(story, ", "))
    })
}

#[test]
fn whatever_lint_accepts_the_planner_meets() {
    let count = std::env::var("PANELCTL_SHEETS").map_or(300, |text| text.parse().unwrap());
    let (mut accepted, mut failures) = (0, Vec::new());
    for seed in 0..count {
        let mut rng = Rng::with_seed(seed);
        let random = RandomSheet::new(&mut rng);
        let sheet = sheet(&random.rows);
        let graph = Graph::new(&sheet, &Wiring::default(), FRAME);
        if sheet.problems().is_empty() && graph.conflict().is_none() {
            accepted += 1;
            failures.extend(
                live(&random, graph, &mut rng)
                    .err()
                    .map(|why| format!("seed {seed}: {}\n{why}", random.rows)),
            );
        }
    }
    assert!(
        failures.is_empty(),
        "{} of {accepted} failed; the first:\n{}",
        failures.len(),
        failures[..failures.len().min(3)].join("\n")
    );
    assert!(accepted > count / 2, "only {accepted} were accepted");
}
