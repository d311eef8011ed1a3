use super::*;
use panelctl_core::failure::Result;
use panelctl_core::figure::Figure;
use panelctl_core::sequence::Wiring;
use panelctl_core::sequence::{Connection, Graph, Owner};
use panelctl_core::timing::Rate;
use panelctl_formats::input::Document;
use std::time::Duration;

const HKJ: &str = "innolux-m280hkj-l30";

fn edited(from: &str, to: &str) -> Result<Profile> {
    let text = Library::shipped().document(HKJ).unwrap().text;
    assert!(text.contains(from), "{from}");
    Profile::parse(&Document::new("panel.toml", text.replace(from, to)))
}

fn totals(id: &str, hz: f64) -> Option<(u32, u32, u32)> {
    let mode = shipped(id).limits().solve(Rate::from_hz(hz).unwrap())?;
    Some((mode.clock_khz, mode.h.total, mode.v.total))
}

#[test]
fn every_shipped_profile_is_clean() {
    let library = Library::shipped();
    for id in library.ids() {
        assert_eq!(&*library.find(id).unwrap().id, id);
    }
}

#[test]
fn the_worked_cases_come_out() {
    assert_eq!(
        totals("innolux-m270hge-l30-v3.3", 60.0),
        Some((148_500, 2200, 1125))
    );
    assert_eq!(totals(HKJ, 59.94), Some((148_352, 2200, 1125)));
    assert_eq!(totals(HKJ, 50.0), None);
    // 61 Hz would be 150,975 kHz exactly, and 57 Hz 141,075.
    assert_eq!(totals(HKJ, 61.0), Some((150_975, 2200, 1125)));
    let (clock, _, vtotal) = totals("auo-m270dtn01.3", 30.0).unwrap();
    assert!(clock >= 200_000 && vtotal >= 2324, "{clock} {vtotal}");
    let (clock, htotal, vtotal) = totals("innolux-m280dca-e7b", 144.0).unwrap();
    assert!(clock <= 1_244_000 && htotal < 4000 && vtotal < 2220);
}

#[test]
fn every_rate_in_a_shipped_window_has_a_mode() {
    for profile in Library::shipped().profiles() {
        let window = profile.windows.refresh_millihertz;
        if !window.has_max() {
            continue;
        }
        for rate in (window.min..window.max)
            .step_by(970)
            .chain([window.max])
            .map(Rate::from_millihertz)
        {
            let mode = profile
                .limits()
                .solve(rate)
                .unwrap_or_else(|| panic!("{} at {rate}", profile.id));
            assert!((mode.refresh_hz() - rate.hz()).abs() < 0.001);
        }
    }
}

#[test]
fn rules_hold_for_every_legal_ramp_unless_the_board_states_its_own() {
    let window = |wiring: Wiring, name: &str| {
        let graph = Graph::new(
            &shipped("innolux-m270hge-l30-v3.3").sequence,
            &wiring,
            Duration::ZERO,
        );
        let rules = graph.rules();
        let rule = rules.iter().find(|rule| &**rule.name() == name).unwrap();
        (
            rule.min(Duration::ZERO).as_micros(),
            rule.max(Duration::ZERO).map(|max| max.as_micros()),
        )
    };
    assert_eq!(window(Wiring::default(), "T2"), (60_000, Some(100_500)));
    assert_eq!(window(Wiring::default(), "T7"), (600_000, None));
    let known = Wiring::new(Connection {
        rise_ms: Figure::exactly(2.0),
        fall_ms: Figure::exactly(20.0),
        ..Connection::seen(Owner::Paneld)
    });
    assert_eq!(window(known.clone(), "T2"), (52_000, Some(102_000)));
    assert_eq!(window(known, "T7"), (520_000, None));
}

#[test]
fn mistakes_are_shown_with_file_line_and_fix() {
    for (from, to, expected) in [
        (
            "htotal =",
            "htotl =",
            &["panel.toml:24", "unknown key `htotl`", "write `htotal`"][..],
        ),
        (
            "to = \"light-on\"",
            "to = \"lite-on\"",
            &["write `light-on`"],
        ),
        ("min = 66.7", "min = 66,7", &["panel.toml:23", "comma"]),
        (
            "max = 78.58",
            "max = 78580",
            &["panel.toml:23", "if that is kHz, write 78.58"],
        ),
        ("typ = 74.25", "typ = 74.25 MHz", &["the bare number"]),
        ("typ = 1125", "typ = 1225", &["out of order"]),
        (
            "ports = 2",
            "ports = 1",
            &["less than the active 1920", "ports = 2"],
        ),
        (
            "min = 57, typ = 60, max = 61",
            "min = 90, max = 100",
            &["no mode fits", "105.37 to 128.82 MHz"],
        ),
        (
            "htotal =",
            "hfront = 100\nhsync = 100\nhback = 100\nhtotal =",
            &["add up to 1260"],
        ),
        (
            "T7 =",
            "X = { from = \"supply-up\", to = \"light-on\", max_ms = 150 }\nT7 =",
            &["T3 needs at least 200 ms"],
        ),
        (
            "from = \"video-on\", to = \"light-on\"",
            "from = \"light-on\", to = \"video-on\"",
            &["runs backwards"],
        ),
        (
            "format = 1",
            "format = 2\nnew = 1",
            &["format 2", "upgrade"],
        ),
        ("nits = 300", "nits = nan", &["expected a number"]),
    ] {
        let shown = edited(from, to).unwrap_err().to_string();
        for part in expected {
            assert!(shown.contains(part), "{to}: no `{part}` in\n{shown}");
        }
    }
}

#[test]
fn other_spellings_give_the_same_profile() {
    for (from, to) in [
        ("typ = 60,", "typ = 60.0,"),
        ("width = 1920", "width = 1920.0"),
        (HKJ, "Innolux-M280HKJ-L30"),
        ("\"lvds\"", "\"LVDS\""),
    ] {
        assert_eq!(edited(from, to).unwrap(), *shipped(HKJ));
    }
}

#[test]
fn porches_alone_give_the_typical_mode() {
    let porches = "hfront = { min = 20, typ = 30, max = 60 }\nhsync = 10\nhback = { min = 60, typ = 100, max = 110 }";
    let profile = edited("htotal = { min = 1050, typ = 1100, max = 1140 }", porches).unwrap();
    let h = profile.limits().typical_mode().unwrap().h;
    assert_eq!((h.front, h.sync, h.back()), (60, 20, 200));
}

#[test]
fn second_sources_intersect_or_name_their_conflict() {
    let common = |a, b| Profile::common(&[shipped(a), shipped(b)], &Wiring::default());
    let conflict = common("innolux-m270hge-l30-v1.0", "innolux-m270hge-l30-v3.3").unwrap_err();
    assert!(
        conflict.contains("at least 60 ms") && conflict.contains("at most 50.5 ms"),
        "{conflict}"
    );
    assert!(
        common("innolux-m270hge-l30-v1.0", HKJ)
            .unwrap_err()
            .contains("supply voltages")
    );
    assert!(
        common("auo-m270dtn01.3", HKJ)
            .unwrap_err()
            .contains("2560x1440")
    );

    let other = edited(
        "min = 1115, typ = 1125, max = 1130",
        "min = 1120, typ = 1125, max = 1200",
    )
    .unwrap();
    let both = Profile::common(&[shipped(HKJ), other.into()], &Wiring::default()).unwrap();
    assert_eq!(
        (both.windows.v.total.min, both.windows.v.total.max),
        (1120, 1130)
    );
}
