//! A logic analyser's capture as an observation.

use super::levels::{Input, MOST_EDGES, combine, too_many_edges};
use super::meter::PwmMeter;
use super::pauses::{Pauses, VideoLimits};
use super::probes::{Probe, choose_probes};
use super::waveform::{Kind, Reading, Waveform};
use crate::audit::Mapping;
use crate::audit::observation::{Observation, Origin, signals_of};
use crate::audit::pwm::PwmRecord;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::{Moment, as_ms};
use panelctl_core::sequence::Signal;
use panelctl_core::text::{Text, decimal};
use panelctl_formats::capture::{Change, Reader};
use panelctl_formats::input::Lines;
use panelctl_profile::Profile;
use std::time::Duration;

/// A probe, with what its channel has done so far.
struct Track {
    probe: Probe,
    name: Text,
    waveform: Waveform,
    meter: Option<PwmMeter>,
}

impl Track {
    fn new(probe: Probe, reader: &dyn Reader, limits: Option<VideoLimits>) -> Self {
        let sample = reader.sample_period();
        let kind = match probe.signal {
            Signal::Video => Kind::Video(limits.map(|limits| Pauses::new(limits, sample))),
            Signal::Light | Signal::Pwm => Kind::Pwm,
            _ => Kind::Level,
        };
        Self {
            name: reader.channels()[probe.channel].name.clone(),
            meter: matches!(kind, Kind::Pwm).then(|| PwmMeter::new(sample)),
            waveform: Waveform::new(kind, sample),
            probe,
        }
    }

    fn read(&self, end: Duration) -> Result<Reading> {
        let signal = &self.probe.signal;
        self.waveform.read(end).map_err(|why| {
            Failure::bad_input(format!("channel {} cannot be {signal}: {why}", self.name))
                .hint(format!("name its channel with --map {signal}=CHANNEL"))
        })
    }

    fn notes(&self, reading: &Reading, limits: Option<VideoLimits>) -> Vec<String> {
        let mut notes = Vec::new();
        if reading.glitches > 0 {
            notes.push(format!(
                "short pulses, which count but may be noise: {}",
                reading.glitches
            ));
        }
        let ms = |time: Duration| decimal(as_ms(time), 2);
        match (limits, reading.losses.iter().max()) {
            (Some(limits), Some(longest)) => notes.push(format!(
                "losses of video: {}; the longest pause is {} ms, and blanking takes at most {} ms",
                reading.losses.len(),
                ms(*longest),
                ms(limits.longest_blanking)
            )),
            (None, _) if self.probe.signal == Signal::Video && reading.has_pulses => {
                notes.push(
                    "the profile has no timing, so only a pause over 40 ms is a loss of video"
                        .into(),
                );
            }
            _ => {}
        }
        match &self.meter {
            Some(meter) if meter.is_too_fast && meter.has_unknown => notes.push("part of the PWM is not measured, since its pulses or pauses last one sample; capture at a higher rate".into()),
            Some(meter) if meter.has_unknown => notes.push("part of the PWM is not measured, since its period is not steady".into()),
            Some(meter) if meter.is_too_fast && reading.has_pulses => notes.push("a few pulses or pauses of one sample are left out of the PWM's figures; capture at a higher rate".into()),
            _ => {}
        }
        notes
    }
}

fn take(tracks: &mut [Track], change: Change, pwm: &mut PwmRecord) -> Result<()> {
    for at in 0..tracks.len() {
        let track = &mut tracks[at];
        if track.probe.channel != change.channel {
            continue;
        }
        let level = change
            .level
            .map(|is_high| is_high != track.probe.is_inverted);
        if !track.waveform.push(change.at, level) {
            continue;
        }
        if track.waveform.size() > MOST_EDGES {
            let what = format!("channel {}, as {},", track.name, track.probe.signal);
            return Err(too_many_edges(&what));
        }
        let darkens = |(other, track): (usize, &Track)| {
            other != at && track.probe.signal == Signal::Light && !track.waveform.is_high()
        };
        let is_dark = tracks.iter().enumerate().any(darkens);
        match &mut tracks[at].meter {
            Some(meter) if is_dark => meter.stop(pwm),
            Some(meter) => meter.take(change.at, level == Some(true), pwm),
            None => {}
        }
    }
    Ok(())
}

pub fn observe(
    reader: &dyn Reader,
    lines: &mut Lines,
    profile: &Profile,
    mappings: &[Mapping],
) -> Result<Observation> {
    lines.warn_of_guess();
    let limits = VideoLimits::of(&profile.windows);
    let probes = choose_probes(reader.channels(), &signals_of(&profile.sequence), mappings)?;
    let track = |probe| Track::new(probe, reader, limits);
    let mut tracks: Vec<_> = probes.into_iter().map(track).collect();
    let mut pwm = PwmRecord::default();
    let end = reader.read_changes(lines, &mut |change| take(&mut tracks, change, &mut pwm))?;

    let mut inputs = Vec::new();
    let mut notes = Vec::new();
    for mut track in tracks {
        if let Some(meter) = &mut track.meter {
            meter.stop(&mut pwm);
        }
        let reading = track.read(end)?;
        let name = &track.name;
        for note in track.notes(&reading, limits) {
            notes.push(format!("{name}: {note}").into());
        }
        let pulses = if reading.has_pulses { " (pulses)" } else { "" };
        let polarity = if track.probe.is_inverted {
            ", active low"
        } else {
            ""
        };
        inputs.push(Input {
            source: format!("channel {name}{pulses}{polarity}"),
            signal: track.probe.signal,
            levels: reading.levels,
        });
    }
    Ok(Observation {
        origin: Origin::Capture,
        end: Moment(end),
        pwm,
        notes,
        ..combine(inputs)
    })
}
