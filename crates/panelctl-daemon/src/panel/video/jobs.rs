//! Acts on what the card reports: the outcomes of jobs, and other programs' changes.

use super::{Card, ReadbackQueue, Scanout, Submitted, Video, VideoEvent, orders, screen_is_held};
use crate::panel::alarm::Alarm;
use crate::panel::power::Sequencer;
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, Span, millis};
use panelctl_core::sequence::{Edge, Level, Signal};
use panelctl_hw::DeviceError;
use panelctl_hw::display::{Depth, Job, JobError, Notice, Outcome, Readback};
use panelctl_protocol::attach::Order;
use std::time::Duration;

/// A driver announces its card's removal first, and stops the video up to two frames later.
const REMOVAL_DELAY: Duration = millis(35);

pub fn hear_card(video: &mut Video, power: &mut Sequencer, alarm: &Alarm) -> Vec<VideoEvent> {
    let notices = video.card.display.as_mut().map(|it| it.notices());
    let mut events = Vec::new();
    for notice in notices.unwrap_or_default() {
        let now = alarm.now();
        match notice {
            Notice::Done(outcome) => {
                let Some(submitted) = video.card.submitted.take() else {
                    continue;
                };
                match outcome {
                    Ok(Outcome::ReadBack(readback)) => {
                        events.push(read_back(video, readback, submitted, power, now));
                    }
                    Ok(outcome) => events.extend(succeeded(video, submitted, outcome, power)),
                    Err(error) => events.extend(failed(video, submitted, error, power, now)),
                }
            }
            Notice::Interrupted(_) if video.card.display.is_none() => {}
            Notice::Interrupted(at) => {
                video.card.is_watched = false;
                if video.screen.order_under_way() != Some(Order::Stop) {
                    video.scanout.interrupted(at, power);
                    video.read_back_soon(Depth::Owner);
                }
            }
            // A program that `panelctl run` has just started must find the card without a master.
            Notice::Visited if video.screen.session.is_some() && !power.follows_video() => {}
            Notice::Visited if video.card.display.is_some() => video.readbacks.visited(now),
            Notice::Visited => {}
        }
    }
    events
}

fn succeeded(
    video: &mut Video,
    submitted: Submitted,
    outcome: Outcome,
    power: &mut Sequencer,
) -> Option<VideoEvent> {
    if let Outcome::Committed { is_watched, .. } = outcome {
        (video.card.is_watched, video.card.needs_picture) = (is_watched, false);
    }
    match (submitted.job, outcome) {
        (_, Outcome::Vblank(vblank)) => return Some(VideoEvent::Vblank(vblank)),
        (Job::Prepare(signal), _) => {
            video.card.prepared = Some(signal);
            return submitted.is_proposal.then_some(VideoEvent::Tested(Ok(())));
        }
        (
            Job::Start(signal),
            Outcome::Committed {
                span, returned_at, ..
            },
        ) => {
            if let Some(connector) = &mut video.card.connector {
                connector.is_link_bad = false;
            }
            video
                .scanout
                .committed(signal.running(), span, returned_at, power);
            return Some(VideoEvent::Started);
        }
        (Job::Stop, Outcome::Committed { span, .. }) => video.scanout.stopped(span, power),
        (Job::Refresh(signal), _) => video.scanout.set(Some(signal.running())),
        (Job::Draw(size), _) => video.card.drawn = Some(size),
        _ => {}
    }
    None
}

fn read_back(
    video: &mut Video,
    readback: Readback,
    submitted: Submitted,
    power: &mut Sequencer,
    now: Moment,
) -> VideoEvent {
    let since = Span {
        before: video.readbacks.done(now),
        after: now,
    };
    if let Some(has_other_master) = readback.has_other_master {
        (video.screen.has_other_master, video.screen.is_assumed) = (has_other_master, false);
        video.update_owner(power);
    }
    if !video.scanout.is_readback_stale() {
        video.card.is_watched = readback.is_watched;
        video.card.is_order_unverified = false;
        video.card.needs_picture |= readback.running.is_some() && !readback.has_picture;
        if std::mem::replace(&mut video.card.has_reading, true) {
            video.scanout.follow(readback.running, since, power);
        } else {
            let is_on = readback.running.is_some();
            video.scanout = Scanout::default();
            video.scanout.set(readback.running);
            power
                .monitor_mut()
                .assume(&Edge::new(Signal::Video, is_on), now);
        }
    }
    let is_link_bad = readback.connector.is_link_bad;
    let old = video.card.connector.replace(readback.connector);
    VideoEvent::ReadBack {
        was_awake: submitted.panel_was_awake,
        was_connected: old.as_ref().is_some_and(|it| it.is_connected),
        link_has_recovered: old.is_some_and(|it| it.is_link_bad) && !is_link_bad,
    }
}

fn failed(
    video: &mut Video,
    submitted: Submitted,
    error: JobError,
    power: &mut Sequencer,
    now: Moment,
) -> Vec<VideoEvent> {
    let job = submitted.job;
    let failure = match (&error, job) {
        (JobError::Rejected(_), Job::Prepare(signal)) => {
            Failure::refused(format!("{}: {error}", signal.mode.summary()))
                .hint("give the display controller's limits under [panel.controller]")
        }
        (JobError::OtherMaster, _) => screen_is_held(),
        _ => Failure::device(&error).hint("dmesg may have the cause"),
    };
    let mut events = Vec::new();
    if let Job::Prepare(_) = job {
        video.card.prepared = None;
        events.extend(
            submitted
                .is_proposal
                .then(|| VideoEvent::Tested(Err(failure.clone()))),
        );
    }
    let edge = Edge::new(Signal::Video, job != Job::Stop);
    match (error, job) {
        (JobError::OtherMaster, _) => {
            power.monitor_mut().cancel(&Signal::Video);
            video.screen.has_other_master = true;
            video.update_owner(power);
            video.read_back_soon(Depth::Owner);
        }
        (JobError::Device(error), _) if error.is_gone() => {
            lose_card(video, matches!(job, Job::Start(_)), power, now);
            events.push(VideoEvent::Lost(error));
        }
        (_, Job::Prepare(_)) if submitted.is_proposal => {}
        (JobError::Rejected(_), Job::Prepare(_)) => power.give_up(failure),
        // This needs a full mode set, so the backlight has to go off first.
        (JobError::Rejected(_), Job::Refresh(_)) => power.monitor_mut().restart(&Signal::Video),
        (JobError::Rejected(cause), Job::Start(_) | Job::Stop) => {
            power.edge_failed(
                &edge,
                DeviceError::new("commit to", "the card", cause).into(),
                now,
            );
        }
        (JobError::Device(error), Job::Start(_) | Job::Stop) => {
            power.edge_failed(&edge, error.into(), now)
        }
        (_, Job::Readback(depth)) => {
            let is_stop_unverified =
                video.card.is_order_unverified && power.level(&Signal::Video) == Level::Off;
            if is_stop_unverified {
                power.edge_failed(&Signal::Video.fall(), failure, now);
            } else {
                power.fail(failure, now);
            }
            video.readbacks.failed(depth, now);
            video.screen.is_assumed |= depth >= Depth::Owner && power.follows_video();
        }
        (_, Job::ReadVblank) => {
            power.fail(failure, now);
            events.push(VideoEvent::Vblank(None));
        }
        _ => power.fail(failure, now),
    }
    events
}

fn lose_card(video: &mut Video, was_starting: bool, power: &mut Sequencer, now: Moment) {
    orders::release(video, power, now);
    (video.card, video.readbacks) = (Card::default(), ReadbackQueue::default());
    video.scanout.set(None);
    (video.screen.has_other_master, video.screen.is_assumed) = (false, false);
    video.update_owner(power);
    if was_starting || power.level(&Signal::Video) != Level::Off {
        power
            .monitor_mut()
            .assume(&Signal::Video.fall(), now + REMOVAL_DELAY);
    }
}
