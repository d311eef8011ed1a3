//! Modes near a rate that has none of its own. A panel sold as 60 Hz is seldom exactly that.

use super::{CheckedMode, Limits, Mode, Rate};

impl Rate {
    /// Whether the mode's rate rounds to this one, at as many decimals as this one has.
    /// For a whole rate that is the kernel's rule: 60 names 59.5 up to, but not including, 60.5.
    pub fn is_name_of(self, mode: &Mode) -> bool {
        let rate = u128::from(self.millihertz());
        let mut steps = [1000, 100, 10].into_iter();
        let step = steps.find(|step| rate.is_multiple_of(*step)).unwrap_or(1);
        let divisor = u128::from(mode.pixels_per_frame().max(1)) * step;
        let rounded = (u128::from(mode.clock_hz()) * 1000 + divisor / 2) / divisor * step;
        rounded == rate
    }
}

impl Limits {
    /// The mode of exactly this rate, or else the nearest one whose rate rounds to it.
    pub fn mode_named(&self, rate: Rate) -> Option<CheckedMode> {
        let error = |mode: &CheckedMode| (mode.refresh_hz() - rate.hz()).abs();
        self.solve(rate).or_else(|| {
            let mut modes = self.modes_around(rate);
            modes.retain(|mode| rate.is_name_of(mode));
            modes
                .into_iter()
                .min_by(|a, b| error(a).total_cmp(&error(b)))
        })
    }

    /// The nearest rates below and above `rate` for which [`Self::mode_named`] finds a mode.
    pub fn rates_around(&self, rate: Rate) -> Vec<Rate> {
        let rates = self.nearest_rates(rate);
        if !rates.is_empty() {
            return rates;
        }
        let modes = self.modes_around(rate);
        let rates = modes.iter().map(|mode| mode.rate());
        Vec::from_iter(rates.min_by_key(|near| near.distance(rate)))
    }

    /// Legal modes, among which are the nearest to `rate`.
    fn modes_around(&self, rate: Rate) -> Vec<CheckedMode> {
        let mut modes = Vec::new();
        modes.extend(self.typical_mode());
        for near in self.nearest_rates(rate) {
            modes.extend(self.solve(near));
        }
        // Those rates step by hundredths of a hertz, and can miss a narrow window or its end.
        let clocks = self.panel.clock_hz.intersect(&self.controller.clock_hz);
        for found in modes.clone() {
            for khz in [clocks.min.div_ceil(1000), clocks.max / 1000] {
                let mut mode = *found;
                mode.clock_khz = u32::try_from(khz).unwrap_or(u32::MAX);
                modes.extend(self.check(mode));
            }
        }
        modes
    }
}
