//! What the first release offered keeps working. The files under `released/` are its own output
//! and input, and are never changed.

use super::*;

const COMMANDS: &str = include_str!("released/commands.txt");
const INTERFACE: &str = include_str!("released/io.panelctl.varlink");
const OUTPUTS: &str = include_str!("released/json.jsonl");

#[test]
fn every_command_still_takes_its_flags() {
    let desk = Desk::new();
    for line in COMMANDS.lines() {
        let (command, flags) = line.split_once(':').unwrap();
        let help = desk.run(&format!("{command} --help"));
        for flag in flags.split_whitespace() {
            assert!(
                help.split([' ', ',', '\n']).any(|word| word == flag),
                "{command} {flag}"
            );
        }
    }
}

/// Each member of a Varlink interface by its name, with its fields and the marks around them.
fn members(interface: &str) -> Vec<(String, Vec<String>)> {
    let lines = interface
        .lines()
        .filter(|line| !line.trim().starts_with('#'));
    let text = lines.collect::<Vec<_>>().join("\n");
    let member = |text: &str| {
        let (name, rest) = text.split_once('(')?;
        let fields = rest
            .split([',', '(', ')'])
            .map(|field| field.trim().to_owned());
        Some((name.trim().to_owned(), fields.collect()))
    };
    text.split("\n\n").filter_map(member).collect()
}

#[test]
fn every_varlink_method_type_and_error_keeps_its_fields() {
    let (released, present) = (
        members(INTERFACE),
        members(include_str!("../../src/daemon/io.panelctl.varlink")),
    );
    assert_eq!(released.len(), 22);
    for (name, fields) in released {
        let (_, kept) = present
            .iter()
            .find(|it| it.0 == name)
            .unwrap_or_else(|| panic!("{name} is gone"));
        assert!(fields.iter().all(|field| kept.contains(field)), "{name}");
    }
}

/// `new` has every field of `old` with the same value, apart from times and words for people.
#[track_caller]
fn assert_keeps(old: &Value, new: &Value, path: &str) {
    const FREE: [&str; 8] = [
        "earliest_ms",
        "latest_ms",
        "least_ms",
        "most_ms",
        "margin_ms",
        "reason",
        "hint",
        "identified_by",
    ];
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, value) in old {
                let kept = new
                    .get(key)
                    .unwrap_or_else(|| panic!("{path}.{key} is gone"));
                if FREE.contains(&&**key) {
                    assert_eq!(
                        std::mem::discriminant(value),
                        std::mem::discriminant(kept),
                        "{path}.{key}"
                    );
                } else {
                    assert_keeps(value, kept, &format!("{path}.{key}"));
                }
            }
        }
        // The sample of `demo` has only the first transition.
        (Value::Array(old), Value::Array(new))
            if old.len() == new.len() || path.ends_with(".transitions") =>
        {
            for (at, value) in old.iter().enumerate() {
                assert_keeps(value, &new[at], &format!("{path}.{at}"));
            }
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

#[test]
fn its_files_open_and_every_json_field_keeps_its_value() {
    let desk = Desk::new();
    desk.run("mkdir state");
    desk.write("config.toml", include_str!("released/config.toml"));
    desk.write("profile.toml", include_str!("released/profile.toml"));
    desk.write("state/state.json", include_str!("released/state.json"));
    desk.run(&format!(
        "panelctl export {HKJ} --format edid -o edid; paneld --check"
    ));
    let daemon = daemon::Daemon::start_on(desk);
    for line in OUTPUTS.lines() {
        let sample: Value = serde_json::from_str(line).unwrap();
        let (arguments, code) = (
            sample["arguments"].as_str().unwrap(),
            sample["exit"].as_i64().unwrap(),
        );
        assert_keeps(
            &sample["output"],
            &daemon.0.json(code as i32, arguments),
            arguments,
        );
    }
}
