//! The panels of Linux's panel-simple and panel-edp drivers, one to a line of a table.
//!
//! A lookup reads the table in place. Only the entry that it finds is made into a profile.

mod document;

use crate::Product;
use crate::matching::{EXPORT_MANUFACTURER, serial_of_id};
use panelctl_core::text::{Text, alphanumeric};
use panelctl_formats::edid::Edid;

const TABLE: &str = include_str!("../../../../profiles/kernel-panels.tsv");
/// No part number is shorter.
const SHORTEST_PART: usize = 6;

/// In the table's order.
#[derive(Clone, Copy)]
enum Column {
    Id,
    Maker,
    Model,
    Driver,
    Compatible,
    Product,
    Link,
    Bits,
    Size,
    Format,
    Lanes,
    Flags,
    Delays,
    Timings,
}

#[derive(Clone, Copy)]
pub struct Entry(&'static str);

/// "Linux 6.12.121".
fn version() -> &'static str {
    let first = TABLE.lines().next().unwrap_or_default();
    first.trim_start_matches("# ")
}

pub fn entries() -> impl Iterator<Item = Entry> {
    let rows = TABLE.lines().filter(|line| !line.starts_with('#'));
    rows.map(Entry)
}

pub fn by_id(id: &str) -> Option<Entry> {
    entries().find(|entry| entry.id() == id)
}

pub fn by_compatible(compatible: &str) -> Option<Entry> {
    entries().find(|entry| {
        let own = entry.compatible();
        own.is_some_and(|own| own.eq_ignore_ascii_case(compatible))
    })
}

/// The entry that `panelctl export` made this EDID from.
pub fn exported_as(edid: &Edid) -> Option<Entry> {
    let product = edid.products.first().filter(|it| it.serial != 0)?;
    let entry = entries().find(|entry| serial_of_id(entry.id()) == product.serial)?;
    let is_ours = product.manufacturer == EXPORT_MANUFACTURER
        || entry
            .get(Column::Product)
            .starts_with(&product.manufacturer);
    is_ours.then_some(entry)
}

/// The entries that have the EDID's product code, whatever their names.
pub fn with_product_of(edid: &Edid) -> Vec<Entry> {
    // Code 0 is left in the EDIDs of many unrelated panels.
    let Some(product) = edid.products.first().filter(|it| it.product_code != 0) else {
        return Vec::new();
    };
    let product = Product {
        manufacturer: product.manufacturer.clone(),
        code: product.product_code,
    };
    let product = product.to_string();
    entries()
        .filter(|entry| entry.get(Column::Product) == product)
        .collect()
}

/// What an EDID's strings say about an entry's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Name {
    /// The EDID has the part number of another panel.
    Differs,
    /// The entry or the EDID has no part number.
    Absent,
    Agrees,
}

impl Entry {
    fn get(self, column: Column) -> &'static str {
        self.0.split('\t').nth(column as usize).unwrap_or_default()
    }

    fn given(self, column: Column) -> Option<&'static str> {
        Some(self.get(column)).filter(|text| !text.is_empty())
    }

    pub fn id(self) -> &'static str {
        self.get(Column::Id)
    }

    /// `None` where the kernel says "Unknown".
    pub fn name(self) -> Option<&'static str> {
        self.given(Column::Model)
    }

    pub fn compatible(self) -> Option<&'static str> {
        self.given(Column::Compatible)
    }

    pub fn product(self) -> &'static str {
        self.get(Column::Product)
    }

    pub fn name_in(self, edid: &Edid) -> Name {
        let Some(name) = self.name() else {
            return Name::Absent;
        };
        let mut verdict = Name::Absent;
        for text in edid.strings.iter().chain(edid.name()) {
            if carries(text, name) {
                return Name::Agrees;
            }
            if text.split(' ').any(is_part_number) {
                verdict = Name::Differs;
            }
        }
        verdict
    }
}

pub fn is_part_number(word: &str) -> bool {
    word.len() >= SHORTEST_PART && word.contains(|c: char| c.is_ascii_digit())
}

/// Whether a string of an EDID is `name`. It has room for 13 characters, and a laptop's maker
/// often puts its own part number first, so it may hold only a piece of the name.
pub fn carries(text: &Text, name: &str) -> bool {
    let name = alphanumeric(name);
    if alphanumeric(text).contains(&name) {
        return true;
    }
    let after_first_word = text.split_once(' ').map_or("", |(_, rest)| rest);
    [&**text, after_first_word].into_iter().any(|piece| {
        let piece = alphanumeric(piece);
        is_part_number(&piece) && name.contains(&piece)
    })
}
