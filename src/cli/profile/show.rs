//! A profile laid out like its datasheet.

use crate::cli::output::{HEADING, Sheet, pad, table, width};
use panelctl_core::figure::{Figure, Rated};
use panelctl_core::link::LinkKind;
use panelctl_core::sequence::{Interval, in_time_order};
use panelctl_core::text::{decimal, join};
use panelctl_profile::{ClockEdge, ModeSource, Polarity, Profile, Scope, Timing};
use serde_json::{Value, json};

pub fn json(profile: &Profile) -> Value {
    json!({
        "id": profile.id,
        "maker": profile.maker,
        "model": profile.model,
        "source": profile.source,
        "assumed": profile.assumed,
        "unconfirmed": profile.unconfirmed,
        "identity": profile.identity,
        "link": profile.link,
        "timing": profile.timing,
        "typical_mode": profile.limits().typical_mode().as_deref(),
        "signals": profile.sequence.signals,
        "sequence": profile.sequence,
        "assumed_sequence": assumed_intervals(profile),
        "supply": profile.supply,
        "backlight": profile.backlight,
        "temperature": profile.temperature,
        "chromaticity": profile.chromaticity,
        "lines": profile.lines,
    })
}

fn printed(rated: Option<Rated>) -> Figure {
    rated.map(|it| it.printed).unwrap_or_default()
}

/// A name, its figure and its unit. A row with an empty figure and no unit is shown all the same.
type Row = (String, Figure, &'static str);

fn section(rows: &mut Vec<Vec<String>>, title: &str, mut given: Vec<Row>) {
    given.retain(|(_, figure, unit)| !figure.is_empty() || unit.is_empty());
    if given.is_empty() {
        return;
    }
    rows.push(Vec::new());
    rows.push(
        [title, "min", "typ", "max"]
            .map(|it| format!("{HEADING}{it}{HEADING:#}"))
            .to_vec(),
    );
    for (name, figure, unit) in given {
        let [min, typ, max] = [figure.min, figure.typ, figure.max]
            .map(|it| it.map_or("-".into(), |it| decimal(it, 3)));
        let under = if figure.max_excluded { "<" } else { "" };
        let over = if figure.min_excluded { ">" } else { "" };
        rows.push(vec![
            format!("  {name}"),
            format!("{over}{min}"),
            typ,
            format!("{under}{max}"),
            unit.into(),
        ]);
    }
}

fn assumed_intervals(profile: &Profile) -> Vec<Interval> {
    let mut intervals = profile.sequence.completed();
    intervals.retain(Interval::is_assumed);
    intervals
}

fn interval_rows(intervals: &[Interval]) -> Vec<Row> {
    let widest = intervals
        .iter()
        .map(|it| width(&it.name))
        .max()
        .unwrap_or(0)
        .max(3);
    let mut rows = Vec::new();
    for interval in intervals {
        let label = pad(&interval.name, widest);
        let name = format!("{label} {} to {}", interval.from, interval.to);
        let frames = interval.frames();
        let is_only_order = interval.ms().is_empty() && frames.is_empty();
        rows.push((
            name.clone(),
            interval.ms(),
            if is_only_order { "" } else { "ms" },
        ));
        rows.push((name, frames, "frames"));
    }
    rows
}

fn polarities(timing: &Timing) -> String {
    let mut words = Vec::new();
    for (signal, polarity) in [
        ("hsync", timing.hsync_polarity),
        ("vsync", timing.vsync_polarity),
        ("DE", timing.de_polarity),
    ] {
        match polarity {
            Some(Polarity::Positive) => words.push(format!("{signal} active high")),
            Some(Polarity::Negative) => words.push(format!("{signal} active low")),
            None => {}
        }
    }
    match timing.clock_edge {
        Some(ClockEdge::Rising) => words.push("sampled on the rising edge".into()),
        Some(ClockEdge::Falling) => words.push("sampled on the falling edge".into()),
        None => {}
    }
    words.join(", ")
}

fn typical_mode(profile: &Profile) -> String {
    match profile.timing.modes_from {
        Some(ModeSource::Edid) => "no timing of its own: the modes are in its EDID".into(),
        Some(ModeSource::Driver) => {
            "no timing of its own: the modes are in its kernel driver".into()
        }
        None => profile
            .limits()
            .typical_mode()
            .map(|mode| mode.summary())
            .unwrap_or_default(),
    }
}

fn table_choice(timing: &Timing) -> String {
    let names = join(timing.tables.keys(), ", ");
    let choice = timing.table.as_ref().map(|it| format!("{it}, of {names}"));
    choice.unwrap_or_default()
}

fn timing_title(profile: &Profile) -> &'static str {
    let is_for_panel = |scope| scope == Some(Scope::Panel);
    let timing = &profile.timing;
    match (
        is_for_panel(timing.clock_for),
        is_for_panel(timing.horizontal_for),
    ) {
        _ if profile.link.ports.0 == 1 => "timing",
        (true, true) => "timing",
        (true, false) => "timing, h for one port",
        (false, true) => "timing, clock for one port",
        (false, false) => "timing, for one port",
    }
}

fn overview(profile: &Profile) -> Sheet {
    let link = &profile.link;
    let light = &profile.backlight;
    let t = &profile.timing;
    let mut link_words = vec![
        link.kind.to_string(),
        format!("{} bits a colour", link.bits.0),
    ];
    if link.kind == LinkKind::Lvds {
        link_words.push(match link.ports.0 {
            1 => "1 port".into(),
            ports => format!("{ports} ports"),
        });
    }
    link_words.extend(link.mapping.map(|mapping| mapping.to_string()));
    link_words.extend(
        link.bus_width
            .map(|width| format!("{} bits a pixel", width.0)),
    );
    link_words.extend(
        link.lanes
            .map(|lanes| format!("{} x {} lanes", link.links.0, lanes.0)),
    );
    link_words.extend(link.lane_gbps.map(|gbps| format!("{} Gb/s", gbps.0)));
    let mut dimming = Vec::new();
    dimming.extend(light.prefer_analog.then(|| "analog advised".to_owned()));
    dimming.extend(
        light
            .pwm_locked_to_frame
            .then(|| "PWM locked to the frame rate".to_owned()),
    );
    dimming.extend(light.pwm_frame_offset.map(|offset| {
        let limit = offset.below_hz.map(|hz| format!(" under {} Hz", hz.0));
        format!(
            "PWM{} at N + {} times the frame rate",
            limit.unwrap_or_default(),
            offset.window()
        )
    }));
    dimming.extend(
        light
            .zones
            .map(|[columns, rows]| format!("{}x{} zones", columns.0, rows.0)),
    );
    let identity = &profile.identity;
    let names = identity.products.iter().map(ToString::to_string).chain(
        identity
            .parts
            .iter()
            .chain(&identity.compatible)
            .map(ToString::to_string),
    );
    let size = t
        .size_mm
        .map(|[w, h]| format!(", {} x {} mm", w.0, h.0))
        .unwrap_or_default();
    let active = match t.width.0 {
        0 => size.trim_start_matches(", ").to_owned(),
        width => format!("{width}x{}{size}", t.height.0),
    };
    let rotation = t
        .rotation
        .map(|it| format!("{} degrees counter-clockwise", it.degrees()));
    let mut rows = vec![
        ("source", profile.source.to_string()),
        ("unconfirmed", join(&profile.unconfirmed, ", ")),
        ("active", active),
        ("rotation", rotation.unwrap_or_default()),
        ("link", link_words.join(", ")),
        ("table", table_choice(t)),
        ("known by", join(names, ", ")),
        ("polarity", polarities(t)),
        ("typical", typical_mode(profile)),
        ("signals", join(profile.sequence.signals.keys(), ", ")),
        ("dimming", dimming.join(", ")),
    ];
    rows.extend(
        profile
            .lines
            .iter()
            .map(|(name, it)| ("line", format!("{name}: low {}, high {}", it.low, it.high))),
    );
    rows.extend(
        profile
            .assumed
            .iter()
            .map(|assumed| ("assumed", assumed.to_string())),
    );
    let mut sheet = Sheet::new(format!(
        "{HEADING}{}{HEADING:#} ({})",
        profile.title(),
        profile.id
    ));
    rows.into_iter()
        .filter(|(_, text)| !text.is_empty())
        .for_each(|(key, text)| sheet.rows(key, [text]));
    sheet
}

pub fn text(profile: &Profile) -> String {
    let t = &profile.timing;
    let light = &profile.backlight;
    let named = |figures: &[(&str, Figure, &'static str)]| -> Vec<_> {
        figures
            .iter()
            .map(|(name, figure, unit)| (name.to_string(), *figure, *unit))
            .collect()
    };
    let mut rows = Vec::new();
    let hback = if t.hback_includes_sync == Some(true) {
        "hback with hsync"
    } else {
        "hback"
    };
    let vback = if t.vback_includes_sync == Some(true) {
        "vback with vsync"
    } else {
        "vback"
    };
    let is_in_bytes = |scope| scope == Some(Scope::ByteClock);
    let clock = if is_in_bytes(t.clock_for) {
        "byte clock"
    } else {
        "clock"
    };
    let clocks = if is_in_bytes(t.horizontal_for) {
        "byte clocks"
    } else {
        "clocks"
    };
    let timing = named(&[
        (clock, t.clock_mhz, "MHz"),
        ("clock period", t.clock_ns, "ns"),
        ("htotal", t.htotal, clocks),
        ("hblank", t.hblank, clocks),
        ("hfront", t.hfront, clocks),
        ("hsync", t.hsync, clocks),
        (hback, t.hback, clocks),
        ("hactive", t.hactive_us, "µs"),
        ("hblank", t.hblank_us, "µs"),
        ("hfront", t.hfront_us, "µs"),
        ("hsync", t.hsync_us, "µs"),
        (hback, t.hback_us, "µs"),
        ("vtotal", t.vtotal, "lines"),
        ("vblank", t.vblank, "lines"),
        ("vfront", t.vfront, "lines"),
        ("vsync", t.vsync, "lines"),
        (vback, t.vback, "lines"),
        ("vactive", t.vactive_ms, "ms"),
        ("vblank", t.vblank_ms, "ms"),
        ("vfront", t.vfront_ms, "ms"),
        ("vsync", t.vsync_ms, "ms"),
        (vback, t.vback_ms, "ms"),
        ("line rate", t.line_khz, "kHz"),
        ("line period", t.line_us, "µs"),
        ("refresh", t.refresh_hz, "Hz"),
        ("frame period", t.frame_ms, "ms"),
        ("best refresh", t.best_refresh_hz, "Hz"),
        ("variable refresh", t.vrr_hz, "Hz"),
    ]);
    section(&mut rows, timing_title(profile), timing);
    let (assumed, stated): (Vec<_>, Vec<_>) = in_time_order(&profile.sequence)
        .into_iter()
        .partition(Interval::is_assumed);
    section(&mut rows, "power sequence", interval_rows(&stated));
    section(&mut rows, "assumed", interval_rows(&assumed));
    let supply = [
        ("voltage", profile.supply.volts, "V"),
        ("power", printed(profile.supply.watts), "W"),
    ];
    let mut supply = named(&supply);
    for (name, declaration) in &profile.sequence.signals {
        supply.push((name.to_string(), declaration.volts, "V"));
    }
    section(&mut rows, "supply", supply);
    let backlight = named(&[
        ("driver's supply", light.supply_volts, "V"),
        ("current, a string", light.current_ma, "mA"),
        ("voltage, a string", light.string_volts, "V"),
        ("luminance", printed(light.nits), "cd/m²"),
        ("power", printed(light.watts), "W"),
        ("PWM", light.pwm_hz, "Hz"),
        ("PWM duty", light.duty_percent, "%"),
        ("life", printed(light.life_hours), "hours"),
    ]);
    section(&mut rows, "backlight", backlight);
    for (title, rating) in [
        ("HDR normal", &light.hdr_normal),
        ("HDR peak", &light.hdr_peak),
    ] {
        let Some(rating) = rating else { continue };
        let figures = named(&[
            ("current, a string", rating.current_ma, "mA"),
            ("luminance", printed(Some(rating.nits)), "cd/m²"),
            ("power", printed(rating.watts), "W"),
            ("ambient", rating.ambient_c, "°C"),
        ]);
        section(&mut rows, title, figures);
    }
    let glass = Figure {
        max: profile.temperature.glass_max_c.map(|it| it.0),
        ..Figure::default()
    };
    section(
        &mut rows,
        "temperature",
        named(&[
            ("ambient", profile.temperature.ambient_c, "°C"),
            ("glass", glass, "°C"),
        ]),
    );
    format!("{}{}", overview(profile), table(&rows))
}
