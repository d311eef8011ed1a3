//! Writes a file so that a crash or a full disk leaves either the old contents or the new.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A link keeps pointing where it did.
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(path).ok();
    // A device, a pipe or an EEPROM in sysfs can only be written in place.
    if path.starts_with("/sys") || old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    let draft = path.with_file_name(format!(
        ".{}.new",
        path.file_name().unwrap_or_default().display()
    ));
    let write = || {
        // Whatever is there is removed, so that a planted link is not followed.
        let _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        old.map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))?;
    // The new file is in place; a folder that cannot be synced only makes that less sure to last.
    let _ = path
        .parent()
        .map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(())
}
