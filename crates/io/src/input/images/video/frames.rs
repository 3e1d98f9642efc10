//! The frames of a running `ffmpeg`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::process::{Child, ChildStdout, Stdio};

use dynvis_estimator::Time;

use super::container::Container;
use super::ffmpeg::{MAX_PIXELS, complaint, not_started};
use super::{Video, damaged};
use crate::input::images::time_at_rate;
use crate::{Error, ImageData, TimedImage};

const MAX_LINE: u64 = 1000;
/// Webcams' Motion JPEG draws this complaint, which is not about the picture.
const HARMLESS: &str = "unable to decode APP fields";
/// When the frames' size or format changes, ffmpeg numbers them anew, which may draw this one.
const RENUMBERED: &str = "non monotonically increasing dts to muxer";
const CHANGES: &str = "changes its frames' size or format partway";

pub(super) struct Frames {
    video: Video,
    ffmpeg: Child,
    images: BufReader<ChildStdout>,
    /// These two are files, since a pipe that nobody reads while a frame is awaited could fill up.
    stamps: BufReader<File>,
    log: BufReader<File>,
    read: u64,
    first_stamp: Option<Time>,
    last: Time,
    has_ended: bool,
}

impl Frames {
    pub fn start(video: Video) -> Result<Self, Error> {
        let failed = |error| Error::new(&video.path, format!("needs a temporary file: {error}"));
        let ((stamps_end, stamps), (log_end, log)) =
            (spool().map_err(failed)?, spool().map_err(failed)?);
        let mut command = video.probe.decoding(&video.path, video.container);
        let started = command.stdin(stamps_end).stdout(Stdio::piped()).stderr(log_end).spawn();
        let mut ffmpeg = started.map_err(|error| not_started("ffmpeg", &video.path, &error))?;
        let images = BufReader::new(ffmpeg.stdout.take().expect("it is piped"));
        let last = Time::default();
        Ok(Self {
            video,
            ffmpeg,
            images,
            stamps,
            log,
            read: 0,
            first_stamp: None,
            last,
            has_ended: false,
        })
    }

    fn advance(&mut self) -> Result<Option<TimedImage>, Error> {
        let image = read_pnm(&mut self.images);
        // A decoder complains before it hands on the frame that it has patched up.
        self.check_log()?;
        let Some(image) = image.map_err(|error| self.unreadable(&error))? else {
            return self.check_end().map(|()| None);
        };
        let stamp = self.stamp()?;
        self.first_stamp = self.first_stamp.or(stamp);
        let played = stamp.zip(self.first_stamp);
        let played =
            played.map(|(now, first)| Time::from_nanos(now.nanos().saturating_sub(first.nanos())));
        // AVI has no stamps but a count, to which ffmpeg adds its decoder's delay.
        let stamp = if self.video.container == Container::Avi { played } else { stamp };
        let time = match self.video.fps {
            Some(fps) => time_at_rate(self.read, fps),
            None => {
                stamp.ok_or_else(|| format!("its frame {} has no stamp; give --fps", self.read + 1))
            }
        };
        self.last = time.map_err(|cause| Error::new(&self.video.path, cause))?;
        self.read += 1;
        let played = played.map(|played| played.seconds_since(Time::default()));
        let progress = played.zip(self.video.probe.duration.filter(|&duration| duration > 0.0));
        let progress =
            progress.map_or(0.0, |(played, duration)| (played / duration).clamp(0.0, 1.0));
        Ok(Some(TimedImage::new(self.last, ImageData::Encoded(image), &self.video.path, progress)))
    }

    /// Reads a line such as `frame:7 pts:280000000 pts_time:0.28`, and the one after it.
    fn stamp(&mut self) -> Result<Option<Time>, Error> {
        let lines =
            read_line(&mut self.stamps).and_then(|line| read_line(&mut self.stamps).map(|_| line));
        let line = lines.map_err(|error| self.unreadable(&error))?;
        let field =
            |key| line.split_whitespace().find_map(|word| word.strip_prefix(key)?.parse().ok());
        let cause = match field("frame:") {
            Some(number) if number == self.read as i64 => {
                return Ok(field("pts:").map(Time::from_nanos));
            }
            // ffmpeg would scale the frames to the first one's size.
            Some(_) => CHANGES,
            None => "cannot be read: ffmpeg gave a frame without its stamp",
        };
        Err(Error::new(&self.video.path, cause))
    }

    fn check_log(&mut self) -> Result<(), Error> {
        loop {
            let line = read_line(&mut self.log).map_err(|error| self.unreadable(&error))?;
            // A line that is still being written may yet turn out harmless.
            if !line.ends_with('\n') && line.len() < MAX_LINE as usize {
                let back = self.log.seek_relative(-(line.len() as i64));
                return back.map_err(|error| self.unreadable(&error));
            }
            if line.contains(RENUMBERED) {
                return Err(Error::new(&self.video.path, CHANGES));
            }
            if !line.contains(HARMLESS) {
                let place =
                    if self.read > 0 { format!("after {} s ", self.last) } else { String::new() };
                return Err(damaged(
                    &self.video.path,
                    format!("{place}ffmpeg says {}", complaint(&line)),
                ));
            }
        }
    }

    fn check_end(&mut self) -> Result<(), Error> {
        let status = self.ffmpeg.wait().map_err(|error| self.unreadable(&error))?;
        self.check_log()?;
        let failure = || format!("cannot be read to its end: ffmpeg stopped with {status}");
        status.success().then_some(()).ok_or_else(|| Error::new(&self.video.path, failure()))
    }

    fn unreadable(&self, error: &io::Error) -> Error {
        Error::new(&self.video.path, format!("cannot be read from ffmpeg: {error}"))
    }
}

impl Iterator for Frames {
    type Item = Result<TimedImage, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return None;
        }
        let image = self.advance().transpose();
        self.has_ended = !matches!(image, Some(Ok(_)));
        image
    }
}

impl Drop for Frames {
    fn drop(&mut self) {
        // These fail only if it has gone already.
        let _ = self.ffmpeg.kill();
        let _ = self.ffmpeg.wait();
    }
}

/// The writing and the reading end of a temporary file that has no name.
fn spool() -> io::Result<(File, BufReader<File>)> {
    let file = tempfile::NamedTempFile::new()?;
    let reader = BufReader::new(file.reopen()?);
    Ok((file.into_file(), reader))
}

/// With its line break, and with `?` for each byte that is not ASCII.
fn read_line(reader: &mut impl BufRead) -> io::Result<String> {
    let mut line = Vec::new();
    reader.take(MAX_LINE).read_until(b'\n', &mut line)?;
    Ok(line.iter().map(|&byte| if byte.is_ascii() { byte.into() } else { '?' }).collect())
}

/// The next of a row of PGM or PPM files, whose headers have three lines.
fn read_pnm(reader: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let header = [read_line(reader)?, read_line(reader)?, read_line(reader)?].concat();
    let length = match header.split_whitespace().collect::<Vec<_>>()[..] {
        [] => return Ok(None),
        [kind @ ("P5" | "P6"), width, height, white] => {
            let side = |text: &str| text.parse::<u32>().ok().map(u64::from);
            let area = side(width).zip(side(height)).map(|(width, height)| width * height);
            let pixel_bytes = if kind == "P5" { 1 } else { 3 } * if white == "255" { 1 } else { 2 };
            area.filter(|&area| area <= MAX_PIXELS).map(|area| area * pixel_bytes)
        }
        _ => None,
    };
    let length =
        length.ok_or_else(|| io::Error::other("a frame has no header, or is too large"))?;
    let mut file = header.into_bytes();
    file.reserve_exact(length as usize);
    match reader.take(length).read_to_end(&mut file)? as u64 == length {
        true => Ok(Some(file)),
        false => Err(ErrorKind::UnexpectedEof.into()),
    }
}
