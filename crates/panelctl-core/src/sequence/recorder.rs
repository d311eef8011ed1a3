//! Passes edges to the monitor, groups them into transitions, and keeps the last few.
//!
//! A transition opens with any edge. It closes when the panel is lit or down, or on request.

use super::record::{
    RecordedEdge, RecordedInterval, RecordedSignal, Signals, Transition, TransitionKind,
};
use super::{Edge, Monitor, Rule, Signal};
use crate::moment::{Moment, Span};
use crate::text::Text;
use crate::timing::Mode;
use std::collections::VecDeque;

/// Another program can start and stop its video without end while the light stays off.
const MOST_EDGES: usize = 64;

/// What the record says beside an edge.
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    pub profile: Option<&'a Text>,
    pub mode: Option<Mode>,
    /// The application that sends the video.
    pub application: Option<&'a Text>,
}

#[derive(Debug)]
pub struct Recorder {
    transitions: VecDeque<Transition>,
    capacity: usize,
    is_open: bool,
}

impl Recorder {
    /// It keeps the last `capacity` transitions.
    pub fn new(capacity: usize) -> Self {
        Self {
            transitions: VecDeque::new(),
            capacity,
            is_open: false,
        }
    }

    pub fn transitions(&self) -> impl DoubleEndedIterator<Item = &Transition> {
        self.transitions.iter()
    }

    pub fn into_transitions(self) -> VecDeque<Transition> {
        self.transitions
    }

    /// Whether the next edge would join the last transition.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// Records an edge that was made or seen, and returns the monitor's verdicts.
    pub fn observe(
        &mut self,
        monitor: &mut Monitor,
        edge: &Edge,
        span: Span,
        context: Context,
    ) -> Vec<RecordedInterval> {
        if !self.is_open {
            self.open(monitor);
        }
        let mut judged = monitor.observe(edge, span);
        for row in judged.iter_mut().filter(|row| row.is_broken()) {
            if rule_of(monitor, row).is_some_and(|rule| rule.has(&Signal::Video)) {
                row.broken_by = context.application.cloned();
            }
        }
        let Some(open) = self.transitions.back_mut() else {
            return judged;
        };
        open.edges.push(RecordedEdge::new(edge.clone(), span));
        open.profile = context.profile.cloned();
        open.mode = context.mode.or(open.mode);
        open.kind = kind(open);
        open.intervals.extend(judged.iter().cloned());
        update_rows(open, monitor);
        let signals = || open.signals.iter().map(|it| &it.rises.signal);
        let is_down = !signals().any(|it| monitor.is_on(it));
        let is_dark = signals().any(|it| it.is_backlight() && !monitor.is_on(it));
        let is_lit = edge.is_rising && edge.signal.is_backlight() && !is_dark;
        // With the kernel's supply, a mode change also passes through "all off".
        let is_last = is_lit || (is_down && !open.kernel_owns_supply);
        self.is_open = !is_last && open.edges.len() < MOST_EDGES;
        judged
    }

    fn open(&mut self, monitor: &Monitor) {
        let number = self.transitions.back().map_or(1, |last| last.number + 1);
        if self.transitions.len() >= self.capacity {
            self.transitions.pop_front();
        }
        let mut signals = Vec::new();
        for (signal, connection) in monitor.graph().signals() {
            if connection.is_seen {
                signals.push(RecordedSignal {
                    rises: signal.rise(),
                    before: monitor.is_on(signal),
                });
            }
        }
        let kernel_owns_supply = !signals.iter().any(|it| it.rises.signal == Signal::Supply);
        self.transitions.push_back(Transition {
            number,
            kind: TransitionKind::Dark,
            profile: None,
            mode: None,
            kernel_owns_supply,
            before: Signals {
                supply: kernel_owns_supply || monitor.is_on(&Signal::Supply),
                video: monitor.is_on(&Signal::Video),
                light: monitor.is_on(&Signal::Light),
            },
            signals,
            edges: Vec::new(),
            intervals: Vec::new(),
            fault: None,
        });
    }

    /// The panel has come to rest; the next edge starts a new transition.
    pub fn close(&mut self) {
        self.is_open = false;
    }

    /// The watch ends. Intervals that are broken although they never ended join the last transition.
    pub fn finish(&mut self, monitor: &mut Monitor, now: Moment) {
        if let Some(last) = self.transitions.back_mut() {
            last.intervals.extend(monitor.finish(now));
            update_rows(last, monitor);
        }
        self.close();
    }

    pub fn note_fault(&mut self, fault: &str) {
        if self.is_open
            && let Some(open) = self.transitions.back_mut()
        {
            open.fault.get_or_insert_with(|| Text::new(fault));
        }
    }
}

fn is_row_of(rule: &Rule, row: &RecordedInterval) -> bool {
    *rule.name() == row.name && rule.interval.source == row.source
}

fn rule_of<'a>(monitor: &'a Monitor, row: &RecordedInterval) -> Option<&'a Rule> {
    monitor.graph.rules.iter().find(|rule| is_row_of(rule, row))
}

fn kind(transition: &Transition) -> TransitionKind {
    let has = |edge: Edge| transition.edges.iter().any(|it| it.edge == edge);
    let video_rose = has(Signal::Video.rise());
    let follows_video = transition.kernel_owns_supply;
    if has(Signal::Supply.rise()) || (follows_video && video_rose && !transition.before.video) {
        TransitionKind::PowerUp
    } else if has(Signal::Supply.fall())
        || (follows_video && has(Signal::Video.fall()) && !video_rose)
    {
        TransitionKind::PowerDown
    } else if video_rose && transition.before.video {
        TransitionKind::ModeChange
    } else if has(Signal::Light.rise()) {
        TransitionKind::Light
    } else {
        TransitionKind::Dark
    }
}

fn update_rows(transition: &mut Transition, monitor: &Monitor) {
    let rows = &mut transition.intervals;
    rows.retain(|row| row.verdict.is_some());
    judge_by_own_datasheet(rows, monitor);
    let is_rising = match transition.kind {
        TransitionKind::PowerUp => true,
        TransitionKind::PowerDown => false,
        _ => return,
    };
    // The rest of that half of the cycle, so that the record says what was not seen.
    for rule in monitor.graph().rules() {
        let is_listed = rows.iter().any(|row| is_row_of(rule, row));
        if rule.interval.to.is_rising() == is_rising && !is_listed {
            rows.push(monitor.row(rule));
        }
    }
    rows.sort_by_cached_key(|row| {
        let place = rule_of(monitor, row).map(|rule| place_in_cycle(monitor, &rule.to));
        (place, row.to.clone(), row.from.clone())
    });
}

/// Sorts the rises in the graph's order, and then the falls in reverse.
fn place_in_cycle(monitor: &Monitor, edge: &Edge) -> (u8, i64) {
    // A signal inside the mode set has no place in the graph.
    let at = match monitor.graph().index(&edge.signal) {
        Some(at) => at as i64,
        None if edge.signal.is_backlight() => i64::MAX,
        None => -1,
    };
    if edge.is_rising { (0, at) } else { (1, -at) }
}

/// A panel that was not yet known was judged by the rules of every panel that it might be. Once it
/// is known, the same edges are judged by its own.
fn judge_by_own_datasheet(rows: &mut Vec<RecordedInterval>, monitor: &Monitor) {
    let outdated: Vec<_> = rows
        .extract_if(.., |row| rule_of(monitor, row).is_none())
        .collect();
    for old in outdated {
        let Some(measured) = &old.measured else {
            continue;
        };
        for rule in monitor.graph().judged_rules() {
            let has_edges = rule.from == measured.start.edge && rule.to == measured.end.edge;
            if has_edges && !rows.iter().any(|row| is_row_of(rule, row)) {
                rows.push(monitor.judge(rule, measured.start.clone(), measured.end.clone()));
            }
        }
    }
}
