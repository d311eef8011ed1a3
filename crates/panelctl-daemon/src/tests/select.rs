//! Second sources that straps or an ADC tell apart.

use super::judge::{DCA, HGE_1_0, HGE_3_3, HKJ};
use super::*;
use crate::config::LinePlace;
use crate::sim::Mishap;
use panelctl_core::text::Text;
use panelctl_protocol::status::State;

/// No delay suits both, so a wrong pick breaks T2.
const SOURCES: [&Datasheet; 2] = [&HGE_3_3, &HGE_1_0];
const STRAPS: &str = "lines = [{ gpio = 'ID0' }, { gpio = 'ID1' }], values = [[0, 0], [1, 0]]";
const ADC: &str = "adc = 'iio:adc/voltage3', ranges_mv = [[0, 400], [1400, 1900]]";
const CYCLE: &str = "S+ V+ L+ L- V- S-";

fn selecting(ids: [&str; 2], select: &str, keys: &str) -> Setup {
    setup(&format!(
        "profile = {ids:?}\nselect = {{ {select} }}\n{keys}\n{LIGHT}"
    ))
}

fn board(select: &str) -> Bench {
    Bench::new(
        selecting(SOURCES.map(|it| it.id), select, SUPPLY),
        lvds(Vec::new()),
    )
}

impl Bench {
    fn strap(&self, name: &str, is_high: bool) {
        self.world()
            .lines
            .insert(LinePlace::Named(Text::new(name)), is_high);
    }

    /// 1 mV is a raw 2 over 100.
    fn adc(&self, raw: &str) {
        for (file, text) in [
            ("name", "adc"),
            ("in_voltage3_raw", raw),
            ("in_voltage3_offset", "-100"),
            ("in_voltage_scale", "0.5"),
        ] {
            let path = format!("/sys/bus/iio/devices/iio:device0/{file}");
            self.world().files.plain.insert(path, text.into());
        }
    }

    #[track_caller]
    fn assert_dark(&mut self, state: State, reason: &str) {
        let edges = self.edges();
        self.run(5000);
        let status = self.status();
        assert_eq!((status.state, self.edges()), (state, edges));
        assert!(
            status.reason.as_ref().unwrap().contains(reason),
            "{status:?}"
        );
        assert!(self.ask(Request::On).unwrap_err().message.contains(reason));
    }

    /// The last power cycle was by this datasheet.
    #[track_caller]
    fn assert_cycle(&mut self, sheet: &Datasheet) {
        self.run(5000);
        assert_eq!(self.status().profile.as_deref(), Some(sheet.id));
        self.must(Request::Off);
        let mut edges = self.edges();
        let edges = edges.split_off(edges.len() - 6);
        assert_eq!(
            (&*judge::story(&edges), sheet.judge(&edges)),
            (CYCLE, vec![])
        );
    }
}

#[test]
fn a_panel_that_is_swapped_while_it_is_off_gets_its_own_profile() {
    for select in [STRAPS, ADC] {
        let mut bench = board(select);
        for source in [1, 0, 1] {
            bench.strap("ID0", source == 1);
            bench.adc(["100", "3400"][source]);
            bench.must(Request::On);
            bench.assert_cycle(SOURCES[source]);
        }
        assert_eq!(bench.edges().len(), 18);
    }
}

#[test]
fn a_swap_during_the_off_time_counts() {
    let mut bench = board(STRAPS);
    bench.assert_cycle(&HGE_3_3);
    bench.daemon.service.request(Request::On);
    bench.run(300);
    bench.strap("ID0", true);
    bench.assert_cycle(&HGE_1_0);
}

#[test]
fn a_reading_with_no_profile_keeps_the_panel_off_until_it_changes() {
    let mut bench = board(STRAPS);
    bench.strap("ID1", true);
    bench.assert_dark(
        State::Fault,
        "the straps read [0, 1], and `select` has no profile",
    );
    bench.strap("ID0", true);
    bench.assert_dark(State::Fault, "[1, 1]");
    bench.strap("ID1", false);
    bench.assert_cycle(&HGE_1_0);
    assert!(bench.status().identified_by.unwrap().contains("[1, 0]"));
}

#[test]
fn an_adc_that_is_late_or_fails_is_waited_for() {
    let mut bench = board(ADC);
    bench.assert_dark(State::Waiting, "IIO has no ADC");
    bench.adc("2100");
    bench.assert_dark(State::Fault, "reads 1000 mV");
    bench.adc("3400");
    bench.assert_cycle(&HGE_1_0);
    bench.adc("");
    assert!(bench.ask(Request::On).is_err());
    bench.assert_dark(State::Waiting, "gives no number");
    bench.adc("100");
    bench.assert_cycle(&HGE_3_3);
}

#[test]
fn on_waits_for_the_choice_when_a_readback_fails_after_a_swap() {
    let mut bench = board(STRAPS);
    bench.assert_cycle(&HGE_3_3);
    bench.strap("ID0", true);
    let mut is_first = true;
    bench.world().mishap = Box::new(move |call| Mishap {
        reports_error: call == "probe" && std::mem::take(&mut is_first),
        ..Mishap::default()
    });
    bench.must(Request::On);
    assert_eq!(bench.status().state, State::On);
    bench.assert_cycle(&HGE_1_0);
}

#[test]
fn a_lit_panel_stays_lit_through_a_restart_and_a_reload() {
    let mut bench = board(ADC);
    bench.adc("3400");
    bench.must(Request::On);
    // A pin may carry something else while the panel is powered.
    bench.adc("100");
    bench.restart(Start::HandedOver);
    bench.run(3000);
    bench.reload(bench.setup.clone());
    bench.run(3000);
    assert_eq!(bench.status().profile.as_deref(), Some(HGE_1_0.id));

    // As after a boot loader, with the ADC's driver yet to come.
    bench.world().files.plain.clear();
    bench.restart(Start::Lit);
    bench.run(3000);
    assert_eq!(bench.status().state, State::Waiting);
    bench.adc("3400");
    bench.run(3000);
    assert_eq!(bench.status().state, State::On);
    bench.assert_story(&HGE_1_0, "S+ V+ L+");
}

#[test]
fn a_restart_tells_apart_two_profiles_with_one_id() {
    let mut bench = board(STRAPS);
    for (profile, model) in bench.setup.named.iter_mut().zip(["first", "second"]) {
        let profile = std::sync::Arc::make_mut(profile);
        profile.id = Text::new("same");
        profile.model = Text::new(model);
    }
    bench.strap("ID0", true);
    bench.restart(Start::HandedOver);
    bench.must(Request::On);
    bench.strap("ID0", false);
    for _ in 0..2 {
        bench.restart(Start::HandedOver);
        bench.run(3000);
        bench.start_program();
        bench.run(100);
        let told = bench.supervisor.as_ref().unwrap().constraints.as_ref();
        assert!(told.unwrap().title.ends_with("second"), "{told:?}");
        bench.end_program();
        bench.run(1000);
        // The second start has the list in the other order.
        bench.setup.named.reverse();
        let reversed = STRAPS.replace("[0, 0], [1, 0]", "[1, 0], [0, 0]");
        bench.setup.config = selecting(SOURCES.map(|it| it.id), &reversed, SUPPLY).config;
    }
    assert_eq!(judge::story(&bench.edges()), "S+ V+ L+");
}

#[test]
fn an_older_handover_counts_only_if_its_id_leaves_no_doubt() {
    use crate::panel::Selection;
    let mut setup = selecting(SOURCES.map(|it| it.id), STRAPS, SUPPLY);
    let index = |setup: &Setup| Selection::made_earlier(setup, HGE_1_0.id, &[])?.index;
    assert_eq!(index(&setup), Some(1));
    std::sync::Arc::make_mut(&mut setup.named[0]).id = Text::new(HGE_1_0.id);
    assert_eq!(index(&setup), None);
}

#[test]
fn select_needs_profiles() {
    let document = Document::new("board", format!("[[panel]]\nselect = {{ {STRAPS} }}"));
    let failure = config::parse(&document, Path::new(""), &Library::shipped())
        .err()
        .unwrap();
    assert!(failure.hint.unwrap().contains("add `profile"));
}

#[test]
fn a_reload_with_other_values_selects_again() {
    let mut bench = board(STRAPS);
    bench.must(Request::On);
    bench.reload(selecting([HGE_1_0.id, HGE_3_3.id], STRAPS, SUPPLY));
    bench.assert_cycle(&HGE_1_0);
}

#[test]
fn a_mode_by_hand_is_checked_against_the_selected_profile() {
    let mut bench = Bench::new(
        selecting([HKJ.id, HGE_1_0.id], STRAPS, SUPPLY),
        lvds(Vec::new()),
    );
    bench.restart(Start::OnRequest);
    bench.refuses(set_mode("70"), "M280HKJ");
    bench.strap("ID0", true);
    bench.restart(Start::OnRequest);
    bench.must(set_mode("70"));
    bench.assert_story(&HGE_1_0, "S+ V+ L+");
}

#[test]
fn an_edp_panel_is_powered_only_as_the_selected_one_allows() {
    let supply = "supply = { gpio = 'VCC', volts = 12 }";
    let setup = selecting(["innolux-n116bge-ea2", DCA.id], STRAPS, supply);
    let mut bench = Bench::new(setup, edp(exported(DCA.id)));
    bench.assert_dark(State::Fault, "the board supplies 12 V");
    bench.strap("ID0", true);
    bench.run(5000);
    bench.assert_story(&DCA, "S+ V+ L+");
}

#[test]
fn an_edid_that_names_another_source_keeps_the_panel_off() {
    let setup = selecting(SOURCES.map(|it| it.id), STRAPS, SUPPLY);
    let mut bench = Bench::new(setup, lvds(exported(HGE_1_0.id)));
    bench.assert_dark(State::Fault, "and the EDID names");
    bench.strap("ID0", true);
    bench.assert_cycle(&HGE_1_0);
}
