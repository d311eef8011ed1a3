//! Writes device-tree source: the parts that are the same for Linux and for U-Boot.

use super::Target;
use super::source::{identifier, in_comment};
use crate::pwm::pwm_period_ns;
use crate::{ClockEdge, Polarity, Profile};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::sequence::Signal;
use panelctl_core::timing::CheckedMode;

/// In ns.
pub fn pwm_period(profile: &Profile, mode: &CheckedMode, target: Target) -> Result<u64> {
    pwm_period_ns(&profile.backlight, target.pwm_hz, mode.refresh_hz()).map_err(|why| {
        Failure::refused(why).hint("change `frequency_hz` in [panel.backlight], or --refresh")
    })
}

pub struct Writer<'a, Board> {
    pub profile: &'a Profile,
    mode: &'a CheckedMode,
    /// What the export has chosen for the drivers that will read it.
    pub board: Board,
    pub text: String,
    depth: usize,
}

impl<'a, Board> Writer<'a, Board> {
    pub fn new(profile: &'a Profile, mode: &'a CheckedMode, board: Board) -> Self {
        Self {
            profile,
            mode,
            board,
            text: String::new(),
            depth: 0,
        }
    }

    pub fn line(&mut self, line: impl AsRef<str>) {
        self.text += &format!("{}{}\n", "\t".repeat(self.depth), line.as_ref());
    }

    pub fn comment(&mut self, text: impl AsRef<str>) {
        self.line(format!("/* {} */", in_comment(text.as_ref())));
    }

    pub fn number(&mut self, name: &str, value: impl std::fmt::Display) {
        self.line(format!("{name} = <{value}>;"));
    }

    pub fn node(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        if !self.text.is_empty() && !self.text.ends_with("{\n") {
            self.text += "\n";
        }
        self.line(format!("{name} {{"));
        self.depth += 1;
        content(self);
        self.depth -= 1;
        self.line("};");
    }

    pub fn label(&self, signal: &Signal) -> String {
        let mut declared = self.profile.sequence.declared();
        match declared.position(|it| it == *signal) {
            // The number tells apart names that differ only in their punctuation, as V+ and V- do.
            Some(at) => format!("panel_{at}_{}", identifier(signal.name())),
            None => format!("panel_{}", identifier(signal.name())),
        }
    }

    pub fn regulator(&mut self, signal: &Signal, more: impl FnOnce(&mut Self)) {
        let label = self.label(signal);
        let name = label.replace('_', "-");
        let mut declared = self.profile.sequence.signals.iter();
        let volts = match declared.find(|(name, it)| it.signal(name) == *signal) {
            Some((_, declaration)) => declaration.volts.typ,
            None if *signal == Signal::Supply => self.profile.supply.volts.typ,
            None => None,
        };
        self.node(&format!("{label}: regulator-{name}"), |node| {
            if !signal.is_rail() {
                node.comment(format!(
                    "The pin {signal}. As a regulator it can have a delay."
                ));
            }
            node.line("compatible = \"regulator-fixed\";");
            node.line(format!("regulator-name = \"{name}\";"));
            // The binding has no negative voltages.
            if let Some(volts) = volts.filter(|volts| (0.0..2000.0).contains(volts)) {
                node.number("regulator-min-microvolt", (volts * 1e6).round());
                node.number("regulator-max-microvolt", (volts * 1e6).round());
            }
            node.comment("gpio = <&gpio0 0 0>;");
            node.line("enable-active-high;");
            more(node);
        });
    }

    pub fn timing(&mut self) {
        let mode = self.mode;
        let profile = self.profile;
        self.number("clock-frequency", mode.clock_hz());
        for (name, axis, windows) in [
            ('h', mode.h, profile.windows.h),
            ('v', mode.v, profile.windows.v),
        ] {
            self.number(&format!("{name}active"), axis.active);
            self.number(&format!("{name}front-porch"), axis.front);
            self.number(&format!("{name}sync-len"), axis.sync);
            self.number(&format!("{name}back-porch"), axis.back());
            if let Some(is_positive) = windows.sync_positive {
                self.number(&format!("{name}sync-active"), u8::from(is_positive));
            }
        }
        if let Some(polarity) = profile.timing.de_polarity {
            self.number("de-active", u8::from(polarity == Polarity::Positive));
        }
        // The property names the edge on which the controller drives, which is the other one.
        if let Some(edge) = profile.timing.clock_edge {
            self.number("pixelclk-active", u8::from(edge == ClockEdge::Falling));
        }
    }
}
