//! One suite for every block, with each set of sensors that calls for it.

mod barometer;
mod dense;
mod jacobians;

use dynvis_dynamics::{MotionProfile, MotionStage, Scenario, Simulator};
use dynvis_estimator::{Axis, Estimator, Frame, ImuSample, Motion, Speed, Time, TrackId};
use dynvis_geometry::{Camera, Pose};
use nalgebra::Vector3;

use super::ALL;
use crate::connected::feed::{Rates, Trend};
use crate::connected::filter::Filter;
use crate::connected::imu::Imu;
use crate::connected::readings::Readings;
use crate::{Connected, Settings};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sensor {
    Twist,
    Gyro,
    Imu,
    Speed,
    /// Not a sensor: stamps that jitter, and the settings for the focal length and the readout.
    Stamps,
    Lens,
}

/// A filter in mid-run, and the two frames that come next.
struct Situation {
    name: String,
    camera: Camera,
    settings: Settings,
    filter: Filter,
    /// Each frame, with the IMU as it is after taking it.
    next: [(Frame, Imu); 2],
    trend: Trend,
    stamp_excess: Option<f64>,
}

const SECONDS: f64 = 0.05;

impl Situation {
    /// After `frames` frames of a lively motion, or of one that ends at rest.
    fn new(sensors: &[Sensor], frames: usize, stops: bool) -> Self {
        let mut scenario = Scenario::default();
        scenario.imu = Scenario::preset("inertial").unwrap().imu;
        let imu = scenario.imu.as_mut().unwrap();
        (imu.mounting_error, imu.time_shift) = ([0.02, -0.01, 0.015], 0.01);
        // Without noise the readings have the derivatives that finite differences find.
        (imu.gyro_noise, imu.accel_noise, imu.gyro_walk, imu.accel_walk) = (0.0, 0.0, 0.0, 0.0);
        let imu_from_camera = imu.imu_from_camera();
        (scenario.frames, scenario.rate, scenario.points.count) = (frames + 2, SECONDS.recip(), 30);
        let stages = [[1.5, 0.0, 0.5], [0.5, 0.5, 0.0], [0.0; 3]]
            .map(|to| MotionStage::new(1.0, to, [0.0; 3]));
        scenario.motion = match stops {
            true => {
                MotionProfile::Stages { linear: [0.0; 3], angular: [0.0; 3], stages: stages.into() }
            }
            false => {
                MotionProfile::Handheld { linear: [0.6, 0.0, 1.0], speed: 0.8, turn_rate: 0.4 }
            }
        };
        let simulator = Simulator::new(&scenario).unwrap();
        let camera = simulator.camera().clone();
        let mut all = simulator.enumerate().map(|(number, truth)| {
            let jitters =
                sensors.contains(&Sensor::Stamps) && number + 1 < frames && number % 3 == 1;
            let late = if jitters { 5_000_000 } else { 0 };
            let mut frame = Frame::new(Time::from_nanos(truth.time_ns + late));
            for seen in &truth.observations {
                frame.push(TrackId(seen.id), camera.normalise(seen.pixel).unwrap());
            }
            let twist = truth.measured_twist;
            for sensor in sensors {
                match sensor {
                    Sensor::Twist => frame.set_motion(Motion::Twist(twist)),
                    Sensor::Gyro => frame.set_motion(Motion::AngularVelocity(twist.angular)),
                    Sensor::Speed => {
                        let body_from_camera = Pose::translation(0.1, -0.2, 0.3);
                        let body = twist.linear
                            - twist.angular.cross(&body_from_camera.translation.vector);
                        frame.set_speed(Speed::of_body(Axis::Z, body.z, &body_from_camera));
                    }
                    Sensor::Stamps | Sensor::Lens => {}
                    Sensor::Imu => {
                        frame.set_imu_from_camera(imu_from_camera);
                        for sample in &truth.imu {
                            frame.push_imu(ImuSample::new(
                                Time::from_nanos(sample.time_ns),
                                sample.angular,
                                sample.force,
                            ));
                        }
                    }
                }
            }
            frame
        });
        let mut settings = Settings { adapt: false, ..Settings::default() };
        (settings.bias_sigma, settings.time_shift_sigma) = (Some(0.05), Some(0.03));
        if sensors.contains(&Sensor::Lens) {
            (settings.focal_sigma, settings.readout_sigma) = (0.05, Some(0.02));
        }
        let mut connected = Connected::new(&camera, &settings).unwrap();
        for frame in all.by_ref().take(frames) {
            connected.step(&frame).unwrap();
        }
        let next = [(); 2].map(|()| {
            let frame = all.next().unwrap();
            connected.imu.take(&frame, SECONDS).unwrap();
            (frame, connected.imu.clone())
        });
        let mut trend = Trend::default();
        for step in 0..6 {
            let twist = dynvis_geometry::Twist::new(
                Vector3::new(0.1, -0.2, 0.1),
                Vector3::new(0.2, 0.1, -0.1),
            ) * (0.1 * f64::from(step));
            trend.push(SECONDS, Rates { twist, speed: twist.linear.z });
        }
        let filter = connected.start.hypotheses.all[0].clone();
        Self {
            name: format!("{sensors:?} after {frames} frames"),
            camera: camera.clone(),
            settings,
            filter,
            next,
            trend,
            stamp_excess: sensors.contains(&Sensor::Stamps).then_some(0.1),
        }
    }

    fn readings(&self, index: usize) -> Readings<'_> {
        let (frame, imu) = &self.next[index];
        let readings = match frame.motion() {
            Motion::Twist(twist) => {
                Readings { twist: Some(*twist), ..Readings::none(&self.settings, SECONDS) }
            }
            _ => Readings::of(frame, SECONDS, &self.settings, imu),
        };
        Readings { trend: Some(&self.trend), stamp_excess: self.stamp_excess, ..readings }
    }

    fn all() -> Vec<Self> {
        use Sensor::{Gyro, Imu, Lens, Speed, Stamps, Twist};
        let mut all: Vec<_> =
            [&[][..], &[Twist], &[Gyro], &[Speed], &[Gyro, Speed], &[Imu], &[Imu, Speed]]
                .iter()
                .map(|sensors| Self::new(sensors, 70, false))
                .collect();
        all.extend(
            [&[Twist, Stamps][..], &[Twist, Lens]].map(|sensors| Self::new(sensors, 70, false)),
        );
        all.extend([Self::new(&[Imu], 13, false), Self::new(&[Imu], 100, true)]);
        all
    }
}

#[test]
fn the_situations_use_every_block_and_both_stages_of_the_scale() {
    let (mut used, mut sought, mut standing) = (vec![false; ALL.len()], false, false);
    for situation in Situation::all() {
        let readings = situation.readings(0);
        let plan = situation.filter.clone().predict(&readings);
        for (used, kind) in used.iter_mut().zip(ALL) {
            *used |= (kind.is_wanted)(&plan);
        }
        sought |= plan.uses_accelerometer() && !plan.scale.is_found;
        standing |= plan.stillness().is_some();
    }
    assert!(used.iter().all(|&used| used) && sought && standing, "{used:?} {sought} {standing}");
}
