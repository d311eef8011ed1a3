//! Takes the edges that are made or seen, and judges each interval that they end.
//!
//! An edge is known only to lie inside a span. An interval is kept if it fits its window wherever
//! its edges lie, broken if it fits nowhere, and otherwise unknown.

use super::record::{RecordedEdge, RecordedInterval, Verdict};
use super::timeline::Timeline;
use super::{Edge, Enforcer, Graph, Level, Owner, Rule, Signal};
use crate::moment::{Moment, Span};
use std::time::Duration;

#[derive(Debug)]
pub struct Monitor {
    pub(super) graph: Graph,
    pub(super) timeline: Timeline,
    /// For the rules that count frames.
    pub(super) frame: Duration,
    /// Intervals whose end came before their start, and that end.
    reversed: Vec<(Rule, Span)>,
    /// Whether no planner reports a power-up that is given up after its maximum.
    is_audit: bool,
}

impl Monitor {
    /// Every signal is off, and has been for long.
    pub fn new(graph: Graph, frame: Duration) -> Self {
        Self {
            graph,
            timeline: Timeline::default(),
            frame,
            reversed: Vec::new(),
            is_audit: false,
        }
    }

    /// Starts to judge edges that others make. A signal that is on before the one that it has to
    /// follow counts as out of order.
    pub fn start_audit(&mut self) {
        self.reversed.clear();
        for rule in self.graph.judged_rules() {
            if rule.is_between_rises()
                && self.is_on(&rule.to.signal)
                && !self.is_on(&rule.from.signal)
            {
                self.reversed.push((rule.clone(), Span::at(Moment::BOOT)));
            }
        }
        self.is_audit = true;
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The edges so far stay, and so does the video's owner.
    pub fn set_graph(&mut self, mut graph: Graph) {
        if let Some(video) = self.graph.connection(&Signal::Video) {
            graph.set_owner(&Signal::Video, video.owner);
        }
        self.graph = graph;
    }

    pub fn set_frame(&mut self, frame: Duration) {
        self.frame = frame;
    }

    pub fn set_video_owner(&mut self, owner: Owner) {
        self.graph.set_owner(&Signal::Video, owner);
    }

    pub fn level(&self, signal: &Signal) -> Level {
        self.timeline.state(signal).level
    }

    /// A bad signal may be on, so it counts.
    pub(super) fn is_on(&self, signal: &Signal) -> bool {
        self.level(signal) != Level::Off
    }

    pub fn time_of(&self, edge: &Edge) -> Option<Span> {
        self.timeline.last(edge).map(|mark| mark.span)
    }

    /// For edges that others make: takes one on a pin's line for the step of its pulse that is due.
    pub fn recognize(&mut self, edge: Edge, span: Span) -> Edge {
        let steps = edge.signal.pulse();
        if let Some([high, low]) = steps.filter(|[high, _]| self.graph.index(high).is_some()) {
            if edge.is_rising && !self.is_on(&low) {
                return high.rise();
            }
            if !edge.is_rising && self.is_on(&high) && !self.is_on(&low) {
                return low.rise();
            }
        }
        // A pin that rose only once has fallen for good, and its next rise starts another pulse.
        if edge == Signal::Supply.rise() {
            for node in &self.graph.nodes {
                if let Some([_, low]) = node.signal.pulse()
                    && self.is_on(&low)
                    && !self.is_on(&node.signal)
                {
                    self.timeline.mark(&node.signal.fall(), span, false);
                }
            }
        }
        edge
    }

    /// An edge was made or seen. Returns the intervals that it settles.
    pub fn observe(&mut self, edge: &Edge, span: Span) -> Vec<RecordedInterval> {
        let mut judged = self.settle_reversed(edge, span);
        let here = || RecordedEdge::new(edge.clone(), span);
        for rule in self.graph.judged_rules() {
            match self.start_of(rule) {
                Some(start) if rule.to == *edge => judged.push(self.judge(rule, start, here())),
                Some(start) if rule.from == edge.opposite() && self.is_to_come(&rule.to) => {
                    if rule.limits_a_pause() {
                        // Video that comes back ends the time for which the panel had none.
                        judged.push(self.judge_maximum(rule, start, here()));
                    } else if self.is_audit && rule.is_between_rises() {
                        judged.extend(self.judge_unfinished(rule, start, here()));
                    }
                }
                None if rule.to == *edge && rule.is_order() && self.is_to_come(&rule.from) => {
                    self.reversed.push((rule.clone(), span));
                }
                _ => {}
            }
        }
        self.mark(edge, span, true);
        judged
    }

    fn start_of(&self, rule: &Rule) -> Option<RecordedEdge> {
        let start = self.timeline.running(rule)?;
        Some(RecordedEdge::new(rule.from.clone(), start.span))
    }

    /// Whether the signal is at the level from which it makes this edge.
    fn is_to_come(&self, edge: &Edge) -> bool {
        self.is_on(&edge.signal) != edge.is_rising
    }

    /// An interval whose end came first is settled when its start comes, or its end is undone.
    fn settle_reversed(&mut self, edge: &Edge, span: Span) -> Vec<RecordedInterval> {
        let is_settled =
            |(rule, _): &mut (Rule, Span)| rule.from == *edge || rule.to == edge.opposite();
        let settled: Vec<_> = self.reversed.extract_if(.., is_settled).collect();
        let judge = |(rule, end): (Rule, Span)| {
            if rule.from != *edge {
                return self.never_started(&rule);
            }
            let start = RecordedEdge::new(rule.from.clone(), span);
            self.judge(&rule, start, RecordedEdge::new(rule.to.clone(), end))
        };
        settled.into_iter().map(judge).collect()
    }

    /// The watch ends. Returns the intervals that are broken although their end never came.
    pub fn finish(&mut self, now: Moment) -> Vec<RecordedInterval> {
        let reversed = std::mem::take(&mut self.reversed);
        let mut judged = Vec::new();
        for (rule, _) in &reversed {
            judged.push(self.never_started(rule));
        }
        for rule in self.graph.judged_rules() {
            if let Some(start) = self.start_of(rule)
                && self.is_to_come(&rule.to)
            {
                let end = RecordedEdge::new(rule.to.clone(), Span::at(now));
                judged.extend(self.judge_unfinished(rule, start, end));
            }
        }
        judged
    }

    pub(super) fn judge(
        &self,
        rule: &Rule,
        start: RecordedEdge,
        end: RecordedEdge,
    ) -> RecordedInterval {
        self.measure(rule, start, end, Some(rule.min(self.frame)))
    }

    fn judge_maximum(
        &self,
        rule: &Rule,
        start: RecordedEdge,
        end: RecordedEdge,
    ) -> RecordedInterval {
        self.measure(rule, start, end, None)
    }

    fn measure(
        &self,
        rule: &Rule,
        start: RecordedEdge,
        end: RecordedEdge,
        min: Option<Duration>,
    ) -> RecordedInterval {
        let against = |max| self.row(rule).measure(start.clone(), end.clone(), min, max);
        let mut row = against(rule.max(self.frame));
        let is_own = !self.is_audit && row.enforcer != Enforcer::Application;
        if is_own && row.is_in_doubt() && !against(rule.planned_max(self.frame)).is_in_doubt() {
            row.verdict = Some(Verdict::Unknown);
            row.needs_hardware = true;
        }
        row
    }

    /// An interval that never ended is worth a row only if its maximum had passed.
    fn judge_unfinished(
        &self,
        rule: &Rule,
        start: RecordedEdge,
        end: RecordedEdge,
    ) -> Option<RecordedInterval> {
        let mut row = self.judge_maximum(rule, start, end);
        row.unfinished = true;
        row.is_broken().then_some(row)
    }

    fn never_started(&self, rule: &Rule) -> RecordedInterval {
        RecordedInterval {
            verdict: Some(Verdict::Broken),
            ..self.row(rule)
        }
    }

    /// An interval that has not been measured.
    pub(super) fn row(&self, rule: &Rule) -> RecordedInterval {
        let owner = self.graph.connection(&rule.to.signal).map(|it| it.owner);
        let is_followed = owner == Some(Owner::Application { waits: false });
        let enforcer = match rule.enforcer {
            Enforcer::Enforced if is_followed => Enforcer::Application,
            enforcer => enforcer,
        };
        RecordedInterval::unmeasured(&rule.interval, enforcer, self.frame)
    }

    /// An edge that nobody saw has happened, at `latest` or before.
    pub fn assume(&mut self, edge: &Edge, latest: Moment) {
        self.reversed.retain(|(rule, _)| rule.from != *edge);
        self.mark(edge, Span::at(latest), false);
    }

    /// A signal that was seen to rise may have reached the panel as late as `latest`.
    pub fn count_minima_from(&mut self, signal: &Signal, latest: Moment) {
        self.timeline.state_mut(signal).counts_from = latest;
    }

    /// A call for this edge failed, so it may or may not have happened.
    pub fn doubt(&mut self, edge: &Edge, latest: Moment) {
        self.assume(edge, latest);
        self.timeline.state_mut(&edge.signal).level = Level::Bad;
    }

    /// For a panel that is found in the middle of a sequence: a signal that is off may have been on
    /// until now, and the minima that count from its rise have to be kept too.
    pub fn assume_earlier_edges(&mut self) {
        self.timeline.assume_earlier_edges();
    }

    /// Takes each unseen signal to be on if one that rests on it is: a panel that is found lit has
    /// raised HPD, and its board has raised its rails.
    pub fn assume_prerequisites_on(&mut self, now: Moment) {
        for at in 0..self.graph.nodes.len() {
            let nodes = &self.graph.nodes;
            let on = self.graph.select(|it| self.is_on(&it.signal));
            let is_unseen = !nodes[at].connection.is_seen || nodes[at].signal == Signal::Hpd;
            let has_dependent_on = on.iter().any(|top| nodes[top].rises_after.has(at));
            let has_base = nodes[at].rises_after.is_within(on);
            if is_unseen && !on.has(at) && has_dependent_on && has_base {
                self.assume(&nodes[at].signal.rise(), now);
            }
        }
    }

    fn mark(&mut self, edge: &Edge, span: Span, is_seen: bool) {
        self.timeline.mark(edge, span, is_seen);
        if edge.is_rising {
            return;
        }
        let state = self.timeline.state_mut(&edge.signal);
        state.rests_until = state.rests_until.max(span.after);
        for rule in &self.graph.rules {
            if rule.is_planned && rule.from == *edge && rule.to == edge.opposite() {
                state.rests_until = state.rests_until.max(span.after + rule.min(self.frame));
            }
        }
        // A panel without a supply cannot drive HPD.
        if edge.signal == Signal::Supply {
            self.timeline.mark(&Signal::Hpd.fall(), span, false);
        }
    }

    /// A call that takes a while has started.
    pub fn expect(&mut self, edge: &Edge, now: Moment) {
        let earliest = match self.graph.connection(&edge.signal) {
            Some(connection) if edge.is_rising => now + connection.lead,
            _ => now,
        };
        self.timeline.state_mut(&edge.signal).pending = Some((edge.is_rising, earliest));
    }

    /// The call that was expected to switch `signal` has done nothing.
    pub fn cancel(&mut self, signal: &Signal) {
        let state = self.timeline.state_mut(signal);
        state.pending = None;
        state.must_restart &= state.level != Level::Off;
    }

    /// Nothing may rest on `signal` from now on, if it is on.
    pub fn invalidate(&mut self, signal: &Signal) {
        let state = self.timeline.state_mut(signal);
        if state.level == Level::On {
            state.level = Level::Bad;
        }
    }

    /// `signal` has to go off, in order, before anything rises on it.
    pub fn restart(&mut self, signal: &Signal) {
        let state = self.timeline.state_mut(signal);
        state.must_restart = state.level != Level::Off || state.pending.is_some();
    }

    /// All that rests on `base` has to go off, the light at once, even if `base` is back by then.
    pub fn restart_above(&mut self, base: &Signal) {
        self.invalidate(&Signal::Light);
        for at in 0..self.graph.nodes.len() {
            let signal = self.graph.nodes[at].signal.clone();
            if self.graph.rests_on(&signal, base) {
                self.restart(&signal);
            }
        }
    }

    /// Whether every signal is off, with no call under way.
    pub fn is_down(&self) -> bool {
        self.graph.nodes.iter().all(|node| {
            let state = self.timeline.state(&node.signal);
            state.level == Level::Off && state.pending.is_none()
        })
    }

    /// The whole panel has to go down, and rest, before it comes up again.
    pub fn restart_all(&mut self) {
        for at in 0..self.graph.nodes.len() {
            self.restart(&self.graph.nodes[at].signal.clone());
        }
    }

    /// For a restart that another program's video has made impossible.
    pub fn forget_restarts(&mut self) {
        for state in self.timeline.states_mut() {
            state.must_restart = false;
        }
    }

    pub fn must_restart(&self, signal: &Signal) -> bool {
        self.timeline.state(signal).must_restart
    }
}
