//! EuRoC: a folder for each sensor, with its `data.csv` and `sensor.yaml`.

use std::path::PathBuf;

use super::{DataSet, Request};
use crate::input::images::Stamps;
use crate::input::table::{Table, layouts};
use crate::{Error, ImageFiles, MotionFile};

pub(super) fn read(request: &Request) -> Result<Option<DataSet>, Error> {
    // Each camera has a file of its own, in which it is the first.
    let first = request.camera_name.and(Some("cam0"));
    let named = |set: DataSet| DataSet { camera_name: set.camera_name.and(first), ..set };
    Ok(read_sensors(request)?.map(named))
}

/// Names the camera as its folder is named.
pub(super) fn read_sensors(request: &Request) -> Result<Option<DataSet>, Error> {
    let folder = match (request.present("mav0/cam0"), request.present("cam0/data.csv")) {
        (Some(_), _) => request.folder.join("mav0"),
        (None, Some(_)) => request.folder.into(),
        (None, None) => return Ok(None),
    };
    let sensors = Request { folder: &folder, ..*request };
    let Some((camera, name)) = sensors.insist(&[("cam0", "cam0"), ("cam1", "cam1")])? else {
        return Ok(None);
    };
    let (list, data) = (camera.join("data.csv"), camera.join("data"));
    let images = ImageFiles::listed(&list, Stamps::Nanoseconds, &data)?;
    let motion = |log: PathBuf| match Table::open(&log, &layouts::IMU) {
        Ok(_) => MotionFile::Imu(log),
        Err(_) => MotionFile::Gyro(log),
    };
    Ok(Some(DataSet {
        camera_name: request.own(name),
        motion: sensors.present("imu0/data.csv").map(motion),
        imu_calibration: sensors.present("imu0/sensor.yaml"),
        ..DataSet::new(images, sensors.present(&format!("{name}/sensor.yaml")))
    }))
}
