//! What the kernel's display, panel and backlight drivers do to a panel, and in which order.
//!
//! This is from the source of Linux 6.12. The ARM lab checks stm, tilcdc, panel-simple and
//! pwm-backlight, on 6.1 too.

use crate::link::LinkKind::{self, Lvds, Rgb};
use crate::text::join;

/// A video-first driver releases the panel, and then may take a frame to stop video.
pub const VIDEO_STOP_MS: u32 = 20;
/// panel-simple sets this at probe, and only sysfs can change it.
pub const DEFAULT_AUTOSUSPEND_MS: u32 = 1000;

/// What a display driver does first in a mode set. It undoes the two in the opposite order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// `drm_panel_prepare` returns before the encoder starts video.
    PanelFirst,
    /// Video starts with the CRTC, before `drm_panel_prepare`.
    VideoFirst,
}

pub struct DisplayDriver {
    /// As `DRM_IOCTL_VERSION` gives it.
    pub name: &'static str,
    /// The platform driver's name and the module's, where they differ.
    aliases: &'static [&'static str],
    /// For a panel directly on each kind of output.
    outputs: &'static [(LinkKind, Order)],
}

const fn driver(
    name: &'static str,
    aliases: &'static [&'static str],
    outputs: &'static [(LinkKind, Order)],
) -> DisplayDriver {
    DisplayDriver {
        name,
        aliases,
        outputs,
    }
}

const VIDEO_FIRST: &[(LinkKind, Order)] = &[(Rgb, Order::VideoFirst), (Lvds, Order::VideoFirst)];

pub const DISPLAY_DRIVERS: &[DisplayDriver] = &[
    driver(
        "atmel-hlcdc",
        &["atmel-hlcdc-display-controller", "atmel-hlcdc-dc"],
        &[(Rgb, Order::VideoFirst)],
    ),
    driver(
        "imx-drm",
        &["imxdrm", "imx-ldb"],
        &[(Rgb, Order::VideoFirst), (Lvds, Order::PanelFirst)],
    ),
    driver("imx-lcdif", &[], &[(Rgb, Order::VideoFirst)]),
    driver("mxsfb-drm", &["mxsfb"], &[(Rgb, Order::VideoFirst)]),
    driver(
        "pl111",
        &["drm-clcd-pl111", "pl111-drm"],
        &[(Rgb, Order::VideoFirst)],
    ),
    driver(
        "rockchip",
        &["rockchip-drm", "rockchipdrm", "rockchip-lvds"],
        &[(Rgb, Order::VideoFirst), (Lvds, Order::PanelFirst)],
    ),
    driver(
        "stm",
        &["stm32-display", "stm-drm", "ltdc"],
        &[(Rgb, Order::PanelFirst), (Lvds, Order::VideoFirst)],
    ),
    driver("sun4i-drm", &["sun4i"], VIDEO_FIRST),
    driver("tidss", &[], VIDEO_FIRST),
    driver("tilcdc", &[], &[(Rgb, Order::VideoFirst)]),
    driver("vc4", &["vc4-drm"], &[(Rgb, Order::PanelFirst)]),
    driver(
        "vkms",
        &[],
        &[
            (Rgb, Order::VideoFirst),
            (Lvds, Order::VideoFirst),
            (LinkKind::Edp, Order::VideoFirst),
        ],
    ),
];

impl DisplayDriver {
    pub fn find(name: &str) -> Option<&'static Self> {
        let name = name.trim().to_ascii_lowercase().replace('_', "-");
        DISPLAY_DRIVERS
            .iter()
            .find(|driver| driver.name == name || driver.aliases.contains(&&*name))
    }

    /// `None` for a link that it reaches only through a bridge, whose driver then decides.
    /// A link of unknown kind counts as RGB, as it does for panel-simple.
    pub fn order(&self, link: LinkKind) -> Option<Order> {
        let link = if link == LinkKind::Other { Rgb } else { link };
        let (_, order) = self.outputs.iter().find(|(kind, _)| *kind == link)?;
        Some(*order)
    }

    /// The names of the drivers that have this order on this link.
    pub fn names_with(order: Order, link: LinkKind) -> String {
        let drivers = DISPLAY_DRIVERS
            .iter()
            .filter(|driver| driver.name != "vkms" && driver.order(link) == Some(order));
        join(drivers.map(|driver| driver.name), ", ")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PanelDriver {
    /// panel-simple with its delays taken as zero, as they are for `panel-dpi`. It cuts the supply
    /// after its autosuspend delay.
    Simple,
    /// panel-simple with an entry of its own in the driver's table, which has four delays.
    SimpleEntry,
    /// panel-lvds, which waits for nothing.
    Lvds,
    /// panel-edp, which waits for HPD before video starts.
    Edp,
    /// One that was written for the panel.
    Other,
}

impl PanelDriver {
    /// From the name of the device's `driver` link in sysfs.
    pub fn from_name(name: &str) -> Self {
        match name {
            "panel-simple" | "panel-simple-dsi" => Self::Simple,
            "panel-lvds" => Self::Lvds,
            "panel-edp" | "panel-simple-dp-aux" => Self::Edp,
            _ => Self::Other,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BacklightDriver {
    /// pwm-backlight with `enable-gpios`. Its two delays lie between the PWM and that line.
    PwmWithEnable,
    /// One with no delay that comes before the light: pwm-backlight without that line, or any other.
    Other,
}

/// The drivers of one panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Drivers {
    /// `None` if the display driver is not known.
    pub order: Option<Order>,
    pub panel: PanelDriver,
    pub backlight: BacklightDriver,
}
