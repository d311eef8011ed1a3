//! What real drivers do, as docs/kernel-panels.md lists it.

use super::judge::{DCA, HKJ};
use super::*;
use panelctl_core::sequence::KernelSupply;
use panelctl_core::text::join;
use panelctl_protocol::status::State;

#[test]
fn a_slow_bridge_gets_its_mode_set_early() {
    for ms in [26, 64] {
        let mut bench = Bench::bound(HKJ.id, &format!("controller.bridge_delay_ms = {ms}"));
        bench.world().screen.bridge_delay = millis(ms);
        bench.must(Request::On);
        bench.must(Request::Off);
        bench.assert_story(&HKJ, "S+ V+ L+ L- V- S-");
    }
}

#[test]
fn a_bridge_that_is_not_configured_cuts_no_minimum_short() {
    let mut bench = Bench::bound(HKJ.id, "");
    bench.world().screen.bridge_delay = millis(26);
    bench.must(Request::On);
    bench.assert_story(&HKJ, "S+ V+ L+");
}

#[test]
fn a_panel_driver_that_sleeps_under_running_video_misses_no_maximum() {
    let mut bench = Bench::bound(HKJ.id, "");
    bench.world().screen.panel_enable_delay = millis(300);
    bench.must(Request::On);
    assert_eq!(bench.status().state, State::On);
    bench.assert_story(&HKJ, "S+ V+ L+");
}

#[test]
fn the_off_time_of_a_kernel_s_supply_counts_from_its_autosuspend() {
    let setup = setup(&format!("profile = \"{}\"\n{LIGHT}", HKJ.id));
    let mut bench = Bench::new(setup, lvds(Vec::new()));
    bench.world().screen.kernel_supply = KernelSupply {
        before_video: None,
        after_video: Some(millis(1255)),
    };
    for request in [Request::On, Request::Off, Request::On, set_mode("59.94")] {
        bench.must(request);
    }
    let mut edges = bench.edges();
    edges.retain(|edge| matches!(edge.change, Change::Video(_)));
    assert_eq!(edges.len(), 5);
    for pause in edges[1..].chunks(2) {
        assert!(pause[1].ms - pause[0].ms >= 1255.0 + 1350.0, "{edges:#?}");
    }
    let warnings = join(bench.status().warnings, "\n");
    assert!(warnings.contains("T5"), "{warnings}");
}

#[test]
fn lines_that_do_not_read_back_are_lowered_all_the_same() {
    let mut bench = Bench::bound(HKJ.id, "");
    bench.world().outputs_read_low = true;
    for request in [Request::On, Request::Off, Request::On] {
        bench.must(request);
    }
    bench.devices_changed();
    bench.run(3000);
    bench.must(Request::Off);
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+ L- V- S-");
}

#[test]
fn a_backlight_that_glows_at_zero_is_not_reported_as_held() {
    let holder_of_t3 = |device: &str| {
        let bench = Bench::lit(HKJ.id, &format!("backlight.device = \"{device}\""));
        let trace = serde_json::to_value(bench.daemon.panel().trace()).unwrap();
        find_interval(&trace, "T3").unwrap().to_string()
    };
    assert!(holder_of_t3("backlight").contains("enforced"));
    assert!(!holder_of_t3("amdgpu_bl0").contains("enforced"));
}

fn find_interval<'a>(value: &'a serde_json::Value, name: &str) -> Option<&'a serde_json::Value> {
    match value {
        serde_json::Value::Array(items) => items.iter().find_map(|it| find_interval(it, name)),
        serde_json::Value::Object(_) if value["name"] == name => Some(value),
        serde_json::Value::Object(fields) => fields.values().find_map(|it| find_interval(it, name)),
        _ => None,
    }
}

#[test]
fn zones_on_a_chip_with_one_period_follow_a_new_frame_rate() {
    let text = include_str!("../../../../profiles/innolux-m280hkj-l30.toml").replace(
        "[backlight]",
        "[backlight]\npwm_locked_to_frame = true\nzones = [2, 1]",
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("zoned.toml");
    std::fs::write(&path, text).unwrap();
    let keys = "backlight = { zones = [\"pwmchip0:0\", \"pwmchip0:1\"], enable.gpio = \"EN\" }";
    let mut bench = Bench::bound(path.to_str().unwrap(), keys);
    bench.world().files.has_shared_period = true;
    let period = |bench: &Bench| bench.world().files.channels.values().next().unwrap().period;
    bench.must(Request::On);
    let first = period(&bench);
    bench.must(set_mode("58"));
    assert_ne!(period(&bench), first);
    bench.assert_story(&HKJ, "S+ V+ L+ L- V- V+ L+");
}

#[test]
fn two_frequencies_on_a_chip_with_one_period_are_named_as_the_cause() {
    let keys = "backlight = { pwm = \"pwmchip0:0\", analog.pwm = \"pwmchip0:1\" }";
    let mut bench = Bench::bound(HKJ.id, keys);
    bench.world().files.has_shared_period = true;
    let failure = bench.ask(Request::On).unwrap_err();
    let hint = failure.hint.unwrap_or_default();
    assert!(
        hint.contains("share one period"),
        "{}: {hint}",
        failure.message
    );
}

#[test]
fn a_driver_with_fixed_modes_is_asked_only_for_those() {
    let limits = panelctl_profile::shipped(DCA.id).limits();
    let mut fixed = *limits.solve("60".parse().unwrap()).unwrap();
    fixed.v.total += 1;
    let mut bench = Bench::bound(DCA.id, "");
    bench.world().screen.fixed_modes = vec![fixed];
    bench.must(Request::On);
    assert_eq!(bench.wire().video.unwrap().mode, fixed);
    bench.refuses(set_mode("120"), "only its own timings");
}
