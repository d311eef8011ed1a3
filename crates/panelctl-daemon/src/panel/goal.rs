//! What a panel's signals should come to, and whether they have.

use super::Panel;
use super::backlight::pwm_is_sequenced;
use panelctl_core::failure::Failure;
use panelctl_core::moment::millis;
use panelctl_core::sequence::{Goal, Level, Name, Signal, Step, Target};
use std::time::Duration;

/// How far up the panel should be, apart from its brightness.
pub fn target(panel: &Panel) -> Target {
    let Panel {
        identity, power, ..
    } = panel;
    if !identity.may_power(is_connected(panel)) || is_blanked(panel) {
        return Target::Off;
    }
    if panel.is_wanted() && panel.devices.is_complete() && power.retry().fault().is_none() {
        return if identity.is_unconfirmed() {
            Target::Powered
        } else {
            Target::Lit
        };
    }
    // A program that is only followed may send video at any moment, and must find the supply on.
    let is_staying = !panel.requested.is_suspended && !panel.stage.is_leaving;
    let has_video = power.level(&Signal::Video) != Level::Off;
    let is_needed = power.level(&Signal::Supply) != Level::Off || (has_video && is_staying);
    let can_power = power.has(&Signal::Supply) && panel.switches.are_all_open();
    if power.follows_video() && is_needed && can_power {
        Target::Powered
    } else {
        Target::Off
    }
}

/// Whether the program under `panelctl run` wants no video, or only video that the panel may not get.
pub fn is_blanked(panel: &Panel) -> bool {
    let Some(wanted) = panel.video.screen().wanted() else {
        return false;
    };
    wanted.is_none_or(|mode| {
        panel
            .identity
            .plan()
            .is_some_and(|it| it.objection(&mode).is_some())
    })
}

pub fn is_connected(panel: &Panel) -> bool {
    panel.video.connector().is_some_and(|it| it.is_connected)
}

/// Whether brightness 0 has switched the backlight off through the sequence. Where PWM and enable
/// are switched as one, it only stops the PWM.
pub fn is_dimmed_out(panel: &Panel) -> bool {
    pwm_is_sequenced(&panel.power)
        && panel
            .backlight
            .dark_at()
            .is_some_and(|at| panel.alarm.is_due(at))
}

pub fn goal(panel: &Panel) -> Goal {
    let doubts_clock =
        panel.meter.is_confirming() && panel.power.level(&Signal::Light) == Level::Off;
    let target = match target(panel) {
        Target::Lit if doubts_clock || is_dimmed_out(panel) => Target::Dark,
        target => target,
    };
    let known = panel
        .identity
        .plan()
        .into_iter()
        .flat_map(|plan| plan.profile.lines.keys());
    let is_high = |name: &&_| {
        panel
            .requested
            .high_lines
            .iter()
            .any(|it| it.eq_ignore_ascii_case(name))
    };
    Goal {
        target,
        pins: known
            .map(|it| &**it)
            .filter(is_high)
            .map(|it| Signal::Pin(Name::new(it)))
            .collect(),
        broken_pins: panel.switches.broken_pins.clone(),
        is_hpd_high: panel.hpd.high_since().is_some(),
        is_video_unprepared: !panel.video.is_ready_for(panel.operation().video()),
        rise_after: panel.stage.first_rise_at,
        ..Goal::default()
    }
}

/// For a panel whose card has not been read: whether its other devices show that it is on.
pub fn is_found_on(panel: &Panel) -> bool {
    [Signal::Supply, Signal::Light]
        .iter()
        .any(|it| panel.power.level(it) != Level::Off)
}

/// Why something that should be off is still on.
pub fn stuck_fault(panel: &Panel) -> Option<&Failure> {
    panel.power.stuck_fault(|| goal(panel), panel.alarm.now())
}

/// A panel that the kernel powers with its video can show only afterwards that it is back.
fn may_yet_raise_hpd(panel: &Panel) -> bool {
    const LONGEST_HPD_DELAY: Duration = millis(250);
    let video_on = panel.power.monitor().time_of(&Signal::Video.rise());
    panel.identity.absence().is_some()
        && video_on.is_some_and(|it| !panel.alarm.is_due(it.after + LONGEST_HPD_DELAY))
}

/// Whether nothing more will happen by itself in the near future.
pub fn is_settled(panel: &Panel) -> bool {
    let is_there = panel.next.step == Step::Idle
        && !panel.video.is_busy()
        && !panel.identity.has_successor()
        && match target(panel) {
            Target::Off => true,
            Target::Lit => {
                !panel.meter.is_confirming()
                    && panel.video.shows(panel.operation().video())
                    && !may_yet_raise_hpd(panel)
            }
            _ => !panel.identity.is_unconfirmed() || !panel.is_wanted(),
        };
    panel.stage.initial_state_known && (is_there || stuck_fault(panel).is_some())
}
