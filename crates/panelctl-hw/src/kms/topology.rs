//! Reads what a panel's connectors are doing. Only a probe needs master.

use super::card::Card;
use super::console::Console;
use super::place::Place;
use super::properties::{Properties, from_kernel, hdr_peak_nits};
use crate::display::{Connector, ConsoleReading, Running};
use drm::control::connector::{self, Interface, State};
use drm::control::{Device, ModeTypeFlags, crtc};
use panelctl_core::kernel_drivers::{DisplayDriver, Order};
use panelctl_core::link::LinkKind;
use panelctl_core::text::{Text, join};
use panelctl_core::timing::Mode;
use std::{io, path::Path};

/// One connector of a panel, as it was when it was read.
pub struct Part {
    pub info: connector::Info,
    pub properties: Properties,
    pub crtc: Option<crtc::Handle>,
}

/// The group, the number of columns and this one's column, of a TILE property with a single row.
fn tile(card: &Card, part: &Part) -> Option<[u32; 3]> {
    let blob = part.properties.blob(card, "TILE");
    let text = String::from_utf8_lossy(&blob);
    let figures: Vec<u32> = text
        .trim_end_matches('\0')
        .split(':')
        .map_while(|it| it.parse().ok())
        .collect();
    let [group, _, columns @ 2..=4, 1, column, ..] = figures[..] else {
        return None;
    };
    Some([group, columns, column])
}

pub fn connectors(card: &Card) -> io::Result<Vec<connector::Info>> {
    // A connector behind a hub can vanish between the two calls.
    Ok(card
        .resource_handles()?
        .connectors()
        .iter()
        .filter_map(|it| card.get_connector(*it, false).ok())
        .collect())
}

pub fn crtc_of(card: &Card, connector: &connector::Info) -> Option<crtc::Handle> {
    card.get_encoder(connector.current_encoder()?).ok()?.crtc()
}

impl Part {
    fn read(card: &Card, info: connector::Info) -> io::Result<Self> {
        Ok(Self {
            properties: Properties::read(card, info.handle())?,
            crtc: crtc_of(card, &info),
            info,
        })
    }

    fn is_connected(&self) -> bool {
        self.info.state() != State::Disconnected
    }

    /// The named connectors or, for a single one that is a tile, all its tiles; from the left.
    pub fn all(card: &Card, places: &[Place]) -> io::Result<Vec<Self>> {
        let all = connectors(card)?;
        let named = |place: &Place| {
            let info = all
                .iter()
                .find(|info| info.to_string() == place.name)
                .ok_or(io::ErrorKind::NotFound)?;
            Self::read(card, info.clone())
        };
        let parts = places.iter().map(named).collect::<io::Result<Vec<_>>>()?;
        let [only] = &parts[..] else { return Ok(parts) };
        let Some([group, columns, _]) = tile(card, only) else {
            return Ok(parts);
        };
        let mut tiles = all
            .into_iter()
            .map(|info| Self::read(card, info))
            .collect::<io::Result<Vec<_>>>()?;
        tiles.retain(|part| {
            part.is_connected() && tile(card, part).is_some_and(|tile| tile[0] == group)
        });
        tiles.sort_by_cached_key(|part| tile(card, part));
        Ok(if tiles.len() == columns as usize {
            tiles
        } else {
            parts
        })
    }

    /// Intel's drivers send a built-in panel only its own modes, and scale any other to one of those.
    fn fixed_modes(&self, card: &Card) -> Vec<Mode> {
        let built_in = [
            Interface::EmbeddedDisplayPort,
            Interface::LVDS,
            Interface::DSI,
        ];
        if !built_in.contains(&self.info.interface()) || !matches!(&*driver(card), "i915" | "xe") {
            return Vec::new();
        }
        // The kernel sorts the preferred mode first.
        let native = self.info.modes().first().map(|mode| mode.size());
        let modes = self
            .info
            .modes()
            .iter()
            .filter(|mode| Some(mode.size()) == native);
        modes.copied().map(from_kernel).collect()
    }

    /// What it sends, and whether a framebuffer is on its CRTC.
    fn running(&self, card: &Card) -> io::Result<Option<(Running, bool)>> {
        const DPMS_ON: u64 = 0;
        let Some(crtc) = self.crtc else {
            return Ok(None);
        };
        let info = card.get_crtc(crtc)?;
        let properties = Properties::read(card, crtc)?;
        // A CRTC keeps its mode while it sleeps.
        let is_active = properties
            .get("ACTIVE")
            .map_or(self.properties.get("DPMS") == Some(DPMS_ON), |it| it == 1);
        let running = |mode| Running {
            mode: as_sent(from_kernel(mode), &self.fixed_modes(card)),
            hdr_peak_nits: hdr_peak_nits(&self.properties.blob(card, "HDR_OUTPUT_METADATA")),
            vrr: properties.get("VRR_ENABLED") == Some(1),
        };
        Ok(match info.mode() {
            Some(mode) if is_active => Some((running(mode), info.framebuffer().is_some())),
            _ => None,
        })
    }
}

fn driver(card: &Card) -> String {
    let driver = drm::Device::get_driver(card);
    driver.map_or(String::new(), |it| it.name().to_string_lossy().into())
}

/// The kernel reports the mode that was asked for, and sends the fixed mode with the nearest rate.
fn as_sent(asked: Mode, fixed_modes: &[Mode]) -> Mode {
    let distance = |mode: &&Mode| (**mode != asked, mode.rate().distance(asked.rate()));
    *fixed_modes.iter().min_by_key(distance).unwrap_or(&asked)
}

/// In which order the card's driver powers a panel on this connector and starts its video.
pub fn order(card: &Card, part: &Part) -> Option<Order> {
    let link = match part.info.interface() {
        Interface::DPI | Interface::Unknown => LinkKind::Rgb,
        Interface::LVDS => LinkKind::Lvds,
        _ => return None,
    };
    DisplayDriver::find(&driver(card))?.order(link, crate::linux::kernel_version())
}

/// For the whole panel. Parts that disagree give a mode as wide as those that agree, which no check passes.
pub fn running(card: &Card, parts: &[Part]) -> io::Result<Option<(Running, bool)>> {
    let each = parts
        .iter()
        .filter_map(|part| part.running(card).transpose())
        .collect::<io::Result<Vec<_>>>()?;
    let Some(&(mut whole, has_picture)) = each.first() else {
        return Ok(None);
    };
    let alike = each.iter().filter(|(part, _)| part.mode == whole.mode);
    whole.mode = whole.mode.side_by_side(alike.count() as u32);
    Ok(Some((whole, has_picture)))
}

pub fn console(card: &Card, parts: &[Part], console: &Console) -> ConsoleReading {
    let first = &parts[0];
    let crtc = first.crtc.and_then(|it| card.get_crtc(it).ok());
    ConsoleReading {
        mode: console.mode(first.info.modes(), parts.len()),
        // A program that ends takes its framebuffer with it, and a blank leaves the console's in place.
        is_blanked: crtc.is_some_and(|it| it.framebuffer().is_some())
            && matches!(first.running(card), Ok(None)),
        has_users: false,
    }
}

pub fn describe(card: &Card, path: &Path, parts: &[Part], compatible: Vec<Text>) -> Connector {
    const LINK_BAD: u64 = 1;
    let first = &parts[0];
    let all_have = |test: &dyn Fn(&Properties) -> bool| parts.iter().all(|it| test(&it.properties));
    let preferred = first
        .info
        .modes()
        .iter()
        .filter(|mode| mode.mode_type().contains(ModeTypeFlags::PREFERRED));
    Connector {
        name: Text::new(&join(parts.iter().map(|part| &part.info), "+")),
        card: Text::new(&path.to_string_lossy()),
        kind: match first.info.interface() {
            Interface::LVDS => LinkKind::Lvds,
            Interface::EmbeddedDisplayPort | Interface::DisplayPort => LinkKind::Edp,
            _ => LinkKind::Other,
        },
        parts: parts.len() as u32,
        is_connected: parts.iter().all(Part::is_connected),
        edid: first.properties.blob(card, "EDID"),
        compatible,
        kernel_supply: Default::default(),
        fixed_modes: first.fixed_modes(card),
        kernel_modes: preferred.copied().map(from_kernel).collect(),
        is_link_bad: !all_have(&|it| it.get("link-status") != Some(LINK_BAD)),
        can_vrr: card.is_atomic && all_have(&|it| it.get("vrr_capable") == Some(1)),
        can_hdr: card.is_atomic && all_have(&|it| it.get("HDR_OUTPUT_METADATA").is_some()),
    }
}

/// Has the kernel look at the named connectors again and, if one is a tile, at all that may be its others.
pub fn probe(master: &Card, passive: &Card, places: &[Place]) -> io::Result<()> {
    let (named, others): (Vec<_>, Vec<_>) = connectors(passive)?
        .into_iter()
        .partition(|info| places.iter().any(|place| place.name == info.to_string()));
    let mut is_tiled = false;
    for info in named {
        let probed = Part::read(passive, master.get_connector(info.handle(), true)?)?;
        is_tiled |= tile(passive, &probed).is_some();
    }
    if is_tiled {
        for info in others {
            master.get_connector(info.handle(), true)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use panelctl_core::timing::modeline;

    #[test]
    fn a_scaled_mode_is_read_as_the_fixed_mode_that_is_sent() {
        let mode = |text| modeline::parse(text).unwrap();
        let at_60 = mode("148.5 1920 2008 2052 2200 1080 1084 1089 1125");
        let at_50 = mode("123.75 1920 2008 2052 2200 1080 1084 1089 1125");
        let small = mode("74.25 1280 1720 1760 1980 720 725 730 750");
        assert_eq!(as_sent(small, &[at_60, at_50]), at_50);
        assert_eq!(as_sent(small, &[]), small);
    }
}
