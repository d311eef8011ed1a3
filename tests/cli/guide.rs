//! The manual stays true: its desk commands print what it shows, and its links lead somewhere.

use super::*;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// A line that stands for any number of lines.
const GAP: &str = "…";

pub fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let start = format!("```{language}\n");
    let rests = page.split(&start).skip(1);
    rests.map(|it| it.split("```").next().unwrap()).collect()
}

/// Each command after `$ `, with the lines under it. One after `board# ` needs a board.
fn desk_commands(page: &str) -> Vec<(&str, Vec<&str>)> {
    let mut commands = Vec::new();
    for block in blocks(page, "console") {
        let mut lines = block.lines().peekable();
        while let Some(line) = lines.next() {
            let is_output = |it: &&str| !it.starts_with("$ ") && !it.starts_with("board# ");
            let shown = std::iter::from_fn(|| lines.next_if(is_output)).collect();
            commands.extend(line.strip_prefix("$ ").map(|command| (command, shown)));
        }
    }
    commands
}

fn fits(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        [GAP, rest @ ..] => (0..=printed.len()).any(|at| fits(rest, &printed[at..])),
        [line, rest @ ..] => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

#[test]
fn only_a_gap_passes_over_lines() {
    assert!(fits(&["a", GAP, "d"], &["a", "b", "c", "d"]));
    assert!(!fits(&["a", "d"], &["a", "b", "d"]));
    assert!(!fits(&[GAP, "c"], &["c", "d"]));
}

#[test]
fn the_guide_s_desk_commands_print_what_it_shows() {
    let guide = include_str!("../../docs/guide.md");
    let desk = Desk::new();
    desk.run(&format!("cp '{ROOT}'/docs/examples/* .; touch config.toml"));
    let commands = desk_commands(guide);
    assert!(commands.len() >= 8, "{commands:?}");
    for (command, shown) in commands {
        let script = format!("exec 2>&1\n{command}");
        let output = desk.command(&script).output().unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let is_unseen_failure = shown.iter().all(|it| *it == GAP) && !output.status.success();
        let lines: Vec<_> = printed.lines().map(str::trim_end).collect();
        assert!(
            fits(&shown, &lines) && !is_unseen_failure,
            "$ {command}\n{printed}"
        );
    }

    // The configuration grows through the guide, and names the profile that was just made.
    let mut config = String::new();
    for block in blocks(guide, "toml") {
        if block.starts_with("[[panel]]") || block.starts_with("[panel.") {
            config += block;
        }
    }
    assert!(config.contains("my-panel") && config.contains("[panel.idle]"));
    desk.write("config.toml", config);
    desk.run("cp my-panel.toml profiles; paneld --check");
}

fn anchors(page: &Path) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap();
    let headings = text.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let mut words = heading.trim_start_matches('#').trim().to_lowercase();
        words.retain(|it| it.is_alphanumeric() || " -_".contains(it));
        words.replace(' ', "-")
    };
    headings.map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let docs = fs::read_dir(Path::new(ROOT).join("docs")).unwrap();
    let mut pages: Vec<PathBuf> = docs.map(|it| it.unwrap().path()).collect();
    pages.retain(|it| it.extension().is_some_and(|ending| ending == "md"));
    pages.push(Path::new(ROOT).join("README.md"));
    let mut broken = Vec::new();
    for page in &pages {
        for rest in fs::read_to_string(page).unwrap().split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.with_file_name(file),
            };
            let is_there =
                target.exists() && (anchor.is_empty() || anchors(&target).contains(&anchor.into()));
            if !is_there && !link.starts_with("https://") {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}
