use crate::support::*;

const DOWN_AND_UP: &str = "S+ V+ L+ L- V- S- S+ V+ L+";

lab_test!(
    unplug_plug_and_another_panel,
    Machine::lvds().without_console(),
    || {
        give_edid("LVDS-1", HKJ.id);
        let _paneld = Running::lit(&board(""));
        card_event("LVDS-1 unplug");
        wait_for("unplugged");
        card_event("LVDS-1 plug");
        wait_for("on");
        Trace::assert(&HKJ, DOWN_AND_UP);

        card_event("LVDS-1 unplug");
        give_edid("LVDS-1", DTN.id);
        card_event("LVDS-1 plug");
        sleep(500);
        assert_eq!(wait_for("on")["profile"], DTN.id);
        let edges = Trace::capture().edges(Probes::FIRST);
        assert_eq!(story(&edges), format!("{DOWN_AND_UP} L- V- S- S+ V+ L+"));
        // The old panel's off-time holds up to the new one's supply edge.
        assert_eq!(
            (HKJ.judge(&edges[..13]), DTN.judge(&edges[12..])),
            (vec![], vec![])
        );
    }
);

lab_test!(
    a_bad_link_is_retrained_in_the_dark,
    Machine::edp().without_console(),
    || {
        let _paneld = Running::lit(&bound(DCA.id));
        card_event("eDP-1 bad-link");
        sleep(100);
        wait_for("on");
        Trace::assert(&DCA, "S+ V+ L+ L- V- V+ L+");
        assert_eq!(property("link-status"), "0");
    }
);

lab_test!(
    a_burst_of_100_events,
    Machine::lvds().without_console(),
    || {
        let _paneld = Running::lit(&bound(HKJ.id));
        let burst = |events: [&str; 2]| {
            for event in events.iter().cycle().take(100) {
                card_event(&format!("LVDS-1 {event}"));
                sleep(3);
            }
            sleep(3000);
        };
        burst(["plug", "plug"]);
        Trace::assert(&HKJ, "S+ V+ L+");
        burst(["unplug", "plug"]);
        assert_eq!(status()["state"], "on");
        burst(["plug", "unplug"]);
        assert_eq!(status()["state"], "unplugged");
        Trace::assert(&HKJ, &format!("{DOWN_AND_UP} L- V- S-"));
    }
);

/// Plays a panel that raises HPD some time after it is powered.
fn answer_the_supply() {
    let is_powered = || {
        std::fs::read("/sys/devices/platform/lines/gpiochip1/sim_gpio0/value").unwrap() == b"1\n"
    };
    assert!((0..4000).any(|_| is_powered() || {
        sleep(5);
        false
    }));
    sleep(60);
    pull_hpd(true);
    wait_for("on");
}

lab_test!(hpd_on_a_gpio_line, Machine::edp().without_console(), || {
    let _paneld = Running::paneld(&board(&format!(
        "profile = \"{}\"\nhpd = {{ gpio = \"PANEL_HPD\" }}",
        DCA.id
    )));
    answer_the_supply();
    let trace = Trace::capture();
    let hpd_to_video =
        trace.edges(Probes::FIRST)[1].ms - trace.named("line_pull").next().unwrap().ms;
    assert!((0.0..50.0).contains(&hpd_to_video), "{hpd_to_video}");

    pull_hpd(false);
    std::thread::sleep(std::time::Duration::from_micros(600));
    pull_hpd(true);
    sleep(1000);
    let pulls: Vec<f64> = Trace::capture()
        .named("line_pull")
        .map(|event| event.ms)
        .collect();
    assert!((0.5..=1.0).contains(&(pulls[2] - pulls[1])), "{pulls:?}");
    Trace::assert(&DCA, "S+ V+ L+");

    pull_hpd(false);
    wait_for("unplugged");
    wait_until("it has probed twice", || {
        assert_eq!(status()["state"], "unplugged");
        story(&Trace::capture().edges(Probes::FIRST)).ends_with("S- S+ S- S+ S-")
    });
    answer_the_supply();
    let story = "S+ V+ L+ L- V- S- S+ S- S+ S- S+ V+ L+";
    Trace::assert(&DCA, story);
    Trace::capture().assert_story(
        Probes {
            hpd: Some(2),
            ..Probes::FIRST
        },
        &DCA,
        story,
    );
});
