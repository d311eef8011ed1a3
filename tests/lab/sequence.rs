use crate::support::*;
use nix::sys::signal::{SIGHUP, SIGINT};

const WITH_MODE_CHANGE: &str = "S+ V+ L+ L- V- V+ L+ L- V- S-";

fn last_rate(probes: Probes) -> f64 {
    let rate = |change| {
        if let Change::Video(Some(timing)) = change {
            Some(timing.refresh_hz())
        } else {
            None
        }
    };
    Trace::capture()
        .edges(probes)
        .iter()
        .rev()
        .find_map(|edge| rate(edge.change))
        .unwrap()
}

fn whole_life(sheet: &Datasheet, rate: f64) {
    let paneld = Running::lit(&bound(sheet.id));
    sh(&format!(
        "panelctl setmode {}x{}@{rate}",
        sheet.size.0, sheet.size.1
    ));
    assert!((last_rate(Probes::FIRST) - rate).abs() < 0.001);
    let (_, bright) = Trace::capture().pwm(0);
    sh("panelctl brightness 20%");
    assert!((1..bright / 10).contains(&Trace::capture().pwm(0).1));
    paneld.stop();
    Trace::assert(sheet, WITH_MODE_CHANGE);
}

lab_test!(m270hge_v3_3, Machine::lvds(), || whole_life(&HGE_3_3, 75.0));
lab_test!(m270hge_v1_0, Machine::lvds(), || whole_life(&HGE_1_0, 50.0));
lab_test!(m280hkj, Machine::lvds(), || whole_life(&HKJ, 59.94));
lab_test!(m270dtn, Machine::lvds(), || whole_life(&DTN, 30.0));
lab_test!(m280dca, Machine::edp(), || whole_life(&DCA, 144.0));
lab_test!(stock_vkms, Machine::stock(), || whole_life(&HKJ, 57.0));
lab_test!(a_driver_without_atomic, Machine::with("legacy=1"), || {
    whole_life(&HKJ, 61.0)
});

lab_test!(the_judge_fails_a_wrong_sequence, Machine::lvds(), || {
    // paneld is given a profile with wrong figures, and the judge has the right ones.
    sh(&format!(
        "panelctl profile show {} --toml >/tmp/wrong.toml",
        HKJ.id
    ));
    sh(
        "sed -i 's/min_ms = 200/min_ms = 150/; s/min_ms = 0, typ_ms = 30, max_ms = 50/min_ms = 60/; s/min = 57/min = 56/' /tmp/wrong.toml",
    );
    sh("sed -i 's/^T4.*//' /tmp/wrong.toml");
    Running::lit(&board("profile = \"/tmp/wrong.toml\"\nrefresh = 56.5")).stop();
    let mut edges = Trace::capture().edges(Probes::FIRST);
    let kinds = |edges: &[_]| {
        HKJ.judge(edges)
            .iter()
            .map(|breach| breach.kind)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        kinds(&edges),
        [Kind::Maximum, Kind::Mode, Kind::Minimum, Kind::Minimum],
        "{edges:#?}"
    );

    // This board has no supply switch as far as paneld knows, but the judge watches one.
    Running::lit(&format!("[[panel]]\nprofile = \"{}\"\n{LIGHT}", HKJ.id)).stop();
    edges = Trace::capture().edges(Probes::FIRST);
    assert!(
        HKJ.judge(&edges)
            .iter()
            .any(|it| it.kind == Kind::Order && it.what == "video without supply")
    );
});

lab_test!(setmode_without_the_daemon, Machine::lvds(), || {
    write(CONFIG, &bound(HKJ.id));
    assert!(exits(1, "panelctl setmode 50").contains("57 to 61 Hz"));
    sh("panelctl setmode 58 --dry-run");
    Trace::assert(&HKJ, "");
    for _ in 0..2 {
        let by_hand = Running::start("panelctl setmode 1920X1080@58Hz");
        wait_for("on");
        assert!(exits(3, "paneld").contains("is driving the panels already"));
        assert_eq!(by_hand.end_by(SIGINT), Some(0));
    }
    assert!((last_rate(Probes::FIRST) - 58.0).abs() < 0.001);
    Trace::assert(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+ L- V- S-");
});

lab_test!(
    bad_requests_and_a_bad_reload_leave_the_display_as_it_was,
    Machine::lvds(),
    || {
        let paneld = Running::lit(&bound(HKJ.id));
        for (code, arguments) in [
            (1, "setmode 50"),
            (
                1,
                "setmode --modeline '173 1920 2048 2248 2576 1080 1083 1088 1120'",
            ),
            (2, "setmode --modeline nonsense"),
            (2, "brightness 140%"),
            (2, "off --panel other"),
            (1, "hdr peak"),
            (1, "vrr on"),
        ] {
            exits(code, &format!("panelctl {arguments}"));
        }
        for config in ["[[panel]\n".into(), bound("no-such-panel"), bound(HKJ.id)] {
            write(CONFIG, &config);
            paneld.signal(SIGHUP);
            sleep(500);
            assert_eq!(status()["state"], "on");
        }
        Trace::assert(&HKJ, "S+ V+ L+");
        write(
            CONFIG,
            &board(&format!("profile = \"{}\"\nrefresh = 58", HKJ.id)),
        );
        paneld.signal(SIGHUP);
        sleep(3000);
        assert!((last_rate(Probes::FIRST) - 58.0).abs() < 0.001);
        assert_eq!(
            (
                HKJ.judge(&Trace::capture().edges(Probes::FIRST)),
                &status()["state"]
            ),
            (vec![], &"on".into())
        );
    }
);

lab_test!(a_regulator_and_a_backlight_device, Machine::lvds(), || {
    let paneld = Running::lit(&bound_to_devices(HGE_3_3.id));
    sh("panelctl brightness 51steps; panelctl setmode 50");
    assert_eq!(Trace::capture().pwm(12), (4_000_000, 800_000));
    paneld.stop();
    assert_eq!(sh("cat /sys/class/backlight/backlight/bl_power"), "4\n");
    Trace::capture().assert_story(Probes::BACKLIGHT_DEVICE, &HGE_3_3, WITH_MODE_CHANGE);
});

lab_test!(
    an_active_low_supply_by_chip_and_offset,
    Machine::lvds(),
    || {
        // The board's pull-up keeps it off until a program takes the line.
        write(
            "/sys/devices/platform/lines/gpiochip1/sim_gpio8/pull",
            "pull-up",
        );
        let supply = "supply = { chip = \"panel\", offset = 8, active_low = true }";
        Running::lit(&format!(
            "[[panel]]\nprofile = \"{}\"\n{supply}\n{LIGHT}",
            HKJ.id
        ))
        .stop();
        let probes = Probes {
            supply: 8,
            is_supply_active_low: true,
            ..Probes::FIRST
        };
        Trace::capture().assert_story(probes, &HKJ, "S+ V+ L+ L- V- S-");
    }
);

lab_test!(
    two_panels_have_their_own_timelines,
    Machine::with("connectors=LVDS,LVDS"),
    || {
        let panel = |name, connector, id| {
            board(&format!(
                "name = \"{name}\"\nconnector = \"{connector}\"\nprofile = \"{id}\""
            ))
        };
        let second = panel("right", "LVDS-2", HGE_3_3.id)
            .replace("PANEL_", "PANEL2_")
            .replace("pwmchip0", "pwmchip1");
        let paneld = Running::lit(&(panel("left", "LVDS-1", HKJ.id) + &second));
        exits(2, "panelctl setmode 60");
        sh("panelctl --panel right setmode 75; panelctl off; panelctl on");
        paneld.stop();
        let trace = Trace::capture();
        trace.assert_story(Probes::FIRST, &HKJ, "S+ V+ L+ L- V- S- S+ V+ L+ L- V- S-");
        trace.assert_story(
            Probes::SECOND,
            &HGE_3_3,
            &format!("{WITH_MODE_CHANGE} S+ V+ L+ L- V- S-"),
        );
    }
);
