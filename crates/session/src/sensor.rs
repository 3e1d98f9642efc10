//! The sensors that may measure the motion.

use std::fmt;

use dynvis_estimator::{Axis, Needs};

use crate::Error;

/// A source of samples. A session has at most one of the first four, and perhaps a speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sensor {
    /// The rotation rate and the specific force.
    Imu,
    /// The rotation rate alone.
    Gyro,
    /// The linear and the angular velocity.
    Twist,
    /// The body's pose in a fixed world.
    Poses,
    /// The linear velocity along one of the body's axes. It goes with an IMU, a gyro or nothing.
    Speed(Axis),
}

impl Sensor {
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Imu => "IMU",
            Self::Gyro => "gyro",
            Self::Twist => "twist",
            Self::Poses => "pose",
            Self::Speed(_) => "speed",
        }
    }

    /// Whether it gives the whole motion.
    #[doc(hidden)]
    pub fn is_whole(self) -> bool {
        matches!(self, Self::Twist | Self::Poses)
    }

    fn is_speed(self) -> bool {
        matches!(self, Self::Speed(_))
    }
}

impl fmt::Display for Sensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Which sensors there are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measures {
    /// A gyro, an IMU, a twist or poses.
    pub rotation: bool,
    /// A twist or poses.
    pub whole: bool,
    /// An IMU.
    pub imu: bool,
    /// A speed.
    pub speed: bool,
}

impl Measures {
    /// Fails if two of the `sensors` do not go together.
    pub(crate) fn of(sensors: &[Sensor]) -> Result<Self, Error> {
        for (index, &a) in sensors.iter().enumerate() {
            let clashes =
                |b: &&Sensor| a.is_whole() || b.is_whole() || a.is_speed() == b.is_speed();
            if let Some(b) = sensors[index + 1..].iter().find(clashes) {
                return Err(Error::Setup(format!(
                    "{a} samples do not go with {b} samples: a session has one of a twist, poses, \
                     an IMU and a gyro, and only the last two take a speed beside them"
                )));
            }
        }
        Ok(Self {
            rotation: sensors.iter().any(|sensor| !sensor.is_speed()),
            whole: sensors.iter().any(|sensor| sensor.is_whole()),
            imu: sensors.contains(&Sensor::Imu),
            speed: sensors.iter().any(|sensor| sensor.is_speed()),
        })
    }

    /// Whether there is a sensor from which an estimator has to find the scale.
    pub fn shows_scale(self) -> bool {
        self.imu || self.speed
    }

    /// Whether they tell an estimator what it `needs`.
    pub fn meet(self, needs: Needs) -> bool {
        match needs {
            Needs::Nothing => true,
            Needs::AngularVelocity => self.rotation,
            Needs::VelocityComponent => self.whole || self.speed,
            _ => self.whole,
        }
    }
}
