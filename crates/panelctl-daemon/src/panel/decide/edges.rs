//! From the planner's next step to the action that makes it.

use super::readiness::{may_make, to_prepare_before};
use super::wakeup::Wakeup;
use crate::panel::action::{Action, Call, Change};
use crate::panel::goal;
use crate::panel::state::PanelState;
use crate::panel::state::identity::Presence;
use crate::panel::state::screen::Screen;
use crate::panel::state::video::Purpose;
use panelctl_core::moment::Moment;
use panelctl_core::sequence::{Edge, Level, Owner, Signal, Step, Target};
use panelctl_hw::display::Job;
use panelctl_protocol::attach::Order;

pub fn follow_planner(panel: &PanelState, wakeup: &mut Wakeup) -> Option<Action> {
    let now = wakeup.now;
    match &panel.next.step {
        Step::Make(edge) if may_make(panel, edge, now) => {
            Some(match to_prepare_before(panel, edge, now) {
                Some(signal) => Call::Submit(Job::Prepare(signal), Purpose::Plain).into(),
                None => make(panel, edge.clone(), now),
            })
        }
        Step::Make(_) | Step::WaitForCall => None,
        Step::WaitUntil(moment) => {
            wakeup.wake_by(*moment);
            None
        }
        Step::Overdue { name, has_passed } => Some(
            Change::Overdue {
                name: name.clone(),
                has_passed: *has_passed,
            }
            .into(),
        ),
        Step::NoHpd => missing_hpd(panel).map(Action::from),
        Step::Idle => settle(panel, now).map(Action::from),
    }
}

fn make(panel: &PanelState, edge: Edge, now: Moment) -> Action {
    if panel.sequencer.owner(&edge.signal) == Some(Owner::Board) {
        return Change::Assume(edge).into();
    }
    match &edge.signal {
        Signal::Hpd => {
            let powered = panel.sequencer.monitor.time_of(&Signal::Supply.rise());
            match (panel.hpd.filter.high_since(), powered) {
                (Some(at), Some(powered)) if at > powered.after => Change::HpdRose(at).into(),
                // The board has no HPD line, or the line was high before the supply came on.
                _ => Change::Assume(edge).into(),
            }
        }
        Signal::Video => make_video(panel, edge.is_rising),
        Signal::Light if edge.is_rising && panel.is_hpd_low() => Change::NoHpd.into(),
        Signal::Pwm | Signal::Light => {
            let percent = panel.backlight.fade.percent(now);
            let conditions = panel.operation().light();
            let setting =
                panel
                    .backlight
                    .setting(percent, &panel.sequencer, &conditions, Some(&edge));
            Call::SwitchBacklight(edge, setting).into()
        }
        signal if panel.switches.is_open(&signal.line()) => Call::Switch(edge).into(),
        // A device that has gone drives nothing.
        _ => Change::Assume(edge).into(),
    }
}

fn make_video(panel: &PanelState, is_rising: bool) -> Action {
    if !panel.video.card.is_open {
        return Change::Assume(Signal::Video.fall()).into();
    }
    let job = match (panel.video.screen, panel.operation().video()) {
        (Screen::Supervised { .. }, _) if is_rising => return Change::Order(Order::Start).into(),
        (Screen::Supervised { .. }, _) => return Change::Order(Order::Stop).into(),
        (_, Some(signal)) if is_rising => Job::Start(signal),
        _ => Job::Stop,
    };
    Call::Submit(job, Purpose::Plain).into()
}

fn missing_hpd(panel: &PanelState) -> Option<Change> {
    // Under another program's video the supply cannot be cycled for a second try.
    let can_retry = !panel.sequencer.retry.is_last_try() && !panel.video.screen.is_followed();
    match panel.identity.presence {
        Presence::Present if can_retry => Some(Change::HpdLate),
        Presence::Present | Presence::Probing { .. } => Some(Change::NoHpd),
        Presence::Absent { .. } => None,
    }
}

/// `None` if it is too early, or has been done.
fn settle(panel: &PanelState, now: Moment) -> Option<Change> {
    let sequencer = &panel.sequencer;
    // The clock check may yet find a fault, which has to count with the earlier ones.
    let is_lit = goal::target(panel) == Target::Lit
        && sequencer.level(&Signal::Video) == Level::On
        && !panel.meter.is_running()
        && panel.backlight.shown.is_some();
    let has_work = sequencer.recorder.is_open() || (is_lit && !sequencer.retry.is_clear());
    (has_work && goal::is_settled(panel, now)).then_some(Change::Settle { is_lit })
}
