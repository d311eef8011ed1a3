//! `panelctl check`

use super::Options;
use super::output::{self, BAD, GOOD, Verdict};
use super::timing_source::{TimingSource, Timings};
use crate::failure::Result;
use crate::text::Text;
use crate::timing::{Mode, Violation, Windows};
use serde::Serialize;
use serde_json::json;

#[derive(clap::Args)]
pub struct Args {
    /// A profile's id or file
    profile: String,
    #[command(flatten)]
    source: TimingSource,
}

#[derive(Serialize)]
struct Judged {
    mode: Mode,
    ok: bool,
    violations: Vec<Violation>,
    /// The device-tree node.
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<Text>,
}

fn modes(timings: Timings, windows: &Windows) -> Vec<(Mode, Option<Text>)> {
    match timings {
        Timings::Modeline(mode) => vec![(mode, None)],
        Timings::Edid(edid) => {
            let is_own_size = |mode: &Mode| {
                (mode.h.active, mode.v.active) == (windows.h.active, windows.v.active)
            };
            let own: Vec<Mode> = edid.modes().filter(is_own_size).collect();
            // With none of the panel's size, the preferred one shows what is wrong.
            let judged = if own.is_empty() {
                edid.modes().take(1).collect()
            } else {
                own
            };
            judged.into_iter().map(|mode| (mode, None)).collect()
        }
        Timings::DeviceTree(nodes) => {
            let polarities = [windows.h.sync_positive, windows.v.sync_positive];
            nodes
                .into_iter()
                .map(|node| (node.typical_mode(polarities), Some(node.path)))
                .collect()
        }
    }
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let profile = options.library()?.find(&args.profile)?;
    let limits = super::board::limits(&profile, options)?;
    let judge = |(mode, node)| {
        let violations = limits.violations(&mode);
        Judged {
            mode,
            ok: violations.is_empty(),
            violations,
            node,
        }
    };
    let modes: Vec<Judged> = modes(args.source.read()?, &profile.windows)
        .into_iter()
        .map(judge)
        .collect();
    let ok = !modes.is_empty() && modes.iter().all(|judged| judged.ok);
    if modes.is_empty() {
        output::note("the EDID has no detailed timing to judge");
    }
    if options.json {
        output::print_json(&json!({ "profile": profile.id, "ok": ok, "modes": modes }))?;
        return Ok(ok.into());
    }
    for Judged {
        mode,
        ok,
        violations,
        node,
    } in &modes
    {
        let (style, word) = if *ok {
            (GOOD, "inside")
        } else {
            (BAD, "outside")
        };
        let mut text = node
            .as_ref()
            .map(|node| format!("{node}\n"))
            .unwrap_or_default();
        text += &format!(
            "{}: {style}{word}{style:#} {}\n",
            mode.summary(),
            profile.title()
        );
        text.extend(
            violations
                .iter()
                .map(|violation| format!("  {violation}\n")),
        );
        output::print(text)?;
        profile
            .advice(mode)
            .filter(|_| *ok)
            .into_iter()
            .for_each(output::note);
    }
    if !ok {
        output::note(format!(
            "`panelctl solve {}` finds a mode that fits",
            args.profile
        ));
    }
    Ok(ok.into())
}
