//! Tables in the layouts of many makers, with invented figures.

mod doubts;
mod layouts;
mod random;
mod sequences;

use crate::{Datasheet, Draft};

fn draft(text: &str) -> Draft {
    Datasheet::of_text(text)
        .draft("a test", None, None)
        .unwrap()
}

impl Draft {
    /// The value of `table.key`, unless it is missing or a comment.
    fn value(&self, key: &str) -> Option<&str> {
        let (table, name) = key.split_once('.')?;
        let lines = self.toml.split_once(&format!("\n[{table}]\n"))?.1.lines();
        let mut lines = lines.take_while(|it| !it.is_empty());
        let line = lines.find_map(|it| it.strip_prefix(name)?.strip_prefix(" = "))?;
        Some(line.split_once("  #")?.0.trim())
    }

    /// Each line is a key and its value: `23/25/-` for a window, `a b 0/-/50` for an interval, or `none`.
    /// A `?` before the key means that it is unconfirmed.
    #[track_caller]
    fn assert_has(&self, expected: &str) {
        for line in expected.lines().map(str::trim).filter(|it| !it.is_empty()) {
            let (marked, value) = line.split_once(' ').unwrap();
            let key = marked.trim_start_matches('?');
            let words: Vec<&str> = value.split(' ').collect();
            let limits = |triple: &str, ending: &str| {
                let limits = ["min", "typ", "max"].into_iter().zip(triple.split('/'));
                let limits = limits.filter(|it| it.1 != "-");
                limits
                    .map(|(name, value)| format!(", {name}{ending} = {value}"))
                    .collect::<String>()
            };
            let value = match words[..] {
                ["none"] => None,
                [from, to, triple] => Some(format!(
                    "{{ from = \"{from}\", to = \"{to}\"{} }}",
                    limits(triple, "_ms")
                )),
                [triple] if triple.contains('/') => {
                    Some(format!("{{ {} }}", &limits(triple, "")[2..]))
                }
                _ => Some(value.into()),
            };
            assert_eq!(self.value(key), value.as_deref(), "{key} in\n{}", self.toml);
            let is_unconfirmed = self.unconfirmed().contains(&key);
            assert_eq!(
                is_unconfirmed,
                marked != key,
                "doubt of {key} in\n{}",
                self.toml
            );
        }
    }
}
