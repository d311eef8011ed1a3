//! What a table is about, by its section's headings and its caption.

use crate::source::{Layout, Line};
use crate::vocabulary::{Subject, WORDS};

/// How many lines above its header a caption may stand.
const REACH: usize = 3;

fn is_short(line: &Line) -> bool {
    line.layout != Layout::Cells && line.phrase.words().count() <= 12 && !line.text.ends_with('.')
}

fn subject(line: &Line) -> Subject {
    let subjects = WORDS.headings.subjects.iter();
    let named = subjects.filter(|it| it.1.are_in(&line.phrase));
    named.map(|it| it.0).max().unwrap_or_default()
}

/// The parts of a heading's number.
fn number(line: &Line) -> Option<Vec<u8>> {
    let text = line.text.trim_start_matches(['#', ' ']);
    let (number, title) = text.split_at(text.find(char::is_alphabetic)?);
    let parts = number.trim_end_matches(['.', ')', ' ']).split(['.', '-']);
    let parts: Vec<u8> = parts.map(|it| it.parse().ok()).collect::<Option<_>>()?;
    // Pins and notes have numbers too, and a line of the contents ends with one.
    let is_title = parts.len() > 1
        || subject(line) != Subject::Panel
        || WORDS.headings.titles.are_in(&line.phrase);
    let is_heading = is_title
        && is_short(line)
        && title.len() > 4
        && !title.ends_with(|c: char| c.is_ascii_digit());
    is_heading.then_some(parts)
}

/// The numbered sections that a line lies in, the outermost first.
#[derive(Default)]
pub struct Sections(Vec<(Vec<u8>, Subject)>);

impl Sections {
    pub fn pass(&mut self, line: &Line) {
        if let Some(number) = number(line) {
            self.0
                .retain(|it| it.0.len() < number.len() && number.starts_with(&it.0));
            self.0.push((number, subject(line)));
        }
    }

    /// `above` has the lines between the last row and the table's header.
    pub fn subject(&self, above: &[Line]) -> Subject {
        let near = above.iter().rev().take(REACH);
        let captions = near.take_while(|it| number(it).is_none());
        let captions = captions.filter(|it| is_short(it)).map(subject);
        let sections = self.0.iter().map(|it| it.1);
        sections.chain(captions).max().unwrap_or_default()
    }
}
