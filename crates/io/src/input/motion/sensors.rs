//! All that is measured of the motion: a motion log, a speed, or both.

use std::path::{Path, PathBuf};

use dynvis_session::Sensor;

use crate::input::camera::imu::ImuCalibration;
use crate::{Calibration, Config, Error, MotionLog, Mount, RecordingFiles};

/// A recording's motion files, with their places on the body.
#[derive(Default)]
pub struct Sensors {
    pub(crate) motion: Option<MotionLog>,
    pub(crate) speed: Option<MotionLog>,
    /// The file or bag that describes the camera.
    pub(crate) calibration: PathBuf,
}

impl Sensors {
    /// Opens the files' sensors. `config` gains the noise in the IMU's calibration.
    pub fn open(
        files: &RecordingFiles,
        config: &mut Config,
        calibration: &Calibration,
    ) -> Result<Self, Error> {
        let log = |file| MotionLog::for_camera(file, config, calibration);
        let motion = files.motion.as_ref().map(log).transpose()?;
        Self::around(motion, files, config, calibration)
    }

    /// As [`open`](Self::open), with a `motion` that is open already.
    pub fn around(
        mut motion: Option<MotionLog>,
        files: &RecordingFiles,
        config: &mut Config,
        calibration: &Calibration,
    ) -> Result<Self, Error> {
        let imu = motion.as_mut().filter(|log| log.sensor == Sensor::Imu);
        if let Some(log) = imu
            && let Some(stated) =
                ImuCalibration::of_run(files.imu_calibration.as_deref(), calibration)?
        {
            config.settings.fill_in_imu(stated.noise);
            log.notes.extend(stated.notes);
            let about = |path: &Path| format!("its noise is read from {}", path.display());
            log.about.extend(files.imu_calibration.as_deref().map(about));
        }
        // A bag's topic has no file of its own.
        if let Some(log) =
            motion.as_mut().filter(|log| files.motion.is_some() || log.sensor == Sensor::Imu)
            && let Some(place) = log.own_place(files.imu_calibration.as_deref())?
        {
            log.move_to(&place, config, calibration)?;
        }
        let open = |path| open_speed(path, motion.as_ref(), config, calibration);
        let speed = files.speed.as_deref().map(open).transpose()?;
        Ok(Self { motion, speed, calibration: calibration.path().into() })
    }

    pub(crate) fn logs(&self) -> impl Iterator<Item = &MotionLog> {
        self.motion.iter().chain(&self.speed)
    }

    pub(crate) fn logs_mut(&mut self) -> impl Iterator<Item = &mut MotionLog> {
        self.motion.iter_mut().chain(&mut self.speed)
    }

    /// The camera's place on the body as a session has it, if there is an IMU or a speed.
    pub(crate) fn body(&self) -> Option<Mount> {
        let shows_scale =
            self.logs().any(|log| matches!(log.sensor, Sensor::Imu | Sensor::Speed(_)));
        self.logs().next().filter(|_| shows_scale).map(|log| log.mount.repeatable())
    }
}

/// Unless the settings say otherwise, a speed is that of the body which has the gyro, and on its clock.
fn open_speed(
    path: &Path,
    beside: Option<&MotionLog>,
    config: &Config,
    calibration: &Calibration,
) -> Result<MotionLog, Error> {
    let (log, origin) = MotionLog::of_speed(path, config.holds())?;
    let place = log.own_place(None)?;
    let alone = |log: MotionLog| {
        let mut log = log.placed(path, origin, config, calibration)?;
        place.iter().try_for_each(|place| log.move_to(place, config, calibration))?;
        Ok::<_, Error>(log)
    };
    match beside {
        Some(other) if other.sensor.is_whole() => {
            Err(Error::new(path, "a speed goes with a gyro or an IMU, not a twist or poses"))
        }
        _ if config.has_speed_of_camera() => Ok(log),
        Some(gyro) if place.is_some() => match alone(log)? {
            log if log.mount == gyro.mount => Ok(log),
            _ => {
                let cause = "the `T_BS` in the sensor.yaml beside it is not the gyro's, but a speed \
                             must be in the axes of the gyro that it goes with";
                Err(Error::new(path, cause))
            }
        },
        Some(gyro) => Ok(log.mounted(gyro.mount)),
        None => alone(log),
    }
}
