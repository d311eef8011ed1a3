//! Where one input is on, and the signals that several inputs make together.

use crate::audit::observation::{Observation, Seen};
use panelctl_core::failure::Failure;
use panelctl_core::moment::Span;
use panelctl_core::sequence::{Edge, Signal};
use panelctl_core::text::join;

/// A report lists every edge, so this bounds its memory.
pub const MOST_EDGES: usize = 10_000;

pub fn too_many_edges(what: &str) -> Failure {
    Failure::bad_input(format!("{what} has over {MOST_EDGES} edges"))
        .hint("check --map, since a clock or a PWM is no switch; or judge the file in parts")
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Levels {
    pub starts_on: bool,
    pub edges: Vec<(bool, Span)>,
}

impl Levels {
    pub fn is_on(&self) -> bool {
        self.edges
            .last()
            .map_or(self.starts_on, |(is_on, _)| *is_on)
    }

    pub fn switch(&mut self, is_on: bool, span: Span) {
        if is_on != self.is_on() {
            self.edges.push((is_on, span));
        }
    }
}

/// A channel or a line that carries a signal.
pub struct Input {
    pub signal: Signal,
    /// For the reader.
    pub source: String,
    pub levels: Levels,
}

/// A signal is on while all its inputs are.
pub fn combine(mut inputs: Vec<Input>) -> Observation {
    let mut observation = Observation::default();
    inputs.sort_by(|a, b| a.signal.cmp(&b.signal));
    for inputs in inputs.chunk_by(|a, b| a.signal == b.signal) {
        let signal = &inputs[0].signal;
        let mut changes = Vec::new();
        for (index, input) in inputs.iter().enumerate() {
            let edges = input.levels.edges.iter();
            changes.extend(edges.map(|&(is_on, span)| (index, is_on, span)));
        }
        changes.sort_by_key(|(_, _, span)| span.after);
        let mut levels: Vec<bool> = inputs.iter().map(|it| it.levels.starts_on).collect();
        observation.signals.push(Seen {
            signal: signal.clone(),
            source: join(inputs.iter().map(|it| &it.source), " and ").into(),
            starts_on: !levels.contains(&false),
            is_kernels: false,
        });
        for (index, is_on, span) in changes {
            let was_on = !levels.contains(&false);
            levels[index] = is_on;
            if was_on == levels.contains(&false) {
                observation
                    .edges
                    .push((Edge::new(signal.clone(), is_on), span));
            }
        }
    }
    observation
}
