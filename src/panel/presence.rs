//! Whether a panel is there, and which one it is.

use super::{ModeRequest, Panel, Plan};
use crate::failure::{Failure, Result};
use crate::hw::display::{Connector, Depth};
use crate::moment::{Moment, back_off, millis};
use crate::policy::hpd::{HpdEvent, HpdFilter};
use crate::policy::rules::Edge;
use crate::policy::sequencer::{Goal, Level, Next};
use crate::profile::LinkKind;
use crate::timing::CheckedMode;
use std::rc::Rc;

pub struct Absence {
    pub why: &'static str,
    /// When to power the panel and look for it; `None` while that is under way.
    pub look_at: Option<Moment>,
    pub looks: u32,
}

#[derive(Default)]
pub struct Presence {
    pub plan: Option<Rc<Plan>>,
    /// The wished-for mode, as the plan allows it.
    pub mode: Option<CheckedMode>,
    /// Why the panel that is there is not driven.
    pub refusal: Option<Failure>,
    pub absence: Option<Absence>,
    /// Whether the panel has been identified since it was last powered.
    pub is_confirmed: bool,
    /// The plan for a panel that replaced one which is still going down.
    pub successor: Option<Result<Plan>>,
    /// The EDID, the number of connectors and whether the panel was awake, when the plan was chosen.
    basis: Option<(Vec<u8>, u32, bool)>,
    must_choose: bool,
    hpd: HpdFilter,
}

impl Presence {
    pub fn start_hpd(&mut self, is_high: bool) {
        self.hpd = HpdFilter::default();
        self.hpd.edge(is_high, Moment::BOOT).for_each(drop);
    }

    /// Has the next survey choose, even if it finds nothing new.
    pub fn choose_again(&mut self) {
        self.must_choose = true;
    }
}

impl Panel {
    fn link_kind(&self) -> LinkKind {
        let of_connector = self
            .screen
            .connector
            .as_ref()
            .map(|it| it.kind)
            .filter(|kind| *kind != LinkKind::Other);
        self.setup
            .named
            .first()
            .map(|profile| profile.link.kind)
            .filter(|kind| *kind != LinkKind::Other)
            .or(of_connector)
            .unwrap_or(LinkKind::Other)
    }

    /// An eDP panel answers only while it is powered, so until then its connector proves nothing.
    pub(super) fn needs_power_to_answer(&self) -> bool {
        self.config().supply.switch.is_some() && self.link_kind() == LinkKind::Edp
    }

    pub(super) fn is_unconfirmed(&self) -> bool {
        self.needs_power_to_answer() && !self.presence.is_confirmed
    }

    pub(super) fn is_hpd_low(&self) -> bool {
        self.config().hpd.is_some() && self.presence.hpd.high_since().is_none()
    }

    /// Whether only powering the panel can show that it is back.
    fn is_sought_with_power(&self) -> bool {
        self.needs_power_to_answer() || (self.config().hpd.is_some() && self.screen.is_connected())
    }

    pub(super) fn is_absent(&self) -> bool {
        self.presence
            .absence
            .as_ref()
            .is_some_and(|it| it.look_at.is_some() || !self.is_sought_with_power())
    }

    pub(super) fn choose_rules(&mut self) {
        let rules = match &self.presence.plan {
            Some(plan) if !self.is_unconfirmed() || self.sequencer.video() != Level::Off => {
                plan.rules.clone()
            }
            _ => Plan::rules_for_any(&self.setup, self.link_kind()),
        };
        self.sequencer.set_rules(rules);
    }

    /// A uevent says that some connector has changed.
    pub fn hotplug(&mut self) {
        self.screen.survey_after_burst(self.now());
    }

    pub(super) fn hear_hpd(&mut self) {
        let now = self.now();
        let Some(line) = &mut self.devices.hpd else {
            return;
        };
        let mut events = Vec::new();
        match line.edges() {
            Ok(edges) => events.extend(
                edges
                    .into_iter()
                    .flat_map(|(is_high, at)| self.presence.hpd.edge(is_high, at)),
            ),
            Err(error) => {
                self.devices.hpd = None;
                return self.lose_device(error);
            }
        }
        events.extend(self.presence.hpd.tick(now));
        self.presence
            .hpd
            .deadline()
            .into_iter()
            .for_each(|deadline| self.wake_by(deadline));
        self.sequencer.set_hpd(self.presence.hpd.high_since());
        let is_powered = match self.config().supply.switch {
            Some(_) => self.sequencer.supply() == Level::On && !self.sequencer.is_spent(),
            None => self.sequencer.video() == Level::On,
        };
        for event in events {
            match event {
                HpdEvent::Plug => self.look_again(),
                HpdEvent::Interrupt if is_powered => self.screen.survey_soon(Depth::Probe),
                HpdEvent::Unplug if is_powered => self.lose_panel("HPD went low"),
                _ => {}
            }
        }
        if let Some(span) = self.sequencer.new_hpd_edge() {
            self.made(Edge::HpdHigh, span);
        }
        self.sequencer.assume_hpd(now);
    }

    /// There is reason to think that an absent panel is back.
    pub(super) fn look_again(&mut self) {
        if let Some(Absence {
            look_at: Some(at), ..
        }) = &mut self.presence.absence
        {
            *at = Moment::BOOT;
        }
    }

    pub(super) fn lose_panel(&mut self, why: &'static str) {
        let looks = match &self.presence.absence {
            Some(Absence {
                look_at: Some(_), ..
            }) => return,
            Some(absence) => absence.looks.saturating_add(1),
            None => {
                log::warn!("{}: unplugged: {why}", self.name());
                0
            }
        };
        self.recorder.note_fault(why);
        let look_at = Some(self.now() + back_off(millis(1000), looks, millis(16_000)));
        self.presence.absence = Some(Absence {
            why,
            look_at,
            looks,
        });
        (self.presence.is_confirmed, self.presence.refusal) = (false, None);
        self.presence.basis = None;
        self.trouble.clear();
        self.sequencer.end_cycle();
    }

    pub(super) fn saw_connector(&mut self, connector: Connector, is_awake: bool) {
        let was_connected = self.screen.is_connected();
        let is_first = self.screen.connector.replace(connector.clone()).is_none();
        if is_first {
            self.choose_rules();
        }
        let is_sure = is_awake || !self.needs_power_to_answer();
        if !connector.is_connected && is_sure {
            return self.lose_panel("its connector reports no panel");
        }
        if connector.is_connected && !was_connected {
            self.look_again();
        }
        let given = if connector.is_connected {
            &connector.edid[..]
        } else {
            &[]
        };
        let (old_edid, old_parts, was_sure) = self.presence.basis.clone().unwrap_or_default();
        // An EDID that fails to read once is not a new panel.
        let edid = if given.is_empty() { &old_edid } else { given };
        let is_other_panel =
            !old_edid.is_empty() && (edid != old_edid || connector.parts != old_parts);
        let basis = Some((
            edid.to_vec(),
            connector.parts,
            is_sure || (was_sure && !is_other_panel),
        ));
        if std::mem::take(&mut self.presence.must_choose) || self.presence.basis != basis {
            let is_driven = self.sequencer.video() != Level::Off || !self.is_unconfirmed();
            if is_other_panel && is_driven {
                log::warn!("{}: the panel has been replaced", self.name());
                self.sequencer.end_cycle();
            }
            let plan = Plan::choose(&self.setup, &connector, edid);
            self.presence.basis = basis;
            self.presence.successor = Some(plan);
            if !(self.devices.has_stock
                && (self.sequencer.is_spent() || is_other_panel && is_driven))
            {
                self.follow_successor();
            }
        }
        if is_awake
            && self.presence.successor.is_none()
            && !std::mem::replace(&mut self.presence.is_confirmed, true)
        {
            self.choose_rules();
        }
    }

    fn follow_successor(&mut self) {
        let Some(mut choice) = self.presence.successor.take() else {
            return;
        };
        let is_guess = self
            .presence
            .basis
            .as_ref()
            .is_none_or(|(edid, _, is_sure)| edid.is_empty() && !is_sure);
        let mut may_ask = false;
        if is_guess {
            match Plan::refuse_blind_power(&self.setup, self.link_kind()) {
                Ok(()) => may_ask = true,
                Err(refusal) => choice = Err(refusal),
            }
        }
        self.book_wear();
        match &choice {
            Ok(plan) if self.presence.plan.as_deref() != Some(plan) => {
                log::info!("{}: {}: {}", self.name(), plan.profile.title(), plan.reason);
                plan.warnings
                    .iter()
                    .for_each(|warning| log::warn!("{}: {warning}", self.name()));
                self.trouble.clear();
            }
            Err(refusal) if !may_ask => log::error!("{}: {refusal}", self.name()),
            _ => {}
        }
        self.presence.refusal = choice.as_ref().err().filter(|_| !may_ask).cloned();
        self.presence.plan = choice.ok().map(Rc::new);
        self.resolve_mode();
        self.choose_rules();
        self.light.read_sensors_soon();
        self.judge_video(true);
    }

    /// The wished-for mode if this panel takes it, else the same rate, else the configuration's.
    pub(super) fn resolve_mode(&mut self) {
        self.presence.mode = self.presence.plan.as_ref().map(|plan| {
            let requests = self.wish.mode.iter().flat_map(|mode| {
                [
                    ModeRequest::Exact(*mode),
                    ModeRequest::Rate {
                        size: None,
                        rate: Some(mode.rate()),
                    },
                ]
            });
            let mut modes = requests.filter_map(|request| plan.mode(request).ok());
            modes
                .find(|mode| {
                    plan.signal(self.config(), *mode, Default::default(), false)
                        .is_ok()
                })
                .unwrap_or(plan.default_mode)
        });
    }

    pub(super) fn follow_presence(&mut self) -> bool {
        let now = self.now();
        let is_down = self.sequencer.next(Goal::Off, now) == Next::Idle && !self.screen.is_busy();
        if self.presence.successor.is_some() && is_down {
            self.follow_successor();
            return true;
        }
        let Some(look_at) = self
            .presence
            .absence
            .as_ref()
            .map(|absence| absence.look_at)
        else {
            return self.ask_who_it_is();
        };
        if self.screen.is_connected()
            && !self.is_hpd_low()
            && !self.is_unconfirmed()
            && self.presence.basis.is_some()
        {
            log::info!("{}: plugged in", self.name());
            self.presence.absence = None;
            self.judge_video(true);
            return true;
        }
        if self.is_wanted()
            && self.is_sought_with_power()
            && is_down
            && look_at.is_some_and(|at| self.is_due(at))
        {
            self.presence
                .absence
                .iter_mut()
                .for_each(|absence| absence.look_at = None);
            self.screen.survey_soon(Depth::Probe);
            return true;
        }
        self.ask_who_it_is()
    }

    fn ask_who_it_is(&mut self) -> bool {
        let is_ready = self.devices.has_stock
            && self.goal() != Goal::Off
            && self.sequencer.is_awake(self.now());
        let must_ask = is_ready
            && self.is_unconfirmed()
            && !self.screen.is_busy()
            && self.devices.display.is_some();
        if must_ask {
            self.screen.survey_soon(Depth::Probe);
        }
        must_ask
    }
}
