//! Finds the profile that an EDID or a device-tree node names, and says why. Size and timings never count.

use super::{Identity, Profile};
use panelctl_core::text::{Text, join};
use panelctl_formats::edid::Edid;
use serde::Serialize;
use std::{fmt, sync::Arc};

/// The PNP id of an exported EDID whose profile has none. The kernel's own generated EDIDs used it.
pub(crate) const EXPORT_MANUFACTURER: &str = "LNX";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Matched,
    Ambiguous,
    Unknown,
}

pub struct Match {
    pub outcome: Outcome,
    /// The best candidates, all equally good.
    pub profiles: Vec<Arc<Profile>>,
    pub reason: String,
}

/// What said which panel it is.
#[derive(Clone, Copy, PartialEq)]
pub enum Witness {
    Edid,
    DeviceTree,
}

impl Witness {
    pub fn reason(self, found: &Match) -> String {
        format!("{self}, {}", found.reason)
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Edid => "its EDID",
            Self::DeviceTree => "its device-tree node",
        })
    }
}

const WHEN_AMBIGUOUS: &str =
    "read the panel's label (`panelctl label`), and name one as `profile` in the configuration";

impl Match {
    pub fn unknown(reason: String) -> Self {
        Self {
            outcome: Outcome::Unknown,
            profiles: Vec::new(),
            reason,
        }
    }

    /// Profiles that all have the same `evidence`.
    pub fn of(profiles: Vec<Arc<Profile>>, evidence: String) -> Self {
        let (outcome, reason) = match &profiles[..] {
            [] => (
                Outcome::Unknown,
                format!("no usable profile has {evidence}"),
            ),
            [_] => (Outcome::Matched, format!("by {evidence}")),
            several => {
                let ids = join(several.iter().map(|profile| &profile.id), ", ");
                let reason = format!("equally good: {ids} by {evidence}; {WHEN_AMBIGUOUS}");
                (Outcome::Ambiguous, reason)
            }
        };
        Self {
            outcome,
            profiles,
            reason,
        }
    }
}

/// The candidates that have the first of a node's `compatible` strings that any of them has.
pub fn identify_node(compatible: &[Text], candidates: &[Arc<Profile>]) -> Match {
    first_compatible(compatible, |string| {
        let mut profiles = candidates.to_vec();
        profiles.retain(|profile| has_compatible(&profile.identity, string));
        profiles
    })
}

/// `profiles_with` is given each string in lower case, until it finds a profile.
pub(super) fn first_compatible(
    compatible: &[Text],
    profiles_with: impl Fn(&str) -> Vec<Arc<Profile>>,
) -> Match {
    for string in compatible {
        let string = string.to_ascii_lowercase();
        let profiles = profiles_with(&string);
        if !profiles.is_empty() {
            return Match::of(profiles, format!("compatible {string}"));
        }
    }
    let strings = join(compatible, " or ");
    Match::unknown(format!("no profile has the compatible {strings}"))
}

pub(super) fn has_compatible(identity: &Identity, compatible: &str) -> bool {
    let mut own = identity.compatible.iter();
    own.any(|own| own.trim().eq_ignore_ascii_case(compatible))
}

/// The serial number of an exported EDID: the FNV-1a hash of the profile's id. It tells apart
/// profiles that share a part number. EDIDs in the field carry it, so it must never change.
pub(crate) fn export_serial(profile: &Profile) -> u32 {
    serial_of_id(&profile.id)
}

pub(super) fn serial_of_id(id: &str) -> u32 {
    id.bytes().fold(0x811c_9dc5, |hash, byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    })
}

struct Evidence {
    exported: bool,
    product: Option<String>,
    part: Option<String>,
}

impl Evidence {
    fn gather(edid: &Edid, id: &str, identity: &Identity) -> Self {
        let product = identity.products.iter().find(|known| {
            edid.products
                .iter()
                .any(|it| it.manufacturer == known.manufacturer && it.product_code == known.code)
        });
        let names = edid
            .products
            .iter()
            .filter_map(|product| product.name.as_ref());
        let texts = || edid.strings.iter().chain(names.clone());
        let is_carried = |part: &&Text| {
            let is_it = |text: &str| text.eq_ignore_ascii_case(part.trim());
            texts().any(|text| is_it(text) || text.split(' ').any(is_it))
        };
        let name = product.and(identity.names.iter().find(is_carried));
        let part = identity.parts.iter().find(is_carried).or(name);
        let exported = edid.products.first().is_some_and(|it| {
            it.serial == serial_of_id(id)
                && (it.manufacturer == EXPORT_MANUFACTURER || product.is_some())
        });
        // A code that several panels share counts only with one of its names.
        let product = if identity.names.is_empty() || name.is_some() {
            product
        } else {
            None
        };
        Self {
            exported,
            product: product.map(ToString::to_string),
            part: part.map(ToString::to_string),
        }
    }

    fn strength(&self) -> u8 {
        if self.exported {
            3
        } else {
            u8::from(self.product.is_some()) + u8::from(self.part.is_some())
        }
    }

    fn words(&self) -> String {
        match (&self.product, &self.part) {
            _ if self.exported => "the serial number that `panelctl export` gave it".into(),
            (Some(product), Some(part)) => format!("product code {product} and part string {part}"),
            (Some(product), None) => format!("product code {product} alone"),
            (None, part) => format!("part string {} alone", part.as_deref().unwrap_or_default()),
        }
    }
}

/// Whether the EDID has any evidence for the profile of this id and identity.
pub(super) fn names(edid: &Edid, id: &str, identity: &Identity) -> bool {
    Evidence::gather(edid, id, identity).strength() > 0
}

pub fn identify<'a>(edid: &Edid, candidates: impl IntoIterator<Item = &'a Arc<Profile>>) -> Match {
    let mut best = Vec::new();
    for profile in candidates {
        let evidence = Evidence::gather(edid, &profile.id, &profile.identity);
        if evidence.strength() > 0 {
            best.push((evidence, profile));
        }
    }
    let strongest = best.iter().map(|(evidence, _)| evidence.strength()).max();
    best.retain(|(evidence, _)| Some(evidence.strength()) == strongest);
    let (outcome, reason) = match &best[..] {
        [] => {
            let summary = edid.summary();
            return Match::unknown(format!(
                "no profile has the product code or a part string of {summary}"
            ));
        }
        [(evidence, _)] => (Outcome::Matched, format!("by {}", evidence.words())),
        several => {
            let each = several
                .iter()
                .map(|(evidence, profile)| format!("{} by {}", profile.id, evidence.words()));
            let reason = format!("equally good: {}; {WHEN_AMBIGUOUS}", join(each, ", "));
            (Outcome::Ambiguous, reason)
        }
    };
    let profiles = best.into_iter().map(|(_, it)| it.clone()).collect();
    Match {
        outcome,
        profiles,
        reason,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Library, shipped};
    use panelctl_formats::edid::ProductId;

    fn edid(manufacturer: &str, product_code: u16, string: &str) -> Edid {
        let product = ProductId {
            manufacturer: manufacturer.into(),
            product_code,
            ..ProductId::default()
        };
        Edid {
            products: vec![product],
            strings: vec![Text::new(string)],
            ..Edid::default()
        }
    }

    fn profile(id: &str, product: &str, part: &str) -> Arc<Profile> {
        let mut profile = Profile::clone(&shipped("innolux-m280hkj-l30"));
        profile.id = Text::new(id);
        profile.identity.products = vec![product.to_owned().try_into().unwrap()];
        profile.identity.parts = vec![Text::new(part)];
        Arc::new(profile)
    }

    fn ids(found: &Match) -> Vec<&str> {
        found.profiles.iter().map(|profile| &*profile.id).collect()
    }

    #[test]
    fn the_part_string_picks_among_panels_of_one_product_code() {
        let all = [
            profile("a", "AUO:0x405c", "B116XAK01.0"),
            profile("b", "AUO:0x405c", "B116XAN04.0"),
        ];
        assert_eq!(
            ids(&identify(&edid("AUO", 0x405c, "b116xan04.0"), &all)),
            ["b"]
        );
        assert_eq!(
            ids(&identify(&edid("AUO", 1, "7X9K B116XAK01.0"), &all)),
            ["a"]
        );
        assert_eq!(
            identify(&edid("AUO", 0x405c, "other"), &all).outcome,
            Outcome::Ambiguous
        );
        assert_eq!(
            identify(&edid("BOE", 0x405c, "B116XAK01.01"), &all).outcome,
            Outcome::Unknown
        );
    }

    #[test]
    fn a_name_counts_only_with_its_product_code_and_the_code_only_with_it() {
        let mut named = profile("a", "AUO:0x405c", "B116XAK01.0");
        let identity = &mut Arc::make_mut(&mut named).identity;
        identity.names = std::mem::take(&mut identity.parts);
        for (code, string, outcome) in [
            (0x405c, "B116XAK01.0", Outcome::Matched),
            (0x405c, "B116XAN04.0", Outcome::Unknown),
            (0x0001, "B116XAK01.0", Outcome::Unknown),
        ] {
            let found = identify(&edid("AUO", code, string), [&named]);
            assert_eq!(found.outcome, outcome, "{code} {string}");
        }
    }

    #[test]
    fn a_model_with_two_datasheets_is_ambiguous() {
        let found = Library::shipped().identify(&edid("CMN", 1, "M270HGE-L30"));
        assert_eq!(
            ids(&found),
            ["innolux-m270hge-l30-v1.0", "innolux-m270hge-l30-v3.3"]
        );
        assert!(
            found.reason.contains("name one as `profile`"),
            "{}",
            found.reason
        );
    }

    #[test]
    fn the_export_serial_is_fnv_1a() {
        assert_eq!(
            export_serial(&profile("foobar", "AUO:0x1", "x")),
            0xbf9c_f968
        );
    }
}
