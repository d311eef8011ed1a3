//! KMS properties by name, and the conversions between this program's types and the kernel's.

use super::card::Card;
use crate::display::HdrMetadata;
use drm::control::{
    self, Device, ModeFlags, ModeTypeFlags, RawResourceHandle, ResourceHandle,
    atomic::AtomicModeReq, property,
};
use panelctl_core::timing::{Axis, Mode};
use std::io;

/// Those of one object, with their values when they were read.
pub struct Properties {
    object: RawResourceHandle,
    all: Vec<(property::Info, u64)>,
}

impl Properties {
    pub fn read(card: &Card, object: impl ResourceHandle) -> io::Result<Self> {
        let values = card.get_properties(object)?;
        let all = values
            .iter()
            .map(|(handle, value)| Ok((card.get_property(*handle)?, *value)));
        Ok(Self {
            object: object.into(),
            all: all.collect::<io::Result<_>>()?,
        })
    }

    fn find(&self, name: &str) -> Option<&(property::Info, u64)> {
        self.all
            .iter()
            .find(|(info, _)| info.name().to_bytes() == name.as_bytes())
    }

    pub fn get(&self, name: &str) -> Option<u64> {
        self.find(name).map(|(_, value)| *value)
    }

    /// Empty if there is none, or if a probe has just replaced it.
    pub fn blob(&self, card: &Card, name: &str) -> Vec<u8> {
        self.get(name)
            .filter(|id| *id != 0)
            .and_then(|id| card.get_property_blob(id).ok())
            .unwrap_or_default()
    }

    /// Adds the property to a request if the object has it, within its range if it has one.
    pub fn put(&self, request: &mut AtomicModeReq, name: &str, value: impl Into<u64>) {
        let Some((info, _)) = self.find(name) else {
            return;
        };
        let value = match (info.value_type(), value.into()) {
            (property::ValueType::UnsignedRange(min, max), value) => value.clamp(*min, *max),
            (_, value) => value,
        };
        request.add_raw_property(self.object, info.handle(), value);
    }

    pub(crate) fn put_named(&self, request: &mut AtomicModeReq, name: &str, choice: &str) {
        let kind = self.find(name).map(|(info, _)| info.value_type());
        if let Some(property::ValueType::Enum(choices)) = kind
            && let Some(found) = choices
                .values()
                .1
                .iter()
                .find(|it| it.name().to_bytes() == choice.as_bytes())
        {
            self.put(request, name, found.value());
        }
    }
}

pub fn from_kernel(mode: control::Mode) -> Mode {
    let axis = |active: u16, (start, end, total): (u16, u16, u16), negative| Axis {
        active: active.into(),
        front: start.saturating_sub(active).into(),
        sync: end.saturating_sub(start).into(),
        total: total.into(),
        sync_positive: !mode.flags().contains(negative),
    };
    Mode {
        clock_khz: mode.clock(),
        h: axis(mode.size().0, mode.hsync(), ModeFlags::NHSYNC),
        v: axis(mode.size().1, mode.vsync(), ModeFlags::NVSYNC),
        interlaced: mode.flags().contains(ModeFlags::INTERLACE),
    }
}

/// Takes the flag off each sync that is positive only by default, where the kernel's own mode has
/// no flag either. Drivers differ on what no flag means, and the board is known to work that way.
pub(crate) fn leave_syncs_unstated(
    mode: &mut drm_ffi::drm_mode_modeinfo,
    are_stated: [bool; 2],
    own: &control::Mode,
) {
    let axes = [
        (ModeFlags::PHSYNC, ModeFlags::NHSYNC),
        (ModeFlags::PVSYNC, ModeFlags::NVSYNC),
    ];
    for ((positive, negative), is_stated) in axes.into_iter().zip(are_stated) {
        if !is_stated && !own.flags().intersects(positive | negative) {
            mode.flags &= !positive.bits();
        }
    }
}

/// The check has made sure that every figure fits in 16 bits.
pub fn to_kernel(mode: &Mode) -> drm_ffi::drm_mode_modeinfo {
    let figures = |axis: &Axis| {
        [axis.active, axis.sync_start(), axis.sync_end(), axis.total].map(|it| it as u16)
    };
    let [hdisplay, hsync_start, hsync_end, htotal] = figures(&mode.h);
    let [vdisplay, vsync_start, vsync_end, vtotal] = figures(&mode.v);
    let h_flag = if mode.h.sync_positive {
        ModeFlags::PHSYNC
    } else {
        ModeFlags::NHSYNC
    };
    let v_flag = if mode.v.sync_positive {
        ModeFlags::PVSYNC
    } else {
        ModeFlags::NVSYNC
    };
    let mut name = [0; 32];
    name.iter_mut()
        .zip(format!("{hdisplay}x{vdisplay}").bytes())
        .for_each(|(to, byte)| *to = byte as _);
    drm_ffi::drm_mode_modeinfo {
        clock: mode.clock_khz,
        hdisplay,
        hsync_start,
        hsync_end,
        htotal,
        vdisplay,
        vsync_start,
        vsync_end,
        vtotal,
        vrefresh: mode.refresh_hz().round() as u32,
        flags: (h_flag | v_flag).bits(),
        type_: ModeTypeFlags::USERDEF.bits(),
        name,
        ..Default::default()
    }
}

/// Where `max_display_mastering_luminance` lies in `struct hdr_output_metadata`.
const PEAK_NITS_AT: usize = 22;

/// `struct hdr_output_metadata`, for the PQ transfer function.
pub(crate) fn hdr_blob(metadata: &HdrMetadata) -> Vec<u8> {
    const SMPTE_ST_2084: u8 = 2;
    let points = metadata
        .chromaticity
        .as_flattened()
        .iter()
        .map(|it| (it * 50_000.0).round() as u16);
    let words = points.chain([
        metadata.peak_nits,
        0,
        metadata.peak_nits,
        metadata.average_nits,
        0,
    ]);
    [0, 0, 0, 0, SMPTE_ST_2084, 0]
        .into_iter()
        .chain(words.flat_map(u16::to_ne_bytes))
        .collect()
}

pub fn hdr_peak_nits(blob: &[u8]) -> Option<u16> {
    blob.get(PEAK_NITS_AT..)?
        .first_chunk()
        .copied()
        .map(u16::from_ne_bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn the_hdr_blob_has_the_kernel_s_layout() {
        let blob = hdr_blob(&HdrMetadata {
            chromaticity: [[0.5; 2]; 4],
            peak_nits: 460,
            average_nits: 370,
        });
        assert_eq!(blob.len(), size_of::<drm_ffi::hdr_output_metadata>());
        assert_eq!(
            PEAK_NITS_AT,
            4 + offset_of!(
                drm_ffi::hdr_metadata_infoframe,
                max_display_mastering_luminance
            )
        );
        assert_eq!(hdr_peak_nits(&blob), Some(460));
    }
}
