//! Reads text of any length line by line, in fixed memory, in the encodings that [`super::decode`] takes.

use super::encoding::{Utf16Unit, decode_8_bit, first_guessed_line, utf16_unit, warn_of_guess_on};
use panelctl_core::failure::{Failure, Result};
use std::{
    fmt::Display,
    fs::{self, File},
    io::{self, Read},
    ops::Range,
    path::Path,
};

const BLOCK: usize = 64 * 1024;
/// A longer line is cut at a space, and comes in parts.
const LONGEST_LINE: usize = 1024 * 1024;
/// A pipe or a device is taken to be endless after this much with no [`Lines::note_progress`].
const LONGEST_STALL: u64 = 32 * 1024 * 1024;

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub struct Lines<'a> {
    name: String,
    source: Box<dyn Read + 'a>,
    may_be_endless: bool,
    has_ended: bool,
    bytes_read: u64,
    progress_at: u64,
    /// `None` until the first bytes have told whether it is UTF-16.
    utf16: Option<Option<Utf16Unit>>,
    /// Bytes that are not yet decoded, and then 8-bit text that is not yet a whole line.
    raw: Vec<u8>,
    pending: Vec<u8>,
    /// Whole lines, with the place of the present one and of the next.
    text: String,
    line: Range<usize>,
    next: usize,
    number: usize,
    /// What ended the last line. `None` if it goes on.
    last_end: Option<u8>,
    guessed_line: Option<usize>,
}

impl<'a> Lines<'a> {
    /// A file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        if path == Path::new("-") {
            return Ok(Self::new(&name, io::stdin()));
        }
        let file = File::open(path)
            .map_err(|error| Failure::bad_input(format!("cannot read {name}: {error}")))?;
        Ok(Self {
            may_be_endless: !fs::metadata(path).is_ok_and(|it| it.is_file()),
            ..Self::new(&name, file)
        })
    }

    pub fn new(name: &str, source: impl Read + 'a) -> Self {
        Self {
            name: name.into(),
            source: Box::new(source),
            may_be_endless: true,
            has_ended: false,
            bytes_read: 0,
            progress_at: 0,
            utf16: None,
            raw: Vec::new(),
            pending: Vec::new(),
            text: String::new(),
            line: 0..0,
            next: 0,
            number: 0,
            last_end: Some(b'\n'),
            guessed_line: None,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    /// The present line, without its end.
    pub fn line(&self) -> &str {
        &self.text[self.line.clone()]
    }

    /// Goes to the next line. Returns whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            let rest = &self.text.as_bytes()[self.next..];
            if rest.is_empty() {
                if self.has_ended {
                    return Ok(false);
                }
                self.fill()?;
            } else if self.last_end == Some(b'\r') && rest[0] == b'\n' {
                self.last_end = Some(b'\n');
                self.next += 1;
            } else {
                let length = rest.iter().position(is_line_end).unwrap_or(rest.len());
                self.number += usize::from(self.last_end.is_some());
                self.last_end = rest.get(length).copied();
                self.line = self.next..self.next + length;
                self.next = self.line.end + usize::from(self.last_end.is_some());
                return Ok(true);
            }
        }
    }

    /// The text from the present line on, about a block of it or more. None of it is used up.
    pub fn ahead(&mut self) -> Result<&str> {
        if !self.has_ended && self.text.len() - self.line.start < BLOCK {
            let mut text = self.text.clone();
            let (line, next, number) = (self.line.clone(), self.next, self.number);
            // `fill` numbers its lines from here.
            self.number += text[self.line.end..].lines().count().saturating_sub(1);
            self.fill()?;
            text += &self.text;
            (self.text, self.line, self.next, self.number) = (text, line, next, number);
        }
        Ok(&self.text[self.line.start..])
    }

    /// The next [`Self::advance`] gives the present line again, from this byte on.
    pub fn unread_from(&mut self, offset: usize) {
        self.next = self.line.start + offset;
        self.last_end = None;
    }

    /// The input has said something new, such as a later time.
    pub fn note_progress(&mut self) {
        self.progress_at = self.bytes_read;
    }

    /// A flaw of the present line.
    pub fn flaw(&self, problem: impl Display) -> Failure {
        let (name, line) = (&self.name, self.number.max(1));
        Failure::bad_input(format!("cannot read {name}: line {line}: {problem}"))
    }

    /// Warns if the code page of the lines so far had to be guessed.
    pub fn warn_of_guess(&self) {
        if let Some(line) = self.guessed_line {
            warn_of_guess_on(&self.name, line);
        }
    }

    fn unreadable(&self, why: impl Display) -> Failure {
        Failure::bad_input(format!("cannot read {}: {why}", self.name))
    }

    fn fill(&mut self) -> Result<()> {
        let length = loop {
            let searched = self.pending.len();
            self.read_block()?;
            if self.has_ended {
                break self.pending.len();
            }
            if let Some(at) = self.pending[searched..].iter().rposition(is_line_end) {
                break searched + at + 1;
            }
            if self.pending.len() > LONGEST_LINE {
                let space = self.pending.iter().rposition(u8::is_ascii_whitespace);
                break 1 + space.ok_or_else(|| {
                    self.unreadable("it has no line end and no space in 1 MiB, so it is not text")
                })?;
            }
        };
        let bytes = &self.pending[..length];
        self.text = decode_8_bit(bytes);
        if !bytes.is_ascii() {
            self.text = self.text.replace('\u{feff}', "").replace('\u{a0}', " ");
            let guessed = first_guessed_line(bytes).map(|line| self.number + line);
            self.guessed_line = self.guessed_line.or(guessed);
        }
        if self.has_ended {
            self.text.truncate(self.text.trim_end_matches('\x1a').len());
        }
        self.pending.drain(..length);
        self.line = 0..0;
        self.next = 0;
        Ok(())
    }

    fn read_block(&mut self) -> Result<()> {
        if self.may_be_endless && self.bytes_read - self.progress_at > LONGEST_STALL {
            return Err(self.unreadable("its time has stood still for 32 MiB, so it may never end"));
        }
        let mut block = self.source.by_ref().take(BLOCK as u64);
        let count = block.read_to_end(&mut self.raw);
        let count = count.map_err(|error| self.unreadable(error))?;
        self.bytes_read += count as u64;
        self.has_ended = count < BLOCK;
        let Some(unit) = *self.utf16.get_or_insert_with(|| utf16_unit(&self.raw)) else {
            self.pending.append(&mut self.raw);
            return Ok(());
        };
        let mut units: Vec<u16> = self.raw.as_chunks().0.iter().copied().map(unit).collect();
        // The first half of a pair waits for the second.
        units.pop_if(|last| (0xd800..0xdc00).contains(last));
        self.raw.drain(..2 * units.len());
        self.pending
            .extend(String::from_utf16_lossy(&units).bytes());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::decode;

    fn all(source: impl Read) -> Result<Vec<(usize, String)>> {
        let mut lines = Lines::new("test", source);
        let mut all = Vec::new();
        while lines.advance()? {
            all.push((lines.number, lines.line().to_owned()));
        }
        Ok(all)
    }

    #[test]
    fn it_reads_as_a_whole_file_does_wherever_a_block_ends() {
        for shift in 0..12 {
            let lead = "a".repeat(BLOCK - shift);
            let saved = format!("\u{feff}{lead}\r\n25\u{a0}°C 😀\r\n\r\nb\rc\nd\x1a");
            let utf16 = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.into_bytes(), utf16] {
                let whole = decode(&bytes);
                let expected: Vec<_> = (1..).zip(whole.lines().map(String::from)).collect();
                assert!(all(&bytes[..]).unwrap() == expected, "{shift}");
            }
        }
    }

    #[test]
    fn a_long_line_comes_in_parts_of_whole_words() {
        let line = "word ".repeat(LONGEST_LINE / 4);
        let parts = all(line.as_bytes()).unwrap();
        assert!(parts.len() > 1 && parts.iter().all(|it| it.0 == 1 && it.1.ends_with(' ')));
        assert!(String::from_iter(parts.into_iter().map(|it| it.1)) == line);
    }

    #[test]
    fn endless_input_is_refused() {
        assert!(all(io::repeat(0)).unwrap_err().message.contains("not text"));
        let mut lines = Lines::new("test", io::repeat(b' '));
        lines.bytes_read = LONGEST_STALL - 2 * LONGEST_LINE as u64;
        let failure = std::iter::repeat_with(|| lines.advance()).find_map(Result::err);
        assert!(failure.unwrap().message.contains("stood still"));
    }
}
