//! Answers `MODE_GETCONNECTOR` for a panel's connector.

use super::card::Card;
use super::decode::{GetConnector, Room, mode_to_bytes};
use super::modes;
use super::taken_card::{TakenCard, errno};
use nix::errno::Errno;
use panelctl_hw::seccomp::{Caller, Notification};
use panelctl_protocol::attach::ModeConstraints;
use std::{mem::offset_of, os::fd::AsFd};

const CONNECTED: u32 = 1;

/// The panel is always reported as connected. An unpowered eDP panel fails the kernel's probe, and
/// a program that dropped the output then would never ask for the power to come back.
pub fn answer(
    card: &TakenCard,
    constraints: &ModeConstraints,
    call: Notification,
    asked: &GetConnector,
) -> Result<(), Errno> {
    let mut properties = Vec::new();
    let mut values = Vec::new();
    let mut listed = Vec::new();
    let mut encoders = Vec::new();
    let wants_probe = asked.modes.entries == 0;
    let info = drm_ffi::mode::get_connector(
        card.as_fd(),
        asked.connector,
        Some(&mut properties),
        Some(&mut values),
        Some(&mut listed),
        Some(&mut encoders),
        wants_probe,
    )
    .map_err(errno)?;
    let running = card
        .crtc_of(asked.connector)
        .and_then(|crtc| card.crtc(crtc).mode);
    let offered = modes::offer(constraints, &listed, running);

    let caller = Caller(call.thread);
    // As the kernel does, this leaves an array alone that is too short.
    let fill = |room: Room, entries: usize, bytes: Vec<u8>| {
        if entries == 0 || entries > room.entries as usize {
            return Ok(());
        }
        caller.write(room.address, &bytes)
    };
    let modes = offered.iter().flat_map(mode_to_bytes).collect();
    let value_bytes = values.iter().flat_map(|it| it.to_ne_bytes()).collect();
    fill(asked.modes, offered.len(), modes)?;
    fill(asked.encoders, encoders.len(), words(&encoders))?;
    fill(asked.properties, properties.len(), words(&properties))?;
    fill(asked.values, values.len(), value_bytes)?;

    // The fields of `struct drm_mode_get_connector` that follow its pointers.
    let fields = [
        offered.len() as u32,
        info.count_props,
        info.count_encoders,
        info.encoder_id,
        info.connector_id,
        info.connector_type,
        info.connector_type_id,
        CONNECTED,
        info.mm_width,
        info.mm_height,
        info.subpixel,
    ];
    let offset = offset_of!(drm_ffi::drm_mode_get_connector, count_modes) as u64;
    caller.write(call.argument + offset, &words(&fields))
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}
