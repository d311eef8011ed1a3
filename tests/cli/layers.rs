//! Imports run one way.

use std::{fs, path::Path};

/// Each may use only those before it.
const LAYERS: &str = "text failure moment store input timing sequence attach formats profile policy pattern hw config \
                      sim panel daemon run audit cli fuzzing";

fn check(path: &Path, allowed: &[&str]) {
    let name = path.file_stem().unwrap();
    if name == "tests" {
        return;
    }
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .for_each(|entry| check(&entry.unwrap().path(), allowed));
    }
    let text = fs::read_to_string(path).unwrap_or_default();
    let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    for rest in product.split("crate::").skip(1) {
        let paths = rest.strip_prefix('{').map_or(vec![rest], |list| {
            list.split('}').next().unwrap().split(',').collect()
        });
        for used in paths
            .into_iter()
            .filter_map(|it| it.trim().split(|c: char| !c.is_alphabetic()).next())
        {
            assert!(allowed.contains(&used), "{} uses {used}", path.display());
        }
    }
}

#[test]
fn no_folder_uses_one_that_comes_after_it() {
    let layers: Vec<&str> = LAYERS.split_whitespace().collect();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if !["lib", "bin"].contains(&name) {
            let at = layers
                .iter()
                .position(|layer| *layer == name)
                .unwrap_or_else(|| panic!("{name} has no place"));
            check(&path, &layers[..=at]);
        }
    }
}
