//! The shape of the source: no files import each other in a circle, and the core has no system calls.
//!
//! A file imports the file that defines each item it names, through any re-exports and globs.
//! `mod x;` and `pub use` alone import nothing, and test code does not count.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::{fs, process::Command};
use syn::visit::{self, Visit};
use syn::{Item, UseTree, Visibility};

/// A path such as `super::a::B`, or a module's path from the crate root.
type Names = Vec<String>;

/// What one file declares and names.
#[derive(Default)]
struct Module {
    file: PathBuf,
    children: Names,
    defined: Names,
    /// The name that each `use` binds, which is `*` for a glob, and its path.
    bound: Vec<(String, Names)>,
    named: Vec<Names>,
}

fn is_test(item: &impl ToTokens) -> bool {
    (item.to_token_stream().into_iter())
        .take_while(|token| !matches!(token, TokenTree::Ident(_)))
        .any(|attribute| attribute.to_string().replace(' ', "") == "[cfg(test)]")
}

fn bindings(tree: &UseTree, prefix: &[String]) -> Vec<(String, Names)> {
    let path = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
    match tree {
        UseTree::Path(it) => bindings(&it.tree, &path(&it.ident)),
        UseTree::Name(it) if it.ident == "self" => {
            vec![(prefix[prefix.len() - 1].clone(), prefix.to_vec())]
        }
        UseTree::Name(it) => vec![(it.ident.to_string(), path(&it.ident))],
        UseTree::Rename(it) => vec![(it.rename.to_string(), path(&it.ident))],
        UseTree::Glob(_) => vec![("*".into(), prefix.to_vec())],
        UseTree::Group(it) => (it.items.iter().flat_map(|it| bindings(it, prefix))).collect(),
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        if is_test(item) {
            return;
        }
        match item {
            Item::Mod(it) if it.content.is_none() => self.children.push(it.ident.to_string()),
            Item::Use(it) => {
                for (name, path) in bindings(&it.tree, &[]) {
                    if matches!(it.vis, Visibility::Inherited) && name != "*" {
                        self.named.push(path.clone());
                    }
                    self.bound.push((name, path));
                }
            }
            Item::Const(syn::ItemConst { ident, .. })
            | Item::Enum(syn::ItemEnum { ident, .. })
            | Item::Mod(syn::ItemMod { ident, .. })
            | Item::Static(syn::ItemStatic { ident, .. })
            | Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Trait(syn::ItemTrait { ident, .. })
            | Item::Type(syn::ItemType { ident, .. }) => self.defined.push(ident.to_string()),
            Item::Fn(it) => self.defined.push(it.sig.ident.to_string()),
            _ => {}
        }
        visit::visit_item(self, item);
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        if !is_test(item) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let names = path.segments.iter().map(|it| it.ident.to_string());
        self.named.push(names.collect());
        visit::visit_path(self, path);
    }

    /// The arguments of macros and attributes, which `syn` does not parse.
    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        let mut punctuation = String::new();
        for token in tokens.clone() {
            match (&token, self.named.last_mut()) {
                (TokenTree::Punct(it), _) => {
                    punctuation.push(it.as_char());
                    continue;
                }
                (TokenTree::Group(it), _) => self.visit_token_stream(&it.stream()),
                (TokenTree::Ident(it), Some(path)) if punctuation == "::" => {
                    path.push(it.to_string())
                }
                (TokenTree::Ident(it), _) if punctuation != "." => {
                    self.named.push(vec![it.to_string()])
                }
                _ => {}
            }
            punctuation.clear();
        }
    }
}

enum Target {
    Module(Names),
    /// An item that this module defines.
    ItemOf(Names),
}

#[derive(Default)]
struct Crate(BTreeMap<Names, Module>);

impl Crate {
    fn load(&mut self, src: &Path, at: Names) {
        let base = at.join("/");
        let file = [format!("{base}.rs"), format!("{base}/mod.rs")]
            .into_iter()
            .find(|file| !at.is_empty() && src.join(file).exists())
            .unwrap_or("lib.rs".into());
        let mut module = Module::default();
        module.visit_file(&syn::parse_file(&fs::read_to_string(src.join(&file)).unwrap()).unwrap());
        module.file = file.into();
        for child in &module.children {
            self.load(src, [&at[..], std::slice::from_ref(child)].concat());
        }
        self.0.insert(at, module);
    }

    /// What `path` means in the module `at`; `None` if it is of another crate, or a local name.
    /// `open` has the lookups under way, since globs can lead back to them.
    fn resolve(&self, at: &[String], path: &[String], open: &[Names]) -> Option<Target> {
        let Some((name, rest)) = path.split_first() else {
            return Some(Target::Module(at.to_vec()));
        };
        let module = &self.0[at];
        let full_name = [at, &path[..1]].concat();
        let is_child = module.children.contains(name);
        match name.as_str() {
            "crate" => return self.resolve(&[], rest, open),
            "self" => return self.resolve(at, rest, open),
            "super" => return self.resolve(at.split_last()?.1, rest, open),
            // A module and a function can have the same name.
            _ if is_child && !rest.is_empty() => return self.resolve(&full_name, rest, open),
            _ if module.defined.contains(name) => return Some(Target::ItemOf(at.to_vec())),
            _ if open.contains(&full_name) => return None,
            _ => {}
        }
        let open = &[open, std::slice::from_ref(&full_name)].concat();
        if let Some((_, to)) = module.bound.iter().find(|it| it.0 == *name) {
            return self.resolve(at, &[to, rest].concat(), open);
        } else if is_child {
            return Some(Target::Module(full_name));
        }
        let mut globs = module.bound.iter().filter(|it| it.0 == "*");
        globs.find_map(|(_, glob)| match self.resolve(at, glob, open)? {
            Target::Module(from) => self.resolve(&from, path, open),
            Target::ItemOf(_) => None,
        })
    }

    /// The modules that `at` imports, each with one of the paths that does it.
    fn imports(&self, at: &Names) -> BTreeMap<Names, String> {
        let import = |path: &Names| match self.resolve(at, path, &[])? {
            Target::ItemOf(other) if other != *at => Some((other, path.join("::"))),
            _ => None,
        };
        self.0[at].named.iter().filter_map(import).collect()
    }
}

/// The shortest cycle through each file of a crate that lies on one.
fn cycles(src: &Path) -> BTreeSet<String> {
    let mut modules = Crate::default();
    modules.load(src, Vec::new());
    let imports: BTreeMap<_, _> = (modules.0.keys().map(|at| (at, modules.imports(at)))).collect();
    let cycle_from = |start| {
        let mut seen = BTreeSet::new();
        let mut routes = VecDeque::from([vec![start]]);
        while let Some(route) = routes.pop_front() {
            for next in imports[route[route.len() - 1]].keys() {
                if next == start {
                    return Some(route);
                } else if seen.insert(next) {
                    routes.push_back([&route[..], &[next]].concat());
                }
            }
        }
        None
    };
    let describe = |mut cycle: Vec<&Names>| {
        let first = (0..cycle.len()).min_by_key(|it| cycle[*it]).unwrap();
        cycle.rotate_left(first);
        let file = |at: &Names| modules.0[at].file.display();
        let steps = (cycle.iter().zip(cycle.iter().cycle().skip(1)))
            .map(|(from, to)| format!(" -> {} ({})", file(to), imports[from][*to]));
        format!("{}{}", file(cycle[0]), steps.collect::<String>())
    };
    modules
        .0
        .keys()
        .filter_map(cycle_from)
        .map(describe)
        .collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut packages = vec![("panelctl".to_owned(), root.to_owned())];
    for entry in fs::read_dir(root.join("crates")).unwrap().flatten() {
        packages.push((entry.file_name().into_string().unwrap(), entry.path()));
    }
    let mut found = String::new();
    for (name, folder) in packages {
        for cycle in cycles(&folder.join("src")) {
            found += &format!("{name}: {cycle}\n");
        }
    }
    assert!(found.is_empty(), "\n{found}");
}

#[test]
fn a_cycle_is_found_however_it_is_written() {
    let cycles_with = |b: &str| {
        let src = tempfile::tempdir().unwrap();
        for (file, text) in [
            (
                "lib.rs",
                "mod a; mod b; pub use a::{*, A as Z}; mod c; pub use c::c;",
            ),
            ("a.rs", "use crate::b::B; pub struct A(B);"),
            ("c.rs", "pub fn c(_: crate::b::B) {}"),
            ("b.rs", &format!("pub struct B; {b}")),
        ] {
            fs::write(src.path().join(file), text).unwrap();
        }
        Vec::from_iter(cycles(src.path()))
    };
    assert_eq!(
        cycles_with("use crate::a::A;"),
        ["a.rs -> b.rs (B) -> a.rs (crate::a::A)"]
    );
    for b in [
        "use crate::Z;",
        "use super::*; fn f(_: A) {}",
        "use crate::a::{self}; fn f() { a::A::new() }",
        "fn f() { crate::c() }",
        "pub use crate::a::A; impl A {}",
        "fn f() { use crate::a as x; x::A::new() }",
        "fn f() { dbg!(super::A::new()); }",
    ] {
        assert_eq!(cycles_with(b).len(), 1, "{b}");
    }
    for b in [
        "pub use crate::a::A;",
        "use super::*; fn f(_: String) {}",
        "#[cfg(test)] mod tests { use crate::A; }",
    ] {
        assert_eq!(cycles_with(b), [""; 0], "{b}");
    }
}

#[test]
fn the_core_depends_on_neither_nix_nor_libc() {
    let tree = Command::new(env!("CARGO"))
        .args("tree --frozen --package panelctl-core --edges normal --prefix none".split(' '))
        .output()
        .unwrap();
    let [tree, error] = [tree.stdout, tree.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(tree.starts_with("panelctl-core "), "{error}");
    let is_system = |line: &str| line.starts_with("nix ") || line.starts_with("libc ");
    assert!(!tree.lines().any(is_system), "{tree}");
}
