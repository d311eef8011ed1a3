//! Warns of drivers that do not do what a configuration expects of them. docs/kernel-panels.md lists them.

use panelctl_core::failure::Failure;
use panelctl_core::kernel_version::{Behaviour, KernelVersion};
use panelctl_daemon::config::{PanelConfig, SupplySwitch};
use panelctl_hw::{class_backlight, file_name, pwm};
use std::{
    fs,
    path::{Path, PathBuf},
};

/// PWM drivers whose chips have one period for all their channels.
const SHARED_PERIOD: [&str; 3] = ["ehrpwm", "pca9685-pwm", "stm32-pwm"];

pub(super) struct Quirks<'a> {
    pub config: &'a PanelConfig,
    /// Holds /sys and /proc.
    pub root: &'a Path,
}

impl Quirks<'_> {
    /// `chip_labels` are those of the GPIO chips that the configuration uses.
    pub fn warnings(&self, chip_labels: &[&str]) -> Vec<Failure> {
        let all = [
            self.sleeping_backlight(),
            self.shared_period(),
            self.old_kernel(),
            self.floating_lines(chip_labels),
        ];
        all.into_iter().flatten().collect()
    }

    fn path(&self, absolute: impl AsRef<Path>) -> PathBuf {
        let absolute = absolute.as_ref();
        self.root
            .join(absolute.strip_prefix("/").unwrap_or(absolute))
    }

    fn sleeping_backlight(&self) -> Option<Failure> {
        let name = self.config.backlight.device.as_ref()?;
        let node = self
            .path(class_backlight::CLASS)
            .join(&**name)
            .join("device/of_node");
        let mut longest_ms = 0;
        for property in ["post-pwm-on-delay-ms", "pwm-off-delay-ms"] {
            let bytes = fs::read(node.join(property)).unwrap_or_default();
            longest_ms = longest_ms.max(u32::from_be_bytes(bytes.try_into().unwrap_or_default()));
        }
        // An LED driver's own delay between PWM and enable belongs there, and is about this short.
        (longest_ms > 20).then(|| {
            Failure::refused(format!(
                "backlight {name} sleeps up to {longest_ms} ms when it is switched, and paneld stalls meanwhile"
            ))
            .hint("take its delays out of the device tree, as `panelctl export --with-paneld` does")
        })
    }

    fn shared_period(&self) -> Option<Failure> {
        let light = &self.config.backlight;
        let mut channels = Vec::new();
        for name in light.pwm.iter().chain(&light.zones) {
            let hz = light.frequency_hz;
            channels.push((name, if hz.min == hz.max { hz.min } else { None }));
        }
        if let Some(analog) = &light.analog {
            channels.push((&analog.pwm, analog.frequency_hz.map(|hz| hz.0)));
        }
        if let Some(current) = &light.current {
            let hz = current.frequency_hz.map(|hz| hz.0);
            channels.extend(current.pwm.as_ref().map(|name| (name, hz)));
        }
        let dimming = light.pwm.iter().len() + light.zones.len();
        for (name, hz) in &channels[dimming..] {
            let mut siblings = channels[..dimming]
                .iter()
                .filter(|it| it.0.chip == name.chip);
            if !siblings.any(|sibling| hz.is_none() || sibling.1 != *hz) {
                continue;
            }
            let chip = self.path(Path::new(pwm::CLASS).join(&*name.chip));
            let link =
                fs::read_link(chip.join("device/driver")).or(fs::read_link(chip.join("driver")));
            let driver = file_name(&link.unwrap_or_default());
            if SHARED_PERIOD.contains(&&*driver) {
                let message = format!(
                    "{name} shares its period with the dimming channel, as {driver} has only one"
                );
                return Some(
                    Failure::refused(message)
                        .hint("give both the same `frequency_hz`, or use another chip"),
                );
            }
        }
        None
    }

    fn old_kernel(&self) -> Option<Failure> {
        let switches = self.config.switches();
        let is_missing = |switch: &SupplySwitch| match switch {
            SupplySwitch::Regulator(path) => !self.path(path).exists(),
            SupplySwitch::Gpio(_) => false,
        };
        switches.iter().find(|(_, switch)| is_missing(switch))?;
        let release = fs::read_to_string(self.path("/proc/sys/kernel/osrelease")).ok()?;
        let version: KernelVersion = release.parse().ok()?;
        (!version.has(Behaviour::RegulatorOutput)).then(|| {
            Failure::refused(format!(
                "`regulator-output` devices need Linux {}, and this is {version}",
                Behaviour::RegulatorOutput.versions().start
            ))
            .hint("name the supply's GPIO line instead")
        })
    }

    fn floating_lines(&self, chip_labels: &[&str]) -> Option<Failure> {
        let label = chip_labels
            .iter()
            .find(|label| label.starts_with("pinctrl-bcm2"))?;
        let parameter = self.path("/sys/module/pinctrl_bcm2835/parameters/persist_gpio_outputs");
        let is_persistent = fs::read_to_string(parameter).is_ok_and(|it| it.starts_with('Y'));
        (!is_persistent).then(|| {
            Failure::refused(format!("the lines of {label} may float once paneld has stopped")).hint(
                "fit pull resistors to the inactive level, or boot with pinctrl_bcm2835.persist_gpio_outputs=y",
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use panelctl_formats::input::Document;
    use panelctl_profile::Library;

    /// `files` are under the root; a content of `-> TARGET` makes a link.
    fn warnings(keys: &str, files: &[(&str, &str)], chip: &str) -> Vec<String> {
        let root = tempfile::tempdir().unwrap();
        for (path, content) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            match content.strip_prefix("-> ") {
                Some(target) => std::os::unix::fs::symlink(target, path).unwrap(),
                None => fs::write(path, content).unwrap(),
            }
        }
        let document = Document::new("test.toml", format!("[[panel]]\n{keys}"));
        let setups =
            panelctl_daemon::config::parse(&document, Path::new(""), &Library::shipped()).unwrap();
        let quirks = Quirks {
            config: &setups[0].config,
            root: root.path(),
        };
        let warnings = quirks.warnings(&[chip]);
        warnings.into_iter().map(|it| it.message).collect()
    }

    #[test]
    fn each_quirk_is_named_only_where_it_applies() {
        let delay = "sys/class/backlight/lcd/device/of_node/pwm-off-delay-ms";
        let driver = "sys/class/pwm/pwmchip0/device/driver";
        let release = "proc/sys/kernel/osrelease";
        let persist = "sys/module/pinctrl_bcm2835/parameters/persist_gpio_outputs";
        let two_channels = "backlight = { pwm = \"pwmchip0:0\", analog.pwm = \"pwmchip0:1\" }";
        let regulator = "supply.regulator = \"/sys/devices/platform/lcd\"";
        for (keys, chip, file, [bad, good], warning) in [
            (
                "backlight.device = \"lcd\"",
                "",
                delay,
                ["\0\0\0d", "\0\0\0\n"],
                "up to 100 ms",
            ),
            (
                two_channels,
                "",
                driver,
                ["-> ../ehrpwm", "-> ../pwm-imx27"],
                "shares its period",
            ),
            (
                regulator,
                "",
                release,
                ["6.1.0-9-armmp\n", "6.12.4\n"],
                "this is 6.1",
            ),
            ("", "pinctrl-bcm2711", persist, ["N\n", "Y\n"], "may float"),
        ] {
            let found = warnings(keys, &[(file, bad)], chip);
            assert!(found.len() == 1 && found[0].contains(warning), "{found:?}");
            assert_eq!(warnings(keys, &[(file, good)], chip), [""; 0]);
        }
    }
}
