//! Which files of a folder are its frames.
//!
//! They are those with an image's extension, and others that start like a PNG or JPEG. Where PNG or
//! JPEG files lie among the other formats, the larger group is taken, with a warning.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::file_names::{has_extension, sort};
use crate::error::count;
use crate::{Error, Warning};

pub(super) const PNG_AND_JPEG: [&str; 3] = ["png", "jpg", "jpeg"];
pub(super) const OTHER_FORMATS: [&str; 6] = ["tif", "tiff", "pgm", "ppm", "pnm", "bmp"];

/// The frames in order, and a warning if other images lie among them.
pub(super) fn images_in(folder: &Path) -> Result<(Vec<PathBuf>, Option<Warning>), Error> {
    let failed = |error| Error::reading(folder, &error);
    let (mut frames, mut others) = (Vec::new(), Vec::new());
    for entry in fs::read_dir(folder).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        let path = entry.path();
        // Hidden files include the `._` companions that macOS writes.
        if entry.file_name().as_encoded_bytes().starts_with(b".") || path.is_dir() {
            continue;
        }
        // A file that is only named like an image counts, so that it is reported and not passed over.
        if has_extension(&path, &OTHER_FORMATS) {
            others.push(path);
        } else if has_extension(&path, &PNG_AND_JPEG) || starts_as_png_or_jpeg(&path) {
            frames.push(path);
        }
    }
    // Depth maps beside PNGs, or a preview beside TIFFs, are no frames.
    if others.len() > frames.len() {
        (frames, others) = (others, frames);
    }
    if frames.is_empty() {
        return Err(Error::new(folder, "holds no PNG or JPEG images, nor TIFF, PGM, PPM or BMP"));
    }
    sort(&mut frames);
    let warning = others.iter().min().map(|first| {
        let images = count(others.len() as u64, "image");
        Warning::new(first, format!("is not in the frames' format; {images} of its kind not used"))
    });
    Ok((frames, warning))
}

fn starts_as_png_or_jpeg(path: &Path) -> bool {
    let mut start = [0; 4];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && matches!(start, [0x89, b'P', b'N', b'G'] | [0xff, 0xd8, 0xff, _])
}
