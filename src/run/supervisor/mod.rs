//! Decides when each trapped call may go on. It has no clock and no descriptor of its own.
//!
//! The program sets what it likes, but a panel's CRTCs start and stop only on `paneld`'s orders.
//! A call that would stop running video waits for the order to stop. A call that would start video
//! is made with the CRTC left inactive, and the order to start activates it. In between the video
//! is *withheld*: the program's commits succeed, and their flip events wait for the start.

mod calls;
#[cfg(test)]
mod fake;
#[cfg(test)]
mod tests;

use super::card::Card;
use super::decode::Call;
use super::link::{Link, Want};
use super::video::Video;
use crate::attach::{Order, Terms, ToDaemon, ToSupervisor};
use crate::hw::seccomp::Answer;
use crate::moment::Moment;
use crate::text::Text;
use nix::errno::Errno;
use std::{rc::Rc, time::Duration};

/// How long the result of an interrupted call is kept for its repeat.
const REPEAT_TIME: Duration = Duration::from_secs(1);
/// How long an ended program's picture is kept for `paneld` to replace, on a kernel before 6.8.
const HANDOVER_TIME: Duration = Duration::from_secs(1);
/// How often to look whether master is back, while the program waits for withheld video.
const MASTER_POLL: Duration = Duration::from_millis(500);

/// Where the supervisor's decisions go.
pub trait World {
    fn now(&self) -> Moment;
    /// False if the call waits no longer.
    fn answer(&mut self, id: u64, answer: Answer) -> bool;
    fn send(&mut self, panel: &str, message: ToDaemon);
    /// Gives the calls that were let through the time to reach the driver.
    fn settle(&mut self);
}

#[derive(Clone, Debug, PartialEq)]
enum Stage {
    /// Nothing has been done for it yet.
    Waiting,
    /// It has been carried out, and returns when these panels run or are paused.
    Starting(Vec<usize>),
    /// It is answered at this time.
    Due(Moment, Answer),
    /// A signal interrupted it. Its repeat gets this answer, and is not carried out again.
    Interrupted(Moment, Answer),
}

struct Held<C> {
    id: u64,
    thread: i32,
    call: Call,
    card: Rc<C>,
    stage: Stage,
}

/// The program's hold on a panel.
#[derive(Clone, Copy, PartialEq)]
enum Tenure {
    Master,
    /// It is not master now, or has made no commit yet.
    Away,
    /// It has ended, and closing its card would stop the video.
    EndedAsMaster,
    /// The same, but it had lost master. The card is closed at this time.
    EndedAway(Moment),
}

struct Panel<C> {
    link: Link,
    video: Option<Video<C>>,
    tenure: Tenure,
    /// What a waiting call asks for. It needs the video stopped first.
    intent: Option<Want>,
    /// An order to stop has come, and has not been answered.
    is_stop_ordered: bool,
}

impl<C: Card> Panel<C> {
    fn want(&self) -> Option<Want> {
        let video = self.video.as_ref()?;
        match self.tenure {
            Tenure::Master => Some(self.intent.unwrap_or(Want {
                mode: video.wanted(),
                restart: false,
            })),
            Tenure::EndedAsMaster => Some(Want {
                mode: None,
                restart: false,
            }),
            Tenure::Away | Tenure::EndedAway(_) => None,
        }
    }

    fn awaits_start(&self) -> bool {
        self.tenure == Tenure::Master && self.video.as_ref().is_some_and(Video::awaits_start)
    }

    /// Whether video is withheld, and an order to start it is on its way.
    fn is_starting(&self) -> bool {
        self.awaits_start() && !self.link.is_paused()
    }

    fn expects_order(&self) -> bool {
        let needs_stop = self.intent.is_some() || self.tenure == Tenure::EndedAsMaster;
        self.is_starting() || (needs_stop && !self.is_stop_ordered)
    }

    fn has_ended(&self) -> bool {
        matches!(self.tenure, Tenure::EndedAsMaster | Tenure::EndedAway(_))
    }

    fn close_card(&mut self) {
        self.video = None;
        self.tenure = Tenure::Away;
    }

    fn on_program_ended(&mut self, now: Moment) {
        let Some(video) = &self.video else { return };
        if video.leave_picture() {
            self.close_card();
        } else if video.card.is_master() {
            self.tenure = Tenure::EndedAsMaster;
        } else {
            self.tenure = Tenure::EndedAway(now + HANDOVER_TIME);
        }
    }

    /// Notices if master has been taken away, which seatd and logind do from outside the filter.
    fn video_as_master(&mut self, now: Moment) -> Result<&mut Video<C>, Errno> {
        let is_master = self
            .video
            .as_ref()
            .is_some_and(|video| video.card.is_master());
        self.tenure = match self.tenure {
            Tenure::Master if !is_master => Tenure::Away,
            Tenure::EndedAsMaster if !is_master => Tenure::EndedAway(now + HANDOVER_TIME),
            tenure => tenure,
        };
        self.video
            .as_mut()
            .filter(|_| is_master)
            .ok_or(Errno::EACCES)
    }

    fn publish(&mut self, world: &mut impl World) {
        if let Some(message) = self.link.update(self.want()) {
            world.send(&self.link.name, message);
        }
    }

    fn report(&mut self, outcome: Result<(), Errno>, world: &mut impl World) {
        if outcome.is_err() {
            self.publish(world);
        }
        let error = outcome.err().map(|errno| match errno {
            Errno::EACCES => Text::new("the program does not hold the screen"),
            Errno::ECANCELED => Text::new("the program wants no video"),
            errno => Text::new(errno.desc()),
        });
        world.send(&self.link.name, ToDaemon::Done { error });
    }

    fn report_stop(&mut self, outcome: Result<(), Errno>, world: &mut impl World) {
        if std::mem::take(&mut self.is_stop_ordered) {
            self.link.on_video_stopped();
            self.report(outcome, world);
        }
    }

    /// Does what no waiting call is going to do.
    fn tend(&mut self, world: &mut impl World) {
        let now = world.now();
        let ends_unordered = self.tenure == Tenure::EndedAsMaster && self.link.may_stop();
        if (self.is_stop_ordered && self.intent.is_none()) || ends_unordered {
            world.settle();
            let outcome = self.video_as_master(now).and_then(Video::stop);
            self.report_stop(outcome, world);
            if self.tenure == Tenure::EndedAsMaster {
                self.close_card();
            }
        }
        match (self.tenure, &mut self.video) {
            (Tenure::EndedAway(until), _) if now >= until => self.close_card(),
            (Tenure::Away, Some(video)) if video.awaits_start() && video.card.is_master() => {
                video.refresh();
                self.tenure = Tenure::Master;
            }
            _ => {}
        }
    }

    fn deadline(&self, now: Moment) -> Option<Moment> {
        let own = match (self.tenure, &self.video) {
            (Tenure::EndedAway(until), _) => Some(until),
            (Tenure::Away, Some(video)) if video.awaits_start() => Some(now + MASTER_POLL),
            _ => None,
        };
        own.into_iter().chain(self.link.deadline()).min()
    }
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
                self.panels.push(Panel {
                    link: Link::new(Text::new(name)),
                    video: None,
                    tenure: Tenure::Away,
                    intent: None,
                    is_stop_ordered: false,
                });
                self.panels.len() - 1
            })
    }

    pub fn links(&self) -> impl Iterator<Item = &Link> {
        self.panels.iter().map(|panel| &panel.link)
    }

    /// The terms of the panel that has this connector.
    pub fn terms_of(&self, card: &C, connector: u32) -> Option<&Terms> {
        self.links()
            .filter_map(|link| link.terms.as_ref())
            .find(|terms| {
                calls::is_on_card(terms, card)
                    && terms
                        .connectors
                        .iter()
                        .any(|name| card.connector_named(name) == Some(connector))
            })
    }

    /// Whether a call that sets no mode may go on without being looked at.
    pub fn passes_frames(&self, thread: i32) -> bool {
        let is_steady = |panel: &Panel<C>| match &panel.video {
            Some(video) => panel.tenure == Tenure::Master && !video.is_withheld(),
            None => panel.link.terms.is_none(),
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
    pub fn on_program_ended(&mut self, index: usize, now: Moment) {
        if let Some(video) = &self.panels[index].video {
            self.held
                .retain(|held| !Rc::ptr_eq(&held.card, &video.card) && !held.card.is_abandoned());
        }
        self.panels[index].on_program_ended(now);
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
                        held.stage = Stage::Due(Moment::BOOT, Answer::Return(Err(errno)));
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
        let mut queue = std::mem::take(&mut self.held);
        for held in queue.iter_mut().filter(|held| held.stage == Stage::Waiting) {
            held.stage = self.try_call(&held.call, &held.card, world);
        }
        self.held = queue;
    }

    fn answer_calls(&mut self, world: &mut impl World) {
        let now = world.now();
        for Held {
            id,
            thread,
            call,
            card,
            stage,
        } in std::mem::take(&mut self.held)
        {
            let answer = match &stage {
                Stage::Starting(panels)
                    if !panels.iter().any(|index| self.panels[*index].is_starting()) =>
                {
                    Some(Answer::Return(Ok(())))
                }
                Stage::Due(time, answer) if now >= *time => Some(*answer),
                Stage::Interrupted(time, _) if now >= *time + REPEAT_TIME => continue,
                _ => None,
            };
            let stage = match answer {
                None => stage,
                Some(answer) if world.answer(id, answer) || answer == Answer::Continue => continue,
                Some(answer) => Stage::Interrupted(now, answer),
            };
            self.held.push(Held {
                id,
                thread,
                call,
                card,
                stage,
            });
        }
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
