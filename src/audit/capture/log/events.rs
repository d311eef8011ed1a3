//! The trace events that the kernel's arguments switch on, and what each says.

use super::line::Line;
use panelctl_core::text::join;
use std::time::Duration;

/// The name of each starts with that of its subsystem.
pub const OUTPUT_EVENTS: [&str; 5] = [
    "gpio_value",
    "pwm_apply",
    "pwm_get",
    "regulator_enable_delay",
    "regulator_disable",
];

/// The entry to a DRM function, or with a past tense the return from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    VblankOn,
    VblankOff,
    Prepared,
    Enable,
    Disabled,
    Unprepare,
}

/// Each with its kind of kprobe, its name in the log and its function.
pub const PROBES: [(Call, char, &str, &str); 6] = [
    (Call::VblankOn, 'p', "video_on", "drm_crtc_vblank_on"),
    (Call::VblankOff, 'p', "video_off", "drm_crtc_vblank_off"),
    (Call::Prepared, 'r', "prepared", "drm_panel_prepare"),
    (Call::Enable, 'p', "enabling", "drm_panel_enable"),
    (Call::Disabled, 'r', "disabled", "drm_panel_disable"),
    (Call::Unprepare, 'p', "unpreparing", "drm_panel_unprepare"),
];

/// The arguments that make the kernel print each edge, from its first driver to the halt.
pub fn kernel_args() -> String {
    // A probe on a module's function needs the module's name, and waits for it. One of each pair works.
    let probes = ["", "drm:"].iter().flat_map(|module| {
        PROBES.map(|(_, kind, name, function)| format!("{kind}:{name},{module}{function}"))
    });
    let events = OUTPUT_EVENTS.map(|name| {
        let (subsystem, _) = name.split_once('_').unwrap_or_default();
        format!("{subsystem}:{name}")
    });
    // With `loglevel`, a distribution's sysctl would silence the console half way.
    format!(
        "ignore_loglevel printk.time=1 tp_printk trace_event={} kprobe_event={}",
        events.join(","),
        join(probes, ";")
    )
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    /// A GPIO line is high, or a regulator is on.
    Level(bool),
    Pwm {
        period: Duration,
        duty: Duration,
        is_inversed: bool,
        is_enabled: bool,
    },
}

#[derive(Debug, PartialEq)]
pub enum Event {
    Call(Call),
    Output {
        /// As `--map` takes it.
        name: String,
        state: State,
        /// The kernel has read the state, and not set it.
        is_read: bool,
        is_regulator: bool,
    },
}

impl Event {
    /// `None` for any other line. An error for one of these events whose text is damaged.
    pub fn of(line: &Line) -> Option<Result<Self, Damaged>> {
        let (output, is_read) = match line.event {
            "gpio_value" => (gpio(line.text), line.text.contains(" get ")),
            "pwm_apply" | "pwm_get" if line.number("err").is_some_and(|it| it != 0) => return None,
            "pwm_apply" | "pwm_get" => (pwm(line), line.event == "pwm_get"),
            "regulator_enable_delay" | "regulator_disable" => (regulator(line), false),
            event => {
                let (call, ..) = PROBES.iter().find(|(_, _, name, _)| *name == event)?;
                // A kprobe prints its place in brackets.
                return line.text.starts_with('(').then_some(Ok(Self::Call(*call)));
            }
        };
        let event = output.map(|(name, state)| Self::Output {
            name,
            state,
            is_read,
            is_regulator: line.event.starts_with("regulator"),
        });
        Some(event.ok_or(Damaged))
    }
}

#[derive(Debug)]
pub struct Damaged;

pub fn gpio(text: &str) -> Option<(String, State)> {
    let mut words = text.split_whitespace();
    let number: u32 = words.next()?.parse().ok()?;
    let ("set" | "get") = words.next()? else {
        return None;
    };
    let level: i32 = words.next()?.parse().ok()?;
    Some((format!("gpio{number}"), State::Level(level > 0)))
}

/// Before Linux 6.8 or so, a PWM's name here is a hashed pointer.
fn pwm(line: &Line) -> Option<(String, State)> {
    let (name, _) = line.text.split_once(": period=")?;
    if name.contains(' ') {
        return None;
    }
    let time = |key| Some(Duration::from_nanos(line.number(key)?.try_into().ok()?));
    let state = State::Pwm {
        period: time("period")?,
        duty: time("duty_cycle")?,
        is_inversed: line.number("polarity")? == 1,
        is_enabled: line.number("enabled")? == 1,
    };
    Some((name.into(), state))
}

fn regulator(line: &Line) -> Option<(String, State)> {
    let name = line.text.strip_prefix("name=")?;
    // The name runs to the end of the line, so it would take in a prompt or a status message.
    if name.ends_with(':') || name.contains(": ") || name.contains(['[', '\x1b']) {
        return None;
    }
    Some((name.into(), State::Level(line.event != "regulator_disable")))
}
