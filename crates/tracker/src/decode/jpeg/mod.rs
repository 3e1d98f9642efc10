//! JPEG. zune-jpeg misreads some rare layouts without an error, so the layout is read here first.
//! The file is then put into a form that it reads rightly, or refused.

mod segments;

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use self::segments::{
    APPLICATION_0, END, HUFFMAN_TABLES, PROGRESSIVE_FRAME, RESTART_INTERVAL, SCAN, START, Segment,
};
use super::{Brightness, Decoded, damaged};
use crate::ImageError;
use crate::grey::checked_area;

/// Motion JPEG's mark, on which the decoder supplies the standard Huffman tables.
const MOTION_JPEG: &[u8] = b"AVI1\0\0\0";
/// Past an early end marker the decoder makes up pixels. This stands in its place: as much padding as
/// the decoder reads ahead, and then a reserved marker, at which it fails.
const TRIPWIRE: [u8; 14] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0x02];
const MISSING_DATA: &str = "part of its data is missing";

/// A frame header.
struct Frame<'a> {
    header: Segment<'a>,
    size: [u32; 2],
    /// Each one's id, sampling factors and quantisation table.
    components: &'a [[u8; 3]],
}

impl<'a> Frame<'a> {
    fn among(segments: &[Segment<'a>]) -> Result<Self, ImageError> {
        let header =
            *segments.iter().find(|s| s.is_frame()).ok_or_else(|| refusal("it has no frame"))?;
        let (0xc0..=PROGRESSIVE_FRAME, &[8, h1, h0, w1, w0, _, ref components @ ..]) =
            (header.marker, header.body)
        else {
            return Err(refusal("it is lossless, arithmetic-coded or not of 8 bits"));
        };
        let size = [[w1, w0], [h1, h0]].map(|side| u16::from_be_bytes(side).into());
        checked_area(size[0], size[1])?;
        let frame = Self { header, size, components: components.as_chunks().0 };
        let [across, down] = frame.sampling().next().unwrap_or_default();
        if across * down == 0 || frame.sampling().any(|[h, v]| h > across || v > down) {
            return Err(refusal("its first component is not sampled at every pixel"));
        }
        Ok(frame)
    }

    /// Each component's blocks across and down a minimum coded unit.
    fn sampling(&self) -> impl Iterator<Item = [u32; 2]> {
        self.components.iter().map(|[_, factors, _]| [factors >> 4, factors & 15].map(u32::from))
    }

    /// The number of minimum coded units in a scan of all components.
    fn units(&self) -> usize {
        let factors = self.sampling().next().filter(|_| self.components.len() > 1);
        let [across, down] = factors.unwrap_or([1, 1]);
        (self.size[0].div_ceil(8 * across) * self.size[1].div_ceil(8 * down)) as usize
    }
}

pub(super) fn decode(bytes: &[u8]) -> Decoded {
    decode_segments(&segments::split(bytes).map_err(refusal)?)
}

fn decode_segments(segments: &[Segment]) -> Decoded {
    let frame = Frame::among(segments)?;
    let is_progressive = frame.header.marker == PROGRESSIVE_FRAME;
    let scans: Vec<_> = segments.iter().filter(|segment| segment.marker == SCAN).collect();
    let is_one_scan = matches!(scans[..], [scan] if scan.body.first() == frame.header.body.get(5));
    let file = join(segments, &frame, is_one_scan && !is_progressive)?;

    // Unless it is strict, the decoder fills in what it cannot read.
    let options = DecoderOptions::default()
        .set_strict_mode(true)
        .set_max_width(usize::MAX)
        .set_max_height(usize::MAX)
        .jpeg_set_out_colorspace(ColorSpace::Luma);
    let open = |options| JpegDecoder::new_with_options(ZCursor::new(file.as_slice()), options);
    let failed = |error: zune_jpeg::errors::DecodeErrors| match error.to_string() {
        cause if cause.contains("Unknown marker in bit stream") => refusal(MISSING_DATA),
        cause => refusal(&cause),
    };
    let mut decoder = open(options);
    decoder.decode_headers().map_err(failed)?;
    let has_luma = matches!(decoder.input_colorspace(), Some(ColorSpace::YCbCr | ColorSpace::Luma));

    if !is_progressive && !is_one_scan {
        if has_luma && frame.components.len() > 1 {
            return decode_luma_scan(segments, &frame);
        }
        if frame.sampling().any(|factors| factors != [1, 1])
            || scans.len() != frame.components.len()
        {
            return Err(refusal(
                "its components are in separate scans, and none is the brightness",
            ));
        }
    }
    // Asked for the luma alone of 4:4:0, the decoder miscounts the rows.
    let is_440 = frame.components.len() > 1 && frame.sampling().next() == Some([1, 2]);
    let decode_as = |output| open(options.jpeg_set_out_colorspace(output)).decode();
    let brightness = match (has_luma, is_440) {
        (true, false) => decoder.decode().map(Brightness::Bytes),
        (true, true) => decode_as(ColorSpace::YCbCr)
            .map(|samples| Brightness::Bytes(samples.into_iter().step_by(3).collect())),
        (false, _) => decode_as(ColorSpace::RGB).map(|samples| Brightness::of_bytes(samples, 3)),
    };
    Ok((frame.size, brightness.map_err(failed)?))
}

/// A sequential scan of the luma alone is coded just as a grey image is.
fn decode_luma_scan(segments: &[Segment], frame: &Frame) -> Decoded {
    let [id, _, table] = frame.components[0];
    let is_luma = |segment: &Segment| segment.marker == SCAN && segment.body.starts_with(&[1, id]);
    let luma = segments.iter().position(is_luma);
    let luma =
        luma.ok_or_else(|| refusal("its brightness shares a scan with part of its colour"))?;
    let header = [&frame.header.body[..5], &[1, id, 0x11, table]].concat();
    let before = segments[..luma].iter().filter(|segment| segment.marker != SCAN);
    // Application segments may name a colour space.
    let before = before.filter(|segment| segment.marker < APPLICATION_0).map(|&segment| {
        if segment.is_frame() { Segment::new(segment.marker, &header) } else { segment }
    });
    decode_segments(&before.chain([segments[luma]]).collect::<Vec<_>>())
}

/// The file for the decoder. If it `is_plain`, with one sequential scan, that must fill the image.
fn join(segments: &[Segment], frame: &Frame, is_plain: bool) -> Result<Vec<u8>, ImageError> {
    let length: usize = segments.iter().map(|s| 4 + s.body.len() + s.coded.len()).sum();
    let mut file = Vec::with_capacity(length + 64);
    file.extend(START);
    let last =
        segments.iter().rposition(|s| s.marker == SCAN).ok_or_else(|| refusal("it has no scan"))?;
    let segments = &segments[..=last];
    if !segments.iter().any(|segment| segment.marker == HUFFMAN_TABLES) {
        Segment::new(APPLICATION_0, MOTION_JPEG).write(&mut file);
    }
    segments.iter().for_each(|segment| segment.write(&mut file));
    let interval = match segments.iter().rfind(|s| s.marker == RESTART_INTERVAL).map(|s| s.body) {
        Some(&[high, low]) => usize::from(u16::from_be_bytes([high, low])),
        _ => 0,
    };
    if is_plain && interval == 0 {
        file.extend(TRIPWIRE);
    } else if is_plain && (segments[last].restarts + 1) * interval < frame.units() {
        return Err(refusal(MISSING_DATA));
    }
    file.extend(END);
    Ok(file)
}

fn refusal(cause: &str) -> ImageError {
    damaged("JPEG", cause)
}
