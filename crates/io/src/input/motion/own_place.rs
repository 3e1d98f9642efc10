//! A log is in its sensor's axes, and EuRoC's layout gives each sensor a place of its own on the body.
//!
//! Any other extrinsics place the camera on the IMU. Another sensor is then joined to it through
//! `imu0/sensor.yaml`, and without that file its `T_BS` must be the identity.

use std::path::Path;

use dynvis_geometry::Pose;
use dynvis_session::Sensor;

use crate::input::camera::sensor::SensorPlace;
use crate::{Calibration, Config, Error, MotionLog};

const DESCRIPTION: &str = "sensor.yaml";
const LOG: &str = "data.csv";

impl MotionLog {
    /// The place of the sensor that wrote the log, by the file beside it or by `imu_calibration`.
    pub(super) fn own_place(
        &self,
        imu_calibration: Option<&Path>,
    ) -> Result<Option<SensorPlace>, Error> {
        // A folder that holds other logs too may describe another sensor.
        let is_own =
            |place: &SensorPlace| self.path().ends_with(LOG) || place.is_imu == self.is_inertial();
        let beside = SensorPlace::read(&self.path().with_file_name(DESCRIPTION))?.filter(is_own);
        let stated = imu_calibration.filter(|_| self.is_inertial()).map(SensorPlace::read);
        Ok(match stated.transpose()?.flatten() {
            // A data set's file on its first IMU yields to that of the IMU which was chosen.
            Some(stated) if stated.path.ends_with(DESCRIPTION) => beside.or(Some(stated)),
            stated => stated.or(beside),
        })
    }

    /// Places the camera on the sensor, where it has been placed on the body.
    pub(super) fn move_to(
        &mut self,
        place: &SensorPlace,
        config: &Config,
        calibration: &Calibration,
    ) -> Result<(), Error> {
        let file = place.path.display();
        let is_at_origin = place.body_from_sensor == Pose::identity();
        let body_from_camera = if self.has_extrinsics && config.is_placed_by_euroc(calibration)? {
            *self.mount.body_from_camera()
        } else if self.is_inertial() {
            // Any other extrinsics place the camera on the IMU itself.
            return Ok(());
        } else if self.has_extrinsics && !config.states_camera_pose() {
            let imu = SensorPlace::read(&place.path.with_file_name("../imu0").join(DESCRIPTION))?;
            match imu {
                Some(imu) => imu.body_from_sensor * self.mount.body_from_camera(),
                None if is_at_origin => return Ok(()),
                None => {
                    let cause = "its `T_BS` places the sensor on a body, but the camera is placed \
                                 on an IMU, and there is no imu0/sensor.yaml to join the two; \
                                 give the camera's pose on this sensor as `body_from_camera` \
                                 under `[motion]`";
                    return Err(Error::new(&place.path, cause));
                }
            }
        } else {
            let how = if self.has_extrinsics { "as the settings say" } else { "at its origin" };
            self.notes.extend((!is_at_origin).then(|| {
                format!("the `T_BS` in {file} is not used: the camera is on this sensor {how}")
            }));
            return Ok(());
        };
        self.mount = self.mount.placed_at(place.body_from_sensor.inv_mul(&body_from_camera));
        self.about.push(format!("its sensor is placed by the `T_BS` in {file}"));
        Ok(())
    }

    fn is_inertial(&self) -> bool {
        matches!(self.sensor, Sensor::Gyro | Sensor::Imu)
    }
}
