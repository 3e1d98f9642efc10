//! Simulated frames with their truth, and the ways in which the checks spoil them.

use std::collections::HashMap;

use dynvis_dynamics::{Scenario, Simulator};
use dynvis_geometry::{Camera, NormalisedPoint, Pose, Twist};
use nalgebra::Vector3;

use super::{Verdict, require};
use crate::{Axis, Frame, Motion, Needs, Time, TrackId, VelocityComponent};

const MIN_FRAMES: usize = 240;

#[derive(Clone, Copy, Debug)]
pub(super) struct ObservationWithTruth {
    pub id: TrackId,
    pub point: NormalisedPoint,
    pub depth: f64,
    /// Seconds since its track was first seen.
    pub age: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Shot {
    pub time: Time,
    pub world_from_camera: Pose,
    /// What a velocity sensor adds to the true twist.
    sensor_error: Twist,
    pub sightings: Vec<ObservationWithTruth>,
}

/// What an estimator is told of the motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sensor {
    Nothing,
    Gyro,
    /// With the rotation rate.
    Speedometer(Axis),
    /// A twist whose angular part is zero.
    LinearOnly,
    Twist,
    Poses,
}

impl Sensor {
    /// The sensors that give no more than `needs`. A component may be wanted along any axis.
    pub fn least(needs: Needs) -> &'static [Self] {
        match needs {
            Needs::Nothing => &[Self::Nothing],
            Needs::AngularVelocity => &[Self::Gyro],
            Needs::VelocityComponent => &[
                Self::Speedometer(Axis::X),
                Self::Speedometer(Axis::Y),
                Self::Speedometer(Axis::Z),
            ],
            Needs::LinearVelocity => &[Self::LinearOnly],
            Needs::Twist => &[Self::Twist],
        }
    }

    fn read(self, twist: Twist, world_from_camera: Pose) -> Motion {
        match self {
            Self::Nothing => Motion::Unknown,
            Self::Gyro => Motion::AngularVelocity(twist.angular),
            Self::Speedometer(axis) => {
                let known = VelocityComponent::new(axis, twist.linear[axis as usize]);
                Motion::Component(known.with_angular(twist.angular))
            }
            Self::LinearOnly => Motion::Twist(Twist::new(twist.linear, Vector3::zeros())),
            Self::Twist => Motion::Twist(twist),
            Self::Poses => Motion::Pose(world_from_camera),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Sequence {
    pub camera: Camera,
    pub shots: Vec<Shot>,
}

impl Sequence {
    pub fn new(scenario: &Scenario) -> Verdict<Self> {
        let simulator =
            Simulator::new(scenario).map_err(|error| format!("the scenario: {error}"))?;
        require(scenario.frames >= MIN_FRAMES, || {
            format!("the scenario has under {MIN_FRAMES} frames")
        })?;
        let (camera, mut births) = (simulator.camera().clone(), HashMap::new());
        let shots = simulator.map(|simulated| {
            let time = Time::from_nanos(simulated.time_ns);
            let sightings = simulated.observations.iter().filter_map(|seen| {
                let age = time.seconds_since(*births.entry(seen.id).or_insert(time));
                let point = camera.normalise(seen.pixel).ok()?;
                Some(ObservationWithTruth {
                    id: TrackId(seen.id),
                    point,
                    depth: seen.position.z,
                    age,
                })
            });
            Shot {
                time,
                world_from_camera: simulated.world_from_camera,
                sensor_error: simulated.measured_twist - simulated.true_twist,
                sightings: sightings.collect(),
            }
        });
        Ok(Self { shots: shots.collect(), camera })
    }

    /// The true mean twist up to the shot at `index`; for the first, that which follows it.
    pub fn twist(&self, index: usize) -> Twist {
        let [before, after] = [&self.shots[index.max(1) - 1], &self.shots[index.max(1)]];
        let seconds = after.time.seconds_since(before.time);
        Twist::log(&before.world_from_camera.inv_mul(&after.world_from_camera), seconds)
    }

    /// The first frame has no motion to tell, unless it is a pose.
    pub fn frame(&self, index: usize, sensor: Sensor) -> Frame {
        let shot = &self.shots[index];
        let mut frame = Frame::new(shot.time);
        shot.sightings.iter().for_each(|seen| frame.push(seen.id, seen.point));
        if index > 0 || sensor == Sensor::Poses {
            frame.set_motion(
                sensor.read(self.twist(index) + shot.sensor_error, shot.world_from_camera),
            );
        }
        frame
    }

    /// Spreads the ids over all 64 bits, and gives each frame an order of its own.
    pub fn scrambled(mut self) -> Self {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        for (shot, number) in self.shots.iter_mut().zip(0_u64..) {
            shot.sightings.iter_mut().for_each(|seen| seen.id.0 = !seen.id.0.wrapping_mul(ODD));
            shot.sightings
                .sort_by_key(|seen| seen.id.0.wrapping_mul(2 * number + 1).wrapping_mul(ODD));
        }
        self
    }

    /// Empties the first frames, a single one, and ten in a row.
    pub fn with_empty_frames(mut self) -> Self {
        for index in (0..3).chain([30]).chain(45..55) {
            self.shots[index].sightings.clear();
        }
        self
    }

    /// Repeats a shot a microsecond later, then leaves out 60 in a row, and later up to three.
    pub fn with_gaps(mut self) -> Self {
        let [before, after] = [&self.shots[19], &self.shots[20]];
        let time = Time::from_nanos(before.time.nanos() + 1000);
        let world_from_camera = before.world_from_camera * self.twist(20).exp(1e-6);
        let echo = (time < after.time).then(|| Shot { time, world_from_camera, ..before.clone() });
        self.shots.drain(30..90);
        let mut number = 0;
        self.shots.retain(|_| {
            number += 1;
            number < 40 || ![2, 5, 6, 10, 11, 12].contains(&(number % 16))
        });
        self.shots.splice(20..20, echo);
        self
    }
}
