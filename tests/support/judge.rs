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
struct Level(bool, f64);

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

    /// With no supply edges at all, the kernel owns the supply and its intervals are not judged.
    pub fn judge(&self, edges: &[Edge]) -> Vec<Breach> {
        let has_supply = edges
            .iter()
            .any(|edge| matches!(edge.change, Change::Supply(_)));
        let [mut supply, mut video, mut light] =
            [!has_supply, false, false].map(|is_on| Level(is_on, f64::MIN));
        let mut breaches = Vec::new();
        for &Edge {
            ms,
            change,
            is_foreign,
        } in edges
        {
            // To the ns, which is finer than any clock here and drops the error of the subtraction.
            let since = |level: Level| ((ms - level.1) * 1e6).round() / 1e6;
            let (mut order, mut windows, mut outside) = (Vec::new(), Vec::new(), Vec::new());
            let had_video = has_supply && video.1 > supply.1;
            let blank = (
                "powered without video",
                since(video),
                [0.0, self.longest_without_video],
            );
            match change {
                Change::Supply(true) => {
                    order.push((
                        video.0 || light.0,
                        "the supply came on under video or light",
                    ));
                    windows.push((
                        "off-time",
                        since(supply),
                        [self.longest_fall + self.off_time, f64::INFINITY],
                    ));
                }
                Change::Supply(false) => {
                    order.push((video.0, "video without supply"));
                    windows.extend(had_video.then_some(blank));
                }
                Change::Video(Some(timing)) => {
                    order.extend([
                        (!supply.0, "video without supply"),
                        (light.0, "video started under the light"),
                    ]);
                    let [min, max] = self.supply_to_video;
                    let max = if had_video || !has_supply {
                        f64::INFINITY
                    } else {
                        self.rise[0] + max
                    };
                    windows.push(("supply to video", since(supply), [self.rise[1] + min, max]));
                    windows.extend(had_video.then_some(blank));
                    outside = self.outside(&timing);
                }
                Change::Video(None) => {
                    // An unpowered panel shows no video, so stopping it can only help.
                    order.push((light.0 && supply.0, "light without video"));
                    let window = [self.dark_to_video_off, f64::INFINITY];
                    windows.extend(
                        supply
                            .0
                            .then_some(("dark to video off", since(light), window)),
                    );
                }
                Change::Light(true) => {
                    order.push((!video.0 || !supply.0, "light without video"));
                    windows.push((
                        "video to light",
                        since(video),
                        [self.video_to_light, f64::INFINITY],
                    ));
                }
                Change::Light(false) => {}
            }
            let order = order
                .into_iter()
                .filter(|(is_so, _)| *is_so)
                .map(|(_, what)| (Kind::Order, what.into()));
            let windows = windows.into_iter().filter_map(|(name, took, [min, max])| {
                let kind = (took < min)
                    .then_some(Kind::Minimum)
                    .or((took > max).then_some(Kind::Maximum))?;
                Some((
                    kind,
                    format!("{name} took {took:.3} ms, outside {min} to {max}"),
                ))
            });
            let found = order
                .chain(windows)
                .chain(outside.into_iter().map(|what| (Kind::Mode, what)));
            breaches.extend(found.filter(|_| !is_foreign).map(|(kind, what)| Breach {
                kind,
                ms,
                what,
            }));
            match change {
                Change::Supply(is_on) => supply = Level(is_on, ms),
                Change::Video(timing) => video = Level(timing.is_some(), ms),
                Change::Light(is_on) => light = Level(is_on, ms),
            }
        }
        breaches
    }
}

/// The edges in short: `S+ V+ L+ L- V- S-` is one whole cycle.
pub fn story(edges: &[Edge]) -> String {
    let word = |edge: &Edge| match edge.change {
        Change::Supply(is_on) => ["S-", "S+"][usize::from(is_on)],
        Change::Video(timing) => ["V-", "V+"][usize::from(timing.is_some())],
        Change::Light(is_on) => ["L-", "L+"][usize::from(is_on)],
    };
    edges.iter().map(word).collect::<Vec<_>>().join(" ")
}
