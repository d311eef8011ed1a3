//! What the kernel's console may do with a panel, and what it means for the panel's mode.
//!
//! The console sets its own mode whenever it likes, unless the card has a master. That is harmless
//! only over video that runs in the same mode. At all other times it is kept away.

use super::goal;
use super::state::PanelState;
use super::state::screen::Screen;
use panelctl_core::sequence::{Level, Signal, Target};
use panelctl_hw::display::ConsoleAccess;
use panelctl_protocol::attach::ConsoleVideo;

/// Whether video runs that is meant to go on running.
fn is_video_steady(panel: &PanelState) -> bool {
    let sequencer = &panel.sequencer;
    goal::target(panel) == Target::Lit
        && sequencer.level(&Signal::Video) == Level::On
        && !sequencer.monitor.must_restart(&Signal::Video)
        && !sequencer.is_restarting()
}

/// `None` while there is no console, or the panel has not been taken over.
pub fn access(panel: &PanelState) -> Option<ConsoleAccess> {
    let video = &panel.video;
    let mode = video.card.console.reading?.mode;
    if !panel.is_running() {
        return None;
    }
    let is_picture = panel.config().shows_console();
    let is_free = video.screen == Screen::Free;
    let is_harmless = is_video_steady(panel) && video.scanout.mode() == mode;
    // A master would keep a program that is about to start from taking the card.
    let may_be_master = is_free && !video.expects_master();
    Some(if video.screen == Screen::Blanked {
        ConsoleAccess::Allowed
    } else if is_harmless && is_picture && is_free {
        ConsoleAccess::Shown
    } else if is_harmless {
        ConsoleAccess::Allowed
    } else if is_picture && may_be_master {
        ConsoleAccess::LockedOut
    } else if is_free && panel.requested.demand.is_suspended() {
        // The kernel resumes the console before any program runs again.
        ConsoleAccess::LockedOut
    } else {
        ConsoleAccess::Suspended
    })
}

/// Whether the console could start or stop the video with no event, and with no `panelctl run` to say so.
pub fn must_be_polled(panel: &PanelState) -> bool {
    let console = &panel.video.card.console;
    let has_plain_user = console.has_users() && panel.video.sessions.is_empty();
    let is_unchecked = console.failure.is_some() && panel.sequencer.has(&Signal::Supply);
    (has_plain_user || is_unchecked) && console.access != Some(ConsoleAccess::LockedOut)
}

/// Whether paneld is master, and is about to let go.
pub fn is_letting_go(panel: &PanelState) -> bool {
    let locked_out = Some(ConsoleAccess::LockedOut);
    panel.video.card.console.access == locked_out && access(panel) != locked_out
}

/// What a program on the frame buffer is told.
pub fn video(panel: &PanelState) -> ConsoleVideo {
    let video = &panel.video;
    let shown = Some(ConsoleAccess::Shown);
    if video.screen.is_shared() && video.screen != Screen::Blanked {
        ConsoleVideo::Covered
    } else if !panel.sequencer.may_be_on(&Signal::Video) && goal::target(panel) == Target::Off {
        ConsoleVideo::Stopped
    } else if access(panel) == shown && video.card.console.access == shown {
        ConsoleVideo::Shown
    } else if access(panel) != shown && is_video_steady(panel) {
        ConsoleVideo::Covered
    } else {
        ConsoleVideo::Changing
    }
}

pub fn warning(panel: &PanelState) -> Option<String> {
    let console = &panel.video.card.console;
    if let Some(failure) = &console.failure {
        let hint = failure.hint.as_deref().unwrap_or_default();
        return Some(format!("{}; {hint}", failure.message));
    }
    if !panel.config().shows_console() || !panel.sequencer.may_be_on(&Signal::Video) {
        return None;
    }
    let why = match console.reading {
        None => "the kernel has none on this card; it needs CONFIG_DRM_FBDEV_EMULATION",
        Some(reading) if reading.mode.is_none() => {
            "the kernel has no mode for it; `panelctl doctor` says how to give it one"
        }
        Some(_) => return None,
    };
    Some(format!("the console cannot be shown: {why}"))
}
