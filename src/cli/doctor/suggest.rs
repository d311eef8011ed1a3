//! A configuration for this board, from the names that its device tree gives things.

use super::inventory::{Connector, Inventory, Line};
use panelctl_core::link::LinkKind;
use panelctl_core::sequence::{Signal, SignalKind};
use panelctl_core::text::toml_string as quoted;
use panelctl_formats::edid::Edid;
use panelctl_profile::{Library, Origin, Profile, is_path, split_table};
use std::{path::Path, sync::Arc};

const PANEL_WORDS: [&str; 5] = ["PANEL", "LCD", "LVDS", "EDP", "DISP"];
const UNWIRED: &str = "leave it out if the board makes it";

fn has_any(line: &Line, words: &[&str]) -> bool {
    let name = line.name.to_ascii_uppercase();
    words.iter().any(|word| name.contains(word))
}

fn is_for_light(line: &Line) -> bool {
    let name = line.name.to_ascii_uppercase();
    name.split(['_', '-', ' '])
        .any(|word| ["BL", "BLEN", "BKL", "BKLT", "BACKLIGHT"].contains(&word))
}

/// A key for the first free line that fits, or a comment that shows its form.
fn line_key(
    inventory: &Inventory,
    key: &str,
    fits: impl Fn(&Line) -> bool,
    otherwise: &str,
) -> String {
    let is_free = |line: &&Line| {
        line.consumer
            .as_deref()
            .is_none_or(|consumer| consumer == panelctl_hw::linux::gpio::CONSUMER)
    };
    match inventory
        .gpio_lines
        .iter()
        .filter(is_free)
        .find(|line| fits(line))
    {
        Some(line) => format!("{key} = {{ gpio = {} }}\n", quoted(&line.name)),
        None => format!("# {key} = {{ gpio = \"NAME\" }}  # {otherwise}\n"),
    }
}

fn profile_key(
    connector: Option<&Connector>,
    library: &Library,
    named: Option<(&str, Arc<Profile>)>,
) -> String {
    if let Some((name, profile)) = named {
        let path = std::path::absolute(Path::new(name)).unwrap_or_default();
        let path = path.to_string_lossy();
        let value = match split_table(name) {
            _ if is_path(name) => path.into(),
            (_, Some(table)) => format!("{}:{table}", profile.id),
            (_, None) => profile.id.to_string(),
        };
        return format!("profile = {}\n", quoted(&value));
    }
    let look = connector.and_then(|it| it.look.as_ref());
    let edid = look.and_then(|look| Edid::parse(&look.connector.edid).ok());
    let compatible = connector.map_or(&[][..], |it| &it.compatible);
    let kind = look.map_or(LinkKind::Other, |look| look.connector.kind);
    let Some((found, witness)) = library.recognize(edid.as_ref(), compatible, kind) else {
        let why = match (edid, compatible.first()) {
            (Some(_), _) => "none matches its EDID, so it gets its own timings".into(),
            (None, Some(first)) => format!("none has the compatible \"{first}\""),
            (None, None) => "needed with no EDID: see `panelctl profile list`, or `search`".into(),
        };
        return format!("# profile = \"ID\"  # {why}\n");
    };
    match &found.profiles[..] {
        // Named, the entry's timing would bind even where the board's kernel has a better one.
        [only] if library.origin(&only.id) == Origin::Kernel => format!(
            "# profile = {}  # found by {witness}; from the kernel's tables, not a datasheet\n",
            quoted(&only.id)
        ),
        [only] => format!("profile = {}\n", quoted(&only.id)),
        several => {
            let mut text =
                format!("# Each of these fits {witness}; read its label and keep one.\n");
            for profile in several {
                text += &format!("# profile = {}\n", quoted(&profile.id));
            }
            text
        }
    }
}

/// A key for each of the profile's own rails and pins.
fn signal_keys(inventory: &Inventory, profile: &Profile) -> String {
    let mut text = String::new();
    for (name, declaration) in &profile.sequence.signals {
        let table = match declaration.kind {
            SignalKind::Rail => "rails",
            SignalKind::Pin => "lines",
            SignalKind::Lanes => continue,
        };
        let is_bare = name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        let key = if is_bare {
            name.to_string()
        } else {
            quoted(name)
        };
        // A bare RESET may be any chip's.
        let fits = |line: &Line| {
            has_any(line, &[&name.to_ascii_uppercase()])
                && (declaration.kind == SignalKind::Rail || has_any(line, &PANEL_WORDS))
        };
        text += &line_key(inventory, &format!("{table}.{key}"), fits, UNWIRED);
    }
    text
}

fn times_led_supply(profile: &Profile) -> bool {
    let sequence = &profile.sequence;
    let events = sequence.intervals.iter().flat_map(|it| [&it.from, &it.to]);
    let mut edges = events.filter_map(|event| sequence.edge_of(event));
    edges.any(|edge| edge.signal == Signal::LedSupply)
}

pub fn configuration(
    inventory: &Inventory,
    library: &Library,
    named: Option<(&str, Arc<Profile>)>,
) -> String {
    let profile = named.as_ref().map(|(_, profile)| profile.clone());
    let connector = inventory
        .connectors
        .iter()
        .min_by_key(|it| (!it.is_built_in, it.is_connected != Some(true)));
    let is_twice = |it: &Connector| {
        inventory
            .connectors
            .iter()
            .filter(|other| other.name == it.name)
            .count()
            > 1
    };
    let name = connector.map_or("LVDS-1".into(), |it| {
        if is_twice(it) {
            format!("{}-{}", it.card, it.name)
        } else {
            it.name.clone()
        }
    });
    let mut text =
        "# Lines are guessed from their names: check them against the schematic, and add\n\
                    # `active_low = true` where it applies.\n[[panel]]\nname = \"main\"\n"
            .to_owned();
    text += &format!(
        "connector = {}\n{}",
        quoted(&name),
        profile_key(connector, library, named)
    );

    let is_supply = |line: &Line| {
        has_any(line, &PANEL_WORDS)
            && has_any(line, &["VCC", "VDD", "PWR", "POWER"])
            && !is_for_light(line)
    };
    let by_line = line_key(
        inventory,
        "supply",
        is_supply,
        "leave it out if the kernel owns it",
    );
    let regulator = inventory.regulators.iter().find(|path| {
        PANEL_WORDS
            .iter()
            .any(|word| path.to_ascii_uppercase().contains(word))
    });
    text += &match regulator {
        Some(path) if by_line.starts_with('#') => {
            format!("supply = {{ regulator = {} }}\n", quoted(path))
        }
        _ => by_line,
    };
    if connector
        .and_then(|it| it.look.as_ref())
        .is_some_and(|look| look.connector.kind == LinkKind::Edp)
    {
        text += &line_key(
            inventory,
            "hpd",
            |line| has_any(line, &PANEL_WORDS) && has_any(line, &["HPD"]),
            "optional",
        );
    }

    if let Some(profile) = &profile {
        text += &signal_keys(inventory, profile);
    }

    text += "\n[panel.backlight]\n";
    if profile.is_some_and(|profile| times_led_supply(&profile)) {
        let is_led_supply = |line: &Line| has_any(line, &["VLED", "LED_PWR", "LED_VCC"]);
        text += &line_key(inventory, "supply", is_led_supply, UNWIRED);
    }
    let mut channels = inventory
        .pwm_chips
        .iter()
        .filter_map(|chip| Some((chip, chip.owners.iter().position(Option::is_none)?)));
    let pwm = channels
        .next()
        .map(|(chip, channel)| format!("pwm = {}", quoted(&format!("{}:{channel}", chip.device))));
    text += &match (inventory.backlights.first(), pwm) {
        (Some(device), _) => format!("device = {}\n", quoted(device)),
        (None, Some(pwm)) => pwm + "\n",
        (None, None) => {
            "# pwm = \"pwmchip0:0\"  # or device = \"NAME\", under /sys/class/backlight\n".into()
        }
    };
    text + &line_key(
        inventory,
        "enable",
        |line| is_for_light(line) && !has_any(line, &["PWM"]),
        "optional",
    )
}
