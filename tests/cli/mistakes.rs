//! Mistakes that people make in TOML, and the advice that each gets.

use super::*;

/// What follows `[[panel]]`, with ⏎ for a line end, and words of the error's cause or fix.
const MISTAKES: &str = r#"
connector = LVDS-1                         | has no quotes
connector = "LVDS-1                        | no closing quote
connector = 'LVDS-1"                       | no closing quote
connector = LVDS-1"                        | no opening quote
name = "a⏎b"                               | config.toml:2:8
name = "7" panel"                          | a quote inside text
connector = “LVDS-1”                       | curly quotes
connector = "LVDS-1”                       | curly quotes
name = "it’s" x                            | more follows the value
name = "a,1,2" refresh                     | more follows the value
splash = "C:\Users\me\logo.png"            | backslash
splash = "C:\data\"                        | backslash
connector: "LVDS-1"                        | with no `:`
supply = { "gpio": "A" }                   | with no `:`
connector == "LVDS-1"                      | one too many
connector =                                | has no value
supply.rise_ms = { min = -, max = 3 }      | leave the key out
supply.rise_ms = { min = , max = 3 }       | leave the key out
supply.rise_ms = { min = 1，max = 3 }      | U+FF0C
supply.rise_ms = { min = 1 max = 3 }       | comma is missing
supply.rise_ms = { 1,2,3 }                 | both a key and a value
supply.rise_ms = [1, 2, 3]                 | write a number or { min
supply.rise_ms = 1-3                       | range
connector = "LVDS-1";                      | ends with a separator
refresh = 60,                              | ends with a separator
refresh = 60 // Hz                         | comment with `#`
; left                                     | no comment in TOML
```toml                                    | Markdown fence
<<<<<<< HEAD                               | merge conflict
connector = ["LVDS-1" "LVDS-2"]            | comma is missing
connector = ["LVDS-1"⏎refresh = 60         | add `]`
supply = { gpio = "A"⏎[panel.backlight]    | add `}`
connector = ("LVDS-1", "LVDS-2")           | square ones
supply = [ gpio = "A" ]                    | keys in braces
supply = "A"                               | keys in braces
refresh = 59,94 # [Hz]                     | decimal point
refresh = "59,94"                          | decimal point
supply = { volts = 3,3, gpio = "A" }       | decimal point
refresh = 60 Hz                            | bare number
refresh = "60"                             | bare number
refresh = 060                              | leading zeros
controller.h_align = 1.5                   | write a whole number
controller.clocks_mhz = 148.5              | list in square brackets
backlight.zones = { a = 1 }                | list in square brackets
backlight.pwm = ""                         | correct this value
vrr = True                                 | lower case
vrr = "true"                               | true or false, without quotes
name = 5                                   | in "quotes"
wrong clock = "warn"                       | in the key
panel.backlight]                           | no table header
[panel.backlight                           | no table header
[panel.backlight] pwm = "pwmchip0:0"       | alone on its line
[[panel.backlight]]                        | single brackets
name = "a"⏎name = "1,5 ’"                  | keep one of the two
hpd = { gpio = "A" }⏎hpd.active_low = true | join them
"#;

#[test]
fn each_mistake_gets_its_own_advice() {
    let desk = Desk::new();
    for row in MISTAKES.trim().lines() {
        let (text, words) = row.split_once(" | ").unwrap();
        let text = text.trim().replace('⏎', "\n");
        desk.write("config.toml", format!("[[panel]]\n{text}\n"));
        desk.fails(2, "paneld --check", &[words]);
    }
    desk.fails(2, "panelctl profile lint /dev/null", &["the file is empty"]);
}
