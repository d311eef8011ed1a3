//! The calls that keep the backlight in step with other programs.

use super::wakeup::Wakeup;
use crate::panel::action::{Action, Call};
use crate::panel::state::PanelState;
use crate::panel::state::led::Led;
use panelctl_core::sequence::Step;

/// Light on a panel that should be dark cannot wait, even for a deadline.
pub fn undo_write(panel: &PanelState) -> Option<Action> {
    let setting = panel.backlight.to_restore.clone()?;
    panel
        .can_refresh_backlight()
        .then(|| Call::RefreshBacklight(Some(setting)).into())
}

/// It waits for the sequence, which a new device in sysfs would delay.
pub fn show_on_led(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    let led = panel.led.as_ref()?;
    let brightness = Led::brightness(panel.backlight.percent());
    let is_due = led.shown != Some(brightness)
        && panel.next.step == Step::Idle
        && wakeup.wait_for(led.tries.at?);
    is_due.then(|| Call::ShowOnLed(led.name.clone(), brightness).into())
}
