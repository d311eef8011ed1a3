//! `panelctl export`

use super::Options;
use super::output::{self, Verdict};
use crate::failure::{Failure, Result};
use crate::profile::{self, export};
use crate::timing::{Rate, modeline};
use serde_json::json;
use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Binary, for drm.edid_firmware or an EEPROM
    Edid,
    /// Device-tree source
    Dts,
    /// For xorg.conf, weston.ini or sway
    Modeline,
}

#[derive(clap::Args)]
pub struct Args {
    /// A profile's id or file
    profile: String,
    #[arg(long, ignore_case = true)]
    format: Format,
    /// The refresh rate [default: the typical one]
    #[arg(long, value_name = "HZ")]
    refresh: Option<Rate>,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let profile = options.library()?.find(&args.profile)?;
    let limits = super::board::limits(&profile, options)?;
    let mode = profile::solve(&profile.title(), &limits, args.refresh, |rate| {
        format!("--refresh {rate}")
    })?;
    let bytes = match args.format {
        Format::Edid => export::edid::encode(&profile, &mode)?,
        Format::Dts => export::dts::encode(&profile, &mode).into_bytes(),
        Format::Modeline => (modeline::format(&mode) + "\n").into_bytes(),
    };
    let is_binary = args.format == Format::Edid;
    if args.output.is_some() || !options.json {
        if is_binary && args.output.is_none() && io::stdout().is_terminal() {
            return Err(
                Failure::bad_input("an EDID is binary, and the output is a terminal")
                    .hint("-o panel.bin"),
            );
        }
        output::deliver(&bytes, args.output.as_deref())?;
    }
    if options.json {
        let content: String = match is_binary {
            true => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
            false => String::from_utf8_lossy(&bytes).into(),
        };
        output::print_json(&json!({ "profile": profile.id, "mode": *mode, "content": content }))?;
    }
    if is_binary
        && !crate::formats::edid::Edid::parse(&bytes[..128])
            .is_ok_and(|base| base.modes().next().is_some())
    {
        output::warn(
            "no legal mode fits the base block, so only readers of DisplayID will find a timing",
        );
    }
    profile.advice(&mode).into_iter().for_each(output::note);
    Ok(Verdict::Yes)
}
