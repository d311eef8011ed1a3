//! A card with the kernel's rules, and a bench that plays both the program and `paneld`.

use super::{Supervisor, World};
use crate::card::{Card, Crtc, OutFence, Role};
use crate::decode::{Call, Commit, Flip, SetCrtc, SetPlane};
use drm_ffi::{DRM_MODE_ATOMIC_ALLOW_MODESET, drm_mode_modeinfo};
use nix::errno::Errno;
use panelctl_core::moment::{Moment, millis};
use panelctl_core::text::Text;
use panelctl_core::timing::{Axis, Mode};
use panelctl_hw::kms::to_kernel;
use panelctl_hw::seccomp::Answer;
use panelctl_hw::seccomp::drm::Assignment;
use panelctl_profile::Library;
use panelctl_protocol::attach::{ModeConstraints, ToDaemon, ToSupervisor};
use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

// Output `n` has the connector `CONNECTOR + n`, and so on. A mode's blob has its clock as its id.
pub const CONNECTOR: u32 = 10;
pub const CRTC: u32 = 20;
pub const PLANE: u32 = 30;
pub const ACTIVE: u32 = 1;
pub const MODE_ID: u32 = 2;
pub const DPMS: u32 = 3;
pub const FB_ID: u32 = 4;
/// A connector property that the driver answers with a mode set.
pub const MAX_BPC: u32 = 5;
/// The program's framebuffers. Any other makes a call fail.
pub const PICTURES: [u32; 2] = [41, 42];
/// A framebuffer whose format the driver answers with a mode set.
pub const OTHER_FORMAT: u32 = 49;
pub const RUNNING_KHZ: u32 = 148_500;

pub fn mode(clock_khz: u32) -> Mode {
    Mode {
        clock_khz,
        h: Axis::from_porches(1920, 88, 44, 148),
        v: Axis::from_porches(1080, 4, 5, 36),
        interlaced: false,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Output {
    khz: u32,
    is_active: bool,
    bpc: u64,
    pub framebuffer: u32,
}

pub struct Kernel {
    pub outputs: [Output; 2],
    pub framebuffers: Vec<u32>,
    pub is_master: bool,
    pub is_atomic: bool,
    pub has_closefb: bool,
    has_unread_events: bool,
    /// What has happened, in the words that the tests compare.
    log: Vec<String>,
}

impl Kernel {
    fn apply(&mut self, outputs: [Output; 2]) {
        for (index, (old, new)) in self.outputs.iter().zip(&outputs).enumerate() {
            let is_mode_set = needs_mode_set(old, new);
            self.log
                .extend((is_mode_set && old.is_active).then(|| format!("stop{index}")));
            self.log.extend(
                (is_mode_set && new.is_active).then(|| format!("start{index}@{}", new.khz)),
            );
        }
        self.outputs = outputs;
    }
}

fn needs_mode_set(old: &Output, new: &Output) -> bool {
    let state = |it: &Output| (it.khz, it.is_active, it.bpc, it.framebuffer == OTHER_FORMAT);
    state(old) != state(new)
}

#[derive(Clone)]
pub struct FakeCard(pub Rc<RefCell<Kernel>>);

impl FakeCard {
    fn change(&self, object: u32, change: impl FnOnce(&mut Output)) -> Result<(), Errno> {
        let kernel = &mut *self.0.borrow_mut();
        let mut outputs = kernel.outputs;
        change(&mut outputs[object as usize % 10]);
        if !kernel.is_master {
            return Err(Errno::EACCES);
        }
        kernel.apply(outputs);
        Ok(())
    }

    fn output(&self, object: u32) -> Output {
        self.0.borrow().outputs[object as usize % 10]
    }
}

impl Card for FakeCard {
    fn number(&self) -> u32 {
        0
    }

    fn is_master(&self) -> bool {
        self.0.borrow().is_master
    }

    fn is_same_file(&self, _: &Self) -> bool {
        true
    }

    fn is_abandoned(&self) -> bool {
        false
    }

    fn connector_named(&self, name: &str) -> Option<u32> {
        Some(CONNECTOR + name.parse::<u32>().ok()?)
    }

    fn crtcs(&self) -> Vec<u32> {
        vec![CRTC, CRTC + 1]
    }

    fn crtc_of(&self, object: u32) -> Option<u32> {
        Some(CRTC + object % 10)
    }

    fn crtc(&self, crtc: u32) -> Crtc {
        let output = self.output(crtc);
        Crtc {
            mode: self.mode_in_blob(output.khz.into()),
            framebuffer: output.framebuffer,
        }
    }

    fn property(&self, object: u32, role: Role) -> Option<(u32, u64)> {
        let is_active = self.output(object).is_active;
        match role {
            Role::Active if self.0.borrow().is_atomic => Some((ACTIVE, is_active.into())),
            Role::Dpms => Some((DPMS, if is_active { 0 } else { 3 })),
            _ => None,
        }
    }

    fn role(&self, property: u32) -> Role {
        match property {
            ACTIVE => Role::Active,
            MODE_ID => Role::ModeId,
            DPMS => Role::Dpms,
            _ => Role::Other,
        }
    }

    fn mode_in_blob(&self, blob: u64) -> Option<drm_mode_modeinfo> {
        (blob != 0).then(|| to_kernel(&mode(blob as u32)))
    }

    fn framebuffers(&self) -> Vec<u32> {
        self.0.borrow().framebuffers.clone()
    }

    fn commit(&self, commit: &Commit) -> Result<(), Errno> {
        let kernel = &mut *self.0.borrow_mut();
        let mut outputs = kernel.outputs;
        let mut events = BTreeMap::new();
        for &Assignment {
            object,
            property,
            value,
        } in &commit.assignments
        {
            let index = object as usize % 10;
            match property {
                ACTIVE => outputs[index].is_active = value != 0,
                MODE_ID => outputs[index].khz = value as u32,
                MAX_BPC => outputs[index].bpc = value,
                _ if kernel.framebuffers.contains(&(value as u32)) => {
                    outputs[index].framebuffer = value as u32
                }
                _ => return Err(Errno::ENOENT),
            }
            events.extend(
                commit
                    .wants_event()
                    .then(|| (index, format!("event{index}"))),
            );
        }
        for (index, (old, new)) in kernel.outputs.iter().zip(&outputs).enumerate() {
            let is_forbidden =
                needs_mode_set(old, new) && !commit.has(DRM_MODE_ATOMIC_ALLOW_MODESET);
            let stays_off = !old.is_active && !new.is_active;
            if !kernel.is_atomic || is_forbidden || (stays_off && events.contains_key(&index)) {
                return Err(Errno::EINVAL);
            }
        }
        if !commit.is_test() {
            kernel.apply(outputs);
            kernel.has_unread_events |= !events.is_empty();
            kernel.log.extend(events.into_values());
        }
        Ok(())
    }

    fn has_unread_events(&self) -> bool {
        self.0.borrow().has_unread_events
    }

    fn restarts_for(&self, _: u32, picture: &SetPlane) -> bool {
        let old = self.output(picture.crtc);
        needs_mode_set(
            &old,
            &Output {
                framebuffer: picture.framebuffer,
                ..old
            },
        )
    }

    fn omit_fence(&self, _: u64) {}

    fn take_fences(&self) -> Vec<OutFence> {
        Vec::new()
    }

    fn give_fence(&self, _: &mut OutFence) {}

    fn set_plane(&self, call: &SetPlane) -> Result<(), Errno> {
        self.change(call.crtc, |output| output.framebuffer = call.framebuffer)
    }

    fn set_crtc(&self, call: &SetCrtc) -> Result<(), Errno> {
        if call.mode.is_some() && !self.framebuffers().contains(&call.framebuffer) {
            return Err(Errno::ENOENT);
        }
        self.change(call.crtc, |output| {
            output.khz = call.mode.map_or(0, |mode| mode.clock);
            output.is_active = call.mode.is_some();
            output.framebuffer = call.framebuffer;
        })
    }

    fn set_dpms(&self, connector: u32, is_on: bool) -> Result<(), Errno> {
        self.change(connector, |output| output.is_active = is_on)
    }

    fn flip(&self, flip: Flip) -> Result<(), Errno> {
        if !self.output(flip.crtc).is_active {
            return Err(Errno::EINVAL);
        }
        self.change(flip.crtc, |output| output.framebuffer = flip.framebuffer)?;
        self.0
            .borrow_mut()
            .log
            .extend(flip.event.map(|_| format!("event{}", flip.crtc % 10)));
        Ok(())
    }

    fn remove_framebuffer(&self, framebuffer: u32) {
        let kernel = &mut *self.0.borrow_mut();
        kernel.framebuffers.retain(|id| *id != framebuffer);
        let mut outputs = kernel.outputs;
        outputs
            .iter_mut()
            .for_each(|output| output.is_active &= output.framebuffer != framebuffer);
        kernel.apply(outputs);
    }

    fn close_framebuffer(&self, framebuffer: u32) -> bool {
        let kernel = &mut *self.0.borrow_mut();
        kernel
            .framebuffers
            .retain(|id| *id != framebuffer || !kernel.has_closefb);
        kernel.has_closefb
    }
}

pub struct FakeWorld {
    card: FakeCard,
    now: Moment,
    pub waiting: BTreeMap<u64, Call>,
}

impl World for FakeWorld {
    fn now(&self) -> Moment {
        self.now
    }

    fn is_waiting(&self, id: u64) -> bool {
        self.waiting.contains_key(&id)
    }

    fn answer(&mut self, id: u64, answer: Answer) -> bool {
        let Some(call) = self.waiting.remove(&id) else {
            return false;
        };
        let outcome = match (answer, call) {
            (Answer::Return(outcome), _) => outcome,
            (_, Call::Atomic(commit)) => self.card.commit(&commit),
            (_, Call::SetCrtc(call)) => self.card.set_crtc(&call),
            (_, Call::SetProperty(dpms)) => self.card.set_dpms(dpms.object, dpms.value == 0),
            (_, Call::SetPlane(call)) => self.card.set_plane(&call),
            (_, Call::Flip(flip)) => self.card.flip(flip),
            (_, Call::RemoveFramebuffer(id)) => {
                self.card.remove_framebuffer(id);
                Ok(())
            }
            _ => Ok(()),
        };
        let word = outcome.map_or_else(|errno| format!("{errno:?}"), |()| "returns".into());
        self.card.0.borrow_mut().log.push(word);
        true
    }

    fn send(&mut self, panel: &str, message: ToDaemon) {
        self.card.0.borrow_mut().log.push(match message {
            ToDaemon::Want { restart: true, .. } => format!("{panel}:restart"),
            ToDaemon::Want { mode, .. } => {
                format!("{panel}:want@{}", mode.map_or(0, |mode| mode.clock_khz))
            }
            ToDaemon::Released => format!("{panel}:released"),
            ToDaemon::Done { error: None } => format!("{panel}:done"),
            ToDaemon::Done { .. } => format!("{panel}:failed"),
            ToDaemon::Ping => format!("{panel}:ping"),
            ToDaemon::Console { .. } => format!("{panel}:console"),
        });
    }

    fn settle(&mut self) {}
}

/// Each step returns what has happened since the last one.
pub struct Bench {
    pub supervisor: Supervisor<FakeCard>,
    pub world: FakeWorld,
    pub card: FakeCard,
    calls: u64,
}

pub fn constraints(connectors: &[&str]) -> ModeConstraints {
    let library = Library::shipped();
    let profile = library
        .profiles()
        .find(|profile| *profile.id == *"innolux-m280hkj-l30")
        .unwrap();
    let mut windows = profile.limits().panel;
    let parts = connectors.len() as u32;
    if parts > 1 {
        windows.h = panelctl_core::timing::AxisWindows {
            active: 1920 * parts,
            ..Default::default()
        };
        windows.clock_hz = Default::default();
    }
    ModeConstraints {
        panel: Text::new("panel"),
        title: Text::new("Innolux M280HKJ-L30"),
        card: Text::new("card0"),
        connectors: connectors.iter().map(|name| Text::new(name)).collect(),
        windows: Some(windows),
        preferred: mode(RUNNING_KHZ).side_by_side(parts),
    }
}

impl Bench {
    /// Both outputs run. The panels are named `a` and `b`, and have these connectors.
    pub fn new(panels: &[&[&str]]) -> Self {
        let kernel = Kernel {
            outputs: [Output {
                khz: RUNNING_KHZ,
                is_active: true,
                bpc: 8,
                framebuffer: 40,
            }; 2],
            framebuffers: PICTURES.into(),
            is_master: true,
            is_atomic: true,
            has_closefb: true,
            has_unread_events: false,
            log: Vec::new(),
        };
        let card = FakeCard(Rc::new(RefCell::new(kernel)));
        let world = FakeWorld {
            card: card.clone(),
            now: Moment::BOOT,
            waiting: BTreeMap::new(),
        };
        let mut bench = Self {
            supervisor: Supervisor::new(),
            world,
            card,
            calls: 0,
        };
        for (name, connectors) in ["a", "b"].into_iter().zip(panels) {
            bench.tell(
                name,
                ToSupervisor::ModeConstraints(Some(constraints(connectors))),
            );
        }
        bench
    }

    pub fn advance(&mut self) -> String {
        self.supervisor.advance(&mut self.world);
        std::mem::take(&mut self.card.0.borrow_mut().log).join(" ")
    }

    /// The program reads its events, and makes a call.
    pub fn call(&mut self, call: Call) -> String {
        self.card.0.borrow_mut().has_unread_events = false;
        self.repeat(call)
    }

    /// A call with nothing of the program before it.
    pub fn repeat(&mut self, call: Call) -> String {
        self.receive(1, call);
        self.advance()
    }

    pub fn receive(&mut self, thread: i32, call: Call) {
        self.calls += 1;
        self.world.waiting.insert(self.calls, call.clone());
        self.supervisor
            .on_call(self.calls, thread, call, self.card.clone());
    }

    pub fn tell(&mut self, panel: &str, message: ToSupervisor) -> String {
        self.supervisor.on_message(panel, message, &mut self.world);
        self.advance()
    }

    pub fn end_program(&mut self) -> String {
        self.world.waiting.clear();
        self.supervisor.on_holder_ended(0, None, self.world.now);
        self.advance()
    }

    /// Wakes the supervisor only at the deadlines that it names.
    pub fn wait(&mut self, ms: u64) -> String {
        let end = self.world.now + millis(ms);
        while let Some(deadline) = self
            .supervisor
            .deadline(self.world.now)
            .filter(|time| *time <= end)
        {
            assert!(deadline > self.world.now, "the supervisor would spin");
            self.world.now = deadline;
            self.supervisor.advance(&mut self.world);
        }
        self.world.now = end;
        std::mem::take(&mut self.card.0.borrow_mut().log).join(" ")
    }
}
