//! From the edges so far and a goal to the next edge, and when it may be made.
//!
//! The planner keeps no list of steps, so a new goal in the middle of a sequence is no special
//! case. At each call it finds the signals that have to fall and those that then rise, and gives
//! all those edges their earliest times together. That is how a maximum makes an earlier edge wait.

use super::rule::hpd_window;
use super::schedule::Schedule;
use super::signal::Set;
use super::situation::{Moves, Situation};
use super::{Delays, Edge, Goal, Monitor, Signal};
use crate::moment::Moment;
use crate::text::Text;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// For a signal that the panel or the board makes: take the edge as made.
    Make(Edge),
    WaitUntil(Moment),
    /// Only the end of a call that is under way can lead further.
    WaitForCall,
    /// The goal is reached, or only another program can bring it nearer.
    Idle,
    /// This interval's maximum has passed, or will before its end can be made.
    Overdue {
        name: Text,
        has_passed: bool,
    },
    /// The panel did not raise HPD in time.
    NoHpd,
}

#[derive(Clone, Debug)]
pub struct NextStep {
    pub step: Step,
    /// The nearest maximum that is running and can still be met.
    pub deadline: Option<Moment>,
    /// When the video is due, if it is on its way.
    pub video_at: Option<Moment>,
    /// When the light is due, if it is on its way.
    pub light_at: Option<Moment>,
}

pub fn plan(monitor: &Monitor, goal: &Goal, now: Moment) -> NextStep {
    let situation = Situation::new(monitor, goal, now);
    let mut falls = Set::default();
    loop {
        let moves = situation.moves(falls);
        if moves.falls.or(moves.rises).is_empty() {
            return NextStep {
                step: Step::Idle,
                deadline: None,
                video_at: None,
                light_at: None,
            };
        }
        match Schedule::new(&situation, moves, Delays::Minimum) {
            Ok(least) => {
                let schedule = typical_schedule(&situation, moves).unwrap_or(least);
                return next_step(&situation, &schedule);
            }
            Err(must_fall) => falls = moves.falls.with(must_fall),
        }
    }
}

/// The same moves with the typical delays. `None` if those would take more than half of a running
/// maximum's reserve, as they may after an edge that was late.
fn typical_schedule(situation: &Situation, moves: Moves) -> Option<Schedule> {
    let graph = situation.graph;
    if graph.rules.iter().all(|rule| rule.typical.is_zero()) {
        return None;
    }
    let schedule = Schedule::new(situation, moves, Delays::Typical).ok()?;
    let is_in_time = graph.linked_rules().all(|(link, rule)| {
        let times = schedule.end_of(link, rule).zip(situation.deadline(link));
        times.is_none_or(|(end, deadline)| end + link.reserve / 2 <= deadline)
    });
    (is_in_time && schedule.has_reserves).then_some(schedule)
}

fn next_step(situation: &Situation, schedule: &Schedule) -> NextStep {
    let Situation { graph, now, .. } = *situation;
    let mut deadlines = Vec::new();
    let mut overdue = None;
    for (link, rule) in graph.linked_rules() {
        let end = schedule.end_of(link, rule);
        let (Some(end), Some(deadline)) = (end, situation.deadline(link)) else {
            continue;
        };
        if deadline > now {
            deadlines.push(deadline);
        }
        // Starting again is the only cure, so a late fall just goes ahead.
        let can_restart =
            situation.stays_on(link.from, schedule.moves) && situation.pending.is_empty();
        if end > deadline && rule.to.is_rising && can_restart && !situation.goal.ignores_maxima {
            overdue = Some(Step::Overdue {
                name: rule.name().clone(),
                has_passed: now > deadline,
            });
        }
    }
    let rise_of = |signal| schedule.time(graph.index(signal)?, true);
    NextStep {
        step: overdue.unwrap_or_else(|| first_step(situation, schedule)),
        deadline: deadlines.into_iter().min(),
        video_at: rise_of(&Signal::Video),
        light_at: rise_of(&Signal::Light),
    }
}

/// All falls come before any rise. Of edges that are due together, the light falls first and
/// rises last.
fn first_step(situation: &Situation, schedule: &Schedule) -> Step {
    let Situation { pending, now, .. } = *situation;
    let Moves { falls, rises } = schedule.moves;
    let is_rising = falls.is_empty();
    let candidates: Vec<usize> = match schedule.paused {
        _ if !is_rising => falls.iter().rev().collect(),
        Some(paused) => vec![paused],
        None => rises.iter().collect(),
    };
    let first = candidates
        .into_iter()
        .filter(|at| !pending.has(*at))
        .filter_map(|at| step_for(situation, schedule, at, is_rising))
        .min_by_key(|(due, _)| now.max(*due));
    match first {
        Some((due, _)) if due > now => Step::WaitUntil(due),
        Some((_, step)) => step,
        None => Step::WaitForCall,
    }
}

/// The step for one signal's edge, and when it is due. `None` while another edge has to come first.
fn step_for(
    situation: &Situation,
    schedule: &Schedule,
    at: usize,
    is_rising: bool,
) -> Option<(Moment, Step)> {
    let Situation { monitor, graph, .. } = situation;
    let node = &graph.nodes[at];
    let mut due = schedule.time(at, is_rising)?;
    if is_rising {
        let mut awaited = schedule.moves.rises;
        // A slow commit may start ahead of edges that paneld is sure to make in time.
        if node.signal == Signal::Video && !node.connection.lead.is_zero() {
            awaited = awaited.and(situation.made_by_panel.or(situation.pending));
        }
        if node.rises_after.meets(awaited) {
            return None;
        }
        due = due.back(node.connection.lead);
    } else if node.falls_after.meets(schedule.moves.falls) && !situation.is_urgent(at) {
        return None;
    }
    if node.signal == Signal::Hpd && node.connection.is_seen && !situation.goal.is_hpd_high {
        let (_, timeout) = hpd_window(&graph.rules, true, monitor.frame);
        let powered = monitor.time_of(&Signal::Supply.rise());
        let due = powered.map_or(situation.now, |it| it.after + timeout);
        return Some((due, Step::NoHpd));
    }
    let edge = if is_rising {
        node.signal.rise()
    } else {
        node.signal.line().fall()
    };
    Some((due, Step::Make(edge)))
}
