//! What the kernel's display, panel and backlight drivers do to a panel, and in which order.
//!
//! This is from the source of Linux 6.12 and 7.3. The ARM lab checks stm, tilcdc, panel-simple and
//! pwm-backlight on each of its kernels.

use crate::kernel_version::Behaviour::{self, PreparesBeforeCrtc, TidssPreparesBeforeCrtc};
use crate::kernel_version::KernelVersion;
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

/// An output's order, over the kernel's versions.
#[derive(Clone, Copy)]
enum Orders {
    Always(Order),
    /// Video comes first, except in the kernels that do this.
    PanelFirstIf(Behaviour),
}

const PANEL_FIRST: Orders = Orders::Always(Order::PanelFirst);
/// The driver prepares the panel itself, once its CRTC runs.
const VIDEO_FIRST: Orders = Orders::Always(Order::VideoFirst);
/// Video starts with the CRTC, and the atomic helpers prepare the panel.
const BY_HELPERS: Orders = Orders::PanelFirstIf(PreparesBeforeCrtc);
const BY_TIDSS: Orders = Orders::PanelFirstIf(TidssPreparesBeforeCrtc);

pub struct DisplayDriver {
    /// As `DRM_IOCTL_VERSION` gives it.
    pub name: &'static str,
    /// The platform driver's name and the module's, where they differ.
    aliases: &'static [&'static str],
    /// For a panel directly on each kind of output.
    outputs: &'static [(LinkKind, Orders)],
}

const fn driver(
    name: &'static str,
    aliases: &'static [&'static str],
    outputs: &'static [(LinkKind, Orders)],
) -> DisplayDriver {
    DisplayDriver {
        name,
        aliases,
        outputs,
    }
}

pub const DISPLAY_DRIVERS: &[DisplayDriver] = &[
    driver(
        "atmel-hlcdc",
        &["atmel-hlcdc-display-controller", "atmel-hlcdc-dc"],
        &[(Rgb, BY_HELPERS)],
    ),
    driver(
        "imx-drm",
        &["imxdrm", "imx-ldb"],
        &[(Rgb, BY_HELPERS), (Lvds, PANEL_FIRST)],
    ),
    driver("imx-lcdif", &[], &[(Rgb, BY_HELPERS)]),
    driver("mxsfb-drm", &["mxsfb"], &[(Rgb, BY_HELPERS)]),
    driver(
        "pl111",
        &["drm-clcd-pl111", "pl111-drm"],
        &[(Rgb, BY_HELPERS)],
    ),
    driver(
        "rockchip",
        &["rockchip-drm", "rockchipdrm", "rockchip-lvds"],
        &[(Rgb, BY_HELPERS), (Lvds, PANEL_FIRST)],
    ),
    driver(
        "stm",
        &["stm32-display", "stm-drm", "ltdc"],
        &[(Rgb, PANEL_FIRST), (Lvds, VIDEO_FIRST)],
    ),
    driver(
        "sun4i-drm",
        &["sun4i"],
        &[(Rgb, VIDEO_FIRST), (Lvds, VIDEO_FIRST)],
    ),
    driver("tidss", &[], &[(Rgb, BY_TIDSS), (Lvds, BY_TIDSS)]),
    driver("tilcdc", &[], &[(Rgb, BY_HELPERS)]),
    driver("vc4", &["vc4-drm"], &[(Rgb, PANEL_FIRST)]),
    driver(
        "vkms",
        &[],
        &[
            (Rgb, VIDEO_FIRST),
            (Lvds, VIDEO_FIRST),
            (LinkKind::Edp, VIDEO_FIRST),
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
    pub fn order(&self, link: LinkKind, kernel: KernelVersion) -> Option<Order> {
        Some(match self.orders(link)? {
            Orders::Always(order) => order,
            Orders::PanelFirstIf(behaviour) if kernel.has(behaviour) => Order::PanelFirst,
            Orders::PanelFirstIf(_) => Order::VideoFirst,
        })
    }

    /// What makes it power the panel first, if only some kernels do.
    pub fn panel_first_if(&self, link: LinkKind) -> Option<Behaviour> {
        match self.orders(link)? {
            Orders::Always(_) => None,
            Orders::PanelFirstIf(behaviour) => Some(behaviour),
        }
    }

    fn orders(&self, link: LinkKind) -> Option<Orders> {
        let link = if link == LinkKind::Other { Rgb } else { link };
        let (_, orders) = self.outputs.iter().find(|(kind, _)| *kind == link)?;
        Some(*orders)
    }

    /// The names of the drivers that have this order on this link.
    pub fn names_with(order: Order, link: LinkKind, kernel: KernelVersion) -> String {
        let drivers = DISPLAY_DRIVERS
            .iter()
            .filter(|driver| driver.name != "vkms" && driver.order(link, kernel) == Some(order));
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

#[cfg(test)]
#[test]
fn the_order_follows_the_kernel() {
    let panel_first =
        |release: &str| DisplayDriver::names_with(Order::PanelFirst, Rgb, release.parse().unwrap());
    assert_eq!(panel_first("6.16.12"), "stm, vc4");
    let all_but_sun4i =
        "atmel-hlcdc, imx-drm, imx-lcdif, mxsfb-drm, pl111, rockchip, stm, tidss, tilcdc, vc4";
    assert_eq!(panel_first("6.17"), all_but_sun4i);
    assert_eq!(panel_first("6.18.5"), all_but_sun4i);
    assert_eq!(panel_first("6.18.6"), "stm, tidss, vc4");
    assert_eq!(panel_first("7.3"), "stm, tidss, vc4");
}
