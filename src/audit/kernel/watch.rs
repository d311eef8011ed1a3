//! One unbroken watch of a panel: what the trace and the samples have shown since it began.

use super::display::Display;
use super::history::{self, History};
use super::readers::{self, Crtcs};
use super::sampled_video::{Mark, Powered, SampledVideo};
use super::sampler::{Reading, Sampler};
use super::signals::{Input, Level, Source, Watched};
use super::sources::Sources;
use super::tracker::Tracker;
use super::video::{Call, VideoTracker};
use crate::audit::observation::{Observation, Origin};
use panelctl_core::failure::Result;
use panelctl_core::moment::as_ms;
use panelctl_core::sequence::Signal;
use panelctl_core::text::{Text, decimal, join};
use panelctl_hw::linux::now;
use panelctl_hw::tracefs::Record;

pub enum Video {
    Traced(VideoTracker),
    Sampled(SampledVideo),
}

/// How a watch is to see the video.
pub enum VideoFrom<'a> {
    Trace(VideoTracker),
    Samples(&'a Crtcs),
}

pub struct Watch {
    pub history: History,
    pub video: Video,
    pub starts_showing: bool,
    tracker: Tracker,
    sampler: Sampler,
}

impl Watch {
    pub fn start(
        watched: Vec<Watched>,
        video: VideoFrom,
        display: &Display,
        sources: &Sources,
    ) -> Result<Self> {
        let mut readers = readers::of_sources(&watched, sources)?;
        let (video, starts_showing) = match video {
            VideoFrom::Trace(tracker) => {
                let is_on = tracker.is_on();
                (Video::Traced(tracker), is_on)
            }
            VideoFrom::Samples(crtcs) => {
                readers.push(crtcs.reader(display, sources)?);
                let powered = match display.panel {
                    Some(_) => Powered::ByKernel(display.order(sources)),
                    None => Powered::ByProgram,
                };
                let route = display.shares_card().then(|| crtcs.route(display));
                let video = SampledVideo::new(powered, display.places.len(), route, now());
                (Video::Sampled(video), display.is_running())
            }
        };
        let (sampler, first) = Sampler::start(readers)?;
        let mut watch = Self {
            history: History::new(watched),
            video,
            starts_showing,
            tracker: Tracker::default(),
            sampler,
        };
        for reading in first {
            match (reading, &mut watch.video) {
                (Reading::Source(id, level), _) => watch.history.begin_with(id, level),
                (Reading::Crtc(crtc, frame), Video::Sampled(video)) => {
                    video.crtc(crtc, frame.is_some(), None)
                }
                _ => {}
            }
        }
        Ok(watch)
    }

    pub fn take_record(&mut self, record: &Record, display: &Display, sources: &Sources) {
        let mut call = None;
        if let Video::Traced(video) = &mut self.video {
            if Call::of(record) == Some(Call::CrtcOn) && video.route.is_some() {
                // A connector that has stopped again keeps the CRTCs that it last had.
                let route = display.route(sources).filter(|it| !it.is_empty());
                video.route = route.or(video.route.take());
            }
            call = video.take(record);
        }
        self.tracker.take(record, call, &mut self.history);
    }

    pub fn take_samples(&mut self, display: &Display, crtcs: Option<&Crtcs>) {
        for (reading, span) in self.sampler.drain() {
            match (reading, &mut self.video) {
                (Reading::Source(id, level), _) => self.history.record(id, level, span),
                (Reading::Mark(mark, is_on), Video::Sampled(video)) => {
                    video.mark(mark, is_on, span)
                }
                (Reading::Crtc(crtc, frame), Video::Sampled(video)) => {
                    if frame.is_some() && video.is_new(crtc) && video.route.is_some() {
                        let route = crtcs
                            .map(|it| it.route(display))
                            .filter(|it| !it.is_empty());
                        video.route = route.or(video.route.take());
                    }
                    video.crtc(crtc, frame.is_some(), Some(span));
                }
                (_, Video::Traced(_)) => {}
            }
        }
    }

    /// Adds all that was seen to `observation`, whose only signal is the video.
    pub fn finish(
        mut self,
        observation: &mut Observation,
        display: &Display,
        crtcs: Option<&Crtcs>,
    ) {
        let coverage = self.sampler.stop();
        self.take_samples(display, crtcs);
        observation.end = now();
        let history = &self.history;
        (observation.edges, observation.pwm) = history.edges();
        let mut sampled = Vec::new();
        let mut has_traced = false;
        let video_edges = match self.video {
            Video::Traced(video) => {
                has_traced = true;
                video.finish(observation.end)
            }
            Video::Sampled(mut video) => {
                sampled.push(Signal::Video);
                for (id, _) in history::sources(&history.first).filter(|(_, it)| it.needs_video) {
                    for (is_on, span) in history.switches(id) {
                        video.mark(Mark::Backlight, is_on, span);
                    }
                }
                video.finish(observation.end)
            }
        };
        let had_video = |is_on| self.starts_showing == is_on || !video_edges.is_empty();
        for watched in &history.first {
            let switched = || {
                watched
                    .sources
                    .iter()
                    .filter(|it| it.input != Input::AlwaysOn)
            };
            has_traced |= switched().any(|it| !it.is_sampled);
            if switched().any(|it| it.is_sampled) {
                sampled.push(watched.signal.clone());
            }
            observation.signals.push(watched.seen());
        }
        for (id, source) in history::sources(&history.first) {
            if history.switches(id).next().is_none() && may_be_unreadable(source, had_video) {
                leave_out(observation, id.signal(&history.first), source);
            }
        }
        observation.edges.extend(video_edges);
        observation.signals.sort_by(|a, b| a.signal.cmp(&b.signal));

        observation.origin = match (has_traced, sampled.is_empty()) {
            (_, true) => Origin::Trace,
            (true, false) => Origin::Mixed,
            (false, false) => Origin::Sample,
        };
        if !sampled.is_empty() {
            sampled.sort();
            let note = format!(
                "sampled, not traced: {}. A pulse shorter than the longest gap between samples, {} ms, may have been missed",
                join(sampled, ", "),
                decimal(as_ms(coverage.longest_gap), 2)
            );
            observation.notes.push(note.into());
        }
        if coverage.was_stopped {
            observation.is_incomplete = true;
            let note = "sampling stood still, as it does through a suspend; only a trace shows what happened then";
            observation.notes.push(Text::new(note));
        }
    }
}

/// Whether a sampled line that never changed has read low at a time when it should have been high.
fn may_be_unreadable(source: &Source, had_video: impl Fn(bool) -> bool) -> bool {
    match &source.input {
        Input::Gpio(line) if source.is_sampled => {
            source.level == line.level(false) && had_video(line.level(true) == Level::On)
        }
        _ => false,
    }
}

fn leave_out(observation: &mut Observation, signal: &Signal, source: &Source) {
    observation.is_incomplete = true;
    observation.signals.retain(|it| it.signal != *signal);
    observation.edges.retain(|(edge, _)| edge.signal != *signal);
    let note = format!(
        "{} never read high, so the {signal} is not judged. It was not switched, or its level cannot be read, \
         as that of a PIN_OUTPUT pad on TI K3; a trace or a capture will tell",
        source.name
    );
    observation.notes.push(note.into());
}
