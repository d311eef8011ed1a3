//! The kernel's console on the simulated card.

use panelctl_core::timing::Mode;
use panelctl_hw::display::{ConsoleAccess, ConsoleReading};

#[derive(Clone, Copy, Debug)]
pub struct SimConsole {
    pub mode: Mode,
    pub access: ConsoleAccess,
    pub is_blanked: bool,
    /// Whether its picture is on the screen.
    pub is_shown: bool,
}

impl SimConsole {
    #[cfg(test)]
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            access: ConsoleAccess::Allowed,
            is_blanked: false,
            is_shown: false,
        }
    }

    pub(super) fn reading(&self) -> ConsoleReading {
        ConsoleReading {
            mode: Some(self.mode),
            is_blanked: self.is_blanked,
            has_users: false,
        }
    }
}
