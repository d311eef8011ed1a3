//! Runs an observation through the monitor, and sums up its verdicts.

use super::Observation;
use super::cure::{self, Advice};
use super::pwm::{PwmFinding, PwmRecord};
use panelctl_core::moment::Moment;
use panelctl_core::sequence::record::{RecordedInterval, Trace, Verdict};
use panelctl_core::sequence::{
    Connection, Context, Enforcer, Graph, Monitor, Owner, Recorder, Rule, Signal, Wiring,
};
use panelctl_core::text::Text;
use panelctl_daemon::config::PanelConfig;
use panelctl_profile::Profile;
use panelctl_profile::pwm::{duty_cure, frequency_cure};
use serde::{Serialize, Serializer, ser::SerializeSeq};
use std::time::Duration;

/// For a profile with no timing: 60 Hz.
const DEFAULT_FRAME: Duration = Duration::from_micros(16_667);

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
        let mut trace = record(panel, graph.clone(), frame, profile, observation);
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
            kept: Vec::new(),
            not_seen: Vec::new(),
            not_observable: Vec::new(),
            notes: observation.notes.clone(),
            command_status: None,
        };
        for rule in graph.rules() {
            report.sum_up(rule, |row| {
                cure::advice(row, rule, &graph, frame, observation)
            });
        }
        report.judged_intervals = report.findings.intervals.len() + report.kept.len();
        report.judge_pwm(profile, config, frame);
        let has = |verdict| !report.findings.names(verdict).is_empty();
        report.verdict = if has(Verdict::Broken) {
            Outcome::Broken
        } else if has(Verdict::Unknown) || observation.has_missed_video {
            Outcome::Unknown
        } else if report.judged_intervals == 0 {
            Outcome::NothingJudged
        } else {
            Outcome::Kept
        };
        report.ok = !matches!(report.verdict, Outcome::Broken | Outcome::Unknown);
        report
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

    fn sum_up(&mut self, rule: &Rule, advice: impl Fn(&RecordedInterval) -> Advice) {
        let rows = self.trace.transitions.iter().flat_map(|it| &it.intervals);
        let judged: Vec<_> = rows
            .filter(|row| row.name == *rule.name() && row.verdict.is_some())
            .collect();
        let has_broken = judged.iter().any(|row| row.is_broken());
        let verdict = if has_broken {
            Verdict::Broken
        } else {
            Verdict::Unknown
        };
        let failed: Vec<_> = judged
            .iter()
            .filter(|row| row.verdict == Some(verdict))
            .collect();
        let margin = |row: &RecordedInterval| {
            row.measured
                .as_ref()
                .and_then(|it| it.margin_ms)
                .unwrap_or(0.0)
        };
        match failed.iter().min_by(|a, b| margin(a).total_cmp(&margin(b))) {
            Some(worst) => self.findings.intervals.push(Finding {
                interval: RecordedInterval::clone(worst),
                times: failed.len(),
                of: judged.len(),
                advice: advice(worst),
            }),
            None if !judged.is_empty() => self.kept.push(rule.name().clone()),
            None if rule.is_judged => self.not_seen.push(rule.name().clone()),
            None => self.not_observable.push(rule.name().clone()),
        }
    }
}

/// No signal is paneld's here, so none is planned for or moved to another's edge.
fn wiring(observation: &Observation, config: Option<&PanelConfig>) -> Wiring {
    let mut wiring = Wiring::new(Connection::unseen(Owner::Kernel));
    let supplies = config.map(PanelConfig::supplies).unwrap_or_default();
    for seen in &observation.signals {
        let owner = if seen.signal == Signal::Hpd {
            Owner::Panel
        } else {
            Owner::Kernel
        };
        let mut connection = Connection::seen(owner);
        if let Some((_, _, supply)) = supplies
            .iter()
            .find(|(_, signal, _)| *signal == seen.signal)
        {
            connection.rise_ms = supply.rise_ms;
            connection.fall_ms = supply.fall_ms;
        }
        wiring = wiring.with(seen.signal.clone(), connection);
    }
    wiring
}

fn record(
    panel: Text,
    graph: Graph,
    frame: Duration,
    profile: &Profile,
    observation: &Observation,
) -> Trace {
    let mut monitor = Monitor::new(graph, frame);
    for seen in observation.signals.iter().filter(|seen| seen.starts_on) {
        monitor.assume(&seen.signal.rise(), Moment::BOOT);
    }
    monitor.start_audit();
    // Edges of one sample go in the datasheet's order. Their spans overlap, so the monitor does not trust that.
    let place = |signal: &Signal| {
        monitor
            .graph()
            .signals()
            .position(|(it, _)| it == signal)
            .unwrap_or(0) as isize
    };
    let mut edges = observation.edges.clone();
    edges.sort_by_cached_key(|(edge, span)| {
        let rank = if edge.is_rising {
            place(&edge.signal)
        } else {
            -1 - place(&edge.signal)
        };
        (span.after, span.before, rank)
    });
    let mut recorder = Recorder::new(usize::MAX);
    let context = Context {
        profile: Some(&profile.id),
        ..Context::default()
    };
    for (edge, span) in edges {
        recorder.observe(&mut monitor, &edge, span, context);
    }
    recorder.finish(&mut monitor, observation.end);
    Trace {
        panel,
        transitions: recorder.transitions().cloned().collect(),
    }
}

fn name_holders(trace: &mut Trace, graph: &Graph, observation: &Observation) {
    for row in trace
        .transitions
        .iter_mut()
        .flat_map(|it| &mut it.intervals)
    {
        let Some(rule) = graph.rules().iter().find(|rule| *rule.name() == row.name) else {
            continue;
        };
        if !rule.is_judged {
            row.enforcer = Enforcer::NotObservable;
        } else if !cure::is_kernels(rule, observation) {
            row.enforcer = Enforcer::Application;
        }
    }
}
