//! Every request gets one reply, success means that it happened, and no client is kept waiting.

use super::faults::{FAILS, spoil};
use super::judge::{DTN, HKJ};
use super::peers::{INSIDE, mode};
use super::*;
use panelctl_protocol::status::State;
use serde_json::json;
use std::cell::Cell;

#[test]
fn a_backlight_error_under_a_compositor_backs_off_and_is_replied() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.compositor_sets(Some(mode(INSIDE)));
    bench.run(1000);
    let writes = Rc::new(Cell::new(0));
    bench.world().mishap = Box::new({
        let writes = writes.clone();
        move |call| {
            let is_duty = call.starts_with("write") && call.ends_with("duty_cycle");
            writes.set(writes.get() + u32::from(is_duty));
            if is_duty { FAILS } else { Default::default() }
        }
    });
    assert!(
        bench
            .ask(brightness("30%"))
            .unwrap_err()
            .message
            .contains("duty_cycle")
    );
    bench.run(10_000);
    assert!((3..30).contains(&writes.get()), "{} writes", writes.get());
    assert_eq!(
        (
            bench.status().state,
            bench.wire().light,
            bench.wire().supply
        ),
        (State::Fault, 0.0, true)
    );
}

#[test]
fn a_brightness_that_cannot_be_written_is_an_error() {
    let mut bench = Bench::lit(HKJ.id, "");
    spoil(&bench, "duty_cycle", 1, FAILS);
    assert!(
        bench
            .ask(brightness("30%"))
            .unwrap_err()
            .message
            .contains("duty_cycle")
    );
}

#[test]
fn a_logic_line_that_cannot_be_lowered_keeps_the_supply_and_blocks_nobody() {
    let mut bench = Bench::lit(DTN.id, LINE);
    bench.system.borrow_mut().watchdog = Some(millis(2000));
    bench.restart(Start::HandedOver);
    bench.must(Request::On);
    bench.must(set_line(true));
    spoil(&bench, "set GPIO line 3D", u32::MAX, FAILS);
    assert!(bench.ask(Request::Off).unwrap_err().message.contains("3D"));
    bench.run(10_000);
    let (status, pings) = (
        bench.call("GetStatus", json!({})),
        bench.system.borrow().pings,
    );
    bench.run(300);
    assert_eq!(
        status.messages()[0]["parameters"]["panels"][0]["state"],
        "fault"
    );
    assert!(bench.wire().supply && pings >= 10, "{pings}");
    bench.send(Event::Stop);
    bench.run(5000);
    assert!(bench.daemon.service.is_over() && bench.daemon.service.finish().is_err());
}

#[test]
fn a_logic_line_that_cannot_be_set_is_an_error_and_leaves_the_picture() {
    for (is_high, failures) in [(true, 1), (true, u32::MAX), (false, 1), (false, u32::MAX)] {
        let mut bench = Bench::lit(DTN.id, LINE);
        bench.must(set_line(!is_high));
        spoil(&bench, "set GPIO line 3D", failures, FAILS);
        assert!(bench.ask(set_line(is_high)).is_err());
        bench.run(5000);
        assert_eq!(bench.status().state, State::On);
        spoil(&bench, "", 0, FAILS);
        bench.must(Request::Off);
        bench.assert_story(&DTN, "S+ V+ L+ L- V- S-");
    }
}

#[test]
fn on_fails_over_video_that_is_outside_the_windows() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.compositor_sets(Some(mode(super::peers::TOO_FAST)));
    bench.run(1000);
    bench.refuses(Request::On, "outside the windows");
}

#[test]
fn a_stop_right_after_a_start_goes_down_in_order_or_names_the_missing_device() {
    for missing in [None, Some("card")] {
        let mut bench = Bench::lit(HKJ.id, "");
        bench.world().missing.extend(missing);
        bench.restart(Start::Lit);
        bench.send(Event::Stop);
        bench.run(5000);
        assert!(bench.daemon.service.is_over());
        assert_eq!(bench.daemon.service.finish().is_err(), missing.is_some());
        assert_eq!(bench.wire().supply, missing.is_some());
        assert_eq!(bench.breaches(&HKJ), []);
    }
}

#[test]
fn with_the_card_missing_a_lit_panel_is_neither_switched_off_nor_dimmed() {
    for request in [Request::Off, brightness("30%")] {
        let mut bench = Bench::lit(HKJ.id, "");
        bench.world().missing.insert("card");
        bench.restart(Start::Lit);
        assert!(bench.ask(request).unwrap_err().message.contains("the card"));
        bench.assert_story(&HKJ, "S+ V+ L+");
    }
    let mut dark = Bench::bound(HKJ.id, "");
    dark.world().missing.insert("card");
    dark.must(Request::Suspend);
}

#[test]
fn a_hung_commit_keeps_clients_waiting_only_briefly() {
    let mut bench = Bench::lit(HKJ.id, "");
    spoil(
        &bench,
        "stop",
        1,
        crate::sim::Mishap {
            delay: millis(10_000),
            ..Default::default()
        },
    );
    bench.daemon.service.request(Request::Off);
    bench.run(110);
    let status = bench.call("GetStatus", json!({}));
    bench.run(300);
    assert_eq!(status.messages().len(), 1);
}

#[test]
fn a_request_that_a_handover_or_a_stop_cuts_short_is_answered() {
    for event in [Event::HandOver, Event::Stop] {
        let mut bench = Bench::lit(HKJ.id, "");
        let fade = bench.call("SetBrightness", json!({ "level": "1%", "fade_ms": 60_000 }));
        let measure = bench.call("Measure", json!({ "duration_ms": 10_000 }));
        bench.run(1500);
        bench.send(event);
        bench.run(6000);
        bench.daemon.service.finish().unwrap();
        for replies in [fade.messages(), measure.messages()] {
            assert!(
                replies.len() == 1 && replies[0]["error"].is_string(),
                "{replies:?}"
            );
        }
    }
}

#[test]
fn watchers_and_replies_stay_within_half_of_the_loop_s_time() {
    let mut bench = Bench::lit(HKJ.id, "");
    let watchers: Vec<_> = (0..500).map(|_| bench.call("Watch", json!({}))).collect();
    let flood = bench.call("GetStatus", json!({}));
    bench.run(1000);
    for level in (1..=100).cycle().take(5000) {
        flood.send(&json!({ "method": "io.panelctl.SetBrightness", "parameters": { "level": format!("{level}%") } }));
    }
    let before = bench.system.borrow().time_on_sockets;
    bench.run_until(1000, |_| {
        watchers[..499].iter().for_each(|it| it.discard());
        false
    });
    let used = bench.system.borrow().time_on_sockets - before;
    assert!(
        used > millis(300) && used < millis(520),
        "{used:?} of a second"
    );
    assert!(watchers[499].messages().len() > 20);
}

#[test]
fn a_measurement_ends_with_its_video_while_a_device_is_missing() {
    let mut bench = Bench::lit(HKJ.id, "");
    bench.world().missing.insert("pwm");
    bench.restart(Start::Lit);
    bench.run(100);
    let measure = bench.call("Measure", json!({ "duration_ms": 1000 }));
    bench.run(100);
    assert!(measure.messages().is_empty());
    bench.compositor_sets(None);
    bench.run(2000);
    assert_eq!(measure.messages()[0]["error"], "io.panelctl.Refused");
}
