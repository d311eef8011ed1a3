//! The panel configurations of Espressif's ESP-IDF, for RGB and for DSI: as an initialiser, as a
//! macro for one, or as assignments. A field is known by the last part of its name.

use super::c::{self, Value};
use super::fields::{Fields, excerpt};
use super::panel::{AxisTiming, Bus, Found, Panel, Timing};
use panelctl_core::failure::{Failure, Result};

/// Each configuration has this once.
const MARK: &str = "hsync_pulse_width";
/// The pins, and how the chip keeps its frames.
const THE_CHIP_S: &str =
    "*gpio* *clk_src *fb* *_align *buffer* *dma* *_format bits_per_pixel virtual_channel";

pub fn read(text: &str, found: &mut Found) {
    if !text.contains(MARK) {
        return;
    }
    let mut all = configurations(text);
    if all.as_ref().is_ok_and(Vec::is_empty) {
        all = configurations(&macros_as_variables(text));
    }
    match all {
        Ok(all) => all.iter().for_each(|fields| found.add(panel(fields))),
        Err(why) => {
            let failure = Failure::bad_input(format!("cannot read it as C: {why}"));
            found.fail(failure.hint("give only the panel's structures"));
        }
    }
}

fn configurations(text: &str) -> Result<Vec<Fields>, String> {
    let code = c::preprocess(text, None)?.code;
    let mut all = Vec::new();
    for definition in c::definitions(&code)? {
        collect(&definition.value, &definition.name, &mut all);
    }
    if all.is_empty() {
        all.push(assignments(&code));
    }
    // Other libraries have the same names for the porches.
    all.retain(|it| {
        it.has(MARK)
            && ["h_res", "h_size", "pclk_hz"]
                .iter()
                .any(|name| it.has(name))
    });
    Ok(all)
}

/// A driver's header has its timing in a macro that nothing in it uses.
fn macros_as_variables(text: &str) -> String {
    let as_variable = |line: &str| {
        let (head, body) = line.trim_start().strip_prefix("#define")?.split_once('{')?;
        Some(format!("{} = {{{body};\n", head.split('(').next()?))
    };
    let text = text.replace("\\\n", " ");
    let lines = text.lines();
    lines
        .map(|line| as_variable(line).unwrap_or_else(|| format!("{line}\n")))
        .collect()
}

fn last_part(path: &str) -> &str {
    path.rsplit(['.', '>']).next().unwrap_or(path)
}

/// Adds the fields of a list and of the lists in it, and returns how many timings they hold.
fn flatten(value: &Value, fields: &mut Fields) -> usize {
    let mut count = 0;
    for item in value.items() {
        match (
            item.field.as_deref().map(last_part),
            item.value.expression(),
        ) {
            (Some(name), Some(expression)) => {
                fields.set(name, expression);
                count += usize::from(name == MARK);
            }
            _ => count += flatten(&item.value, fields),
        }
    }
    count
}

fn collect(value: &Value, name: &str, all: &mut Vec<Fields>) {
    let mut fields = Fields::new(if name.is_empty() { "the timing" } else { name });
    match flatten(value, &mut fields) {
        _ if all.len() > Found::MOST_PANELS => {}
        0 => {}
        1 => all.push(fields),
        _ => {
            for (at, item) in value.items().iter().enumerate() {
                collect(&item.value, &format!("{}[{at}]", excerpt(name)), all);
            }
        }
    }
}

/// Those to the variable that gets the timing, as in `config.timings.h_res = 800;`.
fn assignments(code: &str) -> Fields {
    let statements = code.split([';', '{', '}']).filter_map(|statement| {
        let (target, value) = statement.split_once('=')?;
        let target = target.split_whitespace().next_back()?;
        Some((target.split_once(['.', '-'])?.0, last_part(target), value))
    });
    let owner = statements.clone().find(|(_, name, _)| *name == MARK);
    let owner = owner.map_or("", |(variable, ..)| variable);
    let mut fields = Fields::new(owner);
    for (_, name, value) in statements.filter(|(variable, ..)| *variable == owner) {
        fields.set(name, value);
    }
    fields
}

fn panel(fields: &Fields) -> Result<Panel> {
    let is_dsi = fields.has("h_size");
    let is_set = |name: &str| Ok(fields.get(name)?.map(|flag| flag != 0));
    let axis = |axis: char| -> Result<AxisTiming> {
        // A field that is not written is 0.
        let porch = |name: &str| {
            fields
                .get(&format!("{axis}sync_{name}"))
                .map(Option::unwrap_or_default)
        };
        let active = fields.need(&format!("{axis}_{}", if is_dsi { "size" } else { "res" }))?;
        Ok(AxisTiming {
            sync_positive: is_set(&format!("{axis}sync_idle_low"))?,
            ..AxisTiming::from_porches(
                active,
                porch("front_porch")?,
                porch("pulse_width")?,
                porch("back_porch")?,
            )
        })
    };
    let clock_hz = if is_dsi {
        const CLOCK: &str = "dpi_clock_freq_mhz";
        let written = fields
            .text(CLOCK)
            .map(|it| it.trim_matches(['(', ')', 'f']));
        let mhz = match written.and_then(|it| it.parse().ok()) {
            Some(mhz) => mhz,
            None => f64::from(fields.need(CLOCK)?),
        };
        (mhz * 1e6).round() as u64
    } else {
        fields.need("pclk_hz")?.into()
    };
    let mut panel = Panel::new(&fields.place, Timing::new(clock_hz, axis('h')?, axis('v')?));
    let facts = &mut panel.facts;
    facts.bus = Some(if is_dsi { Bus::Dsi } else { Bus::Rgb });
    facts.de_high = is_set("de_idle_high")?.map(|idles_high| !idles_high);
    if let Ok(width) = fields.get("data_width") {
        facts.bits_per_pixel = width;
    } else {
        facts.leave_out("data_width, which has no value in this file");
    }
    fields.pass_over(THE_CHIP_S);
    // `pclk_active_neg` is among these: its users disagree on whether it names the edge that drives.
    facts.leave_out_unread(".", fields);
    Ok(panel)
}
