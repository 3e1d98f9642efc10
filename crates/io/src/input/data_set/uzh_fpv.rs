//! UZH-FPV as text. Kalibr's files for each place and camera are a download of their own.

use std::fs;
use std::path::{Path, PathBuf};

use super::{DataSet, Request};
use crate::input::table::Table;
use crate::input::table::layouts::Layout;
use crate::{Error, ImageFiles, MotionFile};

/// The Snapdragon's two cameras, and the DAVIS.
const CAMERAS: [(&str, &str); 3] =
    [("left_images.txt", "cam0"), ("images.txt", "cam0"), ("right_images.txt", "cam1")];
const LIST: Layout = Layout::headed("t,image_name");

pub(super) fn read(request: &Request) -> Result<Option<DataSet>, Error> {
    // Other tools write an `images.txt` too.
    if request.present("img").is_none() || request.present("imu.txt").is_none() {
        return Ok(None);
    }
    let Some((list, name)) = request.insist(&CAMERAS)? else { return Ok(None) };
    let (mut table, mut frames) = (Table::open(&list, &LIST)?, Vec::new());
    while table.advance()? {
        let file = request.folder.join(&*String::from_utf8_lossy(table.cell(1)));
        frames.push((table.time()?, file));
    }
    let images = ImageFiles::timed(&list, &request.folder.join("img"), frames)?;
    let chain = find_chain(request.folder);
    let imu = chain.as_ref().map(|chain| chain.with_file_name("imu.yaml"));
    Ok(Some(DataSet {
        camera_name: request.own(name),
        motion: request.present("imu.txt").map(MotionFile::Imu),
        imu_calibration: imu.filter(|path| path.exists()),
        ..DataSet::new(images, chain)
    }))
}

/// In the sequence's folder, or in the calibration's folder within or beside that.
fn find_chain(folder: &Path) -> Option<PathBuf> {
    let named =
        calibration_name(folder).map(|name| [folder.join(&name), folder.join("..").join(name)]);
    [folder.into()].into_iter().chain(named.into_iter().flatten()).find_map(|place: PathBuf| {
        let is_chain = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with("camchain-imucam") && name.ends_with(".yaml")
        };
        let paths = fs::read_dir(place).ok()?.flatten().map(|entry| entry.path());
        let mut chains = paths.filter(is_chain);
        chains.next().filter(|_| chains.next().is_none())
    })
}

/// `indoor_45_calib_davis` for the sequence `indoor_45_2_davis_with_gt`.
fn calibration_name(folder: &Path) -> Option<String> {
    let folder = folder.canonicalize().ok()?;
    match folder.file_name()?.to_str()?.split('_').collect::<Vec<_>>()[..] {
        [place, view, _, camera, ..] => Some(format!("{place}_{view}_calib_{camera}")),
        _ => None,
    }
}
