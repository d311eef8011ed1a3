//! The messages to and from the supervisor of `panelctl run`.

use super::scanout;
use crate::panel::state::PanelState;
use crate::panel::state::screen::Screen;
use crate::panel::state::session::{FrameBufferUse, Sent, Session};
use crate::panel::{console, report};
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Edge, Signal};
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_hw::display::{Depth, Running};
use panelctl_protocol::attach::{Order, ToDaemon, ToSupervisor};

pub fn attach(panel: &mut PanelState, program: Text) {
    panel.video.session = Some(Session {
        program,
        ..Session::default()
    });
}

pub fn detach(panel: &mut PanelState, now: Moment) {
    release(panel, now);
    panel.video.session = None;
    panel.video.read_back_soon(Depth::Owner);
}

/// A message waits for [`hear`], since the card's notices from before it have to come first.
pub fn receive(panel: &mut PanelState, message: ToDaemon) {
    match (&mut panel.video.session, message) {
        (Some(session), ToDaemon::Ping) => session.outbox.push(ToSupervisor::Pong),
        (Some(session), message) => session.inbox.push_back(message),
        (None, _) => {}
    }
}

pub fn hear(panel: &mut PanelState, now: Moment) {
    while let Some(message) = panel
        .video
        .session
        .as_mut()
        .and_then(|it| it.inbox.pop_front())
    {
        match message {
            ToDaemon::Want { mode, restart } => want(panel, mode, restart),
            ToDaemon::Released => release(panel, now),
            ToDaemon::Done { error } => done(panel, error, now),
            ToDaemon::Console { is_blanked } => {
                if let Some(session) = &mut panel.video.session {
                    let told = None;
                    session.frame_buffer = Some(FrameBufferUse { is_blanked, told });
                }
            }
            ToDaemon::Ping => {}
        }
    }
    if panel
        .video
        .order_under_way()
        .is_some_and(|sent| sent.expires_at() <= now)
    {
        log::warn!(
            "{}: `panelctl run` does not answer, so its program is only followed",
            panel.name()
        );
        release(panel, now);
    }
}

pub fn tell(panel: &mut PanelState) {
    // The program starts with the first message, and has to find the card without a master.
    if panel.video.session.is_none() || console::is_letting_go(panel) {
        return;
    }
    let constraints = report::constraints(panel);
    let pause = report::pause(panel);
    let console = console::video(panel);
    if let Some(session) = &mut panel.video.session {
        session.tell(constraints, pause);
        session.tell_console(console);
    }
}

pub fn order(panel: &mut PanelState, order: Order, now: Moment) {
    let mode = panel.video.screen.wanted_mode();
    if let Some(session) = &mut panel.video.session {
        session.sent = Some(Sent {
            order,
            at: now,
            mode,
        });
        session.outbox.push(ToSupervisor::Order(order));
        panel.sequencer.monitor.expect(&edge_of(order), now);
    }
}

fn edge_of(order: Order) -> Edge {
    Edge::new(Signal::Video, order == Order::Start)
}

fn want(panel: &mut PanelState, mode: Option<Mode>, restart: bool) {
    let coming = match panel.video.order_under_way() {
        Some(sent) if sent.order == Order::Start => sent.mode,
        _ => panel.video.scanout.mode(),
    };
    if mode.is_some() && (restart || mode != coming) {
        panel.sequencer.monitor.restart(&Signal::Video);
    }
    scanout::set_screen(panel, Screen::Supervised { mode });
}

/// The program holds the screen no longer, or no longer takes orders.
pub fn release(panel: &mut PanelState, now: Moment) {
    if panel
        .video
        .session
        .as_mut()
        .and_then(|it| it.sent.take())
        .is_some()
    {
        // The order may or may not have been carried out.
        panel.sequencer.monitor.cancel(&Signal::Video);
        scanout::interrupted(panel, now);
        panel.video.read_back_soon(Depth::Glance);
    }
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
    let Some(session) = &mut panel.video.session else {
        return;
    };
    let Some(sent) = session.sent.take() else {
        return;
    };
    let span = Span {
        before: sent.at,
        after: now,
    };
    match (error, sent.order, sent.mode) {
        (Some(error), order, _) => {
            let edge = edge_of(order);
            let failure =
                Failure::device(format!("{edge} failed for {}: {error}", session.program));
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
