//! Carries out a panel's display jobs. It runs on a thread of its own, because KMS calls block.

use super::card::{Card, Lease, Node};
use super::console_gate::ConsoleGate;
use super::place::Place;
use super::properties::{from_kernel, hdr_blob, leave_syncs_unstated, to_kernel};
use super::route::{Route, stop_request};
use super::topology::{self, Part};
use super::watch::Watch;
use super::{buffer, vblank};
use crate::address::DisplayAddress;
use crate::display::{
    ConsoleAccess, Depth, Job, JobError, Outcome, PictureShape, Readback, Signal,
};
use crate::linux::{now, realtime};
use crate::pattern::{Canvas, Splash};
use crate::{kernel_supply, panel_node};
use drm::control::{AtomicCommitFlags, Device, atomic::AtomicModeReq, crtc, framebuffer};
use panelctl_core::moment::Span;
use panelctl_core::sequence::KernelSupply;
use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

/// All that a commit needs, made ahead of it.
struct Prepared {
    signal: Signal,
    routes: Vec<Route>,
    picture: framebuffer::Handle,
    /// The mode of each part.
    mode: drm_ffi::drm_mode_modeinfo,
    mode_blob: u64,
    hdr_blob: u64,
    /// False once the routes may be out of date.
    is_current: bool,
}

pub struct Worker {
    node: Arc<Node>,
    places: Vec<Place>,
    /// Never master. It owns the framebuffer, and is what systemd stores.
    keeper: Card,
    watch: Arc<Watch>,
    console: ConsoleGate,
    kernel_owns_supply: bool,
    splash: Option<PathBuf>,
    picture: Option<(PictureShape, framebuffer::Handle)>,
    picture_pages: Option<buffer::Resident>,
    prepared: Option<Prepared>,
    running_on: Vec<crtc::Handle>,
    /// Of the panel's device-tree node; `None` until the first readback.
    compatible: Option<Vec<panelctl_core::text::Text>>,
    /// `None` until the first readback.
    kernel_supply: Option<KernelSupply>,
}

type Result<T> = std::result::Result<T, JobError>;

impl Worker {
    pub fn new(
        places: Vec<Place>,
        keeper: Card,
        watch: Arc<Watch>,
        console: ConsoleGate,
        config: &DisplayAddress,
    ) -> Self {
        Self {
            node: places[0].node(),
            places,
            keeper,
            watch,
            console,
            kernel_owns_supply: config.kernel_owns_supply,
            splash: config.splash.clone(),
            picture: None,
            picture_pages: None,
            prepared: None,
            running_on: Vec::new(),
            // Walking the device tree takes time, and a single named profile leaves nothing to choose.
            compatible: config.is_named.then(Vec::new),
            kernel_supply: (!config.kernel_owns_supply).then(KernelSupply::default),
        }
    }

    pub fn run(&mut self, job: Job) -> Result<Outcome> {
        match job {
            Job::Readback(depth) => self
                .readback(depth)
                .map(Outcome::ReadBack)
                .map_err(self.failed("read")),
            Job::Draw(shape) => self
                .picture(shape)
                .map(|_| Outcome::Prepared)
                .map_err(self.failed("make a buffer for")),
            Job::Prepare(signal) => self.test(signal).map(|()| Outcome::Prepared),
            Job::Start(signal) => self.show(signal, true),
            Job::Refresh(signal) => self.show(signal, false),
            Job::Stop => self.stop(),
            Job::ReadVblank => Ok(Outcome::Vblank(
                self.running_on
                    .first()
                    .and_then(|it| vblank::last(&self.keeper, *it)),
            )),
            Job::SetConsole(access) => self.set_console(access),
        }
    }

    fn set_console(&mut self, access: ConsoleAccess) -> Result<Outcome> {
        let parts = Part::all(&self.keeper, &self.places).map_err(self.failed("read"))?;
        let outcome = self.console.set(access, &self.keeper, &parts);
        Ok(Outcome::ConsoleSet(outcome))
    }

    /// Returns whether the last close of the card must not restore the console.
    pub fn finish(mut self) -> bool {
        let Ok(parts) = Part::all(&self.keeper, &self.places) else {
            return false;
        };
        // A kernel that owns the supply powers the panel for the console's video.
        self.console
            .leave(!self.kernel_owns_supply, &self.keeper, &parts)
    }

    fn failed(&self, operation: &'static str) -> impl Fn(io::Error) -> JobError + use<> {
        let failed = self.places[0].failed(operation);
        move |cause| failed(cause).into()
    }

    /// The errors by which a driver says that it cannot do what was asked.
    fn judged(&self, operation: &'static str) -> impl Fn(io::Error) -> JobError + use<> {
        let failed = self.failed(operation);
        move |cause| match cause.raw_os_error() {
            Some(libc::EINVAL | libc::ERANGE | libc::ENOSPC) => JobError::Rejected(cause),
            _ => failed(cause),
        }
    }

    fn lease(&self) -> Result<Lease> {
        let lease = self.try_lease().map_err(self.failed("open"))?;
        lease.ok_or(JobError::OtherMaster)
    }

    fn try_lease(&self) -> io::Result<Option<Lease>> {
        let lease = self.node.lease()?;
        self.watch.note_master(lease.is_none());
        Ok(lease)
    }

    /// Being master locks everyone else out, so it is avoided where the answer is known.
    fn has_other_master(&self, depth: Depth) -> io::Result<Option<bool>> {
        match (depth, self.watch.has_other_master(now())) {
            (Depth::Glance, _) => return Ok(None),
            (_, Some(true)) => return Ok(Some(true)),
            (Depth::Owner, Some(false)) => return Ok(Some(false)),
            _ => {}
        }
        let lease = self.try_lease()?;
        if depth == Depth::Probe
            && let Some(lease) = &lease
        {
            lease.with(|master| topology::probe(master, &self.keeper, &self.places))?;
        }
        Ok(Some(lease.is_none()))
    }

    fn readback(&mut self, depth: Depth) -> io::Result<Readback> {
        let has_other_master = self.has_other_master(depth)?;
        if let Some(prepared) = &mut self.prepared {
            prepared.is_current &= has_other_master != Some(true);
        }
        let parts = Part::all(&self.keeper, &self.places)?;
        self.running_on = parts.iter().filter_map(|part| part.crtc).collect();
        let console = self.console.read(&self.keeper, &parts);
        self.watch.note_console(console.is_some());
        // Before the mode is read, so that no change can fall between the two.
        let is_watched = self.watch.follow(&self.running_on);
        let running = topology::running(&self.keeper, &parts)?;
        let compatible = self
            .compatible
            .get_or_insert_with(|| panel_node::compatible(&self.places[0]));
        let mut connector =
            topology::describe(&self.keeper, &self.node.path, &parts, compatible.clone());
        connector.kernel_supply = *self.kernel_supply.get_or_insert_with(|| {
            let order = topology::order(&self.keeper, &parts[0]);
            let node = panel_node::node(&self.places[0]);
            node.map(|node| kernel_supply::tune(Path::new("/sys"), &node, order))
                .unwrap_or_default()
        });
        Ok(Readback {
            connector,
            running: running.map(|(running, _)| running),
            has_picture: running.is_some_and(|(_, has_picture)| has_picture),
            has_other_master,
            is_watched,
            console,
        })
    }

    fn picture(&mut self, shape: PictureShape) -> io::Result<framebuffer::Handle> {
        if let Some((_, picture)) = self.picture.filter(|(made_for, _)| *made_for == shape) {
            return Ok(picture);
        }
        // Filling takes long and is never urgent. Priorities are a best effort throughout.
        let _ = realtime::set_priority(0);
        let splash = self.splash.as_deref().and_then(Splash::read_or_warn);
        let draw = |canvas: &mut Canvas| match &splash {
            Some(splash) => splash.draw(canvas, shape.rotation),
            // Some drivers allocate the pages on the first write.
            None if self.places[0].clears_new_buffers() => canvas.bytes[0] = 0,
            None => canvas.bytes.fill(0),
        };
        let made = buffer::dumb(&self.keeper, shape.size, &draw);
        let _ = realtime::set_priority(realtime::WORKER_PRIORITY);
        let (picture, pages) = made?;
        self.picture_pages = pages;
        Ok(self.picture.insert((shape, picture)).1)
    }

    fn prepare(&mut self, signal: Signal, refused: &[crtc::Handle]) -> io::Result<Prepared> {
        let picture = self.picture(PictureShape::new(&signal.mode, signal.rotation))?;
        let card = &self.keeper;
        if let Some(old) = self.prepared.take() {
            for blob in [old.mode_blob, old.hdr_blob] {
                if blob != 0 {
                    card.destroy_property_blob(blob)?;
                }
            }
        }
        let parts = Part::all(card, &self.places)?;
        let part = signal.mode.part(parts.len() as u32);
        let listed = parts[0].info.modes();
        let mut mode = to_kernel(&part);
        let consoles = self.console.console().and_then(|it| it.pick(listed));
        if let Some(same) = consoles.filter(|it| from_kernel(*it) == part) {
            // With any other flags, the console's next commit would be a mode set.
            mode = same.into();
        } else if let Some(own) = listed.first() {
            leave_syncs_unstated(&mut mode, signal.are_syncs_stated, own);
        }
        let routes = Route::all(card, &self.node, parts, refused)?;
        let mode_blob = card.create_property_blob(&mode)?.into();
        let hdr_blob = match &signal.hdr {
            Some(hdr) => card.create_property_blob(&hdr_blob(hdr)[..])?.into(),
            None => 0,
        };
        Ok(Prepared {
            signal,
            routes,
            picture,
            mode,
            mode_blob,
            hdr_blob,
            is_current: true,
        })
    }

    /// A controller's CRTCs can differ, so a mode is refused only when each free one has refused it.
    fn test(&mut self, signal: Signal) -> Result<()> {
        // Checked first, so that no buffer is made for a screen that is someone else's.
        self.console.unblank(&self.lease()?);
        let mut prepared = self.prepare(signal, &[]).map_err(self.judged("prepare"))?;
        let mut refused = Vec::new();
        loop {
            let outcome = self.test_commit(&prepared);
            refused.extend(self.prepared.insert(prepared).crtcs());
            let Err(refusal @ JobError::Rejected(_)) = outcome else {
                return outcome;
            };
            prepared = self.prepare(signal, &refused).map_err(|_| refusal)?;
        }
    }

    fn test_commit(&self, prepared: &Prepared) -> Result<()> {
        if !self.keeper.is_atomic {
            return Ok(());
        }
        let parts = Part::all(&self.keeper, &self.places).map_err(self.failed("read"))?;
        // Video that runs on another CRTC will have been stopped by the time of the real commit.
        let crtcs = prepared.crtcs();
        let moves = |part: &Part| part.crtc.is_some_and(|crtc| !crtcs.contains(&crtc));
        let mut request = AtomicModeReq::new();
        if parts.iter().any(moves) {
            request = stop_request(&self.keeper, &parts).map_err(self.failed("read"))?;
        }
        prepared.put(&mut request, true);
        let flags = AtomicCommitFlags::TEST_ONLY | AtomicCommitFlags::ALLOW_MODESET;
        self.lease()?
            .with(|master| master.atomic_commit(flags, request))
            .map_err(self.judged("test a mode on"))
    }

    fn show(&mut self, signal: Signal, may_set_mode: bool) -> Result<Outcome> {
        let ready = self
            .prepared
            .take_if(|prepared| may_set_mode && prepared.is_current && prepared.signal == signal);
        let mut prepared = match ready {
            Some(prepared) => prepared,
            None => self.prepare(signal, &[]).map_err(self.judged("prepare"))?,
        };
        let crtcs = prepared.crtcs();
        let starts_video =
            may_set_mode && !crtcs.iter().any(|it| vblank::exists(&self.keeper, *it));
        let mut first_vblank = None;
        let span = self.commit("set a mode on", may_set_mode, |master| {
            if !starts_video {
                return prepared.commit(master, may_set_mode);
            }
            let outcome;
            (outcome, first_vblank) =
                vblank::first_during(&self.keeper, &crtcs, || prepared.commit(master, true));
            outcome
        });
        // After a failure the routes are made anew, since someone may have taken a CRTC or a plane.
        prepared.is_current = span.is_ok();
        self.prepared = Some(prepared);
        self.running_on = crtcs;
        let mut span = span?;
        let returned_at = span.after;
        span.after = first_vblank.unwrap_or(span.after);
        self.drop_old_pictures();
        Ok(Outcome::Committed {
            span,
            returned_at,
            is_watched: self.watch.follow(&self.running_on),
        })
    }

    fn stop(&mut self) -> Result<Outcome> {
        let parts = Part::all(&self.keeper, &self.places).map_err(self.failed("read"))?;
        let mut request = None;
        if self.keeper.is_atomic {
            request = Some(stop_request(&self.keeper, &parts).map_err(self.failed("read"))?);
        }
        let span = self.commit("stop", true, |master| match request {
            Some(request) => master.atomic_commit(AtomicCommitFlags::ALLOW_MODESET, request),
            None => parts
                .iter()
                .filter_map(|part| part.crtc)
                .try_for_each(|it| master.set_crtc(it, None, (0, 0), &[], None)),
        })?;
        self.running_on.clear();
        Ok(Outcome::Committed {
            span,
            returned_at: span.after,
            is_watched: false,
        })
    }

    fn commit(
        &self,
        operation: &'static str,
        retimes: bool,
        call: impl FnOnce(&Card) -> io::Result<()>,
    ) -> Result<Span> {
        let lease = self.lease()?;
        if retimes {
            self.watch.forget_video();
        }
        let before = now();
        lease.with(call).map_err(self.judged(operation))?;
        Ok(Span {
            before,
            after: now(),
        })
    }

    /// Those of another size, and those that an earlier process left on a stored descriptor.
    fn drop_old_pictures(&self) {
        let Ok(own) = self.keeper.resource_handles() else {
            return;
        };
        for picture in own.fbs {
            if Some(picture) != self.picture.map(|(_, present)| present) {
                let _ = self.keeper.destroy_framebuffer(picture);
            }
        }
    }
}

impl Prepared {
    fn crtcs(&self) -> Vec<crtc::Handle> {
        self.routes.iter().map(|route| route.crtc).collect()
    }

    fn commit(&self, master: &Card, may_set_mode: bool) -> io::Result<()> {
        if !master.is_atomic {
            return self.set_crtcs(master);
        }
        let mut flags = AtomicCommitFlags::empty();
        flags.set(AtomicCommitFlags::ALLOW_MODESET, may_set_mode);
        let mut request = AtomicModeReq::new();
        self.put(&mut request, may_set_mode);
        master.atomic_commit(flags, request)
    }

    /// Every part is in the one request, so that they start together.
    fn put(&self, request: &mut AtomicModeReq, may_set_mode: bool) {
        let mode = self.signal.mode;
        let colorspace = self.signal.hdr.map_or("Default", |_| "BT2020_RGB");
        let size = (mode.h.active / self.routes.len() as u32, mode.v.active);
        for (index, route) in (0..).zip(&self.routes) {
            let connector = &route.connector_properties;
            let crtc = &route.crtc_properties;
            connector.put(request, "CRTC_ID", u32::from(route.crtc));
            connector.put(request, "HDR_OUTPUT_METADATA", self.hdr_blob);
            connector.put_named(request, "Colorspace", colorspace);
            // Drivers answer a change of either with a mode set.
            if may_set_mode {
                connector.put_named(request, "link-status", "Good");
                connector.put(request, "max bpc", self.signal.bits);
            }
            crtc.put(request, "MODE_ID", self.mode_blob);
            crtc.put(request, "ACTIVE", true);
            crtc.put(request, "VRR_ENABLED", self.signal.vrr);
            route.put_picture(request, self.picture, index, size);
            route.put_defaults(request);
        }
    }

    fn set_crtcs(&self, master: &Card) -> io::Result<()> {
        let part = self.signal.mode.part(self.routes.len() as u32);
        (0..).zip(&self.routes).try_for_each(|(index, route)| {
            route.set_crtc(
                master,
                self.picture,
                index * part.h.active,
                self.mode.into(),
            )
        })
    }
}
