//! `profile import` of datasheets. The datasheet crate's own tests have the layouts of tables.

#[cfg(feature = "pdf")]
mod pdf;
#[cfg(feature = "pdf")]
mod real;

use super::*;

const TABLE: &str = include_str!("table.txt");

#[test]
fn a_pasted_table_gives_a_draft_that_works_at_the_desk_and_powers_no_panel() {
    let desk = Desk::new();
    desk.write("table.txt", TABLE);
    let told = desk.run("panelctl profile import table.txt --link RGB -o profiles/mine.toml");
    for words in [
        "as mine from a datasheet's table",
        "3 questions are open",
        "line 17: Are `from` and `to`",
    ] {
        assert!(told.contains(words), "{told}");
    }
    let draft = String::from_utf8(desk.read("profiles/mine.toml")).unwrap();
    assert!(draft.contains("# line 3: DCLK frequency Fclk\n"), "{draft}");
    let solved = desk.run("panelctl solve mine");
    assert!(
        solved.contains("33.3 800 1010 1030 1056 480 502 512 525"),
        "{solved}"
    );
    desk.run("panelctl demo mine");
    desk.write(
        "config.toml",
        "[[panel]]\nconnector = \"DPI-1\"\nprofile = \"mine\"\n",
    );
    let output = desk.command("paneld --check").output().unwrap();
    assert!(
        !output.status.success() && String::from_utf8_lossy(&output.stderr).contains("sequence.T3")
    );

    // The questions stay out of a draft that is piped on.
    let (piped, asked) = desk.exits(
        0,
        "iconv -t UTF-16 table.txt | panelctl profile import - --link rgb",
    );
    assert!(piped.starts_with("format = 1\n") && asked.contains("3 questions are open"));
    assert_eq!(
        piped.split_once("assumed").unwrap().1,
        draft.split_once("assumed").unwrap().1
    );

    desk.fails(
        2,
        "panelctl profile import table.txt -o profiles/mine.toml",
        &["--force"],
    );
    let report = desk.json(0, "profile import table.txt -o profiles/mine.toml --force");
    assert_eq!(report["questions"][0]["keys"][0], "link.type");
    assert_eq!(report["unconfirmed"][0], "link.type");
    assert_eq!(
        report["toml"].as_str().unwrap().as_bytes(),
        desk.read("profiles/mine.toml")
    );
}

#[test]
fn a_draft_without_a_clock_is_written_and_says_so() {
    let desk = Desk::new();
    desk.write("table.txt", TABLE.replace("DCLK frequency\tFclk", "?\t?"));
    let (told, _) = desk.exits(1, "panelctl profile import table.txt -o mine.toml");
    assert!(
        told.contains("[timing.clock_mhz]") && told.contains("No command takes the draft yet"),
        "{told}"
    );
    assert!(
        String::from_utf8(desk.read("mine.toml"))
            .unwrap()
            .contains("typ = 1056")
    );
}

#[test]
fn a_table_beside_another_form_is_named_and_hides_no_error() {
    let desk = Desk::new();
    let modeline = "Modeline \"x\" 33.3 800 1010 1030 1056 480 502 512 525";
    desk.write("both.txt", format!("{TABLE}\n{modeline}\n"));
    let (profile, told) = desk.exits(0, "panelctl profile import both.txt");
    assert!(
        !profile.contains("unconfirmed") && told.contains("--datasheet"),
        "{told}"
    );
    let (draft, _) = desk.exits(0, "panelctl profile import both.txt --datasheet");
    assert!(draft.contains("unconfirmed") && draft.contains("min_ms = 220"));

    let node = "panel-timing { hactive = <800> vactive = <480>; };";
    desk.write(
        "broken.dts",
        format!("/dts-v1/;\n/*\n{TABLE}*/\n/ {{ {node} }};"),
    );
    let words = ["cannot read the device tree", "--datasheet"];
    desk.fails(2, "panelctl profile import broken.dts", &words);
}

#[cfg(not(feature = "pdf"))]
#[test]
fn a_program_for_a_board_says_how_to_read_a_pdf() {
    let script = "cp $PANELCTL .; echo %PDF-1.4 | ./panelctl profile import -";
    Desk::new().fails(
        2,
        script,
        &["reads no PDF", "make deb", "pdftotext -layout"],
    );
}

#[test]
fn a_text_with_form_feeds_is_cited_by_page_too() {
    let desk = Desk::new();
    let sheet = include_str!("../../../docs/examples/datasheet.txt");
    desk.write("sheet.txt", sheet.replace("\n3. ", "\n\x0c\x0c3. "));
    let draft = desk.run("panelctl profile import sheet.txt");
    assert!(draft.contains("# page 1, line 6"), "{draft}");
    assert!(draft.contains("# page 3, line 18: Clock"), "{draft}");
}
