//! A column for each channel: Saleae's row for each change, and sigrok's row for each sample.
//!
//! Only a heading can be quoted in these files, so the `csv` crate would add nothing.

use super::channel::{Change, Channel, Reader, quoted, rate_hz};
use crate::input::Lines;
use panelctl_core::failure::Result;
use panelctl_core::text::{Text, alphanumeric};
use std::time::Duration;

/// Saleae does not state its rate.
const UNSTATED_PERIOD: Duration = Duration::from_micros(1);
const MOST_COLUMNS: usize = 1024;
const SEPARATORS: [char; 3] = [',', ';', '\t'];

/// Whether a table can start with this line.
pub fn starts(line: &str) -> bool {
    match line.split_once(SEPARATORS) {
        Some(("", comment)) => ["CSV", "Channels (", "Samplerate"]
            .iter()
            .any(|word| line.starts_with(';') && comment.trim_start().starts_with(word)),
        Some((first, _)) => first == "logic" || time_heading(first).is_some(),
        None => false,
    }
}

/// For the heading of a time column, its unit in seconds if it names one.
fn time_heading(heading: &str) -> Option<Option<f64>> {
    let heading = alphanumeric(heading);
    Some(match heading.strip_prefix("time").unwrap_or(&heading) {
        "" if heading.is_empty() => return None,
        "" | "samples" => None,
        "s" | "seconds" => Some(1.0),
        "ms" | "milliseconds" => Some(1e-3),
        "us" | "µs" | "μs" | "microseconds" => Some(1e-6),
        "ns" | "nanoseconds" => Some(1e-9),
        "ps" | "picoseconds" => Some(1e-12),
        _ => return None,
    })
}

/// sigrok's comments.
#[derive(Default)]
struct Comments {
    names: Vec<Text>,
    rate_hz: Option<f64>,
    /// libsigrok 0.5 adds up a period that it has cut to whole units, so 24 MHz runs 1.6 % short.
    has_cut_period: bool,
}

impl Comments {
    /// Returns whether the line is no row and no heading.
    fn take(&mut self, line: &str) -> bool {
        let (key, value) = line.split_once(": ").unwrap_or_default();
        match (&*alphanumeric(key), value.trim().split_once(' ')) {
            ("metasamplerate", _) => self.rate_hz = rate_hz(value.trim(), "Hz"),
            ("samplerate", Some((rate, unit))) => self.rate_hz = rate_hz(rate, unit),
            _ if key.starts_with("; Channels (") => {
                let names = value.split(", ").take(MOST_COLUMNS);
                self.names = names.map(|name| Text::new(name.trim())).collect();
            }
            _ => self.has_cut_period |= line.contains("libsigrok 0.5"),
        }
        line.starts_with(';') || is_remark(line)
    }

    /// The seconds in one unit of the time column.
    fn tick(&self, unit: Option<f64>) -> Option<f64> {
        let Some(hz) = self.rate_hz else { return unit };
        // sigrok takes the largest unit that one sample lasts.
        let mut per_second = 1.0;
        while per_second < hz {
            per_second *= 1000.0;
        }
        if self.has_cut_period {
            Some(1.0 / ((per_second / hz).floor() * hz))
        } else {
            unit.or(Some(1.0 / per_second))
        }
    }
}

/// sigrok-cli prints its settings, its frames and analog values between the rows.
fn is_remark(line: &str) -> bool {
    line.trim().is_empty()
        || line.starts_with("FRAME-")
        || line.contains(": ") && !line.contains(SEPARATORS)
}

fn headings(line: &str, separator: char) -> Vec<String> {
    let mut is_quoted = false;
    let cells = line.split(|c| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    });
    let plain = cells.map(|cell| cell.trim().trim_matches('"').to_owned());
    plain.take(MOST_COLUMNS).collect()
}

#[derive(Clone, Copy)]
enum Clock {
    /// The first column has the time, in ticks of so many seconds.
    Column(f64),
    /// Each row is one sample of so many seconds.
    Rows(f64),
}

pub struct Table {
    channels: Vec<Channel>,
    /// The channel of each column after the time.
    columns: Vec<Option<usize>>,
    separator: char,
    clock: Clock,
    sample_period: Duration,
}

impl Table {
    pub fn read_header(lines: &mut Lines) -> Result<Self> {
        let mut comments = Comments::default();
        loop {
            if !lines.advance()? {
                return Err(lines.flaw("the table has no row"));
            }
            if !comments.take(lines.line()) {
                break;
            }
        }
        let line = lines.line();
        let separator = line.chars().find(|c| SEPARATORS.contains(c)).unwrap_or(',');
        let mut headings = headings(line, separator);
        let mut time = time_heading(&headings[0]);
        if headings[0] == "samples" {
            let failure = lines.flaw("sigrok did not know the rate, so every time in it is 0");
            return Err(failure.hint("leave time=true out, or convert from a .sr file"));
        }
        if headings.iter().all(|cell| cell.parse::<f64>().is_ok()) && !comments.names.is_empty() {
            // With sigrok's label=off, this is the first row.
            time = (headings.len() > comments.names.len()).then_some(None);
            headings.fill("logic".into());
            lines.unread_from(0);
        }
        let period = comments.rate_hz.map(f64::recip);
        let clock = match time {
            Some(unit) => comments.tick(unit).map(Clock::Column),
            None => period.map(Clock::Rows),
        };
        let clock = clock.ok_or_else(|| {
            let failure = lines.flaw("the table gives neither a unit of time nor a sample rate");
            failure.hint("head its first column `Time [s]`, or keep sigrok's header")
        })?;
        let mut table = Self {
            channels: Vec::new(),
            columns: Vec::new(),
            separator,
            clock,
            sample_period: period.map_or(UNSTATED_PERIOD, Duration::from_secs_f64),
        };
        table.name_columns(&headings[usize::from(time.is_some())..], &comments.names);
        Ok(table)
    }

    /// sigrok heads a column with its unit, and has the names in a comment.
    fn name_columns(&mut self, headings: &[String], names: &[Text]) {
        let has_units = headings.iter().any(|it| it == "logic");
        for (at, heading) in headings.iter().enumerate() {
            if has_units && heading != "logic" {
                self.columns.push(None);
                continue;
            }
            let name = match names.get(at) {
                Some(name) if has_units => name.clone(),
                None if has_units => format!("D{at}").into(),
                _ => Text::new(heading),
            };
            self.columns.push(Some(self.channels.len()));
            let path = name.clone();
            self.channels.push(Channel { name, path });
        }
    }
}

fn plain(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'0'..=b'9'] => cell,
        _ => cell.trim_ascii().trim_matches('"'),
    }
}

/// A spreadsheet may have saved it with a decimal comma.
fn number(cell: &str) -> Option<f64> {
    let value = cell.parse().or_else(|_| cell.replace(',', ".").parse());
    value.ok().filter(|it: &f64| it.is_finite())
}

impl Reader for Table {
    fn channels(&self) -> &[Channel] {
        &self.channels
    }

    fn sample_period(&self) -> Duration {
        self.sample_period
    }

    fn read_changes(
        &self,
        lines: &mut Lines,
        report: &mut dyn FnMut(Change) -> Result<()>,
    ) -> Result<Duration> {
        let mut levels = vec![None; self.channels.len()];
        let mut cells_expected = self.columns.len();
        cells_expected += usize::from(matches!(self.clock, Clock::Column(_)));
        // Times before a trigger are negative, so all count from the first.
        let mut origin = None;
        let mut rows = 0.0;
        let mut at = Duration::ZERO;
        while lines.advance()? {
            let line = lines.line();
            let starts_with_digit = line.as_bytes().first().is_some_and(u8::is_ascii_digit);
            if !starts_with_digit && (line.starts_with(';') || is_remark(line)) {
                continue;
            }
            let mut cells = line.split(self.separator).map(plain);
            let seconds = match self.clock {
                Clock::Rows(period) => rows * period,
                Clock::Column(tick) => {
                    let cell = cells.next().unwrap_or_default();
                    let time = number(cell).ok_or_else(|| {
                        let failure = lines.flaw(format!("{} is not a time", quoted(cell)));
                        failure.hint("export times in seconds, and not as ISO 8601 timestamps")
                    })?;
                    (time - *origin.get_or_insert(time)) * tick
                }
            };
            let before = at;
            at = Duration::from_nanos((seconds * 1e9).round() as u64);
            if at < before || seconds < 0.0 {
                return Err(lines.flaw("time runs backwards"));
            }
            for column in &self.columns {
                let Some(cell) = cells.next() else {
                    return Err(
                        lines.flaw(format!("the row has fewer than {cells_expected} cells"))
                    );
                };
                let Some(channel) = *column else { continue };
                let level = match cell.as_bytes() {
                    b"0" => Some(false),
                    b"1" => Some(true),
                    b"X" | b"x" | b"" => None,
                    // An analog channel, which matters only if it is asked for.
                    _ if number(cell).is_some() => None,
                    _ => return Err(lines.flaw(format!("{} is not a level", quoted(cell)))),
                };
                if levels[channel].replace(level) != Some(level) {
                    report(Change { at, channel, level })?;
                }
            }
            if cells.any(|cell| !cell.is_empty()) {
                return Err(lines.flaw(format!("the row has more than {cells_expected} cells")));
            }
            rows += 1.0;
            if at > before {
                lines.note_progress();
            }
        }
        Ok(at)
    }
}

#[cfg(test)]
mod tests {
    use super::super::channel::changes;
    use super::*;

    #[test]
    fn saleaes_forms_are_read_also_from_a_spreadsheet() {
        for text in [
            "Time [s],VCC,\"BL, EN\"\n-0.000100000,0,X\n0.000000000,1,X\n0.000050000,1,1\n0.0001,1,1\n",
            "Time[s], VCC, \"BL, EN\"\n0.0, 0, X\n1E-04, 1, X\n0.00015, 1, 1\n0.0002, 1, 1\n\n",
            "\"Time (ms)\";VCC;\"BL, EN\"\n0;0;\n0,1;1;\n0,15;1;1\n0,2;1;1",
        ] {
            assert!(starts(text.lines().next().unwrap()));
            let (table, all, end) = changes(text, Table::read_header).unwrap();
            assert_eq!(&*table.channels[1].name, "BL, EN");
            let expected = [
                (0, 0, Some(false)),
                (0, 1, None),
                (100, 0, Some(true)),
                (150, 1, Some(true)),
            ];
            assert_eq!((&all[..], end), (&expected[..], 200), "{text}");
        }
    }

    #[test]
    fn sigroks_cut_period_is_made_up_for() {
        let text = "; CSV generated by libsigrok 0.5.2\n; Channels (2/13): D4, A0\n; Samplerate: 24 MHz\n\
            A0: -10.0000 V DC\nnanoseconds,logic,V DC\n41,0,-10\n984000041,1,3.3\nFRAME-END";
        let (table, all, _) = changes(text, Table::read_header).unwrap();
        assert_eq!(table.channels.len(), 1);
        assert_eq!(&*table.channels[0].name, "D4");
        assert_eq!(all[1], (1_000_000, 0, Some(true)));
    }

    #[test]
    fn a_flaw_is_named_with_its_line() {
        for (text, expected) in [
            ("time,D0\n0,1", "line 1: the table gives neither"),
            ("Time [s],D0\n1,0\n0.5,1", "line 3: time runs backwards"),
            ("Time [s],D0\n1,0\n2", "line 3: the row has fewer than 2"),
            ("Time [s],D0\n1,0,1", "line 2: the row has more than 2"),
            ("Time [s],D0\n1,high", "line 2: `high` is not a level"),
            ("Time [s],D0\n2026-01-01T00:00:00Z,0", "ISO 8601"),
            ("META samplerate: 10\nsamples,logic\n0,0", "time=true"),
        ] {
            let failure = changes(text, Table::read_header).err().unwrap().to_string();
            assert!(failure.contains(expected), "{failure}");
        }
    }
}
