//! PDFs that the tests write: whole ones, and each kind that must be refused.

use super::*;

const HELVETICA: &str = "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>";

/// Objects 1 to 3 are the catalogue, the tree of pages and a font. `more` are numbered from 4.
fn file(pages: &str, font: &str, more: &[String], trailer: &str) -> Vec<u8> {
    let first = ["<< /Type /Catalog /Pages 2 0 R >>", pages, font];
    let mut text = String::from("%PDF-1.4\n");
    let mut places = String::from("0000000000 65535 f \n");
    for (number, object) in (1..).zip(first.into_iter().chain(more.iter().map(String::as_str))) {
        places += &format!("{:010} 00000 n \n", text.len());
        text += &format!("{number} 0 obj\n{object}\nendobj\n");
    }
    let [size, start] = [4 + more.len(), text.len()];
    text += &format!("xref\n0 {size}\n{places}trailer\n<< /Size {size} /Root 1 0 R {trailer} >>\n");
    format!("{text}startxref\n{start}\n%%EOF\n").into()
}

fn stream(keys: &str, content: &str) -> String {
    format!(
        "<< /Length {} {keys} >>\nstream\n{content}\nendstream",
        content.len()
    )
}

/// Each page is a stream. `/Self` is the first one, as a form.
fn pdf_with(streams: &[String], font: &str, trailer: &str) -> Vec<u8> {
    let count = streams.len();
    let page = |at| format!("<< /Type /Page /Parent 2 0 R /Contents {} 0 R >>", 4 + at);
    let kids: Vec<String> = (0..count)
        .map(|at| format!("{} 0 R", 4 + count + at))
        .collect();
    let pages = format!(
        "<< /Type /Pages /Count {count} /Kids [{}] /MediaBox [0 0 800 800] \
         /Resources << /Font << /F 3 0 R >> /XObject << /Self 4 0 R >> >> >>",
        kids.join(" ")
    );
    let more: Vec<String> = streams
        .iter()
        .cloned()
        .chain((0..count).map(page))
        .collect();
    file(&pages, font, &more, trailer)
}

fn pdf(pages: &[&str]) -> Vec<u8> {
    let streams: Vec<String> = pages.iter().map(|it| stream("", it)).collect();
    pdf_with(&streams, HELVETICA, "")
}

/// Draws rows of cells with tabs between them, and a rule under each row.
fn drawn(table: &str) -> String {
    let mut content = String::new();
    for (y, row) in (0..700).rev().step_by(18).zip(table.lines()) {
        for (x, cell) in [40, 200, 270, 330, 390, 450]
            .into_iter()
            .zip(row.split('\t'))
        {
            content += &format!("BT /F 10 Tf {x} {y} Td ({cell}) Tj ET\n");
        }
        content += &format!("30 {0} m 500 {0} l S\n", y - 5);
    }
    content
}

fn picture(width: u32, height: u32) -> String {
    format!("q {width} 0 0 {height} 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI Q\n")
}

#[test]
fn a_pdf_gives_the_figures_of_its_text_however_they_are_drawn() {
    let desk = Desk::new();
    let figures = |draft: &str| -> Vec<String> {
        let lines = draft.split_once("[link]").unwrap().1.lines();
        lines
            .map(|it| it.split('#').next().unwrap().into())
            .collect()
    };
    desk.write("table.txt", TABLE);
    let expected = figures(&desk.run("panelctl profile import table.txt"));
    let table = drawn(TABLE);
    let watermark = "BT /F 10 Tf 0.8 0.6 -0.6 0.8 250 600 Tm (1234567890 1234567890) Tj ET";
    for page in [
        table.clone(),
        format!("{table} 1 0 0 1 0.3 0 cm {table}"),
        format!("0 1 -1 0 780 0 cm {table}"),
        format!("{watermark} {table}"),
    ] {
        desk.write("sheet.pdf", pdf(&[&drawn("Model Name: XY070AB123"), &page]));
        let draft = desk.run("panelctl profile import - <sheet.pdf");
        assert_eq!(figures(&draft), expected, "{draft}");
        assert!(
            draft.contains("id = \"xy070ab123\"") && draft.contains("# page 2: H period Th\n"),
            "{draft}"
        );
    }
    desk.fails(
        2,
        &format!("panelctl check {HKJ} sheet.pdf"),
        &["profile import"],
    );
}

#[test]
fn a_scan_a_picture_and_a_garbled_font_give_no_figures() {
    let desk = Desk::new();
    let import = "panelctl profile import sheet.pdf";
    let recognised = format!("{} 3 Tr {}", picture(800, 800), drawn(TABLE));
    desk.write("sheet.pdf", pdf(&[&recognised, &picture(800, 800)]));
    desk.fails(2, import, &["sheet.pdf", "pages 1 to 2 are scanned"]);

    let names: String = (32..127).map(|code| format!("/q{code} ")).collect();
    let garbled = HELVETICA.replace(
        ">>",
        &format!("/Encoding << /Differences [32 {names}] >> >>"),
    );
    desk.write(
        "sheet.pdf",
        pdf_with(&[stream("", &drawn(TABLE))], &garbled, ""),
    );
    desk.fails(2, import, &["page 1 is in a garbled font"]);

    let timing = drawn(TABLE.split_once("Power").unwrap().0);
    let sequence = picture(500, 400) + &drawn("3.4 Power sequence");
    desk.write("sheet.pdf", pdf(&[&timing, &sequence]));
    let draft = desk.run(import);
    assert!(
        draft.contains("page 2: The power sequence was not found: its page has a picture"),
        "{draft}"
    );
}

#[test]
fn a_damaged_locked_or_huge_pdf_is_refused() {
    let whole = pdf(&[&drawn(TABLE)]);
    let key = "12".repeat(32);
    let lock = format!(
        "/ID [<01> <01>] /Encrypt << /Filter /Standard /V 1 /R 2 /P -1 /O <{key}> /U <{key}> >>"
    );
    // Each filter after the first makes 64 bytes of one, and passes on the next one's end mark.
    let filters = format!(
        "/Filter [/ASCIIHexDecode {}]",
        "/RunLengthDecode ".repeat(6)
    );
    let end = (0..5).fold("80".to_owned(), |end, _| {
        format!("{:02x}{end}80", end.len() / 2 - 1)
    });
    let bomb = stream(&filters, &format!("8181{end}>"));
    let form = stream("/Subtype /Form /BBox [0 0 800 800]", &"/Self Do ".repeat(9));
    let nested = format!(
        "<< /Type /Pages /Kids {}{} >>",
        "[".repeat(400_000),
        "]".repeat(400_000)
    );
    let desk = Desk::new();
    for (bytes, reason) in [
        (whole[..whole.len() / 2].to_vec(), "cut short"),
        (b"%PDF-1.7 and no more %%EOF".to_vec(), "damaged"),
        (pdf_with(&[stream("", "")], HELVETICA, &lock), "password"),
        (pdf(&[""; 501]), "501 pages"),
        (
            [whole, vec![b' '; 64 << 20]].concat(),
            "the limit for a PDF",
        ),
        (pdf_with(&[bomb], HELVETICA, ""), "too much memory"),
        (pdf_with(&[form], HELVETICA, ""), "too long"),
        (file(&nested, HELVETICA, &[], ""), "nested too deeply"),
        (
            file("<< /Type /Pages /Kids [2 0 R] >>", HELVETICA, &[], ""),
            "no pages",
        ),
    ] {
        desk.write("sheet.pdf", bytes);
        // The reader keeps a limit that is lower than its own.
        let limit = if reason == "too long" {
            "ulimit -S -t 1; "
        } else {
            ""
        };
        let script = format!("{limit}panelctl profile import sheet.pdf -o draft.toml # {reason}");
        desk.fails(2, &script, &["sheet.pdf", reason, "try: "]);
    }
    desk.run("test ! -e draft.toml");
}
