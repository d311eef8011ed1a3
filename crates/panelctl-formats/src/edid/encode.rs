//! Writes an EDID 1.4, with a DisplayID extension for a timing that the base block cannot hold.

use super::base::{DESCRIPTOR, FIRST_DESCRIPTOR, NAME_TAG, RANGE_TAG, STRING_TAG};
use super::bytes::{BLOCK, HEADER, sum};
use super::{ProductId, RangeLimits};
use panelctl_core::timing::{Axis, Mode};

/// The largest front porch, sync and back porch that a base-block timing is sure to hold.
pub const BASE_H_PORCHES: [u64; 3] = [1023, 1023, 4095];
pub const BASE_V_PORCHES: [u64; 3] = [63, 63, 4095];
/// The first year that EDID 1.4 allows; a profile has no date of manufacture.
const YEAR: u16 = 2006;
const GAMMA_2_2: u8 = 120;
/// DisplayID 1's type for a bare panel, and version 2's for a generic display.
const PANEL: u8 = 2;

pub struct Description {
    /// Its manufacturer must be a PNP id.
    pub product: ProductId,
    pub part: Option<String>,
    pub is_displayport: bool,
    pub bits: u32,
    pub size_mm: [u32; 2],
    pub chromaticity: [[f64; 2]; 4],
    pub range: RangeLimits,
    /// It must satisfy [`fits_base_block`].
    pub base_mode: Option<Mode>,
    /// Preferred over `base_mode`. It must satisfy [`fits_displayid`].
    pub displayid_mode: Option<Mode>,
}

pub fn fits_base_block(mode: &Mode) -> bool {
    let fits = |axis: &Axis, [front, sync, blank]: [u64; 3]| {
        let within = |figure: u32, largest| u64::from(figure) <= largest;
        axis.active <= 4095
            && within(axis.total - axis.active, blank)
            && within(axis.front, front)
            && within(axis.sync, sync)
    };
    mode.clock_khz.is_multiple_of(10)
        && mode.clock_khz <= 655_350
        && fits(&mode.h, BASE_H_PORCHES)
        && fits(&mode.v, BASE_V_PORCHES)
}

pub fn fits_displayid(mode: &Mode) -> bool {
    [mode.h, mode.v]
        .iter()
        .all(|axis| (1..=0x8000).contains(&axis.front) && axis.sync > 0)
}

impl Description {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = self.base_block().to_vec();
        if let Some(mode) = &self.displayid_mode {
            bytes.extend(self.displayid_block(mode));
        }
        bytes
    }

    fn base_block(&self) -> [u8; BLOCK] {
        let mut block = [0; BLOCK];
        block[..8].copy_from_slice(&HEADER);
        let letters = self
            .product
            .manufacturer
            .bytes()
            .fold(0u16, |all, letter| all << 5 | u16::from(letter & 31));
        block[8..10].copy_from_slice(&letters.to_be_bytes());
        block[10..12].copy_from_slice(&self.product.product_code.to_le_bytes());
        block[12..16].copy_from_slice(&self.product.serial.to_le_bytes());
        block[16..20].copy_from_slice(&[0, (YEAR - 1990) as u8, 1, 4]);
        let depth = (self.bits.clamp(6, 16) / 2 - 2) as u8;
        block[20] = 0x80 | depth << 4 | if self.is_displayport { 5 } else { 0 };
        block[21..23].copy_from_slice(&self.size_mm.map(|mm| ((mm + 5) / 10).min(255) as u8));
        let coordinates = self
            .chromaticity
            .as_flattened()
            .iter()
            .map(|it| (it * 1024.0).round().min(1023.0) as u16);
        let coordinates: Vec<u16> = coordinates.collect();
        let is_srgb = coordinates == [655, 338, 307, 614, 154, 61, 320, 337];
        // The first timing is native. With continuous frequency off, the kernel infers no modes.
        block[23..25].copy_from_slice(&[GAMMA_2_2, 0x02 | u8::from(is_srgb) << 2]);
        let low_bits = coordinates.iter().fold(0, |low, it| low << 2 | it & 3);
        block[25..27].copy_from_slice(&low_bits.to_be_bytes());
        for (byte, it) in block[27..35].iter_mut().zip(&coordinates) {
            *byte = (it >> 2) as u8;
        }
        block[38..FIRST_DESCRIPTOR].fill(1);

        let text = |tag, text: Option<&str>| {
            text.map_or(descriptor(0x10, 0, &[0; 13]), |it| text_descriptor(tag, it))
        };
        let descriptors = [
            self.base_mode
                .map_or(text(0, None), |mode| detailed_timing(&mode, self.size_mm)),
            range_descriptor(&self.range),
            text(NAME_TAG, self.product.name.as_deref()),
            text(
                STRING_TAG,
                self.part.as_deref().filter(|part| part.len() <= 13),
            ),
        ];
        block[FIRST_DESCRIPTOR..126].copy_from_slice(descriptors.as_flattened());
        block[126] = self.displayid_mode.is_some().into();
        seal(&mut block);
        block
    }

    /// Version 1.3, which every kernel reads, unless the clock needs the whole kHz of version 2.0.
    fn displayid_block(&self, mode: &Mode) -> [u8; BLOCK] {
        let is_v1 = mode.clock_khz.is_multiple_of(10);
        let (version, timing_tag, clock) = if is_v1 {
            (0x13, 0x03, mode.clock_khz / 10)
        } else {
            (0x20, 0x22, mode.clock_khz)
        };
        const PREFERRED_WITH_NO_ASPECT: u8 = 0x88;
        let mut timing = (clock - 1).to_le_bytes().to_vec();
        timing[3] = PREFERRED_WITH_NO_ASPECT;
        for axis in [mode.h, mode.v] {
            let front = (axis.front - 1) | u32::from(axis.sync_positive) << 15;
            let figures = [
                axis.active - 1,
                axis.total - axis.active - 1,
                front,
                axis.sync - 1,
            ];
            for figure in figures {
                timing.extend((figure as u16).to_le_bytes());
            }
        }
        let mut section = vec![version, 0, PANEL, 0];
        for (tag, payload) in self
            .displayid_basics(mode, is_v1)
            .into_iter()
            .chain([(timing_tag, timing)])
        {
            section.extend([tag, 0, payload.len() as u8].into_iter().chain(payload));
        }
        section[1] = section.len() as u8 - 4;
        section.push(0);
        seal(&mut section);
        let mut block = [0; BLOCK];
        block[0] = 0x70;
        block[1..=section.len()].copy_from_slice(&section);
        seal(&mut block);
        block
    }

    /// The blocks that a DisplayID of a panel must have: product, display parameters and interface.
    fn displayid_basics(&self, mode: &Mode, is_v1: bool) -> [(u8, Vec<u8>); 3] {
        let ProductId {
            manufacturer,
            product_code,
            serial,
            ..
        } = &self.product;
        // Version 2 names the maker by an IEEE OUI, which a profile does not have.
        let vendor = if is_v1 {
            manufacturer.as_bytes()
        } else {
            &[0; 3]
        };
        let product = [
            vendor,
            &product_code.to_le_bytes(),
            &serial.to_le_bytes(),
            &[0, 15, 0],
        ]
        .concat();
        let [width, height] = self.size_mm.map(|mm| (mm * 10).min(0xffff));
        let sizes = [width, height, mode.h.active, mode.v.active]
            .map(|figure| (figure as u16).to_le_bytes());
        let mut parameters = sizes.concat();
        let bits = self.bits.clamp(6, 16) as u8;
        let depth_flag = 1 << (bits / 2 - 3);
        if is_v1 {
            let aspect =
                (mode.h.active.max(mode.v.active) * 100 / mode.h.active.min(mode.v.active) - 100)
                    .min(255);
            parameters.extend([0, GAMMA_2_2, aspect as u8, (bits - 1) * 0x11]);
            let interface = if self.is_displayport { 0xa4 } else { 0xb1 };
            return [
                (0x00, product),
                (0x01, parameters),
                (0x0f, vec![interface, 0, depth_flag, 0, 0, 0, 0, 0, 0, 0]),
            ];
        }
        const IN_CIE_1931_WITH_NO_SPEAKERS: u8 = 0x80;
        parameters.push(IN_CIE_1931_WITH_NO_SPEAKERS);
        for [x, y] in self
            .chromaticity
            .map(|point| point.map(|it| (it * 4096.0).round().min(4095.0) as u32))
        {
            parameters.extend(&(x | y << 12).to_le_bytes()[..3]);
        }
        // Three luminances of -0, which stands for none, and an active-matrix LCD.
        parameters.extend([
            0,
            0x80,
            0,
            0x80,
            0,
            0x80,
            0x10 | (bits / 2 - 2).min(5),
            GAMMA_2_2,
        ]);
        [
            (0x20, product),
            (0x21, parameters),
            (0x26, vec![depth_flag, 0, 0, 0, 0, 0, 0, 0, 0]),
        ]
    }
}

/// Sets the last byte so that all of them add up to 0.
pub(super) fn seal(bytes: &mut [u8]) {
    if let Some((checksum, rest)) = bytes.split_last_mut() {
        *checksum = sum(rest).wrapping_neg();
    }
}

fn descriptor(tag: u8, flags: u8, data: &[u8]) -> [u8; DESCRIPTOR] {
    let mut bytes = [b' '; DESCRIPTOR];
    let content = [0, 0, 0, tag, flags]
        .into_iter()
        .chain(data.iter().copied())
        .chain([b'\n']);
    bytes
        .iter_mut()
        .zip(content)
        .for_each(|(byte, value)| *byte = value);
    bytes
}

fn text_descriptor(tag: u8, text: &str) -> [u8; DESCRIPTOR] {
    let ascii: String = text
        .chars()
        .filter(|c| (' '..='~').contains(c))
        .take(13)
        .collect();
    descriptor(tag, 0, ascii.trim_end().as_bytes())
}

fn range_descriptor(range: &RangeLimits) -> [u8; DESCRIPTOR] {
    let pair = |min: u32, max: u32| {
        let byte = |value: u32| (if value > 255 { value - 255 } else { value }).clamp(1, 255) as u8;
        (
            u8::from(min > 255) | u8::from(max > 255) << 1,
            [byte(min), byte(max)],
        )
    };
    let (v_offsets, v) = pair(range.rates.min_hz, range.rates.max_hz);
    let (h_offsets, h) = pair(
        range.min_line_khz.unwrap_or(1),
        range.max_line_khz.unwrap_or(510),
    );
    let clock = range
        .max_clock_khz
        .map_or(255, |khz| khz.div_ceil(10_000).min(255) as u8);
    const LIMITS_ONLY: u8 = 1;
    descriptor(
        RANGE_TAG,
        h_offsets << 2 | v_offsets,
        &[v[0], v[1], h[0], h[1], clock, LIMITS_ONLY],
    )
}

fn detailed_timing(mode: &Mode, size_mm: [u32; 2]) -> [u8; DESCRIPTOR] {
    let Mode { h, v, .. } = mode;
    let hblank = h.total - h.active;
    let vblank = v.total - v.active;
    let [width, height] = size_mm.map(|mm| mm.min(4095));
    let high_nibbles = |a: u32, b: u32| (a >> 8) << 4 | b >> 8;
    const SEPARATE_SYNC: u32 = 0x18;
    #[rustfmt::skip]
    let figures = [
        mode.clock_khz / 10, (mode.clock_khz / 10) >> 8,
        h.active, hblank, high_nibbles(h.active, hblank),
        v.active, vblank, high_nibbles(v.active, vblank),
        h.front, h.sync, (v.front & 15) << 4 | v.sync & 15,
        (h.front >> 8) << 6 | (h.sync >> 8) << 4 | (v.front >> 4) << 2 | v.sync >> 4,
        width, height, high_nibbles(width, height),
        0, 0, SEPARATE_SYNC | u32::from(v.sync_positive) << 2 | u32::from(h.sync_positive) << 1,
    ];
    figures.map(|figure| figure as u8)
}
