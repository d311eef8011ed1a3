//! Runs any text through the trace reader and the trackers, for the fuzzer.

use super::tracker::{Input, Pwm, Source, Tracker, Watched};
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

fn replay(trace: &str, marks: Marks) -> Observation {
    let watch = |signal, inputs: Vec<Input>| {
        let source = |input| Source {
            input,
            name: String::new(),
            is_on: false,
        };
        Watched {
            signal,
            sources: inputs.into_iter().map(source).collect(),
            is_kernels: true,
        }
    };
    let regulator = Input::Regulator {
        name: "panel-supply".into(),
        pin: Some(512),
    };
    let enable = Input::Gpio {
        number: 513,
        is_active_low: false,
        is_open_drain: true,
    };
    let pwm = Input::Pwm(Pwm {
        chip: 0,
        channel: 0,
        label: "backlight".into(),
        is_active_low: None,
    });
    let watched = vec![
        watch(Signal::Supply, vec![regulator]),
        watch(Signal::Light, vec![enable, pwm]),
    ];
    let mut signals: Vec<Seen> = watched.iter().map(Watched::seen).collect();
    signals.push(watch(Signal::Video, vec![Input::PanelBacklight]).seen());
    let mut tracker = Tracker::new(watched, VideoTracker::new(marks, None, false, Moment::BOOT));
    let mut end = Moment::BOOT;
    for line in trace.lines() {
        if let Line::Record(record) = Line::parse(line) {
            end = record.at;
            tracker.take(&record);
        }
    }
    Observation {
        signals,
        edges: tracker.finish(end),
        end,
        ..Observation::default()
    }
}
