//! Makes a profile from an EDID, a device tree or a modeline.
//!
//! The windows hold what the source states and no more. All else is listed under `assumed`.

mod draft;

use super::{LinkKind, Product};
use crate::failure::{Failure, Result};
use crate::formats::devicetree::PanelTiming;
use crate::formats::edid::Edid;
use crate::input::Figure;
use crate::text::Text;
use crate::timing::{Axis, Mode};
use draft::AxisDraft;
pub use draft::Draft;

/// The smallest figure that holds all the values, with the first as the typical one.
fn hull(values: impl Iterator<Item = f64> + Clone) -> Figure {
    let (min, max) = (
        values.clone().reduce(f64::min),
        values.clone().reduce(f64::max),
    );
    Figure {
        min,
        typ: { values }.next(),
        max,
        max_excluded: false,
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
            clock_mhz: hull(modes.iter().map(|mode| f64::from(mode.clock_khz) / 1000.0)),
            refresh_hz,
            h: axis(|mode| mode.h),
            v: axis(|mode| mode.v),
            ..Self::default()
        })
    }

    pub fn from_modeline(mode: Mode) -> Result<Self> {
        Self::from_modes(&[mode], "a modeline".into())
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
            self.product = Some(product).filter(|_| !is_exported);
        }
        self.link = (edid.interface == Some("DisplayPort")).then_some(LinkKind::Edp);
        self.bits = edid.bits;
        self.size_mm = edid.size_mm;
        self.chromaticity = edid.chromaticity;
        self.power_sequence = edid
            .power_sequence
            .filter(|it| it.supply_to_video_max_ms > 0.0 && it.off_min_ms > 0.0);
    }

    pub fn from_device_tree(timing: &PanelTiming) -> Result<Self> {
        let mut draft = Self::from_modes(
            &[timing.typical_mode([None; 2])],
            format!("the node {}", timing.path),
        )?;
        let figure = |values: [f64; 3]| hull([values[1], values[0], values[2]].into_iter());
        // The kernel drops a clock's fraction of a kHz.
        draft.clock_mhz = figure(timing.clock_hz.map(|hz| f64::from(hz / 1000) / 1000.0));
        for (axis, given) in [(&mut draft.h, &timing.h), (&mut draft.v, &timing.v)] {
            axis.porches = given.porches.map(|porch| figure(porch.map(f64::from)));
            axis.total = Figure::default();
            axis.sync_positive = given.sync_positive;
        }
        let mut triples = timing
            .h
            .porches
            .iter()
            .chain(&timing.v.porches)
            .chain([&timing.clock_hz]);
        if triples.any(|[min, _, max]| min != max) {
            draft.refresh_hz = Figure::default();
            draft.assumed = vec![
                "the totals and the refresh rate: any that the clock and the porches give".into(),
            ];
        }
        let compatible = timing.compatible.as_deref().unwrap_or_default();
        if let Some((maker, model)) = compatible.split_once(',') {
            (draft.maker, draft.model) = (Text::new(maker), Text::new(model));
        }
        draft.size_mm = timing.size_mm.filter(|size| !size.contains(&0));
        draft.mapping = timing
            .mapping
            .clone()
            .filter(|it| ["vesa-24", "jeida-24", "jeida-18"].contains(&&**it));
        draft.bits = draft
            .mapping
            .as_ref()
            .map(|mapping| if mapping.ends_with("18") { 6 } else { 8 });
        if draft.mapping.is_some() || timing.is_dual_link || compatible == "panel-lvds" {
            draft.link = Some(LinkKind::Lvds);
        } else if compatible == "edp-panel" {
            draft.link = Some(LinkKind::Edp);
        }
        if timing.is_dual_link {
            draft.halve_for_two_ports();
        }
        Ok(draft)
    }

    fn halve_for_two_ports(&mut self) {
        let mut figures = self
            .h
            .porches
            .iter()
            .flat_map(Figure::values)
            .chain([self.h.active.into()]);
        if figures.any(|figure| figure % 2.0 != 0.0) {
            return self
                .assumed
                .push("one port: the node is dual-link, but has odd horizontal figures".into());
        }
        for figure in self.h.porches.iter_mut().chain([&mut self.clock_mhz]) {
            [figure.min, figure.typ, figure.max] =
                [figure.min, figure.typ, figure.max].map(|it| Some(it? / 2.0));
        }
        self.is_dual_link = true;
    }
}

pub use draft::cautious_sequence;
