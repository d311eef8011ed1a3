//! Checks each request, turns it into the requested state, and answers it once it has happened.

use super::backlight::pwm_is_sequenced;
use super::requests::{Done, Proposal, Request, Ticket, Wait};
use super::start::ATTACH_GRACE;
use super::video::screen_is_held;
use super::{Panel, ResolvedProfile, goal, report};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::millis;
use panelctl_core::policy::dimming;
use panelctl_core::ratings::Hdr;
use panelctl_core::sequence::{Edge, Level, Name, Signal, Step};
use panelctl_core::text::{Text, join};
use panelctl_hw::display::Depth;
use std::time::Duration;

pub fn leaving() -> Failure {
    Failure::device("paneld is stopping, or restarting this panel with a new configuration")
        .hint("try again")
}

pub fn accept(panel: &mut Panel, ticket: Ticket, request: Request) {
    // The planner has yet to see it.
    panel.next.step = Step::WaitForCall;
    let wait = match request {
        _ if panel.stage.is_leaving => Err(leaving()),
        Request::On | Request::Off | Request::Suspend | Request::Resume => {
            Ok(set_power(panel, &request))
        }
        Request::SetMode { .. } | Request::SetHdr(_) | Request::SetVrr(_) => {
            recheck_owner(panel);
            return panel.requests.queue(ticket, request);
        }
        Request::SetBrightness { level, fade } => set_brightness(panel, level, fade),
        Request::SetZones(percents) => set_zones(panel, &percents),
        Request::SetLine { name, is_high } => set_line(panel, &name, is_high),
        Request::Measure(length) => return panel.meter.ask(ticket, length),
    };
    match wait {
        Ok(wait) => panel.requests.wait(ticket, wait),
        Err(failure) => panel.requests.answer(ticket, Err(failure)),
    }
}

/// A master that merely lets go, as on a VT switch, causes no event.
pub fn recheck_owner(panel: &mut Panel) {
    if panel.power.follows_video() {
        panel.video.read_back_soon(Depth::Owner);
    }
}

/// Answers what a panel that is leaving will never do.
pub fn dismiss(panel: &mut Panel, is_affected: impl Fn(&Wait) -> bool) {
    panel.requests.fail_waiting(&leaving(), is_affected);
    panel.requests.fail_proposals(&leaving());
    panel.meter.refuse_asked(&leaving(), &mut panel.requests);
    panel.meter.reset(&mut panel.requests);
}

fn set_power(panel: &mut Panel, request: &Request) -> Wait {
    recheck_owner(panel);
    panel.power.clear_fault();
    panel.requested.is_suspended = *request == Request::Suspend;
    if matches!(request, Request::On | Request::Off) {
        panel.requested.is_on = *request == Request::On;
    }
    if matches!(request, Request::Off | Request::Suspend) {
        return Wait::Down;
    }
    // Nobody hears of a panel that is swapped during a suspend, or of one whose connector has no HPD.
    if panel.identity.try_again() || *request == Request::Resume {
        panel.devices_changed();
        panel.video.read_back_soon(Depth::Probe);
    }
    if *request == Request::On {
        Wait::On
    } else {
        Wait::Resumed
    }
}

fn set_brightness(
    panel: &mut Panel,
    level: dimming::Request,
    fade: Option<Duration>,
) -> Result<Wait> {
    let config = &panel.config().backlight;
    if !config.can_switch() {
        return Err(
            Failure::refused("the configuration gives this panel no backlight")
                .hint("add [panel.backlight]"),
        );
    }
    let missing = match panel.backlight.is_open() {
        true => panel
            .devices
            .overdue()
            .filter(|_| !panel.stage.initial_state_known),
        false => panel.devices.missing(),
    };
    if let Some(missing) = missing {
        return Err(missing.clone());
    }
    let conditions = panel.operation().light();
    let scale = panel.backlight.scale(conditions.dimming);
    let percent = scale
        .resolve(level, panel.backlight.percent(), conditions.point.nits)
        .map_err(Failure::refused)?;
    if scale.steps == 1 && !level.is_relative && ![0.0, 100.0].contains(&percent) {
        return Err(Failure::refused("this backlight can only be on or off")
            .hint("panelctl brightness 100%"));
    }
    let fade = fade.unwrap_or(millis(config.fade_ms.0.into()));
    panel.backlight.set_percent(percent, fade);
    panel.usage.set_brightness(percent);
    Ok(Wait::Backlight)
}

fn known_plan(panel: &Panel) -> Result<&ResolvedProfile> {
    let unknown = || {
        Failure::refused("the panel has to be powered before it can be identified")
            .hint("panelctl on")
    };
    match panel.identity.plan() {
        Some(plan) => Ok(plan),
        None => Err(report::obstacle(panel).unwrap_or_else(unknown)),
    }
}

fn set_zones(panel: &mut Panel, percents: &[f64]) -> Result<Wait> {
    let (wired, profile) = (
        panel.config().backlight.zones.len(),
        &known_plan(panel)?.profile,
    );
    let refuse = |message: String, hint: &str| Err(Failure::refused(message).hint(hint));
    let Some([columns, rows]) = profile.backlight.zones else {
        return refuse(
            format!("{} has no local-dimming zones", profile.title()),
            "panelctl brightness",
        );
    };
    let zones = (columns.0 * rows.0) as usize;
    if zones != wired {
        let message = format!("the panel has {zones} zones, and the board {wired}");
        return refuse(message, "list them as `zones` in [panel.backlight]");
    }
    if ![0, zones].contains(&percents.len()) {
        let message = format!("the panel has {zones} zones, not {}", percents.len());
        return refuse(message, "give a percentage for each");
    }
    panel.requested.zones = percents
        .iter()
        .map(|it| (it / 100.0).clamp(0.0, 1.0))
        .collect();
    Ok(Wait::Backlight)
}

fn set_line(panel: &mut Panel, typed: &str, is_high: bool) -> Result<Wait> {
    let (profile, pin) = (&known_plan(panel)?.profile, Signal::Pin(Name::new(typed)));
    let is_it = |name: &&Text| name.eq_ignore_ascii_case(typed);
    if profile.sequence.declared().any(|it| it == pin) {
        let message = format!(
            "{} is part of the power sequence of {}",
            pin,
            profile.title()
        );
        return Err(Failure::refused(message).hint("panelctl on, or panelctl off"));
    }
    if !profile.lines.keys().any(|name| is_it(&name)) {
        let known = if profile.lines.is_empty() {
            "none".into()
        } else {
            join(profile.lines.keys(), ", ")
        };
        return Err(Failure::refused(format!(
            "{} has no line {typed}; it has {known}",
            profile.title()
        )));
    }
    let Some(name) = panel.config().lines.keys().find(is_it).cloned() else {
        let fix = format!("add {typed} = {{ gpio = \"NAME\" }} to [panel.lines]");
        return Err(Failure::refused(format!("the board has no line {typed}")).hint(fix));
    };
    if is_high {
        panel.requested.high_lines.insert(name);
    } else {
        panel.requested.high_lines.remove(&name);
    }
    panel.switches.broken_pins.retain(|broken| *broken != pin);
    Ok(Wait::Line(Edge::new(pin, is_high)))
}

/// Starts the driver's test of the next change of the video, or refuses that change. Returns
/// whether it did anything.
pub fn propose_next(panel: &mut Panel) -> bool {
    let Some(request) = panel.requests.first_queued() else {
        return false;
    };
    if panel.video.connector().is_none() {
        return false;
    }
    // A panel that is about to be identified is waited for. A dry run powers nothing for that.
    let will_be_identified = panel.identity.plan().is_none()
        && report::obstacle(panel).is_none()
        && panel.is_wanted()
        && !goal::is_blanked(panel);
    if will_be_identified && !(panel.stage.awaits_request && request.is_dry_run()) {
        return begin_by_request(panel);
    }
    let Some((ticket, request)) = panel.requests.take_queued() else {
        return false;
    };
    if let Err(failure) = propose(panel, ticket, request) {
        panel.requests.answer(ticket, Err(failure));
    }
    true
}

fn propose(panel: &mut Panel, ticket: Ticket, request: Request) -> Result<()> {
    if let Request::SetHdr(Hdr::Normal | Hdr::Peak) = request {
        read_sensors(panel);
    }
    let (plan, operation) = (known_plan(panel)?, panel.operation());
    let mut mode = panel.mode.unwrap_or(plan.default_mode);
    let mut hdr = operation.allowed_hdr();
    let mut vrr = operation.video().is_some_and(|signal| signal.vrr);
    match request {
        Request::SetMode { mode: wanted, .. } => mode = plan.mode(wanted)?,
        Request::SetHdr(wanted) => match operation.hdr_obstacle(wanted) {
            Some(why) => return Err(Failure::refused(why)),
            None => hdr = wanted,
        },
        Request::SetVrr(wanted) => vrr = wanted,
        _ => {}
    }
    if vrr {
        operation.vrr_range(plan, &mode)?;
    }
    let signal = plan.signal(panel.config(), mode, hdr, vrr)?;
    let is_shared = panel.video.screen().is_shared();
    if is_shared && !request.is_dry_run() && request != Request::SetHdr(Hdr::Off) {
        return Err(screen_is_held());
    }
    panel.requests.start_test(Proposal {
        ticket,
        request,
        mode,
    });
    if is_shared {
        proposal_tested(panel, Ok(()));
    } else {
        panel.video.test(signal, panel.alarm.now());
    }
    Ok(())
}

pub fn proposal_tested(panel: &mut Panel, outcome: Result<()>) {
    let Some(Proposal {
        ticket,
        request,
        mode,
    }) = panel.requests.end_test()
    else {
        return;
    };
    if outcome.is_err() || request.is_dry_run() {
        return panel
            .requests
            .answer(ticket, outcome.map(|()| Done::Mode(*mode)));
    }
    let mut wait = Wait::Video(None);
    match request {
        Request::SetHdr(hdr) => panel.requested.hdr = hdr,
        Request::SetVrr(vrr) => panel.requested.vrr = vrr,
        _ => (panel.requested.mode, wait) = (Some(*mode), Wait::Video(Some(*mode))),
    }
    panel.mode = panel.identity.resolve(panel.requested.mode);
    panel.power.clear_fault();
    begin_by_request(panel);
    panel.requests.wait(ticket, wait);
}

/// Lets a panel that waited for a request open its devices. Returns whether it had waited.
fn begin_by_request(panel: &mut Panel) -> bool {
    let had_waited = std::mem::take(&mut panel.stage.awaits_request);
    if had_waited {
        panel.devices.open_soon();
        panel.video.read_back_soon(Depth::Probe);
    }
    had_waited
}

/// Answers the requests whose outcome is known. Call it when the panel has nothing more to do now.
pub fn answer(panel: &mut Panel) {
    if panel.backlog() == 0 {
        return;
    }
    let blocker = panel
        .devices
        .overdue()
        .or(panel.power.retry().fault())
        .cloned();
    if let Some(blocker) = blocker
        .as_ref()
        .filter(|_| panel.video.connector().is_none())
    {
        panel.requests.fail_proposals(blocker);
    }
    let is_at_rest =
        goal::is_settled(panel) || (blocker.is_some() && !panel.stage.initial_state_known);
    if is_at_rest && !panel.meter.is_running() {
        let failure =
            Failure::refused("the panel is getting no video to measure").hint("panelctl on");
        panel.meter.refuse_asked(&failure, &mut panel.requests);
    }
    let outcomes = panel
        .requests
        .waiting()
        .map(|wait| outcome(panel, wait, is_at_rest))
        .collect();
    panel.requests.settle(outcomes);
}

/// `None` while it is too early to say.
fn outcome(panel: &Panel, wait: &Wait, is_at_rest: bool) -> Option<Result<Done>> {
    let overtaken = || {
        Some(Err(Failure::refused(
            "a later request has overtaken this one",
        )))
    };
    let unless = |failure: Option<Failure>, done| Some(failure.map_or(Ok(done), Err));
    let if_lit = |done| unless(report::obstacle(panel).filter(|_| panel.is_wanted()), done);
    if !panel.stage.initial_state_known {
        let is_done = *wait == Wait::Down && is_found_dark(panel);
        return unless(report::obstacle(panel).filter(|_| !is_done), Done::Settled)
            .filter(|_| is_at_rest);
    }
    let is_device_coming = panel.devices.missing().is_some() && panel.devices.overdue().is_none();
    let is_level = |edge: &Edge| {
        panel.power.level(&edge.signal)
            == if edge.is_rising {
                Level::On
            } else {
                Level::Off
            }
    };
    let is_requested = |edge: &Edge| {
        let mut high = panel.requested.high_lines.iter();
        high.any(|it| it.eq_ignore_ascii_case(edge.signal.name())) == edge.is_rising
    };
    match wait {
        Wait::Backlight if is_backlight_set(panel) => Some(Ok(Done::Settled)),
        Wait::Backlight => goal::stuck_fault(panel).cloned().map(Err),
        Wait::Line(edge) if !is_requested(edge) => overtaken(),
        Wait::Line(edge) if is_level(edge) => Some(Ok(Done::Settled)),
        Wait::On if !panel.is_wanted() => overtaken(),
        Wait::Down if panel.is_wanted() => overtaken(),
        Wait::Video(Some(mode)) if panel.requested.mode != Some(*mode) => overtaken(),
        _ if !is_at_rest => None,
        // It is not known whose screen it is until a readback has succeeded.
        _ if panel.video.screen().is_assumed => panel.power.retry().fault().cloned().map(Err),
        Wait::Down if may_yet_be_guarded(panel) => None,
        Wait::Down if is_device_coming && panel.devices.unread.is_some() => None,
        Wait::Down => {
            let doubt = goal::stuck_fault(panel).or(panel.devices.unread.as_ref());
            unless(doubt.cloned(), Done::Settled)
        }
        Wait::Line(edge) if !edge.is_rising => unless(report::obstacle(panel), Done::Settled),
        _ if is_device_coming && panel.is_wanted() => None,
        Wait::On if report::obstacle(panel).is_none() => {
            unless(report::unfit_video(panel), Done::Settled)
        }
        Wait::Video(Some(_)) if panel.video.screen().is_shared() => Some(Err(screen_is_held())),
        Wait::Video(Some(mode)) => if_lit(Done::Mode(panel.mode.map_or(*mode, |mode| *mode))),
        Wait::On | Wait::Resumed | Wait::Video(None) | Wait::Line(_) => if_lit(Done::Settled),
    }
}

/// A program that has only just taken the screen may be under `panelctl run`, and the panel can
/// then go all the way down.
fn may_yet_be_guarded(panel: &Panel) -> bool {
    let since = panel.stage.followed_since;
    since.is_some_and(|since| !panel.alarm.is_due(since + ATTACH_GRACE))
}

/// For a panel whose card is missing: whether its other devices show that it is off.
fn is_found_dark(panel: &Panel) -> bool {
    let power = &panel.power;
    let can_tell = power.has(&Signal::Supply) || power.has(&Signal::Light);

    let is_read = panel.switches.are_all_open() && panel.backlight.is_open();
    can_tell && is_read && !goal::is_found_on(panel)
}

/// A panel that is dark for another reason keeps the level for later.
fn is_backlight_set(panel: &Panel) -> bool {
    if pwm_is_sequenced(&panel.power) && panel.next.step != Step::Idle {
        return false;
    }
    let is_shown = !panel.backlight.is_fading()
        && panel
            .backlight
            .is_current(&panel.power, &panel.operation().light());
    is_shown || panel.power.level(&Signal::Light) == Level::Off
}

pub fn read_sensors(panel: &mut Panel) {
    let Some(plan) = panel.identity.plan() else {
        return;
    };
    let old = panel.operation().light_warnings();
    panel.sensors.read(&plan.profile);
    // The reading in a warning's tail drifts; only a new warning is worth a line.
    let head = |warning: &str| warning.split(", and").next().unwrap_or_default().to_owned();
    for warning in panel.operation().light_warnings() {
        if !old.iter().any(|old| head(old) == head(&warning)) {
            log::warn!("{}: {warning}", panel.name());
        }
    }
}
