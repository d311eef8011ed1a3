use super::*;
use drm_ffi::drm_mode_atomic as Atomic;
use std::mem::offset_of;

/// A commit at address 0 of two objects, the first with two properties.
fn memory() -> Vec<u8> {
    let mut bytes = vec![0; 128];
    let mut put =
        |offset: usize, value: &[u8]| bytes[offset..][..value.len()].copy_from_slice(value);
    put(
        offset_of!(Atomic, flags),
        &DRM_MODE_ATOMIC_ALLOW_MODESET.to_ne_bytes(),
    );
    put(offset_of!(Atomic, count_objs), &2_u32.to_ne_bytes());
    put(offset_of!(Atomic, objs_ptr), &64_u64.to_ne_bytes());
    put(offset_of!(Atomic, count_props_ptr), &72_u64.to_ne_bytes());
    put(offset_of!(Atomic, props_ptr), &80_u64.to_ne_bytes());
    put(offset_of!(Atomic, prop_values_ptr), &104_u64.to_ne_bytes());
    put(offset_of!(Atomic, user_data), &9_u64.to_ne_bytes());
    put(
        64,
        [10_u32, 20, 2, 1, 3, 4, 5]
            .map(u32::to_ne_bytes)
            .as_flattened(),
    );
    put(104, [6_u64, 7, 8].map(u64::to_ne_bytes).as_flattened());
    bytes
}

#[test]
fn a_commit_s_arrays_become_assignments() {
    let assign = |object, property, value| Assignment {
        object,
        property,
        value,
    };
    let expected = Commit {
        flags: DRM_MODE_ATOMIC_ALLOW_MODESET,
        user_data: 9,
        assignments: vec![assign(10, 3, 6), assign(10, 4, 7), assign(20, 5, 8)],
    };
    assert_eq!(
        decode(0xc038_64bc, 0, &&memory()[..]),
        Ok(Call::Atomic(expected))
    );
    for verdict in [false, true] {
        let is_passed = sets_no_mode(0xc038_64bc, 0, &&memory()[..], |_| verdict);
        assert_eq!(is_passed, verdict);
    }
}

#[test]
fn a_bad_pointer_or_a_huge_count_is_an_error() {
    let mut bytes = memory();
    assert_eq!(decode(ATOMIC.into(), 0, &&bytes[..127]), Err(Errno::EFAULT));
    assert_eq!(
        decode(ATOMIC.into(), u64::MAX, &&bytes[..]),
        Err(Errno::EFAULT)
    );
    bytes[72..80].fill(0xff);
    assert_eq!(decode(ATOMIC.into(), 0, &&bytes[..]), Err(Errno::E2BIG));
}

#[test]
fn a_mode_survives_the_trip_through_bytes() {
    let bytes: [u8; MODE_SIZE] = std::array::from_fn(|index| index as u8 * 3);
    assert_eq!(mode_to_bytes(&mode_from_bytes(bytes)), bytes);
}

#[test]
fn a_plane_s_source_has_its_height_first() {
    use drm_ffi::drm_mode_set_plane as Raw;
    let mut bytes = [0; size_of::<Raw>()];
    bytes[offset_of!(Raw, src_w)] = 1;
    bytes[offset_of!(Raw, src_h)] = 2;
    bytes[offset_of!(Raw, crtc_w)] = 3;
    let expected = SetPlane {
        source: [0, 0, 1, 2],
        target: [0, 0, 3, 0],
        ..SetPlane::default()
    };
    assert_eq!(
        decode(SETPLANE.into(), 0, &&bytes[..]),
        Ok(Call::SetPlane(expected))
    );
}
