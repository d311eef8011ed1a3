//! The barcode on an Innolux module: `CM-R0E30-X-X-X-XX-L-XX-L-YMD-NNNN`, with or without its dashes.

use super::Profile;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::Text;
use serde::Serialize;

const FORM: &str = "CM-<model>-X-X-X-XX-L-XX-L-YMD-NNNN";
const LENGTH: usize = 23;
const DRIVER_MAKERS: [&str; 22] = [
    "Century",
    "CLL",
    "Demos",
    "Epson",
    "Fujitsu",
    "Himax",
    "Hitachi",
    "Hynix",
    "LDI",
    "Matsushita",
    "NEC",
    "Novatec",
    "OKI",
    "Philips",
    "Renasas",
    "Samsung",
    "Sanyo",
    "Sharp",
    "TI",
    "Topro",
    "Toshiba",
    "Windbond",
];

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Label {
    pub model_code: String,
    pub revision: char,
    /// A letter for a revision marks a panel with zero bright dots.
    pub zero_bright_dots: bool,
    pub source_driver: String,
    pub gate_driver: String,
    pub cell_factory: String,
    pub cell_line: char,
    pub module_factory: String,
    pub module_line: char,
    /// The label gives only the year's last digit.
    pub year_digit: u32,
    pub month: u32,
    pub day: u32,
    pub serial: String,
}

impl Label {
    pub fn parse(typed: &str) -> Result<Self> {
        let invalid = |why: String| {
            let shown: String = typed.trim().chars().take(60).collect();
            Failure::bad_input(format!(
                "`{}` is not an Innolux barcode: {why}",
                Text::new(&shown)
            ))
            .hint(format!("type the serial id that has the form {FORM}"))
        };
        let is_separator =
            |c: &char| c.is_whitespace() || "-*\u{2010}\u{2013}\u{feff}".contains(*c);
        let code: String = typed
            .chars()
            .filter(|c| !is_separator(c))
            .map(|c| c.to_ascii_uppercase())
            .collect();
        if !code.starts_with("CM") || !code.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(invalid(
                "it starts with CM and holds only letters and digits".into(),
            ));
        }
        if code.len() != LENGTH {
            return Err(invalid(format!(
                "it has {} letters and digits, not {LENGTH}",
                code.len()
            )));
        }
        let at = |index: usize| char::from(code.as_bytes()[index]);
        let number = |index: usize, what: &str, range: std::ops::RangeInclusive<u32>| {
            let value = at(index).to_digit(36).filter(|value| range.contains(value));
            value.ok_or_else(|| invalid(format!("`{}` is no {what}", at(index))))
        };
        let month = number(17, "month", 1..=12)?;
        let days = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month as usize - 1];
        Ok(Self {
            model_code: code[2..7].into(),
            revision: at(7),
            zero_bright_dots: at(7).is_ascii_alphabetic(),
            source_driver: driver_maker(at(8)),
            gate_driver: driver_maker(at(9)),
            cell_factory: factory(&code[10..12]),
            cell_line: at(12),
            module_factory: factory(&code[13..15]),
            module_line: at(15),
            year_digit: number(16, "year digit", 0..=9)?,
            month,
            day: number(18, &format!("day of month {month}"), 1..=days)?,
            serial: code[19..].into(),
        })
    }

    /// The years from 2001 to `this_year` that end in the label's digit.
    pub fn years(&self, this_year: u32) -> Vec<u32> {
        (2001..=this_year)
            .filter(|year| year % 10 == self.year_digit)
            .collect()
    }

    /// Whether the profile is for this model. The letter O and the digit 0 look alike on a label.
    pub fn fits(&self, profile: &Profile) -> bool {
        let plain = |code: &str| code.to_ascii_uppercase().replace('O', "0");
        profile
            .identity
            .label
            .as_ref()
            .is_some_and(|label| plain(label) == plain(&self.model_code))
    }
}

fn driver_maker(code: char) -> String {
    let listed = code
        .to_digit(36)
        .and_then(|number| DRIVER_MAKERS.get((number as usize).checked_sub(1)?));
    match code {
        'Q' => "ILITEK".into(),
        'Y' => "Fiti".into(),
        'Z' => "none".into(),
        _ => listed.map_or_else(|| format!("code {code}"), |maker| maker.to_string()),
    }
}

fn factory(code: &str) -> String {
    match code {
        "TN" => "Tainan, Taiwan".into(),
        "SC" => "Hsinchu, Taiwan".into(),
        "CN" | "NP" => "Ningbo, China".into(),
        "SH" => "Shenzhen, China".into(),
        "NH" => "Nanhai, China".into(),
        _ => format!("code {code}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_barcode_reads_the_same_however_it_is_typed() {
        let label = Label::parse("CM-S0J30-1-6-C-TN-2-NP-A-3CV-0042").unwrap();
        assert_eq!(
            (label.years(2026), label.month, label.day),
            (vec![2003, 2013, 2023], 12, 31)
        );
        assert_eq!(
            (&*label.source_driver, &*label.gate_driver),
            ("Himax", "Novatec")
        );
        assert!(label.fits(&crate::shipped("innolux-m280hkj-l30")));
        assert_eq!(Label::parse(" cms0j3016ctn2npa3cv0042\r\n").unwrap(), label);
    }

    #[test]
    fn an_impossible_date_is_named() {
        assert!(
            Label::parse("CM-S0J30-1-6-C-TN-2-NP-A-32V-0042")
                .unwrap_err()
                .message
                .contains("no day of month 2")
        );
    }
}
