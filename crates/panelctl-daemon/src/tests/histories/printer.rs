//! Prints the daemon's log between the events of a single history.

use crate::sim::Sim;
use panelctl_hw::Platform;
use std::cell::RefCell;

thread_local!(static CLOCK: RefCell<Option<Sim>> = const { RefCell::new(None) });

struct Printer;

impl log::Log for Printer {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        if super::pin::is_on() {
            return super::pin::note(|| format!("{} {}", record.level(), record.args()));
        }
        if let Some(now) = CLOCK.with_borrow(|sim| sim.as_ref().map(Sim::now)) {
            eprintln!("{:.3}   {}", now.0.as_secs_f64() * 1000.0, record.args());
        }
    }

    fn flush(&self) {}
}

/// Each line of this thread gets the time of `sim`.
pub fn print_log_by(sim: Sim) {
    CLOCK.set(Some(sim));
    if log::set_logger(&Printer).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
}
