//! The supervisor's clock and outputs, which the tests replace.

use panelctl_core::moment::Moment;
use panelctl_hw::seccomp::Answer;
use panelctl_protocol::attach::ToDaemon;

/// Where the supervisor's decisions go.
pub trait World {
    fn now(&self) -> Moment;
    /// False once a signal has interrupted the call, or its thread has died.
    fn is_waiting(&self, id: u64) -> bool;
    /// False if the call waits no longer.
    fn answer(&mut self, id: u64, answer: Answer) -> bool;
    fn send(&mut self, panel: &str, message: ToDaemon);
    /// Gives the calls that were let through the time to reach the driver.
    fn settle(&mut self);
}
