//! An audit as text: what was watched, the transitions, and the verdict with its cures.

use crate::audit::{Finding, Outcome, Report};
use crate::cli::output::{self, BAD, CAUTION, GOOD, HEADING, Sheet};
use crate::cli::trace::{self, Format, ms, window};
use panelctl_core::text::{Text, join};
use panelctl_profile::Profile;

pub fn whole(report: &Report, profile: &Profile) -> String {
    let mut sheet = Sheet::new(format!(
        "{HEADING}{} against {}{HEADING:#}",
        report.trace.panel,
        profile.title()
    ));
    for watched in &report.watched {
        sheet.rows(&watched.signal, [&watched.source]);
    }
    sheet.list("not watched", &report.unwatched);
    sheet.rows("note", &report.notes);
    let parts = [
        sheet.to_string(),
        trace::render(&report.trace, Format::Text),
        verdict(report),
    ];
    join(parts.iter().filter(|part| !part.is_empty()), "\n")
}

/// The overall verdict comes last, so that it is still on the screen after a long report.
pub fn verdict(report: &Report) -> String {
    let mut text = String::new();
    for finding in &report.findings {
        text += &describe(finding);
    }
    if !text.is_empty() {
        text.push('\n');
    }
    let (broken, unknown): (Vec<_>, Vec<_>) = report
        .findings
        .iter()
        .partition(|it| it.interval.is_broken());
    let names = |findings: &[&Finding]| -> Vec<Text> {
        findings.iter().map(|it| it.interval.name.clone()).collect()
    };
    for (label, names) in [
        ("broken", &names(&broken)),
        ("unknown", &names(&unknown)),
        ("kept", &report.kept),
        ("did not occur", &report.not_seen),
        ("not observable", &report.not_observable),
    ] {
        if !names.is_empty() {
            text += &output::wrap(&join(names, ", "), &format!("{label:<16}"), &" ".repeat(16));
        }
    }
    let judged = report.findings.len() + report.kept.len();
    text + &match report.verdict {
        Outcome::Broken => format!(
            "{BAD}Outside the datasheet:{BAD:#} {} of {judged} intervals broken.\n",
            broken.len()
        ),
        Outcome::Unknown => format!(
            "{CAUTION}No pass:{CAUTION:#} nothing is broken for certain, but not all could be decided.\n"
        ),
        Outcome::Kept => {
            let rest = match &report.unwatched[..] {
                [] => String::new(),
                names => format!(" Not watched: {}.", join(names, ", ")),
            };
            format!(
                "{GOOD}Inside the datasheet:{GOOD:#} {judged} of {judged} intervals kept.{rest}\n"
            )
        }
        Outcome::NothingJudged => format!(
            "{CAUTION}Nothing was judged:{CAUTION:#} the panel was not seen to go on or off.\n"
        ),
    }
}

fn describe(finding: &Finding) -> String {
    let interval = &finding.interval;
    let (style, verdict, label) = if interval.is_broken() {
        (BAD, "broken", "cure")
    } else {
        (CAUTION, "unknown", "why")
    };
    let mut what = match &interval.measured {
        None => format!("{} came with no {} before it", interval.to, interval.from),
        Some(measured) => {
            let start = &measured.start.edge;
            let end = &measured.end.edge;
            let allowed = format!("allowed: {}", window(interval));
            let unit = if interval.min_ms.or(interval.max_ms).is_some() {
                " ms"
            } else {
                ""
            };
            if interval.unfinished {
                format!(
                    "no {end} in the {} ms after {start}; {allowed}{unit}",
                    ms(measured.least_ms)
                )
            } else if measured.most_ms < 0.0 {
                format!(
                    "{end} came {} ms before {start}; {allowed}{unit} after",
                    range(-measured.most_ms, -measured.least_ms)
                )
            } else {
                format!(
                    "{start} to {end} took {} ms; {allowed}{unit}",
                    range(measured.least_ms, measured.most_ms)
                )
            }
        }
    };
    if finding.of > 1 {
        what += &format!(" ({} of {} times)", finding.times, finding.of);
    }
    let heading = format!("{style}{} {verdict}:{style:#} ", interval.name);
    let mut text = output::wrap(&what, &heading, "    ");
    text += &output::wrap(&finding.advice.cure, &format!("  {label}: "), "    ");
    if let Some(command) = &finding.advice.command {
        // It is not wrapped, so that it can be copied.
        text += &format!("    after each boot: {command}\n");
    }
    text
}

fn range(least_ms: f64, most_ms: f64) -> String {
    if ms(least_ms) == ms(most_ms) {
        ms(least_ms)
    } else {
        format!("{} to {}", ms(least_ms), ms(most_ms))
    }
}
