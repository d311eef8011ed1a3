//! Keeps the monitor's graph true to the panel that is there and to what the kernel does.

use super::identity::Identity;
use super::sequencer::Sequencer;
use crate::config::{PanelConfig, Setup};
use crate::panel::resolve::{ResolvedProfile, candidates};
use panelctl_core::link::LinkKind;
use panelctl_core::moment::millis;
use panelctl_core::sequence::{Connection, Graph, KernelSupply, Sequence, Signal, Wiring};
use panelctl_hw::backlight::KernelDelays;
use panelctl_profile::import::cautious_sequence;
use std::{rc::Rc, time::Duration};

/// For a panel whose mode is not known.
const USUAL_FRAME: Duration = millis(17);

/// What the open devices add to the configuration.
#[derive(Clone, Copy, PartialEq)]
pub struct KernelFacts {
    pub link: LinkKind,
    pub supply: KernelSupply,
    pub light: KernelDelays,
}

#[derive(Default)]
pub struct Graphs {
    facts: Option<KernelFacts>,
    /// The resolved profile whose graph the monitor has; `None` for that of an unknown panel.
    in_use: Option<Rc<ResolvedProfile>>,
    /// An eDP panel changes between these two in every cycle.
    known: Option<(Rc<ResolvedProfile>, Graph)>,
    unknown: Option<Graph>,
}

impl Graphs {
    /// Has the graph of an unknown panel made again, from new profiles.
    pub fn invalidate(&mut self) {
        self.facts = None;
    }

    /// Returns the graph that the monitor needs, if it has another.
    pub fn update(
        &mut self,
        identity: &Identity,
        facts: KernelFacts,
        sequencer: &Sequencer,
    ) -> Option<Graph> {
        let is_in_use = |resolved: Option<&Rc<ResolvedProfile>>| {
            resolved.map(Rc::as_ptr) == self.in_use.as_ref().map(Rc::as_ptr)
        };
        // A panel goes down by the datasheet that it came up by.
        let is_going_down = is_in_use(identity.resolved()) && sequencer.may_be_on(&Signal::Supply);
        let applies =
            !identity.is_unconfirmed() || sequencer.may_be_on(&Signal::Video) || is_going_down;
        let resolved = if applies { identity.resolved() } else { None };
        if self.facts.replace(facts) != Some(facts) {
            self.known = None;
            self.unknown = None;
        } else if is_in_use(resolved) {
            return None;
        }
        self.in_use = resolved.cloned();
        let setup = &identity.setup;
        let wiring = || wiring(&setup.config, facts);
        let graph = match resolved {
            Some(resolved) => {
                self.known.take_if(|(of, _)| !Rc::ptr_eq(of, resolved));
                let frame = resolved.default_mode.frame_time();
                let make = || {
                    (
                        resolved.clone(),
                        Graph::new(&resolved.profile.sequence, &wiring(), frame),
                    )
                };
                &self.known.get_or_insert_with(make).1
            }
            None => self.unknown.get_or_insert_with(|| {
                let narrowed = identity.narrowed();
                let sequence = any_panel(narrowed.as_ref().unwrap_or(setup), facts.link);
                Graph::new(&sequence, &wiring(), USUAL_FRAME)
            }),
        };
        Some(graph.clone())
    }
}

/// The sequence for a panel that is not yet known: that of every panel that it may be.
/// Cautious delays stand in for a draft's.
fn any_panel(setup: &Setup, link: LinkKind) -> Sequence {
    let mut candidates = candidates(setup, link);
    let is_open = setup.named.is_empty() || candidates.iter().any(|it| it.is_draft());
    candidates.retain(|it| !it.is_draft());
    let cautious = is_open.then(|| cautious_sequence(link).ok()).flatten();
    let cautious = cautious.map(|it| it.of_profile(Default::default(), "cautious"));
    Sequence::envelope(candidates.iter().map(|it| &it.sequence).chain(&cautious))
}

fn wiring(config: &PanelConfig, facts: KernelFacts) -> Wiring {
    let mut wiring = config.wiring();
    wiring.kernel_supply = facts.supply;
    if !config.backlight.can_switch() {
        return wiring;
    }
    let light = Connection {
        lead: facts.light.on,
        is_seen: config.backlight.can_go_dark(facts.link == LinkKind::Edp),
        ..wiring.connection(&Signal::Light)
    };
    wiring.with(Signal::Light, light)
}
