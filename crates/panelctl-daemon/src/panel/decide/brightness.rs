//! The calls that keep the backlight in step with other programs and with the room.

use super::wakeup::Wakeup;
use crate::panel::action::{Action, Call, Change};
use crate::panel::state::PanelState;
use crate::panel::state::ambient::Sampling;
use crate::panel::state::led::Led;
use panelctl_core::moment::millis;
use panelctl_core::sequence::Step;
use std::time::Duration;

const LONGEST_READING: Duration = millis(5000);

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

/// It goes on while the panel is dark, so that the light comes back at the level for the room.
pub fn read_light(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    let sensor = &panel.config().ambient.as_ref()?.sensor;
    if panel.requested.demand.is_suspended() {
        return None;
    }
    match panel.ambient.as_ref()?.sampling {
        Sampling::DueAt(at) => wakeup
            .wait_for(at)
            .then(|| Call::ReadLight(sensor.clone()).into()),
        Sampling::Since(start) => wakeup
            .wait_for(start + LONGEST_READING)
            .then(|| Change::LightSensorHangs.into()),
        Sampling::Hung => None,
    }
}
