//! `panelctl demo`: the real engine and the real drivers, on the simulated board.

use super::board::DelaysOption;
use super::output::{self, BAD, GOOD, HEADING, Sheet, Verdict};
use super::{Options, status, trace};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::sequence::{Delays, Graph, Signal, Wiring};
use panelctl_core::text::join;
use panelctl_core::timing::Rate;
use panelctl_daemon::SimDaemon;
use panelctl_daemon::config::{self, Setup};
use panelctl_daemon::panel::{Done, ModeRequest, Request};
use panelctl_daemon::sim::{Sim, SimPanel};
use panelctl_formats::input::Document;
use panelctl_profile::{Library, Profile, export};
use serde_json::json;
use std::{collections::BTreeSet, path::Path, sync::Arc, time::Duration};

#[derive(clap::Args)]
pub struct Args {
    /// A profile's id or file
    #[arg(default_value = "innolux-m280hkj-l30")]
    profile: String,
    /// The figure of each interval to wait
    #[arg(long, ignore_case = true, default_value = "minimum")]
    delays: DelaysOption,
    #[command(flatten)]
    view: trace::View,
}

/// A board that switches every signal of the panel.
fn board(profile: &Profile) -> String {
    let line = |key: &str, name: &str| format!("{key} = {{ gpio = \"{name}\" }}\n");
    let mut text = "[[panel]]\nbacklight.pwm = \"pwmchip0:0\"\n".to_owned();
    text += &(line("supply", "PANEL_VCC") + &line("backlight.enable", "PANEL_BL_EN"));
    if profile.link.kind == LinkKind::Edp {
        text += &line("hpd", "PANEL_HPD");
    }
    let graph = Graph::new(&profile.sequence, &Wiring::default(), Duration::ZERO);
    for (at, (signal, _)) in graph.signals().enumerate() {
        let key = match signal {
            Signal::Rail(_) => format!("rails.\"{signal}\""),
            Signal::Pin(_) => format!("lines.\"{signal}\""),
            Signal::LedSupply => "backlight.supply".into(),
            _ => continue,
        };
        text += &line(&key, &format!("LINE{at}"));
    }
    text
}

fn daemon(profile: &Arc<Profile>, library: &Library, delays: Delays) -> Result<SimDaemon> {
    let mut config = config::parse(
        &Document::new("the simulated board", board(profile)),
        Path::new(""),
        library,
    )?
    .remove(0)
    .config;
    config.delays = delays;
    let edid = profile
        .limits()
        .typical_mode()
        .and_then(|mode| export::edid::encode(profile, &mode).ok());
    // A panel that no EDID can describe is bound by name, as most LVDS panels are.
    // So is an eDP panel, which would otherwise get the longest off-time of all that it might be.
    let named = if edid.is_none() || profile.link.kind == LinkKind::Edp {
        vec![profile.clone()]
    } else {
        Vec::new()
    };
    let setup = Setup {
        config,
        named,
        library: library.with(profile.clone()),
    };
    let mut panel = SimPanel::new(profile.link.kind, edid.unwrap_or_default());
    let hpd_rule = profile
        .sequence
        .intervals
        .iter()
        .find(|interval| interval.to == panelctl_core::sequence::Event::HpdHigh);
    if let Some(ms) = hpd_rule
        .map(|interval| interval.ms())
        .and_then(|ms| Some(ms.min.unwrap_or(0.0).midpoint(ms.max?)))
    {
        panel.wakes_in = Duration::from_secs_f64(ms / 1000.0);
    }
    Ok(SimDaemon::new(Sim::new(&setup.config, panel), setup))
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let library = options.library()?;
    let mut profile = library.find(&args.profile)?;
    output::warn_of_draft(&profile);
    profile.require_timing()?;
    // A draft cannot harm a simulated panel.
    let unconfirmed = std::mem::take(&mut Arc::make_mut(&mut profile).unconfirmed);
    let mut daemon = daemon(&profile, &library, args.delays.into())?;
    let mut story = Sheet::new(format!(
        "{HEADING}{}{HEADING:#} on a simulated board",
        profile.title()
    ));

    // A first cycle, so that the one that is shown has an off-time to honour.
    for request in [Request::On, Request::Off] {
        daemon.ask(request)?;
    }
    let earlier = daemon.panel().trace().transitions.len();
    daemon.ask(Request::On)?;
    let lit = daemon.panel().status();
    story.rows(
        "identify",
        lit.identified_by
            .iter()
            .map(|reason| format!("{}: {reason}", profile.id)),
    );
    story.rows("solve", lit.mode.map(|mode| mode.summary()));
    story.rows(
        "measure",
        lit.measured_hz
            .map(|hz| format!("{hz} Hz, counted while the light waited")),
    );
    story.rows("unseen", profile.lanes_problem().map(|it| it.message));
    daemon.ask(Request::SetBrightness {
        level: "40%".parse().map_err(Failure::bad_input)?,
        fade: None,
    })?;
    story.rows("dim", [status::brightness(&daemon.panel().status())]);
    let set_rate = |rate| Request::SetMode {
        mode: ModeRequest::Rate {
            size: None,
            rate: Some(rate),
        },
        is_dry_run: false,
    };
    let slowest = profile
        .limits()
        .nearest_rates(Rate::MIN)
        .pop()
        .unwrap_or(Rate::MIN);
    let too_slow = Rate::from_millihertz(slowest.millihertz() * 9 / 10 / 1000 * 1000);
    story.rows(
        "refuse",
        daemon
            .ask(set_rate(too_slow))
            .err()
            .map(|refusal| refusal.message),
    );
    if let Ok(Done::Mode(mode)) = daemon.ask(set_rate(slowest))
        && Some(mode) != lit.mode
    {
        story.rows("change mode", [mode.summary()]);
    }
    daemon.ask(Request::Off)?;

    let mut record = daemon.panel().trace();
    record.transitions.drain(..earlier);
    let rows = || record.transitions.iter().flat_map(|it| &it.intervals);
    let ok = record.transitions.iter().all(|it| it.fault.is_none())
        && rows().all(|it| it.needs_hardware || !it.is_in_doubt());
    let inexact: BTreeSet<_> = rows()
        .filter(|it| it.needs_hardware)
        .map(|it| &it.name)
        .collect();
    let report = json!({
        "ok": ok, "profile": profile.id, "mode": lit.mode, "panel": record.panel, "transitions": record.transitions,
        "unconfirmed": unconfirmed,
    });
    match args.view.format(options) {
        trace::Format::Text => {
            let verdict = if !ok {
                format!("{BAD}A window was broken.{BAD:#}")
            } else if inexact.is_empty() {
                format!("{GOOD}Every enforced interval is inside its window.{GOOD:#}")
            } else {
                format!(
                    "Only hardware meets a window without width; paneld was late by the time of its calls: {}.\n\
                     {GOOD}Every other enforced interval is inside its window.{GOOD:#}",
                    join(&inexact, ", ")
                )
            };
            args.view.deliver(&format!(
                "{story}\n{}\n{verdict}\n",
                trace::render(&record, trace::Format::Text)
            ))
        }
        trace::Format::Json => args.view.deliver(&output::json_line(&report)),
        format => args.view.deliver(&trace::render(&record, format)),
    }?;
    args.view.report_beside_file(&report, options)?;
    Ok(ok.into())
}
