//! `--cycle`: switches the panel off and on in the ways that the board itself uses.

use super::display::{Display, FB_BLANK_POWERDOWN, FB_BLANK_UNBLANK};
use super::history::History;
use super::recording::Recording;
use drm::Device as _;
use drm::buffer::DrmFourcc;
use drm::control::{Device, ModeTypeFlags, connector};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::moment::millis;
use panelctl_core::sequence::Signal;
use panelctl_hw::{DeviceError, kms::Card};
use std::{
    fs::{self, File},
    io,
    time::Duration,
};

/// For video and the light to follow a switch that has returned.
const PATIENCE: Duration = Duration::from_secs(3);
/// How long a panel that was found off is left lit.
const LIT: Duration = millis(200);
const USE_A_COMMAND: &str =
    "let the program that holds the screen switch it: panelctl audit -- COMMAND, or --seconds N";

/// Turns the panel on or off.
pub type Switch<'a> = Box<dyn FnMut(bool) -> Result<()> + 'a>;

/// Leaves the panel as it was found, also after Ctrl-C or a failure.
///
/// The panel is turned on as soon as its supply is off. Waiting out the off-time here would hide
/// that nothing else does.
pub fn cycle(recording: &mut Recording, switch: &mut Switch) -> Result<()> {
    let was_on = recording.watch.starts_showing;
    off_and_on(recording, switch, was_on)?;
    if !recording.is_interrupted() && recording.forget_lost_switch() {
        off_and_on(recording, switch, was_on)?;
    }
    Ok(())
}

fn off_and_on(recording: &mut Recording, switch: &mut Switch, was_on: bool) -> Result<()> {
    let steps: &[bool] = if was_on {
        &[false, true]
    } else {
        &[true, false, true, false]
    };
    for &is_on in steps {
        let outcome = step(recording, switch, is_on);
        if outcome.is_err() || recording.is_interrupted() {
            let restored = if is_on == was_on {
                Ok(())
            } else {
                switch(was_on)
            };
            return outcome.and(restored);
        }
        if is_on && !was_on {
            recording.watch_for(LIT)?;
        }
    }
    Ok(())
}

fn step(recording: &mut Recording, switch: &mut Switch, is_on: bool) -> Result<()> {
    switch(is_on)?;
    let display = recording.display;
    let has_followed = recording.watch_until(PATIENCE, |_| display.is_running() == is_on)?;
    if !has_followed && !recording.is_interrupted() {
        let verb = if is_on { "start" } else { "stop" };
        return Err(
            Failure::device(format!("video on {} did not {verb}", display.name()))
                .hint(USE_A_COMMAND),
        );
    }
    if !is_on {
        return recording.await_supply_off();
    }
    let is_lit = |history: &History| history.is_on(&Signal::Light) != Some(false);
    if !recording.watch_until(PATIENCE, is_lit)? && !recording.is_interrupted() {
        recording.note("the light did not come on; its brightness may be 0");
    }
    Ok(())
}

/// The switch of a panel that a kernel driver powers: the console's blanking, or else the card itself.
pub fn kernel_switch(display: &Display) -> Result<Switch<'_>> {
    if display.panel.is_none() {
        return Err(Failure::refused(
            "neither paneld nor a kernel panel driver is there to switch the panel",
        )
        .hint("start paneld, or watch whatever switches it: panelctl audit -- COMMAND"));
    }
    if let Some(file) = display.console_blank_file() {
        return Ok(Box::new(move |is_on| {
            let value = if is_on {
                FB_BLANK_UNBLANK
            } else {
                FB_BLANK_POWERDOWN
            };
            fs::write(&file, value).map_err(|error| {
                Failure::device(format!("cannot write {}: {error}", file.display()))
                    .hint(USE_A_COMMAND)
            })
        }));
    }
    let place = &display.places[0];
    let failed = |cause| DeviceError::new("switch", &place.name, cause).fix(USE_A_COMMAND);
    let file = File::options().read(true).write(true).open(&place.card);
    // Closing it frees the picture that it made.
    let card = Card {
        file: file.map_err(failed)?,
        is_atomic: false,
    };
    if card.acquire_master_lock().is_err() {
        return Err(Failure::refused("another program holds the screen").hint(USE_A_COMMAND));
    }
    Ok(Box::new(move |is_on| {
        Ok(switch_card(&card, &place.name, is_on).map_err(failed)?)
    }))
}

fn switch_card(card: &Card, name: &str, is_on: bool) -> io::Result<()> {
    const DPMS_ON: u64 = 0;
    const DPMS_OFF: u64 = 3;
    let connector = probe(card, name)?;
    if connector.current_encoder().is_none() {
        return if is_on {
            show_black(card, &connector)
        } else {
            Ok(())
        };
    }
    for (property, _) in card.get_properties(connector.handle())? {
        if card.get_property(property)?.name() == c"DPMS" {
            let value = if is_on { DPMS_ON } else { DPMS_OFF };
            return card.set_property(connector.handle(), property, value);
        }
    }
    Err(io::Error::other("it has no DPMS property"))
}

fn probe(card: &Card, name: &str) -> io::Result<connector::Info> {
    for handle in card.resource_handles()?.connectors() {
        if card.get_connector(*handle, false)?.to_string() == name {
            return card.get_connector(*handle, true);
        }
    }
    Err(io::ErrorKind::NotFound.into())
}

/// In the mode that the kernel's panel driver prefers.
fn show_black(card: &Card, connector: &connector::Info) -> io::Result<()> {
    let modes = connector.modes();
    let preferred = modes
        .iter()
        .find(|it| it.mode_type().contains(ModeTypeFlags::PREFERRED));
    let mode = *preferred
        .or(modes.first())
        .ok_or(io::Error::other("it has no mode"))?;
    let resources = card.resource_handles()?;
    let mut crtcs = Vec::new();
    for encoder in connector.encoders() {
        crtcs.extend(resources.filter_crtcs(card.get_encoder(*encoder)?.possible_crtcs()));
    }
    let is_free = |crtc: &_| card.get_crtc(*crtc).is_ok_and(|it| it.mode().is_none());
    let crtc = crtcs
        .into_iter()
        .find(is_free)
        .ok_or(io::Error::other("no CRTC is free"))?;
    let size = (mode.size().0.into(), mode.size().1.into());
    let show = |format, depth, bits| {
        let buffer = card.create_dumb_buffer(size, format, bits)?;
        let picture = card.add_framebuffer(&buffer, depth, bits)?;
        let connectors = [connector.handle()];
        card.set_crtc(crtc, Some(picture), (0, 0), &connectors, Some(mode))
    };
    show(DrmFourcc::Xrgb8888, 24, 32).or_else(|_| show(DrmFourcc::Rgb565, 16, 16))
}
