//! Programs under `panelctl run`. Every edge is judged, whichever task made it.

mod atomic;
pub mod client;
mod clients;
pub mod compositors;
mod cost;
mod day;
mod frame_buffer;
mod held_calls;
mod legacy;
mod storm;
mod unit;

use crate::judge::Edge;
use crate::support::*;

pub const RUN: &str = "panelctl run --";
const LIT: &str = "S+ V+ L+";
const DOWN: &str = "L- V- S-";

// Modes, as the client takes them.
const AT_60: &str = "1920 2200 1080 1125 148500";
const AT_58: &str = "1920 2200 1080 1125 143550";
const TOO_FAST: &str = "1920 2200 1080 1125 220750";

pub fn edges_of(probes: Probes) -> Vec<Edge> {
    let judged = |edge| Edge {
        is_foreign: false,
        ..edge
    };
    Trace::capture()
        .edges(probes)
        .into_iter()
        .map(judged)
        .collect()
}

/// Follows one panel through a test.
struct Witness {
    probes: Probes,
    sheet: &'static Datasheet,
    /// How many edges have been accounted for.
    seen: usize,
}

impl Witness {
    fn new(probes: Probes, sheet: &'static Datasheet) -> Self {
        Self {
            probes,
            sheet,
            seen: 0,
        }
    }

    fn first() -> Self {
        Self::new(Probes::FIRST, &HKJ)
    }

    /// Waits for the new edges to fit one of the stories, and judges all so far.
    #[track_caller]
    fn sees_one_of(&mut self, stories: &[&str]) {
        let mut edges = Vec::new();
        // Reading the trace takes time from the programs, so it is done seldom.
        for _ in 0..40 {
            sleep(700);
            edges = edges_of(self.probes);
            let news = story(&edges[self.seen..]);
            if stories.contains(&&*news) {
                assert_eq!(self.sheet.judge(&edges), [], "{edges:#?}");
                self.seen = edges.len();
                return;
            }
            if !stories.iter().any(|story| story.starts_with(&news)) {
                break;
            }
        }
        panic!(
            "{stories:?} was expected, and came as {:#?}",
            &edges[self.seen..]
        );
    }

    #[track_caller]
    fn sees(&mut self, story: &str) {
        self.sees_one_of(&[story]);
    }

    /// Video may come back within the datasheet's limit, or else after a power cycle.
    #[track_caller]
    fn sees_a_mode_change(&mut self) {
        self.sees_one_of(&["L- V- V+ L+", &format!("{DOWN} {LIT}")]);
    }

    fn clock_khz(&self) -> u32 {
        let last_mode =
            edges_of(self.probes)
                .into_iter()
                .rev()
                .find_map(|edge| match edge.change {
                    Change::Video(timing) => timing,
                    _ => None,
                });
        last_mode.unwrap().clock_khz
    }

    /// The kinds of breach since the last call.
    fn breaches(&mut self) -> Vec<Kind> {
        sleep(2500);
        let edges = edges_of(self.probes);
        let since = edges[self.seen - 1].ms;
        self.seen = edges.len();
        let breaches = self.sheet.judge(&edges).into_iter();
        breaches
            .filter(|breach| breach.ms > since)
            .map(|breach| breach.kind)
            .collect()
    }
}

/// The framebuffer on the first output is one that a task of this name made.
#[track_caller]
fn wait_for_picture_of(task: &str) {
    wait_until(&format!("the picture is that of {task}"), || {
        let state = std::fs::read_to_string("/sys/kernel/debug/dri/0/state").unwrap();
        let primary = state.split("\nplane[").next().unwrap();
        primary.contains(&format!("allocated by = {task}"))
    });
}

/// `paneld`'s thread for KMS calls.
const PANELD: &str = "display";
