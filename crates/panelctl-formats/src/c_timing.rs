//! C initialisers of `drm_display_mode`, `display_timing`, `videomode` and `fb_videomode`, with
//! the `panel_desc` that points at them. A structure is known by its fields, not by its type.

use super::c::{self, Definition, Item, Value, evaluate};
use super::fields::{Fields, excerpt};
use super::panel::{AxisTiming, Bus, Facts, Found, Panel, Timing, Triple};
use super::panel::{clock_of_picoseconds, level};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::Text;
use std::collections::{HashMap, HashSet};

/// The kernel's `DRM_MODE()` lists these fields.
const DRM_MODE_FIELDS: &str = "name type clock hdisplay hsync_start hsync_end htotal hskew \
                               vdisplay vsync_start vsync_end vtotal vscan flags";
/// For an `fb_videomode` that is written without designators.
const FB_FIELDS: &str = "name refresh xres yres pixclock left_margin right_margin upper_margin \
                         lower_margin hsync_len vsync_len sync vmode flag";
const MARKS: [&str; 5] = ["hdisplay", "hactive", "xres", "fb_videomode", "DRM_MODE("];
/// What a driver without a description sets in its functions, and the text that shows it.
const SET_IN_CODE: [(&str, &str); 3] = [
    ("info.bus_flags", "the DE polarity and the clock edge"),
    ("drm_display_info_set_bus_formats", "the bus format"),
    ("->lanes =", "the DSI lanes and format"),
];

pub fn read(text: &str, found: &mut Found) {
    if !MARKS.iter().any(|mark| text.contains(mark)) {
        return;
    }
    let parsed = c::preprocess(text, None)
        .and_then(|source| Ok((c::definitions(&source.code)?, source.notes)));
    let (definitions, notes) = match parsed {
        Ok(parsed) => parsed,
        Err(why) => {
            let failure = Failure::bad_input(format!("cannot read it as C: {why}"));
            return found.fail(failure.hint("give only the panel's structures"));
        }
    };
    if definitions.len() > 10 * Found::MOST_PANELS {
        found.is_over_limit = true;
        return;
    }
    let mut modes = HashMap::<&str, Vec<Fields>>::new();
    for definition in &definitions {
        let is_fb = definition.type_name == "fb_videomode";
        let list = modes.entry(&definition.name).or_default();
        collect_modes(&definition.value, &definition.name, is_fb, list);
    }
    modes.retain(|_, list| !list.is_empty());
    if modes.is_empty() {
        return;
    }
    found.notes.extend(notes);

    let waits_in_code =
        (text.contains("sleep") || text.contains("mdelay")) && !text.contains(".delay");
    let set_in_code = SET_IN_CODE.map(|(mark, what)| text.contains(mark).then_some(what));
    let compatibles = compatibles(&definitions);
    let mut add = |name: &str, list: &[Fields], description: Option<&Value>| {
        for (at, fields) in list.iter().enumerate() {
            if found.is_over_limit {
                return;
            }
            found.add(panel(fields).and_then(|mut panel| {
                if let Some(description) = description {
                    describe(description, name, &mut panel.facts)?;
                    panel.path = excerpt(&format!("{name} {}", panel.path));
                    // A driver lists a panel's modes with the native one first.
                    panel.is_preferred = at == 0;
                    panel.facts.compatible = compatibles.get(name).cloned().unwrap_or_default();
                }
                if description.is_none() {
                    for what in set_in_code.iter().flatten() {
                        let what = format!("{what} in the driver's code");
                        panel.facts.leave_out(what);
                    }
                }
                if waits_in_code && panel.facts.delays == Default::default() {
                    panel.facts.leave_out("the delays in the driver's code");
                }
                Ok(panel)
            }));
        }
    };
    let mut done = HashSet::new();
    for Definition { name, value, .. } in &definitions {
        let inner = value.get("desc").unwrap_or(value);
        let mut fields = inner.items().iter().filter(|item| item.field.is_some());
        let target = fields.find_map(|item| modes.get_key_value(item.value.reference()?));
        if let Some((target, list)) = target {
            done.insert(*target);
            add(name, list, Some(value));
        }
    }
    for Definition { name, value, .. } in &definitions {
        if let Some(list) = modes.get(&**name)
            && done.insert(name)
        {
            if let Some(descriptions) = descriptions_in(value).filter(|it| it.len() == list.len()) {
                for (description, fields) in descriptions.into_iter().zip(list) {
                    add(name, std::slice::from_ref(fields), Some(description));
                }
                continue;
            }
            // A description may hold its mode within itself.
            let holds_its_mode = list.len() == 1 && fields_of(value, "", false).is_none();
            add(name, list, holds_its_mode.then_some(value));
        }
    }
}

/// The elements of an array, if each is a description that has its one mode as a field.
fn descriptions_in(array: &Value) -> Option<Vec<&Value>> {
    let mut descriptions = Vec::new();
    for element in array.items() {
        let is_mode =
            |item: &&Item| item.field.is_some() && fields_of(&item.value, "", false).is_some();
        if element.field.is_some() || element.value.items().iter().filter(is_mode).count() != 1 {
            return None;
        }
        descriptions.push(&element.value);
    }
    Some(descriptions)
}

/// The `compatible` strings that an `of_device_id` table gives to each description.
fn compatibles(definitions: &[Definition]) -> HashMap<&str, Vec<Text>> {
    let mut all = HashMap::<&str, Vec<Text>>::new();
    for Item { value, .. } in definitions.iter().flat_map(|it| it.value.items()) {
        let compatible = value.get("compatible").and_then(Value::string);
        if let Some((compatible, data)) =
            compatible.zip(value.get("data").and_then(Value::reference))
        {
            let list = all.entry(data).or_default();
            if list.len() < 16 {
                list.push(excerpt(compatible));
            }
        }
    }
    all
}

fn collect_modes(value: &Value, name: &str, is_fb: bool, modes: &mut Vec<Fields>) {
    if modes.len() > Found::MOST_PANELS {
        return;
    }
    if let Some(fields) = fields_of(value, name, is_fb) {
        return modes.push(fields);
    }
    for (at, item) in value.items().iter().enumerate() {
        if !item.value.items().is_empty() {
            let name = match &item.field {
                Some(field) => format!("{}.{}", excerpt(name), excerpt(field)),
                None => format!("{}[{at}]", excerpt(name)),
            };
            collect_modes(&item.value, &name, is_fb, modes);
        }
    }
}

/// The fields of a list that is a mode. A range gives `field.min`, `field.typ` and `field.max`.
fn fields_of(value: &Value, name: &str, is_fb: bool) -> Option<Fields> {
    let mut fields = Fields::new(if name.is_empty() { "the mode" } else { name });
    let is_positional = is_fb && value.items().iter().all(|item| item.field.is_none());
    let mut positions = if is_positional { FB_FIELDS } else { "" }.split_whitespace();
    for item in value.items() {
        let field = item.field.as_deref().or_else(|| positions.next());
        let expression = item.value.expression();
        if let Some(call) = expression.and_then(|it| it.strip_prefix("DRM_MODE(")) {
            let arguments = call.strip_suffix(')').unwrap_or(call).split(',');
            for (field, argument) in DRM_MODE_FIELDS.split(' ').zip(arguments) {
                fields.set(field, argument);
            }
        } else if let Some((field, expression)) = field.zip(expression) {
            fields.set(field, expression);
        } else if let Some(field) = field {
            for (position, part) in ["min", "typ", "max"].into_iter().zip(item.value.items()) {
                let key = format!("{field}.{}", part.field.as_deref().unwrap_or(position));
                fields.set(&key, part.value.expression().unwrap_or_default());
            }
        }
    }
    let is_mode = fields.has("hdisplay")
        || fields.has("hactive")
        || fields.has("hactive.typ")
        || (fields.has("xres") && (fields.has("pixclock") || fields.has("left_margin")));
    is_mode.then_some(fields)
}

fn panel(fields: &Fields) -> Result<Panel> {
    let mut panel = if fields.has("hdisplay") {
        drm_display_mode(fields)
    } else if fields.has("xres") {
        fb_videomode(fields)
    } else {
        display_timing(fields)
    }?;
    fields.pass_over("name flag");
    panel.facts.leave_out_unread(".", fields);
    Ok(panel)
}

/// The bits of `A | B`. A vendor's own flag has no known value, and is named.
fn flags(text: Option<&str>, facts: &mut Facts) -> u32 {
    let text = text.unwrap_or("0");
    if let Some(bits) = evaluate(text) {
        return bits as u32;
    }
    let mut bits = 0;
    for flag in text.split('|') {
        let flag = flag.trim_matches(|c: char| c.is_whitespace() || "()".contains(c));
        match evaluate(flag) {
            Some(value) => bits |= value as u32,
            None => facts.leave_out(excerpt(flag)),
        }
    }
    bits
}

fn drm_display_mode(fields: &Fields) -> Result<Panel> {
    const TYPE_PREFERRED: u32 = 1 << 3;
    let mut figures = [0; 8];
    for (at, figure) in figures.iter_mut().enumerate() {
        let name = ["display", "sync_start", "sync_end", "total"][at % 4];
        *figure = fields.need(&format!("{}{name}", if at < 4 { 'h' } else { 'v' }))?;
    }
    let timing = Timing::from_positions(fields.need("clock")?, figures)?;
    let mut panel = Panel::new(&fields.place, timing);
    let bits = flags(fields.text("flags"), &mut panel.facts);
    panel.set_drm_flags(bits);
    panel.compare_rate(fields.text("vrefresh"));
    panel.is_preferred = flags(fields.text("type"), &mut panel.facts) & TYPE_PREFERRED != 0;
    panel.facts.size_mm = fields.size("width_mm", "height_mm")?;
    Ok(panel)
}

fn fb_videomode(fields: &Fields) -> Result<Panel> {
    // A field that is not written is 0.
    let porch = |name: &str| fields.get(name).map(Option::unwrap_or_default);
    let axis = |[active, front, sync, back]: [&str; 4]| -> Result<AxisTiming> {
        let active = fields.need(active)?;
        Ok(AxisTiming::from_porches(
            active,
            porch(front)?,
            porch(sync)?,
            porch(back)?,
        ))
    };
    let h = axis(["xres", "right_margin", "hsync_len", "left_margin"])?;
    let v = axis(["yres", "lower_margin", "vsync_len", "upper_margin"])?;
    let Some(clock_hz) = clock_of_picoseconds(porch("pixclock")?) else {
        return Err(fields
            .failure("pixclock is 0 or missing, so there is no clock")
            .hint("give pixclock, the clock's period in picoseconds"));
    };
    let mut panel = Panel::new(&fields.place, Timing::new(clock_hz, h, v));
    let sync = flags(fields.text("sync"), &mut panel.facts);
    let vmode = flags(fields.text("vmode"), &mut panel.facts);
    panel.set_framebuffer_flags(Some(sync), vmode);
    panel.compare_rate(fields.text("refresh"));
    let name = fields.text("name").and_then(|it| it.strip_prefix('"'));
    panel.facts.name = name.map(|name| excerpt(name.trim_end_matches('"')));
    Ok(panel)
}

fn display_timing(fields: &Fields) -> Result<Panel> {
    let mut facts = Facts::default();
    let mut triple = |name: &str| -> Result<Triple> {
        let part = |part: &str| fields.get(&format!("{name}.{part}"));
        let typ = part("typ")?.map_or_else(|| fields.need(name), Ok)?;
        let triple = [
            part("min")?.unwrap_or(typ),
            typ,
            part("max")?.unwrap_or(typ),
        ];
        if !triple.is_sorted() {
            let what = format!("{name} spans its three figures, which are out of order");
            facts.assumed.push(what);
        }
        Ok(triple)
    };
    let clock_hz = triple("pixelclock")?.map(u64::from);
    let mut axis = |axis: char| -> Result<AxisTiming> {
        let mut triple = |name: &str| triple(&format!("{axis}{name}"));
        Ok(AxisTiming {
            active: triple("active")?[1],
            porches: [
                triple("front_porch")?,
                triple("sync_len")?,
                triple("back_porch")?,
            ],
            sync_positive: None,
        })
    };
    let mut h = axis('h')?;
    let mut v = axis('v')?;
    let bits = flags(fields.text("flags"), &mut facts);
    h.sync_positive = level(bits, 1, 0);
    v.sync_positive = level(bits, 3, 2);
    facts.de_high = level(bits, 5, 4);
    facts.drives_on_rising = level(bits, 6, 7);
    for (bit, name) in (9..).zip(["DOUBLESCAN", "DOUBLECLK", "SYNC_POSEDGE", "SYNC_NEGEDGE"]) {
        if bits >> bit & 1 == 1 {
            facts.leave_out(format!("DISPLAY_FLAGS_{name}"));
        }
    }
    let timing = Timing {
        clock_hz,
        h,
        v,
        interlaced: bits >> 8 & 1 == 1,
    };
    Ok(Panel {
        facts,
        ..Panel::new(&fields.place, timing)
    })
}

/// The fields of a list and of the lists in it, by their paths.
fn flatten(value: &Value, prefix: &str, fields: &mut Fields) {
    for item in value.items() {
        let Some(field) = &item.field else { continue };
        let path = format!("{prefix}{}", excerpt(field));
        match item.value.expression() {
            Some(text) => fields.set(&path, text),
            None if fields_of(&item.value, "", false).is_some() => {}
            // `panel_desc_dsi` wraps a `panel_desc`.
            None if field == "desc" => flatten(&item.value, prefix, fields),
            None => flatten(&item.value, &format!("{path}."), fields),
        }
    }
}

/// Takes the facts of a `panel_desc`, or of a driver's own structure with the same field names.
fn describe(description: &Value, name: &str, facts: &mut Facts) -> Result<()> {
    let mut fields = Fields::new(name);
    flatten(description, "", &mut fields);
    facts.name = facts.name.take().or(Some(excerpt(name)));
    let size = fields.size("size.width", "size.height")?;
    facts.size_mm = size
        .or(fields.size("width_mm", "height_mm")?)
        .or(facts.size_mm);
    let bus_flags = flags(fields.text("bus_flags"), facts);
    facts.de_high = level(bus_flags, 1, 0).or(facts.de_high);
    facts.drives_on_rising = level(bus_flags, 2, 3).or(facts.drives_on_rising);
    if bus_flags > 0xf {
        facts.leave_out(format!("the bus flags {:#x}", bus_flags & !0xf));
    }
    let bpc = fields.get("bpc")?.filter(|bits| (1..=16).contains(bits));
    fields.pass_over("name compatible mode modes num_modes display_mode timings num_timings");
    for (field, text) in fields.unread() {
        let value = evaluate(text).and_then(|value| u32::try_from(value).ok());
        let delays = &mut facts.delays;
        match (field, value) {
            ("format", Some(format)) => facts.set_dsi_format(format),
            // As for a field that is not written.
            (_, Some(0)) => {}
            ("bus_format", Some(code)) => facts.set_bus_format(code),
            ("connector_type", Some(7)) => facts.bus = Some(Bus::Lvds),
            ("connector_type", Some(14)) => facts.bus = Some(Bus::Edp),
            ("connector_type", Some(16)) => facts.bus = Some(Bus::Dsi),
            ("connector_type", Some(17)) => facts.bus = Some(Bus::Rgb),
            ("lanes", Some(_)) => (facts.bus, facts.lanes) = (Some(Bus::Dsi), value),
            ("delay.prepare", Some(_)) => delays.prepare = value,
            ("delay.enable", Some(_)) => delays.enable = value,
            ("delay.disable", Some(_)) => delays.disable = value,
            ("delay.unprepare", Some(_)) => delays.unprepare = value,
            ("delay.hpd_absent", Some(_)) => {
                delays.hpd_absent = value;
                facts.bus = Some(Bus::Edp);
            }
            _ => facts.leave_out(excerpt(&format!(".{field} = {text}"))),
        }
    }
    facts.bits_per_pixel = facts.bits_per_pixel.or(bpc.map(|bits| bits * 3));
    Ok(())
}
