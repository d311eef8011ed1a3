//! Tells how a panel is: to clients, to `panelctl run`, and to the process that may come next.

use super::requested::RuntimeState;
use super::{Panel, goal};
use panelctl_core::failure::Failure;
use panelctl_core::policy::clock_check::Measurement;
use panelctl_core::sequence::record::Signals;
use panelctl_core::sequence::{Enforcer, Level, Name, Signal, Step, Target};
use panelctl_core::text::{Text, join};
use panelctl_protocol::attach::ModeConstraints;
use panelctl_protocol::status::{BacklightStatus, State, Status};

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

/// Why the panel is not lit although it should be.
pub fn obstacle(panel: &Panel) -> Option<Failure> {
    let cause = panel
        .devices
        .missing()
        .or(panel.power.retry().fault())
        .or(panel.identity.refusal());
    cause.cloned().or_else(|| {
        let message = format!("the panel is unplugged: {}", panel.identity.absence()?.why);
        Some(Failure::device(message).hint("check its cable and its supply"))
    })
}

/// Why the video of the program that holds the screen keeps the panel dark.
pub fn unfit_video(panel: &Panel) -> Option<Failure> {
    let screen = panel.video.screen();
    let why = match (screen.program(), screen.wanted().flatten()) {
        (Some(program), Some(mode)) if goal::is_blanked(panel) => {
            format!("{program} wants {mode}, which is outside the windows")
        }
        _ => panel.video.scanout().objection()?.to_owned(),
    };
    Some(Failure::refused(why).hint("`panelctl export` gives a mode that fits"))
}

fn is_lit(panel: &Panel) -> bool {
    let power = &panel.power;
    let is_light_on = power.level(&Signal::Light) == Level::On
        || !power.has(&Signal::Light)
        || goal::is_dimmed_out(panel);
    is_light_on && power.level(&Signal::Video) == Level::On
}

pub fn state(panel: &Panel) -> State {
    let Panel {
        power, identity, ..
    } = panel;
    let (target, is_known) = (goal::target(panel), panel.stage.initial_state_known);
    // A readback or a test commit changes nothing that can be seen.
    let is_idle = is_known && panel.next.step == Step::Idle;
    let is_unplugged = identity
        .absence()
        .is_some_and(|it| is_idle || it.probes > 0 || it.probe_at.is_none());
    let is_powered = !power.has(&Signal::Supply) || power.level(&Signal::Supply) != Level::Off;
    if panel.devices.missing().is_some() {
        State::Waiting
    } else if goal::stuck_fault(panel).is_some() {
        State::Fault
    } else if is_idle && target == Target::Lit && is_lit(panel) {
        State::On
    } else if is_unplugged {
        State::Unplugged
    } else if is_idle && (power.retry().fault().is_some() || identity.refusal().is_some()) {
        State::Fault
    } else if is_idle && power.follows_video() && is_powered {
        State::Dark
    } else if target == Target::Off && (goal::is_settled(panel) || (is_idle && !panel.is_wanted()))
    {
        State::Off
    } else if is_known && (target == Target::Off || !panel.is_wanted()) {
        State::Stopping
    } else {
        State::Starting
    }
}

/// Why the panel is in its state, and what to do about it.
fn reason(panel: &Panel, state: State) -> (Option<String>, Option<String>) {
    let (scanout, screen) = (panel.video.scanout(), panel.video.screen());
    let unfit = unfit_video(panel).map(|it| (Some(it.message), it.hint));
    let run = Some("start that program with `panelctl run`".into());
    match (state, obstacle(panel), screen.program()) {
        (State::Waiting | State::Fault | State::Unplugged, Some(failure), _) => {
            (Some(failure.message), failure.hint)
        }
        (State::Dark, ..) if !panel.is_wanted() => {
            let reason = "the light is off, but the supply stays on: another program holds the screen, and its video \
                          must not reach an unpowered panel";
            (Some(reason.into()), run)
        }
        (State::Dark, ..) if scanout.running().is_none() => (
            Some("the program that holds the screen sends no video".into()),
            run,
        ),
        (State::Dark, ..) => unfit.unwrap_or_default(),
        (State::Off, ..) if panel.requested.is_suspended => {
            (Some("the system is suspending".into()), None)
        }
        (State::Off, _, Some(program)) if panel.is_wanted() => {
            unfit.unwrap_or((Some(format!("{program} has blanked the screen")), None))
        }
        _ => (None, None),
    }
}

fn warnings(panel: &Panel) -> Vec<Text> {
    let Some(plan) = panel.identity.plan() else {
        return Vec::new();
    };
    let (operation, mut warnings) = (panel.operation(), plan.warnings.clone());
    warnings.extend(operation.light_warnings());
    warnings.extend(
        operation
            .running
            .and_then(|running| plan.profile.advice(&running.mode)),
    );
    warnings.extend(
        panel
            .meter
            .verdict()
            .filter(|it| !it.ok)
            .map(Measurement::complaint),
    );
    if let Some(Err(why)) = panel
        .mode
        .filter(|_| panel.requested.vrr)
        .map(|mode| operation.vrr_range(plan, &mode))
    {
        warnings.push(format!("variable refresh is off: {}", why.message));
    }
    for rule in panel
        .power
        .monitor()
        .graph()
        .rules()
        .iter()
        .filter(|it| it.enforcer == Enforcer::Nobody)
    {
        let (name, interval) = (rule.name(), &rule.interval);
        warnings.push(format!(
            "nothing holds {name}, from {} to {}; `panelctl audit` names the cure",
            interval.from, interval.to
        ));
    }
    let broken = &panel.power.counts().broken_by_application;
    if panel.power.follows_video() && !broken.is_empty() {
        let names = join(broken.keys(), ", ");
        warnings.push(format!(
            "a program that holds the screen has broken {names}; start it with `panelctl run`"
        ));
    }
    warnings.into_iter().map(Text::from).collect()
}

fn backlight_status(panel: &Panel) -> BacklightStatus {
    let (config, backlight, conditions) = (
        &panel.config().backlight,
        &panel.backlight,
        panel.operation().light(),
    );
    let scale = backlight.scale(conditions.dimming);
    let step = backlight.step(backlight.percent(), &conditions);
    let zone = |at| tenths(100.0 * conditions.zones.get(at).unwrap_or(&1.0));
    let shown = backlight.shown().filter(|_| config.has_pwm());
    BacklightStatus {
        step,
        steps: scale.steps,
        nits: conditions
            .point
            .nits
            .map(|full| tenths(full * scale.share(step))),
        pwm_hz: shown.map(|setting| tenths(1e9 / setting.dimming.period_ns as f64)),
        current_ma: conditions.point.current_ma,
        zones_percent: (0..config.zones.len()).map(zone).collect(),
    }
}

pub fn status(panel: &Panel) -> Status {
    let (config, power, operation) = (panel.config(), &panel.power, panel.operation());
    let (plan, running, connector) = (operation.plan, operation.running, operation.connector);
    let state = state(panel);
    let (reason, hint) = reason(panel, state);
    let is_on = |signal: &Signal| power.level(signal) != Level::Off;
    let is_powered = is_on(&power.base());
    let named = Some(Text::new(&join(&config.connector.0, "+"))).filter(|names| !names.is_empty());
    let cell_watts = plan
        .and_then(|it| it.profile.supply.watts)
        .map(|it| if is_powered { it.0 } else { 0.0 });
    let light_watts = operation
        .light()
        .point
        .watts
        .map(|watts| watts * panel.backlight.shown_share());
    let line = |name: &Text| (name.clone(), is_on(&Signal::Pin(Name::new(name))));
    let rails = config.switches().into_iter().map(|(signal, _)| signal);
    let rails = rails.filter(|it| it.is_rail() && *it != Signal::Supply);
    let vrr = plan.zip(running.filter(|it| it.vrr));
    Status {
        name: panel.name().clone(),
        connector: connector.map(|it| it.name.clone()).or(named),
        card: connector.map(|it| it.card.clone()),
        profile: plan
            .filter(|it| it.has_profile())
            .map(|it| it.profile.id.clone()),
        no_profile: plan.is_some_and(|it| !it.has_profile()),
        identified_by: plan.map(|it| Text::new(&it.reason)),
        state,
        reason: reason.map(Text::from),
        hint: hint.map(Text::from),
        signals: Signals {
            supply: is_powered,
            video: is_on(&Signal::Video),
            light: is_on(&Signal::Light) || state == State::On,
        },
        shared: panel.video.screen().is_shared(),
        program: panel.video.screen().program().cloned(),
        mode: running.map(|it| it.mode),
        brightness_percent: panel.backlight.percent(),
        backlight: config
            .backlight
            .can_switch()
            .then(|| backlight_status(panel)),
        hdr: operation.present_hdr(),
        hdr_requested: panel.requested.hdr,
        vrr: vrr.and_then(|(plan, running)| operation.vrr_range(plan, &running.mode).ok()),
        lines: config.lines.keys().map(line).collect(),
        rails: rails.map(|it| (Text::new(it.name()), is_on(&it))).collect(),
        ambient_c: operation.thermal.ambient.celsius(),
        glass_c: operation.thermal.glass.celsius(),
        measured_hz: panel.meter.verdict().map(|it| it.measured_hz),
        wear: plan.map(|it| panel.usage.wear(&it.profile.id, panel.alarm.now())),
        rated_life_hours: plan
            .and_then(|it| it.profile.backlight.life_hours)
            .map(|it| it.0),
        estimated_watts: cell_watts
            .into_iter()
            .chain(light_watts)
            .reduce(|a, b| a + b)
            .map(tenths),
        missed_maxima: power.counts().missed_maxima,
        broken_intervals: power.counts().broken_by_application.clone(),
        warnings: warnings(panel),
    }
}

fn constraints(panel: &Panel) -> Option<ModeConstraints> {
    let (plan, connector) = panel.identity.plan().zip(panel.video.connector())?;
    let modes = [
        panel.video.scanout().running().map(|it| it.mode),
        panel.video.screen().wanted().flatten(),
    ];
    let legal = modes
        .into_iter()
        .flatten()
        .find(|mode| plan.objection(mode).is_none());
    Some(ModeConstraints {
        panel: panel.name().clone(),
        title: Text::new(&plan.profile.title()),
        card: connector.card.clone(),
        connectors: connector.name.split('+').map(Text::new).collect(),
        windows: plan.has_profile().then_some(plan.limits.panel),
        preferred: legal.unwrap_or(*panel.mode.unwrap_or(plan.default_mode)),
    })
}

/// Why no program can get video now.
fn pause(panel: &Panel) -> Option<Text> {
    let why = if panel.stage.is_leaving {
        "paneld is stopping".into()
    } else if panel.requested.is_suspended {
        "the system is suspending".into()
    } else if !panel.requested.is_on {
        "the panel has been switched off".into()
    } else {
        obstacle(panel)?.message
    };
    Some(Text::from(why))
}

/// Call it when the panel has nothing more to do now.
pub fn publish(panel: &mut Panel) {
    if panel.video.screen().session.is_some() {
        let (constraints, pause) = (constraints(panel), pause(panel));
        if let Some(session) = panel.video.session_mut() {
            session.tell(constraints, pause);
        }
    }
    if panel.stage.initial_state_known && panel.urgent_until().is_none() {
        panel.runtime.save(RuntimeState {
            requested: panel.requested.clone(),
            was_lit: state(panel) == State::On,
            brightness_percent: Some(panel.backlight.percent()),
        });
    }
}
