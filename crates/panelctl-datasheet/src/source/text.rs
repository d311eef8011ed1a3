//! Lines from text: extracted from a PDF, or pasted with tabs, spaces or Markdown's bars.

use super::lines::{Layout, Line, Place, Source, Word, plain};
use crate::cell::Cell;
use crate::vocabulary::{Phrase, WORDS};
use unicode_width::UnicodeWidthStr;

const FORM_FEED: char = '\x0c';

/// What converters to Markdown leave in a cell, and what stands for it.
const MARKUP: [(&str, &str); 10] = [
    (" <sub>", ""),
    ("<sub>", ""),
    ("</sub>", ""),
    ("<sup>", " ^"),
    ("</sup>", ""),
    ("<b>", ""),
    ("</b>", ""),
    ("<br>", " "),
    ("**", ""),
    ("\\", ""),
];

fn cells(line: &str, separator: char) -> Vec<Word> {
    let cells = line.split(separator).enumerate().map(|(at, cell)| Word {
        text: cell.trim().trim_matches('"').into(),
        left: at as f32,
        right: at as f32,
    });
    cells.take(Line::MOST_WORDS).collect()
}

/// A scanner reads a table's lines as bars and brackets.
fn words(line: &str) -> Vec<Word> {
    let mut column = 0;
    let mut words = Vec::new();
    for text in line.split([' ', '|']) {
        let left = column as f32;
        column += text.width() + 1;
        if !["", "[", "]"].contains(&text) && words.len() < Line::MOST_WORDS {
            let right = (column - 1) as f32;
            let text = text.into();
            words.push(Word { text, left, right });
        }
    }
    words
}

fn is_limit(text: &str) -> bool {
    let phrase = Phrase::new(text.split('(').next().unwrap_or(text));
    let words = &WORDS.header;
    [&words.min, &words.typ, &words.max]
        .iter()
        .any(|terms| terms.include(&phrase))
}

/// The separator of a table whose header or Markdown's line of dashes is here.
fn separator_of(line: &str) -> Option<char> {
    if line.contains('|') && line.contains("--") && line.chars().all(|c| "|-: ".contains(c)) {
        return Some('|');
    }
    let is_header = |sign: &char| line.split(*sign).filter(|it| is_limit(it)).count() >= 2;
    [';', ','].into_iter().find(is_header)
}

pub fn read(text: &str) -> Source {
    let mut page = text.contains(FORM_FEED).then_some(1);
    let mut breaks = text.lines().map(|line| line.matches(FORM_FEED).count());
    let mut text = plain(text);
    for (written, meant) in MARKUP {
        text = text.replace(written, meant);
    }
    let mut lines = Vec::new();
    let mut separator = None;
    for (number, line) in (1..).zip(text.lines()) {
        page = page.map(|page| page + breaks.next().unwrap_or(0));
        let trimmed = line.trim();
        separator = separator_of(line).or(separator.filter(|sign| line.contains(*sign)));
        let has_bars = trimmed.starts_with('|') && trimmed.ends_with('|');
        let (words, layout) = match separator {
            Some(sign) => (cells(trimmed, sign), Layout::Cells),
            None if has_bars => (cells(trimmed, '|'), Layout::Cells),
            None if trimmed.contains('\t') => (cells(line, '\t'), Layout::Cells),
            None if trimmed.contains("  ") => (words(line), Layout::Aligned),
            None => (words(trimmed), Layout::Flowing),
        };
        let is_border = trimmed.len() > 4 && trimmed.chars().all(|c| "|-:+= ".contains(c));
        if !is_border && words.iter().any(|word| !word.text.is_empty()) {
            lines.push(Line::new(words, Place::Line(number, page), layout));
        }
        if lines.len() == Source::MOST_LINES {
            break;
        }
    }
    Source {
        lines: join_stacked_cells(lines),
        pages: Vec::new(),
    }
}

/// A PDF viewer, and `pdftotext` without `-layout`, put each cell on a line of its own.
/// From such a header until the next sentence, a row runs from a name to the last figure or unit after it.
fn join_stacked_cells(lines: Vec<Line>) -> Vec<Line> {
    #[derive(Clone, Copy, PartialEq)]
    enum Kind {
        Limit,
        Name,
        Figure,
        Unit,
    }
    let kind_of = |line: &Line| {
        let mut cells = line.words.iter().map(|word| Cell::new(&word.text));
        if line.words.iter().all(|word| is_limit(&word.text)) {
            Kind::Limit
        } else if matches!(Cell::new(&line.text), Cell::Unit(_)) {
            Kind::Unit
        } else if cells.all(|cell| cell.is_figure()) {
            Kind::Figure
        } else {
            Kind::Name
        }
    };
    let mut joined: Vec<Line> = Vec::new();
    let mut last = Kind::Name;
    let mut is_in_table = false;
    for line in lines {
        if line.words.len() > 9 || (!is_in_table && !is_limit(&line.words[0].text)) {
            is_in_table = false;
            last = Kind::Name;
            joined.push(line);
            continue;
        }
        let kind = match kind_of(&line) {
            // `Th` is a symbol before the figures, and a unit after them.
            Kind::Unit if last != Kind::Figure => Kind::Name,
            kind => kind,
        };
        is_in_table |= kind == Kind::Limit && last == Kind::Limit;
        let continues = match (last, kind) {
            (Kind::Limit, Kind::Limit) | (Kind::Figure, Kind::Figure | Kind::Unit) => true,
            (Kind::Name, Kind::Figure) => is_in_table,
            (Kind::Name, Kind::Name) => is_in_table && line.words.len() == 1,
            _ => false,
        };
        last = kind;
        match joined.pop_if(|row| continues && row.words.len() < 16) {
            Some(row) => {
                let words = [row.words, line.words].concat();
                joined.push(Line::new(words, row.place, Layout::Stacked));
            }
            None => joined.push(line),
        }
    }
    joined
}
