//! What `panelctl` itself does with a card: it looks at one, or borrows its screen for a pattern.

use super::buffer;
use super::card::{Card, Node};
use super::console::{Console, NoRestore};
use super::place::Place;
use super::route::Route;
use super::topology::{self, Part};
use crate::DeviceError;
use crate::display::{Connector, ConsoleReading, Running};
use crate::pattern::Canvas;
use drm::Device as _;
use drm::control::{AtomicCommitFlags, Device, atomic::AtomicModeReq, framebuffer};
use panelctl_core::failure::{Failure, Result};
use std::{io, sync::Arc};

pub struct ConnectorReading {
    pub driver: String,
    pub connector: Connector,
    pub running: Option<Running>,
    pub has_other_master: bool,
    pub console: Option<ConsoleReading>,
}

/// Reads a panel's connectors afresh, and changes nothing.
pub fn read_connectors(places: &[Place]) -> Result<ConnectorReading, DeviceError> {
    let node = places[0].node();
    let _no_restore = NoRestore::if_suspended(&node.path);
    let read = || {
        let card = node.open_passive(false)?;
        let lease = node.lease()?;
        if let Some(lease) = &lease {
            lease.with(|master| topology::probe(master, &card, places))?;
        }
        let compatible = crate::panel_node::compatible(&places[0]);
        let parts = Part::all(&card, places)?;
        Ok(ConnectorReading {
            driver: card.get_driver()?.name().to_string_lossy().into(),
            connector: topology::describe(&card, &node.path, &parts, compatible),
            running: topology::running(&card, &parts)?.map(|(running, _)| running),
            has_other_master: lease.is_none(),
            console: Console::of(&node.path).map(|it| topology::console(&card, &parts, &it)),
        })
    };
    read().map_err(places[0].failed("read"))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum BufferKind {
    Gbm,
    Dumb,
}

impl std::fmt::Display for BufferKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        serde::Serialize::serialize(self, f)
    }
}

/// A running screen, borrowed without a mode set.
///
/// Master is held only for each flip, so `paneld` can still power the panel down meanwhile.
pub struct Borrowed {
    node: Arc<Node>,
    place: Place,
    card: Card,
    routes: Vec<Route>,
    running: Running,
    lender: Option<framebuffer::Handle>,
    shown: Option<framebuffer::Handle>,
    pub buffers: BufferKind,
}

impl Borrowed {
    pub fn new(places: &[Place], buffers: BufferKind) -> Result<Self> {
        let node = places[0].node();
        let place = places[0].clone();
        // A panel that is off is refused below, and the card closed again.
        let _no_restore = NoRestore::if_suspended(&node.path);
        let card = node.open_passive(true).map_err(place.failed("open"))?;
        let parts = Part::all(&card, places).map_err(place.failed("read"))?;
        let (running, _) = topology::running(&card, &parts)
            .map_err(place.failed("read"))?
            .ok_or_else(|| {
                Failure::refused(format!("{} sends no video", place.name)).hint("panelctl on")
            })?;
        let routes = Route::all(&card, &node, parts, &[]).map_err(place.failed("read"))?;
        let lender = card
            .get_crtc(routes[0].crtc)
            .map_err(place.failed("read"))?
            .framebuffer();
        Ok(Self {
            node,
            place,
            card,
            routes,
            running,
            lender,
            shown: None,
            buffers,
        })
    }

    /// Falls back to a dumb buffer where GBM fails.
    pub fn draw(&mut self, draw: &dyn Fn(&mut Canvas)) -> Result<framebuffer::Handle> {
        let size = (self.running.mode.h.active, self.running.mode.v.active);
        if self.buffers == BufferKind::Gbm
            && let Ok(picture) = buffer::gbm(&self.card, size, draw)
        {
            return Ok(picture);
        }
        self.buffers = BufferKind::Dumb;
        let made = buffer::dumb(&self.card, size, draw);
        Ok(made.map_err(self.place.failed("make a buffer for"))?.0)
    }

    pub fn discard(&self, picture: framebuffer::Handle) {
        // Closing the card frees it in any case.
        let _ = self.card.destroy_framebuffer(picture);
    }

    pub fn show(&mut self, picture: framebuffer::Handle) -> Result<()> {
        // paneld is master for a moment whenever it looks who else is.
        let mut tries = (0..10).map(|tried| {
            std::thread::sleep(panelctl_core::moment::millis(10) * tried);
            self.node.lease()
        });
        let lease = tries
            .find_map(Result::transpose)
            .transpose()
            .map_err(self.place.failed("open"))?
            .ok_or_else(|| {
                Failure::refused("another program holds the screen")
                    .hint("stop it, or write the pattern to a file with -o")
            })?;
        let size = (
            self.running.mode.h.active / self.routes.len() as u32,
            self.running.mode.v.active,
        );
        let flip = |master: &Card| {
            let mut request = AtomicModeReq::new();
            for (index, route) in (0..).zip(&self.routes) {
                let mode = master
                    .get_crtc(route.crtc)?
                    .mode()
                    .ok_or(io::Error::other("its video has stopped"))?;
                route.put_picture(&mut request, picture, index, size);
                if !master.is_atomic {
                    route.set_crtc(master, picture, index * size.0, mode)?;
                }
            }
            if master.is_atomic {
                master.atomic_commit(AtomicCommitFlags::empty(), request)
            } else {
                Ok(())
            }
        };
        lease
            .with(flip)
            .map_err(self.place.failed("show a picture on"))?;
        self.shown = Some(picture);
        Ok(())
    }

    /// Puts the earlier picture back, unless someone has replaced this one already.
    pub fn give_back(mut self) -> Result<()> {
        let present = self
            .card
            .get_crtc(self.routes[0].crtc)
            .map_err(self.place.failed("read"))?
            .framebuffer();
        match self.lender {
            Some(picture) if present == self.shown => self.show(picture),
            _ => Ok(()),
        }
    }
}
