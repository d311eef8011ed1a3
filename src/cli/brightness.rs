//! `panelctl brightness`

use super::client::Client;
use super::output::{self, Verdict};
use super::{Options, status};
use panelctl_core::failure::Result;
use panelctl_core::policy::dimming::Request;
use panelctl_core::text::join;
use panelctl_protocol::method::{Method, Panels, is_auto};
use panelctl_protocol::status::Status;
use serde_json::json;

#[derive(clap::Args)]
pub struct Args {
    /// 40%, +10%, 10%-, 150nits or 12steps; `auto` for the light sensor's own curve; leave it out to read
    #[arg(allow_hyphen_values = true, value_parser = level)]
    level: Option<String>,
    /// Take this many ms over it
    #[arg(long, value_name = "MS", requires = "level", value_parser = clap::value_parser!(u32).range(..=60_000))]
    fade: Option<u32>,
}

fn level(typed: &str) -> Result<String, String> {
    if !is_auto(typed) {
        typed.parse::<Request>()?;
    }
    Ok(typed.into())
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let mut client = Client::connect(options)?;
    let Panels { panels, .. }: Panels = match args.level {
        Some(level) => client.call(&Method::SetBrightness {
            level,
            fade_ms: args.fade.map(u64::from),
        })?,
        None => client.call(&Method::GetStatus)?,
    };
    if options.json {
        let mut json = json!({ "panels": panels });
        if panels.len() == 1 {
            json["brightness_percent"] = json["panels"][0]["brightness_percent"].clone();
        }
        output::print_json(&json)?;
    } else if let [only] = &panels[..] {
        output::print(status::brightness(only))?;
    } else {
        let line = |it: &Status| format!("{}: {}", it.name, status::brightness(it));
        output::print(join(panels.iter().map(line), "\n"))?;
    }
    Ok(Verdict::Yes)
}
