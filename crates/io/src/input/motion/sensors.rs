//! All that is measured of the motion: a motion log, a speed, or both.

use std::path::{Path, PathBuf};

use dynvis_estimator::{Axis, Frame, ImuSample, Motion, Speed, Time, VelocityComponent};
use nalgebra::Vector3;

use super::Kind;
use crate::input::camera::imu::ImuCalibration;
use crate::{Calibration, Config, Error, MotionLog, Mount, RecordingFiles, Warning};

/// The seconds before the first frame from which it gets IMU samples.
const LEAD_SECONDS: f64 = 1.0;
/// The cosine of 2°. A speed this near to a camera's axis takes in under 4 % of the other two.
const ALONG_AXIS: f64 = 0.9994;

/// Which sensors a recording has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measures {
    /// A gyro, an IMU, a twist or poses.
    pub rotation: bool,
    /// An IMU.
    pub imu: bool,
    /// A speed.
    pub speed: bool,
}

impl Measures {
    /// Whether there is a sensor from which an estimator has to find the scale.
    pub fn shows_scale(self) -> bool {
        self.imu || self.speed
    }
}

/// Streams a recording's sensors alongside its frames.
#[derive(Default)]
pub struct Sensors {
    pub(crate) motion: Option<MotionLog>,
    pub(crate) speed: Option<MotionLog>,
    /// The file or bag that describes the camera.
    pub(crate) calibration: PathBuf,
    /// What the last frame got.
    current: (Motion, Option<Speed>),
    /// The stamp of the last IMU sample that a frame got.
    given_until: Option<Time>,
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
        let imu = motion.as_mut().filter(|log| log.kind == Kind::Imu);
        if let Some(log) = imu
            && let Some(stated) =
                ImuCalibration::of_run(files.imu_calibration.as_deref(), calibration)?
        {
            config.fill_in_imu(stated.noise);
            log.notes.extend(stated.notes);
            let about = |path: &Path| format!("its noise is read from {}", path.display());
            log.about.extend(files.imu_calibration.as_deref().map(about));
        }
        // A bag's topic has no file of its own.
        if let Some(log) =
            motion.as_mut().filter(|log| files.motion.is_some() || log.kind == Kind::Imu)
            && let Some(place) = log.own_place(files.imu_calibration.as_deref())?
        {
            log.move_to(&place, config, calibration)?;
        }
        let open = |path| open_speed(path, motion.as_ref(), config, calibration);
        let speed = files.speed.as_deref().map(open).transpose()?;
        let mut sensors =
            Self { motion, speed, calibration: calibration.path().into(), ..Self::default() };
        if sensors.body().is_some() {
            for log in sensors.motion.iter_mut().chain(&mut sensors.speed) {
                log.mount = log.mount.repeatable();
            }
        }
        Ok(sensors)
    }

    pub(crate) fn measures(&self) -> Measures {
        let kind = self.motion.as_ref().map(|log| log.kind);
        Measures {
            rotation: kind.is_some(),
            imu: kind == Some(Kind::Imu),
            speed: self.speed.is_some(),
        }
    }

    /// The camera's place on the body, if there is an IMU or a speed.
    pub(crate) fn body(&self) -> Option<Mount> {
        let log = self.motion.as_ref().or(self.speed.as_ref());
        log.filter(|_| self.measures().shows_scale()).map(|log| log.mount)
    }

    /// Moves on to the next frame, and gives the camera's motion.
    pub(crate) fn advance(&mut self, time: Time) -> Result<Motion, Error> {
        let motion = self.motion.as_mut().map(|log| log.motion_at(time)).transpose()?;
        self.current = (motion.unwrap_or_default(), None);
        if let Some(log) = &mut self.speed
            && let Motion::Component(known) = log.motion_at(time)?
        {
            let speed = Speed::of_body(known.axis, known.velocity, log.mount.body_from_camera());
            let component = along_axis(&speed, self.current.0.angular_velocity());
            self.current = (component.map_or(self.current.0, Motion::Component), Some(speed));
        }
        Ok(self.current.0)
    }

    /// Gives the frame that was last advanced to all that was measured for it.
    pub(crate) fn fill(&mut self, frame: &mut Frame) {
        let (motion, speed) = self.current;
        frame.set_motion(motion);
        speed.into_iter().for_each(|speed| frame.set_speed(speed));
        let Some(log) = self.motion.as_mut().filter(|log| log.kind == Kind::Imu) else { return };
        frame.set_imu_from_camera(*log.mount.body_from_camera());
        // A frame before the log may be skipped, and its samples would be lost with it.
        if self.given_until.is_none() && motion.angular_velocity().is_none() {
            return;
        }
        let (mount, now) = (log.mount, frame.time());
        for sample in log.take_samples() {
            let time = mount.camera_time(sample.time);
            let ahead = time.seconds_since(now);
            if ahead > ImuSample::LOOK_AHEAD {
                break;
            }
            if self.given_until.map_or(ahead >= -LEAD_SECONDS, |given| time > given) {
                frame.push_imu(ImuSample::new(time, sample.value.angular, sample.value.linear));
                self.given_until = Some(time);
            }
        }
    }

    /// Checks the rest of the files, and gives at most one warning for each.
    pub(crate) fn finish(self) -> Result<Vec<Warning>, Error> {
        let logs = self.motion.into_iter().chain(self.speed);
        logs.filter_map(|log| log.finish().transpose()).collect()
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
        Some(other) if other.kind == Kind::Whole => {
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

/// The camera's own velocity along the axis that the speed lies on, if there is one.
fn along_axis(speed: &Speed, angular: Option<Vector3<f64>>) -> Option<VelocityComponent> {
    let axis = speed.direction.iamax();
    let cosine = speed.direction[axis];
    let swing = angular.map_or(0.0, |rate| speed.direction.dot(&rate.cross(&speed.position)));
    let velocity = (speed.velocity - swing) / cosine;
    let mut known = VelocityComponent::new([Axis::X, Axis::Y, Axis::Z][axis], velocity);
    known.angular = angular;
    (cosine.abs() >= ALONG_AXIS).then_some(known)
}
