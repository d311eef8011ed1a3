//! The loop's host on Linux: epoll, a timer, signals, uevents and the socket.

use super::host::{Event, Host, Interest, Stream, Token};
use super::listener::Listener;
use super::paths::Paths;
use super::{lock, reload};
use crate::config::Setup;
use nix::errno::Errno;
use nix::fcntl::Flock;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::Moment;
use panelctl_hw::linux::fdstore::FdStore;
use panelctl_hw::linux::peer::Policy;
use panelctl_hw::linux::uevent::Uevents;
use panelctl_hw::linux::{DEVICE_TOKEN, Waker, evdev, now, realtime};
use panelctl_hw::platform::Linux;
use panelctl_hw::{Board, kms};
use sd_notify::NotifyState;
use std::{fs::File, io, os::unix::net::UnixStream, rc::Rc, time::Duration};

const SIGNAL_TOKEN: Token = 1;
const UEVENT_TOKEN: Token = 2;
const LISTENER_TOKEN: Token = 3;
const RELOAD_TOKEN: Token = 4;
const FIRST_CLIENT: Token = 16;

#[derive(Clone)]
struct Sets {
    /// The panels' devices and the timer.
    panels: Rc<Epoll>,
    /// `panels` and everything else.
    all: Rc<Epoll>,
}

pub struct LinuxHost {
    paths: Paths,
    board: Board,
    sets: Sets,
    timer: TimerFd,
    timer_at: Option<Moment>,
    signals: SignalFd,
    uevents: Option<Uevents>,
    listener: Option<Listener>,
    policy: Policy,
    next_token: Token,
    reloader: reload::Reloader,
    is_by_hand: bool,
    _lock: Option<Flock<File>>,
}

impl LinuxHost {
    /// `is_by_hand` is for `panelctl setmode`, which can do without the socket and never reloads.
    pub fn new(paths: Paths, setups: &[Setup], store: FdStore, is_by_hand: bool) -> Result<Self> {
        let lock = lock::take(&paths.runtime_dir)?;
        let listener = match Listener::open(store.take_socket(), &paths.socket) {
            Err(failure) if !is_by_hand => return Err(failure),
            listener => listener.inspect_err(|failure| log::warn!("{failure}")).ok(),
        };
        let mut keys = evdev::store_keys(&store);
        for Setup { config, .. } in setups {
            keys.extend(
                config
                    .gpio_lines()
                    .into_iter()
                    .map(|(_, line)| line.place.to_string()),
            );
            keys.push(kms::store_key(&config.display()));
        }
        store.release_all_but(&keys);
        let host = Self::open(paths, store, listener, lock, is_by_hand).map_err(loop_failed)?;
        for (what, outcome) in [
            (
                "real-time priority",
                realtime::set_priority(realtime::LOOP_PRIORITY),
            ),
            ("locked memory", realtime::lock_memory()),
        ] {
            outcome.unwrap_or_else(|error| log::info!("running without {what}: {error}"));
        }
        Ok(host)
    }

    fn open(
        paths: Paths,
        store: FdStore,
        listener: Option<Listener>,
        lock: Option<Flock<File>>,
        is_by_hand: bool,
    ) -> io::Result<Self> {
        use Signal::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGUSR2};
        let mask = SigSet::from_iter([SIGTERM, SIGINT, SIGQUIT, SIGHUP, SIGUSR2, SIGTSTP]);
        mask.thread_block()?;
        let signals = SignalFd::with_flags(&mask, SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC)?;
        let timer = TimerFd::new(
            ClockId::CLOCK_BOOTTIME,
            TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC,
        )?;
        let uevents = Uevents::open()
            .inspect_err(|error| log::warn!("hot-plug events cannot be heard: {error}"))
            .ok();
        let reloader = reload::Reloader::new()?;
        let new_set = || Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC).map(Rc::new);
        let sets = Sets {
            panels: new_set()?,
            all: new_set()?,
        };
        let waker = Waker(Some(sets.panels.clone()));
        waker.watch(&timer)?;
        let readable = |token| EpollEvent::new(EpollFlags::EPOLLIN, token);
        sets.all.add(&sets.panels.0, readable(DEVICE_TOKEN))?;
        sets.all.add(&signals, readable(SIGNAL_TOKEN))?;
        sets.all.add(&reloader, readable(RELOAD_TOKEN))?;
        if let Some(uevents) = &uevents {
            sets.all.add(uevents, readable(UEVENT_TOKEN))?;
        }
        if let Some(listener) = &listener {
            sets.all.add(&listener.socket, readable(LISTENER_TOKEN))?;
        }
        Ok(Self {
            board: Rc::new(Linux {
                waker,
                runtime: Some(paths.runtime_dir.clone()),
                store,
            }),
            timer_at: None,
            policy: Policy::new(),
            next_token: FIRST_CLIENT,
            _lock: lock,
            paths,
            sets,
            timer,
            signals,
            uevents,
            listener,
            reloader,
            is_by_hand,
        })
    }

    fn set_timer(&mut self, at: Option<Moment>) -> nix::Result<()> {
        // A time that has passed must fire again.
        if std::mem::replace(&mut self.timer_at, at) == at && at.is_none_or(|at| at > now()) {
            return Ok(());
        }
        let Some(at) = at else {
            return self.timer.unset();
        };
        // A time of 0 would disarm it.
        let expiry = Expiration::OneShot(at.0.max(Duration::from_nanos(1)).into());
        self.timer.set(expiry, TimerSetTimeFlags::TFD_TIMER_ABSTIME)
    }

    fn read_signal(&mut self) -> io::Result<Event> {
        let info = self.signals.read_signal()?;
        Ok(
            match info.and_then(|info| Signal::try_from(info.ssi_signo as i32).ok()) {
                // Stopped by Ctrl-Z, it would leave a sequence half done.
                None | Some(Signal::SIGTSTP) => Event::Wake,
                Some(Signal::SIGHUP) if !self.is_by_hand => Event::Reload,
                Some(Signal::SIGUSR2) if self.service_manager().is_some() => Event::HandOver,
                Some(_) => Event::Stop,
            },
        )
    }
}

impl Host for LinuxHost {
    fn board(&self) -> Board {
        self.board.clone()
    }

    fn wait(&mut self, until: Option<Moment>, only_panels: bool) -> io::Result<Event> {
        self.set_timer(until)?;
        let set = if only_panels {
            &self.sets.panels
        } else {
            &self.sets.all
        };
        let mut events = [EpollEvent::empty()];
        match set.wait(&mut events, EpollTimeout::NONE) {
            Err(Errno::EINTR) => return Ok(Event::Wake),
            outcome => outcome?,
        };
        Ok(match events[0].data() {
            DEVICE_TOKEN if only_panels => Event::Wake,
            DEVICE_TOKEN => {
                // Each panel asks all its devices, so the events only have to be cleared.
                let _ = self
                    .sets
                    .panels
                    .wait(&mut [EpollEvent::empty(); 16], EpollTimeout::ZERO);
                Event::Wake
            }
            SIGNAL_TOKEN => self.read_signal()?,
            UEVENT_TOKEN => {
                Event::Uevents(self.uevents.as_ref().map(Uevents::read).unwrap_or_default())
            }
            LISTENER_TOKEN => Event::Connection,
            RELOAD_TOKEN => self.reloader.take().map_or(Event::Wake, Event::Reloaded),
            token => {
                let has_hung_up = events[0]
                    .events()
                    .intersects(EpollFlags::EPOLLHUP | EpollFlags::EPOLLERR);
                Event::Client { token, has_hung_up }
            }
        })
    }

    fn accept(&mut self) -> io::Result<(Token, Box<dyn Stream>)> {
        let (socket, _) = self
            .listener
            .as_ref()
            .ok_or(io::ErrorKind::NotConnected)?
            .socket
            .accept()?;
        socket.set_nonblocking(true)?;
        let token = self.next_token;
        self.next_token += 1;
        self.sets
            .all
            .add(&socket, EpollEvent::new(EpollFlags::EPOLLIN, token))?;
        let may_change = self.policy.may_change(&socket);
        Ok((
            token,
            Box::new(Socket {
                socket,
                token,
                may_change,
                sets: self.sets.clone(),
            }),
        ))
    }

    fn start_reload(&mut self, running: Vec<Setup>) {
        self.reloader.start(self.paths.clone(), running);
    }

    fn service_manager(&self) -> Option<Option<Duration>> {
        std::env::var_os("NOTIFY_SOCKET").map(|_| sd_notify::watchdog_enabled())
    }

    fn notify(&mut self, state: NotifyState) {
        // If systemd does not hear, its own timeouts take over.
        let _ = sd_notify::notify(&[state]);
    }
}

struct Socket {
    socket: UnixStream,
    token: Token,
    may_change: bool,
    sets: Sets,
}

impl io::Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.socket.read(buffer)
    }
}

impl io::Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Socket {
    fn may_change(&self) -> bool {
        self.may_change
    }

    fn set_interest(&mut self, interest: Interest) -> io::Result<()> {
        let flags = match interest {
            Interest::Nothing => EpollFlags::empty(),
            Interest::Read => EpollFlags::EPOLLIN,
            Interest::Write => EpollFlags::EPOLLOUT,
            Interest::Urgent => {
                self.sets.all.delete(&self.socket)?;
                return Waker(Some(self.sets.panels.clone())).watch(&self.socket);
            }
        };
        Ok(self
            .sets
            .all
            .modify(&self.socket, &mut EpollEvent::new(flags, self.token))?)
    }
}

fn loop_failed(error: io::Error) -> Failure {
    Failure::device(format!("cannot set up the event loop: {error}"))
        .hint("check the limits on open files and memory")
}
