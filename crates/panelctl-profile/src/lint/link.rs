//! The checks of `[link]`.

use super::problems::Lint;
use crate::{Profile, Scope};
use panelctl_core::link::LinkKind;
use panelctl_core::problem::Problem;
use panelctl_core::sequence::Signal;

impl Profile {
    fn state_of_lanes(&self) -> Option<Signal> {
        let mut signals = self.sequence.declared();
        signals.find(|it| matches!(it, Signal::Lanes(_)))
    }

    /// For a sequence with intervals that nothing here can keep or judge.
    pub fn lanes_problem(&self) -> Option<Problem> {
        let name = self.state_of_lanes()?;
        Some(Problem::new(
            format!("signals.{name}"),
            format!(
                "paneld can neither see nor drive {name}, so its intervals are up to the DSI host's driver"
            ),
            "check them with an oscilloscope, or leave the panel's rails and pins to its kernel driver",
        ))
    }
}

impl Lint {
    pub(super) fn link_figures(&mut self, profile: &Profile) {
        let link = &profile.link;
        self.count("link.ports", link.ports.0, 32, "ports");
        self.count("link.links", link.links.0, 4, "links");
        self.count("link.bits", link.bits.0, 16, "bits a colour");
        if let Some(lanes) = link.lanes {
            self.count("link.lanes", lanes.0, 4, "lanes a link");
        }
        let slowest = if link.kind == LinkKind::Dsi {
            0.08
        } else {
            1.0
        };
        self.number("link.lane_gbps", link.lane_gbps, slowest..=10.0, "Gb/s");
        if let Some(width) = link.bus_width.filter(|it| ![16, 18, 24].contains(&it.0)) {
            let message = format!("bus_width is 16, 18 or 24 bits a pixel; {} is not", width.0);
            let fix = "count the bits of all three colours";
            self.add("link.bus_width", message, fix);
        }
    }

    /// Comes before the timing's checks, which count in this unit.
    pub(super) fn byte_clock(&mut self, profile: &Profile) {
        let Profile { link, timing, .. } = profile;
        for (key, scope) in [
            ("timing.clock_for", timing.clock_for),
            ("timing.horizontal_for", timing.horizontal_for),
        ] {
            let has_lanes = link.kind == LinkKind::Dsi && link.lanes.is_some();
            if scope == Some(Scope::ByteClock) && !has_lanes {
                let fix = "write type = \"dsi\" and `lanes` in [link]";
                self.add(key, "only the lanes of a DSI link have a byte clock", fix);
            }
        }
    }

    pub(super) fn link_keys(&mut self, profile: &Profile) {
        let link = &profile.link;
        if let Some(name) = profile.state_of_lanes()
            && link.kind != LinkKind::Dsi
        {
            let message = "only a DSI link has states of its lanes";
            self.add(&format!("signals.{name}"), message, "write type = \"pin\"");
        }
        if link.kind != LinkKind::Lvds && link.mapping.is_some() {
            let fix = "remove it, or write type = \"lvds\"";
            self.add("link.mapping", "only an LVDS link has a mapping", fix);
        }
        if !matches!(link.kind, LinkKind::Edp | LinkKind::Dsi) && link.lanes.is_some() {
            let fix = "for LVDS channels write `ports`";
            self.add("link.lanes", "only an eDP or DSI link has lanes", fix);
        }
        if !matches!(link.kind, LinkKind::Rgb | LinkKind::Dsi) && link.bus_width.is_some() {
            let fix = "write `bits`, for one colour";
            self.add(
                "link.bus_width",
                "only an RGB or DSI link has a bus width",
                fix,
            );
        }
    }
}
