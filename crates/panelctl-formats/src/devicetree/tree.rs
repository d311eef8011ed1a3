//! A device tree in memory, whichever form it was read from.

use crate::fields::Fields;
use panelctl_core::text::join;
use std::collections::{BTreeMap, HashMap};

/// The kernel's own limit on nesting.
pub(super) const DEEPEST: usize = 64;
pub(super) const MOST_ITEMS: usize = 200_000;
/// Of one property.
pub(super) const MOST_STRINGS: usize = 8;

/// Properties that place a device in its system, and say nothing about a panel.
const BOOKKEEPING: &str = "compatible status name label reg reg-names ranges phandle linux,phandle #* \
    pinctrl* clocks clock-names assigned-clock* interrupt* resets reset-names dmas dma-names \
    power-domain* iommus phys phy-names memory-region bootph-* u-boot,* remote-endpoint model /*";

pub(super) const MOST_LEVELS: usize = 4096;

/// No other list that is read has more than eight cells.
pub(super) fn most_cells(property: &str) -> usize {
    if property == "brightness-levels" {
        MOST_LEVELS
    } else {
        8
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Property {
    /// `Err` holds source text that has no value here: a label, or a macro from an include file.
    pub cells: Vec<Result<u32, String>>,
    pub strings: Vec<String>,
}

impl Property {
    /// Compiled trees keep no types, so the bytes are read both ways.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Self {
        const LONGEST: usize = 256;
        let cells = bytes.as_chunks().0.iter().take(most_cells(name));
        let bytes = &bytes[..bytes.len().min(LONGEST)];
        let is_text = |it: &&[u8]| !it.is_empty() && it.iter().all(|c| (b' '..=b'~').contains(c));
        let strings = bytes.strip_suffix(&[0]).unwrap_or_default();
        let strings = strings.split(|byte| *byte == 0).take_while(is_text);
        Self {
            cells: cells.map(|cell| Ok(u32::from_be_bytes(*cell))).collect(),
            strings: strings
                .take(MOST_STRINGS)
                .map(|it| String::from_utf8_lossy(it).into())
                .collect(),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Node {
    pub name: String,
    pub parent: usize,
    pub properties: BTreeMap<String, Property>,
    pub children: BTreeMap<String, usize>,
}

impl Node {
    pub fn has(&self, name: &str) -> bool {
        self.properties.contains_key(name)
    }

    pub fn number(&self, name: &str) -> Option<u32> {
        self.properties.get(name)?.cells.first()?.clone().ok()
    }

    pub fn string(&self, name: &str) -> Option<&str> {
        Some(self.properties.get(name)?.strings.first()?)
    }

    pub fn is_enabled(&self) -> bool {
        self.string("status").is_none_or(|it| it.starts_with("ok"))
            && self.number("lcd_used") != Some(0)
            && self.name != "__dormant__"
    }

    /// No property marks a panel, so this goes by the node's name and by what it refers to.
    pub(crate) fn looks_like_a_panel(&self) -> bool {
        const OTHER_DEVICES: [&str; 9] = [
            "regulator",
            "backlight",
            "touch",
            "gpio",
            "pwm",
            "framebuffer",
            "connector",
            "subsystem",
            "parallel-display",
        ];
        let Some(compatible) = self.string("compatible") else {
            return false;
        };
        let name = self.name.to_ascii_lowercase();
        let is_other = |word: &&str| name.contains(word) || compatible.contains(word);
        if OTHER_DEVICES.iter().any(is_other) && !compatible.contains("panel") {
            return false;
        }
        let has_any = |names: &[&str]| names.iter().any(|name| self.has(name));
        let may_be_one = [
            "display",
            "lcd",
            "rgb",
            "lvds",
            "screen",
            "&",
            "__overlay__",
        ]
        .iter()
        .any(|start| name.starts_with(start));
        let is_controller = has_any(&["interrupts", "interrupts-extended", "clocks", "ranges"]);
        let is_wired =
            has_any(&["power-supply", "enable-gpios"]) || self.children.contains_key("port");
        // An overlay may only name the panel of a node that the board has wired.
        let is_override = name.starts_with(['&', '_']) && self.has("status");
        let is_encoder = compatible.contains("coder");
        (name.contains("panel") && !name.contains("touch"))
            || self.has("backlight") && !is_controller
            || (may_be_one && (is_wired || is_override) && !is_controller && !is_encoder)
    }

    /// Adds each property's first string, or its first cells with spaces between them.
    pub(crate) fn add_fields(&self, fields: &mut Fields) {
        let text =
            |cell: &Result<u32, String>| cell.as_ref().map_or_else(String::clone, u32::to_string);
        for (name, property) in self.properties.iter().take(500) {
            match property.strings.first() {
                Some(text) => fields.set(name, text),
                None => fields.set(name, &join(property.cells.iter().take(8).map(text), " ")),
            }
        }
        fields.pass_over(BOOKKEEPING);
    }

    pub fn fields(&self, path: &str) -> Fields {
        let mut fields = Fields::new(path);
        self.add_fields(&mut fields);
        fields
    }
}

/// The nodes in the order in which they were written; the root is node 0 and its own parent.
#[derive(Debug)]
pub struct Tree {
    pub(super) nodes: Vec<Node>,
    items: usize,
    pub(super) labels: HashMap<String, usize>,
    phandles: HashMap<u32, usize>,
    /// What had to be assumed to read a source file on its own.
    pub notes: Vec<String>,
}

impl Tree {
    pub(super) fn new() -> Self {
        Self {
            nodes: vec![Node::default()],
            items: 0,
            labels: HashMap::new(),
            phandles: HashMap::new(),
            notes: Vec::new(),
        }
    }

    pub(super) fn count_item(&mut self) -> Result<(), String> {
        self.items += 1;
        if self.items > MOST_ITEMS {
            Err(format!("it has over {MOST_ITEMS} nodes and properties"))
        } else {
            Ok(())
        }
    }

    /// The child of that name, which is added if it is new.
    pub(super) fn child(&mut self, parent: usize, name: &str) -> Result<usize, String> {
        self.count_item()?;
        if self.lineage(parent).count() > DEEPEST {
            return Err(format!("its nodes are nested over {DEEPEST} deep"));
        }
        let next = self.nodes.len();
        let child = *self.nodes[parent]
            .children
            .entry(name.into())
            .or_insert(next);
        if child == next {
            self.nodes.push(Node {
                name: name.into(),
                parent,
                ..Node::default()
            });
        }
        Ok(child)
    }

    pub(super) fn set(
        &mut self,
        node: usize,
        name: &str,
        property: Property,
    ) -> Result<(), String> {
        if let ("phandle" | "linux,phandle", [Ok(phandle)]) = (name, &property.cells[..]) {
            self.phandles.insert(*phandle, node);
        }
        self.nodes[node].properties.insert(name.into(), property);
        self.count_item()
    }

    /// The node that a property of `node` refers to, by phandle or by label.
    pub(super) fn target(&self, node: usize, name: &str) -> Option<usize> {
        match self.nodes[node].properties.get(name)?.cells.first()? {
            Ok(phandle) => self.phandles.get(phandle).copied(),
            Err(reference) => self.labels.get(reference.strip_prefix('&')?).copied(),
        }
    }

    /// The node, its parent and so on up to the root.
    pub(super) fn lineage(&self, node: usize) -> impl Iterator<Item = &Node> {
        std::iter::successors(Some(node), |at| (*at != 0).then(|| self.nodes[*at].parent))
            .map(|at| &self.nodes[at])
    }
}

/// Names longer than this are no part of a real tree.
pub(super) fn checked_name(name: &str) -> Result<&str, String> {
    const LONGEST: usize = 256;
    if name.len() > LONGEST {
        Err(format!("a name is over {LONGEST} characters long"))
    } else {
        Ok(name)
    }
}
