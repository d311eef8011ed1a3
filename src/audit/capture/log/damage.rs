//! The lines that show that a log lacks an event.

use super::events::{OUTPUT_EVENTS, PROBES, gpio};
use super::line::Line;

const MEND: &str = "another writer or the serial line has garbled it: mend it to `[SECONDS.MICROS] EVENT: TEXT`, one event a line, or log again with no getty on the console";
const LARGER_LOG: &str = "add log_buf_len=4M to its arguments, or use a faster console";
const LARGER_TRACE: &str = "add trace_buf_size=16M to its arguments";

pub struct Flaw {
    pub problem: String,
    pub hint: &'static str,
}

impl Flaw {
    pub fn damaged(event: &str) -> Self {
        Self {
            problem: format!("the event {event} is damaged"),
            hint: MEND,
        }
    }
}

/// The kernel, the journal or the trace file says that lines are left out. Anything may stand before that.
pub fn loss(text: &str) -> Option<Flaw> {
    let after = |words| Some(text.split_once(words)?.1);
    let has_overrun = after("entries-in-buffer/entries-written: ")
        .and_then(|it| it.split(' ').next()?.split_once('/'))
        .is_some_and(|(held, written)| held != written);
    let hint = if text.contains("printk messages dropped")
        || text.contains("/dev/kmsg buffer overrun")
        || after("Missed ").is_some_and(|it| it.contains(" kernel messages"))
    {
        LARGER_LOG
    } else if has_overrun
        || after("CPU:").is_some_and(|it| it.contains("[LOST"))
        || after("##### CPU ").is_some_and(|it| it.contains("buffer started"))
    {
        LARGER_TRACE
    } else {
        return None;
    };
    Some(Flaw {
        problem: "the kernel has dropped lines, so edges may be missing".into(),
        hint,
    })
}

/// An event that `text` holds besides the one that `line` gives.
pub fn unread_event(text: &str, line: Option<&Line>) -> Option<Flaw> {
    let mut names: Vec<_> = event_names(text).map(|(_, name)| name).collect();
    match line {
        Some(line) if is_event(line) => drop(names.pop()),
        Some(line) if is_quotation(line) => {
            names.truncate(names.len().saturating_sub(event_names(line.text).count()));
        }
        _ if names.is_empty() => names.extend(event_by_text(text)),
        _ => {}
    }
    names.first().copied().map(Flaw::damaged)
}

fn is_event(line: &Line) -> bool {
    let is_probe = PROBES.iter().any(|(_, _, name, _)| *name == line.event);
    OUTPUT_EVENTS.contains(&line.event) || is_probe && line.text.starts_with('(')
}

/// A message of another source that names an event, as in `script: gpio_value: 520 set 0`.
fn is_quotation(line: &Line) -> bool {
    let Some((at, _)) = event_names(line.text).next() else {
        return false;
    };
    // What is left of a stamp shows that the kernel began a line there.
    let before = line.text[..at].trim_end().strip_suffix(']');
    let has_stamp = before.is_some_and(|it| it.ends_with(|c: char| c.is_ascii_digit()));
    let source = line.event.rsplit(' ').next().unwrap_or_default();
    !has_stamp && !matches!(source, "" | "kernel" | "login" | "Password")
}

/// Each `NAME: ` of an event, with its offset.
fn event_names(text: &str) -> impl Iterator<Item = (usize, &'static str)> {
    text.match_indices(": ").filter_map(|(at, _)| {
        let next_word = text[at + 2..].split(' ').next().unwrap_or_default();
        let has_place = next_word.starts_with('(') && next_word.contains("0x");
        // The names of the panel's probes are plain words, which other messages have too.
        let probes = PROBES.iter().map(|(_, _, name, _)| *name);
        let probes = probes.filter(|name| has_place || name.contains('_'));
        OUTPUT_EVENTS.into_iter().chain(probes).find_map(|name| {
            let before = text[..at].strip_suffix(name)?;
            (!before.ends_with('_')).then_some((before.len(), name))
        })
    })
}

/// The event that prints such a text, for a line in which the name or the stamp is damaged.
pub fn event_by_text(text: &str) -> Option<&'static str> {
    let (_, last) = text.rsplit_once(": ").unwrap_or(("", text));
    if last.split_whitespace().count() == 3 && gpio(last).is_some() {
        return Some("gpio_value");
    }
    if last.starts_with("period=") && last.contains(" duty_cycle=") && last.contains(" enabled=") {
        return Some("pwm_apply");
    }
    PROBES.iter().find_map(|(_, _, name, function)| {
        let (before, after) = text.split_once(function)?;
        let is_entry = before.ends_with('(') && after.starts_with("+0x");
        let is_return = before.ends_with("<- ") && after.starts_with([')', ' ']);
        (is_entry || is_return).then_some(*name)
    })
}
