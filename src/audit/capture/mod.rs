//! A logic analyser's capture as an observation.

mod waveform;

use super::mapping::{Mapping, is_same_name, is_usual_name};
use super::observation::{Observation, Seen, signals_of};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Edge, Sequence, Signal};
use panelctl_core::text::{Text, join};
use panelctl_formats::input::{self, Limit};
use panelctl_formats::vcd::{self, Channel, Dump};
use std::path::Path;
use waveform::{Kind, Levels, Waveform};

const LIMIT: Limit = Limit {
    what: "a capture",
    bytes: 512 * 1024 * 1024,
};
const SAVE_AS_VCD: &str = "in PulseView, Export Value Change Dump data; or sigrok-cli -i capture.sr -O vcd -o capture.vcd";

/// A channel that carries a signal. A signal with several is on while all of them are.
struct Probe {
    signal: Signal,
    channel: usize,
    is_inverted: bool,
}

pub fn read(path: &Path, sequence: &Sequence, mappings: &[Mapping]) -> Result<Observation> {
    let name = path.display().to_string();
    let bytes = input::read(path, LIMIT)?;
    if bytes.starts_with(b"PK\x03\x04") {
        let message = format!("{name} is a sigrok session or another ZIP file, and not a VCD");
        return Err(Failure::bad_input(message).hint(SAVE_AS_VCD));
    }
    input::warn_of_guess(&name, &bytes);
    let text = input::decode(&bytes);
    drop(bytes);
    parse(&name, &text, sequence, mappings)
}

pub fn parse(
    name: &str,
    text: &str,
    sequence: &Sequence,
    mappings: &[Mapping],
) -> Result<Observation> {
    let unreadable = |error: vcd::Error| {
        Failure::bad_input(format!("cannot read {name} as a VCD: {error}")).hint(SAVE_AS_VCD)
    };
    let dump = Dump::parse(text).map_err(unreadable)?;
    let probes = choose_probes(&dump.channels, &signals_of(sequence), mappings)?;
    let mut waveforms = vec![Waveform::default(); probes.len()];
    let end = dump.read_changes(|change| {
        for (probe, waveform) in probes.iter().zip(&mut waveforms) {
            if probe.channel == change.channel {
                waveform.push(
                    change.at,
                    change.level.map(|high| high != probe.is_inverted),
                );
            }
        }
    });
    let end = end.map_err(unreadable)?;

    let mut observation = Observation {
        end: Moment(end),
        ..Observation::default()
    };
    let mut signals: Vec<_> = probes.iter().map(|probe| probe.signal.clone()).collect();
    signals.sort();
    signals.dedup();
    for signal in signals {
        let mut inputs = Vec::new();
        let mut sources = Vec::new();
        for (probe, waveform) in probes.iter().zip(&waveforms) {
            if probe.signal != signal {
                continue;
            }
            let channel = &dump.channels[probe.channel].name;
            let levels = waveform.levels(kind_of(&signal), dump.sample_period, end);
            let levels = levels.map_err(|why| {
                Failure::bad_input(format!("channel {channel} cannot be {signal}: {why}"))
                    .hint(format!("name its channel with --map {signal}=CHANNEL"))
            })?;
            if levels.glitches > 0 {
                let note = format!(
                    "{channel}: short pulses, which count but may be noise: {}",
                    levels.glitches
                );
                observation.notes.push(note.into());
            }
            let polarity = if probe.is_inverted {
                ", active low"
            } else {
                ""
            };
            let pulses = if levels.has_pulses { " (pulses)" } else { "" };
            sources.push(format!("channel {channel}{pulses}{polarity}"));
            inputs.push(levels);
        }
        observation.edges.extend(edges_of_all(&signal, &inputs));
        observation.signals.push(Seen {
            signal,
            source: join(sources, " and ").into(),
            starts_on: inputs.iter().all(|input| input.starts_on),
            is_kernels: false,
        });
    }
    Ok(observation)
}

fn kind_of(signal: &Signal) -> Kind {
    match signal {
        Signal::Video => Kind::Clock,
        Signal::Light | Signal::Pwm => Kind::Pwm,
        _ => Kind::Level,
    }
}

/// The edges of a signal that is on while all its inputs are.
fn edges_of_all(signal: &Signal, inputs: &[Levels]) -> Vec<(Edge, Span)> {
    let mut changes = Vec::new();
    for (index, input) in inputs.iter().enumerate() {
        changes.extend(
            input
                .edges
                .iter()
                .map(|&(is_on, span)| (index, is_on, span)),
        );
    }
    changes.sort_by_key(|(_, _, span)| span.after);
    let mut levels: Vec<bool> = inputs.iter().map(|input| input.starts_on).collect();
    let mut edges = Vec::new();
    for (index, is_on, span) in changes {
        let was_on = !levels.contains(&false);
        levels[index] = is_on;
        if was_on == levels.contains(&false) {
            edges.push((Edge::new(signal.clone(), is_on), span));
        }
    }
    edges
}

fn choose_probes(
    channels: &[Channel],
    known: &[Signal],
    mappings: &[Mapping],
) -> Result<Vec<Probe>> {
    let mut probes = Vec::new();
    for mapping in mappings {
        probes.push(Probe {
            signal: mapping.signal(known)?,
            channel: find_channel(channels, &mapping.source)?,
            is_inverted: mapping.is_inverted,
        });
    }
    // Signals' own names go first, so that a rail called VDD is not taken for the logic supply.
    let own_name = |signal: &Signal, name: &str| is_same_name(signal.name(), name);
    for fits in [own_name, is_usual_name] {
        for signal in known.iter().chain(&[Signal::Pwm, Signal::LedSupply]) {
            if probes.iter().any(|probe| probe.signal == *signal) {
                continue;
            }
            let is_free = |at: &usize| probes.iter().all(|probe| probe.channel != *at);
            let free = (0..channels.len()).filter(is_free);
            let found: Vec<_> = free
                .filter(|at| fits(signal, &channels[*at].name))
                .collect();
            match found[..] {
                [] => {}
                [channel] => probes.push(Probe {
                    signal: signal.clone(),
                    channel,
                    is_inverted: false,
                }),
                [first, ..] => {
                    let paths = join(found.iter().take(8).map(|at| &channels[*at].path), ", ");
                    let message = format!("several channels could be {signal}: {paths}");
                    let hint = format!("--map {signal}={}", channels[first].path);
                    return Err(Failure::bad_input(message).hint(hint));
                }
            }
        }
    }
    // Where the datasheet does not time them apart, the PWM and the LED supply are part of the light.
    let has_light = probes.iter().any(|probe| probe.signal == Signal::Light);
    for probe in &mut probes {
        let is_untimed = probe.signal.is_backlight() && !known.contains(&probe.signal);
        if is_untimed || (probe.signal == Signal::Pwm && !has_light) {
            probe.signal = Signal::Light;
        }
    }
    if probes.is_empty() {
        let message = format!("no channel is named after a signal; {}", listing(channels));
        let hint = "say which is which, as in --map supply=D0,video=D1,light=D2";
        return Err(Failure::bad_input(message).hint(hint));
    }
    Ok(probes)
}

fn find_channel(channels: &[Channel], typed: &Text) -> Result<usize> {
    let exact = |channel: &Channel| channel.name == *typed || channel.path == *typed;
    let similar = |channel: &Channel| is_same_name(&channel.name, typed);
    let has_exact = channels.iter().any(exact);
    let fits = |at: &usize| exact(&channels[*at]) || (!has_exact && similar(&channels[*at]));
    let found: Vec<_> = (0..channels.len()).filter(fits).collect();
    match found[..] {
        [channel] => Ok(channel),
        [] => Err(
            Failure::bad_input(format!("the capture has no channel `{typed}`"))
                .hint(listing(channels)),
        ),
        [first, ..] => Err(
            Failure::bad_input(format!("several channels are called `{typed}`")).hint(format!(
                "give one with its scope, as in {}",
                channels[first].path
            )),
        ),
    }
}

fn listing(channels: &[Channel]) -> String {
    if channels.is_empty() {
        return "it has no logic channel".into();
    }
    format!(
        "it has {}",
        join(channels.iter().take(32).map(|it| &it.name), ", ")
    )
}

#[cfg(test)]
mod tests;
