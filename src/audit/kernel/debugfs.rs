//! Reads debugfs's tables of GPIO lines and PWMs, in the forms of Linux 5.10 to 7.3.

use super::signals::{Gpio, Pwm, PwmState};

/// The rest of a chip's heading, and its rows with the offset at which each ends.
fn section<'a>(
    table: &'a str,
    heading: impl Fn(&'a str) -> Option<&'a str>,
) -> Option<(&'a str, impl Iterator<Item = (&'a str, usize)>)> {
    let mut end = 0;
    // A read that was cut short ends in part of a row.
    let whole = table.split_inclusive('\n').filter(|it| it.ends_with('\n'));
    let mut rows = whole.map(move |row| {
        end += row.len();
        (row, end)
    });
    let heading = rows.find_map(|(row, _)| heading(row))?;
    Some((heading, rows.take_while(|(row, _)| *row != "\n")))
}

fn gpio_section<'a>(
    table: &'a str,
    chip: &str,
) -> Option<(Option<u32>, impl Iterator<Item = (&'a str, usize)>)> {
    let (heading, rows) = section(table, move |row| row.strip_prefix(chip)?.strip_prefix(": "))?;
    let range = heading.strip_prefix("GPIOs ");
    let base = range.and_then(|it| it.split('-').next()?.parse().ok());
    Some((base, rows))
}

/// The global number of a chip's first line. Newer kernels do not give it here.
pub fn gpio_base(table: &str, chip: &str) -> Option<u32> {
    gpio_section(table, chip)?.0
}

/// Whether a line is high, and where its row ends. `None` for a line that nobody has taken.
pub fn gpio_level(table: &str, line: &Gpio) -> Option<(bool, usize)> {
    let (base, mut rows) = gpio_section(table, &line.chip)?;
    let number = base.unwrap_or(0).checked_add(line.offset)?;
    let (row, end) = rows.find(|(row, _)| row_number(row, "gpio") == Some(number))?;
    if row.contains("(<unused>)") {
        return None;
    }
    // gpio-sim and Qualcomm's chips have words of their own.
    let state = row.rsplit_once(')').map_or(row, |(_, state)| state);
    state.split([' ', ',', '\n']).find_map(|word| match word {
        "hi" | "high" | "output-high" | "pull-up" => Some((true, end)),
        "lo" | "low" | "output-low" | "pull-down" => Some((false, end)),
        _ => None,
    })
}

/// The state that was last asked of a PWM, and where its row ends.
pub fn pwm_state(table: &str, pwm: &Pwm) -> Option<(PwmState, usize)> {
    let is_its = |row: &str| {
        let device = row.split_once('/').and_then(|(_, it)| it.rsplit_once(", "));
        device.is_some_and(|(device, _)| device == pwm.device)
    };
    let (_, mut rows) = section(table, |row| is_its(row).then_some(row))?;
    let (row, mut end) = rows.find(|(row, _)| row_number(row, "pwm") == Some(pwm.channel))?;
    let mut state = row.rsplit_once("):")?.1;
    let number = |text: &str| text.split(' ').next()?.parse().ok();
    let period_ns;
    let duty_ns;
    if let Some((_, rest)) = state.split_once(" period: ") {
        period_ns = number(rest)?;
        duty_ns = number(rest.split_once(" duty: ")?.1)?;
    } else {
        (state, end) = rows.next()?;
        let (duty, period) = state.split(", ").nth(1)?.split_once('/')?;
        period_ns = number(period)?;
        duty_ns = number(duty)?;
    }
    let state = PwmState {
        period_ns,
        duty_ns,
        is_inversed: state.contains(" inverse"),
        is_enabled: state.contains(" enabled"),
    };
    Some((state, end))
}

/// 5 of ` gpio-5   (…` and of ` gpio5 : …`.
fn row_number(row: &str, prefix: &str) -> Option<u32> {
    let rest = row.trim_start().strip_prefix(prefix)?;
    let rest = rest.strip_prefix('-').unwrap_or(rest);
    rest.split([' ', ':']).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_found_with_and_without_global_numbers() {
        let table = "gpiochip1: GPIOs 512-519, parent: platform/a, a:
 gpio-512 (VCC                 |hi (5 V)            ) out lo ACTIVE LOW
 gpio-513 (BL_EN               )

gpiochip10: 8 GPIOs, parent: platform/b, b:
 gpio-0   (                    |enable              ) out hi 
 gpio-2   (paneld) output-low,pull-up
 gpio-3   (<unused>) input,pull-down
 gpio4   : out high func0 2mA no pull
 gpio-5   (                    |enable              ) out hi";
        let level = |chip: &str, offset| {
            let line = Gpio {
                chip: chip.into(),
                offset,
                ..Gpio::default()
            };
            Some(gpio_level(table, &line)?.0)
        };
        assert_eq!(
            [0, 1, 2].map(|it| level("gpiochip1", it)),
            [Some(false), None, None]
        );
        assert_eq!(
            [0, 2, 3, 4, 5].map(|it| level("gpiochip10", it)),
            [Some(true), Some(false), None, Some(true), None]
        );
        assert_eq!(gpio_base(table, "gpiochip1"), Some(512));
        assert_eq!(gpio_base(table, "gpiochip10"), None);
    }

    #[test]
    fn a_pwm_is_read_in_both_forms() {
        let table = "platform/old.pwm, 2 PWM devices
 pwm-0   ((null)              ): period: 0 ns duty: 0 ns polarity: normal
 pwm-1   (backlight           ): requested enabled period: 1000 ns duty: 300 ns polarity: inverse

1: platform/timer@0:pwm, npwm: 2
 pwm-0   (sysfs               ): requested
  requested configuration: disabled, 5/10 ns, normal polarity
  actual configuration: 0/0 [+0]
 pwm-1   (backlight           ): requested
  requested configuration:  enabled, 300/1000 ns, inverse polarity
  actual configuration: 700/1000 [+300]
";
        for device in ["old.pwm", "timer@0:pwm"] {
            let state = |channel| {
                let pwm = Pwm {
                    device: device.into(),
                    channel,
                    ..Pwm::default()
                };
                pwm_state(table, &pwm).unwrap().0
            };
            let lit = PwmState {
                period_ns: 1000,
                duty_ns: 300,
                is_inversed: true,
                is_enabled: true,
            };
            assert_eq!(state(1), lit);
            assert!(!state(0).is_enabled && !state(0).is_inversed);
        }
    }
}
