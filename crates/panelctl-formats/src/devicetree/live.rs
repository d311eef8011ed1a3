//! The running kernel's tree: a folder for each node and a file for each property.

use super::tree::{MOST_ITEMS, Property, Tree, most_cells};
use std::{fs, io::Read, path::Path};

pub fn read(root: &Path) -> Result<Tree, String> {
    let mut tree = Tree::new();
    let mut folders = vec![(0, root.to_owned())];
    while let Some((node, folder)) = folders.pop() {
        let entries =
            fs::read_dir(&folder).map_err(|error| format!("{}: {error}", folder.display()))?;
        let mut entries: Vec<_> = entries.flatten().take(MOST_ITEMS + 1).collect();
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            let name = entry.file_name().to_string_lossy().into_owned();
            let kind = entry.file_type();
            if kind.as_ref().is_ok_and(fs::FileType::is_dir) {
                folders.push((tree.child(node, &name)?, entry.path()));
            } else if kind.is_ok_and(|kind| kind.is_file()) {
                let mut bytes = Vec::new();
                let longest = (4 * most_cells(&name) as u64).max(256);
                // Only the `security-` properties are unreadable, and no timing is among them.
                let _ = fs::File::open(entry.path())
                    .and_then(|file| file.take(longest).read_to_end(&mut bytes));
                tree.set(node, &name, Property::from_bytes(&name, &bytes))?;
            }
        }
    }
    Ok(tree)
}
