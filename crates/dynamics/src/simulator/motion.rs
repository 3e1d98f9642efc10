//! The camera's velocity as a function of time.

use std::f64::consts::{PI, TAU};

use dynvis_geometry::Twist;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::check::{self, Checked};
use super::stages::{self, MotionStage};

/// In hertz: the fastest change that the integration's step resolves.
const HIGHEST_FREQUENCY: f64 = 25.0;

/// How the simulated camera moves. Velocities are its own, in its frame, in m/s and rad/s.
///
/// In TOML, `kind` names the variant (`"stop-and-go"`) and a vector left out is zero. For any other
/// motion see [`Simulator::with_motion`](crate::Simulator::with_motion).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum MotionProfile {
    /// One twist throughout.
    Constant {
        /// Linear velocity.
        #[serde(default)]
        linear: [f64; 3],
        /// Angular velocity.
        #[serde(default)]
        angular: [f64; 3],
    },
    /// A circle to the right that keeps the point `radius` ahead in the middle of the view.
    Orbit {
        /// In metres.
        radius: f64,
        /// Angular speed.
        turn_rate: f64,
    },
    /// A mean twist plus an amplitude times `cos(2π · frequency · t)`.
    Oscillating {
        /// Mean linear velocity.
        #[serde(default)]
        linear: [f64; 3],
        /// Mean angular velocity.
        #[serde(default)]
        angular: [f64; 3],
        /// Amplitude of the linear velocity.
        #[serde(default)]
        linear_amplitude: [f64; 3],
        /// Amplitude of the angular velocity.
        #[serde(default)]
        angular_amplitude: [f64; 3],
        /// In hertz.
        frequency: f64,
    },
    /// A slow sway and a faster tremor on each of the six axes, all at different frequencies.
    Handheld {
        /// Mean linear velocity.
        #[serde(default)]
        linear: [f64; 3],
        /// Peak of the sway's linear velocity on each axis.
        speed: f64,
        /// Peak of the angular velocity on each axis.
        turn_rate: f64,
    },
    /// A smooth (sin²) rise to a peak twist and fall to rest, then a standstill, over and over.
    StopAndGo {
        /// Peak linear velocity.
        #[serde(default)]
        linear: [f64; 3],
        /// Peak angular velocity.
        #[serde(default)]
        angular: [f64; 3],
        /// Seconds in motion.
        go: f64,
        /// Seconds at rest.
        stop: f64,
    },
    /// A first twist, then smooth (sin²) changes to each stage's in turn. The last one is kept.
    Stages {
        /// Linear velocity up to the first frame.
        #[serde(default)]
        linear: [f64; 3],
        /// Angular velocity up to the first frame.
        #[serde(default)]
        angular: [f64; 3],
        /// The changes, in order.
        stages: Vec<MotionStage>,
    },
}

impl Default for MotionProfile {
    fn default() -> Self {
        Self::Constant { linear: [1.0, 0.0, 0.0], angular: [0.0; 3] }
    }
}

impl MotionProfile {
    /// The twist at the instant `seconds` after the first frame.
    pub fn twist(&self, seconds: f64) -> Twist {
        let twist = |linear: [f64; 3], angular: [f64; 3]| Twist::new(linear.into(), angular.into());
        let wave = |frequency: f64| (TAU * frequency * seconds).cos();
        match *self {
            Self::Constant { linear, angular } => twist(linear, angular),
            Self::Orbit { radius, turn_rate } => {
                twist([radius * turn_rate, 0.0, 0.0], [0.0, -turn_rate, 0.0])
            }
            Self::Oscillating {
                linear,
                angular,
                linear_amplitude,
                angular_amplitude,
                frequency,
            } => {
                twist(linear, angular)
                    + twist(linear_amplitude, angular_amplitude) * wave(frequency)
            }
            Self::Handheld { linear, speed, turn_rate } => {
                let sway = |frequencies: [f64; 3]| {
                    Vector3::from(frequencies.map(|f| 0.8 * wave(f) - 0.2 * wave(4.3 * f)))
                };
                Twist::new(
                    Vector3::from(linear) + speed * sway([0.13, 0.29, 0.19]),
                    turn_rate * sway([0.37, 0.23, 0.41]),
                )
            }
            Self::StopAndGo { linear, angular, go, stop } => match seconds.rem_euclid(go + stop) {
                phase if phase < go => twist(linear, angular) * (PI * phase / go).sin().powi(2),
                _ => Twist::zero(),
            },
            Self::Stages { linear, angular, ref stages } => {
                stages::twist(twist(linear, angular), stages, seconds)
            }
        }
    }

    pub(super) fn is_constant(&self) -> bool {
        matches!(self, Self::Constant { .. } | Self::Orbit { .. })
    }

    pub(super) fn check(&self, rate: f64) -> Checked {
        let size = |key, vector: [f64; 3]| {
            check::bounded(key, &vector).map(|()| Vector3::from(vector).norm())
        };
        let duration =
            |key, seconds| check::within(key, seconds, HIGHEST_FREQUENCY.recip()..=check::LARGEST);
        let (linear, fastest_turn) = match *self {
            Self::Constant { linear, angular } => (linear, size("motion.angular", angular)?),
            Self::Orbit { radius, turn_rate } => {
                check::positive("motion.radius", radius)?;
                check::bounded("motion.turn_rate", &[turn_rate])?;
                ([0.0; 3], turn_rate.abs())
            }
            Self::Oscillating {
                linear,
                angular,
                linear_amplitude,
                angular_amplitude,
                frequency,
            } => {
                check::bounded("motion.linear_amplitude", &linear_amplitude)?;
                check::within("motion.frequency", frequency, 0.0..=HIGHEST_FREQUENCY)?;
                let swing = size("motion.angular_amplitude", angular_amplitude)?;
                (linear, size("motion.angular", angular)? + swing)
            }
            Self::Handheld { linear, speed, turn_rate } => {
                check::non_negative("motion.speed", speed)?;
                check::non_negative("motion.turn_rate", turn_rate)?;
                (linear, turn_rate * 3f64.sqrt())
            }
            Self::StopAndGo { linear, angular, go, stop } => {
                duration("motion.go", go)?;
                check::non_negative("motion.stop", stop)?;
                (linear, size("motion.angular", angular)?)
            }
            Self::Stages { linear, angular, ref stages } => {
                let mut fastest_turn = size("motion.angular", angular)?;
                for stage in stages {
                    duration("motion.stages.seconds", stage.seconds)?;
                    check::bounded("motion.stages.linear", &stage.linear)?;
                    fastest_turn = fastest_turn.max(size("motion.stages.angular", stage.angular)?);
                }
                (linear, fastest_turn)
            }
        };
        check::bounded("motion.linear", &linear)?;
        check_turn(fastest_turn, rate)
    }
}

/// From half a turn a frame, the displacement no longer tells which way the camera turned.
pub(super) fn check_turn(turn_rate: f64, rate: f64) -> Checked {
    if turn_rate < PI * rate {
        return Ok(());
    }
    let problem =
        format!("turns at up to {turn_rate} rad/s, half a turn or more a frame at {rate} Hz");
    check::refuse("motion", problem)
}
