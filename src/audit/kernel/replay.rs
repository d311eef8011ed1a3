//! Runs any text through the trace reader and the trackers, for the fuzzer.

use super::history::History;
use super::signals::{Gpio, Input, Level, Pwm, Regulator, Source, Watched};
use super::tracker::Tracker;
use super::video::{Marks, VideoTracker};
use crate::audit::observation::{Observation, Seen};
use panelctl_core::kernel_drivers::Order;
use panelctl_core::moment::Moment;
use panelctl_core::sequence::Signal;
use panelctl_hw::tracefs::Line;

/// The trace as each kind of display driver would have meant it.
pub fn all(trace: &str) -> [Observation; 4] {
    let panel = |order| Marks::Panel {
        device: "panel".into(),
        order,
    };
    let crtc = Marks::Crtcs {
        count: 1,
        other_cards: Vec::new(),
    };
    [
        panel(Some(Order::PanelFirst)),
        panel(Some(Order::VideoFirst)),
        panel(None),
        crtc,
    ]
    .map(|marks| replay(trace, marks))
}

pub(super) fn watch(signal: Signal, inputs: Vec<Input>) -> Watched {
    let source = |input| Source::new(input, String::new(), Level::Off);
    Watched {
        signal,
        sources: inputs.into_iter().map(source).collect(),
        is_kernels: true,
    }
}

pub(super) fn line(number: u32) -> Gpio {
    Gpio {
        number: Some(number),
        ..Gpio::default()
    }
}

fn replay(trace: &str, marks: Marks) -> Observation {
    let regulator = Input::Regulator(Regulator {
        name: "panel-supply".into(),
        pin: Some(line(512)),
        ..Regulator::default()
    });
    let enable = Input::Gpio(Gpio {
        is_open_drain: true,
        ..line(513)
    });
    let pwm = Input::Pwm(Pwm {
        label: "backlight".into(),
        ..Pwm::default()
    });
    let watched = vec![
        watch(Signal::Supply, vec![regulator]),
        watch(Signal::Light, vec![enable, pwm]),
    ];
    observe(
        watched,
        VideoTracker::new(marks, None, false, Moment::BOOT),
        trace,
    )
}

/// The watch ends with the last record.
pub(super) fn observe(watched: Vec<Watched>, mut video: VideoTracker, trace: &str) -> Observation {
    let mut history = History::new(watched);
    let mut tracker = Tracker::default();
    let mut end = Moment::BOOT;
    for line in trace.lines() {
        if let Line::Record(record) = Line::parse(line) {
            end = record.at;
            tracker.take(&record, video.take(&record), &mut history);
        }
    }
    let mut signals: Vec<Seen> = history.first.iter().map(Watched::seen).collect();
    signals.push(watch(Signal::Video, vec![Input::PanelBacklight]).seen());
    let (mut edges, pwm) = history.edges();
    edges.extend(video.finish(end));
    Observation {
        signals,
        edges,
        end,
        pwm,
        ..Observation::default()
    }
}
