//! What a source says about a panel besides its timing, and what it says that a profile cannot take.

use super::c::constants::BUS_FORMATS;
use super::fields::{Fields, excerpt, fits, number};
use panelctl_core::rotation::Rotation;
use panelctl_core::text::{Text, join};
use std::fmt::Display;

/// Supplies and lines, which a board's configuration names.
const WIRING: &str = "*-supply *gpio* lcd_power* lcd_pin_power* lcd_bl_en*";
/// For these, 0 is a choice. It switches any other setting off.
const MATTERS_AT_ZERO: &str = "*active* *edge* pclk-sample";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bus {
    Lvds,
    Edp,
    Rgb,
    Dsi,
}

/// The minima of the kernel's `panel-simple`, in ms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Delays {
    /// Supply on to video on.
    pub prepare: Option<u32>,
    /// Video on to light on.
    pub enable: Option<u32>,
    /// Light off to video off.
    pub disable: Option<u32>,
    /// Supply off to supply on.
    pub unprepare: Option<u32>,
    /// The longest that an eDP panel takes to raise HPD.
    pub hpd_absent: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BacklightPwm {
    pub period_ns: u32,
    pub duties: Option<Duties>,
}

/// The shares of the period, from 0 to 1, that a backlight's levels give while it is on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Duties {
    pub least: f64,
    pub most: f64,
    /// `None` if it starts dark.
    pub at_start: Option<f64>,
}

/// All but the timing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts {
    pub compatible: Vec<Text>,
    pub name: Option<Text>,
    pub size_mm: Option<[u32; 2]>,
    pub rotation: Option<Rotation>,
    pub bus: Option<Bus>,
    /// As in the device tree's `data-mapping`.
    pub mapping: Option<&'static str>,
    pub is_dual_link: bool,
    /// Two DSI links drive one half each.
    pub is_split: bool,
    pub bits_per_pixel: Option<u32>,
    pub lanes: Option<u32>,
    pub de_high: Option<bool>,
    /// The device tree's `pixelclk-active`: the controller drives data on the rising edge.
    pub drives_on_rising: Option<bool>,
    pub delays: Delays,
    pub pwm: Option<BacklightPwm>,
    /// Settings that bear on the panel, and that a profile cannot take.
    pub left_out: Vec<String>,
    /// What the reader had to decide.
    pub assumed: Vec<String>,
}

impl Bus {
    /// From a connector's name, such as `eDP-1`. `None` for one that is not a panel's.
    pub(crate) fn of_connector(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().split('-').next()? {
            "lvds" => Some(Self::Lvds),
            "edp" => Some(Self::Edp),
            "dpi" => Some(Self::Rgb),
            "dsi" => Some(Self::Dsi),
            _ => None,
        }
    }
}

impl Facts {
    pub fn leave_out(&mut self, what: impl Display) {
        const MOST: usize = 64;
        let what: String = match self.left_out.len() {
            ..MOST => what.to_string().chars().take(200).collect(),
            _ => "further settings, too many to list".into(),
        };
        if !self.left_out.contains(&what) {
            self.left_out.push(what);
        }
    }

    /// Names every setting that has been neither read nor passed over, so that one which no reader
    /// knows is not lost. `whose` goes before each: "the backlight's ".
    pub(crate) fn leave_out_unread(&mut self, whose: &str, fields: &Fields) {
        let mut wiring = Vec::new();
        for (name, value) in fields.unread() {
            let is_off = number(value) == Some(0) || ["false", "NULL"].contains(&value);
            // Only the start of a long list has been kept.
            let is_table = value.split(' ').count() >= 8;
            if fits(name, WIRING) {
                wiring.push(excerpt(name));
            } else if value.is_empty() || is_table {
                self.leave_out(format!("{whose}{}", excerpt(name)));
            } else if !is_off || fits(name, MATTERS_AT_ZERO) {
                self.leave_out(format!("{whose}{} = {}", excerpt(name), excerpt(value)));
            }
        }
        if !wiring.is_empty() {
            let whose = if whose.is_empty() { "the " } else { whose };
            self.leave_out(format!("{whose}wiring: {}", join(wiring, ", ")));
        }
    }

    /// Takes the setting `name`, which is in degrees as the device tree's `rotation` is.
    pub(crate) fn read_rotation(&mut self, fields: &Fields, name: &str) {
        let Some(text) = fields.text(name) else {
            return;
        };
        self.rotation = number(text).and_then(Rotation::from_degrees);
        if self.rotation.is_none() {
            self.leave_out(format!(
                "{name} = {}, which is not 0, 90, 180 or 270",
                excerpt(text)
            ));
        }
    }

    /// The first mapping that a source states counts.
    pub(crate) fn set_mapping(&mut self, mapping: &'static str) {
        if *self.mapping.get_or_insert(mapping) != mapping {
            return self.leave_out(format!("a second LVDS mapping, {mapping}"));
        }
        self.bus = Some(Bus::Lvds);
        self.bits_per_pixel = Some(if mapping == "jeida-18" { 18 } else { 24 });
    }

    /// At 18 bits there is one mapping, which has two names.
    pub(crate) fn set_lvds_format(&mut self, is_jeida: bool, bits_per_pixel: u32) {
        match bits_per_pixel {
            18 => self.set_mapping("jeida-18"),
            24 if is_jeida => self.set_mapping("jeida-24"),
            24 => self.set_mapping("vesa-24"),
            other => self.leave_out(format!("an LVDS width of {other} bits")),
        }
    }

    /// Takes a `MEDIA_BUS_FMT_` code. A parallel format does not settle the link: DSI and eDP
    /// panels have one too.
    pub(crate) fn set_bus_format(&mut self, code: u32) {
        let Some((name, _)) = BUS_FORMATS.iter().find(|(_, known)| *known == code) else {
            return self.leave_out(format!("the bus format {code:#x}"));
        };
        let bits_per_pixel = match &name[3..6] {
            "565" => 16,
            "666" => 18,
            "888" => 24,
            _ => return self.leave_out(format!("the bus format {name}")),
        };
        if name.contains("1X7X") {
            return self.set_lvds_format(name.ends_with("JEIDA"), bits_per_pixel);
        }
        self.bits_per_pixel.get_or_insert(bits_per_pixel);
        if *name != format!("RGB{}_1X{bits_per_pixel}", &name[3..6]) {
            self.leave_out(format!("the wiring of the bus format {name}"));
        }
    }

    /// Takes a `MIPI_DSI_FMT_` number, which vendors' device trees use too.
    pub(crate) fn set_dsi_format(&mut self, format: u32) {
        match [24, 18, 18, 16].get(format as usize) {
            Some(bits) => self.bits_per_pixel = Some(*bits),
            None => self.leave_out(format!("the DSI format {format}")),
        }
    }
}
