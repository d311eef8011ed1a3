//! `panelctl pattern`

use super::Options;
use super::client::Client;
use super::interrupt::{Interrupt, parse_time};
use super::output::{self, Verdict};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::rotation::Rotation;
use panelctl_core::text::Text;
use panelctl_daemon::config::{OneOrMany, PanelConfig};
use panelctl_hw::display::PictureShape;
use panelctl_hw::kms::Place;
use panelctl_hw::kms::cli_access::{Borrowed, BufferKind};
use panelctl_hw::pattern::{Canvas, Pattern, to_png};
use serde_json::json;
use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

/// A picture that stands for long leaves an after-image.
const LONGEST_STILL: Duration = Duration::from_secs(3600);

#[derive(clap::Args)]
pub struct Args {
    #[arg(ignore_case = true)]
    name: Pattern,
    /// Write a PNG, and leave the screen alone
    #[arg(short, long, value_name = "FILE", requires = "profile")]
    output: Option<PathBuf>,
    /// The profile whose size the PNG has, and whose rotation counts [default: paneld's]
    #[arg(long)]
    profile: Option<String>,
    /// Which picture of a moving pattern the PNG has
    #[arg(long, default_value = "0", requires = "output")]
    frame: u32,
    /// How long to show it: 10, 0.5s or 500ms; an hour at most, unless it moves
    #[arg(long, visible_alias = "seconds", value_name = "TIME", default_value = "10s", value_parser = parse_time)]
    time: Duration,
    /// Use dumb buffers even where GBM works
    #[arg(long)]
    dumb: bool,
    /// Without paneld: the connector [default: the only built-in one]
    #[arg(long, value_name = "NAME")]
    connector: Option<String>,
}

pub fn run(args: Args, options: &Options) -> Result<Verdict> {
    match (&args.output, &args.profile) {
        (Some(file), Some(profile)) => write(&args, file, profile, options),
        _ => show(&args, options),
    }?;
    Ok(Verdict::Yes)
}

fn write(args: &Args, file: &Path, profile: &str, options: &Options) -> Result<()> {
    let profile = options.profile(profile)?;
    let shape = PictureShape {
        size: (profile.windows.h.active, profile.windows.v.active),
        rotation: profile.timing.rotation.unwrap_or_default(),
    };
    // Upright, since whatever shows the file turns it.
    let size = shape.rotation.upright_size(shape.size);
    let png =
        to_png(size, |x, y| args.name.upright(args.frame, shape, x, y)).map_err(Failure::device)?;
    output::deliver(&png, Some(file))?;
    if options.json && file != Path::new("-") {
        output::print_json(
            &json!({ "file": file.to_string_lossy(), "width": size.0, "height": size.1 }),
        )?;
    }
    Ok(())
}

fn panel(args: &Args, options: &Options) -> Result<(Vec<Place>, Rotation)> {
    let mut rotation = None;
    let mut config = PanelConfig::default();
    let mut names = args.connector.clone();
    if let Some(mut client) = Client::try_connect(options)?
        && names.is_none()
    {
        let status = client.only_panel()?;
        names = status.connector.as_deref().map(str::to_owned);
        config.card = status.card.as_deref().map(PathBuf::from);
        rotation = status.rotation;
    }
    if let Some(profile) = &args.profile {
        rotation = options.profile(profile)?.timing.rotation;
    }
    config.connector = OneOrMany(
        names
            .iter()
            .flat_map(|names| names.split('+'))
            .map(Text::new)
            .collect(),
    );
    Ok((
        Place::find(&config.display())?,
        rotation.unwrap_or_default(),
    ))
}

fn show(args: &Args, options: &Options) -> Result<()> {
    let motion = args.name.motion();
    if motion.is_none() && args.time > LONGEST_STILL {
        return Err(Failure::refused(
            "a still picture for over an hour would leave an after-image",
        )
        .hint("--time 3600"));
    }
    let interrupt = Interrupt::hold()?;
    let buffers = if args.dumb {
        BufferKind::Dumb
    } else {
        BufferKind::Gbm
    };
    let (places, rotation) = panel(args, options)?;
    let mut screen = Borrowed::new(&places, buffers)?;
    let (frames, period) = motion.unwrap_or((1, args.time));
    let mut shown = None;
    let mut end = None;
    let mut next = Instant::now();
    for frame in (0..frames).cycle() {
        let draw = |canvas: &mut Canvas| {
            let size = (canvas.width, canvas.height);
            let shape = PictureShape { size, rotation };
            canvas.paint(|x, y| args.name.on_panel(frame, shape, x, y));
        };
        let picture = screen.draw(&draw)?;
        if interrupt.comes_within(next.saturating_duration_since(Instant::now())) {
            break;
        }
        screen.show(picture)?;
        next = Instant::now() + period;
        match shown.replace(picture) {
            Some(old) => screen.discard(old),
            None if options.json => {
                output::print_json(&json!({ "buffers": screen.buffers }))?;
            }
            None => drop(output::print(format!(
                "showing it for {:?} from {} buffers; Ctrl-C ends it",
                args.time, screen.buffers
            ))?),
        }
        let end = *end.get_or_insert(Instant::now() + args.time);
        if motion.is_none() || next >= end {
            interrupt.comes_within(end.saturating_duration_since(Instant::now()));
            break;
        }
    }
    screen.give_back()
}
