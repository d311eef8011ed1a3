//! Makes a GBM framebuffer for `panelctl pattern`. It is a program of its own so that no other
//! command has to load libgbm and the libraries that it needs.
//!
//! Standard input is the card, whose open file keeps the framebuffer after this process has ended.
//! Standard output is a socket that brings the XRGB8888 rows and takes the framebuffer's id.

use gbm::{BufferObjectFlags, Device, Format};
use std::{
    io::{self, Read, Write},
    os::{fd::AsFd, unix::net::UnixStream},
    process::ExitCode,
};

fn make_framebuffer(width: u32, height: u32) -> io::Result<()> {
    let card = io::stdin();
    let mut socket = UnixStream::from(io::stdout().as_fd().try_clone_to_owned()?);
    let device = Device::new(card.as_fd())?;
    let usage = BufferObjectFlags::SCANOUT | BufferObjectFlags::LINEAR;
    let mut buffer = device.create_buffer_object::<()>(width, height, Format::Xrgb8888, usage)?;
    buffer.map_mut(0, 0, width, height, |mapped| {
        let pitch = mapped.stride() as usize;
        let mut rows = mapped.buffer_mut().chunks_mut(pitch).take(height as usize);
        rows.try_for_each(|row| socket.read_exact(&mut row[..width as usize * 4]))
    })??;
    // SAFETY: on a DRM device the handle is a GEM handle, and every member of the union is a plain integer.
    #[allow(unsafe_code)]
    let handle = unsafe { buffer.handle().u32_ };
    let added = drm_ffi::mode::add_fb2(
        card.as_fd(),
        width,
        height,
        Format::Xrgb8888 as u32,
        &[handle, 0, 0, 0],
        &[buffer.stride(), 0, 0, 0],
        &[0; 4],
        &[0; 4],
        0,
    )?;
    socket.write_all(&added.fb_id.to_ne_bytes())
}

fn main() -> ExitCode {
    let size = std::env::args_os().skip(1);
    let size: Vec<Option<u32>> = size.map(|it| it.to_str()?.parse().ok()).collect();
    let [Some(width), Some(height)] = size[..] else {
        eprintln!(
            "error: this program is a part of `panelctl pattern`\n  try: panelctl pattern --help"
        );
        return ExitCode::from(2);
    };
    match make_framebuffer(width, height) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: cannot make a GBM buffer: {error}");
            ExitCode::from(3)
        }
    }
}
