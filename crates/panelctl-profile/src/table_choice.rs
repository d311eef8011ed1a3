//! A datasheet with several timing tables, of which the board's wiring picks one.

use crate::Timing;
use panelctl_core::figure::Figure;
use panelctl_core::problem::Problem;
use panelctl_core::text::{Text, join};
use std::{mem::take, path::Path};

const MOST_TABLES: usize = 8;

fn is_table_name(name: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-".contains(c);
    !name.is_empty() && name.chars().all(is_plain)
}

/// Parts `my-panel:hv` into a profile's name and that of its timing table.
pub fn split_table(name: &str) -> (&str, Option<&str>) {
    match name.rsplit_once(':') {
        Some((profile, table)) if is_table_name(table) && !Path::new(name).exists() => {
            (profile, Some(table))
        }
        _ => (name, None),
    }
}

impl Timing {
    /// Moves each row that `table` has into this one, and returns their keys.
    pub(crate) fn take_rows(&mut self, table: &mut Self) -> Vec<&'static str> {
        // A row replaces the same row in its other unit too.
        macro_rules! drop_twins {
            ($($one:ident / $other:ident)*) => {$(
                if !table.$one.is_empty() || !table.$other.is_empty() {
                    self.$one = Figure::default();
                    self.$other = Figure::default();
                }
            )*};
        }
        drop_twins! {
            clock_mhz/clock_ns refresh_hz/frame_ms line_khz/line_us
            hblank/hblank_us hfront/hfront_us hsync/hsync_us hback/hback_us
            vblank/vblank_ms vfront/vfront_ms vsync/vsync_ms vback/vback_ms
        }
        let mut keys = Vec::new();
        macro_rules! take_each {
            ($($key:ident)*) => {$(
                take_row(&mut self.$key, &mut table.$key, stringify!($key), &mut keys);
            )*};
        }
        take_each! {
            clock_for horizontal_for clock_mhz refresh_hz line_khz clock_ns frame_ms line_us
            hactive_us htotal hblank hfront hsync hback hblank_us hfront_us hsync_us hback_us
            vactive_ms vtotal vblank vfront vsync vback vblank_ms vfront_ms vsync_ms vback_ms
            hback_includes_sync vback_includes_sync
            hsync_polarity vsync_polarity de_polarity clock_edge best_refresh_hz vrr_hz
        }
        keys
    }

    /// The table's name as the file has it. Case does not count.
    pub(crate) fn table_named(&self, typed: &str) -> Option<&Text> {
        self.tables.keys().find(|it| it.eq_ignore_ascii_case(typed))
    }

    /// What is wrong with `table` and `tables`, apart from their rows.
    pub(crate) fn choice_problem(&self) -> Option<Problem> {
        if self.tables.len() > MOST_TABLES {
            let message = format!("there are over {MOST_TABLES} timing tables");
            let fix = "keep those that your boards use";
            return Some(Problem::new("timing.tables", message, fix));
        }
        for (name, table) in &self.tables {
            let key = format!("timing.tables.{name}");
            if !is_table_name(name) {
                let message = format!("`{name}` cannot name a table");
                return Some(Problem::new(key, message, "use letters, digits, _ and -"));
            }
            let mut rest = table.clone();
            Self::default().take_rows(&mut rest);
            if rest != Self::default() {
                let message =
                    format!("the table {name} has a key that is the same for every table");
                let fix = "keep only rows and polarities here, and move the rest to [timing]";
                return Some(Problem::new(key, message, fix));
            }
        }
        let choices = join(
            self.tables.keys().map(|it| format!("`table = \"{it}\"`")),
            " or ",
        );
        let message = match &self.table {
            None if self.tables.is_empty() => return None,
            None => "which timing table applies? See how the board sets the panel's mode".into(),
            Some(name) if self.table_named(name).is_some() => return None,
            Some(name) => format!("there is no [timing.tables.{name}]"),
        };
        let fix = match &*choices {
            "" => "add that table, or remove this key".into(),
            _ => format!("write {choices} in [timing]"),
        };
        Some(Problem::new("timing.table", message, fix))
    }
}

fn take_row<T: Default + PartialEq>(
    ours: &mut T,
    theirs: &mut T,
    key: &'static str,
    keys: &mut Vec<&'static str>,
) {
    if *theirs != T::default() {
        *ours = take(theirs);
        keys.push(key);
    }
}
