//! When video starts and stops, from samples. It does no I/O.
//!
//! Each time that a CRTC's vblank goes on or off is an edge. But a driver may switch its output long
//! before or after that, so the edge's span runs between the marks that must lie around it.

use panelctl_core::kernel_drivers::Order;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::sequence::{Edge, Signal};
use std::{collections::BTreeSet, time::Duration};

/// A driver switches vblank a few calls before or after it switches the CRTC.
const AROUND_VBLANK: Duration = Duration::from_micros(250);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// The connector is on in sysfs. That changes after a commit's stops, and before its starts.
    Connector,
    /// Vblank is on, on all the panel's CRTCs.
    Vblank,
    /// A frame has ended.
    Frame,
    /// The panel's driver has powered it, and has waited its delays.
    Prepared,
    /// The panel's driver has switched a part of the backlight, which it does while video runs.
    Backlight,
}

type Event = (Mark, bool, Span);

/// Who powers the panel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Powered {
    ByProgram,
    ByKernel(Option<Order>),
}

pub struct SampledVideo {
    powered: Powered,
    /// Video runs while this many CRTCs feed the panel's connectors.
    count: usize,
    /// The CRTCs that feed them. `None` if any does.
    pub route: Option<BTreeSet<u32>>,
    running: BTreeSet<u32>,
    is_on: bool,
    start: Moment,
    events: Vec<Event>,
}

impl SampledVideo {
    pub fn new(
        powered: Powered,
        count: usize,
        route: Option<BTreeSet<u32>>,
        start: Moment,
    ) -> Self {
        Self {
            powered,
            count,
            route,
            running: BTreeSet::new(),
            is_on: false,
            start,
            events: Vec::new(),
        }
    }

    fn is_ours(&self, crtc: u32) -> bool {
        self.route.as_ref().is_none_or(|it| it.contains(&crtc))
    }

    /// Whether a CRTC has been off so far, whichever connector it feeds.
    pub fn is_new(&self, crtc: u32) -> bool {
        !self.running.contains(&crtc)
    }

    /// A CRTC's count of frames has changed. With no `span`, this is its first reading.
    pub fn crtc(&mut self, crtc: u32, is_running: bool, span: Option<Span>) {
        let was_on = self.is_on;
        if is_running {
            self.running.insert(crtc);
        } else {
            self.running.remove(&crtc);
        }
        self.is_on = self.running.iter().filter(|it| self.is_ours(**it)).count() >= self.count;
        let Some(span) = span else { return };
        if self.is_on != was_on {
            self.mark(Mark::Vblank, !was_on, span);
        } else if was_on && is_running && self.is_ours(crtc) {
            // Of a run of frames, only the first two and the last can bound an edge.
            if let Some([(Mark::Frame, ..), (Mark::Frame, ..), (Mark::Frame, ..)]) =
                self.events.last_chunk()
            {
                self.events.pop();
            }
            self.mark(Mark::Frame, true, span);
        }
    }

    pub fn mark(&mut self, mark: Mark, is_on: bool, span: Span) {
        self.events.push((mark, is_on, span));
    }

    pub fn finish(mut self, end: Moment) -> Vec<(Edge, Span)> {
        self.events.sort_by_key(|(_, _, span)| span.after);
        let is_switch = |event: &&Event| event.0 == Mark::Vblank;
        let switches: Vec<_> = self.events.iter().filter(is_switch).collect();
        let mut edges = Vec::new();
        let mut earliest = self.start;
        for (at, &&(_, is_on, vblank)) in switches.iter().enumerate() {
            let latest = switches.get(at + 1).map_or(end, |(_, _, next)| next.after);
            let first = self.events.partition_point(|it| it.2.after < earliest);
            let last = self.events.partition_point(|it| it.2.after <= latest);
            let around = Around {
                events: &self.events[first..last.max(first)],
                vblank,
                outer: Span {
                    before: earliest,
                    after: latest,
                },
            };
            let span = if is_on {
                around.start(self.powered)
            } else {
                around.stop(self.powered)
            };
            earliest = span.before.min(span.after).max(earliest);
            let span = Span {
                before: earliest,
                after: span.after.max(earliest),
            };
            edges.push((Edge::new(Signal::Video, is_on), span));
        }
        edges
    }
}

/// What happened from the edge before one switch of vblank until the next switch.
struct Around<'a> {
    events: &'a [Event],
    vblank: Span,
    outer: Span,
}

impl Around<'_> {
    fn spans(&self, mark: Mark, is_on: bool) -> impl DoubleEndedIterator<Item = Span> {
        let fitting = self
            .events
            .iter()
            .filter(move |it| it.0 == mark && it.1 == is_on);
        fitting.map(|it| it.2)
    }

    fn last_before_vblank(&self, mark: Mark, is_on: bool) -> Option<Moment> {
        let befores = self.spans(mark, is_on).map(|it| it.before);
        befores.filter(|it| *it < self.vblank.after).max()
    }

    fn first_after(&self, mark: Mark, is_on: bool, since: Moment) -> Option<Moment> {
        let mut afters = self.spans(mark, is_on).map(|it| it.after);
        afters.find(|it| *it > since)
    }

    fn start(&self, powered: Powered) -> Span {
        // A change of mode leaves the connector on.
        let connector = self.last_before_vblank(Mark::Connector, true);
        let mut before = connector.unwrap_or(self.outer.before);
        let prepared = self.spans(Mark::Prepared, true).next_back();
        let mut running = None;
        match (powered, prepared) {
            (Powered::ByProgram | Powered::ByKernel(Some(Order::VideoFirst)), _) => {
                running = Some(self.vblank.after + AROUND_VBLANK);
            }
            (Powered::ByKernel(Some(Order::PanelFirst)), Some(prepared)) => {
                before = before.max(prepared.before);
                let since = self.vblank.after.max(prepared.after + AROUND_VBLANK);
                running = self.first_after(Mark::Frame, true, since);
            }
            (Powered::ByKernel(_), _) => {}
        }
        let lit = self.first_after(Mark::Backlight, true, before.max(self.vblank.before));
        // A CRTC can count frames that its encoder does not send yet, so that is the last resort.
        let after = lit.into_iter().chain(running).min();
        let after = after.or(self.first_after(Mark::Frame, true, self.vblank.after));
        Span {
            before,
            after: after.unwrap_or(self.outer.after),
        }
    }

    fn stop(&self, powered: Powered) -> Span {
        let dark = self.last_before_vblank(Mark::Backlight, false);
        let frame = self.last_before_vblank(Mark::Frame, true);
        let before = match powered {
            Powered::ByProgram => Some(self.vblank.before.back(AROUND_VBLANK)),
            Powered::ByKernel(Some(_)) => dark.max(frame),
            Powered::ByKernel(None) => dark.or(frame),
        };
        let after = self.first_after(Mark::Connector, false, self.vblank.before);
        Span {
            before: before.unwrap_or(self.outer.before),
            after: after.unwrap_or(self.outer.after),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Mark::*;
    use panelctl_core::moment::{as_ms, millis};

    /// Each event is seen at its time in ms, by a sample that follows another by 1 ms.
    fn edges(powered: Powered, events: &[(u64, Mark, bool)]) -> Vec<String> {
        let mut video = SampledVideo::new(powered, 1, None, Moment::BOOT);
        for &(ms, mark, is_on) in events {
            let span = Span {
                before: Moment(millis(ms - 1)),
                after: Moment(millis(ms)),
            };
            match mark {
                Vblank | Frame => video.crtc(0, is_on, Some(span)),
                _ => video.mark(mark, is_on, span),
            }
        }
        let edges = video.finish(Moment(millis(999))).into_iter();
        edges
            .map(|(edge, it)| format!("{edge} {}..{}", as_ms(it.before.0), as_ms(it.after.0)))
            .collect()
    }

    const ON_AND_OFF: [(u64, Mark, bool); 13] = [
        (10, Connector, true),
        (12, Vblank, true),
        (28, Frame, true),
        (40, Prepared, true),
        (41, Backlight, true),
        (44, Frame, true),
        (60, Frame, true),
        (76, Frame, true),
        (92, Frame, true),
        (100, Backlight, false),
        (108, Vblank, false),
        (109, Connector, false),
        (130, Prepared, false),
    ];

    #[test]
    fn the_same_samples_give_spans_that_depend_on_the_driver() {
        let kernel = |order| edges(Powered::ByKernel(order), &ON_AND_OFF);
        assert_eq!(
            kernel(Some(Order::PanelFirst)),
            ["video-on 39..41", "video-off 99..109"]
        );
        assert_eq!(
            kernel(Some(Order::VideoFirst)),
            ["video-on 9..12.25", "video-off 99..109"]
        );
        assert_eq!(kernel(None), ["video-on 9..41", "video-off 99..109"]);
        assert_eq!(
            edges(Powered::ByProgram, &ON_AND_OFF),
            ["video-on 9..12.25", "video-off 106.75..109"]
        );
    }

    #[test]
    fn without_a_backlight_the_frames_bound_the_edges() {
        let mut events = ON_AND_OFF.to_vec();
        events.retain(|it| it.1 != Backlight);
        assert_eq!(
            edges(Powered::ByKernel(Some(Order::PanelFirst)), &events),
            ["video-on 39..44", "video-off 91..109"]
        );
    }

    #[test]
    fn a_change_of_mode_stops_and_starts_video_inside_one_span() {
        let events = [(10, Vblank, true), (50, Vblank, false), (53, Vblank, true)];
        assert_eq!(
            edges(Powered::ByProgram, &events),
            [
                "video-on 0..10.25",
                "video-off 48.75..53",
                "video-on 48.75..53.25"
            ]
        );
    }

    #[test]
    fn another_output_s_crtc_is_ignored() {
        let mut video = SampledVideo::new(Powered::ByProgram, 2, Some([0, 2].into()), Moment::BOOT);
        for (crtc, is_on) in [(0, false), (1, false), (2, true)] {
            video.crtc(crtc, true, None);
            assert_eq!(video.is_on, is_on);
        }
    }
}
