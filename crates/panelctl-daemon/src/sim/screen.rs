//! The simulated board's display controller, and the panel on its connector.

use super::console::SimConsole;
use panelctl_core::link::LinkKind;
use panelctl_core::moment::{Moment, Span, millis};
use panelctl_hw::display::{Job, JobError, Notice, Outcome, Running};
use std::time::Duration;

/// What goes wrong with one hardware call.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mishap {
    pub delay: Duration,
    pub reports_error: bool,
    pub has_no_effect: bool,
}

#[derive(Clone, Debug)]
pub struct SimPanel {
    pub kind: LinkKind,
    pub edid: Vec<u8>,
    /// From its supply to HPD.
    pub wakes_in: Duration,
}

impl SimPanel {
    pub fn new(kind: LinkKind, edid: Vec<u8>) -> Self {
        Self {
            kind,
            edid,
            wakes_in: millis(if kind == LinkKind::Edp { 80 } else { 0 }),
        }
    }
}

pub(super) struct Pending {
    pub job: Job,
    pub mishap: Mishap,
    /// The CRTC starts before a bridge does, so its first vblank can come before the panel's video.
    pub span: Span,
    /// When it takes effect, and when the call returns.
    pub times: [Moment; 2],
    pub outcome: Option<Result<Outcome, JobError>>,
}

pub struct Screen {
    /// `None` while it is unplugged.
    pub panel: Option<SimPanel>,
    pub running: Option<Running>,
    pub has_other_master: bool,
    pub console: Option<SimConsole>,
    pub is_link_bad: bool,
    /// The real clock over the one that was asked for; `None` for a driver with no vblank.
    pub clock_factor: Option<f64>,
    pub max_clock_khz: u32,
    /// Whether it has the HDR and VRR properties.
    pub is_capable: bool,
    pub notices: Vec<Notice>,
    /// How long a bridge sleeps in a commit before the video starts.
    pub bridge_delay: Duration,
    /// How long a panel driver sleeps in a commit after the video has started.
    pub panel_enable_delay: Duration,
    pub kernel_supply: panelctl_core::sequence::KernelSupply,
    pub fixed_modes: Vec<panelctl_core::timing::Mode>,
    pub(super) is_open: bool,
    pub(super) powered_at: Option<Moment>,
    pub kind: LinkKind,
    pub(super) started_at: Moment,
    pub(super) has_buffer: bool,
    pub(super) pending: Option<Pending>,
}

impl Screen {
    pub(super) fn new(panel: SimPanel) -> Self {
        Self {
            kind: panel.kind,
            is_capable: panel.kind == LinkKind::Edp,
            panel: Some(panel),
            running: None,
            has_other_master: false,
            console: None,
            is_link_bad: false,
            clock_factor: Some(1.0),
            max_clock_khz: u32::MAX,
            notices: Vec::new(),
            bridge_delay: Duration::ZERO,
            panel_enable_delay: Duration::ZERO,
            kernel_supply: Default::default(),
            fixed_modes: Vec::new(),
            is_open: false,
            powered_at: None,
            started_at: Moment::BOOT,
            has_buffer: false,
            pending: None,
        }
    }

    pub(super) fn set_open(&mut self, is_open: bool) {
        self.is_open = is_open;
        (self.has_buffer, self.pending) = (false, None);
        self.notices.clear();
    }

    /// A master has committed a picture of its own.
    pub fn cover_console(&mut self) {
        if let Some(console) = &mut self.console {
            (console.is_shown, console.is_blanked) = (false, false);
        }
    }

    pub(super) fn awake_at(&self) -> Option<Moment> {
        Some(self.powered_at? + self.panel.as_ref()?.wakes_in)
    }

    pub(super) fn next_event(&self) -> Option<Moment> {
        self.pending
            .as_ref()
            .map(|pending| pending.times[usize::from(pending.outcome.is_some())])
    }
}
