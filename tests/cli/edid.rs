use super::*;
use serde_json::json;
use std::collections::BTreeSet;

#[test]
fn a_model_name_that_two_profiles_share_is_ambiguous() {
    let desk = Desk::new();
    desk.run("panelctl profile show innolux-m270hge-l30-v3.3 --toml | sed 's/^id = .*/id = \"other\"/' >other.toml");
    desk.run("panelctl export other.toml --format edid -o edid");
    let report = desk.json(1, "match edid");
    assert_eq!(
        (&report["result"], &report["profiles"]),
        (&json!("ambiguous"), &json!(SHIPPED[1..3]))
    );
}

#[test]
fn an_unreadable_file_does_not_stop_the_others() {
    let desk = Desk::new();
    desk.run(&format!(
        "panelctl export {HKJ} --format edid -o good; echo hello >bad"
    ));
    let (out, error) = desk.exits(
        2,
        "od -An -v -tx1 good | panelctl edid --json bad good - missing",
    );
    assert_eq!(
        (out.lines().count(), error.matches("error:").count()),
        (2, 2),
        "{out}{error}"
    );
}

fn disagreements(dump: &Value, read: &Value) -> Vec<String> {
    let figures = |mode: &Value| {
        json!(["clock_khz", "hactive", "htotal", "vactive", "vtotal"].map(|key| &mode[key]))
    };
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let set = |values: Vec<Value>| values.iter().map(Value::to_string).collect::<BTreeSet<_>>();
    let agrees = |key: &str, expected: &Value| match key {
        "strings" => set(list(expected)).is_subset(&set(list(&read[key]))),
        "timings" => {
            set(list(expected))
                == set(list(&read[key])
                    .iter()
                    .filter(|it| it["interlaced"] == false)
                    .map(figures)
                    .collect())
        }
        "range" | "tile" => expected
            .as_object()
            .unwrap()
            .iter()
            .all(|(part, it)| it.as_f64() == read[key][part].as_f64()),
        _ => *expected == read[key],
    };
    let wrong = dump["expect"]
        .as_object()
        .unwrap()
        .iter()
        .filter(|(key, expected)| !agrees(key, expected));
    let is_flawed = ["short", "long", "repeated-base", "bad-checksum"]
        .iter()
        .any(|it| list(&dump["kinds"]).contains(&json!(it)));
    let unnamed = (is_flawed && list(&read["findings"]).is_empty())
        .then(|| "its flaw has no finding".to_owned());
    let all = wrong
        .map(|(key, expected)| format!("{key} is {}, not {expected}", read[key]))
        .chain(unnamed);
    all.map(|what| format!("{}: {what}", dump["id"])).collect()
}

/// docs/testing.md has the format of the file.
#[test]
#[ignore = "needs PANELCTL_EDID_CORPUS"]
fn real_dumps_give_their_expected_values() {
    let (desk, corpus) = (
        Desk::new(),
        std::env::var("PANELCTL_EDID_CORPUS").expect("PANELCTL_EDID_CORPUS"),
    );
    let parse = |text: &str| {
        text.lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect::<Vec<Value>>()
    };
    let dumps = parse(&fs::read_to_string(corpus).unwrap());
    for (at, dump) in dumps.iter().enumerate() {
        let hex = dump["hex"].as_str().unwrap();
        let bytes = (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
        desk.write(&format!("{at:06}.bin"), bytes.collect::<Vec<_>>());
    }
    let read = parse(&desk.run("panelctl edid --json *.bin"));
    assert_eq!(read.len(), dumps.len());
    let wrong: Vec<_> = dumps
        .iter()
        .zip(&read)
        .flat_map(|(dump, read)| disagreements(dump, read))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    eprintln!("{} dumps", dumps.len());
}
