//! A KITTI raw drive, in the folder of its day, which has the calibration.

use std::fs;
use std::path::Path;

use super::{DataSet, Request};
use crate::input::motion::oxts::Oxts;
use crate::input::table::dates::Dates;
use crate::{Error, ImageFiles, MotionFile};

/// Grey and colour, left and then right.
const CAMERAS: [(&str, &str); 4] = [
    ("image_00/data", "P0"),
    ("image_02/data", "P2"),
    ("image_01/data", "P1"),
    ("image_03/data", "P3"),
];
const CALIBRATION: &str = "calib_cam_to_cam.txt";

pub(super) fn read(request: &Request) -> Result<Option<DataSet>, Error> {
    let Some((data, name)) = request.insist(&CAMERAS)? else {
        return refuse_day(request).map(|()| None);
    };
    let drive = request.folder.canonicalize().unwrap_or_default();
    if drive.as_os_str().as_encoded_bytes().ends_with(b"_extract") {
        let cause = "has frames that are not rectified; give the `_sync` drive, and this one's \
                     oxts folder as --imu for its higher rate";
        return Err(Error::new(request.folder, cause));
    }
    let camera = request.present(CALIBRATION).or(request.present(&format!("../{CALIBRATION}")));
    Ok(Some(DataSet {
        camera_name: request.own(name),
        motion: request.present("oxts").filter(|log| Oxts::is_at(log)).map(MotionFile::Twist),
        ..DataSet::new(frames(&data)?, camera)
    }))
}

/// Line n of the stamps is that of the file numbered n. Copies often have JPEG in place of PNG.
fn frames(data: &Path) -> Result<ImageFiles, Error> {
    let list = data.with_file_name("timestamps.txt");
    let is_jpeg = !data.join("0000000000.png").exists() && data.join("0000000000.jpg").exists();
    let file = |number| data.join(format!("{number:010}.{}", if is_jpeg { "jpg" } else { "png" }));
    let (mut dates, mut frames) = (Dates::open(&list)?, Vec::new());
    while let Some((time, _)) = dates.next()? {
        frames.push((time, file(frames.len())));
    }
    match file(frames.len()) {
        extra if extra.exists() => Err(Error::new(extra, "has no stamp in timestamps.txt")),
        _ => ImageFiles::timed(&list, data, frames),
    }
}

/// A day's folder is easily given in place of a drive's.
fn refuse_day(request: &Request) -> Result<(), Error> {
    let entries = request.present(CALIBRATION).and_then(|_| fs::read_dir(request.folder).ok());
    let paths = entries.into_iter().flatten().flatten().map(|entry| entry.path());
    match paths.filter(|path| CAMERAS.iter().any(|(data, _)| path.join(data).is_dir())).min() {
        Some(drive) => {
            let cause = format!("is a day of KITTI; give a drive, such as {}", drive.display());
            Err(Error::new(request.folder, cause))
        }
        None => Ok(()),
    }
}
