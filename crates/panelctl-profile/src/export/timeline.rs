//! One power cycle as the kernel makes it: its edges in order, and the delays that can be set between them.

use panelctl_core::kernel_drivers::{BacklightDriver, Drivers, Order, PanelDriver};
use panelctl_core::sequence::{Edge, Signal};
use std::{collections::BTreeMap, fmt};

/// Something that the kernel switches, or for HPD waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// One of the chain of regulators that ends at the panel's `power-supply`. 0 comes on first.
    PanelSupply(usize),
    Hpd,
    Video,
    Pwm,
    /// One of the chain of regulators that ends at the backlight's `power-supply`.
    BacklightSupply(usize),
    /// The backlight's enable line, or the PWM if it has none.
    Light,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    On(Output),
    Off(Output),
}

impl Switch {
    /// `regulator` says which one switches a rail or a pin, if any does.
    pub fn of(edge: &Edge, regulator: impl Fn(&Signal) -> Option<Output>) -> Option<Self> {
        let output = match edge.signal {
            Signal::Hpd => Output::Hpd,
            Signal::Video => Output::Video,
            Signal::Pwm => Output::Pwm,
            Signal::Light => Output::Light,
            _ => regulator(&edge.signal)?,
        };
        let switch = if edge.is_rising { Self::On } else { Self::Off };
        Some(switch(output))
    }

    pub fn output(self) -> Output {
        let (Self::On(output) | Self::Off(output)) = self;
        output
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Delay {
    /// Of the first panel supply.
    OffOn,
    PanelStartup(usize),
    BacklightStartup(usize),
    PostPwmOn,
    PwmOff,
    Autosuspend,
    /// The four of an entry in panel-simple's table.
    Prepare,
    Enable,
    Disable,
    Unprepare,
}

impl Delay {
    /// The longest that the kernel takes for a delay of `ms`, on an idle system at any tick rate.
    fn longest_ms(self, ms: u32) -> f64 {
        let is_startup = matches!(self, Self::PanelStartup(_) | Self::BacklightStartup(_));
        let excess = match self {
            _ if ms == 0 => 0,
            // The runtime PM timer has a quarter of slack.
            Self::Autosuspend => ms.div_ceil(4),
            // The regulator core takes a high-resolution timer for these.
            _ if is_startup && ms < 20 => 1,
            // msleep: two ticks at 100 Hz, or the timer wheel's eighth.
            _ => (ms / 8 + 2).max(20),
        };
        f64::from(ms) + f64::from(excess)
    }
}

/// A delay with its value in ms, as it is written where it is set.
pub(super) struct Setting(pub Delay, pub u32);

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(delay, ms) = *self;
        let us = u64::from(ms) * 1000;
        match delay {
            Delay::OffOn => write!(f, "off-on-delay-us = <{us}>"),
            Delay::PanelStartup(_) | Delay::BacklightStartup(_) => {
                write!(f, "startup-delay-us = <{us}>")
            }
            Delay::PostPwmOn => write!(f, "post-pwm-on-delay-ms = <{ms}>"),
            Delay::PwmOff => write!(f, "pwm-off-delay-ms = <{ms}>"),
            Delay::Autosuspend => write!(f, "power/autosuspend_delay_ms = {ms}"),
            Delay::Prepare => write!(f, ".prepare = {ms}"),
            Delay::Enable => write!(f, ".enable = {ms}"),
            Delay::Disable => write!(f, ".disable = {ms}"),
            Delay::Unprepare => write!(f, ".unprepare = {ms}"),
        }
    }
}

/// In ms. A delay that is missing is 0.
pub type Delays = BTreeMap<Delay, u32>;

/// How many regulators each chain has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Chains {
    pub panel: usize,
    pub backlight: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Edge(Switch),
    Wait(Delay),
    /// A time that nothing bounds: the panel is in use, is off, or waits in a driver that is not known.
    Idle,
}

/// What lies between two edges.
#[derive(Debug, Default)]
pub(super) struct Gap {
    pub delays: Vec<Delay>,
    is_unbounded: bool,
}

impl Gap {
    pub(crate) fn shortest_ms(&self, values: &Delays) -> f64 {
        let set = self.delays.iter().filter_map(|delay| values.get(delay));
        set.map(|ms| f64::from(*ms)).sum()
    }

    pub fn longest_ms(&self, values: &Delays) -> f64 {
        if self.is_unbounded {
            return f64::INFINITY;
        }
        let longest = |delay: &Delay| Some(delay.longest_ms(*values.get(delay)?));
        self.delays.iter().filter_map(longest).sum()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NoGap {
    /// The kernel makes the two edges in the other order.
    Reversed,
    /// It does not make one of them.
    NotSwitched,
}

pub(super) struct Timeline {
    pub order: Order,
    up: Vec<Step>,
    down: Vec<Step>,
}

impl Timeline {
    /// Every timeline that these drivers may have: pwm-backlight starts the PWM after its supply in
    /// Linux 6.1 and before it in 6.12, and an unknown display driver may have either order.
    pub fn all(drivers: Drivers, chains: Chains) -> Vec<Self> {
        let orders = match drivers.order {
            // No link can be trained before the panel has power.
            _ if drivers.panel == PanelDriver::Edp => vec![Order::PanelFirst],
            Some(order) => vec![order],
            None => vec![Order::PanelFirst, Order::VideoFirst],
        };
        let mut timelines = Vec::new();
        for order in orders {
            for is_pwm_first in [true, false] {
                timelines.push(Self {
                    order,
                    up: steps_up(drivers, chains, order, is_pwm_first),
                    down: steps_down(drivers, chains, order, is_pwm_first),
                });
            }
        }
        timelines
    }

    pub fn gap(&self, from: Switch, to: Switch) -> Result<Gap, NoGap> {
        let halves = match from {
            Switch::On(_) => [&self.up, &self.down],
            Switch::Off(_) => [&self.down, &self.up],
        };
        let steps = [halves[0], &[Step::Idle][..], halves[1]].concat();
        let position = |switch| steps.iter().position(|step| *step == Step::Edge(switch));
        let (start, end) = position(from).zip(position(to)).ok_or(NoGap::NotSwitched)?;
        let mut gap = Gap::default();
        for step in steps.get(start..end).ok_or(NoGap::Reversed)? {
            match step {
                Step::Edge(_) => {}
                Step::Wait(delay) => gap.delays.push(*delay),
                Step::Idle => gap.is_unbounded = true,
            }
        }
        // These two count from the moment the supply went off, so they lengthen no gap that starts later.
        if matches!(from, Switch::On(_)) {
            gap.delays
                .retain(|delay| !matches!(delay, Delay::OffOn | Delay::Unprepare));
        }
        Ok(gap)
    }
}

fn steps_up(drivers: Drivers, chains: Chains, order: Order, is_pwm_first: bool) -> Vec<Step> {
    let on = |output| Step::Edge(Switch::On(output));
    let has_entry = drivers.panel == PanelDriver::SimpleEntry;
    let mut steps = Vec::new();
    if order == Order::VideoFirst {
        steps.push(on(Output::Video));
    }
    steps.push(Step::Wait(if has_entry {
        Delay::Unprepare
    } else {
        Delay::OffOn
    }));
    for at in 0..chains.panel {
        steps.push(on(Output::PanelSupply(at)));
        steps.push(Step::Wait(Delay::PanelStartup(at)));
    }
    if has_entry {
        steps.push(Step::Wait(Delay::Prepare));
    }
    if drivers.panel == PanelDriver::Edp {
        steps.extend([Step::Idle, on(Output::Hpd)]);
    }
    if order == Order::PanelFirst {
        steps.push(on(Output::Video));
    }
    if has_entry {
        steps.push(Step::Wait(Delay::Enable));
    }
    if is_pwm_first {
        steps.push(on(Output::Pwm));
    }
    for at in 0..chains.backlight {
        steps.push(on(Output::BacklightSupply(at)));
        steps.push(Step::Wait(Delay::BacklightStartup(at)));
    }
    if !is_pwm_first {
        steps.push(on(Output::Pwm));
    }
    if drivers.backlight == BacklightDriver::PwmWithEnable {
        steps.push(Step::Wait(Delay::PostPwmOn));
    }
    steps.push(on(Output::Light));
    steps
}

fn steps_down(drivers: Drivers, chains: Chains, order: Order, is_pwm_first: bool) -> Vec<Step> {
    let off = |output| Step::Edge(Switch::Off(output));
    let mut steps = vec![off(Output::Light)];
    if drivers.backlight == BacklightDriver::PwmWithEnable {
        steps.push(Step::Wait(Delay::PwmOff));
    }
    if !is_pwm_first {
        steps.push(off(Output::Pwm));
    }
    // A chain of regulators goes down with no delay between them.
    for at in (0..chains.backlight).rev() {
        steps.push(off(Output::BacklightSupply(at)));
    }
    if is_pwm_first {
        steps.push(off(Output::Pwm));
    }
    if drivers.panel == PanelDriver::SimpleEntry {
        steps.push(Step::Wait(Delay::Disable));
    }
    // The autosuspend timer runs on while a video-first driver stops its CRTC.
    let autosuspends = matches!(
        drivers.panel,
        PanelDriver::Simple | PanelDriver::SimpleEntry
    );
    let stops_video_first = order == Order::PanelFirst || autosuspends;
    if stops_video_first {
        steps.push(off(Output::Video));
    }
    if autosuspends {
        steps.push(Step::Wait(Delay::Autosuspend));
    } else if drivers.panel == PanelDriver::Other {
        steps.push(Step::Idle);
    }
    for at in (0..chains.panel).rev() {
        steps.push(off(Output::PanelSupply(at)));
    }
    if !stops_video_first {
        steps.push(off(Output::Video));
    }
    steps
}
