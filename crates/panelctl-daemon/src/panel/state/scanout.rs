//! What the CRTC is sending, as far as it is known.

use panelctl_core::moment::Moment;
use panelctl_core::timing::Mode;
use panelctl_hw::display::Running;

#[derive(Default)]
pub struct Scanout {
    pub running: Option<Running>,
    /// What is wrong with the running video.
    pub objection: Option<String>,
    /// When another program changed the video. The next readback will tell how.
    pub interrupted_at: Option<Moment>,
    /// The same, for a change that came before the readback under way began.
    pub interruption_being_read: Option<Moment>,
    /// The video has started, stopped or been retimed, so its clock has to be checked again.
    pub has_changed: bool,
}

impl Scanout {
    pub fn mode(&self) -> Option<Mode> {
        self.running.map(|it| it.mode)
    }

    pub fn set(&mut self, running: Option<Running>) {
        self.has_changed |= running.map(|it| it.mode) != self.mode();
        self.running = running;
        self.objection = None;
    }

    pub fn readback_started(&mut self) {
        let interrupted_at = self.interrupted_at.take();
        self.interruption_being_read = self.interruption_being_read.or(interrupted_at);
    }
}
