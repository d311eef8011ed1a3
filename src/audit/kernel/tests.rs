use super::history::{self, History};
use super::replay::{self, line};
use super::signals::*;
use super::video::*;
use crate::audit::observation::{KernelPanel, Observation, Seen};
use crate::audit::{Outcome, Report};
use panelctl_core::kernel_drivers::{BacklightDriver, Drivers, Order, PanelDriver};
use panelctl_core::moment::{Moment, Span, as_ms, millis};
use panelctl_core::sequence::{Edge, Signal};
use panelctl_core::text::{Text, join};

/// Each line of `script` is `MS EVENT TEXT`, with the long prefixes of the DRM functions left out.
fn edges(watched: Vec<Watched>, video: VideoTracker, script: &str) -> Vec<String> {
    let mut trace = String::new();
    for line in script.lines() {
        let mut words = line.trim().splitn(3, ' ');
        let ms: u32 = words.next().unwrap().parse().unwrap();
        let event = words.next().unwrap().replace("panel_", "drm_panel_");
        let event = event
            .replace(
                "commit_begins",
                "drm_atomic_helper_wait_for_dependencies_return",
            )
            .replace(
                "commit_turns",
                "drm_atomic_helper_update_legacy_modeset_state",
            )
            .replace("commit_ends", "drm_atomic_helper_commit_hw_done");
        let text = words.next().unwrap_or("panel=\"panel\"");
        trace += &format!("task-7 [000] ..... 0.{ms:03}000: {event}: {text}\n");
    }
    trace += "task-7 [000] ..... 0.999000: end: of the watch";
    words(replay::observe(watched, video, &trace).edges)
}

fn words(edges: Vec<(Edge, Span)>) -> Vec<String> {
    edges
        .into_iter()
        .map(|(edge, span)| format!("{edge} {}..{}", as_ms(span.before.0), as_ms(span.after.0)))
        .collect()
}

fn panel(order: Option<Order>) -> VideoTracker {
    let device = "panel".into();
    VideoTracker::new(Marks::Panel { device, order }, None, false, Moment::BOOT)
}

fn watch(signal: Signal, inputs: Vec<Input>) -> Vec<Watched> {
    vec![replay::watch(signal, inputs)]
}

const ON_AND_OFF: &str = "10 commit_turns
    11 panel_prepare
    31 panel_prepare_return
    32 panel_enable
    33 panel_enable_return
    34 commit_ends
    50 commit_begins
    51 panel_disable
    52 panel_disable_return
    53 panel_unprepare
    54 panel_unprepare_return
    55 commit_turns";

#[test]
fn the_same_calls_give_windows_that_depend_on_the_driver() {
    let video = |order| edges(Vec::new(), panel(order), ON_AND_OFF);
    assert_eq!(
        video(Some(Order::PanelFirst)),
        ["video-on 31..32", "video-off 52..53"]
    );
    assert_eq!(
        video(Some(Order::VideoFirst)),
        ["video-on 10..11", "video-off 54..55"]
    );
    assert_eq!(video(None), ["video-on 10..32", "video-off 52..55"]);
}

#[test]
fn without_the_commit_helpers_the_windows_are_open_ended() {
    let script = join(
        ON_AND_OFF.lines().filter(|line| !line.contains("commit")),
        "\n",
    );
    assert_eq!(
        edges(Vec::new(), panel(None), &script),
        ["video-on 0..32", "video-off 52..999"]
    );
}

#[test]
fn another_panels_calls_are_ignored() {
    let script = "1 panel_enable panel=\"panel2\"\n2 panel_enable_return";
    let light = watch(Signal::Light, vec![Input::PanelBacklight]);
    assert_eq!(edges(light.clone(), panel(None), script), [""; 0]);
    assert_eq!(
        edges(light, panel(None), ON_AND_OFF)[..2],
        ["light-on 32..33", "light-off 51..52"]
    );
}

#[test]
fn video_on_two_crtcs_runs_while_both_do() {
    let marks = Marks::Crtcs {
        count: 2,
        other_cards: vec!["gpu".into()],
    };
    let route = ["a".into(), "b".into()].into();
    let video = VideoTracker::new(marks, Some(route), false, Moment::BOOT);
    let script = "1 drm_crtc_vblank_on crtc=\"b\"
        10 commit_turns
        11 drm_crtc_vblank_on crtc=\"a\"
        12 drm_crtc_vblank_on crtc=\"hdmi\"
        12 drm_crtc_vblank_on crtc=\"b\" card=\"gpu\"
        13 commit_ends
        20 commit_turns
        21 drm_crtc_vblank_on crtc=\"b\"
        22 commit_ends
        30 commit_begins
        31 drm_crtc_vblank_off crtc=\"hdmi\"
        32 commit_turns
        40 commit_begins
        41 drm_crtc_vblank_off crtc=\"a\"
        42 commit_turns";
    assert_eq!(
        edges(Vec::new(), video, script),
        ["video-on 20..22", "video-off 40..42"]
    );
}

#[test]
fn a_regulator_comes_on_after_its_off_on_delay_and_before_its_startup_delay() {
    let script = "1 regulator_enable name=lcd 3v3
        500 gpio_value 9 set 1
        501 regulator_enable_delay name=lcd 3v3
        600 regulator_disable name=lcd
        601 regulator_disable_complete name=lcd
        700 regulator_disable name=lcd 3v3
        702 regulator_disable_complete name=lcd 3v3";
    let supply = |pin| {
        let input = Input::Regulator(Regulator {
            name: "lcd 3v3".into(),
            pin,
            ..Regulator::default()
        });
        edges(watch(Signal::Supply, vec![input]), panel(None), script)
    };
    assert_eq!(
        supply(Some(line(9))),
        ["supply-on 500..501", "supply-off 700..702"]
    );
    assert_eq!(supply(None)[0], "supply-on 1..501");
}

#[test]
fn the_light_is_on_while_its_line_and_its_pwm_are() {
    let enable = Input::Gpio(Gpio {
        is_active_low: true,
        ..line(5)
    });
    let pwm = Pwm {
        chip: 2,
        channel: 1,
        label: "sysfs".into(),
        is_active_low: Some(true),
        ..Pwm::default()
    };
    let light = watch(Signal::Light, vec![enable, Input::Pwm(pwm)]);
    let named = "1 gpio_value 5 set 0
        2 pwm_apply pwmchip2.1: period=10 duty_cycle=10 polarity=0 enabled=1 err=0
        3 pwm_apply pwmchip2.10: period=10 duty_cycle=5 polarity=0 enabled=1 err=0
        4 pwm_apply pwmchip2.1: period=10 duty_cycle=5 polarity=0 enabled=1 err=-22
        5 pwm_apply pwmchip2.1: period=10 duty_cycle=5 polarity=1 enabled=1 err=0
        6 gpio_value 5 get 1
        7 gpio_value 5 set 1";
    assert_eq!(
        edges(light.clone(), panel(None), named),
        ["light-on 5..5", "light-off 7..7"]
    );
    let hashed = "1 gpio_value 5 set 0
        2 pwm_call label=\"sysfs\" channel=1 number=1
        3 pwm_apply 1a2b3c4d: period=10 duty_cycle=5 polarity=0 enabled=1
        4 pwm_call label=\"sysfs\" channel=1 number=3
        5 pwm_apply 5e6f7a8b: period=10 duty_cycle=5 polarity=0 enabled=1";
    assert_eq!(edges(light, panel(None), hashed), ["light-on 4..5"]);
}

#[test]
fn a_waveform_counts_once_it_is_written() {
    let script = "1 pwm_round_waveform_tohw pwmchip0.0: 300/1000 [+0] > 1a2b err=0
        2 pwm_round_waveform_tohw pwmchip0.0: 1000/1000 [+0] > 1a2b err=0
        3 pwm_write_waveform pwmchip0.0: 1a2b err=0
        4 pwm_round_waveform_tohw pwmchip0.0: 700/1000 [+300] > 1a2b err=0
        5 pwm_write_waveform pwmchip0.0: 1a2b err=0
        6 pwm_round_waveform_tohw pwmchip0.0: 0/0 [+0] > 1a2b err=0
        7 pwm_write_waveform pwmchip0.0: 1a2b err=-5
        8 pwm_round_waveform_tohw pwmchip0.0: 0/0 [+0] > 1a2b err=0
        9 pwm_write_waveform pwmchip0.0: 1a2b err=0";
    let light = |is_inversed| {
        let pwm = Input::Pwm(Pwm {
            is_inversed,
            ..Pwm::default()
        });
        edges(watch(Signal::Light, vec![pwm]), panel(None), script)
    };
    assert_eq!(light(false), ["light-on 2..3", "light-off 8..9"]);
    assert_eq!(light(true), ["light-on 4..5", "light-off 8..9"]);
}

#[test]
fn a_line_that_read_low_against_expectation_is_known_by_its_first_write() {
    let supply = |script| {
        let input = Input::Gpio(Gpio {
            may_be_high: true,
            ..line(5)
        });
        edges(watch(Signal::Supply, vec![input]), panel(None), script)
    };
    assert_eq!(
        supply("1 gpio_value 5 set 0\n2 gpio_value 5 set 0"),
        ["supply-off 1..1"]
    );
    assert_eq!(supply("1 gpio_value 5 set 1"), ["supply-on 1..1"]);
}

#[test]
fn an_edge_holds_whichever_of_two_sources_came_first() {
    let mut history = History::new(watch(
        Signal::Light,
        vec![Input::Gpio(line(1)), Input::Gpio(line(2))],
    ));
    let ids: Vec<_> = history::sources(&history.first).map(|(id, _)| id).collect();
    // The slow reader of the second source reports late.
    for (source, level, before, after) in [
        (0, Level::On, 14, 15),
        (0, Level::Off, 24, 25),
        (1, Level::On, 10, 13),
        (1, Level::Off, 20, 30),
    ] {
        let [before, after] = [before, after].map(|it| Moment(millis(it)));
        history.record(ids[source], level, Span { before, after });
    }
    assert_eq!(
        words(history.edges().0),
        ["light-on 14..15", "light-off 20..25"]
    );
}

#[test]
fn with_an_unknown_driver_supply_to_video_is_unknown_and_no_pass() {
    let profile = panelctl_profile::shipped("innolux-m280hkj-l30");
    let span = |before, after| Span {
        before: Moment(millis(before)),
        after: Moment(millis(after)),
    };
    let seen = |signal| Seen {
        signal,
        source: Text::default(),
        starts_on: false,
        is_kernels: true,
    };
    let observation = Observation {
        signals: vec![seen(Signal::Supply), seen(Signal::Video)],
        edges: vec![
            (Signal::Video.rise(), span(10, 32)),
            (Signal::Supply.rise(), span(11, 11)),
        ],
        end: Moment(millis(40)),
        kernel_panel: Some(KernelPanel {
            drivers: Drivers {
                order: None,
                panel: PanelDriver::Simple,
                backlight: BacklightDriver::Other,
            },
            display_driver: Text::new("acme-drm"),
            device: "panel".into(),
            is_supply_always_on: false,
        }),
        ..Observation::default()
    };
    let report = Report::new(Text::default(), &profile, None, &observation);
    assert_eq!((report.verdict, report.ok), (Outcome::Unknown, false));
    assert!(
        report.findings.intervals[0]
            .advice
            .cure
            .contains("acme-drm")
    );
}
