use crate::judge::Timing;
use crate::support::*;

lab_test!(
    the_kernel_offers_an_exported_mode_and_paneld_knows_the_panel,
    Machine::with("connectors=LVDS,eDP"),
    || {
        for (connector, sheet) in [
            ("LVDS-1", &HGE_3_3),
            ("LVDS-1", &HGE_1_0),
            ("LVDS-1", &DTN),
            ("eDP-1", &DCA),
            ("LVDS-1", &HKJ),
        ] {
            give_edid(connector, sheet.id);
            let mode =
                json(&format!("check {} --edid /tmp/edid", sheet.id))["modes"][0]["mode"].take();
            let offered = sh("modetest -M vkms -c");
            let is_it = |line: &str| {
                let words: Vec<_> = line.split_whitespace().collect();
                [(6, "htotal"), (10, "vtotal"), (11, "clock_khz")]
                    .iter()
                    .all(|(at, key)| words.get(*at) == Some(&&*mode[key].to_string()))
            };
            assert!(offered.lines().any(is_it), "{mode}\n{offered}");
            assert_eq!(json(&format!("match {connector}"))["profiles"][0], sheet.id);
        }
        let _paneld = Running::lit(&board("connector = \"LVDS-1\""));
        assert_eq!(status()["profile"], HKJ.id);
        Trace::assert(&HKJ, "S+ V+ L+");
    }
);

lab_test!(
    an_edp_panel_is_known_once_it_is_powered,
    Machine::edp(),
    || {
        give_edid("eDP-1", DCA.id);
        let paneld = Running::lit(&board(""));
        assert_eq!(status()["profile"], DCA.id);
        paneld.stop();
        Trace::assert(&DCA, "S+ V+ L+ L- V- S-");
    }
);

lab_test!(
    the_edid_picks_one_of_two_second_sources,
    Machine::lvds(),
    || {
        // No delay suits both, so a wrong pick would break T2.
        for (cycle, sheet) in [&HGE_3_3, &HGE_1_0].into_iter().enumerate() {
            give_edid("LVDS-1", sheet.id);
            Running::lit(&board(&format!("profile = {:?}", [HGE_1_0.id, HGE_3_3.id]))).stop();
            let edges = Trace::capture().edges(Probes::FIRST).split_off(6 * cycle);
            assert_eq!(
                (&*story(&edges), sheet.judge(&edges)),
                ("S+ V+ L+ L- V- S-", vec![])
            );
        }
        // Only this board's exported EDID tells the two apart.
        sh("paneld --check");
    }
);

lab_test!(
    straps_and_an_adc_pick_one_of_two_second_sources,
    Machine::lvds(),
    || {
        const STRAPS: &str =
            "lines = [{ gpio = 'SPARE0', active_low = true }], values = [[0], [1]]";
        let list = format!("profile = {:?}", [HGE_3_3.id, HGE_1_0.id]);
        let selecting = |keys: &str| board(&format!("{list}\nselect = {{ {keys} }}"));
        let mut edges_before = 0;
        let mut assert_cycle = |sheet: &Datasheet| {
            let edges = Trace::capture()
                .edges(Probes::FIRST)
                .split_off(edges_before);
            edges_before += edges.len();
            assert_eq!(
                (&*story(&edges), sheet.judge(&edges)),
                ("S+ V+ L+ L- V- S-", vec![])
            );
        };
        write(CONFIG, &board(&list));
        assert!(exits(2, "paneld --check").contains("nothing can choose"));

        // The line is open, so the bias decides. Without one it is as it was last pulled.
        let paneld = Running::lit(&selecting(&format!("{STRAPS}, bias = 'pull-up'")));
        paneld.stop();
        assert_cycle(&HGE_3_3);
        write(
            "/sys/devices/platform/lines/gpiochip1/sim_gpio8/pull",
            "pull-down",
        );
        write(CONFIG, &selecting(STRAPS));
        assert!(sh("panelctl doctor || true").contains("the straps read [1]"));
        assert!(exits(1, "panelctl setmode 90 --dry-run").contains("M270HGE"));

        // The chip's register is big-endian, and has the 8 bits above its lowest 4.
        let convert = |raw: u16| {
            sh(&format!(
                "busybox i2cset -f -y 0 0x54 0 {} w",
                (raw << 4).swap_bytes()
            ));
        };
        let paneld = Running::paneld(&selecting(
            "adc = 'iio:0-0054/voltage', ranges = [[0, 40], [100, 150]]",
        ));
        wait_for("waiting");
        sh("busybox insmod /lab/i2c-stub.ko chip_addr=0x54");
        convert(200);
        write("/sys/bus/i2c/devices/i2c-0/new_device", "adc081c 0x54");
        assert!(
            wait_for("fault")["reason"]
                .to_string()
                .contains("reads 200")
        );
        // paneld's own user needs no grant.
        assert!(
            sh("stat -c %a /sys/bus/iio/devices/iio:device0/in_voltage_raw")
                .trim()
                .ends_with('4')
        );
        convert(128);
        assert_eq!(wait_for("on")["profile"], HGE_1_0.id);
        sh("panelctl off");
        assert_cycle(&HGE_1_0);
        convert(7);
        sh("panelctl on");
        paneld.stop();
        assert_cycle(&HGE_3_3);
    }
);

lab_test!(
    a_panel_with_no_profile_gets_its_own_timing,
    Machine::lvds(),
    || {
        sh(
            "panelctl profile import --modeline '71.1 1280 1328 1360 1440 800 803 809 823' -o /tmp/stranger.toml",
        );
        give_edid("LVDS-1", "/tmp/stranger.toml");
        let forbidding = Running::paneld(&board("require_profile = true"));
        wait_for("fault");
        forbidding.stop();
        let paneld = Running::lit(&board(""));
        assert_eq!(
            (&status()["no_profile"], status()["profile"].is_null()),
            (&true.into(), true)
        );
        paneld.stop();
        let own = Timing {
            clock_khz: 71_100,
            size: (1280, 800),
            totals: (1440, 823),
        };
        let windows = Datasheet {
            size: own.size,
            ports: 1,
            htotal: [1440.0; 2],
            vtotal: [823.0; 2],
            ..HKJ
        };
        // The cautious delays are enough for the slowest of the five.
        Trace::assert(
            &Datasheet {
                video_to_light: DTN.video_to_light,
                ..windows
            },
            "S+ V+ L+ L- V- S-",
        );
        assert_eq!(
            Trace::capture().edges(Probes::FIRST)[1].change,
            Change::Video(Some(own))
        );
    }
);

lab_test!(
    an_edp_panel_of_the_kernel_s_table_gets_that_entry_s_delays,
    Machine::edp(),
    || {
        sh(
            "panelctl profile import --modeline '76.42 1366 1502 1532 1592 768 776 788 800' -o /tmp/laptop.toml
             sed -i 's/^model = .*/model = \"N140HCA-EAC\"/' /tmp/laptop.toml
             printf '[identity]\\nproducts = [\"CMN:0x142b\"]\\n' >>/tmp/laptop.toml",
        );
        give_edid("eDP-1", "/tmp/laptop.toml");
        let paneld = Running::lit(&board(""));
        assert_eq!(status()["profile"], "cmn-142b");
        sh("panelctl off; panelctl on");
        paneld.stop();

        // panel-edp's figures for CMN 0x142b.
        let entry = Datasheet {
            size: (1366, 768),
            clock_mhz: [76.42; 2],
            htotal: [1592.0; 2],
            vtotal: [800.0; 2],
            rise: [0.0; 2],
            supply_to_video: [0.0, f64::INFINITY],
            video_to_light: 80.0,
            dark_to_video_off: 50.0,
            off_time: 500.0,
            ..DCA
        };
        Trace::assert(&entry, "S+ V+ L+ L- V- S- S+ V+ L+ L- V- S-");
        // The cautious delays would meet those minima too, so each must be near its own.
        // The off-time stays the cautious one, since an unpowered eDP panel is unknown again.
        let edges = Trace::capture().edges(Probes::FIRST);
        for (name, start, min) in [
            ("video to light", 1, entry.video_to_light),
            ("dark to video off", 3, entry.dark_to_video_off),
        ] {
            let took = edges[start + 1].ms - edges[start].ms;
            eprintln!("figure: {name} took {took:.1} ms, for a minimum of {min}");
            assert!(took < min + 40.0, "{name} took {took} ms");
        }
    }
);
