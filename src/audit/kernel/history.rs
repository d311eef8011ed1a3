//! Collects the changes of each source, traced or sampled, and makes the signals' edges of them.
//!
//! The trace and each sampler report in their own time, so the changes are put in order at the end.

use super::signals::{Level, Source, Watched};
use crate::audit::pwm::PwmRecord;
use panelctl_core::moment::Span;
use panelctl_core::sequence::{Edge, Signal};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SourceId {
    signal: usize,
    source: usize,
}

struct Change {
    id: SourceId,
    from: Level,
    to: Level,
    span: Span,
}

pub struct History {
    /// With the levels that the sources had at the start.
    pub first: Vec<Watched>,
    /// With the levels that they have now.
    pub present: Vec<Watched>,
    changes: Vec<Change>,
}

pub fn sources(watched: &[Watched]) -> impl Iterator<Item = (SourceId, &Source)> {
    watched.iter().enumerate().flat_map(|(signal, it)| {
        let numbered = it.sources.iter().enumerate();
        numbered.map(move |(source, it)| (SourceId { signal, source }, it))
    })
}

impl SourceId {
    pub fn signal(self, watched: &[Watched]) -> &Signal {
        &watched[self.signal].signal
    }

    fn of(self, watched: &mut [Watched]) -> &mut Source {
        &mut watched[self.signal].sources[self.source]
    }
}

impl History {
    pub fn new(watched: Vec<Watched>) -> Self {
        Self {
            present: watched.clone(),
            first: watched,
            changes: Vec::new(),
        }
    }

    /// `None` if the signal is not watched.
    pub fn is_on(&self, signal: &Signal) -> Option<bool> {
        let watched = self.present.iter().find(|it| it.signal == *signal)?;
        Some(watched.is_on())
    }

    /// Corrects the level of a source that has not changed yet.
    pub fn begin_with(&mut self, id: SourceId, level: Level) {
        id.of(&mut self.first).level = level;
        id.of(&mut self.present).level = level;
    }

    pub fn record(&mut self, id: SourceId, to: Level, span: Span) {
        let from = std::mem::replace(&mut id.of(&mut self.present).level, to);
        if from != to {
            self.changes.push(Change { id, from, to, span });
        }
    }

    /// Each time that a source went on or off, and which.
    pub fn switches(&self, id: SourceId) -> impl Iterator<Item = (bool, Span)> {
        let own = self.changes.iter().filter(move |it| it.id == id);
        own.filter(|it| it.from.is_on() != it.to.is_on())
            .map(|it| (it.to.is_on(), it.span))
    }

    pub fn edges(&self) -> (Vec<(Edge, Span)>, PwmRecord) {
        let mut changes: Vec<_> = self.changes.iter().collect();
        changes.sort_by_key(|it| it.span.after);
        let mut watched = self.first.clone();
        let mut edges: Vec<(Edge, Span)> = Vec::new();
        let mut pwm = PwmRecord::default();
        add_settings(&mut pwm, &watched);
        for change in changes {
            let was_on = watched[change.id.signal].is_on();
            change.id.of(&mut watched).level = change.to;
            let changed = &watched[change.id.signal];
            if changed.is_on() != was_on {
                edges.push((Edge::new(changed.signal.clone(), !was_on), change.span));
            } else if change.to.is_on() == was_on && change.from.is_on() != was_on {
                // This source was seen later than the one that made the edge, and may have come first.
                let last = edges
                    .iter_mut()
                    .rfind(|(it, _)| it.signal == changed.signal);
                if let Some((_, span)) = last {
                    span.before = span.before.min(change.span.before);
                }
            }
            add_settings(&mut pwm, &watched);
        }
        (edges, pwm)
    }
}

fn add_settings(pwm: &mut PwmRecord, watched: &[Watched]) {
    if watched
        .iter()
        .any(|it| it.signal == Signal::Light && it.is_on())
    {
        for (_, source) in sources(watched) {
            if let Level::Pulsing { period, active } = source.level {
                pwm.add(period, active);
            }
        }
    }
}
