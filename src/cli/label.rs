//! `panelctl label`

use super::Options;
use super::output::{self, HEADING, Sheet, Verdict};
use panelctl_core::failure::Result;
use panelctl_core::text::join;
use panelctl_profile::label::Label;
use serde_json::json;
use std::time::SystemTime;

#[derive(clap::Args)]
pub struct Args {
    /// The serial id, such as CM-S0J30-1-6-C-TN-2-NP-A-38F-0042
    #[arg(required = true)]
    barcode: Vec<String>,
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let label = Label::parse(&args.barcode.concat())?;
    let library = options.library()?;
    let profiles: Vec<_> = library
        .profiles()
        .filter(|profile| label.fits(profile))
        .collect();
    let model = profiles.first().map(|profile| &profile.model);
    let dates = label
        .years(this_year())
        .into_iter()
        .map(|year| format!("{year}-{:02}-{:02}", label.month, label.day));
    let dates: Vec<String> = dates.collect();
    let ids: Vec<_> = profiles.iter().map(|profile| &profile.id).collect();
    let mut report = json!(label);
    report["model"] = json!(model);
    report["dates"] = json!(dates);
    report["profiles"] = json!(ids);

    let model = model.map_or("an unknown model", |model| model);
    let mut sheet = Sheet::new(format!(
        "{HEADING}Innolux {model}{HEADING:#} ({})",
        label.model_code
    ));
    let grade = if label.zero_bright_dots {
        ", zero bright dots"
    } else {
        ""
    };
    sheet.rows("revision", [format!("{}{grade}", label.revision)]);
    sheet.rows("made", [join(&dates, " or ")]);
    sheet.rows(
        "drivers",
        [format!(
            "source {}, gate {}",
            label.source_driver, label.gate_driver
        )],
    );
    sheet.rows(
        "cell",
        [format!("{}, line {}", label.cell_factory, label.cell_line)],
    );
    sheet.rows(
        "module",
        [format!(
            "{}, line {}",
            label.module_factory, label.module_line
        )],
    );
    sheet.rows("serial", [&label.serial]);
    sheet.rows(
        "profiles",
        profiles
            .iter()
            .map(|profile| match &profile.identity.revision {
                Some(revision) => format!("{} (product version {revision})", profile.id),
                None => profile.id.to_string(),
            }),
    );
    options.report(&report, sheet)?;
    match profiles.len() {
        0 => output::note(format!(
            "no profile has `label = \"{}\"` under [identity]",
            label.model_code
        )),
        1 => {}
        _ => output::note(
            "the barcode does not say which datasheet applies; compare the `Rev.` printed on the label",
        ),
    }
    Ok((!profiles.is_empty()).into())
}

/// A board with no clock starts in 1970, so this is never before the year of this code.
fn this_year() -> u32 {
    const SECONDS_A_YEAR: u64 = 31_556_952;
    let seconds = SystemTime::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_secs();
    (1970 + seconds / SECONDS_A_YEAR).clamp(2026, 2200) as u32
}
