//! Reads the JSON of `panelctl audit`, and compares its figures with the judge's edges.

use crate::judge::{Edge, story};
use serde_json::Value;

const TOLERANCE_MS: f64 = 5.0;

pub struct Report(pub Value);

impl Report {
    #[track_caller]
    pub fn parse(json: &str) -> Self {
        Self(serde_json::from_str(json).unwrap_or_else(|error| panic!("{error}: {json}")))
    }

    fn all(&self, key: &str) -> impl Iterator<Item = &Value> {
        let transitions = self.0["transitions"].as_array().unwrap().iter();
        transitions.flat_map(move |transition| transition[key].as_array().unwrap())
    }

    /// Each verdict in the order of time: `T4 kept, T5 broken`.
    pub fn verdicts(&self) -> String {
        let judged = self.all("intervals").filter_map(|row| {
            Some(format!(
                "{} {}",
                row["name"].as_str()?,
                row["verdict"].as_str()?
            ))
        });
        judged.collect::<Vec<_>>().join(", ")
    }

    #[track_caller]
    pub fn finding(&self, interval: &str) -> &Value {
        let mut findings = self.0["findings"].as_array().unwrap().iter();
        findings
            .find(|it| it["name"] == interval)
            .expect("no such finding")
    }

    #[track_caller]
    pub fn cure(&self, interval: &str) -> &str {
        self.finding(interval)["cure"].as_str().unwrap()
    }

    pub fn has_note(&self, words: &str) -> bool {
        let mut notes = self.0["notes"].as_array().unwrap().iter();
        notes.any(|it| it.as_str().unwrap().contains(words))
    }

    pub fn widest_span_ms(&self) -> f64 {
        let widths = self
            .all("edges")
            .map(span)
            .map(|(earliest, latest)| latest - earliest);
        widths.fold(0.0, f64::max)
    }

    /// The audit saw as many edges as the judge, and each span holds the judge's edge. The judge sees
    /// video up to `video_late_ms` late. Edges of one sample may be in either order.
    #[track_caller]
    pub fn assert_spans_hold(&self, edges: &[Edge], video_late_ms: f64) {
        /// Both round to microseconds, and a tracepoint comes just before or after its write.
        const STAMP_MS: f64 = 0.01;
        for kind in ["S+", "S-", "V+", "V-", "L+", "L-"] {
            let spans: Vec<_> = self
                .all("edges")
                .filter(|it| word(it) == kind)
                .map(span)
                .collect();
            let judged = edges
                .iter()
                .filter(|it| story(std::slice::from_ref(it)) == kind);
            let times: Vec<_> = judged.map(|it| it.ms).collect();
            eprintln!("figure: {kind}: audit {spans:?}, judge {times:.3?}");
            assert_eq!(spans.len(), times.len(), "{kind}");
            let late_ms = if kind.starts_with('V') {
                video_late_ms
            } else {
                0.0
            };
            for ((earliest, latest), ms) in spans.into_iter().zip(times) {
                let held = earliest - STAMP_MS..=latest + late_ms + STAMP_MS;
                assert!(held.contains(&ms), "{kind} at {ms} ms, and not in {held:?}");
            }
        }
    }

    /// The audit saw the same edges as the judge, and each of its figures is within 5 ms of the
    /// judge's or is a window that contains it.
    #[track_caller]
    pub fn assert_agrees_with(&self, edges: &[Edge]) {
        let seen: Vec<_> = self.all("edges").collect();
        let words: Vec<_> = seen.iter().map(|edge| word(edge)).collect();
        assert_eq!(words.join(" "), story(edges));
        let judges_time = |edge: &Value| Some(edges[seen.iter().position(|it| *it == edge)?].ms);
        for row in self.all("intervals") {
            let measured = &row["measured"];
            if measured.is_null() || row["unfinished"] == true {
                continue;
            }
            let took =
                judges_time(&measured["end"]).unwrap() - judges_time(&measured["start"]).unwrap();
            let least = measured["least_ms"].as_f64().unwrap();
            let most = measured["most_ms"].as_f64().unwrap();
            eprintln!(
                "figure: {} {}: audit {least} to {most} ms, judge {took:.3} ms",
                row["name"], row["verdict"]
            );
            let is_close = (least - took).abs().max((most - took).abs()) <= TOLERANCE_MS;
            assert!(is_close || (least..=most).contains(&took), "{took}: {row}");
        }
    }
}

fn span(edge: &Value) -> (f64, f64) {
    let ms = |key: &str| edge[key].as_f64().unwrap();
    (ms("earliest_ms"), ms("latest_ms"))
}

/// As [`story`] writes it.
fn word(edge: &Value) -> String {
    let name = edge["edge"].as_str().unwrap();
    let sign = if name.ends_with("-on") { '+' } else { '-' };
    format!("{}{sign}", name[..1].to_uppercase())
}
