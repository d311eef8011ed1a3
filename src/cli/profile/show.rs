//! A profile laid out like its datasheet.

use crate::cli::output::{HEADING, Sheet, table};
use crate::input::{Figure, Number};
use crate::profile::{Interval, LinkKind, Profile};
use crate::text::{decimal, join};
use serde_json::{Value, json};

pub fn json(profile: &Profile) -> Value {
    json!({
        "id": profile.id,
        "maker": profile.maker,
        "model": profile.model,
        "source": profile.source,
        "assumed": profile.assumed,
        "identity": profile.identity,
        "link": profile.link,
        "timing": profile.timing,
        "typical_mode": profile.limits().typical_mode().as_deref(),
        "sequence": profile.sequence,
        "supply": profile.supply,
        "backlight": profile.backlight,
        "temperature": profile.temperature,
        "chromaticity": profile.chromaticity,
        "lines": profile.lines,
    })
}

fn typical(number: Option<Number>) -> Figure {
    Figure {
        typ: number.map(|it| it.0),
        ..Figure::default()
    }
}

fn section(rows: &mut Vec<Vec<String>>, title: &str, figures: Vec<(String, Figure, &str)>) {
    let given: Vec<_> = figures
        .into_iter()
        .filter(|(_, figure, _)| !figure.is_empty())
        .collect();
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
        rows.push(vec![
            format!("  {name}"),
            min,
            typ,
            format!("{under}{max}"),
            unit.into(),
        ]);
    }
}

fn interval_rows(interval: &Interval) -> [(String, Figure, &'static str); 2] {
    let name = format!("{:<3} {} to {}", interval.name, interval.from, interval.to);
    let [min, max] =
        [interval.min_frames, interval.max_frames].map(|it| it.map(|it| f64::from(it.0)));
    [
        (name.clone(), interval.ms(), "ms"),
        (
            name,
            Figure {
                min,
                max,
                ..Figure::default()
            },
            "frames",
        ),
    ]
}

fn overview(profile: &Profile) -> Sheet {
    let (link, light, t) = (&profile.link, &profile.backlight, &profile.timing);
    let mut link_words = vec![
        link.kind.to_string(),
        format!("{} bits a colour", link.bits.0),
    ];
    link_words.extend((link.kind == LinkKind::Lvds).then(|| format!("{} ports", link.ports.0)));
    link_words.extend(link.mapping.map(|mapping| mapping.to_string()));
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
    dimming.extend(
        light
            .zones
            .map(|[columns, rows]| format!("{}x{} zones", columns.0, rows.0)),
    );
    let identity = &profile.identity;
    let names = identity
        .products
        .iter()
        .map(ToString::to_string)
        .chain(identity.parts.iter().map(ToString::to_string));
    let size = t
        .size_mm
        .map(|[w, h]| format!(", {} x {} mm", w.0, h.0))
        .unwrap_or_default();
    let mut rows = vec![
        ("source", profile.source.to_string()),
        ("active", format!("{}x{}{size}", t.width.0, t.height.0)),
        ("link", link_words.join(", ")),
        ("known by", join(names, ", ")),
        (
            "typical",
            profile
                .limits()
                .typical_mode()
                .map(|mode| mode.summary())
                .unwrap_or_default(),
        ),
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
    let (t, light) = (&profile.timing, &profile.backlight);
    let named = |figures: &[(&str, Figure, &'static str)]| -> Vec<_> {
        figures
            .iter()
            .map(|(name, figure, unit)| (name.to_string(), *figure, *unit))
            .collect()
    };
    let mut rows = Vec::new();
    let timing = named(&[
        ("clock", t.clock_mhz, "MHz"),
        ("htotal", t.htotal, "clocks"),
        ("hblank", t.hblank, "clocks"),
        ("hfront", t.hfront, "clocks"),
        ("hsync", t.hsync, "clocks"),
        ("hback", t.hback, "clocks"),
        ("vtotal", t.vtotal, "lines"),
        ("vblank", t.vblank, "lines"),
        ("vfront", t.vfront, "lines"),
        ("vsync", t.vsync, "lines"),
        ("vback", t.vback, "lines"),
        ("line rate", t.line_khz, "kHz"),
        ("refresh", t.refresh_hz, "Hz"),
        ("best refresh", t.best_refresh_hz, "Hz"),
        ("variable refresh", t.vrr_hz, "Hz"),
    ]);
    section(
        &mut rows,
        if profile.link.ports.0 > 1 {
            "timing, for one port"
        } else {
            "timing"
        },
        timing,
    );
    section(
        &mut rows,
        "power sequence",
        profile.sequence.0.iter().flat_map(interval_rows).collect(),
    );
    let supply = [
        ("voltage", profile.supply.volts, "V"),
        ("power", typical(profile.supply.watts), "W"),
    ];
    section(&mut rows, "supply", named(&supply));
    let backlight = named(&[
        ("current, a string", light.current_ma, "mA"),
        ("voltage, a string", light.string_volts, "V"),
        ("luminance", typical(light.nits), "cd/m²"),
        ("power", typical(light.watts), "W"),
        ("PWM", light.pwm_hz, "Hz"),
        ("life", typical(light.life_hours), "hours"),
    ]);
    section(&mut rows, "backlight", backlight);
    for (title, rating) in [
        ("HDR normal", &light.hdr_normal),
        ("HDR peak", &light.hdr_peak),
    ] {
        let Some(rating) = rating else { continue };
        let figures = named(&[
            ("current, a string", rating.current_ma, "mA"),
            ("luminance", typical(Some(rating.nits)), "cd/m²"),
            ("power", typical(rating.watts), "W"),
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
