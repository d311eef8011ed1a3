//! Tells how a panel is: to clients, to `panelctl run`, and to the process that may come next.

use super::state::PanelState;
use super::state::identity::Presence;
use super::state::operation::Operation;
use super::state::requested::{Demand, Handover};
use super::state::screen::Screen;
use super::{console, goal};
use panelctl_core::failure::{Failure, Kind};
use panelctl_core::moment::Moment;
use panelctl_core::policy::clock_check::Measurement;
use panelctl_core::policy::idle::{Idle, InputUse};
use panelctl_core::sequence::record::Signals;
use panelctl_core::sequence::{Enforcer, Level, Name, Signal, Step, Target};
use panelctl_core::text::{Text, join};
use panelctl_protocol::attach::ModeConstraints;
use panelctl_protocol::status::{BacklightStatus, State, Status};

const IDLE: &str = "nobody is using the panel";

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

fn is_lit(panel: &PanelState, now: Moment) -> bool {
    let sequencer = &panel.sequencer;
    let is_light_on = sequencer.level(&Signal::Light) == Level::On
        || !sequencer.has(&Signal::Light)
        || goal::is_dimmed_out(panel, now);
    is_light_on && sequencer.level(&Signal::Video) == Level::On
}

/// The one word for the whole state that clients get. The first that applies wins.
pub fn state(panel: &PanelState, now: Moment) -> State {
    let sequencer = &panel.sequencer;
    let target = goal::target(panel);
    // A readback or a test commit changes nothing that can be seen.
    let is_idle = panel.is_running() && panel.next.step == Step::Idle;
    let is_unplugged = match panel.identity.presence {
        Presence::Present => false,
        // It is `stopping` on its first way down, and not again after each probe.
        Presence::Absent { probes, .. } => is_idle || probes > 0,
        Presence::Probing { .. } => true,
    };
    let is_powered = !sequencer.has(&Signal::Supply) || sequencer.may_be_on(&Signal::Supply);
    if panel.devices.missing.is_some() {
        State::Waiting
    } else if goal::stuck_fault(panel, now).is_some() {
        State::Fault
    } else if is_idle && target == Target::Lit && is_lit(panel, now) {
        State::On
    } else if is_unplugged {
        State::Unplugged
    } else if is_idle && (sequencer.fault().is_some() || panel.refusal().is_some()) {
        State::Fault
    } else if is_idle && panel.video.screen.is_followed() && is_powered {
        State::Dark
    } else if target == Target::Off
        && (goal::is_settled(panel, now) || (is_idle && !panel.is_wanted()))
    {
        State::Off
    } else if panel.is_running() && (target == Target::Off || !panel.is_wanted()) {
        State::Stopping
    } else {
        State::Starting
    }
}

/// Why the panel is in its state, and what to do about it.
fn reason(panel: &PanelState, state: State) -> Option<Failure> {
    const RUN: &str = "start that program with `panelctl run`";
    match state {
        State::On | State::Starting | State::Stopping => None,
        State::Waiting | State::Fault | State::Unplugged => goal::obstacle(panel),
        State::Dark if !panel.is_wanted() => {
            let why = "the light is off, but the supply stays on: another program holds the screen, and its video \
                       must not reach an unpowered panel";
            Some(Failure::refused(why).hint(RUN))
        }
        State::Dark if panel.video.screen == Screen::Blanked => Some(
            Failure::refused("the console is blanked, and its panel stays powered")
                .hint("start a program that blanks it with `panelctl run`; `panelctl on` wakes it"),
        ),
        State::Dark if panel.video.scanout.running.is_none() => {
            Some(Failure::refused("the program that holds the screen sends no video").hint(RUN))
        }
        State::Dark => goal::unfit_video(panel),
        State::Off if panel.requested.demand.is_suspended() => {
            Some(Failure::refused("the system is suspending"))
        }
        State::Off if panel.is_wanted() && panel.video.is_blank_requested() => {
            Some(Failure::refused("a program has blanked the frame buffer"))
        }
        State::Off if panel.is_wanted() => {
            let blanked = format!("{} has blanked the screen", panel.video.program()?);
            Some(goal::unfit_video(panel).unwrap_or(Failure::refused(blanked)))
        }
        State::Off
            if panel.requested.demand == Demand::On && panel.idle_stage() == Some(Idle::Off) =>
        {
            Some(Failure::refused(IDLE).hint("touch it, or `panelctl wake`"))
        }
        State::Off => None,
    }
}

/// `panelctl on` is the way out only for a panel that has nothing else wrong with it.
pub fn no_video_to_measure(panel: &PanelState, now: Moment) -> Failure {
    const NO_VIDEO: &str = "the panel is getting no video to measure";
    match reason(panel, state(panel, now)) {
        Some(why) => Failure {
            kind: Kind::Refused,
            message: format!("{NO_VIDEO}: {}", why.message),
            hint: why.hint,
        },
        None => Failure::refused(NO_VIDEO).hint("panelctl on"),
    }
}

fn warnings(panel: &PanelState) -> Vec<Text> {
    let Some(resolved) = panel.identity.resolved() else {
        return Vec::new();
    };
    let operation = panel.operation();
    let mut warnings = resolved.warnings.clone();
    warnings.extend(panel.blink_at_start.clone());
    warnings.extend(operation.light_warnings().iter().map(ToString::to_string));
    warnings.extend(
        operation
            .running
            .and_then(|running| resolved.profile.advice(&running.mode)),
    );
    warnings.extend(
        panel
            .meter
            .verdict()
            .filter(|it| !it.ok)
            .map(Measurement::complaint),
    );
    if panel.requested.vrr
        && let Some(mode) = panel.mode
        && let Err(why) = operation.vrr_range(resolved, &mode)
    {
        warnings.push(format!("variable refresh is off: {}", why.message));
    }
    let rules = panel.sequencer.monitor.graph().rules();
    for rule in rules.iter().filter(|it| it.enforcer == Enforcer::Nobody) {
        warnings.push(format!(
            "nothing holds {}, from {} to {}; `panelctl audit` names the cure",
            rule.name(),
            rule.interval.from,
            rule.interval.to
        ));
    }
    let broken = &panel.sequencer.counts.broken_by_application;
    let names = join(broken.keys(), ", ");
    if panel.sequencer.counts.is_console_to_blame {
        warnings.push(format!(
            "the console, or a program on its frame buffer, has broken {names}; start such a program with \
             `panelctl run`, use `panelctl off` in place of fb0/blank, and give the console the panel's mode"
        ));
    } else if panel.video.screen.is_followed() && !broken.is_empty() {
        warnings.push(format!(
            "a program that holds the screen has broken {names}; start it with `panelctl run`"
        ));
    }
    warnings.extend(console::warning(panel));
    warnings.into_iter().map(Text::from).collect()
}

fn daily_use_warnings(panel: &PanelState) -> Vec<Text> {
    let sensor = panel.ambient.iter().flat_map(|it| &it.warning);
    panel.input_warnings.iter().chain(sensor).cloned().collect()
}

fn backlight_status(panel: &PanelState) -> BacklightStatus {
    let config = &panel.config().backlight;
    let backlight = &panel.backlight;
    let conditions = panel.operation().light();
    let scale = backlight.range.scale(conditions.dimming);
    let step = backlight.step(backlight.percent(), &conditions);
    let zone = |at| tenths(100.0 * conditions.zones.get(at).unwrap_or(&1.0));
    BacklightStatus {
        step,
        steps: scale.steps,
        nits: conditions
            .point
            .nits
            .map(|full| tenths(full * scale.share(step))),
        pwm_hz: match &backlight.shown {
            Some(shown) if config.has_pwm() => Some(tenths(1e9 / shown.dimming.period_ns as f64)),
            _ => None,
        },
        current_ma: conditions.point.current_ma,
        zones_percent: (0..config.zones.len()).map(zone).collect(),
        led: panel
            .led
            .as_ref()
            .and_then(|led| led.shown.map(|_| led.name.clone())),
        undone_writes: backlight.undone_writes,
    }
}

pub fn status(panel: &PanelState, now: Moment) -> Status {
    let sequencer = &panel.sequencer;
    let operation = panel.operation();
    let Operation {
        config,
        resolved,
        running,
        connector,
        ..
    } = operation;
    let state = state(panel, now);
    let reason = reason(panel, state);
    let is_on = |signal: &Signal| sequencer.may_be_on(signal);
    let is_powered = is_on(&sequencer.base());
    let named = Some(Text::new(&join(&config.connector.0, "+"))).filter(|names| !names.is_empty());
    let cell_watts = resolved
        .and_then(|it| it.profile.supply.watts)
        .map(|it| if is_powered { it.value } else { 0.0 });
    let light_watts = operation
        .light()
        .point
        .watts
        .map(|watts| watts * panel.backlight.shown_share());
    let line = |name: &Text| (name.clone(), is_on(&Signal::Pin(Name::new(name))));
    let rails = config.switches().into_iter().map(|(signal, _)| signal);
    let rails = rails.filter(|it| it.is_rail() && *it != Signal::Supply);
    let vrr = resolved.zip(running.filter(|it| it.vrr));
    Status {
        name: panel.name().clone(),
        connector: connector.map(|it| it.name.clone()).or(named),
        card: connector.map(|it| it.card.clone()),
        profile: resolved
            .filter(|it| it.has_profile())
            .map(|it| it.profile.id.clone()),
        no_profile: resolved.is_some_and(|it| !it.has_profile()),
        identified_by: resolved.map(|it| Text::new(&it.reason)),
        state,
        reason: reason.as_ref().map(|it| Text::new(&it.message)),
        hint: reason.and_then(|it| it.hint).map(Text::from),
        signals: Signals {
            supply: is_powered,
            video: is_on(&Signal::Video),
            light: is_on(&Signal::Light) || state == State::On,
        },
        shared: panel.video.screen.is_shared(),
        program: panel.video.program().cloned(),
        mode: running.map(|it| it.mode),
        rotation: resolved.and_then(|it| it.profile.timing.rotation),
        brightness_percent: panel.backlight.percent(),
        backlight: config
            .backlight
            .can_switch()
            .then(|| backlight_status(panel)),
        idle: panel.idle_stage(),
        inhibited: panel.is_inhibited,
        hdr: operation.present_hdr(),
        hdr_requested: panel.requested.hdr,
        vrr: vrr.and_then(|(resolved, running)| operation.vrr_range(resolved, &running.mode).ok()),
        lines: config.lines.keys().map(line).collect(),
        rails: rails.map(|it| (Text::new(it.name()), is_on(&it))).collect(),
        ambient_lux: panel.ambient.as_ref().and_then(|it| it.light.lux()),
        ambient_c: operation.thermal.ambient.celsius(),
        glass_c: operation.thermal.glass.celsius(),
        measured_hz: panel.meter.verdict().map(|it| it.measured_hz),
        wear: resolved.map(|it| panel.usage.wear(&it.profile.id, now)),
        rated_life_hours: resolved
            .and_then(|it| it.profile.backlight.life_hours)
            .map(|it| it.value),
        estimated_watts: cell_watts
            .into_iter()
            .chain(light_watts)
            .reduce(|a, b| a + b)
            .map(tenths),
        missed_maxima: sequencer.counts.missed_maxima,
        broken_intervals: sequencer.counts.broken_by_application.clone(),
        warnings: [warnings(panel), daily_use_warnings(panel)].concat(),
    }
}

pub fn constraints(panel: &PanelState) -> Option<ModeConstraints> {
    let (resolved, connector) = panel.identity.resolved().zip(panel.video.connector())?;
    let modes = [panel.video.scanout.mode(), panel.video.screen.wanted_mode()];
    let legal = modes
        .into_iter()
        .flatten()
        .find(|mode| resolved.objection(mode).is_none());
    Some(ModeConstraints {
        panel: panel.name().clone(),
        title: Text::new(&resolved.profile.title()),
        card: connector.card.clone(),
        connectors: connector.name.split('+').map(Text::new).collect(),
        windows: resolved.has_profile().then_some(resolved.limits.panel),
        preferred: legal.unwrap_or(*panel.mode.unwrap_or(resolved.default_mode)),
    })
}

/// Why no program can get video now.
pub fn pause(panel: &PanelState) -> Option<Text> {
    let why = match panel.requested.demand {
        _ if panel.is_leaving => "paneld is stopping".into(),
        // Switching it on would not help.
        _ if panel.devices.missing.is_some() => goal::obstacle(panel)?.message,
        Demand::Suspended { .. } => "the system is suspending".into(),
        Demand::Off => "the panel has been switched off".into(),
        Demand::On if panel.idle_stage() == Some(Idle::Off) => IDLE.into(),
        Demand::On => goal::obstacle(panel)?.message,
    };
    Some(Text::from(why))
}

pub fn handover(panel: &PanelState, now: Moment) -> Handover {
    let was_lit = state(panel, now) == State::On;
    let selected = if was_lit {
        panel.identity.selected()
    } else {
        None
    };
    Handover {
        requested: panel.requested.clone(),
        was_lit,
        lit_profile: selected.map(|it| it.id.clone()),
        lit_values: match (selected, &panel.identity.selection) {
            (Some(_), Some(selection)) => selection.values.clone(),
            _ => Vec::new(),
        },
        brightness_percent: Some(panel.backlight.percent()),
        ambient_correction: panel.ambient.as_ref().and_then(|it| it.light.correction),
        idle: panel.idle_stage(),
    }
}

/// `None` without `[panel.idle]`.
pub fn input_use(panel: &PanelState, now: Moment) -> Option<InputUse> {
    let stage = panel.idle_stage()?;
    let video = &panel.video;
    let has_blanked =
        goal::is_blanked(panel) || (video.screen.is_followed() && video.scanout.running.is_none());
    let hides = match stage {
        _ if panel.is_leaving || panel.requested.demand != Demand::On => true,
        // A program that has blanked the screen needs the input to wake up.
        _ if has_blanked => false,
        Idle::Off => true,
        Idle::Dimmed if panel.backlight.dark_at().is_some_and(|at| at <= now) => true,
        // A panel that cannot light must not take the keyboard from another screen for good.
        Idle::Active | Idle::Dimmed => {
            !is_lit(panel, now) && matches!(state(panel, now), State::Starting | State::Stopping)
        }
    };
    Some(InputUse {
        listens: stage != Idle::Active,
        hides,
    })
}
