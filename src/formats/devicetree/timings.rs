//! Finds the `panel-timing` and `display-timings` nodes of a tree.

use super::{Node, Tree};
use crate::failure::{Failure, Result};
use crate::text::{Text, join};
use crate::timing::{Axis, Mode};

/// Minimum, typical and maximum; a single value is all three.
pub type Triple = [u32; 3];

#[derive(Clone, Debug, PartialEq)]
pub struct AxisTiming {
    pub active: u32,
    /// Front porch, sync and back porch.
    pub porches: [Triple; 3],
    pub sync_positive: Option<bool>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PanelTiming {
    pub path: Text,
    pub clock_hz: Triple,
    pub h: AxisTiming,
    pub v: AxisTiming,
    pub interlaced: bool,
    // The rest is from the panel's own node.
    pub compatible: Option<Text>,
    pub size_mm: Option<[u32; 2]>,
    pub mapping: Option<Text>,
    pub is_dual_link: bool,
}

impl PanelTiming {
    /// The mode that the kernel makes of it. A sync with no stated polarity gets the one in `unstated`.
    pub fn typical_mode(&self, unstated: [Option<bool>; 2]) -> Mode {
        let axis = |timing: &AxisTiming, unstated: Option<bool>| {
            let [front, sync, back] = timing.porches.map(|porch| porch[1]);
            let sync_positive = timing.sync_positive.or(unstated).unwrap_or(true);
            Axis {
                sync_positive,
                ..Axis::from_porches(timing.active, front, sync, back)
            }
        };
        let (h, v) = (axis(&self.h, unstated[0]), axis(&self.v, unstated[1]));
        Mode {
            clock_khz: self.clock_hz[1] / 1000,
            h,
            v,
            interlaced: self.interlaced,
        }
    }
}

impl Node {
    fn number(&self, name: &str) -> Option<u32> {
        self.properties.get(name)?.cells.first()?.clone().ok()
    }

    fn string(&self, name: &str) -> Option<Text> {
        self.properties
            .get(name)?
            .first_string
            .as_deref()
            .map(Text::new)
    }

    fn triple(&self, name: &str) -> Result<Triple, (String, String)> {
        let wrong = |what: String| {
            (
                format!("{name} {what}"),
                format!("write {name} = <value> or <min typ max>"),
            )
        };
        let cells = &self
            .properties
            .get(name)
            .ok_or_else(|| wrong("is missing".into()))?
            .cells;
        let values = cells
            .iter()
            .cloned()
            .collect::<Result<Vec<u32>, String>>()
            .map_err(|text| {
                let what = format!(
                    "{name} is `{}`, which has no value as a whole number in this file",
                    Text::new(&text)
                );
                (
                    what,
                    "write the number, add its #define to the file, or give the compiled .dtb"
                        .into(),
                )
            })?;
        match values[..] {
            [value] => Ok([value; 3]),
            [min, typ, max] if values.is_sorted() => Ok([min, typ, max]),
            [_, _, _] => Err(wrong("is out of order".into())),
            _ => Err(wrong("has neither one value nor three".into())),
        }
    }

    fn axis(&self, axis: char) -> Result<AxisTiming, (String, String)> {
        let triple = |name: &str| self.triple(&format!("{axis}{name}"));
        Ok(AxisTiming {
            active: triple("active")?[1],
            porches: [
                triple("front-porch")?,
                triple("sync-len")?,
                triple("back-porch")?,
            ],
            sync_positive: self
                .number(&format!("{axis}sync-active"))
                .map(|level| level != 0),
        })
    }
}

impl Tree {
    /// Every timing, native ones first. Those of disabled nodes count only if there are no others.
    pub fn timings(&self) -> Result<Vec<PanelTiming>> {
        const MOST: usize = 1000;
        let is_timing = |at: &usize| {
            let has = |name| self.nodes[*at].properties.contains_key(name);
            (has("hactive") || has("hsync-len")) && !self.lineage(*at).any(|node| node.is_deleted)
        };
        let is_enabled = |at: &usize| {
            self.lineage(*at)
                .all(|node| node.string("status").is_none_or(|it| it.starts_with("ok")))
        };
        let mut found: Vec<usize> = (0..self.nodes.len()).filter(is_timing).collect();
        if found.len() > MOST {
            return Err(
                Failure::bad_input(format!("the device tree has over {MOST} timings"))
                    .hint("cut it down"),
            );
        }
        if found.iter().any(is_enabled) {
            found.retain(is_enabled);
        }
        found.sort_by_cached_key(|at| !self.is_native(&self.nodes[*at]));
        found.into_iter().map(|at| self.timing(at)).collect()
    }

    fn is_native(&self, node: &Node) -> bool {
        match self.nodes[node.parent]
            .properties
            .get("native-mode")
            .and_then(|it| it.cells.first())
        {
            Some(Ok(phandle)) => node.number("phandle") == Some(*phandle),
            Some(Err(reference)) => node
                .labels
                .iter()
                .any(|label| reference.strip_prefix('&') == Some(label)),
            None => false,
        }
    }

    fn timing(&self, at: usize) -> Result<PanelTiming> {
        let (node, names) = (
            &self.nodes[at],
            self.lineage(at).map(|node| &*node.name).collect::<Vec<_>>(),
        );
        let path = Text::new(&if at == 0 {
            "/".into()
        } else {
            join(names.iter().rev(), "/")
        });
        let located =
            |(what, fix): (String, String)| Failure::bad_input(format!("{path}: {what}")).hint(fix);
        let panel = self
            .lineage(at)
            .skip(1)
            .find(|node| !node.name.starts_with("display-timings"))
            .unwrap_or(node);
        let ports = panel
            .children
            .get("ports")
            .into_iter()
            .flat_map(|ports| self.nodes[*ports].children.values());
        Ok(PanelTiming {
            clock_hz: node.triple("clock-frequency").map_err(located)?,
            h: node.axis('h').map_err(located)?,
            v: node.axis('v').map_err(located)?,
            interlaced: node.properties.contains_key("interlaced"),
            compatible: panel.string("compatible"),
            size_mm: panel
                .number("width-mm")
                .zip(panel.number("height-mm"))
                .map(Into::into),
            mapping: panel.string("data-mapping"),
            is_dual_link: { ports }.any(|port| {
                self.nodes[*port]
                    .properties
                    .contains_key("dual-lvds-odd-pixels")
            }),
            path,
        })
    }
}
