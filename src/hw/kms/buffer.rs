//! Dumb and GBM buffers, as framebuffers that a [`Canvas`] has drawn on.

use super::card::Card;
use crate::pattern::Canvas;
use drm::buffer::{Buffer, DrmFourcc};
use drm::control::{Device, framebuffer};
use std::io;

/// The framebuffer lasts until it is destroyed or `card` is closed.
pub fn dumb(
    card: &Card,
    (width, height): (u32, u32),
    draw: &dyn Fn(&mut Canvas),
) -> io::Result<framebuffer::Handle> {
    let mut buffer = card.create_dumb_buffer((width, height), DrmFourcc::Xrgb8888, 32)?;
    let pitch = buffer.pitch() as usize;
    // Drawing also gives it its pages, which would otherwise be done during the first commit.
    let drawn = card.map_dumb_buffer(&mut buffer).map(|mut bytes| {
        draw(&mut Canvas {
            bytes: &mut bytes,
            width,
            height,
            pitch,
        })
    });
    let picture = drawn.and_then(|()| card.add_framebuffer(&buffer, 24, 32));
    // The framebuffer has its own hold on the memory.
    card.destroy_dumb_buffer(buffer).and(picture)
}

#[cfg(feature = "gbm")]
pub fn gbm(
    card: &Card,
    (width, height): (u32, u32),
    draw: &dyn Fn(&mut Canvas),
) -> io::Result<framebuffer::Handle> {
    use gbm::{BufferObjectFlags, Format};
    use std::os::fd::AsFd;

    let device = gbm::Device::new(card.as_fd())?;
    let usage = BufferObjectFlags::SCANOUT | BufferObjectFlags::LINEAR;
    let mut buffer = device.create_buffer_object::<()>(width, height, Format::Xrgb8888, usage)?;
    buffer.map_mut(0, 0, width, height, |mapped| {
        let pitch = mapped.stride() as usize;
        draw(&mut Canvas {
            bytes: mapped.buffer_mut(),
            width,
            height,
            pitch,
        });
    })?;
    // SAFETY: on a DRM device the handle is a GEM handle, and every member of the union is a plain integer.
    #[allow(unsafe_code)]
    let handle = unsafe { buffer.handle().u32_ };
    let added =
        drm_ffi::mode::add_fb(card.as_fd(), width, height, buffer.stride(), 32, 24, handle)?;
    drm::control::from_u32(added.fb_id).ok_or(io::ErrorKind::InvalidData.into())
}
