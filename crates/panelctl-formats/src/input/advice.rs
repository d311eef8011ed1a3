//! Names the mistake in a TOML file, and its fix.

use panelctl_core::text::closest;
use std::ops::Range;
use toml_parser::{Source, lexer::TokenKind};

pub struct Advice {
    pub span: Range<usize>,
    pub message: String,
    pub fix: String,
}

fn advice(span: Range<usize>, message: &str, fix: &str) -> Advice {
    Advice {
        span,
        message: message.trim().into(),
        fix: fix.into(),
    }
}

const CURLY_QUOTES: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];
const PLAIN_QUOTES: &str = "replace the curly quotes with plain ones (\")";
const COMMA_IN_NUMBER: &str = "a number has a comma in it";
const DECIMAL_POINT: &str = "write a decimal point and no thousands separator: 74.25, 40000";

/// The text with `_` for what is inside a string and spaces for a comment, so that nothing in
/// those is taken for a mistake. Offsets stay the same.
struct Code {
    text: String,
    first_unclosed_string: Option<Range<usize>>,
}

impl Code {
    fn new(source: &str) -> Self {
        let mut text = String::with_capacity(source.len());
        let mut first_unclosed_string = None;
        for token in Source::new(source).lex() {
            let span = token.span().start()..token.span().end();
            let raw = source.get(span.clone()).unwrap_or_default();
            let quote = match token.kind() {
                TokenKind::BasicString => "\"",
                TokenKind::LiteralString => "'",
                TokenKind::MlBasicString => "\"\"\"",
                TokenKind::MlLiteralString => "'''",
                TokenKind::Comment => {
                    text += &" ".repeat(raw.len());
                    continue;
                }
                _ => {
                    text += raw;
                    continue;
                }
            };
            if raw.len() >= 2 * quote.len() && raw.ends_with(quote) {
                text += &format!("\"{}\"", "_".repeat(raw.len() - 2));
            } else {
                text += &"\"".repeat(raw.len());
                first_unclosed_string.get_or_insert(span);
            }
        }
        Self {
            text,
            first_unclosed_string,
        }
    }

    /// The innermost bracket that is open at `end`, with its offset.
    fn open_bracket(&self, end: usize) -> Option<(usize, u8)> {
        let mut open = Vec::new();
        for (at, byte) in self.text.bytes().enumerate().take(end) {
            match byte {
                b'[' | b'{' => open.push((at, byte)),
                b']' | b'}' => drop(open.pop()),
                _ => {}
            }
        }
        open.pop()
    }
}

/// The stretch around `at` that has none of the ASCII `ends` in it.
fn around(text: &str, at: usize, ends: &[u8]) -> Range<usize> {
    let (before, after) = text.as_bytes().split_at(at.min(text.len()));
    let start = before.iter().rposition(|it| ends.contains(it));
    let length = after.iter().position(|it| ends.contains(it));
    start.map_or(0, |it| it + 1)..before.len() + length.unwrap_or(after.len())
}

fn starts_with_comma_number(text: &str) -> bool {
    let text = text.trim_start_matches([' ', '\t', '"', '-']);
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    rest.len() < text.len() && matches!(rest.as_bytes(), [b',', b'0'..=b'9', ..])
}

/// Full-width forms, dashes and unseen spaces, which pass for ASCII.
fn is_lookalike(c: &char) -> bool {
    matches!(c, '\u{2000}'..='\u{206f}' | '\u{2212}' | '\u{3000}'..='\u{3002}' | '\u{feff}'..='\u{ff5e}')
}

/// For an error of the parser, which often names only what it expected next.
pub fn on_syntax(source: &str, span: Range<usize>, message: &str) -> Advice {
    let code = Code::new(source);
    let place = Place::new(&code, span.start);
    // What follows an unclosed string or bracket is read wrongly, so the cause may be further up.
    if let Some(string) = code.first_unclosed_string.clone()
        && string.start <= around(source, span.start, b"\n").end
    {
        let fix = if source[string.clone()].contains(CURLY_QUOTES) {
            PLAIN_QUOTES
        } else {
            "close it with the same quote; only text in triple quotes may span lines"
        };
        return advice(string, "this text has no closing quote", fix);
    }
    if let Some((at, bracket)) = code.open_bracket(span.start)
        && code.open_bracket(source.len()) == Some((at, bracket))
        && !place.is_header
    {
        let closing = if bracket == b'[' { ']' } else { '}' };
        let fix = format!("add `{closing}` after its last value");
        return advice(at..at + 1, "this bracket is never closed", &fix);
    }
    if place.line.contains(CURLY_QUOTES) {
        return advice(span, "a quote is not a plain one", PLAIN_QUOTES);
    }
    if let Some(c) = place.line.chars().find(is_lookalike) {
        let message = format!("this line has the character U+{:04X}", u32::from(c));
        return advice(
            span,
            &message,
            "type it again, with only ASCII outside quotes",
        );
    }
    let (cause, fix) = place
        .foreign_syntax()
        .or_else(|| place.punctuation(message))
        .unwrap_or_else(|| place.bad_word(message));
    advice(span, cause, fix)
}

/// A cause and its fix.
type Mistake<'a> = (&'a str, &'static str);

/// Where the parser stopped, in a [`Code`].
struct Place<'a> {
    line: &'a str,
    /// The key or the value.
    word: &'a str,
    /// The line from the last `=` before the error.
    assigned: &'a str,
    bracket: Option<u8>,
    is_header: bool,
    is_value: bool,
}

impl<'a> Place<'a> {
    fn new(code: &'a Code, at: usize) -> Self {
        let text = &code.text;
        let line = around(text, at, b"\n");
        let word = around(text, at, b"\n=,[]{}");
        let bracket = code.open_bracket(at).map(|(_, bracket)| bracket);
        let whole = text[line.clone()].trim_ascii();
        let looks_like_header =
            whole.starts_with('[') || (whole.ends_with(']') && !whole.contains('='));
        let equals = text[line.start..word.start].rfind('=');
        Self {
            assigned: equals.map_or("", |it| &text[line.start + it + 1..line.end]),
            is_header: looks_like_header && code.open_bracket(line.start).is_none(),
            is_value: text[..word.start].ends_with('=') || bracket == Some(b'['),
            line: whole,
            word: text[word].trim(),
            bracket,
        }
    }

    /// What is right in another language.
    fn foreign_syntax(&self) -> Option<Mistake<'static>> {
        let line = self.line;
        let starts = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
        let is_outside = self.bracket.is_none();
        let has_comment = starts(&["//", "/*", ";", "--"])
            || [" //", " /*"].iter().any(|mark| line.contains(mark))
            || (is_outside && line.trim_end_matches(';').contains(';'));
        let has_colon = !self.is_value && !self.is_header && self.word.contains(':');
        let mistake = if starts(&["```", "~~~"]) {
            ("this is a Markdown fence", "delete it, at both ends")
        } else if starts(&["<<<<<<<", "=======", ">>>>>>>"]) {
            ("this marks a merge conflict", "keep one side of it")
        } else if has_comment {
            ("this is no comment in TOML", "start a comment with `#`")
        } else if line.ends_with(';') || (is_outside && line.ends_with(',')) {
            ("this line ends with a separator", "delete it")
        } else if has_colon || (is_outside && line.starts_with('{')) {
            ("this is not TOML", "write `key = value`, with no `:`")
        } else if self.assigned.trim_start().starts_with('(') {
            ("a list is in round brackets", "use square ones: [a, b]")
        } else {
            return None;
        };
        Some(mistake)
    }

    fn punctuation<'m>(&self, message: &'m str) -> Option<Mistake<'m>> {
        let says = |words| message.contains(words);
        let has_control = self.line.contains(|c: char| c.is_control() && c != '\t');
        let lacks_value = self.assigned.trim_start().starts_with(',');
        let mistake = if has_control || says("visible char") || says("printable") {
            ("there is a control character here", "delete it")
        } else if says("recurs") {
            ("this is nested too deeply", "use fewer brackets and dots")
        } else if says("escape") || says("unicode") || says("invalid basic string") {
            (
                "a backslash in double quotes starts an escape",
                "write it twice, or put the text in 'single quotes'",
            )
        } else if says("duplicate key") || says("cannot extend") {
            ("duplicate key", "keep one of the two, or join them")
        } else if self.is_header {
            (
                "this is no table header",
                "write it alone on its line, as [name], [name.part] or [[name]]",
            )
        } else if self.bracket != Some(b'[') && starts_with_comma_number(self.assigned) {
            (COMMA_IN_NUMBER, DECIMAL_POINT)
        } else if says("`=` in array") {
            ("a list has a key in it", "write keys in braces: { a = 1 }")
        } else if self.bracket == Some(b'{') && !self.is_value && says("expected `=`") {
            (
                "this needs both a key and a value",
                "write { key = value, key = value }, or a list as [a, b]",
            )
        } else if says("missing comma") || says("extra assignment") {
            ("a comma is missing", "put one between the two values")
        } else if says("extra `=`") || (says("extra comma") && !lacks_value) {
            ("this sign is one too many", "delete it")
        } else if says("opening quote") {
            ("this text has no opening quote", "put a quote at both ends")
        } else if says("unexpected key or value") {
            (
                "more follows the value",
                "write one key a line, a list in [ ], a table in { }, a quote inside text as \\\"",
            )
        } else {
            return None;
        };
        Some(mistake)
    }

    fn bad_word<'m>(&self, message: &'m str) -> Mistake<'m> {
        let word = self.word.to_ascii_lowercase();
        let is_one_of = |words: &[&str]| words.contains(&&*word);
        let digits = word.trim_start_matches(['+', '-', '.']);
        if !self.is_value {
            (
                message,
                "write `key = value`, with letters, digits, `_` and `-` in the key; or `# a comment`",
            )
        } else if is_one_of(&["", "-", "--", "?", "null", "none", "n/a", "tbd"]) {
            ("this key has no value", "give it one, or leave the key out")
        } else if is_one_of(&["true", "false", "yes", "no", "on", "off"]) {
            (
                "this is no value in TOML",
                "write true or false in lower case, or text in \"quotes\"",
            )
        } else if !digits.starts_with(|c: char| c.is_ascii_digit()) {
            ("this text has no quotes", "put it in \"quotes\"")
        } else if digits.contains(['-', '~', '±'])
            || digits.contains("..")
            || digits.contains(" to ")
        {
            (
                "this is no number",
                "write a range as { min = ..., max = ... }, and text in \"quotes\"",
            )
        } else if digits.contains(|c: char| c.is_alphabetic() || "%°".contains(c)) {
            (
                "this is no number",
                "write the bare number, since the key names its unit; or text in \"quotes\"",
            )
        } else {
            (
                "this is no number",
                "write it as 60, 0.5 or 40000, with no spaces, sums or leading zeros",
            )
        }
    }
}

/// For good TOML that is not what the key takes. `message` is in serde's words.
pub fn on_content(source: &str, span: Range<usize>, message: &str) -> Advice {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (prefix, noun) in [("unknown field", "key"), ("unknown variant", "value")] {
        if message.starts_with(prefix) {
            let typed = quoted.next().unwrap_or_default();
            let known: Vec<&str> = quoted.collect();
            let fix = match closest(typed, known.iter().copied()) {
                Some(word) => format!("write `{word}`"),
                None => format!("use one of: {}", known.join(", ")),
            };
            return advice(span, &format!("unknown {noun} `{typed}`"), &fix);
        }
    }
    if message.starts_with("missing field") {
        if source.trim().is_empty() {
            return advice(span, "the file is empty", "fill it in, or name another");
        }
        let key = quoted.next().unwrap_or_default();
        let fix = format!("add `{key} = ...` to this table");
        return advice(span, &format!("the key `{key}` is missing"), &fix);
    }
    let typed = source.get(span.clone()).unwrap_or_default();
    let is_header = source[around(source, span.start, b"\n")]
        .trim_start()
        .starts_with('[');
    let (_, wanted) = message.rsplit_once(", expected ").unwrap_or_default();
    let is_text = typed.starts_with(['"', '\'']);
    let fix = match wanted {
        "a sequence" if is_header => "write this header with double brackets: [[...]]",
        "a sequence" => "write a list in square brackets: [...]",
        "a table" if is_header => "write this header with single brackets: [...]",
        "a table" => "write its keys in braces: { key = value }",
        "a boolean" => "write true or false, without quotes",
        "a string" | "a word in quotes" => "write one text, in \"quotes\"",
        _ if wanted.contains("number") && starts_with_comma_number(typed) => {
            return advice(span, COMMA_IN_NUMBER, DECIMAL_POINT);
        }
        _ if wanted.contains("number") && is_text => {
            "write the bare number, without quotes; the key names its unit"
        }
        "" => "correct this value",
        _ => return advice(span, message, &format!("write {wanted}")),
    };
    advice(span, message, fix)
}

#[cfg(test)]
#[test]
fn no_text_makes_the_advice_panic() {
    let pieces: Vec<_> = "a|=|1|,|.|\"|'|\"\"\"|\\|[|]|{|}|#|\n| |é|，|“|\0"
        .split('|')
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let text: String = (0..random.usize(..12))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        drop(
            super::Document::new("random", text)
                .parse::<std::collections::BTreeMap<String, bool>>(1),
        );
    }
}
