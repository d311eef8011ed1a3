//! Device trees, compiled, live or in source, as far as display timings need them.

mod blob;
mod live;
mod source;
mod timings;

pub use timings::PanelTiming;

use crate::failure::{Failure, Result};
use crate::input::{self, Limit};
use std::{collections::BTreeMap, path::Path};

const LIMIT: Limit = Limit {
    what: "a device tree",
    bytes: 8 * 1024 * 1024,
};
/// The kernel's own limit on nesting.
const DEEPEST: usize = 64;
const MOST_ITEMS: usize = 200_000;

#[derive(Clone, Debug, Default, PartialEq)]
struct Property {
    /// `Err` holds source text that has no value here: a label, or a macro from an include file.
    cells: Vec<Result<u32, String>>,
    first_string: Option<String>,
}

impl Property {
    /// Compiled trees keep no types, so the bytes are read both ways.
    fn from_bytes(bytes: &[u8]) -> Self {
        const LONGEST: usize = 256;
        let bytes = &bytes[..bytes.len().min(LONGEST)];
        let string = bytes
            .split(|byte| *byte == 0)
            .next()
            .filter(|it| !it.is_empty() && it.is_ascii());
        Self {
            cells: bytes
                .as_chunks()
                .0
                .iter()
                .take(4)
                .map(|cell| Ok(u32::from_be_bytes(*cell)))
                .collect(),
            first_string: string.map(|string| String::from_utf8_lossy(string).into()),
        }
    }
}

#[derive(Debug, Default)]
struct Node {
    name: String,
    parent: usize,
    labels: Vec<String>,
    properties: BTreeMap<String, Property>,
    children: BTreeMap<String, usize>,
    is_deleted: bool,
}

/// The nodes in the order in which they were written; the root is node 0 and its own parent.
#[derive(Debug)]
pub struct Tree {
    nodes: Vec<Node>,
    items: usize,
    /// What had to be assumed to read a source file on its own.
    pub notes: Vec<String>,
}

impl Tree {
    fn new() -> Self {
        Self {
            nodes: vec![Node::default()],
            items: 0,
            notes: Vec::new(),
        }
    }

    /// A blob or source text.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        if bytes.starts_with(&blob::MAGIC) {
            blob::parse(bytes)
        } else {
            source::parse(&input::decode(bytes))
        }
    }

    /// A file, or the folder of the live tree.
    pub fn read(path: &Path) -> Result<Self> {
        let tree = if path.is_dir() {
            live::read(path)
        } else {
            Self::parse(&input::read(path, LIMIT)?)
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
        self.nodes[node].properties.insert(name.into(), property);
        self.count_item()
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
