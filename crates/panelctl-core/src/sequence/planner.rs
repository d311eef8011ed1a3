//! From the edges so far and a goal to the next edge, and when it may be made.
//!
//! The planner keeps no list of steps, so a new goal in the middle of a sequence is no special
//! case. At each call it finds the signals that have to fall and those that then rise, and gives
//! all those edges their earliest times together. That is how a maximum makes an earlier edge wait.

use super::graph::{Link, Node, hpd_window};
use super::schedule::{Moves, Schedule};
use super::signal::Set;
use super::timeline::State;
use super::{Edge, Graph, Level, Monitor, Owner, Signal};
use crate::moment::Moment;
use crate::text::Text;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    #[default]
    Off,
    /// All that video rests on, as an eDP panel needs before it can be identified.
    Powered,
    /// All but the backlight.
    Dark,
    Lit,
}

#[derive(Clone, Debug, Default)]
pub struct Goal {
    pub target: Target,
    /// The optional pins to raise with the rest.
    pub pins: Vec<Signal>,
    /// Optional pins that cannot be set. They are left alone until what they rest on has to fall.
    pub broken_pins: Vec<Signal>,
    /// Whether the HPD line is high now.
    pub is_hpd_high: bool,
    /// Video needs slow work before it can start, so no pause of it is sure to end in time.
    pub is_video_unprepared: bool,
    /// Nothing rises before this.
    pub rise_after: Moment,
    /// An edge that failed, and when to try it again.
    pub retry: Vec<(Edge, Moment)>,
    /// Goes on where a maximum cannot be met, and does not start again.
    pub ignores_maxima: bool,
}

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
    /// When the light is due, if it is on its way.
    pub light_at: Option<Moment>,
}

/// What the planner knows at one call. Signals are indices into the graph.
pub(super) struct Situation<'a> {
    pub monitor: &'a Monitor,
    pub graph: &'a Graph,
    pub goal: &'a Goal,
    pub now: Moment,
    pub states: Vec<State>,
    pub on: Set,
    bad: Set,
    pending: Set,
    /// Signals that cannot fall: video that is not paneld's to stop, and all that must outlast it.
    pub pinned: Set,
    wanted: Set,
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
                light_at: None,
            };
        }
        match Schedule::new(&situation, moves) {
            Ok(schedule) => return situation.next_step(&schedule),
            Err(must_fall) => falls = moves.falls.with(must_fall),
        }
    }
}

fn is_followed(node: &Node) -> bool {
    matches!(
        node.connection.owner,
        Owner::Kernel | Owner::Application { waits: false }
    )
}

impl<'a> Situation<'a> {
    fn new(monitor: &'a Monitor, goal: &'a Goal, now: Moment) -> Self {
        let graph = &monitor.graph;
        let nodes = &graph.nodes;
        let states: Vec<State> = nodes
            .iter()
            .map(|it| monitor.timeline.state(&it.signal))
            .collect();
        let select = |is_in: fn(&State) -> bool| -> Set {
            (0..states.len()).filter(|at| is_in(&states[*at])).collect()
        };
        let on = select(|state| state.level != Level::Off);
        let starting = select(|state| matches!(state.pending, Some((true, _))));
        // Video that is only followed can start at any moment.
        let followed = graph.select(is_followed);
        let fixed = if goal.target == Target::Off {
            followed.and(on)
        } else {
            followed
        }
        .or(starting);

        let under_video = graph.index(&Signal::Video).map(|at| nodes[at].rises_after);
        let mut wanted = graph.select(|node| match goal.target {
            Target::Off => false,
            _ if node.is_optional => goal.pins.contains(&node.signal),
            Target::Powered => false,
            Target::Dark => !node.signal.is_backlight(),
            Target::Lit => true,
        });
        if goal.target == Target::Powered {
            wanted = wanted.or(under_video.unwrap_or_default());
        }
        for at in wanted.or(starting).iter() {
            wanted = wanted.with(at).or(nodes[at].rises_after);
        }
        Self {
            bad: select(|state| state.level == Level::Bad),
            pending: select(|state| state.pending.is_some()),
            pinned: fixed.or(graph.select(|node| node.falls_after.meets(fixed))),
            monitor,
            graph,
            goal,
            now,
            states,
            on,
            wanted,
        }
    }

    fn made_by_panel(&self) -> Set {
        self.graph
            .select(|node| node.connection.owner == Owner::Panel)
    }

    pub fn can_fall(&self) -> Set {
        self.on.without(self.pinned).without(self.made_by_panel())
    }

    /// The signals that have to fall, `falls` among them, and those that rise afterwards.
    fn moves(&self, mut falls: Set) -> Moves {
        let (nodes, can_fall) = (&self.graph.nodes, self.can_fall());
        let is_unfit = |at: &usize| {
            let state = &self.states[*at];
            !self.wanted.has(*at)
                || self.bad.has(*at)
                || state.must_restart
                || state.pending.is_some()
        };
        let broken = self
            .graph
            .select(|node| self.goal.broken_pins.contains(&node.signal));
        falls = falls.or(can_fall.without(broken).iter().filter(is_unfit).collect());
        let mut sound = self.on.without(self.bad);
        loop {
            sound = sound.without(falls);
            let mut more = falls;
            for at in can_fall.iter() {
                if !nodes[at]
                    .rises_after
                    .without(sound)
                    .without(self.made_by_panel())
                    .is_empty()
                {
                    more = more.with(at);
                }
                if falls.has(at) {
                    more = more.or(nodes[at].falls_after.and(can_fall));
                }
            }
            if more == falls {
                break;
            }
            falls = more;
        }
        // HPD falls with the supply.
        for at in self
            .made_by_panel()
            .iter()
            .filter(|at| nodes[*at].rises_after.meets(falls))
        {
            sound = sound.without(Set::default().with(at));
        }
        let mut rises = Set::default();
        for at in self.wanted.without(sound).without(broken).iter() {
            let has_base = nodes[at].rises_after.without(sound.or(rises)).is_empty();
            if has_base && (!is_followed(&nodes[at]) || self.pending.has(at)) {
                rises = rises.with(at);
            }
        }
        Moves { falls, rises }
    }

    /// Whether a signal goes off at once, whatever the minima: light over something that is not
    /// sound, and anything that feeds a panel which has lost its supply.
    pub fn is_urgent(&self, at: usize) -> bool {
        let node = &self.graph.nodes[at];
        if node.signal == Signal::Light {
            let bases = self
                .graph
                .select(|base| base.falls_after.has(at))
                .and(node.rises_after);
            // Another input of the backlight that falls first, or has fallen, makes it dark as well.
            let inputs = self.graph.select(|it| {
                it.signal.is_backlight()
                    && it.connection.owner == Owner::Paneld
                    && it.connection.is_seen
            });
            let goes_dark = inputs.meets(node.falls_after) || !inputs.without(self.on).is_empty();
            let is_unsound = !bases.without(self.on.without(self.bad)).is_empty();
            if (self.bad.has(at) || is_unsound) && !goes_dark {
                return true;
            }
        }
        self.graph.index(&Signal::Supply).is_some_and(|supply| {
            let is_inside =
                self.graph.nodes[supply].falls_after.has(at) && node.rises_after.has(supply);
            is_inside && !self.on.has(supply)
        })
    }

    /// When the maximum of a link that is running passes.
    pub fn deadline(&self, link: &Link) -> Option<Moment> {
        let rule = &self.graph.rules[link.rule];
        let max = rule.max(self.monitor.frame)?;
        let start = self.monitor.timeline.running(rule)?;
        (rule.is_judged && rule.to.signal != Signal::Hpd).then(|| start.span.before + max)
    }

    fn next_step(&self, schedule: &Schedule) -> NextStep {
        let (mut nearest, mut overdue) = (None, None);
        for (link, rule) in self.graph.linked_rules() {
            let Some(deadline) = self.deadline(link) else {
                continue;
            };
            let end = schedule.time(link.to, rule.to.is_rising);
            // A pause also ends when its signal comes back.
            let end = end.or(schedule
                .time(link.from, true)
                .filter(|_| !rule.from.is_rising));
            let Some(end) = end else { continue };
            if deadline > self.now {
                nearest = nearest.into_iter().chain([deadline]).min();
            }
            let can_restart = self.can_fall().without(schedule.moves.falls).has(link.from);
            if end > deadline && rule.to.is_rising && can_restart && !self.goal.ignores_maxima {
                let has_passed = self.now > deadline;
                overdue = Some(Step::Overdue {
                    name: rule.name().clone(),
                    has_passed,
                });
            }
        }
        let light = self.graph.index(&Signal::Light);
        let overdue = overdue.filter(|_| self.pending.is_empty());
        NextStep {
            step: overdue.unwrap_or_else(|| self.first_step(schedule)),
            deadline: nearest,
            light_at: light.and_then(|light| schedule.time(light, true)),
        }
    }

    /// All falls come before any rise. Of edges that are due together, the light falls first and
    /// rises last.
    fn first_step(&self, schedule: &Schedule) -> Step {
        let (nodes, Moves { falls, rises }) = (&self.graph.nodes, schedule.moves);
        let is_rising = falls.is_empty();
        let next_rises = schedule.paused.map_or(rises, |at| Set::default().with(at));
        let candidates: Vec<usize> = match is_rising {
            true => next_rises.without(self.pending).iter().collect(),
            false => falls.without(self.pending).iter().rev().collect(),
        };
        let mut first: Option<(Moment, Step)> = None;
        for at in candidates {
            let (node, Some(mut due)) = (&nodes[at], schedule.time(at, is_rising)) else {
                continue;
            };
            let mut step = Step::Make(Edge::new(node.signal.clone(), is_rising));
            if !is_rising {
                if node.falls_after.meets(falls) && !self.is_urgent(at) {
                    continue;
                }
            } else {
                // A slow commit may start ahead of edges that paneld is sure to make in time.
                let uncertain = self.made_by_panel().or(self.pending);
                let lead = node.connection.lead;
                let starts_early = node.signal == Signal::Video && !lead.is_zero();
                let awaited = if starts_early {
                    rises.and(uncertain)
                } else {
                    rises
                };
                if node.rises_after.meets(awaited) {
                    continue;
                }
                due = due.back(lead);
            }
            if node.signal == Signal::Hpd && node.connection.is_seen && !self.goal.is_hpd_high {
                let (_, timeout) = hpd_window(&self.graph.rules, true, self.monitor.frame);
                let powered = self.monitor.time_of(&Signal::Supply.rise());
                (due, step) = (
                    powered.map_or(self.now, |it| it.after + timeout),
                    Step::NoHpd,
                );
            }
            let due = due.max(self.now);
            if first.as_ref().is_none_or(|(earliest, _)| due < *earliest) {
                first = Some((due, step));
            }
        }
        match first {
            Some((due, _)) if due > self.now => Step::WaitUntil(due),
            Some((_, step)) => step,
            None => Step::WaitForCall,
        }
    }
}
