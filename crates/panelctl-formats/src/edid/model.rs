//! What an EDID or a DisplayID says.

use super::finding::Finding;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use serde::Serialize;

/// Who made the display, as the base block or a DisplayID product block says.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ProductId {
    /// A PNP id, or an IEEE OUI as six hex digits.
    pub manufacturer: String,
    pub product_code: u16,
    pub serial: u32,
    pub year: Option<u32>,
    pub name: Option<Text>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct RateRange {
    pub min_hz: u32,
    pub max_hz: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct RangeLimits {
    #[serde(flatten)]
    pub rates: RateRange,
    pub min_line_khz: Option<u32>,
    pub max_line_khz: Option<u32>,
    pub max_clock_khz: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct VariableRefresh {
    /// `AMD`, `HDMI Forum` or `DisplayID`.
    pub source: &'static str,
    #[serde(flatten)]
    pub rates: RateRange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Tile {
    pub h_tiles: u32,
    pub v_tiles: u32,
    pub h_pos: u32,
    pub v_pos: u32,
    pub width: u32,
    pub height: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HdrStatic {
    pub transfer_functions: Vec<&'static str>,
    pub max_nits: Option<f64>,
    pub max_average_nits: Option<f64>,
    pub min_nits: Option<f64>,
}

/// DisplayID's interface power sequence, in ms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct PowerSequence {
    pub rise_min_ms: f64,
    pub rise_max_ms: f64,
    pub supply_to_video_max_ms: f64,
    pub video_off_to_supply_off_max_ms: f64,
    pub off_min_ms: f64,
    pub video_to_light_min_ms: f64,
    pub light_off_to_video_off_min_ms: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct DetailedTiming {
    pub mode: Mode,
    #[serde(skip)]
    pub preferred: bool,
}

/// Serialised, it is the JSON of `panelctl edid`.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Edid {
    /// The alphanumeric strings, where panels carry their part number.
    pub strings: Vec<Text>,
    pub timings: Vec<DetailedTiming>,
    pub range: Option<RangeLimits>,
    pub tile: Option<Tile>,
    pub findings: Vec<Finding>,
    /// The standards found, in order: "EDID 1.4", "CTA-861", "DisplayID 2.0".
    pub standards: Vec<String>,
    /// The base block's first, then DisplayID's.
    pub products: Vec<ProductId>,
    pub serial_text: Option<Text>,
    /// "analog", "digital" or the digital interface's name.
    pub interface: Option<&'static str>,
    pub bits: Option<u32>,
    pub size_mm: Option<[u32; 2]>,
    /// Red, green, blue and white.
    pub chromaticity: Option<[[f64; 2]; 4]>,
    pub video_codes: Vec<u8>,
    pub variable_refresh: Vec<VariableRefresh>,
    pub hdr: Option<HdrStatic>,
    pub colorimetry: Vec<&'static str>,
    pub power_sequence: Option<PowerSequence>,
}

impl Edid {
    pub fn name(&self) -> Option<&Text> {
        self.products
            .iter()
            .find_map(|product| product.name.as_ref())
    }

    pub fn modes(&self) -> impl Iterator<Item = Mode> {
        self.timings.iter().map(|timing| timing.mode)
    }

    /// The progressive timings of the preferred one's size that KMS can take, the preferred first.
    pub fn native_modes(&self) -> Vec<Mode> {
        let usable = |mode: &Mode| !mode.interlaced && mode.h.back() >= 0 && mode.v.back() >= 0;
        let mut timings: Vec<_> = self
            .timings
            .iter()
            .filter(|timing| usable(&timing.mode))
            .collect();
        let area = |mode: &Mode| u64::from(mode.h.active) * u64::from(mode.v.active);
        // The base block and a DisplayID may each prefer one. As in the kernel, the faster wins.
        timings.sort_unstable_by_key(|it| {
            std::cmp::Reverse((it.preferred, area(&it.mode), it.mode.clock_khz))
        });
        let size = |timing: &DetailedTiming| (timing.mode.h.active, timing.mode.v.active);
        let native = timings.first().map(|timing| size(timing));
        timings
            .iter()
            .filter(|timing| Some(size(timing)) == native)
            .map(|timing| timing.mode)
            .collect()
    }

    /// `AUO:0x405c "B156HAN02.1"`, for a log.
    pub fn summary(&self) -> String {
        let product = self
            .products
            .first()
            .map(|it| format!("{}:{:#06x}", it.manufacturer, it.product_code));
        let words = self
            .name()
            .into_iter()
            .chain(&self.strings)
            .map(|text| format!("\"{text}\""));
        panelctl_core::text::join(product.into_iter().chain(words), " ")
    }
}
