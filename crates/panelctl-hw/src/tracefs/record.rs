//! One line of `trace_pipe`: `TASK-PID [CPU] FLAGS SECONDS: EVENT: TEXT`.

use panelctl_core::moment::Moment;
use std::time::Duration;

#[derive(Debug, PartialEq)]
pub enum Line<'a> {
    Record(Record<'a>),
    /// The buffer overflowed here.
    Lost,
    Other,
}

#[derive(Debug, PartialEq)]
pub struct Record<'a> {
    pub at: Moment,
    pub pid: u32,
    pub event: &'a str,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    pub fn parse(line: &'a str) -> Self {
        if line.starts_with("CPU:") && line.contains("[LOST") {
            return Self::Lost;
        }
        // A task's name may hold anything, so each bracket is tried as the CPU's.
        line.match_indices(" [")
            .find_map(|(at, _)| Record::parse(&line[..at], &line[at + 2..]))
            .map_or(Self::Other, Self::Record)
    }
}

impl<'a> Record<'a> {
    fn parse(task: &str, rest: &'a str) -> Option<Self> {
        let pid = task.trim_end().rsplit_once('-')?.1.parse().ok()?;
        let (cpu, rest) = rest.split_once("] ")?;
        cpu.parse::<u32>().ok()?;
        let (flags_and_time, rest) = rest.split_once(": ")?;
        let (seconds, micros) = flags_and_time.rsplit(' ').next()?.split_once('.')?;
        if micros.len() != 6 {
            return None;
        }
        let seconds = Duration::from_secs(seconds.parse::<u32>().ok()?.into());
        let (event, text) = rest.split_once(':')?;
        Some(Self {
            at: Moment(seconds + Duration::from_micros(micros.parse().ok()?)),
            pid,
            event,
            text: text.trim(),
        })
    }

    /// The value of `key=VALUE` or `key="VALUE"`.
    pub fn field(&self, key: &str) -> Option<&'a str> {
        let (at, _) = self.text.match_indices(key).find(|(at, _)| {
            let starts_word = *at == 0 || self.text[..*at].ends_with(' ');
            starts_word && self.text[at + key.len()..].starts_with('=')
        })?;
        let value = &self.text[at + key.len() + 1..];
        match value.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => value.split(' ').next(),
        }
    }

    pub fn number<T: std::str::FromStr>(&self, key: &str) -> Option<T> {
        self.field(key)?.parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_read_with_or_without_flags_and_whatever_the_task_is_called() {
        for task in [
            "  kworker/0:1-25      [000] d..1.",
            "  kworker/0:1-25      [000]",
            "  a [b]: c-d-25  [003] .....",
        ] {
            let line = format!("{task}    12.000345: crtc_on: (f+0x0/0x8) crtc=\"crtc 0\" c=7");
            let Line::Record(record) = Line::parse(&line) else {
                panic!("{line}");
            };
            assert_eq!(record.at, Moment(Duration::from_micros(12_000_345)));
            assert_eq!((record.pid, record.event), (25, "crtc_on"));
            assert_eq!(record.field("crtc"), Some("crtc 0"));
            assert_eq!(record.number("c"), Some(7));
        }
    }

    #[test]
    fn an_overflow_is_noticed() {
        assert_eq!(Line::parse("CPU:1 [LOST 40 EVENTS]"), Line::Lost);
        assert_eq!(Line::parse("# tracer: nop"), Line::Other);
    }
}
