//! The CTA-861 extension. DisplayID can embed its data blocks.

use super::bytes::{BLOCK, little_endian};
use super::reader::Reader;
use super::{Flaw, HdrStatic};

const AMD: u32 = 0x00001a;
const HDMI_FORUM: u32 = 0xc45dd8;

impl Reader {
    pub(super) fn cta(&mut self, block: &[u8; BLOCK]) {
        self.standard("CTA-861".into());
        let revision = block[1];
        let timings_at = usize::from(block[2]);
        if timings_at == 0 {
            return;
        }
        if !(4..BLOCK).contains(&timings_at) {
            return self.note(Flaw::BadLength);
        }
        if revision >= 3 {
            self.cta_data_blocks(&block[4..timings_at]);
        }
        let descriptors = block[timings_at..BLOCK - 1].as_chunks().0;
        for descriptor in descriptors
            .iter()
            .take_while(|bytes| bytes.iter().any(|byte| *byte != 0))
        {
            self.descriptor(descriptor, false, false);
        }
    }

    pub(super) fn cta_data_blocks(&mut self, mut bytes: &[u8]) {
        while let [header, rest @ ..] = bytes {
            let tag = header >> 5;
            let Some((payload, rest)) = rest.split_at_checked(usize::from(header & 31)) else {
                return self.note(Flaw::TruncatedDataBlock { tag });
            };
            match (tag, payload) {
                (2, codes) => self.video_codes(codes),
                (3, [_, _, _, ..]) => self.vendor_block(payload),
                (7, [extended_tag, data @ ..]) => self.extended_block(*extended_tag, data),
                _ => {}
            }
            bytes = rest;
        }
    }

    fn video_codes(&mut self, bytes: &[u8]) {
        for byte in bytes {
            // For codes up to 64, the top bit marks the native one.
            let code = if (129..=192).contains(byte) {
                byte & 127
            } else {
                *byte
            };
            if code & 127 != 0 && !self.edid.video_codes.contains(&code) {
                self.edid.video_codes.push(code);
            }
        }
    }

    fn vendor_block(&mut self, payload: &[u8]) {
        match (little_endian(&payload[..3]), &payload[3..]) {
            (AMD, [version, _, min, max, rest @ ..]) => {
                let mut max = u32::from(*max);
                if *version >= 3
                    && let Some(wide) = rest.get(6..8)
                {
                    max = max.max(little_endian(wide) & 0x3ff);
                }
                self.variable_refresh("AMD", (*min).into(), max);
            }
            (HDMI_FORUM, capabilities) => self.hdmi_forum(capabilities),
            _ => {}
        }
    }

    fn hdmi_forum(&mut self, capabilities: &[u8]) {
        if let Some(&[low, high]) = capabilities.get(5..7) {
            let max_hz = u32::from(low >> 6) << 8 | u32::from(high);
            self.variable_refresh("HDMI Forum", (low & 63).into(), max_hz);
        }
    }

    fn extended_block(&mut self, tag: u8, data: &[u8]) {
        const COLORIMETRY: [&str; 16] = [
            "xvYCC601",
            "xvYCC709",
            "sYCC601",
            "opYCC601",
            "opRGB",
            "BT2020cYCC",
            "BT2020YCC",
            "BT2020RGB",
            "",
            "",
            "",
            "",
            "defaultRGB",
            "sRGB",
            "ICtCp",
            "DCI-P3",
        ];
        match (tag, data) {
            (0x05, [low, high, ..]) => {
                self.edid.colorimetry = flags(little_endian(&[*low, *high]), &COLORIMETRY)
            }
            (0x06, [transfer, _, luminances @ ..]) => {
                self.edid.hdr = Some(hdr_static(*transfer, luminances))
            }
            (0x0e, codes_in_420) => self.video_codes(codes_in_420),
            (0x22, [revision, timings @ ..]) => self.type_vii_timings(*revision, timings),
            (0x78, [count, ..]) if self.block == 1 => {
                self.extension_override = Some((*count).into())
            }
            (0x79, [_, _, capabilities @ ..]) => self.hdmi_forum(capabilities),
            _ => {}
        }
    }
}

fn hdr_static(transfer: u8, luminances: &[u8]) -> HdrStatic {
    let code = |at: usize| {
        luminances
            .get(at)
            .filter(|code| **code > 0)
            .map(|code| f64::from(*code))
    };
    let nits = |at| code(at).map(|code| 50.0 * libm::exp2(code / 32.0));
    HdrStatic {
        transfer_functions: flags(transfer.into(), &["SDR", "HDR gamma", "PQ", "HLG"]),
        max_nits: nits(0),
        max_average_nits: nits(1),
        min_nits: nits(0)
            .zip(code(2))
            .map(|(max, code)| max * (code / 255.0).powi(2) / 100.0),
    }
}

/// The names whose bit is set, from bit 0 up.
fn flags(bits: u32, names: &[&'static str]) -> Vec<&'static str> {
    let set = names
        .iter()
        .enumerate()
        .filter(|(bit, name)| bits >> bit & 1 == 1 && !name.is_empty());
    set.map(|(_, name)| *name).collect()
}
