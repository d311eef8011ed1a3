//! An imported profile, and its text.

use crate::failure::{Failure, Result};
use crate::formats::edid::PowerSequence;
use crate::input::{Document, Figure};
use crate::profile::{FORMAT, LinkKind, Product, Profile, Sequence};
use crate::text::{Text, decimal, join, toml_string as quoted};

/// The longest minima and the shortest maxima that are common in LVDS datasheets.
const CAUTIOUS_LVDS: &str = r#"T1 = { from = "supply-on", to = "supply-up", min_ms = 0.5, max_ms = 10 }
T2 = { from = "supply-up", to = "video-on", min_ms = 0, max_ms = 50 }
T3 = { from = "video-on", to = "light-on", min_ms = 500 }
T4 = { from = "light-off", to = "video-off", min_ms = 250 }
T5 = { from = "video-off", to = "supply-off", min_ms = 0, max_ms = 50 }
T6 = { from = "supply-off", to = "supply-down", min_ms = 0, max_ms = 350 }
T7 = { from = "supply-down", to = "supply-on", min_ms = 1000 }
"#;

/// The same for eDP, in that standard's numbering.
const CAUTIOUS_EDP: &str = r#"T1 = { from = "supply-on", to = "supply-up", min_ms = 0.5, max_ms = 10 }
T3 = { from = "supply-up", to = "hpd-high", max_ms = 200 }
T8 = { from = "video-on", to = "light-on", min_ms = 500 }
T9 = { from = "light-off", to = "video-off", min_ms = 250 }
T10 = { from = "video-off", to = "supply-off", min_ms = 0, max_ms = 500 }
T11 = { from = "supply-off", to = "supply-down", min_ms = 0, max_ms = 10 }
T12 = { from = "supply-down", to = "supply-on", min_ms = 1000 }
"#;

fn cautious_text(link: LinkKind) -> &'static str {
    if link == LinkKind::Edp {
        CAUTIOUS_EDP
    } else {
        CAUTIOUS_LVDS
    }
}

/// The delays for a panel whose own are not known.
pub fn cautious_sequence(link: LinkKind) -> Result<Sequence> {
    Document::new("the cautious sequence", cautious_text(link)).parse(FORMAT)
}

#[derive(Clone, Debug, Default)]
pub(super) struct AxisDraft {
    pub active: u32,
    pub porches: [Figure; 3],
    pub total: Figure,
    pub sync_positive: Option<bool>,
}

#[derive(Clone, Debug, Default)]
pub struct Draft {
    /// `None` where the source does not say.
    pub link: Option<LinkKind>,
    pub assumed: Vec<String>,
    pub(super) maker: Text,
    pub(super) model: Text,
    pub(super) source: String,
    pub(super) product: Option<Product>,
    pub(super) part: Option<Text>,
    pub(super) is_dual_link: bool,
    pub(super) mapping: Option<Text>,
    pub(super) bits: Option<u32>,
    pub(super) size_mm: Option<[u32; 2]>,
    pub(super) clock_mhz: Figure,
    pub(super) refresh_hz: Figure,
    pub(super) h: AxisDraft,
    pub(super) v: AxisDraft,
    pub(super) chromaticity: Option<[[f64; 2]; 4]>,
    pub(super) power_sequence: Option<PowerSequence>,
}

/// `key = value` and a line end, or nothing.
fn line(key: &str, value: Option<impl std::fmt::Display>) -> String {
    value
        .map(|value| format!("{key} = {value}\n"))
        .unwrap_or_default()
}

fn figure(key: &str, figure: &Figure) -> String {
    let parts = [
        ("min", figure.min),
        ("typ", figure.typ),
        ("max", figure.max),
    ];
    let parts = parts
        .iter()
        .filter_map(|(name, value)| Some(format!("{name} = {}", decimal((*value)?, 6))));
    match figure.min {
        Some(only) if figure.max == Some(only) => line(key, Some(decimal(only, 6))),
        _ => line(
            key,
            (!figure.is_empty()).then(|| format!("{{ {} }}", join(parts, ", "))),
        ),
    }
}

/// A profile id made of whatever `name` holds.
fn slug(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric() && !"._+".contains(c));
    let slug = join(words.filter(|word| !word.is_empty()), "-").to_ascii_lowercase();
    if slug.is_empty() {
        "imported".into()
    } else {
        slug
    }
}

impl Draft {
    /// The file's text, and the profile that it reads as. Without a `name`, the id is the maker and model.
    pub fn finish(&self, name: Option<&str>) -> Result<(String, Profile)> {
        let id = slug(name.unwrap_or(&format!("{} {}", self.maker, self.model)));
        let document = Document::new("the imported profile", self.text(&id));
        match Profile::lint(&document)? {
            (profile, problems) if problems.is_empty() => Ok((document.text, profile)),
            (_, problems) => Err(Failure::bad_input(format!(
                "{} makes no profile: {}",
                self.source, problems[0].message
            ))
            .hint("check its figures and their units")),
        }
    }

    fn text(&self, id: &str) -> String {
        let link = self.link.unwrap_or(LinkKind::Other);
        let sequence = self
            .power_sequence
            .filter(|_| link != LinkKind::Edp)
            .map(stated_sequence);
        let assumed = [
            (
                sequence.is_none(),
                "the power sequence: cautious delays, not this panel's own",
            ),
            (self.link.is_none(), "the link type"),
            (self.bits.is_none(), "8 bits a colour"),
            (
                true,
                "no limit on the supply, the backlight or the temperature",
            ),
        ];
        let assumed = self
            .assumed
            .iter()
            .map(String::as_str)
            .chain(assumed.iter().filter(|it| it.0).map(|it| it.1));
        let mut text = format!(
            "format = {FORMAT}\nid = {}\nmaker = {}\nmodel = {}\nsource = {}\n\
             # Replace these with the datasheet's figures, and strike them from the list.\nassumed = [\n{}]\n",
            quoted(id),
            quoted(&self.maker),
            quoted(&self.model),
            quoted(&format!("imported from {}", self.source)),
            join(assumed.map(|what| format!("    {},\n", quoted(what))), ""),
        );
        if self.product.is_some() || self.part.is_some() {
            text += "\n[identity]\n";
            text += &line(
                "products",
                self.product
                    .as_ref()
                    .map(|it| format!("[{}]", quoted(&it.to_string()))),
            );
            text += &line(
                "parts",
                self.part
                    .as_deref()
                    .map(|part| format!("[{}]", quoted(part))),
            );
        }
        text += &format!(
            "\n[link]\ntype = {}\n",
            quoted(&link.to_string().to_ascii_lowercase())
        );
        text += &line("ports", self.is_dual_link.then_some(2));
        text += &line("mapping", self.mapping.as_deref().map(quoted));
        text += &line("bits", self.bits);
        text += &self.timing_text();
        text += "\n[sequence]\n";
        text += sequence.as_deref().unwrap_or(cautious_text(link));
        if let Some(points) = self.chromaticity {
            text += "\n[chromaticity]\n";
            for (name, [x, y]) in ["red", "green", "blue", "white"].into_iter().zip(points) {
                text += &format!("{name} = [{x:.3}, {y:.3}]\n");
            }
        }
        text
    }

    fn timing_text(&self) -> String {
        let mut text = format!(
            "\n[timing]\nwidth = {}\nheight = {}\n",
            self.h.active, self.v.active
        );
        text += &line(
            "size_mm",
            self.size_mm
                .map(|[width, height]| format!("[{width}, {height}]")),
        );
        text += &(figure("clock_mhz", &self.clock_mhz) + &figure("refresh_hz", &self.refresh_hz));
        for (name, axis) in [('h', &self.h), ('v', &self.v)] {
            let figures = axis.porches.iter().chain([&axis.total]);
            for (key, value) in ["front", "sync", "back", "total"].iter().zip(figures) {
                text += &figure(&format!("{name}{key}"), value);
            }
            let polarity = axis
                .sync_positive
                .map(|positive| quoted(if positive { "positive" } else { "negative" }));
            text += &line(&format!("{name}sync_polarity"), polarity);
        }
        text
    }
}

fn stated_sequence(it: PowerSequence) -> String {
    let intervals = [
        (
            "supply-on",
            "supply-up",
            format!(
                "min_ms = {}, max_ms = {}",
                it.rise_min_ms.min(it.rise_max_ms),
                it.rise_max_ms
            ),
        ),
        (
            "supply-up",
            "video-on",
            format!("max_ms = {}", it.supply_to_video_max_ms),
        ),
        (
            "video-off",
            "supply-off",
            format!("max_ms = {}", it.video_off_to_supply_off_max_ms),
        ),
        (
            "supply-down",
            "supply-on",
            format!("min_ms = {}", it.off_min_ms),
        ),
        (
            "video-on",
            "light-on",
            format!("min_ms = {}", it.video_to_light_min_ms),
        ),
        (
            "light-off",
            "video-off",
            format!("min_ms = {}", it.light_off_to_video_off_min_ms),
        ),
    ];
    // A maximum of 0 is a field that the maker left blank.
    let stated = (1..)
        .zip(intervals)
        .filter(|(_, (.., limits))| limits != "max_ms = 0");
    stated
        .map(|(n, (from, to, limits))| {
            format!("T{n} = {{ from = \"{from}\", to = \"{to}\", {limits} }}\n")
        })
        .collect()
}
