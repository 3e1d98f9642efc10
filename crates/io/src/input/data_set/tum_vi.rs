//! TUM VI: EuRoC's layout, with Kalibr's files in `dso` beside `mav0`.
//!
//! These are `camchain.yaml` for the cameras and `imu_config.yaml` for the IMU.

use super::{DataSet, Request, euroc};
use crate::Error;

pub(super) fn read(request: &Request) -> Result<Option<DataSet>, Error> {
    let dso = if request.present("mav0").is_some() { "dso" } else { "../dso" };
    let present = |name| request.present(&format!("{dso}/{name}"));
    let Some(chain) = present("camchain.yaml") else { return Ok(None) };
    // A `sensor.yaml` has been put there by the user, and makes it a EuRoC sequence.
    let set = euroc::read_sensors(request)?.filter(|set| set.camera.is_none());
    Ok(set.map(|set| DataSet {
        camera: Some(chain),
        imu_calibration: set.imu_calibration.or(present("imu_config.yaml")),
        ..set
    }))
}
