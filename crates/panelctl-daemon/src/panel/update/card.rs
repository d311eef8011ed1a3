//! What the card reports: the outcomes of jobs, and other programs' changes.

use super::{identity, requests, scanout, startup, supervisor};
use crate::config::WrongClock;
use crate::panel::answer::screen_is_held;
use crate::panel::state::PanelState;
use crate::panel::state::readbacks::ReadbackQueue;
use crate::panel::state::scanout::Scanout;
use crate::panel::state::screen::Screen;
use crate::panel::state::video::{Card, Purpose, Submitted};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Moment, Span, millis};
use panelctl_core::policy::clock_check::Vblank;
use panelctl_core::sequence::{Edge, Level, Signal};
use panelctl_core::timing::CheckedMode;
use panelctl_hw::DeviceError;
use panelctl_hw::display::{ConsoleAccess, Depth, Job, JobError, Notice, Outcome, Readback};
use panelctl_protocol::attach::Order;
use std::time::Duration;

/// A driver announces its card's removal first, and stops the video up to two frames later.
const REMOVAL_DELAY: Duration = millis(35);

/// What a job has found out. It is acted on only once every notice and message that came with it
/// is in, since a later one can put it out of date.
enum Finding {
    Connector {
        was_awake: bool,
        was_connected: bool,
        link_has_recovered: bool,
    },
    Tested(Result<CheckedMode>),
    Vblank(Option<Vblank>),
    Lost(DeviceError),
}

pub fn submitted(panel: &mut PanelState, submitted: Submitted) {
    panel.video.card.submitted = Some(submitted);
    match submitted.job {
        Job::Readback(depth) => {
            panel.video.readbacks.started(depth);
            panel.video.scanout.readback_started();
        }
        Job::Prepare(_) if submitted.purpose != Purpose::Plain => panel.requests.start_test(),
        Job::Start(_) => {
            let sequencer = &mut panel.sequencer;
            sequencer.labels.application = None;
            sequencer
                .monitor
                .expect(&Signal::Video.rise(), submitted.at);
        }
        Job::Stop => panel
            .sequencer
            .monitor
            .expect(&Signal::Video.fall(), submitted.at),
        Job::ReadVblank => panel.meter.reading_started(submitted.at),
        Job::Draw(_) | Job::Prepare(_) | Job::Refresh(_) | Job::SetConsole(_) => {}
    }
}

pub fn hear(panel: &mut PanelState, notices: Vec<Notice>, now: Moment) {
    let mut findings = Vec::new();
    for notice in notices {
        let video = &mut panel.video;
        match notice {
            // An earlier notice has said that the card is gone.
            _ if !video.card.is_open => {}
            Notice::Done(outcome) => match (video.card.submitted.take(), outcome) {
                (Some(submitted), Ok(outcome)) => {
                    findings.extend(succeeded(panel, submitted, outcome, now))
                }
                (Some(submitted), Err(error)) => {
                    failed(panel, submitted, error, &mut findings, now)
                }
                (None, _) => {}
            },
            Notice::Interrupted(at) => {
                video.card.is_watched = false;
                // The stop that paneld has ordered raises this notice too.
                if video
                    .order_under_way()
                    .is_none_or(|it| it.order != Order::Stop)
                {
                    video.read_back_soon(Depth::Owner);
                    scanout::interrupted(panel, at);
                }
            }
            // A program that `panelctl run` has just started must find the card without a master.
            Notice::Visited if !video.sessions.is_empty() && !video.screen.is_followed() => {}
            Notice::Visited => video.readbacks.visited(now),
        }
    }
    supervisor::hear(panel, now);
    panel.video.readbacks.tick(now);
    for finding in findings {
        act_on(panel, finding, now);
    }
}

fn act_on(panel: &mut PanelState, finding: Finding, now: Moment) {
    match finding {
        Finding::Connector {
            was_awake,
            was_connected,
            link_has_recovered,
        } => {
            if panel.video.is_connected() && !was_connected {
                panel.identity.probe_soon();
            }
            // The panel may have lost its power while the card was read.
            let is_awake = was_awake && (!panel.is_running() || panel.sequencer.is_awake());
            identity::connector_read(panel, is_awake, now);
            scanout::judge(panel, link_has_recovered, now);
        }
        Finding::Tested(outcome) => requests::tested(panel, outcome),
        Finding::Vblank(vblank) => check_clock(panel, vblank, now),
        Finding::Lost(error) => startup::await_device(panel, error, now),
    }
}

fn succeeded(
    panel: &mut PanelState,
    submitted: Submitted,
    outcome: Outcome,
    now: Moment,
) -> Option<Finding> {
    let card = &mut panel.video.card;
    if let Outcome::Committed { is_watched, .. } = outcome {
        card.is_watched = is_watched;
        card.needs_picture = false;
        card.console.cover();
    }
    match (submitted.job, outcome) {
        (_, Outcome::ReadBack(readback)) => {
            return Some(read_back(panel, readback, submitted.purpose, now));
        }
        (_, Outcome::Vblank(vblank)) => return Some(Finding::Vblank(vblank)),
        (Job::Prepare(signal), _) => {
            card.prepared = Some(signal);
            if let Purpose::TestRequest(mode) = submitted.purpose {
                return Some(Finding::Tested(Ok(mode)));
            }
        }
        (
            Job::Start(signal),
            Outcome::Committed {
                span, returned_at, ..
            },
        ) => {
            // A mode set trains the link afresh.
            if let Some(connector) = &mut card.connector {
                connector.is_link_bad = false;
            }
            scanout::committed(panel, signal.running(), span, returned_at);
        }
        (Job::Stop, Outcome::Committed { span, .. }) => scanout::stopped(panel, span),
        (Job::Refresh(signal), _) => panel.video.scanout.set(Some(signal.running())),
        (Job::SetConsole(access), Outcome::ConsoleSet(outcome)) => {
            console_set(panel, access, outcome.err().map(Failure::from), now)
        }
        (Job::Draw(shape), _) => card.drawn = Some(shape),
        _ => {}
    }
    None
}

fn console_set(
    panel: &mut PanelState,
    access: ConsoleAccess,
    failure: Option<Failure>,
    now: Moment,
) {
    if let Some(failure) = &failure
        && panel.video.card.console.failure.as_ref() != Some(failure)
    {
        log::warn!("{}: {failure}", panel.name());
    }
    panel.video.card.console.set(access, failure, now);
}

fn read_back(panel: &mut PanelState, readback: Readback, purpose: Purpose, now: Moment) -> Finding {
    let since = Span {
        before: panel.video.readbacks.done(now),
        after: now,
    };
    let console = &mut panel.video.card.console;
    panel.identity.has_changed |= console.read(readback.console);
    let was_shown = console.access == Some(ConsoleAccess::Shown);
    let was_blanked = panel.video.screen == Screen::Blanked;
    let is_blanked = (was_shown || was_blanked) && readback.console.is_some_and(|it| it.is_blanked);
    match readback.has_other_master {
        // The supervisor says when its program lets go.
        _ if panel.video.screen.is_supervised() => {}
        Some(true) => scanout::set_screen(panel, Screen::Followed),
        _ if is_blanked && was_blanked => {}
        _ if is_blanked => scanout::set_screen(panel, Screen::Blanked),
        Some(false) => scanout::set_screen(panel, Screen::Free),
        None if was_blanked => scanout::set_screen(panel, Screen::Free),
        None => {}
    }
    let video = &mut panel.video;
    // After an interruption the video that was read is out of date, and another readback follows.
    if video.scanout.interrupted_at.is_none() {
        video.card.is_watched = readback.is_watched;
        video.card.is_order_unverified = false;
        video.card.needs_picture |= readback.running.is_some() && !readback.has_picture;
        if std::mem::replace(&mut video.card.has_reading, true) {
            scanout::follow(panel, readback.running, since);
        } else {
            video.scanout = Scanout::default();
            video.scanout.set(readback.running);
            let edge = Edge::new(Signal::Video, readback.running.is_some());
            panel.sequencer.monitor.assume(&edge, now);
        }
    }
    let is_link_bad = readback.connector.is_link_bad;
    let old = panel.video.card.connector.replace(readback.connector);
    Finding::Connector {
        was_awake: purpose == Purpose::AskAwakePanel,
        was_connected: old.as_ref().is_some_and(|it| it.is_connected),
        link_has_recovered: old.is_some_and(|it| it.is_link_bad) && !is_link_bad,
    }
}

fn failed(
    panel: &mut PanelState,
    submitted: Submitted,
    error: JobError,
    findings: &mut Vec<Finding>,
    now: Moment,
) {
    let job = submitted.job;
    let failure = match (&error, job) {
        (JobError::Rejected(_), Job::Prepare(signal)) => {
            Failure::refused(format!("{}: {error}", signal.mode.summary()))
                .hint("give the display controller's limits under [panel.controller]")
        }
        (JobError::OtherMaster, _) => screen_is_held(),
        _ => Failure::device(&error).hint("dmesg may have the cause"),
    };
    if let Job::Prepare(_) = job {
        panel.video.card.prepared = None;
    }
    let is_for_request = matches!(submitted.purpose, Purpose::TestRequest(_));
    if is_for_request {
        findings.push(Finding::Tested(Err(failure.clone())));
    }
    let sequencer = &mut panel.sequencer;
    let edge = Edge::new(Signal::Video, job != Job::Stop);
    match (error, job) {
        (JobError::OtherMaster, _) => {
            sequencer.monitor.cancel(&Signal::Video);
            if panel.video.screen == Screen::Free {
                scanout::set_screen(panel, Screen::Followed);
            }
            panel.video.read_back_soon(Depth::Owner);
        }
        (JobError::Device(error), _) if error.is_gone() => {
            lose_card(panel, matches!(job, Job::Start(_)), now);
            findings.push(Finding::Lost(error));
        }
        // The request is refused, and the panel goes on as it was.
        _ if is_for_request => {}
        (JobError::Rejected(_), Job::Prepare(_)) => sequencer.give_up(failure),
        // This needs a full mode set, so the backlight has to go off first.
        (JobError::Rejected(_), Job::Refresh(_)) => sequencer.monitor.restart(&Signal::Video),
        (JobError::Rejected(cause), Job::Start(_) | Job::Stop) => {
            let error = DeviceError::new("commit to", "the card", cause);
            sequencer.edge_failed(&edge, error.into(), now);
        }
        (JobError::Device(error), Job::Start(_) | Job::Stop) => {
            sequencer.edge_failed(&edge, error.into(), now)
        }
        (_, Job::Readback(depth)) => {
            // A stop that cannot be confirmed may not have happened, so the supply has to stay on.
            if panel.video.card.is_order_unverified && !sequencer.may_be_on(&Signal::Video) {
                sequencer.edge_failed(&Signal::Video.fall(), failure, now);
            } else {
                sequencer.fail(failure, now);
            }
            panel.video.readbacks.failed(depth, now);
            if depth >= Depth::Owner && panel.video.screen == Screen::Followed {
                scanout::set_screen(panel, Screen::InDoubt);
            }
        }
        (_, Job::ReadVblank) => {
            sequencer.fail(failure, now);
            findings.push(Finding::Vblank(None));
        }
        (_, Job::SetConsole(access)) => console_set(panel, access, Some(failure), now),
        (_, Job::Draw(_) | Job::Prepare(_) | Job::Refresh(_)) => sequencer.fail(failure, now),
    }
}

fn lose_card(panel: &mut PanelState, was_starting: bool, now: Moment) {
    supervisor::release_all(panel, now);
    panel.video.card = Card::default();
    panel.video.readbacks = ReadbackQueue::default();
    panel.video.scanout.set(None);
    scanout::set_screen(panel, Screen::Free);
    if was_starting || panel.sequencer.may_be_on(&Signal::Video) {
        panel
            .sequencer
            .monitor
            .assume(&Signal::Video.fall(), now + REMOVAL_DELAY);
    }
}

fn check_clock(panel: &mut PanelState, vblank: Option<Vblank>, now: Moment) {
    let resolved = panel.identity.resolved();
    // Windows that were only assumed are no ground for a fault.
    let darkens = panel.config().wrong_clock == WrongClock::Dark
        && resolved.is_some_and(|it| it.has_profile());
    let video = panel
        .video
        .scanout
        .running
        .zip(resolved.map(|it| &it.profile.windows));
    let Some(complaint) = panel
        .meter
        .read(vblank, video, darkens, &mut panel.requests, now)
    else {
        return;
    };
    if !darkens || panel.sequencer.level(&Signal::Video) != Level::On {
        log::warn!("{}: {complaint}", panel.name());
    } else if panel.video.screen.is_followed() {
        log::error!("{}: {complaint}", panel.name());
        scanout::mark_unfit(panel, complaint);
    } else {
        let fix = "list the clocks that it can make as `clocks_mhz` in [panel.controller]";
        panel
            .sequencer
            .give_up(Failure::device(complaint).hint(fix));
    }
}
