//! Whether a panel is there, and which one it is.

use super::alarm::Alarm;
use super::power::Sequencer;
use super::{ModeRequest, ResolvedProfile};
use crate::config::Setup;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::moment::{Moment, back_off, millis};
use panelctl_core::ratings::Hdr;
use panelctl_core::sequence::{Level, Signal};
use panelctl_core::timing::{CheckedMode, Mode};
use panelctl_hw::display::Connector;
use panelctl_profile::Library;
use std::rc::Rc;

pub struct Absence {
    pub why: &'static str,
    /// When to power the panel and look for it; `None` while that is under way.
    pub probe_at: Option<Moment>,
    pub probes: u32,
}

/// What a plan was chosen from.
#[derive(Clone, Default, PartialEq)]
struct Evidence {
    edid: Vec<u8>,
    connectors: u32,
    /// The panel could answer.
    is_reliable: bool,
}

pub struct Identity {
    setup: Setup,
    link: LinkKind,
    plan: Option<Rc<ResolvedProfile>>,
    /// Why the panel that is there is not driven.
    refusal: Option<Failure>,
    absence: Option<Absence>,
    /// Whether the panel has been identified since it was last powered.
    is_confirmed: bool,
    /// The plan for a panel that replaced one which is still going down.
    successor: Option<Result<ResolvedProfile>>,
    evidence: Option<Evidence>,
    must_choose: bool,
    has_changed: bool,
}

impl Identity {
    pub fn new(setup: Setup) -> Self {
        Self {
            link: setup
                .named
                .first()
                .map_or(LinkKind::Other, |it| it.link.kind),
            setup,
            plan: None,
            refusal: None,
            absence: None,
            is_confirmed: false,
            successor: None,
            evidence: None,
            must_choose: false,
            has_changed: false,
        }
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    pub fn link(&self) -> LinkKind {
        self.link
    }

    pub fn plan(&self) -> Option<&Rc<ResolvedProfile>> {
        self.plan.as_ref()
    }

    pub fn refusal(&self) -> Option<&Failure> {
        self.refusal.as_ref()
    }

    pub fn absence(&self) -> Option<&Absence> {
        self.absence.as_ref()
    }

    pub fn has_successor(&self) -> bool {
        self.successor.is_some()
    }

    pub fn is_confirmed(&self) -> bool {
        self.is_confirmed
    }

    pub fn set_confirmed(&mut self, is_confirmed: bool) {
        self.is_confirmed = is_confirmed;
    }

    /// Whether a plan has been chosen, or the panel has come back, since the last call.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    pub fn set_library(&mut self, library: Library) {
        self.setup.library = library;
        self.must_choose = true;
    }

    /// An eDP panel answers only while it is powered, so until then its connector proves nothing.
    fn needs_power_to_answer(&self) -> bool {
        self.setup.config.supply.switch.is_some() && self.link == LinkKind::Edp
    }

    pub fn is_unconfirmed(&self) -> bool {
        self.needs_power_to_answer() && !self.is_confirmed
    }

    /// Whether only powering the panel can show that it is back.
    fn is_probed_with_power(&self, is_connected: bool) -> bool {
        self.needs_power_to_answer() || (self.setup.config.hpd.is_some() && is_connected)
    }

    pub fn may_power(&self, is_connected: bool) -> bool {
        let is_absent =
            |it: &Absence| it.probe_at.is_some() || !self.is_probed_with_power(is_connected);
        (self.plan.is_some() || self.is_unconfirmed())
            && self.refusal.is_none()
            && self.successor.is_none()
            && !self.absence.as_ref().is_some_and(is_absent)
    }

    /// There is reason to think that an absent panel is back.
    pub fn probe_soon(&mut self) {
        if let Some(Absence {
            probe_at: Some(at), ..
        }) = &mut self.absence
        {
            *at = Moment::BOOT;
        }
    }

    /// The panel has been asked for. Returns whether it is absent or was refused.
    pub fn try_again(&mut self) -> bool {
        self.probe_soon();
        self.must_choose |= self.refusal.is_some();
        self.refusal.is_some() || self.absence.is_some()
    }

    pub fn unplugged(&mut self, why: &'static str, power: &mut Sequencer, now: Moment) {
        let probes = match &self.absence {
            Some(Absence {
                probe_at: Some(_), ..
            }) => return,
            Some(absence) => absence.probes.saturating_add(1),
            None => {
                log::warn!("{}: unplugged: {why}", self.setup.config.name);
                0
            }
        };
        let probe_at = Some(now + back_off(millis(1000), probes, millis(16_000)));
        self.absence = Some(Absence {
            why,
            probe_at,
            probes,
        });
        (self.is_confirmed, self.refusal, self.evidence) = (false, None, None);
        power.clear_fault();
        power.restart(why);
    }

    /// `is_running` is false until the panel's initial state is known.
    pub fn connector_read(
        &mut self,
        connector: &Connector,
        is_awake: bool,
        is_running: bool,
        power: &mut Sequencer,
        now: Moment,
    ) {
        if self.link == LinkKind::Other {
            self.link = connector.kind;
        }
        let is_reliable = is_awake || !self.needs_power_to_answer();
        if !connector.is_connected && is_reliable {
            return self.unplugged("its connector reports no panel", power, now);
        }
        let old = self.evidence.clone().unwrap_or_default();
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
        if std::mem::take(&mut self.must_choose) || self.evidence != evidence {
            let is_driven = power.level(&Signal::Video) != Level::Off || !self.is_unconfirmed();
            let is_replaced = is_other_panel && is_driven;
            if is_replaced {
                log::warn!("{}: the panel has been replaced", self.setup.config.name);
                power.monitor_mut().restart_all();
            }
            self.successor = Some(ResolvedProfile::choose(&self.setup, connector, edid));
            self.evidence = evidence;
            if !(is_running && (power.is_restarting() || is_replaced)) {
                self.adopt_successor(power);
            }
        }
        self.is_confirmed |= is_awake && self.successor.is_none();
    }

    /// Call it once the panel before it is down.
    pub fn adopt_successor(&mut self, power: &mut Sequencer) {
        let Some(mut choice) = self.successor.take() else {
            return;
        };
        let name = &self.setup.config.name;
        let is_guess = self
            .evidence
            .as_ref()
            .is_none_or(|it| it.edid.is_empty() && !it.is_reliable);
        // A panel that has not answered yet is not refused for that, if it may be powered to ask it.
        let mut may_ask = false;
        if is_guess {
            match ResolvedProfile::refuse_blind_power(&self.setup, self.link) {
                Ok(()) => may_ask = true,
                Err(refusal) => choice = Err(refusal),
            }
        }
        (self.has_changed, self.refusal) = (true, None);
        match choice {
            Ok(plan) if self.plan.as_deref() == Some(&plan) => {}
            Ok(plan) => {
                log::info!("{name}: {}: {}", plan.profile.title(), plan.reason);
                for warning in &plan.warnings {
                    log::warn!("{name}: {warning}");
                }
                power.clear_fault();
                self.plan = Some(Rc::new(plan));
            }
            Err(_) if may_ask => self.plan = None,
            Err(refusal) => {
                log::error!("{name}: {refusal}");
                (self.plan, self.refusal) = (None, Some(refusal));
            }
        }
    }

    /// For a connector that reports a panel, whose HPD is not low. Returns whether that ends an absence.
    pub fn answered(&mut self) -> bool {
        let is_back = self.absence.is_some() && !self.is_unconfirmed() && self.evidence.is_some();
        if is_back {
            log::info!("{}: plugged in", self.setup.config.name);
            (self.absence, self.has_changed) = (None, true);
        }
        is_back
    }

    /// For a panel that is down and wanted. Returns whether a probe for it starts now.
    pub fn start_probe(&mut self, is_connected: bool, alarm: &Alarm) -> bool {
        let needs_power = self.is_probed_with_power(is_connected);
        let absence = self.absence.as_mut().filter(|_| needs_power);
        absence
            .and_then(|it| it.probe_at.take_if(|at| alarm.is_due(*at)))
            .is_some()
    }

    /// The requested mode if this panel takes it, else the same rate, else the configuration's.
    pub fn resolve(&self, requested: Option<Mode>) -> Option<CheckedMode> {
        let plan = self.plan.as_ref()?;
        let Some(mode) = requested else {
            return Some(plan.default_mode);
        };
        let same_rate = ModeRequest::Rate {
            size: None,
            rate: Some(mode.rate()),
        };
        let requests = [ModeRequest::Exact(mode), same_rate].into_iter();
        let mut modes = requests.filter_map(|request| plan.mode(request).ok());
        let can_be_lit = |mode: &CheckedMode| {
            plan.signal(&self.setup.config, *mode, Hdr::Off, false)
                .is_ok()
        };
        Some(modes.find(can_be_lit).unwrap_or(plan.default_mode))
    }
}
