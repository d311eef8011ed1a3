//! What was seen of a panel, whether in the kernel's trace or in a capture.

use super::pwm::PwmRecord;
use panelctl_core::kernel_drivers::Drivers;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Edge, Graph, Sequence, Signal, Wiring};
use panelctl_core::text::Text;
use std::{path::PathBuf, time::Duration};

/// A signal that was watched.
#[derive(Clone, Debug, PartialEq)]
pub struct Seen {
    pub signal: Signal,
    /// Where it was seen, for the reader.
    pub source: Text,
    pub starts_on: bool,
    /// A kernel panel driver switches it, and not a program.
    pub is_kernels: bool,
}

/// The kernel's drivers of a panel.
#[derive(Clone, Debug, PartialEq)]
pub struct KernelPanel {
    pub drivers: Drivers,
    pub display_driver: Text,
    /// The panel's folder in sysfs.
    pub device: PathBuf,
    pub is_supply_always_on: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Observation {
    pub signals: Vec<Seen>,
    /// In any order.
    pub edges: Vec<(Edge, Span)>,
    pub end: Moment,
    pub pwm: PwmRecord,
    pub kernel_panel: Option<KernelPanel>,
    /// Video started or stopped in a way that cannot be traced.
    pub has_missed_video: bool,
    pub notes: Vec<Text>,
}

/// The signals that a datasheet's sequence has, in the order in which they rise.
pub fn signals_of(sequence: &Sequence) -> Vec<Signal> {
    let graph = Graph::new(sequence, &Wiring::default(), Duration::ZERO);
    graph.signals().map(|(signal, _)| signal.clone()).collect()
}
