//! A profile as device-tree source. It compiles as it is; what only the board knows is left in comments.

use super::hold::Held;
use super::layout::Layout;
use super::source::{Source, compatible, identifier, in_comment};
use super::target::{Binding, Target};
use super::timeline::{Delay, Setting};
use crate::pwm::{level_properties, pwm_period_ns};
use crate::{ClockEdge, Polarity, Profile};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::sequence::Signal;
use panelctl_core::text::join;
use panelctl_core::timing::CheckedMode;

pub fn encode(profile: &Profile, mode: &CheckedMode, target: Target) -> Result<Source> {
    let binding = Binding::choose(profile, target.binding)?;
    let layout = Layout::new(profile, mode.frame_time(), binding.driver(), target);
    let period_ns =
        pwm_period_ns(&profile.backlight, target.pwm_hz, mode.refresh_hz()).map_err(|why| {
            Failure::refused(why).hint("change `frequency_hz` in [panel.backlight], or --refresh")
        })?;
    let mut writer = Writer {
        period_ns,
        profile,
        mode,
        binding,
        layout: &layout,
        text: String::new(),
        depth: 0,
    };
    writer.root();
    let body = writer.text;
    let notes = notes(profile, binding, &layout);
    let mut source = Source::new(profile, mode, layout, notes, &body);
    source.text.insert_str(0, "/dts-v1/;\n\n");
    Ok(source)
}

fn notes(profile: &Profile, binding: Binding, layout: &Layout) -> Vec<String> {
    let mut notes = vec![match (binding, profile.link.kind) {
        (Binding::Dpi, LinkKind::Lvds) => {
            "panel-dpi tells the display driver neither the LVDS mapping nor the number of ports: \
             set them on the LVDS encoder."
        }
        (Binding::Dpi, _) => "panel-dpi is part of panel-simple (CONFIG_DRM_PANEL_SIMPLE).",
        (Binding::Lvds, _) => {
            "panel-lvds needs CONFIG_DRM_PANEL_LVDS, which Debian's armhf kernels lack. For those, \
             use --panel-driver panel-dpi or --format panel-simple."
        }
        (Binding::Edp, _) => {
            "edp-panel takes its modes from the panel's EDID, and adds the delays of its own table."
        }
        (Binding::Dsi, _) => {
            "A DSI panel needs a kernel driver that sends its commands. That driver also switches \
             its rails and pins, and its binding names their properties."
        }
    }
    .to_owned()];
    let is_generic = matches!(binding, Binding::Dpi | Binding::Lvds);
    if is_generic && let Some(compatible) = compatible(profile) {
        notes.push(format!(
            "If your kernel knows \"{compatible}\", that compatible alone, with no panel-timing, \
             brings the kernel's own timing and delays."
        ));
    }
    let is_cut_short = |how: &str| how.starts_with("only ");
    let mut rows = layout.rows.iter();
    if is_generic && rows.any(|row| row.held == Held::Not && is_cut_short(&row.how)) {
        notes.push("An entry in the kernel has more delays: see --format panel-simple.".into());
    }
    notes
}

struct Writer<'a> {
    profile: &'a Profile,
    mode: &'a CheckedMode,
    binding: Binding,
    period_ns: u64,
    layout: &'a Layout,
    text: String,
    depth: usize,
}

impl Writer<'_> {
    fn line(&mut self, line: impl AsRef<str>) {
        self.text += &format!("{}{}\n", "\t".repeat(self.depth), line.as_ref());
    }

    fn comment(&mut self, text: impl AsRef<str>) {
        self.line(format!("/* {} */", in_comment(text.as_ref())));
    }

    fn number(&mut self, name: &str, value: impl std::fmt::Display) {
        self.line(format!("{name} = <{value}>;"));
    }

    fn delay(&mut self, delay: Delay) {
        if let Some(ms @ 1..) = self.layout.tuning.delays.get(&delay) {
            self.line(format!("{};", Setting(delay, *ms)));
        }
    }

    fn node(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        if !self.text.is_empty() && !self.text.ends_with("{\n") {
            self.text += "\n";
        }
        self.line(format!("{name} {{"));
        self.depth += 1;
        content(self);
        self.depth -= 1;
        self.line("};");
    }

    fn root(&mut self) {
        let layout = self.layout;
        self.node("/", |root| {
            root.chain(&layout.places.panel_chain, Delay::PanelStartup);
            root.chain(&layout.places.backlight_chain, Delay::BacklightStartup);
            for rail in layout
                .places
                .left_to_driver
                .iter()
                .filter(|it| it.is_rail())
            {
                root.regulator(rail, |_| {});
            }
            root.node("backlight: backlight", Self::backlight);
            match root.binding {
                Binding::Dpi | Binding::Lvds => root.node("panel: panel", Self::panel),
                Binding::Edp => root.edp_host(),
                Binding::Dsi => root.dsi_host(),
            }
        });
    }

    /// The kernel switches a regulator's `vin-supply` on before it, and off after it.
    fn chain(&mut self, chain: &[Signal], startup: fn(usize) -> Delay) {
        for (at, signal) in chain.iter().enumerate() {
            self.regulator(signal, |node| {
                if at > 0 {
                    node.line(format!("vin-supply = <&{}>;", node.label(&chain[at - 1])));
                }
                node.delay(startup(at));
                if startup(at) == Delay::PanelStartup(0) {
                    node.delay(Delay::OffOn);
                }
            });
        }
    }

    fn label(&self, signal: &Signal) -> String {
        let mut declared = self.profile.sequence.declared();
        match declared.position(|it| it == *signal) {
            // The number tells apart names that differ only in their punctuation, as V+ and V- do.
            Some(at) => format!("panel_{at}_{}", identifier(signal.name())),
            None => format!("panel_{}", identifier(signal.name())),
        }
    }

    fn regulator(&mut self, signal: &Signal, more: impl FnOnce(&mut Self)) {
        let label = self.label(signal);
        let name = label.replace('_', "-");
        let mut declared = self.profile.sequence.signals.iter();
        let volts = match declared.find(|(name, it)| it.signal(name) == *signal) {
            Some((_, declaration)) => declaration.volts.typ,
            None if *signal == Signal::Supply => self.profile.supply.volts.typ,
            None => None,
        };
        self.node(&format!("{label}: regulator-{name}"), |node| {
            if !signal.is_rail() {
                node.comment(format!(
                    "The pin {signal}. As a regulator it can have a delay."
                ));
            }
            node.line("compatible = \"regulator-fixed\";");
            node.line(format!("regulator-name = \"{name}\";"));
            // The binding has no negative voltages.
            if let Some(volts) = volts.filter(|volts| (0.0..2000.0).contains(volts)) {
                node.number("regulator-min-microvolt", (volts * 1e6).round());
                node.number("regulator-max-microvolt", (volts * 1e6).round());
            }
            node.comment("gpio = <&gpio0 0 0>;");
            node.line("enable-active-high;");
            more(node);
        });
    }

    fn supply_from(&mut self, chain: &[Signal]) {
        if let Some(last) = chain.last() {
            self.line(format!("power-supply = <&{}>;", self.label(last)));
        }
    }

    fn backlight(&mut self) {
        let backlight = &self.profile.backlight;
        self.line("compatible = \"pwm-backlight\";");
        self.comment(format!("pwms = <&pwm0 0 {} 0>;", self.period_ns));
        for (name, cells) in level_properties(backlight) {
            self.number(name, cells);
        }
        self.supply_from(&self.layout.places.backlight_chain);
        self.comment("The two delays keep the light inside the video only with an enable line.");
        self.comment("enable-gpios = <&gpio0 1 0>;");
        self.delay(Delay::PostPwmOn);
        self.delay(Delay::PwmOff);
    }

    fn edp_host(&mut self) {
        self.node("edp", |host| {
            host.comment("Move aux-bus into the eDP controller's node.");
            host.node("aux-bus", |bus| bus.node("panel: panel", Self::panel));
        });
        self.node("panel-mode", |node| {
            node.comment(
                "No driver reads this. Inside an edp-panel node it would crash the driver.",
            );
            node.size();
            node.node("panel-timing", Self::timing);
        });
    }

    fn dsi_host(&mut self) {
        self.node("dsi", |host| {
            host.comment("Move the panel into the DSI host's node.");
            host.number("#address-cells", 1);
            host.number("#size-cells", 0);
            host.node("panel: panel@0", Self::panel);
        });
    }

    fn size(&mut self) {
        let size_mm = self.profile.timing.size_mm;
        if size_mm.is_none() && self.binding != Binding::Lvds {
            return;
        }
        // panel-lvds does not probe without them, and 0 is unknown.
        let [width, height] = size_mm.unwrap_or_default();
        self.number("width-mm", width.0.round());
        self.number("height-mm", height.0.round());
    }

    fn panel(&mut self) {
        match self.binding.compatible().or(compatible(self.profile)) {
            Some(compatible) => self.line(format!("compatible = \"{compatible}\";")),
            None => self.comment("compatible = \"vendor,model\";"),
        }
        if self.binding == Binding::Dsi {
            self.number("reg", 0);
        }
        self.supply_from(&self.layout.places.panel_chain);
        for signal in &self.layout.places.left_to_driver {
            let name = identifier(signal.name()).replace('_', "-");
            self.comment(match signal {
                Signal::Supply => format!("power-supply = <&{}>;", self.label(signal)),
                Signal::Pin(_) => format!("{name}-gpios = <&gpio0 0 0>;"),
                _ => format!("{name}-supply = <&{}>;", self.label(signal)),
            });
        }
        self.line("backlight = <&backlight>;");
        if self.binding == Binding::Edp {
            if let Some(wait) = self.layout.hpd_wait {
                self.number("hpd-absent-delay-ms", wait.as_micros().div_ceil(1000));
            }
        } else {
            self.size();
            if let (Binding::Lvds, Some(mapping)) = (self.binding, self.profile.link.mapping) {
                self.line(format!("data-mapping = \"{mapping}\";"));
            }
            self.node("panel-timing", Self::timing);
        }
        self.ports();
    }

    fn timing(&mut self) {
        let mode = self.mode;
        let profile = self.profile;
        self.number("clock-frequency", mode.clock_hz());
        for (name, axis, windows) in [
            ('h', mode.h, profile.windows.h),
            ('v', mode.v, profile.windows.v),
        ] {
            self.number(&format!("{name}active"), axis.active);
            self.number(&format!("{name}front-porch"), axis.front);
            self.number(&format!("{name}sync-len"), axis.sync);
            self.number(&format!("{name}back-porch"), axis.back());
            if let Some(is_positive) = windows.sync_positive {
                self.number(&format!("{name}sync-active"), u8::from(is_positive));
            }
        }
        if let Some(polarity) = profile.timing.de_polarity {
            self.number("de-active", u8::from(polarity == Polarity::Positive));
        }
        // The property names the edge on which the controller drives, which is the other one.
        if let Some(edge) = profile.timing.clock_edge {
            self.number("pixelclk-active", u8::from(edge == ClockEdge::Falling));
        }
    }

    fn ports(&mut self) {
        let ports = self.profile.link.ports.0;
        if self.binding == Binding::Lvds && ports == 2 {
            return self.node("ports", |node| {
                node.number("#address-cells", 1);
                node.number("#size-cells", 0);
                for (at, pixels) in ["odd", "even"].into_iter().enumerate() {
                    node.node(&format!("port@{at}"), |port| {
                        port.number("reg", at);
                        port.line(format!("dual-lvds-{pixels}-pixels;"));
                        port.endpoint(&format!("panel_in_{pixels}"));
                    });
                }
            });
        }
        self.node("port", |port| {
            if port.binding == Binding::Lvds && ports > 2 {
                port.comment(format!(
                    "No binding has {ports} ports: this is a bridge's input."
                ));
            }
            port.endpoint("panel_in");
        });
    }

    fn endpoint(&mut self, label: &str) {
        let link = &self.profile.link;
        self.node(&format!("{label}: endpoint"), |endpoint| {
            endpoint.comment("remote-endpoint = <&display_out>;");
            if let (LinkKind::Rgb, Some(width)) = (link.kind, link.bus_width) {
                endpoint.number("bus-width", width.0);
            }
            if let (LinkKind::Dsi, Some(lanes)) = (link.kind, link.lanes) {
                endpoint.number("data-lanes", join(1..=lanes.0.min(8), " "));
            }
        });
    }
}
