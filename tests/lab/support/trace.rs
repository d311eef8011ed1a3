//! The kernel's trace buffer as a logic analyser.

use crate::judge::{Board, Change, Datasheet, Edge, Timing, story};
use std::{collections::BTreeMap, fs};

pub struct Event {
    /// On `CLOCK_BOOTTIME`.
    pub ms: f64,
    pub task: String,
    pub name: String,
    pub text: String,
}

impl Event {
    fn parse(line: &str) -> Option<Self> {
        let (head, rest) = line.split_once(": ").filter(|_| !line.starts_with('#'))?;
        let (name, text) = rest.split_once(": ")?;
        let ms = head.rsplit(' ').next()?.parse::<f64>().ok()? * 1000.0;
        let task = head.split_once(" [")?.0.trim().rsplit_once('-')?.0;
        Some(Self {
            ms,
            task: task.into(),
            name: name.into(),
            text: text.into(),
        })
    }

    pub fn field(&self, key: &str) -> u32 {
        let value = self
            .text
            .split(' ')
            .find_map(|word| word.strip_prefix(key)?.strip_prefix('='));
        value
            .and_then(|value| value.parse().ok())
            .unwrap_or_else(|| panic!("no {key} in {}", self.text))
    }
}

/// Where one panel's signals are on the lab's board.
#[derive(Clone, Copy)]
pub struct Probes {
    /// Side by side.
    pub crtcs: &'static [u32],
    /// A line's offset. The regulator always counts as a supply.
    pub supply: u32,
    pub is_supply_active_low: bool,
    pub enable: Option<u32>,
    /// The light is on while any of these chips has a duty.
    pub pwms: &'static [u32],
    pub kernel_owns_supply: bool,
    /// The offsets of HPD and of a logic input, where they are to be judged.
    pub hpd: Option<u32>,
    pub line: Option<u32>,
    /// The console starts video as its driver is loaded, before any program could power the panel.
    pub shows_first_video: bool,
}

impl Probes {
    pub const FIRST: Self = Self {
        crtcs: &[0],
        supply: 0,
        is_supply_active_low: false,
        enable: Some(1),
        pwms: &[0],
        kernel_owns_supply: false,
        hpd: None,
        line: None,
        shows_first_video: false,
    };
    pub const SECOND: Self = Self {
        crtcs: &[1],
        supply: 4,
        enable: Some(5),
        pwms: &[1],
        ..Self::FIRST
    };
    pub const BACKLIGHT_DEVICE: Self = Self {
        enable: None,
        pwms: &[12],
        ..Self::FIRST
    };
}

pub struct Trace {
    pub events: Vec<Event>,
    pub first_gpio: u32,
}

impl Trace {
    pub fn capture() -> Self {
        Self::parse(&fs::read_to_string("/sys/kernel/tracing/trace").unwrap())
    }

    pub fn parse(text: &str) -> Self {
        let events: Vec<_> = text.lines().filter_map(Event::parse).collect();
        let first_gpio = events
            .iter()
            .find_map(|event| event.text.strip_prefix("first-gpio ")?.parse().ok());
        Self {
            first_gpio: first_gpio.expect("the start of the trace is lost"),
            events,
        }
    }

    pub fn named(&self, name: &str) -> impl DoubleEndedIterator<Item = &Event> {
        self.events.iter().filter(move |event| event.name == name)
    }

    /// The period and the duty that the kernel last applied, in ns.
    pub fn pwm(&self, chip: u32) -> (u32, u32) {
        let last = self
            .named("pwm_apply")
            .rfind(|event| event.text.starts_with(&format!("pwmchip{chip}.0:")))
            .unwrap();
        assert_eq!(
            (last.field("enabled"), last.field("err")),
            (1, 0),
            "{}",
            last.text
        );
        (last.field("period"), last.field("duty_cycle"))
    }

    /// The line that an event gives a level, and that level. A line that is let go falls.
    pub fn line_level(&self, event: &Event) -> Option<(u32, bool)> {
        match (
            &*event.name,
            &event.text.split_whitespace().collect::<Vec<_>>()[..],
        ) {
            ("gpio_value", [gpio, "set", level]) => {
                Some((gpio.parse::<u32>().ok()? - self.first_gpio, *level == "1"))
            }
            // A boot loader's level, on a line that nobody has taken yet.
            ("tracing_mark_write", ["found-high", line]) => Some((line.parse().ok()?, true)),
            ("line_free", _) => Some((event.field("line"), false)),
            _ => None,
        }
    }

    pub fn edges(&self, probes: Probes) -> Vec<Edge> {
        let (mut modes, mut running, mut duties) =
            (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
        let (mut supply, mut is_enabled, mut edges) = (false, probes.enable.is_none(), Vec::new());
        let mut last = [
            Change::Supply(false),
            Change::Video(None),
            Change::Light(false),
            Change::Hpd(false),
            Change::Line(false),
        ];
        let (mut hpd, mut is_line_high) = (false, false);
        let mut is_loaded = probes.shows_first_video;
        for event in &self.events {
            is_loaded |= event.text == "card-loaded";
            if !is_loaded && event.name == "crtc_on" {
                continue;
            }
            let crtc = probes
                .crtcs
                .iter()
                .find(|crtc| event.text.contains(&format!("crtc=\"crtc-{crtc}\"")));
            let pwm = probes
                .pwms
                .iter()
                .find(|chip| event.text.starts_with(&format!("pwmchip{chip}.0:")));
            match (&*event.name, crtc, self.line_level(event)) {
                ("line_free", ..) if probes.is_supply_active_low => {}
                (_, _, Some((line, level))) if line == probes.supply => {
                    supply = level != probes.is_supply_active_low
                }
                (_, _, Some((line, level))) if Some(line) == probes.enable => is_enabled = level,
                (_, _, Some((line, level))) if Some(line) == probes.line => is_line_high = level,
                ("line_pull", ..) if Some(event.field("line")) == probes.hpd => {
                    hpd = event.field("level") == 1
                }
                ("regulator_enable_complete", ..) => supply = true,
                ("regulator_disable_complete", ..) => supply = false,
                ("pwm_apply", ..) if pwm.is_some() && event.text.ends_with("err=0") => {
                    duties.insert(pwm, event.field("duty_cycle") * event.field("enabled"));
                }
                ("mode", Some(crtc), _) => {
                    modes.insert(
                        crtc,
                        ["clock", "hactive", "vactive", "htotal", "vtotal"]
                            .map(|it| event.field(it)),
                    );
                }
                ("crtc_on" | "virtio_on", Some(crtc), _) => drop(running.insert(crtc, modes[crtc])),
                ("crtc_off" | "virtio_off", Some(crtc), _) => drop(running.remove(crtc)),
                _ => continue,
            }
            let parts = probes.crtcs.len() as u32;
            let video = running
                .values()
                .next()
                .filter(|_| running.len() as u32 == parts)
                .map(|mode| Timing {
                    clock_khz: mode[0] * parts,
                    size: (mode[1] * parts, mode[2]),
                    totals: (mode[3] * parts, mode[4]),
                });
            let is_lit = is_enabled && duties.values().any(|duty| *duty > 0);
            let now = [
                Change::Supply(supply),
                Change::Video(video),
                Change::Light(is_lit),
                Change::Hpd(hpd),
                Change::Line(is_line_high),
            ];
            let is_own = ["paneld", "panelctl", "display"].contains(&&*event.task)
                && event.name != "line_free";
            let is_foreign = !is_own && !event.name.starts_with("regulator");
            let changes = now.into_iter().filter(|change| !last.contains(change));
            edges.extend(changes.map(|change| Edge {
                ms: event.ms,
                change,
                is_foreign,
            }));
            last = now;
        }
        edges
    }

    /// All that reached the panel was this, and all of it was by its datasheet.
    #[track_caller]
    pub fn assert_story(&self, probes: Probes, sheet: &Datasheet, expected: &str) {
        let edges = self.edges(probes);
        assert_eq!(story(&edges), expected, "{edges:#?}");
        let board = Board {
            kernel_owns_supply: probes.kernel_owns_supply,
            shows_hpd: probes.hpd.is_some(),
        };
        assert_eq!(sheet.judge_on(board, &edges), [], "{edges:#?}");
    }

    /// As [`Self::assert_story`] for the first panel so far, where nothing but the product has made an edge.
    #[track_caller]
    pub fn assert(sheet: &Datasheet, expected: &str) {
        let trace = Self::capture();
        trace.assert_story(Probes::FIRST, sheet, expected);
        assert!(
            trace
                .edges(Probes::FIRST)
                .iter()
                .all(|edge| !edge.is_foreign)
        );
    }
}
