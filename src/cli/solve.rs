//! `panelctl solve`

use super::Options;
use super::output::{self, Verdict};
use panelctl_core::failure::Result;
use panelctl_core::timing::{Rate, modeline};
use panelctl_profile as profile;
use serde_json::json;

#[derive(clap::Args)]
pub struct Args {
    /// A profile's id, file or device-tree compatible
    profile: String,
    /// The refresh rate [default: the typical one]
    #[arg(long, value_name = "HZ")]
    refresh: Option<Rate>,
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let profile = options.profile(&args.profile)?;
    let limits = super::board::read(&profile, options)?.limits;
    let suggest = |rate| format!("panelctl solve {} --refresh {rate}", args.profile);
    let mode = match profile::solve(&profile.title(), &limits, args.refresh, suggest) {
        Ok(mode) => *mode,
        Err(refusal) => {
            if options.json {
                let nearest =
                    limits.rates_around(args.refresh.unwrap_or_else(|| limits.typical_rate()));
                output::print_json(
                    &json!({ "profile": profile.id, "mode": null, "nearest_hz": nearest }),
                )?;
            }
            return Err(refusal);
        }
    };
    let advice = profile.advice(&mode);
    if options.json {
        output::print_json(&json!({ "profile": profile.id, "mode": mode, "advice": advice }))?;
    } else {
        output::print(format!(
            "{}: {}\n{}",
            profile.title(),
            mode.summary(),
            modeline::format(&mode)
        ))?;
        if let Some(asked) = args.refresh.filter(|asked| asked.distance(mode.rate()) > 1) {
            output::note(format!(
                "no mode has exactly {asked} Hz; this one has {} Hz",
                mode.rate()
            ));
        }
        advice.into_iter().for_each(output::note);
    }
    Ok(Verdict::Yes)
}
