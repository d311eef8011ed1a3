//! Pins what the daemon does while its code changes shape.
//!
//! With `PANELCTL_PIN=FILE`, each history writes a hash of its hardware calls, edges, replies, log
//! lines and status to that file. A single history writes the lines themselves.

use std::cell::RefCell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;

thread_local!(static LINES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

pub fn is_on() -> bool {
    static IS_ON: std::sync::LazyLock<bool> =
        std::sync::LazyLock::new(|| std::env::var_os("PANELCTL_PIN").is_some());
    *IS_ON
}

pub fn note(line: impl FnOnce() -> String) {
    if is_on() {
        let line = line();
        LINES.with_borrow_mut(|lines| lines.push(line));
    }
}

pub fn finish(seed: u64, is_single: bool) {
    let Some(path) = std::env::var_os("PANELCTL_PIN") else {
        return;
    };
    let lines = LINES.take();
    let mut hasher = DefaultHasher::new();
    lines.hash(&mut hasher);
    let text = if is_single {
        lines.join("\n")
    } else {
        format!("{seed} {:016x}\n", hasher.finish())
    };
    let mut file = std::fs::File::options();
    let mut file = file.create(true).append(true).open(path).unwrap();
    file.write_all(text.as_bytes()).unwrap();
}

/// The order of an object's keys is no behaviour.
pub fn sorted(messages: &[u8]) -> String {
    let messages = messages
        .split(|byte| *byte == 0)
        .filter(|it| !it.is_empty());
    let values = messages.map(|it| serde_json::from_slice::<serde_json::Value>(it).unwrap());
    panelctl_core::text::join(values, "\n")
}
