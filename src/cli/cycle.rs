//! `panelctl cycle`

use super::Options;
use super::client::Client;
use super::interrupt::{Interrupt, parse_time};
use super::output::{self, BAD, GOOD, HEADING, Verdict};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::sequence::record::Trace;
use panelctl_core::text::{Text, decimal};
use panelctl_protocol::method::{Method, Panels};
use panelctl_protocol::status::State;
use serde::Serialize;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub struct Args {
    /// How many times to power down and up
    #[arg(long, short = 'n', default_value = "30000", value_parser = clap::value_parser!(u64).range(1..))]
    count: u64,
    /// How long to stay lit: 10, 0.5s or 500ms
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = parse_time)]
    on: Duration,
    /// How long to stay off; the datasheet's off-time holds in any case
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = parse_time)]
    off: Duration,
}

#[derive(Serialize)]
struct Least {
    name: Text,
    least_margin_ms: f64,
    broken: u64,
}

#[derive(Default, Serialize)]
struct Tally {
    ok: bool,
    cycles: u64,
    interrupted: bool,
    violations: u64,
    intervals: Vec<Least>,
    /// Why the test could not go on.
    stopped_by: Option<String>,
    #[serde(skip)]
    last_transition: u64,
}

impl Tally {
    fn add(&mut self, trace: Trace) {
        let newest = trace
            .transitions
            .last()
            .map_or(0, |transition| transition.number);
        let counted = std::mem::replace(&mut self.last_transition, newest);
        for transition in trace
            .transitions
            .iter()
            .filter(|transition| transition.number > counted)
        {
            for interval in &transition.intervals {
                if let Some(margin_ms) = interval.measured.as_ref().and_then(|it| it.margin_ms) {
                    self.add_margin(&interval.name, margin_ms);
                }
            }
            self.violations += u64::from(!transition.is_clean());
        }
    }

    fn add_margin(&mut self, name: &Text, margin_ms: f64) {
        let broken = u64::from(margin_ms < 0.0);
        match self.intervals.iter_mut().find(|it| it.name == *name) {
            Some(least) => {
                least.least_margin_ms = least.least_margin_ms.min(margin_ms);
                least.broken += broken;
            }
            None => self.intervals.push(Least {
                name: name.clone(),
                least_margin_ms: margin_ms,
                broken,
            }),
        }
    }

    /// Takes the panel to `state`, which is on or off, and counts the transitions on the way.
    fn switch(&mut self, client: &mut Client, state: State) -> Result<()> {
        let method = match state {
            State::Off => Method::Off,
            _ => Method::On,
        };
        let reply = client.call::<Panels>(&method);
        self.add(client.call(&Method::GetTrace)?);
        match reply?.panels.iter().find(|status| status.state != state) {
            Some(status) => Err(Failure::refused(
                status
                    .reason
                    .as_deref()
                    .unwrap_or("something else is switching the panel"),
            )),
            None => Ok(()),
        }
    }

    fn text(&self) -> String {
        let mut rows = vec![
            ["interval", "least margin, ms", "broken"]
                .map(|it| format!("{HEADING}{it}{HEADING:#}"))
                .to_vec(),
        ];
        rows.extend(self.intervals.iter().map(|it| {
            vec![
                it.name.to_string(),
                decimal(it.least_margin_ms, 2),
                it.broken.to_string(),
            ]
        }));
        let style = if self.ok { GOOD } else { BAD };
        let early = if self.interrupted {
            ", interrupted"
        } else {
            ""
        };
        format!(
            "{}{} cycles{early}: {style}{} violations{style:#}",
            output::table(&rows),
            self.cycles,
            self.violations
        )
    }
}

fn progress(tally: &Tally, count: u64, elapsed: Duration) -> String {
    let line = format!(
        "{}/{count} cycles, {} violations",
        tally.cycles, tally.violations
    );
    if tally.cycles == 0 {
        return line;
    }
    let share_left = (count - tally.cycles) as f64 / tally.cycles as f64;
    let minutes = (elapsed.as_secs_f64() * share_left / 60.0).ceil() as u64;
    format!("{line}, {} h {} min left", minutes / 60, minutes % 60)
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let interrupt = Interrupt::hold()?;
    let mut client = Client::connect(options)?;
    let found = client.only_panel_awake()?;
    if found.shared && found.program.is_none() {
        return Err(Failure::refused(
            "another program holds the screen, so the supply cannot be cycled",
        )
        .hint("stop it first, or start it with `panelctl run`"));
    }
    let before: Trace = client.call(&Method::GetTrace)?;
    let mut tally = Tally {
        last_transition: before.transitions.last().map_or(0, |it| it.number),
        ..Tally::default()
    };
    let started = Instant::now();
    let mut cycles = || {
        while tally.cycles < args.count {
            for (state, time) in [(State::Off, args.off), (State::On, args.on)] {
                tally.switch(&mut client, state)?;
                tally.cycles += u64::from(state == State::On);
                output::progress(&progress(&tally, args.count, started.elapsed()));
                if interrupt.comes_within(time) {
                    tally.interrupted = true;
                    return Ok(());
                }
            }
        }
        Ok(())
    };
    let outcome: Result<()> = cycles();
    // The panel is left as it was found.
    let state = match found.state {
        State::Off => State::Off,
        _ => State::On,
    };
    let outcome = outcome.and_then(|()| tally.switch(&mut client, state));
    output::progress("");
    tally.stopped_by = outcome
        .as_ref()
        .err()
        .map(|failure| failure.message.clone());
    tally.ok = tally.violations == 0 && outcome.is_ok();
    tally
        .intervals
        .sort_by_key(|least| (least.name.len(), least.name.clone()));
    options.report(&tally, tally.text())?;
    match outcome {
        Err(failure) if tally.violations > 0 => Err(Failure {
            kind: panelctl_core::failure::Kind::Refused,
            ..failure
        }),
        outcome => outcome.map(|()| tally.ok.into()),
    }
}

#[cfg(test)]
#[test]
fn the_time_left_follows_from_the_cycles_so_far() {
    let line = |cycles| {
        progress(
            &Tally {
                cycles,
                ..Tally::default()
            },
            1000,
            Duration::from_secs(500),
        )
    };
    assert_eq!(line(0), "0/1000 cycles, 0 violations");
    assert_eq!(line(100), "100/1000 cycles, 0 violations, 1 h 15 min left");
}
