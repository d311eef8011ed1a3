//! Gives each of a panel's signals to one of the kernel's generic drivers, and lists what is then kept.
//!
//! Those drivers take one supply each. So the rails and pins that come before the video become a chain
//! of fixed regulators that ends at the panel, and those after it a chain that ends at the backlight.

use super::Target;
use super::hold::{Held, Hold, NO_WIDTH, Need, Tuning};
use super::timeline::{Chains, Delay, Output, Switch};
use crate::Profile;
use panelctl_core::kernel_drivers::{BacklightDriver, DisplayDriver, Drivers, Order, PanelDriver};
use panelctl_core::link::LinkKind;
use panelctl_core::moment::as_ms;
use panelctl_core::sequence::{Enforcer, Graph, Rule, Signal, Wiring};
use panelctl_core::text::{Text, join};
use serde::Serialize;
use std::{collections::BTreeMap, time::Duration};

/// One interval of the datasheet.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    pub name: Text,
    pub from: String,
    pub to: String,
    pub held: Held,
    pub how: String,
}

impl Row {
    pub fn new(rule: &Rule, hold: Hold) -> Self {
        Self {
            name: rule.name().clone(),
            from: rule.interval.from.to_string(),
            to: rule.interval.to.to_string(),
            held: hold.held,
            how: hold.how,
        }
    }
}

pub struct Layout {
    pub places: Places,
    /// From the supply's switch to the latest HPD.
    pub hpd_wait: Option<Duration>,
    pub tuning: Tuning,
    pub rows: Vec<Row>,
    pub notes: Vec<String>,
}

impl Layout {
    pub fn new(profile: &Profile, frame: Duration, panel: PanelDriver, target: Target) -> Self {
        let wiring = Wiring::default().with_delays(target.delays);
        let graph = Graph::new(&profile.sequence, &wiring, frame);
        let places = Places::new(&graph, panel);
        let drivers = Drivers {
            order: target
                .display_driver
                .and_then(|it| it.order(profile.link.kind, target.kernel.unwrap_or_default())),
            panel,
            backlight: BacklightDriver::PwmWithEnable,
        };
        let chains = Chains {
            panel: places.panel_chain.len(),
            backlight: places.backlight_chain.len(),
        };
        let rules = graph.rules();
        let needs: Vec<_> = rules
            .iter()
            .map(|rule| places.need(rule, frame, target))
            .collect();
        let for_kernel: Vec<Need> = needs.iter().flatten().copied().collect();
        let mut tuning = Tuning::new(drivers, chains, &for_kernel);
        for (rule, need) in rules.iter().zip(&needs) {
            if let Ok(need) = need {
                tuning.aim_at(as_ms(rule.typical), need, &for_kernel);
            }
        }
        if chains.panel + chains.backlight > 1 {
            tuning.signals = places.signals_of_delays();
        }

        let mut rows = Vec::new();
        for (rule, need) in rules.iter().zip(needs) {
            let hold = need.map_or_else(|hold| hold, |need| tuning.hold(&need));
            rows.push(Row::new(rule, hold));
        }
        let to_hpd = rules.iter().filter(|rule| rule.to.signal == Signal::Hpd);
        Self {
            hpd_wait: to_hpd.filter_map(|rule| rule.max(frame)).max(),
            notes: notes(&rows, &tuning, profile.link.kind, target),
            places,
            tuning,
            rows,
        }
    }
}

#[derive(Default)]
pub struct Places {
    pub panel_chain: Vec<Signal>,
    pub backlight_chain: Vec<Signal>,
    /// Those that only a driver written for the panel can switch.
    pub left_to_driver: Vec<Signal>,
}

impl Places {
    fn new(graph: &Graph, panel: PanelDriver) -> Self {
        let mut places = Self::default();
        for (signal, _) in graph.signals() {
            let chain = match signal {
                Signal::Hpd | Signal::Video | Signal::Pwm | Signal::Light => continue,
                // The driver's commands come between these edges.
                _ if panel == PanelDriver::Other && !signal.is_backlight() => {
                    &mut places.left_to_driver
                }
                _ if graph.rests_on(signal, &Signal::Video) => &mut places.backlight_chain,
                _ => &mut places.panel_chain,
            };
            chain.push(signal.clone());
        }
        places
    }

    fn signals_of_delays(&self) -> BTreeMap<Delay, String> {
        let mut signals = BTreeMap::new();
        for (at, signal) in self.panel_chain.iter().enumerate() {
            signals.entry(Delay::OffOn).or_insert(signal.to_string());
            signals.insert(Delay::PanelStartup(at), signal.to_string());
        }
        for (at, signal) in self.backlight_chain.iter().enumerate() {
            signals.insert(Delay::BacklightStartup(at), signal.to_string());
        }
        signals
    }

    fn regulator(&self, signal: &Signal) -> Option<Output> {
        let index_in = |chain: &[Signal]| chain.iter().position(|it| it == signal);
        let of_panel = index_in(&self.panel_chain).map(Output::PanelSupply);
        of_panel.or(index_in(&self.backlight_chain).map(Output::BacklightSupply))
    }

    /// What the rule asks of the kernel's delays or, if they have no part in it, whose it is.
    fn need(&self, rule: &Rule, frame: Duration, target: Target) -> Result<Need, Hold> {
        let elsewhere = |held, how: &str| Hold {
            held,
            how: how.into(),
        };
        if rule.from == rule.to && rule.enforcer == Enforcer::Kernel {
            return Err(elsewhere(
                Held::Kernel,
                "the display driver's link training",
            ));
        }
        if rule.from == rule.to || rule.to.signal == Signal::Hpd {
            let how = "it happens in the power circuit or inside the panel";
            return Err(elsewhere(Held::Hardware, how));
        }
        let switch = |edge| Switch::of(edge, |signal| self.regulator(signal));
        let (Some(from), Some(to)) = (switch(&rule.from), switch(&rule.to)) else {
            return Err(Hold::not("it is up to the panel's own driver"));
        };

        let is_between_video_and_light = matches!(
            (from, to),
            (Switch::On(Output::Video), Switch::On(Output::Light))
                | (Switch::Off(Output::Light), Switch::Off(Output::Video))
        );
        if target.has_paneld && is_between_video_and_light {
            if rule.interval.is_exact() {
                return Err(Hold::not(NO_WIDTH));
            }
            let how = "it switches the backlight device after this delay";
            return Err(elsewhere(Held::Paneld, how));
        }
        Ok(Need {
            from,
            to,
            min_ms: as_ms(rule.min(frame)),
            max_ms: rule.max(frame).map(as_ms),
        })
    }
}

fn notes(rows: &[Row], tuning: &Tuning, link: LinkKind, target: Target) -> Vec<String> {
    let kernel = target.kernel.unwrap_or_default();
    let mut notes = Vec::new();
    if let Some(ms) = tuning.autosuspend_ms() {
        notes.push(format!(
            "No property shortens panel-simple's autosuspend delay of 1 s. Set it after each boot:\n\
             echo {ms} >/sys/devices/platform/panel/power/autosuspend_delay_ms"
        ));
    }
    let conditional = rows.iter().filter(|row| row.held == Held::IfPanelFirst);
    let conditional = join(conditional.map(|row| &row.name), ", ");
    if !conditional.is_empty() {
        let names = |order| match DisplayDriver::names_with(order, link, kernel) {
            names if names.is_empty() => names,
            names => format!(" ({names})"),
        };
        notes.push(format!(
            "The display driver decides about {conditional}. This is written for one that powers the \
             panel first{}. With one that starts video first{}, the off-time's delay makes video \
             drive an unpowered panel. Name the driver with --display-driver.",
            names(Order::PanelFirst),
            names(Order::VideoFirst),
        ));
    }
    if let Some(driver) = target.display_driver
        && let Some(behaviour) = driver.panel_first_if(link)
        && target.kernel.is_none()
    {
        notes.push(format!(
            "This is written for Linux {kernel}. {} powers the panel first in {}; name the version with --kernel.",
            driver.name,
            behaviour.kernels()
        ));
    }
    notes
}
