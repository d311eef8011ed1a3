//! DisplayID's timings of types I and VII. A CTA-861 extension can have type VII too.

use super::Flaw;
use super::bytes::little_endian;
use super::reader::Reader;
use panelctl_core::timing::{Axis, Mode};

const TIMING: usize = 20;

impl Reader {
    pub(super) fn type_vii_timings(&mut self, revision: u8, payload: &[u8]) {
        for descriptor in payload.chunks_exact(TIMING + usize::from(revision >> 4 & 7)) {
            if let Some(timing) = descriptor.first_chunk() {
                self.displayid_timing(timing, 1);
            }
        }
    }

    /// Types I and VII differ only in the clock's unit. Each figure is stored less one.
    pub(super) fn displayid_timing(&mut self, bytes: &[u8; TIMING], clock_unit_khz: u32) {
        if bytes.iter().all(|byte| *byte == 0) {
            return self.note(Flaw::EmptyTiming);
        }
        let axis = |b: &[u8]| {
            let figure = |at: usize| little_endian(&b[at..at + 2]);
            Axis {
                active: figure(0) + 1,
                total: figure(0) + figure(2) + 2,
                front: (figure(4) & 0x7fff) + 1,
                sync: figure(6) + 1,
                sync_positive: figure(4) & 0x8000 != 0,
            }
        };
        let mode = Mode {
            clock_khz: (little_endian(&bytes[..3]) + 1) * clock_unit_khz,
            h: axis(&bytes[4..12]),
            v: axis(&bytes[12..]),
            interlaced: bytes[3] & 0x10 != 0,
        };
        self.timing(mode, bytes[3] & 0x80 != 0);
    }
}
