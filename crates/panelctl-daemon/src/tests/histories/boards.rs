//! The boards and panels on which histories run: five real datasheets, and random ones.

use super::super::judge::{DCA, DTN, HKJ};
use super::super::random_sheet::{RandomSheet, Seen};
use super::super::*;
use fastrand::Rng;
use panelctl_core::timing::Mode;
use panelctl_profile::{Profile, shipped};
use std::{collections::HashMap, sync::Arc};

const SUPPLIES: [&str; 3] = [
    SUPPLY,
    "supply = { regulator = \"/sys/devices/platform/vcc\" }",
    "",
];
const LIGHTS: [&str; 4] = [
    LIGHT,
    "backlight = { pwm = \"pwmchip0:0\", inverted = true }",
    "backlight = { device = \"backlight\" }",
    "backlight = { pwm = \"pwmchip0:0\", enable = { gpio = \"EN\" }, pwm_to_enable_ms = 10, disable_to_pwm_ms = 10, \
     current = { pwm = \"pwmchip2:0\", full_scale_ma = 150 } }",
];
/// A schedule leaves half of a maximum's slack for the calls, which take up to 5 ms on this board.
const LEAST_SLACK_MS: f64 = 10.0;
/// Each random datasheet serves so many seeds.
const SEEDS_A_SHEET: u64 = 40;

pub struct Board {
    /// `None` for a random one.
    pub sheet: Option<&'static Datasheet>,
    random: Option<RandomSheet>,
    pub keys: String,
    /// The same board in two configurations, for reloads.
    pub setups: [Setup; 2],
    pub panel: SimPanel,
    /// Two legal ones and an illegal one.
    pub modes: [Mode; 3],
}

#[derive(Default)]
pub struct Boards {
    real: HashMap<u64, Board>,
    random: Option<(u64, Board)>,
}

impl Boards {
    pub fn for_seed(&mut self, seed: u64) -> &Board {
        if seed % 4 == 3 {
            let number = seed / SEEDS_A_SHEET;
            self.random.take_if(|(of, _)| *of != number);
            return &self
                .random
                .get_or_insert_with(|| (number, Board::random(number)))
                .1;
        }
        let number = Rng::with_seed(!seed).u64(..5 * 3 * 4 * 2 * 2);
        self.real
            .entry(number)
            .or_insert_with(|| Board::real(number as usize))
    }
}

fn setups(keys: &str) -> [Setup; 2] {
    // The second names the same regulator in another way.
    [
        setup(keys),
        setup(&format!(
            "wrong_clock = \"warn\"\n{}",
            keys.replace("devices/platform", "bus/platform/devices")
        )),
    ]
}

/// Lists another panel before the one that is named. The strap is low, which selects the named one.
pub fn add_second_source(setup: &mut Setup) {
    if setup.named.is_empty() {
        return;
    }
    let other = super::super::setup(
        "profile = ['sharp-lq043t3dx02', 'sharp-lq043t3dx02']
         select = { lines = [{ gpio = 'ID' }], values = [[1], [0]] }",
    );
    setup.config.select = other.config.select;
    setup.named.insert(0, other.named[0].clone());
}

fn modes(profile: &Profile) -> [Mode; 3] {
    let typical = *profile.limits().typical_mode().unwrap();
    let with_clock = |clock_khz| Mode {
        clock_khz,
        ..typical
    };
    [
        typical,
        with_clock(typical.clock_khz / 100 * 99),
        with_clock(typical.clock_khz * 3),
    ]
}

impl Board {
    fn real(number: usize) -> Self {
        let (sheet, supply, light) = (
            ALL[number % 5],
            SUPPLIES[number / 5 % 3],
            LIGHTS[number / 15 % 4],
        );
        let profile = if (number / 60).is_multiple_of(2) {
            format!("profile = \"{}\"", sheet.id)
        } else {
            String::new()
        };
        let own = match sheet.id {
            id if id == DCA.id && number < 120 => HPD,
            id if id == DTN.id => LINE,
            _ => "",
        };
        let delays = ["minimum", "typical"][usize::from(number % 7 == 3)];
        let keys = format!(
            "delays = '{delays}'\n{profile}\n{supply}\n{light}\n{own}\ntemperature.hdr_without_sensor = true"
        );
        let panel = if sheet.id == DCA.id { edp } else { lvds };
        Self {
            sheet: Some(sheet),
            random: None,
            setups: setups(&keys),
            keys,
            panel: panel(exported(sheet.id)),
            modes: modes(&shipped(sheet.id)),
        }
    }

    /// The timing of an M280HKJ-L30, with the first random sequence that lint accepts and the
    /// board is fast enough for.
    fn random(number: u64) -> Self {
        let (mut rng, text) = (
            Rng::with_seed(number),
            Library::shipped().document(HKJ.id).unwrap().text,
        );
        loop {
            let random = RandomSheet::new(&mut rng);
            let parse = |rows: &str| {
                let text =
                    text.split("[sequence]").next().unwrap().to_owned() + &random_sheet::toml(rows);
                Profile::parse(&Document::new("random.toml", text))
            };
            let tighter = parse(&random.rows_shortened_by(LEAST_SLACK_MS));
            let (Ok(tighter), Ok(profile)) = (tighter, parse(&random.rows)) else {
                continue;
            };
            let mut keys = format!(
                "{SUPPLY}\nbacklight.pwm = \"pwmchip0:0\"\nbacklight.enable.gpio = \"EN\"\n"
            );
            keys += "backlight.supply.gpio = \"VLED\"\n";
            keys.extend(
                random
                    .rails
                    .iter()
                    .map(|name| format!("rails.{name}.gpio = \"{name}\"\n")),
            );
            keys.extend(
                random
                    .pins
                    .iter()
                    .map(|name| format!("lines.{name}.gpio = \"{name}\"\n")),
            );
            let (modes, named) = (modes(&profile), vec![Arc::new(profile)]);
            let setups = setups(&keys).map(|setup| Setup {
                named: named.clone(),
                ..setup
            });
            let tighter = Setup {
                named: vec![Arc::new(tighter)],
                ..setups[0].clone()
            };
            if [&tighter, &setups[0]]
                .into_iter()
                .all(|it| crate::panel::ResolvedProfile::precheck(it).is_ok())
            {
                keys += &random.rows;
                return Self {
                    sheet: None,
                    random: Some(random),
                    keys,
                    setups,
                    panel: lvds(Vec::new()),
                    modes,
                };
            }
        }
    }

    /// Brightness 0 keeps the light off for any time, whatever maximum ties it to the rest of a
    /// random panel. It goes through the sequence only where the datasheet times the PWM.
    pub fn levels(&self, is_rough: bool) -> [&'static str; 3] {
        let can_be_dark = self
            .random
            .as_ref()
            .is_none_or(|it| is_rough && it.rows.contains("pwm"));
        [if can_be_dark { "0%" } else { "2%" }, "1%", "100%"]
    }

    pub fn judge_random(
        &self,
        bench: &Bench,
        with_maxima: bool,
        has_compositor: bool,
    ) -> Result<(), String> {
        let mut edges = named_edges(bench);
        // A PWM that is found resting high has been so since boot.
        if let Some(first) = edges
            .first_mut()
            .filter(|it| it.is_foreign && it.edge == ("pwm", true))
        {
            first.ms = 0.0;
        }
        // If a call to lower the enable line fails, the PWM is stopped out of turn.
        for seen in edges.iter_mut().filter(|_| !with_maxima) {
            seen.is_foreign |= seen.edge == ("pwm", false);
        }
        // Under video that nobody can stop or delay, only the backlight can keep its order.
        for seen in edges.iter_mut().filter(|_| has_compositor) {
            seen.is_foreign |= seen.edge != ("light", true);
        }
        self.random.as_ref().unwrap().judge(&edges, with_maxima)
    }
}

/// Every edge that reached the panel, by its signal's name.
pub fn named_edges(bench: &Bench) -> Vec<Seen> {
    const SWITCHES: [&str; 8] = [
        "supply",
        "AVDD",
        "VGH",
        "VGL",
        "DISP",
        "RESET",
        "led-supply",
        "3D_EN",
    ];
    let world = bench.world();
    let switches = world.config.switches();
    let switches = switches.iter().map(|(signal, _)| {
        SWITCHES
            .into_iter()
            .find(|it| *it == signal.name())
            .unwrap()
    });
    let names: Vec<_> = switches.chain(["hpd", "video", "pwm", "light"]).collect();
    let has_enable = world.config.backlight.enable.is_some();
    let (mut last, mut edges) = (0, Vec::new());
    for (at, (moment, wire)) in world.log.iter().enumerate() {
        let others = [
            wire.hpd,
            wire.video.is_some(),
            wire.pwm,
            if has_enable { wire.enable } else { wire.pwm },
        ];
        let levels = (names.len() - 4..)
            .zip(others)
            .fold(wire.switches, |bits, (bit, is_on)| {
                bits | u64::from(is_on) << bit
            });
        for (bit, name) in names
            .iter()
            .enumerate()
            .filter(|(bit, _)| (levels ^ last) >> bit & 1 == 1)
        {
            let ms = moment.0.as_nanos() as f64 / 1e6;
            edges.push(Seen {
                edge: (*name, levels >> bit & 1 == 1),
                ms,
                is_foreign: bench.foreign.contains(&at),
                is_forced: *name == "light" && (wire.is_link_bad || (wire.supply && !wire.hpd)),
            });
        }
        last = levels;
    }
    edges
}
