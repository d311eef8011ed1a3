//! `panelctl trace`, and the views that `demo` shares with it.

mod svg;
mod terminal;
mod vcd;

use super::Options;
use super::client::Client;
use super::output::{self, Verdict};
use clap::ValueEnum;
use panelctl_core::failure::Result;
use panelctl_core::sequence::record::{RecordedInterval, Trace, Transition};
use panelctl_core::sequence::{Edge, Enforcer, Signal};
use panelctl_core::text::decimal;
use panelctl_protocol::method::Method;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    /// A timing diagram
    Svg,
    /// For PulseView or GTKWave
    Vcd,
}

#[derive(clap::Args)]
pub struct View {
    /// [default: by the ending of the output file, or else text]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    view: View,
    /// Only the last few transitions [default: all 32 that paneld keeps; 4 as text]
    #[arg(long, value_name = "COUNT")]
    last: Option<usize>,
}

impl View {
    pub fn format(&self, options: &Options) -> Format {
        let by_ending = self
            .output
            .as_ref()
            .and_then(|file| Format::from_str(file.extension()?.to_str()?, true).ok());
        self.format
            .or(by_ending)
            .or(options.json.then_some(Format::Json))
            .unwrap_or(Format::Text)
    }

    pub fn overwrites(&self, input: &std::path::Path) -> bool {
        let real = |path: &std::path::Path| path.canonicalize().ok();
        self.output
            .as_deref()
            .and_then(real)
            .is_some_and(|it| Some(it) == real(input))
    }

    pub fn is_to_file(&self) -> bool {
        self.output
            .as_ref()
            .is_some_and(|file| file.as_os_str() != "-")
    }

    /// With the view in a file, `--json` still reports on standard output.
    pub fn report_beside_file(
        &self,
        report: &impl serde::Serialize,
        options: &Options,
    ) -> Result<()> {
        if self.is_to_file() && options.json {
            output::print_json(report)?;
        }
        Ok(())
    }

    pub fn deliver(&self, text: &str) -> Result<()> {
        match &self.output {
            Some(file) => output::deliver(
                anstream::adapter::strip_str(text).to_string().as_bytes(),
                Some(file),
            ),
            None => output::print(text).map(drop),
        }
    }
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let mut trace: Trace = Client::connect(options)?.call(&Method::GetTrace)?;
    let format = args.view.format(options);
    let last = args.last.unwrap_or(if format == Format::Text {
        4
    } else {
        usize::MAX
    });
    trace
        .transitions
        .drain(..trace.transitions.len().saturating_sub(last));
    if trace.transitions.is_empty() {
        output::note("the panel has made no transition since paneld started");
    }
    args.view.deliver(&render(&trace, format))?;
    args.view.report_beside_file(&trace, options)?;
    Ok(Verdict::Yes)
}

pub fn render(trace: &Trace, format: Format) -> String {
    match format {
        Format::Text => terminal::render(trace),
        Format::Json => output::json_line(trace),
        Format::Svg => svg::render(trace),
        Format::Vcd => vcd::render(trace),
    }
}

/// One row of a timing diagram.
struct Row {
    signal: Signal,
    /// Its level at the left end.
    before: bool,
}

impl Row {
    /// The signals that were seen in these transitions.
    fn all_in(transitions: &[Transition]) -> Vec<Self> {
        let mut rows: Vec<Self> = Vec::new();
        for transition in transitions {
            let mut next = 0;
            for (signal, before) in transition.levels_before() {
                let found = rows.iter().position(|row| row.signal == signal);
                if found.is_none() {
                    rows.insert(next, Self { signal, before });
                }
                next = found.unwrap_or(next) + 1;
            }
        }
        rows
    }

    /// The level that `edge` gives this signal, if it concerns it.
    fn level_after(&self, edge: &Edge) -> Option<bool> {
        let drops_hpd = self.signal == Signal::Hpd && *edge == Signal::Supply.fall();
        (edge.signal == self.signal || drops_hpd).then_some(edge.is_rising)
    }
}

/// A time in ms with as many decimals as matter.
pub fn ms(value: f64) -> String {
    decimal(value, if value.abs() < 1.0 { 2 } else { 1 })
}

pub fn window(interval: &RecordedInterval) -> String {
    match (interval.min_ms, interval.max_ms) {
        (Some(min), Some(max)) => format!("{} to {}", ms(min), ms(max)),
        (Some(min), None) => format!("≥ {}", ms(min)),
        (None, Some(max)) => format!("≤ {}", ms(max)),
        (None, None) => "in order".into(),
    }
}

/// The figure that the margin comes from: the longest if the maximum is the nearer limit, else the shortest.
fn measured_ms(interval: &RecordedInterval) -> Option<f64> {
    let it = interval.measured.as_ref()?;
    let is_nearer = |max: f64| {
        interval
            .min_ms
            .is_none_or(|min| max - it.most_ms < it.least_ms - min)
    };
    Some(if interval.max_ms.is_some_and(is_nearer) {
        it.most_ms
    } else {
        it.least_ms
    })
}

fn enforcer(interval: &RecordedInterval) -> &'static str {
    match interval.enforcer {
        Enforcer::Enforced => "enforced",
        Enforcer::Kernel => "left to kernel",
        Enforcer::NotObservable => "not observable",
        Enforcer::Board => "the board's",
        Enforcer::Application => "application's",
        Enforcer::Nobody => "NOT HELD",
        Enforcer::Unknown => "unknown",
    }
}

/// Where an interval comes from, unless that is the transition's own datasheet.
fn other_source<'a>(interval: &'a RecordedInterval, transition: &Transition) -> Option<&'a str> {
    let (source, own) = (
        &*interval.source,
        transition.profile.as_deref().unwrap_or_default(),
    );
    let is_own = own == source || own.split('+').any(|id| id == source);
    (!source.is_empty() && !is_own).then_some(source)
}

fn title(transition: &Transition) -> String {
    let details = transition
        .profile
        .iter()
        .map(ToString::to_string)
        .chain(transition.mode.map(|mode| mode.to_string()));
    panelctl_core::text::join(details, ", ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::fixtures::lit_panel;

    #[test]
    fn a_name_stays_text_in_every_view() {
        let daemon = lit_panel(r#"name = "<script>&\u001b[2J $end""#);
        let view = |format| {
            anstream::adapter::strip_str(&render(&daemon.panel().trace(), format)).to_string()
        };
        assert!(view(Format::Text).contains("<script>&\u{fffd}[2J"));
        assert!(
            view(Format::Svg).contains("&lt;script&gt;&amp;")
                && !view(Format::Svg).contains("<script")
        );
        assert!(
            view(Format::Vcd).contains("$scope module _script____2J__end $end"),
            "{}",
            view(Format::Vcd)
        );
    }
}
