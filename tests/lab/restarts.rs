//! Reloads, restarts and upgrades.

use crate::support::*;
use nix::sys::signal::SIGHUP;

const CYCLE: &str = "S+ V+ L+ L- V- S-";

lab_test!(
    the_off_time_and_an_off_panel_outlast_a_new_name_for_the_switch,
    Machine::lvds(),
    || {
        let by_offset =
            bound(HKJ.id).replace("gpio = \"PANEL_VCC\"", "chip = \"panel\", offset = 0");
        Running::lit(&bound(HKJ.id)).stop();
        let paneld = Running::lit(&by_offset);
        sh("panelctl off");
        write(CONFIG, &bound(HKJ.id));
        paneld.signal(SIGHUP);
        sleep(3000);
        assert_eq!(status()["state"], "off");
        Trace::assert(&HKJ, &format!("{CYCLE} {CYCLE}"));
    }
);

lab_test!(
    a_typo_in_the_matched_profile_swaps_no_datasheet,
    Machine::lvds(),
    || {
        const COPY: &str = "/etc/panelctl/profiles/copy.toml";
        give_edid("LVDS-1", HGE_3_3.id);
        sh(&format!(
            "mkdir /etc/panelctl/profiles; panelctl profile show {} --toml >/tmp/copy; mv /tmp/copy {COPY}",
            HGE_3_3.id
        ));
        let paneld = Running::lit(&board(""));
        sh(&format!("sed -i s/htotal/htotl/ {COPY}"));
        assert!(exits(2, "paneld --check").contains("htotl"));
        paneld.signal(SIGHUP);
        sleep(1000);
        sh("panelctl off; panelctl on");
        assert_eq!(status()["profile"], HGE_3_3.id);
        paneld.stop();
        let _paneld = Running::start("paneld");
        assert!(
            wait_for("fault")["reason"]
                .as_str()
                .unwrap()
                .contains("copy.toml")
        );
        Trace::assert(&HGE_3_3, &format!("{CYCLE} {CYCLE}"));
    }
);

lab_test!(
    a_logic_input_stays_inside_the_video_of_a_kernel_owned_panel,
    Machine::lvds(),
    || {
        let keys = format!(
            "profile = \"{}\"\nlines.3D_EN.gpio = \"PANEL_3D_EN\"",
            DTN.id
        );
        let paneld = Running::lit(&format!("[[panel]]\n{keys}\n{LIGHT}"));
        sh("panelctl line 3D_EN high; panelctl off; panelctl on");
        paneld.stop();
        let (trace, probes) = (
            Trace::capture(),
            Probes {
                line: Some(3),
                kernel_owns_supply: true,
                ..Probes::FIRST
            },
        );
        assert_eq!(
            trace
                .edges(probes)
                .iter()
                .filter(|it| it.change == Change::Line(true))
                .count(),
            2
        );
        trace.assert_story(probes, &DTN, "V+ L+ L- V- V+ L+ L- V-");
    }
);

/// `PANELCTL_RELEASED_DEB` names the package of an earlier release, which `tests/lab/released` builds.
#[test]
#[ignore = "needs the lab and PANELCTL_RELEASED_DEB: tests/run"]
fn an_upgrade_under_systemd_causes_no_edge() {
    let released = std::env::var("PANELCTL_RELEASED_DEB").unwrap_or_default();
    let trace = Machine::lvds()
        .systemd(&bound(HKJ.id))
        .installed_from(released)
        .run(|| {
            let running =
                || sh("md5sum </proc/$(systemctl show paneld --property MainPID --value)/exe");
            wait_for("on");
            sh("panelctl setmode 58; panelctl brightness 30%");
            let (old, before) = (running(), Trace::capture().edges(Probes::FIRST));
            let old_cycles = status()["wear"]["power_cycles"].clone();
            sh(
                "dpkg --compare-versions $(dpkg -f /lab/panelctl.deb Version) gt $(dpkg-query -Wf '${Version}' panelctl)",
            );
            sh("dpkg -i /lab/panelctl.deb");
            let status = wait_for("on");
            sleep(3000);
            assert!(running() != old && running() == sh("md5sum </usr/bin/paneld"));
            assert_eq!(
                (
                    &status["brightness_percent"],
                    status["mode"]["refresh_hz"].as_f64().map(f64::round)
                ),
                (&30.into(), Some(58.0))
            );
            // Only the earlier release's state file has this count.
            assert!(old_cycles.as_u64() > Some(0));
            assert_eq!(status["wear"]["power_cycles"], old_cycles);
            assert_eq!(Trace::capture().edges(Probes::FIRST), before);
            sh("test -L /etc/systemd/system/rescue.target.wants/paneld.service");
        });
    trace.assert_story(Probes::FIRST, &HKJ, "S+ V+ L+ L- V- V+ L+ L- V- S-");
}
