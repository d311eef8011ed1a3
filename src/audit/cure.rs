//! What to change for an interval that was not kept.

use super::cause::Cause;
use super::observation::{KernelPanel, Observation, Origin};
use panelctl_core::sequence::record::RecordedInterval;
use panelctl_core::sequence::{Edge, Graph, Rule, Signal};
use panelctl_core::text::{Text, decimal};
use panelctl_profile::export::hold::{Held, Need, Tuning};
use panelctl_profile::export::timeline::{Chains, Output, Switch};
use serde::Serialize;
use std::time::Duration;

/// Samples can confirm a delay only if it exceeds its minimum by the spans of both its edges.
const SAMPLING_MARGIN_MS: f64 = 5.0;

#[derive(Debug, Serialize)]
pub struct Advice {
    /// For an unknown interval, why it is so and what would tell.
    pub cure: Text,
    /// The shell command for a cure that is a sysfs setting.
    pub command: Option<Text>,
    /// A capture does not show who switched. This is the cure if a kernel panel driver did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kernel_cure: Option<Text>,
}

impl<T: AsRef<str>> From<T> for Advice {
    fn from(cure: T) -> Self {
        Self {
            cure: Text::new(cure.as_ref()),
            command: None,
            kernel_cure: None,
        }
    }
}

/// Whether a kernel panel driver makes both its edges.
pub fn is_kernels(rule: &Rule, observation: &Observation) -> bool {
    let is_kernels = |edge: &Edge| {
        observation
            .signals
            .iter()
            .any(|it| it.signal == edge.signal.line() && it.is_kernels)
    };
    is_kernels(&rule.from) && is_kernels(&rule.to)
}

pub fn advice(
    row: &RecordedInterval,
    rule: &Rule,
    cause: &Cause,
    graph: &Graph,
    frame: Duration,
    observation: &Observation,
) -> Advice {
    let panel = observation.kernel_panel.as_ref();
    if let Some(advice) = with_sampling_margin(row, rule, graph, frame, observation) {
        return advice;
    }
    if !row.is_broken() {
        return why_unknown(rule, panel).into();
    }
    let origin = observation.origin;
    match (cause, panel) {
        (Cause::BeforeLinux(signal), _) => before_linux(signal, row, rule, origin).into(),
        (Cause::VideoLoss, _) => VIDEO_LOSS.into(),
        (_, Some(panel)) if is_kernels(rule, observation) => {
            in_kernel(row, rule, graph, frame, panel)
        }
        (Cause::Unpowered, _) if origin == Origin::Log => CONSOLE.into(),
        _ if rule.to.signal == Signal::Hpd => {
            "the panel raises HPD itself; check its supply and the HPD line".into()
        }
        _ => {
            let mut advice =
                Advice::from(in_program(row, rule) + ", or let paneld drive the panel");
            if origin == Origin::Capture {
                let panel = KernelPanel::usual("the display driver", None);
                advice.kernel_cure = Some(in_kernel(row, rule, graph, frame, &panel).cure);
            }
            advice
        }
    }
}

const VIDEO_LOSS: &str = "video stopped and came back under the light. A program that sets or blanks a \
    mode has to run under `panelctl run`; if none did, look for an underrun of the display \
    controller or a fault of its clock or link";
const CONSOLE: &str = "video ran into the unpowered panel, as the kernel's console does at boot and \
    when the last program closes the card. Give the supply to a kernel panel driver (`panelctl export \
    --format dts`), or see what `panelctl doctor` says of the console";

fn before_linux(signal: &Signal, row: &RecordedInterval, rule: &Rule, origin: Origin) -> String {
    let cure = format!(
        "no driver can cure that: give the line that switches {signal} a pull resistor to its off level, \
         or have the boot loader keep it off or light the whole panel in order"
    );
    match origin {
        Origin::Log => format!("{signal} was on before Linux ran, and {cure}"),
        _ => format!(
            "{signal} came on before any video. If Linux was not yet running, {cure}. Otherwise {}",
            in_program(row, rule)
        ),
    }
}

/// The cure for a kernel's interval that was sampled, if a delay can also hold the margin.
fn with_sampling_margin(
    row: &RecordedInterval,
    rule: &Rule,
    graph: &Graph,
    frame: Duration,
    observation: &Observation,
) -> Option<Advice> {
    let panel = observation.kernel_panel.as_ref()?;
    let is_sampled = matches!(observation.origin, Origin::Sample | Origin::Mixed);
    if !is_sampled || !is_kernels(rule, observation) || panel.drivers.order.is_none() {
        return None;
    }
    let (mut advice, held) = tune(row, rule, graph, frame, panel, SAMPLING_MARGIN_MS);
    if !row.is_broken() {
        advice.cure = format!(
            "a limit lies inside the spans of the samples; for a margin: {}",
            advice.cure
        )
        .into();
    }
    (held != Held::Not).then_some(advice)
}

fn why_unknown(rule: &Rule, panel: Option<&KernelPanel>) -> String {
    let has_video = rule.from.signal == Signal::Video || rule.to.signal == Signal::Video;
    match panel {
        Some(panel) if has_video && panel.drivers.order.is_none() => format!(
            "it is not known when {}, or a bridge behind it, switches video in a mode set; a capture of the pins (--file) will tell",
            panel.display_driver
        ),
        _ => "its edges are known only as windows, and a limit lies inside them; leave more margin, or capture the pins at a high rate".into(),
    }
}

fn in_kernel(
    row: &RecordedInterval,
    rule: &Rule,
    graph: &Graph,
    frame: Duration,
    panel: &KernelPanel,
) -> Advice {
    tune(row, rule, graph, frame, panel, 0.0).0
}

/// `margin_ms` is added to each minimum.
fn tune(
    row: &RecordedInterval,
    rule: &Rule,
    graph: &Graph,
    frame: Duration,
    panel: &KernelPanel,
    margin_ms: f64,
) -> (Advice, Held) {
    let need_of = |rule| {
        need_of(rule, frame).map(|it| Need {
            min_ms: it.min_ms + margin_ms,
            ..it
        })
    };
    if rule.to == Signal::Supply.fall() && panel.is_supply_always_on {
        return ("the supply is always on; give the panel a regulator that has a switch and no regulator-always-on".into(), Held::Not);
    }
    let Some(need) = need_of(rule) else {
        return ("no single property sets this delay; `panelctl export --format dts` shows whether a chain of regulators can hold it".into(), Held::Not);
    };
    // The values are chosen together, so that no cure breaks another interval.
    let needs: Vec<_> = graph.rules().iter().filter_map(need_of).collect();
    let chains = Chains {
        panel: 1,
        backlight: usize::from(graph.connection(&Signal::LedSupply).is_some()),
    };
    let tuning = Tuning::new(panel.drivers, chains, &needs);
    let hold = tuning.hold(&need);
    let mut cure = hold.how;
    if row.unfinished && rule.to == Signal::Supply.fall() {
        cure += "; if the supply still stays on, another device shares its regulator";
    }
    let file = panel.device.join("power/autosuspend_delay_ms");
    let setting = match hold.held {
        Held::WithSetting => tuning.autosuspend_ms(),
        _ => None,
    };
    let advice = Advice {
        cure: cure.into(),
        command: setting.map(|ms| format!("echo {ms} >{}", file.display()).into()),
        kernel_cure: None,
    };
    (advice, hold.held)
}

fn need_of(rule: &Rule, frame: Duration) -> Option<Need> {
    let regulator = |signal: &Signal| match signal {
        Signal::Supply => Some(Output::PanelSupply(0)),
        Signal::LedSupply => Some(Output::BacklightSupply(0)),
        _ => None,
    };
    let ms = |time: Duration| time.as_secs_f64() * 1000.0;
    let need = Need {
        from: Switch::of(&rule.from, regulator)?,
        to: Switch::of(&rule.to, regulator)?,
        min_ms: ms(rule.min(frame)),
        max_ms: rule.max(frame).map(ms),
    };
    (need.from != need.to).then_some(need)
}

fn in_program(row: &RecordedInterval, rule: &Rule) -> String {
    let from = &rule.from;
    let to = &rule.to;
    let Some(measured) = &row.measured else {
        return format!("make {from} come before {to}");
    };
    let amount = decimal(-measured.margin_ms.unwrap_or_default().floor(), 0);
    match row.max_ms {
        Some(max) if row.unfinished || measured.end.edge != *to => {
            format!("make {to} follow {from} within {} ms", decimal(max, 1))
        }
        Some(max) if measured.least_ms > max => {
            format!("make {to} come at least {amount} ms sooner")
        }
        _ => format!("wait at least {amount} ms longer before {to}"),
    }
}
