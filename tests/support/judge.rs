//! Judges what reached a panel. Its figures are typed in from the datasheets, and it shares no
//! code or file with the product, so that a mistake there cannot hide here.

/// Times are in ms. The clock and the horizontal total are for one port.
pub struct Datasheet {
    pub id: &'static str,
    pub size: (u32, u32),
    pub ports: u32,
    pub clock_mhz: [f64; 2],
    pub htotal: [f64; 2],
    pub vtotal: [f64; 2],
    pub refresh_hz: [f64; 2],
    pub line_khz: [f64; 2],
    pub rise: [f64; 2],
    pub supply_to_video: [f64; 2],
    pub video_to_light: f64,
    pub dark_to_video_off: f64,
    pub longest_without_video: f64,
    pub longest_fall: f64,
    pub off_time: f64,
    /// For a panel whose video has to wait for HPD.
    pub hpd_to_video: Option<f64>,
}

/// What the judge is told of the board. It infers nothing from the edges.
#[derive(Clone, Copy, Debug, Default)]
pub struct Board {
    /// The supply then goes on and off with the video, and has no edges of its own.
    pub kernel_owns_supply: bool,
    /// Whether the edges include those of HPD.
    pub shows_hpd: bool,
}

const ANY: [f64; 2] = [0.0, f64::INFINITY];

pub const HGE_3_3: Datasheet = Datasheet {
    id: "innolux-m270hge-l30-v3.3",
    size: (1920, 1080),
    ports: 2,
    clock_mhz: [54.54, 98.0],
    htotal: [1050.0, 1150.0],
    vtotal: [1105.0, 1250.0],
    refresh_hz: [47.0, 75.0],
    line_khz: ANY,
    rise: [0.5, 10.0],
    supply_to_video: [50.0, 100.0],
    video_to_light: 450.0,
    dark_to_video_off: 90.0,
    longest_without_video: 50.0,
    longest_fall: 100.0,
    off_time: 500.0,
    hpd_to_video: None,
};

pub const HGE_1_0: Datasheet = Datasheet {
    id: "innolux-m270hge-l30-v1.0",
    vtotal: [1105.0, 1136.0],
    supply_to_video: [0.0, 50.0],
    ..HGE_3_3
};

pub const HKJ: Datasheet = Datasheet {
    id: "innolux-m280hkj-l30",
    clock_mhz: [66.7, 78.58],
    htotal: [1050.0, 1140.0],
    vtotal: [1115.0, 1130.0],
    refresh_hz: [57.0, 61.0],
    video_to_light: 200.0,
    dark_to_video_off: 100.0,
    longest_fall: 350.0,
    off_time: 1000.0,
    ..HGE_1_0
};

pub const DTN: Datasheet = Datasheet {
    id: "auo-m270dtn01.3",
    size: (2560, 1440),
    ports: 8,
    clock_mhz: [25.0, 89.9999],
    htotal: [359.0, 1023.0],
    vtotal: [1452.0, 8192.0],
    refresh_hz: [30.0, 145.0],
    line_khz: [69.7, 250.6],
    video_to_light: 500.0,
    longest_fall: 150.0,
    ..HKJ
};

/// Video follows HPD, which the panel raises 15 ms after its supply at the earliest.
pub const DCA: Datasheet = Datasheet {
    id: "innolux-m280dca-e7b",
    size: (3840, 2160),
    ports: 1,
    clock_mhz: [420.0, 1244.0],
    htotal: [3920.0, 4020.0],
    vtotal: [2175.0, 2350.0],
    refresh_hz: [48.0, 144.0],
    line_khz: ANY,
    rise: [0.5, 10.0],
    supply_to_video: [15.0, f64::INFINITY],
    video_to_light: 200.0,
    dark_to_video_off: 200.0,
    longest_without_video: 500.0,
    longest_fall: 0.0,
    off_time: 1000.0,
    hpd_to_video: Some(0.0),
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    pub clock_khz: u32,
    pub size: (u32, u32),
    pub totals: (u32, u32),
}

impl Timing {
    pub fn refresh_hz(&self) -> f64 {
        f64::from(self.clock_khz) * 1000.0 / f64::from(self.totals.0 * self.totals.1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Supply(bool),
    Video(Option<Timing>),
    Light(bool),
    Hpd(bool),
    /// Whether any logic input is high.
    Line(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub ms: f64,
    pub change: Change,
    /// Something other than the product made it. It starts intervals, and is not judged itself.
    pub is_foreign: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Order,
    Minimum,
    Maximum,
    Mode,
}

#[derive(Debug, PartialEq)]
pub struct Breach {
    pub kind: Kind,
    pub ms: f64,
    pub what: String,
}

/// A signal's level, and since when it has had it.
#[derive(Clone, Copy)]
struct Level {
    is_on: bool,
    since: f64,
}

const OFF_FOR_LONG: Level = Level {
    is_on: false,
    since: f64::MIN,
};

struct Judge<'a> {
    sheet: &'a Datasheet,
    board: Board,
    supply: Level,
    video: Level,
    light: Level,
    hpd: Level,
    line: Level,
    now: f64,
    found: Vec<(Kind, String)>,
}

impl Judge<'_> {
    fn forbid(&mut self, is_so: bool, what: &str) {
        if is_so {
            self.found.push((Kind::Order, what.into()));
        }
    }

    fn window(&mut self, name: &str, start: Level, min: f64, max: f64) {
        // To the ns, which is finer than any clock here and drops the error of the subtraction.
        let took = ((self.now - start.since) * 1e6).round() / 1e6;
        if took < min || took > max {
            let kind = if took < min {
                Kind::Minimum
            } else {
                Kind::Maximum
            };
            self.found.push((
                kind,
                format!("{name} took {took:.3} ms, outside {min} to {max}"),
            ));
        }
    }

    fn is_powered(&self) -> bool {
        if self.board.kernel_owns_supply {
            self.video.is_on
        } else {
            self.supply.is_on
        }
    }

    fn had_video(&self) -> bool {
        !self.video.is_on && self.video.since > self.supply.since
    }

    fn end_of_blank(&mut self) {
        if self.had_video() {
            self.window(
                "powered without video",
                self.video,
                0.0,
                self.sheet.longest_without_video,
            );
        }
    }

    fn end_of_off_time(&mut self, start: Level) {
        let min = self.sheet.longest_fall + self.sheet.off_time;
        self.window("off-time", start, min, f64::INFINITY);
    }

    fn video_starts(&mut self, timing: &Timing) {
        let sheet = self.sheet;
        self.forbid(self.light.is_on, "video started under the light");
        if self.board.kernel_owns_supply {
            self.end_of_off_time(self.video);
        } else {
            self.forbid(!self.supply.is_on, "video without supply");
            let [min, max] = sheet.supply_to_video;
            let is_first = self.video.since < self.supply.since;
            let max = if is_first {
                sheet.rise[0] + max
            } else {
                f64::INFINITY
            };
            self.window("supply to video", self.supply, sheet.rise[1] + min, max);
            self.end_of_blank();
            if let Some(min) = sheet.hpd_to_video.filter(|_| self.board.shows_hpd) {
                // No program can know in time of a panel that is pulled, or that comes back unseen.
                let is_awake = self.hpd.is_on && self.hpd.since > self.supply.since;
                if is_awake {
                    self.window("HPD to video", self.hpd, min, f64::INFINITY);
                }
                self.forbid(self.hpd.since < self.supply.since, "video before HPD");
            }
        }
        let outside = sheet.outside(timing).into_iter();
        self.found.extend(outside.map(|what| (Kind::Mode, what)));
    }

    fn examine(&mut self, change: Change) {
        let sheet = self.sheet;
        match change {
            Change::Supply(true) => {
                self.forbid(self.video.is_on, "the supply came on under video");
                self.forbid(self.light.is_on, "the supply came on under the light");
                self.end_of_off_time(self.supply);
            }
            Change::Supply(false) => {
                self.forbid(self.video.is_on, "video without supply");
                self.forbid(self.line.is_on, "a logic input is high without supply");
                self.end_of_blank();
            }
            Change::Video(Some(timing)) => self.video_starts(&timing),
            // An unpowered panel shows no video, so stopping it can only help.
            Change::Video(None) if !self.is_powered() => {}
            Change::Video(None) => {
                self.forbid(self.light.is_on, "light without video");
                self.forbid(
                    self.board.kernel_owns_supply && self.line.is_on,
                    "a logic input is high without supply",
                );
                self.window(
                    "dark to video off",
                    self.light,
                    sheet.dark_to_video_off,
                    f64::INFINITY,
                );
            }
            Change::Light(true) => {
                self.forbid(
                    !self.video.is_on || !self.is_powered(),
                    "light without video",
                );
                self.window(
                    "video to light",
                    self.video,
                    sheet.video_to_light,
                    f64::INFINITY,
                );
            }
            Change::Line(true) => {
                self.forbid(!self.is_powered(), "a logic input is high without supply");
                self.window(
                    "supply to logic input",
                    self.supply,
                    sheet.rise[1],
                    f64::INFINITY,
                );
            }
            Change::Light(false) | Change::Line(false) | Change::Hpd(_) => {}
        }
    }

    fn note(&mut self, change: Change) {
        let (level, is_on) = match change {
            Change::Supply(is_on) => (&mut self.supply, is_on),
            Change::Video(timing) => (&mut self.video, timing.is_some()),
            Change::Light(is_on) => (&mut self.light, is_on),
            Change::Hpd(is_on) => (&mut self.hpd, is_on),
            Change::Line(is_on) => (&mut self.line, is_on),
        };
        *level = Level {
            is_on,
            since: self.now,
        };
    }
}

impl Datasheet {
    fn outside(&self, timing: &Timing) -> Vec<String> {
        let (khz, ports, htotal) = (
            f64::from(timing.clock_khz),
            f64::from(self.ports),
            f64::from(timing.totals.0),
        );
        let figures = [
            ("clock", khz / ports / 1000.0, self.clock_mhz),
            ("htotal", htotal / ports, self.htotal),
            ("vtotal", timing.totals.1.into(), self.vtotal),
            ("refresh", timing.refresh_hz(), self.refresh_hz),
            ("line rate", khz / htotal, self.line_khz),
            ("htotal's rest over the ports", htotal % ports, [0.0; 2]),
            ("width", timing.size.0.into(), [self.size.0.into(); 2]),
            ("height", timing.size.1.into(), [self.size.1.into(); 2]),
        ];
        let outside = figures
            .into_iter()
            .filter(|(_, figure, [min, max])| figure < min || figure > max);
        outside
            .map(|(name, figure, window)| format!("{name} {figure} is outside {window:?}"))
            .collect()
    }

    /// For a board whose supply has edges of its own.
    pub fn judge(&self, edges: &[Edge]) -> Vec<Breach> {
        self.judge_on(Board::default(), edges)
    }

    pub fn judge_on(&self, board: Board, edges: &[Edge]) -> Vec<Breach> {
        let mut judge = Judge {
            sheet: self,
            board,
            supply: OFF_FOR_LONG,
            video: OFF_FOR_LONG,
            light: OFF_FOR_LONG,
            hpd: OFF_FOR_LONG,
            line: OFF_FOR_LONG,
            now: 0.0,
            found: Vec::new(),
        };
        let mut breaches = Vec::new();
        for edge in edges {
            judge.now = edge.ms;
            if !edge.is_foreign {
                judge.examine(edge.change);
            }
            breaches.extend(judge.found.drain(..).map(|(kind, what)| Breach {
                kind,
                ms: edge.ms,
                what,
            }));
            judge.note(edge.change);
        }
        breaches
    }
}

/// The edges of supply, video and light in short: `S+ V+ L+ L- V- S-` is one whole cycle.
pub fn story(edges: &[Edge]) -> String {
    let word = |edge: &Edge| match edge.change {
        Change::Supply(is_on) => Some(["S-", "S+"][usize::from(is_on)]),
        Change::Video(timing) => Some(["V-", "V+"][usize::from(timing.is_some())]),
        Change::Light(is_on) => Some(["L-", "L+"][usize::from(is_on)]),
        Change::Hpd(_) | Change::Line(_) => None,
    };
    edges.iter().filter_map(word).collect::<Vec<_>>().join(" ")
}
