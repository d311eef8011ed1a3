//! What the simulated board's sysfs answers to a read or a write, with the kernel's refusals.

use super::sysfs::Channel;
use super::world::World;
use panelctl_core::moment::millis;
use panelctl_hw::{class_backlight, pwm};
use std::io;

/// How long udev takes to grant access to a channel that has been exported.
const UDEV_DELAY_MS: u64 = 100;

fn errno<T>(code: i32) -> io::Result<T> {
    Err(io::Error::from_raw_os_error(code))
}

impl World {
    fn exported(&self, folder: &str) -> io::Result<Channel> {
        self.files
            .channels
            .get(folder)
            .copied()
            .filter(|it| it.writable_at.is_some())
            .map_or(errno(libc::ENOENT), Ok)
    }

    fn require_file(&self, path: &str) -> io::Result<()> {
        let classes = [(pwm::CLASS, "pwm"), (class_backlight::CLASS, "backlight")];
        let is_missing = classes
            .iter()
            .any(|(class, name)| path.starts_with(class) && self.missing.contains(name));
        if is_missing {
            errno(libc::ENOENT)
        } else {
            Ok(())
        }
    }

    pub(super) fn check_writable(&self, path: &str) -> io::Result<()> {
        self.require_file(path)?;
        match self
            .files
            .channels
            .get(path.rsplit_once('/').unwrap_or_default().0)
            .map(|it| it.writable_at)
        {
            Some(None) => errno(libc::ENOENT),
            Some(Some(at)) if at > self.now => errno(libc::EACCES),
            _ => Ok(()),
        }
    }

    pub(super) fn read_file(&self, path: &str) -> io::Result<String> {
        self.require_file(path)?;
        let ((folder, name), files) = (path.rsplit_once('/').unwrap_or_default(), &self.files);
        Ok(match name {
            "npwm" => "16".into(),
            "period" => self.exported(folder)?.period.to_string(),
            "duty_cycle" => self.exported(folder)?.duty.to_string(),
            "enable" => u8::from(self.exported(folder)?.is_enabled).to_string(),
            "polarity" => if self.exported(folder)?.is_inversed {
                "inversed"
            } else {
                "normal"
            }
            .into(),
            "brightness" => files.brightness.to_string(),
            "max_brightness" => files.max_brightness.to_string(),
            "bl_power" => files.bl_power.to_string(),
            "state" => if files.is_regulator_on {
                "enabled"
            } else {
                "disabled"
            }
            .into(),
            _ => files
                .plain
                .get(path)
                .cloned()
                .map_or(errno(libc::ENOENT), Ok)?,
        })
    }

    pub(super) fn write_file(&mut self, path: &str, value: &str) -> io::Result<()> {
        self.check_writable(path)?;
        let (folder, name) = path.rsplit_once('/').unwrap_or_default();
        let number = value.parse().unwrap_or(0);
        match name {
            "export" => match self.files.channels.get_mut(&format!("{folder}/pwm{value}")) {
                Some(channel) if channel.writable_at.is_none() && !channel.is_kernel_s => {
                    channel.writable_at = Some(self.now + millis(UDEV_DELAY_MS));
                    self.files.udev_events.extend(channel.writable_at);
                }
                _ => return errno(libc::EBUSY),
            },
            "brightness" if number <= self.files.max_brightness => self.files.brightness = number,
            "bl_power" => self.files.bl_power = number,
            // The write succeeds whatever the regulator does.
            "state" if self.files.is_regulator_stuck => {}
            "state" => self.files.is_regulator_on = value == "enabled",
            _ => return self.apply_pwm(folder, name, value, number),
        }
        Ok(())
    }

    /// Each write applies the whole state.
    fn apply_pwm(&mut self, folder: &str, name: &str, value: &str, number: u64) -> io::Result<()> {
        let mut channel = self.exported(folder)?;
        match name {
            "period" => channel.period = number,
            "duty_cycle" => channel.duty = number,
            "enable" => channel.is_enabled = number == 1,
            "polarity" if channel.is_enabled => return errno(libc::EBUSY),
            "polarity" if ["normal", "inversed"].contains(&value) => {
                channel.is_inversed = value == "inversed"
            }
            _ => return errno(libc::EINVAL),
        }
        let is_unsupported =
            channel.is_enabled && channel.is_inversed && self.files.has_no_polarity;
        if channel.period == 0 || channel.duty > channel.period || is_unsupported {
            return errno(libc::EINVAL);
        }
        let chip = folder.trim_end_matches(|it: char| it.is_ascii_digit());
        let conflicts = |(name, other): (&String, &Channel)| {
            name != folder
                && name.starts_with(chip)
                && other.is_enabled
                && other.period != channel.period
        };
        if self.files.has_shared_period
            && channel.is_enabled
            && self.files.channels.iter().any(conflicts)
        {
            return errno(libc::EBUSY);
        }
        self.files.channels.insert(folder.into(), channel);
        Ok(())
    }
}
