//! The lab's own trace instance as a logic analyser.

use crate::judge::{Change, Edge, Timing};

const SUPPLY_LINE: u32 = 0;
const ENABLE_LINE: u32 = 1;

struct Event<'a> {
    ms: f64,
    name: &'a str,
    text: &'a str,
}

impl<'a> Event<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let (head, rest) = line.split_once(": ").filter(|_| !line.starts_with('#'))?;
        let (name, text) = rest.split_once(": ")?;
        let seconds: f64 = head.rsplit(' ').next()?.parse().ok()?;
        Some(Self {
            ms: seconds * 1000.0,
            name,
            text,
        })
    }

    fn field(&self, key: &str) -> Option<u32> {
        let mut words = self.text.split(' ');
        let value = words.find_map(|word| word.strip_prefix(key)?.strip_prefix('='))?;
        value.parse().ok()
    }

    /// The number and the level of the GPIO line that the event sets.
    fn gpio_write(&self) -> Option<(u32, bool)> {
        match self.text.split_whitespace().collect::<Vec<_>>()[..] {
            [gpio, "set", level] if self.name == "gpio_value" => {
                Some((gpio.parse().ok()?, level == "1"))
            }
            _ => None,
        }
    }

    /// The timing with which scanout saw video start.
    fn video_start(&self) -> Option<Timing> {
        self.field("running").filter(|running| *running == 1)?;
        Some(Timing {
            clock_khz: self.field("khz")?,
            size: (self.field("width")?, self.field("height")?),
            totals: (self.field("htotal")?, self.field("vtotal")?),
        })
    }
}

/// The enable bit at the moment of `events[at]`, if that is a GPIO or PWM write, whose probe comes
/// right after it. The probes are set only once the driver has been loaded. The kernel without
/// tracing reports each write of that bit instead.
fn video_at_write(events: &[Event], at: usize) -> Option<bool> {
    let probe = match events[at].name {
        "control_write" => &events[at],
        _ => events
            .get(at + 1)
            .filter(|it| ["at_gpio", "at_pwm"].contains(&it.name))?,
    };
    Some(probe.field("control")? & 1 == 1)
}

fn first_gpio(events: &[Event]) -> u32 {
    let first = events.iter().find_map(|event| event.field("first_gpio"));
    first.expect("the start of the trace is lost")
}

pub fn last_write(trace: &str, line: u32, level: bool) -> Option<f64> {
    let events: Vec<_> = trace.lines().filter_map(Event::parse).collect();
    let write = Some((first_gpio(&events) + line, level));
    Some(events.iter().rfind(|event| event.gpio_write() == write)?.ms)
}

pub fn edges(trace: &str) -> Vec<Edge> {
    let events: Vec<_> = trace.lines().filter_map(Event::parse).collect();
    let first_gpio = first_gpio(&events);

    let mut has_supply = false;
    let mut video = None;
    let mut is_enabled = false;
    let mut has_duty = false;
    let mut last = [
        Change::Video(None),
        Change::Supply(false),
        Change::Light(false),
    ];
    let mut edges = Vec::new();
    for (at, event) in events.iter().enumerate() {
        let gpio_write = event.gpio_write();
        if gpio_write.is_some() || ["pwm_apply", "control_write"].contains(&event.name) {
            match video_at_write(&events, at) {
                Some(false) => video = None,
                // Video has started since scanout last looked; its next report has the timing.
                Some(true) if video.is_none() => {
                    video = events[at..].iter().find_map(Event::video_start);
                }
                _ => {}
            }
        }
        if let Some((gpio, level)) = gpio_write {
            if gpio == first_gpio + SUPPLY_LINE {
                has_supply = level;
            } else if gpio == first_gpio + ENABLE_LINE {
                is_enabled = level;
            }
        } else if event.name == "pwm_apply" {
            has_duty = event.field("enabled") == Some(1) && event.field("duty_cycle") != Some(0);
        } else if event.field("running").is_some() {
            video = event.video_start();
        }
        // Video comes first, since a video edge that a write reveals happened before that write.
        let now = [
            Change::Video(video),
            Change::Supply(has_supply),
            Change::Light(is_enabled && has_duty),
        ];
        for change in now {
            if !last.contains(&change) {
                edges.push(Edge {
                    ms: event.ms,
                    change,
                    is_foreign: false,
                });
            }
        }
        last = now;
    }
    edges
}
