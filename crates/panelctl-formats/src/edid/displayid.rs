//! DisplayID 1.x and 2.x, as an EDID extension or on its own.

use super::bytes::{little_endian, sum};
use super::reader::Reader;
use super::{Flaw, PowerSequence, ProductId, RangeLimits, RateRange, Tile};

/// The header's four bytes and the checksum.
const FRAME: usize = 5;

fn is_known_version(version: u8) -> bool {
    matches!(version, 0x10..=0x13 | 0x20 | 0x21)
}

/// With no magic number to go by, a section is known by its version and either its checksum or a
/// product block in first place.
pub fn is_section(bytes: &[u8]) -> bool {
    let [version, length, product_type, _, first_tag, ..] = *bytes else {
        return false;
    };
    let checks = bytes
        .get(..usize::from(length) + FRAME)
        .is_some_and(|section| sum(section) == 0);
    is_known_version(version)
        && length >= 3
        && product_type <= 8
        && (checks || first_tag == version & 0x20)
}

impl Reader {
    pub(super) fn displayid_alone(&mut self, bytes: &[u8]) {
        let mut rest = bytes;
        for section in 0..=usize::from(bytes[3]) {
            self.block = section;
            // A section may be padded to a fixed size.
            rest = &rest[rest.iter().take_while(|byte| **byte == 0).count()..];
            if rest.len() < FRAME {
                return self.note(Flaw::Short {
                    found: bytes.len(),
                    expected: bytes.len() - rest.len() + FRAME,
                });
            }
            rest = self.displayid_section(rest);
        }
    }

    /// Reads the section at the start of `bytes`, and returns what follows it.
    pub(super) fn displayid_section<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let major = bytes[0] >> 4;
        let minor = bytes[0] & 15;
        if !is_known_version(bytes[0]) {
            self.note(Flaw::UnknownVersion { major, minor });
        }
        self.standard(format!("DisplayID {major}.{minor}"));
        let (mut blocks, after) = match bytes.split_at_checked(usize::from(bytes[1]) + FRAME) {
            Some((section, after)) => {
                self.checksum(section);
                (&section[4..section.len() - 1], after)
            }
            None => {
                self.note(Flaw::BadLength);
                (&bytes[4..], &[][..])
            }
        };
        while let [tag, revision, length, rest @ ..] = blocks {
            let Some((payload, rest)) = rest.split_at_checked((*length).into()) else {
                self.note(Flaw::TruncatedDataBlock { tag: *tag });
                break;
            };
            if *tag == 0 && payload.is_empty() {
                break;
            }
            if self.data_block(*tag, *revision, payload).is_none() {
                self.note(Flaw::TruncatedDataBlock { tag: *tag });
            }
            blocks = rest;
        }
        after
    }

    /// `None` if the block is too short for its kind. The two versions share no tag.
    fn data_block(&mut self, tag: u8, revision: u8, payload: &[u8]) -> Option<()> {
        match tag {
            0x00 | 0x20 => self.product(payload.first_chunk()?, &payload[12..], tag == 0x20),
            0x01 | 0x21 => {
                let in_tenths = tag == 0x01 || revision & 0x80 == 0;
                let size = [payload.get(..2)?, payload.get(2..4)?].map(little_endian);
                let size = size.map(|side| if in_tenths { (side + 5) / 10 } else { side });
                self.edid.size_mm = self
                    .edid
                    .size_mm
                    .or(Some(size).filter(|size| !size.contains(&0)));
            }
            0x03 => payload
                .as_chunks()
                .0
                .iter()
                .for_each(|timing| self.displayid_timing(timing, 10)),
            0x22 => self.type_vii_timings(revision, payload),
            0x09 => {
                let b: &[u8; 15] = payload.first_chunk()?;
                self.edid.range.get_or_insert(RangeLimits {
                    rates: RateRange {
                        min_hz: b[10].into(),
                        max_hz: b[11].into(),
                    },
                    min_line_khz: Some(b[6].into()),
                    max_line_khz: Some(b[7].into()),
                    max_clock_khz: Some((little_endian(&b[3..6]) + 1) * 10),
                });
            }
            0x25 => {
                let b: &[u8; 9] = payload.first_chunk()?;
                let high_bits = if revision & 7 >= 1 { b[8] & 3 } else { 0 };
                self.edid.range.get_or_insert(RangeLimits {
                    rates: RateRange {
                        min_hz: b[6].into(),
                        max_hz: little_endian(&[b[7], high_bits]),
                    },
                    min_line_khz: None,
                    max_line_khz: None,
                    max_clock_khz: Some(little_endian(&b[3..6]) + 1),
                });
            }
            0x0a => self.edid.serial_text = self.text(payload),
            0x0b => {
                let string = self.text(payload);
                self.edid.strings.extend(string);
            }
            0x0d => self.edid.power_sequence = Some(power_sequence(payload.first_chunk()?)),
            0x12 | 0x28 => self.edid.tile = Some(tile(payload.first_chunk()?)),
            0x2b => {
                for b in payload.chunks_exact(6 + usize::from(revision >> 4 & 7)) {
                    let max_hz = little_endian(&[b[3], b[4] & 3]) + 1;
                    self.variable_refresh("DisplayID", b[2].into(), max_hz);
                }
            }
            0x81 => self.cta_data_blocks(payload),
            _ => {}
        }
        Some(())
    }

    fn product(&mut self, b: &[u8; 12], name: &[u8], has_oui: bool) {
        let vendor = &b[..3];
        let manufacturer = if !has_oui && vendor.iter().all(u8::is_ascii_uppercase) {
            vendor.iter().copied().map(char::from).collect()
        } else {
            vendor.iter().map(|byte| format!("{byte:02X}")).collect()
        };
        let name = self.text(&name[..name.len().min(b[11].into())]);
        self.edid.products.push(ProductId {
            manufacturer,
            product_code: u16::from_le_bytes([b[3], b[4]]),
            serial: little_endian(&b[5..9]),
            year: (b[10] > 0).then(|| 2000 + u32::from(b[10])),
            name,
        });
    }
}

fn power_sequence(bytes: &[u8; 6]) -> PowerSequence {
    let ms = |value: u8, unit: f64| f64::from(value) * unit;
    PowerSequence {
        rise_min_ms: f64::from(bytes[0] >> 4) / 10.0,
        rise_max_ms: ms(bytes[0] & 15, 2.0),
        supply_to_video_max_ms: ms(bytes[1] & 63, 2.0),
        video_off_to_supply_off_max_ms: ms(bytes[2] & 63, 2.0),
        off_min_ms: ms(bytes[3] & 127, 10.0),
        video_to_light_min_ms: ms(bytes[4] & 63, 10.0),
        light_off_to_video_off_min_ms: ms(bytes[5] & 63, 10.0),
    }
}

fn tile(bytes: &[u8; 8]) -> Tile {
    let six_bits = |nibble: u8, shift: u8| u32::from(nibble & 15 | (bytes[3] >> shift & 3) << 4);
    Tile {
        h_tiles: six_bits(bytes[1] >> 4, 6) + 1,
        v_tiles: six_bits(bytes[1], 4) + 1,
        h_pos: six_bits(bytes[2] >> 4, 2),
        v_pos: six_bits(bytes[2], 0),
        width: little_endian(&bytes[4..6]) + 1,
        height: little_endian(&bytes[6..8]) + 1,
    }
}
