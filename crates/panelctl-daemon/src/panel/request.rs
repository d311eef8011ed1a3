//! What can be asked of a panel.
//!
//! Each request gets exactly one answer, when its sequence has finished. Success means that it
//! happened, and a refusal that nothing changed.

use panelctl_core::failure::Result;
use panelctl_core::policy::clock_check::Measurement;
use panelctl_core::policy::dimming;
use panelctl_core::ratings::Hdr;
use panelctl_core::text::Text;
use panelctl_core::timing::{Mode, Rate};
use std::{str::FromStr, time::Duration};

/// Chosen by the caller, to know the answer by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket(pub u64);

#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    On,
    Off,
    Suspend,
    Resume,
    Wake,
    SetMode {
        mode: ModeRequest,
        is_dry_run: bool,
    },
    SetHdr(Hdr),
    SetVrr(bool),
    SetBrightness {
        level: dimming::Request,
        fade: Option<Duration>,
    },
    /// Forgets the user's correction to the ambient curve.
    AutoBrightness {
        fade: Option<Duration>,
    },
    /// A percentage of the panel's light for each zone; none for an even light.
    SetZones(Vec<f64>),
    SetLine {
        name: Text,
        is_high: bool,
    },
    Measure(Duration),
}

impl Request {
    pub(super) fn is_dry_run(&self) -> bool {
        matches!(
            self,
            Self::SetMode {
                is_dry_run: true,
                ..
            }
        )
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Done {
    Settled,
    Mode(Mode),
    Measured(Measurement),
}

pub type Answer = (Ticket, Result<Done>);

/// `1920x1080@60`, `1920x1080`, `60`, or a whole mode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModeRequest {
    Rate {
        size: Option<(u32, u32)>,
        rate: Option<Rate>,
    },
    Exact(Mode),
}

impl FromStr for ModeRequest {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let typed = typed.trim().to_ascii_lowercase().replace(['×', '*'], "x");
        let Some((width, rest)) = typed.split_once('x') else {
            return Ok(Self::Rate {
                size: None,
                rate: Some(typed.trim_start_matches('@').parse()?),
            });
        };
        let (height, rate) = rest
            .split_once(['@', '_', '-'])
            .map_or((rest, None), |(height, rate)| (height, Some(rate)));
        let size = width
            .trim()
            .parse()
            .ok()
            .zip(height.trim().trim_end_matches('p').parse().ok());
        let size = size.ok_or("a mode is written 1920x1080@60, or as its rate alone")?;
        Ok(Self::Rate {
            size: Some(size),
            rate: rate.map(str::parse).transpose()?,
        })
    }
}
