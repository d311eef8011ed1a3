//! Writes the findings as a profile, and makes it pass lint where the figures allow.

use crate::findings::{Findings, Question};
use panelctl_core::problem::Problem;
use panelctl_core::text::{Text, join, toml_string};
use panelctl_formats::input::Document;
use panelctl_profile::{FORMAT, Profile};

/// What the reader does not look for.
pub const NOT_READ: &str =
    "no limit on the LED current or the temperature, and none that only a note or a diagram gives";

/// A mode can do without these rows. The last go first.
const DISPENSABLE: [&str; 13] = [
    "hfront",
    "hsync",
    "hback",
    "vfront",
    "vsync",
    "vback",
    "refresh_hz",
    "hblank",
    "vblank",
    "frame_ms",
    "line_us",
    "line_khz",
    "size_mm",
];

pub struct Names {
    pub id: String,
    pub maker: String,
    pub model: String,
    pub source: String,
}

#[derive(Debug)]
pub struct Draft {
    pub id: String,
    pub toml: String,
    pub assumed: Vec<String>,
    /// Never empty, so that no draft can power a panel.
    pub questions: Vec<Question>,
    /// The keys that are written only as comments.
    pub left_out: Vec<String>,
    /// Why lint refuses it.
    pub problem: Option<String>,
}

impl Draft {
    pub(crate) fn new(names: Names, mut findings: Findings) -> Self {
        let problem = settle(&names, &mut findings);
        if findings.questions.is_empty() {
            let question =
                "Is this your panel's datasheet, and does its diagram show this sequence?";
            findings.ask(&["source"], None, question);
        }
        let left_out = findings.entries.iter().filter(|it| it.is_left_out);
        Self {
            toml: text(&names, &findings),
            id: names.id,
            assumed: assumed(&findings),
            left_out: left_out.map(|it| it.key.clone()).collect(),
            questions: findings.questions,
            problem: problem.map(|it| it.message),
        }
    }

    pub fn unconfirmed(&self) -> Vec<&str> {
        let mut keys = Vec::new();
        for key in self.questions.iter().flat_map(|it| &it.keys) {
            if !keys.contains(&&**key) {
                keys.push(&**key);
            }
        }
        keys
    }
}

fn first_problem(names: &Names, findings: &Findings) -> Option<Problem> {
    match Profile::lint(&Document::new("the draft", text(names, findings))) {
        Ok((_, problems)) => problems.into_iter().next(),
        Err(failure) => {
            let message = failure.message.lines().next().unwrap_or_default();
            Some(Problem::new("timing", message, ""))
        }
    }
}

/// Turns rows that lint refuses into comments. Gives the problem that remains, if any.
fn settle(names: &Names, findings: &mut Findings) -> Option<Problem> {
    let is_of_timing = |problem: &Problem| problem.key.starts_with("timing");
    loop {
        let problem = first_problem(names, findings)?;
        let is_cure = |key: &String| {
            let mut without = findings.clone();
            without.leave_out(key);
            findings.has(key) && !first_problem(names, &without).is_some_and(|it| is_of_timing(&it))
        };
        let culprit = if is_of_timing(&problem) {
            DISPENSABLE
                .iter()
                .rev()
                .map(|it| format!("timing.{it}"))
                .find(is_cure)
        } else {
            Some(problem.key.clone()).filter(|key| findings.has(key))
        };
        let Some(key) = culprit else {
            let mut asked = findings.questions.iter().flat_map(|it| &it.keys);
            let is_asked = asked.any(|key| problem.key.starts_with(key));
            if !is_asked {
                findings.ask(
                    &[&problem.key],
                    None,
                    format!("Lint says: {}.", problem.message.trim_end_matches('.')),
                );
            }
            return Some(problem);
        };
        findings.leave_out(&key);
        let question = format!(
            "What should this row be? It is a comment in the draft, since {}.",
            problem.message
        );
        findings.ask_where_cited(&key, question);
    }
}

fn assumed(findings: &Findings) -> Vec<String> {
    let bits = (!findings.has("link.bits")).then_some("8 bits a colour");
    bits.into_iter()
        .chain([NOT_READ])
        .map(str::to_owned)
        .collect()
}

fn text(names: &Names, findings: &Findings) -> String {
    let mut text = format!(
        "format = {FORMAT}\nid = {}\nmaker = {}\nmodel = {}\nsource = {}\n",
        toml_string(&names.id),
        toml_string(&names.maker),
        toml_string(&names.model),
        toml_string(&names.source),
    );
    let lines = assumed(findings)
        .into_iter()
        .map(|it| format!("    {},\n", toml_string(&it)));
    text += &format!("assumed = [\n{}]\n\n", join(lines, ""));
    text += "# This is a draft, and powers no panel. Answer each question from the datasheet, then remove the list.\n";
    text += "unconfirmed = [\n";
    let mut listed = Vec::new();
    let questions = &findings.questions;
    for (at, Question { keys, .. }) in questions.iter().enumerate() {
        // Questions on the same keys stand together, above them.
        if questions[..at].iter().any(|it| it.keys == *keys) {
            continue;
        }
        for question in questions.iter().filter(|it| it.keys == *keys) {
            let place = question
                .place
                .as_ref()
                .map_or(String::new(), |it| format!("{it}: "));
            text += &format!("    # {place}{}\n", Text::new(&question.text));
        }
        let (again, new): (Vec<_>, Vec<_>) = keys.iter().partition(|key| listed.contains(key));
        if !again.is_empty() {
            text += &format!("    # (also {})\n", join(again, ", "));
        }
        for line in new.chunks(5) {
            text += &format!(
                "    {},\n",
                join(line.iter().map(|key| toml_string(key)), ", ")
            );
        }
        listed.extend(new);
    }
    text += "]\n";

    for table in ["link", "timing", "sequence", "supply", "backlight"] {
        let entries = findings.entries.iter();
        let entries =
            entries.filter_map(|it| Some((it.key.strip_prefix(table)?.strip_prefix('.')?, it)));
        let lines = entries.map(|(name, entry)| {
            let mark = if entry.is_left_out { "# " } else { "" };
            (
                format!("{mark}{name} = {}", entry.value),
                Text::new(&entry.citation),
            )
        });
        let lines: Vec<(String, Text)> = lines.collect();
        let width = lines.iter().map(|it| it.0.len()).max().unwrap_or(0);
        if !lines.is_empty() || ["timing", "sequence"].contains(&table) {
            text += &format!("\n[{table}]\n");
        }
        for (line, citation) in lines {
            text += &format!("{line:width$}  # {citation}\n");
        }
    }
    text
}
