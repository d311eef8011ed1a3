//! The power-up that U-Boot's simple-panel, regulator-fixed and pwm-backlight make, and what it keeps.
//!
//! Of the device tree's delays they read only a regulator's `startup-delay-us`, and they follow no
//! `vin-supply`. They never power a panel down.

use super::drivers::Driver;
use crate::export::hold::{Held, Hold, NO_WIDTH};
use panelctl_core::moment::{as_ms, millis};
use panelctl_core::sequence::{Graph, Rule, Signal};
use panelctl_core::text::{decimal, join};
use std::{collections::BTreeMap, time::Duration};

/// pwm-backlight waits this long after its `power-supply`, and then between the PWM and its enable line.
const AFTER_SUPPLY: Duration = millis(120);
const AFTER_PWM: Duration = millis(10);
/// The most that fits the property's 32 bits.
const LONGEST_DELAY: Duration = Duration::from_micros(u32::MAX as u64);

#[derive(Clone, PartialEq)]
enum Step {
    Rise(Signal),
    /// The `startup-delay-us` of this signal's regulator.
    Startup(Signal),
    Fixed(Duration),
    /// U-Boot does other work, for a time that nothing bounds.
    Other,
}

pub struct PowerUp {
    /// The signals before video. The last is the panel's `power-supply`, and the others are on from the start.
    pub before_video: Vec<Signal>,
    /// The panel's `enable-gpios`.
    pub pin: Option<Signal>,
    /// The backlight's `power-supply`: the LED supply, or else the light's own enable line.
    pub backlight_supply: Signal,
    pub delays: BTreeMap<Signal, Duration>,
    steps: Vec<Step>,
    frame: Duration,
}

impl PowerUp {
    pub fn new(graph: &Graph, frame: Duration) -> Self {
        let all = || graph.signals().map(|(signal, _)| signal.clone());
        let is_own = |it: &Signal| it.is_rail() || matches!(it, Signal::Pin(_));
        let (after_video, before_video): (Vec<_>, Vec<_>) = all()
            .filter(is_own)
            .partition(|it| graph.rests_on(it, &Signal::Video) || it.is_backlight());
        // A sheet that times the PWM apart needs the enable line after it, and so a switch for the LED supply.
        let is_timed_apart = all().any(|it| matches!(it, Signal::LedSupply | Signal::Pwm));
        let backlight_supply = if is_timed_apart {
            Signal::LedSupply
        } else {
            Signal::Light
        };
        let mut up = Self {
            before_video,
            pin: after_video.into_iter().find(|it| !it.is_backlight()),
            backlight_supply,
            delays: BTreeMap::new(),
            steps: Vec::new(),
            frame,
        };
        up.steps = up.list_steps();
        // An interval with few delays has little choice, so it chooses first.
        let mut rules: Vec<&Rule> = graph.rules().iter().collect();
        rules.sort_by_key(|rule| up.between(rule).map(<[Step]>::len));
        for rule in &rules {
            let needed = match rule.to.signal {
                Signal::Hpd => rule.max(frame).unwrap_or_default(),
                _ => rule.min(frame),
            };
            up.lengthen(rule, needed);
        }
        for rule in &rules {
            let before = up.delays.clone();
            let overruns = up.overruns(&rules);
            up.lengthen(rule, rule.typical);
            if up.overruns(&rules) > overruns {
                up.delays = before;
            }
        }
        up
    }

    /// By how much the maxima are exceeded in all.
    fn overruns(&self, rules: &[&Rule]) -> Duration {
        let overrun = |rule: &&Rule| {
            let length = self.length(self.between(rule)?);
            Some(length.saturating_sub(rule.max(self.frame)?))
        };
        rules.iter().filter_map(overrun).sum()
    }

    fn list_steps(&self) -> Vec<Step> {
        let mut steps = Vec::new();
        for signal in &self.before_video {
            if Some(signal) == self.before_video.last() {
                steps.push(Step::Other);
            }
            steps.extend([Step::Rise(signal.clone()), Step::Startup(signal.clone())]);
        }
        steps.push(Step::Rise(Signal::Video));
        steps.extend(self.pin.clone().map(Step::Rise));
        let wait = [
            Step::Startup(self.backlight_supply.clone()),
            Step::Fixed(AFTER_SUPPLY),
        ];
        if self.backlight_supply == Signal::Light {
            // With the enable line already on, the PWM makes the light.
            steps.extend(wait);
        } else {
            steps.push(Step::Rise(Signal::LedSupply));
            steps.extend(wait);
            steps.extend([Step::Rise(Signal::Pwm), Step::Fixed(AFTER_PWM)]);
        }
        steps.push(Step::Rise(Signal::Light));
        steps
    }

    /// The steps from a rule's start to its end, if U-Boot makes both, in that order. U-Boot does not
    /// see HPD, so the time that the panel has for it comes before the video.
    fn between(&self, rule: &Rule) -> Option<&[Step]> {
        let place = |signal: &Signal| {
            let signal = if *signal == Signal::Hpd {
                &Signal::Video
            } else {
                signal
            };
            self.steps
                .iter()
                .position(|it| *it == Step::Rise(signal.clone()))
        };
        if !rule.from.is_rising || !rule.to.is_rising {
            return None;
        }
        self.steps
            .get(place(&rule.from.signal)?..place(&rule.to.signal)?)
    }

    fn length(&self, steps: &[Step]) -> Duration {
        let time = |step: &Step| match step {
            Step::Startup(signal) => self.delays.get(signal).copied(),
            Step::Fixed(time) => Some(*time),
            Step::Rise(_) | Step::Other => None,
        };
        steps.iter().filter_map(time).sum()
    }

    /// Gives what an interval lacks of `needed` to the last delay before its end.
    fn lengthen(&mut self, rule: &Rule, needed: Duration) {
        let Some(steps) = self.between(rule) else {
            return;
        };
        let missing = needed.saturating_sub(self.length(steps));
        let last = steps.iter().rfind(|it| matches!(it, Step::Startup(_)));
        if let Some(Step::Startup(signal)) = last.cloned()
            && !missing.is_zero()
        {
            let delay = self.delays.entry(signal).or_default();
            *delay = (*delay + millis(as_ms(missing).ceil() as u64)).min(LONGEST_DELAY);
        }
    }

    pub fn hold(&self, rule: &Rule, driver: &Driver) -> Hold {
        let hold = |held, how: &str| Hold {
            held,
            how: how.into(),
        };
        if rule.from == rule.to || rule.to.signal == Signal::Hpd {
            return hold(
                Held::Hardware,
                "it happens in the power circuit, on the link or inside the panel",
            );
        }
        if !rule.to.is_rising {
            return hold(Held::Linux, "U-Boot leaves the panel lit");
        }
        if !rule.from.is_rising {
            return Hold::not("U-Boot cannot know how long the panel was off before the reset");
        }
        let has = |signals: &dyn Fn(&Signal) -> bool| {
            signals(&rule.from.signal) || signals(&rule.to.signal)
        };
        let is_early = |it: &Signal| self.before_video.contains(it) || *it == Signal::Hpd;
        if has(&is_early) && !driver.powers_first {
            return Hold::not("this display driver does not power the panel before its video");
        }
        if has(&|it| !is_early(it) && *it != Signal::Video) && !driver.lights_last {
            return Hold::not("this display driver does not enable the backlight after its video");
        }
        let Some(steps) = self.between(rule) else {
            return Hold::not("U-Boot's generic drivers do not make these two edges in this order");
        };
        let length = self.length(steps);
        let ms = decimal(as_ms(length), 3);
        let max = rule.max(self.frame);
        if rule.interval.is_exact() {
            Hold::not(NO_WIDTH)
        } else if length < rule.min(self.frame) {
            Hold::not(format!(
                "U-Boot waits {ms} ms here, and has no delay that can be set"
            ))
        } else if max.is_some_and(|max| length > max) {
            Hold::not(format!(
                "U-Boot has to wait {ms} ms here, which is too long"
            ))
        } else if max.is_some() && steps.contains(&Step::Other) {
            Hold::not("nothing limits the time from U-Boot's start to its display driver")
        } else {
            hold(Held::Kernel, &self.means(steps))
        }
    }

    fn means(&self, steps: &[Step]) -> String {
        let mean = |step: &Step| match step {
            Step::Startup(signal) => Some(format!(
                "startup-delay-us = <{}> on the regulator for {signal}",
                self.delays.get(signal)?.as_micros()
            )),
            Step::Fixed(time) => Some(format!("pwm-backlight's own {} ms", time.as_millis())),
            Step::Rise(_) | Step::Other => None,
        };
        match join(steps.iter().filter_map(mean), ", and ") {
            means if means.is_empty() => "the order of U-Boot's calls".into(),
            means => means,
        }
    }
}
