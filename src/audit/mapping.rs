//! `--map SIGNAL=SOURCE`, and the names by which a signal is recognised without it.

use panelctl_core::failure::{Failure, Result};
use panelctl_core::sequence::Signal;
use panelctl_core::text::{Text, join};
use std::str::FromStr;

/// Says which channel of a capture, which output in a log, or which property of the panel's node, carries a signal.
#[derive(Clone, Debug, PartialEq)]
pub struct Mapping {
    signal: Text,
    pub source: Text,
    pub is_inverted: bool,
}

impl FromStr for Mapping {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let (signal, source) = typed.split_once('=').unwrap_or_default();
        let source = source.trim();
        let plain = source.strip_suffix(":low");
        let mapping = Self {
            signal: Text::new(signal.trim()),
            source: Text::new(plain.unwrap_or(source).trim()),
            is_inverted: plain.is_some(),
        };
        if mapping.signal.is_empty() || mapping.source.is_empty() {
            return Err(
                "write SIGNAL=SOURCE, as in supply=D0, or light=D2:low if active low".into(),
            );
        }
        Ok(mapping)
    }
}

impl Mapping {
    /// `known` are the signals of the panel's datasheet.
    pub fn signal(&self, known: &[Signal]) -> Result<Signal> {
        let declared = known
            .iter()
            .find(|it| is_same_name(it.name(), &self.signal));
        let signal = declared.cloned().or(Signal::built_in(&self.signal));
        signal.ok_or_else(|| {
            Failure::bad_input(format!("the panel has no signal `{}`", self.signal)).hint(format!(
                "--map SIGNAL={}, where SIGNAL is one of {}",
                self.source,
                join(known, ", ")
            ))
        })
    }
}

/// Lower case, without separators.
fn folded(name: &str) -> String {
    let kept = name.chars().filter(|c| !matches!(c, ' ' | '_' | '-'));
    kept.flat_map(char::to_lowercase).collect()
}

pub fn is_same_name(one: &str, other: &str) -> bool {
    folded(one) == folded(other)
}

/// Whether `name` is one that schematics commonly give this signal.
pub fn is_usual_name(signal: &Signal, name: &str) -> bool {
    let usual: &[&str] = match signal {
        Signal::Supply => &["vcc", "vdd", "vccen", "vdden", "power", "pwr", "pwren"],
        Signal::Video => &["de", "clk", "pclk", "dclk", "clock", "vsync", "hsync"],
        Signal::Light => &["bl", "blen", "blon", "backlight", "backlighten", "leden"],
        Signal::Pwm => &["blpwm", "backlightpwm", "ledpwm"],
        Signal::LedSupply => &["vled", "vbl"],
        _ => &[],
    };
    let name = folded(name);
    let bare = ["panel", "lcd"].iter().find_map(|it| name.strip_prefix(it));
    let bare = bare.unwrap_or(&name);
    usual.contains(&bare) || bare == folded(signal.name())
}

/// Where the datasheet does not time them apart, the PWM and the LED supply are part of the light.
pub fn as_judged(signal: &Signal, known: &[Signal], has_light: bool) -> Signal {
    let is_untimed = signal.is_backlight() && !known.contains(signal);
    if is_untimed || (*signal == Signal::Pwm && !has_light) {
        Signal::Light
    } else {
        signal.clone()
    }
}
