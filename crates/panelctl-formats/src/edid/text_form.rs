//! Finds EDIDs in text: plain hex, dumps with offsets, C arrays and the output of other tools.

use super::bytes::{LARGEST, MOST_IN_A_TEXT, has_header, pack};
use super::displayid;

/// Every EDID or DisplayID in the text, as bytes. `Err` has the line on which one ends in half a byte.
pub fn extract(text: &str) -> Result<Vec<Vec<u8>>, usize> {
    if let Some(bytes) = dump_with_offsets(text).filter(|bytes| starts_one(bytes)) {
        return Ok(vec![bytes]);
    }
    let mut found: Vec<Vec<u8>> = Vec::new();
    for run in runs_of_hex(&without_c_syntax(text)) {
        if found.len() == MOST_IN_A_TEXT {
            break;
        }
        let bytes = pack(&run.digits);
        if starts_one(&bytes) && run.digits.len() % 2 == 1 {
            return Err(run.last_line);
        } else if starts_one(&bytes) && !found.contains(&bytes) {
            found.push(bytes);
        }
    }
    Ok(found)
}

fn starts_one(bytes: &[u8]) -> bool {
    has_header(bytes) || displayid::is_section(bytes)
}

/// The hex digits of a line that holds nothing else but separators.
fn digits(line: &str) -> Option<Vec<u8>> {
    let mut digits = Vec::new();
    for word in line.split(|c: char| c.is_whitespace() || ",;:-\\\"'[]".contains(c)) {
        let prefixed = ["0x", "0X", "x"]
            .iter()
            .find_map(|prefix| word.strip_prefix(prefix));
        if prefixed.is_some_and(|rest| rest.len() == 1) {
            digits.push(0);
        }
        for digit in prefixed.unwrap_or(word).chars() {
            digits.push(digit.to_digit(16)? as u8);
        }
    }
    Some(digits)
}

/// Blanks out comments, and puts braces on lines of their own.
fn without_c_syntax(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut pieces = text.split("/*");
    plain.extend(pieces.next());
    for (comment, code) in pieces.map(|piece| piece.split_once("*/").unwrap_or((piece, ""))) {
        plain.extend(comment.matches('\n').chain([" ", code]));
    }
    let code = plain
        .lines()
        .filter_map(|line| line.split("//").next()?.split('#').next());
    code.map(|line| line.replace('{', "{:").replace('}', "\n}") + "\n")
        .collect()
}

#[derive(Default)]
struct Run {
    digits: Vec<u8>,
    last_line: usize,
}

/// Stretches of hex lines. In a log, each line of a stretch has a label that ends in a colon.
fn runs_of_hex(text: &str) -> Vec<Run> {
    let mut runs = vec![Run::default()];
    let mut in_labelled_run = false;
    for (at, line) in text.lines().enumerate() {
        let (label, row) = match (digits(line), line.rsplit_once(':')) {
            (None, Some((label, rest))) => {
                (Some(label), digits(rest).filter(|row| row.len() % 2 == 0))
            }
            (row, _) => (None, row),
        };
        let goes_on = match &row {
            Some(row) if label.is_some() => {
                in_labelled_run && !row.is_empty() && !label.is_some_and(names_an_edid)
            }
            Some(_) => true,
            None => false,
        };
        if !goes_on && runs.last().is_some_and(|run| !run.digits.is_empty()) {
            runs.push(Run::default());
        }
        if let Some((row, run)) = row.filter(|row| !row.is_empty()).zip(runs.last_mut()) {
            // What follows a label is kept only if an EDID starts there or is under way.
            if goes_on || has_header(&pack(&row)) || label.is_some_and(|label| label.ends_with('{'))
            {
                run.digits.extend(row);
                run.last_line = at + 1;
                in_labelled_run = label.is_some();
                continue;
            }
        }
        in_labelled_run = false;
    }
    runs
}

fn names_an_edid(label: &str) -> bool {
    label.ends_with("EDID") || label.ends_with('{')
}

/// The output of `xxd`, `hexdump`, `od -t x1` or `i2cdump`, where `*` stands for repeats of a row.
fn dump_with_offsets(text: &str) -> Option<Vec<u8>> {
    let rows = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let mut rows = rows
        .skip_while(|line| !dump_row(line).is_some_and(|(offset, row)| is_first_row(offset, &row)));
    let (_, mut bytes) = dump_row(rows.next()?)?;
    let width = bytes.len();
    let mut radix = 16;
    let mut repeats = false;
    for line in rows {
        if line == "*" {
            repeats = true;
            continue;
        }
        let Some((offset, row)) = dump_row(line) else {
            break;
        };
        if usize::from_str_radix(offset, 8) == Ok(bytes.len()) {
            radix = 8;
        }
        let offset = usize::from_str_radix(offset, radix)
            .ok()
            .filter(|offset| *offset <= LARGEST)?;
        while repeats && bytes.len() < offset {
            bytes.extend_from_within(bytes.len() - width..);
        }
        // The last line of a dump of 16-bit words may point at half of one.
        if offset != bytes.len() && !row.is_empty() {
            return None;
        }
        bytes.extend(row);
        repeats = false;
    }
    // Plain `hexdump` prints little-endian words.
    if bytes.starts_with(&[0xff, 0, 0xff, 0xff, 0xff, 0xff, 0, 0xff]) {
        bytes
            .as_chunks_mut::<2>()
            .0
            .iter_mut()
            .for_each(|word| word.reverse());
    }
    Some(bytes)
}

fn is_first_row(offset: &str, row: &[u8]) -> bool {
    offset.bytes().all(|digit| digit == b'0') && row.len() >= 8 && row.len().is_multiple_of(8)
}

fn dump_row(line: &str) -> Option<(&str, Vec<u8>)> {
    let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let (offset, hex) = match first.strip_suffix(':') {
        // The text column has no mark of its own, and may look like hex.
        Some(offset) => (offset, rest.trim_start().split("  ").next()?),
        None if first.len() >= 4 => (first, rest.split(['|', '>']).next()?),
        None => return None,
    };
    let offset = offset.trim_start_matches("0x");
    let row = digits(hex).filter(|row| row.len() % 2 == 0)?;
    (!offset.is_empty() && offset.bytes().all(|digit| digit.is_ascii_hexdigit()))
        .then(|| (offset, pack(&row)))
}
