//! Netpbm's PGM and PPM, raw and plain.

use super::{Brightness, Decoded, damaged, to_full_range};
use crate::grey::checked_area;

const CUT_SHORT: &str = "it is cut short";

pub(super) fn decode(bytes: &[u8]) -> Decoded {
    let (format, channels) = if matches!(bytes[1], b'2' | b'5') { ("PGM", 1) } else { ("PPM", 3) };
    let failed = |cause| damaged(format, cause);
    let mut text = Text(&bytes[2..]);
    let mut number = || text.number().map_err(failed);
    let (width, height, white) = (number()?, number()?, number()?);
    let count = checked_area(width, height)? * channels;
    let sample_bytes = match white {
        1..=255 => 1,
        256..=65_535 => 2,
        _ => return Err(failed("its maximum value is not from 1 to 65535")),
    };
    let samples = match bytes[1] {
        b'5' | b'6' => text.raw(count * sample_bytes),
        _ => text.plain(count, sample_bytes, white),
    };
    let mut samples = samples.map_err(failed)?;
    if sample_bytes == 2 {
        return Ok(([width, height], Brightness::of_pairs(&samples, channels, u16::from_be_bytes)));
    }
    if white < 255 {
        for sample in &mut samples {
            *sample = to_full_range(u32::from(*sample).min(white), white);
        }
    }
    Ok(([width, height], Brightness::of_bytes(samples, channels)))
}

/// What is left of the file.
struct Text<'a>(&'a [u8]);

impl Text<'_> {
    fn take_while(&mut self, is_taken: impl Fn(&u8) -> bool) -> &[u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|byte| is_taken(byte)).count());
        taken
    }

    fn skip_comment(&mut self) -> bool {
        self.0.starts_with(b"#") && !self.take_while(|byte| !b"\r\n".contains(byte)).is_empty()
    }

    fn skip_blanks(&mut self) {
        while !self.take_while(u8::is_ascii_whitespace).is_empty() || self.skip_comment() {}
    }

    fn number(&mut self) -> Result<u32, &'static str> {
        self.skip_blanks();
        let cause = if self.0.is_empty() { CUT_SHORT } else { "a number is missing or too large" };
        let digits = str::from_utf8(self.take_while(u8::is_ascii_digit));
        digits.ok().and_then(|digits| digits.parse().ok()).ok_or(cause)
    }

    fn raw(mut self, length: usize) -> Result<Vec<u8>, &'static str> {
        self.skip_comment();
        let raster = match self.0 {
            // One blank ends the header, but Windows programs write two.
            [b'\r', b'\n', raster @ ..] if raster.len() >= length => raster,
            [blank, raster @ ..] if blank.is_ascii_whitespace() => raster,
            _ => return Err("its header does not end"),
        };
        let (samples, rest) = raster.split_at_checked(length).ok_or(CUT_SHORT)?;
        Text(rest).end().map(|()| samples.into())
    }

    /// The samples, as the raw format would hold them.
    fn plain(mut self, count: usize, bytes: usize, white: u32) -> Result<Vec<u8>, &'static str> {
        let mut samples = Vec::new();
        for _ in 0..count {
            let sample = Some(self.number()?).filter(|&sample| sample <= white);
            samples
                .extend(&sample.ok_or("a sample is above the maximum")?.to_be_bytes()[4 - bytes..]);
        }
        self.end().map(|()| samples)
    }

    fn end(mut self) -> Result<(), &'static str> {
        self.skip_blanks();
        self.0.is_empty().then_some(()).ok_or("it holds more than the one image of its header")
    }
}
