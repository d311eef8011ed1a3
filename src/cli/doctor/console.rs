//! What the kernel's console would do to a panel that `paneld` cannot prevent, and the setting that cures each.

use super::findings::{Findings, Severity};
use panelctl_daemon::config::PanelConfig;
use panelctl_daemon::panel::ResolvedProfile;
use panelctl_hw::kms::cli_access::ConnectorReading;
use std::fs;

/// `is_driven` if `paneld` runs the panel.
pub fn check(
    config: &PanelConfig,
    look: &ConnectorReading,
    resolved: &ResolvedProfile,
    is_driven: bool,
    findings: &mut Findings,
) {
    let connector = &look.connector.name;
    let Some(console) = look.console else {
        if config.shows_console() {
            findings.problem(
                "`picture` is the console, and the kernel has none on this card",
                "build the kernel with CONFIG_DRM_FBDEV_EMULATION and CONFIG_FB_DEVICE, and do not turn it off on the command line",
            );
        }
        return;
    };
    let severity = if config.shows_console() {
        Severity::Problem
    } else {
        Severity::Warning
    };
    match console.mode.map(|mode| resolved.console_mode(config, mode)) {
        Some(Err(refusal)) => findings.add(severity, refusal),
        Some(Ok(mode)) if config.refresh.is_some() && *mode != *resolved.default_mode => {
            let message = format!(
                "the console has {}, and not the mode for `refresh`",
                mode.summary()
            );
            findings.warning(message, resolved.console_cure(config));
        }
        Some(Ok(mode)) => findings.good(format!("the console's mode fits: {}", mode.summary())),
        None if config.shows_console() && look.connector.is_connected => findings.problem(
            format!("the console has no mode for {connector}"),
            resolved.console_cure(config),
        ),
        None => {}
    }
    let is_sending = look.running.is_some() && !look.has_other_master && !is_driven;
    if config.supply.switch.is_some() && is_sending {
        findings.warning(
            format!("the console is sending video to {connector}, whether or not the panel is powered"),
            "start paneld. For the time before it, light the panel in the boot loader (`panelctl export --format \
             u-boot`), or keep the console waiting: CONFIG_FRAMEBUFFER_CONSOLE_DEFERRED_TAKEOVER, with `quiet`",
        );
    }
    let timeout = fs::read_to_string("/sys/module/kernel/parameters/consoleblank");
    if let Some(seconds @ 1..) = timeout.ok().and_then(|it| it.trim().parse::<u32>().ok()) {
        findings.warning(
            format!("the console stops the video under the light after {seconds} s without a key"),
            "put consoleblank=0 on the kernel's command line",
        );
    }
}
