//! Compares the LED current with the backlight's watts. Datasheets print one string's current or
//! that of all, and to take the second for the first would burn the LEDs.

use panelctl_core::figure::{Figure, Rated};
use panelctl_core::problem::Problem;
use panelctl_core::ratings::{Backlight, CurrentDoubt, CurrentScope};
use panelctl_core::text::decimal;

/// Printed watts may be a maximum, or include the driver's loss. They agree within this factor.
const TOLERANCE: f64 = 1.5;

/// SDR or an HDR mode, with all that it takes to work out its watts.
struct Power {
    key: String,
    strings: f64,
    of_one_string: f64,
    printed: f64,
}

impl Power {
    fn all(light: &Backlight) -> Vec<Self> {
        let power = |table: &str, current_ma: Figure, watts: Option<Rated>| {
            Some(Self {
                key: format!("backlight.{table}current_ma"),
                strings: light.strings?.0.into(),
                of_one_string: current_ma.nominal()? * light.string_volts.nominal()? / 1000.0,
                printed: watts?.value,
            })
        };
        let mut all = Vec::from_iter(power("", light.current_ma, light.watts));
        for (table, mode) in [
            ("hdr_normal.", &light.hdr_normal),
            ("hdr_peak.", &light.hdr_peak),
        ] {
            all.extend(
                mode.iter()
                    .filter_map(|it| power(table, it.current_ma, it.watts)),
            );
        }
        all
    }

    fn agrees_with(&self, strings: f64) -> bool {
        let watts = self.of_one_string * strings;
        (self.printed / TOLERANCE..=self.printed * TOLERANCE).contains(&watts)
    }

    fn mismatch(&self) -> String {
        format!(
            "strings x string_volts x current_ma is {} W, and `watts` is {}",
            decimal(self.of_one_string * self.strings, 1),
            self.printed
        )
    }
}

pub(super) fn problem(light: &Backlight) -> Option<Problem> {
    let has_strings = light.strings.unwrap_or_default().0 > 0;
    (light.current_for == Some(CurrentScope::Panel) && !has_strings).then(|| {
        Problem::new(
            "backlight.current_for",
            "the current of all strings needs their number",
            "add `strings = ...`",
        )
    })
}

/// Takes the currents for those of all strings, if the file does not say and its watts suggest it.
pub(super) fn take_lower_reading(light: &mut Backlight) {
    let is_total =
        |it: &Power| it.strings > 1.0 && it.agrees_with(1.0) && !it.agrees_with(it.strings);
    let (None, Some(total)) = (
        light.current_for,
        Power::all(light).into_iter().find(is_total),
    ) else {
        return;
    };
    let message = format!(
        "the LED current is taken for that of all strings together, and divided by {}, since {}",
        total.strings,
        total.mismatch()
    );
    let fix = "write `current_for = \"panel\"` in [backlight], or \"string\" if it is one string's";
    light.current_doubt = Some(CurrentDoubt {
        warning: Problem::new(&total.key, message, fix),
        most_ma: light.most_ma(),
    });
    light.share_among_strings();
}

pub(super) fn warnings(light: &Backlight) -> impl Iterator<Item = Problem> {
    let all = Power::all(light).into_iter();
    all.filter(|it| !it.agrees_with(it.strings)).map(|it| {
        let fix = "check that the volts are a whole string's, and what `current_for` says";
        Problem::new(&it.key, it.mismatch(), fix)
    })
}
