//! Chooses the kernel's delays for a datasheet's intervals, and says which intervals then hold.

use super::timeline::{Chains, Delay, Delays, Gap, NoGap, Output, Setting, Switch, Timeline};
use panelctl_core::kernel_drivers::{
    BacklightDriver, DEFAULT_AUTOSUSPEND_MS, Drivers, Order, PanelDriver, VIDEO_STOP_MS,
};
use panelctl_core::text::{decimal, join};
use serde::Serialize;
use std::{collections::BTreeMap, fmt};

/// The longest delay that fits a 32-bit property in µs.
const LONGEST_DELAY_MS: u32 = u32::MAX / 1000;

pub(super) const NO_WIDTH: &str =
    "no software can: its window has no width, which only hardware meets";

/// An interval between two edges, with the supply's ramps counted in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Need {
    pub from: Switch,
    pub to: Switch,
    pub min_ms: f64,
    pub max_ms: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Held {
    /// By the order of the kernel's calls, or by delays in the device tree or the driver.
    Kernel,
    /// Only with a value written to sysfs after each boot.
    WithSetting,
    /// Only if the display driver, which is not known, powers the panel before it starts video.
    IfPanelFirst,
    /// It was left to `paneld`.
    Paneld,
    /// It belongs to the power-down, which U-Boot does not make.
    Linux,
    /// No software has a part in it.
    Hardware,
    Not,
}

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Kernel => "held",
            Self::WithSetting => "held with a setting",
            Self::IfPanelFirst => "held on some drivers",
            Self::Paneld => "held by paneld",
            Self::Linux => "left to Linux",
            Self::Hardware => "up to the hardware",
            Self::Not => "not held",
        })
    }
}

/// Whether an interval holds, and by what or why not. It is displayed as that text.
#[derive(Clone, Debug, PartialEq)]
pub struct Hold {
    pub held: Held,
    pub how: String,
}

impl Hold {
    pub fn not(why: impl fmt::Display) -> Self {
        Self {
            held: Held::Not,
            how: why.to_string(),
        }
    }
}

impl fmt::Display for Hold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.how)
    }
}

/// The delays that hold the most of a panel's intervals.
pub struct Tuning {
    drivers: Drivers,
    timelines: Vec<Timeline>,
    pub delays: Delays,
    /// The signal that each regulator's delay belongs to, where there are several regulators.
    pub signals: BTreeMap<Delay, String>,
}

impl Tuning {
    /// Each minimum gets the last delay between its edges, as far as the other intervals' maxima allow.
    pub fn new(drivers: Drivers, chains: Chains, needs: &[Need]) -> Self {
        let mut tuning = Self {
            drivers,
            timelines: Timeline::all(drivers, chains),
            delays: Delays::new(),
            signals: BTreeMap::new(),
        };
        tuning.choose_autosuspend(needs);
        // An interval with few delays has little choice, so it chooses first.
        let mut by_choice: Vec<&Need> = needs.iter().collect();
        by_choice.sort_by_key(|need| tuning.usable_delays(need).len());
        for need in by_choice {
            for delay in tuning.usable_delays(need) {
                tuning.lengthen(delay, need, needs);
            }
        }
        tuning
    }

    /// Lengthens the interval of `need` towards `ms`, as far as every maximum allows, its own too.
    pub fn aim_at(&mut self, ms: f64, need: &Need, needs: &[Need]) {
        if ms <= need.min_ms {
            return;
        }
        let wish = Need {
            min_ms: ms,
            ..*need
        };
        for delay in self.usable_delays(&wish) {
            self.lengthen(delay, &wish, needs);
        }
    }

    /// The value for the panel's `power/autosuspend_delay_ms`, if the default will not do.
    pub fn autosuspend_ms(&self) -> Option<u32> {
        let ms = *self.delays.get(&Delay::Autosuspend)?;
        (ms != DEFAULT_AUTOSUSPEND_MS).then_some(ms)
    }

    /// Delays are chosen for the first order, which for an unknown display driver is panel first.
    fn gaps(&self, need: &Need) -> Vec<Gap> {
        let order = self.timelines[0].order;
        let timelines = self.timelines.iter().filter(|it| it.order == order);
        timelines
            .filter_map(|timeline| timeline.gap(need.from, need.to).ok())
            .collect()
    }

    fn may_start_video_first(&self) -> bool {
        let mut timelines = self.timelines.iter();
        timelines.any(|timeline| timeline.order == Order::VideoFirst)
    }

    fn choose_autosuspend(&mut self, needs: &[Need]) {
        if !matches!(
            self.drivers.panel,
            PanelDriver::Simple | PanelDriver::SimpleEntry
        ) {
            return;
        }
        let least = if self.may_start_video_first() {
            VIDEO_STOP_MS
        } else {
            0
        };
        for ms in [DEFAULT_AUTOSUSPEND_MS, least, 0] {
            self.delays.insert(Delay::Autosuspend, ms);
            if self.keeps_maxima(Delay::Autosuspend, needs.iter()) {
                return;
            }
        }
    }

    /// The delays that lie between the edges on every kernel, the best first.
    fn usable_delays(&self, need: &Need) -> Vec<Delay> {
        let gaps = self.gaps(need);
        let mut delays = gaps.first().map_or(Vec::new(), |gap| gap.delays.clone());
        delays.retain(|delay| gaps.iter().all(|gap| gap.delays.contains(delay)));
        if self.timelines[0].order == Order::VideoFirst {
            // Video would drive the unpowered panel for the whole wait.
            delays.retain(|delay| !matches!(delay, Delay::OffOn | Delay::Unprepare));
        }
        if matches!((need.from, need.to), (Switch::Off(_), Switch::On(_))) {
            // A longer power-up does not make the supply stay off for longer.
            delays.retain(|delay| matches!(delay, Delay::OffOn | Delay::Unprepare));
        }
        delays.reverse();
        // The driver's own delays hold on every board, so they go before the device tree's.
        delays.sort_by_key(|delay| *delay < Delay::Prepare);
        delays
    }

    fn keeps_maxima<'a>(&self, delay: Delay, needs: impl Iterator<Item = &'a Need>) -> bool {
        for need in needs {
            let Some(max_ms) = need.max_ms else { continue };
            for gap in self.gaps(need) {
                let longest_ms = gap.longest_ms(&self.delays);
                if gap.delays.contains(&delay) && longest_ms.is_finite() && longest_ms > max_ms {
                    return false;
                }
            }
        }
        true
    }

    fn lengthen(&mut self, delay: Delay, need: &Need, needs: &[Need]) {
        let gaps = self.gaps(need);
        let shortest = gaps.iter().map(|gap| gap.shortest_ms(&self.delays));
        let missing_ms = need.min_ms - shortest.fold(f64::INFINITY, f64::min);
        if missing_ms <= 0.0 {
            return;
        }
        // The longest value that the others allow, by bisection. An interval's own minimum goes before its maximum.
        let mut allowed = self.delays.get(&delay).copied().unwrap_or(0);
        let mut most = (allowed.saturating_add(missing_ms.ceil() as u32)).min(LONGEST_DELAY_MS);
        while allowed < most {
            let tried = allowed + (most - allowed).div_ceil(2);
            self.delays.insert(delay, tried);
            if self.keeps_maxima(delay, needs.iter().filter(|other| *other != need)) {
                allowed = tried;
            } else {
                most = tried - 1;
            }
        }
        self.delays.insert(delay, allowed);
    }

    /// Why the interval does not hold on one timeline.
    fn objection(&self, timeline: &Timeline, need: &Need) -> Option<String> {
        let is_video_first = timeline.order == Order::VideoFirst;
        let gap = match timeline.gap(need.from, need.to) {
            Ok(gap) => gap,
            Err(NoGap::NotSwitched) => return Some("no generic driver switches it".into()),
            Err(NoGap::Reversed) => return Some(reversal(need, is_video_first).into()),
        };
        let is_off_time = matches!(
            (need.from, need.to),
            (
                Switch::Off(Output::PanelSupply(_)),
                Switch::On(Output::PanelSupply(_))
            )
        );
        if is_video_first && is_off_time && need.min_ms > 0.0 {
            return Some(
                "this display driver cannot: it starts video first, so with an off-on delay \
                 video would drive the unpowered panel"
                    .into(),
            );
        }
        let shortest_ms = gap.shortest_ms(&self.delays);
        if is_video_first && need.from == Switch::Off(Output::Video) {
            let autosuspend_ms = self.delays.get(&Delay::Autosuspend);
            if autosuspend_ms.is_some_and(|ms| *ms < VIDEO_STOP_MS) {
                return Some(reversal(need, is_video_first).into());
            }
        }
        if shortest_ms < need.min_ms {
            return Some(self.shortfall(need, &gap, shortest_ms));
        }
        let longest_ms = gap.longest_ms(&self.delays);
        match need.max_ms {
            Some(max_ms) if max_ms == need.min_ms => Some(NO_WIDTH.into()),
            Some(_) if longest_ms.is_infinite() => {
                Some("no property limits it: the drivers take the time that they need".into())
            }
            Some(max_ms) if longest_ms > max_ms => Some(format!(
                "the kernel's sleeps are too coarse, and may take {longest_ms} ms where {} ms are allowed",
                decimal(max_ms, 3)
            )),
            _ => None,
        }
    }

    fn shortfall(&self, need: &Need, gap: &Gap, shortest_ms: f64) -> String {
        let is_about_light = [need.from.output(), need.to.output()].contains(&Output::Light);
        if !gap.delays.is_empty() && shortest_ms > 0.0 {
            format!("only {shortest_ms} ms, since a longer delay would break another maximum")
        } else if is_about_light && self.drivers.backlight == BacklightDriver::Other {
            let ms = need.min_ms.ceil() as u32;
            let delay = match need.to {
                Switch::On(_) => Delay::PostPwmOn,
                Switch::Off(_) => Delay::PwmOff,
            };
            format!(
                "this backlight cannot: it takes pwm-backlight with enable-gpios and {}",
                Setting(delay, ms)
            )
        } else {
            "these drivers cannot: they have no delay that can be set between the two".into()
        }
    }

    pub fn hold(&self, need: &Need) -> Hold {
        let mut held = Held::Kernel;
        for timeline in &self.timelines {
            match self.objection(timeline, need) {
                None => {}
                Some(_) if timeline.order != self.timelines[0].order => held = Held::IfPanelFirst,
                Some(why) => return Hold::not(why),
            }
        }
        let mut means = Vec::new();
        for delay in self.usable_delays(need).into_iter().rev() {
            let ms = self.delays.get(&delay).copied().unwrap_or(0);
            if delay == Delay::Autosuspend && self.autosuspend_ms().is_none() {
                means.push(format!("panel-simple's autosuspend delay of {ms} ms"));
                continue;
            }
            if delay == Delay::Autosuspend {
                if need.max_ms.is_some() && held == Held::Kernel {
                    held = Held::WithSetting;
                }
            } else if ms == 0 {
                continue;
            }
            let mut mean = format!("{} {}", Setting(delay, ms), place(delay));
            if let Some(signal) = self.signals.get(&delay) {
                mean += &format!(" for {signal}");
            }
            means.push(mean);
        }
        let mut how = join(means, ", and ");
        if how.is_empty() {
            how = "the order of the kernel's calls".into();
        }
        if held == Held::IfPanelFirst {
            how += ", if the display driver powers the panel before it starts video";
        }
        Hold { held, how }
    }
}

fn place(delay: Delay) -> &'static str {
    match delay {
        Delay::OffOn | Delay::PanelStartup(_) | Delay::BacklightStartup(_) => "on the regulator",
        Delay::PostPwmOn | Delay::PwmOff => "on the backlight",
        Delay::Autosuspend => "in the panel's sysfs folder",
        Delay::Prepare | Delay::Enable | Delay::Disable | Delay::Unprepare => {
            "in panel-simple's entry"
        }
    }
}

fn reversal(need: &Need, is_video_first: bool) -> &'static str {
    match (need.from, need.to) {
        (_, Switch::On(Output::Video)) if is_video_first => {
            "this display driver cannot: it starts video before it powers the panel"
        }
        (Switch::Off(Output::Video), _) if is_video_first => {
            "this display driver cannot: it cuts the supply before it stops video"
        }
        (_, Switch::On(Output::Pwm)) | (Switch::Off(Output::Pwm), _) => {
            "pwm-backlight cannot: in Linux 6.12 its PWM starts before its supply and stops after it"
        }
        _ => "these drivers cannot: they make the two edges in the other order",
    }
}

#[cfg(test)]
mod tests;
