//! The supervisor's process: joins the listener, `paneld` and the program to the [`Supervisor`].

use super::decode::{self, Call, Commit, Memory};
use super::link::{LONGEST_SILENCE, Link};
use super::program::Program;
use super::sessions::{Event, Sessions};
use super::supervisor::{Supervisor, World, frame_buffer};
use super::taken_card::{TakenCard, Taker};
use super::{connector::Connectors, os::failed};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};
use panelctl_core::failure::Result;
use panelctl_core::moment::{Moment, millis};
use panelctl_hw::seccomp::{Answer, Caller, Listener, Notification};
use panelctl_protocol::attach::ToDaemon;
use std::{
    collections::VecDeque,
    os::fd::{AsFd, BorrowedFd},
    rc::Rc,
    time::{Duration, Instant},
};

/// The kernel does not say when a call that was let through has run. A flip that reached the driver
/// after a stop would fail, so a stop is made no sooner than this after its thread has woken up.
const SETTLING_TIME: Duration = millis(10);
/// How long a stop waits for such a thread to get a CPU.
const WAKING_TIME: Duration = millis(100);
/// More than the threads that draw at once.
const WATCHED_CALLS: usize = 16;

impl Memory for Caller {
    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<(), Errno> {
        Caller::read(*self, address, bytes)
    }

    fn read_two(&self, addresses: [u64; 2], bytes: [&mut [u8]; 2]) -> Result<(), Errno> {
        Caller::read_two(*self, addresses, bytes)
    }
}

fn cure_for(unreadable: Errno) -> &'static str {
    match unreadable {
        Errno::ENOSYS => "Linux 5.6 or later, and a sandbox that allows pidfd_open and pidfd_getfd",
        Errno::ENOENT => "mount /proc, or use a kernel with CONFIG_CROSS_MEMORY_ATTACH",
        Errno::EOPNOTSUPP => "a program that keeps its first thread",
        Errno::EMFILE | Errno::ENFILE => "a higher limit for open files",
        _ => {
            "kernel.yama.ptrace_scope at most 1, a program that stays dumpable, and a sandbox that allows pidfd_getfd"
        }
    }
}

struct Outside {
    /// The clock stands still in a suspend, so that no bound runs out there.
    epoch: Instant,
    listener: Option<Rc<Listener>>,
    sessions: Sessions,
    last_continued: Moment,
    /// The last calls that were let through.
    continued: VecDeque<u64>,
}

impl World for Outside {
    fn now(&self) -> Moment {
        Moment(self.epoch.elapsed())
    }

    fn is_waiting(&self, id: u64) -> bool {
        self.listener
            .as_ref()
            .is_some_and(|listener| listener.is_waiting(id))
    }

    fn answer(&mut self, id: u64, answer: Answer) -> bool {
        if answer == Answer::Continue {
            self.continued.truncate(WATCHED_CALLS - 1);
            self.continued.push_front(id);
            self.last_continued = self.now();
        }
        self.listener
            .as_ref()
            .is_some_and(|listener| listener.answer(id, answer))
    }

    fn send(&mut self, panel: &str, message: ToDaemon) {
        log::debug!("panelctl run: {panel}: sent {message:?}");
        self.sessions.send(panel, &message);
    }

    fn settle(&mut self) {
        let limit = self.now() + WAKING_TIME;
        while let Some(listener) = &self.listener
            && self.now() < limit
            && self
                .continued
                .iter()
                .any(|id| listener.is_answer_unread(*id))
        {
            std::thread::sleep(millis(1));
            self.last_continued = self.now();
        }
        std::thread::sleep((self.last_continued + SETTLING_TIME).since(self.now()));
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Listener,
    /// No process has the filter any more.
    ListenerClosed,
    Daemon,
    Front,
    Children,
    /// The process that holds this panel's card.
    Holder(usize),
}

pub struct EventLoop {
    supervisor: Supervisor<TakenCard>,
    outside: Outside,
    taker: Option<Taker>,
    connectors: Connectors,
    program: Program,
    /// So that one that lasts is logged once.
    last_warning: String,
}

impl EventLoop {
    pub fn new(program: Program, listener: Option<Listener>, sessions: Sessions) -> Self {
        let taker = listener.map(Taker::new);
        let outside = Outside {
            epoch: Instant::now(),
            listener: taker.as_ref().map(|taker| taker.listener.clone()),
            sessions,
            last_continued: Moment::BOOT,
            continued: VecDeque::new(),
        };
        Self {
            supervisor: Supervisor::new(),
            outside,
            taker,
            connectors: Connectors::default(),
            program,
            last_warning: String::new(),
        }
    }

    fn warn_unguarded(&mut self, why: String) {
        if self.last_warning != why {
            log::warn!("panelctl run: the panel is unguarded: {why}");
            self.last_warning = why;
        }
    }

    fn wait(&self) -> Result<Vec<Source>> {
        let mut sources: Vec<(Source, BorrowedFd)> = Vec::new();
        let holders = self.supervisor.cards();
        sources.extend(holders.map(|(index, card)| (Source::Holder(index), card.pidfd.as_fd())));
        sources.extend(self.outside.sessions.fds().map(|fd| (Source::Daemon, fd)));
        if let Some(taker) = &self.taker {
            sources.push((Source::Listener, taker.listener.as_fd()));
        }
        if let Some(front) = &self.program.front {
            sources.push((Source::Front, front.as_fd()));
        }
        sources.push((Source::Children, self.program.child_signals.as_fd()));

        let now = self.outside.now();
        let start_bound = (!self.program.has_started()).then_some(Moment(LONGEST_SILENCE));
        let deadlines = [
            self.supervisor.deadline(now),
            self.outside.sessions.deadline(),
            start_bound,
        ];
        let timeout = deadlines
            .into_iter()
            .flatten()
            .min()
            .map(|time| time.since(now).into());
        let mut fds: Vec<_> = sources
            .iter()
            .map(|(_, fd)| PollFd::new(*fd, PollFlags::POLLIN))
            .collect();
        match ppoll(&mut fds, timeout, None) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(errno) => return Err(failed("wait for events", errno)),
        }
        let mut ready = Vec::new();
        for ((source, _), fd) in sources.iter().zip(&fds) {
            let events = fd.revents().unwrap_or(PollFlags::empty());
            if *source == Source::Listener && events.contains(PollFlags::POLLHUP) {
                ready.push(Source::ListenerClosed);
            } else if *source == Source::Listener && !events.contains(PollFlags::POLLIN) {
                continue;
            } else if !events.is_empty() {
                ready.push(*source);
            }
        }
        Ok(ready)
    }

    /// Returns whether the supervisor has something new to do.
    fn on_listener_readable(&mut self) -> bool {
        let Some(Ok(call)) = self.taker.as_ref().map(|taker| taker.listener.receive()) else {
            return false;
        };
        let answer = if frame_buffer::Call::is_one(call) {
            self.examine_frame_buffer_call(call)
        } else if self.is_a_frame(call) {
            Ok(Some(Answer::Continue))
        } else {
            self.examine(call)
        };
        match answer {
            Ok(None) => return true,
            Ok(Some(answer)) => self.outside.answer(call.id, answer),
            Err(errno) => {
                // The kernel reports a bad pointer or descriptor itself.
                if !matches!(
                    errno,
                    Errno::EFAULT | Errno::EBADF | Errno::ESRCH | Errno::E2BIG
                ) {
                    self.warn_unguarded(format!(
                        "the program's calls cannot be read: {errno}\n  try: {}",
                        cure_for(errno)
                    ));
                }
                self.outside.answer(call.id, Answer::Continue)
            }
        };
        false
    }

    /// Whether the call can go on at once, with no copy of its card.
    fn is_a_frame(&self, call: Notification) -> bool {
        let is_only_a_frame = |commit: &Commit| {
            self.supervisor
                .is_only_a_frame(commit, |card| card.is_named_by(call))
        };
        let memory = Caller(call.thread);
        self.supervisor.passes_frames(call.thread)
            && decode::sets_no_mode(call.request, call.argument, &memory, is_only_a_frame)
    }

    /// `None` if the call has been taken or answered.
    fn examine(&mut self, trapped: Notification) -> Result<Option<Answer>, Errno> {
        let Some(taker) = &mut self.taker else {
            return Ok(Some(Answer::Continue));
        };
        let Some(card) = taker.take(trapped)? else {
            return Ok(Some(Answer::Continue));
        };
        let call = decode::decode(trapped.request, trapped.argument, &Caller(trapped.thread))?;
        // If the call was interrupted, what was read may be anything.
        if !taker.listener.is_waiting(trapped.id) {
            return Err(Errno::ESRCH);
        }
        log::trace!("panelctl run: {call:?}");
        if let Call::GetConnector(asked) = call {
            let constraints = self.supervisor.constraints_of(&card, asked.connector);
            let constraints = constraints.filter(|constraints| constraints.windows.is_some());
            self.connectors
                .answer(&taker.listener, &card, constraints, trapped, asked);
            return Ok(None);
        }
        self.supervisor
            .on_call(trapped.id, trapped.thread, call, card);
        Ok(None)
    }

    fn examine_frame_buffer_call(
        &mut self,
        trapped: Notification,
    ) -> Result<Option<Answer>, Errno> {
        let Some(call) = frame_buffer::Call::read(trapped)? else {
            return Ok(Some(Answer::Continue));
        };
        self.supervisor.on_frame_buffer_call(call);
        Ok(None)
    }

    fn poll_daemon(&mut self) -> Result<()> {
        let now = self.outside.now();
        for event in self.outside.sessions.poll(now) {
            match event {
                Event::Connecting(panel) => self.supervisor.on_connecting(&panel),
                Event::Message(panel, message) => {
                    log::debug!("panelctl run: {panel}: received {message:?}");
                    self.last_warning.clear();
                    self.supervisor
                        .on_message(&panel, message, &mut self.outside);
                }
                Event::Refused(failure) if !self.program.has_started() => return Err(failure),
                Event::Refused(failure) => self.warn_unguarded(failure.to_string()),
                // Once a panel is known, its link keeps the time and gives the warning.
                Event::Unreachable(error) if self.supervisor.links().next().is_none() => {
                    self.warn_unguarded(format!(
                        "paneld cannot be reached: {error}\n  try: systemctl start paneld"
                    ));
                    self.program.start();
                }
                Event::Unreachable(_) => {}
            }
        }
        Ok(())
    }

    /// The program reads the connectors first of all, so it starts when their modes are known.
    fn start_program_when_ready(&mut self) {
        let links: Vec<_> = self.supervisor.links().collect();
        let unknown = links.iter().find(|link| link.constraints.is_none());
        if links.is_empty() || unknown.is_some() {
            if self.outside.now() < Moment(LONGEST_SILENCE) {
                return;
            }
            self.warn_unguarded(match unknown {
                // The reason has been logged, and waiting longer would not help.
                Some(link) if link.is_paused() => format!(
                    "paneld cannot drive {} now\n  try: panelctl status",
                    link.name
                ),
                Some(link) => format!(
                    "paneld has not identified {} yet\n  try: panelctl status",
                    link.name
                ),
                None => "paneld does not answer\n  try: journalctl -u paneld".into(),
            });
        }
        self.program.start();
    }

    /// Returns when no process is left under the filter, and every card is closed.
    pub fn run(&mut self) -> Result<()> {
        loop {
            let ready = self.wait()?;
            let now = self.outside.now();
            let is_due = |deadline: Option<Moment>| deadline.is_some_and(|time| now >= time);
            let is_retry_due = is_due(self.outside.sessions.deadline());
            if is_retry_due || ready.contains(&Source::Daemon) {
                self.poll_daemon()?;
            }
            let mut has_news = ready != [Source::Listener];
            for source in ready {
                match source {
                    Source::Holder(panel) => {
                        let card = self.supervisor.cards().find(|(index, _)| *index == panel);
                        let heir = card.and_then(|(_, card)| card.in_a_child());
                        self.supervisor.on_holder_ended(panel, heir, now);
                    }
                    Source::Listener => has_news |= self.on_listener_readable(),
                    Source::ListenerClosed => self.taker = None,
                    Source::Front => self.program.on_front_readable(),
                    Source::Children => self.program.on_child_signal(),
                    Source::Daemon => {}
                }
            }
            if has_news || is_retry_due || is_due(self.supervisor.deadline(now)) {
                self.supervisor.advance(&mut self.outside);
            }
            if !self.program.has_started() {
                self.start_program_when_ready();
            }
            if self.supervisor.is_handing_over() || self.is_a_holder_ending()? {
                continue;
            }
            if !self.program.has_children() {
                return Ok(());
            }
            // A child that outlives the program needs a session only while it draws.
            let draws = self.supervisor.cards().next().is_some()
                || self.supervisor.links().any(Link::uses_console);
            if self.program.has_ended() && !draws {
                self.outside.sessions.close();
            } else {
                self.outside.sessions.reopen();
            }
            self.program.report_status();
        }
    }

    /// A process can be reaped before its pidfd has been polled. Its card is closed before its end is reported.
    fn is_a_holder_ending(&self) -> Result<bool> {
        if !self.program.has_status() && self.program.has_children() {
            return Ok(false);
        }
        let cards = self.supervisor.cards();
        let mut fds: Vec<_> = cards
            .map(|(_, card)| PollFd::new(card.pidfd.as_fd(), PollFlags::POLLIN))
            .collect();
        let ready = ppoll(&mut fds, Some(Duration::ZERO.into()), None);
        ready
            .map(|count| count > 0)
            .map_err(|errno| failed("wait for events", errno))
    }

    pub fn into_program(self) -> Program {
        self.program
    }
}
