//! KITTI odometry: rectified frames, their projection matrices and their times.

use super::{DataSet, Request};
use crate::{Error, ImageFiles, Warning};

/// Grey and colour, left and then right. Excerpts often use `image_l`.
const CAMERAS: [(&str, &str); 5] =
    [("image_0", "P0"), ("image_2", "P2"), ("image_l", "P0"), ("image_1", "P1"), ("image_3", "P3")];
const RATE: f64 = 10.0;

pub(super) fn read(request: &Request) -> Result<Option<DataSet>, Error> {
    let Some((camera, (folder, name))) = request.present("calib.txt").zip(request.choose(&CAMERAS))
    else {
        return Ok(None);
    };
    let times = request.folder.join("times.txt");
    let (images, warning) = if !request.has_fps && times.exists() {
        (ImageFiles::stamped(&times, &folder)?, None)
    } else {
        let assumed = format!("is missing, so the frames are taken to be {RATE} a second");
        let warning = (!request.has_fps).then(|| Warning::new(&times, assumed));
        (ImageFiles::in_folder(&folder, RATE)?, warning)
    };
    Ok(Some(DataSet {
        camera_name: request.own(name),
        warning,
        ..DataSet::new(images, Some(camera))
    }))
}
