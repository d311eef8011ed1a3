//! Moves a panel one step towards its goal: hears its devices, asks the planner, and has the part
//! that owns the next edge make it.

use super::goal::{goal, is_connected, is_settled, target};
use super::graphs::KernelFacts;
use super::readiness::{may_approach, may_be_slow, may_make, to_prepare_before, undrawn_picture};
use super::requests::Wait;
use super::video::VideoEvent;
use super::{Panel, serve, start};
use crate::config::WrongClock;
use panelctl_core::failure::Failure;
use panelctl_core::moment::Span;
use panelctl_core::policy::clock_check::Vblank;
use panelctl_core::policy::hpd::HpdEvent;
use panelctl_core::sequence::{Edge, Goal, Level, Owner, Signal, Step, Target};
use panelctl_hw::DeviceError;
use panelctl_hw::display::{Depth, Job};

const NO_HPD: &str = "it does not raise HPD";

/// Returns whether anything changed, so that another step may follow.
pub fn step(panel: &mut Panel, may_read_sensors: bool) -> bool {
    hear_video(panel);
    hear_hpd(panel);
    update(panel);
    let is_urgent = panel.urgent_until().is_some();
    (!is_urgent && start::tend_devices(panel))
        || follow_identity(panel)
        || follow_planner(panel)
        || drive_video(panel, is_urgent)
        || drive_meter(panel)
        || (!is_urgent && drive_backlight(panel, may_read_sensors))
}

fn hear_video(panel: &mut Panel) {
    for event in panel.video.poll(&mut panel.power, &panel.alarm) {
        match event {
            VideoEvent::ReadBack {
                was_awake,
                was_connected,
                link_has_recovered,
            } => {
                let Panel {
                    identity,
                    power,
                    video,
                    ..
                } = panel;
                let (Some(connector), now) = (video.connector(), panel.alarm.now()) else {
                    continue;
                };
                if connector.is_connected && !was_connected {
                    identity.probe_soon();
                }
                let is_running = panel.stage.initial_state_known;
                let is_awake = was_awake && (!is_running || power.is_awake());
                identity.connector_read(connector, is_awake, is_running, power, now);
                video.judge(
                    identity.plan().map(|it| &**it),
                    link_has_recovered,
                    power,
                    now,
                );
            }
            VideoEvent::Tested(outcome) => serve::proposal_tested(panel, outcome),
            VideoEvent::Vblank(vblank) => check_clock(panel, vblank),
            VideoEvent::Started if panel.power.has(&Signal::Supply) => {}
            VideoEvent::Started => count_power_cycle(panel),
            VideoEvent::Lost(error) => start::lose_device(panel, error),
        }
    }
}

fn hear_hpd(panel: &mut Panel) {
    let events = match panel.hpd.events(&panel.alarm) {
        Ok(events) => events,
        Err(error) => return start::lose_device(panel, error),
    };
    for event in events {
        let power = &mut panel.power;
        let is_powered = power.level(&power.base()) == Level::On && !power.is_restarting();
        match event {
            HpdEvent::Plug => panel.identity.probe_soon(),
            HpdEvent::Interrupt if is_powered => panel.video.read_back_soon(Depth::Probe),
            HpdEvent::Unplug if is_powered => {
                // Another program's video may have started since the card was last read.
                if power.follows_video() {
                    panel.video.read_back_soon(Depth::Glance);
                }
                panel
                    .identity
                    .unplugged("HPD went low", power, panel.alarm.now())
            }
            _ => {}
        }
    }
}

/// Brings all that is derived from the parts up to date, and asks the planner.
fn update(panel: &mut Panel) {
    let Panel {
        identity,
        power,
        video,
        ..
    } = panel;
    let now = panel.alarm.now();
    if power.has(&Signal::Supply) && power.level(&Signal::Supply) != Level::On {
        identity.set_confirmed(false);
    }
    if identity.take_changed() {
        let plan = identity.plan().map(|it| &**it);
        panel.mode = identity.resolve(panel.requested.mode);
        power.labels.profile = plan.map(|it| it.profile.id.clone());
        panel.sensors.read_soon();
        video.judge(plan, true, power, now);
    }
    let facts = KernelFacts {
        link: identity.link(),
        supply: video
            .connector()
            .map(|it| it.kernel_supply)
            .unwrap_or_default(),
        light: panel.backlight.kernel_delays(),
    };
    if panel.graphs.update(identity, facts, power) && panel.stage.initial_state_known {
        power.monitor_mut().assume_prerequisites_on(now);
    }
    let running = video.scanout().running().map(|it| it.mode);
    let coming = video
        .screen()
        .wanted()
        .flatten()
        .or(panel.mode.map(|it| *it));
    if let Some(mode) = running.or(coming) {
        power.monitor_mut().set_frame(mode.frame_time());
    }
    power.labels.mode = running;
    if !panel.stage.initial_state_known {
        return;
    }
    panel.off_time.update(power);
    let since = panel.stage.followed_since.unwrap_or(now);
    panel.stage.followed_since = power.follows_video().then_some(since);
    let has_new_video = video.wire_mut().take_changed();
    if has_new_video {
        panel.meter.reset(&mut panel.requests);
    }
    panel.next = panel.power.plan(goal(panel), now);
    if let Some(mode) = running.filter(|_| has_new_video) {
        // A backlight that sleeps in its write is called that much before the light is due.
        let sleep = panel.backlight.kernel_delays().on;
        let call_at = panel.next.light_at.map(|at| at.back(sleep));
        panel.meter.check(mode.frame_time(), call_at, now);
    }
}

fn follow_identity(panel: &mut Panel) -> bool {
    let is_down = |panel: &Panel| {
        panel.power.plan(Goal::default(), panel.alarm.now()).step == Step::Idle
            && !panel.video.is_busy()
    };
    if panel.identity.has_successor() && is_down(panel) {
        panel.identity.adopt_successor(&mut panel.power);
        return true;
    }
    let is_connected = is_connected(panel);
    if is_connected && !panel.hpd.is_low() && panel.identity.answered() {
        return true;
    }
    let may_probe = panel.identity.absence().is_some() && panel.is_wanted() && is_down(panel);
    let is_probing = may_probe && panel.identity.start_probe(is_connected, &panel.alarm);
    let can_be_asked = panel.stage.initial_state_known
        && panel.identity.is_unconfirmed()
        && panel.power.is_awake()
        && panel.next.step == Step::Idle
        && panel.video.connector().is_some()
        && !panel.video.is_busy()
        && target(panel) != Target::Off;
    if is_probing || can_be_asked {
        panel.video.read_back_soon(Depth::Probe);
    }
    is_probing || can_be_asked
}

fn follow_planner(panel: &mut Panel) -> bool {
    let now = panel.alarm.now();
    match panel.next.step.clone() {
        Step::Make(edge) if may_make(panel, &edge) => match to_prepare_before(panel, &edge) {
            Some(next) => panel.video.submit(Job::Prepare(next), now),
            None => make(panel, &edge),
        },
        Step::Overdue { name, has_passed } => panel.power.overdue(&name, has_passed, now),
        Step::NoHpd => {
            let is_sure = panel.identity.absence().is_some() || panel.power.retry().is_last_try();
            // Under another program's video the supply cannot be cycled for a second try.
            if is_sure || panel.power.follows_video() {
                let was_waiting = panel
                    .identity
                    .absence()
                    .is_some_and(|it| it.probe_at.is_some());
                panel.identity.unplugged(NO_HPD, &mut panel.power, now);
                return !was_waiting;
            }
            panel
                .power
                .fail(Failure::device("the panel did not raise HPD in time"), now);
        }
        Step::WaitUntil(moment) => {
            panel.alarm.set(moment);
            return false;
        }
        Step::Make(_) | Step::WaitForCall => return false,
        Step::Idle => {
            if is_settled(panel) {
                panel.power.close_transition();
                let is_lit =
                    target(panel) == Target::Lit && panel.power.level(&Signal::Video) == Level::On;
                if is_lit && !panel.meter.is_running() && panel.backlight.shown().is_some() {
                    panel.power.clear_fault();
                }
            }
            return false;
        }
    }
    true
}

fn make(panel: &mut Panel, edge: &Edge) {
    if *edge == Signal::Supply.rise() {
        panel.off_time.record_on();
    }
    let now = panel.alarm.now();
    let owner = panel
        .power
        .monitor()
        .graph()
        .connection(&edge.signal)
        .map(|it| it.owner);
    match &edge.signal {
        _ if owner == Some(Owner::Board) => panel.power.monitor_mut().assume(edge, now),
        Signal::Hpd => {
            let powered = panel.power.monitor().time_of(&Signal::Supply.rise());
            match panel
                .hpd
                .high_since()
                .filter(|at| powered.is_some_and(|it| *at > it.after))
            {
                Some(at) => panel.power.observe(edge, Span::at(at)),
                None => panel.power.monitor_mut().assume(edge, now),
            }
        }
        Signal::Video => {
            let target = panel.operation().video();
            panel.video.begin(edge, target, &mut panel.power, now);
        }
        Signal::Light if edge.is_rising && panel.hpd.is_low() => {
            panel.identity.unplugged(NO_HPD, &mut panel.power, now);
        }
        Signal::Pwm | Signal::Light => {
            let conditions = panel.operation().light();
            let (span, outcome) = panel.backlight.make(edge, &mut panel.power, &conditions);
            if let Some(span) = span {
                panel.power.observe(edge, span);
            }
            if let Err(error) = outcome {
                device_failed(
                    panel,
                    Some(edge).filter(|_| span.is_none()),
                    error,
                    &Wait::Backlight,
                );
            }
        }
        _ => match panel.switches.make(edge) {
            None => panel.power.monitor_mut().assume(edge, now),
            Some(Ok(span)) if *edge == Signal::Supply.rise() => {
                panel.power.observe(edge, span);
                count_power_cycle(panel);
            }
            Some(Ok(span)) => panel.power.observe(edge, span),
            Some(Err(error)) => device_failed(panel, Some(edge), error, &Wait::Line(edge.clone())),
        },
    }
}

/// A call has failed, for an edge or between edges. The requests that wait for it get its error.
fn device_failed(panel: &mut Panel, edge: Option<&Edge>, error: DeviceError, wait: &Wait) {
    let now = panel.alarm.now();
    let failure = Failure::from(&error);
    let was_requested = panel.requests.fail_waiting(&failure, |it| it == wait);
    match edge {
        _ if error.is_gone() => {
            match edge {
                Some(edge) if edge.is_rising => panel.power.monitor_mut().doubt(edge, now),
                // A device that has gone drives nothing.
                Some(edge) => panel.power.monitor_mut().assume(edge, now),
                None => {}
            }
            start::lose_device(panel, error);
        }
        // A logic input that cannot be set is no reason to take the picture away.
        Some(edge) if is_spare_pin(panel, &edge.signal) && (was_requested || !edge.is_rising) => {
            log::warn!("{}: {error}", panel.name());
            panel.power.monitor_mut().doubt(edge, now);
            panel
                .requested
                .high_lines
                .retain(|it| !it.eq_ignore_ascii_case(edge.signal.name()));
            if !edge.is_rising {
                panel.switches.broken_pins.push(edge.signal.clone());
            }
        }
        Some(edge) => panel.power.edge_failed(edge, failure, now),
        None => panel.power.fail(failure, now),
    }
}

/// Whether the panel can stay up without this signal.
fn is_spare_pin(panel: &Panel, signal: &Signal) -> bool {
    let is_staying_up = target(panel) != Target::Off && !panel.power.is_restarting();
    is_staying_up
        && panel.power.monitor().graph().is_optional(signal)
        && !panel.switches.broken_pins.contains(signal)
}

fn count_power_cycle(panel: &mut Panel) {
    if let Some(plan) = panel.identity.plan() {
        panel
            .usage
            .count_power_cycle(&plan.profile.id, panel.identity.absence().is_none());
    }
}

fn drive_video(panel: &mut Panel, is_urgent: bool) -> bool {
    if panel.video.is_occupied() {
        return false;
    }
    let (now, is_running) = (panel.alarm.now(), panel.stage.initial_state_known);
    let may_be_slow = may_be_slow(panel);
    if !is_urgent || panel.video.must_verify_order() || panel.video.is_owner_in_doubt() {
        let power = &panel.power;
        let is_awake = if is_running {
            power.is_awake()
        } else {
            power.level(&Signal::Supply) == Level::On
        };
        if panel
            .video
            .start_readback(is_awake, panel.identity.is_confirmed(), &panel.alarm)
            || (may_be_slow && serve::propose_next(panel))
        {
            return true;
        }
    }
    if !panel.alarm.is_due(panel.power.retry().at()) {
        return false;
    }
    if let Some(size) = undrawn_picture(panel).filter(|_| may_be_slow) {
        panel.video.submit(Job::Draw(size), now);
        return true;
    }
    let target = panel.operation().video().filter(|_| may_approach(panel));
    target.is_some_and(|target| panel.video.approach(target, &mut panel.power, now))
}

fn drive_meter(panel: &mut Panel) -> bool {
    if panel.video.scanout().running().is_none() || panel.identity.plan().is_none() {
        panel.meter.reset(&mut panel.requests);
        return false;
    }
    let is_due = !panel.video.is_occupied() && panel.meter.wants_reading(&panel.alarm);
    if is_due {
        panel.video.submit(Job::ReadVblank, panel.alarm.now());
    }
    is_due
}

fn check_clock(panel: &mut Panel, vblank: Option<Vblank>) {
    let plan = panel.identity.plan();
    // Windows that were only assumed are no ground for a fault.
    let darkens =
        panel.config().wrong_clock == WrongClock::Dark && plan.is_some_and(|it| it.has_profile());
    let video = panel
        .video
        .scanout()
        .running()
        .zip(plan.map(|it| &it.profile.windows));
    let Some(complaint) = panel.meter.read(
        vblank,
        video,
        darkens,
        &mut panel.requests,
        panel.alarm.now(),
    ) else {
        return;
    };
    if !darkens || panel.power.level(&Signal::Video) != Level::On {
        log::warn!("{}: {complaint}", panel.name());
    } else if panel.power.follows_video() {
        log::error!("{}: {complaint}", panel.name());
        panel
            .video
            .wire_mut()
            .mark_unfit(complaint, &mut panel.power);
    } else {
        let fix = "list the clocks that it can make as `clocks_mhz` in [panel.controller]";
        panel.power.give_up(Failure::device(complaint).hint(fix));
    }
}

fn drive_backlight(panel: &mut Panel, may_read_sensors: bool) -> bool {
    let may_read =
        may_read_sensors && !panel.requested.is_suspended && panel.identity.plan().is_some();
    if may_read && panel.sensors.is_due(&panel.alarm) {
        serve::read_sensors(panel);
        return true;
    }
    if !panel.stage.initial_state_known || !panel.alarm.is_due(panel.power.retry().at()) {
        return false;
    }
    let (conditions, was_set) = (panel.operation().light(), panel.backlight.shown().is_some());
    let outcome = panel
        .backlight
        .refresh(&mut panel.power, &conditions, &panel.alarm);
    let weight = panel.backlight.shown_share() * conditions.point.stress;
    panel.usage.set_load(
        panel.power.labels.profile.as_ref(),
        weight,
        panel.alarm.now(),
    );
    match outcome {
        // A power-up waits for the backlight to be set dark.
        Ok(()) => !was_set && panel.backlight.shown().is_some(),
        Err(error) => {
            device_failed(panel, None, error, &Wait::Backlight);
            true
        }
    }
}
