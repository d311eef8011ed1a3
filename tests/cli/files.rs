//! Files as people save them, and input beyond every limit.

use super::*;

const CONFIG: &str = "# 25 °C\n[[panel]]\nprofile = \"innolux-m280hkj-l30\"\nrefresh = 60\n";

fn as_saved(text: &str) -> [Vec<u8>; 5] {
    let (windows, marked) = (
        text.replace('\n', "\r\n"),
        format!("\u{feff}{}", text.replace('\n', "\r\n")),
    );
    let utf16 = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect();
    let latin1 = text.chars().map(|character| character as u8).collect();
    [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        windows.into(),
        marked.clone().into(),
        latin1,
    ]
}

#[test]
fn a_profile_reads_the_same_however_it_is_saved() {
    let desk = Desk::new();
    let text = format!(
        "# 25 °C\n{}",
        desk.run(&format!("panelctl profile show {HKJ} --toml"))
    );
    let clean = desk.json(0, &format!("profile show {}", HKJ.to_uppercase()));
    for bytes in as_saved(&text.replace("typ = 60,", "typ = 60.0,")) {
        desk.write("saved.toml", bytes);
        assert_eq!(desk.json(0, "profile show saved.toml"), clean);
    }
}

#[test]
fn a_configuration_and_a_mode_read_the_same_however_they_are_written() {
    let desk = Desk::new();
    for bytes in as_saved(&CONFIG.replace("60", "60.0").replace("innolux", "INNOLUX")) {
        desk.write("config.toml", bytes);
        desk.run("paneld --check");
        for mode in ["50", "50.0", "1920X1080@50Hz"] {
            desk.fails(
                1,
                &format!("panelctl setmode {mode}"),
                &["50 Hz is outside what Innolux M280HKJ-L30 allows"],
            );
        }
    }
}

#[test]
fn text_in_another_code_page_opens_with_a_warning_and_is_copied_whole() {
    let desk = Desk::new();
    let profile = desk.run(&format!("panelctl profile show {HKJ} --toml"));
    let write = |name, text: &str, mark, word: &[u8]| {
        let (before, after) = text.split_once::<&str>(mark).unwrap();
        desk.write(name, [before.as_bytes(), word, after.as_bytes()].concat());
    };
    let tree = include_str!("forms/qualcomm.dtsi");
    let (name, _) = tree
        .split_once("panel-name = \"")
        .unwrap()
        .1
        .split_once('"')
        .unwrap();
    // "Экран" in CP1251, "液晶" in GBK, and the one letter "Б".
    for word in [&b"\xdd\xea\xf0\xe0\xed"[..], b"\xd2\xba\xbe\xa7", b"\xc1"] {
        write("saved.toml", &profile, "Innolux", word);
        write("config.toml", "[[panel]]\nname = 'NAME'", "NAME", word);
        write("named.dtsi", tree, name, word);
        for (script, place) in [
            ("panelctl profile show saved.toml", "saved.toml:"),
            (
                "panelctl profile show saved.toml --toml | cmp - saved.toml",
                "saved.toml:",
            ),
            ("paneld --check", "config.toml:2"),
            (&format!("panelctl solve {HKJ}"), "config.toml:2"),
            ("panelctl profile import named.dtsi", "named.dtsi:"),
            ("panelctl profile import --dt named.dtsi", "named.dtsi:"),
        ] {
            let (_, error) = desk.exits(0, script);
            assert!(
                error.contains(place) && error.matches("iconv").count() == 1,
                "{script}\n{error}"
            );
        }
        write("commented.dtsi", &format!("// WORD\n{tree}"), "WORD", word);
        assert!(
            !desk
                .exits(0, "panelctl profile import commented.dtsi")
                .1
                .contains("iconv")
        );
    }
    write("saved.toml", &profile, "Innolux", b"A\x99 \x96 25 \xb0C");
    let (text, error) = desk.exits(0, "panelctl profile show saved.toml");
    assert!(
        text.contains("A™ – 25 °C") && error.is_empty(),
        "{text}{error}"
    );
}

#[test]
fn a_decimal_comma_and_a_wrong_unit_are_named() {
    let desk = Desk::new();
    let text = desk.run(&format!("panelctl profile show {HKJ} --toml"));
    for (from, to, cause) in [
        ("typ = 74.25", "typ = 74,25", "decimal point"),
        (
            "min = 66.7, typ = 74.25, max = 78.58",
            "min = 66700, typ = 74250, max = 78580",
            "MHz",
        ),
    ] {
        desk.write("wrong.toml", text.replace(from, to));
        desk.fails(2, "panelctl solve wrong.toml", &["wrong.toml:", cause]);
    }
    desk.fails(2, "panelctl setmode 59,94", &["59.94"]);
}

#[test]
fn input_beyond_a_limit_is_refused_within_256_mb() {
    let desk = Desk::new();
    desk.write("deep.toml", format!("a = {}", "[".repeat(100_000)));
    desk.write("deep.dts", format!("/ {{{}", "a {".repeat(100_000)));
    desk.write("splash.toml", format!("{CONFIG}splash = \"/dev/zero\""));
    for (script, cause) in [
        ("panelctl edid /dev/zero", "larger than"),
        ("panelctl match - </dev/zero", "larger than"),
        ("panelctl solve /dev/zero", "larger than"),
        ("panelctl profile import --dt /dev/zero", "larger than"),
        ("CONFIG=/dev/zero paneld --check", "larger than"),
        ("CONFIG=splash.toml paneld --check", "larger than"),
        (
            "panelctl setmode --modeline $(printf 1%.0s {1..20000})",
            "16",
        ),
        ("panelctl solve deep.toml", "deep.toml"),
        ("panelctl profile import --dt deep.dts", "deep"),
    ] {
        desk.fails(2, &format!("ulimit -v 262144 -t 10; {script}"), &[cause]);
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let desk = Desk::new();
    desk.run(&format!("panelctl export {HKJ} --format edid -o edid"));
    for arguments in [
        "demo",
        "profile list",
        "edid edid",
        "--help",
        "completions bash",
        "manual",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk
            .command(&format!("panelctl {arguments}"))
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!(
            (
                output.status.code(),
                &*String::from_utf8_lossy(&output.stderr)
            ),
            (Some(0), ""),
            "{arguments}"
        );
    }
}
