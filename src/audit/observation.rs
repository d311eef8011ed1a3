//! What was seen of a panel, whether in the kernel's trace or in a capture.

use super::pwm::PwmRecord;
use panelctl_core::kernel_drivers::{BacklightDriver, Drivers, Order, PanelDriver};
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

impl KernelPanel {
    /// For a file, which does not name the drivers: the ones that most boards have.
    pub fn usual(display_driver: &str, order: Option<Order>) -> Self {
        Self {
            drivers: Drivers {
                order,
                panel: PanelDriver::Simple,
                backlight: BacklightDriver::PwmWithEnable,
            },
            display_driver: Text::new(display_driver),
            device: "/sys/devices/platform/panel".into(),
            is_supply_always_on: false,
        }
    }
}

/// Where the edges come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    #[default]
    Trace,
    Sample,
    /// Some signals were traced, and others sampled.
    Mixed,
    Capture,
    Log,
}

impl Origin {
    pub fn is_file(self) -> bool {
        matches!(self, Self::Capture | Self::Log)
    }
}

/// The board has started again. Nothing was seen in between.
#[derive(Clone, Debug, PartialEq)]
pub struct Restart {
    pub at: Moment,
    /// The signals that it started with.
    pub on: Vec<Signal>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Observation {
    pub origin: Origin,
    pub signals: Vec<Seen>,
    /// In any order.
    pub edges: Vec<(Edge, Span)>,
    pub restarts: Vec<Restart>,
    pub end: Moment,
    pub pwm: PwmRecord,
    pub kernel_panel: Option<KernelPanel>,
    /// Something switched, or may have, that could not be watched. A note says what.
    pub is_incomplete: bool,
    pub notes: Vec<Text>,
}

impl Observation {
    /// The start of the watch, and then each restart.
    pub fn starts(&self) -> Vec<Restart> {
        let on = self.signals.iter().filter(|seen| seen.starts_on);
        let first = Restart {
            at: Moment::BOOT,
            on: on.map(|seen| seen.signal.clone()).collect(),
        };
        [&[first], &self.restarts[..]].concat()
    }
}

/// The signals that a datasheet's sequence has, in the order in which they rise.
pub fn signals_of(sequence: &Sequence) -> Vec<Signal> {
    let graph = Graph::new(sequence, &Wiring::default(), Duration::ZERO);
    graph.signals().map(|(signal, _)| signal.clone()).collect()
}
