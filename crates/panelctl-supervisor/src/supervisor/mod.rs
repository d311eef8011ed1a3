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
mod panel;
mod stage;
#[cfg(test)]
mod tests;
mod world;

pub use world::World;

use super::card::Card;
use super::decode::Call;
use super::link::Link;
use changes::Attempt;
use nix::errno::Errno;
use panel::{MasterState, Panel};
use panelctl_core::moment::Moment;
use panelctl_hw::seccomp::Answer;
use panelctl_protocol::attach::{ModeConstraints, Order, ToSupervisor};
use stage::{SUCCESS, Stage, returns};
use std::{rc::Rc, time::Duration};

/// How long the result of an interrupted call is kept for its repeat.
const REPEAT_TIME: Duration = Duration::from_secs(1);

struct Held<C> {
    id: u64,
    thread: i32,
    call: Call,
    card: Rc<C>,
    stage: Stage,
}

pub struct Supervisor<C> {
    panels: Vec<Panel<C>>,
    /// At most one for each thread, in the order of arrival.
    held: Vec<Held<C>>,
    /// The last refusals that were logged, since programs try a mode many times.
    logged: Vec<String>,
}

impl<C: Card> Supervisor<C> {
    pub fn new() -> Self {
        Self {
            panels: Vec::new(),
            held: Vec::new(),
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
        self.panels.iter().all(is_steady) && self.held.iter().all(|held| held.thread != thread)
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
        let earlier = self.held.iter().position(|held| held.thread == thread);
        let earlier = earlier.map(|index| self.held.remove(index));
        let stage = match earlier
            .filter(|held| held.call == call)
            .map(|held| held.stage)
        {
            Some(Stage::Interrupted(_, answer)) => Stage::Due(Moment::BOOT, answer),
            Some(stage) => stage,
            None => Stage::Waiting,
        };
        self.held.push(Held {
            id,
            thread,
            call,
            card: Rc::new(card),
            stage,
        });
    }

    /// The process that last used this panel's card has ended, or has closed it.
    /// `heir` is the same file in a process that lives on.
    pub fn on_holder_ended(&mut self, index: usize, heir: Option<C>, now: Moment) {
        if let Some(video) = &self.panels[index].video {
            self.held
                .retain(|held| !Rc::ptr_eq(&held.card, &video.card) && !held.card.is_abandoned());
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
            (Ok(()), Some(video)) => video.send_owed(),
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
        let mut attempt = Attempt {
            panels: &mut self.panels,
            logged: &mut self.logged,
        };
        for held in &mut self.held {
            if held.stage == Stage::Waiting {
                held.stage = attempt.try_call(&held.call, &held.card, world);
            }
        }
    }

    fn answer_calls(&mut self, world: &mut impl World) {
        let now = world.now();
        let is_starting = |index: &usize| self.panels[*index].is_starting();
        self.held.retain_mut(|held| {
            let answer = match &held.stage {
                Stage::Starting(panels) if !panels.iter().any(is_starting) => SUCCESS,
                Stage::Due(time, answer) if now >= *time => *answer,
                Stage::Interrupted(time, _) => return now < *time + REPEAT_TIME,
                _ => return true,
            };
            // An interrupted call stays, unless nothing was done for it that its repeat would do twice.
            held.stage = Stage::Interrupted(now, answer);
            !world.answer(held.id, answer) && answer != Answer::Continue
        });
    }

    /// When [`Supervisor::advance`] has to be called, if nothing happens before.
    pub fn deadline(&self, now: Moment) -> Option<Moment> {
        let calls = self.held.iter().filter_map(|held| match held.stage {
            Stage::Due(time, _) => Some(time),
            Stage::Interrupted(time, _) => Some(time + REPEAT_TIME),
            Stage::Waiting | Stage::Starting(_) => None,
        });
        calls
            .chain(self.panels.iter().filter_map(|panel| panel.deadline(now)))
            .min()
    }
}
