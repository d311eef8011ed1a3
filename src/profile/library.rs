//! The profiles that are built in, and those in a folder that add to or replace them.
//!
//! Nothing is read or parsed until it is asked for, and nothing twice.

mod folder;

use super::matching::{self, Match};
use super::{FILE_LIMIT, LinkKind, Profile};
use crate::failure::{Failure, Result};
use crate::formats::edid::Edid;
use crate::input::Document;
use crate::text::closest;
use folder::Folder;
use std::{
    collections::BTreeSet,
    fmt, io,
    path::Path,
    sync::{Arc, OnceLock},
};

const DEFAULT_FOLDER: &str = "/etc/panelctl/profiles";

macro_rules! shipped {
    ($($id:literal),*) => { [$(($id, include_str!(concat!("../../profiles/", $id, ".toml")))),*] };
}

const SHIPPED: [(&str, &str); 5] = shipped![
    "auo-m270dtn01.3",
    "innolux-m270hge-l30-v1.0",
    "innolux-m270hge-l30-v3.3",
    "innolux-m280dca-e7b",
    "innolux-m280hkj-l30"
];

static PARSED: [OnceLock<Result<Arc<Profile>>>; SHIPPED.len()] =
    [const { OnceLock::new() }; SHIPPED.len()];

fn shipped_document(id: &str) -> Option<Document> {
    let (_, text) = SHIPPED.iter().find(|(shipped, _)| *shipped == id)?;
    Some(Document::new(format!("{id}.toml"), *text))
}

fn shipped_profile(id: &str) -> Option<Result<Arc<Profile>>> {
    let at = SHIPPED.iter().position(|(shipped, _)| *shipped == id)?;
    let document = shipped_document(id)?;
    let parsed = PARSED[at].get_or_init(|| Profile::parse(&document).map(Arc::new));
    Some(parsed.clone())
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

    /// Every id, in order.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        let mut ids = BTreeSet::new();
        ids.extend(SHIPPED.iter().map(|(id, _)| *id));
        ids.extend(self.folder.files().keys().map(String::as_str));
        ids.extend(self.added.iter().map(|profile| &*profile.id));
        ids.into_iter()
    }

    /// Every usable profile, by id. This parses all of them.
    pub fn profiles(&self) -> impl Iterator<Item = Arc<Profile>> {
        self.ids().filter_map(|id| self.by_id(id)?.ok())
    }

    /// The profiles that an EDID names.
    pub fn identify(&self, edid: &Edid) -> Match {
        matching::identify(edid, &self.profiles().collect::<Vec<_>>())
    }

    /// The profiles whose delays and voltage bind a panel on this link until its EDID has been read.
    pub fn candidates(&self, kind: LinkKind) -> Vec<Arc<Profile>> {
        let can_be_matched =
            |it: &Profile| !it.identity.parts.is_empty() || !it.identity.products.is_empty();
        self.profiles()
            .filter(|it| it.link.kind == kind && can_be_matched(it))
            .collect()
    }

    /// The file that a profile came from; `None` if it is built in.
    pub fn path_of(&self, id: &str) -> Option<&Path> {
        Some(&self.folder.files().get(id)?.path)
    }

    fn by_id(&self, id: &str) -> Option<Result<Arc<Profile>>> {
        if let Some(added) = self.added.as_ref().filter(|added| &*added.id == id) {
            return Some(Ok(added.clone()));
        }
        match self.folder.files().get(id) {
            Some(file) => Some(file.profile().clone()),
            None => shipped_profile(id),
        }
    }

    /// The profile with this id, in any case, or in the file of this path.
    pub fn find(&self, id_or_path: &str) -> Result<Arc<Profile>> {
        match self.by_id(&id_or_path.trim().to_ascii_lowercase()) {
            Some(profile) => profile,
            None => Profile::parse(&self.document(id_or_path)?).map(Arc::new),
        }
    }

    /// The text of the profile that [`Library::find`] would give.
    pub fn document(&self, id_or_path: &str) -> Result<Document> {
        let id = id_or_path.trim().to_ascii_lowercase();
        let path = self.path_of(&id).unwrap_or(Path::new(id_or_path));
        match shipped_document(&id) {
            Some(document) if self.path_of(&id).is_none() => Ok(document),
            _ if path.exists() || is_path(id_or_path) => Document::read(path, FILE_LIMIT),
            _ => Err(self.unknown(&id)),
        }
    }

    fn unknown(&self, id: &str) -> Failure {
        let containing: Vec<&str> = self
            .ids()
            .filter(|known| known.contains(id))
            .take(5)
            .collect();
        let hint = match closest(id, self.ids()) {
            _ if !containing.is_empty() && !id.is_empty() => containing.join(" or "),
            Some(known) => known.to_owned(),
            None => "panelctl profile list".into(),
        };
        Failure::bad_input(format!("there is no profile `{id}`")).hint(hint)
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
    id_or_path == "-"
        || id_or_path.contains('/')
        || id_or_path.to_ascii_lowercase().ends_with(".toml")
}
