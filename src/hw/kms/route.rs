//! The way from a framebuffer to each of a panel's connectors, and the requests that use it.

use super::card::{Card, Node, lock};
use super::properties::Properties;
use super::topology::{Part, connectors, crtc_of};
use drm::control::{Device, PlaneType, atomic::AtomicModeReq, connector, crtc, framebuffer};
use std::io;

pub struct Route {
    pub connector: connector::Handle,
    pub crtc: crtc::Handle,
    pub connector_properties: Properties,
    pub crtc_properties: Properties,
    /// The primary plane; a driver without atomic mode setting picks its own.
    plane: Option<Properties>,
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

/// The connector's own CRTC, or else one that no other connector uses or is about to.
fn claim_crtc(card: &Card, node: &Node, part: &Part) -> io::Result<crtc::Handle> {
    let (resources, connector) = (card.resource_handles()?, part.info.handle());
    let encoders = part
        .info
        .encoders()
        .iter()
        .filter_map(|encoder| card.get_encoder(*encoder).ok());
    let possible = encoders.flat_map(|encoder| resources.filter_crtcs(encoder.possible_crtcs()));
    let mut claims = lock(&node.claims);
    claims.retain(|(claimant, _)| *claimant != u32::from(connector));
    for crtc in part.crtc.into_iter().chain(possible) {
        let is_claimed = part.crtc != Some(crtc)
            && claims
                .iter()
                .any(|(_, claimed)| *claimed == u32::from(crtc));
        if !is_claimed && !is_used_by_others(card, crtc, &[connector])? {
            claims.push((connector.into(), crtc.into()));
            return Ok(crtc);
        }
    }
    Err(io::Error::other("every CRTC that can drive it is in use"))
}

fn primary_plane(card: &Card, crtc: crtc::Handle, taken: &mut Vec<u32>) -> io::Result<Properties> {
    let (resources, mut candidates) = (card.resource_handles()?, Vec::new());
    for plane in card.plane_handles()? {
        let info = card.get_plane(plane)?;
        let is_free = info.crtc().is_none_or(|it| it == crtc) && !taken.contains(&plane.into());
        if is_free
            && resources
                .filter_crtcs(info.possible_crtcs())
                .contains(&crtc)
        {
            // One that is on this CRTC already goes first.
            candidates.insert(
                if info.crtc().is_some() {
                    0
                } else {
                    candidates.len()
                },
                plane,
            );
        }
    }
    for plane in candidates {
        let properties = Properties::read(card, plane)?;
        if properties.get("type") == Some(PlaneType::Primary as u64) {
            taken.push(plane.into());
            return Ok(properties);
        }
    }
    Err(io::Error::other("its CRTC has no free primary plane"))
}

impl Route {
    pub fn all(card: &Card, node: &Node, parts: Vec<Part>) -> io::Result<Vec<Self>> {
        let mut planes = Vec::new();
        let route = |part: Part| {
            let crtc = claim_crtc(card, node, &part)?;
            Ok(Self {
                connector: part.info.handle(),
                crtc,
                connector_properties: part.properties,
                crtc_properties: Properties::read(card, crtc)?,
                plane: card
                    .is_atomic
                    .then(|| primary_plane(card, crtc, &mut planes))
                    .transpose()?,
            })
        };
        parts.into_iter().map(route).collect()
    }

    /// Shows the `index`th strip of `size` of the framebuffer.
    pub fn put_picture(
        &self,
        request: &mut AtomicModeReq,
        picture: framebuffer::Handle,
        index: u32,
        size: (u32, u32),
    ) {
        let (width, height) = size;
        let figures = [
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
        ];
        self.plane.iter().for_each(|plane| {
            figures
                .iter()
                .for_each(|(name, value)| plane.put(request, name, *value))
        });
    }
}

/// Detaches the connectors, and stops their CRTCs unless other connectors show the same picture.
pub fn stop_request(card: &Card, parts: &[Part]) -> io::Result<AtomicModeReq> {
    let (mut request, own) = (
        AtomicModeReq::new(),
        parts
            .iter()
            .map(|part| part.info.handle())
            .collect::<Vec<_>>(),
    );
    for part in parts {
        part.properties.put(&mut request, "CRTC_ID", 0u32);
        let Some(crtc) = part.crtc else { continue };
        if is_used_by_others(card, crtc, &own)? {
            continue;
        }
        let mut resets = vec![(Properties::read(card, crtc)?, ["ACTIVE", "MODE_ID"])];
        for plane in card.plane_handles()? {
            if card.get_plane(plane)?.crtc() == Some(crtc) {
                resets.push((Properties::read(card, plane)?, ["FB_ID", "CRTC_ID"]));
            }
        }
        resets.iter().for_each(|(object, names)| {
            names
                .iter()
                .for_each(|name| object.put(&mut request, name, 0u32))
        });
    }
    Ok(request)
}
