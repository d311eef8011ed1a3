//! The parameters of a Raspberry Pi's `vc4-kms-dpi-generic` and `vc4-kms-dsi-generic` overlays.

use super::fields::{Fields, excerpt};
use super::panel::{AxisTiming, Bus, Found, Panel, Timing};
use super::pi_timings::{Setting, settings};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::join;

const DPI: &str = "vc4-kms-dpi-generic";
const DSI: &str = "vc4-kms-dsi-generic";

/// The figures, with the DPI overlay's defaults.
const FIGURES: [(&str, u32); 9] = [
    ("clock-frequency", 29_500_000),
    ("hactive", 800),
    ("hfp", 24),
    ("hsync", 72),
    ("hbp", 96),
    ("vactive", 480),
    ("vfp", 3),
    ("vsync", 10),
    ("vbp", 7),
];
const INVERSIONS: [&str; 4] = ["hsync-invert", "vsync-invert", "de-invert", "pixclk-invert"];
/// Each with its `MEDIA_BUS_FMT_` code.
const FORMATS: [(&str, u32); 8] = [
    ("rgb565", 0x1017),
    ("rgb565-padhi", 0x1022),
    ("rgb666", 0x1009),
    ("rgb666-padhi", 0x1015),
    ("bgr666", 0x1023),
    ("bgr666-padhi", 0x1024),
    ("rgb888", 0x100a),
    ("bgr888", 0x1013),
];
const LANES: [&str; 4] = ["one-lane", "two-lane", "three-lane", "four-lane"];

pub fn read(text: &str, found: &mut Found) {
    const MOST_FILTERS: usize = 16;
    let mut filters = Vec::new();
    for setting in settings(text).filter(is_about_the_panel) {
        if !setting.filter.is_empty() && !filters.contains(&setting.filter) {
            filters.push(setting.filter);
        }
        if filters.len() > MOST_FILTERS {
            let message = format!("the panel is set up under over {MOST_FILTERS} filters");
            return found.fail(Failure::bad_input(message).hint("keep only your board's"));
        }
    }
    if filters.len() < 2 {
        return read_board(settings(text), "", found);
    }
    // Filters such as `[pi4]` and `[pi5]` are for different boards, whose figures must not mix.
    for filter in filters {
        let applies = |setting: &Setting| setting.filter.is_empty() || setting.filter == filter;
        read_board(settings(text).filter(applies), filter, found);
    }
}

fn is_about_the_panel(setting: &Setting) -> bool {
    let is_known = |word: &str| {
        [DPI, DSI].contains(&word)
            || INVERSIONS.contains(&word)
            || LANES.contains(&word)
            || FIGURES
                .iter()
                .chain(&FORMATS)
                .any(|(name, _)| *name == word)
    };
    let mut words = setting.value.split([',', ':', '=']).map(str::trim);
    ["dtparam", "dtoverlay"].contains(&&*setting.key) && words.any(is_known)
}

fn read_board<'a>(settings: impl Iterator<Item = Setting<'a>>, filter: &str, found: &mut Found) {
    // A `dtparam` belongs to the last `dtoverlay` before it.
    let mut overlay = Fields::new("");
    for setting in settings {
        let parameters = match &*setting.key {
            "dtparam" => setting.value,
            "dtoverlay" => {
                let value = setting.value;
                let (name, parameters) = value.split_once([',', ':']).unwrap_or((value, ""));
                finish(&overlay, filter, found);
                overlay = Fields::new(&name.trim().to_ascii_lowercase());
                parameters
            }
            _ => continue,
        };
        for parameter in parameters.split(',').filter(|it| !it.trim().is_empty()) {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, "on"));
            overlay.set(name, value);
        }
    }
    finish(&overlay, filter, found);
}

fn finish(overlay: &Fields, filter: &str, found: &mut Found) {
    let has_timing = FIGURES[1..].iter().any(|(name, _)| overlay.has(name));
    match &*overlay.place {
        DPI | DSI => found.add(panel(overlay, filter)),
        "" if has_timing => {
            let mut assumed = overlay.clone();
            assumed.place = DPI.into();
            found.add(panel(&assumed, filter).map(|mut panel| {
                let what = format!("the overlay {DPI}: no dtoverlay line names one");
                panel.facts.assumed.push(what);
                panel
            }));
        }
        _ if has_timing => found.fail(
            overlay
                .failure("timing parameters follow this overlay, so the firmware gives them to it")
                .hint(format!("put them right after dtoverlay={DPI}")),
        ),
        _ => {}
    }
}

fn panel(overlay: &Fields, filter: &str) -> Result<Panel> {
    let is_dpi = overlay.place == DPI;
    let mut figures = [0; 9];
    let mut defaults = Vec::new();
    for (figure, (name, default)) in figures.iter_mut().zip(FIGURES) {
        if is_dpi && !overlay.has(name) {
            defaults.push(format!("{name}={default}"));
            *figure = default;
        } else {
            *figure = overlay.need(name)?;
        }
    }
    let [clock_hz, hactive, hfp, hsync, hbp, vactive, vfp, vsync, vbp] = figures;
    let h = AxisTiming::from_porches(hactive, hfp, hsync, hbp);
    let v = AxisTiming::from_porches(vactive, vfp, vsync, vbp);
    let is_on = |name: &str| {
        let value = overlay.text(name).unwrap_or_default().to_ascii_lowercase();
        ["on", "1", "true", "yes", "y"].contains(&&*value)
    };
    // The overlay's own levels have changed between its versions, so only an inversion states one.
    let [hsync, vsync, de, clock] = INVERSIONS.map(|name| is_on(name).then_some(false));
    let mut timing = Timing::new(clock_hz.into(), h, v);
    timing.h.sync_positive = hsync;
    timing.v.sync_positive = vsync;
    timing.interlaced = is_on("interlaced");

    let mut panel = Panel::new(&excerpt(&format!("{filter} {}", overlay.place)), timing);
    // With KMS, the firmware's own timings are not used.
    panel.is_preferred = true;
    let facts = &mut panel.facts;
    facts.bus = Some(if is_dpi { Bus::Rgb } else { Bus::Dsi });
    facts.de_high = de;
    facts.drives_on_rising = clock;
    facts.size_mm = overlay.size("width-mm", "height-mm")?;
    facts.lanes = (1..).zip(LANES).find(|(_, it)| is_on(it)).map(|it| it.0);
    let named_format = FORMATS.iter().find(|(name, _)| is_on(name)).map(|it| it.1);
    match overlay.get("bus-format")?.or(named_format) {
        Some(code) => facts.set_bus_format(code),
        None if is_dpi => {
            facts.bits_per_pixel = Some(18);
            defaults.push("rgb666".into());
        }
        None => {}
    }
    if !defaults.is_empty() {
        let what = format!("the overlay's defaults: {}", join(defaults, ", "));
        facts.assumed.push(what);
    }
    facts.read_rotation(overlay, "rotate");
    // The overlay's level is not known, so it says something that an inversion is switched off.
    for name in INVERSIONS
        .into_iter()
        .filter(|name| overlay.has(name) && !is_on(name))
    {
        facts.leave_out(format!(
            "{name}={}",
            excerpt(overlay.text(name).unwrap_or_default())
        ));
    }
    facts.leave_out_unread("", overlay);
    Ok(panel)
}
