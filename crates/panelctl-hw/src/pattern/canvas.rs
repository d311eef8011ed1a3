//! Memory to draw into.

pub type Rgb = [u8; 3];

/// XRGB8888 pixels, as KMS scans them out.
pub struct Canvas<'a> {
    pub bytes: &'a mut [u8],
    pub width: u32,
    pub height: u32,
    /// Bytes from one row to the next.
    pub pitch: usize,
}

impl Canvas<'_> {
    /// Writes each pixel once and in order, which is what a mapping of video memory is fast at.
    pub fn paint(&mut self, colour_at: impl Fn(u32, u32) -> Rgb) {
        for (y, row) in (0..self.height).zip(self.bytes.chunks_mut(self.pitch)) {
            for (x, pixel) in (0..self.width).zip(row.as_chunks_mut().0) {
                let [red, green, blue] = colour_at(x, y);
                *pixel = [blue, green, red, 0xff];
            }
        }
    }
}
