//! When each edge last happened, and what the rules make of that.
//!
//! A minimum runs from the latest that its start can have been, and a maximum from the earliest.

use super::record::{Measured, RecordedEdge, RecordedInterval};
use crate::moment::{Moment, Span, as_ms};
use crate::policy::rules::{Edge, Holder, Rule};
use std::time::Duration;

#[derive(Clone, Copy, Debug)]
struct Mark {
    span: Span,
    /// Orders edges whose spans overlap.
    order: u64,
    /// `false` for an edge that nobody saw, which is taken to be as late as it can have been.
    is_seen: bool,
}

#[derive(Debug, Default)]
pub struct Timeline {
    pub rules: Vec<Rule>,
    /// For the rules that count frames.
    pub frame: Duration,
    marks: [Option<Mark>; Edge::ALL.len()],
    count: u64,
}

impl Timeline {
    fn last(&self, edge: Edge) -> Option<Mark> {
        self.marks[edge as usize]
    }

    pub fn time_of(&self, edge: Edge) -> Option<Span> {
        self.last(edge).map(|mark| mark.span)
    }

    pub fn mark(&mut self, edge: Edge, span: Span, is_seen: bool) {
        self.count += 1;
        self.marks[edge as usize] = Some(Mark {
            span,
            order: self.count,
            is_seen,
        });
    }

    /// Whether `edge` last happened after `other` did, or `other` never has.
    pub fn follows(&self, edge: Edge, other: Edge) -> bool {
        let order = |edge| self.last(edge).map(|mark| mark.order);
        order(edge) > order(other)
    }

    /// When every minimum that ends at `edge` has passed.
    pub fn due(&self, edge: Edge) -> Moment {
        let waits = self
            .rules
            .iter()
            .filter(|rule| rule.to == edge && rule.is_awaited());
        waits
            .filter_map(|rule| Some(self.start_of(rule.from)? + rule.min(self.frame)))
            .max()
            .unwrap_or(Moment::BOOT)
    }

    fn start_of(&self, edge: Edge) -> Option<Moment> {
        let after = self.time_of(edge)?.after;
        // Video that another program sent too early counts only from when the panel could take it.
        let supply_to_video = self
            .rules
            .iter()
            .filter(|rule| (rule.from, rule.to) == (Edge::SupplyOn, edge));
        let ready = supply_to_video.filter(|rule| edge == Edge::VideoOn && rule.is_awaited());
        ready
            .filter_map(|rule| Some(self.time_of(rule.from)?.after + rule.min(self.frame)))
            .chain([after])
            .max()
    }

    /// The enforced intervals that have started and that `edge` would end.
    fn running_until(&self, edge: Edge) -> impl Iterator<Item = (&Rule, Mark)> {
        let is_running = move |rule: &&Rule| {
            let in_this_cycle = rule.interval.wraps() || !self.follows(Edge::SupplyOn, rule.from);
            rule.to == edge
                && rule.holder == Holder::Enforced
                && in_this_cycle
                && self.follows(rule.from, edge)
                && self.follows(rule.from, rule.from.opposite())
        };
        self.rules
            .iter()
            .filter(is_running)
            .filter_map(|rule| Some((rule, self.last(rule.from)?)))
    }

    /// The first maximum that `edge` has to meet.
    pub fn deadline(&self, edge: Edge) -> Option<(Moment, &Rule)> {
        let seen = self.running_until(edge).filter(|(_, start)| start.is_seen);
        seen.filter_map(|(rule, start)| Some((start.span.before + rule.max(self.frame)?, rule)))
            .min_by_key(|it| it.0)
    }

    /// The intervals that `edge` ends. Call it before the edge is marked.
    pub fn measure(&self, edge: Edge, end: Span) -> Vec<RecordedInterval> {
        let measure = |(rule, start): (&Rule, Mark)| {
            let (least, most) = (
                end.before.since(start.span.after),
                end.after.since(start.span.before),
            );
            let (min, max) = (
                Some(rule.min(self.frame)).filter(|min| !min.is_zero()),
                rule.max(self.frame),
            );
            let ms = |time: Duration| time.as_secs_f64() * 1000.0;
            let margins = [
                min.map(|min| ms(least) - ms(min)),
                max.map(|max| ms(max) - ms(most)),
            ];
            let margin = margins.into_iter().flatten().reduce(f64::min);
            let measured = Measured {
                start: RecordedEdge::new(rule.from, start.span),
                end: RecordedEdge::new(edge, end),
                least_ms: as_ms(least),
                most_ms: as_ms(most),
                // Rounded down, so that a miss of under a µs still shows as one.
                margin_ms: margin.map(|margin| (margin * 1000.0).floor() / 1000.0),
            };
            let unmeasured = RecordedInterval::unmeasured(rule);
            RecordedInterval {
                min_ms: min.map(as_ms),
                max_ms: max.map(as_ms),
                measured: Some(measured),
                ..unmeasured
            }
        };
        self.running_until(edge)
            .filter(|(_, start)| start.is_seen)
            .map(measure)
            .collect()
    }
}
