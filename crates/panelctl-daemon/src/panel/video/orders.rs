//! Acts on what the supervisor of `panelctl run` reports.

use super::{Video, VideoEvent};
use crate::panel::alarm::Alarm;
use crate::panel::power::Sequencer;
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Edge, Signal};
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_hw::display::{Depth, Running};
use panelctl_protocol::attach::{Order, ToDaemon};

pub fn hear_supervisor(video: &mut Video, power: &mut Sequencer, alarm: &Alarm) -> Vec<VideoEvent> {
    let mut events = Vec::new();
    while let Some(message) = video.session_mut().and_then(|it| it.next_message()) {
        match message {
            ToDaemon::Want { mode, restart } => want(video, mode, restart, power),
            ToDaemon::Released => release(video, power, alarm.now()),
            ToDaemon::Done { error } => events.extend(done(video, error, power, alarm.now())),
            ToDaemon::Ping => {}
        }
    }
    let sent = video.session_mut().and_then(|it| it.sent());
    if sent.is_some_and(|sent| alarm.is_due(sent.expires_at())) {
        log::warn!(
            "{}: `panelctl run` does not answer, so its program is only followed",
            video.panel
        );
        release(video, power, alarm.now());
    }
    events
}

fn want(video: &mut Video, mode: Option<Mode>, restart: bool, power: &mut Sequencer) {
    let running = video.scanout.running().map(|it| it.mode);
    let Some(session) = video.session_mut() else {
        return;
    };
    let starting = session.sent().filter(|it| it.order == Order::Start);
    let coming = starting.map_or(running, |it| it.mode);
    session.want(mode);
    video.screen.is_assumed = false;
    if mode.is_some() && (restart || mode != coming) {
        power.monitor_mut().restart(&Signal::Video);
    }
    video.update_owner(power);
}

/// Until a readback shows otherwise, some other program is taken to hold the screen.
pub fn release(video: &mut Video, power: &mut Sequencer, now: Moment) {
    let Some(session) = video.session_mut() else {
        return;
    };
    let (held, sent) = (session.wanted().is_some(), session.take_sent());
    session.release();
    if sent.is_some() {
        // The order may or may not have been carried out.
        power.monitor_mut().cancel(&Signal::Video);
        video.scanout.interrupted(now, power);
        video.read_back_soon(Depth::Glance);
    }
    if held && video.card.display.is_some() {
        (video.screen.has_other_master, video.screen.is_assumed) = (true, true);
        video.readbacks.visited(now);
    }
    video.update_owner(power);
}

fn done(
    video: &mut Video,
    error: Option<Text>,
    power: &mut Sequencer,
    now: Moment,
) -> Option<VideoEvent> {
    let session = video.session_mut()?;
    let (sent, program) = (session.take_sent()?, session.program().clone());
    let span = Span {
        before: sent.at,
        after: now,
    };
    video.read_back_soon(Depth::Glance);
    video.card.is_order_unverified = true;
    if let Some(error) = error {
        let edge = Edge::new(Signal::Video, sent.order == Order::Start);
        let failure = Failure::device(format!("{edge} failed for {program}: {error}"));
        power.edge_failed(
            &edge,
            failure.hint("see the log of `panelctl run`, and dmesg"),
            now,
        );
        return None;
    }
    let Some(mode) = sent.mode.filter(|_| sent.order == Order::Start) else {
        video.scanout.stopped(span, power);
        return None;
    };
    let running = Running {
        mode,
        hdr_peak_nits: None,
        vrr: false,
    };
    video.scanout.committed(running, span, span.after, power);
    Some(VideoEvent::Started)
}
