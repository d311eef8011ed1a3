//! The user's folder of profiles. It is listed on first use, and a file is parsed when it is asked for.

use crate::failure::{Failure, Result};
use crate::input::Document;
use crate::profile::{FILE_LIMIT, Profile};
use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
};

pub struct File {
    pub path: PathBuf,
    profile: OnceLock<Result<Arc<Profile>>>,
}

impl File {
    pub fn profile(&self) -> &Result<Arc<Profile>> {
        self.profile.get_or_init(|| {
            let document = Document::read(&self.path, FILE_LIMIT)?;
            Profile::parse(&document).map(Arc::new)
        })
    }
}

#[derive(Default)]
pub struct Folder {
    path: Option<PathBuf>,
    files: OnceLock<BTreeMap<String, File>>,
}

impl Folder {
    /// Fails if the folder cannot be listed. Reads nothing yet.
    pub fn open(path: &Path) -> std::io::Result<Self> {
        fs::read_dir(path)?;
        Ok(Self {
            path: Some(path.into()),
            files: OnceLock::new(),
        })
    }

    /// By id. A broken file keeps its id, so that the profile it replaces is not used instead.
    pub fn files(&self) -> &BTreeMap<String, File> {
        self.files.get_or_init(|| {
            let mut files = BTreeMap::new();
            for path in self.paths() {
                add(&mut files, path);
            }
            files
        })
    }

    fn paths(&self) -> Vec<PathBuf> {
        let listing = self.path.iter().flat_map(fs::read_dir).flatten();
        let mut paths: Vec<_> = listing
            .flatten()
            .map(|entry| entry.path())
            .filter(|path| is_profile(path))
            .collect();
        paths.sort_unstable();
        paths
    }
}

fn is_profile(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default();
    let extension = path.extension().unwrap_or_default();
    !name.as_encoded_bytes().starts_with(b".")
        && extension.eq_ignore_ascii_case("toml")
        && path.is_file()
}

fn add(files: &mut BTreeMap<String, File>, path: PathBuf) {
    let id = id_of(&path);
    let profile = match files.get(&id) {
        None => OnceLock::new(),
        Some(first) => {
            let message = format!(
                "{} and {} both have the id {id}",
                first.path.display(),
                path.display()
            );
            Err(Failure::bad_input(message).hint("give each file its own `id`")).into()
        }
    };
    files.insert(id, File { path, profile });
}

/// The id that the file states, or else its name.
fn id_of(path: &Path) -> String {
    let document = Document::read(path, FILE_LIMIT).ok();
    let stated = document.and_then(|document| {
        let on_its_line = document.text.lines().find_map(stated_id);
        let is_plain = !document.text.contains('\\')
            && !document.text.contains("\"\"\"")
            && !document.text.contains("'''");
        if !is_plain && let Ok((profile, _)) = Profile::lint(&document) {
            return Some(profile.id.to_string());
        }
        on_its_line.map(str::to_owned)
    });
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let id = stated.as_deref().unwrap_or(&stem);
    id.trim().to_ascii_lowercase()
}

/// The id on a line `id = "..."`.
fn stated_id(line: &str) -> Option<&str> {
    let (key, value) = line.split_once('=')?;
    if key.trim().trim_matches(['"', '\'']) != "id" {
        return None;
    }
    value.split(['"', '\'']).nth(1)
}
