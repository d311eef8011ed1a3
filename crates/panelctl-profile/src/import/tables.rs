//! The keys that an import writes, as TOML.

use std::fmt;

#[derive(Default)]
struct Table {
    /// Empty for the keys before the first table.
    name: &'static str,
    text: String,
    is_whole: bool,
}

#[derive(Default)]
pub struct Tables(Vec<Table>);

impl Tables {
    fn table(&mut self, name: &'static str) -> &mut Table {
        let at = self.0.iter().position(|table| table.name == name);
        let at = at.unwrap_or_else(|| {
            self.0.push(Table {
                name,
                ..Table::default()
            });
            self.0.len() - 1
        });
        &mut self.0[at]
    }

    /// Whether the table takes the place of a base profile's. Any other replaces only its own keys.
    pub fn is_whole(&self, name: &str) -> bool {
        self.0.iter().any(|it| it.name == name && it.is_whole)
    }

    pub(super) fn mark_whole(&mut self, table: &'static str) {
        self.table(table).is_whole = true;
    }

    pub(super) fn comment(&mut self, table: &'static str, comment: &str) {
        self.table(table).text += &format!("# {comment}\n");
    }

    pub(super) fn set(&mut self, table: &'static str, key: &str, value: impl fmt::Display) {
        self.table(table).text += &format!("{key} = {value}\n");
    }

    pub(super) fn set_some(
        &mut self,
        table: &'static str,
        key: &str,
        value: Option<impl fmt::Display>,
    ) {
        if let Some(value) = value {
            self.set(table, key, value);
        }
    }
}

impl fmt::Display for Tables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Table { name, text, .. } in &self.0 {
            if !name.is_empty() {
                writeln!(f, "\n[{name}]")?;
            }
            f.write_str(text)?;
        }
        Ok(())
    }
}
