//! The image of a ROS map, as the brightness of each pixel.

use std::io::Cursor;
use std::path::Path;

use image::codecs::bmp::BmpDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::pnm::PnmDecoder;
use image::{ColorType, ImageDecoder, ImageResult, Limits};

use crate::document::{MAX_FILE_BYTES, read_bytes};
use crate::error::FormatError;

const MARK: &[u8] = "\u{feff}".as_bytes();
const MAX_PIXELS: u64 = 200_000_000;
/// Red, green and blue together.
pub(super) const BRIGHTEST: usize = 3 * 255;

pub(super) struct Picture {
    pub columns: usize,
    pub rows: usize,
    /// Bytes that follow the last pixel of a binary PGM, whose header may then be wrong.
    pub surplus: usize,
    colour: ColorType,
    /// One byte to a channel, row by row from the top.
    samples: Vec<u8>,
}

impl Picture {
    pub fn read(path: &Path) -> Result<Self, FormatError> {
        let fault = |cause: String| FormatError::new(path, None, cause);
        let damaged = |error| fault(format!("the image is damaged or cut short: {error}"));
        let mut bytes = read_bytes(path, MAX_FILE_BYTES)?;
        // A text editor may have saved a PGM.
        bytes.drain(..if bytes.starts_with(MARK) { MARK.len() } else { 0 });
        let surplus = align_raster(&mut bytes).unwrap_or(0);
        let unknown = || fault("this is not a PGM, PNG or BMP image: save it as one of those".to_owned());
        let decoder = decoder(&bytes).ok_or_else(unknown)?.map_err(damaged)?;
        let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
        if !(1..=MAX_PIXELS).contains(&(u64::from(width) * u64::from(height))) {
            return Err(fault(format!("the image is {width} by {height}, and the limit is 1 to {MAX_PIXELS} pixels")));
        }
        let mut samples = vec![0; decoder.total_bytes() as usize];
        decoder.read_image_boxed(&mut samples).map_err(damaged)?;
        if colour.bytes_per_pixel() > colour.channel_count() {
            let wide = samples.as_chunks().0.iter().map(|&bytes| u32::from(u16::from_ne_bytes(bytes)));
            samples = wide.map(|sample| ((sample + 128) / 257) as u8).collect();
        }
        Ok(Self { columns: width as usize, rows: height as usize, surplus, colour, samples })
    }

    /// Rows run from the bottom of the image up, as y does. A pixel that is not opaque has no brightness.
    pub fn for_each_pixel(&self, mut take: impl FnMut(Option<usize>)) {
        let channels = usize::from(self.colour.channel_count());
        for row in self.samples.chunks_exact(self.columns * channels).rev() {
            for pixel in row.chunks_exact(channels) {
                take(match *pixel {
                    [grey] | [grey, 255] => Some(3 * usize::from(grey)),
                    [red, green, blue] | [red, green, blue, 255] => {
                        Some([red, green, blue].map(usize::from).iter().sum())
                    }
                    _ => None,
                });
            }
        }
    }
}

/// A binary PGM's header ends with one byte, so after CRLF every pixel would shift. Gives how many bytes are still over.
fn align_raster(bytes: &mut Vec<u8>) -> Option<usize> {
    let decoder = PnmDecoder::new(Cursor::new(&bytes[..])).ok().filter(|_| matches!(bytes[1], b'5' | b'6'))?;
    let (size, (reader, _)) = (usize::try_from(decoder.total_bytes()).ok()?, decoder.into_inner());
    let start = reader.position() as usize;
    let end = start.checked_add(size)?;
    if bytes.len() > end && bytes[start - 1..].starts_with(b"\r\n") {
        bytes.remove(start);
    }
    Some(bytes.get(end..)?.trim_ascii().len())
}

/// By content, as editors keep a file's name when they change its format.
fn decoder(bytes: &[u8]) -> Option<ImageResult<Box<dyn ImageDecoder + '_>>> {
    fn boxed<'a>(decoder: impl ImageDecoder + 'a) -> Box<dyn ImageDecoder + 'a> {
        Box::new(decoder)
    }
    Some(match bytes {
        [0x89, b'P', b'N', b'G', ..] => PngDecoder::with_limits(Cursor::new(bytes), Limits::default()).map(boxed),
        [b'P', b'1'..=b'7', ..] => PnmDecoder::new(Cursor::new(bytes)).map(boxed),
        [b'B', b'M', ..] => BmpDecoder::new(Cursor::new(bytes)).map(boxed),
        _ => return None,
    })
}
