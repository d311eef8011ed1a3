//! A profile's text as tables of lines, to set a key and keep the comments around it.

use std::fmt;

struct Table {
    /// Empty for the keys before the first table.
    name: String,
    lines: Vec<String>,
}

pub struct Tables(Vec<Table>);

impl Tables {
    pub fn new(text: &str) -> Self {
        let mut tables = Self(Vec::new());
        let mut name = "";
        for line in text.lines() {
            match line.strip_prefix('[').and_then(|it| it.split_once(']')) {
                Some((header, _)) => name = header,
                None if line.trim().is_empty() => {}
                None => tables.lines(name).push(line.into()),
            }
        }
        tables
    }

    fn lines(&mut self, name: &str) -> &mut Vec<String> {
        let at = self.0.iter().position(|table| table.name == name);
        let at = at.unwrap_or_else(|| {
            self.0.push(Table {
                name: name.into(),
                lines: Vec::new(),
            });
            self.0.len() - 1
        });
        &mut self.0[at].lines
    }

    pub fn clear(&mut self, table: &str) {
        self.lines(table).clear();
    }

    pub fn comment(&mut self, table: &str, comment: &str) {
        self.lines(table).push(format!("# {comment}"));
    }

    /// Replaces the key, or adds it at the end of its table.
    pub fn set(&mut self, table: &str, key: &str, value: impl fmt::Display) {
        let lines = self.lines(table);
        let new = format!("{key} = {value}");
        let is_key = |line: &String| line.split('=').next().is_some_and(|it| it.trim() == key);
        let Some(first) = lines.iter().position(is_key) else {
            return lines.push(new);
        };
        let mut last = first;
        if lines[first].trim_end().ends_with('[') {
            while last + 1 < lines.len() && lines[last].trim() != "]" {
                last += 1;
            }
        }
        lines.splice(first..=last, [new]);
    }

    pub fn set_some(&mut self, table: &str, key: &str, value: Option<impl fmt::Display>) {
        if let Some(value) = value {
            self.set(table, key, value);
        }
    }
}

impl fmt::Display for Tables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Table { name, lines } in &self.0 {
            if !name.is_empty() {
                writeln!(f, "\n[{name}]")?;
            }
            lines.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        }
        Ok(())
    }
}
