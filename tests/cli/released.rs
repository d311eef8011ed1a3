//! What each release offered keeps working. A folder under `released/` holds a release's own
//! output and input, and is never changed.

use super::daemon::Daemon;
use super::*;

macro_rules! releases {
    ($($test:ident: $folder:literal,)*) => {$(
        #[test]
        fn $test() {
            check($folder);
        }
    )*};
}

releases! {
    release_9499962_keeps_working: "9499962",
    release_275dd08_keeps_working: "275dd08",
}

fn check(release: &str) {
    let desk = Desk::new();
    desk.run(&format!(
        "cp '{}'/tests/cli/released/{release}/* .; mkdir state; cp state.json state
        panelctl export {HKJ} --format edid -o edid; paneld --check",
        env!("CARGO_MANIFEST_DIR")
    ));
    stand_in::start(&desk);
    let daemon = Daemon::start_on(desk);
    let desk = &daemon.0;
    let file = |name| String::from_utf8(desk.read(name)).unwrap();
    commands_take_their_flags(desk, &file("commands.txt"));
    members_keep_their_fields(&file("io.panelctl.varlink"), &daemon.interface());
    json_fields_keep_their_values(desk, &file("json.jsonl"));
}

fn commands_take_their_flags(desk: &Desk, commands: &str) {
    for line in commands.lines() {
        let (command, flags) = line.split_once(':').unwrap();
        let help = desk.run(&format!("{command} --help"));
        for flag in flags.split_whitespace() {
            assert!(
                help.split([' ', ',', ']', '\n']).any(|word| word == flag),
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

fn members_keep_their_fields(released: &str, present: &str) {
    let starts_member =
        |line: &&str| matches!(line.split(' ').next(), Some("type" | "method" | "error"));
    let count = released.lines().filter(starts_member).count();
    let released = members(released);
    assert_eq!(released.len(), count);
    let present = members(present);
    for (name, fields) in released {
        let (_, kept) = present
            .iter()
            .find(|it| it.0 == name)
            .unwrap_or_else(|| panic!("{name} is gone"));
        assert!(fields.iter().all(|field| kept.contains(field)), "{name}");
    }
}

/// `new` has every field of `old` with the same value, apart from times, words for people and
/// the text of files, which has comments.
#[track_caller]
fn assert_keeps(old: &Value, new: &Value, path: &str) {
    const FREE: [&str; 11] = [
        "earliest_ms",
        "latest_ms",
        "least_ms",
        "most_ms",
        "margin_ms",
        "least_margin_ms",
        "reason",
        "hint",
        "identified_by",
        "toml",
        "content",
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
        // A sample has only the first transition.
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

fn json_fields_keep_their_values(desk: &Desk, samples: &str) {
    for line in samples.lines() {
        let sample: Value = serde_json::from_str(line).unwrap();
        let arguments = sample["arguments"].as_str().unwrap();
        let code = sample["exit"].as_i64().unwrap() as i32;
        assert_keeps(&sample["output"], &desk.json(code, arguments), arguments);
    }
}
