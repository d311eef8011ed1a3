//! A profile with an `unconfirmed` list.

use super::*;
use serde_json::json;

const WHY: [&str; 4] = [
    "mine is a draft",
    "timing.htotal",
    "sequence.T99",
    "remove `unconfirmed`",
];

/// `profiles/mine.toml`, which has no T99.
fn desk_with_draft() -> Desk {
    let desk = Desk::new();
    let text = desk.run("panelctl profile show auo-b116xw03 --toml");
    let text = text.replace("\"auo-b116xw03\"", "\"mine\"");
    let list = r#"unconfirmed = ["timing.htotal", "sequence.T99"]"#;
    desk.write("profiles/mine.toml", format!("{list}\n{text}"));
    desk
}

#[test]
fn desk_commands_take_a_draft_and_warn() {
    let desk = desk_with_draft();
    desk.run("panelctl export mine --format edid -o edid");
    desk.run("panelctl export mine --format modeline -o modeline");
    for command in [
        "profile lint mine",
        "profile show mine",
        "solve mine",
        "check mine --edid edid",
        "check mine --modeline \"$(cat modeline)\"",
        "match edid",
        "export mine --format edid -o edid",
        "demo mine",
        "demo profiles/mine.toml --json",
    ] {
        let (_, error) = desk.exits(0, &format!("panelctl {command}"));
        assert!(
            WHY.iter().all(|it| error.contains(it)),
            "{command}: {error}"
        );
        assert_eq!(error.matches(WHY[0]).count(), 1, "{command}: {error}");
    }
    for command in ["profile show mine", "demo mine", "export mine --format dts"] {
        let listed = &desk.json(0, command)["unconfirmed"];
        assert_eq!(listed, &json!(["timing.htotal", "sequence.T99"]));
    }
    desk.run("panelctl profile list | grep '^mine .* draft$'");
}

#[test]
fn the_text_of_an_export_says_that_it_is_from_a_draft() {
    let desk = desk_with_draft();
    for format in ["dts", "panel-simple", "u-boot", "modeline"] {
        let export = |id| desk.run(&format!("panelctl export {id} --format {format}"));
        let text = export("mine");
        assert!(text.contains("from a draft") && text.contains("sequence.T99"));
        assert!(!export("auo-b116xw03").contains("draft"));
    }
}

#[test]
fn nothing_that_powers_a_panel_takes_a_draft_until_its_list_is_empty() {
    let desk = desk_with_draft();
    let by_hand = "panelctl setmode 60 --state-dir state --runtime-dir run";
    desk.fails(1, &format!("{by_hand} --profile mine"), &WHY);
    for named in [r#""mine""#, r#"["auo-b116xw03", "profiles/mine.toml"]"#] {
        desk.write("config.toml", format!("[[panel]]\nprofile = {named}"));
        desk.fails(2, "paneld --check", &WHY);
        desk.fails(2, by_hand, &WHY);
        let findings = desk.json(1, "doctor")["findings"].take();
        let mut findings = findings.as_array().unwrap().iter();
        assert!(findings.any(|it| it["severity"] == "problem" && it.to_string().contains(WHY[0])));
    }
    desk.write("config.toml", "[[panel]]");
    let (_, error) = desk.exits(0, "paneld --check");
    assert!(
        error.contains("stays off") && error.contains(WHY[0]),
        "{error}"
    );

    desk.write("config.toml", "[[panel]]\nprofile = \"mine\"");
    desk.run("sed -i '1s/=.*/= []/' profiles/mine.toml");
    assert_eq!(desk.exits(0, "panelctl solve mine; paneld --check").1, "");
}

#[test]
fn lint_warns_of_rows_that_were_never_filled_in() {
    let desk = desk_with_draft();
    desk.run(r#"echo '# T13 = { from = "?", to = "?", min_ms = 10 }' >>profiles/mine.toml"#);
    let warns = || {
        desk.exits(0, "panelctl profile lint mine")
            .1
            .contains("nothing keeps them: T13")
    };
    assert!(!warns());
    desk.run("sed -i /^unconfirmed/d profiles/mine.toml");
    assert!(warns());
}
