//! The profiles that are built in, and those in a folder that add to or replace them.

use super::{FILE_LIMIT, Profile};
use crate::failure::{Failure, Result};
use crate::input::Document;
use crate::text::closest;
use std::{collections::BTreeMap, fs, io, path::Path, sync::Arc};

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

struct Entry {
    /// `None` for a profile that is built in.
    path: Option<Box<Path>>,
    /// A broken file keeps its place, so that the profile it replaces is not used in its stead.
    profile: Result<Arc<Profile>>,
}

pub struct Library(BTreeMap<String, Entry>);

fn shipped_document(id: &str) -> Option<Document> {
    let (_, text) = SHIPPED.iter().find(|(shipped, _)| *shipped == id)?;
    Some(Document::new(format!("{id}.toml"), *text))
}

impl Library {
    pub fn shipped() -> Self {
        let entry = |(id, _): &(&str, &str)| {
            let profile = Profile::parse(&shipped_document(id)?).map(Arc::new);
            Some((
                id.to_string(),
                Entry {
                    path: None,
                    profile,
                },
            ))
        };
        // `collect` would add a copy of the standard sort to paneld.
        let mut entries = BTreeMap::new();
        entries.extend(SHIPPED.iter().filter_map(entry));
        Self(entries)
    }

    /// The shipped profiles and those in `folder`, or in the system's folder if there is one.
    pub fn load(folder: Option<&Path>) -> Result<Self> {
        let mut library = Self::shipped();
        let path = folder.unwrap_or(Path::new(DEFAULT_FOLDER));
        let files = match fs::read_dir(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && folder.is_none() => {
                return Ok(library);
            }
            files => files.map_err(|error| {
                Failure::bad_input(format!(
                    "cannot list the profiles in {}: {error}",
                    path.display()
                ))
                .hint("name a folder of .toml profiles")
            })?,
        };
        let is_profile = |path: &Path| {
            let hidden = path
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            !hidden
                && path
                    .extension()
                    .is_some_and(|it| it.eq_ignore_ascii_case("toml"))
                && path.is_file()
        };
        let mut paths: Vec<_> = files
            .flatten()
            .map(|file| file.path())
            .filter(|it| is_profile(it))
            .collect();
        paths.sort_unstable();
        paths.iter().for_each(|path| library.add(path));
        Ok(library)
    }

    fn add(&mut self, path: &Path) {
        let document = Document::read(path, FILE_LIMIT);
        let stated_id = document
            .as_ref()
            .ok()
            .and_then(|it| it.text.lines().find_map(stated_id));
        let mut profile = document
            .and_then(|document| Profile::parse(&document))
            .map(Arc::new);
        let id = match &profile {
            Ok(profile) => profile.id.to_string(),
            Err(_) => stated_id
                .unwrap_or_else(|| {
                    path.file_stem()
                        .unwrap_or_default()
                        .to_string_lossy()
                        .into()
                })
                .to_ascii_lowercase(),
        };
        if let Some(Entry {
            path: Some(first), ..
        }) = self.0.get(&id)
        {
            let message = format!(
                "{} and {} both have the id {id}",
                first.display(),
                path.display()
            );
            profile = Err(Failure::bad_input(message).hint("give each file its own `id`"));
        }
        self.0.insert(
            id,
            Entry {
                path: Some(path.into()),
                profile,
            },
        );
    }

    /// Every usable profile, by id.
    pub fn profiles(&self) -> impl Iterator<Item = &Arc<Profile>> {
        self.0
            .values()
            .filter_map(|entry| entry.profile.as_ref().ok())
    }

    /// What is wrong with each file that could not be used.
    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.0
            .values()
            .filter_map(|entry| entry.profile.as_ref().err())
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// The file that a profile came from; `None` if it is built in.
    pub fn path_of(&self, id: &str) -> Option<&Path> {
        self.0.get(id)?.path.as_deref()
    }

    /// The profile with this id, in any case, or in the file of this path.
    pub fn find(&self, id_or_path: &str) -> Result<Arc<Profile>> {
        match self.0.get(&id_or_path.trim().to_ascii_lowercase()) {
            Some(entry) => entry.profile.clone(),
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

/// Whether a profile is named by its file rather than by its id.
pub fn is_path(id_or_path: &str) -> bool {
    id_or_path == "-"
        || id_or_path.contains('/')
        || id_or_path.to_ascii_lowercase().ends_with(".toml")
}

/// The id on a line `id = "..."`, for a file that does not parse.
fn stated_id(line: &str) -> Option<String> {
    let (key, value) = line.split_once('=')?;
    (key.trim() == "id").then(|| value.split(['"', '\'']).nth(1).map(str::to_owned))?
}
