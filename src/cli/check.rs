//! `panelctl check`

use super::Options;
use super::output::{self, BAD, GOOD, Verdict};
use crate::failure::Result;
use crate::timing::{Mode, Violation, modeline};
use serde::Serialize;
use serde_json::json;

#[derive(clap::Args)]
pub struct Args {
    /// A profile's id or file
    profile: String,
    /// An X11 modeline
    #[arg(long, value_name = "TEXT")]
    modeline: String,
}

#[derive(Serialize)]
struct Judged {
    mode: Mode,
    ok: bool,
    violations: Vec<Violation>,
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let profile = options.library()?.find(&args.profile)?;
    let limits = profile.limits();
    let judge = |mode: Mode| {
        let violations = limits.violations(&mode);
        Judged { mode, ok: violations.is_empty(), violations }
    };
    let modes = [judge(modeline::parse(&args.modeline)?)];
    let ok = modes.iter().all(|judged| judged.ok);
    if options.json {
        output::print_json(&json!({ "profile": profile.id, "ok": ok, "modes": modes }))?;
        return Ok(ok.into());
    }
    for Judged { mode, ok, violations } in &modes {
        let (style, word) = if *ok { (GOOD, "inside") } else { (BAD, "outside") };
        let mut text = format!("{}: {style}{word}{style:#} {}\n", mode.summary(), profile.title());
        text.extend(violations.iter().map(|violation| format!("  {violation}\n")));
        output::print(text)?;
        profile.advice(mode).filter(|_| *ok).into_iter().for_each(output::note);
    }
    if !ok {
        output::note(format!("`panelctl solve {}` finds a mode that fits", args.profile));
    }
    Ok(ok.into())
}
