//! What else runs on the simulated board: clients, a plain compositor, and `panelctl run`.

use super::*;
use crate::host::Interest;
use crate::simulated::Pipe;
use panelctl_core::timing::{Mode, modeline};
use panelctl_hw::display::{ConsoleAccess, Notice, Running};
use panelctl_protocol::attach::{ConsoleVideo, ModeConstraints, Order, ToDaemon, ToSupervisor};
use panelctl_protocol::varlink;
use serde_json::{Value, json};

/// For an M280HKJ-L30.
pub const INSIDE: &str = "145.2 1920 2008 2052 2200 1080 1084 1089 1125";
pub const TOO_FAST: &str = "173 1920 2048 2248 2576 1080 1083 1088 1120";

pub fn mode(line: &str) -> Mode {
    modeline::parse(line).unwrap()
}

pub fn running(mode: Mode) -> Running {
    Running {
        mode,
        hdr_peak_nits: None,
        vrr: false,
    }
}

pub struct Client(Rc<RefCell<Pipe>>);

impl Client {
    pub fn send(&self, message: &impl serde::Serialize) {
        self.0
            .borrow_mut()
            .to_daemon
            .extend(varlink::encode(message));
    }

    /// Those that have come since the last call.
    pub fn messages(&self) -> Vec<Value> {
        let bytes = std::mem::take(&mut self.0.borrow_mut().to_client);
        let messages = bytes.split(|byte| *byte == 0).filter(|it| !it.is_empty());
        messages
            .map(|it| serde_json::from_slice(it).unwrap())
            .collect()
    }

    pub fn discard(&self) {
        self.0.borrow_mut().to_client.clear();
    }

    pub fn was_read(&self) -> bool {
        self.0.borrow().to_daemon.is_empty()
    }

    pub fn is_closed(&self) -> bool {
        self.0.borrow().is_closed_by_daemon
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.0.borrow_mut().is_closed_by_client = true;
    }
}

fn set_video(world: &mut World, mode: Option<Mode>) {
    let was_running = world.screen.running.is_some();
    world.set_video(mode.map(running));
    world
        .screen
        .notices
        .extend(was_running.then_some(Notice::Interrupted(world.now)));
}

impl Bench {
    pub(super) fn connect(&self, first_message: Value) -> Client {
        let pipe = Rc::new(RefCell::new(Pipe {
            to_daemon: Default::default(),
            to_client: Vec::new(),
            is_closed_by_client: false,
            is_closed_by_daemon: false,
            interest: Interest::Read,
        }));
        self.system.borrow_mut().connecting.push_back(pipe.clone());
        let client = Client(pipe);
        client.send(&first_message);
        client
    }

    pub(super) fn call(&self, method: &str, parameters: Value) -> Client {
        let method = format!("io.panelctl.{method}");
        self.connect(json!({ "method": method, "parameters": parameters, "more": method.ends_with("Watch") }))
    }

    /// Another program opens the card and becomes its master, or closes it.
    pub(super) fn set_other_master(&mut self, is_there: bool) {
        // Nobody can become master in the middle of paneld's call.
        while is_there && self.world().has_call_under_way() {
            self.stall(1);
        }
        let mut world = self.world();
        world.screen.has_other_master = is_there;
        world.screen.notices.push(Notice::Visited);
    }

    pub(super) fn compositor_sets(&mut self, mode: Option<Mode>) {
        self.world().screen.has_other_master = true;
        self.meddle(|world| set_video(world, mode));
    }

    /// A suspended console ignores it.
    pub(super) fn change_terminal(&mut self) {
        let console = self.world().screen.console;
        if console.is_some_and(|it| it.access != ConsoleAccess::Suspended) {
            self.meddle(|world| world.console_commits(true));
        }
    }

    /// `FBIOBLANK` from a program that is not under `panelctl run`.
    pub(super) fn blank_console(&mut self, is_blanked: bool) {
        while self.world().has_call_under_way() {
            self.stall(1);
        }
        self.meddle(|world| world.console_commits(!is_blanked));
    }

    /// Time passes, and the daemon does not run.
    pub(super) fn stall(&self, ms: u64) {
        let until = self.now() + millis(ms);
        self.world().pass_time(until);
    }

    /// Starts a program under `panelctl run`. It takes the screen with its first [`Self::want`].
    pub(super) fn start_program(&mut self) {
        self.start_program_named("kiosk");
    }

    pub(super) fn start_program_named(&mut self, name: &'static str) {
        let client = self.attach(name);
        self.supervisor = Some(Supervisor {
            name,
            client,
            wanted: None,
            constraints: None,
            paused: None,
            console: None,
            is_refused: false,
            is_hung: false,
            has_stopped: false,
        });
    }

    pub(super) fn attach(&self, program: &str) -> Client {
        self.connect(json!({ "method": "io.panelctl.Attach", "upgrade": true, "parameters": { "program": program } }))
    }

    pub(super) fn want(&mut self, mode: Option<Mode>, restart: bool) {
        if !self.world().screen.has_other_master {
            self.set_other_master(true);
        }
        let supervisor = self.supervisor.as_mut().unwrap();
        supervisor.wanted = Some(mode);
        supervisor.client.send(&ToDaemon::Want { mode, restart });
    }

    pub(super) fn end_program(&mut self) {
        self.set_other_master(false);
        self.supervisor = None;
    }

    /// The program loses DRM master and lives on. Its supervisor knows at once if it `drops` master
    /// itself. If a seat manager takes it, the supervisor finds out with paneld's next message.
    pub(super) fn displace_program(&mut self, drops: bool) {
        let mut supervisor = self.supervisor.take().unwrap();
        if drops {
            self.world().screen.has_other_master = false;
            supervisor.let_go();
        }
        self.displaced.push(supervisor);
    }

    /// Does as `panelctl run` does. The edges that it makes are judged as the product's own.
    pub(super) fn supervise(&mut self) {
        for supervisor in &mut self.displaced {
            for message in supervisor.client.messages() {
                supervisor.let_go();
                if let Ok(ToSupervisor::Order(_)) = serde_json::from_value(message) {
                    let error = Some("it is not master".to_owned().into());
                    supervisor.client.send(&ToDaemon::Done { error });
                }
            }
        }
        let Some(mut supervisor) = self.supervisor.take_if(|it| !it.is_hung) else {
            return;
        };
        for message in supervisor.client.messages() {
            supervisor.is_refused |= message["error"].is_string();
            match serde_json::from_value(message) {
                Ok(ToSupervisor::Order(order)) => {
                    self.stall(2);
                    set_video(
                        &mut self.world(),
                        supervisor
                            .wanted
                            .flatten()
                            .filter(|_| order == Order::Start),
                    );
                    self.stall(2);
                    supervisor.client.send(&ToDaemon::Done { error: None });
                }
                Ok(ToSupervisor::ModeConstraints(constraints)) => {
                    supervisor.constraints = constraints
                }
                Ok(ToSupervisor::Paused(why)) => supervisor.paused = why.map(|it| it.to_string()),
                Ok(ToSupervisor::Console(video)) => supervisor.console = Some(video),
                Ok(ToSupervisor::Stopped) => supervisor.has_stopped = true,
                // The reply to the call that attached it.
                Ok(ToSupervisor::Pong) | Err(_) => {}
            }
        }
        // A panel that is being replaced refuses it, and it tries until the new one is there.
        let mut panels = self.daemon.service.panels().iter();
        let tries_again = supervisor.is_refused && !panels.any(|it| it.is_leaving());
        if (supervisor.client.is_closed() || tries_again) && !supervisor.has_stopped {
            supervisor.is_refused = false;
            supervisor.client = self.attach(supervisor.name);
            if let Some(mode) = supervisor.wanted {
                supervisor.client.send(&ToDaemon::Want {
                    mode,
                    restart: false,
                });
            }
        }
        self.supervisor = Some(supervisor);
    }
}

pub struct Supervisor {
    name: &'static str,
    pub client: Client,
    wanted: Option<Option<Mode>>,
    pub constraints: Option<ModeConstraints>,
    pub paused: Option<String>,
    pub console: Option<ConsoleVideo>,
    is_refused: bool,
    pub is_hung: bool,
    pub has_stopped: bool,
}

impl Supervisor {
    fn let_go(&mut self) {
        if self.wanted.take().is_some() {
            self.client.send(&ToDaemon::Released);
        }
    }
}
