//! Writes a file so that a crash or a full disk leaves either the old contents or the new.

use std::{
    fs::{self, File, Metadata},
    io::{self, ErrorKind, Write},
    os::unix::fs::{FileExt, MetadataExt, fchown},
    path::{Path, PathBuf},
};

/// The extended attributes that decide who may open a file.
const ACCESS_ATTRIBUTES: [&str; 2] = ["system.posix_acl_access", "security.selinux"];

/// What to do with a file whose owner or group this process cannot give to a new file.
#[derive(Clone, Copy, PartialEq)]
pub enum Foreign {
    TakeOver,
    /// It keeps both, but a crash can leave it half written. One that cannot be opened is taken over.
    WriteInPlace,
}

/// Whose a file is after it has been replaced.
#[derive(Clone, Copy, PartialEq)]
pub enum Ownership {
    Kept,
    Changed,
}

/// A link keeps pointing where it did, and whoever could open the old file can open the new one.
pub fn replace_file(path: &Path, bytes: &[u8], foreign: Foreign) -> io::Result<Ownership> {
    let old = match fs::metadata(path) {
        Ok(old) => Some(old),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let path = &follow_links(path);
    // A device, a pipe or an EEPROM in sysfs can only be written in place.
    if path.starts_with("/sys") || old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, bytes).map(|()| Ownership::Kept);
    }
    let draft = path.with_file_name(format!(
        ".{}.new",
        path.file_name().unwrap_or_default().display()
    ));
    let write = || {
        // Whatever is there is removed, so that a planted link is not followed.
        let _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        let mut ownership = Ownership::Kept;
        if let Some(old) = &old {
            if copy_owner(old, &file).is_err() {
                if foreign == Foreign::WriteInPlace
                    && let Ok(original) = File::options().write(true).open(path)
                {
                    fs::remove_file(&draft)?;
                    return overwrite(&original, old.len(), bytes).map(|()| ownership);
                }
                ownership = Ownership::Changed;
            }
            copy_access(path, old, &file)?;
        }
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&draft, path).map(|()| ownership)
    };
    let ownership = write().inspect_err(|_| drop(fs::remove_file(&draft)))?;
    // The new file is in place; a folder that cannot be synced only makes that less sure to last.
    let _ = path
        .parent()
        .map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(ownership)
}

/// The file grows first, so that a full disk shows before any of the old contents are lost.
fn overwrite(file: &File, old_length: u64, bytes: &[u8]) -> io::Result<()> {
    let tail = bytes.get(old_length as usize..).unwrap_or_default();
    file.write_all_at(tail, old_length)
        .inspect_err(|_| drop(file.set_len(old_length)))?;
    file.write_all_at(bytes, 0)?;
    file.set_len(bytes.len() as u64)?;
    file.sync_all()
}

/// The file that `path` leads to, even if that is not there yet.
fn follow_links(path: &Path) -> PathBuf {
    match fs::canonicalize(path) {
        Ok(real) => real,
        // A loop of links is another error, so this ends. A link to a pipe has no path to follow.
        Err(error) if error.kind() == ErrorKind::NotFound && !path.exists() => {
            match fs::read_link(path) {
                Ok(target) => follow_links(&path.with_file_name(target)),
                Err(_) => path.to_owned(),
            }
        }
        Err(_) => path.to_owned(),
    }
}

fn copy_owner(old: &Metadata, to: &File) -> io::Result<()> {
    let new = to.metadata()?;
    // The group comes first, since a user may be allowed that alone.
    if new.gid() != old.gid() {
        fchown(to, None, Some(old.gid()))?;
    }
    if new.uid() != old.uid() {
        fchown(to, Some(old.uid()), None)?;
    }
    Ok(())
}

fn copy_access(path: &Path, old: &Metadata, to: &File) -> io::Result<()> {
    for name in ACCESS_ATTRIBUTES {
        // Many file systems have neither.
        if let Ok(Some(value)) = xattr::get(path, name) {
            let _ = xattr::FileExt::set_xattr(to, name, &value);
        }
    }
    to.set_permissions(old.permissions())
}
