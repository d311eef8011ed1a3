//! The base block of EDID 1.0 to 1.4, and its 18-byte descriptors.

use super::bytes::{BLOCK, HEADER, little_endian};
use super::reader::Reader;
use super::{Flaw, ProductId, RangeLimits, RateRange};
use panelctl_core::timing::{Axis, Mode};

pub const DESCRIPTOR: usize = 18;
pub const FIRST_DESCRIPTOR: usize = 54;
const SERIAL_TAG: u8 = 0xff;
pub const STRING_TAG: u8 = 0xfe;
pub const RANGE_TAG: u8 = 0xfd;
pub const NAME_TAG: u8 = 0xfc;

impl Reader {
    /// `bytes` may end early; what is there is read.
    pub(super) fn base(&mut self, bytes: &[u8]) {
        let mut block = [0; BLOCK];
        block[..bytes.len()].copy_from_slice(bytes);
        if !block.starts_with(&HEADER) {
            self.note(Flaw::BadHeader);
        }
        if bytes.len() == BLOCK {
            self.checksum(&block);
        }
        let major = block[18];
        let minor = block[19];
        if major != 1 || minor > 4 {
            self.note(Flaw::UnknownVersion { major, minor });
        }
        self.standard(format!("EDID {major}.{minor}"));
        let letters = u16::from_be_bytes([block[8], block[9]]);
        self.edid.products.push(ProductId {
            manufacturer: [10, 5, 0]
                .map(|shift| char::from(b'@' + (letters >> shift & 31) as u8))
                .iter()
                .collect(),
            product_code: u16::from_le_bytes([block[10], block[11]]),
            serial: little_endian(&block[12..16]),
            year: (block[17] > 0).then(|| 1990 + u32::from(block[17])),
            name: None,
        });
        if bytes.len() > 34 {
            self.basic_parameters(&block, minor);
        }
        let descriptors = bytes
            .get(FIRST_DESCRIPTOR..)
            .unwrap_or_default()
            .as_chunks()
            .0;
        for (at, descriptor) in descriptors.iter().enumerate() {
            self.descriptor(descriptor, at == 0, minor >= 4);
        }
    }

    fn basic_parameters(&mut self, block: &[u8; BLOCK], minor: u8) {
        let input = block[20];
        let is_digital = input & 0x80 != 0;
        self.edid.interface = Some(match input & 0x0f {
            _ if !is_digital => "analog",
            1 if minor >= 4 => "DVI",
            2 | 3 if minor >= 4 => "HDMI",
            4 if minor >= 4 => "MDDI",
            5 if minor >= 4 => "DisplayPort",
            _ => "digital",
        });
        let depth = u32::from(input >> 4 & 7);
        self.edid.bits =
            (is_digital && minor >= 4 && (1..7).contains(&depth)).then_some(4 + 2 * depth);
        // One side of 0 makes the other an aspect ratio.
        self.edid.size_mm =
            Some([block[21], block[22]].map(|cm| u32::from(cm) * 10)).filter(|mm| !mm.contains(&0));
        self.coarse_size_mm = self.edid.size_mm;
        let low_bits = u16::from_be_bytes([block[25], block[26]]);
        let coordinate = |at: usize| {
            f64::from(u16::from(block[27 + at]) << 2 | low_bits >> (14 - 2 * at) & 3) / 1024.0
        };
        let points = [0, 2, 4, 6].map(|at| [coordinate(at), coordinate(at + 1)]);
        self.edid.chromaticity =
            Some(points).filter(|points| !points.as_flattened().contains(&0.0));
    }

    pub(super) fn descriptor(
        &mut self,
        bytes: &[u8; DESCRIPTOR],
        preferred: bool,
        has_range_offsets: bool,
    ) {
        if bytes[..2] != [0, 0] {
            return self.detailed_timing(bytes, preferred);
        }
        match bytes[3] {
            SERIAL_TAG => self.edid.serial_text = self.text(&bytes[5..]),
            STRING_TAG => {
                let string = self.text(&bytes[5..]);
                self.edid.strings.extend(string);
            }
            NAME_TAG => {
                let name = self.text(&bytes[5..]);
                if let Some(product) = self.edid.products.first_mut()
                    && product.name.is_none()
                {
                    product.name = name;
                }
            }
            RANGE_TAG => self.range_limits(bytes, if has_range_offsets { bytes[4] } else { 0 }),
            _ => {}
        }
    }

    fn detailed_timing(&mut self, bytes: &[u8; DESCRIPTOR], preferred: bool) {
        // Some makers fill an unused descriptor with one byte.
        if bytes.iter().all(|byte| *byte == bytes[0]) {
            return self.note(Flaw::EmptyTiming);
        }
        let b = bytes.map(u32::from);
        let is_separate_sync = b[17] & 0x18 == 0x18;
        let mut h = Axis {
            active: b[2] | (b[4] >> 4) << 8,
            front: b[8] | (b[11] >> 6) << 8,
            sync: b[9] | (b[11] >> 4 & 3) << 8,
            total: (b[2] | (b[4] >> 4) << 8) + (b[3] | (b[4] & 15) << 8),
            sync_positive: b[17] & 0x12 == 0x12,
        };
        let mut v = Axis {
            active: b[5] | (b[7] >> 4) << 8,
            front: b[10] >> 4 | (b[11] >> 2 & 3) << 4,
            sync: b[10] & 15 | (b[11] & 3) << 4,
            total: (b[5] | (b[7] >> 4) << 8) + (b[6] | (b[7] & 15) << 8),
            sync_positive: is_separate_sync && b[17] & 4 != 0,
        };
        // Linux cuts a sync that ends after the total, and such panels work with it.
        let mut is_cut = false;
        for axis in [&mut h, &mut v] {
            if axis.back() < 0 && axis.sync_start() <= axis.total {
                axis.sync = axis.total - axis.sync_start();
                is_cut = true;
            }
        }
        if is_cut {
            self.note(Flaw::SyncPastTotal);
        }
        let interlaced = b[17] & 0x80 != 0;
        if interlaced {
            v = Axis {
                active: v.active * 2,
                front: v.front * 2,
                sync: v.sync * 2,
                total: v.total * 2 + 1,
                ..v
            };
        }
        let size_mm = [b[12] | (b[14] >> 4) << 8, b[13] | (b[14] & 15) << 8];
        // Finer than the base block's centimetres, unless it is an aspect ratio in disguise.
        if preferred && size_mm[0] > 16 && size_mm[1] > 10 {
            self.edid.size_mm = Some(size_mm);
        }
        self.timing(
            Mode {
                clock_khz: little_endian(&bytes[..2]) * 10,
                h,
                v,
                interlaced,
            },
            preferred,
        );
    }

    fn range_limits(&mut self, bytes: &[u8; DESCRIPTOR], offsets: u8) {
        let pair = |at: usize, offsets: u8| {
            let raise = |on: bool| if on { 255 } else { 0 };
            [
                u32::from(bytes[at]) + raise(offsets & 3 == 3),
                u32::from(bytes[at + 1]) + raise(offsets & 2 == 2),
            ]
        };
        let [min_hz, max_hz] = pair(5, offsets);
        let [min_line, max_line] = pair(7, offsets >> 2);
        if min_hz > max_hz || min_line > max_line {
            self.note(Flaw::BackwardRange);
        }
        self.edid.range.get_or_insert(RangeLimits {
            rates: RateRange { min_hz, max_hz },
            min_line_khz: Some(min_line),
            max_line_khz: Some(max_line),
            max_clock_khz: (bytes[9] > 0).then(|| u32::from(bytes[9]) * 10_000),
        });
    }
}
