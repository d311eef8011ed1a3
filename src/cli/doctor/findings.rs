//! What the doctor has found, each with its cure.

use crate::cli::output::{self, BAD, CAUTION, GOOD, HEADING};
use panelctl_core::failure::Failure;
use panelctl_core::text::printable;
use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Ok,
    Warning,
    Problem,
}

#[derive(Serialize)]
struct Finding {
    severity: Severity,
    message: String,
    fix: Option<String>,
}

#[derive(Default, Serialize)]
pub struct Findings(Vec<Finding>);

impl Findings {
    pub fn add(&mut self, severity: Severity, failure: impl Into<Failure>) {
        let Failure { message, hint, .. } = failure.into();
        if !self.0.iter().any(|known| known.message == message) {
            self.0.push(Finding {
                severity,
                message: printable(&message),
                fix: hint.as_deref().map(printable),
            });
        }
    }

    /// The value, or else `None` and a finding.
    pub fn check<T>(
        &mut self,
        severity: Severity,
        outcome: Result<T, impl Into<Failure>>,
    ) -> Option<T> {
        outcome.map_err(|error| self.add(severity, error)).ok()
    }

    pub fn has_problem(&self) -> bool {
        self.0.iter().any(|it| it.severity == Severity::Problem)
    }

    pub fn problem(&mut self, message: impl ToString, fix: impl ToString) {
        let failure = Failure::refused(message.to_string()).hint(fix.to_string());
        self.add(Severity::Problem, failure);
    }

    pub fn warning(&mut self, message: impl ToString, fix: impl ToString) {
        let failure = Failure::refused(message.to_string()).hint(fix.to_string());
        self.add(Severity::Warning, failure);
    }

    pub fn good(&mut self, message: impl ToString) {
        self.add(Severity::Ok, Failure::refused(message.to_string()));
    }

    pub fn text(&self) -> String {
        const INDENT: &str = "           ";
        let entry = |finding: &Finding| {
            let (style, word) = match finding.severity {
                Severity::Ok => (GOOD, "ok"),
                Severity::Warning => (CAUTION, "warning"),
                Severity::Problem => (BAD, "problem"),
            };
            // The lines after the first are an excerpt of a file, and keep their shape.
            let mut lines = finding.message.lines();
            let mut text = output::wrap(
                lines.next().unwrap_or_default(),
                &format!("  {style}{word:<9}{style:#}"),
                INDENT,
            );
            text.extend(lines.map(|line| format!("{INDENT}{line}\n")));
            if let Some(fix) = &finding.fix {
                text += &output::wrap(&format!("try: {fix}"), INDENT, INDENT);
            }
            text
        };
        format!(
            "{HEADING}Findings{HEADING:#}\n{}",
            self.0.iter().map(entry).collect::<String>()
        )
    }
}
