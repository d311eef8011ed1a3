//! Which channel of a capture carries which signal.

use crate::audit::mapping::{Mapping, as_judged, is_same_name, is_usual_name};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::sequence::Signal;
use panelctl_core::text::{Text, join};
use panelctl_formats::capture::Channel;

pub struct Probe {
    pub signal: Signal,
    pub channel: usize,
    pub is_inverted: bool,
}

pub fn choose_probes(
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
    let has_light = probes.iter().any(|probe| probe.signal == Signal::Light);
    for probe in &mut probes {
        probe.signal = as_judged(&probe.signal, known, has_light);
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
