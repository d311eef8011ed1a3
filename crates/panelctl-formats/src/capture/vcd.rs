//! Value change dumps (IEEE 1364), as logic analysers and simulators save them.
//!
//! The `vcd` crate is not used: sigrok writes channel names with spaces and `META` lines, which the
//! standard does not allow.

use super::channel::{Change, Channel, Reader, quoted, rate_hz, shortened};
use crate::input::Lines;
use panelctl_core::failure::Result;
use panelctl_core::text::Text;
use std::{collections::BTreeMap, time::Duration};

const FEMTOSECONDS_PER_NS: u128 = 1_000_000;
/// These bound the memory that a header takes.
const MOST_DECLARATIONS: usize = 50_000;
const MOST_WORDS: usize = 16;
const LONGEST_NAME: usize = 64;

/// Whether a dump can start with this line.
pub fn starts(line: &str) -> bool {
    let keyword = line.split_ascii_whitespace().next().unwrap_or_default();
    matches!(
        keyword,
        "$date" | "$version" | "$comment" | "$timescale" | "$scope" | "$var" | "$enddefinitions"
    )
}

#[derive(Default)]
pub struct Dump {
    channels: Vec<Channel>,
    stated_period: Duration,
    tick_fs: u128,
    /// The channels of each identifier code; none for a skipped variable.
    codes: BTreeMap<String, Vec<usize>>,
}

/// The words from the next keyword up to its `$end`.
fn declaration(lines: &mut Lines) -> Result<Vec<String>> {
    let mut words: Vec<String> = Vec::new();
    while lines.advance()? {
        let line = lines.line();
        for word in line.split_ascii_whitespace() {
            if word == "$end" && !words.is_empty() {
                lines.unread_from(word.as_ptr().addr() + word.len() - line.as_ptr().addr());
                return Ok(words);
            }
            let is_keyword = word.starts_with('$') && word != "$end";
            if (is_keyword || !words.is_empty()) && words.len() < MOST_WORDS {
                words.push(shortened(word, LONGEST_NAME));
            }
        }
    }
    Err(lines.flaw(match words.first() {
        Some(keyword) => format!("{} has no $end", quoted(keyword)),
        None => "there is no $enddefinitions, so this is not a whole VCD".into(),
    }))
}

/// What the next word of the body is.
#[derive(Clone, Copy)]
enum Expected {
    Any,
    Comment,
    /// The code after a value that stands apart from it.
    Code(Option<bool>),
}

impl Dump {
    pub fn read_header(lines: &mut Lines) -> Result<Self> {
        let mut dump = Self::default();
        let mut scopes = Vec::new();
        for _ in 0..MOST_DECLARATIONS {
            let words = declaration(lines)?;
            match &Vec::from_iter(words.iter().map(String::as_str))[..] {
                ["$enddefinitions", ..] if dump.tick_fs == 0 => {
                    return Err(lines.flaw("the header has no $timescale"));
                }
                ["$enddefinitions", ..] => return Ok(dump),
                ["$timescale", scale @ ..] => {
                    let scale = scale.concat();
                    dump.tick_fs = femtoseconds(&scale).ok_or_else(|| {
                        lines.flaw(format!(
                            "{} is not a timescale such as 1 us",
                            quoted(&scale)
                        ))
                    })?;
                }
                // sigrok: "Acquisition with 3/8 channels at 20 kHz".
                ["$comment", "Acquisition", .., "at", rate, unit] => {
                    let period = rate_hz(rate, unit).map_or(0.0, f64::recip);
                    dump.stated_period = Duration::from_secs_f64(period);
                }
                ["$scope", scope @ ..] => scopes.push(scope.last().unwrap_or(&"").to_string()),
                ["$upscope", ..] => drop(scopes.pop()),
                ["$var", kind, width, code, name @ ..] if !name.is_empty() => {
                    let of_code = dump.codes.entry(code.to_string()).or_default();
                    if *width == "1" && !matches!(*kind, "real" | "string" | "event") {
                        of_code.push(dump.channels.len());
                        let name = shortened(&name.join(" "), LONGEST_NAME);
                        let mut path = scopes[scopes.len().saturating_sub(8)..].to_vec();
                        path.push(name.clone());
                        dump.channels.push(Channel {
                            path: path.join(".").into(),
                            name: Text::from(name),
                        });
                    }
                }
                ["$var", ..] => return Err(lines.flaw("$var needs a type, width, code and name")),
                _ => {}
            }
        }
        let problem = format!("the header has over {MOST_DECLARATIONS} declarations");
        Err(lines.flaw(problem).hint("dump only the panel's signals"))
    }

    fn time(&self, ticks: &str) -> Option<Duration> {
        let fs = u128::from(ticks.parse::<u64>().ok()?).checked_mul(self.tick_fs)?;
        Some(Duration::from_nanos(
            (fs / FEMTOSECONDS_PER_NS).try_into().ok()?,
        ))
    }
}

impl Reader for Dump {
    fn channels(&self) -> &[Channel] {
        &self.channels
    }

    fn sample_period(&self) -> Duration {
        let tick = Duration::from_nanos((self.tick_fs / FEMTOSECONDS_PER_NS) as u64);
        self.stated_period.max(tick)
    }

    fn read_changes(
        &self,
        lines: &mut Lines,
        report: &mut dyn FnMut(Change) -> Result<()>,
    ) -> Result<Duration> {
        let mut at = Duration::ZERO;
        let mut expected = Expected::Any;
        while lines.advance()? {
            let before = at;
            for word in lines.line().split_ascii_whitespace() {
                let flaw = |problem| lines.flaw(format!("{} {problem}", quoted(word)));
                let (level, code) = match (expected, word.as_bytes()) {
                    (Expected::Code(level), _) => (level, word),
                    (Expected::Comment, b"$end") => {
                        expected = Expected::Any;
                        continue;
                    }
                    (Expected::Comment, _) | (_, b"$comment") => {
                        expected = Expected::Comment;
                        continue;
                    }
                    // $dumpvars and its kin only bracket plain changes.
                    (_, [b'$', ..]) => continue,
                    (_, [b'#', ..]) => {
                        let time = self.time(&word[1..]);
                        let time = time.ok_or_else(|| flaw("is not a timestamp"))?;
                        if time < at {
                            return Err(flaw("makes time run backwards"));
                        }
                        at = time;
                        continue;
                    }
                    (_, [value @ (b'0' | b'1' | b'x' | b'X' | b'z' | b'Z'), _, ..]) => {
                        (level_of(*value), &word[1..])
                    }
                    (
                        _,
                        [
                            last @ (b'0' | b'1' | b'x' | b'X' | b'z' | b'Z' | b'b' | b'B' | b'r'
                            | b'R' | b's'),
                        ]
                        | [b'b' | b'B' | b'r' | b'R' | b's', .., last],
                    ) => {
                        expected = Expected::Code(level_of(*last));
                        continue;
                    }
                    _ => return Err(flaw("is not a value change")),
                };
                expected = Expected::Any;
                let Some(channels) = self.codes.get(code) else {
                    return Err(lines.flaw(format!("no $var has the code {}", quoted(code))));
                };
                for &channel in channels {
                    report(Change { at, channel, level })?;
                }
            }
            if at > before {
                lines.note_progress();
            }
        }
        match expected {
            Expected::Any => Ok(at),
            Expected::Comment => Err(lines.flaw("`$comment` has no $end")),
            Expected::Code(_) => Err(lines.flaw("it ends between a value and its code")),
        }
    }
}

fn level_of(value: u8) -> Option<bool> {
    match value {
        b'0' => Some(false),
        b'1' => Some(true),
        _ => None,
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

#[cfg(test)]
mod tests {
    use super::super::channel::changes;
    use super::*;

    #[test]
    fn sigroks_dialect_is_read() {
        let text = "META samplerate: 20000\n$date today $end\n$comment\n  Acquisition with 2/8 \
            channels at 20 kHz\n$end\n$timescale 10 us $end\n$scope module libsigrok $end\n\
            $var wire 1 # D0 $end\n$var wire 1 $ BL EN $end\n$upscope $end\n$enddefinitions $end\n\
            #0 0# 0$\n#15 1$\n#20";
        let (dump, all, end) = changes(text, Dump::read_header).unwrap();
        assert_eq!(&*dump.channels[1].path, "libsigrok.BL EN");
        assert_eq!(dump.sample_period(), Duration::from_micros(50));
        assert_eq!(end, 200);
        assert_eq!(
            all,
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
            $var reg 1 c vcc $end $enddefinitions $end $dumpvars b101 a r1.5 b xc $end \
            $comment 0c $end #2 b1\nc";
        let (_, all, _) = changes(text, Dump::read_header).unwrap();
        assert_eq!(all, [(0, 0, None), (2000, 0, Some(true))]);
    }

    #[test]
    fn a_flaw_is_named_with_its_line() {
        let header = "$timescale 1 us $end\n$var wire 1 a vcc $end\n$enddefinitions $end\n";
        let flaw = |text: &str| changes(text, Dump::read_header).err().unwrap().message;
        for (body, expected) in [
            ("#5\n#4", "line 5: `#4` makes time run backwards"),
            ("#5 1q", "line 4: no $var has the code `q`"),
            ("#1.5", "line 4: `#1.5` is not a timestamp"),
            ("#1\nhello", "line 5: `hello` is not a value change"),
            ("#1 1", "line 4: it ends between a value and its code"),
        ] {
            assert_eq!(
                flaw(&format!("{header}{body}")),
                format!("cannot read test: {expected}")
            );
        }
        assert!(flaw("$enddefinitions $end").contains("no $timescale"));
    }
}
