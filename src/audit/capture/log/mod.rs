//! The kernel's log as an observation, from its first driver to the halt.
//!
//! `line` finds the kernel's own text in a line, and `events` what it says. `damage` finds the lines
//! that show a lost event. A log may hold several boots, between which nothing is seen, so `boot` follows
//! each on its own.

mod boot;
mod damage;
mod events;
mod line;

pub use events::kernel_args;

use super::levels::{MOST_EDGES, too_many_edges};
use crate::audit::mapping::{Mapping, as_judged, is_same_name, is_usual_name};
use crate::audit::observation::{KernelPanel, Observation, Origin, Restart, signals_of};
use crate::audit::pwm::PwmRecord;
use boot::{Boot, Output};
use damage::Flaw;
use events::{Call, Event};
use line::Line;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::kernel_drivers::DisplayDriver;
use panelctl_core::kernel_version::KernelVersion;
use panelctl_core::link::LinkKind;
use panelctl_core::moment::{Moment, millis};
use panelctl_core::sequence::Signal;
use panelctl_core::text::{Text, join};
use panelctl_formats::input::Lines;
use panelctl_profile::Profile;
use std::{collections::BTreeSet, time::Duration};

/// Lines of two CPUs may be a little out of order. A longer step back is another boot.
const LONGEST_STEP_BACK: Duration = millis(250);
const MOST_LISTED: usize = 48;
const BOOT_WITH_ARGUMENTS: &str = "boot with the arguments of `panelctl audit --kernel-args`, on a kernel with CONFIG_FTRACE and CONFIG_KPROBE_EVENTS";

/// Whether a log can start with this line.
pub fn starts(line: &str) -> bool {
    Line::parse(line).is_some()
        || damage::loss(line).is_some()
        || damage::event_by_text(line).is_some()
}

pub fn observe(lines: &mut Lines, profile: &Profile, mappings: &[Mapping]) -> Result<Observation> {
    let mut log = Log::new(profile, mappings)?;
    while lines.advance()? {
        let before = log.end;
        log.read(lines.line())
            .map_err(|flaw| lines.flaw(flaw.problem).hint(flaw.hint))?;
        if log.end != before {
            lines.note_progress();
        }
        if log.earlier_size + log.boot.size() > MOST_EDGES {
            return Err(too_many_edges(lines.name()));
        }
    }
    log.finish(lines.name())
}

#[derive(Default)]
struct Log {
    known: Vec<Signal>,
    link: Option<LinkKind>,
    outputs: Vec<Output>,
    /// The indices of the outputs that the log has named, and the first names of any others.
    seen: BTreeSet<usize>,
    others: BTreeSet<Text>,
    has_video: bool,
    has_kernel_panel: bool,
    display_driver: Option<&'static DisplayDriver>,
    kernel: KernelVersion,
    pwm: PwmRecord,
    boot: Boot,
    /// The boots before it, each with its end, and how many edges they hold.
    earlier: Vec<(Boot, Moment)>,
    earlier_size: usize,
    /// When this boot's clock was at 0. Each boot's times follow those of the one before.
    boot_start: Moment,
    last_event: Moment,
    end: Moment,
    /// How many stamps the kernel's lines have.
    stamps: Option<usize>,
}

impl Log {
    fn new(profile: &Profile, mappings: &[Mapping]) -> Result<Self> {
        let known = signals_of(&profile.sequence);
        let mut outputs = Vec::new();
        for mapping in mappings {
            let signal = mapping.signal(&known)?;
            if signal == Signal::Video && &*mapping.source == "video_on" {
                continue;
            }
            if matches!(signal, Signal::Video | Signal::Hpd) {
                let message = format!("in a kernel log, {signal} cannot be mapped");
                let hint = "leave it out: video is the probes video_on and video_off, and HPD is not logged";
                return Err(Failure::bad_input(message).hint(hint));
            }
            outputs.push(Output {
                signal,
                name: mapping.source.clone(),
                is_inverted: mapping.is_inverted,
            });
        }
        let has_light = outputs.iter().any(|it| it.signal == Signal::Light);
        for output in &mut outputs {
            output.signal = as_judged(&output.signal, &known, has_light);
        }
        Ok(Self {
            known,
            link: Some(profile.link.kind),
            outputs,
            ..Self::default()
        })
    }

    fn read(&mut self, text: &str) -> Result<(), Flaw> {
        let line = Line::parse(text);
        if let Some(flaw) = damage::loss(text).or_else(|| damage::unread_event(text, line.as_ref()))
        {
            return Err(flaw);
        }
        match line {
            Some(line) => self
                .take(&line)
                .map_err(|events::Damaged| Flaw::damaged(line.event)),
            None => Ok(()),
        }
    }

    fn take(&mut self, line: &Line) -> Result<(), events::Damaged> {
        let Some(event) = Event::of(line).transpose()? else {
            self.take_message(line);
            return Ok(());
        };
        self.stamps = Some(line.stamps);
        if self.boot_start + line.at.0 + LONGEST_STEP_BACK < self.last_event {
            self.earlier_size += self.boot.size() + 1;
            self.earlier
                .push((std::mem::take(&mut self.boot), self.end));
            self.boot_start = self.end;
        }
        let at = self.last_event.max(self.boot_start + line.at.0);
        self.last_event = at;
        self.end = self.end.max(at);
        match event {
            Event::Call(call) => {
                self.has_video = true;
                self.has_kernel_panel |= call == Call::Prepared;
                self.boot.take_call(call, at, self.order());
            }
            Event::Output {
                name,
                state,
                is_read,
                is_regulator,
            } => {
                if is_regulator {
                    self.adopt(&name);
                }
                let mut is_ours = false;
                for (index, output) in self.outputs.iter().enumerate() {
                    if is_same_name(&output.name, &name) {
                        self.boot
                            .take(index, output, state, (!is_read).then_some(at));
                        self.seen.insert(index);
                        is_ours = true;
                    }
                }
                if is_ours {
                    self.boot.record_pwm(&self.outputs, &mut self.pwm);
                } else if !is_read && self.others.len() < MOST_LISTED {
                    self.others.insert(name.into());
                }
            }
        }
        Ok(())
    }

    /// Any of the kernel's lines shows that the log has run until then.
    fn take_message(&mut self, line: &Line) {
        if self.stamps == Some(line.stamps) {
            self.end = self.end.max(self.boot_start + line.at.0);
        }
        if let Some(release) = line.text.strip_prefix("Linux version ") {
            self.kernel = release.parse().unwrap_or_default();
        }
        if let Some(rest) = line.text.strip_prefix("[drm] Initialized ") {
            let name = rest.split(' ').next().unwrap_or_default();
            self.display_driver = DisplayDriver::find(name).or(self.display_driver);
        }
    }

    fn order(&self) -> Option<panelctl_core::kernel_drivers::Order> {
        self.display_driver?.order(self.link?, self.kernel)
    }

    /// A regulator needs no `--map` if its name is a rail's and says that it is the panel's.
    fn adopt(&mut self, name: &str) {
        let lower = name.to_ascii_lowercase();
        if !lower.starts_with("panel") && !lower.starts_with("lcd") {
            return;
        }
        let is_free = |signal: &Signal| {
            let is_taken = |it: &Output| it.signal == *signal || is_same_name(&it.name, name);
            !self.outputs.iter().any(is_taken)
        };
        // The export numbers its rails and pins, as in `panel-0-avdd`.
        let plain = name.replacen(|c: char| c.is_ascii_digit(), "", 1);
        // Last first, so that a rail called VDD is not taken for the logic supply.
        let mut signals = self
            .known
            .iter()
            .rev()
            .filter(|it| it.is_rail() || matches!(it, Signal::Pin(_)));
        let signal = signals.find(|it| is_usual_name(it, name) || is_usual_name(it, &plain));
        if let Some(signal) = signal.filter(|it| is_free(it)).cloned() {
            self.outputs.push(Output {
                signal,
                name: Text::new(name),
                is_inverted: false,
            });
        }
    }

    fn check(&self, name: &str) -> Result<()> {
        if self.stamps.is_none() {
            let message = format!("{name} is a kernel log with no trace event in it");
            return Err(Failure::bad_input(message).hint(BOOT_WITH_ARGUMENTS));
        }
        let listing = match join(&self.others, ", ") {
            names if names.is_empty() => "it switches no other output".into(),
            names => format!("it switches {names}"),
        };
        if let Some(at) = (0..self.outputs.len()).find(|at| !self.seen.contains(at)) {
            let message = format!("the log has no output `{}`", self.outputs[at].name);
            return Err(Failure::bad_input(message).hint(listing));
        }
        if self.outputs.is_empty() {
            let message = format!("the log does not say which output is the panel's; {listing}");
            let hint =
                "say which is which, as in --map supply=gpio520,light=gpio521,pwm=pwmchip0.0";
            return Err(Failure::bad_input(message).hint(hint));
        }
        Ok(())
    }

    fn finish(self, name: &str) -> Result<Observation> {
        self.check(name)?;
        let mut whole = Observation::default();
        let mut starts_lit = false;
        let mut last_end = None;
        let earlier = self.earlier.iter().map(|(boot, end)| (boot, *end));
        for (boot, end) in earlier.chain([(&self.boot, self.end)]) {
            let part = boot.observation(&self.outputs, self.has_video);
            starts_lit |= boot.starts_lit(&self.outputs);
            whole.is_incomplete |= boot.may_start_white(&self.outputs);
            match last_end.replace(end) {
                None => whole.signals = part.signals,
                Some(at) => {
                    let on = part.signals.into_iter().filter(|it| it.starts_on);
                    whole.restarts.push(Restart {
                        at,
                        on: on.map(|it| it.signal).collect(),
                    });
                }
            }
            whole.edges.extend(part.edges);
        }
        let notes = [
            (
                !self.has_video,
                "the log has no video_on or video_off, so video is not judged: the kernel needs CONFIG_KPROBE_EVENTS, and its driver vblank",
            ),
            (
                whole.is_incomplete,
                "the kernel found the light on, and the log does not show that the supply and video were on: either the boot loader lit the panel in order, or the enable line is pulled up and lit it too early; a capture from power-on tells which",
            ),
            (
                starts_lit && !whole.is_incomplete,
                "the kernel found the light on, so the boot loader is taken to have lit the panel in order",
            ),
            (
                !self.earlier.is_empty(),
                "the log has several boots, and the time between two is not judged",
            ),
            (
                self.has_kernel_panel,
                "a kernel panel driver switches it; the cures are for panel-simple and a pwm-backlight with an enable line",
            ),
        ];
        for (applies, note) in notes {
            if applies {
                whole.notes.push(Text::new(note));
            }
        }
        if self.has_kernel_panel {
            whole.signals.iter_mut().for_each(|it| it.is_kernels = true);
            let name = self
                .display_driver
                .map_or("the display driver", |it| it.name);
            whole.kernel_panel = Some(KernelPanel::usual(name, self.order()));
        }
        Ok(Observation {
            origin: Origin::Log,
            end: self.end,
            pwm: self.pwm,
            ..whole
        })
    }
}

#[cfg(test)]
mod tests;
