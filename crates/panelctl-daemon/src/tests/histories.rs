//! Seeded random histories through the whole daemon. `PANELCTL_HISTORIES` is how many, and
//! `PANELCTL_SEED` the first. A single history is printed event by event.

pub(super) mod boards;
mod people;

use super::judge::Kind;
use super::peers::Client;
use super::*;
use crate::sim::{Mishap, SimConsole};
use boards::{Board, Boards};
use fastrand::Rng;
use panelctl_core::moment::Moment;
use panelctl_core::timing::Mode;
use panelctl_protocol::status::State;
use people::People;
use serde_json::{Value, json};
use std::time::Duration;

/// Each has found a fault that the first thousand seeds do not.
const RARE_SEEDS: &[u64] = &[
    1267, 1444, 1623, 3743, 4639, 10232, 12103, 15653, 17575, 22073, 26239, 34687, 35751, 36799,
    50461, 75581, 80283, 114767, 120579, 131267, 219071, 240259, 315479, 316159, 374210, 590231,
    745874,
];

/// What else holds the screen at times.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Company {
    None,
    Compositor,
    Supervised,
}

/// What befalls the hardware calls.
struct Fate {
    rng: Rng,
    /// One call in so many fails, and one in so many is slow; 0 for none.
    odds: u32,
    /// Under a compositor paneld has to see each change in time, so only the backlight fails, and nothing is slow.
    spares_all_but_backlight: bool,
    /// The process is killed after so many more calls.
    calls_left: Option<u32>,
}

impl Fate {
    fn mishap(&mut self, call: &str) -> Mishap {
        if self.calls_left == Some(0) {
            return Mishap {
                delay: Duration::ZERO,
                reports_error: true,
                has_no_effect: true,
            };
        }
        self.calls_left = self.calls_left.map(|calls| calls - 1);
        if self.spares_all_but_backlight && !call.starts_with("write /sys/class") {
            return Mishap::default();
        }
        let mut strikes = || self.odds > 0 && self.rng.u32(..self.odds) == 0;
        // A note that cannot even be opened cannot be read either, which counts as a supply that has just gone off.
        let reports_error = strikes() && call != "empty a note";
        let is_slow = strikes() && !self.spares_all_but_backlight;
        Mishap {
            delay: millis(if is_slow { self.rng.u64(..150) } else { 0 }),
            reports_error,
            has_no_effect: reports_error && self.rng.bool(),
        }
    }
}

fn random_call(rng: &mut Rng, levels: [&str; 3]) -> (&'static str, Value) {
    match rng.u32(..14) {
        0..=2 => ("On", json!({})),
        3 | 4 => ("Off", json!({})),
        5 => ("Suspend", json!({})),
        6 => ("Resume", json!({})),
        7 | 8 => (
            "SetMode",
            json!({ "mode": rng.choice(["50", "57", "59.94", "60", "75", "120", "144"]) }),
        ),
        9 => (
            "SetBrightness",
            json!({ "level": rng.choice(levels), "fade_ms": rng.u64(..2) * 300 }),
        ),
        10 => (
            "SetHdr",
            json!({ "mode": rng.choice(["off", "normal", "peak"]) }),
        ),
        11 => ("SetVrr", json!({ "enabled": rng.bool() })),
        12 => ("SetLine", json!({ "name": "3D_EN", "high": rng.bool() })),
        _ => ("Measure", json!({ "duration_ms": 200 })),
    }
}

struct Call {
    method: &'static str,
    client: Client,
    sent_at: Moment,
    replies: usize,
}

struct History<'a> {
    board: &'a Board,
    setups: [Setup; 2],
    people: Option<People>,
    bench: Bench,
    rng: Rng,
    /// Apart from `rng`, so that the rare seeds keep their events.
    succession: Rng,
    fate: Rc<RefCell<Fate>>,
    company: Company,
    /// With failed and slow calls, late timers and crashes, a maximum may be missed.
    is_rough: bool,
    calls: Vec<Call>,
    is_printed: bool,
}

fn has_started_since(bench: &Bench, since: Moment) -> bool {
    let world = bench.world();
    world.log.windows(2).any(|pair| {
        let [(_, before), (at, after)] = pair else {
            return false;
        };
        *at >= since && before.video.is_none() && after.video.is_some()
    })
}

/// Counts the replies that have come, and holds each success to what the panel gets.
fn check_replies(calls: &mut [Call], bench: &Bench, company: Company, is_rough: bool) {
    for call in calls {
        for reply in call.client.messages() {
            call.replies += 1;
            if reply["error"].is_string() || company == Company::Compositor {
                continue;
            }
            let wire = bench.wire();
            let has_happened = match call.method {
                "Off" | "Suspend" => !wire.supply && wire.video.is_none() && wire.light == 0.0,
                // A reply waits while a maximum runs, and a failed call can power down meanwhile.
                "On" if is_rough && has_started_since(bench, call.sent_at) => true,
                "On" => wire.video.is_some() || bench.supervisor.is_some(),
                _ => true,
            };
            assert!(
                has_happened,
                "{} succeeded at {:?}, and the panel gets {wire:?}",
                call.method,
                bench.now()
            );
        }
    }
}

impl<'a> History<'a> {
    fn new(board: &'a Board, seed: u64, is_printed: bool) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut setups = board.setups.clone();
        let has_people = seed % 5 == 2 && !RARE_SEEDS.contains(&seed);
        let people = has_people.then(|| People::new(seed, &mut setups));
        let company = rng
            .choice([
                Company::None,
                Company::None,
                Company::Compositor,
                Company::Supervised,
            ])
            .unwrap();
        let is_rough = rng.u32(..3) > 0;
        let fate = Rc::new(RefCell::new(Fate {
            odds: if is_rough {
                rng.choice([0, 10, 50, 300]).unwrap()
            } else {
                0
            },
            rng: rng.fork(),
            spares_all_but_backlight: company == Company::Compositor,
            calls_left: None,
        }));
        if seed % 7 == 5 && !RARE_SEEDS.contains(&seed) {
            setups.iter_mut().for_each(boards::add_second_source);
        }
        let bench = Bench::new(setups[0].clone(), board.panel.clone());
        // A failed call or a crash lets the console in, and it may start under a plain compositor.
        if seed % 5 == 3
            && !RARE_SEEDS.contains(&seed)
            && !is_rough
            && company != Company::Compositor
        {
            let legal_or_not = board.modes[if seed.is_multiple_of(2) { 0 } else { 2 }];
            bench.world().screen.console = Some(SimConsole::new(legal_or_not));
        }
        if is_printed {
            let sim = bench.daemon.sim.clone();
            logged::pass_to(move |line| {
                eprintln!("{:.3}   {line}", sim.now().0.as_secs_f64() * 1000.0)
            });
        }
        let shared_fate = fate.clone();
        bench.world().mishap = Box::new(move |call| shared_fate.borrow_mut().mishap(call));
        Self {
            board,
            setups,
            people,
            bench,
            succession: Rng::with_seed(!rng.get_seed()),
            rng,
            fate,
            company,
            is_rough,
            calls: Vec::new(),
            is_printed,
        }
    }

    fn say(&self, what: std::fmt::Arguments) {
        if self.is_printed {
            eprintln!("{:.3} {what}", self.bench.now().0.as_secs_f64() * 1000.0);
        }
    }

    fn run(&mut self, ms: u64) {
        self.bench.run_until(ms, |bench| {
            let is_dead = self.fate.borrow().calls_left == Some(0);
            if !is_dead {
                check_replies(&mut self.calls, bench, self.company, self.is_rough);
            }
            is_dead
        });
    }

    fn step(&mut self) {
        if let Some(people) = &mut self.people {
            let what = people.act(&mut self.bench);
            self.say(format_args!("{what}"));
        }
        let is_plain = self.company == Company::Compositor;
        let event = self
            .rng
            .u32(..if self.is_rough && !is_plain { 20 } else { 16 });
        self.say(format_args!("event {event}"));
        match event {
            7 | 8 => self
                .bench
                .plug((self.rng.u32(..3) > 0).then(|| self.board.panel.clone())),
            9 => {
                let is_running = self.bench.wire().video.is_some();
                self.bench.world().screen.is_link_bad = is_running;
                self.bench.hotplug();
            }
            10 => self
                .bench
                .reload(self.rng.choice(&self.setups).unwrap().clone()),
            11 => self.hand_over(),
            12..=15 if is_plain => self.compositor_acts(),
            12..=15 if self.company == Company::Supervised => self.program_acts(),
            16 | 17 => self
                .bench
                .stall(self.rng.choice([5, 60, 700, 3_600_000]).unwrap()),
            18 | 19 => self.crash(),
            _ => {
                let (method, parameters) =
                    random_call(&mut self.rng, self.board.levels(self.is_rough));
                self.say(format_args!("{method} {parameters}"));
                self.calls.push(Call {
                    method,
                    sent_at: self.bench.now(),
                    client: self.bench.call(method, parameters),
                    replies: 0,
                });
            }
        }
        let longest = self.rng.choice([1, 20, 250, 2500]).unwrap();
        let ms = self.rng.u64(..longest);
        self.run(ms);
        // Nothing keeps the console away until the first process has read the card.
        if self.bench.now().0 > Duration::from_secs(11) {
            self.bench.change_terminal();
        }
    }

    /// One of two legal modes, an illegal one, or none.
    fn random_mode(&mut self) -> Option<Mode> {
        let mode = self
            .rng
            .choice([Some(0), Some(0), Some(1), Some(2), None])
            .unwrap();
        self.say(format_args!("mode {mode:?}"));
        mode.map(|at| self.board.modes[at])
    }

    /// paneld can only follow it, and gets the time that it needs to notice each change.
    fn compositor_acts(&mut self) {
        let has_screen = self.bench.world().screen.has_other_master;
        if !has_screen || self.rng.u32(..4) == 0 {
            self.say(format_args!("compositor is there: {}", !has_screen));
            self.bench.set_other_master(!has_screen);
            return self.run(1300);
        }
        let mode = self.random_mode();
        // Video that starts just as the supply is switched off is a race that nobody can win.
        if self.bench.wire().video.is_some() || self.bench.is_at_rest() {
            self.bench.compositor_sets(mode);
            self.run(60);
        }
    }

    fn program_acts(&mut self) {
        if self.bench.supervisor.is_none() {
            self.say(format_args!("program starts"));
            self.bench.start_program();
        } else if self.rng.u32(..6) == 0 {
            self.say(format_args!("program ends"));
            self.bench.end_program();
        } else {
            let (mode, restart) = (self.random_mode(), self.rng.u32(..4) == 0);
            self.change_programs();
            self.bench.want(mode, restart);
        }
    }

    /// Another program under `panelctl run` may be the one that sets the next mode.
    fn change_programs(&mut self) {
        match self.succession.u32(..8) {
            choice @ (0 | 1) => {
                self.say(format_args!("the next program takes over ({choice})"));
                self.bench.displace_program(choice == 0);
                self.bench.start_program();
            }
            2 => self.bench.displaced.clear(),
            _ => {}
        }
    }

    fn hand_over(&mut self) {
        self.bench.send(Event::HandOver);
        self.run(6000);
        assert!(self.bench.daemon.service.is_over(), "it does not hand over");
        self.bench.daemon.service.finish().unwrap();
        // A call that it has not read yet is lost with the connection.
        check_replies(&mut self.calls, &self.bench, self.company, self.is_rough);
        self.calls
            .retain(|call| call.replies > 0 || call.client.was_read());
        self.end_calls_under_way();
        self.bench.restart(Start::HandedOver);
    }

    /// A process cannot end inside an ioctl.
    fn end_calls_under_way(&mut self) {
        while self.bench.world().has_call_under_way() {
            self.bench.stall(1);
        }
    }

    fn crash(&mut self) {
        self.fate.borrow_mut().calls_left = Some(self.rng.u32(..25));
        self.run(2000);
        self.end_calls_under_way();
        self.fate.borrow_mut().calls_left = None;
        self.calls.clear();
        let is_stored = self.rng.bool();
        if !is_stored && self.rng.bool() && self.bench.supervisor.is_none() {
            self.say(format_args!("the lines fall"));
            self.bench.meddle(|world| {
                world
                    .lines
                    .retain(|place, _| place.to_string().contains("HPD"))
            });
        }
        self.bench.stall(self.rng.u64(..300));
        self.say(format_args!("restart"));
        self.bench.restart(if is_stored {
            Start::HandedOver
        } else {
            Start::Lit
        });
    }

    /// With all trouble over, the panel has to light and to power down.
    fn live(&mut self) -> Result<(), String> {
        self.say(format_args!(
            "{:?}, rough: {}\n{}",
            self.company, self.is_rough, self.board.keys
        ));
        for _ in 0..self.rng.u32(5..40) {
            self.step();
        }
        self.say(format_args!("the end"));
        self.fate.borrow_mut().odds = 0;
        if let Some(people) = &mut self.people {
            people.stay(&mut self.bench);
        }
        self.bench.end_program();
        self.bench.plug(Some(self.board.panel.clone()));
        // The longest wait before a retry is 5 s.
        for _ in 0..5 {
            self.run(6000);
            if self.calls.iter().all(|call| call.replies > 0) && self.bench.is_at_rest() {
                break;
            }
        }
        if let Some(call) = self.calls.iter().find(|call| call.replies != 1) {
            return Err(format!("{} got {} replies", call.method, call.replies));
        }
        let outcome = self
            .bench
            .ask(Request::On)
            .and_then(|_| self.bench.ask(brightness("50%")));
        if outcome.is_err()
            || self.bench.status().state != State::On
            || self.bench.wire().light == 0.0
        {
            return Err(format!(
                "it did not light at the end: {outcome:?} {:?}",
                self.bench.status()
            ));
        }
        self.bench.send(Event::Stop);
        self.run(10_000);
        let wire = self.bench.wire();
        if !self.bench.daemon.service.is_over()
            || wire.supply
            || wire.video.is_some()
            || wire.light > 0.0
            || wire.switches != 0
        {
            return Err(format!("it did not power down: {wire:?}"));
        }
        people::judge(&self.bench)?;
        self.judge()
    }

    fn judge(&self) -> Result<(), String> {
        let is_plain = self.company == Company::Compositor;
        let with_maxima = !self.is_rough && !is_plain;
        let Some(sheet) = self.board.sheet else {
            return self.board.judge_random(&self.bench, with_maxima, is_plain);
        };
        let mut breaches = self.bench.breaches(sheet);
        breaches.retain(|it| with_maxima || it.kind != Kind::Maximum);
        // That is the best that can be done for video which nobody can stop.
        breaches.retain(|it| !(is_plain && it.what == "the supply came on under video"));
        breaches
            .first()
            .map_or(Ok(()), |breach| Err(format!("{breach:?}")))
    }
}

#[test]
fn no_history_cuts_a_minimum_short_breaks_the_order_spins_or_leaves_a_call_unanswered() {
    let setting =
        |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let (first, count) = (
        setting("PANELCTL_SEED", 0),
        setting("PANELCTL_HISTORIES", 1000),
    );
    let (mut boards, mut edges, mut failures) = (Boards::default(), 0, Vec::new());
    let rare = RARE_SEEDS
        .iter()
        .copied()
        .filter(|_| first == 0 && count == 1000);
    for seed in (first..first + count).chain(rare) {
        let board = boards.for_seed(seed);
        let mut history = History::new(board, seed, count == 1);
        let verdict = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| history.live()));
        let (company, verdict) = (
            history.company,
            verdict.unwrap_or(Err("it panicked".into())),
        );
        failures.extend(
            verdict
                .err()
                .map(|why| format!("seed {seed}, {company:?}: {why}")),
        );
        let story = boards::named_edges(&history.bench);
        edges += story.len();
        for seen in story.iter().filter(|_| count == 1) {
            eprintln!(
                "{:.3} {:?} {}",
                seen.ms,
                seen.edge,
                if seen.is_foreign { "foreign" } else { "" }
            );
        }
    }
    assert!(
        failures.is_empty(),
        "{} failed:\n{}",
        failures.len(),
        failures.join("\n")
    );
    eprintln!("{count} histories, {edges} edges");
}
