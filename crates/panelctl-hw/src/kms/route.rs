//! The way from a framebuffer to each of a panel's connectors, and the requests that use it.

use super::card::{Card, Node, lock};
use super::claims::Claim;
use super::properties::Properties;
use super::topology::{Part, connectors, crtc_of};
use drm::control::{
    Device, PlaneType, atomic::AtomicModeReq, connector, crtc, framebuffer, from_u32, plane,
};
use std::io;

pub struct Route {
    pub connector: connector::Handle,
    pub crtc: crtc::Handle,
    pub connector_properties: Properties,
    pub crtc_properties: Properties,
    /// The primary plane; a driver without atomic mode setting picks its own.
    plane: Option<Properties>,
    /// The other planes that are on the CRTC.
    other_planes: Vec<Properties>,
}

fn is_used_by_others(
    card: &Card,
    crtc: crtc::Handle,
    parts: &[connector::Handle],
) -> io::Result<bool> {
    Ok(connectors(card)?
        .iter()
        .any(|other| !parts.contains(&other.handle()) && crtc_of(card, other) == Some(crtc)))
}

/// None on a card without atomic mode setting.
pub fn primary_planes(card: &Card) -> io::Result<Vec<plane::Info>> {
    let mut planes = Vec::new();
    if card.is_atomic {
        for plane in card.plane_handles()? {
            if Properties::read(card, plane)?.get("type") == Some(PlaneType::Primary as u64) {
                planes.push(card.get_plane(plane)?);
            }
        }
    }
    Ok(planes)
}

fn planes_on(card: &Card, crtc: crtc::Handle) -> io::Result<Vec<plane::Handle>> {
    let mut planes = Vec::new();
    for plane in card.plane_handles()? {
        if card.get_plane(plane)?.crtc() == Some(crtc) {
            planes.push(plane);
        }
    }
    Ok(planes)
}

/// Each CRTC and primary plane that can drive the connector and that no other connector uses.
fn ways(card: &Card, part: &Part) -> io::Result<Vec<Claim>> {
    let resources = card.resource_handles()?;
    let connector = part.info.handle();
    let mut crtcs = Vec::from_iter(part.crtc);
    for encoder in part.info.encoders() {
        let Ok(encoder) = card.get_encoder(*encoder) else {
            continue;
        };
        crtcs.extend(resources.filter_crtcs(encoder.possible_crtcs()));
    }
    let mut planes = primary_planes(card)?;
    // A plane that is on its CRTC already goes first.
    planes.sort_by_key(|plane| plane.crtc().is_none());

    let mut ways = Vec::new();
    for crtc in crtcs {
        if is_used_by_others(card, crtc, &[connector])? {
            continue;
        }
        let way = |plane| Claim {
            connector: connector.into(),
            crtc: crtc.into(),
            plane,
        };
        if !card.is_atomic {
            ways.push(way(None));
        }
        for plane in &planes {
            // The kernel does not move a plane from one CRTC to another in a single commit.
            let is_free = plane.crtc().is_none_or(|it| it == crtc);
            let possible = resources.filter_crtcs(plane.possible_crtcs());
            if is_free && possible.contains(&crtc) {
                ways.push(way(Some(plane.handle().into())));
            }
        }
    }
    Ok(ways)
}

impl Route {
    /// Routes the parts past `refused`, the CRTCs that could not send the mode.
    pub fn all(
        card: &Card,
        node: &Node,
        parts: Vec<Part>,
        refused: &[crtc::Handle],
    ) -> io::Result<Vec<Self>> {
        let mut routes = Vec::new();
        for part in parts {
            let mut ways = ways(card, &part)?;
            ways.retain(|way| !refused.iter().any(|crtc| u32::from(*crtc) == way.crtc));
            let claim = lock(&node.claims).take(&ways, part.crtc.map(u32::from));
            let crtc = claim
                .and_then(|claim| from_u32(claim.crtc))
                .ok_or_else(|| {
                    io::Error::other("every CRTC or primary plane that can drive it is in use")
                })?;
            let plane: Option<plane::Handle> = claim.and_then(|claim| from_u32(claim.plane?));
            let mut other_planes = Vec::new();
            if card.is_atomic {
                for other in planes_on(card, crtc)? {
                    if Some(other) != plane {
                        other_planes.push(Properties::read(card, other)?);
                    }
                }
            }
            routes.push(Self {
                connector: part.info.handle(),
                crtc,
                connector_properties: part.properties,
                crtc_properties: Properties::read(card, crtc)?,
                plane: plane.map(|it| Properties::read(card, it)).transpose()?,
                other_planes,
            });
        }
        Ok(routes)
    }

    /// Shows the `index`th strip of `size` of the framebuffer.
    pub fn put_picture(
        &self,
        request: &mut AtomicModeReq,
        picture: framebuffer::Handle,
        index: u32,
        (width, height): (u32, u32),
    ) {
        let Some(plane) = &self.plane else { return };
        for (name, value) in [
            ("FB_ID", picture.into()),
            ("CRTC_ID", self.crtc.into()),
            ("SRC_X", (index * width) << 16),
            ("SRC_Y", 0),
            ("SRC_W", width << 16),
            ("SRC_H", height << 16),
            ("CRTC_X", 0),
            ("CRTC_Y", 0),
            ("CRTC_W", width),
            ("CRTC_H", height),
        ] {
            plane.put(request, name, value);
        }
    }

    /// Shows the framebuffer from column `x` on, without atomic mode setting.
    pub fn set_crtc(
        &self,
        master: &Card,
        picture: framebuffer::Handle,
        x: u32,
        mode: drm::control::Mode,
    ) -> io::Result<()> {
        let connectors = [self.connector];
        master.set_crtc(self.crtc, Some(picture), (x, 0), &connectors, Some(mode))
    }

    /// Takes away an earlier master's cursor, overlays, rotation and colour tables, which each commit inherits.
    pub fn put_defaults(&self, request: &mut AtomicModeReq) {
        const ROTATE_0: u32 = 1;
        const OPAQUE: u32 = 0xffff;
        for plane in &self.other_planes {
            put_detached(request, plane);
        }
        for table in ["GAMMA_LUT", "DEGAMMA_LUT", "CTM"] {
            self.crtc_properties.put(request, table, 0u32);
        }
        if let Some(plane) = &self.plane {
            plane.put(request, "rotation", ROTATE_0);
            plane.put(request, "alpha", OPAQUE);
        }
    }
}

fn put_detached(request: &mut AtomicModeReq, plane: &Properties) {
    plane.put(request, "FB_ID", 0u32);
    plane.put(request, "CRTC_ID", 0u32);
}

/// Detaches the connectors, and stops their CRTCs unless other connectors show the same picture.
pub fn stop_request(card: &Card, parts: &[Part]) -> io::Result<AtomicModeReq> {
    let mut request = AtomicModeReq::new();
    let own: Vec<_> = parts.iter().map(|part| part.info.handle()).collect();
    for part in parts {
        part.properties.put(&mut request, "CRTC_ID", 0u32);
        let Some(crtc) = part.crtc else { continue };
        if is_used_by_others(card, crtc, &own)? {
            continue;
        }
        let properties = Properties::read(card, crtc)?;
        properties.put(&mut request, "ACTIVE", false);
        properties.put(&mut request, "MODE_ID", 0u32);
        for plane in planes_on(card, crtc)? {
            put_detached(&mut request, &Properties::read(card, plane)?);
        }
    }
    Ok(request)
}
