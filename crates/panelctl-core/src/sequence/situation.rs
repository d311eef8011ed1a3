//! Which signals have to fall to reach a goal, and which then rise. Times play no part here.
//!
//! A signal is *sound* if it is on and not bad. A signal falls if it is unwanted or unfit, if one
//! that it rests on is not sound, or if it has to be off before another that falls.

use super::node::{Link, Node};
use super::signal::Set;
use super::timeline::State;
use super::{Goal, Graph, Level, Monitor, Owner, Signal, Target};
use crate::moment::Moment;

/// The signals that fall, and those that then rise. One that restarts is in both.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moves {
    pub falls: Set,
    pub rises: Set,
}

impl Moves {
    pub fn has(&self, signal: usize, is_rising: bool) -> bool {
        if is_rising { self.rises } else { self.falls }.has(signal)
    }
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
    pub pending: Set,
    pub made_by_panel: Set,
    /// Leaves out video that is not paneld's to stop, and all that must outlast it.
    pub can_fall: Set,
    wanted: Set,
}

fn is_followed(node: &Node) -> bool {
    matches!(
        node.connection.owner,
        Owner::Kernel | Owner::Application { waits: false }
    )
}

/// The signals that are on at the goal. A rise that has started cannot be called back.
fn wanted(graph: &Graph, goal: &Goal, starting: Set) -> Set {
    let mut wanted = starting.or(graph.select(|node| match goal.target {
        Target::Off => false,
        Target::Powered if graph.rests_on(&Signal::Video, &node.signal) => true,
        _ if node.is_optional => goal.pins.contains(&node.signal),
        Target::Powered => false,
        Target::Dark => !node.signal.is_backlight(),
        Target::Lit => true,
    }));
    for at in wanted.iter() {
        wanted = wanted.or(graph.nodes[at].rises_after);
    }
    wanted
}

impl<'a> Situation<'a> {
    pub fn new(monitor: &'a Monitor, goal: &'a Goal, now: Moment) -> Self {
        let graph = &monitor.graph;
        let state_of = |node: &Node| monitor.timeline.state(&node.signal);
        let states: Vec<State> = graph.nodes.iter().map(state_of).collect();
        let select = |is_in: fn(&State) -> bool| -> Set {
            (0..states.len()).filter(|at| is_in(&states[*at])).collect()
        };
        let on = select(|state| state.level != Level::Off);
        let starting = select(|state| matches!(state.pending, Some((true, _))));
        let made_by_panel = graph.select(|node| node.connection.owner == Owner::Panel);
        // Video that is only followed can start at any moment, so it counts as on for any other goal.
        let mut followed = graph.select(is_followed);
        if goal.target == Target::Off {
            followed = followed.and(on);
        }
        let fixed = followed.or(starting);
        let pinned = fixed.or(graph.select(|node| node.falls_after.meets(fixed)));
        Self {
            bad: select(|state| state.level == Level::Bad),
            pending: select(|state| state.pending.is_some()),
            can_fall: on.without(pinned).without(made_by_panel),
            wanted: wanted(graph, goal, starting),
            monitor,
            graph,
            goal,
            now,
            states,
            on,
            made_by_panel,
        }
    }

    fn sound(&self) -> Set {
        self.on.without(self.bad)
    }

    /// The signals that have to fall, `falls` among them, and those that rise afterwards.
    pub fn moves(&self, mut falls: Set) -> Moves {
        let Self { graph, goal, .. } = self;
        let broken = graph.select(|node| goal.broken_pins.contains(&node.signal));
        for at in self.can_fall.without(broken).iter() {
            let is_unfit = self.bad.or(self.pending).has(at) || self.states[at].must_restart;
            if is_unfit || !self.wanted.has(at) {
                falls = falls.with(at);
            }
        }
        let falls = self.with_dependents(falls);
        // HPD falls with the supply.
        let resting_on_falls = graph.select(|node| node.rises_after.meets(falls));
        let lost = falls.or(self.made_by_panel.and(resting_on_falls));
        let sound = self.sound().without(lost);
        let mut rises = Set::default();
        for at in self.wanted.without(sound).without(broken).iter() {
            let node = &graph.nodes[at];
            let has_base = node.rises_after.is_within(sound.or(rises));
            if has_base && (!is_followed(node) || self.pending.has(at)) {
                rises = rises.with(at);
            }
        }
        Moves { falls, rises }
    }

    /// Whether `moves` leave a signal on that could fall.
    pub fn stays_on(&self, at: usize, moves: Moves) -> bool {
        self.can_fall.without(moves.falls).has(at)
    }

    /// Adds each signal that loses its base, or that has to be off before one of `falls` or with it.
    fn with_dependents(&self, falls: Set) -> Set {
        let bases = self.sound().without(falls).or(self.made_by_panel);
        let mut more = falls;
        for at in self.can_fall.iter() {
            let node = &self.graph.nodes[at];
            if !node.rises_after.is_within(bases) {
                more = more.with(at);
            }
            if falls.has(at) {
                let pulse = self.graph.select(|it| it.signal.is_pulse_of(&node.signal));
                more = more.or(node.falls_after.or(pulse).and(self.can_fall));
            }
        }
        if more == falls {
            return falls;
        }
        self.with_dependents(more)
    }

    /// Whether a signal goes off at once, whatever the minima: light over something that is not
    /// sound, and anything that feeds a panel which has lost its supply.
    pub fn is_urgent(&self, at: usize) -> bool {
        let graph = self.graph;
        let node = &graph.nodes[at];
        // What it lies inside: on before it, and off after it.
        let outlasting = graph.select(|base| base.falls_after.has(at));
        let bases = node.rises_after.and(outlasting);
        if node.signal == Signal::Light {
            // Another input of the backlight that falls first, or has fallen, makes it dark as well.
            let inputs = graph.select(|it| {
                it.signal.is_backlight()
                    && it.connection.owner == Owner::Paneld
                    && it.connection.is_seen
            });
            let goes_dark = inputs.meets(node.falls_after) || !inputs.is_within(self.on);
            if (self.bad.has(at) || !bases.is_within(self.sound())) && !goes_dark {
                return true;
            }
        }
        let supply = graph.index(&Signal::Supply);
        supply.is_some_and(|supply| bases.has(supply) && !self.on.has(supply))
    }

    /// When the maximum of a link that is running passes. The one for HPD is the panel's to keep.
    pub fn deadline(&self, link: &Link) -> Option<Moment> {
        let rule = &self.graph.rules[link.rule];
        let max = rule.planned_max(self.monitor.frame)?;
        let start = self.monitor.timeline.running(rule)?;
        (rule.is_judged && rule.to.signal != Signal::Hpd).then(|| start.span.before + max)
    }
}
