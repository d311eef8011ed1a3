//! What the readers of all the standards share: they add to one [`Edid`], and note its flaws.

use super::bytes::sum;
use super::{DetailedTiming, Edid, Finding, Flaw, RateRange, VariableRefresh};
use crate::panel::is_possible_size;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;

/// The model so far, and the block that findings are about.
#[derive(Default)]
pub struct Reader {
    pub edid: Edid,
    pub block: usize,
    /// The HDMI Forum's count of extensions, which replaces the base block's.
    pub extension_override: Option<usize>,
    /// The size that the base block gives in centimetres.
    pub coarse_size_mm: Option<[u32; 2]>,
}

impl Reader {
    pub fn note(&mut self, flaw: Flaw) {
        self.edid.findings.push(Finding {
            block: self.block,
            flaw,
        });
    }

    pub fn standard(&mut self, name: String) {
        if !self.edid.standards.contains(&name) {
            self.edid.standards.push(name);
        }
    }

    pub fn checksum(&mut self, bytes: &[u8]) {
        if let (Some(&found), 1..) = (bytes.last(), sum(bytes)) {
            self.note(Flaw::BadChecksum {
                found,
                expected: found.wrapping_sub(sum(bytes)),
            });
        }
    }

    pub fn timing(&mut self, mode: Mode, preferred: bool) {
        if mode.h.active == 0 || mode.v.active == 0 {
            return self.note(Flaw::EmptyTiming);
        }
        if mode.h.back() < 0 || mode.v.back() < 0 {
            self.note(Flaw::SyncPastTotal);
        }
        match self
            .edid
            .timings
            .iter_mut()
            .find(|known| known.mode == mode)
        {
            Some(known) => known.preferred |= preferred,
            None => self.edid.timings.push(DetailedTiming { mode, preferred }),
        }
    }

    pub fn variable_refresh(&mut self, source: &'static str, min_hz: u32, max_hz: u32) {
        let range = VariableRefresh {
            source,
            rates: RateRange { min_hz, max_hz },
        };
        if min_hz == 0 || max_hz == 0 || self.edid.variable_refresh.contains(&range) {
            return;
        }
        if min_hz > max_hz {
            self.note(Flaw::BackwardRange);
        }
        self.edid.variable_refresh.push(range);
    }

    /// Notes a size that fits none of the timings, and falls back on the base block's if that does.
    pub fn judge_size(&mut self) {
        let edid = &self.edid;
        let (Some(size_mm), [_, ..]) = (edid.size_mm, &edid.timings[..]) else {
            return;
        };
        let tiles = edid
            .tile
            .map(|it| [it.width * it.h_tiles, it.height * it.v_tiles]);
        let is_possible = |size_mm: &[u32; 2]| {
            let pixels = edid.modes().map(|mode| [mode.h.active, mode.v.active]);
            pixels.chain(tiles).any(|it| is_possible_size(*size_mm, it))
        };
        let coarse = self.coarse_size_mm.filter(is_possible);
        let [width_mm, height_mm] = size_mm;
        self.block = 0;
        if !is_possible(&size_mm) {
            self.edid.size_mm = coarse.or(Some(size_mm));
            self.note(Flaw::ImpossibleSize {
                width_mm,
                height_mm,
            });
        } else if let Some([base_width_mm, _]) = coarse
            && width_mm.max(base_width_mm) >= 2 * width_mm.min(base_width_mm)
        {
            self.note(Flaw::TwoSizes {
                width_mm,
                base_width_mm,
            });
        }
    }

    /// A string up to its line feed, in ASCII. Other bytes part words, as in "M5J8K\x80B156HAN".
    pub fn text(&mut self, bytes: &[u8]) -> Option<Text> {
        let end = bytes
            .iter()
            .position(|byte| matches!(byte, b'\n' | 0))
            .unwrap_or(bytes.len());
        let is_printable = |byte: &u8| (b' '..=b'~').contains(byte);
        if !bytes[..end].iter().all(is_printable) {
            self.note(Flaw::UnprintableText);
        }
        let text: String = bytes[..end]
            .iter()
            .map(|it| if is_printable(it) { *it as char } else { ' ' })
            .collect();
        Some(Text::new(text.trim())).filter(|text| !text.is_empty())
    }
}
