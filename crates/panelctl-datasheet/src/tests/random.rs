//! Random timing tables in random layouts, whole and damaged.

use crate::{Datasheet, Draft};
use fastrand::Rng;
use panelctl_core::text::{decimal, join};

struct Table {
    /// The header first.
    cells: Vec<Vec<String>>,
    /// Each key's window, as a draft writes it.
    windows: Vec<(String, String)>,
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn table(rng: &mut Rng) -> Table {
    let sizes = pick(rng, &[[480, 272], [800, 480], [1024, 600], [720, 1280]]);
    let mut rows = Vec::new();
    let mut totals = 1.0;
    for (axis, active) in ["h", "v"].into_iter().zip(sizes.map(f64::from)) {
        let (prefix, unit) = match axis {
            "h" => (
                pick(rng, &["H", "Horizontal", "HS", "HSYNC"]),
                pick(rng, &["DCLK", "Tc", "clocks"]),
            ),
            _ => (
                pick(rng, &["V", "Vertical", "VS", "VSYNC"]),
                pick(rng, &["H", "Th", "lines"]),
            ),
        };
        let [front, sync, back] = [0; 3].map(|_| f64::from(rng.u32(4..90)));
        let total = active + front + sync + back;
        totals *= total;
        for (key, names, symbol, typ) in [
            ("total", ["period", "total", "cycle time"], "", total),
            (
                "",
                ["display area", "active", "display period"],
                "d",
                active,
            ),
            (
                "front",
                ["front porch", "Front Porch", "front-porch"],
                "fp",
                front,
            ),
            ("sync", ["pulse width", "sync width", "width"], "pw", sync),
            (
                "back",
                ["back porch", "Back Porch", "back-porch"],
                "bp",
                back,
            ),
        ] {
            let name = format!("{prefix} {}", pick(rng, &names));
            let limits = [typ - 2.0, typ, typ + f64::from(rng.u32(1..99))];
            rows.push((
                format!("{axis}{key}"),
                name,
                format!("t{axis}{symbol}"),
                limits,
                unit,
            ));
        }
    }
    let mhz = (totals * 60.0 / 1e4).round() / 100.0;
    let name = pick(
        rng,
        &["DCLK frequency", "Pixel clock", "Dot clock frequency"],
    );
    let clock = (
        "clock_mhz".into(),
        name.into(),
        "fclk".into(),
        [mhz - 1.5, mhz, mhz + 2.25],
        "MHz",
    );
    rows.insert(pick(rng, &[0, rows.len()]), clock);

    let order = pick(rng, &[[0, 1, 2], [0, 1, 2], [2, 1, 0], [1, 0, 2]]);
    let [has_units_first, has_commas, has_brackets, has_notes] = [0; 4].map(|_| rng.u8(..4) == 0);
    let blank = pick(rng, &["-", "--", "", "－"]);
    let line = |name: &str, symbol: &str, limits: [String; 3], unit: &str, note: &str| {
        let mut cells = vec![name.to_owned(), symbol.into()];
        cells.extend(order.map(|at| limits[at].clone()));
        cells.insert(if has_units_first { 2 } else { 5 }, unit.into());
        cells.extend(has_notes.then(|| note.into()));
        cells
    };
    let header = ["Min.", "Typ.", "Max."].map(String::from);
    let mut table = Table {
        cells: vec![line("Item", "Symbol", header, "Unit", "Note")],
        windows: Vec::new(),
    };
    for (key, name, symbol, limits, unit) in rows {
        let is_active = key.len() == 1;
        let mut limits = limits.map(|it| Some(decimal(it, 2)));
        for at in [0, 2] {
            if is_active || rng.u8(..5) == 0 {
                limits[at] = None;
            }
        }
        let fields = ["min", "typ", "max"].iter().zip(&limits);
        let fields =
            fields.filter_map(|(name, value)| Some(format!("{name} = {}", value.as_ref()?)));
        if !is_active {
            table.windows.push((
                format!("timing.{key}"),
                format!("{{ {} }}", join(fields, ", ")),
            ));
        }
        let cells = limits.map(|value| match value {
            Some(value) if has_commas => value.replace('.', ","),
            Some(value) if has_brackets => format!("({value})"),
            Some(value) => value,
            None => blank.into(),
        });
        table.cells.push(line(
            &name,
            &symbol,
            cells,
            unit,
            pick(rng, &["", "(1)", "Note 2", "-"]),
        ));
    }
    table
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Tabs,
    Markdown,
    Semicolons,
    Padded,
    Spaces,
    Stacked,
    Pdf,
}

fn print(table: &Table, form: Form, rng: &mut Rng) -> String {
    let width = |column: usize| {
        table
            .cells
            .iter()
            .map(|it| it[column].chars().count())
            .max()
            .unwrap()
            + 3
    };
    let share = pick(rng, &[0, 1, 1, 2]);
    let is_ruled = rng.bool();
    let lines = table.cells.iter().enumerate().map(|(row, cells)| {
        let indent = |at: usize| (width(at) - 3 - cells[at].chars().count()) * share / 2;
        match form {
            Form::Tabs => cells.join("\t"),
            Form::Markdown => format!("| {} |", cells.join(" | ")),
            Form::Semicolons => cells.join(";"),
            Form::Spaces => join(cells.iter().filter(|it| !it.is_empty()), " "),
            Form::Stacked => cells.join("\n"),
            Form::Padded => {
                let padded = |at| format!("{:1$}", " ".repeat(indent(at)) + &cells[at], width(at));
                join((0..cells.len()).map(padded), "")
            }
            Form::Pdf => {
                let y = 100 + 16 * row;
                let mut list = String::from(if row == 0 { "page\n" } else { "" });
                for (at, cell) in cells.iter().enumerate() {
                    let mut x = 5 * ((0..at).map(width).sum::<usize>() + indent(at));
                    for word in cell.split_whitespace() {
                        let right = x + 5 * word.chars().count();
                        list += &format!("word {x} {right} {y} 10 {word}\n");
                        x = right + 3;
                    }
                }
                if is_ruled {
                    list += &format!("rule 0 600 {}\n", y + 4);
                }
                list
            }
        }
    });
    join(lines, "\n")
}

fn read(text: &str, form: Form) -> Option<Draft> {
    let sheet = match form {
        Form::Pdf => Datasheet::of_pdf_list(text),
        _ => Datasheet::of_text(text),
    };
    sheet.draft("a test", None, None).ok()
}

const FORMS: [Form; 7] = [
    Form::Tabs,
    Form::Markdown,
    Form::Semicolons,
    Form::Padded,
    Form::Spaces,
    Form::Stacked,
    Form::Pdf,
];

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("PANELCTL_TABLES").map_or(140, |it| it.parse().unwrap())
}

/// Only without positions can an empty cell leave a doubt.
#[test]
fn a_table_is_read_right_or_else_unconfirmed() {
    for seed in seeds() {
        let rng = &mut Rng::with_seed(seed);
        let table = table(rng);
        let form = FORMS[seed as usize % FORMS.len()];
        let text = print(&table, form, rng);
        let has_positions = ![Form::Spaces, Form::Stacked].contains(&form);
        let Some(draft) = read(&text, form) else {
            assert_eq!(form, Form::Stacked, "seed {seed}\n{text}");
            continue;
        };
        for (key, window) in &table.windows {
            let is_confirmed = !draft.unconfirmed().contains(&&**key);
            let value = draft.value(key);
            let is_good = if has_positions {
                is_confirmed && value == Some(window)
            } else {
                !is_confirmed || value.is_none_or(|it| it == window)
            };
            assert!(
                is_good,
                "seed {seed}: {key} is {window}\n{text}\n{}",
                draft.toml
            );
        }
    }
}

#[test]
fn a_damaged_table_gives_a_draft_or_a_refusal() {
    const PIECES: [&str; 16] = [
        "\n",
        "\t",
        "|",
        "  ",
        "-",
        "0",
        "99999",
        "NaN",
        "(",
        "<",
        " T1 ",
        " ms ",
        " Min Max ",
        "\"",
        "最",
        "\u{fffd}",
    ];
    for seed in seeds() {
        let rng = &mut Rng::with_seed(seed);
        let form = FORMS[seed as usize % FORMS.len()];
        let mut text: Vec<char> = print(&table(rng), form, rng).chars().collect();
        for _ in 0..rng.usize(1..30) {
            let start = rng.usize(..text.len());
            let end = text.len().min(start + rng.usize(..6));
            text.splice(start..end, pick(rng, &PIECES).chars());
        }
        if let Some(draft) = read(&String::from_iter(text), form) {
            assert!(!draft.unconfirmed().is_empty(), "seed {seed}");
        }
    }
}
