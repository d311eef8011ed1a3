//! Words, lines and pages.

use crate::cell::Number;
use crate::vocabulary::{Phrase, Terms};
use panelctl_core::text::join;
use panelctl_formats::pasted;
use std::fmt;

/// Counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Page(usize),
    /// With its page, if form feeds part the pages as in the output of `pdftotext`.
    Line(usize, Option<usize>),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Page(number) => write!(f, "page {number}"),
            Self::Line(number, None) => write!(f, "line {number}"),
            Self::Line(number, Some(page)) => write!(f, "page {page}, line {number}"),
        }
    }
}

/// What the positions of a line's words are worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Points on a PDF's page.
    Placed,
    /// Columns of text that is padded with spaces.
    Aligned,
    /// Each word is a whole cell, which may be empty, and its position the cell's number.
    Cells,
    /// Only the order counts.
    Flowing,
    /// The same, and the words came on lines of their own.
    Stacked,
}

#[derive(Clone, Debug)]
pub struct Word {
    pub text: String,
    pub left: f32,
    pub right: f32,
}

impl Word {
    pub fn centre(&self) -> f32 {
        self.left.midpoint(self.right)
    }
}

#[derive(Debug)]
pub struct Line {
    pub words: Vec<Word>,
    pub text: String,
    pub phrase: Phrase,
    pub place: Place,
    pub layout: Layout,
    /// The baseline and the font's size, in a PDF.
    pub y: f32,
    pub size: f32,
}

impl Line {
    /// No row of a table is longer, and the limits bound the work on each line.
    pub const MOST_WORDS: usize = 80;
    const MOST_LETTERS: usize = 200;

    pub fn new(given: Vec<Word>, place: Place, layout: Layout) -> Self {
        let mut words: Vec<Word> = Vec::new();
        for mut word in given.into_iter().take(Self::MOST_WORDS) {
            if let Some((end, _)) = word.text.char_indices().nth(Self::MOST_LETTERS) {
                word.text.truncate(end);
            }
            match words.last_mut() {
                Some(last) if layout != Layout::Cells && is_subscript(last, &word, layout) => {
                    last.text += &word.text;
                    last.right = word.right;
                }
                Some(last) if layout != Layout::Cells && is_rest_of_number(last, &word, layout) => {
                    last.text += &format!(" {}", word.text);
                    last.right = word.right;
                }
                _ => words.push(word),
            }
        }
        let text = join(words.iter().map(|word| &word.text), " ");
        Self {
            words,
            phrase: Phrase::new(&text),
            text,
            place,
            layout,
            y: 0.0,
            size: 0.0,
        }
    }
}

/// The `2` of `t 2`, or the `VD` of `T VD`.
fn is_subscript(symbol: &Word, next: &Word, layout: Layout) -> bool {
    let widest_gap = if layout == Layout::Placed { 7.0 } else { 1.0 };
    ["t", "T"].contains(&&*symbol.text)
        && next.left - symbol.right <= widest_gap
        && next.text.len() <= 4
        && next.text.chars().all(|c| c.is_ascii_alphanumeric())
}

/// The `000` of `1 000`, or the `*1` of `200 *1`. In text, one space may also part two columns.
fn is_rest_of_number(number: &Word, next: &Word, layout: Layout) -> bool {
    let widest_gap = if layout == Layout::Placed { 4.0 } else { 1.0 };
    let is_no_figure = next.text.starts_with(['0', '*']) || next.text.ends_with(')');
    number.text.ends_with(|c: char| c.is_ascii_digit())
        && next.left - number.right <= widest_gap
        && (layout == Layout::Placed || is_no_figure)
        && next.text.contains(|c: char| c.is_ascii_digit())
        && !next.text.starts_with('(')
        && Number::new(&format!("{} {}", number.text, next.text)).is_some()
}

/// Why a page's figures cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Scan,
    Garbled,
    Picture,
}

#[derive(Debug, Default)]
pub struct Page {
    /// Horizontal lines from the top down, as `[y, left, right]`.
    pub rules: Vec<[f32; 3]>,
    pub flaw: Option<Flaw>,
}

#[derive(Debug, Default)]
pub struct Source {
    /// None is empty.
    pub lines: Vec<Line>,
    /// Only a PDF has them.
    pub pages: Vec<Page>,
}

impl Source {
    pub const MOST_LINES: usize = 50_000;

    pub fn page(&self, place: Place) -> Option<&Page> {
        match place {
            Place::Page(number) => self.pages.get(number - 1),
            Place::Line(..) => None,
        }
    }

    pub fn lines_with<'a>(&'a self, terms: &'a Terms) -> impl Iterator<Item = &'a Line> {
        self.lines.iter().filter(|line| terms.are_in(&line.phrase))
    }

    /// The first heading with one of the terms, outside the table of contents.
    pub fn heading(&self, terms: &Terms) -> Option<Place> {
        let is_heading = |line: &&Line| {
            line.phrase.words().count() <= 12
                && line.text.starts_with(|c: char| !c.is_ascii_lowercase())
                && !line.text.ends_with(|c: char| c.is_ascii_digit())
                && !line.text.contains("...")
        };
        self.lines_with(terms).find(is_heading).map(|it| it.place)
    }

    /// Says which pages cannot be read, if any.
    pub fn unreadable_pages(&self) -> Option<String> {
        let kinds = [
            (Flaw::Scan, "scanned, drawn or damaged, with no text"),
            (
                Flaw::Garbled,
                "in a garbled font, whose letters have no codes",
            ),
        ];
        let lists = kinds.into_iter().filter_map(|(flaw, what)| {
            let mut runs: Vec<[usize; 2]> = Vec::new();
            for (number, _) in (1..).zip(&self.pages).filter(|it| it.1.flaw == Some(flaw)) {
                match runs.last_mut() {
                    Some([_, last]) if *last + 1 == number => *last = number,
                    _ => runs.push([number; 2]),
                }
            }
            let names = runs.iter().map(|[first, last]| match last - first {
                0 => first.to_string(),
                _ => format!("{first} to {last}"),
            });
            match runs[..] {
                [] => None,
                [[first, last]] if first == last => Some(format!("page {first} is {what}")),
                _ => Some(format!("pages {} are {what}", join(names, ", "))),
            }
        });
        Some(join(lists, "; ")).filter(|text| !text.is_empty())
    }
}

/// Writes each sign in one way. An excluded limit reads as a plain one.
pub fn plain(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for c in pasted::clean(text).chars() {
        // The Symbol font's signs often come as private characters from U+F000.
        match c {
            '≤' | '≦' | '⩽' | '\u{f0a3}' | '\u{f03c}' => plain.push('<'),
            '≥' | '≧' | '⩾' | '\u{f0b3}' | '\u{f03e}' => plain.push('>'),
            '=' if plain.ends_with(['<', '>']) => {}
            'µ' | 'μ' | '\u{f06d}' => plain.push('u'),
            '\u{f0b4}' | '✕' | '╳' => plain.push('x'),
            '\u{f02d}' | '─' => plain.push('-'),
            '\u{e000}'..='\u{f8ff}' => plain.push(char::REPLACEMENT_CHARACTER),
            '〜' | '∼' => plain.push('~'),
            '㎱' => plain += "ns",
            '㎲' => plain += "us",
            '㎳' => plain += "ms",
            '㎐' => plain += "Hz",
            '㎑' => plain += "kHz",
            '㎒' => plain += "MHz",
            _ => plain.push(c),
        }
    }
    plain
}
