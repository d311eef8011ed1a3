//! The built-in datasheets, each parsed on first use.

use super::SHIPPED;
use crate::{FORMAT, Identity, Profile};
use panelctl_core::failure::Result;
use panelctl_formats::input::Document;
use std::sync::{Arc, OnceLock};

static PROFILES: [OnceLock<Result<Arc<Profile>>>; SHIPPED.len()] =
    [const { OnceLock::new() }; SHIPPED.len()];
static IDENTITIES: [OnceLock<Identity>; SHIPPED.len()] = [const { OnceLock::new() }; SHIPPED.len()];

/// A place in [`SHIPPED`].
#[derive(Clone, Copy)]
pub struct Datasheet(usize);

pub fn all() -> impl Iterator<Item = Datasheet> {
    (0..SHIPPED.len()).map(Datasheet)
}

pub fn by_id(id: &str) -> Option<Datasheet> {
    all().find(|sheet| sheet.id() == id)
}

impl Datasheet {
    pub fn id(self) -> &'static str {
        SHIPPED[self.0].0
    }

    pub fn document(self) -> Document {
        Document::new(format!("{}.toml", self.id()), SHIPPED[self.0].1)
    }

    pub fn profile(self) -> Result<Arc<Profile>> {
        let parse = || Profile::parse(&self.document()).map(Arc::new);
        PROFILES[self.0].get_or_init(parse).clone()
    }

    /// Parses only the `[identity]` table, which is all that matching needs.
    pub fn identity(self) -> &'static Identity {
        IDENTITIES[self.0].get_or_init(|| {
            let (_, rest) = SHIPPED[self.0]
                .1
                .split_once("\n[identity]")
                .unwrap_or_default();
            let (table, _) = rest.split_once("\n[").unwrap_or((rest, ""));
            let parsed = Document::new(self.id(), table).parse(FORMAT);
            parsed.unwrap_or_default()
        })
    }
}
