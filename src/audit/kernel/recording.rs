//! One recording: it sets the probes, reads the trace as it comes, and ends in an observation.

use super::discover::Discovery;
use super::display::Display;
use super::probes::{probe_video, trace_inputs};
use super::sources::{Sources, attribute};
use super::tracker::{Input, Tracker, Watched};
use super::video::{Call, Marks, VideoTracker};
use crate::audit::Mapping;
use crate::audit::observation::{KernelPanel, Observation, Seen, signals_of};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::kernel_drivers::{Drivers, PanelDriver};
use panelctl_core::moment::millis;
use panelctl_core::sequence::{Sequence, Signal};
use panelctl_core::text::Text;
use panelctl_daemon::config::PanelConfig;
use panelctl_hw::file_name;
use panelctl_hw::linux::now;
use panelctl_hw::tracefs::{Instance, Line, Tracefs};
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// How often the trace buffer is read.
pub(super) const POLL: Duration = millis(20);
/// How long after video a supply may take to drop, beyond the panel's autosuspend delay.
const SUPPLY_PATIENCE: Duration = millis(1500);

/// Sleeps for up to this long, and says whether the user has asked to stop.
pub type Sleep<'a> = &'a dyn Fn(Duration) -> bool;

pub struct Recording<'a> {
    instance: Instance,
    pub(super) display: &'a Display,
    sources: Sources,
    tracker: Tracker,
    sleep: Sleep<'a>,
    /// All but its edges and its end.
    observation: Observation,
    /// sysfs has shown video in another state than at the start.
    has_video_changed: bool,
    pub(super) starts_showing: bool,
}

impl<'a> Recording<'a> {
    pub fn start(
        tracefs: Tracefs,
        display: &'a Display,
        config: Option<&PanelConfig>,
        sequence: &Sequence,
        mappings: &[Mapping],
        sleep: Sleep<'a>,
    ) -> Result<Self> {
        let instance = tracefs.instance()?;
        // Setting probes is slow, so it comes before the levels are read.
        probe_video(&instance, display)?;
        let start = now();
        let starts_showing = display.is_running();
        let sources = Sources::new();
        let known = signals_of(sequence);
        let found = Discovery::run(display, config, mappings, &known, &sources)?;
        trace_inputs(&instance, &found.watched)?;

        let order = display.order(&sources);
        let (marks, route) = match &display.panel {
            Some(panel) => {
                let device = file_name(&panel.folder);
                (Marks::Panel { device, order }, None)
            }
            None => crtc_marks(display, &sources)?,
        };
        let mut signals: Vec<Seen> = found.watched.iter().map(Watched::seen).collect();
        let mut video_source = format!("{} of {}", display.name(), display.driver());
        if let Some(panel) = &display.panel {
            video_source += &format!(", with {}", panel.driver);
        }
        signals.push(Seen {
            signal: Signal::Video,
            source: video_source.into(),
            starts_on: starts_showing,
            is_kernels: display.panel.is_some(),
        });
        signals.sort_by(|a, b| a.signal.cmp(&b.signal));
        let kernel_panel = display.panel.as_ref().map(|panel| KernelPanel {
            drivers: Drivers {
                order,
                panel: PanelDriver::from_name(&panel.driver),
                backlight: found.backlight_driver,
            },
            display_driver: display.driver().into(),
            device: panel.folder.clone(),
            is_supply_always_on: found
                .watched
                .iter()
                .any(|it| it.signal == Signal::Supply && it.sources[0].input == Input::AlwaysOn),
        });
        let observation = Observation {
            signals,
            kernel_panel,
            notes: found.notes,
            ..Observation::default()
        };
        let tracker = Tracker::new(
            found.watched,
            VideoTracker::new(marks, route, starts_showing, start),
        );
        Ok(Self {
            instance,
            display,
            sources,
            tracker,
            sleep,
            observation,
            has_video_changed: false,
            starts_showing,
        })
    }

    fn poll(&mut self) -> Result<()> {
        self.has_video_changed |= self.display.is_running() != self.starts_showing;
        for line in self.instance.drain()?.lines() {
            let record = match Line::parse(line) {
                Line::Record(record) => record,
                Line::Other => continue,
                Line::Lost => {
                    return Err(Failure::device(
                        "the trace buffer overflowed, so edges may be missing",
                    )
                    .hint("run it again while the board is less busy"));
                }
            };
            if Call::of(&record) == Some(Call::CrtcOn) && self.tracker.video.route.is_some() {
                // A connector that has stopped again keeps the CRTCs that it last had.
                let route = self
                    .display
                    .route(&self.sources)
                    .filter(|it| !it.is_empty());
                self.tracker.video.route = route.or(self.tracker.video.route.take());
            }
            self.tracker.take(&record);
        }
        Ok(())
    }

    /// Records until `is_done`, for at most `time` or until Ctrl-C. Returns whether it is done.
    pub(super) fn watch_until(
        &mut self,
        time: Duration,
        mut is_done: impl FnMut(&Tracker) -> bool,
    ) -> Result<bool> {
        let end = Instant::now() + time;
        loop {
            self.poll()?;
            if is_done(&self.tracker) {
                return Ok(true);
            }
            let left = end.saturating_duration_since(Instant::now());
            if left.is_zero() || (self.sleep)(left.min(POLL)) {
                return Ok(false);
            }
        }
    }

    pub fn watch_for(&mut self, time: Duration) -> Result<()> {
        self.watch_until(time, |_| false).map(drop)
    }

    pub(super) fn is_interrupted(&self) -> bool {
        (self.sleep)(Duration::ZERO)
    }

    /// Waits for a supply that is still on without video, since panel-simple cuts it from a timer.
    pub fn await_supply_off(&mut self) -> Result<()> {
        let panel = self.display.panel.as_ref();
        let delay = panel.map(|it| attribute(&it.folder, "power/autosuspend_delay_ms"));
        let delay = delay.and_then(|ms| ms.parse::<u16>().ok()).unwrap_or(0);
        let is_at_rest = |tracker: &Tracker| {
            tracker.video.is_on() || tracker.is_on(&Signal::Supply) != Some(true)
        };
        self.watch_until(millis(delay.into()) + SUPPLY_PATIENCE, is_at_rest)
            .map(drop)
    }

    pub fn note(&mut self, note: &str) {
        self.observation.notes.push(Text::new(note));
    }

    pub fn finish(mut self) -> Result<Observation> {
        self.poll()?;
        let mut observation = self.observation;
        observation.end = now();
        observation.edges = self.tracker.finish(observation.end);
        let has_video_edge = observation
            .edges
            .iter()
            .any(|(edge, _)| edge.signal == Signal::Video);
        if self.has_video_changed && !has_video_edge {
            observation.has_missed_video = true;
            observation.signals.retain(|it| it.signal != Signal::Video);
            let driver = self.display.driver();
            let note = format!(
                "{driver} switched video without the calls that can be traced; a capture (--file) shows it"
            );
            observation.notes.push(note.into());
        }
        Ok(observation)
    }
}

fn crtc_marks(display: &Display, sources: &Sources) -> Result<(Marks, Option<BTreeSet<String>>)> {
    let marks = Marks::Crtcs {
        count: display.places.len(),
        other_cards: display.other_cards(),
    };
    if !display.shares_card() {
        return Ok((marks, None));
    }
    let route = display.route(sources).ok_or_else(|| {
        Failure::device(format!("cannot tell which CRTC feeds {}", display.name())).hint(
            "on a card with several outputs, the kernel needs CONFIG_DEBUG_FS and an atomic driver",
        )
    })?;
    Ok((marks, Some(route)))
}
