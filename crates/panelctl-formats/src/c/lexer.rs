//! Words, strings and comments.

pub fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The identifier or number that `text` starts with, and what follows it.
pub fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_word_character(c)).unwrap_or(text.len()))
}

/// Splits `text` around its first word or string.
pub fn next_token(text: &str) -> Option<[&str; 3]> {
    let (before, rest) = text.split_at(text.find(|c| c == '"' || is_word_character(c))?);
    let (token, after) = if rest.starts_with('"') {
        rest.split_at(quoted_length(rest))
    } else {
        split_word(rest)
    };
    Some([before, token, after])
}

/// The length of the string that `text` starts with, quotes included. A line end closes it too.
pub fn quoted_length(text: &str) -> usize {
    let mut is_escaped = true;
    for (at, c) in text.char_indices() {
        match c {
            '\n' => return at,
            '"' if !is_escaped => return at + 1,
            _ => is_escaped = c == '\\' && !is_escaped,
        }
    }
    text.len()
}

/// The text with each comment blanked out, and every line in its place.
pub fn without_comments(text: &str) -> String {
    let mut code = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.find(['/', '"']) {
        code += &rest[..at];
        rest = &rest[at..];
        let length = if let Some(comment) = rest.strip_prefix("/*") {
            let length = comment.find("*/").map_or(rest.len(), |end| end + 4);
            code.extend(rest[..length].matches('\n').chain([" "]));
            length
        } else if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if rest.starts_with('"') {
            let length = quoted_length(rest);
            code += &rest[..length];
            length
        } else {
            code.push('/');
            1
        };
        rest = &rest[length..];
    }
    code + rest
}
