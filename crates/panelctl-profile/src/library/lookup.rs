//! Finds a panel's profile by its EDID or its `compatible`. A file of the user's or a datasheet
//! wins over the kernel's entry.

use super::kernel::{self, Entry, Name};
use super::{Library, Origin, datasheets};
use crate::Profile;
use crate::matching::{self, Match, Outcome, Witness};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::text::{Text, join};
use panelctl_formats::edid::Edid;
use std::sync::Arc;

/// The built-in profiles that [`Library::is_binding`] counts. Each one more would lengthen the
/// delays, or refuse the voltage, of every board that names no profile.
const BINDING: [&str; 5] = [
    "auo-m270dtn01.3",
    "innolux-m270hge-l30-v1.0",
    "innolux-m270hge-l30-v3.3",
    "innolux-m280dca-e7b",
    "innolux-m280hkj-l30",
];

impl Library {
    /// The profiles for the panel on a connector of this kind, if there are any.
    ///
    /// A profile wins over a kernel entry. Of two profiles the EDID's wins, since it is read from
    /// the panel itself; of two kernel entries the device tree's, as in the kernel.
    pub fn recognize(
        &self,
        edid: Option<&Edid>,
        compatible: &[Text],
        kind: LinkKind,
    ) -> Option<(Match, Witness)> {
        let mut by_edid = None;
        if let Some(found) = edid.map(|edid| self.identify(edid))
            && let Some(first) = found.profiles.first()
        {
            if self.origin(&first.id) != Origin::Kernel {
                return Some((found, Witness::Edid));
            }
            // An eDP entry says nothing about a panel on another link that has its code.
            if first.link.kind != LinkKind::Edp || kind == LinkKind::Edp {
                by_edid = Some((found, Witness::Edid));
            }
        }
        let by_node = self.identify_node(compatible);
        match by_node.outcome {
            Outcome::Unknown => by_edid,
            _ => Some((by_node, Witness::DeviceTree)),
        }
    }

    /// The profiles that an EDID names.
    pub fn identify(&self, edid: &Edid) -> Match {
        let named = self.own_profiles(None, |id, identity| matching::names(edid, id, identity));
        let mut named: Vec<_> = named.iter().collect();
        let listed = kernel::with_product_of(edid);
        named.retain(|profile| !is_for_a_sibling(profile, edid, &listed));
        if !named.is_empty() {
            return matching::identify(edid, named);
        }
        if let Some(entry) = kernel::exported_as(edid) {
            return matching::identify(edid, &self.profiles_of(&[entry]));
        }
        self.among_listed(edid, listed)
    }

    /// Fails if a broken file may be this panel's profile, so that a typing error never gives the
    /// panel other limits.
    pub fn refuse_broken_file(&self, edid: Option<&Edid>, compatible: &[Text]) -> Result<()> {
        // Generic strings, such as `panel-lvds`, have no comma.
        let mut words: Vec<String> = compatible.iter().map(ToString::to_string).collect();
        words.retain(|word| word.contains(','));
        let mut listed: Vec<Entry> = words
            .iter()
            .filter_map(|it| kernel::by_compatible(it))
            .collect();
        if let Some(edid) = edid {
            listed.extend(kernel::with_product_of(edid));
            for product in &edid.products {
                words.push(format!(
                    "{}:{:#06x}",
                    product.manufacturer, product.product_code
                ));
            }
            for text in edid.strings.iter().chain(edid.name()) {
                let parts = text.split(' ').filter(|word| kernel::is_part_number(word));
                words.extend(parts.map(str::to_owned));
            }
        }
        for (id, file) in self.folder.files() {
            let Err(failure) = file.profile() else {
                continue;
            };
            let replaces_datasheet = datasheets::by_id(id).is_some_and(|sheet| {
                let identity = sheet.identity();
                edid.is_some_and(|edid| matching::names(edid, id, identity))
                    || compatible
                        .iter()
                        .any(|it| matching::has_compatible(identity, it))
            });
            if replaces_datasheet
                || listed.iter().any(|entry| entry.id() == id)
                || words
                    .iter()
                    .any(|word| file.is_broken_and_has(&word.to_ascii_lowercase()))
            {
                let message = format!(
                    "{} may be this panel's profile, and cannot be used: {}",
                    file.path.display(),
                    failure.message
                );
                return Err(Failure {
                    message,
                    ..failure.clone()
                });
            }
        }
        Ok(())
    }

    /// Whether a profile that nobody named may delay a panel or keep it dark.
    pub fn is_binding(&self, id: &str) -> bool {
        BINDING.contains(&id) || self.is_users(id)
    }

    /// The profiles whose delays and voltage bind a panel on this link until its EDID has been read.
    pub fn candidates(&self, kind: LinkKind) -> Vec<Arc<Profile>> {
        let mut profiles = self.own_profiles(None, |id, identity| {
            self.is_binding(id) && !(identity.parts.is_empty() && identity.products.is_empty())
        });
        let is_plain = |kind| !matches!(kind, LinkKind::Lvds | LinkKind::Edp);
        profiles.retain(|profile| match (profile.link.kind, kind) {
            (LinkKind::Other, other) | (other, LinkKind::Other) => is_plain(other),
            (own, _) => own == kind,
        });
        profiles
    }

    /// `listed` are the kernel's entries with the EDID's product code.
    fn among_listed(&self, edid: &Edid, mut listed: Vec<Entry>) -> Match {
        let Some(best) = listed.iter().map(|entry| entry.name_in(edid)).max() else {
            return matching::identify(edid, []);
        };
        listed.retain(|entry| entry.name_in(edid) == best);
        let product = listed[0].product();
        let names = join(listed.iter().filter_map(|entry| entry.name()), " and ");
        let evidence = match best {
            Name::Agrees => format!("product code {product} and part string {names}"),
            Name::Absent => format!("product code {product} alone"),
            Name::Differs => {
                let ids = join(listed.iter().map(|entry| entry.id()), " or ");
                return Match::unknown(format!(
                    "the kernel's table has this product code for {names}, but the EDID is {}; \
                     if it is the same panel, name {ids} as `profile` in the configuration",
                    edid.summary()
                ));
            }
        };
        let evidence = format!("{evidence}, in the kernel's table");
        Match::of(self.profiles_of(&listed), evidence)
    }
}

/// Whether the kernel lists several panels under the EDID's product code, and the EDID has the
/// name of one while the profile has that of another.
fn is_for_a_sibling(profile: &Profile, edid: &Edid, listed: &[Entry]) -> bool {
    let is_profiles = |entry: &Entry| {
        let mut parts = profile.identity.parts.iter();
        parts.any(|part| entry.name().is_some_and(|name| kernel::carries(part, name)))
    };
    let is_edids = |entry: &&Entry| entry.name_in(edid) == Name::Agrees;
    listed.iter().any(is_profiles)
        && listed.iter().any(|entry| is_edids(&entry))
        && !listed.iter().filter(is_edids).any(is_profiles)
}
