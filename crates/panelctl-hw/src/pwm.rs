//! A sysfs PWM channel.
//!
//! Each write applies the whole state, so the order matters. A disabled channel has no defined
//! level, so "off" is enabled with no active time.

use super::{Attributes, Board, DeviceError, Result};
use crate::address::ChannelName;
use std::{io::ErrorKind, path::Path};

pub const CLASS: &str = "/sys/class/pwm";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct State {
    period: u64,
    duty: u64,
    is_enabled: bool,
    is_inversed: bool,
}

pub(crate) struct Pwm {
    chip: Attributes,
    files: Attributes,
    /// The output is active while it is low.
    is_active_low: bool,
    /// `None` after a failure, until it has been read again.
    state: Option<State>,
}

/// The channel's chip. Chip numbers change between boots, and device paths do not.
pub fn find_chip(board: &Board, name: &ChannelName) -> Result<Attributes> {
    let given = Path::new(CLASS).join(&*name.chip);
    let below = board.list(&given.join("pwm")).unwrap_or_default();
    let folder = below.into_iter().next().unwrap_or(given);
    let chip = Attributes::new(board, folder, name);
    match chip.number::<u32>("npwm") {
        Ok(channels) if name.channel < channels => Ok(chip),
        Ok(channels) => Err(DeviceError::missing(
            name,
            format!("the chip's channels are 0 to {}", channels.max(1) - 1),
        )),
        Err(error) => Err(chip.explain_absence(error, CLASS, "PWM chip")),
    }
}

fn channel_of(chip: &Attributes, channel: u32) -> Attributes {
    let folder = chip.folder.join(format!("pwm{channel}"));
    Attributes::new(&chip.board, folder, &chip.device)
}

/// How a driver refuses a state that its chip cannot make.
pub(crate) fn is_refusal(error: &DeviceError) -> bool {
    matches!(error.cause.raw_os_error(), Some(libc::EINVAL | libc::EBUSY))
}

/// Exports the channel if need be, and returns its chip and itself.
pub fn export(board: &Board, name: &ChannelName) -> Result<(Attributes, Attributes)> {
    let chip = find_chip(board, name)?;
    let files = channel_of(&chip, name.channel);
    if files.text("period").is_err() {
        chip.set("export", name.channel)
            .map_err(|error| match error.cause.kind() {
                ErrorKind::ResourceBusy => {
                    error.fix("a kernel driver owns it; if that is a backlight, name its `device`")
                }
                _ => error,
            })?;
    }
    Ok((chip, files))
}

impl Pwm {
    /// It changes no output.
    pub fn open(board: &Board, name: &ChannelName, is_active_low: bool) -> Result<Self> {
        let (chip, files) = export(board, name)?;
        // udev grants these some time after the export; the caller tries again.
        files.check_writable(&["period", "duty_cycle", "enable"])?;
        let mut pwm = Self {
            chip,
            files,
            is_active_low,
            state: None,
        };
        pwm.state().map(|_| pwm)
    }

    fn state(&mut self) -> Result<State> {
        if let Some(state) = self.state {
            return Ok(state);
        }
        Ok(*self.state.insert(State {
            period: self.files.number("period")?,
            duty: self.files.number("duty_cycle")?,
            is_enabled: self.files.text("enable")? == "1",
            is_inversed: self.files.text("polarity")? == "inversed",
        }))
    }

    /// The share of the time that the output is active, read anew; `None` while it is disabled.
    pub fn share(&mut self) -> Result<Option<f64>> {
        self.state = None;
        let state = self.state()?;
        Ok((state.is_enabled && state.period > 0)
            .then(|| self.flip(state, state.period, state.duty) as f64 / state.period as f64))
    }

    /// Turns an active time into a duty and back, where the chip's polarity is not the board's.
    fn flip(&self, state: State, period: u64, time: u64) -> u64 {
        if state.is_inversed == self.is_active_low {
            time
        } else {
            period.saturating_sub(time)
        }
    }

    /// Makes the output active for `share` of each period, and never for more on the way there.
    pub fn set(&mut self, period_ns: u64, share: f64) -> Result<()> {
        self.write(period_ns, share).map_err(|error| {
            let sibling = is_refusal(&error).then(|| self.sibling_with_another(period_ns));
            match sibling.flatten() {
                Some((channel, other_ns)) => error.fix(format!(
                    "this chip's channels may share one period, and channel {channel} has {other_ns} ns \
                     where {period_ns} are wanted: give both the same `frequency_hz`"
                )),
                None => error,
            }
        })
    }

    /// An enabled channel of the same chip that has another period, and that period.
    fn sibling_with_another(&self, period_ns: u64) -> Option<(u32, u64)> {
        for channel in 0..self.chip.number("npwm").ok()? {
            let sibling = channel_of(&self.chip, channel);
            let is_enabled = sibling.text("enable").is_ok_and(|it| it == "1");
            if is_enabled && sibling.folder != self.files.folder {
                let other_ns = sibling.number("period").ok()?;
                if other_ns != period_ns {
                    return Some((channel, other_ns));
                }
            }
        }
        None
    }

    /// Its level is then undefined, until it is set again.
    pub fn disable(&mut self) -> Result<()> {
        let is_enabled = self.state()?.is_enabled;
        self.state = None;
        if is_enabled {
            self.files.set("enable", 0)?;
        }
        Ok(())
    }

    fn write(&mut self, period_ns: u64, share: f64) -> Result<()> {
        let mut state = self.state()?;
        self.state = None;
        if !state.is_enabled {
            // From period 0, the period is the only write that older kernels take.
            self.write_times(&mut state, period_ns, 0)?;
            let polarity = if self.is_active_low {
                "inversed"
            } else {
                "normal"
            };
            if state.is_inversed != self.is_active_low {
                // A chip that has no polarity gets its duty flipped instead, and a wrong guess is full light.
                let _ = self.files.set("polarity", polarity);
                state.is_inversed = self.files.text("polarity")? == "inversed";
            }
        }
        let is_flipped = state.is_inversed != self.is_active_low;
        // On a flipped output a new period shows some light between two writes, so it waits for the light.
        let period = if share <= 0.0 && is_flipped && state.period > 0 {
            state.period
        } else {
            period_ns
        };
        let active = ((period as f64 * share + 1e-6) as u64).clamp((share > 0.0).into(), period);
        let duty = self.flip(state, period, active);
        self.write_times(&mut state, period, duty)?;
        if !state.is_enabled {
            if let Err(error) = self.files.set("enable", 1) {
                // Some chips take the polarity while disabled, and refuse it only now.
                if !state.is_inversed || self.files.set("polarity", "normal").is_err() {
                    return Err(error);
                }
                state.is_inversed = false;
                let duty = self.flip(state, period, active);
                self.write_times(&mut state, period, duty)?;
                self.files.set("enable", 1)?;
            }
            state.is_enabled = true;
        }
        self.state = Some(state);
        Ok(())
    }

    /// The duty may never exceed the period: it goes first when the period shrinks, and last when it grows.
    fn write_times(&self, state: &mut State, period: u64, duty: u64) -> Result<()> {
        let mut writes = [
            ("period", state.period, period),
            ("duty_cycle", state.duty, duty),
        ];
        if period < state.period {
            writes.reverse();
        }
        writes
            .iter()
            .filter(|(_, old, new)| old != new)
            .try_for_each(|(name, _, new)| self.files.set(name, new))?;
        (state.period, state.duty) = (period, duty);
        Ok(())
    }
}
