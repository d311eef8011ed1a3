//! Finds profiles by what people know of a panel: its label, maker, size or link.

use super::Profile;
use panelctl_core::link::LinkKind;
use panelctl_core::text::alphanumeric;

/// A word this long, with a digit in it, is a part number.
const SHORTEST_PART: usize = 6;
/// Part numbers that start with this many equal characters are of one family.
const FAMILY: usize = 7;

/// How well a word fits a name; more is better.
const EXACT: usize = 400;
const LABEL_HAS_SUFFIX: usize = 300;
const START_OF_NAME: usize = 200;
const INSIDE: usize = 100;

/// The names that one maker's labels, EDIDs and device trees carry.
const MAKERS: [&[&str]; 10] = [
    &["AUO", "AU Optronics"],
    &["Innolux", "Chimei Innolux", "Chi Mei", "CMO", "CMN"],
    &["LG", "LG Display", "LG Philips", "LGD"],
    &["Chunghwa", "Chunghwa Picture Tubes", "CPT"],
    &["EDT", "Emerging Display Technologies"],
    &["HIT", "Hitachi"],
    &["IVO", "InfoVision"],
    &["KOE", "Kaohsiung Opto-Electronics"],
    &["KYO", "Kyocera"],
    &["CSOT", "China Star"],
];
/// Words of labels and shops that tell no panel from another.
const FILLERS: &str = "tft lcd tftlcd display panel module screen model no pn co ltd inc corp";
const SIZE_NAMES: [(&str, (u32, u32)); 9] = [
    ("qvga", (320, 240)),
    ("vga", (640, 480)),
    ("wvga", (800, 480)),
    ("svga", (800, 600)),
    ("wsvga", (1024, 600)),
    ("xga", (1024, 768)),
    ("fhd", (1920, 1080)),
    ("1080p", (1920, 1080)),
    ("wuxga", (1920, 1200)),
];

#[derive(Default)]
pub struct Query {
    pixels: Vec<(u32, u32)>,
    inches: Vec<f64>,
    links: Vec<LinkKind>,
    /// Makers and part numbers, as [`fold`] gives them.
    names: Vec<String>,
}

impl Query {
    pub fn parse(typed: &str) -> Self {
        let mut typed = typed.to_lowercase().replace(['×', '*'], "x");
        for unit in ["inches", "inch"] {
            typed = typed.replace(&format!(" {unit}"), "in");
            typed = typed.replace(&format!("-{unit}"), "in");
        }
        let typed = typed.replace(" (rgb)", "").replace("(rgb)", "");
        let typed = typed
            .replace(" x ", "x")
            .replace("xrgbx", "x")
            .replace("rgbx", "x");
        let mut query = Self::default();
        let mut fillers = Vec::new();
        for word in typed.split_whitespace() {
            let word = word.trim_end_matches([',', ';']);
            // After a part number, a bare number is the rest of the label.
            let follows_part = query.names.iter().any(|name| is_part(name));
            if let Some(pixels) = pixels(word) {
                query.pixels.push(pixels);
            } else if let Some(inches) = inches(word, follows_part) {
                query.inches.push(inches);
            } else if let Some(link) = link(word) {
                query.links.push(link);
            } else if FILLERS.split(' ').any(|filler| fold(filler) == fold(word)) {
                fillers.push(fold(word));
            } else if !fold(word).is_empty() {
                query.names.push(fold(word));
            }
        }
        if query.is_empty() {
            query.names = fillers;
        }
        query
    }

    pub fn is_empty(&self) -> bool {
        self.pixels.len() + self.inches.len() + self.links.len() + self.names.len() == 0
    }

    /// `None` if the profile does not fit; otherwise more is better.
    pub fn score(&self, profile: &Profile) -> Option<usize> {
        let size = (profile.timing.width.0, profile.timing.height.0);
        let is_diagonal = |inches: &f64| {
            profile.timing.size_mm.is_some_and(|[width, height]| {
                // Sizes are sold rounded: a 7-inch panel measures 6.9 to 7.1.
                (libm::hypot(width.0, height.0) / 25.4 - inches).abs() <= 0.08 + inches * 0.01
            })
        };
        let fits = self.pixels.iter().all(|pixels| *pixels == size)
            && self.links.iter().all(|link| *link == profile.link.kind)
            && self.inches.iter().all(is_diagonal);
        if !fits {
            return None;
        }

        let known = names_of(profile);
        let best = |word: &str| known.iter().filter_map(|name| likeness(word, name)).max();
        // A label may have spaces inside its part number.
        let joined = self.names.concat();
        let mut score = best(&joined);
        let mut has_part = score.is_some();
        let mut has_all = true;
        for word in &self.names {
            let found = best(word);
            has_all &= found.is_some();
            has_part |= found.is_some() && is_part(word);
            score = Some(score.unwrap_or(0) + found.unwrap_or(0));
        }
        // Beside a part number, a word that fits nothing is a revision or a date code.
        (has_all || has_part).then_some(score.unwrap_or(0))
    }
}

/// Without case and punctuation, and with the letter O read as zero, as labels leave in doubt.
fn fold(text: &str) -> String {
    alphanumeric(text).replace('o', "0")
}

fn is_part(word: &str) -> bool {
    word.len() >= SHORTEST_PART && word.contains(|c| matches!(c, '1'..='9'))
}

fn names_of(profile: &Profile) -> Vec<String> {
    let identity = &profile.identity;
    let mut names = vec![fold(&profile.title())];
    for text in [&profile.id, &profile.maker, &profile.model] {
        names.push(fold(text));
    }
    let is_maker = |name: &&str| name.eq_ignore_ascii_case(&profile.maker);
    if let Some(maker) = MAKERS.iter().find(|maker| maker.iter().any(is_maker)) {
        names.extend(maker.iter().map(|name| fold(name)));
    }
    for text in identity.parts.iter().chain(&identity.compatible) {
        names.push(fold(text));
    }
    for product in &identity.products {
        names.push(fold(&product.to_string()));
    }
    names
}

fn likeness(word: &str, name: &str) -> Option<usize> {
    let pairs = word.bytes().zip(name.bytes());
    let shared = pairs.take_while(|(ours, theirs)| ours == theirs).count();
    if word.is_empty() {
        None
    } else if word == name {
        Some(EXACT)
    } else if is_part(name) && word.contains(name) {
        Some(LABEL_HAS_SUFFIX + name.len().min(INSIDE - 1))
    } else if shared == word.len() {
        Some(START_OF_NAME)
    } else if word.len() > 2 && name.contains(word) {
        Some(INSIDE)
    } else if shared >= FAMILY && name.get(..shared).is_some_and(is_part) {
        Some(shared.min(INSIDE - 1))
    } else {
        None
    }
}

/// `1024x600` or `wsvga`.
fn pixels(word: &str) -> Option<(u32, u32)> {
    if let Some((_, size)) = SIZE_NAMES.iter().find(|(name, _)| *name == word) {
        return Some(*size);
    }
    let (width, height) = word.split_once('x')?;
    let height = height.parse().ok()?;
    // `0x1234` is a product code.
    Some((width.parse().ok().filter(|width| *width > 0)?, height))
}

/// `10.1"`, `10,1in` or, unless it `needs_unit`, `10.1`.
fn inches(word: &str, needs_unit: bool) -> Option<f64> {
    let mut units = ["\"", "”", "″", "''", "inches", "inch", "in"].iter();
    let number = match units.find_map(|unit| word.strip_suffix(unit)) {
        Some(number) => number,
        None if needs_unit => return None,
        None => word,
    };
    let inches: f64 = number.replace(',', ".").parse().ok()?;
    (1.0..100.0).contains(&inches).then_some(inches)
}

fn link(word: &str) -> Option<LinkKind> {
    match word {
        "lvds" => Some(LinkKind::Lvds),
        "edp" | "displayport" => Some(LinkKind::Edp),
        "rgb" | "dpi" | "ttl" | "parallel" => Some(LinkKind::Rgb),
        "dsi" | "mipi" | "mipi-dsi" => Some(LinkKind::Dsi),
        _ => None,
    }
}
