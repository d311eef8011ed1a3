//! Device trees, compiled, live or in source, as far as panels need them.

mod bindings;
mod blob;
mod imx;
mod live;
mod panels;
mod qualcomm;
mod rockchip;
mod source;

use super::c::Includes;
use super::fields::Fields;
use crate::input::{self, Limit};
use panelctl_core::failure::{Failure, Result};
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

const LIMIT: Limit = Limit {
    what: "a device tree",
    bytes: 8 * 1024 * 1024,
};
/// The kernel's own limit on nesting.
const DEEPEST: usize = 64;
const MOST_ITEMS: usize = 200_000;
/// Of one property.
const MOST_STRINGS: usize = 8;

#[derive(Clone, Debug, Default, PartialEq)]
struct Property {
    /// `Err` holds source text that has no value here: a label, or a macro from an include file.
    cells: Vec<Result<u32, String>>,
    strings: Vec<String>,
}

impl Property {
    /// Compiled trees keep no types, so the bytes are read both ways.
    fn from_bytes(bytes: &[u8]) -> Self {
        const LONGEST: usize = 256;
        let bytes = &bytes[..bytes.len().min(LONGEST)];
        let is_text = |it: &&[u8]| !it.is_empty() && it.iter().all(|c| (b' '..=b'~').contains(c));
        let strings = bytes.strip_suffix(&[0]).unwrap_or_default();
        let strings = strings.split(|byte| *byte == 0).take_while(is_text);
        let cells = bytes.as_chunks().0.iter().take(4);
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
struct Node {
    name: String,
    parent: usize,
    properties: BTreeMap<String, Property>,
    children: BTreeMap<String, usize>,
}

impl Node {
    fn has(&self, name: &str) -> bool {
        self.properties.contains_key(name)
    }

    fn number(&self, name: &str) -> Option<u32> {
        self.properties.get(name)?.cells.first()?.clone().ok()
    }

    fn string(&self, name: &str) -> Option<&str> {
        Some(self.properties.get(name)?.strings.first()?)
    }

    /// Adds the first string or cell of each property.
    fn add_fields(&self, fields: &mut Fields) {
        for (name, property) in self.properties.iter().take(500) {
            match (property.strings.first(), property.cells.first()) {
                (Some(text), _) | (None, Some(Err(text))) => fields.set(name, text),
                (None, Some(Ok(cell))) => fields.set(name, &cell.to_string()),
                (None, None) => fields.set(name, ""),
            }
        }
    }

    fn fields(&self, path: &str) -> Fields {
        let mut fields = Fields::new(path);
        self.add_fields(&mut fields);
        fields
    }
}

pub fn is_blob(bytes: &[u8]) -> bool {
    bytes.starts_with(&blob::MAGIC)
}

/// Whether the text is device-tree source, whole or in part.
pub fn is_source(text: &str) -> bool {
    text.lines().map(str::trim).any(|line| {
        let value = line.split_once('=').map_or("", |(_, value)| value.trim());
        line.starts_with("/dts-v1/")
            || (line.contains("include") && line.contains(".dts"))
            || (value.starts_with('<') && value.contains(';'))
            || (line.contains("compatible")
                && !line.contains(".compatible")
                && value.starts_with('"'))
    })
}

/// Where a source's includes are: beside it, in `folders`, and in the kernel tree that it lies in.
pub fn includes_for(source: &Path, folders: &[PathBuf]) -> Includes {
    let own_folder = source.parent().unwrap_or(Path::new("")).to_owned();
    let mut folders = folders.to_vec();
    let absolute = source.canonicalize().unwrap_or_default();
    let mut ancestors = absolute.ancestors();
    if let Some(kernel) = ancestors.find(|it| it.join("include/dt-bindings").is_dir()) {
        folders.extend(["scripts/dtc/include-prefixes", "include"].map(|it| kernel.join(it)));
    }
    Includes {
        own_folder,
        folders,
    }
}

/// The nodes in the order in which they were written; the root is node 0 and its own parent.
#[derive(Debug)]
pub struct Tree {
    nodes: Vec<Node>,
    items: usize,
    labels: HashMap<String, usize>,
    phandles: HashMap<u32, usize>,
    /// What had to be assumed to read a source file on its own.
    pub notes: Vec<String>,
}

impl Tree {
    fn new() -> Self {
        Self {
            nodes: vec![Node::default()],
            items: 0,
            labels: HashMap::new(),
            phandles: HashMap::new(),
            notes: Vec::new(),
        }
    }

    /// A blob or source text.
    pub fn parse(bytes: &[u8], includes: Option<&Includes>) -> Result<Self, String> {
        if is_blob(bytes) {
            blob::parse(bytes)
        } else {
            Self::parse_source(&super::pasted::clean(&input::decode(bytes)), includes)
        }
    }

    pub fn parse_source(text: &str, includes: Option<&Includes>) -> Result<Self, String> {
        source::parse(text, includes)
    }

    /// A file, or the folder of the live tree.
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_with_includes(path, &[])
    }

    pub fn read_with_includes(path: &Path, folders: &[PathBuf]) -> Result<Self> {
        let tree = if path.is_dir() {
            live::read(path)
        } else {
            let includes = includes_for(path, folders);
            let bytes = input::read(path, LIMIT)?;
            Self::parse(&bytes, Some(&includes)).inspect(|tree| {
                let panels = tree.panels().unwrap_or_default();
                if !panels.iter().all(|it| it.has_ascii_names()) {
                    input::warn_of_guess(path.display(), &bytes);
                }
            })
        };
        tree.map_err(|why| {
            Failure::bad_input(format!(
                "cannot read the device tree {}: {why}",
                path.display()
            ))
            .hint("give a .dtb, .dts, .dtsi or .dtso file, or /proc/device-tree")
        })
    }

    fn count_item(&mut self) -> Result<(), String> {
        self.items += 1;
        if self.items > MOST_ITEMS {
            Err(format!("it has over {MOST_ITEMS} nodes and properties"))
        } else {
            Ok(())
        }
    }

    /// The child of that name, which is added if it is new.
    fn child(&mut self, parent: usize, name: &str) -> Result<usize, String> {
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

    fn set(&mut self, node: usize, name: &str, property: Property) -> Result<(), String> {
        if let ("phandle" | "linux,phandle", [Ok(phandle)]) = (name, &property.cells[..]) {
            self.phandles.insert(*phandle, node);
        }
        self.nodes[node].properties.insert(name.into(), property);
        self.count_item()
    }

    /// The node that a property of `node` refers to, by phandle or by label.
    fn target(&self, node: usize, name: &str) -> Option<usize> {
        match self.nodes[node].properties.get(name)?.cells.first()? {
            Ok(phandle) => self.phandles.get(phandle).copied(),
            Err(reference) => self.labels.get(reference.strip_prefix('&')?).copied(),
        }
    }

    /// The node, its parent and so on up to the root.
    fn lineage(&self, node: usize) -> impl Iterator<Item = &Node> {
        std::iter::successors(Some(node), |at| (*at != 0).then(|| self.nodes[*at].parent))
            .map(|at| &self.nodes[at])
    }
}

/// Names longer than this are no part of a real tree.
fn checked_name(name: &str) -> Result<&str, String> {
    const LONGEST: usize = 256;
    if name.len() > LONGEST {
        Err(format!("a name is over {LONGEST} characters long"))
    } else {
        Ok(name)
    }
}

#[cfg(test)]
mod tests;
