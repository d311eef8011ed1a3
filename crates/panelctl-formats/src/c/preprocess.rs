//! The C preprocessor. A missing include file or an unknown condition is a note and no error,
//! because people paste fragments.

use super::expression::evaluate_with;
use super::lexer::{is_word_character, split_word, without_comments};
use super::macros::Macros;
use crate::input::{self, Limit};
use std::path::{Path, PathBuf};

/// For all the include files together.
const INCLUDE_LIMIT: Limit = Limit {
    what: "the include files of a source",
    bytes: 16 * 1024 * 1024,
};
const MOST_INCLUDES: usize = 2000;
const DEEPEST_INCLUDE: usize = 32;
const MOST_NOTES: usize = 8;

/// Where include files are looked for.
#[derive(Clone, Debug, Default)]
pub struct Includes {
    /// The folder of the source itself.
    pub own_folder: PathBuf,
    /// Those given with `-I`.
    pub folders: Vec<PathBuf>,
}

/// A stretch of the output that comes from consecutive lines of one file.
struct Stretch {
    offset: usize,
    /// Empty for the source itself.
    file: String,
    first_line: usize,
}

#[derive(Default)]
pub struct Preprocessed {
    pub code: String,
    /// What had to be assumed.
    pub notes: Vec<String>,
    stretches: Vec<Stretch>,
}

impl Preprocessed {
    /// "line 12" or "line 12 of board.dtsi", for an offset into the code.
    pub fn locate(&self, offset: usize) -> String {
        let Some(stretch) = self.stretches.iter().rfind(|it| it.offset <= offset) else {
            return "line 1".into();
        };
        let before = &self.code.as_bytes()[stretch.offset..offset];
        let line = stretch.first_line + before.iter().filter(|byte| **byte == b'\n').count();
        match stretch.file.as_str() {
            "" => format!("line {line}"),
            file => format!("line {line} of {file}"),
        }
    }
}

struct Branch {
    is_active: bool,
    was_taken: bool,
}

#[derive(Default)]
struct Preprocessor<'a> {
    includes: Option<&'a Includes>,
    macros: Macros,
    out: Preprocessed,
    included_files: usize,
    included_bytes: u64,
    depth: usize,
}

/// Without `includes`, no file is read.
pub fn preprocess(text: &str, includes: Option<&Includes>) -> Result<Preprocessed, String> {
    let mut preprocessor = Preprocessor {
        includes,
        ..Preprocessor::default()
    };
    let folder = includes.map_or(Path::new(""), |it| &it.own_folder);
    preprocessor.file(text, "", folder)?;
    Ok(preprocessor.out)
}

impl Preprocessor<'_> {
    fn note(&mut self, note: String) {
        if self.out.notes.len() < MOST_NOTES && !self.out.notes.contains(&note) {
            self.out.notes.push(note);
        }
    }

    fn file(&mut self, text: &str, name: &str, folder: &Path) -> Result<(), String> {
        let text = without_comments(text);
        let mut branches = Vec::<Branch>::new();
        let mut pending = String::new();
        let mut first_line = 1;
        let mut lines = (1..).zip(text.lines()).peekable();
        while let Some((number, line)) = lines.next() {
            let is_active = branches.last().is_none_or(|branch| branch.is_active);
            let Some((directive, rest)) = directive(line) else {
                if pending.is_empty() {
                    first_line = number;
                }
                if is_active {
                    pending.extend([line, "\n"]);
                }
                continue;
            };
            self.emit(&std::mem::take(&mut pending), name, first_line)?;
            let mut rest = rest.trim().to_owned();
            while rest.ends_with('\\') {
                rest.pop();
                rest.extend(lines.next().map(|(_, line)| line.trim_end()));
            }
            let next_line = lines.peek().map_or("", |(_, line)| line);
            match directive {
                "define" if is_active => self.macros.define(rest.trim()),
                "undef" if is_active => self.macros.undefine(&rest),
                "include" if is_active => self.include(&rest, folder)?,
                "if" | "ifdef" | "ifndef" => {
                    let is_guard = name.ends_with(".h") || next_line.contains(&rest);
                    let holds = is_active && self.holds(directive, &rest, is_guard)?;
                    branches.push(Branch {
                        is_active: holds,
                        was_taken: holds || !is_active,
                    });
                }
                "elif" | "else" => {
                    if let Some(branch) = branches.last_mut() {
                        branch.is_active = !branch.was_taken
                            && (directive == "else" || self.holds("if", &rest, false)?);
                        branch.was_taken |= branch.is_active;
                    }
                }
                "endif" => drop(branches.pop()),
                _ => {}
            }
        }
        self.emit(&pending, name, first_line)
    }

    fn emit(&mut self, code: &str, file: &str, first_line: usize) -> Result<(), String> {
        if code.trim().is_empty() {
            return Ok(());
        }
        self.out.stretches.push(Stretch {
            offset: self.out.code.len(),
            file: file.into(),
            first_line,
        });
        self.macros.expand(code, &mut self.out.code)
    }

    fn include(&mut self, operand: &str, folder: &Path) -> Result<(), String> {
        let Some(includes) = self.includes else {
            return Ok(());
        };
        let name = operand.split(['"', '<', '>']).nth(1).unwrap_or(operand);
        let folders = includes.folders.iter().map(PathBuf::as_path);
        let mut candidates = [folder].into_iter().chain(folders).map(|it| it.join(name));
        let Some(path) = candidates.find(|path| path.is_file()) else {
            // A missing header shows as a figure without a value, if it matters at all.
            if !name.ends_with(".h") {
                let name: String = name.chars().take(100).collect();
                self.note(format!(
                    "the include file {name} was not found, and is left out; name its folder with -I"
                ));
            }
            return Ok(());
        };
        let bytes = input::read(&path, INCLUDE_LIMIT).map_err(|failure| failure.message)?;
        self.included_files += 1;
        self.included_bytes += bytes.len() as u64;
        if self.depth >= DEEPEST_INCLUDE {
            return Err(format!(
                "its includes are nested over {DEEPEST_INCLUDE} deep; does {name} include itself?"
            ));
        }
        if self.included_files > MOST_INCLUDES || self.included_bytes > INCLUDE_LIMIT.bytes {
            let mib = INCLUDE_LIMIT.bytes >> 20;
            return Err(format!(
                "it includes over {MOST_INCLUDES} files or {mib} MiB"
            ));
        }
        self.depth += 1;
        self.file(
            &input::decode(&bytes),
            name,
            path.parent().unwrap_or(folder),
        )?;
        self.depth -= 1;
        Ok(())
    }

    /// A name that is not defined counts as 0, with a note unless the condition is an include guard.
    fn holds(&mut self, directive: &str, condition: &str, is_guard: bool) -> Result<bool, String> {
        let mut is_settled = true;
        let holds = if directive == "if" {
            let mut expanded = String::new();
            let plain = self.replace_defined(condition, &mut is_settled);
            self.macros.expand(&plain, &mut expanded)?;
            let value = evaluate_with(&expanded, &mut |_| {
                is_settled = false;
                Some(0)
            });
            is_settled &= value.is_some();
            value.is_some_and(|value| value != 0)
        } else {
            is_settled = self.macros.is_defined(condition);
            is_settled == (directive == "ifdef")
        };
        if !(is_settled || (is_guard && directive == "ifndef")) {
            let condition: String = condition.chars().take(60).collect();
            self.note(format!(
                "`#{directive} {condition}` is not settled in this file, and is taken as {holds}"
            ));
        }
        Ok(holds)
    }

    /// Puts 1 or 0 for each `defined NAME` and `defined(NAME)`.
    fn replace_defined(&self, condition: &str, is_settled: &mut bool) -> String {
        let mut pieces = condition.split("defined");
        let mut plain = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let start = piece.find(is_word_character).unwrap_or(piece.len());
            let (name, rest) = split_word(&piece[start..]);
            let is_defined = self.macros.is_defined(name);
            *is_settled &= is_defined;
            plain.extend([&piece[..start], if is_defined { "1" } else { "0" }, rest]);
        }
        plain
    }
}

/// `#address-cells` and its kin are properties, not directives. dtc's `/include/` counts as one.
fn directive(line: &str) -> Option<(&str, &str)> {
    const KNOWN: [&str; 12] = [
        "define", "undef", "include", "if", "ifdef", "ifndef", "elif", "else", "endif", "pragma",
        "error", "warning",
    ];
    let line = line.trim_start();
    if let Some(rest) = line.strip_prefix("/include/") {
        return Some(("include", rest));
    }
    let rest = line.strip_prefix('#')?.trim_start();
    let end = rest.find(|c: char| !c.is_ascii_alphabetic() && c != '-');
    let (name, rest) = rest.split_at(end.unwrap_or(rest.len()));
    let is_line_marker = name.is_empty() && rest.starts_with(|c: char| c.is_ascii_digit());
    (KNOWN.contains(&name) || is_line_marker).then_some((name, rest))
}
