//! The commands in `panelctl --help`, grouped by task.

use clap::Command;

const TASKS: [(&str, &[&str]); 7] = [
    ("Check a board", &["demo", "audit", "doctor"]),
    (
        "Drive a panel",
        &[
            "status",
            "on",
            "off",
            "setmode",
            "brightness",
            "wake",
            "inhibit",
            "hdr",
            "vrr",
            "zones",
            "line",
            "suspend",
            "resume",
            "watch",
        ],
    ),
    ("Put an application on it", &["run"]),
    (
        "Find out why it is dark",
        &["trace", "measure", "pattern", "cycle"],
    ),
    (
        "Work with datasheets and timings",
        &["profile", "solve", "check", "export"],
    ),
    ("Identify a panel", &["edid", "match", "label"]),
    ("Other", &["completions"]),
];

/// clap has no headings for subcommands, so their list is written into the template.
pub fn grouped(command: Command) -> Command {
    let heading = *command.get_styles().get_header();
    let name_style = *command.get_styles().get_literal();
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for (task, names) in TASKS {
        template += &format!("\n{heading}{task}:{heading:#}\n");
        for subcommand in names
            .iter()
            .filter_map(|name| command.find_subcommand(name))
        {
            let name = subcommand.get_name();
            let about = subcommand.get_about().unwrap_or_default();
            template += &format!("  {name_style}{name:<12}{name_style:#}{about}\n");
        }
    }
    command.help_template(
        template + &format!("\n{heading}Options:{heading:#}\n{{options}}{{after-help}}"),
    )
}

#[cfg(test)]
#[test]
fn every_command_is_listed_once_within_80_columns() {
    let command = <super::Cli as clap::CommandFactory>::command();
    let help = grouped(command.clone()).render_help().to_string();
    for subcommand in command.get_subcommands().filter(|it| !it.is_hide_set()) {
        let start = format!("  {} ", subcommand.get_name());
        let lines: Vec<_> = help
            .lines()
            .filter(|line| line.starts_with(&start))
            .collect();
        assert!(
            lines.len() == 1 && lines[0].chars().count() <= 80,
            "{start}: {lines:?}"
        );
    }
}
