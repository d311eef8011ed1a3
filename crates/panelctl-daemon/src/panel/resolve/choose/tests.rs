use super::*;
use crate::config;
use crate::panel::ModeRequest;
use panelctl_core::timing::modeline;
use panelctl_formats::input::Document;
use panelctl_profile::export;
use std::path::Path;

const LAPTOP: &str = "69.3 1366 1414 1446 1470 768 771 777 786 -hsync -vsync";

fn connector(kind: LinkKind, compatible: &[&str], kernel_mode: Option<&str>) -> Connector {
    let kernel_mode = kernel_mode.map(|line| modeline::parse(line).unwrap());
    Connector {
        name: Text::new("the connector"),
        card: Text::new("card0"),
        kind,
        parts: 1,
        is_connected: true,
        edid: Vec::new(),
        compatible: compatible.iter().map(|it| Text::new(it)).collect(),
        fixed_modes: Vec::new(),
        kernel_supply: Default::default(),
        kernel_modes: kernel_mode.into_iter().collect(),
        is_link_bad: false,
        can_vrr: false,
        can_hdr: false,
    }
}

/// An EDID with the timing `LAPTOP`.
fn edid(product: &str, part: &str) -> Vec<u8> {
    let mode = modeline::parse(LAPTOP).unwrap();
    let draft = Draft::from_modes(&[mode], "a test".into()).unwrap();
    let mut profile = draft.finish(None).unwrap().1;
    profile.model = Text::new(part);
    profile.identity.products = vec![product.to_owned().try_into().unwrap()];
    profile.identity.parts = vec![Text::new(part)];
    export::edid::encode(&profile, &profile.limits().check(mode).unwrap()).unwrap()
}

fn choose(keys: &str, connector: &Connector, edid: &[u8]) -> Result<ResolvedProfile> {
    let document = Document::new("the board", format!("[[panel]]\n{keys}"));
    let setups = config::parse(&document, Path::new(""), &Library::shipped())?;
    assert!(ResolvedProfile::precheck(&setups[0]).is_ok());
    ResolvedProfile::choose(&setups[0], connector, edid)
}

fn min_ms(resolved: &ResolvedProfile, name: &str) -> Option<f64> {
    let mut intervals = resolved.profile.sequence.intervals.iter();
    intervals.find(|it| &*it.name == name)?.ms().min
}

#[test]
fn an_entry_with_delays_alone_takes_its_modes_from_the_edid() {
    let edp = connector(LinkKind::Edp, &[], None);
    for keys in ["", "require_profile = true", "profile = \"cmn-142b\""] {
        let resolved = choose(keys, &edp, &edid("CMN:0x142b", "N140HCA-EAC")).unwrap();
        assert_eq!(&*resolved.profile.id, "cmn-142b");
        assert!(resolved.has_profile());
        assert_eq!(*resolved.default_mode, modeline::parse(LAPTOP).unwrap());
        assert_eq!(min_ms(&resolved, "enable"), Some(80.0));
        assert_eq!(
            resolved.mode("60".parse().unwrap()),
            Ok(resolved.default_mode)
        );
    }
    let failure = choose("profile = \"cmn-142b\"", &edp, &[]).unwrap_err();
    assert!(failure.message.contains("neither an EDID nor a mode"));
}

#[test]
fn a_node_that_names_a_draft_gets_neither_the_kernels_entry_nor_its_mode() {
    let mut draft = panelctl_profile::shipped("innolux-m280hkj-l30");
    Arc::make_mut(&mut draft).unconfirmed = vec![Text::new("sequence")];
    Arc::make_mut(&mut draft).identity.compatible = vec![Text::new("auo,g121ean01")];
    let setup = Setup {
        config: PanelConfig::default(),
        named: Vec::new(),
        library: Library::shipped().with(draft),
    };
    let lvds = connector(LinkKind::Lvds, &["auo,g121ean01"], Some(LAPTOP));
    let refusal = ResolvedProfile::choose(&setup, &lvds, &[]).unwrap_err();
    assert!(refusal.message.contains("is a draft"), "{refusal}");
}

#[test]
fn an_edp_entry_does_not_claim_an_lvds_panel() {
    let lvds = connector(LinkKind::Lvds, &[], None);
    let resolved = choose("", &lvds, &edid("CMN:0x142b", "N140HCA-EAC")).unwrap();
    assert!(!resolved.has_profile());
}

#[test]
fn the_kernel_s_correction_of_an_edid_needs_the_name() {
    let edp = connector(LinkKind::Edp, &[], None);
    let clock = |part| {
        let resolved = choose("", &edp, &edid("AUO:0x405c", part)).unwrap();
        assert_eq!(min_ms(&resolved, "unprepare"), Some(500.0));
        resolved.default_mode.clock_khz
    };
    assert_eq!(
        ["B116XAK01.0", "B116XAN04.0", "AUO"].map(clock),
        [70_589, 69_300, 69_300]
    );
}

#[test]
fn a_compatible_gives_the_entry_s_mode_and_delays() {
    let lvds = connector(LinkKind::Lvds, &["acme,board-lcd", "auo,g133han01"], None);
    let resolved = choose("supply = { gpio = \"VCC\", volts = 5 }", &lvds, &[]).unwrap();
    assert_eq!(resolved.default_mode.clock_khz, 141_200);
    assert_eq!(min_ms(&resolved, "prepare"), Some(200.0));
    assert!(resolved.reason.contains("compatible auo,g133han01"));
    let rate: ModeRequest = "59".parse().unwrap();
    assert_eq!(resolved.mode(rate).unwrap().rate().millihertz(), 59_000);
}

#[test]
fn a_board_keeps_the_mode_that_its_kernel_gives_it() {
    let inside = "138 1920 1978 2020 2108 1080 1088 1102 1116";
    for (line, warnings) in [(inside, 0), (LAPTOP, 1)] {
        let lvds = connector(LinkKind::Lvds, &["auo,g133han01"], Some(line));
        let resolved = choose("", &lvds, &[]).unwrap();
        assert_eq!(*resolved.default_mode, lvds.kernel_modes[0]);
        assert_eq!(min_ms(&resolved, "unprepare"), Some(1000.0));
        assert_eq!(resolved.warnings.len(), warnings, "{:?}", resolved.warnings);
        let other = modeline::parse("25.175 640 656 752 800 480 490 492 525").unwrap();
        assert_eq!(resolved.objection(&other), None);
    }
}

#[test]
fn a_compatible_picks_among_second_sources() {
    let lvds = connector(LinkKind::Lvds, &["auo,g121ean01"], None);
    let keys = "profile = [\"auo,g133han01\", \"auo,g121ean01\"]";
    let resolved = choose(keys, &lvds, &[]).unwrap();
    assert_eq!(&*resolved.profile.id, "auo-g121ean01");
}

#[test]
fn the_mode_of_a_kernel_that_powers_the_panel_picks_among_second_sources() {
    let wvga = "33.3 800 1010 1030 1056 480 502 512 525 -hsync -vsync";
    let rgb = connector(LinkKind::Rgb, &["panel-dpi"], Some(wvga));
    let keys = "profile = ['sharp-lq043t3dx02', 'innolux-at070tn92']";
    assert_eq!(
        &*choose(keys, &rgb, &[]).unwrap().profile.id,
        "innolux-at070tn92"
    );
    let refusal = choose(&format!("{keys}\nsupply.gpio = 'S'"), &rgb, &[]).unwrap_err();
    assert!(refusal.message.contains("cannot be told apart"));
}

#[test]
fn an_unknown_compatible_is_named() {
    let lvds = connector(LinkKind::Lvds, &["acme,one"], None);
    assert!(
        choose("", &lvds, &[])
            .unwrap_err()
            .message
            .contains("acme,one")
    );
}

#[test]
fn a_broken_file_that_may_be_the_panel_s_is_never_passed_over() {
    let edp = connector(LinkKind::Edp, &["acme,one"], None);
    for (name, text, is_refused) in [
        ("cmn-142b.toml", "widht = 3", true),
        ("a.toml", "parts = [\"n140hca-eac\"", true),
        ("a.toml", "products = [\"CMN:0x142B\"", true),
        ("a.toml", "compatible = [\"acme,one\"", true),
        ("a.toml", "parts = [\"another123\"", false),
    ] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(name), text).unwrap();
        let library = Library::load(Some(folder.path())).unwrap();
        assert_eq!(library.failures().count(), 1);
        drop(folder);
        let document = Document::new("the board", "[[panel]]");
        let setups = config::parse(&document, Path::new(""), &library).unwrap();
        let resolved =
            ResolvedProfile::choose(&setups[0], &edp, &edid("CMN:0x142b", "N140HCA-EAC"));
        let names_the_file = resolved.err().map(|failure| failure.message.contains(name));
        assert_eq!(names_the_file, is_refused.then_some(true), "{text}");
    }
}

#[test]
fn rails_and_pins_are_compared_with_the_profile_s() {
    let rgb = connector(LinkKind::Rgb, &["innolux,at070tn92"], None);
    let wired = |keys: &str| choose(&format!("supply = {{ gpio = \"VCC\" }}\n{keys}"), &rgb, &[]);
    let good = "rails.vgl = { gpio = \"A\" }\nlines.RESET = { gpio = \"B\" }";
    assert_eq!(wired(good).unwrap().warnings, [""; 0]);
    let all =
        "rails.AVDD = { gpio = \"A\" }\nrails.VGL = { gpio = \"B\" }\nrails.VGH = { gpio = \"C\" }";
    let stray = wired(&format!("{all}\nrails.VCOM = {{ gpio = \"D\" }}")).unwrap();
    assert!(stray.warnings[0].contains("no rail VCOM"));
    for (keys, words) in [
        ("rails.RESET = { gpio = \"A\" }", "`lines.RESET`"),
        ("rails.AVD = { gpio = \"A\" }", "`rails.AVDD`"),
        ("lines.AVDD = { gpio = \"A\" }", "`rails.AVDD`"),
        ("rails.AVDD = { gpio = \"A\", volts = 12 }", "on AVDD"),
    ] {
        let refusal = wired(keys).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
}
