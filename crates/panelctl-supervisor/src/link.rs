//! One panel's session with `paneld`, and the bounds on waiting for it.

use panelctl_core::moment::Moment;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_protocol::attach::{ConsoleVideo, ModeConstraints, Order, ToDaemon, ToSupervisor};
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

/// The program's use of the console's frame buffer.
#[derive(Clone, Copy, Default)]
struct ConsoleUse {
    is_blanked: bool,
    is_sent: bool,
    /// What `paneld` has said since.
    video: Option<ConsoleVideo>,
    /// A blank or a wake has yet to be carried out.
    is_changing: bool,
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
    console: Option<ConsoleUse>,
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
            console: None,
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
            ToSupervisor::ModeConstraints(None) | ToSupervisor::Pong => {}
            ToSupervisor::Console(video) => self.on_console(video),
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
        if let Some(console) = &mut self.console {
            console.is_sent = false;
            console.video = None;
        }
    }

    pub fn is_on_card(&self, card: u32) -> bool {
        let name = self.constraints.as_ref().map_or("", |it| &it.card);
        name.rsplit_once("card")
            .is_some_and(|(_, number)| number.parse() == Ok(card))
    }

    pub fn use_console(&mut self) {
        self.console.get_or_insert_default();
    }

    pub fn blank_console(&mut self, is_blanked: bool) {
        // A call that is repeated while it waits must not start again. A wake may be for another's blank.
        let is_new = self.console.is_none_or(|it| {
            let is_undone = (it.video == Some(ConsoleVideo::Stopped)) != is_blanked;
            it.is_blanked != is_blanked || (is_undone && !it.is_changing && !self.is_paused)
        });
        if is_new {
            self.console = Some(ConsoleUse {
                is_blanked,
                is_changing: true,
                ..ConsoleUse::default()
            });
        }
    }

    fn on_console(&mut self, video: ConsoleVideo) {
        let Some(console) = &mut self.console else {
            return;
        };
        if video == ConsoleVideo::Covered && console.video.is_none() && !console.is_changing {
            log::info!(
                "panelctl run: {} shows another picture than the frame buffer\n  try: picture = \"console\"",
                self.name
            );
        }
        console.video = Some(video);
        console.is_changing &= match video {
            ConsoleVideo::Covered => false,
            ConsoleVideo::Changing => true,
            ConsoleVideo::Shown => console.is_blanked,
            ConsoleVideo::Stopped => !console.is_blanked,
        };
    }

    pub fn uses_console(&self) -> bool {
        self.console.is_some()
    }

    /// What the panel does with the frame buffer. `None` until `paneld` has said.
    pub fn console(&self) -> Option<ConsoleVideo> {
        match self.state {
            State::Stopped => Some(ConsoleVideo::Stopped),
            State::Connecting | State::Attached => self.console?.video,
        }
    }

    /// Whether a blank or a wake is under way. A paused panel cannot wake, so that is not waited for.
    pub fn awaits_console(&self) -> bool {
        let is_over = |it: ConsoleUse| {
            !it.is_changing || (self.is_paused && self.console() == Some(ConsoleVideo::Stopped))
        };
        self.console
            .is_some_and(|it| self.console().is_none() || !is_over(it))
    }

    /// The message that tells `paneld` of the frame buffer's use, if it does not know.
    pub fn update_console(&mut self) -> Option<ToDaemon> {
        let console = self.console.as_mut()?;
        if self.state != State::Attached || std::mem::replace(&mut console.is_sent, true) {
            return None;
        }
        let is_blanked = console.is_blanked;
        Some(ToDaemon::Console { is_blanked })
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
