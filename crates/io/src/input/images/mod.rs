//! Image files in order, with their times.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use dynvis_estimator::Time;

use crate::error::{count, quote};
use crate::input::text::Lines;
use crate::{Error, ImageData, ImageStream, TimedImage};

/// More than the largest image that is taken needs, even with 16-bit colour and no compression.
const MAX_FILE_BYTES: u64 = 1 << 30;
const EXTENSIONS: [&str; 3] = ["png", "jpg", "jpeg"];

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
    /// The PNG and JPEG files of a folder, sorted naturally (2 before 10) and `1 / fps` seconds apart.
    pub fn in_folder(folder: &Path, fps: f64) -> Result<Self, Error> {
        let frames = images_in(folder)?.into_iter().map(|path| (Time::default(), path)).collect();
        Self { folder: folder.into(), frames }.at_rate(fps)
    }

    /// The same files, `1 / fps` seconds apart from time 0.
    pub fn at_rate(mut self, fps: f64) -> Result<Self, Error> {
        let mut previous = None;
        for (index, (time, _)) in self.frames.iter_mut().enumerate() {
            let next = Time::from_seconds(index as f64 / fps).filter(|&t| Some(t) > previous);
            let refusal = || format!("its frames cannot be timed at {fps} a second");
            *time = next.ok_or_else(|| Error::new(&self.folder, refusal()))?;
            previous = next;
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
        let (times, paths) = (read_list(list, Stamps::Seconds, |_| Ok(()))?, images_in(folder)?);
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

    /// Reads the files one at a time, as they are asked for.
    pub fn into_stream(self) -> ImageStream {
        let total = self.frames.len() as f64;
        Box::new(self.frames.into_iter().enumerate().map(move |(index, (time, path))| {
            let data = ImageData::Encoded(read_image(&path)?);
            Ok(TimedImage::new(time, data, path, (index + 1) as f64 / total))
        }))
    }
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
        if let Some((previous, _)) = rows.last().filter(|(previous, _)| *previous >= time) {
            return Err(error(format!("the time {time} s is not after the last, {previous} s")));
        }
        rows.push((time, parse_rest(rest).map_err(|cause| error(cause.into()))?));
    }
    if rows.is_empty() {
        return Err(Error::new(list, "lists no frames"));
    }
    Ok(rows)
}

fn images_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let failed = |error| Error::reading(folder, &error);
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        // Hidden files include the `._` companions that macOS writes.
        if !entry.file_name().as_encoded_bytes().starts_with(b".") && is_image(&entry.path()) {
            paths.push(entry.path());
        }
    }
    if paths.is_empty() {
        return Err(Error::new(folder, "holds no PNG or JPEG images"));
    }
    paths.sort_by_cached_key(|path| (natural_key(path), path.clone()));
    Ok(paths)
}

fn is_named_as_image(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// A file that is only named like an image counts, so that it is reported and not passed over.
fn is_image(path: &Path) -> bool {
    if is_named_as_image(path) {
        return !path.is_dir();
    }
    let mut start = [0; 4];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && matches!(start, [0x89, b'P', b'N', b'G'] | [0xff, 0xd8, 0xff, _])
}

/// A name's runs of digits and of other bytes. A number sorts by its length and then its digits.
fn natural_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = if is_named_as_image(path) { path.file_stem() } else { path.file_name() };
    let name = name.unwrap_or_default().as_encoded_bytes();
    let mut is_fraction = false;
    let runs: Vec<_> = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).collect();
    let key = |(index, run): (usize, &&[u8])| {
        // In a name such as 1.25, the digits after the point sort as text: before those of 1.5.
        let is_number = run[0].is_ascii_digit() && !is_fraction;
        is_fraction = index == 1 && *run == b".";
        let zeros = run.iter().take_while(|&&byte| is_number && byte == b'0').count();
        (if is_number { 1 + run.len() - zeros } else { 0 }, run[zeros..].to_ascii_lowercase())
    };
    runs.iter().enumerate().map(key).collect()
}
