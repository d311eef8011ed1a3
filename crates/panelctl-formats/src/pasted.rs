//! Undoes what mail, forums, terminals and patches do to text. Every line keeps its number.

use anstream::adapter::strip_str;

const ENTITIES: [(&str, &str); 5] = [
    ("&lt;", "<"),
    ("&gt;", ">"),
    ("&quot;", "\""),
    ("&nbsp;", " "),
    ("&amp;", "&"),
];
const CODE_TAGS: [&str; 6] = ["[code]", "[/code]", "[CODE]", "[/CODE]", "<pre>", "</pre>"];

pub fn clean(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for line in text.lines() {
        let characters = strip_str(line).flat_map(str::chars);
        plain.extend(characters.filter_map(plain_character));
        plain.push('\n');
    }
    // In a device tree, `&amp;` can be the label of an amplifier.
    let is_html = plain.contains("&lt;") || plain.contains("&gt;") || plain.contains("&quot;");
    for (written, meant) in CODE_TAGS.map(|tag| (tag, " ")).into_iter().chain(ENTITIES) {
        if plain.contains(written) && (is_html || written != "&amp;") {
            plain = plain.replace(written, meant);
        }
    }
    let lines = plain.lines().map(unquoted);
    let is_patch = lines.clone().any(|line| line.starts_with("@@ -"))
        || lines.clone().filter(|line| is_added(line)).count() >= 8;
    let mut cleaned = String::with_capacity(plain.len());
    for line in lines {
        cleaned += if is_patch { patched(line) } else { line };
        cleaned.push('\n');
    }
    cleaned
}

fn plain_character(c: char) -> Option<char> {
    Some(match c {
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' | '\u{ad}' => return None,
        '\u{201c}' | '\u{201d}' | '\u{201e}' => '"',
        '\u{2018}' | '\u{2019}' => '\'',
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        '\u{d7}' => 'x',
        // Markdown's mark for code.
        '`' => ' ',
        // The full-width forms of ASCII.
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        _ if c.is_whitespace() && !c.is_ascii() => ' ',
        _ => c,
    })
}

/// Takes off the `>` of a reply. `>;` and `>,` end a list of cells in a device tree.
fn unquoted(mut line: &str) -> &str {
    while let Some(rest) = line.trim_start_matches(' ').strip_prefix('>') {
        if rest.trim_start().starts_with([';', ',']) {
            break;
        }
        line = rest.strip_prefix(' ').unwrap_or(rest);
    }
    line
}

fn is_added(line: &str) -> bool {
    line.starts_with("+\t") || line.starts_with("+ ")
}

/// The line as it is once the patch is applied.
fn patched(line: &str) -> &str {
    const HEADERS: [&str; 5] = ["-", "+++ ", "@@ ", "diff ", "index "];
    if HEADERS.iter().any(|start| line.starts_with(start)) {
        return "";
    }
    line.strip_prefix('+').unwrap_or(line)
}
