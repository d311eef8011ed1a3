use crate::support::*;
use nix::sys::signal::SIGKILL;

fn modetest(mode: &str) -> Running {
    let guest = Running::start(&format!("modetest -M vkms -s Virtual-1:{mode}"));
    wait_until("paneld has seen the other master", || {
        status()["shared"] == true
    });
    sleep(1000);
    guest
}

fn quit(mut modetest: Running) {
    drop(modetest.0.stdin.take());
    assert!(modetest.0.wait().unwrap().success());
    wait_until("paneld has the screen again", || {
        status()["shared"] == false
    });
}

/// The light goes out within this long of another program's change, in ms.
const REACTION: f64 = 20.0;

lab_test!(
    modetest_takes_the_screen_and_gives_it_back,
    Machine::stock(),
    || {
        let _paneld = Running::lit(&board(&format!("profile = \"{}\"\nrefresh = 58", HKJ.id)));
        let inside = modetest("1920x1080-60");
        assert_eq!(
            (&status()["state"], &status()["mode"]["clock_khz"]),
            (&"on".into(), &148_500.into())
        );
        assert!(exits(1, "panelctl setmode 60").contains("another program holds the screen"));
        assert!(sh("panelctl off").contains("supply stays on"));
        sh("panelctl on");
        quit(inside);
        wait_for("on");

        let outside = modetest("1280x720");
        assert_eq!(status()["state"], "dark");
        let edges = Trace::capture().edges(Probes::FIRST);
        assert!(story(&edges).rfind("L-") > story(&edges).rfind("L+"));
        quit(outside);
        wait_for("on");

        let edges = Trace::capture().edges(Probes::FIRST);
        assert_eq!(
            (story(&edges).matches('S').count(), HKJ.judge(&edges)),
            (1, vec![]),
            "{edges:#?}"
        );
        let stops = edges
            .iter()
            .enumerate()
            .filter(|(_, edge)| edge.is_foreign && edge.change == Change::Video(None));
        let reactions: Vec<f64> = stops
            .filter(|(at, _)| edges[at - 1].change == Change::Light(true))
            .map(|(at, stop)| {
                edges[at..]
                    .iter()
                    .find(|edge| edge.change == Change::Light(false))
                    .unwrap()
                    .ms
                    - stop.ms
            })
            .collect();
        assert!(
            reactions.len() == 2 && reactions.iter().all(|ms| *ms < REACTION),
            "{reactions:?}"
        );
    }
);

lab_test!(
    a_panel_that_is_lit_inside_its_windows_is_adopted,
    Machine::lvds().console_mode(HKJ.id, 60),
    || {
        // All three of these outlast the process that set them, as a boot loader's would.
        let config = bound_to_devices(HKJ.id);
        Running::lit(&config).end_by(SIGKILL);
        sh("rm -r /run/panelctl");
        let paneld = Running::lit(&config);
        sleep(1000);
        Trace::capture().assert_story(Probes::BACKLIGHT_DEVICE, &HKJ, "S+ V+ L+");
        paneld.stop();
        Trace::capture().assert_story(Probes::BACKLIGHT_DEVICE, &HKJ, "S+ V+ L+ L- V- S-");
    }
);
