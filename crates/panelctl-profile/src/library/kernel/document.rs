//! An entry of the kernel's table as a profile file. What the table leaves out is left out here.

use super::{Column, Entry, version};
use crate::{FORMAT, Profile, format};
use panelctl_core::failure::Result;
use panelctl_core::text::{decimal, join, toml_string as quoted};
use panelctl_formats::input::Document;
use std::sync::Arc;

/// The kernel's name for a delay, the events that it lies between, and the limit that it is.
const DELAYS: [[&str; 4]; 8] = [
    ["prepare", "supply-up", "video-on", "min_ms"],
    ["hpd_reliable", "supply-up", "video-on", "min_ms"],
    ["hpd_absent", "supply-up", "hpd-high", "max_ms"],
    ["powered_on_to_enable", "supply-up", "light-on", "min_ms"],
    ["prepare_to_enable", "hpd-high", "light-on", "min_ms"],
    ["enable", "video-on", "light-on", "min_ms"],
    ["disable", "light-off", "video-off", "min_ms"],
    ["unprepare", "supply-off", "supply-on", "min_ms"],
];

/// A bus format, the link that it implies, and its key under `[link]`.
const FORMATS: [[&str; 3]; 7] = [
    ["RGB666_1X7X3_SPWG", "lvds", "mapping = \"jeida-18\""],
    ["RGB888_1X7X4_JEIDA", "lvds", "mapping = \"jeida-24\""],
    ["RGB888_1X7X4_SPWG", "lvds", "mapping = \"vesa-24\""],
    ["RGB565_1X16", "rgb", "bus_width = 16"],
    ["RGB666_1X18", "rgb", "bus_width = 18"],
    ["RGB888_1X24", "rgb", "bus_width = 24"],
    ["RGB888", "dsi", "bus_width = 24"],
];

/// A flag, and the key and value that it gives under `[timing]`. The first for a key wins.
const FLAGS: [[&str; 3]; 16] = [
    ["PHSYNC", "hsync_polarity", "positive"],
    ["NHSYNC", "hsync_polarity", "negative"],
    ["HSYNC_HIGH", "hsync_polarity", "positive"],
    ["HSYNC_LOW", "hsync_polarity", "negative"],
    ["PVSYNC", "vsync_polarity", "positive"],
    ["NVSYNC", "vsync_polarity", "negative"],
    ["VSYNC_HIGH", "vsync_polarity", "positive"],
    ["VSYNC_LOW", "vsync_polarity", "negative"],
    ["DE_HIGH", "de_polarity", "positive"],
    ["DE_LOW", "de_polarity", "negative"],
    // The panel samples on the edge opposite to the one on which the controller drives.
    ["PIXDATA_SAMPLE_POSEDGE", "clock_edge", "rising"],
    ["PIXDATA_SAMPLE_NEGEDGE", "clock_edge", "falling"],
    ["PIXDATA_DRIVE_POSEDGE", "clock_edge", "falling"],
    ["PIXDATA_DRIVE_NEGEDGE", "clock_edge", "rising"],
    ["PIXDATA_POSEDGE", "clock_edge", "falling"],
    ["PIXDATA_NEGEDGE", "clock_edge", "rising"],
];

/// A timing's figures: the clock in kHz, then active, front porch, sync and back porch, twice.
const FIGURES: usize = 9;

/// One figure over all of an entry's timings.
#[derive(Clone, Copy)]
struct Span {
    min: u32,
    typ: u32,
    max: u32,
}

impl Span {
    fn toml(self, unit: f64) -> String {
        let [min, typ, max] =
            [self.min, self.typ, self.max].map(|figure| decimal(f64::from(figure) / unit, 3));
        if self.min == self.max {
            typ
        } else {
            format!("{{ min = {min}, typ = {typ}, max = {max} }}")
        }
    }
}

impl Entry {
    /// The entry is not linted here: a test does that for the whole table.
    pub fn profile(self) -> Result<Arc<Profile>> {
        let file: format::File = self.document().parse(FORMAT)?;
        Ok(Arc::new(file.into_profile(self.id())))
    }

    pub fn document(self) -> Document {
        let model = match self.name() {
            Some(name) => name.to_owned(),
            None => format!(
                "panel {}",
                self.product().rsplit(':').next().unwrap_or_default()
            ),
        };
        let source = format!(
            "the kernel's {} table in {}, not a datasheet",
            self.get(Column::Driver),
            version()
        );
        let mut lines = vec![
            format!("format = {FORMAT}"),
            format!("id = {}", quoted(self.id())),
            format!("maker = {}", quoted(self.get(Column::Maker))),
            format!("model = {}", quoted(&model)),
            format!("source = {}", quoted(&source)),
            "assumed = [".into(),
        ];
        for what in self.assumptions() {
            lines.push(format!("    {},", quoted(&what)));
        }
        lines.push("]".into());
        for (table, keys) in [
            ("identity", self.identity()),
            ("link", self.link()),
            ("timing", self.timing()),
            ("sequence", self.sequence()),
        ] {
            lines.push(format!("\n[{table}]"));
            lines.extend(keys);
        }
        Document::new(format!("{}.toml", self.id()), lines.join("\n") + "\n")
    }

    fn assumptions(self) -> Vec<String> {
        let mut assumed = vec![
            "no limit but those here: the kernel's tables hold only minimum delays, and have been wrong"
                .to_owned(),
        ];
        if self.get(Column::Timings).contains(';') {
            assumed.push("the windows: they span the kernel's modes".into());
        }
        if self.given(Column::Bits).is_none() && self.given(Column::Timings).is_some() {
            assumed.push("the bits a colour".into());
        }
        let mut unused: Vec<&str> = Vec::new();
        if self.format().is_none() {
            unused.extend(self.given(Column::Format));
        }
        for flag in self.flags() {
            if !FLAGS.iter().any(|[known, ..]| *known == flag) {
                unused.push(flag);
            }
        }
        if !unused.is_empty() {
            assumed.push(format!(
                "that the display driver sees to the kernel's {}, for which a profile has no key",
                join(unused, ", ")
            ));
        }
        assumed
    }

    fn identity(self) -> Vec<String> {
        let list = |key: &str, item: &str| format!("{key} = [{}]", quoted(item));
        if let Some(compatible) = self.compatible() {
            return vec![list("compatible", compatible)];
        }
        let mut keys = vec![list("products", self.product())];
        keys.extend(self.name().map(|name| list("parts", name)));
        keys
    }

    fn format(self) -> Option<[&'static str; 3]> {
        let format = self.get(Column::Format);
        FORMATS.into_iter().find(|[name, ..]| *name == format)
    }

    fn link(self) -> Vec<String> {
        let implied = self.format().map_or("other", |[_, link, _]| link);
        let link = self.given(Column::Link).unwrap_or(implied);
        let mut keys = vec![format!("type = \"{link}\"")];
        keys.extend(self.format().map(|[.., key]| key.to_owned()));
        for (key, column) in [("bits", Column::Bits), ("lanes", Column::Lanes)] {
            keys.extend(self.given(column).map(|value| format!("{key} = {value}")));
        }
        keys
    }

    /// The bus flags, which the kernel obeys, and then those of the first timing.
    fn flags(self) -> impl Iterator<Item = &'static str> {
        let first = self.get(Column::Timings).split(';').next();
        let of_timing = first.unwrap_or_default().split_whitespace().skip(FIGURES);
        self.get(Column::Flags).split_whitespace().chain(of_timing)
    }

    /// The figure at this place of each timing; the first timing's is the typical one.
    fn span(self, place: usize) -> Option<Span> {
        let mut span: Option<Span> = None;
        for timing in self.get(Column::Timings).split(';') {
            let word = timing.split_whitespace().nth(place)?;
            let values: Vec<u32> = word.split('/').flat_map(str::parse).collect();
            let typ = *values.get(values.len() / 2)?;
            let span = span.get_or_insert(Span {
                min: typ,
                typ,
                max: typ,
            });
            // Some entries have their minimum and maximum the other way round.
            for value in values {
                span.min = span.min.min(value);
                span.max = span.max.max(value);
            }
        }
        span
    }

    fn timing(self) -> Vec<String> {
        let (Some(width), Some(height)) = (self.span(1), self.span(5)) else {
            return vec!["modes_from = \"edid\"".into()];
        };
        let mut keys = vec![
            format!("width = {}", width.typ),
            format!("height = {}", height.typ),
        ];
        // One entry gives its pixels as its millimetres.
        let pixels = format!("{}x{}", width.typ, height.typ);
        if let Some(size) = self.given(Column::Size).filter(|size| *size != pixels) {
            keys.push(format!("size_mm = [{}]", size.replace('x', ", ")));
        }
        for (key, place, unit) in [
            ("clock_mhz", 0, 1000.0),
            ("hfront", 2, 1.0),
            ("hsync", 3, 1.0),
            ("hback", 4, 1.0),
            ("vfront", 6, 1.0),
            ("vsync", 7, 1.0),
            ("vback", 8, 1.0),
        ] {
            if let Some(span) = self.span(place) {
                keys.push(format!("{key} = {}", span.toml(unit)));
            }
        }
        for flag in self.flags() {
            if let Some([_, key, value]) = FLAGS.iter().find(|[name, ..]| *name == flag)
                && !keys.iter().any(|line| line.starts_with(key))
            {
                keys.push(format!("{key} = \"{value}\""));
            }
        }
        keys
    }

    fn sequence(self) -> Vec<String> {
        let mut keys = Vec::new();
        for delay in self.get(Column::Delays).split_whitespace() {
            if let Some((name, ms)) = delay.split_once('=')
                && let Some([_, from, to, limit]) = DELAYS.iter().find(|[known, ..]| *known == name)
            {
                keys.push(format!(
                    "{name} = {{ from = \"{from}\", to = \"{to}\", {limit} = {ms} }}"
                ));
            }
        }
        keys
    }
}
