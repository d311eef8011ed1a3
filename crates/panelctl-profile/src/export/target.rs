//! The board and the panel driver that an export is for.

use crate::Profile;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::figure::Figure;
use panelctl_core::kernel_drivers::{DisplayDriver, PanelDriver};
use panelctl_core::kernel_version::KernelVersion;
use panelctl_core::link::LinkKind;
use panelctl_core::sequence::Delays;

/// What is known of the board that an export is for.
#[derive(Clone, Copy, Default)]
pub struct Target {
    pub display_driver: Option<&'static DisplayDriver>,
    pub kernel: Option<KernelVersion>,
    /// `None` leaves the choice to the export.
    pub binding: Option<Binding>,
    /// `paneld` runs on it, and waits between video and light itself.
    pub has_paneld: bool,
    pub delays: Delays,
    /// What its LED driver takes.
    pub pwm_hz: Figure,
}

/// The kind of panel node, which picks the kernel's driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Dpi,
    Lvds,
    Edp,
    /// That of the panel's own driver.
    Dsi,
}

impl Binding {
    pub(super) fn choose(profile: &Profile, asked: Option<Self>) -> Result<Self> {
        let link = &profile.link;
        let possible: &[Self] = match link.kind {
            // panel-lvds does not probe without a mapping.
            LinkKind::Lvds if link.mapping.is_some() => &[Self::Lvds, Self::Dpi],
            LinkKind::Lvds | LinkKind::Rgb | LinkKind::Other => &[Self::Dpi],
            LinkKind::Edp => &[Self::Edp],
            LinkKind::Dsi => &[Self::Dsi],
        };
        match asked {
            None => Ok(possible[0]),
            Some(asked) if possible.contains(&asked) => Ok(asked),
            Some(asked) => {
                let why = match link.kind {
                    LinkKind::Lvds if asked == Self::Lvds => "its profile gives no mapping".into(),
                    kind => format!("its link is {kind}"),
                };
                let name = asked.compatible().unwrap_or("that driver");
                let message = format!("{name} cannot take {}: {why}", profile.title());
                Err(Failure::refused(message).hint("leave --panel-driver out"))
            }
        }
    }

    pub(super) fn compatible(self) -> Option<&'static str> {
        match self {
            Self::Dpi => Some("panel-dpi"),
            Self::Lvds => Some("panel-lvds"),
            Self::Edp => Some("edp-panel"),
            Self::Dsi => None,
        }
    }

    pub(super) fn driver(self) -> PanelDriver {
        match self {
            Self::Dpi => PanelDriver::Simple,
            Self::Lvds => PanelDriver::Lvds,
            Self::Edp => PanelDriver::Edp,
            Self::Dsi => PanelDriver::Other,
        }
    }
}
