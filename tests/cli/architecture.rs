//! docs/architecture.md draws exactly the states that a panel has.

use std::collections::BTreeSet;
use std::{fs, path::Path};

const STATES: [(&str, &str); 6] = [
    ("Phase", "mod.rs"),
    ("Demand", "requested.rs"),
    ("Idle", "../../../../panelctl-core/src/policy/idle.rs"),
    ("Presence", "identity.rs"),
    ("Identification", "identity.rs"),
    ("Screen", "screen.rs"),
];

fn variants(name: &str, file: &str) -> BTreeSet<String> {
    let folder =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("crates/panelctl-daemon/src/panel/state");
    let source = syn::parse_file(&fs::read_to_string(folder.join(file)).unwrap()).unwrap();
    let mut variants = BTreeSet::new();
    for item in source.items {
        if let syn::Item::Enum(found) = item
            && found.ident == name
        {
            variants.extend(found.variants.iter().map(|it| it.ident.to_string()));
        }
    }
    variants
}

#[test]
fn the_drawing_has_each_state_and_no_other() {
    let manual = include_str!("../../docs/architecture.md");
    let (_, section) = manual.split_once("## A panel's states").unwrap();
    let drawing = section.split("```").nth(1).unwrap();
    let machines: Vec<&str> = drawing.trim_start_matches("text").split("\n\n").collect();
    assert_eq!(machines.len(), STATES.len());
    for (machine, (name, file)) in machines.into_iter().zip(STATES) {
        // In the drawing only names start with a capital letter, apart from abbreviations.
        let is_name =
            |word: &&str| word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase);
        let mut names = machine.split(|c: char| !c.is_alphabetic()).filter(is_name);
        assert_eq!(names.next(), Some(name));
        assert_eq!(
            names.map(String::from).collect::<BTreeSet<_>>(),
            variants(name, file)
        );
    }
}
