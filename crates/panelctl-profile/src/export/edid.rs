//! A profile as an EDID, for `drm.edid_firmware` or a board's EEPROM.

use crate::Profile;
use crate::matching::{EXPORT_MANUFACTURER, export_serial};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::link::LinkKind;
use panelctl_core::timing::{CheckedMode, Limits, Mode, Rate};
use panelctl_formats::edid::encode::{
    BASE_H_PORCHES, BASE_V_PORCHES, Description, fits_base_block, fits_displayid,
};
use panelctl_formats::edid::{ProductId, RangeLimits, RateRange};

pub fn encode(profile: &Profile, mode: &CheckedMode) -> Result<Vec<u8>> {
    encode_within(profile, &profile.limits(), mode)
}

/// `limits` are the panel's and a controller's, for the modes that stand in where `mode` does not fit.
pub fn encode_within(profile: &Profile, limits: &Limits, mode: &CheckedMode) -> Result<Vec<u8>> {
    let mut base_mode = for_base_block(limits, mode.rate());
    let mut displayid_mode = None;
    if base_mode.is_none() {
        displayid_mode = Some(on_10_khz(limits, mode).unwrap_or(**mode));
        // The base block must have a timing too: a slower one that is just as legal.
        let mut slower = [60].into_iter().chain((1..mode.refresh_hz() as u64).rev());
        base_mode = slower.find_map(|hz| for_base_block(limits, Rate::from_millihertz(hz * 1000)));
    }
    if displayid_mode.is_some_and(|mode| !fits_displayid(&mode)) {
        return Err(Failure::refused(format!(
            "neither EDID nor DisplayID can hold the porches of {}",
            mode.summary()
        ))
        .hint("export it with --format dts or --format modeline"));
    }
    let product = profile
        .identity
        .products
        .iter()
        .find(|product| product.manufacturer.len() == 3);
    let modes: Vec<Mode> = base_mode.into_iter().chain(displayid_mode).collect();
    let description = Description {
        product: ProductId {
            manufacturer: product
                .map_or(EXPORT_MANUFACTURER, |product| &product.manufacturer)
                .into(),
            product_code: product.map_or(0, |product| product.code),
            serial: export_serial(profile),
            year: None,
            name: Some(profile.model.clone()),
        },
        part: profile.identity.parts.first().map(|part| part.to_string()),
        is_displayport: profile.link.kind == LinkKind::Edp,
        bits: profile.link.bits.0,
        size_mm: profile
            .timing
            .size_mm
            .map_or([0; 2], |size| size.map(|mm| mm.0.round() as u32)),
        chromaticity: profile.chromaticity.or_srgb(),
        range: range(limits, &modes),
        base_mode,
        displayid_mode,
    };
    Ok(description.encode())
}

fn for_base_block(limits: &Limits, rate: Rate) -> Option<Mode> {
    let mut narrowed = limits.clone();
    let controller = &mut narrowed.controller;
    for at in 0..3 {
        controller.h_largest[at] = controller.h_largest[at].min(BASE_H_PORCHES[at]);
        controller.v_largest[at] = controller.v_largest[at].min(BASE_V_PORCHES[at]);
    }
    on_10_khz(limits, &*narrowed.solve(rate)?).filter(fits_base_block)
}

/// The mode with the nearest legal clock that is a multiple of 10 kHz.
fn on_10_khz(limits: &Limits, mode: &Mode) -> Option<Mode> {
    let mut clocks = [
        mode.clock_khz / 10 * 10,
        mode.clock_khz.next_multiple_of(10),
    ];
    clocks.sort_by_key(|clock| clock.abs_diff(mode.clock_khz));
    clocks.into_iter().find_map(|clock_khz| {
        limits
            .check(Mode { clock_khz, ..*mode })
            .ok()
            .map(|mode| *mode)
    })
}

/// The datasheet's rates, in the whole numbers that a descriptor takes and around every timing given.
fn range(limits: &Limits, modes: &[Mode]) -> RangeLimits {
    let span = |values: Vec<f64>| {
        let (min, max) = values.iter().fold((f64::MAX, 0f64), |(min, max), it| {
            (min.min(*it), max.max(*it))
        });
        (min.floor() as u32, max.ceil() as u32)
    };
    let (rates, clock) = (limits.panel.refresh_millihertz, limits.panel.clock_hz);
    let stated = [rates.min, rates.max]
        .into_iter()
        .filter(|limit| (1..u64::MAX).contains(limit));
    let (min_hz, max_hz) = span(
        stated
            .map(|it| it as f64 / 1e3)
            .chain(modes.iter().map(Mode::refresh_hz))
            .collect(),
    );
    let line_khz = |mode: &Mode| [min_hz, max_hz].map(|hz| f64::from(hz * mode.v.total) / 1e3);
    let (min_line, max_line) = span(modes.iter().flat_map(line_khz).collect());
    RangeLimits {
        rates: RateRange { min_hz, max_hz },
        min_line_khz: Some(min_line),
        max_line_khz: Some(max_line),
        max_clock_khz: u32::try_from(clock.max / 1000).ok(),
    }
}
