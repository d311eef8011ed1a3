//! What the kernel does by itself. docs/kernel-panels.md and the export's advice rest on this, and it
//! shows that the lab's judge can fail.

use crate::support::*;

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
