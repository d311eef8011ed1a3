//! Each signal's level, and when it last rose and fell. An interval *runs* from its start edge
//! until its end edge, or until the start is undone.

use super::{Edge, Rule, Signal};
use crate::moment::{Moment, Span};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    #[default]
    Off,
    On,
    /// It may be on, and nothing may rest on it: a call failed, or the video is not fit to show.
    Bad,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub span: Span,
    /// Orders edges whose spans overlap.
    serial: u64,
    /// `false` for an edge that nobody saw, which is taken to be as late as it can have been.
    pub is_seen: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct State {
    pub level: Level,
    pub rose: Option<Mark>,
    pub fell: Option<Mark>,
    /// It has to go off, in order, before anything rises on it.
    pub must_restart: bool,
    /// A call is under way: whether it raises the signal, and the earliest time of its edge.
    pub pending: Option<(bool, Moment)>,
    /// The end of the off-time that applied when it fell, whichever panel comes next.
    pub rests_until: Moment,
    /// The minima that follow its rise count from no earlier than this.
    pub counts_from: Moment,
}

impl State {
    pub fn mark(&self, is_rising: bool) -> Option<Mark> {
        if is_rising { self.rose } else { self.fell }
    }
}

/// It is kept by signal and not by graph, since the graph changes when the panel is identified.
#[derive(Debug, Default)]
pub(super) struct Timeline {
    states: Vec<(Signal, State)>,
    serial: u64,
}

impl Timeline {
    pub fn state(&self, signal: &Signal) -> State {
        let found = self.states.iter().find(|(of, _)| of == signal);
        let mut state = found.map(|(_, state)| *state).unwrap_or_default();
        // A pin that is found high has had its pulse.
        let is_pulse = matches!(signal, Signal::Pulse(..));
        if is_pulse && state.level == Level::Off && self.state(&signal.line()).level != Level::Off {
            state.level = Level::On;
        }
        state
    }

    pub fn state_mut(&mut self, signal: &Signal) -> &mut State {
        let found = self.states.iter().position(|(of, _)| of == signal);
        let at = found.unwrap_or_else(|| {
            self.states.push((signal.clone(), State::default()));
            self.states.len() - 1
        });
        &mut self.states[at].1
    }

    pub fn states_mut(&mut self) -> impl Iterator<Item = &mut State> {
        self.states.iter_mut().map(|(_, state)| state)
    }

    pub fn last(&self, edge: &Edge) -> Option<Mark> {
        self.state(&edge.signal).mark(edge.is_rising)
    }

    pub fn mark(&mut self, edge: &Edge, span: Span, is_seen: bool) {
        self.serial += 1;
        let mark = Some(Mark {
            span,
            serial: self.serial,
            is_seen,
        });
        let state = self.state_mut(&edge.signal);
        state.pending = None;
        if edge.is_rising {
            state.level = Level::On;
            state.rose = mark;
        } else {
            state.level = Level::Off;
            state.fell = mark;
            state.must_restart = false;
            for at in 0..self.states.len() {
                let signal = &self.states[at].0;
                if signal.is_pulse_of(&edge.signal) {
                    self.mark(&signal.fall(), span, false);
                }
            }
        }
    }

    /// Where only one edge of a signal is known, the other is taken to have come just before it.
    pub fn assume_earlier_edges(&mut self) {
        for state in self.states_mut() {
            let known = state.rose.or(state.fell).map(|mark| Mark {
                serial: 0,
                is_seen: false,
                ..mark
            });
            state.rose = state.rose.or(known);
            state.fell = state.fell.or(known);
        }
    }

    /// The start of a rule's interval, if that was seen and the interval has not ended since.
    pub fn running(&self, rule: &Rule) -> Option<Mark> {
        let start = self.last(&rule.from).filter(|it| it.is_seen)?;
        let is_since = |edge: &Edge| self.last(edge).is_some_and(|it| it.serial > start.serial);
        let is_over = is_since(&rule.to) || is_since(&rule.from.opposite());
        // A fall starts no wait for a signal that came on only later.
        let is_of_earlier_cycle = !rule.from.is_rising && is_since(&rule.to.signal.rise());
        (!is_over && !is_of_earlier_cycle).then_some(start)
    }
}
