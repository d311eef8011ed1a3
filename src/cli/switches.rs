//! The commands that are one call and a line of status: power, `hdr`, `vrr`, `zones` and `line`.

use super::client::Client;
use super::output::{self, Verdict};
use super::{Options, status};
use panelctl_core::failure::Result;
use panelctl_core::ratings::Hdr;
use panelctl_core::text::{Text, join, parse_decimal, printable};
use panelctl_protocol::method::{Method, Panels};
use panelctl_protocol::status::State;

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
    let text = join(reply.panels.iter().map(status::headline), "\n");
    options.report(reply, text)?;
    Ok(Verdict::Yes)
}

pub fn switch(method: Method, options: &Options) -> Result<Verdict> {
    report(&Client::connect(options)?.call(&method)?, options)
}

pub fn wake(options: &Options) -> Result<Verdict> {
    let reply: Panels = Client::connect(options)?.call(&Method::Wake)?;
    let mut panels = reply.panels.iter();
    if panels.any(|it| it.state == State::Off && it.reason.is_none()) {
        output::note("a touch does not undo `panelctl off`; `panelctl on` does");
    }
    report(&reply, options)
}

pub fn hdr(args: HdrArgs, options: &Options) -> Result<Verdict> {
    let mode = match &*args.mode.to_ascii_lowercase() {
        "normal" => Hdr::Normal,
        "peak" => Hdr::Peak,
        _ => Hdr::Off,
    };
    switch(Method::SetHdr { mode }, options)
}

pub fn vrr(args: VrrArgs, options: &Options) -> Result<Verdict> {
    let enabled = args.state.eq_ignore_ascii_case("on");
    let reply: Panels = Client::connect(options)?.call(&Method::SetVrr { enabled })?;
    report(&reply, options)?;
    if !options.json {
        for range in reply.panels.iter().flat_map(|status| &status.vrr) {
            output::print(output::wrap(&printable(&range.note), "  ", "  "))?;
        }
    }
    Ok(Verdict::Yes)
}

pub fn zones(args: ZoneArgs, options: &Options) -> Result<Verdict> {
    let percent = args.percent;
    switch(Method::SetZones { percent }, options)
}

pub fn line(args: LineArgs, options: &Options) -> Result<Verdict> {
    let name = Text::from(args.name);
    let high = args.level.eq_ignore_ascii_case("high");
    switch(Method::SetLine { name, high }, options)
}
