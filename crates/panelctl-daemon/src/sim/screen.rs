//! The simulated board's display controller, and the panel on its connector.

use super::{Mishap, Sim, World};
use panelctl_core::link::LinkKind;
use panelctl_core::moment::{Moment, Span, millis};
use panelctl_core::policy::clock_check::Vblank;
use panelctl_core::text::Text;
use panelctl_hw::DeviceError;
use panelctl_hw::display::{
    Connector, Depth, Display, Job, JobError, Notice, Outcome, Readback, Running,
};
use std::{io, time::Duration};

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

struct Pending {
    job: Job,
    mishap: Mishap,
    /// The CRTC starts before a bridge does, so its first vblank can come before the panel's video.
    span: Span,
    /// When it takes effect, and when the call returns.
    times: [Moment; 2],
    outcome: Option<Result<Outcome, JobError>>,
}

pub struct Screen {
    /// `None` while it is unplugged.
    pub panel: Option<SimPanel>,
    pub running: Option<Running>,
    pub has_other_master: bool,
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
    started_at: Moment,
    has_buffer: bool,
    pending: Option<Pending>,
}

impl Screen {
    pub(super) fn new(panel: SimPanel) -> Self {
        Self {
            kind: panel.kind,
            is_capable: panel.kind == LinkKind::Edp,
            panel: Some(panel),
            running: None,
            has_other_master: false,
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

    pub(super) fn awake_at(&self) -> Option<Moment> {
        Some(self.powered_at? + self.panel.as_ref()?.wakes_in)
    }

    pub(super) fn next_event(&self) -> Option<Moment> {
        self.pending
            .as_ref()
            .map(|pending| pending.times[usize::from(pending.outcome.is_some())])
    }
}

impl World {
    /// Starts, retimes or stops the video. As on real boards, a mode set switches the backlight device on.
    pub fn set_video(&mut self, running: Option<Running>) {
        self.screen.running = None;
        self.observe();
        (self.screen.running, self.screen.started_at) = (running, self.now);
        if running.is_some() {
            (self.files.bl_power, self.screen.is_link_bad) = (0, false);
        }
        self.observe();
    }

    #[cfg(test)]
    pub fn has_call_under_way(&self) -> bool {
        self.screen.pending.is_some()
    }

    pub(super) fn work_on_job(&mut self) {
        let Some(mut pending) = self
            .screen
            .pending
            .take_if(|it| it.times[usize::from(it.outcome.is_some())] <= self.now)
        else {
            return;
        };
        if let Some(outcome) = pending.outcome.take() {
            return self.screen.notices.push(Notice::Done(outcome));
        }
        let (job, span, returned_at) = (pending.job, pending.span, pending.times[1]);
        let outcome =
            (!pending.mishap.has_no_effect).then(|| self.carry_out(job, span, returned_at));
        let failure = || {
            Err(DeviceError::new("use", "the card", io::Error::from_raw_os_error(libc::EIO)).into())
        };
        pending.outcome = Some(
            outcome
                .filter(|_| !pending.mishap.reports_error)
                .unwrap_or_else(failure),
        );
        self.screen.pending = Some(pending);
    }

    fn carry_out(
        &mut self,
        job: Job,
        span: Span,
        returned_at: Moment,
    ) -> Result<Outcome, JobError> {
        self.require("card")
            .map_err(|cause| DeviceError::new("use", "the card", cause))?;
        let (screen, rejected) = (&mut self.screen, || {
            Err(JobError::Rejected(io::Error::from_raw_os_error(
                libc::EINVAL,
            )))
        });
        match job {
            Job::Readback(depth) => return Ok(Outcome::ReadBack(self.readback(depth))),
            Job::ReadVblank => return Ok(Outcome::Vblank(self.vblank())),
            Job::Draw(_) => return Ok(Outcome::Prepared),
            _ if screen.has_other_master => return Err(JobError::OtherMaster),
            Job::Prepare(signal) | Job::Start(signal)
                if signal.mode.clock_khz > screen.max_clock_khz =>
            {
                return rejected();
            }
            Job::Prepare(_) => return Ok(Outcome::Prepared),
            Job::Start(signal) => self.set_video(Some(signal.running())),
            Job::Stop => self.set_video(None),
            // As with real drivers, going between SDR and HDR takes a mode set.
            Job::Refresh(signal) => match screen.running {
                Some(old)
                    if old.mode == *signal.mode
                        && old.hdr_peak_nits.is_some() == signal.hdr.is_some() =>
                {
                    screen.running = Some(signal.running());
                }
                _ => return rejected(),
            },
        }
        Ok(Outcome::Committed {
            span,
            returned_at,
            is_watched: self.is_watched(),
        })
    }

    fn is_watched(&self) -> bool {
        self.screen.running.is_some() && self.screen.clock_factor.is_some()
    }

    fn readback(&self, depth: Depth) -> Readback {
        let screen = &self.screen;
        // A kernel that owns the supply switches it on to ask.
        let needs_power = screen.kind == LinkKind::Edp && self.config.supply.switch.is_some();
        let panel = screen
            .panel
            .as_ref()
            .filter(|_| !needs_power || screen.awake_at().is_some_and(|at| at <= self.now));
        let connector = Connector {
            name: Text::new(&format!("{}-1", screen.kind)),
            card: Text::new("simulated"),
            kind: screen.kind,
            parts: self.config.connector.0.len().max(1) as u32,
            is_connected: panel.is_some(),
            edid: panel.map(|panel| panel.edid.clone()).unwrap_or_default(),
            compatible: Vec::new(),
            kernel_supply: screen.kernel_supply,
            fixed_modes: screen.fixed_modes.clone(),
            kernel_modes: Vec::new(),
            is_link_bad: screen.is_link_bad,
            can_vrr: screen.is_capable,
            can_hdr: screen.is_capable,
        };
        let has_other_master = (depth > Depth::Glance).then_some(screen.has_other_master);
        Readback {
            connector,
            running: screen.running,
            has_picture: true,
            has_other_master,
            is_watched: self.is_watched(),
        }
    }

    fn vblank(&self) -> Option<Vblank> {
        let frame = self
            .screen
            .running?
            .mode
            .frame_time()
            .div_f64(self.screen.clock_factor?);
        let count = self
            .now
            .since(self.screen.started_at)
            .div_duration_f64(frame)
            .floor();
        Some(Vblank {
            count: count as u64,
            at: self.screen.started_at + frame.mul_f64(count),
        })
    }
}

pub(super) struct SimDisplay(pub Sim);

impl Drop for SimDisplay {
    fn drop(&mut self) {
        self.0.0.borrow_mut().screen.set_open(false);
    }
}

impl Display for SimDisplay {
    fn submit(&mut self, job: Job) {
        let mut world = self.0.0.borrow_mut();
        let (name, mut time) = match job {
            Job::Readback(Depth::Probe) => ("probe", millis(8)),
            Job::Readback(_) | Job::ReadVblank => ("survey", millis(1)),
            Job::Draw(_) | Job::Prepare(_) => ("prepare", millis(2)),
            Job::Start(_) | Job::Refresh(_) => ("commit", millis(4)),
            Job::Stop => ("stop", millis(4)),
        };
        // Whichever job first needs the buffer pays for it.
        if matches!(name, "prepare" | "commit")
            && !std::mem::replace(&mut world.screen.has_buffer, true)
        {
            time += millis(120);
        }
        let (mishap, began) = ((world.mishap)(name), world.now);
        time += mishap.delay;
        let (mut start, mut end) = (began, began + time);
        if let Job::Start(_) = job {
            start = start + world.screen.bridge_delay;
            end = end + world.screen.bridge_delay + world.screen.panel_enable_delay;
        }
        world.screen.pending = Some(Pending {
            job,
            mishap,
            span: Span {
                before: began,
                after: began + time,
            },
            times: [start + time / 2, end],
            outcome: None,
        });
    }

    fn notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.0.0.borrow_mut().screen.notices)
    }
}
