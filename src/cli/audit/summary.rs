//! An audit as text: what was watched, the transitions, and the verdict with its cures.

use crate::audit::{Extremes, Finding, Origin, Outcome, PwmFinding, Report};
use crate::cli::output::{self, BAD, CAUTION, GOOD, HEADING, Sheet};
use crate::cli::trace::{self, Format, ms, window};
use panelctl_core::sequence::record::Verdict;
use panelctl_core::text::{decimal, join};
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
    if let (Some(hz), Some(duty)) = (report.pwm.hz, report.pwm.duty_percent) {
        let [hz, duty] = [hz, duty].map(Extremes::whole);
        sheet.rows("dimming", [format!("{hz} Hz, at a duty of {duty} %")]);
    }
    sheet.list("not watched", &report.unwatched);
    sheet.rows("note", &report.notes);
    let parts = [
        sheet.to_string(),
        trace::render(&report.drawn_trace(), Format::Text),
        verdict(report),
    ];
    join(parts.iter().filter(|part| !part.is_empty()), "\n")
}

/// The overall verdict comes last, so that it is still on the screen after a long report.
pub fn verdict(report: &Report) -> String {
    let mut text = String::new();
    for finding in &report.findings.intervals {
        text += &describe(finding, report.origin);
    }
    text.extend(report.findings.pwm.iter().map(describe_pwm));
    if !text.is_empty() {
        text.push('\n');
    }
    for (label, names) in [
        ("broken", &report.findings.names(Verdict::Broken)),
        ("unknown", &report.findings.names(Verdict::Unknown)),
        ("kept", &report.kept),
        ("did not occur", &report.not_seen),
        ("not observable", &report.not_observable),
    ] {
        if !names.is_empty() {
            text += &output::wrap(&join(names, ", "), &format!("{label:<16}"), &" ".repeat(16));
        }
    }
    let judged = report.judged_intervals;
    text + &match report.verdict {
        Outcome::Broken => {
            let intervals = report.findings.intervals.iter();
            let broken = intervals.filter(|it| it.interval.is_broken()).count();
            let has_wrong_pwm = report
                .findings
                .pwm
                .iter()
                .any(|it| it.verdict == Verdict::Broken);
            let pwm = if has_wrong_pwm {
                "the backlight's PWM, and "
            } else {
                ""
            };
            format!(
                "{BAD}Outside the datasheet:{BAD:#} {pwm}{broken} of {judged} intervals broken.\n"
            )
        }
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

/// What was seen, and under it the cure or why it is unknown.
fn paragraph(name: &str, is_broken: bool, what: &str, cure: &str) -> String {
    let (style, verdict, label) = if is_broken {
        (BAD, "broken", "cure")
    } else {
        (CAUTION, "unknown", "why")
    };
    output::wrap(what, &format!("{style}{name} {verdict}:{style:#} "), "    ")
        + &output::wrap(cure, &format!("  {label}: "), "    ")
}

fn describe_pwm(finding: &PwmFinding) -> String {
    let PwmFinding {
        measured,
        unit,
        window,
        ..
    } = finding;
    let what = format!("the PWM ran at {measured} {unit}; allowed: {window} {unit}");
    paragraph(
        finding.name,
        finding.verdict == Verdict::Broken,
        &what,
        &finding.cure,
    )
}

fn describe(finding: &Finding, origin: Origin) -> String {
    let interval = &finding.interval;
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
            } else if measured.least_ms < 0.0 {
                format!(
                    "{start} to {end} took {} ms, so {end} may have come first; {allowed}{unit}",
                    range(measured.least_ms, measured.most_ms)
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
    if origin.is_file() {
        let times = finding.at_ms.iter().map(|ms| decimal(ms / 1000.0, 3));
        let more = if finding.times > finding.at_ms.len() {
            " and later"
        } else {
            ""
        };
        what += &format!("; in the file at {} s{more}", join(times, ", "));
    }
    let mut text = paragraph(
        &interval.name,
        interval.is_broken(),
        &what,
        &finding.advice.cure,
    );
    if let Some(cure) = &finding.advice.kernel_cure {
        text += &output::wrap(cure, "  or, with a kernel panel driver: ", "    ");
    }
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
