//! Makes a profile from an EDID, or from a timing in any other form.
//!
//! The windows hold what the source states and no more. All else is listed under `assumed`.

mod draft;
mod listed;
mod sequence;
mod tables;

pub use draft::{Draft, slug};
pub use listed::profile_with_timing;
pub use sequence::cautious_sequence;
pub use tables::Tables;

use super::{Library, Product};
use draft::{AxisDraft, TimingDraft};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Figure;
use panelctl_core::link::LinkKind;
use panelctl_core::text::Text;
use panelctl_core::timing::{Axis, Mode};
use panelctl_formats::edid::{Edid, Finding, Flaw};
use panelctl_formats::panel::{Bus, Panel, Timing, is_possible_size};

/// The smallest figure that holds all the values, with the first as the typical one.
fn hull(values: impl Iterator<Item = f64> + Clone) -> Figure {
    Figure {
        min: values.clone().reduce(f64::min),
        max: values.clone().reduce(f64::max),
        typ: { values }.next(),
        ..Figure::default()
    }
}

impl Draft {
    /// `modes` have one size, and the first is the typical one.
    pub fn from_modes(modes: &[Mode], source: String) -> Result<Self> {
        let Some(first) = modes.first().filter(|mode| !mode.interlaced) else {
            return Err(Failure::refused(format!(
                "{source} has no progressive detailed timing to make a profile of"
            ))
            .hint("write the profile from the datasheet, or import a modeline"));
        };
        let axis = |of: fn(&Mode) -> Axis| {
            let axes = modes.iter().map(of);
            let porches: [fn(Axis) -> f64; 3] = [
                |it| it.front.into(),
                |it| it.sync.into(),
                |it| it.back() as f64,
            ];
            let polarity = of(first).sync_positive;
            AxisDraft {
                active: of(first).active,
                porches: porches.map(|porch| hull(axes.clone().map(porch))),
                total: hull(axes.clone().map(|it| it.total.into())),
                sync_positive: axes
                    .clone()
                    .all(|it| it.sync_positive == polarity)
                    .then_some(polarity),
            }
        };
        let windows = match modes {
            [_] => {
                "the windows: they hold only the one timing given, and the datasheet will allow more"
            }
            _ => "the windows: they span the timings given, and the datasheet will allow more",
        };
        let rates = hull(modes.iter().map(|mode| mode.refresh_hz() * 100.0));
        let refresh_hz = Figure {
            min: rates.min.map(|min| min.floor() / 100.0),
            max: rates.max.map(|max| max.ceil() / 100.0),
            ..Figure::default()
        };
        Ok(Self {
            model: Text::new(&format!("{}x{}", first.h.active, first.v.active)),
            source,
            assumed: vec![windows.into()],
            timing: Some(TimingDraft {
                clock_mhz: hull(modes.iter().map(|mode| f64::from(mode.clock_khz) / 1000.0)),
                refresh_hz,
                h: axis(|mode| mode.h),
                v: axis(|mode| mode.v),
            }),
            ..Self::default()
        })
    }

    pub fn from_edid(edid: &Edid) -> Result<Self> {
        let mut draft = Self::from_modes(
            &edid.native_modes(),
            format!("the EDID of {}", edid.summary()),
        )?;
        draft.add_facts(edid);
        Ok(draft)
    }

    /// Takes all but the timings from an EDID.
    pub fn add_facts(&mut self, edid: &Edid) {
        // Panels put their maker's name in one string and the part number in another.
        let is_part = |text: &&Text| text.len() >= 6 && text.contains(|c: char| c.is_ascii_digit());
        self.part = edid.strings.iter().rfind(is_part).map(|text| {
            let last_word = text.rsplit(' ').next().map(Text::new);
            last_word
                .filter(|word| is_part(&word))
                .unwrap_or_else(|| text.clone())
        });
        if let Some(product) = edid.products.first() {
            self.maker = Text::new(&product.manufacturer);
            let code = Text::new(&format!("{:04x}", product.product_code));
            self.model = self.part.as_ref().or(edid.name()).cloned().unwrap_or(code);
            let product = Product {
                manufacturer: product.manufacturer.clone(),
                code: product.product_code,
            };
            // Code 0 of this maker stands for every exported EDID, not for one panel.
            let is_exported =
                product.manufacturer == super::matching::EXPORT_MANUFACTURER && product.code == 0;
            // One code can be several panels, so a name goes with it. A name is never enough on
            // its own: a maker reuses a part number, and a laptop's maker cuts it short.
            if !is_exported {
                self.product = Some(product);
                self.name = self.part.take().or(edid.name().cloned());
            }
        }
        self.link = (edid.interface == Some("DisplayPort")).then_some(LinkKind::Edp);
        self.bits = edid.bits;
        let has_two_sizes = |it: &Finding| matches!(it.flaw, Flaw::TwoSizes { .. });
        if edid.findings.iter().any(has_two_sizes) {
            self.facts
                .leave_out("the size, of which the EDID gives two");
        } else {
            self.facts.size_mm = edid.size_mm;
            self.drop_impossible_size();
        }
        self.chromaticity = edid.chromaticity;
        self.power_sequence = edid
            .power_sequence
            .filter(|it| it.supply_to_video_max_ms > 0.0 && it.off_min_ms > 0.0);
    }

    /// `source` says where the panel was found. The library fills in what it knows of the same `compatible`.
    pub fn from_panel(panel: &Panel, source: String, library: &Library) -> Result<Self> {
        let mut draft = match &panel.timing {
            Some(timing) => Self::from_timing(timing, source)?,
            None => {
                profile_with_timing(panel, library)?;
                Self {
                    source,
                    ..Self::default()
                }
            }
        };
        draft.facts = panel.facts.clone();
        draft.assumed.extend(panel.facts.assumed.iter().cloned());
        draft.link = panel.facts.bus.map(|bus| match bus {
            Bus::Lvds => LinkKind::Lvds,
            Bus::Edp => LinkKind::Edp,
            Bus::Rgb => LinkKind::Rgb,
            Bus::Dsi => LinkKind::Dsi,
        });
        match panel.facts.bits_per_pixel {
            Some(16 | 18) => draft.bits = Some(6),
            Some(bits @ (24 | 30 | 36)) => draft.bits = Some(bits / 3),
            Some(other) => draft.facts.leave_out(format!("a bus of {other} bits")),
            None => {}
        }
        if let Some(lanes) = draft.facts.lanes.take_if(|it| !(1..=4).contains(it)) {
            draft.facts.leave_out(format!("a link of {lanes} lanes"));
        }
        draft.base = listed::base(panel, library);
        draft.name_after(panel);
        draft.drop_impossible_size();
        let mode = panel.typical_mode([None; 2]);
        if draft.facts.is_dual_link
            && mode.is_some_and(|mode| (mode.h.total | mode.h.active) % 2 == 1)
        {
            draft.facts.is_dual_link = false;
            draft
                .facts
                .leave_out("the second port, because a line has an odd number of pixels");
        }
        if let Some((base, mode)) = draft.base.as_ref().zip(mode) {
            let known = &base.profile;
            let polarities = [known.windows.h.sync_positive, known.windows.v.sync_positive];
            let mode = panel.typical_mode(polarities).unwrap_or(mode);
            if known.has_timing() && !known.limits().violations(&mode).is_empty() {
                draft.assumed.push(format!(
                    "that the source's timing is right: it is outside the windows of {}",
                    known.id
                ));
            }
        }
        Ok(draft)
    }

    fn from_timing(given: &Timing, source: String) -> Result<Self> {
        if given.clock_hz[1] == 0 {
            return Err(Failure::bad_input(format!(
                "{source} has a clock of 0: its driver makes its own, or the panel takes commands and no video"
            ))
            .hint("write the clock from the datasheet, or give `modetest -c` from the board"));
        }
        let mut draft = Self::from_modes(&[given.typical_mode([None; 2])], source)?;
        let timing = draft.timing.get_or_insert_default();
        let figure = |values: [f64; 3]| hull([values[1], values[0], values[2]].into_iter());
        // The kernel drops a clock's fraction of a kHz.
        timing.clock_mhz = figure(given.clock_hz.map(|hz| (hz / 1000) as f64 / 1000.0));
        for (axis, given) in [(&mut timing.h, &given.h), (&mut timing.v, &given.v)] {
            axis.porches = given.porches.map(|porch| figure(porch.map(f64::from)));
            axis.total = Figure::default();
            axis.sync_positive = given.sync_positive;
        }
        let mut figures = timing.h.porches.iter().chain(&timing.v.porches);
        let is_range = |figure: &Figure| figure.min != figure.max;
        if is_range(&timing.clock_mhz) || figures.any(is_range) {
            timing.refresh_hz = Figure::default();
            draft.assumed = vec![
                "the totals and the refresh rate: any that the clock and the porches give".into(),
            ];
        }
        Ok(draft)
    }

    fn name_after(&mut self, panel: &Panel) {
        // A part number has a digit. A vendor's name for all of its panels has none.
        let compatible = listed::models(panel).next();
        let compatible = compatible.filter(|it| it.contains(|c: char| c.is_ascii_digit()));
        if let Some(base) = &self.base {
            self.maker = base.profile.maker.clone();
            self.model = base.profile.model.clone();
        } else if let Some((maker, model)) = compatible.and_then(|it| it.split_once(',')) {
            self.maker = Text::new(maker);
            self.model = Text::new(model);
            self.compatible = compatible.cloned();
        } else if let Some(name) = panel.facts.name.as_ref().filter(|it| !it.is_empty()) {
            self.model = name.clone();
        }
    }

    fn drop_impossible_size(&mut self) {
        let own = self.timing.as_ref().map(|it| [it.h.active, it.v.active]);
        let known = self.base.as_ref().map(|base| base.profile.windows);
        let Some(pixels) = own.or(known.map(|it| [it.h.active, it.v.active])) else {
            return;
        };
        let size = &mut self.facts.size_mm;
        if let Some([width, height]) = size.take_if(|mm| !is_possible_size(*mm, pixels)) {
            self.facts.leave_out(format!(
                "the size of {width} x {height} mm, which is impossible for {}x{} pixels",
                pixels[0], pixels[1]
            ));
        }
    }
}

#[cfg(test)]
mod tests;
