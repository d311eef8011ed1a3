use super::*;
use crate::{ClockEdge, Mapping, Polarity, Profile, exported, matching};
use panelctl_formats::detect::{self, Content};
use panelctl_formats::edid::PowerSequence;
use std::sync::Arc;

/// The EDID that `panelctl export` gives for a shipped profile.
const TIMING: &str =
    "panel-timing { clock-frequency = <72000000>; hactive = <1280>; vactive = <800>;
    hfront-porch = <71>; hsync-len = <11>; hback-porch = <78>; vfront-porch = <15>; vsync-len = <3>;
    vback-porch = <20>; de-active = <0>; pixelclk-active = <1>; };";

fn import(properties: &str) -> (String, Profile) {
    let source = format!("/ {{ panel {{ {properties}\n{TIMING} }}; }};");
    let Content::DeviceTree(panels) = detect::parse(source.as_bytes(), None).unwrap().content
    else {
        panic!("{source}");
    };
    let draft = Draft::from_panel(&panels[0], "a test".into(), &Library::shipped());
    draft.unwrap().finish(None).unwrap()
}

#[test]
fn flags_reach_the_profile_and_unstated_ones_stay_so() {
    let (_, profile) = import("data-mapping = \"jeida-18\";");
    assert_eq!(profile.link.mapping, Some(Mapping::Jeida18));
    assert_eq!(profile.link.bits.0, 6);
    assert_eq!(profile.timing.de_polarity, Some(Polarity::Negative));
    assert_eq!(profile.timing.clock_edge, Some(ClockEdge::Falling));
    assert_eq!(profile.timing.hsync_polarity, None);
}

#[test]
fn a_stated_delay_replaces_the_cautious_one() {
    let (text, _) =
        import("prepare-delay-ms = <90>; unprepare-delay-ms = <400>; init-delay-ms = <7>;");
    for line in [
        "from = \"supply-on\", to = \"video-on\", min_ms = 90 }",
        "from = \"supply-off\", to = \"supply-on\", min_ms = 400 }",
        "T1, T3, T4, T5, T6 of the power sequence: cautious",
        "left out: init-delay-ms = 7",
    ] {
        assert!(text.contains(line), "{line}\n{text}");
    }
    assert!(!text.contains("T2") && !text.contains("T7"), "{text}");
}

#[test]
fn two_ports_keep_the_mode() {
    let (_, profile) = import("rockchip,output = \"duallvds\";");
    let mode = profile.limits().typical_mode().unwrap();
    assert_eq!(profile.link.ports.0, 2);
    assert_eq!(
        (mode.clock_khz, mode.h.front, mode.h.sync),
        (72_000, 71, 11)
    );
}

#[test]
fn an_impossible_size_is_named_and_not_taken() {
    let (text, profile) = import("width-mm = <22>; height-mm = <14>;");
    assert_eq!(profile.timing.size_mm, None);
    assert!(text.contains("22 x 14 mm, which is impossible"), "{text}");
}

#[test]
fn an_imported_edid_claims_no_panel_of_another_code_or_name() {
    let edid_of = |product_code, string| {
        let mut edid = Edid::parse(&exported("innolux-m280hkj-l30")).unwrap();
        edid.products[0].manufacturer = "ACM".into();
        edid.products[0].product_code = product_code;
        edid.strings = vec![Text::new(string)];
        edid
    };
    let (_, profile) = Draft::from_edid(&edid_of(1, "7K2XP AC280HN"))
        .unwrap()
        .finish(None)
        .unwrap();
    assert_eq!(&*profile.model, "AC280HN");
    let profiles = [Arc::new(profile)];
    let matches = |code, string| {
        let found = matching::identify(&edid_of(code, string), &profiles);
        !found.profiles.is_empty()
    };
    assert!(matches(1, "7K2XP AC280HN"));
    assert!(!matches(2, "7K2XP AC280HN"));
    assert!(!matches(1, "AC140XN"));
}

#[test]
fn a_displayid_s_power_sequence_goes_into_the_profile() {
    let mut edid = Edid::parse(&exported("innolux-m280hkj-l30")).unwrap();
    edid.power_sequence = Some(PowerSequence {
        rise_min_ms: 0.5,
        rise_max_ms: 10.0,
        supply_to_video_max_ms: 50.0,
        video_off_to_supply_off_max_ms: 40.0,
        off_min_ms: 500.0,
        video_to_light_min_ms: 200.0,
        light_off_to_video_off_min_ms: 210.0,
    });
    let (text, profile) = Draft::from_edid(&edid).unwrap().finish(None).unwrap();
    for limits in [
        "min_ms = 0.5, max_ms = 10",
        "video-on\", max_ms = 50",
        "video-off\", min_ms = 210",
    ] {
        assert!(text.contains(limits), "{text}");
    }
    assert!(!profile.assumed.iter().any(|what| what.contains("sequence")));
}

#[test]
fn a_damaged_edid_imports_or_is_refused() {
    let seed = exported("innolux-m280dca-e7b");
    let mut random = fastrand::Rng::with_seed(1);
    let mut imported = 0;
    for _ in 0..500 {
        let mut bytes = seed.clone();
        for _ in 0..random.usize(..12) {
            bytes[random.usize(8..seed.len())] = random.u8(..);
        }
        let draft = Draft::from_edid(&Edid::parse(&bytes).unwrap());
        imported += usize::from(draft.and_then(|draft| draft.finish(None)).is_ok());
    }
    assert!(imported > 200, "only {imported} reached the importer");
}
