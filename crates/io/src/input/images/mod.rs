//! Images in order, with their times: from files, or from a video.

mod file_names;
mod folder;
pub(crate) mod odd_stamps;
pub(crate) mod video;

use std::fs;
use std::path::{Path, PathBuf};

use dynvis_estimator::Time;

use self::folder::images_in;
use crate::error::{count, quote};
use crate::input::text::Lines;
use crate::{Error, ImageData, ImageStream, TimedImage, Warning};

/// More than the largest image that is taken needs, even with 16-bit colour and no compression.
const MAX_FILE_BYTES: u64 = 1 << 30;

/// How a list writes its stamps.
#[derive(Clone, Copy)]
pub(crate) enum Stamps {
    Seconds,
    Nanoseconds,
}

/// One or more image files, in order of time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ImageFiles {
    folder: PathBuf,
    frames: Vec<(Time, PathBuf)>,
}

impl ImageFiles {
    /// The images of a folder, sorted naturally (2 before 10) and `1 / fps` seconds apart.
    pub fn in_folder(folder: &Path, fps: f64) -> Result<Self, Error> {
        Ok(Self::open(folder, Some(fps))?.0)
    }

    /// The same, but without `fps` at the times that their names give; and what is doubtful in them.
    pub fn open(folder: &Path, fps: Option<f64>) -> Result<(Self, Vec<Warning>), Error> {
        let (paths, other_images) = images_in(folder)?;
        let named = file_names::times(&paths);
        let doubt = named.as_ref().and_then(|named| match fps {
            Some(fps) => named.conflict_with(fps),
            None => named.doubt(),
        });
        let times = match (fps, named) {
            (Some(fps), _) => (0..paths.len() as u64).map(|n| time_at_rate(n, fps)).collect(),
            (None, Some(named)) => Ok(named.times),
            (None, None) => Err("its frames' names are not time stamps; give --fps".into()),
        };
        let times = times.map_err(|cause| Error::new(folder, cause))?;
        let files = Self { folder: folder.into(), frames: times.into_iter().zip(paths).collect() };
        let doubt = doubt.map(|doubt| Warning::new(folder, doubt));
        Ok((files, other_images.into_iter().chain(doubt).collect()))
    }

    /// The same files, `1 / fps` seconds apart from time 0.
    pub fn at_rate(mut self, fps: f64) -> Result<Self, Error> {
        for (index, (time, _)) in self.frames.iter_mut().enumerate() {
            *time = time_at_rate(index as u64, fps).map_err(|c| Error::new(&self.folder, c))?;
        }
        Ok(self)
    }

    /// The files of `folder` that a list names, each after its stamp.
    pub(crate) fn listed(list: &Path, stamps: Stamps, folder: &Path) -> Result<Self, Error> {
        let frames = read_list(list, stamps, |name| match name {
            "" => Err("expected a file's name after the stamp"),
            name => Ok(folder.join(name)),
        })?;
        Ok(Self { folder: folder.into(), frames })
    }

    /// The images of a folder, at the times that a list gives in seconds.
    pub(crate) fn stamped(list: &Path, folder: &Path) -> Result<Self, Error> {
        let times = read_list(list, Stamps::Seconds, |_| Ok(()))?;
        let (paths, _) = images_in(folder)?;
        if times.len() != paths.len() {
            let (stamps, images) =
                (count(times.len() as u64, "stamp"), count(paths.len() as u64, "image"));
            return Err(Error::new(
                list,
                format!("has {stamps} for the {images} in {}", folder.display()),
            ));
        }
        let frames = times.into_iter().map(|(time, ())| time).zip(paths).collect();
        Ok(Self { folder: folder.into(), frames })
    }

    /// Files of `folder` at the times that `list` gave for them.
    pub(crate) fn timed(
        list: &Path,
        folder: &Path,
        frames: Vec<(Time, PathBuf)>,
    ) -> Result<Self, Error> {
        match frames.is_empty() {
            true => Err(Error::new(list, "lists no frames")),
            false => Ok(Self { folder: folder.into(), frames }),
        }
    }

    /// The folder that holds them.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Their stamps, as they are listed.
    pub fn times(&self) -> impl Iterator<Item = Time> {
        self.frames.iter().map(|&(time, _)| time)
    }

    /// Reads the files one at a time, as they are asked for.
    pub fn into_stream(self) -> ImageStream {
        let total = self.frames.len() as f64;
        Box::new(self.frames.into_iter().enumerate().map(move |(index, (time, path))| {
            let data = ImageData::Encoded(read_image(&path)?);
            Ok(TimedImage::new(time, data, path, (index + 1) as f64 / total))
        }))
    }
}

/// The time of the frame at `index`, which must be after that of the one before.
fn time_at_rate(index: u64, fps: f64) -> Result<Time, String> {
    let time = |index: u64| Time::from_seconds(index as f64 / fps);
    let before = index.checked_sub(1).and_then(time);
    let time = time(index).filter(|&time| Some(time) > before);
    time.ok_or_else(|| format!("its frames cannot be timed at {fps} a second"))
}

/// The bytes of an image file, within the limit on its size.
pub fn read_image(path: &Path) -> Result<Vec<u8>, Error> {
    let failed = |error| Error::reading(path, &error);
    let metadata = path.metadata().map_err(failed)?;
    if !metadata.is_file() {
        return Err(Error::new(path, "is not a file"));
    }
    if metadata.len() > MAX_FILE_BYTES {
        return Err(Error::new(path, "is over 1 GiB long; is it an image?"));
    }
    fs::read(path).map_err(failed)
}

/// Each row's stamp, and what `parse_rest` makes of the text after it.
fn read_list<T>(
    list: &Path,
    stamps: Stamps,
    parse_rest: impl Fn(&str) -> Result<T, &'static str>,
) -> Result<Vec<(Time, T)>, Error> {
    let mut lines = Lines::open(list)?;
    let mut rows: Vec<(Time, T)> = Vec::new();
    let mut latest = None;
    while lines.advance()? {
        let error = |cause: String| Error::new(list, cause).at(lines.number());
        let text = String::from_utf8_lossy(lines.text());
        let is_separator = |c: char| matches!(c, ',' | ';') || c.is_whitespace();
        let trim = |c: char| is_separator(c) || c == '"';
        let text = text.trim_matches(trim);
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        let (stamp, rest) = text.split_once(is_separator).unwrap_or((text, ""));
        let (stamp, rest) = (stamp.trim_matches(trim), rest.trim_matches(trim));
        let (time, unit) = match stamps {
            Stamps::Seconds => (stamp.parse().ok(), "seconds"),
            Stamps::Nanoseconds => (stamp.parse().ok().map(Time::from_nanos), "whole nanoseconds"),
        };
        let time = time
            .ok_or_else(|| error(format!("{} is not a time in {unit}", quote(stamp.as_bytes()))))?;
        // A frame with a repeated or zero stamp is dropped later, with a warning.
        if time != Time::default()
            && let Some(last) = latest.replace(time).filter(|&last| last > time)
        {
            return Err(error(format!("the time {time} s is not after the last, {last} s")));
        }
        rows.push((time, parse_rest(rest).map_err(|cause| error(cause.into()))?));
    }
    if rows.is_empty() {
        return Err(Error::new(list, "lists no frames"));
    }
    Ok(rows)
}
