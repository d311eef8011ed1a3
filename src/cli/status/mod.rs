//! `panelctl status` and `panelctl watch`

mod prometheus;

use super::Options;
use super::client::Client;
use super::output::{self, BAD, CAUTION, GOOD, HEADING, Sheet, Verdict};
use panelctl_core::failure::Result;
use panelctl_core::policy::idle::Idle;
use panelctl_core::ratings::Hdr;
use panelctl_core::text::{decimal, join};
use panelctl_protocol::method::{Method, Panels};
use panelctl_protocol::status::{State, Status};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    /// For the textfile collector of node_exporter
    Prometheus,
}

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, ignore_case = true, default_value = "text")]
    format: Format,
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let reply: Panels = Client::connect(options)?.call(&Method::GetStatus)?;
    match args.format {
        Format::Prometheus => output::print(prometheus::render(&reply.panels)),
        Format::Text if !options.json => output::print(join(reply.panels.iter().map(sheet), "\n")),
        _ => output::print_json(&reply),
    }?;
    Ok(Verdict::Yes)
}

pub fn watch(options: &Options) -> Result<Verdict> {
    let mut client = Client::connect(options)?;
    client.send(&Method::Watch)?;
    let mut last = String::new();
    loop {
        let reply: Panels = client.receive()?;
        let text = join(reply.panels.iter().map(headline), "\n");
        let is_heard = if options.json {
            output::print_json(&reply)?
        } else {
            text == last || output::print(&text)?
        };
        if !is_heard {
            return Ok(Verdict::Yes);
        }
        last = text;
    }
}

fn state(status: &Status) -> String {
    let style = match status.state {
        State::On => GOOD,
        State::Fault => BAD,
        State::Off => HEADING,
        _ => CAUTION,
    };
    format!(
        "{HEADING}{}{HEADING:#}: {style}{}{style:#}",
        status.name, status.state
    )
}

/// `40%, 36 nits`.
pub fn brightness(status: &Status) -> String {
    let nits = status
        .backlight
        .as_ref()
        .and_then(|light| light.nits)
        .map(|nits| format!(", {} nits", decimal(nits, 0)));
    format!(
        "{}%{}",
        decimal(status.brightness_percent, 2),
        nits.unwrap_or_default()
    )
}

/// One line, and under it the reason and any warnings.
pub fn headline(status: &Status) -> String {
    let parts = [
        Some(state(status)),
        status.mode.map(|mode| mode.to_string()),
        (status.state == State::On && status.backlight.is_some()).then(|| brightness(status)),
        (status.state == State::On && status.idle == Some(Idle::Dimmed)).then(|| "dimmed".into()),
        (status.hdr != Hdr::Off).then(|| format!("HDR {}", status.hdr)),
        status.vrr.as_ref().map(|_| "VRR".into()),
        status.shared.then(|| "shared".into()),
    ];
    let notes = status
        .reason
        .iter()
        .chain(&status.warnings)
        .map(|note| output::wrap(note, "  ", "  "));
    (join(parts.into_iter().flatten(), ", ") + "\n" + &join(notes, ""))
        .trim_end()
        .into()
}

fn sheet(status: &Status) -> Sheet {
    let mut sheet = Sheet::new(state(status));
    sheet.rows("reason", &status.reason);
    sheet.rows("try", &status.hint);
    let program = status.program.as_deref().unwrap_or("another program");
    let holder = status.shared.then(|| format!("held by {program}"));
    sheet.list(
        "connector",
        status
            .connector
            .iter()
            .chain(&status.card)
            .map(ToString::to_string)
            .chain(holder),
    );
    let none = status
        .no_profile
        .then(|| format!("{CAUTION}none{CAUTION:#}"));
    sheet.rows(
        "profile",
        status.profile.as_ref().map(ToString::to_string).or(none),
    );
    sheet.rows("known by", &status.identified_by);
    let measured = status
        .measured_hz
        .map(|hz| format!("measured {} Hz", decimal(hz, 2)));
    sheet.list(
        "mode",
        status
            .mode
            .map(|mode| mode.summary())
            .into_iter()
            .chain(measured),
    );
    if let Some(light) = &status.backlight {
        let parts = [
            Some(brightness(status)),
            Some(format!("step {} of {}", light.step, light.steps)),
            light.pwm_hz.map(|hz| format!("PWM {hz} Hz")),
            light.current_ma.map(|ma| format!("{ma} mA")),
        ];
        sheet.list("brightness", parts.into_iter().flatten());
        sheet.rows("LED", &light.led);
        let undone = light.undone_writes;
        sheet.rows(
            "undone",
            (undone > 0)
                .then(|| format!("{undone} writes by other programs to the dark backlight")),
        );
        sheet.list(
            "zones",
            light
                .zones_percent
                .iter()
                .map(|percent| format!("{percent}%")),
        );
    }
    sheet.rows(
        "room",
        status
            .ambient_lux
            .map(|lux| format!("{} lux", decimal(lux, 1))),
    );
    let inhibited = if status.inhibited { ", inhibited" } else { "" };
    sheet.rows("idle", status.idle.map(|it| format!("{it}{inhibited}")));
    sheet.rows(
        "HDR",
        (status.hdr_requested != Hdr::Off).then_some(status.hdr),
    );
    sheet.rows("VRR", status.vrr.as_ref().map(|range| &range.note));
    sheet.list(
        "lines",
        status
            .lines
            .iter()
            .map(|(name, is_high)| format!("{name} {}", if *is_high { "high" } else { "low" })),
    );
    sheet.list(
        "rails",
        status
            .rails
            .iter()
            .map(|(name, is_on)| format!("{name} {}", if *is_on { "on" } else { "off" })),
    );
    let temperatures = [("ambient", status.ambient_c), ("glass", status.glass_c)];
    sheet.list(
        "temperature",
        temperatures
            .iter()
            .filter_map(|(name, it)| Some(format!("{name} {} °C", decimal((*it)?, 1)))),
    );
    sheet.rows(
        "power",
        status
            .estimated_watts
            .map(|watts| format!("about {watts} W")),
    );
    if let Some(wear) = status.wear {
        let of_life = status.rated_life_hours.map(|life| {
            format!(
                " of {life} ({}%)",
                decimal(100.0 * wear.weighted_hours / life, 1)
            )
        });
        let weighted = format!(
            "{} h weighted{}",
            decimal(wear.weighted_hours, 1),
            of_life.unwrap_or_default()
        );
        sheet.list(
            "wear",
            [
                format!("{} h lit", decimal(wear.lit_hours, 1)),
                weighted,
                format!("power cycles {}", wear.power_cycles),
            ],
        );
    }
    sheet.rows(
        "missed",
        (status.missed_maxima > 0)
            .then(|| format!("{} maxima; see `panelctl trace`", status.missed_maxima)),
    );
    sheet.list(
        "broken",
        status
            .broken_intervals
            .iter()
            .map(|(name, count)| format!("{name} {count} times")),
    );
    sheet.rows(
        "warnings",
        status
            .warnings
            .iter()
            .map(|warning| format!("{CAUTION}{warning}{CAUTION:#}")),
    );
    sheet
}
