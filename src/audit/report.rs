//! Sums up the verdicts on an observation, with a cure for each that is no pass.

use super::cause::Cause;
use super::cure::{self, Advice};
use super::observation::{Observation, Origin};
use super::pwm::{PwmFinding, PwmRecord};
use super::trace::{name_holders, record, wiring};
use panelctl_core::sequence::record::{RecordedInterval, Trace, Transition, Verdict};
use panelctl_core::sequence::{Enforcer, Graph, Rule};
use panelctl_core::text::{Text, decimal, join};
use panelctl_daemon::config::PanelConfig;
use panelctl_profile::Profile;
use panelctl_profile::pwm::{duty_cure, frequency_cure};
use serde::{Serialize, Serializer, ser::SerializeSeq};
use std::{borrow::Cow, time::Duration};

/// For a profile with no timing: 60 Hz.
const DEFAULT_FRAME: Duration = Duration::from_micros(16_667);
/// How long a long event takes to print at 115,200 baud.
const PRINT_DELAY_MS: f64 = 9.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Kept,
    Broken,
    /// None is broken for certain, and one may be.
    Unknown,
    /// No interval both began and ended while the panel was watched.
    NothingJudged,
}

/// An interval that was not always kept.
#[derive(Debug, Serialize)]
pub struct Finding {
    /// Its worst occurrence.
    #[serde(flatten)]
    pub interval: RecordedInterval,
    /// How often it had that verdict, and how often it was judged.
    pub times: usize,
    pub of: usize,
    /// When the first few of those ended.
    #[serde(skip)]
    pub at_ms: Vec<f64>,
    #[serde(flatten)]
    pub advice: Advice,
}

/// In JSON they are one list.
#[derive(Debug, Default)]
pub struct Findings {
    pub intervals: Vec<Finding>,
    pub pwm: Vec<PwmFinding>,
}

impl Findings {
    /// The names of those that have this verdict.
    pub fn names(&self, verdict: Verdict) -> Vec<Text> {
        let intervals = self.intervals.iter().map(|it| &it.interval);
        let intervals = intervals.filter(|it| it.verdict == Some(verdict));
        let pwm = self.pwm.iter().filter(|it| it.verdict == verdict);
        let names = intervals.map(|it| it.name.clone());
        names.chain(pwm.map(|it| Text::new(it.name))).collect()
    }
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let mut list = to.serialize_seq(None)?;
        for finding in &self.intervals {
            list.serialize_element(finding)?;
        }
        for finding in &self.pwm {
            list.serialize_element(finding)?;
        }
        list.end()
    }
}

#[derive(Debug, Serialize)]
pub struct Watched {
    pub signal: Text,
    pub source: Text,
}

/// The JSON of `panelctl audit`.
#[derive(Debug, Serialize)]
pub struct Report {
    pub ok: bool,
    pub verdict: Outcome,
    #[serde(flatten)]
    pub trace: Trace,
    #[serde(rename = "source")]
    pub origin: Origin,
    pub watched: Vec<Watched>,
    /// Signals of the datasheet that could not be watched.
    pub unwatched: Vec<Text>,
    pub pwm: PwmRecord,
    pub findings: Findings,
    /// The intervals that were kept each time, and the PWM's windows that were.
    pub kept: Vec<Text>,
    /// The intervals between watched signals that did not occur.
    pub not_seen: Vec<Text>,
    /// The intervals of an unwatched signal, or inside the panel or its power circuit.
    pub not_observable: Vec<Text>,
    pub notes: Vec<Text>,
    #[serde(skip)]
    pub judged_intervals: usize,
    /// The exit status of the command that was watched.
    pub command_status: Option<i32>,
}

impl Report {
    /// The configuration gives the rails' real ramps.
    pub fn new(
        panel: Text,
        profile: &Profile,
        config: Option<&PanelConfig>,
        observation: &Observation,
    ) -> Self {
        let typical = profile
            .has_timing()
            .then(|| profile.limits().typical_mode())
            .flatten();
        let frame = typical.map_or(DEFAULT_FRAME, |mode| mode.frame_time());
        let graph = Graph::new(&profile.sequence, &wiring(observation, config), frame);
        let mut trace = record(panel, &graph, frame, profile, observation);
        name_holders(&mut trace, &graph, observation);

        let watched = observation.signals.iter().map(|seen| Watched {
            signal: Text::new(seen.signal.name()),
            source: seen.source.clone(),
        });
        let unwatched = graph
            .signals()
            .filter(|(_, connection)| !connection.is_seen);
        let mut report = Self {
            ok: true,
            verdict: Outcome::Kept,
            trace,
            watched: watched.collect(),
            unwatched: unwatched
                .map(|(signal, _)| Text::new(signal.name()))
                .collect(),
            pwm: observation.pwm,
            findings: Findings::default(),
            judged_intervals: 0,
            origin: observation.origin,
            kept: Vec::new(),
            not_seen: Vec::new(),
            not_observable: Vec::new(),
            notes: observation.notes.clone(),
            command_status: None,
        };
        for rule in graph.rules() {
            report.sum_up(rule, |row, transitions| {
                let cause = Cause::of(row, rule, transitions, observation);
                cure::advice(row, rule, &cause, &graph, frame, observation)
            });
        }
        report.judged_intervals = report.findings.intervals.len() + report.kept.len();
        if report.origin == Origin::Log {
            report.note_narrow_margins();
        }
        report.judge_pwm(profile, config, frame);
        let has = |verdict| !report.findings.names(verdict).is_empty();
        report.verdict = if has(Verdict::Broken) {
            Outcome::Broken
        } else if has(Verdict::Unknown) || observation.is_incomplete {
            Outcome::Unknown
        } else if report.judged_intervals == 0 {
            Outcome::NothingJudged
        } else {
            Outcome::Kept
        };
        report.ok = !matches!(report.verdict, Outcome::Broken | Outcome::Unknown);
        report
    }

    /// Printing delays an edge but keeps the order, so a minimum of 0 is safe.
    fn note_narrow_margins(&mut self) {
        let margin = |row: &RecordedInterval| {
            let measured = row.measured.as_ref()?;
            let to_min = row.min_ms.map(|min| measured.least_ms - min);
            let to_max = row.max_ms.map(|max| max - measured.most_ms);
            to_min.into_iter().chain(to_max).reduce(f64::min)
        };
        let mut narrow = Vec::new();
        for name in &self.kept {
            let rows = self.trace.transitions.iter().flat_map(|it| &it.intervals);
            let own = rows.filter(|row| row.name == *name && row.verdict.is_some());
            if let Some(least) = own.filter_map(margin).reduce(f64::min)
                && least < PRINT_DELAY_MS
            {
                narrow.push(format!("{name} by {} ms", decimal(least, 3)));
            }
        }
        if !narrow.is_empty() {
            let note = format!(
                "kept only narrowly: {}; printing on a serial console delays an edge by up to {PRINT_DELAY_MS} ms, so confirm with `panelctl audit --cycle` or a capture",
                join(narrow, ", ")
            );
            self.notes.push(note.into());
        }
    }

    fn judge_pwm(&mut self, profile: &Profile, config: Option<&PanelConfig>, frame: Duration) {
        const IN_DOUBT: &str =
            "the samples cannot tell on which side of its limit it lies; capture at a higher rate";
        let panel = &profile.backlight;
        let board = config.map(|it| it.backlight.frequency_hz);
        let cure_hz =
            |_: f64| frequency_cure(panel, board.unwrap_or_default(), 1.0 / frame.as_secs_f64());
        let cure_duty = |percent: f64| duty_cure(panel, percent);
        let quantities: [(_, _, _, _, &dyn Fn(f64) -> String); 2] = [
            ("pwm_hz", "Hz", panel.pwm_hz, self.pwm.hz, &cure_hz),
            (
                "duty_percent",
                "%",
                panel.duty_percent,
                self.pwm.duty_percent,
                &cure_duty,
            ),
        ];
        for (name, unit, window, seen, cure) in quantities {
            if window.min.or(window.max).is_none() {
                continue;
            }
            match seen.map(|it| it.outside(window)) {
                None => self.not_observable.push(Text::new(name)),
                Some(None) => self.kept.push(Text::new(name)),
                Some(Some((verdict, measured))) => self.findings.pwm.push(PwmFinding {
                    name,
                    verdict,
                    unit,
                    window,
                    measured,
                    cure: match verdict {
                        Verdict::Broken => cure(measured.most).into(),
                        _ => Text::new(IN_DOUBT),
                    },
                }),
            }
        }
    }

    /// The trace to draw. A file may not show who made an edge, so none is called an application's.
    pub fn drawn_trace(&self) -> Cow<'_, Trace> {
        if !self.origin.is_file() {
            return Cow::Borrowed(&self.trace);
        }
        let mut trace = self.trace.clone();
        for transition in &mut trace.transitions {
            let rows = &mut transition.intervals;
            let is_anyones = |row: &RecordedInterval| {
                matches!(row.enforcer, Enforcer::Application | Enforcer::Unknown)
            };
            rows.retain(|row| row.verdict.is_some() || !is_anyones(row));
            for row in rows.iter_mut().filter(|row| is_anyones(row)) {
                row.enforcer = Enforcer::Board;
            }
        }
        Cow::Owned(trace)
    }

    /// `advice` gets a row, and the transitions up to its own.
    fn sum_up(&mut self, rule: &Rule, advice: impl Fn(&RecordedInterval, &[Transition]) -> Advice) {
        let transitions = &self.trace.transitions;
        let mut judged = Vec::new();
        for (at, transition) in transitions.iter().enumerate() {
            let rows = transition.intervals.iter();
            let own = rows.filter(|row| row.name == *rule.name() && row.verdict.is_some());
            judged.extend(own.map(|row| (row, &transitions[..=at])));
        }
        let has_broken = judged.iter().any(|(row, _)| row.is_broken());
        let verdict = if has_broken {
            Verdict::Broken
        } else {
            Verdict::Unknown
        };
        let failed: Vec<_> = judged
            .iter()
            .filter(|(row, _)| row.verdict == Some(verdict))
            .collect();
        let margin = |row: &RecordedInterval| {
            row.measured
                .as_ref()
                .and_then(|it| it.margin_ms)
                .unwrap_or(0.0)
        };
        match failed
            .iter()
            .min_by(|a, b| margin(a.0).total_cmp(&margin(b.0)))
        {
            Some((worst, transitions)) => self.findings.intervals.push(Finding {
                interval: RecordedInterval::clone(worst),
                times: failed.len(),
                of: judged.len(),
                at_ms: failed
                    .iter()
                    .take(4)
                    .filter_map(|(row, transitions)| time_ms(row, transitions))
                    .collect(),
                advice: advice(worst, transitions),
            }),
            None if !judged.is_empty() => self.kept.push(rule.name().clone()),
            None if rule.is_judged => self.not_seen.push(rule.name().clone()),
            None => self.not_observable.push(rule.name().clone()),
        }
    }
}

fn time_ms(row: &RecordedInterval, transitions: &[Transition]) -> Option<f64> {
    if let Some(measured) = &row.measured {
        return Some(measured.end.latest_ms);
    }
    // An end with no start is judged only once it has been undone, in a later transition.
    let mut edges = transitions.iter().flat_map(|it| &it.edges);
    let end = edges.rfind(|it| it.edge.to_string() == row.to.to_string());
    Some(end.or(transitions.last()?.edges.first())?.latest_ms)
}
