//! The commands that are one call and a line of status: power, `hdr`, `vrr`, `zones` and `line`.

use super::client::{Client, Panels};
use super::output::{self, Verdict};
use super::{Options, status};
use panelctl_core::failure::Result;
use panelctl_core::text::{join, parse_decimal};
use serde_json::{Value, json};

#[derive(clap::Args)]
pub struct HdrArgs {
    #[arg(ignore_case = true, value_parser = ["off", "normal", "peak"])]
    mode: String,
}

#[derive(clap::Args)]
pub struct VrrArgs {
    #[arg(ignore_case = true, value_parser = ["on", "off"])]
    state: String,
}

#[derive(clap::Args)]
pub struct ZoneArgs {
    /// Each zone's share of the light, row by row; none makes them even
    #[arg(value_parser = percent)]
    percent: Vec<f64>,
}

#[derive(clap::Args)]
pub struct LineArgs {
    /// As the profile names it, such as 3D_EN
    name: String,
    #[arg(ignore_case = true, value_parser = ["high", "low"])]
    level: String,
}

fn percent(typed: &str) -> Result<f64, String> {
    Some(parse_decimal(typed.trim_end_matches('%'), "the share")?)
        .filter(|it| *it <= 100.0)
        .ok_or("a share is 0 to 100".into())
}

pub fn report(reply: &Panels, options: &Options) -> Result<Verdict> {
    match options.json {
        true => output::print_json(reply),
        false => output::print(join(reply.panels.iter().map(status::headline), "\n")),
    }?;
    Ok(Verdict::Yes)
}

fn switch(method: &str, parameters: Value, options: &Options) -> Result<Verdict> {
    report(
        &Client::connect(options)?.call(method, parameters)?,
        options,
    )
}

pub fn power(method: &str, options: &Options) -> Result<Verdict> {
    switch(method, json!({}), options)
}

pub fn hdr(args: HdrArgs, options: &Options) -> Result<Verdict> {
    switch(
        "SetHdr",
        json!({ "mode": args.mode.to_ascii_lowercase() }),
        options,
    )
}

pub fn vrr(args: VrrArgs, options: &Options) -> Result<Verdict> {
    let reply: Panels = Client::connect(options)?.call(
        "SetVrr",
        json!({ "enabled": args.state.eq_ignore_ascii_case("on") }),
    )?;
    report(&reply, options)?;
    for range in reply
        .panels
        .iter()
        .filter_map(|status| status.vrr.as_ref())
        .filter(|_| !options.json)
    {
        output::print(output::wrap(
            &panelctl_core::text::printable(&range.note),
            "  ",
            "  ",
        ))?;
    }
    Ok(Verdict::Yes)
}

pub fn zones(args: ZoneArgs, options: &Options) -> Result<Verdict> {
    switch("SetZones", json!({ "percent": args.percent }), options)
}

pub fn line(args: LineArgs, options: &Options) -> Result<Verdict> {
    switch(
        "SetLine",
        json!({ "name": args.name, "high": args.level.eq_ignore_ascii_case("high") }),
        options,
    )
}
