//! What is around the simulated panel, as plain data.

use panelctl_core::moment::{Moment, millis};
use panelctl_core::text::Text;
use panelctl_hw::Lux;
use panelctl_hw::input_device::InputInfo;
use std::time::Duration;

/// What an application gets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Touch {
    pub at: Moment,
    pub is_down: bool,
}

#[derive(Default)]
pub struct People {
    pub is_finger_down: bool,
    pub is_present: bool,
    /// paneld may not open the touchscreen.
    pub is_forbidden: bool,
    /// The application has grabbed it.
    pub is_taken: bool,
    /// It outlasts the process, as it does with systemd's store.
    pub is_hidden: bool,
    pub delivered: Vec<Touch>,
    /// Each time that the touchscreen is plugged in or out counts one. It is there at even counts.
    pub(super) plugs: u32,
    pub(super) queued: Option<Moment>,
    pub(super) listens: bool,
    /// `None` while nobody has the line.
    pub(super) presence_edges: Option<Vec<(bool, Moment)>>,
}

impl People {
    pub fn has_touchscreen(&self) -> bool {
        self.plugs.is_multiple_of(2)
    }

    pub(super) fn has_news(&self) -> bool {
        let has_edges = self
            .presence_edges
            .as_ref()
            .is_some_and(|it| !it.is_empty());
        has_edges || (self.listens && self.queued.is_some())
    }

    pub(super) fn devices(&self) -> Vec<InputInfo> {
        let touchscreen = InputInfo {
            node: "/dev/input/event0".into(),
            name: Text::new("Simulated Touchscreen"),
            is_default: true,
        };
        Vec::from_iter(self.has_touchscreen().then_some(touchscreen))
    }
}

/// Other programs that set the brightness.
#[derive(Default)]
pub struct Writers {
    pub has_uleds: bool,
    /// `None` while there is no LED.
    pub led: Option<u32>,
    pub(super) is_led_set: bool,
    /// `None` while nobody watches the backlight device.
    pub(super) is_device_written: Option<bool>,
}

impl Writers {
    pub(super) fn has_news(&self) -> bool {
        self.is_led_set || self.is_device_written == Some(true)
    }
}

pub struct Room {
    pub lux: Lux,
    pub reading_takes: Duration,
    pub(super) reading_ends_at: Option<Moment>,
}

impl Default for Room {
    fn default() -> Self {
        Self {
            lux: Ok(100.0),
            reading_takes: millis(800),
            reading_ends_at: None,
        }
    }
}
