//! When video starts and stops, from the DRM core's calls.
//!
//! No tracepoint marks the write that starts a display controller, so each edge lies in a span between
//! two calls. Which two depends on the driver's [`Order`]. The calls are the same for either order,
//! so with an unknown driver the span covers both.

use panelctl_core::kernel_drivers::Order;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Edge, Signal};
use panelctl_hw::tracefs::Record;
use std::collections::{BTreeSet, HashMap};

/// The entry to a probed function, or with a past tense the return from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    /// A commit is about to stop outputs.
    CommitBegins,
    /// It has stopped them, and is about to start others.
    CommitTurns,
    CommitEnds,
    CrtcOn,
    CrtcOff,
    Prepare,
    Prepared,
    Enable,
    Enabled,
    Disable,
    Disabled,
    Unprepare,
    Unprepared,
}

/// A probed function. Its entry is the event of its own name, and its return that with [`RETURN`].
pub struct Probe {
    pub function: &'static str,
    pub entry: Option<Call>,
    pub exit: Option<Call>,
}

pub const RETURN: &str = "_return";

const fn probe(function: &'static str, entry: Option<Call>, exit: Option<Call>) -> Probe {
    Probe {
        function,
        entry,
        exit,
    }
}

/// Every commit tail calls these, a driver's own too. The helpers that stop and start the outputs
/// would not do: newer kernels inline them, and tidss calls their parts.
pub const COMMIT_PROBES: [Probe; 3] = [
    probe(
        "drm_atomic_helper_wait_for_dependencies",
        None,
        Some(Call::CommitBegins),
    ),
    probe(
        "drm_atomic_helper_update_legacy_modeset_state",
        Some(Call::CommitTurns),
        None,
    ),
    probe(
        "drm_atomic_helper_commit_hw_done",
        Some(Call::CommitEnds),
        None,
    ),
];
pub const CRTC_PROBES: [Probe; 2] = [
    probe("drm_crtc_vblank_on", Some(Call::CrtcOn), None),
    probe("drm_crtc_vblank_off", Some(Call::CrtcOff), None),
];
pub const PANEL_PROBES: [Probe; 4] = [
    probe(
        "drm_panel_prepare",
        Some(Call::Prepare),
        Some(Call::Prepared),
    ),
    probe("drm_panel_enable", Some(Call::Enable), Some(Call::Enabled)),
    probe(
        "drm_panel_disable",
        Some(Call::Disable),
        Some(Call::Disabled),
    ),
    probe(
        "drm_panel_unprepare",
        Some(Call::Unprepare),
        Some(Call::Unprepared),
    ),
];

impl Call {
    pub fn of(record: &Record) -> Option<Self> {
        let returning = record.event.strip_suffix(RETURN);
        let function = returning.unwrap_or(record.event);
        let mut probes = COMMIT_PROBES
            .iter()
            .chain(&CRTC_PROBES)
            .chain(&PANEL_PROBES);
        let probe = probes.find(|probe| probe.function == function)?;
        if returning.is_some() {
            probe.exit
        } else {
            probe.entry
        }
    }
}

/// Whose calls mark the video.
#[derive(Clone, Debug, PartialEq)]
pub enum Marks {
    /// A kernel panel, by its device's name.
    Panel {
        device: String,
        order: Option<Order>,
    },
    /// Video runs while this many CRTCs, side by side, feed the panel's connectors.
    Crtcs {
        count: usize,
        other_cards: Vec<String>,
    },
}

/// Where a task is in a mode set.
#[derive(Default)]
struct Task {
    commit_since: Option<Moment>,
    is_in_our_panel: bool,
    /// The edge that it has made by the time at which this half of the commit returns.
    makes: Option<(bool, Moment)>,
}

pub struct VideoTracker {
    marks: Marks,
    /// The CRTCs that feed the panel's connectors. `None` if any does.
    pub route: Option<BTreeSet<String>>,
    running: BTreeSet<String>,
    is_on: bool,
    /// Video cannot have started before this.
    off_until: Moment,
    tasks: HashMap<u32, Task>,
    edges: Vec<(Edge, Span)>,
}

impl VideoTracker {
    pub fn new(marks: Marks, route: Option<BTreeSet<String>>, is_on: bool, start: Moment) -> Self {
        Self {
            marks,
            running: match &route {
                Some(route) if is_on => route.clone(),
                _ => BTreeSet::new(),
            },
            route,
            is_on,
            off_until: start,
            tasks: HashMap::new(),
            edges: Vec::new(),
        }
    }

    pub fn is_on(&self) -> bool {
        self.is_on
    }

    /// Whether a mode set may be under way.
    pub fn is_busy(&self) -> bool {
        !self.tasks.is_empty()
    }

    /// Returns the record's call, unless it is another panel's.
    pub fn take(&mut self, record: &Record) -> Option<Call> {
        let call = Call::of(record)?;
        let mut task = self.tasks.remove(&record.pid).unwrap_or_default();
        let mut is_ours = true;
        match call {
            Call::CommitBegins | Call::CommitTurns | Call::CommitEnds => {
                task.commit_since = (call != Call::CommitEnds).then_some(record.at);
                if let Some((is_on, since)) = task.makes.take() {
                    self.switch(is_on, since, record.at);
                }
            }
            Call::CrtcOn | Call::CrtcOff => self.crtc_call(call, record, &mut task),
            _ => is_ours = self.panel_call(call, record, &mut task),
        }
        if task.commit_since.is_some() || task.is_in_our_panel || task.makes.is_some() {
            self.tasks.insert(record.pid, task);
        }
        is_ours.then_some(call)
    }

    fn crtc_call(&mut self, call: Call, record: &Record, task: &mut Task) {
        // A driver also switches vblank outside a commit, as when it is loaded.
        let (Marks::Crtcs { count, other_cards }, Some(since)) = (&self.marks, task.commit_since)
        else {
            return;
        };
        let crtc = record.field("crtc").unwrap_or_default();
        if other_cards
            .iter()
            .any(|card| record.field("card") == Some(card))
        {
            return;
        }
        if call == Call::CrtcOff {
            if self.running.remove(crtc) || self.route.is_none() {
                task.makes = Some((false, since));
            }
        } else if self.route.as_ref().is_none_or(|route| route.contains(crtc)) {
            self.running.insert(crtc.into());
            if self.running.len() >= *count {
                task.makes = Some((true, since));
            }
        }
    }

    /// Returns whether the call is on our panel.
    fn panel_call(&mut self, call: Call, record: &Record, task: &mut Task) -> bool {
        let Marks::Panel { device, order } = &self.marks else {
            return false;
        };
        let is_entry = matches!(
            call,
            Call::Prepare | Call::Enable | Call::Disable | Call::Unprepare
        );
        let is_ours = if is_entry {
            task.is_in_our_panel = record.field("panel") == Some(device);
            task.is_in_our_panel
        } else {
            std::mem::take(&mut task.is_in_our_panel)
        };
        if !is_ours {
            return false;
        }
        let at = record.at;
        let earliest_start = self.off_until.max(task.commit_since.unwrap_or_default());
        match (call, *order) {
            (Call::Prepare, Some(Order::VideoFirst)) if task.commit_since.is_some() => {
                self.switch(true, earliest_start, at);
            }
            (Call::Prepared, Some(Order::PanelFirst)) => self.off_until = at,
            // With any driver, video runs from before the panel's enable until after its disable.
            (Call::Enable, _) => {
                self.settle(task, at);
                self.switch(true, earliest_start, at);
            }
            (Call::Disabled, _) => task.makes = Some((false, at)),
            (Call::Unprepare, Some(Order::PanelFirst)) => self.settle(task, at),
            (Call::Unprepared, Some(Order::VideoFirst)) if task.makes.is_some() => {
                task.makes = Some((false, at));
            }
            _ => {}
        }
        true
    }

    /// Whatever edge is under way has happened by now.
    fn settle(&mut self, task: &mut Task, now: Moment) {
        let mut pending: Vec<_> = self
            .tasks
            .values_mut()
            .filter_map(|it| it.makes.take())
            .collect();
        pending.extend(task.makes.take());
        for (is_on, since) in pending {
            self.switch(is_on, since, now);
        }
    }

    fn switch(&mut self, is_on: bool, before: Moment, after: Moment) {
        if is_on != self.is_on {
            self.is_on = is_on;
            self.off_until = before;
            let span = Span {
                before: before.min(after),
                after,
            };
            self.edges.push((Edge::new(Signal::Video, is_on), span));
        }
    }

    pub fn finish(mut self, end: Moment) -> Vec<(Edge, Span)> {
        self.settle(&mut Task::default(), end);
        self.edges
    }
}
