//! What U-Boot's display drivers do with a panel node. This is from the source of U-Boot 2025.01.

use panelctl_core::kernel_drivers::DisplayDriver;

pub struct Driver {
    /// It probes the panel, which switches the supply on, before it starts video.
    pub powers_first: bool,
    /// It enables the backlight, after it has started video.
    pub lights_last: bool,
    pub note: &'static str,
}

impl Driver {
    /// U-Boot's driver for the controller that has this driver in Linux.
    pub fn of(linux: Option<&DisplayDriver>) -> Self {
        let driver = |powers_first, lights_last, note| Self {
            powers_first,
            lights_last,
            note,
        };
        match linux.map(|it| it.name) {
            None => driver(
                true,
                true,
                "This is written for a display driver that probes the panel, starts video and then enables the backlight, as stm32_ltdc does. Many do less: name yours with --display-driver.",
            ),
            Some("stm") => driver(
                true,
                true,
                "stm32_ltdc probes the panel, starts video and then enables the backlight.",
            ),
            Some("sun4i-drm") => driver(
                true,
                true,
                "The A64's sunxi_lcd does not set the panel's enable-gpios, and takes 18 bits unless the timing node has bits-per-pixel. On older SoCs, sunxi_display reads only CONFIG_VIDEO_LCD_MODE, and has fixed delays.",
            ),
            Some("tidss") => driver(
                true,
                false,
                "tidss does not enable the backlight: call panel_enable_backlight() from the board's code, after it.",
            ),
            Some("rockchip") => driver(
                true,
                false,
                "rk_lvds enables the backlight before its video, and reads display-timings from its own node.",
            ),
            Some("tilcdc") => driver(
                false,
                true,
                "tilcdc needs a \"ti,tilcdc,panel\" node with panel-info, which has no power-supply: switch the supply in the board's code.",
            ),
            Some("imx-drm") => driver(
                false,
                true,
                "The IPUv3 driver takes its mode from the board's code, and starts video before it probes the panel.",
            ),
            Some("mxsfb-drm") => driver(
                false,
                false,
                "mxsfb uses no panel. It reads display-timings and bits-per-pixel from the node that its `display` names; switch the supply and the light in the board's code.",
            ),
            Some(_) => driver(
                false,
                false,
                "U-Boot has no driver for this controller that uses a panel node, so only the timing is of use.",
            ),
        }
    }
}
