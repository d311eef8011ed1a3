//! `panelctl audit`

mod summary;

use super::Options;
use super::client::Client;
use super::interrupt::{Interrupt, parse_time};
use super::output::{self, Verdict};
use super::trace::{self, Format, View};
use crate::audit::kernel::{self, Access, Choice, Display, Recording, Switch};
use crate::audit::{Mapping, Outcome, Report, capture};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::Text;
use panelctl_daemon as daemon;
use panelctl_daemon::config::{self, Setup};
use panelctl_formats::edid::Edid;
use panelctl_formats::input::Lines;
use panelctl_hw::file_name;
use panelctl_profile::{Library, Origin, Profile};
use panelctl_protocol::method::Method;
use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("what").required(true))]
pub struct Args {
    /// The panel's profile: an id, a file or a compatible [default: the configuration's, or the
    /// one that the device tree or the EDID names]
    #[arg(long)]
    profile: Option<String>,
    /// Switch the panel off and on once, and watch that
    #[arg(long, group = "what")]
    cycle: bool,
    /// Watch for this long, or until Ctrl-C
    #[arg(long, group = "what", value_name = "N", value_parser = parse_time)]
    seconds: Option<Duration>,
    /// Judge a logic analyser's VCD or CSV, or a kernel log, and not this board; - is standard input
    #[arg(long, group = "what", value_name = "CAPTURE")]
    file: Option<PathBuf>,
    /// Print the kernel arguments that log each edge from boot to halt, for --file
    #[arg(long, group = "what")]
    kernel_args: bool,
    /// The channel of the capture, the output in the log (gpio520, pwmchip0.0 or a regulator), or
    /// the property of the panel's node, that carries a signal; add :low if it is active low
    #[arg(long, value_name = "SIGNAL=SOURCE", value_delimiter = ',')]
    map: Vec<Mapping>,
    /// How to watch this board
    #[arg(
        long,
        default_value = "auto",
        ignore_case = true,
        conflicts_with_all = ["file", "kernel_args"]
    )]
    source: Choice,
    #[command(flatten)]
    view: View,
    /// Watch while this runs
    #[arg(last = true, group = "what")]
    command: Vec<OsString>,
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    if args.kernel_args {
        let arguments = capture::kernel_args();
        options.report(&serde_json::json!({ "kernel_args": arguments }), &arguments)?;
        output::note(
            "add them to the kernel's command line, in single quotes since they hold `;`. Save the serial console's output, and give it to --file",
        );
        return Ok(Verdict::Yes);
    }
    let library = options.library()?;
    let setup = read_setup(&args, options, &library)?;
    let named = match (&args.profile, setup.as_ref().map(|it| &it.named[..])) {
        (Some(name), _) => Some(library.find(name)?),
        (None, Some([only])) => Some(only.clone()),
        _ => None,
    };
    let (profile, mut report) = match &args.file {
        Some(file) if args.view.overwrites(file) => {
            let failure = Failure::bad_input("the output would overwrite the capture");
            return Err(failure.hint("give --output another name"));
        }
        Some(file) => {
            let profile =
                named.ok_or_else(|| no_profile("a capture or a log does not name its panel"))?;
            let observation = capture::read(Lines::open(file)?, &profile, &args.map)?;
            let config = setup.as_ref().map(|it| &it.config);
            let report = Report::new(file_name(file).into(), &profile, config, &observation);
            (profile, report)
        }
        None => watch_board(&args, options, setup.as_ref(), named, &library)?,
    };
    output::warn_of_draft(&profile);
    if library.origin(&profile.id) == Origin::Kernel {
        let doubt = format!(
            "{} is an entry of the kernel's table, which has few of a datasheet's limits",
            profile.id
        );
        output::warn(
            Failure::refused(doubt)
                .hint("`panelctl profile import` drafts a profile from the datasheet"),
        );
    }
    // A cycle or a capture is meant to show a transition, so one that shows none is no pass.
    if report.verdict == Outcome::NothingJudged && (args.cycle || args.file.is_some()) {
        report.ok = false;
    }
    show(&report, &profile, &args.view, options)?;
    Ok(report.ok.into())
}

/// `None` if there is no configuration, or it has no panel, as the packaged one does.
fn read_setup(args: &Args, options: &Options, library: &Library) -> Result<Option<Setup>> {
    let path = &options.config;
    let is_default = path == Path::new(config::DEFAULT_PATH);
    if !path.exists() && !is_default {
        output::warn(format!(
            "there is no {}, so no configuration is used",
            path.display()
        ));
    }
    // A capture with its own profile need not be of this board.
    let is_of_any_board = is_default && args.file.is_some() && args.profile.is_some();
    if !path.exists() || is_of_any_board {
        return Ok(None);
    }
    let setups = options.setups(library)?;
    if setups.is_empty() {
        return Ok(None);
    }
    options.choose(setups).map(Some)
}

fn no_profile(why: &str) -> Failure {
    Failure::bad_input(format!("there is no profile to judge by: {why}"))
        .hint("--profile PROFILE; `panelctl profile search` finds one, and `panelctl profile new` starts one")
}

/// The profile that the panel's node or its EDID names.
fn identify(display: &Display, library: &Library) -> Result<Arc<Profile>> {
    let compatible = display.compatible();
    let edid = Edid::parse(&display.edid()).ok();
    if let Some((found, _)) = library.recognize(edid.as_ref(), &compatible, display.link()) {
        return match &found.profiles[..] {
            [only] => Ok(only.clone()),
            _ => Err(no_profile(&found.reason)),
        };
    }
    Err(match compatible.first() {
        Some(name) => no_profile(&format!("none is known for `{name}`")),
        None => no_profile("neither the device tree nor an EDID names the panel"),
    })
}

fn watch_board(
    args: &Args,
    options: &Options,
    setup: Option<&Setup>,
    named: Option<Arc<Profile>>,
    library: &Library,
) -> Result<(Arc<Profile>, Report)> {
    let access = Access::open(args.source)?;
    let config = setup.map(|it| &it.config);
    let display = Display::find(config, options.panel.as_deref())?;
    let profile = named.map_or_else(|| identify(&display, library), Ok)?;
    let (width, height) = (profile.timing.width.0, profile.timing.height.0);
    if profile.has_timing() && display.has_other_size(width, height) {
        output::warn(format!(
            "{} has no mode of {width}x{height}, so it may be another panel than {}",
            display.name(),
            profile.title()
        ));
    }
    let mut client = None;
    // Connecting to the packaged socket would start a paneld that has no panel.
    if args.cycle && (config.is_some() || options.socket != Path::new(daemon::DEFAULT_SOCKET)) {
        client = Client::try_connect(options)?;
    }
    if let Some(client) = &mut client {
        client.only_panel_awake()?;
    }
    let interrupt = Interrupt::hold()?;
    let sleep = |time| interrupt.comes_within(time);
    let mut recording = Recording::start(
        access,
        &display,
        config,
        &profile.sequence,
        &args.map,
        &sleep,
    )?;
    let mut command_status = None;
    if args.cycle {
        let mut switch = find_switch(client, &display)?;
        kernel::cycle(&mut recording, &mut switch)?;
    } else if let Some(time) = args.seconds {
        let seconds = time.as_secs_f64();
        output::note(format!(
            "watching {} for {seconds} s; Ctrl-C ends it sooner",
            display.name()
        ));
        recording.watch_for(time)?;
    } else {
        command_status = Some(kernel::run_command(&mut recording, &args.command)?);
    }
    let observation = recording.finish()?;
    let name = config.map_or_else(|| Text::from(display.name()), |it| it.name.clone());
    let report = Report {
        command_status,
        ..Report::new(name, &profile, config, &observation)
    };
    Ok((profile, report))
}

fn find_switch(client: Option<Client>, display: &Display) -> Result<Switch<'_>> {
    let Some(mut client) = client else {
        return kernel::kernel_switch(display);
    };
    Ok(Box::new(move |is_on| {
        let method = if is_on { Method::On } else { Method::Off };
        client.call::<serde::de::IgnoredAny>(&method).map(drop)
    }))
}

/// With the view in a file, standard output still gets the verdict.
fn show(report: &Report, profile: &Profile, view: &View, options: &Options) -> Result<()> {
    let format = view.format(options);
    view.deliver(&match format {
        Format::Text => summary::whole(report, profile),
        Format::Json => output::json_line(report),
        Format::Svg | Format::Vcd => trace::render(&report.drawn_trace(), format),
    })?;
    if view.is_to_file() {
        options.report(report, summary::verdict(report))?;
    }
    Ok(())
}
