//! The planner on random datasheets.

use super::random_sheet::{RandomSheet, Seen};
use super::*;
use crate::figure::Number;
use fastrand::Rng;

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
                start = at;
                // The judge knows no pulse, nor the fall of one that is given up.
                let last = edges
                    .iter()
                    .rfind(|it: &&Seen| it.edge.0 == edge.signal.name());
                let is_on = last.is_some_and(|it| it.edge.1);
                if matches!(edge.signal, Signal::Pulse(..)) || (!edge.is_rising && !is_on) {
                    continue;
                }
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
        let mut rows = random.rows.clone();
        if seed % 3 == 0 && random.pins.contains(&"RESET") {
            rows += "P1 RESET-high1 RESET-low1 3; P2 RESET-low1 RESET-high 1";
        }
        let mut sheet = sheet(&rows);
        let mut wiring = Wiring::default();
        if seed % 2 == 0 {
            wiring.delays = Delays::Typical;
            for interval in &mut sheet.intervals {
                let longer = Number(interval.min_ms.unwrap_or_default().0 + 100.0);
                interval.typ_ms = interval.max_ms.or(Some(longer));
            }
        }
        let graph = Graph::new(&sheet, &wiring, FRAME);
        if sheet.problems().is_empty() && graph.conflict().is_none() {
            accepted += 1;
            failures.extend(
                live(&random, graph, &mut rng)
                    .err()
                    .map(|why| format!("seed {seed}: {rows}\n{why}")),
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
