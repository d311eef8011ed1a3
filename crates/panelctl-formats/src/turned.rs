//! Settings beside a timing that turn the picture: in a config.txt, an xorg.conf, an xrandr command
//! or the kernel's command line. Each program has its own direction, so they are named and not taken.

use super::fields::{excerpt, fits, number};
use super::panel::Panel;

const KEYS: &str = "*rotate panel_orientation";
/// The values that are no number.
const TURNS: &str = "left right inverted cw ccw ud upside_down *_side_up";

pub fn name_settings(text: &str, panels: &mut [Panel]) {
    let is_code = |line: &&str| !line.trim_start().starts_with('#');
    let settings = text.lines().filter(is_code).flat_map(|line| {
        let words = line.split(|c: char| c.is_whitespace() || "=:,\"".contains(c));
        let words = words.filter(|word| !word.is_empty());
        words.clone().zip(words.skip(1))
    });
    let turns = |(key, value): &(&str, &str)| {
        fits(&key.to_ascii_lowercase(), KEYS)
            && (number(value).is_some_and(|it| it > 0) || fits(&value.to_ascii_lowercase(), TURNS))
    };
    for (key, value) in settings.filter(turns).take(4) {
        for panel in panels.iter_mut().filter(|it| it.facts.rotation.is_none()) {
            let setting = excerpt(&format!("{key} {value}"));
            panel.facts.leave_out(format!(
                "{setting}, which turns the picture as `rotation` under [timing] does"
            ));
        }
    }
}
