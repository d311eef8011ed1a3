//! `panelctl check`

mod backlight;

use super::Options;
use super::output::{self, BAD, GOOD, Verdict};
use super::timing_source::TimingSource;
use panelctl_core::failure::Result;
use panelctl_core::text::Text;
use panelctl_core::timing::{Mode, Violation};
use panelctl_formats::detect::Content;
use panelctl_formats::panel::{Delays, Facts, Panel};
use panelctl_profile::import::profile_with_timing;
use panelctl_profile::{ClockEdge, Library, Polarity, Profile};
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
    /// The device-tree node, or the name of the mode in a listing.
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<Text>,
}

impl Judged {
    fn text(&self, profile: &Profile) -> String {
        let mut text = String::from_iter(self.node.iter().map(|node| format!("{node}\n")));
        let verdict = inside_or_outside(self.ok);
        text += &format!("{}: {verdict} {}\n", self.mode.summary(), profile.title());
        text.extend(self.violations.iter().map(|it| format!("  {it}\n")));
        text
    }
}

pub fn inside_or_outside(is_inside: bool) -> String {
    if is_inside {
        format!("{GOOD}inside{GOOD:#}")
    } else {
        format!("{BAD}outside{BAD:#}")
    }
}

/// A mode to judge, with the panel that the source describes around it.
type Candidate<'a> = (Mode, Option<&'a Panel>);

fn candidates<'a>(
    content: &'a Content,
    profile: &Profile,
    library: &Library,
) -> Result<Vec<Candidate<'a>>> {
    let windows = &profile.windows;
    let polarities = [windows.h.sync_positive, windows.v.sync_positive];
    let stated = |panel: &'a Panel| Some((panel.typical_mode(polarities)?, Some(panel)));
    let mut all: Vec<Candidate> = match content {
        Content::Edids(edids) => edids[0].modes().map(|mode| (mode, None)).collect(),
        Content::DeviceTree(panels) if panels[0].timing.is_some() => {
            return Ok(panels.iter().filter_map(stated).collect());
        }
        Content::DeviceTree(panels) => listed_modes(panels, library)?,
        Content::Listing(panels) => panels.iter().filter_map(stated).collect(),
    };
    let is_own_size = |(mode, _): &Candidate| {
        (mode.h.active, mode.v.active) == (windows.h.active, windows.v.active)
    };
    if all.iter().any(is_own_size) {
        all.retain(is_own_size);
    } else {
        // With none of the panel's size, the preferred one shows what is wrong.
        all.truncate(1);
    }
    Ok(all)
}

/// The modes that the library gives to the panels that a board only names.
fn listed_modes<'a>(panels: &'a [Panel], library: &Library) -> Result<Vec<Candidate<'a>>> {
    let mut modes = Vec::new();
    let mut failures = Vec::new();
    for panel in panels {
        match profile_with_timing(panel, library) {
            Ok(listed) => modes.extend(listed.limits().typical_mode().map(|it| (*it, Some(panel)))),
            Err(failure) => failures.push(failure),
        }
    }
    if modes.is_empty() && !failures.is_empty() {
        return Err(failures.remove(0));
    }
    failures.iter().for_each(|it| output::note(&it.message));
    Ok(modes)
}

/// Where the source and the profile both state something about the signals, and differ.
fn disagreements(facts: &Facts, profile: &Profile) -> Vec<Violation> {
    let level = |is_high| if is_high { "high" } else { "low" }.to_owned();
    let edge = |is_falling| if is_falling { "falling" } else { "rising" }.to_owned();
    let timing = &profile.timing;
    let needed_mapping = profile.link.mapping.map(|it| it.to_string());
    // JEIDA has the upper six bits on the same three pairs at both widths.
    let is_jeida = |mapping: Option<&str>| mapping.is_some_and(|it| it.starts_with("jeida"));
    let are_both_jeida = is_jeida(facts.mapping) && is_jeida(needed_mapping.as_deref());
    if are_both_jeida && facts.mapping != needed_mapping.as_deref() {
        output::note(
            "one side is jeida-18 and the other jeida-24: the panel shows 6 bits a colour",
        );
    }
    let pairs = [
        (
            "mapping",
            "the LVDS mapping",
            facts.mapping.map(str::to_owned),
            if are_both_jeida { None } else { needed_mapping },
        ),
        (
            "de_polarity",
            "DE's active level",
            facts.de_high.map(level),
            timing.de_polarity.map(|it| level(it == Polarity::Positive)),
        ),
        (
            "clock_edge",
            "the edge for sampling",
            facts.drives_on_rising.map(edge),
            timing.clock_edge.map(|it| edge(it == ClockEdge::Falling)),
        ),
        (
            "rotation",
            "the rotation",
            facts.rotation.map(|it| it.degrees().to_string()),
            timing.rotation.map(|it| it.degrees().to_string()),
        ),
    ];
    let mut violations = Vec::new();
    for (field, what, given, needed) in pairs {
        if let Some((given, needed)) = given.zip(needed).filter(|(a, b)| a != b) {
            violations.push(Violation {
                field: field.into(),
                value: 0.0,
                min: None,
                max: None,
                unit: String::new(),
                limit_of: "panel".into(),
                message: format!("{what} is {given}, and the panel needs {needed}"),
            });
        }
    }
    violations
}

fn note_what_is_not_judged(panel: &Panel) {
    let facts = &panel.facts;
    for what in &facts.assumed {
        output::note(format!("assumed: {what}"));
    }
    for what in &facts.left_out {
        output::note(format!("not judged: {what}"));
    }
    if facts.delays != Delays::default() {
        output::note("not judged: the delays; `panelctl audit` measures them on the board");
    }
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let library = options.library()?;
    let profile = library.find(&args.profile)?;
    output::warn_of_draft(&profile);
    let board = super::board::read(&profile, options)?;
    let reading = args.source.read()?;
    let candidates = candidates(&reading.content, &profile, &library)?;
    let is_named = matches!(reading.content, Content::DeviceTree(_)) || candidates.len() > 1;
    let mut modes = Vec::new();
    let mut has_wrong_mode = false;
    for (mode, panel) in candidates {
        let mut violations = board.limits.violations(&mode);
        has_wrong_mode |= !violations.is_empty();
        if let Some(panel) = panel {
            violations.extend(disagreements(&panel.facts, &profile));
            if let Some(pwm) = &panel.facts.pwm {
                violations.extend(backlight::violations(
                    pwm,
                    &profile,
                    board.pwm_hz,
                    mode.refresh_hz(),
                ));
            }
            note_what_is_not_judged(panel);
        }
        modes.push(Judged {
            mode,
            ok: violations.is_empty(),
            violations,
            node: match panel {
                Some(panel) if is_named => Some(panel.path.clone()),
                _ => None,
            },
        });
    }
    let ok = !modes.is_empty() && modes.iter().all(|judged| judged.ok);
    if modes.is_empty() {
        output::note("the EDID has no detailed timing to judge");
    }
    if options.json {
        output::print_json(&json!({ "profile": profile.id, "ok": ok, "modes": modes }))?;
        return Ok(ok.into());
    }
    for judged in &modes {
        output::print(judged.text(&profile))?;
        if judged.ok
            && let Some(advice) = profile.advice(&judged.mode)
        {
            output::note(advice);
        }
    }
    if has_wrong_mode || modes.is_empty() {
        output::note(format!(
            "`panelctl solve {}` finds a mode that fits",
            args.profile
        ));
    }
    Ok(ok.into())
}
