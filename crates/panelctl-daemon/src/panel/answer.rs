//! When a request that has been accepted is over, and what it is answered.

use super::goal;
use super::request::Done;
use super::resolve::ResolvedProfile;
use super::state::requests::Wait;
use super::state::screen::Screen;
use super::state::{ATTACH_GRACE, PanelState, Phase};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::Moment;
use panelctl_core::sequence::{Level, Signal, Step};

pub fn leaving() -> Failure {
    Failure::device("paneld is stopping, or restarting this panel with a new configuration")
        .hint("try again")
}

pub fn screen_is_held() -> Failure {
    Failure::refused("another program holds the screen, and only it can change the video")
        .hint("set it in that program (`panelctl export` gives a mode that fits), or stop it")
}

/// For a request that cannot be checked without the panel's profile.
pub fn known_profile(panel: &PanelState) -> Result<&ResolvedProfile> {
    if let Some(resolved) = panel.identity.resolved() {
        return Ok(resolved);
    }
    let unknown = Failure::refused("the panel has to be powered before it can be identified");
    Err(goal::obstacle(panel).unwrap_or(unknown.hint("panelctl on")))
}

/// `None` while it is too early to say. `is_at_rest` says that nothing more will happen by itself.
pub fn outcome(
    panel: &PanelState,
    wait: &Wait,
    is_at_rest: bool,
    now: Moment,
) -> Option<Result<Done>> {
    if !panel.is_running() {
        if *wait == Wait::Down && is_found_dark(panel) {
            return is_at_rest.then_some(Ok(Done::Settled));
        }
        return is_at_rest.then(|| unless(goal::obstacle(panel), Done::Settled));
    }
    if is_overtaken(panel, wait) {
        return Some(Err(Failure::refused(
            "a later request has overtaken this one",
        )));
    }
    // These two need not wait for the rest of a sequence.
    match wait {
        Wait::Backlight if is_backlight_set(panel, now) => return Some(Ok(Done::Settled)),
        Wait::Backlight => return goal::stuck_fault(panel, now).cloned().map(Err),
        Wait::Line(edge) => {
            let wanted = if edge.is_rising {
                Level::On
            } else {
                Level::Off
            };
            if panel.sequencer.level(&edge.signal) == wanted {
                return Some(Ok(Done::Settled));
            }
        }
        _ => {}
    }
    if !is_at_rest {
        return None;
    }
    if panel.video.screen == Screen::InDoubt {
        // It is not known whose screen it is until a readback has succeeded.
        return panel.sequencer.fault().cloned().map(Err);
    }
    outcome_at_rest(panel, wait, now)
}

fn outcome_at_rest(panel: &PanelState, wait: &Wait, now: Moment) -> Option<Result<Done>> {
    let is_device_coming = panel.devices.missing.is_some() && panel.devices.overdue().is_none();
    let unread = panel.devices.unread.as_ref();
    let obstacle = goal::obstacle(panel);
    Some(match wait {
        Wait::Down if attach_awaited_until(panel).is_some_and(|end| end > now) => return None,
        Wait::Down if is_device_coming && unread.is_some() => return None,
        Wait::Down => unless(
            goal::stuck_fault(panel, now).or(unread).cloned(),
            Done::Settled,
        ),
        Wait::Line(edge) if !edge.is_rising => unless(obstacle, Done::Settled),
        _ if is_device_coming && panel.is_wanted() => return None,
        Wait::On => unless(obstacle.or_else(|| goal::unfit_video(panel)), Done::Settled),
        Wait::Mode(_) if panel.video.screen.is_shared() => Err(screen_is_held()),
        // A panel that is not wanted keeps the setting for later, whatever is wrong with it now.
        Wait::Mode(_) | Wait::Applied | Wait::Line(_) | Wait::Backlight => match (obstacle, wait) {
            (Some(obstacle), _) if panel.is_wanted() => Err(obstacle),
            (_, Wait::Mode(asked)) => Ok(Done::Mode(panel.mode.map_or(*asked, |mode| *mode))),
            _ => Ok(Done::Settled),
        },
    })
}

fn unless(failure: Option<Failure>, done: Done) -> Result<Done> {
    failure.map_or(Ok(done), Err)
}

fn is_overtaken(panel: &PanelState, wait: &Wait) -> bool {
    match wait {
        Wait::On => !panel.is_wanted(),
        Wait::Down => panel.is_wanted(),
        Wait::Mode(mode) => panel.requested.mode != Some(*mode),
        Wait::Line(edge) => panel.requested.is_high(&edge.signal) != edge.is_rising,
        Wait::Applied | Wait::Backlight => false,
    }
}

/// A program that has only just taken the screen may be under `panelctl run`, and the panel can
/// then go all the way down.
pub fn attach_awaited_until(panel: &PanelState) -> Option<Moment> {
    match panel.phase {
        Phase::Running { followed_since, .. } => Some(followed_since? + ATTACH_GRACE),
        Phase::AwaitingRequest | Phase::Discovering { .. } => None,
    }
}

/// For a panel whose card is missing: whether its other devices show that it is off.
fn is_found_dark(panel: &PanelState) -> bool {
    let can_tell = panel.sequencer.has(&Signal::Supply) || panel.sequencer.has(&Signal::Light);
    let is_read = panel.switches.closed.is_empty() && panel.backlight.is_open;
    can_tell && is_read && !goal::is_found_on(panel)
}

fn is_backlight_set(panel: &PanelState, now: Moment) -> bool {
    let PanelState {
        backlight,
        sequencer,
        ..
    } = panel;
    // Brightness 0 may have started edges of the sequence.
    if sequencer.switches_pwm() && panel.next.step != Step::Idle {
        return false;
    }
    // A panel that is dark for another reason keeps the level for later.
    if !sequencer.may_be_on(&Signal::Light) {
        return true;
    }
    let wanted = backlight.setting(
        backlight.fade.to,
        sequencer,
        &panel.operation().light(),
        None,
    );
    backlight.fade.end <= now && backlight.shown == Some(wanted)
}
