//! Difference constraints between the times of edges: a simple temporal network.
//!
//! A minimum says that `to` comes at least `gap` after `from`. A maximum is the same constraint
//! the other way round, with a negative gap. The longest paths are then the earliest times.

use std::time::Duration;

/// Signed nanoseconds.
pub type Nanos = i64;

pub fn nanos(time: Duration) -> Nanos {
    // Small enough that the gaps along any path can be added to it.
    const LONGEST: Nanos = Nanos::MAX / 2;
    Nanos::try_from(time.as_nanos()).map_or(LONGEST, |nanos| nanos.min(LONGEST))
}

pub fn duration(nanos: Nanos) -> Duration {
    Duration::from_nanos(nanos.max(0).unsigned_abs())
}

/// The node of a signal's edge, by the signal's index.
pub fn node(signal: usize, is_rising: bool) -> usize {
    2 * signal + usize::from(is_rising)
}

#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub from: usize,
    pub to: usize,
    pub gap: Nanos,
    /// The index of the rule that it comes from.
    pub rule: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Network(Vec<Constraint>);

impl Network {
    pub fn at_least(&mut self, from: usize, to: usize, gap: Duration, rule: Option<usize>) {
        self.0.push(Constraint {
            from,
            to,
            gap: nanos(gap),
            rule,
        });
    }

    pub fn at_most(&mut self, from: usize, to: usize, gap: Duration, rule: Option<usize>) {
        self.0.push(Constraint {
            from: to,
            to: from,
            gap: -nanos(gap),
            rule,
        });
    }

    /// Raises each time to the earliest that the constraints allow; `None` stands for no bound.
    /// Returns the constraint that set each time, or `None` if they contradict each other.
    pub fn solve(&self, times: &mut [Option<Nanos>]) -> Option<Vec<Option<Constraint>>> {
        let mut causes = vec![None; times.len()];
        // Bellman-Ford: times that still rise after a pass for each node lie on a contradictory cycle.
        for _ in 0..=times.len() {
            let mut has_changed = false;
            for constraint in &self.0 {
                let bound = times[constraint.from].map(|time| time.saturating_add(constraint.gap));
                if bound > times[constraint.to] {
                    times[constraint.to] = bound;
                    causes[constraint.to] = Some(*constraint);
                    has_changed = true;
                }
            }
            if !has_changed {
                return Some(causes);
            }
        }
        None
    }

    /// The least time from one node to another, and the rules that require it.
    /// `None` if `to` may come any time before `from`.
    pub fn least(&self, from: usize, to: usize) -> Option<(Nanos, Vec<usize>)> {
        let ends = self.0.iter().flat_map(|it| [it.from, it.to]);
        let mut times = vec![None; 1 + ends.fold(from.max(to), usize::max)];
        times[from] = Some(0);
        let causes = self.solve(&mut times)?;
        let path = std::iter::successors(causes[to], |cause| causes[cause.from]);
        let mut rules: Vec<_> = path.take(times.len()).filter_map(|it| it.rule).collect();
        rules.reverse();
        Some((times[to]?, rules))
    }
}
