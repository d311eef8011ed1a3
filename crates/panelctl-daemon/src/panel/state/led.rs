//! The LED through which other programs read and set the level of a raw PWM.

use crate::config::PanelConfig;
use crate::tries::Tries;
use panelctl_core::text::Text;

pub struct Led {
    pub name: Text,
    /// `None` until it has been made and set.
    pub shown: Option<u32>,
    pub tries: Tries,
}

impl Led {
    /// `None` for a backlight that has a device of its own, or cannot dim.
    pub fn new(config: &PanelConfig) -> Option<Self> {
        let plain = |c: char| {
            if c.is_ascii_alphanumeric() || c == '-' {
                c
            } else {
                '_'
            }
        };
        let panel: String = config.name.chars().map(plain).take(40).collect();
        config.backlight.has_pwm().then(|| Self {
            name: format!("panelctl-{panel}::backlight").into(),
            shown: None,
            tries: Tries::NOW,
        })
    }

    /// Only a level of 0 reads as 0.
    pub fn brightness(percent: f64) -> u32 {
        (percent.round() as u32).max((percent > 0.0).into())
    }
}
