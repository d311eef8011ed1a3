//! The built-in datasheets, the kernel's tables, and a folder that adds to or replaces them.
//!
//! Nothing is read or parsed until it is asked for.

mod datasheets;
mod folder;
mod kernel;
mod lookup;

use super::matching::{self, Match, Outcome};
use super::{FILE_LIMIT, Identity, Profile, split_table};
use folder::Folder;
use kernel::Entry;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::{Text, closest, join};
use panelctl_formats::input::Document;
use serde::Serialize;
use std::{
    collections::BTreeSet,
    fmt, io,
    path::{Path, PathBuf},
    sync::Arc,
};

const DEFAULT_FOLDER: &str = "/etc/panelctl/profiles";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    /// A file of the user's.
    User,
    Datasheet,
    /// The kernel's tables.
    Kernel,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A handle: clones share what has been read.
#[derive(Clone, Default)]
pub struct Library {
    folder: Arc<Folder>,
    /// A profile from elsewhere that counts as one of the folder's.
    added: Option<Arc<Profile>>,
}

impl Library {
    pub fn shipped() -> Self {
        Self::default()
    }

    /// The shipped profiles and those in `folder`, or in the system's folder if there is one.
    pub fn load(folder: Option<&Path>) -> Result<Self> {
        let path = folder.unwrap_or(Path::new(DEFAULT_FOLDER));
        match Folder::open(path) {
            Ok(folder) => Ok(Self {
                folder: Arc::new(folder),
                added: None,
            }),
            Err(error) if error.kind() == io::ErrorKind::NotFound && folder.is_none() => {
                Ok(Self::shipped())
            }
            Err(error) => Err(Failure::bad_input(format!(
                "cannot list the profiles in {}: {error}",
                path.display()
            ))
            .hint("name a folder of .toml profiles")),
        }
    }

    /// This library, with `profile` in the place of any other of its id.
    pub fn with(&self, profile: Arc<Profile>) -> Self {
        Self {
            folder: self.folder.clone(),
            added: Some(profile),
        }
    }

    /// What is wrong with each file of the folder that cannot be used.
    ///
    /// This reads the whole folder, so afterwards [`Self::identify`], [`Self::candidates`] and `==`
    /// touch no file.
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        let mut failures = Vec::new();
        for file in self.folder.files().values() {
            failures.extend(file.profile().as_ref().err());
        }
        failures.into_iter()
    }

    /// Why each draft in the folder may not power a panel.
    pub fn drafts(&self) -> impl Iterator<Item = Failure> {
        let files = self.folder.files().values();
        files.filter_map(|file| file.profile().as_ref().ok()?.refuse_draft().err())
    }

    /// The ids of the user's profiles and the datasheets, in order.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        let mut ids = BTreeSet::new();
        for sheet in datasheets::all() {
            ids.insert(sheet.id());
        }
        ids.extend(self.folder.files().keys().map(String::as_str));
        ids.extend(self.added.iter().map(|profile| &*profile.id));
        ids.into_iter()
    }

    /// The usable ones of those. This parses all of them.
    pub fn profiles(&self) -> impl Iterator<Item = Arc<Profile>> {
        self.ids().filter_map(|id| self.by_id(id)?.ok())
    }

    fn every_id(&self) -> BTreeSet<&str> {
        let mut ids = BTreeSet::new();
        ids.extend(self.ids());
        for entry in kernel::entries() {
            ids.insert(entry.id());
        }
        ids
    }

    /// The same with the kernel's entries.
    pub fn every_profile(&self) -> impl Iterator<Item = Arc<Profile>> {
        let ids = self.every_id().into_iter();
        ids.filter_map(|id| self.by_id(id)?.ok())
    }

    /// Where the profile of this id comes from.
    pub fn origin(&self, id: &str) -> Origin {
        if self.is_users(id) {
            Origin::User
        } else if datasheets::by_id(id).is_some() {
            Origin::Datasheet
        } else if kernel::by_id(id).is_some() {
            Origin::Kernel
        } else {
            Origin::User
        }
    }

    fn is_users(&self, id: &str) -> bool {
        self.added(id).is_some() || self.path_of(id).is_some()
    }

    /// The file that a profile came from; `None` if it is built in.
    pub fn path_of(&self, id: &str) -> Option<PathBuf> {
        self.folder.path_of(id)
    }

    fn added(&self, id: &str) -> Option<&Arc<Profile>> {
        self.added.as_ref().filter(|added| &*added.id == id)
    }

    fn by_id(&self, id: &str) -> Option<Result<Arc<Profile>>> {
        if let Some(added) = self.added(id) {
            return Some(Ok(added.clone()));
        }
        self.folder
            .profile(id)
            .or_else(|| Some(datasheets::by_id(id)?.profile()))
            .or_else(|| Some(kernel::by_id(id)?.profile()))
    }

    /// The profile with this id or `compatible`, in any case, or in the file of this path.
    /// `NAME:TABLE` picks one of its timing tables.
    pub fn find(&self, name: &str) -> Result<Arc<Profile>> {
        if let (name, table @ Some(_)) = split_table(name) {
            return Profile::parse_table(&self.document(name)?, table).map(Arc::new);
        }
        if !is_path(name) {
            let id = name.trim().to_ascii_lowercase();
            if let Some(profile) = self.by_id(&id).or_else(|| self.by_compatible(&id)) {
                return profile;
            }
        }
        Profile::parse(&self.file(name)?).map(Arc::new)
    }

    fn by_compatible(&self, name: &str) -> Option<Result<Arc<Profile>>> {
        // As it is copied from a device tree: `"auo,g121ean01";`, or with its NUL.
        let compatible = name.trim_matches(['"', ';', '\0']).replace(", ", ",");
        let mut found = self.identify_node(&[Text::new(&compatible)]);
        match found.outcome {
            Outcome::Matched => found.profiles.pop().map(Ok),
            // A broken file may have the id of the kernel's entry.
            Outcome::Unknown => self.by_id(kernel::by_compatible(&compatible)?.id()),
            Outcome::Ambiguous => {
                let ids = join(found.profiles.iter().map(|it| &it.id), " or ");
                let message = format!("several profiles have the compatible {compatible}");
                Some(Err(Failure::bad_input(message).hint(ids)))
            }
        }
    }

    /// The profiles that a device-tree node names by its `compatible` strings, most specific first.
    pub fn identify_node(&self, compatible: &[Text]) -> Match {
        matching::first_compatible(compatible, |string| {
            let own = self.own_profiles(Some(string), |_, identity| {
                matching::has_compatible(identity, string)
            });
            if own.is_empty() {
                self.profiles_of(kernel::by_compatible(string).as_slice())
            } else {
                own
            }
        })
    }

    /// The user's profiles and the datasheets that `fits` takes, by id. A file that lacks `word`,
    /// and a datasheet that does not fit, are not parsed.
    fn own_profiles(
        &self,
        word: Option<&str>,
        fits: impl Fn(&str, &Identity) -> bool,
    ) -> Vec<Arc<Profile>> {
        let mut profiles = Vec::new();
        for id in self.ids() {
            let may_fit = match (self.folder.files().get(id), datasheets::by_id(id)) {
                _ if self.added(id).is_some() => true,
                (Some(file), _) => word.is_none_or(|word| file.may_have(word)),
                (None, sheet) => sheet.is_some_and(|sheet| fits(id, sheet.identity())),
            };
            if may_fit
                && let Some(Ok(profile)) = self.by_id(id)
                && fits(id, &profile.identity)
            {
                profiles.push(profile);
            }
        }
        profiles
    }

    /// Each entry's profile, or the one that replaces it by having its id.
    fn profiles_of(&self, entries: &[Entry]) -> Vec<Arc<Profile>> {
        let found = entries.iter().filter_map(|entry| self.by_id(entry.id()));
        found.flatten().collect()
    }

    /// The text of the profile that [`Library::find`] would give.
    pub fn document(&self, name: &str) -> Result<Document> {
        if !is_path(name) {
            let id = name.trim().to_ascii_lowercase();
            if let Some(document) = self.document_by_id(&id) {
                return document;
            }
            if let Some(profile) = self.by_compatible(&id)
                && let Some(document) = self.document_by_id(&profile?.id)
            {
                return document;
            }
        }
        self.file(name)
    }

    fn document_by_id(&self, id: &str) -> Option<Result<Document>> {
        if let Some(path) = self.path_of(id) {
            return Some(Document::read(&path, FILE_LIMIT));
        }
        let datasheet = datasheets::by_id(id).map(|sheet| sheet.document());
        datasheet
            .or_else(|| Some(kernel::by_id(id)?.document()))
            .map(Ok)
    }

    fn file(&self, name: &str) -> Result<Document> {
        if is_path(name) || Path::new(name).exists() {
            Document::read(Path::new(name), FILE_LIMIT)
        } else {
            Err(self.unknown(&name.trim().to_ascii_lowercase()))
        }
    }

    fn unknown(&self, name: &str) -> Failure {
        let as_id = name.replace(',', "-");
        let ids = self.every_id();
        let containing = ids.iter().filter(|known| known.contains(&as_id));
        let containing = join(containing.take(5), " or ");
        let hint = if !containing.is_empty() && !name.is_empty() {
            containing
        } else if let Some(known) = closest(&as_id, ids) {
            format!("{known}, or `panelctl profile search` with the panel's part number")
        } else {
            "panelctl profile list".into()
        };
        Failure::bad_input(format!("there is no profile `{name}`")).hint(hint)
    }
}

/// Whether both folders hold the same profiles.
impl PartialEq for Library {
    fn eq(&self, other: &Self) -> bool {
        let ours = self.folder.files().values().map(folder::File::profile);
        let theirs = other.folder.files().values().map(folder::File::profile);
        self.added == other.added && ours.eq(theirs)
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Library").finish_non_exhaustive()
    }
}

/// Whether a profile is named by its file rather than by its id.
pub fn is_path(id_or_path: &str) -> bool {
    let (id_or_path, _) = split_table(id_or_path);
    id_or_path == "-"
        || id_or_path.contains('/')
        || id_or_path.to_ascii_lowercase().ends_with(".toml")
}

/// A built-in profile, for the tests of any crate. It panics on an unknown id.
pub fn shipped(id: &str) -> Arc<Profile> {
    Library::shipped().find(id).unwrap()
}

#[cfg(test)]
mod tests;
