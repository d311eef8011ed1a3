//! An imported profile, and its text.

use super::sequence::{self, Row};
use super::tables::Tables;
use crate::pwm::{PLAUSIBLE_HZ, duty_percent};
use crate::{ClockEdge, FORMAT, Polarity, Product, Profile};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Figure;
use panelctl_core::link::LinkKind;
use panelctl_core::text::{Text, decimal, join, toml_string as quoted};
use panelctl_formats::edid::PowerSequence;
use panelctl_formats::input::Document;
use panelctl_formats::panel::Facts;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(super) struct AxisDraft {
    pub active: u32,
    pub porches: [Figure; 3],
    pub total: Figure,
    pub sync_positive: Option<bool>,
}

/// In KMS units, for the whole panel.
#[derive(Clone, Debug, Default)]
pub(super) struct TimingDraft {
    pub clock_mhz: Figure,
    pub refresh_hz: Figure,
    pub h: AxisDraft,
    pub v: AxisDraft,
}

/// The library's profile of the same panel. What the source states replaces its figures.
#[derive(Clone, Debug)]
pub(super) struct Base {
    pub profile: Arc<Profile>,
    pub text: String,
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
    /// What an EDID must carry beside `product`.
    pub(super) name: Option<Text>,
    pub(super) compatible: Option<Text>,
    /// Bits a colour.
    pub(super) bits: Option<u32>,
    pub(super) facts: Facts,
    pub(super) timing: Option<TimingDraft>,
    pub(super) base: Option<Base>,
    pub(super) chromaticity: Option<[[f64; 2]; 4]>,
    pub(super) power_sequence: Option<PowerSequence>,
}

fn figure(figure: &Figure) -> Option<String> {
    let parts = [
        ("min", figure.min),
        ("typ", figure.typ),
        (
            if figure.max_excluded { "below" } else { "max" },
            figure.max,
        ),
    ];
    let parts = parts
        .iter()
        .filter_map(|(name, value)| Some(format!("{name} = {}", decimal((*value)?, 6))));
    match figure.min {
        Some(only) if figure.max == Some(only) => Some(decimal(only, 6)),
        _ => (!figure.is_empty()).then(|| format!("{{ {} }}", join(parts, ", "))),
    }
}

fn polarity(is_positive: bool) -> String {
    quoted(if is_positive { "positive" } else { "negative" })
}

fn list_of(item: impl ToString) -> String {
    format!("[{}]", quoted(&item.to_string()))
}

/// A profile id made of whatever `name` holds.
pub fn slug(name: &str) -> String {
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
    ///
    /// A draft [from a panel](Self::from_panel) may rest on a profile, and needs [`Self::finish_with`].
    pub fn finish(&self, name: Option<&str>) -> Result<(String, Profile)> {
        self.finish_with(name, |_, tables| Ok(tables.to_string()))
    }

    /// `merge` writes the draft's keys into the text of the library's profile of the same panel.
    pub fn finish_with(
        &self,
        name: Option<&str>,
        merge: fn(&str, &Tables) -> Result<String>,
    ) -> Result<(String, Profile)> {
        let id = slug(name.unwrap_or(&format!("{} {}", self.maker, self.model)));
        let tables = self.tables(&id);
        let text = match &self.base {
            Some(base) => merge(&base.text, &tables)?,
            None => tables.to_string(),
        };
        let document = Document::new("the imported profile", text);
        match Profile::lint(&document)? {
            (profile, problems) if problems.is_empty() => Ok((document.text, profile)),
            (_, problems) => Err(Failure::bad_input(format!(
                "{} makes no profile: {}",
                self.source, problems[0].message
            ))
            .hint("check its figures and their units")),
        }
    }

    /// What the source states and the profile does not hold.
    pub fn left_out(&self) -> Vec<String> {
        let link = self.link_kind();
        let mut all = self.facts.left_out.clone();
        if let Some(mapping) = self.facts.mapping
            && link != LinkKind::Lvds
        {
            all.push(format!("the mapping {mapping}, which is for an LVDS link"));
        }
        if let Some(ms) = self.facts.delays.hpd_absent
            && link != LinkKind::Edp
        {
            all.push(format!("an HPD delay of {ms} ms, which is for an eDP link"));
        }
        if let Some(lanes) = self.facts.lanes
            && !matches!(link, LinkKind::Dsi | LinkKind::Edp)
        {
            all.push(format!("{lanes} lanes, which are for a DSI or eDP link"));
        }
        all.extend(self.pwm_hz().and_then(Result::err));
        if let Some(duties) = self
            .facts
            .pwm
            .and_then(|it| it.duties)
            .filter(|it| it.least > 0.0)
        {
            let percent = duty_percent(duties.least);
            all.push(format!(
                "the backlight's levels, which start at a duty of {percent} %"
            ));
        }
        if self.power_sequence.is_some() && link == LinkKind::Edp {
            all.push("DisplayID's power sequence, which has no HPD".into());
        }
        all
    }

    /// The board's PWM frequency as the typical one, or why it is left out. It sets no limit, and
    /// replaces none.
    fn pwm_hz(&self) -> Option<Result<Figure, String>> {
        let hz = 1e9 / f64::from(self.facts.pwm?.period_ns);
        let known = self.base.as_ref().map(|base| base.profile.backlight.pwm_hz);
        let known = known.unwrap_or_default();
        let refuse = |why| {
            Err(format!(
                "the backlight's PWM of {} Hz, {why}",
                decimal(hz, 2)
            ))
        };
        Some(if !PLAUSIBLE_HZ.contains(&hz) {
            refuse("which is no usual frequency".to_owned())
        } else if !known.contains(hz) {
            refuse(format!("where the panel takes {known} Hz"))
        } else {
            Ok(Figure {
                typ: Some(hz),
                ..known
            })
        })
    }

    fn link_kind(&self) -> LinkKind {
        let known = self.base.as_ref().map(|base| base.profile.link.kind);
        self.link.or(known).unwrap_or(LinkKind::Other)
    }

    fn tables(&self, id: &str) -> Tables {
        let mut source = format!("imported from {}", self.source);
        let mut assumed = self.assumed.clone();
        let mut file = Tables::default();
        file.set("", "format", FORMAT);
        file.set("", "id", quoted(id));
        file.set("", "maker", quoted(&self.maker));
        file.set("", "model", quoted(&self.model));
        self.write_identity(&mut file);
        self.write_link(&mut file);
        self.write_timing(&mut file);
        assumed.extend(self.write_sequence(&mut file));
        if let Some(Ok(pwm_hz)) = self.pwm_hz() {
            file.set_some("backlight", "pwm_hz", figure(&pwm_hz));
            assumed.push("the typical PWM frequency: it is the board's".into());
        }
        for (name, [x, y]) in ["red", "green", "blue", "white"]
            .into_iter()
            .zip(self.chromaticity.into_iter().flatten())
        {
            file.set("chromaticity", name, format!("[{x:.3}, {y:.3}]"));
        }
        if let Some(base) = &self.base {
            source += &format!(", and {}", base.profile.source);
            assumed.extend(base.profile.assumed.iter().map(Text::to_string));
        } else {
            assumed.extend(self.link.is_none().then(|| "the link type".into()));
            assumed.extend(self.bits.is_none().then(|| "8 bits a colour".into()));
            assumed.push("no limit on the supply, the backlight or the temperature".into());
        }
        assumed.extend(
            self.left_out()
                .iter()
                .map(|what| format!("left out: {what}")),
        );
        file.set("", "source", quoted(&source));
        if self.base.is_none() {
            file.comment(
                "",
                "Replace these with the datasheet's figures, and strike them from the list.",
            );
        }
        let lines = assumed
            .iter()
            .map(|what| format!("    {},\n", quoted(what)));
        file.set("", "assumed", format!("[\n{}]", join(lines, "")));
        file
    }

    fn write_identity(&self, file: &mut Tables) {
        file.set_some("identity", "products", self.product.as_ref().map(list_of));
        file.set_some("identity", "names", self.name.as_ref().map(list_of));
        file.set_some("identity", "parts", self.part.as_ref().map(list_of));
        file.set_some(
            "identity",
            "compatible",
            self.compatible.as_ref().map(list_of),
        );
    }

    fn write_link(&self, file: &mut Tables) {
        let facts = &self.facts;
        let link = self.link_kind();
        if self
            .base
            .as_ref()
            .is_some_and(|it| it.profile.link.kind != link)
        {
            file.mark_whole("link");
        }
        file.set(
            "link",
            "type",
            quoted(&link.to_string().to_ascii_lowercase()),
        );
        file.set_some("link", "ports", facts.is_dual_link.then_some(2));
        match link {
            LinkKind::Lvds => file.set_some("link", "mapping", facts.mapping.map(quoted)),
            LinkKind::Rgb | LinkKind::Dsi => {
                let width = facts
                    .bits_per_pixel
                    .filter(|bits| [16, 18, 24].contains(bits));
                file.set_some("link", "bus_width", width);
            }
            _ => {}
        }
        file.set_some("link", "bits", self.bits);
        if matches!(link, LinkKind::Dsi | LinkKind::Edp) {
            file.set_some("link", "links", facts.is_split.then_some(2));
            file.set_some("link", "lanes", facts.lanes);
        }
    }

    fn write_timing(&self, file: &mut Tables) {
        let known = self.base.as_ref().map(|base| &base.profile);
        if let Some(timing) = &self.timing {
            file.mark_whole("timing");
            file.set("timing", "width", timing.h.active);
            file.set("timing", "height", timing.v.active);
            if self.facts.is_dual_link || known.is_some_and(|it| it.link.ports.0 > 1) {
                file.set("timing", "clock_for", quoted("panel"));
                file.set("timing", "horizontal_for", quoted("panel"));
            }
            file.set_some("timing", "clock_mhz", figure(&timing.clock_mhz));
            file.set_some("timing", "refresh_hz", figure(&timing.refresh_hz));
            for (name, axis) in [('h', &timing.h), ('v', &timing.v)] {
                let figures = axis.porches.iter().chain([&axis.total]);
                for (key, value) in ["front", "sync", "back", "total"].iter().zip(figures) {
                    file.set_some("timing", &format!("{name}{key}"), figure(value));
                }
                let key = format!("{name}sync_polarity");
                file.set_some("timing", &key, axis.sync_positive.map(polarity));
            }
        }
        // A profile of one port has its figures for the whole panel.
        if self.timing.is_none()
            && self.facts.is_dual_link
            && known.is_some_and(|it| it.link.ports.0 == 1)
        {
            file.set("timing", "clock_for", quoted("panel"));
            file.set("timing", "horizontal_for", quoted("panel"));
        }
        let known = known.map(|it| it.timing.clone()).unwrap_or_default();
        let de_high = known.de_polarity.map(|it| it == Polarity::Positive);
        let de_high = self.facts.de_high.or(de_high);
        file.set_some("timing", "de_polarity", de_high.map(polarity));
        // The panel samples on the edge on which the controller does not drive.
        let on_falling = known.clock_edge.map(|edge| edge == ClockEdge::Falling);
        let on_falling = self.facts.drives_on_rising.or(on_falling);
        let edge = on_falling.map(|falling| quoted(if falling { "falling" } else { "rising" }));
        file.set_some("timing", "clock_edge", edge);
        let rotation = self.facts.rotation.or(known.rotation);
        file.set_some("timing", "rotation", rotation.map(|it| it.degrees()));
        let size = self.facts.size_mm.map(|size| size.map(f64::from));
        let size = size.or(known.size_mm.map(|size| size.map(|side| side.0)));
        file.set_some(
            "timing",
            "size_mm",
            size.map(|[w, h]| format!("[{w}, {h}]")),
        );
    }

    /// Gives what is assumed about the sequence.
    fn write_sequence(&self, file: &mut Tables) -> Option<String> {
        let link = self.link_kind();
        let displayid = match link {
            LinkKind::Edp => None,
            _ => self.power_sequence,
        };
        let stated: Vec<Row> = match &displayid {
            Some(sequence) => sequence::rows_of_displayid(sequence),
            None => sequence::rows_of_delays(&self.facts.delays, link),
        };
        let mut cautious = Vec::new();
        if displayid.is_none() && self.base.is_none() {
            cautious = sequence::cautious_rows(link, &stated);
        }
        for row in stated.iter().chain(&cautious) {
            file.set("sequence", row.name, row.value());
        }
        let names = join(cautious.iter().map(|row| row.name), ", ");
        match (cautious.is_empty(), stated.is_empty()) {
            (true, _) => None,
            (_, true) => Some("the power sequence: cautious delays, not this panel's own".into()),
            _ => Some(format!(
                "{names} of the power sequence: cautious figures, not this panel's own"
            )),
        }
    }
}
