//! One line of a serial console or of `dmesg`: `[SECONDS] TEXT`, after whatever the terminal put before it.

use panelctl_core::moment::Moment;
use panelctl_hw::tracefs::{self, Record};
use std::time::Duration;

#[derive(Debug, PartialEq)]
pub struct Line<'a> {
    pub at: Moment,
    /// How many stamps of the kernel's form it has. A terminal's own may have that form too.
    pub stamps: usize,
    /// The word before the first colon, which for a trace event is its name.
    pub event: &'a str,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        let mut found = None;
        let mut stamps = 0;
        for (at, _) in line.match_indices('[') {
            if let Some(stamped) = stamp(&line[at + 1..]) {
                found = Some(stamped);
                stamps += 1;
            }
        }
        let Some((at, rest)) = found else {
            return Self::of_trace_file(line);
        };
        let message = message(rest);
        let (event, text) = message.split_once(": ").unwrap_or(("", message));
        Some(Self {
            at,
            stamps,
            event,
            text: text.trim(),
        })
    }

    /// The same events as /sys/kernel/tracing/trace has them.
    fn of_trace_file(line: &'a str) -> Option<Self> {
        let tracefs::Line::Record(record) = tracefs::Line::parse(line) else {
            return None;
        };
        Some(Self {
            at: record.at,
            stamps: 0,
            event: record.event,
            text: record.text,
        })
    }

    /// The number in `key=NUMBER`.
    pub fn number(&self, key: &str) -> Option<i64> {
        let record = Record {
            at: self.at,
            pid: 0,
            event: self.event,
            text: self.text,
        };
        record.number(key)
    }
}

/// `   1.234567]` and what follows it.
fn stamp(text: &str) -> Option<(Moment, &str)> {
    let text = text.trim_start_matches(' ');
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let (seconds, rest) = text.split_at(digits);
    let (micros, rest) = rest.strip_prefix('.')?.split_at_checked(6)?;
    let time = Duration::from_secs(seconds.parse::<u32>().ok()?.into())
        + Duration::from_micros(micros.parse().ok()?);
    Some((Moment(time), rest.strip_prefix(']')?))
}

/// Leaves out `[ T123]` of CONFIG_PRINTK_CALLER, and the journal's `HOST kernel:`.
fn message(after_stamp: &str) -> &str {
    let caller = after_stamp
        .strip_prefix('[')
        .and_then(|it| it.split_once(']'));
    let text = caller.map_or(after_stamp, |(_, rest)| rest).trim_start();
    let after_host = text.split_once(' ').map(|(_, rest)| rest);
    after_host
        .and_then(|it| it.strip_prefix("kernel: "))
        .unwrap_or(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernels_own_stamp_counts_whatever_stands_before_it() {
        for start in [
            "[   12.000345] ",
            "<7>[   12.000345][    T1] ",
            "[2026-01-02 10:00:00.123] [   12.000345] ",
            "[3.141592 0.000100] [   12.000345] ",
            "[99.500000] login: \x1b[0m[12.000345] ",
            "[   12.000345] board kernel: ",
            "  kworker/0:1-25   [000] d..1.    12.000345: ",
        ] {
            let text = format!("{start}gpio_value: 520 set 1");
            let line = Line::parse(&text).expect(start);
            assert_eq!(
                line.at,
                Moment(Duration::from_micros(12_000_345)),
                "{start}"
            );
            assert_eq!((line.event, line.text), ("gpio_value", "520 set 1"));
        }
        assert_eq!(Line::parse("[  OK  ] gpio_value: 520 set 1"), None);
        assert_eq!(Line::parse("[  12.345] gpio_value: 520 set 1"), None);
    }
}
