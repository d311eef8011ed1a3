//! The `--modeline`, `--edid` and `--dt` options that `check` and `profile import` share.

use super::output;
use crate::failure::{Failure, Result};
use crate::formats::devicetree::{PanelTiming, Tree};
use crate::formats::edid::{self, Edid};
use crate::timing::{Mode, modeline};
use std::path::PathBuf;

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct TimingSource {
    /// A modeline as xorg.conf, an Xorg log, cvt or xrandr writes it
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    modeline: Option<String>,
    /// An EDID or DisplayID: a file in binary or text, a connector, or -
    #[arg(long, value_name = "FILE")]
    edid: Option<PathBuf>,
    /// A .dtb, .dts, .dtsi or .dtso file, or /proc/device-tree
    #[arg(long, value_name = "FILE")]
    dt: Option<PathBuf>,
}

pub enum Timings {
    Modeline(Mode),
    Edid(Box<Edid>),
    /// Never empty.
    DeviceTree(Vec<PanelTiming>),
}

impl TimingSource {
    pub fn read(&self) -> Result<Timings> {
        match (&self.edid, &self.dt) {
            (Some(path), _) => edid::read(path).map(|edid| Timings::Edid(edid.into())),
            (_, Some(path)) => {
                let tree = Tree::read(path)?;
                tree.notes.iter().for_each(output::note);
                let timings = tree.timings()?;
                if timings.is_empty() {
                    let message = format!(
                        "{} has no panel-timing or display-timings node",
                        path.display()
                    );
                    return Err(Failure::bad_input(message)
                        .hint("give the file that holds the panel's timing"));
                }
                Ok(Timings::DeviceTree(timings))
            }
            _ => {
                modeline::parse(self.modeline.as_deref().unwrap_or_default()).map(Timings::Modeline)
            }
        }
    }
}
