//! Finds the panels of a tree: its timing nodes, and the panel nodes that have only a `compatible`.

use super::tree::{Node, Tree};
use super::{amlogic, bindings, qualcomm};
use crate::allwinner;
use crate::fields::{Fields, excerpt};
use crate::panel::{AxisTiming, Found, Panel, Timing, Triple};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::{Text, join};
use std::collections::HashSet;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// A `panel-timing` node, or a child of `display-timings`.
    Timing,
    Allwinner,
    Amlogic,
    Qualcomm,
    Named,
}

impl Node {
    fn triple(&self, name: &str) -> Result<Triple> {
        let wrong = |what: &str| {
            Failure::bad_input(format!("{name} {what}"))
                .hint(format!("write {name} = <value> or <min typ max>"))
        };
        let property = self
            .properties
            .get(name)
            .ok_or_else(|| wrong("is missing"))?;
        let values: Result<Vec<u32>, String> = property.cells.iter().cloned().collect();
        let values = values.map_err(|text| {
            Failure::bad_input(format!(
                "{name} is `{}`, which has no value as a whole number in this file",
                excerpt(&text)
            ))
            .hint("write the number, name the folder of its #define with -I, or give the compiled .dtb")
        })?;
        match values[..] {
            [value] => Ok([value; 3]),
            [min, typ, max] if values.is_sorted() => Ok([min, typ, max]),
            [_, _, _] => Err(wrong("is out of order")),
            _ => Err(wrong("has neither one value nor three")),
        }
    }

    fn level(&self, name: &str) -> Result<Option<bool>> {
        if self.has(name) {
            Ok(Some(self.triple(name)?[1] != 0))
        } else {
            Ok(None)
        }
    }

    /// Zephyr has the active size on the `parent`, under the name `side`.
    fn axis(&self, axis: char, parent: &Self, side: &str) -> Result<AxisTiming> {
        let triple = |name: &str| self.triple(&format!("{axis}{name}"));
        let active = if !self.has("hactive") && (parent.has(side) || self.is_zephyr_timing()) {
            parent.triple(side)?
        } else {
            triple("active")?
        };
        Ok(AxisTiming {
            active: active[1],
            porches: [
                triple("front-porch")?,
                triple("sync-len")?,
                triple("back-porch")?,
            ],
            sync_positive: self.level(&format!("{axis}sync-active"))?,
        })
    }

    fn is_zephyr_timing(&self) -> bool {
        self.string("compatible") == Some("zephyr,panel-timing")
    }

    fn timing(&self, parent: &Self) -> Result<Timing> {
        Ok(Timing {
            clock_hz: self.triple("clock-frequency")?.map(u64::from),
            h: self.axis('h', parent, "width")?,
            v: self.axis('v', parent, "height")?,
            interlaced: self.has("interlaced"),
        })
    }

    fn kind(&self) -> Option<Kind> {
        if self.has("hactive") || self.has("hsync-len") {
            Some(Kind::Timing)
        } else if self.has("lcd_x") && allwinner::is_panel(&self.fields("")) {
            Some(Kind::Allwinner)
        } else if self.has("basic_setting") && self.has("lcd_timing") {
            Some(Kind::Amlogic)
        } else if self.has(qualcomm::WIDTH) {
            Some(Kind::Qualcomm)
        } else {
            self.looks_like_a_panel().then_some(Kind::Named)
        }
    }
}

impl Tree {
    /// The panels, with native timings first and panels without a timing last. Disabled nodes
    /// count only if there are no others.
    pub fn panels(&self) -> Result<Vec<Panel>> {
        let nodes = self.in_order().into_iter();
        let mut found: Vec<(usize, Kind)> = nodes
            .filter_map(|at| Some((at, self.nodes[at].kind()?)))
            .collect();
        if found.len() > Found::MOST_PANELS {
            let message = format!("the device tree has over {} timings", Found::MOST_PANELS);
            return Err(Failure::bad_input(message).hint("cut it down"));
        }
        let timed = found.iter().filter(|(_, kind)| *kind != Kind::Named);
        let have_timing: HashSet<usize> = timed.map(|(at, _)| self.panel_of(*at)).collect();
        found.retain(|(at, kind)| *kind != Kind::Named || !have_timing.contains(at));
        let is_enabled = |(at, _): &(usize, Kind)| self.lineage(*at).all(Node::is_enabled);
        let any_is_enabled = found.iter().any(is_enabled);
        if any_is_enabled {
            found.retain(is_enabled);
        }
        let mut panels = Vec::new();
        for (at, kind) in found {
            let mut panel = self.panel(at, kind)?;
            if !any_is_enabled {
                let what = "that this is the panel: its node is disabled";
                panel.facts.assumed.push(what.into());
            }
            panels.push(panel);
        }
        if let [only] = &mut panels[..] {
            for at in self.in_order() {
                if self.lineage(at).all(Node::is_enabled) {
                    bindings::name_unlinked(&self.nodes[at], &mut only.facts);
                }
            }
        }
        panels.sort_by_key(|panel| (panel.timing.is_none(), !panel.is_preferred));
        Ok(panels)
    }

    /// The nodes in the order of a compiled tree, without those that describe an overlay.
    fn in_order(&self) -> Vec<usize> {
        const TABLES: [&str; 4] = [
            "__symbols__",
            "__overrides__",
            "__fixups__",
            "__local_fixups__",
        ];
        let mut order = Vec::new();
        let mut stack = vec![0];
        while let Some(at) = stack.pop() {
            if !TABLES.contains(&&*self.nodes[at].name) {
                order.push(at);
                let start = stack.len();
                stack.extend(self.nodes[at].children.values());
                stack[start..].sort_by(|a, b| b.cmp(a));
            }
        }
        order
    }

    /// The node that a timing node belongs to.
    fn panel_of(&self, timing: usize) -> usize {
        let parent = self.nodes[timing].parent;
        let name = &self.nodes[parent].name;
        if name.contains("display-timings") || self.nodes[parent].has("native-mode") {
            self.nodes[parent].parent
        } else if self.nodes[timing].has("compatible") && !self.nodes[timing].is_zephyr_timing() {
            timing
        } else {
            parent
        }
    }

    fn path(&self, at: usize) -> String {
        let names: Vec<&str> = self.lineage(at).map(|node| &*node.name).collect();
        match at {
            0 => "/".into(),
            _ => join(names.iter().rev(), "/"),
        }
    }

    fn panel(&self, at: usize, kind: Kind) -> Result<Panel> {
        let node = &self.nodes[at];
        let path = self.path(at);
        let located = |failure: Failure| Failure {
            message: format!("{}: {}", Text::new(&path), failure.message),
            ..failure
        };
        match kind {
            Kind::Allwinner => allwinner::panel(&node.fields(&path)),
            Kind::Amlogic => amlogic::panel(self, &node.fields(&path)),
            Kind::Qualcomm => {
                let mut fields = Fields::new(&path);
                // The ways to wire a panel are child nodes, and the board picks one.
                let wirings = node.children.values().take(8).map(|it| &self.nodes[*it]);
                for wiring in wirings.rev().filter(|it| it.has(qualcomm::SPLIT_MODE)) {
                    wiring.add_fields(&mut fields);
                }
                self.nodes[self.panel_of(at)].add_fields(&mut fields);
                node.add_fields(&mut fields);
                qualcomm::panel(&fields)
            }
            Kind::Named => Ok(Panel {
                path: Text::new(&path),
                facts: bindings::facts(self, at, None, &path)?,
                ..Panel::default()
            }),
            Kind::Timing => {
                let timing = node.timing(&self.nodes[self.panel_of(at)]);
                let mut panel = Panel::new(&path, timing.map_err(located)?);
                panel.is_preferred = self.target(node.parent, "native-mode") == Some(at);
                panel.facts = bindings::facts(self, self.panel_of(at), Some(node), &path)?;
                panel.facts.de_high = node.level("de-active").map_err(located)?;
                panel.facts.drives_on_rising = node.level("pixelclk-active").map_err(located)?;
                Ok(panel)
            }
        }
    }
}
