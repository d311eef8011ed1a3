//! The whole daemon and the real drivers on the simulated board, judged by what reaches the panel.

mod ambient;
mod application;
mod backlight;
mod console;
mod drafts;
mod drivers;
mod exhaustive;
mod faults;
mod hdr;

mod histories;
mod hotplug;
mod identity;
mod idle;
#[path = "../../../../tests/support/judge.rs"]
mod judge;
mod logged;
mod peers;
mod pulse;
#[path = "../../../../tests/support/pulse_judge.rs"]
mod pulse_judge;
#[path = "../../../../tests/support/random_sheet.rs"]
mod random_sheet;
mod replies;
mod restarts;
mod select;
mod sequence;
mod sharing;
mod writers;

use super::SimDaemon;
use super::host::Event;
use super::simulated::System;
use crate::config::{self, Setup};
use crate::panel::{Done, Request, Start};
use crate::sim::{PanelInputs, Sim, SimPanel, World};
use judge::{Breach, Change, Datasheet, Edge, Timing};
use panelctl_core::failure::{Kind, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::moment::{Moment, millis};
use panelctl_formats::input::Document;
use panelctl_hw::Platform;
use panelctl_hw::linux::uevent::News;
use panelctl_profile::Library;
use panelctl_profile::exported;
use panelctl_protocol::status::Status;
use std::{
    cell::{RefCell, RefMut},
    path::Path,
    rc::Rc,
    sync::LazyLock,
};

const ALL: [&Datasheet; 5] = [
    &judge::HGE_3_3,
    &judge::HGE_1_0,
    &judge::HKJ,
    &judge::DTN,
    &judge::DCA,
];
const SUPPLY: &str = "supply = { gpio = \"VCC\" }";
const LIGHT: &str = "backlight = { pwm = \"pwmchip0:0\", enable = { gpio = \"EN\" } }";
const HPD: &str = "hpd = { gpio = \"HPD\" }";

const LINE: &str = "lines = { 3D_EN = { gpio = \"3D\" } }";

/// One `[[panel]]` with these keys.
fn setup(keys: &str) -> Setup {
    static LIBRARY: LazyLock<Library> = LazyLock::new(Library::shipped);
    let document = Document::new("the test's board", format!("[[panel]]\n{keys}"));
    config::parse(&document, Path::new(""), &LIBRARY)
        .unwrap_or_else(|failure| panic!("{failure}"))
        .remove(0)
}

fn set_mode(typed: &str) -> Request {
    Request::SetMode {
        mode: typed.parse().unwrap(),
        is_dry_run: false,
    }
}

fn brightness(typed: &str) -> Request {
    Request::SetBrightness {
        level: typed.parse().unwrap(),
        fade: None,
    }
}

fn set_line(is_high: bool) -> Request {
    Request::SetLine {
        name: panelctl_core::text::Text::new("3D_EN"),
        is_high,
    }
}

pub struct Bench {
    pub daemon: SimDaemon,
    system: Rc<RefCell<System>>,
    /// What a new process is started with.
    setup: Setup,
    supervisor: Option<peers::Supervisor>,
    /// Programs under `panelctl run` that have lost the screen, and live on.
    displaced: Vec<peers::Supervisor>,
    /// The places in the board's log of what the test itself did.
    foreign: Vec<usize>,
}

impl Bench {
    fn new(setup: Setup, panel: SimPanel) -> Self {
        let system = Rc::<RefCell<System>>::default();
        let daemon = SimDaemon::start(
            Sim::new(&setup.config, panel),
            system.clone(),
            setup.clone(),
            Start::Lit,
        );
        Self {
            daemon,
            system,
            setup,
            supervisor: None,
            displaced: Vec::new(),
            foreign: vec![0],
        }
    }

    /// A panel with no EDID, on a board with a supply switch, a PWM and an enable line unless `keys` has others.
    fn bound(id: &str, keys: &str) -> Self {
        let default = |key: &str, line| if keys.contains(key) { "" } else { line };
        let setup = setup(&format!(
            "profile = \"{id}\"\n{}\n{}\n{keys}",
            default("supply", SUPPLY),
            default("backlight", LIGHT)
        ));
        let panel = SimPanel::new(setup.named[0].link.kind, Vec::new());
        Self::new(setup, panel)
    }

    /// A panel whose profile has these tables beside its timing.
    fn with_tables(tables: &str, keys: &str) -> Self {
        let text = format!(
            "format = 1\nmodel = 'M'\nsource = 'S'\nlink.type = 'lvds'\n[timing]\nwidth = 800\nheight = 480\n\
             clock_mhz = 33.3\nhtotal = 1056\nvtotal = 525\n{tables}"
        );
        let profile = panelctl_profile::Profile::parse(&Document::new("m.toml", text));
        let mut setup = setup(&format!("{SUPPLY}\n{keys}"));
        setup.named = vec![profile.unwrap().into()];
        Self::new(setup, lvds(Vec::new()))
    }

    pub fn lit(id: &str, keys: &str) -> Self {
        let mut bench = Self::bound(id, keys);
        bench.must(Request::On);
        bench
    }

    pub fn status(&self) -> Status {
        self.daemon.panel().status()
    }

    fn world(&self) -> RefMut<'_, World> {
        self.daemon.sim.0.borrow_mut()
    }

    fn wire(&self) -> PanelInputs {
        self.world().wire()
    }

    fn now(&self) -> Moment {
        self.daemon.sim.now()
    }

    fn ask(&mut self, request: Request) -> Result<Done> {
        let (ticket, mut answer) = (self.daemon.service.request(request), None);
        self.run_until(600_000, |bench| {
            answer = bench.daemon.service.take_answer(ticket);
            answer.is_some()
        });
        answer.expect("there is no answer")
    }

    #[track_caller]
    fn must(&mut self, request: Request) {
        if let Err(failure) = self.ask(request) {
            panic!("{failure}\n{:#?}", self.status());
        }
    }

    /// The request must be refused for this reason, and change nothing.
    #[track_caller]
    fn refuses(&mut self, request: Request, reason: &str) {
        let before = self.world().log.len();
        let failure = self.ask(request).unwrap_err();
        assert!(
            failure.kind == Kind::Refused && failure.to_string().contains(reason),
            "{failure:?}"
        );
        self.run(3000);
        assert_eq!(self.world().log.len(), before);
    }

    fn run(&mut self, ms: u64) {
        self.run_until(ms, |_| false);
    }

    /// Fails if the loop spins.
    fn run_until(&mut self, ms: u64, mut is_over: impl FnMut(&mut Self) -> bool) {
        /// More than a fade, a poll and a flood of requests need together.
        const MOST_TURNS_IN_100_MS: u32 = 1000;
        let (end, mut window_end, mut turns) = (self.now() + millis(ms), Moment::BOOT, 0);
        loop {
            self.daemon.service.advance();
            let is_done = is_over(self);
            self.supervise();
            if is_done || self.now() >= end || self.daemon.service.is_over() {
                return;
            }
            self.daemon.service.wait(Some(end)).unwrap();
            if self.now() > window_end {
                (window_end, turns) = (self.now() + millis(100), 0);
            }
            turns += 1;
            assert!(
                turns < MOST_TURNS_IN_100_MS,
                "the loop spins at {:?}: {:?}",
                self.now(),
                self.status()
            );
        }
    }

    /// A signal or a uevent.
    fn send(&self, event: Event) {
        self.system.borrow_mut().events.push_back(event);
    }

    fn reload(&mut self, setup: Setup) {
        self.system.borrow_mut().configuration = Some(vec![setup.clone()]);
        self.setup = setup;
        self.send(Event::Reload);
    }

    fn is_at_rest(&self) -> bool {
        self.daemon
            .service
            .panels()
            .iter()
            .all(|panel| panel.known().is_running() && panel.is_at_rest() && !panel.is_leaving())
    }

    fn hotplug(&self) {
        self.send(Event::Uevents(News {
            hotplug: true,
            ..News::default()
        }));
    }

    fn devices_changed(&self) {
        self.send(Event::Uevents(News {
            devices: true,
            ..News::default()
        }));
    }

    /// Changes the board behind the engine's back.
    fn meddle(&mut self, change: impl FnOnce(&mut World)) {
        let mut world = self.daemon.sim.0.borrow_mut();
        let first = world.log.len();
        change(&mut world);
        world.observe();
        self.foreign.extend(first..world.log.len());
    }

    fn plug(&mut self, panel: Option<SimPanel>) {
        self.meddle(|world| world.screen.panel = panel);
        self.hotplug();
    }

    /// A new process in place of one that was killed.
    fn restart(&mut self, start: Start) {
        self.system.borrow_mut().events.clear();
        self.daemon = SimDaemon::start(
            self.daemon.sim.clone(),
            self.system.clone(),
            self.setup.clone(),
            start,
        );
    }

    fn board(&self) -> judge::Board {
        let config = &self.setup.config;
        let is_edp = self.world().screen.kind == LinkKind::Edp;
        let kernel_owns_supply = config.supply.switch.is_none();
        judge::Board {
            kernel_owns_supply,
            shows_hpd: is_edp && !kernel_owns_supply,
        }
    }

    fn edges(&self) -> Vec<Edge> {
        let (board, world) = (self.board(), self.world());
        let switches = world.config.switches().into_iter().enumerate();
        let is_logic_input = |(_, (signal, _)): &(usize, (panelctl_core::sequence::Signal, _))| {
            signal.name() == "3D_EN"
        };
        let lines: u64 = switches.filter(is_logic_input).map(|(at, _)| 1 << at).sum();
        let changes = |wire: &PanelInputs| {
            let timing = wire.video.map(|video| video.mode).map(|mode| Timing {
                clock_khz: mode.clock_khz,
                size: (mode.h.active, mode.v.active),
                totals: (mode.h.total, mode.v.total),
            });
            [
                Change::Supply(wire.supply && !board.kernel_owns_supply),
                Change::Hpd(wire.hpd && board.shows_hpd),
                Change::Video(timing),
                Change::Light(wire.light > 0.0),
                Change::Line(wire.switches & lines != 0),
            ]
        };
        let (mut last, mut edges) = (changes(&PanelInputs::default()), Vec::new());
        for (at, (moment, wire)) in world.log.iter().enumerate() {
            let (ms, is_foreign) = (moment.0.as_nanos() as f64 / 1e6, self.foreign.contains(&at));
            let levels = changes(wire);
            let new = levels.into_iter().filter(|change| !last.contains(change));
            edges.extend(new.map(|change| Edge {
                ms,
                change,
                is_foreign,
            }));
            last = levels;
        }
        edges
    }

    fn breaches(&self, sheet: &Datasheet) -> Vec<Breach> {
        sheet.judge_on(self.board(), &self.edges())
    }

    /// All that reached the panel was this, and all of it was by its datasheet.
    #[track_caller]
    fn assert_story(&self, sheet: &Datasheet, story: &str) {
        assert_eq!(judge::story(&self.edges()), story, "{}", sheet.id);
        assert_eq!(self.breaches(sheet), [], "{}", sheet.id);
    }
}

fn edp(edid: Vec<u8>) -> SimPanel {
    SimPanel::new(LinkKind::Edp, edid)
}

fn lvds(edid: Vec<u8>) -> SimPanel {
    SimPanel::new(LinkKind::Lvds, edid)
}
