//! The video's edges, whoever made them, and who holds the screen.

use crate::panel::state::PanelState;
use crate::panel::state::screen::Screen;
use crate::panel::state::sequencer::CONSOLE;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::Signal;
use panelctl_core::text::Text;
use panelctl_hw::display::{Depth, Running};

pub fn set_screen(panel: &mut PanelState, screen: Screen) {
    let old = std::mem::replace(&mut panel.video.screen, screen);
    if old.video_owner() == screen.video_owner() && old != Screen::Blanked {
        return;
    }
    let application = match screen {
        Screen::Free => None,
        Screen::Supervised { .. } => panel.video.program().cloned(),
        Screen::Followed | Screen::InDoubt => Some(Text::new("another program")),
        Screen::Blanked => Some(Text::new(CONSOLE)),
    };
    match &application {
        Some(_) if screen == Screen::InDoubt => {}
        Some(program) => log::info!("{}: {program} has taken the screen", panel.name()),
        None => log::info!("{}: the screen is free again", panel.name()),
    }
    panel.sequencer.labels.application = application;
    panel
        .sequencer
        .monitor
        .set_video_owner(screen.video_owner());
    // Another program may have changed anything on the card.
    panel.video.card.prepared = None;
    panel.video.card.console.cover();
    // Between two programs under `panelctl run`, the picture of the first stays.
    panel.video.card.needs_picture = screen == Screen::Free && panel.video.sessions.is_empty();
}

pub fn end_blank(panel: &mut PanelState) {
    if panel.video.screen == Screen::Blanked {
        set_screen(panel, Screen::Free);
        // The console may have started its video since the card was last read.
        panel.video.read_back_soon(Depth::Glance);
    }
}

/// A call has started the video in `span`, and returned. A bridge passes the video on after its
/// configured delay, which does not count if the call was over sooner.
pub fn committed(panel: &mut PanelState, running: Running, mut span: Span, returned_at: Moment) {
    let video = panel.sequencer.monitor.graph().connection(&Signal::Video);
    let delayed = span.before + video.map(|it| it.lead).unwrap_or_default();
    if delayed <= returned_at {
        span = Span {
            before: delayed,
            after: span.after.max(delayed),
        };
    }
    started(panel, running, span);
    panel
        .sequencer
        .monitor
        .count_minima_from(&Signal::Video, returned_at);
    // A supply that the kernel owns has come on with the video.
    if !panel.sequencer.has(&Signal::Supply) {
        panel.count_power_cycle();
    }
}

fn started(panel: &mut PanelState, running: Running, span: Span) {
    panel.video.scanout.set(Some(running));
    panel.sequencer.labels.mode = Some(running.mode);
    panel.sequencer.observe(&Signal::Video.rise(), span);
}

pub fn stopped(panel: &mut PanelState, span: Span) {
    panel.video.scanout.set(None);
    panel.sequencer.observe(&Signal::Video.fall(), span);
}

/// Someone else has stopped or retimed the video. A readback will tell which.
pub fn interrupted(panel: &mut PanelState, at: Moment) {
    panel.video.scanout.interrupted_at.get_or_insert(at);
    panel.sequencer.monitor.invalidate(&Signal::Video);
}

/// Records the edges that another program has made `since` the readback before.
pub fn follow(panel: &mut PanelState, running: Option<Running>, since: Span) {
    let scanout = &mut panel.video.scanout;
    let interrupted_at = scanout.interruption_being_read.take();
    let span = Span {
        before: interrupted_at.unwrap_or(since.before),
        ..since
    };
    let was_on = panel.sequencer.may_be_on(&Signal::Video);
    let is_same = running.map(|it| it.mode) == scanout.mode();
    if was_on == running.is_some() && is_same && interrupted_at.is_none() {
        scanout.running = running;
        return;
    }
    let card = &mut panel.video.card;
    if panel.video.screen == Screen::Free && card.console.reading.is_some() {
        // The name stays until paneld's next start, since some intervals end only at its own edges.
        panel.sequencer.labels.application = Some(Text::new(CONSOLE));
        // A blank also darkens the backlight devices, until the next preparation.
        card.prepared = None;
    }
    if was_on {
        // The light must not outlast the old video, even if good video has followed it.
        panel.sequencer.monitor.restart_above(&Signal::Video);
        stopped(panel, span);
    }
    let Some(running) = running else { return };
    started(panel, running, span);
    if panel.sequencer.has(&Signal::Supply) && !panel.sequencer.may_be_on(&Signal::Supply) {
        log::warn!("something sends video into an unpowered panel");
        panel
            .sequencer
            .recorder
            .note_fault("video was sent into the unpowered panel");
    }
}

/// Nothing may rest on the running video.
pub fn mark_unfit(panel: &mut PanelState, why: String) {
    panel.sequencer.monitor.invalidate(&Signal::Video);
    panel.video.scanout.objection = Some(why);
}

/// Checks the running video against the profile. With `afresh`, video that was unfit gets a new chance.
pub fn judge(panel: &mut PanelState, afresh: bool, now: Moment) {
    let Some(mode) = panel.video.scanout.mode() else {
        return;
    };
    // A panel that was found lit is judged once it has a profile, or has been refused one.
    let identity = &panel.identity;
    if (identity.awaits_selection() || identity.is_choice_due()) && !panel.is_running() {
        return;
    }
    let objection = match panel.identity.resolved() {
        _ if panel.video.connector().is_some_and(|it| it.is_link_bad) => {
            Some("the link has gone bad".into())
        }
        Some(resolved) => resolved
            .objection(&mode)
            .map(|why| format!("{mode} is outside the windows: {why}")),
        None => Some("the panel is not identified".into()),
    };
    if let Some(why) = objection {
        if panel.video.scanout.objection.is_none() {
            log::warn!("{}: {why}", panel.name());
        }
        return mark_unfit(panel, why);
    }
    // paneld restarts its own video. Another program's counts as new, so the light gets a new delay.
    let scanout = &mut panel.video.scanout;
    let is_current = scanout.interrupted_at.is_none() && scanout.interruption_being_read.is_none();
    if afresh
        && is_current
        && panel.video.screen.is_followed()
        && !panel.sequencer.may_be_on(&Signal::Light)
    {
        scanout.objection = None;
        scanout.has_changed = true;
        panel.sequencer.monitor.assume(&Signal::Video.rise(), now);
    }
}
