//! What the connector and the HPD line say of which panel is there.

use crate::panel::resolve::ResolvedProfile;
use crate::panel::selection::Selection;
use crate::panel::state::PanelState;
use crate::panel::state::identity::{Evidence, Identification, Presence};
use panelctl_core::link::LinkKind;
use panelctl_core::moment::{Moment, back_off, millis};
use panelctl_core::policy::hpd::HpdEvent;
use panelctl_core::sequence::{Level, Signal};
use panelctl_hw::display::Depth;
use panelctl_profile::Library;
use std::rc::Rc;

pub fn set_library(panel: &mut PanelState, library: Library) {
    panel.identity.setup.library = library;
    panel.identity.must_choose = true;
    panel.graphs.invalidate();
    panel.video.read_back_soon(Depth::Glance);
}

/// `select` has been read: at the start, or while the panel has no power.
pub fn selected(panel: &mut PanelState, selection: Selection, now: Moment) {
    let identity = &mut panel.identity;
    let is_same = identity
        .selection
        .as_ref()
        .is_some_and(|old| old.index == selection.index);
    identity.selection = Some(selection);
    identity.selected_at = now;
    if is_same {
        // A refusal shows the latest reading, and is logged only once.
        if identity.refusal().is_some()
            && let Err(refusal) = identity.narrowed()
        {
            identity.identification = Identification::Refused(refusal);
        }
        return;
    }
    if let Some(kind) = identity.selected().map(|it| it.link.kind) {
        identity.link = kind;
    }
    identity.identification = Identification::Unknown;
    identity.successor = None;
    // An EDID that was read before is another panel's.
    identity.evidence = None;
    identity.has_changed = true;
    panel.graphs.invalidate();
    panel.video.read_back_soon(Depth::Probe);
}

pub fn hear_hpd(panel: &mut PanelState, edges: Vec<(bool, Moment)>, read_at: Moment, now: Moment) {
    let mut events = Vec::new();
    for (is_high, at) in edges {
        events.extend(panel.hpd.filter.edge(is_high, at));
    }
    events.extend(panel.hpd.filter.tick(read_at));
    for event in events {
        // An unpowered panel's HPD is low, which means nothing.
        let sequencer = &panel.sequencer;
        let is_powered =
            sequencer.level(&sequencer.base()) == Level::On && !sequencer.is_restarting();
        match event {
            HpdEvent::Plug => panel.identity.probe_soon(),
            HpdEvent::Interrupt | HpdEvent::Unplug if !is_powered => {}
            HpdEvent::Interrupt => panel.video.read_back_soon(Depth::Probe),
            HpdEvent::Unplug => {
                // Another program's video may have started since the card was last read.
                if panel.video.screen.is_followed() {
                    panel.video.read_back_soon(Depth::Glance);
                }
                unplugged(panel, "HPD went low", now);
            }
        }
    }
}

pub fn unplugged(panel: &mut PanelState, why: &'static str, now: Moment) {
    let probes = match panel.identity.presence {
        Presence::Absent { .. } => return,
        Presence::Probing { probes, .. } => probes.saturating_add(1),
        Presence::Present => {
            log::warn!("{}: unplugged: {why}", panel.name());
            0
        }
    };
    let identity = &mut panel.identity;
    let probe_at = now + back_off(millis(1000), probes, millis(16_000));
    identity.presence = Presence::Absent {
        why,
        probes,
        probe_at,
    };
    identity.is_confirmed = false;
    identity.evidence = None;
    // The next panel gets a fresh start. A known profile stays, since this one goes down by it.
    if identity.refusal().is_some() {
        identity.identification = Identification::Unknown;
    }
    panel.sequencer.clear_fault();
    panel.sequencer.restart(why);
}

/// A readback has brought the connector. `is_awake` says whether the panel could answer it.
pub fn connector_read(panel: &mut PanelState, is_awake: bool, now: Moment) {
    let identity = &mut panel.identity;
    let Some(connector) = &panel.video.card.connector else {
        return;
    };
    if identity.link == LinkKind::Other {
        identity.link = connector.kind;
    }
    let is_reliable = is_awake || !identity.needs_power_to_answer();
    if !connector.is_connected && is_reliable {
        return unplugged(panel, "its connector reports no panel", now);
    }
    let old = identity.evidence.clone().unwrap_or_default();
    // An EDID that fails to read once is not a new panel.
    let has_edid = connector.is_connected && !connector.edid.is_empty();
    let edid = if has_edid { &connector.edid } else { &old.edid };
    let is_other_panel =
        !old.edid.is_empty() && (*edid != old.edid || connector.parts != old.connectors);
    let evidence = Some(Evidence {
        edid: edid.clone(),
        connectors: connector.parts,
        is_reliable: is_reliable || (old.is_reliable && !is_other_panel),
    });
    if std::mem::take(&mut identity.must_choose) || identity.evidence != evidence {
        let is_driven = panel.sequencer.may_be_on(&Signal::Video) || !identity.is_unconfirmed();
        let is_replaced = is_other_panel && is_driven;
        if is_replaced {
            log::warn!(
                "{}: the panel has been replaced",
                identity.setup.config.name
            );
            panel.sequencer.monitor.restart_all();
        }
        identity.successor = identity.choose(connector, edid);
        identity.evidence = evidence;
        // A panel on its way down keeps its datasheet until it is there.
        let is_going_down = panel.is_running() && (panel.sequencer.is_restarting() || is_replaced);
        if !is_going_down {
            adopt_successor(panel);
        }
    }
    panel.identity.is_confirmed |= is_awake && panel.identity.successor.is_none();
}

pub fn adopt_successor(panel: &mut PanelState) {
    let identity = &mut panel.identity;
    let Some(mut choice) = identity.successor.take() else {
        return;
    };
    let name = &identity.setup.config.name;
    let is_guess = identity
        .evidence
        .as_ref()
        .is_none_or(|it| it.edid.is_empty() && !it.is_reliable);
    // A panel that has not answered yet is not refused for that, if it may be powered to ask it.
    let mut may_ask = false;
    if is_guess {
        let narrowed = identity.narrowed();
        match narrowed.and_then(|it| ResolvedProfile::refuse_blind_power(&it, identity.link)) {
            Ok(()) => may_ask = true,
            Err(refusal) => choice = Err(refusal),
        }
    }
    identity.has_changed = true;
    identity.identification = match choice {
        Ok(resolved) if identity.resolved().is_some_and(|old| **old == resolved) => return,
        Ok(resolved) => {
            log::info!("{name}: {}: {}", resolved.profile.title(), resolved.reason);
            for warning in &resolved.warnings {
                log::warn!("{name}: {warning}");
            }
            panel.sequencer.clear_fault();
            Identification::Known(Rc::new(resolved))
        }
        Err(_) if may_ask => Identification::Unknown,
        Err(refusal) => {
            log::error!("{name}: {refusal}");
            Identification::Refused(refusal)
        }
    };
}
