//! A profile as device-tree source for U-Boot, whose drivers read other properties than Linux's.
//!
//! The nodes have the names that [`super::dts`] gives them, so this also works on top of that export.

mod drivers;
mod sequence;

use super::Target;
use super::hold::{Held, Hold};
use super::layout::Row;
use super::source::Source;
use super::writer::{self, pwm_period};
use crate::Profile;
use drivers::Driver;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::ratings::DutyLimits;
use panelctl_core::sequence::{Graph, Signal, Wiring};
use panelctl_core::timing::CheckedMode;
use sequence::PowerUp;

type Writer<'a> = writer::Writer<'a, &'a PowerUp>;

pub fn encode(profile: &Profile, mode: &CheckedMode, target: Target) -> Result<Source> {
    if profile.link.kind == LinkKind::Dsi {
        let message = "in U-Boot a DSI panel needs a driver of its own, which has its timing in C";
        return Err(Failure::refused(message).hint("`panelctl solve` prints the figures for it"));
    }
    let wiring = Wiring::default().with_delays(target.delays);
    let graph = Graph::new(&profile.sequence, &wiring, mode.frame_time());
    let up = PowerUp::new(&graph, mode.frame_time());
    let driver = Driver::of(target.display_driver);
    let mut rows = Vec::new();
    for rule in graph.rules() {
        let Hold { mut held, how } = up.hold(rule, &driver);
        if held == Held::Kernel && target.display_driver.is_none() {
            held = Held::IfPanelFirst;
        }
        rows.push(Row::new(rule, Hold { held, how }));
    }
    let period_ns = pwm_period(profile, mode, target)?;
    let is_edp = profile.link.kind == LinkKind::Edp;
    let mut writer = Writer::new(profile, mode, &up);
    writer.node("/", |root| {
        regulators(root);
        root.node("backlight: backlight", |node| backlight(node, period_ns));
        // For Linux, an eDP panel stands under its controller's aux-bus, and has the label.
        let label = if is_edp { "u_boot_panel" } else { "panel" };
        root.node(&format!("{label}: panel"), panel);
    });
    let mut notes = vec![
        "For U-Boot's own device tree, with CONFIG_SIMPLE_PANEL, CONFIG_BACKLIGHT_PWM and \
         CONFIG_DM_REGULATOR_FIXED. As a part of BOARD-u-boot.dtsi, leave the first line out, and do \
         not pass that tree on to Linux."
            .into(),
        driver.note.into(),
        format!("For a driver that takes a string:\n{}", mode_string(profile, mode)),
    ];
    if is_edp {
        notes.push("An eDP driver may take its mode from the EDID instead. The supply's delay is the longest that HPD takes.".into());
    }
    let mut source = Source::new(profile, mode, rows, notes, &writer.text);
    source.text.insert_str(0, "/dts-v1/;\n\n");
    Ok(source)
}

/// As `videomode` in the environment takes it too.
fn mode_string(profile: &Profile, mode: &CheckedMode) -> String {
    let (h, v) = (mode.h, mode.v);
    format!(
        "CONFIG_VIDEO_LCD_MODE=\"x:{},y:{},depth:{},pclk_khz:{},le:{},ri:{},up:{},lo:{},hs:{},vs:{},sync:{},vmode:0\"",
        h.active,
        v.active,
        if profile.link.bits.0 <= 6 { 18 } else { 24 },
        mode.clock_khz,
        h.back(),
        h.front,
        v.back(),
        v.front,
        h.sync,
        v.sync,
        u8::from(h.sync_positive) + 2 * u8::from(v.sync_positive),
    )
}

fn regulators(root: &mut Writer) {
    let up = root.board;
    let backlight_supply = &up.backlight_supply;
    for signal in up.before_video.iter().chain([backlight_supply]) {
        root.regulator(signal, |node| {
            let is_switched_by_driver =
                Some(signal) == up.before_video.last() || signal == backlight_supply;
            if is_switched_by_driver {
                // U-Boot would switch it on at its start, long before there is video.
                node.line("/delete-property/ regulator-boot-on;");
            } else {
                node.comment("U-Boot switches these on at its start, in the order of their nodes.");
                node.line("regulator-boot-on;");
            }
            let delay = up.delays.get(signal).copied().unwrap_or_default();
            node.number("startup-delay-us", delay.as_micros());
        });
    }
}

fn backlight(node: &mut Writer, period_ns: u64) {
    let up = node.board;
    let supply = &up.backlight_supply;
    node.line("compatible = \"pwm-backlight\";");
    node.comment(format!("pwms = <&pwm0 0 {period_ns} 0>;"));
    // U-Boot does not interpolate, and multiplies the period by the level in 32 bits.
    let limits = DutyLimits::of(&node.profile.backlight);
    let percent = (100.0 * limits.least.midpoint(limits.most)).round();
    node.number("brightness-levels", format!("0 {percent} 100"));
    node.number("default-brightness-level", 1);
    node.line(format!("power-supply = <&{}>;", node.label(supply)));
    if *supply == Signal::Light {
        node.comment("The enable line is that regulator's gpio. The PWM comes after it, and makes the light.");
        node.line("/delete-property/ enable-gpios;");
    } else {
        node.comment("enable-gpios = <&gpio0 1 0>;");
    }
}

fn panel(node: &mut Writer) {
    let up = node.board;
    node.line("compatible = \"simple-panel\";");
    if let Some(supply) = up.before_video.last() {
        node.line(format!("power-supply = <&{}>;", node.label(supply)));
    }
    if let Some(pin) = &up.pin {
        node.comment(format!("{pin}: enable-gpios = <&gpio0 2 0>;"));
    }
    node.line("backlight = <&backlight>;");
    if let Some(mapping) = node.profile.link.mapping {
        node.line(format!("data-mapping = \"{mapping}\";"));
    }
    node.node("display-timings", |list| {
        list.node("timing0", Writer::timing)
    });
}
