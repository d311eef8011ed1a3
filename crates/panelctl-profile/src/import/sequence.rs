//! The `[sequence]` of an imported profile: the delays that the source states, and cautious ones
//! for the rest.

use crate::FORMAT;
use panelctl_core::failure::Result;
use panelctl_core::link::LinkKind;
use panelctl_core::sequence::Sequence;
use panelctl_core::text::join;
use panelctl_formats::edid::PowerSequence;
use panelctl_formats::input::Document;
use panelctl_formats::panel::Delays;

#[derive(Clone, Debug)]
pub struct Row {
    pub name: &'static str,
    from: &'static str,
    to: &'static str,
    limits: String,
}

impl Row {
    fn new((name, from, to, limits): (&'static str, &'static str, &'static str, &str)) -> Self {
        Self {
            name,
            from,
            to,
            limits: limits.into(),
        }
    }

    pub fn value(&self) -> String {
        let Self {
            from, to, limits, ..
        } = self;
        format!("{{ from = \"{from}\", to = \"{to}\", {limits} }}")
    }
}

/// The longest minima and the shortest maxima that are common in LVDS datasheets.
const CAUTIOUS_LVDS: [(&str, &str, &str, &str); 7] = [
    ("T1", "supply-on", "supply-up", "min_ms = 0.5, max_ms = 10"),
    ("T2", "supply-up", "video-on", "min_ms = 0, max_ms = 50"),
    ("T3", "video-on", "light-on", "min_ms = 500"),
    ("T4", "light-off", "video-off", "min_ms = 250"),
    ("T5", "video-off", "supply-off", "min_ms = 0, max_ms = 50"),
    (
        "T6",
        "supply-off",
        "supply-down",
        "min_ms = 0, max_ms = 350",
    ),
    ("T7", "supply-down", "supply-on", "min_ms = 1000"),
];

/// The same for eDP, in that standard's numbering.
const CAUTIOUS_EDP: [(&str, &str, &str, &str); 7] = [
    ("T1", "supply-on", "supply-up", "min_ms = 0.5, max_ms = 10"),
    ("T3", "supply-up", "hpd-high", "max_ms = 200"),
    ("T8", "video-on", "light-on", "min_ms = 500"),
    ("T9", "light-off", "video-off", "min_ms = 250"),
    ("T10", "video-off", "supply-off", "min_ms = 0, max_ms = 500"),
    (
        "T11",
        "supply-off",
        "supply-down",
        "min_ms = 0, max_ms = 10",
    ),
    ("T12", "supply-down", "supply-on", "min_ms = 1000"),
];

/// The cautious rows for the events that no row of `stated` leads to.
pub fn cautious_rows(link: LinkKind, stated: &[Row]) -> Vec<Row> {
    let table = match link {
        LinkKind::Edp => CAUTIOUS_EDP,
        _ => CAUTIOUS_LVDS,
    };
    let rows = table.into_iter().map(Row::new);
    rows.filter(|row| stated.iter().all(|known| known.to != row.to))
        .collect()
}

/// The delays for a panel whose own are not known.
pub fn cautious_sequence(link: LinkKind) -> Result<Sequence> {
    Document::new("the cautious sequence", text(&cautious_rows(link, &[]))).parse(FORMAT)
}

pub fn text(rows: &[Row]) -> String {
    let lines = rows
        .iter()
        .map(|it| format!("{} = {}\n", it.name, it.value()));
    join(lines, "")
}

/// Each is timed as the kernel times it, from one switch to the next.
pub fn rows_of_delays(delays: &Delays, link: LinkKind) -> Vec<Row> {
    let hpd_absent = delays
        .hpd_absent
        .filter(|ms| *ms > 0 && link == LinkKind::Edp);
    let mut rows = Vec::new();
    for (name, from, to, limit, ms) in [
        ("hpd_absent", "supply-on", "hpd-high", "max_ms", hpd_absent),
        ("prepare", "supply-on", "video-on", "min_ms", delays.prepare),
        ("enable", "video-on", "light-on", "min_ms", delays.enable),
        (
            "disable",
            "light-off",
            "video-off",
            "min_ms",
            delays.disable,
        ),
        (
            "unprepare",
            "supply-off",
            "supply-on",
            "min_ms",
            delays.unprepare,
        ),
    ] {
        if let Some(ms) = ms {
            rows.push(Row::new((name, from, to, &format!("{limit} = {ms}"))));
        }
    }
    rows
}

pub fn rows_of_displayid(it: &PowerSequence) -> Vec<Row> {
    let min = |ms: f64| format!("min_ms = {ms}");
    let max = |ms: f64| format!("max_ms = {ms}");
    let rise = [min(it.rise_min_ms.min(it.rise_max_ms)), max(it.rise_max_ms)].join(", ");
    let rows = [
        ("T1", "supply-on", "supply-up", rise),
        (
            "T2",
            "supply-up",
            "video-on",
            max(it.supply_to_video_max_ms),
        ),
        (
            "T3",
            "video-off",
            "supply-off",
            max(it.video_off_to_supply_off_max_ms),
        ),
        ("T4", "supply-down", "supply-on", min(it.off_min_ms)),
        ("T5", "video-on", "light-on", min(it.video_to_light_min_ms)),
        (
            "T6",
            "light-off",
            "video-off",
            min(it.light_off_to_video_off_min_ms),
        ),
    ];
    // A maximum of 0 is a field that the maker left blank.
    rows.into_iter()
        .filter(|(.., limits)| limits != "max_ms = 0")
        .map(|(name, from, to, limits)| Row::new((name, from, to, &limits)))
        .collect()
}
