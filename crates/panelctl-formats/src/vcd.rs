//! Value change dumps (IEEE 1364), as logic analysers and simulators save them.
//!
//! The `vcd` crate is not used: sigrok writes channel names with spaces and `META` lines, which the
//! standard does not allow.

use panelctl_core::text::Text;
use std::{collections::HashMap, time::Duration};

const FEMTOSECONDS_PER_NS: u128 = 1_000_000;

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct Error {
    pub line: usize,
    pub problem: String,
}

/// A one-bit variable. Buses and analog channels are skipped.
#[derive(Debug, PartialEq)]
pub struct Channel {
    pub name: Text,
    /// With its scopes: `top.panel.vcc`.
    pub path: Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    pub at: Duration,
    /// An index into [`Dump::channels`].
    pub channel: usize,
    /// `None` for `x` and `z`.
    pub level: Option<bool>,
}

pub struct Dump<'a> {
    pub channels: Vec<Channel>,
    /// The time between two samples: a change happened up to this long before its timestamp.
    pub sample_period: Duration,
    tick_fs: u128,
    /// The channels of each identifier code; none for a skipped variable.
    codes: HashMap<&'a str, Vec<usize>>,
    body: Words<'a>,
}

#[derive(Clone)]
struct Words<'a> {
    text: &'a str,
    rest: std::str::SplitAsciiWhitespace<'a>,
    /// The offset of the last word.
    offset: usize,
}

impl<'a> Words<'a> {
    fn next(&mut self) -> Option<&'a str> {
        let word = self.rest.next()?;
        self.offset = word.as_ptr().addr() - self.text.as_ptr().addr();
        Some(word)
    }

    fn error(&self, problem: impl Into<String>) -> Error {
        Error {
            line: self.text[..self.offset].matches('\n').count() + 1,
            problem: problem.into(),
        }
    }

    fn until_end(&mut self, keyword: &str) -> Result<Vec<&'a str>, Error> {
        let start = self.clone();
        let mut words = Vec::new();
        loop {
            match self.next() {
                Some("$end") => return Ok(words),
                Some(word) => words.push(word),
                None => return Err(start.error(format!("{} has no $end", quoted(keyword)))),
            }
        }
    }
}

fn quoted(word: &str) -> String {
    format!(
        "`{}`",
        Text::new(&word.chars().take(40).collect::<String>())
    )
}

impl<'a> Dump<'a> {
    /// Reads the header. [`Self::read_changes`] reads the rest.
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        let mut words = Words {
            text,
            rest: text.split_ascii_whitespace(),
            offset: 0,
        };
        let mut channels = Vec::new();
        let mut codes: HashMap<&str, Vec<usize>> = HashMap::new();
        let mut scopes = Vec::new();
        let mut tick_fs = None;
        let mut sample_period = None;
        loop {
            let Some(keyword) = words.next() else {
                return Err(words.error("there is no $enddefinitions, so this is not a whole VCD"));
            };
            if !keyword.starts_with('$') || keyword == "$end" {
                continue;
            }
            match (keyword, &words.until_end(keyword)?[..]) {
                ("$enddefinitions", _) => break,
                ("$timescale", scale) => {
                    let scale = scale.concat();
                    tick_fs = Some(femtoseconds(&scale).ok_or_else(|| {
                        words.error(format!(
                            "{} is not a timescale such as 1 us",
                            quoted(&scale)
                        ))
                    })?);
                }
                // sigrok: "Acquisition with 3/8 channels at 20 kHz".
                ("$comment", ["Acquisition", .., "at", rate, unit]) => {
                    sample_period = period_of(rate, unit);
                }
                ("$scope", scope) => scopes.push(scope.last().copied().unwrap_or_default()),
                ("$upscope", _) => drop(scopes.pop()),
                ("$var", [kind, width, code, name @ ..]) if !name.is_empty() => {
                    let of_code = codes.entry(code).or_default();
                    if *width == "1" && !matches!(*kind, "real" | "string" | "event") {
                        of_code.push(channels.len());
                        let name = name.join(" ");
                        let innermost = &scopes[scopes.len().saturating_sub(8)..];
                        channels.push(Channel {
                            path: Text::new(&[innermost, &[&name]].concat().join(".")),
                            name: Text::new(&name),
                        });
                    }
                }
                ("$var", _) => return Err(words.error("$var needs a type, width, code and name")),
                _ => {}
            }
        }
        let tick_fs = tick_fs.ok_or_else(|| words.error("the header has no $timescale"))?;
        let tick = Duration::from_nanos((tick_fs / FEMTOSECONDS_PER_NS) as u64);
        Ok(Self {
            channels,
            sample_period: sample_period.unwrap_or_default().max(tick),
            tick_fs,
            codes,
            body: words,
        })
    }

    /// Reports each value in the order of time, and returns the time at which the dump ends.
    pub fn read_changes(&self, mut report: impl FnMut(Change)) -> Result<Duration, Error> {
        let mut words = self.body.clone();
        let mut at = Duration::ZERO;
        while let Some(word) = words.next() {
            let (value, code) = match word.as_bytes()[0] {
                b'#' => {
                    let time = self.time(&word[1..]).ok_or_else(|| {
                        words.error(format!("{} is not a timestamp", quoted(word)))
                    })?;
                    if time < at {
                        return Err(words.error(format!("time runs backwards at {}", quoted(word))));
                    }
                    at = time;
                    continue;
                }
                b'$' if word == "$comment" => {
                    words.until_end(word)?;
                    continue;
                }
                // $dumpvars and its kin only bracket plain changes.
                b'$' => continue,
                b'0' | b'1' | b'x' | b'X' | b'z' | b'Z' if word.len() > 1 => word.split_at(1),
                b'0' | b'1' | b'x' | b'X' | b'z' | b'Z' | b'b' | b'B' | b'r' | b'R' | b's' => {
                    (word, words.next().unwrap_or_default())
                }
                _ => return Err(words.error(format!("{} is not a value change", quoted(word)))),
            };
            let Some(channels) = self.codes.get(code) else {
                return Err(words.error(format!("no $var has the code {}", quoted(code))));
            };
            let level = match value.as_bytes().last() {
                Some(b'0') => Some(false),
                Some(b'1') => Some(true),
                _ => None,
            };
            for &channel in channels {
                report(Change { at, channel, level });
            }
        }
        Ok(at)
    }

    fn time(&self, ticks: &str) -> Option<Duration> {
        let fs = u128::from(ticks.parse::<u64>().ok()?).checked_mul(self.tick_fs)?;
        Some(Duration::from_nanos(
            (fs / FEMTOSECONDS_PER_NS).try_into().ok()?,
        ))
    }
}

/// `10us` in fs.
fn femtoseconds(scale: &str) -> Option<u128> {
    let (count, unit) = scale.split_at(scale.find(|c: char| !c.is_ascii_digit())?);
    let exponent = match &*unit.to_lowercase() {
        "s" => 15,
        "ms" => 12,
        "us" | "µs" | "μs" => 9,
        "ns" => 6,
        "ps" => 3,
        "fs" => 0,
        _ => return None,
    };
    let count = count.parse::<u32>().ok().filter(|count| *count > 0)?;
    Some(u128::from(count) * 10_u128.pow(exponent))
}

fn period_of(rate: &str, unit: &str) -> Option<Duration> {
    let scale = match unit {
        "Hz" => 1.0,
        "kHz" => 1e3,
        "MHz" => 1e6,
        "GHz" => 1e9,
        _ => return None,
    };
    let hz = rate.replace(',', ".").parse::<f64>().ok()? * scale;
    (hz >= 1.0).then(|| Duration::from_secs_f64(1.0 / hz))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn changes(text: &str) -> Result<Vec<(u128, usize, Option<bool>)>, Error> {
        let mut all = Vec::new();
        Dump::parse(text)?
            .read_changes(|it| all.push((it.at.as_micros(), it.channel, it.level)))?;
        Ok(all)
    }

    #[test]
    fn sigroks_dialect_is_read() {
        let text = "META samplerate: 20000\n$date today $end\n$comment\n  Acquisition with 2/8 \
            channels at 20 kHz\n$end\n$timescale 10 us $end\n$scope module libsigrok $end\n\
            $var wire 1 # D0 $end\n$var wire 1 $ BL EN $end\n$upscope $end\n$enddefinitions $end\n\
            #0 0# 0$\n#15 1$\n#20";
        let dump = Dump::parse(text).unwrap();
        assert_eq!(&*dump.channels[1].path, "libsigrok.BL EN");
        assert_eq!(dump.sample_period, Duration::from_micros(50));
        assert_eq!(dump.read_changes(drop), Ok(Duration::from_micros(200)));
        assert_eq!(
            changes(text).unwrap(),
            [
                (0, 0, Some(false)),
                (0, 1, Some(false)),
                (150, 1, Some(true))
            ]
        );
    }

    #[test]
    fn buses_and_analog_channels_are_skipped() {
        let text = "$timescale 1ms $end $var wire 8 a bus [7:0] $end $var real 64 b A0 $end \
            $var reg 1 c vcc $end $enddefinitions $end $dumpvars b101 a r1.5 b xc $end #2 b1 c";
        assert_eq!(
            changes(text).unwrap(),
            [(0, 0, None), (2000, 0, Some(true))]
        );
    }

    #[test]
    fn a_flaw_is_named_with_its_line() {
        let header = "$timescale 1 us $end\n$var wire 1 a vcc $end\n$enddefinitions $end\n";
        for (body, expected) in [
            ("#5\n#4", "line 5: time runs backwards at `#4`"),
            ("#5 1q", "line 4: no $var has the code `q`"),
            ("#1.5", "line 4: `#1.5` is not a timestamp"),
            ("#1\nhello", "line 5: `hello` is not a value change"),
        ] {
            let error = changes(&format!("{header}{body}")).unwrap_err();
            assert_eq!(error.to_string(), expected);
        }
        let error = changes("$enddefinitions $end").unwrap_err();
        assert!(error.problem.contains("no $timescale"));
    }
}
