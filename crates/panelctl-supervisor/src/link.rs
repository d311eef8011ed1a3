//! One panel's session with `paneld`, and the bounds on waiting for it.

use panelctl_core::moment::Moment;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_protocol::attach::{ModeConstraints, Order, ToDaemon, ToSupervisor};
use std::time::Duration;

const PING_PERIOD: Duration = Duration::from_secs(1);
/// The longest that `paneld` may be absent or silent while it is waited for.
pub const LONGEST_SILENCE: Duration = Duration::from_secs(3);
/// The longest wait for an order from a `paneld` that does answer.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

/// The video that the program asks for. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Want {
    pub mode: Option<Mode>,
    pub restart: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Connecting,
    Attached,
    /// `paneld` has powered the panel down and exited.
    Stopped,
}

#[derive(Clone, Copy)]
struct Wait {
    since: Moment,
    last_heard: Moment,
    next_ping: Moment,
}

pub struct Link {
    pub name: Text,
    /// The last that were given. They still apply while `paneld` is away.
    pub constraints: Option<ModeConstraints>,
    state: State,
    is_paused: bool,
    is_unguarded: bool,
    /// What `paneld` believes. `None` if it knows of no program on the screen.
    sent: Option<Want>,
    wait: Option<Wait>,
}

impl Link {
    pub fn new(name: Text) -> Self {
        Self {
            name,
            constraints: None,
            state: State::Connecting,
            is_paused: false,
            is_unguarded: false,
            sent: None,
            wait: None,
        }
    }

    /// The supervisor then starts and stops video as soon as the program asks.
    pub fn is_unguarded(&self) -> bool {
        self.is_unguarded
    }

    /// Whether video may stop with no order, because none will come.
    pub fn may_stop(&self) -> bool {
        self.is_unguarded || self.state == State::Stopped
    }

    /// Whether video will stay off for an open-ended time.
    pub fn is_paused(&self) -> bool {
        self.is_paused && !self.is_unguarded
    }

    pub fn on_message(&mut self, message: ToSupervisor, now: Moment) -> Option<Order> {
        if std::mem::take(&mut self.is_unguarded) {
            log::info!("panelctl run: {} is guarded again", self.name);
        }
        self.state = State::Attached;
        if let Some(wait) = &mut self.wait {
            wait.last_heard = now;
        }
        match message {
            ToSupervisor::ModeConstraints(Some(constraints)) => {
                self.constraints = Some(constraints)
            }
            ToSupervisor::ModeConstraints(None) | ToSupervisor::Console(_) | ToSupervisor::Pong => {
            }
            ToSupervisor::Paused(reason) => {
                self.is_paused = reason.is_some();
                if let Some(reason) = reason {
                    log::info!("panelctl run: {} is paused: {reason}", self.name);
                }
            }
            ToSupervisor::Stopped => {
                log::info!(
                    "panelctl run: {} is paused until paneld runs again",
                    self.name
                );
                self.state = State::Stopped;
                self.is_paused = true;
            }
            ToSupervisor::Order(order) => {
                self.wait = None;
                return Some(order);
            }
        }
        None
    }

    /// A new connection is being made.
    pub fn on_connecting(&mut self) {
        self.state = State::Connecting;
        self.sent = None;
    }

    /// A request for a restart counts for one stop.
    pub fn on_video_stopped(&mut self) {
        if let Some(sent) = &mut self.sent {
            sent.restart = false;
        }
    }

    /// The message that brings `paneld` up to date, if it is not.
    pub fn update(&mut self, want: Option<Want>) -> Option<ToDaemon> {
        if self.state != State::Attached || self.is_unguarded || self.sent == want {
            return None;
        }
        self.sent = want;
        Some(match want {
            Some(Want { mode, restart }) => ToDaemon::Want { mode, restart },
            None => ToDaemon::Released,
        })
    }

    /// Applies the bounds, and returns a ping if one is due.
    pub fn watch(&mut self, expects_order: bool, now: Moment) -> Option<ToDaemon> {
        let is_waiting = match self.state {
            State::Connecting => true,
            State::Attached => expects_order,
            State::Stopped => false,
        };
        if !is_waiting || self.is_unguarded {
            self.wait = None;
            return None;
        }
        let wait = self.wait.get_or_insert(Wait {
            since: now,
            last_heard: now,
            next_ping: now + PING_PERIOD,
        });
        if now >= wait.last_heard + LONGEST_SILENCE {
            self.give_up("has not answered", LONGEST_SILENCE);
        } else if now >= wait.since + LONGEST_WAIT {
            self.give_up("has given no order", LONGEST_WAIT);
        } else if now >= wait.next_ping {
            wait.next_ping = now + PING_PERIOD;
            return (self.state == State::Attached).then_some(ToDaemon::Ping);
        }
        None
    }

    fn give_up(&mut self, what: &str, time: Duration) {
        log::warn!(
            "panelctl run: {} is unguarded: paneld {what} for {} s\n  try: journalctl -u paneld",
            self.name,
            time.as_secs()
        );
        self.is_unguarded = true;
        self.wait = None;
    }

    /// When [`Link::watch`] has to be called next.
    pub fn deadline(&self) -> Option<Moment> {
        let wait = self.wait?;
        let bound = (wait.last_heard + LONGEST_SILENCE).min(wait.since + LONGEST_WAIT);
        Some(bound.min(wait.next_ping))
    }
}
