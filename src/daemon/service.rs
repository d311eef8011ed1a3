//! The loop. Panels come first: while one is racing a maximum, nothing else is even listened to,
//! and otherwise the panels get their turn again after every single request.

mod calls;
mod supervisor;

use super::clients::{Clients, Listener};
use super::state::StateFile;
use super::{Paths, lock};
use crate::config::Setup;
use crate::failure::{Failure, Result};
use crate::hw::linux::uevent::Uevents;
use crate::hw::linux::{DEVICE_TOKEN, fdstore::FdStore, now, realtime};
use crate::hw::platform::Linux;
use crate::hw::{Board, kms};
use crate::moment::{Moment, millis};
use crate::panel::{Done, Panel, Request, Start, Status};
use nix::errno::Errno;
use nix::fcntl::Flock;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use std::{fs::File, io, rc::Rc, time::Duration};
use supervisor::Supervisor;

const SIGNAL_TOKEN: u64 = 1;
const UEVENT_TOKEN: u64 = 2;
const LISTENER_TOKEN: u64 = 3;

/// Changes that follow each other closely share one write.
const SAVE_DELAY: Duration = millis(2000);
/// The most lit time that a power cut can lose.
const WEAR_SAVE_PERIOD: Duration = Duration::from_secs(3600);
/// Clients get at most half of each such slice, so that a flood cannot starve the system at real-time priority.
const SLICE: Duration = millis(20);

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    PowerDown,
    /// At the latest by this time.
    HandOver(Moment),
}

pub struct Service {
    pub(super) paths: Paths,
    pub(super) board: Board,
    pub(super) panels: Vec<Panel>,
    pub(super) arriving: Vec<Setup>,
    pub(super) state: StateFile,
    pub(super) last_failure: Option<Failure>,
    /// The panels' devices and the timer.
    urgent: Rc<Epoll>,
    /// `urgent` and everything else.
    all: Epoll,
    timer: TimerFd,
    timer_at: Option<Moment>,
    signals: SignalFd,
    uevents: Option<Uevents>,
    listener: Option<Listener>,
    clients: Clients,
    calls: calls::Calls,
    supervisor: Supervisor,
    is_by_hand: bool,
    ending: Option<Ending>,
    save_at: Option<Moment>,
    /// When the present slice began, and how much of it clients have had.
    slice: (Moment, Duration),
    _lock: Option<Flock<File>>,
}

impl Service {
    pub fn new(paths: Paths, setups: Vec<Setup>, store: FdStore, start: Start) -> Result<Self> {
        let lock = lock::take(&paths.runtime_dir)?;
        let listener = match Listener::open(store.take_socket(), &paths.socket) {
            Err(failure) if start != Start::OnRequest => return Err(failure),
            listener => listener.inspect_err(|failure| log::warn!("{failure}")).ok(),
        };
        let keys = |setup: &Setup| {
            let lines = setup
                .config
                .gpio_lines()
                .into_iter()
                .map(|(_, line)| line.place.to_string());
            lines
                .chain([kms::store_key(&setup.config.display())])
                .collect::<Vec<_>>()
        };
        store.release_all_but(&setups.iter().flat_map(keys).collect::<Vec<_>>());
        let mut service = Self::open(paths, store, listener, lock, start == Start::OnRequest)
            .map_err(loop_failed)?;
        for (what, outcome) in [
            (
                "real-time priority",
                realtime::set_priority(realtime::LOOP_PRIORITY),
            ),
            ("locked memory", realtime::lock_memory()),
        ] {
            outcome.unwrap_or_else(|error| log::info!("running without {what}: {error}"));
        }
        setups
            .into_iter()
            .for_each(|setup| service.add_panel(setup, start));
        Ok(service)
    }

    fn open(
        paths: Paths,
        store: FdStore,
        listener: Option<Listener>,
        lock: Option<Flock<File>>,
        is_by_hand: bool,
    ) -> io::Result<Self> {
        let mask = SigSet::from_iter([
            Signal::SIGTERM,
            Signal::SIGINT,
            Signal::SIGQUIT,
            Signal::SIGHUP,
            Signal::SIGUSR2,
            Signal::SIGTSTP,
        ]);
        mask.thread_block()?;
        let signals = SignalFd::with_flags(&mask, SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC)?;
        let timer = TimerFd::new(
            ClockId::CLOCK_BOOTTIME,
            TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC,
        )?;
        let uevents = Uevents::open()
            .inspect_err(|error| log::warn!("hot-plug events cannot be heard: {error}"))
            .ok();
        let (urgent, all) = (
            Rc::new(Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?),
            Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?,
        );
        let readable = |token| EpollEvent::new(EpollFlags::EPOLLIN, token);
        urgent.add(
            &timer,
            EpollEvent::new(EpollFlags::EPOLLIN | EpollFlags::EPOLLET, DEVICE_TOKEN),
        )?;
        all.add(&urgent.0, readable(DEVICE_TOKEN))?;
        all.add(&signals, readable(SIGNAL_TOKEN))?;
        uevents
            .iter()
            .try_for_each(|uevents| all.add(uevents, readable(UEVENT_TOKEN)))?;
        listener
            .iter()
            .try_for_each(|listener| all.add(&listener.socket, readable(LISTENER_TOKEN)))?;
        Ok(Self {
            board: Rc::new(Linux {
                waker: crate::hw::linux::Waker(Some(urgent.clone())),
                runtime: Some(paths.runtime_dir.clone()),
                store,
            }),
            state: StateFile::load(&paths.state_dir),
            panels: Vec::new(),
            arriving: Vec::new(),
            last_failure: None,
            timer_at: None,
            clients: Clients::new(),
            calls: calls::Calls::default(),
            supervisor: Supervisor::new(now()),
            ending: None,
            save_at: None,
            slice: Default::default(),
            _lock: lock,
            paths,
            urgent,
            all,
            timer,
            signals,
            uevents,
            listener,
            is_by_hand,
        })
    }

    pub(super) fn add_panel(&mut self, setup: Setup, start: Start) {
        let stored = self
            .state
            .panels
            .get(&setup.config.name)
            .cloned()
            .unwrap_or_default();
        self.panels
            .push(Panel::new(self.board.clone(), setup, stored, start));
    }

    /// Runs until the first panel has answered `request`, or until a signal has ended it.
    pub fn ask(&mut self, request: Request) -> Result<(Done, Vec<Status>)> {
        self.start_own_call(request);
        loop {
            self.advance();
            if let Some(answer) = self.calls.own_answer.take() {
                return Ok((answer?, self.panels.iter().map(Panel::status).collect()));
            }
            if self.panels.is_empty() {
                return Err(Failure::refused("interrupted before the panel was lit"));
            }
            self.wait().map_err(loop_failed)?;
        }
    }

    pub fn power_down(&mut self) {
        if self.ending.replace(Ending::PowerDown) != Some(Ending::PowerDown) {
            log::info!("powering down");
            self.supervisor.stopping();
            self.arriving.clear();
            self.panels.iter_mut().for_each(Panel::leave);
        }
    }

    /// Runs until a signal has ended it.
    pub fn run(mut self) -> Result<()> {
        self.last_failure = None;
        loop {
            self.advance();
            let is_over = match self.ending {
                Some(Ending::PowerDown) => self.panels.is_empty(),
                Some(Ending::HandOver(latest)) => {
                    now() >= latest || self.panels.iter().all(Panel::can_hand_over)
                }
                None => false,
            };
            if is_over {
                break;
            }
            self.wait().map_err(loop_failed)?;
        }
        self.save();
        self.state.wait();
        // Dropping a panel would take its descriptors out of systemd's store.
        std::mem::forget(std::mem::take(&mut self.panels));
        self.last_failure.take().map_or(Ok(()), Err)
    }

    fn is_racing(&self) -> bool {
        self.panels.iter().any(Panel::is_racing)
    }

    fn advance(&mut self) {
        loop {
            for at in 0..self.panels.len() {
                let is_calm = !self.is_racing();
                self.panels[at].advance(is_calm);
            }
            if self.is_racing() {
                return;
            }
            self.deliver_answers();
            self.tell_watchers();
            self.supervisor.report(&self.panels, now());
            self.plan_save();
            if !self.change_guard() {
                return;
            }
        }
    }

    fn plan_save(&mut self) {
        let now = now();
        if self.save_at.is_some_and(|at| at <= now) {
            self.save_at = self.state.is_writing().then(|| now + SAVE_DELAY);
            if self.save_at.is_none() {
                self.save();
            }
        }
        for panel in &mut self.panels {
            let delay = if panel.take_unsaved() {
                Some(SAVE_DELAY)
            } else {
                panel.is_wearing().then_some(WEAR_SAVE_PERIOD)
            };
            self.save_at = self
                .save_at
                .into_iter()
                .chain(delay.map(|delay| now + delay))
                .min();
        }
    }

    fn save(&mut self) {
        self.state.panels.extend(
            self.panels
                .iter_mut()
                .map(|panel| (panel.name().clone(), panel.stored())),
        );
        self.state
            .panels
            .retain(|_, stored| *stored != Default::default());
        self.state.save();
    }

    fn wait(&mut self) -> io::Result<()> {
        let (is_racing, now) = (self.is_racing(), now());
        let resting_until =
            Some(self.slice.0 + SLICE).filter(|end| *end > now && self.slice.1 > SLICE / 2);
        let handover_at = if let Some(Ending::HandOver(latest)) = self.ending {
            Some(latest)
        } else {
            None
        };
        let chores = [
            self.save_at,
            self.supervisor.wake_at(),
            resting_until,
            handover_at,
        ]
        .map(|at| at.filter(|_| !is_racing));
        self.set_timer(
            self.panels
                .iter()
                .map(Panel::wake_at)
                .chain(chores)
                .flatten()
                .min(),
        )?;
        let is_listening = !is_racing && resting_until.is_none();
        let mut event = [EpollEvent::empty()];
        match if is_listening {
            &self.all
        } else {
            &self.urgent
        }
        .wait(&mut event, EpollTimeout::NONE)
        {
            Err(Errno::EINTR) => return Ok(()),
            outcome => outcome?,
        };
        match event[0].data() {
            DEVICE_TOKEN if is_listening => drop(
                self.urgent
                    .wait(&mut [EpollEvent::empty(); 16], EpollTimeout::ZERO),
            ),
            DEVICE_TOKEN => {}
            SIGNAL_TOKEN => self.hear_signal()?,
            UEVENT_TOKEN => self.hear_uevents(),
            token => self.serve_within_slice(token, event[0].events()),
        }
        Ok(())
    }

    fn set_timer(&mut self, at: Option<Moment>) -> nix::Result<()> {
        // A time that has passed must fire again.
        if std::mem::replace(&mut self.timer_at, at) == at && at.is_none_or(|at| at > now()) {
            return Ok(());
        }
        // A time of 0 would disarm it.
        let expiry = at.map(|at| Expiration::OneShot(at.0.max(Duration::from_nanos(1)).into()));
        expiry.map_or_else(
            || self.timer.unset(),
            |expiry| self.timer.set(expiry, TimerSetTimeFlags::TFD_TIMER_ABSTIME),
        )
    }

    fn serve_within_slice(&mut self, token: u64, events: EpollFlags) {
        let began = now();
        if began >= self.slice.0 + SLICE {
            self.slice = (began, Duration::ZERO);
        }
        let accepted = self
            .listener
            .as_ref()
            .filter(|_| token == LISTENER_TOKEN)
            .map(|it| self.clients.accept(it, &self.all));
        match accepted {
            // Its call is usually there already.
            Some(Ok(token)) => self.serve(token, EpollFlags::EPOLLIN),
            Some(Err(error)) => log::debug!("cannot accept a client: {error}"),
            None => self.serve(token, events),
        }
        self.slice.1 += now().since(began);
    }

    fn hear_signal(&mut self) -> io::Result<()> {
        const LONGEST_SEQUENCE: Duration = Duration::from_secs(5);
        match self
            .signals
            .read_signal()?
            .and_then(|info| Signal::try_from(info.ssi_signo as i32).ok())
        {
            // Stopped by Ctrl-Z, it would leave a sequence half done.
            None | Some(Signal::SIGTSTP) => {}
            _ if self.ending == Some(Ending::PowerDown) => {}
            Some(Signal::SIGHUP) if !self.is_by_hand => self.reload(),
            Some(Signal::SIGUSR2) if self.supervisor.is_present() => {
                log::info!("handing the panels over to the next process");
                self.ending = Some(Ending::HandOver(now() + LONGEST_SEQUENCE));
            }
            Some(_) => self.power_down(),
        }
        Ok(())
    }

    fn hear_uevents(&mut self) {
        let news = self.uevents.as_ref().map(Uevents::read).unwrap_or_default();
        for panel in &mut self.panels {
            if news.devices {
                panel.devices_changed();
            }
            if news.hotplug {
                panel.hotplug();
            }
        }
    }
}

fn loop_failed(error: io::Error) -> Failure {
    Failure::device(format!("the event loop has failed: {error}"))
        .hint("check the limits on open files and memory")
}
