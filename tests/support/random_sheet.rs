//! Random datasheets, and a judge for them that shares no code with the product.

use fastrand::Rng;

/// A signal's name, and whether it rises.
type Named = (&'static str, bool);

/// From switch to switch, in ms.
struct Limit {
    from: Named,
    to: Named,
    min: f64,
    max: f64,
}

pub struct RandomSheet {
    pub rails: Vec<&'static str>,
    pub pins: Vec<&'static str>,
    /// For [`toml`].
    pub rows: String,
    limits: Vec<Limit>,
}

/// A signal's edge and its time in ms. One that the product did not make is not judged.
pub struct Seen {
    pub edge: Named,
    pub ms: f64,
    pub is_foreign: bool,
    /// The light went out over a bad link or with the panel unplugged. It has to at once, so the
    /// maxima that this starts are not judged.
    pub is_forced: bool,
}

/// Any order in which the supply comes before the video, and that before the light.
fn order(signals: &[&'static str], rng: &mut Rng) -> Vec<&'static str> {
    let mut order = vec!["supply", "video", "light"];
    for signal in signals {
        let may_be_first = rng.u32(..6) == 0;
        order.insert(
            rng.usize(usize::from(!may_be_first)..=order.len() - usize::from(*signal != "pwm")),
            signal,
        );
    }
    order
}

impl RandomSheet {
    pub fn new(rng: &mut Rng) -> Self {
        let mut some = |names: &[&'static str]| -> Vec<_> {
            names.iter().copied().filter(|_| rng.bool()).collect()
        };
        let (rails, pins, leds) = (
            some(&["AVDD", "VGH", "VGL"]),
            some(&["DISP", "RESET"]),
            some(&["led-supply", "pwm"]),
        );
        let mut sheet = Self {
            rows: String::new(),
            limits: Vec::new(),
            rails,
            pins,
        };
        sheet
            .rows
            .extend(sheet.rails.iter().map(|name| format!("{name} rail; ")));
        sheet
            .rows
            .extend(sheet.pins.iter().map(|name| format!("{name} pin; ")));
        let others = [&sheet.rails[..], &sheet.pins, &leds].concat();
        let up = order(&others, rng);
        let down = if rng.u32(..3) == 0 {
            order(&others, rng)
        } else {
            up.clone()
        };
        let mut ramped = Vec::new();
        for rail in up
            .iter()
            .filter(|it| it.ends_with("supply") || sheet.rails.contains(it))
        {
            if rng.bool() {
                sheet.rows += &format!(
                    "up-{rail} {rail}-on {rail}-up 1 4; down-{rail} {rail}-off {rail}-down 1 4; "
                );
                ramped.push(*rail);
            }
        }
        let cycle: Vec<Named> = up
            .iter()
            .map(|it| (*it, true))
            .chain(down.iter().rev().map(|it| (*it, false)))
            .collect();
        for at in 0..rng.usize(2..14) {
            let start = rng.usize(..cycle.len());
            let reach = if rng.bool() {
                1
            } else {
                rng.usize(1..cycle.len() / 2)
            };
            sheet.add(
                at,
                cycle[start],
                cycle[(start + reach) % cycle.len()],
                &ramped,
                rng,
            );
        }
        for (from, to) in [("supply", "video"), ("video", "light")] {
            let (min, max) = (0.0, f64::INFINITY);
            sheet.limits.push(Limit {
                from: (from, true),
                to: (to, true),
                min,
                max,
            });
            sheet.limits.push(Limit {
                from: (to, false),
                to: (from, false),
                min,
                max,
            });
        }
        sheet
    }

    fn add(&mut self, number: usize, from: Named, to: Named, ramped: &[&str], rng: &mut Rng) {
        // Over video that has gone bad, no datasheet keeps the light on.
        if to == ("light", false) && from.1 {
            return;
        }
        let min = rng.choice([0.0, 0.0, 1.0, 10.0, 30.0, 200.0]).unwrap();
        let slack = rng
            .choice([20.0, 50.0, 300.0])
            .filter(|_| from.1 == to.1 && rng.u32(..3) == 0);
        let mut event = |(name, rises): Named| {
            let is_ramp_end = ramped.contains(&name) && rng.bool();
            let endings = match is_ramp_end {
                true => ["down", "up"],
                false if self.pins.contains(&name) => ["low", "high"],
                false => ["off", "on"],
            };
            (
                format!("{name}-{}", endings[usize::from(rises)]),
                if is_ramp_end { [1.0, 4.0] } else { [0.0; 2] },
            )
        };
        let ((start, start_lag), (end, end_lag)) = (event(from), event(to));
        let max = slack.map_or(f64::INFINITY, |slack| min + slack);
        let written_max = slack.map_or("-".into(), |_| max.to_string());
        self.rows += &format!("T{number} {start} {end} {min} {written_max}; ");
        let (min, max) = (
            min + start_lag[1] - end_lag[0],
            max + start_lag[0] - end_lag[1],
        );
        self.limits.push(Limit { from, to, min, max });
    }

    /// The rows, with each maximum of an interval that much shorter.
    pub fn rows_shortened_by(&self, ms: f64) -> String {
        let shorten = |row: &str| match row.rsplit_once(' ') {
            Some((start, max)) if row.starts_with('T') && max != "-" => {
                format!("{start} {}; ", max.parse::<f64>().unwrap() - ms)
            }
            _ => format!("{row}; "),
        };
        self.rows.split_terminator("; ").map(shorten).collect()
    }

    /// The first limit that these edges break. Maxima count only `with_maxima`.
    pub fn judge(&self, edges: &[Seen], with_maxima: bool) -> Result<(), String> {
        const ROUNDING_MS: f64 = 1e-5;
        for (at, seen) in edges
            .iter()
            .enumerate()
            .filter(|(_, seen)| !seen.is_foreign)
        {
            let last = |edge: Named| edges[..at].iter().rposition(|it| it.edge == edge);
            let is_on = |name| last((name, true)) > last((name, false));
            // With the supply lost, all else has to go off at once.
            let is_supply_lost =
                !is_on("supply") && last(("supply", false)).is_some_and(|it| edges[it].is_foreign);
            for Limit { from, to, min, max } in self
                .limits
                .iter()
                .filter(|_| seen.edge.1 || !is_supply_lost)
            {
                let took = last(*from).map_or(f64::INFINITY, |start| seen.ms - edges[start].ms);
                let ends_it = seen.edge == *to;
                let ends_a_pause = seen.edge == (from.0, true) && !from.1 && !to.1 && is_on(to.0);
                let is_first_end =
                    last(*from) > last(*to) && (to.1 || last(*from) > last((to.0, true)));
                let fault = if ends_it && from.1 == to.1 && is_on(from.0) != from.1 {
                    "is out of order"
                } else if ends_it && took < min - ROUNDING_MS {
                    "is too short"
                } else if with_maxima
                    && (ends_it || ends_a_pause)
                    && is_first_end
                    && last(*from).is_some_and(|start| !edges[start].is_forced)
                    && took > max + ROUNDING_MS
                {
                    "is too long"
                } else {
                    continue;
                };
                return Err(format!(
                    "at {} ms, {from:?} to {to:?} {fault}: {took} ms",
                    seen.ms
                ));
            }
        }
        Ok(())
    }
}

/// Rows of `NAME TYPE` or `NAME FROM TO [MIN [MAX]]`, parted by `;`. A limit is in ms, or in frames
/// with an `f` after it, or `-` for none.
pub fn toml(rows: &str) -> String {
    let (mut signals, mut intervals) = ("[signals]\n".to_owned(), "[sequence]\n".to_owned());
    for row in rows
        .split(';')
        .map(|row| row.split_whitespace().collect::<Vec<_>>())
    {
        match row[..] {
            [name, kind] => signals += &format!("'{name}' = {{ type = '{kind}' }}\n"),
            [name, from, to, ref limits @ ..] => {
                intervals += &format!("{name} = {{ from = '{from}', to = '{to}'");
                for (key, limit) in ["min", "max"].iter().zip(limits).filter(|it| *it.1 != "-") {
                    let unit = if limit.ends_with('f') { "frames" } else { "ms" };
                    intervals += &format!(", {key}_{unit} = {}", limit.trim_end_matches('f'));
                }
                intervals += " }\n";
            }
            _ => {}
        }
    }
    signals + &intervals
}
