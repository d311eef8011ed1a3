//! The built-in datasheets, each parsed on first use.

use crate::{FORMAT, Identity, Profile};
use panelctl_core::failure::Result;
use panelctl_formats::input::Document;
use std::sync::{Arc, OnceLock};

macro_rules! shipped {
    ($($id:literal),*) => { [$(($id, include_str!(concat!("../../../../profiles/", $id, ".toml")))),*] };
}

const SHIPPED: [(&str, &str); 12] = shipped![
    "auo-b116xw03",
    "auo-m270dtn01.3",
    "gifar-gft043ha480272y",
    "innolux-at070tn92",
    "innolux-m270hge-l30-v1.0",
    "innolux-m270hge-l30-v3.3",
    "innolux-m280dca-e7b",
    "innolux-m280hkj-l30",
    "innolux-n116bge-ea2",
    "innolux-n156hge-lg1",
    "lg-lp097qx1-spc1",
    "sharp-lq043t3dx02"
];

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
