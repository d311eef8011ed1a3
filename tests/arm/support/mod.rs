mod board;
mod guest;
mod trace;

pub use crate::judge::{Breach, Change, Datasheet, Edge, story};
pub use board::{Board, Controller, Kernel};
pub use guest::Guest;

/// The figures of the profile `lab-vga`, which the guest has installed.
pub const VGA: Datasheet = Datasheet {
    id: "lab-vga",
    size: (640, 480),
    ports: 1,
    clock_mhz: [24.0, 26.0],
    htotal: [780.0, 840.0],
    vtotal: [500.0, 560.0],
    refresh_hz: [55.0, 62.0],
    ..crate::judge::HKJ
};

/// Every delay that a device tree can give the lab's panel, for [`Board::with`].
pub const DELAYS: &str = "
    &panel_supply { startup-delay-us = <20000>; off-on-delay-us = <1350000>; };
    &backlight { post-pwm-on-delay-ms = <200>; pwm-off-delay-ms = <100>; };";

/// Makes panel-simple cut the supply as soon as video has stopped.
pub const NO_AUTOSUSPEND_DELAY: &str =
    "echo 0 >/sys/devices/platform/panel/power/autosuspend_delay_ms";

/// What the judge finds wrong with those of the edges that come after `since_ms`.
pub fn breaches_since(edges: &[Edge], since_ms: f64) -> Vec<Breach> {
    let mut breaches = VGA.judge(edges);
    breaches.retain(|breach| breach.ms > since_ms);
    breaches
}

const OFF_AND_ON: &str = "
    echo 4 >/sys/class/graphics/fb0/blank; sleep 1.4
    echo 0 >/sys/class/graphics/fb0/blank; sleep 0.1";

/// Switches the panel off and on. Returns the edges in short, and what the judge finds wrong.
pub fn cycle(guest: &mut Guest) -> (String, String) {
    let start_ms = guest.now_ms();
    guest.sh(OFF_AND_ON);
    let mut edges = guest.edges();
    let breaches = breaches_since(&edges, start_ms);
    let breaches: Vec<_> = breaches.into_iter().map(|breach| breach.what).collect();
    edges.retain(|edge| edge.ms > start_ms);
    (story(&edges), breaches.join("\n"))
}
