//! Every order of a few events, on each of the five founding panels.
//!
//! A run starts at boot, lit or off. A *point* is a place in it where something else could happen:
//! the loop is about to sleep, or a driver is about to make a call. A script names the points at
//! which an event comes; at all others, timers fire on time and calls succeed. Each script is run
//! from the start, and is then extended by every event at every later point, up to
//! `PANELCTL_DEPTH` events. Booting counts as one.
//!
//! In each run the order is kept and no minimum is cut short, nor a maximum missed if no call fails
//! and no timer is late. Unless a call goes on failing, each request is answered, and the panel
//! ends lit or off as it was asked. Then it is asked for off, and has to get there.

use super::judge::Kind;
use super::*;
use crate::panel::Ticket;
use crate::panel::state::requested::Demand;
use crate::sim::Mishap;
use panelctl_protocol::status::State;
use std::collections::BTreeSet;

/// A run ends this long after its last event. It is longer than any power cycle, but an
/// absent panel is probed and a broken device is tried without end.
const HORIZON_MS: u64 = 3000;
/// A run that is not finished by then gets this much more: three tries, or the wait for a probe.
const OVERTIME_MS: u64 = 6000;
/// More than the shortest maximum of each sheet that has a tight one.
const LATE_MS: u64 = 60;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Move {
    On,
    Off,
    Suspend,
    Resume,
    SetMode,
    /// Brightness 0, or back from it.
    Dim,
    /// Unplugs the panel, or plugs it in again.
    Replug,
    /// The loop oversleeps, and the next event can come before it runs again.
    LateTimer,
    /// A finger goes down, or up again.
    Finger,
    Wake,
    /// A client starts to keep the panel awake, or ends that.
    Inhibit,
    /// Another program sets the backlight device.
    Write,
    CallFails,
    CallFailsAfterItsEffect,
    /// This call fails, and so does each later one of its name.
    CallKeepsFailing,
}

const AT_SLEEP: &[Move] = &[
    Move::On,
    Move::Off,
    Move::Suspend,
    Move::Resume,
    Move::SetMode,
    Move::Dim,
    Move::Replug,
    Move::LateTimer,
];
/// On a board for daily use. Calls do not fail there, which is left to the histories.
const IN_DAILY_USE: &[Move] = &[
    Move::On,
    Move::Off,
    Move::Dim,
    Move::LateTimer,
    Move::Finger,
    Move::Wake,
    Move::Inhibit,
    Move::Write,
];
/// The fade is short, since each of its steps is a point.
const IDLE: &str = "idle = { dim_after_s = 1.48, off_after_s = 1.5 }";
const AT_CALL: &[Move] = &[
    Move::CallFails,
    Move::CallFailsAfterItsEffect,
    Move::CallKeepsFailing,
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    Boot,
    Lit,
    Off,
    /// Idle has powered it down.
    Asleep,
}

/// Events, each with the number of its point.
type Script = Vec<(usize, Move)>;

/// Numbers the points of one run, and plays the script at them.
#[derive(Default)]
struct Player {
    script: Script,
    /// The moves that each point allows.
    points: Vec<&'static [Move]>,
    broken_calls: Vec<String>,
}

impl Player {
    fn at_point(&mut self, allowed: &'static [Move]) -> Option<Move> {
        let number = self.points.len();
        self.points.push(allowed);
        let (_, scripted) = self.script.iter().find(|(at, _)| *at == number)?;
        assert!(allowed.contains(scripted), "a run is not repeatable");
        Some(*scripted)
    }

    fn at_call(&mut self, name: &str) -> Mishap {
        let scripted = if self.broken_calls.iter().any(|it| it == name) {
            Some(Move::CallFails)
        } else {
            self.at_point(AT_CALL)
        };
        if scripted == Some(Move::CallKeepsFailing) {
            self.broken_calls.push(name.into());
        }
        Mishap {
            reports_error: scripted.is_some(),
            has_no_effect: scripted.is_some_and(|it| it != Move::CallFailsAfterItsEffect),
            ..Mishap::default()
        }
    }

    fn has_more(&self) -> bool {
        self.script
            .last()
            .is_some_and(|(at, _)| *at >= self.points.len())
    }
}

struct Explorer {
    sheet: &'static Datasheet,
    setup: Setup,
    panel: SimPanel,
    runs: u64,
    /// Each phase, demand, presence, reported state and set of signal levels that was seen together.
    states: BTreeSet<String>,
    reported: Vec<State>,
}

impl Explorer {
    fn new(sheet: &'static Datasheet) -> Self {
        let is_edp = sheet.id == judge::DCA.id;
        let hpd = if is_edp { HPD } else { "" };
        let link = if is_edp { edp } else { lvds };
        Self {
            sheet,
            setup: setup(&format!(
                "profile = \"{}\"\n{SUPPLY}\n{LIGHT}\n{hpd}",
                sheet.id
            )),
            panel: link(exported(sheet.id)),
            runs: 0,
            states: BTreeSet::new(),
            reported: Vec::new(),
        }
    }

    fn for_daily_use(more_keys: &str) -> Self {
        let sheet = &judge::HKJ;
        let keys = format!("{SUPPLY}\nbacklight.device = \"backlight\"\n{IDLE}\n{more_keys}");
        Self {
            setup: setup(&format!("profile = \"{}\"\n{keys}", sheet.id)),
            ..Self::new(sheet)
        }
    }

    fn is_for_daily_use(&self) -> bool {
        self.setup.config.idle.is_some()
    }

    fn explore(&mut self, origin: Origin, script: &mut Script, events_left: u32) {
        let points = match self.run(origin, script) {
            Ok(points) => points,
            Err(why) => panic!("{}, from {origin:?} with {script:?}: {why}", self.sheet.id),
        };
        if events_left == 0 {
            return;
        }
        let first = script.last().map_or(0, |(at, _)| at + 1);
        for (at, allowed) in points.into_iter().enumerate().skip(first) {
            for next in allowed {
                script.push((at, *next));
                self.explore(origin, script, events_left - 1);
                script.pop();
            }
        }
    }

    fn start(&self, origin: Origin) -> Bench {
        let mut bench = Bench::new(self.setup.clone(), self.panel.clone());
        if origin == Origin::Off {
            bench.restart(Start::Reconfigured(Demand::Off));
        }
        match origin {
            Origin::Boot => {}
            Origin::Lit if self.is_for_daily_use() => bench.run(1000),
            Origin::Lit | Origin::Off | Origin::Asleep => bench.run(HORIZON_MS),
        }
        bench
    }

    /// Returns the points of the run.
    fn run(&mut self, origin: Origin, script: &Script) -> Result<Vec<&'static [Move]>, String> {
        self.runs += 1;
        let mut bench = self.start(origin);
        let player = Rc::new(RefCell::new(Player {
            script: script.clone(),
            ..Player::default()
        }));
        let shared = player.clone();
        if !self.is_for_daily_use() {
            bench.world().mishap = Box::new(move |call| shared.borrow_mut().at_call(call));
        }
        let mut tickets = self.play(&mut bench, &player)?;
        let player = player.take();

        if player.broken_calls.is_empty() {
            require_finished(&bench)?;
        }
        bench.world().mishap = Box::new(|_| Mishap::default());
        if !player.broken_calls.is_empty() {
            // A device that could not be opened is tried again within 5 s.
            bench.run(6000);
        }
        bench
            .ask(Request::Off)
            .map_err(|failure| format!("off failed: {failure}"))?;
        require_off(&bench, "the run")?;
        bench.run_until(6000, |bench| {
            tickets.retain(|it| bench.daemon.service.take_answer(*it).is_none());
            tickets.is_empty()
        });
        if !tickets.is_empty() {
            return Err("a request got no answer".into());
        }

        let touches = bench.delivered();
        if touches.replace("v^", "").contains('^')
            || (touches.ends_with('v') && !bench.world().people.is_finger_down)
        {
            return Err(format!("the application got half a touch: {touches}"));
        }

        // Only a failed call or a late timer can excuse a missed maximum.
        let is_rough = script
            .iter()
            .any(|(_, it)| *it == Move::LateTimer || AT_CALL.contains(it));
        let mut breaches = bench.breaches(self.sheet);
        breaches.retain(|it| it.kind != Kind::Maximum || !is_rough);
        match breaches.first() {
            Some(breach) => Err(format!("{breach:?} in {}", judge::story(&bench.edges()))),
            None => Ok(player.points),
        }
    }

    /// Runs the loop until the script is over and the panel has nothing more to do.
    fn play(&mut self, bench: &mut Bench, player: &RefCell<Player>) -> Result<Vec<Ticket>, String> {
        const MOST_POINTS: usize = 5000;
        let mut tickets = Vec::new();
        let mut end = bench.now() + millis(HORIZON_MS);
        let mut has_overslept = false;
        let mut inhibitor = None;
        let moves = if self.is_for_daily_use() {
            IN_DAILY_USE
        } else {
            AT_SLEEP
        };
        while player.borrow().points.len() < MOST_POINTS {
            let had_more = player.borrow().has_more();
            if !std::mem::take(&mut has_overslept) {
                bench.daemon.service.advance();
            }
            let panel_at = bench.daemon.panel().wake_at();
            let next_at = panel_at.into_iter().chain(bench.world().next_event()).min();
            let scripted = player.borrow_mut().at_point(moves);
            if had_more {
                end = bench.now() + millis(HORIZON_MS);
            } else {
                self.note_state(bench);
            }
            let is_late = next_at.is_some_and(|at| at > end)
                && player.borrow().broken_calls.is_empty()
                && require_finished(bench).is_err();
            let end = end + millis(if is_late { OVERTIME_MS } else { 0 });
            let has_news = bench.world().has_news() || !bench.system.borrow().events.is_empty();
            let request = match scripted {
                None if !has_news && next_at.is_none_or(|at| at > end) => {
                    return Ok(tickets);
                }
                None => {
                    bench.daemon.service.wait(Some(end)).unwrap();
                    continue;
                }
                Some(Move::LateTimer) => {
                    let due = next_at.unwrap_or(bench.now());
                    bench.world().pass_time(due + millis(LATE_MS));
                    has_overslept = true;
                    continue;
                }
                Some(Move::Replug) => {
                    let is_there = bench.world().screen.panel.is_some();
                    bench.plug((!is_there).then(|| self.panel.clone()));
                    bench.daemon.service.wait(Some(bench.now())).unwrap();
                    continue;
                }
                Some(Move::Finger) => {
                    let is_down = !bench.world().people.is_finger_down;
                    bench.world().set_finger(is_down);
                    continue;
                }
                Some(Move::Inhibit) => {
                    inhibitor = inhibitor
                        .is_none()
                        .then(|| bench.call("Inhibit", serde_json::json!({})));
                    bench.daemon.service.wait(Some(bench.now())).unwrap();
                    continue;
                }
                // Light that comes while the video is already being stopped is a race that nobody can win.
                Some(Move::Write)
                    if bench.wire().video.is_some() && bench.world().has_call_under_way() =>
                {
                    continue;
                }
                Some(Move::Write) => {
                    // Until paneld has taken the panel over, it leaves the light as it finds it.
                    let was_dark =
                        bench.wire().light == 0.0 && bench.daemon.panel().known().is_running();
                    let may_light =
                        bench.daemon.panel().known().is_wanted() && bench.wire().video.is_some();
                    bench.meddle(|world| world.write_brightness(40));
                    bench.daemon.service.advance();
                    if was_dark && !may_light && bench.world().files.brightness > 0 {
                        return Err("a write to the dark panel is not undone".into());
                    }
                    continue;
                }
                Some(Move::Wake) => Request::Wake,
                Some(Move::On) => Request::On,
                Some(Move::Off) => Request::Off,
                Some(Move::Suspend) => Request::Suspend,
                Some(Move::Resume) => Request::Resume,
                Some(Move::SetMode) if bench.daemon.panel().known().requested.mode.is_some() => {
                    set_mode("60")
                }
                Some(Move::SetMode) => set_mode("59"),
                Some(Move::Dim) if bench.daemon.panel().known().backlight.percent() == 0.0 => {
                    brightness("80%")
                }
                Some(Move::Dim) => brightness("0%"),
                Some(Move::CallFails | Move::CallFailsAfterItsEffect | Move::CallKeepsFailing) => {
                    unreachable!()
                }
            };
            tickets.push(bench.daemon.service.request(request));
        }
        Err("the loop spins".into())
    }

    fn note_state(&mut self, bench: &Bench) {
        let panel = bench.daemon.panel();
        let known = panel.known();
        let signals = known.sequencer.monitor.graph().signals();
        let levels: Vec<_> = signals.map(|it| known.sequencer.level(it.0)).collect();
        let phase = std::mem::discriminant(&known.phase);
        let presence = std::mem::discriminant(&known.identity.presence);
        let (demand, reported) = (known.requested.demand, panel.state());
        let idle = known.idle_stage();
        self.states.insert(format!(
            "{phase:?} {demand:?} {idle:?} {presence:?} {reported} {levels:?}"
        ));
        if !self.reported.contains(&reported) {
            self.reported.push(reported);
        }
    }
}

/// With no further event, the panel has come to what it was last asked for.
fn require_finished(bench: &Bench) -> Result<(), String> {
    let known = bench.daemon.panel().known();
    if known.backlog() > 0 {
        return Err(format!(
            "a request waits, and the panel is {:?}",
            bench.status()
        ));
    }
    if !known.is_wanted() {
        return require_off(bench, "its last request");
    }
    let is_plugged = bench.world().screen.panel.is_some();
    let can_light =
        is_plugged && known.sequencer.fault().is_none() && known.backlight.percent() > 0.0;
    if can_light && bench.wire().light == 0.0 {
        return Err(format!("it has not lit: {:?}", bench.status()));
    }
    Ok(())
}

fn require_off(bench: &Bench, after: &str) -> Result<(), String> {
    let inputs = bench.wire();
    if inputs.supply || inputs.video.is_some() || inputs.light > 0.0 {
        return Err(format!("it is not off after {after}: {inputs:?}"));
    }
    Ok(())
}

fn depth() -> u32 {
    std::env::var("PANELCTL_DEPTH").map_or(2, |it| it.parse().unwrap())
}

fn explore(sheet: &'static Datasheet) {
    let depth = depth();
    let mut explorer = Explorer::new(sheet);
    explorer.explore(Origin::Boot, &mut Vec::new(), depth - 1);
    explorer.explore(Origin::Lit, &mut Vec::new(), depth);
    explorer.explore(Origin::Off, &mut Vec::new(), depth);
    eprintln!(
        "{}: depth {depth}, {} runs, {} states",
        sheet.id,
        explorer.runs,
        explorer.states.len()
    );
    // `dark` takes another program, which only the histories have.
    for state in State::ALL.into_iter().filter(|it| *it != State::Dark) {
        assert!(explorer.reported.contains(&state), "no run reached {state}");
    }
}

#[test]
fn m270hge_v3_3() {
    explore(&judge::HGE_3_3);
}

#[test]
fn m270hge_v1_0() {
    explore(&judge::HGE_1_0);
}

#[test]
fn m280hkj() {
    explore(&judge::HKJ);
}

#[test]
fn m270dtn() {
    explore(&judge::DTN);
}

#[test]
fn m280dca() {
    explore(&judge::DCA);
}

#[test]
fn daily_use() {
    // As booting does, going idle counts as an event, and so do a sensor's readings.
    let mut with_sensor = Explorer::for_daily_use("ambient.sensor = \"/lux\"");
    with_sensor.explore(Origin::Boot, &mut Vec::new(), depth() - 1);
    let mut explorer = Explorer::for_daily_use("");
    explorer.explore(Origin::Lit, &mut Vec::new(), depth() - 1);
    explorer.explore(Origin::Asleep, &mut Vec::new(), depth());
    explorer.runs += with_sensor.runs;
    eprintln!(
        "daily use: {} runs, {} states",
        explorer.runs,
        explorer.states.len()
    );
    for stage in ["Some(Active)", "Some(Dimmed)", "Some(Off)"] {
        assert!(
            explorer.states.iter().any(|it| it.contains(stage)),
            "no run reached {stage}"
        );
    }
}

/// It takes two events in the right order to show this: off, and then on again.
#[test]
#[should_panic(expected = "off-time took")]
fn a_profile_with_too_short_an_off_time_is_found_out() {
    const STRICTER: Datasheet = Datasheet {
        off_time: 1010.0,
        ..judge::HKJ
    };
    Explorer::new(&STRICTER).explore(Origin::Lit, &mut Vec::new(), 2);
}
