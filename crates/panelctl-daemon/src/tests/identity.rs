use super::judge::{DCA, DTN, HGE_1_0, HGE_3_3, HKJ};
use super::*;
use panelctl_protocol::status::State;

fn board(profiles: &[&str], keys: &str, panel: SimPanel) -> Bench {
    let mut bench = Bench::new(
        setup(&format!("profile = {profiles:?}\n{LIGHT}\n{keys}")),
        panel,
    );
    bench.run(5000);
    bench
}

/// The EDID of an M280HKJ, under the name and codes of a panel that has no profile.
fn stranger() -> Vec<u8> {
    let mut edid = exported(HKJ.id);
    let name = edid.windows(4).position(|it| it == b"M280").unwrap();
    while let Some(at) = edid.windows(3).position(|it| it == b"HKJ") {
        edid[at..at + 3].copy_from_slice(b"XYZ");
    }
    (edid[name], edid[8], edid[12]) = (b'Q', 0x11, !edid[12]);
    edid[127] = edid[..127]
        .iter()
        .fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
    edid
}

#[test]
fn the_edid_picks_among_second_sources() {
    for sheet in [&HKJ, &DTN] {
        let bench = board(&[HKJ.id, DTN.id], SUPPLY, lvds(exported(sheet.id)));
        assert_eq!(bench.status().profile.as_deref(), Some(sheet.id));
        bench.assert_story(sheet, "S+ V+ L+");
    }
}

#[test]
fn sources_that_nothing_tells_apart_get_what_suits_them_all() {
    let mut setup = setup(&format!(
        "profile = {:?}\n{SUPPLY}\n{LIGHT}",
        [HKJ.id, HGE_1_0.id]
    ));
    // No two shipped panels of one size take the same voltage and the same delays.
    std::sync::Arc::make_mut(&mut setup.named[1]).supply = setup.named[0].supply.clone();
    let mut bench = Bench::new(setup, lvds(Vec::new()));
    bench.must(Request::On);
    bench.refuses(set_mode("75"), "61");
    bench.must(Request::Off);
    bench.must(Request::On);
    for sheet in [&HKJ, &HGE_1_0] {
        bench.assert_story(sheet, "S+ V+ L+ L- V- S- S+ V+ L+");
    }
}

#[test]
fn sources_that_conflict_are_named_and_never_powered() {
    let bench = board(&[HGE_3_3.id, HGE_1_0.id], SUPPLY, lvds(Vec::new()));
    assert_eq!(
        (bench.status().state, bench.edges()),
        (State::Fault, vec![])
    );
    assert!(bench.status().reason.unwrap().contains("T2"));
}

#[test]
fn a_panel_of_another_voltage_is_never_powered() {
    let five_volts = "supply = { gpio = \"VCC\", volts = 5 }";
    for panel in [lvds(exported(HKJ.id)), edp(exported(DCA.id))] {
        let bench = board(&[], five_volts, panel);
        assert_eq!(
            (bench.status().state, bench.edges()),
            (State::Fault, vec![])
        );
        assert!(
            bench
                .status()
                .reason
                .unwrap()
                .contains("the board supplies 5 V")
        );
    }
}

#[test]
fn an_edp_panel_is_powered_to_be_asked_and_lights_in_the_same_cycle() {
    let bench = board(&[], SUPPLY, edp(exported(DCA.id)));
    assert_eq!(bench.status().profile.as_deref(), Some(DCA.id));
    bench.assert_story(&DCA, "S+ V+ L+");
}

#[test]
fn a_panel_with_no_profile_lights_unless_that_is_forbidden() {
    let mut bench = board(&[], SUPPLY, lvds(stranger()));
    assert!(bench.status().no_profile);
    bench.refuses(set_mode("58"), "only its own timings");
    bench.must(Request::Off);
    bench.must(Request::On);
    for sheet in [&HKJ, &HGE_1_0] {
        bench.assert_story(sheet, "S+ V+ L+ L- V- S- S+ V+ L+");
    }
    let forbidden = board(
        &[],
        &format!("{SUPPLY}\nrequire_profile = true"),
        lvds(stranger()),
    );
    assert_eq!(
        (forbidden.status().state, forbidden.edges()),
        (State::Fault, vec![])
    );
}
