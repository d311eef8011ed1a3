//! `panelctl measure`

use super::Options;
use super::check::inside_or_outside;
use super::client::Client;
use super::output::{Sheet, Verdict};
use panelctl_core::failure::Result;
use panelctl_core::text::{decimal, printable};
use panelctl_protocol::method::{Measured, Method};

#[derive(clap::Args)]
pub struct Args {
    /// How many ms to count frames for; longer is finer
    #[arg(long, value_name = "MS", default_value = "1000", value_parser = clap::value_parser!(u32).range(100..=10_000))]
    duration: u32,
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let duration_ms = Some(args.duration.into());
    let Measured { measurement: it } =
        Client::connect(options)?.call(&Method::Measure { duration_ms })?;
    let verdict = inside_or_outside(it.ok);
    let mut sheet = Sheet::new(format!("{verdict} the windows, over {} frames", it.frames));
    let mhz = |khz: u32| decimal(f64::from(khz) / 1000.0, 2);
    sheet.rows(
        "expected",
        [format!(
            "{} Hz, {} MHz",
            it.expected_hz,
            mhz(it.expected_clock_khz)
        )],
    );
    sheet.rows(
        "measured",
        [format!(
            "{} Hz ± {}, {} MHz",
            it.measured_hz,
            decimal(it.error_hz, 2),
            mhz(it.measured_clock_khz)
        )],
    );
    sheet.rows(
        "broken",
        it.violations
            .iter()
            .map(|violation| printable(&violation.message)),
    );
    sheet.rows(
        "VRR",
        it.variable_refresh
            .then_some("frames may be stretched, so only a rate that is too high counts"),
    );
    options.report(&it, sheet)?;
    Ok(it.ok.into())
}
