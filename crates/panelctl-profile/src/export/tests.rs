use super::hold::Held;
use super::*;
use crate::{Profile, shipped};
use panelctl_core::kernel_drivers::DisplayDriver;
use panelctl_formats::input::Document;

/// An RGB panel with a second rail before its video and a pin after it.
const RAIL_AND_PIN: &str = r#"
format = 1
maker = "Acme"
model = "43 */ x"
source = "a test"
[link]
type = "rgb"
bus_width = 18
[timing]
width = 480
height = 272
clock_mhz = { min = 7, typ = 9, max = 12 }
htotal = { min = 520, typ = 525, max = 800 }
vtotal = { min = 277, typ = 288, max = 400 }
de_polarity = "positive"
clock_edge = "falling"
hsync_polarity = "negative"
[signals]
AVDD = { type = "rail", volts = 5 }
DISP = { type = "pin" }
[sequence]
T1 = { from = "supply-on", to = "AVDD-on", min_ms = 20 }
T2 = { from = "AVDD-on", to = "video-on", min_ms = 5 }
T3 = { from = "video-on", to = "DISP-high", min_ms = 0, max_ms = 200 }
T4 = { from = "DISP-high", to = "light-on", min_ms = 160 }
T5 = { from = "light-off", to = "DISP-low", min_ms = 150 }
T6 = { from = "AVDD-off", to = "supply-off", min_ms = 10 }
T7 = { from = "supply-off", to = "supply-on", min_ms = 500 }
"#;

fn parse(text: &str) -> Profile {
    Profile::parse(&Document::new("test.toml", text.to_owned())).unwrap()
}

fn on(display_driver: &str) -> Target {
    Target {
        display_driver: DisplayDriver::find(display_driver),
        ..Target::default()
    }
}

fn tree(profile: &Profile, target: Target) -> Source {
    dts::encode(profile, &profile.limits().typical_mode().unwrap(), target).unwrap()
}

/// The source without its first comment, which names properties too.
fn body(source: &Source) -> &str {
    source.text.split_once("\n */\n").unwrap().1
}

fn names(source: &Source, held: Held) -> Vec<&str> {
    let rows = source.intervals.iter().filter(|row| row.held == held);
    rows.map(|row| &*row.name).collect()
}

#[track_caller]
fn assert_in_order(text: &str, parts: &[&str]) {
    let mut rest = text;
    for part in parts {
        let found = rest.split_once(part);
        rest = found
            .unwrap_or_else(|| panic!("no {part} in its place in\n{text}"))
            .1;
    }
}

#[test]
fn the_off_on_delay_is_left_out_where_video_starts_first() {
    let profile = shipped("innolux-m280hkj-l30");
    let good = tree(&profile, on("imx-drm"));
    assert_eq!(names(&good, Held::Kernel), ["T2", "T3", "T4", "T5", "T7"]);
    assert_in_order(
        body(&good),
        &[
            "startup-delay-us = <10000>;",
            "off-on-delay-us = <1350000>;",
            "post-pwm-on-delay-ms = <200>;",
            "pwm-off-delay-ms = <100>;",
            "\"panel-lvds\"",
        ],
    );
    assert!(!body(&good).contains("sync-active"));

    let bad = tree(&profile, on("sun4i"));
    assert_eq!(names(&bad, Held::Not), ["T2", "T5", "T7"]);
    assert!(!body(&bad).contains("off-on-delay-us"));

    let unknown = tree(&profile, Target::default());
    assert_eq!(names(&unknown, Held::IfPanelFirst), ["T2", "T5", "T7"]);
}

#[test]
fn paneld_and_the_backlight_do_not_both_wait() {
    let target = Target {
        has_paneld: true,
        ..Target::default()
    };
    let source = tree(&shipped("innolux-m280hkj-l30"), target);
    assert_eq!(names(&source, Held::Paneld), ["T3", "T4"]);
    assert!(!body(&source).contains("-delay-ms"));
}

#[test]
fn rails_and_pins_become_chains_of_regulators() {
    let source = tree(&parse(RAIL_AND_PIN), on("stm"));
    assert_in_order(
        body(&source),
        &[
            "panel_supply: ",
            "startup-delay-us = <20000>;",
            "panel_0_avdd: ",
            "<5000000>",
            "vin-supply = <&panel_supply>;",
            "startup-delay-us = <5000>;",
            "backlight: ",
            "power-supply = <&panel_1_disp>;",
            "post-pwm-on-delay-ms = <160>;",
            "pwm-off-delay-ms = <150>;",
            "\"panel-dpi\"",
            "power-supply = <&panel_0_avdd>;",
            "hsync-active = <0>;",
            "de-active = <1>;",
            "pixelclk-active = <1>;",
            "bus-width = <18>;",
        ],
    );
    assert!(!body(&source).contains("vsync-active"));
    assert_eq!(names(&source, Held::Not), ["T6"]);
}

#[test]
fn a_dsi_panel_is_never_given_to_a_generic_driver() {
    let dsi = parse(
        &RAIL_AND_PIN
            .replace("\"rgb\"", "\"dsi\"\nlanes = 2")
            .replace("de_polarity = \"positive\"\nclock_edge = \"falling\"\n", ""),
    );
    let source = tree(&dsi, Target::default());
    assert!(!source.text.contains("panel-dpi"));
    assert_in_order(
        body(&source),
        &["avdd-supply", "disp-gpios", "data-lanes = <1 2>;"],
    );
    assert!(names(&source, Held::Kernel).is_empty());

    let target = Target {
        binding: Some(Binding::Dpi),
        ..Target::default()
    };
    assert!(dts::encode(&dsi, &dsi.limits().typical_mode().unwrap(), target).is_err());
}

#[test]
fn an_entry_has_the_delays_the_bus_and_only_the_stated_polarities() {
    let lvds = entry(&shipped("innolux-m280hkj-l30"), Target::default());
    assert_in_order(
        body(&lvds),
        &[
            ".clock = 148500,",
            ".prepare = 10,",
            ".enable = 200,",
            ".disable = 100,",
            ".unprepare = 1350,",
            "MEDIA_BUS_FMT_RGB888_1X7X4_SPWG",
            "\"innolux,m280hkj-l30\"",
        ],
    );
    assert!(!body(&lvds).contains("flags"));

    assert_in_order(
        body(&entry(&parse(RAIL_AND_PIN), Target::default())),
        &[
            ".flags = DRM_MODE_FLAG_NHSYNC,",
            "MEDIA_BUS_FMT_RGB666_1X18",
            "DRM_BUS_FLAG_DE_HIGH | DRM_BUS_FLAG_PIXDATA_SAMPLE_NEGEDGE,",
        ],
    );
    let edp = shipped("innolux-m280dca-e7b");
    let mode = edp.limits().typical_mode().unwrap();
    assert!(panel_simple::encode(&edp, &mode, Target::default()).is_err());
}

#[test]
fn tidss_powers_the_panel_first_from_linux_6_17() {
    let profile = crate::shipped("gifar-gft043ha480272y");
    let export = |release: Option<&str>| {
        let kernel = release.map(|it| it.parse().unwrap());
        tree(
            &profile,
            Target {
                kernel,
                ..on("tidss")
            },
        )
    };
    let on_stm = tree(&profile, on("stm"));
    assert_eq!(export(Some("6.18.6")).text, on_stm.text);
    assert_ne!(export(Some("6.12")).text, on_stm.text);
    assert!(
        export(None)
            .notes
            .concat()
            .contains("first in Linux 6.17 and later")
    );
}

fn entry(profile: &Profile, target: Target) -> Source {
    panel_simple::encode(profile, &profile.limits().typical_mode().unwrap(), target).unwrap()
}

#[test]
fn a_dsi_entry_has_the_delays_of_its_supply() {
    let dsi = parse(&RAIL_AND_PIN.replace("\"rgb\"", "\"dsi\"\nlanes = 2"));
    assert_in_order(
        body(&entry(&dsi, Target::default())),
        &[".prepare = 5,", ".unprepare = 500,", ".lanes = 2,"],
    );
}

#[test]
fn a_polarity_that_the_display_driver_ignores_gets_a_warning() {
    let rising = parse(&RAIL_AND_PIN.replace("falling", "rising"));
    for source in [tree(&rising, on("tilcdc")), entry(&rising, on("tilcdc"))] {
        assert!(
            source.warnings[0].contains("panel-info") && source.text.contains("invert-pxl-clk")
        );
    }
    assert!(tree(&rising, on("stm")).warnings.is_empty());
    assert!(
        tree(&rising, Target::default())
            .text
            .contains("ignore the clock edge")
    );

    let falling = tree(&parse(RAIL_AND_PIN), on("tilcdc"));
    assert!(falling.warnings.is_empty() && falling.text.contains("panel-info"));
    let active_low = parse(&RAIL_AND_PIN.replace("\"positive", "\"negative"));
    assert!(tree(&active_low, on("atmel-hlcdc")).warnings[0].contains("DE polarity"));
}

#[test]
fn typical_delays_go_as_far_as_the_maxima_allow() {
    let profile = shipped("innolux-m280hkj-l30");
    let typical = |driver| Target {
        delays: panelctl_core::sequence::Delays::Typical,
        ..on(driver)
    };
    let source = tree(&profile, typical("imx-drm"));
    assert_eq!(names(&source, Held::Kernel), ["T2", "T3", "T4", "T5", "T7"]);
    // T2's typical 30 ms after a ramp of 10 could end after its 50.5 ms, in a sleep of two ticks more.
    let delays = [
        "startup-delay-us = <30000>",
        "on-delay-ms = <250>",
        "off-delay-ms = <250>",
    ];
    assert_in_order(body(&source), &delays);
    let mode = profile.limits().typical_mode().unwrap();
    let source = uboot::encode(&profile, &mode, typical("stm")).unwrap();
    assert_eq!(names(&source, Held::Kernel), ["T2", "T3"]);
    assert_in_order(body(&source), &["startup-delay-us = <130000>"]);
}
