//! panelctl on a real kernel, in QEMU. `tests/run` runs these; docs/testing.md explains the lab.
//!
//! Each test boots a machine and runs itself in there. What reached the panel is read from the
//! kernel's trace buffer, never from `paneld`.

/// A test that runs its body in a machine of its own.
macro_rules! lab_test {
    ($name:ident, $machine:expr, $body:expr) => {
        #[test]
        #[ignore = "needs the lab: tests/run"]
        fn $name() {
            $machine.run($body);
        }
    };
}

mod ambient;
mod application;
mod audit;
mod backlight;
mod benchmarks;
mod bring_up;
mod console;
mod early_boot;
mod faults;
mod hotplug;
mod identity;
mod idle;
#[path = "../support/judge.rs"]
mod judge;
#[path = "../support/qemu.rs"]
mod qemu;
#[path = "../support/report.rs"]
mod report;
mod restarts;
mod sequence;
mod service;
mod sharing;
mod signals;
mod support;
mod writers;
