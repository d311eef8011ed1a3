//! A profile as device-tree source. It compiles as it is; what only the board knows is left in comments.

use crate::input::Figure;
use crate::policy::dimming::pwm_period_ns;
use crate::profile::{LinkKind, Profile};
use crate::sequence::{Edge, Graph, Signal, Wiring};
use crate::timing::{Axis, CheckedMode};

pub fn encode(profile: &Profile, mode: &CheckedMode) -> String {
    let comment = |text: &str| text.replace("*/", "* /");
    let source = format!(
        "/dts-v1/;\n\n/*\n * {}: {}\n * From {}\n */\n\n/ {{\n{}\n{}}};\n",
        comment(&profile.title()),
        mode.summary(),
        comment(&profile.source),
        backlight(profile, mode),
        panel(profile, mode),
    );
    indent(&source)
}

/// The longest wait that the datasheet asks from one edge to another, in whole ms.
fn wait_ms(profile: &Profile, mode: &CheckedMode, from: Edge, to: Edge) -> u128 {
    let (rules, frame) = (
        Graph::new(&profile.sequence, &Wiring::default(), mode.frame_time())
            .rules()
            .to_vec(),
        mode.frame_time(),
    );
    let waits = rules
        .iter()
        .filter(|rule| rule.from == from && rule.to == to);
    let waits = waits.map(|rule| {
        rule.max(frame)
            .filter(|_| to == Signal::Hpd.rise())
            .unwrap_or(rule.min(frame))
    });
    waits.max().unwrap_or_default().as_micros().div_ceil(1000)
}

fn backlight(profile: &Profile, mode: &CheckedMode) -> String {
    let period_ns =
        pwm_period_ns(&profile.backlight, Figure::default(), mode.refresh_hz()).unwrap_or_default();
    format!(
        "backlight: backlight {{\ncompatible = \"pwm-backlight\";\n/* pwms = <&pwm0 0 {period_ns} 0>; */\n\
         /* The two delays keep the light inside the video only with an enable line. */\n\
         /* enable-gpios = <&gpio0 0 0>; */\npost-pwm-on-delay-ms = <{}>;\npwm-off-delay-ms = <{}>;\n}};\n",
        wait_ms(profile, mode, Signal::Video.rise(), Signal::Light.rise()),
        wait_ms(profile, mode, Signal::Light.fall(), Signal::Video.fall()),
    )
}

fn panel(profile: &Profile, mode: &CheckedMode) -> String {
    let link = &profile.link;
    let compatible = match link.kind {
        LinkKind::Lvds => "panel-lvds",
        LinkKind::Edp => "edp-panel",
        LinkKind::Rgb | LinkKind::Other => "panel-dpi",
        LinkKind::Dsi => "panel-dsi",
    };
    let mut text = format!("panel {{\ncompatible = \"{compatible}\";\nbacklight = <&backlight>;\n");
    if let Some([width, height]) = profile.timing.size_mm {
        text += &format!(
            "width-mm = <{:.0}>;\nheight-mm = <{:.0}>;\n",
            width.0, height.0
        );
    }
    match (link.kind, link.mapping) {
        (LinkKind::Lvds, Some(mapping)) => text += &format!("data-mapping = \"{mapping}\";\n"),
        (LinkKind::Lvds, None) => {
            text += "/* data-mapping is required, and the profile gives none. */\n"
        }
        (LinkKind::Edp, _) => {
            text += &format!(
                "hpd-absent-delay-ms = <{}>;\n",
                wait_ms(profile, mode, Signal::Supply.rise(), Signal::Hpd.rise())
            );
            text += "/* edp-panel takes its modes from the EDID: export that too. */\n";
        }
        (LinkKind::Rgb | LinkKind::Dsi | LinkKind::Other, _) => {}
    }
    text += &format!(
        "\npanel-timing {{\nclock-frequency = <{}>;\n",
        mode.clock_hz()
    );
    for (name, axis) in [('h', mode.h), ('v', mode.v)] {
        let Axis {
            active,
            front,
            sync,
            sync_positive,
            ..
        } = axis;
        let figures = [
            active.into(),
            front.into(),
            sync.into(),
            axis.back(),
            sync_positive.into(),
        ];
        for (key, figure) in [
            "active",
            "front-porch",
            "sync-len",
            "back-porch",
            "sync-active",
        ]
        .iter()
        .zip(figures)
        {
            text += &format!("{name}{key} = <{figure}>;\n");
        }
    }
    text + "};\n\n" + &ports(profile) + "};\n"
}

fn ports(profile: &Profile) -> String {
    let endpoint = "/* endpoint { remote-endpoint = <&...>; }; */\n";
    let port = |at, pixels| {
        format!("\nport@{at} {{\nreg = <{at}>;\ndual-lvds-{pixels}-pixels;\n{endpoint}}};\n")
    };
    match (profile.link.kind, profile.link.ports.0) {
        (LinkKind::Lvds, 2) => {
            format!(
                "ports {{\n#address-cells = <1>;\n#size-cells = <0>;\n{}{}}};\n",
                port(0, "odd"),
                port(1, "even")
            )
        }
        (LinkKind::Lvds, ports @ 3..) => {
            format!(
                "/* No binding has {ports} ports: this one is a bridge's input. */\nport {{\n{endpoint}}};\n"
            )
        }
        _ => format!("port {{\n{endpoint}}};\n"),
    }
}

fn indent(source: &str) -> String {
    let (mut text, mut depth) = (String::new(), 0);
    for line in source.lines() {
        depth -= usize::from(line == "};");
        text.extend([
            "\t".repeat(if line.is_empty() { 0 } else { depth })
                .as_str(),
            line,
            "\n",
        ]);
        depth += usize::from(line.ends_with('{') && !line.starts_with(' '));
    }
    text
}
