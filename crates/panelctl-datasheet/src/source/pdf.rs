//! Lines from a PDF. A process of its own reads the file, and lists its words: see the `pdf` crate.

use super::lines::{Flaw, Layout, Line, Page, Place, Source, Word, plain};
use nix::sys::signal::Signal;
use panelctl_core::failure::{Failure, Result};
use std::io::{self, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output, Stdio};

/// About 400 pages full of text.
const MOST_LISTED_BYTES: u64 = 16 << 20;
/// A page with more lines is a drawing.
const MOST_RULES: usize = 600;

fn run(reader: &mut Command, pdf: &[u8]) -> io::Result<(Vec<u8>, Output)> {
    let mut child = reader
        .env("RUST_BACKTRACE", "0")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    // It reads all of its input before it writes. If it dies first, its status says why.
    if let Some(mut input) = child.stdin.take() {
        let _ = input.write_all(pdf);
    }
    let mut list = Vec::new();
    if let Some(output) = child.stdout.take() {
        output.take(MOST_LISTED_BYTES).read_to_end(&mut list)?;
    }
    if list.len() as u64 == MOST_LISTED_BYTES {
        child.kill()?;
    }
    Ok((list, child.wait_with_output()?))
}

pub fn read(reader: &mut Command, pdf: &[u8]) -> Result<Source> {
    let (list, end) = run(reader, pdf).map_err(|error| {
        Failure::bad_input(format!("cannot run the PDF reader: {error}"))
            .hint("give the output of `pdftotext -layout`")
    })?;
    let said = String::from_utf8_lossy(&end.stderr);
    let signal = end.status.signal().and_then(|it| Signal::try_from(it).ok());
    let reason = match (end.status.code(), signal) {
        _ if list.len() as u64 == MOST_LISTED_BYTES => "it has too much on its pages",
        (Some(0), _) => return Ok(of_list(&String::from_utf8_lossy(&list))),
        (Some(2), _) => said.trim(),
        (_, Some(Signal::SIGXCPU | Signal::SIGALRM)) => "it takes too long to read",
        _ if said.contains("memory allocation") => "it takes too much memory to read",
        _ if said.contains("overflowed its stack") => {
            "it is nested too deeply, or refers to itself"
        }
        _ => "it is damaged",
    };
    Err(Failure::bad_input(format!("cannot read the PDF: {reason}")).hint(
        "open it in a viewer, and print the pages with the timing and the power sequence to a new PDF; \
         or copy their tables into a text file",
    ))
}

struct PlacedWord {
    word: Word,
    y: f32,
    size: f32,
}

pub fn of_list(list: &str) -> Source {
    let mut source = Source::default();
    for page in format!("\n{}", plain(list)).split("\npage").skip(1) {
        let mut words = Vec::new();
        let mut rules = Vec::new();
        let mut picture_share = 0.0;
        for item in page.lines() {
            let fields: Vec<&str> = item.splitn(6, ' ').collect();
            let numbers = fields.iter().skip(1).take(4);
            let numbers: Vec<f32> = numbers.map_while(|it| it.parse().ok()).collect();
            match (&fields[..], &numbers[..]) {
                (["word", _, _, _, _, text], &[left, right, y, size]) => {
                    let text = text.trim().into();
                    let word = Word { text, left, right };
                    words.push(PlacedWord { word, y, size });
                }
                (["rule", ..], &[left, right, y]) => rules.push([y.round(), left, right]),
                (["picture", _], &[share]) => picture_share = share,
                _ => {}
            }
        }
        source.pages.push(Page {
            flaw: flaw(&words, picture_share),
            rules: joined_rules(rules),
        });
        let lines = lines(words, Place::Page(source.pages.len()));
        source.lines.extend(lines);
        source.lines.truncate(Source::MOST_LINES);
    }
    source
}

fn flaw(words: &[PlacedWord], picture_share: f32) -> Option<Flaw> {
    let letters = words.iter().flat_map(|it| it.word.text.chars());
    let unknown = letters
        .clone()
        .filter(|c| *c == char::REPLACEMENT_CHARACTER);
    if unknown.count() * 2 > letters.count() {
        Some(Flaw::Garbled)
    } else if words.is_empty() || (words.len() < 12 && picture_share > 0.5) {
        Some(Flaw::Scan)
    } else {
        // A picture over the whole page, under text, is its background.
        (0.08..0.9)
            .contains(&picture_share)
            .then_some(Flaw::Picture)
    }
}

fn joined_rules(mut pieces: Vec<[f32; 3]>) -> Vec<[f32; 3]> {
    pieces.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let mut rules: Vec<[f32; 3]> = Vec::new();
    for [y, left, right] in pieces {
        match rules.last_mut() {
            Some(last) if last[0] == y && left <= last[2] + 2.0 => last[2] = last[2].max(right),
            _ => rules.push([y, left, right]),
        }
    }
    if rules.len() > MOST_RULES {
        rules.clear();
    }
    rules
}

fn lines(mut words: Vec<PlacedWord>, place: Place) -> Vec<Line> {
    let mut sizes: Vec<f32> = words.iter().map(|it| it.size).collect();
    sizes.sort_by(f32::total_cmp);
    let usual_size = sizes.get(sizes.len() / 2).copied().unwrap_or(0.0);
    // Watermarks are far smaller or larger than the text that they cross.
    words.retain(|it| (0.4..3.0).contains(&(it.size / usual_size)) && !it.word.text.is_empty());
    words.sort_by(|a, b| a.y.total_cmp(&b.y));
    let mut lines = Vec::new();
    let mut rest = &mut words[..];
    while let Some(first) = rest.first() {
        let lowest = first.y + 0.42 * first.size.min(usual_size);
        let count = rest.iter().take_while(|it| it.y <= lowest).count();
        let (on_line, below) = rest.split_at_mut(count.max(1));
        let y = on_line[on_line.len() / 2].y;
        on_line.sort_by(|a, b| a.word.left.total_cmp(&b.word.left));
        let mut joined: Vec<Word> = Vec::new();
        let mut last_y = y;
        for PlacedWord { word, y, size } in &*on_line {
            // Pieces of a word may be drawn at different times.
            let touches = |last: &Word| (word.left - last.right).abs() < 0.12 * size;
            match joined.last_mut() {
                Some(last) if touches(last) && (-0.1..0.45).contains(&((y - last_y) / size)) => {
                    last.text += &word.text;
                    last.right = word.right;
                }
                _ => joined.push(word.clone()),
            }
            last_y = *y;
        }
        lines.push(Line {
            y,
            size: usual_size,
            ..Line::new(joined, place, Layout::Placed)
        });
        rest = below;
    }
    lines
}
