//! Asks the driver whether a legacy call's picture needs a mode set.
//!
//! Legacy calls may set a mode whenever the driver wants one, as tilcdc, pl111 and imx-drm do for another
//! pixel format. Only an atomic commit can be tested, and the program's file must stay as it is. So the
//! test is made on a lease of the output.

use super::decode::SetPlane;
use drm_ffi::{
    DRM_CLIENT_CAP_ATOMIC, DRM_MODE_ATOMIC_ALLOW_MODESET, DRM_MODE_ATOMIC_TEST_ONLY,
    DRM_MODE_OBJECT_PLANE, drm_mode_fb_cmd2, drm_mode_get_plane, gem, mode,
};
use panelctl_hw::seccomp::drm::{self as raw, Assignment};
use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    os::fd::{AsFd, BorrowedFd},
};

const PRIMARY: u64 = 1;

/// A framebuffer's size, format and pitches.
fn layout(card: BorrowedFd, framebuffer: u32) -> Option<drm_mode_fb_cmd2> {
    let info = mode::get_framebuffer2(card, framebuffer).ok()?;
    // The call has made a handle for each buffer.
    for handle in BTreeSet::from(info.handles) {
        if handle != 0 {
            let _ = gem::close(card, handle);
        }
    }
    Some(drm_mode_fb_cmd2 {
        fb_id: 0,
        handles: [0; 4],
        offsets: [0; 4],
        ..info
    })
}

fn planes_on(card: BorrowedFd, crtc: u32) -> io::Result<Vec<u32>> {
    let mut planes = Vec::new();
    mode::get_plane_resources(card, Some(&mut planes))?;
    let is_on_it = |info: drm_mode_get_plane| info.crtc_id == crtc;
    planes.retain(|plane| mode::get_plane(card, *plane, None).is_ok_and(is_on_it));
    Ok(planes)
}

/// A plane's present values, by name.
fn properties(card: BorrowedFd, plane: u32) -> io::Result<BTreeMap<String, Assignment>> {
    let mut ids = Vec::new();
    let mut values = Vec::new();
    mode::get_properties(
        card,
        plane,
        DRM_MODE_OBJECT_PLANE,
        Some(&mut ids),
        Some(&mut values),
    )?;
    let mut named = BTreeMap::new();
    for (property, value) in ids.into_iter().zip(values) {
        let assignment = Assignment {
            object: plane,
            property,
            value,
        };
        named.insert(property_name(card, property)?, assignment);
    }
    Ok(named)
}

pub fn property_name(card: BorrowedFd, property: u32) -> io::Result<String> {
    // With no room for the values, the crate's call fails with EFAULT.
    let info = mode::get_property(card, property, Some(&mut Vec::new()), Some(&mut Vec::new()))?;
    let bytes = info.name.iter().map(|letter| letter.to_ne_bytes()[0]);
    Ok(bytes
        .take_while(|byte| *byte != 0)
        .map(char::from)
        .collect())
}

fn test(card: BorrowedFd, connector: u32, picture: &SetPlane) -> io::Result<bool> {
    // For a file that does not list the primary plane, the kernel adds it.
    let mut objects = planes_on(card, picture.crtc)?;
    objects.extend([picture.crtc, connector]);
    let lease = raw::lease(card, &objects)?;
    let lease = lease.as_fd();
    drm_ffi::set_capability(lease, DRM_CLIENT_CAP_ATOMIC.into(), true)?;

    let [x, y, width, height] = picture.target;
    let [source_x, source_y, source_width, source_height] = picture.source;
    let signed = |value: u32| i64::from(value.cast_signed()).cast_unsigned();
    let values = [
        ("FB_ID", picture.framebuffer.into()),
        ("CRTC_X", signed(x)),
        ("CRTC_Y", signed(y)),
        ("CRTC_W", width.into()),
        ("CRTC_H", height.into()),
        ("SRC_X", source_x.into()),
        ("SRC_Y", source_y.into()),
        ("SRC_W", source_width.into()),
        ("SRC_H", source_height.into()),
    ];
    for plane in planes_on(lease, picture.crtc)? {
        let named = properties(lease, plane)?;
        let is_primary = named.get("type").is_some_and(|kind| kind.value == PRIMARY);
        if plane != picture.plane && !(picture.plane == 0 && is_primary) {
            continue;
        }
        let assign = |&(name, value): &(&str, u64)| {
            Some(Assignment {
                value,
                ..*named.get(name)?
            })
        };
        let assignments: Vec<_> = values.iter().filter_map(assign).collect();
        let passes = |flags| {
            raw::commit(
                lease,
                &assignments,
                &[],
                DRM_MODE_ATOMIC_TEST_ONLY | flags,
                0,
            )
            .is_ok()
        };
        return Ok(!passes(0) && passes(DRM_MODE_ATOMIC_ALLOW_MODESET));
    }
    Ok(false)
}

/// Plane 0 is the primary one. A picture that is laid out as the present one is not tested, since it is a frame.
pub fn restarts(card: BorrowedFd, connector: u32, picture: &SetPlane) -> bool {
    let shown = match picture.plane {
        0 => mode::get_crtc(card, picture.crtc).map(|crtc| crtc.fb_id),
        plane => mode::get_plane(card, plane, None).map(|plane| plane.fb_id),
    };
    let old = shown.ok().and_then(|shown| layout(card, shown));
    match (old, layout(card, picture.framebuffer)) {
        // A driver without atomic commits sets a mode for a new format, but never for an overlay.
        (Some(old), Some(new)) if old != new => {
            test(card, connector, picture).unwrap_or(picture.plane == 0)
        }
        _ => false,
    }
}
