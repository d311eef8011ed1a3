use super::tracker::*;
use super::video::*;
use crate::audit::observation::{KernelPanel, Observation, Seen};
use crate::audit::{Outcome, Report};
use panelctl_core::kernel_drivers::{BacklightDriver, Drivers, Order, PanelDriver};
use panelctl_core::moment::{Moment, Span, as_ms, millis};
use panelctl_core::sequence::Signal;
use panelctl_core::text::{Text, join};
use panelctl_hw::tracefs::Line;

/// Each line of `script` is `MS EVENT TEXT`, with the long prefixes of the DRM functions left out.
fn edges(watched: Vec<Watched>, video: VideoTracker, script: &str) -> Vec<String> {
    let mut tracker = Tracker::new(watched, video);
    for line in script.lines() {
        let mut words = line.trim().splitn(3, ' ');
        let ms: u32 = words.next().unwrap().parse().unwrap();
        let event = words.next().unwrap().replace("panel_", "drm_panel_");
        let event = event.replace("modeset_", "drm_atomic_helper_commit_modeset_");
        let text = words.next().unwrap_or("panel=\"panel\"");
        let line = format!("task-7 [000] ..... 0.{ms:03}000: {event}: {text}");
        let Line::Record(record) = Line::parse(&line) else {
            panic!("{line}");
        };
        tracker.take(&record);
    }
    let edges = tracker.finish(Moment(millis(999))).into_iter();
    edges
        .map(|(edge, span)| format!("{edge} {}..{}", as_ms(span.before.0), as_ms(span.after.0)))
        .collect()
}

fn panel(order: Option<Order>) -> VideoTracker {
    let device = "panel".into();
    VideoTracker::new(Marks::Panel { device, order }, None, false, Moment::BOOT)
}

fn watch(signal: Signal, inputs: Vec<Input>) -> Vec<Watched> {
    let source = |input| Source {
        input,
        name: String::new(),
        is_on: false,
    };
    let sources = inputs.into_iter().map(source).collect();
    vec![Watched {
        signal,
        sources,
        is_kernels: true,
    }]
}

const ON_AND_OFF: &str = "10 modeset_enables
    11 panel_prepare
    31 panel_prepare_return
    32 panel_enable
    33 panel_enable_return
    34 modeset_enables_return
    50 modeset_disables
    51 panel_disable
    52 panel_disable_return
    53 panel_unprepare
    54 panel_unprepare_return
    55 modeset_disables_return";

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
        ON_AND_OFF.lines().filter(|line| !line.contains("modeset")),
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
        10 modeset_enables
        11 drm_crtc_vblank_on crtc=\"a\"
        12 drm_crtc_vblank_on crtc=\"hdmi\"
        12 drm_crtc_vblank_on crtc=\"b\" card=\"gpu\"
        13 modeset_enables_return
        20 modeset_enables
        21 drm_crtc_vblank_on crtc=\"b\"
        22 modeset_enables_return
        30 modeset_disables
        31 drm_crtc_vblank_off crtc=\"hdmi\"
        32 modeset_disables_return
        40 modeset_disables
        41 drm_crtc_vblank_off crtc=\"a\"
        42 modeset_disables_return";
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
        let input = Input::Regulator {
            name: "lcd 3v3".into(),
            pin,
        };
        edges(watch(Signal::Supply, vec![input]), panel(None), script)
    };
    assert_eq!(
        supply(Some(9)),
        ["supply-on 500..501", "supply-off 700..702"]
    );
    assert_eq!(supply(None)[0], "supply-on 1..501");
}

#[test]
fn the_light_is_on_while_its_line_and_its_pwm_are() {
    let enable = Input::Gpio {
        number: 5,
        is_active_low: true,
        is_open_drain: false,
    };
    let pwm = Pwm {
        chip: 2,
        channel: 1,
        label: "sysfs".into(),
        is_active_low: Some(true),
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
