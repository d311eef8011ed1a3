//! The examples at the end of each command's `--help`, and in the man page.

use clap::Command;

/// A line is shown under each command that its words after `panelctl` name.
const EXAMPLES: &str = "\
panelctl demo
panelctl demo my-panel.toml -o timeline.svg
sudo panelctl audit --cycle --profile innolux-m280hkj-l30
sudo panelctl audit -- systemctl restart weston
panelctl audit --file capture.vcd --profile panel.toml --map supply=D0,video=D1,light=D2
panelctl audit --file serial.log --profile panel.toml --map supply=gpio520,light=gpio521
sudo panelctl doctor
sudo panelctl doctor --profile my-panel -o /etc/panelctl/panelctl.toml
panelctl status
panelctl status --format prometheus
panelctl on
panelctl off --panel left
sudo panelctl setmode 1920x1080@60
sudo panelctl setmode 57 --dry-run
panelctl run -- weston --shell=kiosk-shell.so
panelctl brightness 40%
panelctl brightness 10%- --fade 500
panelctl wake
panelctl inhibit -- mpv film.mkv
panelctl hdr peak
panelctl vrr on
panelctl zones 100 50 50 100
panelctl line 3D_EN high
panelctl suspend
panelctl resume
panelctl watch --json
panelctl measure --duration 5000
panelctl trace --last 1
panelctl trace -o trace.vcd
sudo panelctl pattern grid --time 30
panelctl pattern ramps --profile innolux-m280hkj-l30 -o ramps.png
panelctl cycle --count 100 --on 2s --off 2s
panelctl profile list
panelctl profile search 1024x600 lvds
panelctl profile show innolux-m280hkj-l30
panelctl profile import datasheet.pdf -o my-panel.toml
panelctl profile import /proc/device-tree -o my-panel.toml
panelctl profile new --link rgb -o my-panel.toml
panelctl profile lint my-panel.toml
panelctl solve innolux-m280hkj-l30 --refresh 57
panelctl check my-panel.toml board.dts
panelctl check my-panel.toml --modeline '51.2 1024 1160 1200 1344 600 612 615 635'
panelctl edid eDP-1
panelctl edid dump.bin --json
panelctl match eDP-1
panelctl export my-panel.toml --format dts --display-driver stm -o panel.dts
panelctl export my-panel.toml --format edid -o panel.bin
panelctl label CM-S0J30-1-6-C-TN-2-NP-A-38F-0042
panelctl completions bash >~/.local/share/bash-completion/completions/panelctl";

/// `parent` is the words before the command's name, such as `panelctl profile`.
pub fn add(command: Command, parent: &str) -> Command {
    let path = format!("{parent} {}", command.get_name());
    let mut text = String::new();
    for line in EXAMPLES.lines() {
        let rest = line.trim_start_matches("sudo ").strip_prefix(&path);
        if rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(' ')) {
            text.extend(["\n  ", line]);
        }
    }
    if text.is_empty() {
        return command;
    }
    let note = command.get_after_help().map(|note| format!("\n\n{note}"));
    command
        .after_help(format!("Examples:{text}{}", note.unwrap_or_default()))
        .mut_subcommands(|subcommand| add(subcommand, &path))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::{parser, whole};

    #[test]
    fn every_command_s_help_has_an_example() {
        let root = whole();
        let mut paths = Vec::new();
        for command in root.get_subcommands().filter(|it| !it.is_hide_set()) {
            let name = command.get_name();
            let inner = command.get_subcommands();
            paths.extend(inner.map(|it| format!("{name} {}", it.get_name())));
            paths.push(name.to_owned());
        }
        assert!(paths.contains(&"profile lint".to_owned()));
        for path in paths {
            let line = format!("panelctl {path} --help");
            let words: Vec<_> = line.split(' ').collect();
            let outcome = parser(Some(words[1].into())).try_get_matches_from(&words);
            let help = outcome.unwrap_err().to_string();
            let (_, examples) = help.split_once("Examples:").expect(&path);
            assert!(examples.contains(&format!("panelctl {path}")), "{help}");
        }
    }

    #[test]
    fn every_example_is_a_valid_command_line() {
        for line in EXAMPLES.lines() {
            let call = line.trim_start_matches("sudo ").split(" >").next().unwrap();
            let mut parts = call.split('\'');
            let plain = parts.next().unwrap().split_whitespace();
            let outcome = whole().try_get_matches_from(plain.chain(parts.next()));
            assert!(outcome.is_ok(), "{line}: {}", outcome.unwrap_err());
        }
    }
}
