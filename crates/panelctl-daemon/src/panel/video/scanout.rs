//! What the CRTC is sending, and the edges that a new reading of it implies.

use crate::panel::power::Sequencer;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Level, Signal};
use panelctl_hw::display::Running;

#[derive(Default)]
pub struct Scanout {
    running: Option<Running>,
    /// What is wrong with the running video.
    objection: Option<String>,
    /// When someone else changed the video: as yet unsurveyed, and under readback.
    interrupted_at: Option<Moment>,
    interruption_being_read: Option<Moment>,
    has_changed: bool,
}

impl Scanout {
    pub fn running(&self) -> Option<Running> {
        self.running
    }

    pub fn objection(&self) -> Option<&str> {
        self.objection.as_deref()
    }

    /// Whether video has started or stopped since the last call.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    /// A call has started the video in `span`, and returned. A bridge passes the video on after its
    /// configured delay, which does not count if the call was over sooner.
    pub fn committed(
        &mut self,
        running: Running,
        mut span: Span,
        returned_at: Moment,
        power: &mut Sequencer,
    ) {
        let video = power.monitor().graph().connection(&Signal::Video);
        let delayed = span.before + video.map(|it| it.lead).unwrap_or_default();
        if delayed <= returned_at {
            span = Span {
                before: delayed,
                after: span.after.max(delayed),
            };
        }
        self.started(running, span, power);
        power
            .monitor_mut()
            .count_minima_from(&Signal::Video, returned_at);
    }

    fn started(&mut self, running: Running, span: Span, power: &mut Sequencer) {
        self.set(Some(running));
        power.labels.mode = Some(running.mode);
        power.observe(&Signal::Video.rise(), span);
    }

    pub fn stopped(&mut self, span: Span, power: &mut Sequencer) {
        self.set(None);
        power.observe(&Signal::Video.fall(), span);
    }

    /// For video whose start nobody saw, and for new properties on the running mode.
    pub fn set(&mut self, running: Option<Running>) {
        self.has_changed |= running.map(|it| it.mode) != self.running.map(|it| it.mode);
        (self.running, self.objection) = (running, None);
    }

    /// Someone else has stopped or retimed the video. A readback will tell which.
    pub fn interrupted(&mut self, at: Moment, power: &mut Sequencer) {
        self.interrupted_at.get_or_insert(at);
        power.monitor_mut().invalidate(&Signal::Video);
    }

    pub fn readback_started(&mut self) {
        self.interruption_being_read = self.interruption_being_read.or(self.interrupted_at);
        self.interrupted_at = None;
    }

    /// Whether the readback under way may be out of date already, so that another will follow.
    pub fn is_readback_stale(&self) -> bool {
        self.interrupted_at.is_some()
    }

    /// Records the edges that another program has made since the readback before.
    pub fn follow(&mut self, running: Option<Running>, since: Span, power: &mut Sequencer) {
        let interrupted_at = self.interruption_being_read.take();
        let span = Span {
            before: interrupted_at.unwrap_or(since.before),
            ..since
        };
        let was_on = power.level(&Signal::Video) != Level::Off;
        let is_same = running.map(|it| it.mode) == self.running.map(|it| it.mode);
        if was_on == running.is_some() && is_same && interrupted_at.is_none() {
            self.running = running;
            return;
        }
        if was_on {
            // The light must not outlast the old video, even if good video has followed it.
            power.monitor_mut().restart_above(&Signal::Video);
            self.stopped(span, power);
        }
        let Some(running) = running else { return };
        self.started(running, span, power);
        if power.has(&Signal::Supply) && power.level(&Signal::Supply) == Level::Off {
            log::warn!("something sends video into an unpowered panel");
            power.note_fault("video was sent into the unpowered panel");
        }
    }

    /// Nothing may rest on the running video. Returns whether that is news.
    pub fn mark_unfit(&mut self, why: String, power: &mut Sequencer) -> bool {
        power.monitor_mut().invalidate(&Signal::Video);
        self.objection.replace(why).is_none()
    }

    /// Another program's video that was unfit gets a new chance, and the light a new delay.
    pub fn withdraw_objection(&mut self, now: Moment, power: &mut Sequencer) {
        let is_current = self
            .interrupted_at
            .or(self.interruption_being_read)
            .is_none();
        if is_current && power.follows_video() && power.level(&Signal::Light) == Level::Off {
            (self.objection, self.has_changed) = (None, true);
            power.monitor_mut().assume(&Signal::Video.rise(), now);
        }
    }
}
