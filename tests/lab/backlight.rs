use crate::support::*;

/// An LM75 on a stub bus. Its register holds the whole degrees in its first byte.
fn set_ambient(celsius: u8) {
    sh(&format!("busybox i2cset -f -y 0 0x48 0 {celsius} w"));
    sleep(4000);
}

/// The peak luminance in `HDR_OUTPUT_METADATA`.
fn announced_nits() -> Option<u16> {
    let blob = property("HDR_OUTPUT_METADATA");
    Some(
        u16::from_str_radix(blob.get(44..48)?, 16)
            .unwrap()
            .swap_bytes(),
    )
}

lab_test!(
    pwm_period_and_duty_as_the_kernel_applied_them,
    Machine::lvds(),
    || {
        sh(
            "cd /sys/class/pwm/pwmchip0; echo 0 >export; cd pwm0; echo 2000000 >period; echo 1960000 >duty_cycle; echo 1 >enable",
        );
        let keys = format!(
            "profile = \"{}\"\nlines.3D_EN.gpio = \"PANEL_3D_EN\"",
            DTN.id
        );
        let paneld = Running::lit(&board(&keys));
        for rate in [120.0, 144.0] {
            sh(&format!(
                "panelctl setmode {rate}; panelctl brightness 175nits"
            ));
            let (period, duty) = Trace::capture().pwm(0);
            let (multiple, share) = (
                1e9 / f64::from(period) / rate,
                f64::from(duty) / f64::from(period),
            );
            assert!(
                (multiple - multiple.round()).abs() < 1e-4 && (share - 0.5).abs() < 0.001,
                "{duty} of {period}"
            );
        }
        sh("panelctl line 3D_EN high; panelctl brightness 0");
        assert_eq!(Trace::capture().pwm(0).1, 0);
        let applied = || Trace::capture().named("pwm_apply").count();
        let before = applied();
        sh("panelctl brightness 100% --fade 500");
        assert!(applied() - before > 40);
        paneld.stop();

        let trace = Trace::capture();
        assert!(
            trace
                .named("pwm_apply")
                .all(|event| event.field("err") == 0)
        );
        let lines = trace
            .named("gpio_value")
            .filter_map(|event| trace.line_level(event))
            .filter(|(line, _)| *line != 1);
        assert!(lines.skip_while(|(_, level)| !level).eq([
            (0, true),
            (3, true),
            (3, false),
            (0, false)
        ]));
        assert_eq!(DTN.judge(&trace.edges(Probes::FIRST)), []);
    }
);

lab_test!(
    a_kernel_owned_panel_needs_only_its_backlight_device,
    Machine::edp(),
    || {
        give_edid("eDP-1", DCA.id);
        let paneld = Running::lit("[[panel]]\nbacklight.device = \"backlight\"");
        sh("panelctl brightness 100%");
        assert_eq!(
            sh("cat /sys/class/backlight/backlight/actual_brightness"),
            "255\n"
        );
        paneld.stop();
        let probes = Probes {
            kernel_owns_supply: true,
            ..Probes::BACKLIGHT_DEVICE
        };
        Trace::capture().assert_story(probes, &DCA, "V+ L+ L- V-");
    }
);

lab_test!(
    hdr_and_vrr_follow_requests_and_the_temperature,
    Machine::edp(),
    || {
        sh(
            "busybox insmod /lab/i2c-stub.ko chip_addr=0x48; echo lm75 0x48 >/sys/bus/i2c/devices/i2c-0/new_device",
        );
        set_ambient(22);
        let config = board(&format!(
            "profile = \"{}\"\ntemperature.ambient = \"hwmon:lm75\"",
            DCA.id
        ));
        let _paneld = Running::lit(
            &(config
                + "current = { pwm = \"pwmchip2:0\", full_scale_ma = 100, frequency_hz = 100 }"),
        );
        let point = || {
            (
                Trace::capture().pwm(2).1 / 100_000,
                announced_nits(),
                property("Colorspace"),
            )
        };
        let (sdr, bt2020) = ((60, None, "0".to_owned()), "9".to_owned());
        assert_eq!((point(), &*property("max bpc")), (sdr.clone(), "8"));
        sh("panelctl hdr normal");
        assert_eq!(point(), (75, Some(370), bt2020.clone()));
        sh("panelctl hdr peak");
        let peak = (95, Some(460), bt2020);
        assert_eq!(point(), peak);
        for (celsius, expected) in [(31, &sdr), (29, &sdr), (27, &peak), (51, &sdr)] {
            set_ambient(celsius);
            assert_eq!(&point(), expected, "at {celsius} °C");
        }
        assert!(exits(1, "panelctl hdr normal").contains("15 to 30 °C"));
        assert!(sh("panelctl status").contains("outside the operating range"));
        assert!(
            sh("panelctl status --format prometheus")
                .contains("panelctl_ambient_celsius{panel=\"main\"} 51\n")
        );

        for (word, value) in [("on", "1"), ("off", "0")] {
            sh(&format!("panelctl vrr {word}"));
            assert_eq!(property("VRR_ENABLED"), value);
        }
        assert_eq!(DCA.judge(&Trace::capture().edges(Probes::FIRST)), []);
    }
);

lab_test!(
    a_hot_glass_is_dimmed_and_zones_have_their_own_channels,
    Machine::edp(),
    || {
        sh(
            "cd /sys/kernel/debug/thermal-testing; echo addtz >command; sleep 0.1; echo tzaddtrip:0 >command; sleep 0.1; echo tzreg:0 >command",
        );
        let heat = |celsius: u32| {
            drop(sh(&format!(
                "echo {celsius}000 >/sys/kernel/debug/thermal-testing/tz0/temp; sleep 3"
            )))
        };
        heat(40);
        let zones: Vec<_> = (4..12).map(|chip| format!("pwmchip{chip}:0")).collect();
        let light =
            format!("backlight = {{ zones = {zones:?}, frequency_hz = 250, brightness = 100 }}");
        let keys = format!(
            "profile = \"{}\"\n{SUPPLY}\n{light}\ntemperature.glass = \"thermal:test_tz\"",
            DCA.id
        );
        let _paneld = Running::lit(&format!("[[panel]]\n{keys}"));
        let percents = || {
            let trace = Trace::capture();
            (4..12)
                .map(|chip| (f64::from(trace.pwm(chip).1) / 40_000.0).round() as u32)
                .collect::<Vec<_>>()
        };
        sh("panelctl zones 0 10 20 30 40 50 80 100");
        assert_eq!(percents(), [0, 10, 20, 30, 40, 50, 80, 100]);
        heat(66);
        assert_eq!(percents(), [0, 1, 2, 3, 4, 5, 8, 10]);
        heat(40);
        assert_eq!(percents()[7], 100);
        let probes = Probes {
            enable: None,
            pwms: &[4, 5, 6, 7, 8, 9, 10, 11],
            ..Probes::FIRST
        };
        Trace::capture().assert_story(probes, &DCA, "S+ V+ L+");
    }
);

fn two_links(connector: &str) {
    let paneld = Running::lit(&board(&format!(
        "profile = \"{}\"\nconnector = {connector}",
        DCA.id
    )));
    sh("panelctl setmode 144");
    paneld.stop();
    let trace = Trace::capture();
    trace.assert_story(
        Probes {
            crtcs: &[0, 1],
            ..Probes::FIRST
        },
        &DCA,
        "S+ V+ L+ L- V- V+ L+ L- V- S-",
    );
    let names: Vec<_> = trace
        .events
        .iter()
        .skip_while(|event| event.text != "card-loaded")
        .map(|event| &*event.name)
        .filter(|it| ["commit", "crtc_on"].contains(it))
        .collect();
    assert_eq!(
        names
            .windows(3)
            .filter(|three| *three == ["commit", "crtc_on", "crtc_on"])
            .count(),
        2,
        "{names:?}"
    );
}

lab_test!(
    two_named_connectors_start_in_one_commit,
    Machine::with("connectors=eDP,eDP"),
    || {
        two_links("[\"eDP-1\", \"eDP-2\"]");
    }
);

lab_test!(
    two_tiles_start_in_one_commit,
    Machine::with("connectors=eDP,eDP"),
    || {
        sh(&format!(
            "panelctl export {} --format edid --refresh 60 -o /tmp/whole",
            DCA.id
        ));
        let checksum = |bytes: &[u8]| bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        for (column, connector) in [(0, "eDP-1"), (1, "eDP-2")] {
            let mut edid = std::fs::read("/tmp/whole").unwrap()[..126].to_vec();
            edid.push(1);
            edid.push(checksum(&edid));
            // A DisplayID 1.3 section with a tiled topology of 2 by 1 tiles of 1920x2160.
            let mut section = vec![
                0x13,
                25,
                0,
                0,
                0x12,
                0,
                22,
                0x80,
                0x10,
                column << 4,
                0,
                0x7f,
                0x07,
                0x6f,
                0x08,
            ];
            section.extend([0; 5].iter().chain(b"LNX\0\0\0\0\0\0"));
            section.push(checksum(&section));
            edid.extend([0x70].iter().chain(&section));
            edid.resize(255, 0);
            edid.push(checksum(&edid));
            std::fs::write("/tmp/tile", edid).unwrap();
            override_edid(connector, "/tmp/tile");
        }
        two_links("\"eDP-1\"");
    }
);
