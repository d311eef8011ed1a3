//! The messages to and from the supervisors of `panelctl run`.

use super::scanout;
use crate::panel::state::PanelState;
use crate::panel::state::screen::Screen;
use crate::panel::state::session::{Claim, FrameBufferUse, Sent, Session, SessionId};
use crate::panel::{console, goal, report};
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, Span, millis};
use panelctl_core::sequence::{Edge, Level, Signal, Target};
use panelctl_core::text::Text;
use panelctl_hw::display::{Depth, Running};
use panelctl_protocol::attach::{Order, ToDaemon, ToSupervisor};
use std::time::Duration;

/// The time that a program gets to open the card before paneld's own video is due.
const TIME_TO_OPEN: Duration = millis(1000);
/// A supervisor waits 3 s for its first message, and then starts its program unguarded.
const LONGEST_SILENCE: Duration = millis(2500);

pub fn attach(panel: &mut PanelState, id: SessionId, program: Text, now: Moment) {
    panel.video.sessions.all.push(Session {
        id,
        program,
        tell_by: Some(now + LONGEST_SILENCE),
        ..Session::default()
    });
    // Later it could fall on the moment at which the program opens the card.
    panel.video.readbacks.hasten_owner();
}

pub fn detach(panel: &mut PanelState, id: SessionId, now: Moment) {
    release(panel, id, now);
    let has_own_picture = !panel.config().shows_console();
    let video = &mut panel.video;
    video.sessions.all.retain(|it| it.id != id);
    video.sessions.inbox.retain(|(sender, _)| *sender != id);
    video.card.needs_picture |=
        has_own_picture && video.screen == Screen::Free && video.sessions.is_empty();
    // Another program may be opening the card, and one that never had the screen has changed nothing.
    if video.sessions.is_empty() || video.screen.is_followed() {
        video.read_back_soon(Depth::Owner);
    }
}

/// A message waits for [`hear`], since the card's notices from before it have to come first.
pub fn receive(panel: &mut PanelState, id: SessionId, message: ToDaemon) {
    let sessions = &mut panel.video.sessions;
    match message {
        ToDaemon::Ping => sessions.send(id, ToSupervisor::Pong),
        message => sessions.inbox.push_back((id, message)),
    }
}

pub fn hear(panel: &mut PanelState, now: Moment) {
    while let Some((id, message)) = panel.video.sessions.inbox.pop_front() {
        match message {
            ToDaemon::Want { mode, restart } => {
                claim(panel, Claim { session: id, mode }, restart, now)
            }
            ToDaemon::Released => release(panel, id, now),
            ToDaemon::Done { error } if panel.video.sessions.holder() == Some(id) => {
                done(panel, error, now)
            }
            ToDaemon::Done { .. } | ToDaemon::Ping => {}
            ToDaemon::Console { is_blanked } => {
                // The frame buffer has one state, which the last call of any program sets.
                let sessions = panel.video.sessions.all.iter_mut();
                for usage in sessions.filter_map(|it| it.frame_buffer.as_mut()) {
                    usage.is_blanked &= is_blanked;
                }
                if let Some(session) = panel.video.sessions.get_mut(id) {
                    let told = None;
                    session.frame_buffer = Some(FrameBufferUse { is_blanked, told });
                }
            }
        }
    }
    let order = panel.video.order_under_way();
    if order.is_some_and(|sent| sent.expires_at() <= now) {
        log::warn!(
            "{}: `panelctl run` does not answer, so its program is only followed",
            panel.name()
        );
        release_all(panel, now);
    }
}

/// Whether paneld is DRM master for a job, or soon will be.
fn needs_master(panel: &PanelState, now: Moment) -> bool {
    let video = &panel.video;
    let starts_own_video = video.screen == Screen::Free
        && goal::target(panel) == Target::Lit
        && panel.sequencer.level(&Signal::Supply) == Level::On
        && panel.sequencer.level(&Signal::Video) == Level::Off
        && panel.next.video_at.is_none_or(|at| at < now + TIME_TO_OPEN);
    !video.screen.is_supervised() && (video.is_busy() || starts_own_video)
}

pub fn tell(panel: &mut PanelState, now: Moment) {
    // The program starts with the first message, and is master only if the card has none as it opens it.
    if panel.video.sessions.is_empty() || console::is_letting_go(panel) {
        return;
    }
    let may_start = !needs_master(panel, now);
    let constraints = report::constraints(panel);
    let pause = report::pause(panel);
    let console = console::video(panel);
    for session in &mut panel.video.sessions.all {
        if may_start || session.tell_by.is_none_or(|at| at <= now) {
            session.tell_by = None;
            session.tell(constraints.clone(), pause.clone());
            session.tell_console(console);
        }
    }
}

pub fn order(panel: &mut PanelState, order: Order, now: Moment) {
    let mode = panel.video.screen.wanted_mode();
    let sessions = &mut panel.video.sessions;
    if let Some(holder) = sessions.holder() {
        sessions.sent = Some(Sent {
            order,
            at: now,
            mode,
        });
        sessions.send(holder, ToSupervisor::Order(order));
        panel.sequencer.monitor.expect(&edge_of(order), now);
    }
}

fn edge_of(order: Order) -> Edge {
    Edge::new(Signal::Video, order == Order::Start)
}

fn claim(panel: &mut PanelState, claim: Claim, restart: bool, now: Moment) {
    let sessions = &mut panel.video.sessions;
    let holder = sessions.holder();
    sessions.claims.retain(|it| it.session != claim.session);
    sessions.claims.push(claim);
    if let Some(displaced) = holder.filter(|it| *it != claim.session) {
        // Any message makes its supervisor look whether it is still master.
        sessions.send(displaced, ToSupervisor::Pong);
        abandon_order(panel, now);
    }
    serve(panel, claim, restart);
}

fn serve(panel: &mut PanelState, Claim { mode, .. }: Claim, restart: bool) {
    let coming = match panel.video.order_under_way() {
        Some(sent) if sent.order == Order::Start => sent.mode,
        _ => panel.video.scanout.mode(),
    };
    if mode.is_some() && (restart || mode != coming) {
        panel.sequencer.monitor.restart(&Signal::Video);
    }
    scanout::set_screen(panel, Screen::Supervised { mode });
    panel.sequencer.labels.application = panel.video.program().cloned();
}

/// The order may or may not have been carried out.
fn abandon_order(panel: &mut PanelState, now: Moment) {
    if panel.video.sessions.sent.take().is_some() {
        panel.sequencer.monitor.cancel(&Signal::Video);
        scanout::interrupted(panel, now);
        panel.video.read_back_soon(Depth::Glance);
    }
}

/// The program holds the screen no longer, if it did.
fn release(panel: &mut PanelState, id: SessionId, now: Moment) {
    let sessions = &mut panel.video.sessions;
    let was_holder = sessions.holder() == Some(id);
    sessions.claims.retain(|it| it.session != id);
    if !was_holder {
        return;
    }
    match sessions.claims.last().copied() {
        Some(earlier) => {
            abandon_order(panel, now);
            serve(panel, earlier, false);
        }
        None => release_all(panel, now),
    }
}

/// No program takes orders any more.
pub fn release_all(panel: &mut PanelState, now: Moment) {
    panel.video.sessions.claims.clear();
    abandon_order(panel, now);
    if !panel.video.screen.is_supervised() {
        return;
    }
    if panel.video.card.is_open {
        panel.video.readbacks.visited(now);
        scanout::set_screen(panel, Screen::InDoubt);
    } else {
        scanout::set_screen(panel, Screen::Free);
    }
}

fn done(panel: &mut PanelState, error: Option<Text>, now: Moment) {
    let Some(sent) = panel.video.sessions.sent.take() else {
        return;
    };
    let span = Span {
        before: sent.at,
        after: now,
    };
    match (error, sent.order, sent.mode) {
        (Some(error), order, _) => {
            let edge = edge_of(order);
            let program = panel.video.program().cloned().unwrap_or_default();
            let failure = Failure::device(format!("{edge} failed for {program}: {error}"));
            panel.sequencer.edge_failed(
                &edge,
                failure.hint("see the log of `panelctl run`, and dmesg"),
                now,
            );
        }
        (None, Order::Start, Some(mode)) => {
            let running = Running {
                mode,
                hdr_peak_nits: None,
                vrr: false,
            };
            scanout::committed(panel, running, span, now);
        }
        (None, Order::Start, None) | (None, Order::Stop, _) => scanout::stopped(panel, span),
    }
    panel.video.read_back_soon(Depth::Glance);
    panel.video.card.is_order_unverified = true;
}
