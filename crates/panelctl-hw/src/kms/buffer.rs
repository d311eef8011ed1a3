//! Dumb and GBM buffers, as framebuffers that a [`Canvas`] has drawn on.

use super::card::Card;
use super::route::primary_planes;
use crate::pattern::Canvas;
use drm::buffer::{Buffer, DrmFourcc};
use drm::control::{Device, framebuffer};
use nix::sys::mman::{MapFlags, ProtFlags, mmap};
use std::{
    io::{self, Read, Write},
    num::NonZeroUsize,
    os::fd::{AsFd, OwnedFd},
    os::unix::net::UnixStream,
    process::{Command, Stdio},
};

/// The best first. tilcdc, for one, lacks the first on some boards.
const FORMATS: [DrmFourcc; 4] = [
    DrmFourcc::Xrgb8888,
    DrmFourcc::Xbgr8888,
    DrmFourcc::Rgb565,
    DrmFourcc::Bgr565,
];

/// The best format that every primary plane can show.
fn best_format(card: &Card) -> io::Result<DrmFourcc> {
    let planes = primary_planes(card)?;
    let is_shown = |format: &DrmFourcc| {
        let mut planes = planes.iter();
        planes.all(|plane| plane.formats().contains(&(*format as u32)))
    };
    Ok(FORMATS.into_iter().find(is_shown).unwrap_or(FORMATS[0]))
}

fn bytes_per_pixel(format: DrmFourcc) -> usize {
    match format {
        DrmFourcc::Rgb565 | DrmFourcc::Bgr565 => 2,
        _ => 4,
    }
}

/// Converts a row of a canvas to XBGR8888, RGB565 or BGR565.
fn convert_row(from: &[u8], to: &mut [u8], format: DrmFourcc) {
    let pack = |high: u8, green: u8, low: u8| {
        let [high, green, low] = [high >> 3, green >> 2, low >> 3].map(u16::from);
        (high << 11 | green << 5 | low).to_le_bytes()
    };
    let pixels = from.as_chunks().0.iter();
    for (&[blue, green, red, unused], to) in pixels.zip(to.chunks_mut(bytes_per_pixel(format))) {
        match format {
            DrmFourcc::Rgb565 => to.copy_from_slice(&pack(red, green, blue)),
            DrmFourcc::Bgr565 => to.copy_from_slice(&pack(blue, green, red)),
            _ => to.copy_from_slice(&[red, green, blue, unused]),
        }
    }
}

fn draw_in_memory(width: u32, height: u32, draw: &dyn Fn(&mut Canvas)) -> Vec<u8> {
    let pitch = width as usize * 4;
    let mut bytes = vec![0; pitch * height as usize];
    draw(&mut Canvas {
        bytes: &mut bytes,
        width,
        height,
        pitch,
    });
    bytes
}

fn draw_in(format: DrmFourcc, mut target: Canvas, draw: &dyn Fn(&mut Canvas)) {
    if format == DrmFourcc::Xrgb8888 {
        return draw(&mut target);
    }
    let pitch = target.width as usize * 4;
    let bytes = draw_in_memory(target.width, target.height, draw);
    for (from, to) in bytes
        .chunks(pitch)
        .zip(target.bytes.chunks_mut(target.pitch))
    {
        convert_row(from, to, format);
    }
}

/// A mapping of one page of a buffer. While it lasts, a driver with buffers in shared memory keeps
/// all their pages, so that no commit has to collect them or to wait for the swap.
pub struct Resident {
    address: usize,
}

#[allow(unsafe_code)]
impl Resident {
    fn new(card: &Card, handle: u32) -> io::Result<Self> {
        let offset = drm_ffi::mode::dumbbuffer::map(card.as_fd(), handle, 0, 0)?.offset;
        let (read, shared) = (ProtFlags::PROT_READ, MapFlags::MAP_SHARED);
        let offset = offset.try_into().map_err(io::Error::other)?;
        // SAFETY: the kernel picks a free address, and nothing is read or written there.
        let mapping = unsafe { mmap(None, NonZeroUsize::MIN, read, shared, card, offset) }?;
        Ok(Self {
            address: mapping.addr().get(),
        })
    }
}

#[allow(unsafe_code)]
impl Drop for Resident {
    fn drop(&mut self) {
        // SAFETY: `new` has made this mapping, and nothing refers to it.
        unsafe { libc::munmap(self.address as *mut _, 1) };
    }
}

/// The framebuffer lasts until it is destroyed or `card` is closed. It works without the [`Resident`].
pub fn dumb(
    card: &Card,
    (width, height): (u32, u32),
    draw: &dyn Fn(&mut Canvas),
) -> io::Result<(framebuffer::Handle, Option<Resident>)> {
    let format = best_format(card)?;
    let bits = 8 * bytes_per_pixel(format) as u32;
    let mut buffer = card.create_dumb_buffer((width, height), format, bits)?;
    let handle = buffer.handle().into();
    let pitch = buffer.pitch();
    // Drawing also gives it its pages, which would otherwise be done during the first commit.
    let drawn = card.map_dumb_buffer(&mut buffer).map(|mut bytes| {
        let target = Canvas {
            bytes: &mut bytes,
            width,
            height,
            pitch: pitch as usize,
        };
        draw_in(format, target, draw);
        Resident::new(card, handle).ok()
    });
    let picture = drawn.and_then(|resident| {
        let picture = add_framebuffer(card, (width, height), format, handle, pitch)?;
        Ok((picture, resident))
    });
    // The framebuffer has its own reference to the memory.
    card.destroy_dumb_buffer(buffer).and(picture)
}

fn add_framebuffer(
    card: &Card,
    (width, height): (u32, u32),
    format: DrmFourcc,
    handle: u32,
    pitch: u32,
) -> io::Result<framebuffer::Handle> {
    let added = drm_ffi::mode::add_fb2(
        card.as_fd(),
        width,
        height,
        format as u32,
        &[handle, 0, 0, 0],
        &[pitch, 0, 0, 0],
        &[0; 4],
        &[0; 4],
        0,
    )?;
    drm::control::from_u32(added.fb_id).ok_or(io::ErrorKind::InvalidData.into())
}

/// Has `panelctl-gbm`, which is installed beside this program, make the buffer. It fails without
/// that, and on a card that lacks XRGB8888; the caller then takes a dumb buffer.
pub fn gbm(
    card: &Card,
    (width, height): (u32, u32),
    draw: &dyn Fn(&mut Canvas),
) -> io::Result<framebuffer::Handle> {
    if best_format(card)? != DrmFourcc::Xrgb8888 {
        return Err(io::ErrorKind::Unsupported.into());
    }
    let (mut socket, helpers_end) = UnixStream::pair()?;
    let mut helper = Command::new(std::env::current_exe()?.with_file_name("panelctl-gbm"))
        .args([width.to_string(), height.to_string()])
        .stdin(card.as_fd().try_clone_to_owned()?)
        .stdout(OwnedFd::from(helpers_end))
        .stderr(Stdio::null())
        .spawn()?;
    let bytes = draw_in_memory(width, height, draw);
    let mut id = [0; 4];
    let outcome = socket
        .write_all(&bytes)
        .and_then(|()| socket.read_exact(&mut id));
    drop(socket);
    helper.wait()?;
    outcome?;
    drm::control::from_u32(u32::from_ne_bytes(id)).ok_or(io::ErrorKind::InvalidData.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picture_is_converted_to_the_plane_s_format() {
        let orange_then_blue = |canvas: &mut Canvas| {
            canvas.paint(|_, y| [[0xff, 0x80, 0x00], [0x00, 0x00, 0xff]][y as usize]);
        };
        let expected: [[u8; 12]; 4] = [
            [0x00, 0x80, 0xff, 0xff, 0, 0, 0xff, 0x00, 0x00, 0xff, 0, 0],
            [0xff, 0x80, 0x00, 0xff, 0, 0, 0x00, 0x00, 0xff, 0xff, 0, 0],
            [0x00, 0xfc, 0, 0, 0, 0, 0x1f, 0x00, 0, 0, 0, 0],
            [0x1f, 0x04, 0, 0, 0, 0, 0x00, 0xf8, 0, 0, 0, 0],
        ];
        for (format, expected) in FORMATS.into_iter().zip(expected) {
            let mut bytes = [0; 12];
            let target = Canvas {
                bytes: &mut bytes,
                width: 1,
                height: 2,
                pitch: 6,
            };
            draw_in(format, target, &orange_then_blue);
            assert_eq!(bytes, expected, "{format}");
        }
    }
}
