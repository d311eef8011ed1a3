//! A profile as device-tree source. It compiles as it is; what only the board knows is left in comments.

use super::hold::Held;
use super::layout::Layout;
use super::source::{Source, compatible, identifier};
use super::target::{Binding, Target};
use super::timeline::{Delay, Setting};
use super::writer::{self, pwm_period};
use crate::Profile;
use crate::pwm::level_properties;
use panelctl_core::failure::Result;
use panelctl_core::link::LinkKind;
use panelctl_core::sequence::Signal;
use panelctl_core::text::join;
use panelctl_core::timing::CheckedMode;

pub fn encode(profile: &Profile, mode: &CheckedMode, target: Target) -> Result<Source> {
    let binding = Binding::choose(profile, target.binding)?;
    let layout = Layout::new(profile, mode.frame_time(), binding.driver(), target);
    let period_ns = pwm_period(profile, mode, target)?;
    let kernel = Kernel {
        binding,
        period_ns,
        layout: &layout,
    };
    let mut writer = Writer::new(profile, mode, kernel);
    writer.root();
    let body = writer.text;
    let notes = notes(profile, binding, &layout);
    let mut source = Source::of_layout(profile, mode, target, layout, notes, &body);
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

struct Kernel<'a> {
    binding: Binding,
    period_ns: u64,
    layout: &'a Layout,
}

type Writer<'a> = writer::Writer<'a, Kernel<'a>>;

impl Writer<'_> {
    fn delay(&mut self, delay: Delay) {
        if let Some(ms @ 1..) = self.board.layout.tuning.delays.get(&delay) {
            self.line(format!("{};", Setting(delay, *ms)));
        }
    }

    fn root(&mut self) {
        let layout = self.board.layout;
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
            match root.board.binding {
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

    fn supply_from(&mut self, chain: &[Signal]) {
        if let Some(last) = chain.last() {
            self.line(format!("power-supply = <&{}>;", self.label(last)));
        }
    }

    fn backlight(&mut self) {
        let backlight = &self.profile.backlight;
        self.line("compatible = \"pwm-backlight\";");
        self.comment(format!("pwms = <&pwm0 0 {} 0>;", self.board.period_ns));
        for (name, cells) in level_properties(backlight) {
            self.number(name, cells);
        }
        self.supply_from(&self.board.layout.places.backlight_chain);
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
        if size_mm.is_none() && self.board.binding != Binding::Lvds {
            return;
        }
        // panel-lvds does not probe without them, and 0 is unknown.
        let [width, height] = size_mm.unwrap_or_default();
        self.number("width-mm", width.0.round());
        self.number("height-mm", height.0.round());
    }

    fn panel(&mut self) {
        match self.board.binding.compatible().or(compatible(self.profile)) {
            Some(compatible) => self.line(format!("compatible = \"{compatible}\";")),
            None => self.comment("compatible = \"vendor,model\";"),
        }
        if self.board.binding == Binding::Dsi {
            self.number("reg", 0);
        }
        self.supply_from(&self.board.layout.places.panel_chain);
        for signal in &self.board.layout.places.left_to_driver {
            let name = identifier(signal.name()).replace('_', "-");
            self.comment(match signal {
                Signal::Supply => format!("power-supply = <&{}>;", self.label(signal)),
                Signal::Pin(_) => format!("{name}-gpios = <&gpio0 0 0>;"),
                _ => format!("{name}-supply = <&{}>;", self.label(signal)),
            });
        }
        self.line("backlight = <&backlight>;");
        if let Some(rotation) = self.profile.timing.rotation {
            self.number("rotation", rotation.degrees());
        }
        if self.board.binding == Binding::Edp {
            if let Some(wait) = self.board.layout.hpd_wait {
                self.number("hpd-absent-delay-ms", wait.as_micros().div_ceil(1000));
            }
        } else {
            self.size();
            if let (Binding::Lvds, Some(mapping)) = (self.board.binding, self.profile.link.mapping)
            {
                self.line(format!("data-mapping = \"{mapping}\";"));
            }
            self.node("panel-timing", Self::timing);
        }
        self.ports();
    }

    fn ports(&mut self) {
        let ports = self.profile.link.ports.0;
        if self.board.binding == Binding::Lvds && ports == 2 {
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
            if port.board.binding == Binding::Lvds && ports > 2 {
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
