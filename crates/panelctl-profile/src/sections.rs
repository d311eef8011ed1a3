//! The tables of a profile file, in the datasheet's own units.

use panelctl_core::figure::{Figure, Number, Rated, Whole};
use panelctl_core::link::LinkKind;
use panelctl_core::rotation::Rotation;
use panelctl_core::text::Text;
use panelctl_core::timing::LinkBudget;
use serde::{Deserialize, Deserializer, Serialize, de};
use std::{collections::BTreeMap, fmt};

/// How a panel makes itself known.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct Identity {
    pub products: Vec<Product>,
    /// For a product code that several panels share: it counts only in an EDID with one of these strings.
    pub names: Vec<Text>,
    /// Part numbers, as a text descriptor of its EDID or DisplayID would carry them.
    pub parts: Vec<Text>,
    /// Its `compatible` strings in a device tree, such as `auo,b116xw03`.
    pub compatible: Vec<Text>,
    /// The model field of the barcode on its label.
    pub label: Option<Text>,
    /// The product version on its label, where the datasheet is for one.
    pub revision: Option<Text>,
}

/// A manufacturer and its product code, written `CMN:0x1234`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct Product {
    /// Upper case: a three-letter PNP id, or DisplayID's IEEE OUI as six hex digits.
    pub manufacturer: String,
    pub code: u16,
}

impl TryFrom<String> for Product {
    type Error = String;

    fn try_from(typed: String) -> Result<Self, String> {
        let parse = |typed: &str| {
            let (maker, code) = typed.split_once(':')?;
            let maker = maker.trim();
            let code = code.trim();
            let is_pnp = maker.len() == 3 && maker.bytes().all(|b| (b'@'..=b'_').contains(&b));
            let is_oui = maker.len() == 6 && maker.bytes().all(|b| b.is_ascii_hexdigit());
            let code = u16::from_str_radix(code.strip_prefix("0X")?, 16).ok()?;
            (is_pnp || is_oui).then(|| Self {
                manufacturer: maker.into(),
                code,
            })
        };
        parse(&typed.to_ascii_uppercase()).ok_or_else(|| {
            "a product is the maker's three letters and a hex code, as in \"CMN:0x1234\"".into()
        })
    }
}

impl From<Product> for String {
    fn from(product: Product) -> Self {
        product.to_string()
    }
}

impl fmt::Display for Product {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{:#06x}", self.manufacturer, self.code)
    }
}

/// Named as in the device tree's `data-mapping`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum Mapping {
    #[serde(rename = "vesa-24")]
    Vesa24,
    #[serde(rename = "jeida-24")]
    Jeida24,
    #[serde(rename = "jeida-18")]
    Jeida18,
}

impl fmt::Display for Mapping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(from = "LinkTable")]
pub struct Link {
    #[serde(rename = "type")]
    pub kind: LinkKind,
    /// Pixels sent with each clock.
    pub ports: Whole,
    pub mapping: Option<Mapping>,
    /// Bits a colour.
    pub bits: Whole,
    /// Bits a pixel on an RGB or DSI link: 16, 18 or 24.
    pub bus_width: Option<Whole>,
    /// eDP or DSI links, each of `lanes` lanes.
    pub links: Whole,
    pub lanes: Option<Whole>,
    pub lane_gbps: Option<Number>,
}

/// `[link]` as it is written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LinkTable {
    #[serde(rename = "type")]
    kind: LinkKind,
    ports: Option<Whole>,
    mapping: Option<Mapping>,
    bits: Option<Whole>,
    bus_width: Option<Whole>,
    links: Option<Whole>,
    lanes: Option<Whole>,
    lane_gbps: Option<Number>,
}

impl From<LinkTable> for Link {
    fn from(table: LinkTable) -> Self {
        let bits_of_bus = match table.bus_width {
            Some(Whole(16 | 18)) => Whole(6),
            _ => Whole(8),
        };
        Self {
            kind: table.kind,
            ports: table.ports.unwrap_or(Whole(1)),
            mapping: table.mapping,
            bits: table.bits.unwrap_or(bits_of_bus),
            bus_width: table.bus_width,
            links: table.links.unwrap_or(Whole(1)),
            lanes: table.lanes,
            lane_gbps: table.lane_gbps,
        }
    }
}

impl Link {
    pub fn bits_per_pixel(&self) -> u32 {
        self.bus_width
            .map_or(self.bits.0.saturating_mul(3), |width| width.0)
    }

    /// What an eDP or DSI link carries with the lanes and the rate that the board has, if it states them.
    pub fn budget(&self, wired_lanes: Option<u32>, wired_gbps: Option<f64>) -> Option<LinkBudget> {
        let own_lanes = self.lanes.map(|lanes| lanes.0.saturating_mul(self.links.0));
        let lanes = own_lanes.into_iter().chain(wired_lanes).min()?;
        let gbps = self
            .lane_gbps
            .map(|gbps| gbps.0)
            .into_iter()
            .chain(wired_gbps)
            .reduce(f64::min)?;
        Some(LinkBudget {
            lanes,
            lane_mbps: (gbps * 1000.0).round() as u32,
            bits_per_pixel: self.bits_per_pixel(),
            is_8b10b: self.kind != LinkKind::Dsi,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Polarity {
    Positive,
    Negative,
}

/// The edge of the pixel clock on which the panel samples its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ClockEdge {
    Rising,
    Falling,
}

/// Where the modes are to be found when a profile has no timing of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ModeSource {
    Edid,
    /// The panel's kernel driver.
    Driver,
}

/// What a row counts, where that is not one pixel a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scope {
    Port,
    Panel,
    /// DSI's: one byte on each lane.
    ByteClock,
}

/// `hactive` or `vactive`. As unknown keys they would be taken for misspelt `hactive_us` and `vactive_ms`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ActiveCount;

impl<'de> Deserialize<'de> for ActiveCount {
    fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(de::Error::custom(
            "the active size has other keys, expected `width` and `height`, in pixels of the whole panel",
        ))
    }
}

/// An empty [`Figure`] is one that the datasheet does not give.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct Timing {
    /// Set when the profile gives no clock or totals. The width and the height may then be 0, for unknown.
    pub modes_from: Option<ModeSource>,
    /// Of the whole panel, whatever the number of ports.
    pub width: Whole,
    pub height: Whole,
    #[serde(skip_serializing, alias = "vactive")]
    pub hactive: ActiveCount,
    /// The one of `tables` that applies. Its rows are among these, once the profile has been read.
    pub table: Option<Text>,
    /// For a datasheet with several, as for DE mode and for HV mode.
    pub tables: BTreeMap<Text, Timing>,
    pub size_mm: Option<[Number; 2]>,
    /// It turns pictures only. Every other figure is the panel's own, as it scans.
    pub rotation: Option<Rotation>,
    /// One port unless it is stated, as is `horizontal_for`.
    pub clock_for: Option<Scope>,
    pub horizontal_for: Option<Scope>,
    pub clock_mhz: Figure,
    pub refresh_hz: Figure,
    pub line_khz: Figure,
    /// The same three as periods.
    pub clock_ns: Figure,
    pub frame_ms: Figure,
    pub line_us: Figure,
    /// The time of the active pixels and of the active lines. They limit the clock and the line rate.
    pub hactive_us: Figure,
    pub vactive_ms: Figure,
    pub htotal: Figure,
    pub hblank: Figure,
    pub hfront: Figure,
    pub hsync: Figure,
    pub hback: Figure,
    /// Each is used where the row in clocks is not given.
    pub hblank_us: Figure,
    pub hfront_us: Figure,
    pub hsync_us: Figure,
    pub hback_us: Figure,
    pub hback_includes_sync: Option<bool>,
    pub vtotal: Figure,
    pub vblank: Figure,
    pub vfront: Figure,
    pub vsync: Figure,
    pub vback: Figure,
    pub vblank_ms: Figure,
    pub vfront_ms: Figure,
    pub vsync_ms: Figure,
    pub vback_ms: Figure,
    pub vback_includes_sync: Option<bool>,
    pub hsync_polarity: Option<Polarity>,
    pub vsync_polarity: Option<Polarity>,
    pub de_polarity: Option<Polarity>,
    pub clock_edge: Option<ClockEdge>,
    /// The rates with the best picture.
    pub best_refresh_hz: Figure,
    /// The rates over which the panel supports variable refresh.
    pub vrr_hz: Figure,
    /// The datasheet's reservation about variable refresh.
    pub vrr_note: Option<Text>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct Supply {
    pub volts: Figure,
    /// Typical, without the backlight.
    pub watts: Option<Rated>,
}

/// CIE 1931 x and y.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct Chromaticity {
    pub red: Option<[Number; 2]>,
    pub green: Option<[Number; 2]>,
    pub blue: Option<[Number; 2]>,
    pub white: Option<[Number; 2]>,
}

impl Chromaticity {
    /// Red, green, blue and white, with sRGB's for any that is not given.
    pub fn or_srgb(&self) -> [[f64; 2]; 4] {
        let point = |given: Option<[Number; 2]>, srgb| given.map_or(srgb, |xy| xy.map(|it| it.0));
        [
            point(self.red, [0.640, 0.330]),
            point(self.green, [0.300, 0.600]),
            point(self.blue, [0.150, 0.060]),
            point(self.white, [0.3127, 0.3290]),
        ]
    }
}

/// A logic input of the panel, and what its two levels mean.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct ControlLine {
    pub low: Text,
    pub high: Text,
}
