//! One recording: it sets up the trace and the samples, reads them as they come, and ends in an observation.

use super::access::{Access, Choice, sample};
use super::discover::Discovery;
use super::display::Display;
use super::history::History;
use super::probes::probe_video;
use super::readers::Crtcs;
use super::signals::{Input, Watched};
use super::sources::Sources;
use super::sysfs::attribute;
use super::video::{Marks, VideoTracker};
use super::watch::{Video, VideoFrom, Watch};
use crate::audit::Mapping;
use crate::audit::observation::{KernelPanel, Observation, Seen, signals_of};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::kernel_drivers::{Drivers, PanelDriver};
use panelctl_core::moment::millis;
use panelctl_core::sequence::{Sequence, Signal};
use panelctl_core::text::Text;
use panelctl_daemon::config::PanelConfig;
use panelctl_hw::file_name;
use panelctl_hw::kms::NoRestore;
use panelctl_hw::linux::now;
use panelctl_hw::tracefs::Line;
use std::time::{Duration, Instant};

/// How often the trace buffer and the samples are read.
pub(super) const POLL: Duration = millis(20);
/// How long after video a supply may take to drop, beyond the panel's autosuspend delay.
const SUPPLY_PATIENCE: Duration = millis(1500);

/// Sleeps for up to this long, and says whether the user has asked to stop.
pub type Sleep<'a> = &'a dyn Fn(Duration) -> bool;

pub struct Recording<'a> {
    access: Access,
    pub(super) display: &'a Display,
    sources: Sources,
    pub(super) watch: Watch,
    /// Once it is open it stays so, since the last close makes the console take the screen.
    crtcs: Option<Crtcs>,
    sleep: Sleep<'a>,
    /// What does not come from the watch.
    observation: Observation,
    /// sysfs has shown video in another state than at the watch's start.
    has_video_changed: bool,
    /// The probes missed a switch, and the watch began again with samples.
    has_lost_switch: bool,
}

impl<'a> Recording<'a> {
    pub fn start(
        mut access: Access,
        display: &'a Display,
        config: Option<&PanelConfig>,
        sequence: &Sequence,
        mappings: &[Mapping],
        sleep: Sleep<'a>,
    ) -> Result<Self> {
        // Setting probes is slow, so it comes before the levels are read.
        let probed = access.trace(|instance| probe_video(instance, display))?;
        let sources = Sources::new();
        let tracker = match probed {
            Some(()) => access.trace(|_| video_tracker(display, &sources))?,
            None => None,
        };
        let known = signals_of(sequence);
        let mut found = Discovery::run(display, config, mappings, &known, &sources)?;
        access.assign(&mut found.watched, &sources)?;
        let mut observation = Observation {
            kernel_panel: kernel_panel(display, &sources, &found),
            notes: found.notes,
            ..Observation::default()
        };
        if let Some(obstacle) = &access.obstacle {
            observation.notes.push(Text::new(&obstacle.message));
        }
        let mut crtcs = None;
        let video = match tracker {
            Some(tracker) => VideoFrom::Trace(tracker),
            None => {
                drop_untraced_light(&mut found.watched, &mut observation);
                VideoFrom::Samples(crtcs.insert(Crtcs::open(display)?))
            }
        };
        Ok(Self {
            watch: Watch::start(found.watched, video, display, &sources)?,
            access,
            display,
            sources,
            crtcs,
            sleep,
            observation,
            has_video_changed: false,
            has_lost_switch: false,
        })
    }

    fn poll(&mut self) -> Result<()> {
        let is_running = self.display.is_running();
        self.has_video_changed |= is_running != self.watch.starts_showing;
        self.watch.take_samples(self.display, self.crtcs.as_ref());
        self.read_trace()?;
        // A whole mode set may have come between the look at sysfs and the trace, so it looks twice.
        if self.access.choice == Choice::Auto && self.have_probes_missed(is_running) {
            let is_running = self.display.is_running();
            self.read_trace()?;
            if self.have_probes_missed(is_running) && self.crtcs.is_none() {
                self.sample_instead()?;
            }
        }
        Ok(())
    }

    fn read_trace(&mut self) -> Result<()> {
        let Some(instance) = &mut self.access.instance else {
            return Ok(());
        };
        for line in instance.drain()?.lines() {
            match Line::parse(line) {
                Line::Record(record) => {
                    self.watch.take_record(&record, self.display, &self.sources)
                }
                Line::Other => {}
                Line::Lost => {
                    return Err(Failure::device(
                        "the trace buffer overflowed, so edges may be missing",
                    )
                    .hint("run it again while the board is less busy"));
                }
            }
        }
        Ok(())
    }

    /// A probe can be set on a function that the kernel has inlined, or that the driver does not call.
    fn have_probes_missed(&self, is_running: bool) -> bool {
        matches!(&self.watch.video, Video::Traced(video) if video.is_on() != is_running && !video.is_busy())
    }

    /// Begins again with samples alone, since an old kernel's PWM rests on a probe too.
    fn sample_instead(&mut self) -> Result<()> {
        let crtcs = Crtcs::open(self.display)?;
        if crtcs.have_vblank() && self.sources.debugfs.is_some() {
            self.read_trace()?;
            self.access.instance = None;
            self.sources = Sources::new();
            let mut watched = self.watch.history.present.clone();
            drop_untraced_light(&mut watched, &mut self.observation);
            for source in watched.iter_mut().flat_map(|it| &mut it.sources) {
                sample(source, &self.sources);
            }
            self.watch = Watch::start(
                watched,
                VideoFrom::Samples(&crtcs),
                self.display,
                &self.sources,
            )?;
            self.has_video_changed = false;
            self.has_lost_switch = true;
            self.note("the kernel's probes stayed silent while video switched, so the watch began again with samples");
        }
        self.crtcs = Some(crtcs);
        Ok(())
    }

    /// Whether a switch was lost to silent probes. The caller makes up for it by switching again.
    pub(super) fn forget_lost_switch(&mut self) -> bool {
        std::mem::take(&mut self.has_lost_switch)
    }

    /// Records until `is_done`, for at most `time` or until Ctrl-C. Returns whether it is done.
    pub(super) fn watch_until(
        &mut self,
        time: Duration,
        mut is_done: impl FnMut(&History) -> bool,
    ) -> Result<bool> {
        let end = Instant::now() + time;
        loop {
            self.poll()?;
            if is_done(&self.watch.history) {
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
        let display = self.display;
        let is_at_rest = |history: &History| {
            display.is_running() || history.is_on(&Signal::Supply) != Some(true)
        };
        self.watch_until(millis(delay.into()) + SUPPLY_PATIENCE, is_at_rest)
            .map(drop)
    }

    pub fn note(&mut self, note: &str) {
        self.observation.notes.push(Text::new(note));
    }

    pub fn finish(mut self) -> Result<Observation> {
        let display = self.display;
        let is_running = display.is_running();
        self.poll()?;
        let has_missed_last =
            is_running == display.is_running() && self.have_probes_missed(is_running);
        if self.has_lost_switch {
            self.observation.is_incomplete = true;
            self.note("that switch is not judged; --source sample sees it");
        }
        let mut observation = self.observation;
        let mut source = format!("{} of {}", display.name(), display.driver());
        if let Some(panel) = &display.panel {
            source += &format!(", with {}", panel.driver);
        }
        observation.signals.push(Seen {
            signal: Signal::Video,
            source: source.into(),
            starts_on: self.watch.starts_showing,
            is_kernels: display.panel.is_some(),
        });
        self.watch
            .finish(&mut observation, display, self.crtcs.as_ref());
        let has_video_edge = observation
            .edges
            .iter()
            .any(|(edge, _)| edge.signal == Signal::Video);
        if has_missed_last || (self.has_video_changed && !has_video_edge) {
            observation.is_incomplete = true;
            observation.signals.retain(|it| it.signal != Signal::Video);
            observation
                .edges
                .retain(|(edge, _)| edge.signal != Signal::Video);
            let way_out = match self.access.choice {
                Choice::Trace => "--source sample, or a capture (--file), shows it",
                _ => "a capture (--file) shows it",
            };
            let driver = display.driver();
            let note =
                format!("{driver} switched video without the calls that can be watched; {way_out}");
            observation.notes.push(note.into());
        }
        if let Some(crtcs) = self.crtcs {
            close(crtcs, display);
        }
        Ok(observation)
    }
}

/// The last close of a card would light a console that is blanked, or that `paneld` has suspended.
fn close(crtcs: Crtcs, display: &Display) {
    let _no_restore = if display.is_running() {
        NoRestore::if_suspended(&display.places[0].card)
    } else {
        NoRestore::begin()
    };
    drop(crtcs);
}

/// A backlight whose lines are not known shows only in the trace of the panel's calls.
fn drop_untraced_light(watched: &mut Vec<Watched>, observation: &mut Observation) {
    let is_in_calls = |it: &mut Watched| it.sources[0].input == Input::PanelBacklight;
    if watched.extract_if(.., is_in_calls).count() > 0 {
        let note = "this backlight's driver has no line or PWM to sample; kprobes or a capture (--file) show it";
        observation.notes.push(Text::new(note));
    }
}

fn kernel_panel(display: &Display, sources: &Sources, found: &Discovery) -> Option<KernelPanel> {
    let panel = display.panel.as_ref()?;
    let is_always_on =
        |it: &Watched| it.signal == Signal::Supply && it.sources[0].input == Input::AlwaysOn;
    Some(KernelPanel {
        drivers: Drivers {
            order: display.order(sources),
            panel: PanelDriver::from_name(&panel.driver),
            backlight: found.backlight_driver,
        },
        display_driver: display.driver().into(),
        device: panel.folder.clone(),
        is_supply_always_on: found.watched.iter().any(is_always_on),
    })
}

fn video_tracker(display: &Display, sources: &Sources) -> Result<VideoTracker> {
    let mut route = None;
    let marks = match &display.panel {
        Some(panel) => Marks::Panel {
            device: file_name(&panel.folder),
            order: display.order(sources),
        },
        None => Marks::Crtcs {
            count: display.places.len(),
            other_cards: display.other_cards(),
        },
    };
    if display.panel.is_none() && display.shares_card() {
        route = Some(display.route(sources).ok_or_else(|| {
            Failure::device(format!(
                "the trace does not tell which CRTC feeds {}",
                display.name()
            ))
            .hint("on a card with several outputs, it needs CONFIG_DEBUG_FS and an atomic driver")
        })?);
    }
    Ok(VideoTracker::new(marks, route, display.is_running(), now()))
}
