//! Checks the configuration against the board.

use super::boot;
use super::console;
use super::findings::{Findings, Severity};
use super::inventory::Inventory;
use super::quirks::Quirks;
use crate::cli::Options;
use crate::cli::client::Client;
use panelctl_core::failure::Failure;
use panelctl_core::link::LinkKind;
use panelctl_core::policy::thermal::Reading;
use panelctl_daemon::config::{self, PanelConfig, Setup, SupplySwitch};
use panelctl_daemon::panel::{ResolvedProfile, Selection};
use panelctl_formats::devicetree::Tree;
use panelctl_hw::class_backlight::ClassBacklight;
use panelctl_hw::kms::{Place, cli_access};
use panelctl_hw::linux::gpio;
use panelctl_hw::sensor::Sensor;
use panelctl_hw::{file_name, pwm, supply};
use panelctl_profile::Library;
use panelctl_profile::pwm::pwm_warning;
use panelctl_protocol::method::{Method, Panels};
use panelctl_protocol::status::{State, Status};
use std::{collections::HashMap, path::Path};

const LIVE_TREE: &str = "/proc/device-tree";

/// Returns whether there is a configuration with a panel in it.
pub(super) fn run(
    inventory: &Inventory,
    library: &Library,
    options: &Options,
    findings: &mut Findings,
) -> bool {
    if inventory.connectors.is_empty() {
        findings.problem(
            "there is no DRM card with a connector",
            "load the display driver (dmesg says why it has not bound). With no display at all, `panelctl demo`, \
             `solve`, `check` and `export` still work",
        );
    }
    let path = &options.config;
    let is_empty = |document| {
        config::parse(&document, Path::new(""), library).is_ok_and(|setups| setups.is_empty())
    };
    if !path.exists() || config::read(path).is_ok_and(is_empty) {
        let path = path.display();
        findings.warning(
            format!("{path} describes no panel yet"),
            format!("panelctl doctor -o {path}"),
        );
        return false;
    }
    let setups = panelctl_daemon::panel::load(path, library)
        .map_err(|failure| findings.add(Severity::Problem, failure))
        .unwrap_or_default();
    let statuses = Client::try_connect(options)
        .ok()
        .flatten()
        .and_then(|mut it| it.call(&Method::GetStatus).ok());
    let statuses: Vec<Status> = statuses
        .map(|reply: Panels| reply.panels)
        .unwrap_or_default();
    let mut roles = HashMap::new();
    for setup in &setups {
        let status = statuses
            .iter()
            .find(|status| status.name == setup.config.name);
        devices(
            &setup.config,
            inventory,
            status.is_some(),
            &mut roles,
            findings,
        );
        // A running daemon has its own rights, and its warnings are passed on.
        if status.is_none() {
            super::daily_use::check(&setup.config, inventory, findings);
        }
        quirks(&setup.config, findings);
        boot::check(&setup.config, inventory.has_fbdev, findings);
        screen(setup, status, inventory, findings);
    }
    if statuses.is_empty() && !findings.has_problem() {
        findings.good("nothing stands in the way; `systemctl start paneld` lights the panel");
    }
    true
}

fn quirks(config: &PanelConfig, findings: &mut Findings) {
    let lines = config.gpio_lines();
    let used: Vec<_> = lines
        .iter()
        .flat_map(|(_, line)| gpio::find(&line.place))
        .collect();
    let mut chips: Vec<_> = gpio::Chip::all().into_iter().flatten().collect();
    chips.retain(|chip| used.iter().any(|line| line.chip == chip.path));
    let labels: Vec<&str> = chips.iter().map(|chip| &*chip.label).collect();
    let root = Path::new("/");
    for warning in (Quirks { config, root }).warnings(&labels) {
        findings.add(Severity::Warning, warning);
    }
}

/// `roles` has each line and channel by its true place, since one can be named in two ways.
fn devices(
    config: &PanelConfig,
    inventory: &Inventory,
    is_driven: bool,
    roles: &mut HashMap<String, String>,
    findings: &mut Findings,
) {
    let board = &inventory.board;
    let mut places = Vec::new();
    for (key, line) in config.gpio_lines() {
        let Some(found) = findings.check(Severity::Problem, gpio::find(&line.place)) else {
            continue;
        };
        if let Some(consumer) = found
            .consumer
            .filter(|consumer| !is_driven || &**consumer != gpio::CONSUMER)
        {
            let fix = "stop that program or unbind that driver; if the kernel should keep the line, remove it here";
            findings.problem(format!("{} is in use by `{consumer}`", line.place), fix);
        }
        places.push((
            format!("line {} of {}", found.offset, file_name(&found.chip)),
            key,
        ));
    }
    for (key, name) in config.pwm_channels() {
        let writable = pwm::find_chip(board, name).and_then(|chip| {
            if is_driven {
                Ok(chip)
            } else {
                chip.check_writable(&["export"]).map(|()| chip)
            }
        });
        let Some(chip) = findings.check(Severity::Problem, writable) else {
            continue;
        };
        let known = inventory
            .pwm_chips
            .iter()
            .find(|known| known.name == file_name(&chip.folder));
        if let Some(owner) =
            known.and_then(|known| known.owners.get(name.channel as usize)?.as_ref())
        {
            findings.problem(
                format!("{name} is in use by the kernel's `{owner}`"),
                "if that is a backlight, name it as `device`",
            );
        }
        places.push((
            format!("PWM {}:{}", file_name(&chip.folder), name.channel),
            key,
        ));
    }
    for (place, key) in places {
        let role = format!("`{key}` of {}", config.name);
        if let Some(first) = roles.insert(place.clone(), role.clone()) {
            findings.problem(
                format!("{place} is both {first} and {role}"),
                "give each role its own",
            );
        }
    }
    // Neither changes anything by being opened. A running daemon has its own rights, and reports for itself.
    if !is_driven {
        if let Some(switch @ SupplySwitch::Regulator(_)) = &config.supply.switch {
            findings.check(Severity::Problem, supply::open(board, switch));
        }
        if let Some(name) = &config.backlight.device {
            findings.check(Severity::Problem, ClassBacklight::open(board, name, false));
        }
    }
    for name in config
        .temperature
        .ambient
        .iter()
        .chain(&config.temperature.glass)
    {
        if let Reading::Failed(why) = Sensor::new(name).read(board) {
            findings.problem(
                format!("the sensor cannot be read: {why}"),
                "name one of the sensors above",
            );
        }
    }
}

fn screen(setup: &Setup, status: Option<&Status>, inventory: &Inventory, findings: &mut Findings) {
    let config = &setup.config;
    let name = &setup.config.name;
    if let Some(status) = status {
        let mut message = format!("paneld reports {name} as {}", status.state);
        message.extend(status.reason.iter().map(|reason| format!(": {reason}")));
        let severity = if matches!(status.state, State::On | State::Off) {
            Severity::Ok
        } else {
            Severity::Problem
        };
        let mut failure = Failure::refused(message);
        failure.hint = status.hint.as_deref().map(str::to_owned);
        findings.add(severity, failure);
        status
            .warnings
            .iter()
            .for_each(|warning| findings.add(Severity::Warning, Failure::refused(warning)));
    }
    let look =
        Place::find(&config.display()).and_then(|places| cli_access::read_connectors(&places));
    let Some(look) = findings.check(Severity::Problem, look) else {
        return;
    };
    let connector = &look.connector;
    let owns_supply = config.supply.switch.is_some();
    if look.has_other_master && status.is_none_or(|it| it.program.is_none()) {
        let fix = "start it with `panelctl run`; otherwise paneld can only follow it, and the supply stays on while it runs";
        findings.warning(
            format!("another program is DRM master of {}", connector.card),
            fix,
        );
    }
    if !config
        .backlight
        .can_go_dark(connector.kind == LinkKind::Edp)
    {
        findings.warning(
            "this backlight still glows at brightness 0, so only the kernel's mode set makes it dark",
            "wire its `enable` line, if the light's delays have to be held",
        );
    }
    let is_asleep = owns_supply && connector.kind == LinkKind::Edp && connector.edid.is_empty();
    if !connector.is_connected && !is_asleep {
        findings.problem(
            format!("{} reports no panel", connector.name),
            "check its cable",
        );
    }
    let choice = match &config.select {
        Some(select) => {
            let powered = status
                .filter(|it| it.signals.supply)
                .and_then(|it| it.profile.as_ref());
            let earlier = powered.and_then(|id| Selection::made_earlier(setup, id, &[]));
            earlier
                .map_or_else(|| Selection::read(select, &inventory.board), Ok)
                .map_err(Failure::from)
                .and_then(|it| ResolvedProfile::selected(setup, &it, connector, &connector.edid))
        }
        None => ResolvedProfile::choose(setup, connector, &connector.edid),
    };
    let plan = match choice {
        Ok(plan) => plan,
        Err(_) if is_asleep && config.select.is_none() => {
            return findings.good(format!(
                "{name} is eDP, and will be identified once it is powered"
            ));
        }
        Err(refusal) => return findings.add(Severity::Problem, refusal),
    };
    console::check(config, &look, &plan, status.is_some(), findings);
    findings.good(format!(
        "{name} is {} ({}), and gets {}",
        plan.profile.title(),
        plan.reason,
        plan.default_mode.summary()
    ));
    plan.warnings
        .iter()
        .for_each(|warning| findings.add(Severity::Warning, Failure::refused(warning)));
    let backlight = &setup.config.backlight;
    if backlight.has_pwm() {
        let refresh_hz = plan.default_mode.refresh_hz();
        if let Some(warning) =
            pwm_warning(&plan.profile.backlight, backlight.frequency_hz, refresh_hz)
        {
            findings.add(Severity::Warning, warning);
        }
    }
    let export = |format| format!("panelctl export {} --format {format}", plan.profile.id);
    if let Some((mode, why)) = look
        .running
        .and_then(|running| Some((running.mode, plan.objection(&running.mode)?)))
    {
        // Video that nobody holds is replaced as soon as paneld starts.
        let severity = if look.has_other_master {
            Severity::Problem
        } else {
            Severity::Warning
        };
        // A panel driver of the device tree reads no EDID.
        let format = if connector.compatible.is_empty() {
            "edid"
        } else {
            "dts"
        };
        let message = format!("the running mode {mode} is outside the windows: {why}");
        findings.add(severity, Failure::refused(message).hint(export(format)));
    }
    let nodes = Tree::read(Path::new(LIVE_TREE))
        .and_then(|tree| tree.panels())
        .unwrap_or_default();
    let windows = &plan.profile.windows;
    for node in &nodes {
        let Some(mode) = node.typical_mode([windows.h.sync_positive, windows.v.sync_positive])
        else {
            continue;
        };
        // One of several with another size is some other panel's.
        let is_this_panel_s = nodes.len() == 1
            || (mode.h.active, mode.v.active) == (windows.h.active, windows.v.active);
        if is_this_panel_s && let Some(why) = plan.objection(&mode) {
            findings.problem(
                format!(
                    "the device tree's {} is outside the windows: {why}",
                    node.path
                ),
                export("dts"),
            );
        }
    }
}
