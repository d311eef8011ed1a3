//! The graph, the monitor and the planner alone, with edges that take no time.

mod as_printed;
mod graph;
mod lint;
mod monitor;
mod planner;
mod random;
#[path = "../../../../../tests/support/random_sheet.rs"]
#[allow(dead_code, reason = "the daemon's tests use the rest")]
mod random_sheet;

use super::*;
use crate::moment::{Moment, Span, millis};
use crate::text::Text;
use random_sheet::toml;
use std::{collections::BTreeMap, time::Duration};

const FRAME: Duration = millis(20);

/// The intervals of an Innolux M280HKJ-L30.
const LVDS: &str = "T1 supply-on supply-up 0.5 10; T2 supply-up video-on 0 50; T3 video-on light-on 200; \
    T4 light-off video-off 100; T5 video-off supply-off 0 50; T6 supply-off supply-down 0.1 350; \
    T7 supply-down supply-on 1000";

/// Those of an AUO B116XW03.
const LED_DRIVER: &str = "T1 supply-on supply-up 0.5 10; T2 supply-up video-on 0 50; T3 video-on enable-on 200; \
    T4 enable-off video-off 200; T5 video-off supply-off 0 50; T6 supply-off supply-down 0 10; \
    T7 supply-down supply-on 500; T8 led-supply-up pwm-on 10; T9 pwm-on enable-on 10 180; \
    T10 enable-off pwm-off 10 180; T11 pwm-off led-supply-off 10; T12 led-supply-on led-supply-up 0.5 10";

/// Those of an Innolux AT070TN92.
const RAILS: &str = "VGL rail; AVDD rail; VGH rail; TPOR supply-on supply-up - 20; A supply-up VGL-up 20; \
    B VGL-up AVDD-up 5; C VGL-up VGH-up 10; D VGH-up video-on 10; E video-off VGH-off 10; \
    F VGH-off VGL-off 10; G AVDD-off VGL-off 5; H VGL-off supply-off 20";

const EDP: &str = "T1 supply-on supply-up 0.5 10; T3 supply-up hpd-high 15 200; T4 hpd-high link-training 30; \
    T5 link-training video-on - 100; T8 video-on light-on 200; T9 light-off video-off 200; \
    T10 video-off supply-off 0 500; T11 supply-down supply-on 1000";

fn sheet_of(id: &str, rows: &str) -> Sequence {
    #[derive(serde::Deserialize)]
    struct File {
        signals: BTreeMap<Text, Declaration>,
        sequence: Sequence,
    }
    let file: File = toml::from_str(&toml(rows)).unwrap_or_else(|it| panic!("{it}"));
    file.sequence.of_profile(file.signals, id)
}

fn sheet(rows: &str) -> Sequence {
    sheet_of("sheet", rows)
}

fn at(ms: u64) -> Moment {
    Moment(millis(ms))
}

fn edge(text: &str) -> Edge {
    text.to_owned().try_into().unwrap()
}

fn monitor(rows: &str, wiring: &Wiring) -> Monitor {
    let graph = Graph::new(&sheet(rows), wiring, FRAME);
    assert_eq!(graph.conflict(), None);
    Monitor::new(graph, FRAME)
}

fn goal(target: Target) -> Goal {
    Goal {
        target,
        ..Goal::default()
    }
}

/// A board that switches the supply and the light, and leaves the rest to its hardware.
fn plain_board() -> Wiring {
    let driven = [Signal::Supply, Signal::Video, Signal::Light].into_iter();
    driven.fold(
        Wiring::new(Connection::unseen(Owner::Board)),
        |wiring, signal| wiring.with(signal, Connection::seen(Owner::Paneld)),
    )
}

fn kernel_board() -> Wiring {
    plain_board().with(Signal::Supply, Connection::unseen(Owner::Kernel))
}

/// Makes each edge the moment that it is due, from `start` until the goal or `end`. Returns the
/// edges with their times, and the step at which it stopped.
fn run_to(
    monitor: &mut Monitor,
    goal: &Goal,
    start: Moment,
    end: Moment,
) -> (Vec<(Edge, Moment)>, Step) {
    let (mut now, mut edges) = (start, Vec::new());
    for _ in 0..1000 {
        match plan(monitor, goal, now).step {
            Step::Make(edge) => {
                match monitor.graph().connection(&edge.signal).unwrap().is_seen {
                    true => drop(monitor.observe(&edge, Span::at(now))),
                    false => monitor.assume(&edge, now),
                }
                edges.push((edge, now));
            }
            Step::WaitUntil(then) if then <= end => now = then,
            step => return (edges, step),
        }
    }
    panic!("the planner never comes to rest: {edges:?}");
}

fn run_until(monitor: &mut Monitor, goal: &Goal, start: u64, end: u64) -> String {
    let edges = run_to(monitor, goal, at(start), at(end)).0.into_iter();
    crate::text::join(
        edges.map(|(edge, at)| format!("{edge} {}", crate::moment::as_ms(at.0))),
        ", ",
    )
}

fn run(monitor: &mut Monitor, target: Target, start: u64) -> String {
    run_until(monitor, &goal(target), start, start + 100_000)
}

fn lit(rows: &str, wiring: &Wiring) -> Monitor {
    let mut monitor = monitor(rows, wiring);
    run(&mut monitor, Target::Lit, 0);
    monitor
}
