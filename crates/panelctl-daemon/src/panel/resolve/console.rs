//! Whether the mode of the kernel's console suits a panel, and how to give the kernel one that does.

use super::ResolvedProfile;
use crate::config::PanelConfig;
use crate::panel::request::ModeRequest;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::ratings::Hdr;
use panelctl_core::timing::{CheckedMode, Mode};

impl ResolvedProfile {
    /// The console's mode, if paneld could send it too.
    pub fn console_mode(&self, config: &PanelConfig, mode: Mode) -> Result<CheckedMode> {
        let checked = self.mode(ModeRequest::Exact(mode)).and_then(|checked| {
            self.signal(config, checked, Hdr::Off, false)?;
            Ok(checked)
        });
        checked.map_err(|why| {
            Failure::refused(format!("the console's mode does not fit: {}", why.message))
                .hint(self.console_cure(config))
        })
    }

    /// How the kernel gets the mode that paneld would choose.
    pub fn console_cure(&self, config: &PanelConfig) -> String {
        let mut export = format!("panelctl export {}", self.profile.id);
        if let Some(rate) = config.refresh {
            export += &format!(" --refresh {rate}");
        }
        format!(
            "give the kernel the panel's mode: `{export} --format dts` for the device tree, or \
             `--format edid -o /lib/firmware/panel.bin` with drm.edid_firmware=panel.bin on its command line"
        )
    }
}
