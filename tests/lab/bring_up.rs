use crate::support::*;
use nix::sys::signal::SIGINT;
use std::{
    fs::File,
    io::{BufRead, BufReader},
};

lab_test!(
    the_record_agrees_with_the_kernel_s_trace,
    Machine::lvds(),
    || {
        let _paneld = Running::lit(&bound(HGE_3_3.id));
        sh("panelctl setmode 75");
        let report = json("cycle --count 3 --on 0.1 --off 0");
        assert_eq!(
            (&report["ok"], &report["cycles"]),
            (&true.into(), &3.into())
        );
        let (record, edges) = (json("trace"), Trace::capture().edges(Probes::FIRST));
        let recorded = record["transitions"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|it| it["edges"].as_array().unwrap())
            // The stop of the console's first video.
            .skip(1);
        assert_eq!(
            (recorded.clone().count(), edges.len(), HGE_3_3.judge(&edges)),
            (25, 25, vec![])
        );
        for (recorded, edge) in recorded.zip(&edges) {
            let name = recorded["edge"].as_str().unwrap();
            let word = format!(
                "{}{}",
                name[..1].to_uppercase(),
                if name.ends_with("-on") { '+' } else { '-' }
            );
            let [earliest, latest] =
                ["earliest_ms", "latest_ms"].map(|key| recorded[key].as_f64().unwrap());
            // Both are rounded to the µs.
            let is_between = (earliest - 0.001..=latest + 0.001).contains(&edge.ms);
            assert!(
                word == story(&[*edge]) && is_between && latest - earliest < 25.0,
                "{recorded} and {edge:?}"
            );
        }

        let cycle = Running::start("panelctl cycle --on 0 --off 0");
        sleep(1900);
        assert_eq!(cycle.end_by(SIGINT), Some(0));
        assert_eq!(
            (
                HGE_3_3.judge(&Trace::capture().edges(Probes::FIRST)),
                &status()["state"]
            ),
            (vec![], &"on".into())
        );
    }
);

lab_test!(
    a_fast_clock_is_caught_and_a_true_one_passes,
    Machine::lvds(),
    || {
        let set_clock = |permille| write("/sys/module/vkms/parameters/clock_permille", permille);
        let paneld = Running::lit(&bound(HKJ.id));
        assert!((json("measure")["measured_hz"].as_f64().unwrap() - 60.0).abs() < 0.01);
        sh("panelctl off");
        set_clock("1240");
        let complaint = exits(3, "panelctl on");
        assert!(
            complaint.contains("148.5") && complaint.contains("184.1"),
            "{complaint}"
        );
        paneld.stop();
        Trace::assert(&HKJ, "S+ V+ L+ L- V- S- S+ V+ V- S-");

        let _paneld = Running::lit(&board(&format!(
            "profile = \"{}\"\nwrong_clock = \"warn\"",
            HKJ.id
        )));
        assert!(exits(1, "panelctl measure").contains("74.4"));
    }
);

lab_test!(
    a_driver_with_no_vblank_still_lights,
    Machine::virtio(),
    || {
        // This driver runs its commits on the host, whose time the guest's clock does not wait for.
        let _paneld = Running::lit(&board(&format!(
            "profile = \"{}\"\nmissed_maximum = \"warn\"",
            HKJ.id
        )));
        assert!(exits(3, "panelctl measure").contains("no vblank"));
        assert_eq!(story(&Trace::capture().edges(Probes::FIRST)), "S+ V+ L+");
    }
);

/// As vkms takes it: CRC-32 with no inversion, over 16-bit ARGB.
fn crc(pixels: impl Iterator<Item = [u8; 3]>) -> u32 {
    let table: Vec<u32> = (0..256)
        .map(|byte| (0..8).fold(byte, |it, _| (it >> 1) ^ (0xedb8_8320 * (it & 1))))
        .collect();
    let bytes = pixels.flat_map(|[r, g, b]| [255, 255, r, r, g, g, b, b]);
    bytes.fold(0, |crc, byte| {
        (crc >> 8) ^ table[usize::from(crc as u8 ^ byte)]
    })
}

/// Of a picture of 240 by 320 on a panel whose right side is at the top.
fn crc_of_png(path: &str) -> u32 {
    let mut png = png::Decoder::new(BufReader::new(File::open(path).unwrap()))
        .read_info()
        .unwrap();
    let mut bytes = vec![0; png.output_buffer_size().unwrap()];
    png.next_frame(&mut bytes).unwrap();
    let pixels = bytes.as_chunks::<3>().0;
    crc((0..320 * 240).map(|at| pixels[(319 - at % 320) * 240 + at / 320]))
}

fn crc_on_screen() -> u32 {
    write("/sys/kernel/debug/dri/0/crtc-0/crc/control", "auto");
    let data = BufReader::new(File::open("/sys/kernel/debug/dri/0/crtc-0/crc/data").unwrap());
    u32::from_str_radix(
        data.lines()
            .next()
            .unwrap()
            .unwrap()
            .rsplit("0x")
            .next()
            .unwrap(),
        16,
    )
    .unwrap()
}

lab_test!(
    patterns_and_the_splash_give_the_expected_pixels,
    Machine::lvds(),
    || {
        const SMALL: &str = "/etc/panelctl/small.toml";
        sh(&format!(
            "panelctl profile import --modeline '6.4 320 340 370 408 240 244 247 262' -o {SMALL}
             sed -i 's/^height = .*/&\\nrotation = 90/' {SMALL}"
        ));
        sh(&format!(
            "for name in ramps grid; do panelctl pattern $name --profile {SMALL} -o /tmp/$name.png; done"
        ));
        let _paneld = Running::lit(&board(
            "profile = \"small.toml\"\nsplash = \"/tmp/ramps.png\"",
        ));
        let splash = crc_of_png("/tmp/ramps.png");
        assert_eq!(crc_on_screen(), splash);

        let bars = [0b111, 0b110, 0b011, 0b010, 0b101, 0b100, 0b001, 0b000]
            .map(|bits: u8| [4, 2, 1].map(|bit| (bits & bit).min(1) * 255));
        let patterns = [
            ("colours", crc((0..320 * 240).map(|at| bars[at / 320 / 30]))),
            ("grid", crc_of_png("/tmp/grid.png")),
        ];
        for ((name, expected), buffers) in patterns
            .into_iter()
            .flat_map(|it| [(it, "gbm"), (it, "dumb")])
        {
            let flag = if buffers == "dumb" { "--dumb" } else { "" };
            let pattern = Running::start(&format!(
                "panelctl pattern {name} {flag} --time 600 --json >/tmp/{name}-{buffers}"
            ));
            let said =
                || std::fs::read_to_string(format!("/tmp/{name}-{buffers}")).unwrap_or_default();
            assert!((0..6000).any(|_| !said().is_empty() || {
                sleep(100);
                false
            }));
            assert_eq!(
                (said().trim(), crc_on_screen()),
                (&*format!("{{\"buffers\":\"{buffers}\"}}"), expected)
            );
            assert_eq!(pattern.end_by(SIGINT), Some(0));
            assert_eq!(crc_on_screen(), splash);
        }
        sh("panelctl pattern wash --dumb --time 1");
        assert_eq!(
            (
                crc_on_screen(),
                &*story(&Trace::capture().edges(Probes::FIRST))
            ),
            (splash, "S+ V+ L+")
        );
    }
);

lab_test!(
    doctor_leads_from_an_empty_configuration_to_a_lit_panel,
    Machine::lvds(),
    || {
        write(CONFIG, "");
        assert!(exits(2, "paneld").contains("panelctl doctor"));
        assert!(sh("panelctl doctor").contains(&format!("try: panelctl doctor -o {CONFIG}")));
        assert!(
            exits(1, &format!("panelctl doctor -o {CONFIG}")).contains("panelctl profile list")
        );
        sh(&format!(
            "sed -i 's/^# profile = \"ID\"/profile = \"{}\"/' {CONFIG}",
            HKJ.id
        ));
        assert!(sh("panelctl doctor").contains("nothing stands in the way"));
        Trace::assert(&HKJ, "");
        let _paneld = Running::start("paneld");
        wait_for("on");
        Trace::capture().assert_story(
            Probes {
                enable: Some(1),
                ..Probes::BACKLIGHT_DEVICE
            },
            &HKJ,
            "S+ V+ L+",
        );
        eprintln!(
            "{}",
            sh(&format!(
                "panelctl doctor; cat {CONFIG}; panelctl status; panelctl trace; panelctl measure"
            ))
        );
    }
);

lab_test!(doctor_names_what_is_wrong, Machine::stock(), || {
    let finds = |config: &str, user: &str, problem: &str| {
        write(CONFIG, config);
        let report = exits(1, &format!("{user} panelctl doctor --json"));
        assert!(report.contains(problem), "{problem}: {report}");
    };
    let good = bound(HKJ.id);
    finds(&good.replace("PANEL_VCC", "PANEL_VC"), "", "PANEL_VCC\\\"");
    finds(
        &good.replace("pwmchip0", "pwmchip12"),
        "",
        "is in use by the kernel",
    );
    finds(
        &good.replace("gpio = \"PANEL_VCC\"", "chip = \"panel\", offset = 1"),
        "",
        "is both",
    );
    finds(
        &good.replace("gpio = \"PANEL_VCC\"", "chip = \"gpiochip0\", offset = 31"),
        "",
        "in use by `regulator`",
    );
    finds(
        &good,
        "setpriv --reuid 65534 --regid 65534 --clear-groups",
        "udev rules",
    );
    let _modetest = Running::start("modetest -M vkms -s Virtual-1:1280x720");
    wait_until("modetest runs", || {
        !Trace::capture().edges(Probes::FIRST).is_empty()
    });
    finds(&good, "", "another program is DRM master");
    finds(&good, "", "is outside the windows");
});
