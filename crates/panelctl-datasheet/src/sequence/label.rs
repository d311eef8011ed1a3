//! The labels of intervals, such as `T3`, `t1_C`, `TP2` and `tA`.

/// What a numbering knows the label as: `T1` for `t1_C` and `TP1`.
pub fn usual_form(word: &str) -> Option<String> {
    let rest = word.strip_prefix(['t', 'T'])?;
    if matches!(rest.as_bytes(), [b'A'..=b'F']) {
        return Some(format!("T{rest}"));
    }
    let rest = rest.strip_prefix(['p', 'P', '_']).unwrap_or(rest);
    let digits = rest
        .find(|c: char| !c.is_ascii_digit())
        .unwrap_or(rest.len());
    let is_plain = rest.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    ((1..=2).contains(&digits) && is_plain && rest.len() <= digits + 2)
        .then(|| format!("T{}", &rest[..digits]))
}

pub fn number(label: &str) -> Option<u32> {
    usual_form(label)?[1..].parse().ok()
}

/// The label among a row's words.
pub fn find(text: &str) -> Option<&str> {
    let mut words = text.split([' ', '(', ')', ':', ',', '*', '$']);
    words.find(|word| usual_form(word).is_some())
}
