//! The card's work between edges: readbacks, test commits for requests, and preparing the next video.

use super::readiness::{may_approach, may_be_slow, undrawn_picture};
use super::wakeup::Wakeup;
use crate::panel::action::{Action, Call, Change};
use crate::panel::request::Request;
use crate::panel::state::screen::Screen;
use crate::panel::state::video::Purpose;
use crate::panel::state::{PanelState, Phase};
use crate::panel::{answer, console, goal};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::millis;
use panelctl_core::ratings::Hdr;
use panelctl_core::sequence::{Level, Signal};
use panelctl_hw::display::{Depth, Job, Signal as VideoSignal};
use std::time::Duration;

/// A CRTC that is off, or has no vblank, cannot send an event.
const POLL_PERIOD: Duration = millis(25);

/// It goes before the edges, so that the console is kept away before the video stops, and shown
/// before the light comes on.
pub fn gate_console(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    let access = console::access(panel)?;
    let console = &panel.video.card.console;
    let is_due =
        console.access != Some(access) || console.retry_at.is_some_and(|at| wakeup.wait_for(at));
    // Light that has lost its video must not wait, and a readback may show that it has.
    let is_known = !panel.video.is_occupied() && panel.video.scanout.interrupted_at.is_none();
    let may_start = is_known && may_be_slow(panel, wakeup.now);
    (is_due && may_start).then_some(Call::Submit(Job::SetConsole(access), Purpose::Plain).into())
}

pub fn tend(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    let video = &panel.video;
    let now = wakeup.now;
    if video.is_occupied() {
        return None;
    }
    // Close to a deadline the card is read only if an edge waits for that.
    let may_read = panel.urgent_until(now).is_none()
        || video.card.is_order_unverified
        || video.is_finding_owner();
    if may_read && let Some(call) = read_back(panel, wakeup) {
        return Some(call.into());
    }
    if may_be_slow(panel, now)
        && let Some(action) = test_request(panel)
    {
        return Some(action);
    }
    if !wakeup.wait_for(panel.sequencer.retry.at) {
        return None;
    }
    if may_be_slow(panel, now)
        && let Some(shape) = undrawn_picture(panel)
    {
        return Some(Call::Submit(Job::Draw(shape), Purpose::Plain).into());
    }
    if !may_approach(panel, now) {
        return None;
    }
    approach(panel, panel.operation().video()?)
}

fn read_back(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Call> {
    let video = &panel.video;
    let queue = &video.readbacks;
    if !wakeup.wait_for(queue.retry_at) {
        return None;
    }
    let may_change = video.screen.is_followed()
        || queue.deferred_until().is_some()
        || console::must_be_polled(panel);
    let must_poll = !video.card.is_watched && may_change;
    let wanted = match queue.wanted {
        Some(depth) => depth,
        None if must_poll && wakeup.wait_for(queue.last_at + POLL_PERIOD) => Depth::Glance,
        None => return None,
    };
    // A probe is slow, and a maximum may be running. It stays wanted for later.
    let depth = if video.screen == Screen::InDoubt {
        wanted.min(Depth::Owner)
    } else if video.card.is_order_unverified {
        Depth::Glance
    } else {
        wanted
    };
    let is_awake = if panel.is_running() {
        panel.sequencer.is_awake()
    } else {
        panel.sequencer.level(&Signal::Supply) == Level::On
    };
    // Without a probe the kernel repeats what it found last, which may be from before the power came.
    let is_fresh = depth == Depth::Probe || panel.identity.is_confirmed;
    let purpose = if is_awake && is_fresh {
        Purpose::AskAwakePanel
    } else {
        Purpose::Plain
    };
    Some(Call::Submit(Job::Readback(depth), purpose))
}

/// Has the driver test the first queued change of the video, or refuses it.
fn test_request(panel: &PanelState) -> Option<Action> {
    let queued = panel.requests.queued.front()?;
    panel.video.connector()?;
    let is_identified = panel.identity.resolved().is_some();
    if !is_identified
        && goal::obstacle(panel).is_none()
        && panel.is_wanted()
        && !goal::is_blanked(panel)
    {
        // The panel is about to be identified, and the request waits for that.
        match panel.phase {
            // A dry run powers nothing, so it is refused below.
            Phase::AwaitingRequest if queued.request.is_dry_run() => {}
            Phase::AwaitingRequest => return Some(Change::BeginDiscovery.into()),
            Phase::Discovering { .. } | Phase::Running { .. } => return None,
        }
    }
    if queued.needs_temperature && is_identified {
        return Some(Call::ReadSensors.into());
    }
    Some(match check(panel, &queued.request) {
        Err(failure) => Change::RefuseRequest(failure).into(),
        Ok(signal) if panel.video.screen.is_shared() => Change::AcceptRequest(signal.mode).into(),
        Ok(signal) => Call::Submit(Job::Prepare(signal), Purpose::TestRequest(signal.mode)).into(),
    })
}

/// The video that `request` would give, if the panel and the board allow it.
fn check(panel: &PanelState, request: &Request) -> Result<VideoSignal> {
    let resolved = answer::known_profile(panel)?;
    let operation = panel.operation();
    let mut mode = panel.mode.unwrap_or(resolved.default_mode);
    let mut hdr = operation.allowed_hdr();
    let mut vrr = operation.video().is_some_and(|signal| signal.vrr);
    match *request {
        Request::SetMode { mode: wanted, .. } => mode = resolved.mode(wanted)?,
        Request::SetHdr(wanted) => match operation.hdr_obstacle(wanted) {
            Some(why) => return Err(Failure::refused(why)),
            None => hdr = wanted,
        },
        Request::SetVrr(wanted) => vrr = wanted,
        _ => {}
    }
    if panel.config().shows_console()
        && panel
            .video
            .card
            .console
            .mode()
            .is_some_and(|it| it != *mode)
    {
        let failure = Failure::refused("the console sets the mode, since it is the `picture`");
        return Err(failure.hint(resolved.console_cure(panel.config())));
    }
    if vrr {
        operation.vrr_range(resolved, &mode)?;
    }
    let signal = resolved.signal(panel.config(), mode, hdr, vrr)?;
    // Leaving HDR lowers the LED current, which needs no commit.
    if panel.video.screen.is_shared()
        && !request.is_dry_run()
        && *request != Request::SetHdr(Hdr::Off)
    {
        return Err(answer::screen_is_held());
    }
    Ok(signal)
}

/// The next step towards `target`, short of an edge.
fn approach(panel: &PanelState, target: VideoSignal) -> Option<Action> {
    let video = &panel.video;
    let running = match panel.sequencer.level(&Signal::Video) {
        Level::On => video.scanout.mode(),
        Level::Off | Level::Bad => None,
    };
    if running.is_some() && video.shows(Some(target)) {
        return None;
    }
    if video.card.prepared != Some(target) {
        return Some(Call::Submit(Job::Prepare(target), Purpose::Plain).into());
    }
    match running {
        // The planner stops and starts the video from here on.
        None => None,
        Some(_) if panel.sequencer.monitor.must_restart(&Signal::Video) => None,
        Some(mode) if mode == *target.mode => {
            Some(Call::Submit(Job::Refresh(target), Purpose::Plain).into())
        }
        Some(_) => Some(Change::RestartVideo.into()),
    }
}
