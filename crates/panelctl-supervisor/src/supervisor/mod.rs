//! Decides when each trapped call may go on. It has no clock and no descriptor of its own.
//!
//! The program sets what it likes, but a panel's CRTCs start and stop only on `paneld`'s orders.
//! A call that would stop running video waits for the order to stop. A call that would start video
//! is made with the CRTC left inactive, and the order to start activates it. In between the video
//! is *withheld*: the program's commits succeed, and their flip events wait for the start.

mod calls;
mod changes;
#[cfg(test)]
mod fake;
pub mod frame_buffer;
mod panel;
mod repeats;
mod stage;
#[cfg(test)]
mod tests;
mod world;

pub use world::World;

use super::card::{Card, OutFence};
use super::decode::{Call, Commit};
use super::effect;
use super::link::Link;
use changes::Attempt;
use frame_buffer::FrameBuffers;
use nix::errno::Errno;
use panel::{MasterState, Panel};
use panelctl_core::moment::Moment;
use panelctl_hw::seccomp::Answer;
use panelctl_protocol::attach::{ModeConstraints, Order, ToSupervisor};
use repeats::{Outcome, Repeats};
use stage::{CONTINUE, Stage, returns};
use std::{rc::Rc, time::Duration};

/// How long an interrupted call keeps its place. A thread that has not repeated it by then has given it up.
const RETURN_TIME: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
enum Presence {
    /// It counts as waiting for one attempt. Otherwise a fast timer could keep it from ever being made.
    JustCame,
    Waiting,
    Away {
        since: Moment,
    },
}

struct Held<C> {
    id: u64,
    thread: i32,
    call: Call,
    card: Rc<C>,
    stage: Stage,
    presence: Presence,
    fences: Vec<OutFence>,
}

pub struct Supervisor<C> {
    panels: Vec<Panel<C>>,
    /// In the order of arrival.
    held: Vec<Held<C>>,
    repeats: Repeats,
    frame_buffers: FrameBuffers,
    /// The last refusals that were logged, since programs try a mode many times.
    logged: Vec<String>,
}

impl<C: Card> Supervisor<C> {
    pub fn new() -> Self {
        Self {
            panels: Vec::new(),
            held: Vec::new(),
            repeats: Repeats::default(),
            frame_buffers: FrameBuffers::default(),
            logged: Vec::new(),
        }
    }

    fn index_of(&mut self, name: &str) -> usize {
        self.panels
            .iter()
            .position(|panel| *panel.link.name == *name)
            .unwrap_or_else(|| {
                self.panels.push(Panel::new(name));
                self.panels.len() - 1
            })
    }

    pub fn links(&self) -> impl Iterator<Item = &Link> {
        self.panels.iter().map(|panel| &panel.link)
    }

    /// The constraints of the panel that has this connector.
    pub fn constraints_of(&self, card: &C, connector: u32) -> Option<&ModeConstraints> {
        let mut on_card = self.panels.iter().filter_map(|it| it.constraints_on(card));
        on_card.find(|constraints| {
            let mut names = constraints.connectors.iter();
            names.any(|name| card.connector_named(name) == Some(connector))
        })
    }

    /// Whether a call that sets no mode may go on without being looked at.
    pub fn passes_frames(&self, thread: i32) -> bool {
        let is_steady = |panel: &Panel<C>| match &panel.video {
            Some(video) => panel.master == MasterState::Master && !video.is_withheld(),
            None => panel.link.constraints.is_none(),
        };
        self.panels.iter().all(is_steady)
            && self.held.iter().all(|held| held.thread != thread)
            && !self.repeats.has_thread(thread)
    }

    /// Whether a commit leaves every panel's mode as it is, and the driver would take it without
    /// `ALLOW_MODESET`. It is tested on a card that is already open here, if one `is_callers`.
    pub fn is_only_a_frame(&self, commit: &Commit, is_callers: impl Fn(&C) -> bool) -> bool {
        let videos = || self.panels.iter().filter_map(|panel| panel.video.as_ref());
        let Some(card) = videos().map(|it| &*it.card).find(|card| is_callers(card)) else {
            return false;
        };
        let mut on_card = videos().filter(|video| video.card.number() == card.number());
        on_card.all(|video| effect::keeps(card, &video.parts, commit))
            && effect::test(card, &commit.assignments, 0).is_ok()
    }

    /// The cards whose process has to be watched for its end, each with its panel's index.
    pub fn cards(&self) -> impl Iterator<Item = (usize, &C)> {
        let alive = self
            .panels
            .iter()
            .enumerate()
            .filter(|(_, panel)| !panel.has_ended());
        alive.filter_map(|(index, panel)| Some((index, &*panel.video.as_ref()?.card)))
    }

    /// Whether the card of a program that has ended is still open.
    pub fn is_handing_over(&self) -> bool {
        self.panels.iter().any(Panel::has_ended)
    }

    pub fn on_connecting(&mut self, name: &str) {
        let index = self.index_of(name);
        self.panels[index].link.on_connecting();
        self.panels[index].is_stop_ordered = false;
    }

    pub fn on_message(&mut self, name: &str, message: ToSupervisor, world: &mut impl World) {
        let index = self.index_of(name);
        match self.panels[index].link.on_message(message, world.now()) {
            Some(Order::Stop) => self.panels[index].is_stop_ordered = true,
            Some(Order::Start) => self.start(index, true, world),
            None => {}
        }
    }

    pub fn on_call(&mut self, id: u64, thread: i32, call: Call, card: C) {
        let is_same = |held: &Held<C>| held.call == call && held.card.number() == card.number();
        self.held
            .retain(|held| held.thread != thread || is_same(held) || !call.changes_the_screen());
        let earlier = self
            .held
            .iter()
            .position(|held| held.thread == thread && is_same(held));
        let outcome = self.repeats.take(thread, &call, &card, &self.panels);
        let mut held = Held {
            id,
            thread,
            call,
            card: Rc::new(card),
            stage: Stage::Waiting,
            presence: Presence::JustCame,
            fences: Vec::new(),
        };
        if let Some(outcome) = outcome {
            held.stage = match self.panels.first() {
                // If it is a new call after all, its program waits for no event and must not spin.
                Some(panel) if outcome.was_accepted => panel.after_a_frame(outcome.time),
                _ => Stage::Due(Moment::BOOT, outcome.answer),
            };
            held.fences = outcome.fences;
        }
        match earlier.map(|index| &mut self.held[index]) {
            Some(earlier) => {
                earlier.id = id;
                earlier.card = held.card;
                earlier.presence = Presence::JustCame;
            }
            None => self.held.push(held),
        }
    }

    pub fn on_frame_buffer_call(&mut self, call: frame_buffer::Call) {
        let links = self.panels.iter_mut().map(|panel| &mut panel.link);
        self.frame_buffers.on_call(call, links);
    }

    /// The process that last used this panel's card has ended, or has closed it.
    /// `heir` is the same file in a process that lives on.
    pub fn on_holder_ended(&mut self, index: usize, heir: Option<C>, now: Moment) {
        if let Some(video) = &self.panels[index].video {
            for held in &mut self.held {
                // A thread of another process may still wait in such a call.
                if Rc::ptr_eq(&held.card, &video.card) || held.card.is_abandoned() {
                    held.stage = returns(Err(Errno::EBADF));
                }
            }
        }
        let panel = &mut self.panels[index];
        match (heir, &mut panel.video) {
            (Some(heir), Some(video)) => video.card = Rc::new(heir),
            _ => panel.on_program_ended(now),
        }
    }

    fn start(&mut self, index: usize, is_ordered: bool, world: &mut impl World) {
        let panel = &mut self.panels[index];
        let outcome = panel
            .video_as_master(world.now())
            .and_then(|video| match video.wanted() {
                Some(_) => video.start(),
                None => Err(Errno::ECANCELED),
            });
        if is_ordered {
            panel.report(outcome, world);
        }
        match (outcome, &mut panel.video) {
            (Ok(()), Some(video)) => {
                self.repeats.forget_accepted();
                video.send_owed();
            }
            (Err(errno), _) if errno != Errno::ECANCELED => {
                for held in &mut self.held {
                    if matches!(&held.stage, Stage::Starting(panels) if panels.contains(&index)) {
                        held.stage = returns(Err(errno));
                    }
                }
            }
            _ => {}
        }
    }

    /// Does all that is possible now. Call it after each batch of events, and at the deadline.
    pub fn advance(&mut self, world: &mut impl World) {
        let now = world.now();
        for panel in &mut self.panels {
            if let Some(ping) = panel.link.watch(panel.expects_order(), now) {
                world.send(&panel.link.name, ping);
            }
        }
        self.start_unguarded(world);
        self.try_waiting_calls(world);
        self.panels.iter_mut().for_each(|panel| panel.tend(world));
        self.start_unguarded(world);
        self.answer_calls(world);
        let links: Vec<_> = self.panels.iter().map(|panel| &panel.link).collect();
        self.frame_buffers.advance(&links, world);
        for panel in &mut self.panels {
            panel.publish(world);
            // This only starts or ends the wait: whatever was due at `now` is done.
            panel.link.watch(panel.expects_order(), now);
        }
    }

    fn start_unguarded(&mut self, world: &mut impl World) {
        for index in 0..self.panels.len() {
            if self.panels[index].link.is_unguarded() && self.panels[index].awaits_start() {
                self.start(index, false, world);
            }
        }
    }

    fn try_waiting_calls(&mut self, world: &mut impl World) {
        self.panels.iter_mut().for_each(|panel| panel.intent = None);
        let now = world.now();
        self.held.retain_mut(|held| {
            if held.presence == Presence::JustCame {
                self.repeats.forget_old(now);
            }
            held.presence = match held.presence {
                Presence::JustCame => Presence::Waiting,
                Presence::Waiting if !world.is_waiting(held.id) => Presence::Away { since: now },
                presence => presence,
            };
            if held.stage != Stage::Waiting {
                return true;
            }
            if matches!(held.presence, Presence::Away { since } if now >= since + RETURN_TIME) {
                return false;
            }
            let mut attempt = Attempt {
                panels: &mut self.panels,
                logged: &mut self.logged,
                is_caller_away: held.presence != Presence::Waiting,
            };
            held.stage = attempt.try_call(&held.call, &held.card, world);
            held.fences.extend(held.card.take_fences());
            // It is harmless for the video as it is now. After a stop it could start the video again.
            if held.stage == CONTINUE {
                world.answer(held.id, Answer::Continue);
            }
            held.stage != CONTINUE
        });
    }

    fn answer_calls(&mut self, world: &mut impl World) {
        let now = world.now();
        let is_starting = |index: &usize| self.panels[*index].is_starting();
        self.held.retain_mut(|held| {
            if let Stage::Starting(panels) = &held.stage
                && !panels.iter().any(is_starting)
            {
                // A blocking commit returns after its event.
                held.stage = if held.call.wants_event() {
                    self.panels[panels[0]].after_a_frame(now)
                } else {
                    returns(Ok(()))
                };
            }
            let answer = match held.stage {
                Stage::Due(time, answer) if now >= time => answer,
                _ => return true,
            };
            for fence in &mut held.fences {
                held.card.give_fence(fence);
            }
            self.repeats.keep(Outcome {
                thread: held.thread,
                card: held.card.number(),
                call: std::mem::replace(&mut held.call, Call::Other),
                answer,
                fences: std::mem::take(&mut held.fences),
                time: now,
                was_accepted: world.answer(held.id, answer),
            });
            false
        });
    }

    /// When [`Supervisor::advance`] has to be called, if nothing happens before.
    pub fn deadline(&self, now: Moment) -> Option<Moment> {
        let calls = self
            .held
            .iter()
            .filter_map(|held| match (&held.stage, held.presence) {
                (Stage::Due(time, _), _) => Some(*time),
                (Stage::Waiting, Presence::Away { since }) => Some(since + RETURN_TIME),
                _ => None,
            });
        calls
            .chain(self.frame_buffers.deadline())
            .chain(self.panels.iter().filter_map(|panel| panel.deadline(now)))
            .min()
    }
}
