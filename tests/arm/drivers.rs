//! What the kernel does by itself. docs/kernel-panels.md and the export's advice rest on this, and it
//! shows that the lab's judge can fail.

use crate::support::*;

const OFF_AND_ON: &str = "
    echo 4 >/sys/class/graphics/fb0/blank; sleep 1.4
    echo 0 >/sys/class/graphics/fb0/blank; sleep 0.1";

/// Switches the panel off and on. Returns the edges in short, and what the judge finds wrong.
fn cycle(guest: &mut Guest) -> (String, String) {
    let start_ms = guest.now_ms();
    guest.sh(OFF_AND_ON);
    let mut edges = guest.edges();
    let breaches = breaches_since(&edges, start_ms);
    let breaches: Vec<_> = breaches.into_iter().map(|breach| breach.what).collect();
    edges.retain(|edge| edge.ms > start_ms);
    (story(&edges), breaches.join("\n"))
}

arm_test!(a_plain_tree_breaks_every_interval, |kernel| {
    let mut guest = Board::new(kernel, Controller::Stm).boot();
    let (story, breaches) = cycle(&mut guest);
    assert_eq!(story, "L- V- S- S+ V+ L+");
    for interval in [
        "dark to video off",
        "powered without video",
        "off-time",
        "supply to video",
        "video to light",
    ] {
        assert!(breaches.contains(interval), "{interval}:\n{breaches}");
    }
});

arm_test!(tilcdc_sends_video_into_an_unpowered_panel, |kernel| {
    let mut guest = Board::new(kernel, Controller::Tilcdc).with(DELAYS).boot();
    let (story, breaches) = cycle(&mut guest);
    assert_eq!(story, "L- V- S- V+ S+ L+");
    assert!(breaches.contains("video without supply"), "{breaches}");

    // With no autosuspend delay at all, the supply and the video race each other.
    guest.sh("echo 20 >/sys/devices/platform/panel/power/autosuspend_delay_ms");
    let (story, breaches) = cycle(&mut guest);
    assert_eq!(story, "L- V- S- V+ S+ L+");
    assert!(!breaches.contains("powered without video"), "{breaches}");
});

arm_test!(
    stm_holds_every_interval_with_the_delays_and_the_setting,
    |kernel| {
        let mut guest = Board::new(kernel, Controller::Stm).with(DELAYS).boot();
        let (_, breaches) = cycle(&mut guest);
        assert!(breaches.contains("powered without video"), "{breaches}");

        guest.sh(NO_AUTOSUSPEND_DELAY);
        assert_eq!(cycle(&mut guest), ("L- V- S- S+ V+ L+".into(), "".into()));
    }
);
