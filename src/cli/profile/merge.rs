//! Writes an import into the text of the library's profile, and keeps its layout and comments.
//!
//! It is apart from the rest of the import so that `paneld` needs no TOML editor.

use panelctl_core::failure::{Failure, Result};
use panelctl_profile::import::Tables;
use toml_edit::{DocumentMut, Item, TableLike};

pub fn merge(base: &str, imported: &Tables) -> Result<String> {
    let mut file: DocumentMut = base.parse().map_err(Failure::bad_input)?;
    let new: DocumentMut = imported.to_string().parse().map_err(Failure::bad_input)?;
    for (name, item) in new.iter() {
        let Some(keys) = item.as_table() else {
            set(file.as_table_mut(), name, item);
            continue;
        };
        let table = file.entry(name).or_insert_with(toml_edit::table);
        if let Some(table) = table.as_table_like_mut() {
            if imported.is_whole(name) {
                table.clear();
            }
            for (key, value) in keys {
                set(table, key, value);
            }
        }
    }
    Ok(file.to_string())
}

fn set(table: &mut dyn TableLike, key: &str, value: &Item) {
    match table.get_mut(key) {
        // The key stays, with the comment above it.
        Some(old) if old.is_value() => *old = value.clone(),
        _ => {
            table.remove(key);
            table.insert(key, value.clone());
        }
    }
}
