//! `panelctl export`

use super::Options;
use super::board::{self, DelaysOption};
use super::output::{self, Verdict};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::kernel_drivers::{DISPLAY_DRIVERS, DisplayDriver};
use panelctl_core::kernel_version::KernelVersion;
use panelctl_core::link::LinkKind;
use panelctl_core::text::{Text, join};
use panelctl_core::timing::{Mode, Rate, modeline};
use panelctl_formats::edid::Edid;
use panelctl_profile::export::hold::Held;
use panelctl_profile::export::{Binding, Source, Target};
use panelctl_profile::{self as profile, Profile, export};
use serde_json::json;
use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// Binary, for drm.edid_firmware or an EEPROM
    Edid,
    /// Device-tree source: the panel, its regulators and its backlight
    Dts,
    /// For xorg.conf, weston.ini or sway
    Modeline,
    /// A C entry for the kernel's panel-simple driver
    PanelSimple,
    /// Device-tree source for U-Boot's drivers, and its mode string
    #[value(alias = "uboot")]
    UBoot,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PanelDriver {
    #[value(name = "panel-dpi", alias = "panel-simple")]
    Dpi,
    #[value(name = "panel-lvds")]
    Lvds,
    #[value(name = "edp-panel", alias = "panel-edp")]
    Edp,
}

#[derive(clap::Args)]
pub struct Args {
    /// A profile's id, file or device-tree compatible
    profile: String,
    #[arg(long, ignore_case = true)]
    format: Format,
    /// The refresh rate [default: the typical one]
    #[arg(long, value_name = "HZ")]
    refresh: Option<Rate>,
    /// The board's DRM driver, such as stm or tilcdc; a delay that would do harm there is left out
    #[arg(long, value_name = "NAME")]
    display_driver: Option<String>,
    /// The board's Linux, as `uname -r` prints it; some drivers' order depends on it [default: 6.12]
    #[arg(long, value_name = "VERSION")]
    kernel: Option<KernelVersion>,
    /// The driver that the dts is for [default: the one that suits the link]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    panel_driver: Option<PanelDriver>,
    /// The figure of each interval to wait [default: that of --config, or else minimum]
    #[arg(long, ignore_case = true)]
    delays: Option<DelaysOption>,
    /// Leave the delays between video and light to paneld
    #[arg(long)]
    with_paneld: bool,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    fn target(&self) -> Result<Target> {
        let is_for_kernel = matches!(self.format, Format::Dts | Format::PanelSimple);
        if self.panel_driver.is_some() && self.format != Format::Dts {
            return Err(
                Failure::bad_input("--panel-driver is for --format dts").hint("leave it out")
            );
        }
        let is_for_u_boot = self.format == Format::UBoot;
        if is_for_u_boot && self.with_paneld {
            return Err(
                Failure::bad_input("--with-paneld is about Linux, and not U-Boot")
                    .hint("leave it out"),
            );
        }
        if !is_for_kernel && !is_for_u_boot && (self.display_driver.is_some() || self.with_paneld) {
            let message =
                "--display-driver and --with-paneld choose delays, and this format has none";
            return Err(Failure::bad_input(message).hint("--format dts"));
        }
        if !is_for_kernel && !is_for_u_boot && self.delays.is_some() {
            return Err(
                Failure::bad_input("--delays chooses delays, and this format has none")
                    .hint("--format dts"),
            );
        }
        if !is_for_kernel && self.kernel.is_some() {
            return Err(
                Failure::bad_input("--kernel chooses delays, and this format has none")
                    .hint("--format dts"),
            );
        }
        let find = |name: &str| {
            DisplayDriver::find(name).ok_or_else(|| {
                let known = join(DISPLAY_DRIVERS.iter().map(|driver| driver.name), ", ");
                Failure::bad_input(format!(
                    "the display driver `{}` is not known",
                    Text::new(name)
                ))
                .hint(format!(
                    "name one of {known}; for any other, leave the option out"
                ))
            })
        };
        Ok(Target {
            display_driver: self.display_driver.as_deref().map(find).transpose()?,
            kernel: self.kernel,
            binding: self.panel_driver.map(|driver| match driver {
                PanelDriver::Dpi => Binding::Dpi,
                PanelDriver::Lvds => Binding::Lvds,
                PanelDriver::Edp => Binding::Edp,
            }),
            has_paneld: self.with_paneld,
            ..Target::default()
        })
    }
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let target = args.target()?;
    let profile = options.profile(&args.profile)?;
    let board = board::read(&profile, options)?;
    let target = Target {
        pwm_hz: board.pwm_hz,
        delays: args.delays.map_or(board.delays, Into::into),
        ..target
    };
    let limits = board.limits;
    let mode = profile::solve(&profile.title(), &limits, args.refresh, |rate| {
        format!("--refresh {rate}")
    })?;
    let source = match args.format {
        Format::Dts => Some(export::dts::encode(&profile, &mode, target)?),
        Format::PanelSimple => Some(export::panel_simple::encode(&profile, &mode, target)?),
        Format::UBoot => Some(export::uboot::encode(&profile, &mode, target)?),
        Format::Edid | Format::Modeline => None,
    };
    let is_binary = args.format == Format::Edid;
    let bytes = match &source {
        Some(source) => source.text.clone().into_bytes(),
        None if is_binary => export::edid::encode_within(&profile, &limits, &mode)?,
        None => {
            let comment = export::draft_warning(&profile).map(|it| format!("# {it}\n"));
            format!(
                "{}{}\n",
                comment.unwrap_or_default(),
                modeline::format(&mode)
            )
            .into_bytes()
        }
    };
    if output::file_of(args.output.as_deref()).is_some() || !options.json {
        if is_binary && args.output.is_none() && io::stdout().is_terminal() {
            return Err(
                Failure::bad_input("an EDID is binary, and the output is a terminal")
                    .hint("-o panel.bin"),
            );
        }
        output::deliver(&bytes, args.output.as_deref())?;
    }

    let mut warnings = source.as_ref().map_or_else(
        || lost_figures(&profile),
        |source| {
            [
                broken_intervals(source, args.format),
                source.warnings.clone(),
            ]
            .concat()
        },
    );
    if let Some(rotation) = profile.timing.rotation
        && rotation.degrees() != 0
        && args.format != Format::Dts
    {
        warnings.push(format!(
            "this format cannot carry the rotation; for Linux, put rotation = <{}> on the panel's node, \
             or video=CONNECTOR:panel_orientation={} on its command line",
            rotation.degrees(),
            rotation.kernel_name()
        ));
    }
    if is_binary {
        warnings.extend(edid_warnings(&bytes, &mode));
    }
    if options.json {
        let content: String = if is_binary {
            bytes.iter().map(|byte| format!("{byte:02x}")).collect()
        } else {
            String::from_utf8_lossy(&bytes).into()
        };
        let mut report = json!({
            "profile": profile.id, "mode": *mode, "content": content, "warnings": warnings,
            "unconfirmed": profile.unconfirmed,
        });
        if let Some(source) = &source {
            report["intervals"] = json!(source.intervals);
            report["autosuspend_delay_ms"] = json!(source.autosuspend_ms);
            report["notes"] = json!(source.notes);
        }
        output::print_json(&report)?;
    } else if let Some(source) = &source {
        // On standard output, the source's own first comment has said it.
        if output::file_of(args.output.as_deref()).is_some() {
            print_intervals(source, &profile)?;
        }
    }
    warnings.iter().for_each(output::warn);
    if is_binary
        && matches!(
            profile.link.kind,
            LinkKind::Rgb | LinkKind::Dsi | LinkKind::Lvds
        )
    {
        output::note(
            "drm.edid_firmware has no effect on a panel that a device tree describes; there, use --format dts",
        );
    }
    profile.advice(&mode).into_iter().for_each(output::note);
    Ok(Verdict::Yes)
}

fn print_intervals(source: &Source, profile: &Profile) -> Result<()> {
    let mut rows = Vec::new();
    for row in export::rows_in_time_order(&source.intervals, profile)
        .into_iter()
        .filter(|row| row.held != Held::Hardware)
    {
        let events = format!("{} to {}", row.from, row.to);
        rows.push(vec![
            row.name.to_string(),
            events,
            row.held.to_string(),
            row.how.clone(),
        ]);
    }
    output::print(output::table(&rows).trim_end())?;
    let notes = source.notes.iter();
    notes
        .filter(|it| !source.warnings.contains(it))
        .for_each(output::note);
    Ok(())
}

fn broken_intervals(source: &Source, format: Format) -> Vec<String> {
    let reader = if format == Format::UBoot {
        "U-Boot"
    } else {
        "the kernel"
    };
    let not_held = source.intervals.iter().filter(|row| row.held == Held::Not);
    match join(not_held.map(|row| &row.name), ", ") {
        names if names.is_empty() => Vec::new(),
        names => vec![format!("this export does not make {reader} hold {names}")],
    }
}

/// What the datasheet states and neither an EDID nor a modeline can.
fn lost_figures(profile: &Profile) -> Vec<String> {
    let lost = [
        profile.timing.de_polarity.map(|_| "the DE polarity"),
        profile
            .timing
            .clock_edge
            .map(|_| "the clock's sampling edge"),
    ];
    match join(lost.into_iter().flatten(), " or ") {
        lost if lost.is_empty() => Vec::new(),
        lost => vec![format!(
            "this format cannot carry {lost}; --format dts does"
        )],
    }
}

fn edid_warnings(bytes: &[u8], mode: &Mode) -> Vec<String> {
    const SLOWEST_CLOCK_KHZ: u32 = 10_000;
    let mut warnings = Vec::new();
    if !Edid::parse(&bytes[..128]).is_ok_and(|base| base.modes().next().is_some()) {
        warnings.push(
            "no legal mode fits the base block, so only readers of DisplayID will find a timing"
                .into(),
        );
    }
    if mode.clock_khz < SLOWEST_CLOCK_KHZ {
        warnings.push(
            "an EDID timing under 10 MHz is invalid, and edid-decode rejects it; use --format dts"
                .into(),
        );
    }
    warnings
}
