//! What a datasheet says in sentences and in its first table: the panel's name, size and link.

use crate::cell::Number;
use crate::findings::Findings;
use crate::source::{Line, Place, Source};
use crate::table::Row;
use crate::vocabulary::{Phrase, Terms, WORDS};
use panelctl_core::link::LinkKind;
use panelctl_core::text::{decimal, toml_string};
use std::collections::BTreeMap;

/// The item that occurs most often; of equals, the first.
fn commonest<T: Ord>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    for (at, item) in items.enumerate() {
        counts.entry(item).or_insert((0, usize::MAX - at)).0 += 1;
    }
    counts.into_iter().max_by_key(|it| it.1).map(|it| it.0)
}

pub fn maker(source: &Source) -> Option<&'static str> {
    // "Sharp" is also a word.
    let named = |line: &Line| {
        let name = &*WORDS.makers.find(&line.phrase)?.written;
        (!line
            .text
            .contains(&format!(" {} ", name.to_ascii_lowercase())))
        .then_some(name)
    };
    // Further on, one mention may be of a part's maker.
    let all = || source.lines.iter().filter_map(named);
    let repeated = commonest(all()).filter(|name| all().filter(|it| it == name).count() > 1);
    repeated.or_else(|| source.lines.iter().take(60).find_map(named))
}

fn part_numbers(line: &Line) -> impl Iterator<Item = &str> {
    let words = line
        .text
        .split(|c: char| !c.is_ascii_alphanumeric() && !"-.".contains(c));
    words.map(|word| word.trim_end_matches('.')).filter(|word| {
        (7..=32).contains(&word.len())
            && word.starts_with(|c: char| c.is_ascii_uppercase())
            && !word.contains(|c: char| c.is_ascii_lowercase())
            && word.matches(|c: char| c.is_ascii_digit()).count() >= 3
    })
}

pub fn model(source: &Source) -> Option<String> {
    let words = &WORDS.general;
    let opening = &source.lines[..source.lines.len().min(300)];
    let labelled = opening
        .iter()
        .take(100)
        .filter(|line| words.model.are_in(&line.phrase));
    let model = labelled.flat_map(part_numbers).next();
    let model = model.or_else(|| opening.iter().take(10).flat_map(part_numbers).next());
    let model = model.or_else(|| commonest(opening.iter().flat_map(part_numbers)))?;
    let suffix = opening.iter().find_map(|line| {
        let mut rest = line
            .phrase
            .words()
            .skip_while(|it| !words.suffix.include(&Phrase::new(it)));
        rest.nth(1)
            .filter(|it| it.contains(|c: char| c.is_ascii_digit()))
    });
    match suffix.map(str::to_ascii_uppercase) {
        Some(suffix) if !model.contains(&suffix) => Some(format!("{model}-{suffix}")),
        _ => Some(model.into()),
    }
}

/// The numbers in a text, without the 3 of `800 x 3(RGB) x 480`.
fn numbers(text: &str) -> Vec<f64> {
    let pieces = text.split(|c: char| !c.is_ascii_digit() && !".,".contains(c));
    let numbers = pieces.filter_map(|it| Number::new(it.trim_matches(['.', ','])));
    numbers
        .map(|it| it.value_in(None))
        .filter(|it| *it != 3.0)
        .collect()
}

/// A size in pixels that the datasheet states.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub pixels: [u32; 2],
    pub place: Place,
    /// Its line calls it the resolution.
    pub is_named: bool,
}

/// The named ones first.
pub fn sizes(source: &Source) -> Vec<Size> {
    let is_side = |it: &f64| it.fract() == 0.0 && (64.0..=8192.0).contains(it);
    let of_line = |line: &Line| {
        let is_product = line.text.contains(['x', 'X', '*']) || line.text.contains(" by ");
        let numbers = numbers(&line.text);
        let pair = numbers
            .windows(2)
            .find(|it| is_product && it.iter().all(is_side))?;
        Some(Size {
            pixels: [pair[0] as u32, pair[1] as u32],
            place: line.place,
            is_named: WORDS.general.resolution.are_in(&line.phrase),
        })
    };
    let mut sizes: Vec<Size> = source.lines.iter().filter_map(of_line).take(200).collect();
    sizes.sort_by_key(|it| !it.is_named);
    sizes
}

/// The active area: in one line, or in two rows with their name beside them. Pixels are nearly square.
pub fn add_area(findings: &mut Findings, source: &Source, rows: &[Row], pixels: [u32; 2]) {
    let area = &WORDS.general.area;
    let in_lines = source.lines_with(area).flat_map(|line| {
        let numbers = numbers(&line.text);
        let pairs: Vec<_> = numbers
            .windows(2)
            .map(|it| ([it[0], it[1]], line.place))
            .collect();
        pairs
    });
    let in_rows = rows.windows(2).filter_map(|pair| {
        let lines = &source.lines[pair[0].line..=pair[1].line];
        let is_area = lines.len() <= 3 && lines.iter().any(|it| area.are_in(&it.phrase));
        is_area.then_some(([pair[0].figure.typ?, pair[1].figure.typ?], pair[0].place))
    });
    let pitches = |mm: [f64; 2]| [0, 1].map(|side| mm[side] / f64::from(pixels[side]));
    let oblong = |mm| (pitches(mm)[0] / pitches(mm)[1] - 1.0).abs();
    let areas = in_lines.chain(in_rows).filter(|(mm, _)| {
        let is_fraction = mm.iter().any(|it| it.fract() != 0.0);
        is_fraction && (0.03..0.9).contains(&pitches(*mm)[0]) && oblong(*mm) < 0.12
    });
    if let Some((mm, place)) = areas.min_by_key(|it| (oblong(it.0) * 200.0) as u32) {
        let [width, height] = mm.map(|it| decimal(it, 4));
        findings.set("timing.size_mm", format!("[{width}, {height}]"), place);
        if oblong(mm) > 0.005 {
            findings.ask(
                &["timing.size_mm"],
                Some(place),
                "Is that the active area? Its pixels are not square.",
            );
        }
    }
}

/// Counts the lines that name each link. `given` is the user's word, which needs no question.
pub fn add_link(findings: &mut Findings, source: &Source, given: Option<LinkKind>) -> LinkKind {
    let words = &WORDS.general;
    let mentions = |kind, terms: &Terms| {
        let place = source.lines_with(terms).next().map(|it| it.place);
        (source.lines_with(terms).count(), kind, place)
    };
    let mut counts = [
        mentions(LinkKind::Lvds, &words.lvds),
        mentions(LinkKind::Edp, &words.edp),
        mentions(LinkKind::Dsi, &words.dsi),
        mentions(LinkKind::Rgb, &words.rgb),
    ];
    counts.sort_by_key(|it| std::cmp::Reverse(it.0));
    let [(most, named, place), (next, ..), ..] = counts;
    let (pins, _, pins_place) = mentions(LinkKind::Rgb, &words.rgb_pins);
    let (kind, place, is_sure) = match given {
        Some(kind) => (kind, None, true),
        None if most > 0 => (
            named,
            place,
            most >= 4 * next && (most > 2 || named == LinkKind::Rgb),
        ),
        None if pins > 0 => (LinkKind::Rgb, pins_place, false),
        None => (LinkKind::Other, None, false),
    };
    let citation = match (place, given) {
        (Some(place), _) => place.to_string(),
        (None, Some(_)) => "from --link".into(),
        (None, None) => "not stated".into(),
    };
    let name = kind.to_string().to_ascii_lowercase();
    findings.set("link.type", toml_string(&name), citation);
    if !is_sure {
        let question = match kind {
            LinkKind::Other => "Is the link lvds, edp, rgb or dsi? It is not stated.".into(),
            _ => format!("Is the link {kind}? The text does not say so clearly."),
        };
        findings.ask(&["link.type"], place, question);
    }
    add_link_details(findings, source, kind);
    kind
}

fn add_link_details(findings: &mut Findings, source: &Source, kind: LinkKind) {
    let words = &WORDS.general;
    let depth = |terms| {
        source
            .lines_with(terms)
            .find(|it| words.colours.are_in(&it.phrase))
    };
    let depths = words.bits.iter();
    let depths = depths.filter_map(|(bits, terms)| Some((bits.0, depth(terms)?.place)));
    let depths: Vec<_> = depths.collect();
    let bits = match depths[..] {
        [only] => Some(only),
        _ => None,
    };
    if let Some((bits, place)) = bits {
        findings.set("link.bits", bits, place);
    }
    match (kind, bits) {
        // Three pairs can carry 18 bits in only one way.
        (LinkKind::Lvds, Some((6, place))) => findings.set("link.mapping", "\"jeida-18\"", place),
        (LinkKind::Lvds, _) => {
            let question = "Is the mapping vesa-24, jeida-24 or jeida-18? Only a figure shows it.";
            findings.ask(&["link.mapping"], source.heading(&words.mapping), question);
        }
        (LinkKind::Rgb, Some((bits @ ..=8, place))) => {
            findings.set("link.bus_width", 3 * bits, place)
        }
        _ => {}
    }
    let buses = words.bus_bits.iter();
    let buses =
        buses.filter_map(|(bits, terms)| Some((bits.0, source.lines_with(terms).next()?.place)));
    if let Some((first, place)) = depths.first()
        && let Some((other, other_place)) = depths
            .iter()
            .copied()
            .chain(buses)
            .find(|it| it.0 != *first)
    {
        let mut keys = vec!["link.bits"];
        keys.extend(
            ["link.mapping", "link.bus_width"]
                .into_iter()
                .filter(|it| findings.has(it)),
        );
        let question = format!(
            "Does the link carry {first} bits a colour, or {other} as {other_place} has it?"
        );
        findings.ask(&keys, Some(*place), question);
    }
    let lanes = source.lines_with(&words.lanes).find_map(|line| {
        let all: Vec<&str> = line.phrase.words().collect();
        (1..all.len()).find_map(|at| {
            let count: u32 = all[at - 1].parse().ok()?;
            // `2 Lane 0` is a pin's number and name.
            let is_pin = all.get(at + 1).is_some_and(|it| it.len() == 1);
            let is_count = words.lanes.length_at(&all[at..]) > 0 && !is_pin;
            (is_count && (1..=4).contains(&count)).then_some((count, line.place))
        })
    });
    if let (LinkKind::Edp | LinkKind::Dsi, Some((count, place))) = (kind, lanes) {
        findings.set("link.lanes", count, place);
        findings.ask(&["link.lanes"], Some(place), "Is that the number of lanes?");
    }
}

/// How many LVDS ports the text speaks of.
pub fn ports(source: &Source) -> Option<(u32, Place)> {
    let stated = WORDS.general.ports.iter().filter_map(|(ports, terms)| {
        let place = source.lines_with(terms).next()?.place;
        Some((source.lines_with(terms).count(), ports.0, place))
    });
    stated.max_by_key(|it| it.0).map(|it| (it.1, it.2))
}
