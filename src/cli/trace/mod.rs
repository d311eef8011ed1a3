//! `panelctl trace`, and the views that `demo` shares with it.

mod diagram;
mod svg;
mod terminal;
mod vcd;

pub use diagram::{Row, ms, window};

use super::Options;
use super::client::Client;
use super::output::{self, Verdict};
use clap::ValueEnum;
use panelctl_core::failure::Result;
use panelctl_core::sequence::record::Trace;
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
        output::file_of(self.output.as_deref()).is_some()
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
