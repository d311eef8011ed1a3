//! The engine and the real drivers on the simulated board, judged by what reaches the panel.

mod backlight;
mod faults;
mod hdr;
mod histories;
mod hotplug;
mod identity;
#[path = "../../../tests/support/judge.rs"]
mod judge;
mod sequence;
mod sharing;

use super::rig::Rig;
use super::{Done, Panel, Request, Start, Status};
use crate::config::{self, Setup};
use crate::failure::{Kind, Result};
use crate::hw::Platform;
use crate::input::Document;
use crate::moment::{Moment, millis};
use crate::profile::{Library, LinkKind};
use crate::sim::{SimPanel, Wire, World};
use judge::{Breach, Change, Datasheet, Edge, Timing};
use std::{cell::RefMut, path::Path, rc::Rc, sync::LazyLock};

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

pub struct Bench {
    pub rig: Rig,
    /// The places in the board's log of what the test itself did.
    foreign: Vec<usize>,
}

impl Bench {
    fn new(setup: Setup, panel: SimPanel) -> Self {
        Self {
            rig: Rig::new(setup, panel),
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

    pub fn lit(id: &str, keys: &str) -> Self {
        let mut bench = Self::bound(id, keys);
        bench.must(Request::On);
        bench
    }

    pub fn status(&self) -> Status {
        self.rig.panel.status()
    }

    fn world(&self) -> RefMut<'_, World> {
        self.rig.sim.0.borrow_mut()
    }

    fn wire(&self) -> Wire {
        self.world().wire()
    }

    fn now(&self) -> Moment {
        self.rig.sim.now()
    }

    fn ask(&mut self, request: Request) -> Result<Done> {
        self.rig.ask(request)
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
        self.run_until(ms, || false);
    }

    fn run_until(&mut self, ms: u64, is_over: impl Fn() -> bool) {
        let (end, mut idle_turns) = (self.now() + millis(ms), 0);
        loop {
            let before = self.now();
            self.rig.panel.advance(true);
            if self.now() >= end || is_over() {
                return;
            }
            self.rig.sleep(end);
            idle_turns = if self.now() == before {
                idle_turns + 1
            } else {
                0
            };
            assert!(
                idle_turns < 10,
                "the engine spins at {before:?}: {:?}",
                self.status()
            );
        }
    }

    /// Changes the board behind the engine's back.
    fn meddle(&mut self, change: impl FnOnce(&mut World)) {
        let mut world = self.rig.sim.0.borrow_mut();
        let first = world.log.len();
        change(&mut world);
        world.observe();
        self.foreign.extend(first..world.log.len());
    }

    fn plug(&mut self, panel: Option<SimPanel>) {
        self.meddle(|world| world.screen.panel = panel);
        self.rig.panel.hotplug();
    }

    /// A new process in place of one that was killed.
    fn restart(&mut self, start: Start) {
        self.world().close_card();
        let (setup, stored) = (
            self.rig.panel.setup().clone(),
            self.rig.panel.light.stored.clone(),
        );
        self.rig.panel = Panel::new(Rc::new(self.rig.sim.clone()), setup, stored, start);
    }

    fn edges(&self) -> Vec<Edge> {
        let (world, mut last, mut edges) = (self.world(), Wire::default(), Vec::new());
        for (at, (moment, wire)) in world.log.iter().enumerate() {
            let changes = |wire: &Wire| {
                let timing = wire.video.map(|video| video.mode).map(|mode| Timing {
                    clock_khz: mode.clock_khz,
                    size: (mode.h.active, mode.v.active),
                    totals: (mode.h.total, mode.v.total),
                });
                let supply = wire.supply && world.config.supply.switch.is_some();
                [
                    Change::Supply(supply),
                    Change::Video(timing),
                    Change::Light(wire.light > 0.0),
                ]
            };
            let (ms, is_foreign) = (moment.0.as_nanos() as f64 / 1e6, self.foreign.contains(&at));
            let new = changes(wire)
                .into_iter()
                .filter(|change| !changes(&last).contains(change));
            edges.extend(new.map(|change| Edge {
                ms,
                change,
                is_foreign,
            }));
            last = *wire;
        }
        edges
    }

    fn breaches(&self, sheet: &Datasheet) -> Vec<Breach> {
        sheet.judge(&self.edges())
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
