//! A profile as an entry for the table in the kernel's drivers/gpu/drm/panel/panel-simple.c.

use super::layout::Layout;
use super::source::{Source, compatible, identifier};
use super::target::Target;
use super::timeline::{Delay, Setting};
use crate::{ClockEdge, Mapping, Polarity, Profile};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::kernel_drivers::PanelDriver;
use panelctl_core::link::LinkKind;
use panelctl_core::text::join;
use panelctl_core::timing::{CheckedMode, Window};

pub fn encode(profile: &Profile, mode: &CheckedMode, target: Target) -> Result<Source> {
    let title = profile.title();
    match (profile.link.kind, profile.link.mapping, profile.link.lanes) {
        (LinkKind::Edp, ..) => {
            let message = format!("panel-simple takes no eDP panel, and {title} is one");
            return Err(Failure::refused(message).hint("--format dts, which uses edp-panel"));
        }
        (LinkKind::Lvds, None, _) => {
            let message = format!("panel-simple needs the LVDS mapping, and {title} has none");
            return Err(Failure::refused(message).hint("give `mapping` under [link]"));
        }
        (LinkKind::Dsi, _, None) => {
            let message =
                format!("panel-simple needs the number of DSI lanes, and {title} has none");
            return Err(Failure::refused(message).hint("give `lanes` under [link]"));
        }
        _ => {}
    }
    let layout = Layout::new(profile, mode.frame_time(), PanelDriver::SimpleEntry, target);
    let mut notes = Vec::new();
    let compatible = match compatible(profile) {
        Some(compatible) => compatible.to_owned(),
        None => {
            notes.push(
                "The compatible is made from the maker and the model. Check its prefix against the \
                 kernel's vendor-prefixes.yaml."
                    .into(),
            );
            let [maker, model] = [&profile.maker, &profile.model].map(|it| identifier(it));
            format!("{maker},{}", model.trim_start_matches("panel_")).replace('_', "-")
        }
    };
    if layout.places.panel_chain.len() > 1 || !layout.places.backlight_chain.is_empty() {
        let chains = match profile.link.kind {
            LinkKind::Dsi => "a chain of fixed regulators, linked by vin-supply",
            _ => "the chains of regulators that --format dts writes",
        };
        notes.push(format!(
            "panel-simple has one supply. The panel's other rails and pins need {chains}, with the \
             delays named above."
        ));
    }

    let name = identifier(&compatible);
    let (mut text, kind) = match timing(profile, mode, &name) {
        Some(text) => (text, "timing"),
        None => (fixed_mode(profile, mode, &name), "mode"),
    };
    let mut fields = format!(".{kind}s = &{name}_{kind},\n.num_{kind}s = 1,\n");
    fields += &description(profile, &layout);
    let mut structure = "panel_desc";
    let mut table = "platform_of_match";
    if profile.link.kind == LinkKind::Dsi {
        notes.push("This suits only a DSI panel that takes video without any command.".into());
        (structure, table) = ("panel_desc_dsi", "dsi_of_match");
        fields = block(".desc", &fields, ",") + &dsi_fields(profile);
    }
    text += "\n";
    text += &block(
        &format!("static const struct {structure} {name}"),
        &fields,
        ";",
    );
    text += &format!(
        "\n/*\n * For {table}[]:\n *\n *\t{{\n *\t\t.compatible = \"{compatible}\",\n *\t\t.data = &{name},\n *\t}},\n */\n"
    );
    Ok(Source::of_layout(
        profile, mode, target, layout, notes, &text,
    ))
}

fn block(head: &str, fields: &str, end: &str) -> String {
    let fields: String = fields.lines().map(|line| format!("\t{line}\n")).collect();
    format!("{head} = {{\n{fields}}}{end}\n")
}

/// A field of flags, or nothing if the datasheet states none of them.
fn flags(field: &str, flags: &[Option<&str>]) -> String {
    match join(flags.iter().flatten(), " | ") {
        flags if flags.is_empty() => flags,
        flags => format!(".{field} = {flags},\n"),
    }
}

fn pick<'a>(is_high: Option<bool>, high: &'a str, low: &'a str) -> Option<&'a str> {
    is_high.map(|is_high| if is_high { high } else { low })
}

/// With the datasheet's ranges. `None` if it does not bound the clock and each porch by itself.
fn timing(profile: &Profile, mode: &CheckedMode, name: &str) -> Option<String> {
    let windows = &profile.windows;
    let triple = |field: String, window: Window, typical: u64| {
        let is_bounded = window.min > 0 && window.max <= u32::MAX.into();
        let Window { min, max, .. } = window;
        (is_bounded && window.holds(typical, 1))
            .then(|| format!(".{field} = {{ {min}, {typical}, {max} }},\n"))
    };
    let mut fields = triple("pixelclock".into(), windows.clock_hz, mode.clock_hz())?;
    for (letter, axis, windows) in [('h', mode.h, windows.h), ('v', mode.v, windows.v)] {
        let active = axis.active.into();
        for (field, window, typical) in [
            ("active", Window::exactly(active), active),
            ("front_porch", windows.front, axis.front.into()),
            ("back_porch", windows.back, axis.back().try_into().ok()?),
            ("sync_len", windows.sync, axis.sync.into()),
        ] {
            fields += &triple(format!("{letter}{field}"), window, typical)?;
        }
    }
    let h = windows.h.sync_positive;
    let v = windows.v.sync_positive;
    let syncs = [
        pick(h, "DISPLAY_FLAGS_HSYNC_HIGH", "DISPLAY_FLAGS_HSYNC_LOW"),
        pick(v, "DISPLAY_FLAGS_VSYNC_HIGH", "DISPLAY_FLAGS_VSYNC_LOW"),
    ];
    fields += &flags("flags", &syncs);
    let head = format!("static const struct display_timing {name}_timing");
    Some(block(&head, &fields, ";"))
}

fn fixed_mode(profile: &Profile, mode: &CheckedMode, name: &str) -> String {
    let mut fields = format!(".clock = {},\n", mode.clock_khz);
    for (letter, axis) in [('h', mode.h), ('v', mode.v)] {
        let terms = [
            axis.active.into(),
            axis.front.into(),
            axis.sync.into(),
            axis.back(),
        ];
        let names = ["display", "sync_start", "sync_end", "total"];
        for (at, field) in names.into_iter().enumerate() {
            fields += &format!(".{letter}{field} = {},\n", join(&terms[..=at], " + "));
        }
    }
    let h = profile.windows.h.sync_positive;
    let v = profile.windows.v.sync_positive;
    let syncs = [
        pick(h, "DRM_MODE_FLAG_PHSYNC", "DRM_MODE_FLAG_NHSYNC"),
        pick(v, "DRM_MODE_FLAG_PVSYNC", "DRM_MODE_FLAG_NVSYNC"),
    ];
    fields += &flags("flags", &syncs);
    let head = format!("static const struct drm_display_mode {name}_mode");
    block(&head, &fields, ";")
}

/// The fields of `struct panel_desc` after its timing.
fn description(profile: &Profile, layout: &Layout) -> String {
    let link = &profile.link;
    let (bus_format, bits) = match (link.kind, link.mapping, link.bus_width.map(|it| it.0)) {
        (LinkKind::Lvds, Some(Mapping::Jeida18), _) => (Some("RGB666_1X7X3_SPWG"), 6),
        (LinkKind::Lvds, Some(Mapping::Jeida24), _) => (Some("RGB888_1X7X4_JEIDA"), 8),
        (LinkKind::Lvds, Some(Mapping::Vesa24), _) => (Some("RGB888_1X7X4_SPWG"), 8),
        (LinkKind::Rgb, _, Some(16)) => (Some("RGB565_1X16"), 6),
        (LinkKind::Rgb, _, Some(18)) => (Some("RGB666_1X18"), 6),
        (LinkKind::Rgb, _, Some(24)) => (Some("RGB888_1X24"), 8),
        _ => (None, link.bits.0),
    };
    let mut fields = format!(".bpc = {bits},\n");
    if let Some([width, height]) = profile.timing.size_mm {
        let size = format!(".width = {:.0},\n.height = {:.0},\n", width.0, height.0);
        fields += &block(".size", &size, ",");
    }
    let mut delays = String::new();
    for (delay, ms) in layout.tuning.delays.range(Delay::Prepare..) {
        if *ms > 0 {
            delays += &format!("{},\n", Setting(*delay, *ms));
        }
    }
    if !delays.is_empty() {
        fields += &block(".delay", &delays, ",");
    }
    if let Some(bus_format) = bus_format {
        fields += &format!(".bus_format = MEDIA_BUS_FMT_{bus_format},\n");
    }
    let is_de_high = profile
        .timing
        .de_polarity
        .map(|it| it == Polarity::Positive);
    // panel-simple warns of a clock edge on an LVDS panel.
    let edge = match link.kind {
        LinkKind::Lvds => None,
        _ => profile.timing.clock_edge,
    };
    let bus_flags = [
        pick(is_de_high, "DRM_BUS_FLAG_DE_HIGH", "DRM_BUS_FLAG_DE_LOW"),
        pick(
            edge.map(|it| it == ClockEdge::Rising),
            "DRM_BUS_FLAG_PIXDATA_SAMPLE_POSEDGE",
            "DRM_BUS_FLAG_PIXDATA_SAMPLE_NEGEDGE",
        ),
    ];
    fields += &flags("bus_flags", &bus_flags);
    let connector = match link.kind {
        LinkKind::Lvds => "LVDS",
        LinkKind::Dsi => "DSI",
        _ => "DPI",
    };
    fields + &format!(".connector_type = DRM_MODE_CONNECTOR_{connector},\n")
}

fn dsi_fields(profile: &Profile) -> String {
    let link = &profile.link;
    let format = match link.bus_width.map(|it| it.0) {
        Some(16) => "RGB565",
        Some(18) => "RGB666_PACKED",
        _ => "RGB888",
    };
    let lanes = link.lanes.unwrap_or_default().0;
    format!(".flags = MIPI_DSI_MODE_VIDEO,\n.format = MIPI_DSI_FMT_{format},\n.lanes = {lanes},\n")
}
