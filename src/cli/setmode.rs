//! `panelctl setmode`: through `paneld`, or with the same engine in this process.

use super::client::Client;
use super::output::{self, Verdict};
use super::{Options, switches};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::Text;
use panelctl_core::timing::modeline;
use panelctl_daemon::config::{OneOrMany, PanelConfig, Setup};
use panelctl_daemon::panel::{Done, ModeRequest, Request, ResolvedProfile, Start};
use panelctl_daemon::{self as daemon, Paths};
use panelctl_hw::linux::fdstore::FdStore;
use panelctl_hw::logging;
use panelctl_protocol::method::{Method, Panels};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("wanted").required(true)))]
pub struct Args {
    /// 1920x1080@60, or the rate alone
    #[arg(group = "wanted", value_parser = mode)]
    mode: Option<String>,
    /// An exact mode
    #[arg(long, group = "wanted", value_name = "TEXT")]
    modeline: Option<String>,
    /// Check the mode with the profile and the driver, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// With no configuration: the panel's profile. The kernel keeps its supply and backlight
    #[arg(long, help_heading = "Without paneld")]
    profile: Option<String>,
    /// With no configuration: the connector [default: the only built-in one]
    #[arg(long, help_heading = "Without paneld", value_name = "NAME")]
    connector: Option<String>,
    /// Where brightness and wear are kept
    #[arg(long, help_heading = "Without paneld", value_name = "FOLDER", default_value = daemon::DEFAULT_STATE_DIR)]
    state_dir: PathBuf,
    /// Where the lock and the off-times are kept until the next boot
    #[arg(long, help_heading = "Without paneld", value_name = "FOLDER", default_value = daemon::DEFAULT_RUNTIME_DIR)]
    runtime_dir: PathBuf,
}

fn mode(typed: &str) -> Result<String, String> {
    typed.parse::<ModeRequest>().map(|_| typed.into())
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    let mode = match &args.modeline {
        Some(text) => ModeRequest::Exact(modeline::parse(text)?),
        None => args
            .mode
            .as_deref()
            .unwrap_or_default()
            .parse()
            .map_err(Failure::bad_input)?,
    };
    let Some(mut client) = Client::try_connect(options)? else {
        return by_hand(&args, mode, options);
    };
    if args.profile.is_some() || args.connector.is_some() {
        return Err(Failure::bad_input(
            "paneld is running, and its configuration names the profile and the connector",
        )
        .hint("leave out --profile and --connector, or stop paneld"));
    }
    let modeline = match mode {
        ModeRequest::Exact(mode) => Some(modeline::format(&mode)),
        _ => None,
    };
    let method = Method::SetMode {
        mode: args.mode.clone(),
        modeline,
        dry_run: Some(args.dry_run),
    };
    report(&client.call(&method)?, &args, options)
}

fn report(reply: &Panels, args: &Args, options: &Options) -> Result<Verdict> {
    let is_off = reply.panels.iter().all(|status| status.mode.is_none());
    let start = if args.dry_run {
        "would set"
    } else {
        "the panel is off; `panelctl on` lights it with"
    };
    match reply.mode {
        Some(mode) if args.dry_run || is_off => {
            options.report(reply, format!("{start} {}", mode.summary()))?;
            Ok(Verdict::Yes)
        }
        _ => switches::report(reply, options),
    }
}

fn setup(args: &Args, options: &Options) -> Result<Setup> {
    let library = options.library()?;
    if args.profile.is_none() && args.connector.is_none() {
        return options.choose(daemon::panel::load(&options.config, &library)?);
    }
    if options.config.exists() {
        return Err(Failure::bad_input(format!(
            "{} describes this board, with its supply and backlight",
            options.config.display()
        ))
        .hint("set `profile` and `connector` there, and leave these options out"));
    }
    let connector = OneOrMany(args.connector.iter().map(|name| Text::new(name)).collect());
    Ok(Setup {
        config: PanelConfig {
            name: Text::new("main"),
            connector,
            ..PanelConfig::default()
        },
        named: args
            .profile
            .iter()
            .map(|profile| library.find(profile))
            .collect::<Result<_>>()?,
        library,
    })
}

fn by_hand(args: &Args, mode: ModeRequest, options: &Options) -> Result<Verdict> {
    let _log = logging::start(&format!(
        "error,{}=warn",
        panelctl_formats::input::LOG_TARGET
    ));
    let setup = setup(args, options)?;
    ResolvedProfile::refuse_early(&setup, mode)?;
    let paths = Paths {
        config: options.config.clone(),
        profiles: options.profiles.clone(),
        socket: options.socket.clone(),
        state_dir: args.state_dir.clone(),
        runtime_dir: args.runtime_dir.clone(),
    };
    let mut service = daemon::start(paths, vec![setup], FdStore::default(), Start::OnRequest)?;
    let ticket = service.request(Request::SetMode {
        mode,
        is_dry_run: args.dry_run,
    });
    let outcome = match service.answer(ticket, None) {
        Err(_) if service.is_stopping() => {
            Err(Failure::refused("interrupted before the panel was lit"))
        }
        outcome => outcome,
    };
    let outcome = outcome.and_then(|done| {
        let panels = service
            .panels()
            .iter()
            .map(|panel| panel.status())
            .collect();
        let mode = if let Done::Mode(mode) = done {
            Some(mode)
        } else {
            None
        };
        report(&Panels { panels, mode }, args, options)
    });
    if outcome.is_ok() && !args.dry_run {
        output::note("holding the picture; Ctrl-C powers the panel down");
    } else {
        service.power_down();
    }
    let ending = service.run();
    outcome.and_then(|verdict| ending.map(|()| verdict))
}
