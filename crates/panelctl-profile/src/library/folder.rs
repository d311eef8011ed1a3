//! The user's folder of profiles. It is listed on first use, and a file is parsed when it is asked for.

use crate::{FILE_LIMIT, Profile};
use panelctl_core::failure::{Failure, Result};
use panelctl_formats::input::Document;
use std::{
    collections::BTreeMap,
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
};

/// In a folder of more files than this, `ID.toml` is taken without a search for a second file of
/// that id. Whatever reads the whole folder still reports the pair.
const LARGE: usize = 64;

pub struct File {
    pub path: PathBuf,
    profile: OnceLock<Result<Arc<Profile>>>,
    /// In lower case. Only kept for a file that makes no profile.
    broken_text: OnceLock<String>,
}

impl File {
    pub fn profile(&self) -> &Result<Arc<Profile>> {
        let profile = self.profile.get_or_init(|| parse(&self.path));
        if profile.is_err() {
            self.broken_text.get_or_init(|| self.lower_case_text());
        }
        profile
    }

    fn lower_case_text(&self) -> String {
        let document = Document::read(&self.path, FILE_LIMIT);
        document.map_or(String::new(), |it| it.text.to_ascii_lowercase())
    }

    /// False only if the profile surely lacks `word`, which is in lower case. Parses nothing.
    pub fn may_have(&self, word: &str) -> bool {
        if self.profile.get().is_some() {
            return true;
        }
        let text = self.lower_case_text();
        text.contains('\\') || text.contains(word)
    }

    /// Whether this file is broken and has `word`, which is in lower case.
    pub fn is_broken_and_has(&self, word: &str) -> bool {
        let text = self.broken_text.get();
        text.is_some_and(|text| text.contains(word))
    }
}

fn parse(path: &Path) -> Result<Arc<Profile>> {
    Profile::parse(&Document::read(path, FILE_LIMIT)?).map(Arc::new)
}

#[derive(Default)]
pub struct Folder {
    path: Option<PathBuf>,
    files: OnceLock<BTreeMap<String, File>>,
}

impl Folder {
    /// Fails if the folder cannot be listed. Reads nothing yet.
    pub fn open(path: &Path) -> io::Result<Self> {
        fs::read_dir(path)?;
        Ok(Self {
            path: Some(path.into()),
            files: OnceLock::new(),
        })
    }

    /// By id. A broken file keeps its id, so that the profile it replaces is not used instead.
    pub fn files(&self) -> &BTreeMap<String, File> {
        self.files.get_or_init(|| {
            let mut found: Vec<_> = self.paths().map(|path| (id_of(&path), path)).collect();
            found.sort_unstable();
            let same_ids = found.chunk_by(|(a, _), (b, _)| a == b);
            same_ids.filter_map(file_of).collect()
        })
    }

    pub fn profile(&self, id: &str) -> Option<Result<Arc<Profile>>> {
        match self.named_after(id) {
            Some(path) => Some(parse(&path)),
            None => Some(self.files().get(id)?.profile().clone()),
        }
    }

    pub fn path_of(&self, id: &str) -> Option<PathBuf> {
        self.named_after(id)
            .or_else(|| Some(self.files().get(id)?.path.clone()))
    }

    /// `ID.toml`, if it has that id and spares opening every file of a large folder.
    fn named_after(&self, id: &str) -> Option<PathBuf> {
        if self.files.get().is_some() || id.starts_with('.') || id.contains('/') {
            return None;
        }
        let path = self.path.as_ref()?.join(format!("{id}.toml"));
        let is_it = path.is_file() && id_of(&path) == id;
        (is_it && self.paths().nth(LARGE).is_some()).then_some(path)
    }

    fn paths(&self) -> impl Iterator<Item = PathBuf> {
        let listing = self.path.iter().flat_map(fs::read_dir).flatten();
        listing.flatten().filter(is_profile).map(|it| it.path())
    }
}

fn is_profile(entry: &fs::DirEntry) -> bool {
    let name = entry.file_name();
    let extension = Path::new(&name).extension().unwrap_or_default();
    !name.as_encoded_bytes().starts_with(b".")
        && extension.eq_ignore_ascii_case("toml")
        // The first test needs no system call; the second follows links.
        && (entry.file_type().is_ok_and(|kind| kind.is_file()) || entry.path().is_file())
}

/// The last of the files that have one id. If there are several, it gives no profile.
fn file_of(found: &[(String, PathBuf)]) -> Option<(String, File)> {
    let ((id, path), others) = found.split_last()?;
    let profile = match others.last() {
        None => OnceLock::new(),
        Some((_, other)) => {
            let message = format!(
                "{} and {} both have the id {id}",
                other.display(),
                path.display()
            );
            Err(Failure::bad_input(message).hint("give each file its own `id`")).into()
        }
    };
    let file = File {
        path: path.clone(),
        profile,
        broken_text: OnceLock::new(),
    };
    Some((id.clone(), file))
}

/// The id that the file states, or else its name.
fn id_of(path: &Path) -> String {
    let stated = id_near_the_top(path).or_else(|| id_anywhere(path));
    let stem = || {
        path.file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into()
    };
    stated.unwrap_or_else(stem).trim().to_ascii_lowercase()
}

fn id_near_the_top(path: &Path) -> Option<String> {
    let mut head = [0; 256];
    let length = fs::File::open(path).ok()?.read(&mut head).ok()?;
    let lines = head[..length].split_inclusive(|byte| *byte == b'\n');
    lines
        .map_while(|line| str::from_utf8(line.strip_suffix(b"\n")?).ok())
        .take_while(|line| is_plain(line))
        .find_map(stated_id)
}

fn id_anywhere(path: &Path) -> Option<String> {
    let document = Document::read(path, FILE_LIMIT).ok()?;
    if !is_plain(&document.text)
        && let Ok((profile, _)) = Profile::lint(&document)
    {
        return Some(profile.id.to_string());
    }
    document.text.lines().find_map(stated_id)
}

/// Whether it has no escape and no string of several lines, which only the parser can read.
fn is_plain(text: &str) -> bool {
    let is_long_quote = |three: &[u8]| matches!(three, b"\"\"\"" | b"'''");
    !text.contains('\\') && !text.as_bytes().windows(3).any(is_long_quote)
}

/// The id on a line `id = "..."`.
fn stated_id(line: &str) -> Option<String> {
    let (key, value) = line.split_once('=')?;
    if key.trim().trim_matches(['"', '\'']) != "id" {
        return None;
    }
    value.split(['"', '\'']).nth(1).map(str::to_owned)
}
