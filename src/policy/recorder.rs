//! Groups edges into transitions, and keeps the last few.

use super::record::{RecordedEdge, RecordedInterval, Signals, Transition, TransitionKind};
use crate::moment::Span;
use crate::policy::rules::{Edge, Rule};
use crate::policy::sequence::Event;
use crate::text::Text;
use crate::timing::Mode;
use std::collections::VecDeque;

const KEPT_TRANSITIONS: usize = 32;
/// Another program can start and stop its video without end while the light stays off.
const MOST_EDGES: usize = 32;

/// The panel as it was just before an edge.
pub struct Context<'a> {
    pub before: Signals,
    pub profile: Option<&'a Text>,
    pub mode: Option<Mode>,
    pub kernel_owns_supply: bool,
    pub rules: &'a [Rule],
}

#[derive(Debug, Default)]
pub struct Recorder {
    transitions: VecDeque<Transition>,
    is_open: bool,
}

impl Recorder {
    pub fn transitions(&self) -> impl DoubleEndedIterator<Item = &Transition> {
        self.transitions.iter()
    }

    pub fn add(
        &mut self,
        edge: Edge,
        span: Span,
        intervals: Vec<RecordedInterval>,
        context: Context,
    ) {
        if !self.is_open {
            let number = self.transitions.back().map_or(1, |last| last.number + 1);
            if self.transitions.len() == KEPT_TRANSITIONS {
                self.transitions.pop_front();
            }
            self.transitions.push_back(Transition {
                number,
                kind: TransitionKind::Dark,
                profile: None,
                mode: None,
                kernel_owns_supply: context.kernel_owns_supply,
                before: context.before,
                edges: Vec::new(),
                intervals: Vec::new(),
                fault: None,
            });
        }
        let Some(open) = self.transitions.back_mut() else {
            return;
        };
        open.edges.push(RecordedEdge::new(edge, span));
        open.profile = context.profile.cloned();
        open.mode = context.mode.or(open.mode);
        open.kind = kind(open);
        open.intervals
            .retain(|interval| interval.measured.is_some());
        open.intervals.extend(intervals);
        drop_outdated(open, context.rules);
        list_unmeasured(open, context.rules);
        let is_last = matches!(edge, Edge::LightOn | Edge::SupplyOff)
            || (edge == Edge::VideoOff && !context.before.supply);
        self.is_open = !is_last && open.edges.len() < MOST_EDGES;
    }

    /// The panel has come to rest; the next edge starts a new transition.
    pub fn close(&mut self) {
        self.is_open = false;
    }

    pub fn note_fault(&mut self, fault: &str) {
        if let Some(open) = self.transitions.back_mut().filter(|_| self.is_open) {
            open.fault.get_or_insert_with(|| Text::new(fault));
        }
    }
}

fn kind(transition: &Transition) -> TransitionKind {
    let has = |edge| transition.edges.iter().any(|it| it.edge == edge);
    let video_rose = has(Edge::VideoOn);
    if has(Edge::SupplyOn)
        || (video_rose && transition.kernel_owns_supply && !transition.before.video)
    {
        TransitionKind::PowerUp
    } else if has(Edge::SupplyOff)
        || (transition.kernel_owns_supply && has(Edge::VideoOff) && !video_rose)
    {
        TransitionKind::PowerDown
    } else if video_rose && transition.before.video {
        TransitionKind::ModeChange
    } else if has(Edge::LightOn) {
        TransitionKind::Light
    } else {
        TransitionKind::Dark
    }
}

/// A panel that was not yet known was held to every candidate's rules. Once it is, its own say all.
fn drop_outdated(transition: &mut Transition, rules: &[Rule]) {
    let is_current =
        |interval: &RecordedInterval| rules.iter().any(|rule| *rule.name() == interval.name);
    let edges = |interval: &RecordedInterval| interval.measured.map(|it| (it.start, it.end));
    let current: Vec<_> = transition
        .intervals
        .iter()
        .filter(|it| is_current(it))
        .map(edges)
        .collect();
    transition
        .intervals
        .retain(|it| is_current(it) || it.is_broken() || !current.contains(&edges(it)));
}

/// Adds the rest of the datasheet's half of the cycle, so that the record says what was not seen.
fn list_unmeasured(transition: &mut Transition, rules: &[Rule]) {
    for rule in rules {
        let belongs = match transition.kind {
            TransitionKind::PowerUp => rule.interval.to <= Event::LightOn,
            TransitionKind::PowerDown => rule.interval.to >= Event::LightOff,
            _ => false,
        };
        if belongs
            && !transition
                .intervals
                .iter()
                .any(|interval| interval.name == *rule.name())
        {
            transition
                .intervals
                .push(RecordedInterval::unmeasured(rule));
        }
    }
    if transition.kind != TransitionKind::ModeChange {
        transition
            .intervals
            .sort_by_key(|interval| (interval.to, interval.from));
    }
}
