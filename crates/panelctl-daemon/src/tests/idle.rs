//! Dimming and powering down when nobody is there, and what an application sees of the touches.

use super::judge::HKJ;
use super::peers::{INSIDE, mode};
use super::*;
use panelctl_core::policy::idle::Idle;
use panelctl_core::text::join;
use panelctl_protocol::status::State;
use serde_json::json;

const IDLE: &str = "idle = { dim_after_s = 10, off_after_s = 20, presence = { gpio = \"PIR\" } }";
const LIT: &str = "S+ V+ L+";
const CYCLE: &str = "S+ V+ L+ L- V- S- S+ V+ L+";

impl Bench {
    pub(super) fn finger(&mut self, is_down: bool, then_ms: u64) {
        self.world().set_finger(is_down);
        self.run(then_ms);
    }

    pub(super) fn tap(&mut self) {
        self.finger(true, 50);
        self.finger(false, 0);
    }

    /// `v` for each finger that the application has seen go down, and `^` for each that went up.
    pub(super) fn delivered(&self) -> String {
        let world = self.world();
        let touches = world.people.delivered.iter();
        touches
            .map(|it| if it.is_down { 'v' } else { '^' })
            .collect()
    }

    fn stage(&self) -> (State, Option<Idle>) {
        (self.status().state, self.status().idle)
    }

    /// How often the loop wakes up by itself.
    fn wake_ups(&mut self, ms: u64) -> u32 {
        let mut turns = 0;
        self.run_until(ms, |_| {
            turns += 1;
            false
        });
        turns - 2
    }
}

fn asleep() -> Bench {
    let mut bench = Bench::lit(HKJ.id, IDLE);
    bench.run(25_000);
    assert_eq!(bench.stage(), (State::Off, Some(Idle::Off)));
    bench
}

#[test]
fn it_fades_powers_down_and_comes_back_at_the_user_s_level() {
    let mut bench = Bench::lit(HKJ.id, IDLE);
    bench.must(brightness("10%"));
    let dim = bench.wire().light;
    bench.must(brightness("60%"));
    let full = bench.wire().light;
    bench.must(Request::Wake);
    bench.run(9900);
    assert_eq!(bench.wire().light, full);
    bench.run(600);
    assert!(dim < bench.wire().light && bench.wire().light < full);
    bench.run(600);
    assert_eq!(
        (bench.wire().light, bench.status().brightness_percent),
        (dim, 60.0)
    );
    assert_eq!(bench.stage(), (State::On, Some(Idle::Dimmed)));

    bench.tap();
    assert_eq!((bench.wire().light, &*bench.delivered()), (full, "v^"));
    bench.run(22_000);
    assert_eq!(bench.stage(), (State::Off, Some(Idle::Off)));
    bench.tap();
    bench.run(300);
    assert_eq!((bench.wire().light, &*bench.delivered()), (full, "v^"));
    bench.tap();
    assert_eq!(bench.delivered(), "v^v^");
    bench.assert_story(&HKJ, CYCLE);
}

#[test]
fn dimming_never_raises_the_light_and_a_new_level_waits_for_a_touch() {
    let mut bench = Bench::lit(HKJ.id, IDLE);
    bench.must(brightness("5%"));
    let low = bench.wire().light;
    bench.run(12_000);
    assert_eq!(bench.wire().light, low);
    bench.must(brightness("100%"));
    assert!(bench.wire().light < 0.05);
    bench.must(Request::Wake);
    assert_eq!(bench.wire().light, 1.0);
}

#[test]
fn a_panel_that_is_dimmed_to_nothing_hides_the_waking_touch() {
    let mut bench = Bench::lit(HKJ.id, "idle = { dim_after_s = 1, dim_percent = 0 }");
    bench.run(3000);
    assert!(bench.wire().supply && bench.wire().light == 0.0);
    bench.tap();
    assert!(bench.wire().light > 0.0);
    assert_eq!(bench.delivered(), "");
}

#[test]
fn a_touch_does_not_undo_off() {
    let mut bench = Bench::lit(HKJ.id, IDLE);
    bench.must(Request::Off);
    for wait in [0, 30_000] {
        bench.run(wait);
        bench.tap();
        bench.must(Request::Wake);
        bench.run(2000);
    }
    bench.run(30_000);
    bench.must(Request::On);
    bench.assert_story(&HKJ, CYCLE);
    assert_eq!(bench.delivered(), "");
}

#[test]
fn a_finger_that_is_down_puts_off_both_the_hiding_and_its_end() {
    let mut bench = Bench::lit(HKJ.id, IDLE);
    bench.finger(true, 100);
    bench.must(Request::Off);
    bench.finger(false, 100);
    bench.finger(true, 100);
    bench.must(Request::On);
    bench.finger(false, 100);
    assert_eq!(bench.delivered(), "v^");
    bench.tap();
    assert_eq!(bench.delivered(), "v^v^");
}

#[test]
fn the_waking_touch_stays_hidden_through_a_crash_a_reload_and_a_stop() {
    let ends: [fn(&mut Bench); 4] = [
        |bench| bench.restart(Start::HandedOver),
        |bench| bench.reload(Bench::bound(HKJ.id, "idle.off_after_s = 60").setup),
        |bench| bench.reload(Bench::bound(HKJ.id, "").setup),
        |bench| bench.send(Event::Stop),
    ];
    for end in ends {
        let mut bench = asleep();
        bench.finger(true, 500);
        end(&mut bench);
        bench.run(3000);
        assert!(!bench.daemon.service.is_over());
        bench.finger(false, 100);
        bench.tap();
        assert_eq!(bench.delivered(), "v^");
        assert_eq!(bench.breaches(&HKJ), []);
    }
}

#[test]
fn a_restart_leaves_it_asleep_and_loses_no_touch() {
    let mut bench = asleep();
    bench.restart(Start::HandedOver);
    bench.run(3000);
    assert_eq!(bench.stage(), (State::Off, Some(Idle::Off)));
    bench.world().set_finger(true);
    bench.world().set_finger(false);
    bench.restart(Start::HandedOver);
    bench.run(1000);
    bench.assert_story(&HKJ, CYCLE);
    assert_eq!(bench.delivered(), "");
}

#[test]
fn presence_and_an_inhibitor_wake_it_and_keep_it_awake() {
    let mut bench = asleep();
    bench.world().set_presence(true);
    bench.run(60_000);
    bench.assert_story(&HKJ, CYCLE);
    bench.world().set_presence(false);
    bench.run(19_000);
    assert_eq!(bench.stage(), (State::On, Some(Idle::Dimmed)));

    let inhibitor = bench.call("Inhibit", json!({}));
    bench.run(60_000);
    assert!(bench.status().inhibited && inhibitor.messages().len() == 1);
    drop(inhibitor);
    bench.run(9000);
    assert_eq!(bench.stage(), (State::On, Some(Idle::Active)));
    bench.run(12_000);
    bench.assert_story(&HKJ, &format!("{CYCLE} L- V- S-"));
}

#[test]
fn a_program_under_run_is_paused_and_gets_the_touch_only_if_it_has_blanked() {
    let mut bench = Bench::lit(HKJ.id, IDLE);
    bench.start_program();
    bench.want(bench.status().mode, false);
    bench.run(25_000);
    assert!(bench.supervisor.as_ref().unwrap().paused.is_some());
    bench.tap();
    bench.run(1000);
    bench.assert_story(&HKJ, CYCLE);
    assert_eq!(bench.delivered(), "");

    bench.want(None, false);
    bench.run(25_000);
    bench.tap();
    assert_eq!(bench.delivered(), "v^");
}

#[test]
fn under_a_plain_compositor_it_only_darkens() {
    let mut bench = Bench::lit(HKJ.id, IDLE);
    bench.compositor_sets(Some(mode(INSIDE)));
    bench.run(25_000);
    assert_eq!(bench.stage(), (State::Dark, Some(Idle::Off)));
    assert!(bench.wire().supply && bench.wire().light == 0.0);
    bench.tap();
    bench.run(1000);
    assert_eq!((bench.status().state, &*bench.delivered()), (State::On, ""));
}

#[test]
fn it_sleeps_while_it_is_off_and_wakes_once_a_timeout_while_in_use() {
    let mut bench = asleep();
    assert_eq!(bench.wake_ups(600_000), 0);
    bench.tap();
    bench.run(3000);
    let mut wake_ups = 0;
    for second in 0..60 {
        bench.world().set_finger(second % 2 == 0);
        let end = bench.now() + millis(1001);
        while bench.now() < end {
            bench.daemon.service.wait(Some(end)).unwrap();
            if bench.now() < end {
                wake_ups += 1;
                bench.daemon.service.advance();
            }
        }
    }
    assert!((5..=7).contains(&wake_ups), "{wake_ups}");
}

#[test]
fn an_input_that_is_missing_forbidden_or_taken_is_named_and_waited_for() {
    let warning = |bench: &Bench| join(bench.status().warnings, "; ");
    let mut bench = Bench::bound(
        HKJ.id,
        "idle = { off_after_s = 60, inputs = \"simulated touchscreen\" }",
    );
    bench.world().replug_touchscreen();
    bench.run(30_000);
    bench.assert_story(&HKJ, LIT);
    assert!(warning(&bench).contains("\"simulated touchscreen\": it is not there"));
    assert_eq!(bench.wake_ups(20_000), 0);

    bench.world().people.is_forbidden = true;
    bench.world().replug_touchscreen();
    bench.devices_changed();
    bench.run(500);
    assert!(warning(&bench).contains("Permission denied"));
    bench.world().people.is_forbidden = false;
    bench.world().people.is_taken = true;
    bench.run(15_000);
    assert!(warning(&bench).contains("another program has grabbed"));

    bench.world().people.is_taken = false;
    bench.tap();
    bench.run(1000);
    assert_eq!(warning(&bench), "");
    bench.assert_story(&HKJ, CYCLE);
}

#[test]
fn without_the_table_no_input_is_touched() {
    let mut bench = Bench::bound(HKJ.id, "");
    bench.world().people.is_forbidden = true;
    bench.must(Request::Off);
    bench.must(Request::Wake);
    bench.tap();
    assert_eq!(
        (bench.status().idle, bench.status().warnings),
        (None, vec![])
    );
    assert_eq!(bench.delivered(), "v^");
}
