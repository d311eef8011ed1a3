//! Finds what would put out a panel that the boot loader has lit. docs/boot.md has the causes.

use super::findings::{Findings, Severity};
use panelctl_core::failure::Failure;
use panelctl_daemon::config::{PanelConfig, SupplySwitch};
use panelctl_hw::kms::Place;
use panelctl_hw::linux::list;
use panelctl_hw::panel_node::{self, cell, strings};
use panelctl_hw::{class_backlight, file_name};
use std::fs;
use std::path::{Path, PathBuf};

/// These take the running mode over from the firmware. All others start with every CRTC taken as off.
const READ_THEIR_STATE: [&str; 5] = [
    "i915",
    "xe",
    "simple-framebuffer",
    "efi-framebuffer",
    "of-display",
];
const PANEL_WORDS: [&str; 6] = ["lcd", "panel", "lvds", "edp", "backlight", "disp"];

/// A regulator that the panel or its backlight may need.
#[derive(Default)]
struct Regulator {
    name: String,
    /// regulator-fixed then drives that line at its probe.
    has_gpio: bool,
    is_boot_on: bool,
    /// No driver uses it, although it is on or was on at boot.
    is_unclaimed: bool,
}

/// What decides whether a panel stays lit until `paneld` has it.
#[derive(Default)]
struct Boot {
    has_firmware_picture: bool,
    regulators: Vec<Regulator>,
    /// A backlight device whose driver starts at level 0.
    dark_backlight: Option<String>,
    /// A display driver that shows no video until someone sets a mode, where no console does.
    blind_driver: Option<String>,
    /// A display driver that a device tree's board loads as a module.
    late_driver: Option<String>,
    arguments: Vec<String>,
}

pub(super) fn check(config: &PanelConfig, has_console: bool, findings: &mut Findings) {
    let boot = Boot::read(config, has_console);
    for mut blink in boot.blinks() {
        // Each of these is right for a boot loader that leaves the panel off.
        if boot.is_lit_by_loader() {
            blink.message = format!("the boot loader's picture will not last: {}", blink.message);
            findings.add(Severity::Warning, blink);
        } else {
            blink.message = format!(
                "only if the boot loader is to light the panel: {}",
                blink.message
            );
            findings.add(Severity::Ok, blink);
        }
    }
}

fn text(path: PathBuf) -> String {
    fs::read_to_string(path).unwrap_or_default().trim().into()
}

fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    list(folder.as_ref()).unwrap_or_default()
}

/// Those that `phandles` name with all that feed them, and any other that is named like a panel's.
fn regulators(mut phandles: Vec<u32>) -> Vec<Regulator> {
    let mut others = entries("/sys/class/regulator");
    let mut related = Vec::new();
    while let Some(phandle) = phandles.pop() {
        let is_it =
            |folder: &mut PathBuf| cell(&folder.join("of_node"), "phandle") == Some(phandle);
        for folder in others.extract_if(.., is_it) {
            phandles.extend(cell(&folder.join("of_node"), "vin-supply"));
            related.push(folder);
        }
    }
    others.retain(|folder| {
        let name = text(folder.join("name")).to_ascii_lowercase();
        PANEL_WORDS.iter().any(|word| name.contains(word))
    });
    let related = related.iter().map(|folder| Regulator::read(folder));
    // A name alone is no proof that the panel needs it, so only the cut of one that is on counts.
    let others = others.iter().map(|folder| Regulator::read(folder));
    related.chain(others.filter(|it| it.is_unclaimed)).collect()
}

impl Regulator {
    fn read(folder: &Path) -> Self {
        let node = folder.join("of_node");
        let has = |property: &str| node.join(property).exists();
        let is_fixed = strings(&node, "compatible")
            .iter()
            .any(|it| &**it == "regulator-fixed");
        let is_boot_on = has("regulator-boot-on");
        // A consumer has a link named after its device and its supply.
        let has_consumer = entries(folder)
            .iter()
            .any(|it| it.is_symlink() && file_name(it).contains('-'));
        let is_on = text(folder.join("state")) == "enabled";
        let can_switch = !is_fixed || has("gpio") || has("gpios");
        Self {
            name: text(folder.join("name")),
            has_gpio: is_fixed && can_switch,
            is_boot_on,
            is_unclaimed: can_switch
                && text(folder.join("num_users")) == "0"
                && (is_on || (is_boot_on && !has_consumer)),
        }
    }
}

impl Boot {
    fn read(config: &PanelConfig, has_console: bool) -> Self {
        let place = Place::find(&config.display())
            .unwrap_or_default()
            .into_iter()
            .next();
        let backlight = config.backlight.device.as_ref();
        let backlight = backlight.map(|name| Path::new(class_backlight::CLASS).join(&**name));
        let backlight_node = backlight.as_ref().map(|it| it.join("device/of_node"));
        let mut phandles = Vec::new();
        for (_, switch) in config.switches() {
            if let SupplySwitch::Regulator(folder) = switch {
                phandles.extend(cell(&folder.join("of_node"), "vout-supply"));
            }
        }
        for node in place
            .as_ref()
            .and_then(panel_node::node)
            .iter()
            .chain(&backlight_node)
        {
            phandles.extend(cell(node, "power-supply"));
        }
        let is_picture = |node: &PathBuf| {
            file_name(node).starts_with("framebuffer")
                && strings(node, "status")
                    .iter()
                    .all(|it| it.starts_with("ok"))
        };
        let mut boot = Self {
            has_firmware_picture: entries(Path::new(panel_node::TREE).join("chosen"))
                .iter()
                .any(is_picture),
            regulators: regulators(phandles),
            arguments: text("/proc/cmdline".into())
                .split(' ')
                .map(String::from)
                .collect(),
            ..Self::default()
        };
        if backlight_node.is_some_and(|node| cell(&node, "default-brightness-level") == Some(0)) {
            boot.dark_backlight = backlight.as_deref().map(file_name);
        }
        if let Some(device) = place.map(|it| it.device()) {
            let driver = device
                .join("driver")
                .read_link()
                .map_or("the display driver".into(), |it| file_name(&it));
            if !has_console && !READ_THEIR_STATE.contains(&&*driver) {
                boot.blind_driver = Some(driver.clone());
            }
            if device.join("of_node/clocks").exists()
                && device.join("driver/module/initstate").exists()
            {
                boot.late_driver = Some(driver);
            }
        }
        boot
    }

    fn is_lit_by_loader(&self) -> bool {
        self.has_firmware_picture || self.regulators.iter().any(|it| it.is_boot_on)
    }

    fn has_argument(&self, argument: &str) -> bool {
        self.arguments.iter().any(|it| it == argument)
    }

    fn blinks(&self) -> Vec<Failure> {
        let mut blinks = Vec::new();
        let mut add = |what: String, cure: &str| blinks.push(Failure::refused(what).hint(cure));
        for regulator in &self.regulators {
            let name = &regulator.name;
            if regulator.has_gpio && !regulator.is_boot_on {
                add(
                    format!("regulator {name} is switched off as its driver starts"),
                    "add regulator-boot-on to its device-tree node",
                );
            }
            if regulator.is_unclaimed && !self.has_argument("regulator_ignore_unused") {
                add(
                    format!(
                        "no driver claims regulator {name}, so the kernel cuts it 30 s after boot"
                    ),
                    "give it a `regulator-output` device and name that in the configuration, or add regulator-always-on",
                );
            }
        }
        if let Some(name) = &self.dark_backlight {
            add(
                format!("the backlight device `{name}` goes dark as its driver starts"),
                "set its default-brightness-level to the boot loader's level",
            );
        }
        // A firmware frame buffer's node claims the clocks.
        if let Some(driver) = &self.late_driver
            && !self.has_firmware_picture
            && !self.has_argument("clk_ignore_unused")
        {
            add(
                format!(
                    "{driver} is a module, and the kernel stops unused clocks before it is loaded"
                ),
                "build it in, or boot with clk_ignore_unused pd_ignore_unused",
            );
        }
        if let Some(driver) = &self.blind_driver {
            add(
                format!(
                    "{driver} reports no video until a mode is set, so paneld powers the panel down first"
                ),
                "leave the kernel's console on (CONFIG_DRM_FBDEV_EMULATION), in a mode from `panelctl export`",
            );
        }
        blinks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kernel_argument_or_a_firmware_frame_buffer_cures_the_cuts_of_what_is_unused() {
        let mut boot = Boot {
            regulators: vec![Regulator {
                is_unclaimed: true,
                ..Regulator::default()
            }],
            late_driver: Some("stm32-display".into()),
            ..Boot::default()
        };
        assert_eq!(boot.blinks().len(), 2);
        boot.arguments = vec!["regulator_ignore_unused".into()];
        assert!(matches!(&boot.blinks()[..], [it] if it.message.contains("unused clocks")));
        boot.has_firmware_picture = true;
        assert!(boot.blinks().is_empty());
    }
}
