//! Drafts `[sequence]`. An interval's events come from its description, or else from its number.

mod inequalities;
mod label;
mod stated;
mod tables;
mod transposed;
mod words;

pub use tables::{Interval, find};

use crate::findings::{Findings, fields};
use crate::source::Source;
use crate::vocabulary::{Dimension, Numbering, Phrase, UsualInterval, WORDS};
use panelctl_core::figure::Figure;
use panelctl_core::link::LinkKind;
use panelctl_core::text::join;
use words::Described;

/// Without these a panel can be harmed, or flash.
const NEEDED: [(&str, &str); 5] = [
    ("video-on", "supply to video"),
    ("light-on", "video to light"),
    ("video-off", "light off to video off"),
    ("supply-off", "video off to supply off"),
    ("supply-on", "the off-time"),
];

/// Whether such an interval usually has such figures.
fn fits(usual: &UsualInterval, interval: &Interval) -> bool {
    let ms = interval.ms();
    let [least, greatest] = usual.min_ms;
    interval.row.dimension() == Some(Dimension::Frames)
        || ms.is_empty()
        || ((least..=greatest).contains(&ms.min.unwrap_or(0.0))
            && usual.has_max.is_none_or(|it| it == ms.max.is_some()))
}

fn names_other_signal(interval: &Interval) -> bool {
    let mut descriptions = interval.descriptions.iter();
    descriptions.any(|it| WORDS.sequence.other_signals.are_in(&Phrase::new(it)))
}

fn by_words(interval: &Interval) -> Option<Described> {
    if names_other_signal(interval) {
        return None;
    }
    let found = interval
        .descriptions
        .iter()
        .filter_map(|it| words::interval(it));
    let mut described = found.min_by_key(|it| !it.is_sure)?;
    described.is_sure &= fits(described.usual, interval);
    Some(described)
}

/// What the numbering makes of each interval. A long table may have one row that does not fit, but
/// none of the long waits, by which the numberings differ.
fn by_number(
    numbering: &Numbering,
    intervals: &[Interval],
) -> Option<Vec<Option<&'static UsualInterval>>> {
    let mut misfits = 0;
    let meaning = |interval: &Interval| {
        let mut labels = numbering
            .labels
            .split(", ")
            .filter_map(|it| it.split_once(' '));
        let (_, name) = labels.find(|it| Some(it.0) == interval.label.as_deref())?;
        let usual = &WORDS.sequence.intervals[name];
        let agrees =
            by_words(interval).is_none_or(|it| it.usual == usual) && !names_other_signal(interval);
        let is_right = agrees && fits(usual, interval);
        if !is_right {
            misfits += if usual.has_max == Some(false) && !numbering.is_edp {
                2
            } else {
                1
            };
        }
        is_right.then_some(usual)
    };
    let meanings: Vec<_> = intervals.iter().map(meaning).collect();
    let count = meanings.iter().flatten().count();
    (misfits == 0 || (misfits == 1 && count >= 5)).then_some(meanings)
}

fn value(interval: &Interval, [from, to]: [&str; 2]) -> String {
    let limits = match interval.row.dimension() {
        Some(Dimension::Frames) => fields(
            &Figure {
                typ: None,
                ..interval.row.figure
            },
            "_frames",
        ),
        _ => fields(&interval.ms(), "_ms"),
    };
    let events = [format!("from = \"{from}\""), format!("to = \"{to}\"")];
    format!("{{ {} }}", join(events.into_iter().chain(limits), ", "))
}

pub fn add(findings: &mut Findings, source: &Source, intervals: &[Interval], link: LinkKind) {
    let vocabulary = &WORDS.sequence;
    let may_be_edp = matches!(link, LinkKind::Edp | LinkKind::Other);
    let numberings = vocabulary
        .numberings
        .iter()
        .filter(|it| may_be_edp || !it.is_edp);
    let numbered = numberings.filter_map(|it| by_number(it, intervals));
    let numbered = numbered
        .rev()
        .max_by_key(|it| it.iter().flatten().count())
        .unwrap_or_default();

    let mut placed: Vec<&UsualInterval> = Vec::new();
    for (at, interval) in intervals.iter().enumerate() {
        let key = format!("sequence.{}", interval.name);
        let place = Some(interval.row.place);
        let described = by_words(interval);
        let usual = described
            .as_ref()
            .map(|it| it.usual)
            .or(numbered.get(at).copied().flatten());
        let Some(usual) = usual.filter(|it| !placed.contains(it)) else {
            findings.set(&key, value(interval, ["?", "?"]), interval.row.citation());
            findings.leave_out(&key);
            let question = "Between which events does each lie? The draft has them as comments: fill in `from` and `to`, and remove the #.";
            findings.ask(&[key], place, question);
            continue;
        };
        placed.push(usual);
        let events = match &described {
            Some(described) => described.events.each_ref(),
            None => [&usual.from, &usual.to],
        };
        findings.set(
            &key,
            value(interval, events.map(String::as_str)),
            interval.row.citation(),
        );
        let why = match described {
            Some(described) if described.is_sure => None,
            Some(_) => Some("The words leave room for doubt"),
            None => Some("They are guessed from the numbers and figures"),
        };
        if let Some(why) = why {
            let question = format!("Are `from` and `to` as the diagram has them? {why}.");
            findings.ask(&[&key], place, question);
        }
        if let Some(doubt) = interval.row.doubt {
            findings.ask(&[key], place, format!("{doubt}. Is the draft right?"));
        }
    }

    ask_for_unread_rows(findings, source, intervals);
    ask_for_missing_intervals(findings, source, intervals, &placed);
    ask_about_other_signals(findings, source);
}

/// A line in or beside the table that has a label and a digit, and gave no interval.
fn ask_for_unread_rows(findings: &mut Findings, source: &Source, intervals: &[Interval]) {
    let lines = intervals
        .iter()
        .filter(|it| it.label.is_some())
        .map(|it| it.row.line);
    for at in lines.flat_map(|at| [at.wrapping_sub(1), at + 1]) {
        if let Some(line) = source.lines.get(at)
            && let Some((name, rest)) = line.text.trim().split_once(' ')
            && label::usual_form(name).is_some()
            && rest.contains(|c: char| c.is_ascii_digit())
            && !intervals
                .iter()
                .any(|it| it.name.eq_ignore_ascii_case(name))
        {
            let question = "This row could not be read. Type it in from the datasheet.";
            findings.ask(&[format!("sequence.{name}")], Some(line.place), question);
        }
    }
}

fn ask_for_missing_intervals(
    findings: &mut Findings,
    source: &Source,
    intervals: &[Interval],
    placed: &[&UsualInterval],
) {
    let vocabulary = &WORDS.sequence;
    let is_missing = |event: &str| {
        !placed
            .iter()
            .any(|it| it.to == event && !it.from.starts_with("pwm"))
    };
    let is_needed = |event: &str| event != "video-on" || is_missing("hpd-high");
    let missing = NEEDED
        .iter()
        .filter(|it| is_missing(it.0) && is_needed(it.0));
    let missing = join(missing.map(|it| it.1), ", ");
    if intervals.len() < 2 {
        findings.ask_for(
            &["sequence"],
            "The power sequence",
            source,
            &vocabulary.heading,
        );
    } else if !missing.is_empty() {
        let among = if placed.len() < intervals.len() {
            ", among those or in the diagram"
        } else {
            ""
        };
        let question = format!(
            "Does the datasheet limit these{among}: {missing}? The draft has no figure for them."
        );
        findings.ask(&["sequence"], Some(intervals[0].row.place), question);
    }
}

fn ask_about_other_signals(findings: &mut Findings, source: &Source) {
    let vocabulary = &WORDS.sequence;
    let mut names = Vec::new();
    let mut place = None;
    for line in source.lines_with(&vocabulary.other_signals) {
        // A pin's name is in capitals, unlike the verb "reset".
        let name = vocabulary
            .other_signals
            .find(&line.phrase)
            .map(|it| it.written.to_ascii_uppercase());
        if let Some(name) = name.filter(|it| line.text.contains(it) && !names.contains(it)) {
            names.push(name);
            place = place.or(Some(line.place));
        }
    }
    if !names.is_empty() {
        let question = format!(
            "Must the board switch {}? Then declare each under [signals], and give it its intervals.",
            join(names, ", ")
        );
        findings.ask(
            &["signals"],
            source.heading(&vocabulary.heading).or(place),
            question,
        );
    }
}
