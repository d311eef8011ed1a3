//! Works out the video and the light that a panel should get now, from what was requested and from
//! what its datasheet, its connector and its temperature allow. It changes nothing.

use super::backlight::LightConditions;
use super::requested::Requested;
use crate::config::PanelConfig;
use crate::panel::resolve::ResolvedProfile;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::policy::current::OperatingPoint;
use panelctl_core::policy::thermal::{Thermal, Warning};
use panelctl_core::ratings::Backlight;
use panelctl_core::ratings::DutyLimits;
use panelctl_core::ratings::Hdr;
use panelctl_core::timing::VrrRange;
use panelctl_core::timing::{CheckedMode, Mode};
use panelctl_hw::backlight::Dimming;
use panelctl_hw::display::{Connector, Running, Signal as VideoSignal};
use panelctl_profile::pwm::pwm_period_ns;
use panelctl_profile::vrr;

pub struct Operation<'a> {
    pub config: &'a PanelConfig,
    pub requested: &'a Requested,
    pub resolved: Option<&'a ResolvedProfile>,
    /// The requested mode, as the resolved profile allows it.
    pub mode: Option<CheckedMode>,
    pub connector: Option<&'a Connector>,
    pub running: Option<Running>,
    pub thermal: &'a Thermal,
}

impl Operation<'_> {
    /// What should be on the wire.
    pub fn video(&self) -> Option<VideoSignal> {
        let (resolved, mode) = self.resolved.zip(self.mode)?;
        let vrr = self.requested.vrr && self.vrr_range(resolved, &mode).is_ok();
        resolved
            .signal(self.config, mode, self.allowed_hdr(), vrr)
            .ok()
    }

    pub fn vrr_range(&self, resolved: &ResolvedProfile, mode: &Mode) -> Result<VrrRange> {
        let range = vrr::range(&resolved.profile, mode).map_err(Failure::refused)?;
        if !self.connector.is_some_and(|it| it.can_vrr) {
            return Err(Failure::refused("the connector is not `vrr_capable`"));
        }
        Ok(range)
    }

    /// Why the panel cannot be in this HDR mode now.
    pub fn hdr_obstacle(&self, hdr: Hdr) -> Option<Warning> {
        if hdr == Hdr::Off {
            return None;
        }
        let resolved = self.resolved?;
        if let Err(refusal) = resolved.operating_point(self.config, hdr) {
            Some(refusal.message.into())
        } else if !self.connector.is_some_and(|it| it.can_hdr) {
            Some(String::from("the connector has no HDR_OUTPUT_METADATA property").into())
        } else {
            self.thermal.forbids(
                resolved.profile.ratings(),
                hdr,
                self.config.temperature.hdr_without_sensor,
            )
        }
    }

    pub fn allowed_hdr(&self) -> Hdr {
        match self.hdr_obstacle(self.requested.hdr) {
            Some(_) => Hdr::Off,
            None => self.requested.hdr,
        }
    }

    /// The current rises only after the metadata has, and falls without waiting for it.
    pub fn present_hdr(&self) -> Hdr {
        let announced = self.running.and_then(|running| running.hdr_peak_nits);
        let Some((resolved, announced)) = self.resolved.zip(announced) else {
            return Hdr::Off;
        };
        let is_announced = |hdr: &Hdr| {
            let rating = resolved.profile.backlight.hdr(*hdr);
            rating.is_some_and(|it| it.nits.value as u16 == announced)
        };
        let signalled = [Hdr::Peak, Hdr::Normal].into_iter().find(is_announced);
        signalled.unwrap_or(Hdr::Off).min(self.allowed_hdr())
    }

    fn operating_point(&self) -> OperatingPoint {
        let point = |hdr| self.resolved?.operating_point(self.config, hdr).ok();
        point(self.present_hdr())
            .or_else(|| point(Hdr::Off))
            .unwrap_or_default()
    }

    fn dimming(&self) -> Dimming {
        const ONE_KILOHERTZ_NS: u64 = 1_000_000;
        let unknown = Backlight::default();
        let board = self.config.backlight.frequency_hz;
        let panel = self
            .resolved
            .map_or(&unknown, |resolved| &resolved.profile.backlight);
        // Another program's rate may have no multiple that the board can make; paneld's own has.
        let modes = [self.running.map(|it| it.mode), self.mode.map(|it| *it)];
        let period = |mode: Mode| pwm_period_ns(panel, board, mode.refresh_hz().max(1.0)).ok();
        let period_ns = modes.into_iter().flatten().find_map(period);
        let period_ns = period_ns.or_else(|| pwm_period_ns(&unknown, board, 1.0).ok());
        Dimming {
            period_ns: period_ns.unwrap_or(ONE_KILOHERTZ_NS),
            prefers_analog: panel.prefer_analog,
            duty: DutyLimits::of(panel),
        }
    }

    pub fn light(&self) -> LightConditions {
        LightConditions {
            dimming: self.dimming(),
            point: self.operating_point(),
            cap: self
                .resolved
                .map_or(1.0, |resolved| self.thermal.cap(resolved.profile.ratings())),
            zones: self.requested.zones.clone(),
        }
    }

    pub fn light_warnings(&self) -> Vec<Warning> {
        let mut warnings = self
            .resolved
            .map_or(Vec::new(), |it| self.thermal.warnings(it.profile.ratings()));
        if let Some(mut why) = self.hdr_obstacle(self.requested.hdr) {
            why.cause.insert_str(0, "SDR for now: ");
            warnings.push(why);
        }
        warnings
    }
}
