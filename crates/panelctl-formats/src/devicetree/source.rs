//! Source text: a whole .dts, or a fragment whose labels, macros and includes are defined elsewhere.

use super::tree::{DEEPEST, MOST_STRINGS, Property, Tree, checked_name, most_cells};
use crate::c::{Includes, evaluate, preprocess, quoted_length};

struct Parser<'a> {
    rest: &'a str,
    tree: Tree,
    open: Vec<usize>,
}

pub fn parse(text: &str, includes: Option<&Includes>) -> Result<Tree, String> {
    let source = preprocess(text, includes)?;
    let mut tree = Tree::new();
    tree.notes = source.notes.clone();
    let mut parser = Parser {
        rest: &source.code,
        tree,
        open: vec![],
    };
    while parser.peek().is_some() {
        if let Err(why) = parser.statement() {
            let read = &source.code[..source.code.len() - parser.rest.len()];
            return Err(format!("{}: {why}", source.locate(read.trim_end().len())));
        }
    }
    Ok(parser.tree)
}

impl<'a> Parser<'a> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        self.rest
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    /// A name, a label reference or a `/keyword/`.
    fn word(&mut self) -> &'a str {
        self.peek();
        let is_other = |c: char| !c.is_ascii_alphanumeric() && !",._+*#?@-&/".contains(c);
        let end = if self.rest.starts_with("&{") {
            self.rest.find('}').map(|at| at + 1)
        } else {
            self.rest.find(is_other)
        };
        self.take(end.unwrap_or(self.rest.len()))
    }

    /// Up to the bracket that closes the one at the cursor.
    fn parenthesised(&mut self) -> Result<&'a str, String> {
        let mut depth = 0;
        let end = self.rest.find(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        });
        Ok(self.take(end.ok_or("a ( is never closed")? + 1))
    }

    fn statement(&mut self) -> Result<(), String> {
        if self.eat("}") {
            self.open.pop();
            return Ok(());
        }
        let node = self.open.last().copied().unwrap_or(0);
        let mut labels = Vec::new();
        let mut name = checked_name(self.word())?;
        while !name.is_empty() && self.eat(":") {
            self.tree.count_item()?;
            labels.push(name);
            name = checked_name(self.word())?;
        }
        match (name, self.peek()) {
            ("", Some(';')) => drop(self.take(1)),
            // The words of a post around the source.
            ("", Some(other)) if self.open.is_empty() => drop(self.take(other.len_utf8())),
            ("", Some('\u{2026}')) => drop(self.take('\u{2026}'.len_utf8())),
            ("", Some(other)) => {
                return Err(format!(
                    "`{}` cannot start a node or a property",
                    other.escape_debug()
                ));
            }
            ("/include/", Some('"')) => drop(self.take(quoted_length(self.rest))),
            ("/delete-node/", _) => {
                let name = self.word();
                match self.labelled(name) {
                    Some(child) => {
                        let name = self.tree.nodes[child].name.clone();
                        let parent = self.tree.nodes[child].parent;
                        self.tree.nodes[parent].children.remove(&name)
                    }
                    None => self.tree.nodes[node].children.remove(name),
                };
            }
            ("/delete-property/", _) => {
                let name = self.word();
                self.tree.nodes[node].properties.remove(name);
            }
            (_, Some('{')) => self.open_node(node, name, &labels)?,
            // A line of a post or of another form, such as `dtoverlay=name`.
            (_, Some('=')) if self.open.is_empty() && !self.has_value() => {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            }
            (_, Some('=')) => {
                self.take(1);
                let property = self
                    .value(most_cells(name))
                    .map_err(|why| format!("{name}: {why}"))?;
                self.tree.set(node, name, property)?;
            }
            (_, Some(';')) => self.tree.set(node, name, Property::default())?,
            (_, Some('(')) if self.open.is_empty() => drop(self.take(1)),
            (_, Some('(')) => drop(self.parenthesised()?),
            // A macro that stands for whole statements, an ellipsis, or a keyword with no bearing on timings.
            _ => {}
        }
        Ok(())
    }

    /// Whether a value follows the `=` at the cursor.
    fn has_value(&self) -> bool {
        self.rest[1..]
            .trim_start()
            .starts_with(['<', '"', '[', '&', '/'])
    }

    fn labelled(&self, reference: &str) -> Option<usize> {
        self.tree.labels.get(reference.strip_prefix('&')?).copied()
    }

    fn open_node(
        &mut self,
        parent: usize,
        name: &'a str,
        labels: &[&'a str],
    ) -> Result<(), String> {
        self.take(1);
        if self.open.len() > DEEPEST {
            return Err(format!("its nodes are nested over {DEEPEST} deep"));
        }
        let node = if name == "/" {
            0
        } else if let Some(path) = name.strip_prefix("&{/") {
            let mut steps = path
                .trim_end_matches('}')
                .split('/')
                .filter(|step| !step.is_empty());
            steps.try_fold(0, |node, step| self.tree.child(node, step))?
        } else {
            match self.labelled(name) {
                Some(node) => node,
                None => self.tree.child(parent, name)?,
            }
        };
        for label in labels {
            self.tree.labels.insert(label.to_string(), node);
        }
        self.open.push(node);
        Ok(())
    }

    fn value(&mut self, most: usize) -> Result<Property, String> {
        let mut property = Property::default();
        loop {
            match self.peek() {
                Some(';') => return Ok(property),
                Some('<') => self.cells(&mut property.cells, most)?,
                Some('"') => {
                    let string = self.take(quoted_length(self.rest)).trim_matches('"');
                    // dtc writes a list as one string when it decompiles a tree.
                    let room = MOST_STRINGS - property.strings.len();
                    for string in string.split("\\0").take(room) {
                        property.strings.push(string.chars().take(256).collect());
                    }
                }
                Some('[') => drop(self.take(self.rest.find(']').ok_or("a [ is never closed")? + 1)),
                Some('(') => drop(self.parenthesised()?),
                Some(',' | ':') => drop(self.take(1)),
                _ => match self.word() {
                    "" => return Err("the value does not end in ;".into()),
                    "/bits/" => drop(self.word()),
                    word => self.push_cell(word, &mut property.cells, most),
                },
            }
        }
    }

    fn cells(&mut self, cells: &mut Vec<Result<u32, String>>, most: usize) -> Result<(), String> {
        self.take(1);
        while !self.eat(">") {
            let start = self.rest;
            if self.eat("'") {
                self.take(self.rest.find('\'').ok_or("a ' is never closed")? + 1);
            } else if self.word().is_empty() && !self.rest.starts_with('(') {
                return Err("a < is never closed".into());
            } else if self.rest.starts_with('(') {
                self.parenthesised()?;
            }
            let cell = &start[..start.len() - self.rest.len()];
            if !self.eat(":") {
                self.push_cell(cell, cells, most);
            }
        }
        Ok(())
    }

    fn push_cell(&self, text: &str, cells: &mut Vec<Result<u32, String>>, most: usize) {
        if cells.len() < most {
            let value = evaluate(text).and_then(|value| u32::try_from(value).ok());
            cells.push(value.ok_or_else(|| text.chars().take(60).collect()));
        }
    }
}
