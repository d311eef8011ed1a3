//! A [`Card`] on the kernel: a copy of the descriptor that a trapped call names.

use super::card::{Card, Crtc, OutFence, Role};
use super::decode::{Commit, Flip, SetCrtc, SetPlane, mode_from_bytes};
use super::{legacy_test, os};
use drm::control::connector::Interface;
use drm_ffi::{self as ffi, drm_mode_modeinfo, mode};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::{fstat, major, minor};
use panelctl_hw::seccomp::{Caller, Listener, Notification, drm as raw, is_same_file};
use std::{
    cell::RefCell,
    collections::BTreeMap,
    io,
    os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd},
    rc::Rc,
};

const DRM_MAJOR: u64 = 226;

/// What never changes on a device, and is needed for many calls.
#[derive(Default)]
struct Names {
    roles: BTreeMap<u32, Role>,
    connectors: BTreeMap<String, u32>,
}

/// Takes cards from the threads whose calls are trapped.
pub struct Taker {
    pub listener: Rc<Listener>,
    /// By the device node's inode, which is new when a card comes back.
    names: BTreeMap<(libc::dev_t, libc::ino_t), Rc<RefCell<Names>>>,
}

pub struct TakenCard {
    file: OwnedFd,
    number: u32,
    names: Rc<RefCell<Names>>,
    listener: Rc<Listener>,
    call: Notification,
    out_fences: RefCell<Vec<OutFence>>,
    process: i32,
    /// Of the process that made the call.
    pub pidfd: OwnedFd,
}

impl Taker {
    pub fn new(listener: Listener) -> Self {
        Self {
            listener: Rc::new(listener),
            names: BTreeMap::new(),
        }
    }

    /// `None` if the call's descriptor is no DRM device.
    pub fn take(&mut self, call: Notification) -> Result<Option<TakenCard>, Errno> {
        let (process, pidfd) = Caller(call.thread).process()?;
        let file = Caller::take(pidfd.as_fd(), call.fd).map_err(|errno| {
            // The descriptors are reached through the first thread, which may have exited.
            let link = format!("/proc/{}/fd/{}", call.thread, call.fd);
            let is_open = std::fs::read_link(link).is_ok() && self.listener.is_waiting(call.id);
            match errno {
                Errno::EBADF | Errno::ESRCH if is_open => Errno::EOPNOTSUPP,
                errno => errno,
            }
        })?;
        let node = fstat(&file)?;
        if major(node.st_rdev) != DRM_MAJOR || node.st_mode & libc::S_IFMT != libc::S_IFCHR {
            return Ok(None);
        }
        Ok(Some(TakenCard {
            file,
            number: minor(node.st_rdev) as u32,
            names: self
                .names
                .entry((node.st_rdev, node.st_ino))
                .or_default()
                .clone(),
            listener: self.listener.clone(),
            call,
            out_fences: RefCell::default(),
            process,
            pidfd,
        }))
    }
}

pub fn errno(error: io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().unwrap_or(libc::EIO))
}

impl AsFd for TakenCard {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl TakenCard {
    /// Whether a later call is made on this same open file. False if the kernel cannot tell.
    pub fn is_named_by(&self, call: Notification) -> bool {
        is_same_file(self.as_fd(), call.thread, call.fd) == Ok(true)
    }

    /// The same file in a child of the process, for a program that forks and lets its parent exit.
    pub fn in_a_child(&self) -> Option<Self> {
        let entries = std::fs::read_dir("/proc").ok()?.flatten();
        let mut ids = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        let has_file = |id: &i32| {
            *id != self.process && is_same_file(self.as_fd(), *id, self.call.fd) == Ok(true)
        };
        let child = ids.find(|id| has_file(id) && os::is_descendant(*id))?;
        let (process, pidfd) = Caller(child).process().ok()?;
        Some(Self {
            file: self.file.try_clone().ok()?,
            names: self.names.clone(),
            listener: self.listener.clone(),
            out_fences: RefCell::default(),
            process,
            pidfd,
            ..*self
        })
    }

    fn connector(&self, id: u32) -> Option<ffi::drm_mode_get_connector> {
        mode::get_connector(self.as_fd(), id, None, None, None, None, false).ok()
    }

    fn look_up_role(&self, property: u32) -> Option<Role> {
        let name = legacy_test::property_name(self.as_fd(), property).ok()?;
        Some(match name.as_bytes() {
            b"ACTIVE" => Role::Active,
            b"MODE_ID" => Role::ModeId,
            b"CRTC_ID" => Role::CrtcId,
            b"DPMS" => Role::Dpms,
            b"IN_FENCE_FD" => Role::InFence,
            // By the kernel's convention, these are all the properties that take a pointer.
            name if name.ends_with(b"_PTR") => Role::OutFence,
            _ => Role::Other,
        })
    }

    fn keep_fence(&self, address: u64, file: Option<OwnedFd>) {
        self.out_fences.borrow_mut().push(OutFence {
            address,
            file,
            given: -1,
        });
    }
}

impl Card for TakenCard {
    fn number(&self) -> u32 {
        self.number
    }

    fn is_master(&self) -> bool {
        // The kernel checks for master before it finds that 0 is no token.
        ffi::auth::auth_magic_token(self.as_fd(), 0)
            .map_err(errno)
            .err()
            == Some(Errno::EINVAL)
    }

    fn is_same_file(&self, other: &Self) -> bool {
        let own_process = std::process::id() as i32;
        is_same_file(self.as_fd(), own_process, other.file.as_raw_fd()).unwrap_or_else(|_| {
            self.number == other.number && self.is_master() == other.is_master()
        })
    }

    fn is_abandoned(&self) -> bool {
        let outcome = is_same_file(self.as_fd(), self.process, self.call.fd);
        matches!(outcome, Ok(false) | Err(Errno::EBADF | Errno::ESRCH))
    }

    fn connector_named(&self, name: &str) -> Option<u32> {
        let mut names = self.names.borrow_mut();
        if !names.connectors.contains_key(name) {
            let mut ids = Vec::new();
            mode::get_resources(self.as_fd(), None, None, Some(&mut ids), None).ok()?;
            for info in ids.into_iter().filter_map(|id| self.connector(id)) {
                let kind = Interface::from(info.connector_type);
                let found = format!("{}-{}", kind.as_str(), info.connector_type_id);
                names.connectors.insert(found, info.connector_id);
            }
        }
        names.connectors.get(name).copied()
    }

    fn crtcs(&self) -> Vec<u32> {
        let mut ids = Vec::new();
        let _ = mode::get_resources(self.as_fd(), None, Some(&mut ids), None, None);
        ids
    }

    fn crtc_of(&self, object: u32) -> Option<u32> {
        let crtc = match mode::get_plane(self.as_fd(), object, None) {
            Ok(plane) => plane.crtc_id,
            Err(_) => {
                mode::get_encoder(self.as_fd(), self.connector(object)?.encoder_id)
                    .ok()?
                    .crtc_id
            }
        };
        (crtc != 0).then_some(crtc)
    }

    fn crtc(&self, crtc: u32) -> Crtc {
        let info = mode::get_crtc(self.as_fd(), crtc).unwrap_or_default();
        Crtc {
            mode: (info.mode_valid != 0).then_some(info.mode),
            framebuffer: info.fb_id,
        }
    }

    fn property(&self, object: u32, role: Role) -> Option<(u32, u64)> {
        let mut ids = Vec::new();
        let mut values = Vec::new();
        let any = ffi::DRM_MODE_OBJECT_ANY;
        mode::get_properties(self.as_fd(), object, any, Some(&mut ids), Some(&mut values)).ok()?;
        ids.into_iter()
            .zip(values)
            .find(|(id, _)| self.role(*id) == role)
    }

    fn role(&self, property: u32) -> Role {
        let roles = &mut self.names.borrow_mut().roles;
        if let Some(role) = roles.get(&property) {
            return *role;
        }
        match self.look_up_role(property) {
            Some(role) => *roles.entry(property).or_insert(role),
            None => Role::Other,
        }
    }

    fn mode_in_blob(&self, blob: u64) -> Option<drm_mode_modeinfo> {
        let mut bytes = Vec::new();
        mode::get_property_blob(self.as_fd(), blob.try_into().ok()?, Some(&mut bytes)).ok()?;
        bytes.try_into().ok().map(mode_from_bytes)
    }

    fn framebuffers(&self) -> Vec<u32> {
        let mut ids = Vec::new();
        let _ = mode::get_resources(self.as_fd(), Some(&mut ids), None, None, None);
        ids
    }

    fn has_unread_events(&self) -> bool {
        let mut fds = [PollFd::new(self.as_fd(), PollFlags::POLLIN)];
        poll(&mut fds, PollTimeout::ZERO) == Ok(1)
    }

    fn restarts_for(&self, connector: u32, picture: &SetPlane) -> bool {
        legacy_test::restarts(self.as_fd(), connector, picture)
    }

    fn commit(&self, commit: &Commit) -> Result<(), Errno> {
        let mut assignments = Vec::with_capacity(commit.assignments.len());
        let mut in_fences = Vec::new();
        let mut out_fences = Vec::new();
        for mut assignment in commit.assignments.iter().copied() {
            match self.role(assignment.property) {
                Role::InFence | Role::OutFence if commit.is_test() => {}
                Role::OutFence if assignment.value != 0 => out_fences.push(assignment),
                Role::InFence => {
                    // -1 means no fence. One whose process has died is not waited for.
                    if let Ok(fence) = Caller::take(self.pidfd.as_fd(), assignment.value as i32) {
                        assignment.value = fence.as_raw_fd() as u64;
                        in_fences.push(fence);
                        assignments.push(assignment);
                    }
                }
                _ => assignments.push(assignment),
            }
        }
        let fences = raw::commit(
            self.as_fd(),
            &assignments,
            &out_fences,
            commit.flags,
            commit.user_data,
        )?;
        for (asked, fence) in out_fences.iter().zip(fences) {
            self.keep_fence(asked.value, fence);
        }
        Ok(())
    }

    fn omit_fence(&self, address: u64) {
        self.keep_fence(address, None);
    }

    fn take_fences(&self) -> Vec<OutFence> {
        self.out_fences.take()
    }

    fn give_fence(&self, fence: &mut OutFence) {
        if let Some(file) = &fence.file
            && let Ok(given) = self.listener.give(self.call.id, file.as_fd())
        {
            fence.given = given;
            fence.file = None;
        }
        let _ = self
            .listener
            .write_back(self.call, fence.address, &fence.given.to_ne_bytes());
    }

    fn set_plane(&self, call: &SetPlane) -> Result<(), Errno> {
        let [x, y, width, height] = call.target;
        let [source_x, source_y, source_width, source_height] = call.source;
        mode::set_plane(
            self.as_fd(),
            call.plane,
            call.crtc,
            call.framebuffer,
            0,
            x.cast_signed(),
            y.cast_signed(),
            width,
            height,
            source_x,
            source_y,
            source_width,
            source_height,
        )
        .map(drop)
        .map_err(errno)
    }

    fn set_crtc(&self, call: &SetCrtc) -> Result<(), Errno> {
        let (x, y) = call.origin;
        mode::set_crtc(
            self.as_fd(),
            call.crtc,
            call.framebuffer,
            x,
            y,
            &call.connectors,
            call.mode,
        )
        .map(drop)
        .map_err(errno)
    }

    fn set_dpms(&self, connector: u32, is_on: bool) -> Result<(), Errno> {
        let (property, _) = self.property(connector, Role::Dpms).ok_or(Errno::ENODEV)?;
        let level = if is_on {
            ffi::DRM_MODE_DPMS_ON
        } else {
            ffi::DRM_MODE_DPMS_OFF
        };
        mode::set_connector_property(self.as_fd(), connector, property, level.into())
            .map(drop)
            .map_err(errno)
    }

    fn flip(&self, flip: Flip) -> Result<(), Errno> {
        let call = ffi::drm_mode_crtc_page_flip {
            crtc_id: flip.crtc,
            fb_id: flip.framebuffer,
            flags: flip.event.map_or(0, |_| ffi::DRM_MODE_PAGE_FLIP_EVENT),
            reserved: 0,
            user_data: flip.event.unwrap_or(0),
        };
        raw::flip(self.as_fd(), call)
    }

    fn remove_framebuffer(&self, framebuffer: u32) {
        let _ = mode::rm_fb(self.as_fd(), framebuffer);
    }

    fn close_framebuffer(&self, framebuffer: u32) -> bool {
        raw::close_framebuffer(self.as_fd(), framebuffer).is_ok()
    }
}
