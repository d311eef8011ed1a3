//! The static armhf programs on Debian's stock ARM kernels, with real display, panel, regulator and
//! backlight drivers, in QEMU. `tests/run` runs these; docs/testing.md explains the lab.
//!
//! A test runs on the host and sends shell scripts to the guest. What reached the panel is read from
//! the GPIO lines, the PWM and the display controller's enable bit, never from the product.

/// A test that runs its body once for each stock kernel. With a last `linux_6_1`, CI runs it on that kernel too.
macro_rules! arm_test {
    ($name:ident, $body:expr) => {
        arm_test!($name, $body, slow_linux_6_1);
    };
    ($name:ident, $body:expr, $oldest:ident) => {
        mod $name {
            use super::*;

            const BODY: fn(Kernel) = $body;

            #[test]
            #[ignore = "needs the ARM lab: tests/run"]
            fn $oldest() {
                BODY(Kernel::Linux6_1);
            }

            #[test]
            #[ignore = "needs the ARM lab: tests/run"]
            fn linux_6_12() {
                BODY(Kernel::Linux6_12);
            }

            #[test]
            #[ignore = "needs the ARM lab: tests/run --all"]
            fn linux_newest() {
                BODY(Kernel::Newest);
            }
        }
    };
}

mod audit;
mod day;
mod drivers;
mod export;
mod identity;
#[allow(dead_code, reason = "the other lab uses the rest")]
#[path = "../support/judge.rs"]
mod judge;
mod paneld;
#[path = "../support/qemu.rs"]
mod qemu;
#[path = "../support/report.rs"]
mod report;
mod run;
mod sampling;
mod support;
