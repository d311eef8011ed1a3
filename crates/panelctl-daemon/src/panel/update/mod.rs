//! The only writer of a panel's state. It does no I/O and reads no clock.
//!
//! [`apply`] takes in one event. [`snapshot`] then brings all that is derived up to date, so that
//! `decide` sees one consistent state.

mod ambient;
mod brightness;
mod card;
mod edges;
mod identity;
mod idle;
mod requests;
mod scanout;
mod snapshot;
mod startup;
mod supervisor;

pub use snapshot::snapshot;

use super::action::Change;
use super::event::Event;
use super::state::PanelState;
use super::state::identity::Presence;
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, Span, millis};
use panelctl_core::policy::thermal::Reading;
use panelctl_core::sequence::Signal;
use panelctl_hw::display::Depth;
use std::time::Duration;

const SENSOR_PERIOD: Duration = millis(2000);

pub fn apply(panel: &mut PanelState, event: Event, now: Moment) {
    match event {
        Event::HandedOver(handover) => startup::handed_over(panel, handover, now),
        Event::Request(ticket, request) => requests::accept(panel, ticket, request, now),
        Event::DevicesChanged => startup::devices_changed(panel, now),
        Event::AccessChanged => panel.devices.try_again(),
        Event::Hotplug if panel.video.card.is_open => panel.video.readbacks.hotplug(now),
        Event::Hotplug => {}
        Event::NewLibrary(library) => identity::set_library(panel, library),
        Event::Attached(id, program) => supervisor::attach(panel, id, program, now),
        Event::Supervisor(id, message) => supervisor::receive(panel, id, message),
        Event::Detached(id) => supervisor::detach(panel, id, now),
        Event::Activity {
            activity,
            is_inhibited,
        } => idle::observe(panel, activity, is_inhibited, now),
        Event::InputWarnings(warnings) => panel.input_warnings = warnings,
        Event::Leave => requests::leave(panel),
        Event::Dismiss => requests::dismiss(panel, |_| true),
        Event::Card(notices) => card::hear(panel, notices, now),
        Event::Hpd { edges, read_at } => identity::hear_hpd(panel, edges, read_at, now),
        Event::Overwritten(overwrite) => brightness::overwritten(panel, overwrite, now),
        Event::LedSet(percent) => brightness::led_set(panel, percent, now),
        Event::ShownOnLed(outcome) => brightness::shown_on_led(panel, outcome, now),
        Event::LightReadingStarted => ambient::started(panel, now),
        Event::LightRead(lux) => ambient::read(panel, lux, now),
        Event::Opened(found) => startup::opened(panel, found, now),
        Event::Selected(selection) => identity::selected(panel, selection, now),
        Event::Verified => {
            panel.devices.verify_at.pop_front();
            // A backlight that has been asleep or rebound may have lost its setting.
            panel.backlight.shown = None;
        }
        Event::Lost(device, error) => {
            startup::close(panel, device);
            startup::await_device(panel, error, now);
        }
        Event::SwitchedOutside {
            edge,
            at,
            regulator,
        } => {
            let why = format!("{edge} came from outside paneld, at {regulator}");
            log::warn!("{why}");
            panel.sequencer.monitor.assume(&edge, at);
            panel.sequencer.restart(&why);
        }
        Event::Switched(edge, outcome) => edges::switched(panel, edge, outcome, now),
        Event::BacklightSwitched(edge, write) => edges::backlight_switched(panel, edge, write, now),
        Event::BacklightRefreshed(write) => edges::backlight_refreshed(panel, write, now),
        Event::SensorsRead { at, ambient, glass } => sensors_read(panel, at, ambient, glass),
        Event::Submitted(submitted) => card::submitted(panel, submitted),
        Event::Decided(change) => make_change(panel, change, now),
        Event::AtRest => {
            requests::answer_finished(panel, now);
            supervisor::tell(panel, now);
        }
    }
}

fn make_change(panel: &mut PanelState, change: Change, now: Moment) {
    match change {
        Change::BeginDiscovery => startup::begin_discovery(panel),
        Change::TakeOver => startup::take_over(panel, now),
        Change::AdoptSuccessor => identity::adopt_successor(panel),
        Change::StartProbe => {
            if let Presence::Absent { why, probes, .. } = panel.identity.presence {
                panel.identity.presence = Presence::Probing { why, probes };
            }
            panel.video.read_back_soon(Depth::Probe);
        }
        Change::AskPanel => panel.video.read_back_soon(Depth::Probe),
        Change::PluggedIn => {
            log::info!("{}: plugged in", panel.name());
            panel.identity.presence = Presence::Present;
            panel.identity.has_changed = true;
        }
        Change::NoHpd => identity::unplugged(panel, "it does not raise HPD", now),
        Change::HpdLate => panel
            .sequencer
            .fail(Failure::device("the panel did not raise HPD in time"), now),
        Change::HpdRose(at) => panel.sequencer.observe(&Signal::Hpd.rise(), Span::at(at)),
        Change::Assume(edge) => panel.sequencer.monitor.assume(&edge, now),
        Change::Order(order) => supervisor::order(panel, order, now),
        Change::RestartVideo => panel.sequencer.monitor.restart(&Signal::Video),
        Change::Overdue { name, has_passed } => panel.sequencer.overdue(&name, has_passed, now),
        Change::Settle { is_lit } => {
            panel.sequencer.recorder.close();
            if is_lit {
                panel.sequencer.clear_fault();
            }
        }
        Change::LightSensorHangs => ambient::hung(panel),
        Change::RefuseRequest(failure) => {
            if let Some(queued) = panel.requests.queued.pop_front() {
                panel.requests.answer(queued.ticket, Err(failure));
            }
        }
        Change::AcceptRequest(mode) => {
            panel.requests.start_test();
            requests::tested(panel, Ok(mode));
        }
    }
}

fn sensors_read(panel: &mut PanelState, at: Moment, ambient: Reading, glass: Reading) {
    panel.read_sensors_at = Some(at + SENSOR_PERIOD);
    if let Some(queued) = panel.requests.queued.front_mut() {
        queued.needs_temperature = false;
    }
    let old = panel.operation().light_warnings();
    if let Some(resolved) = panel.identity.resolved() {
        panel
            .thermal
            .update(resolved.profile.ratings(), ambient, glass);
    }
    for warning in panel.operation().light_warnings() {
        if !old.iter().any(|old| old.cause == warning.cause) {
            log::warn!("{}: {warning}", panel.name());
        }
    }
}
