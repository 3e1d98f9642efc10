//! A motion made of smooth changes from one twist to the next.

use std::f64::consts::FRAC_PI_2;

use dynvis_geometry::Twist;
use serde::{Deserialize, Serialize};

use super::list;

/// One stage of [`MotionProfile::Stages`](crate::MotionProfile::Stages): a change to a new twist.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MotionStage {
    /// How long the change takes.
    pub seconds: f64,
    /// The linear velocity at its end, in m/s.
    #[serde(default, deserialize_with = "list::one")]
    pub linear: [f64; 3],
    /// The angular velocity at its end, in rad/s.
    #[serde(default, deserialize_with = "list::one")]
    pub angular: [f64; 3],
}

impl MotionStage {
    /// Reaches the given velocities in `seconds`.
    pub fn new(seconds: f64, linear: [f64; 3], angular: [f64; 3]) -> Self {
        Self { seconds, linear, angular }
    }
}

/// The twist `seconds` after the first stage began from the twist `from`.
pub(super) fn twist(mut from: Twist, stages: &[MotionStage], mut seconds: f64) -> Twist {
    for stage in stages {
        let to = Twist::new(stage.linear.into(), stage.angular.into());
        if seconds < stage.seconds {
            // With sin² the acceleration is zero at both ends, and so never jumps.
            let share = (FRAC_PI_2 * seconds.max(0.0) / stage.seconds).sin().powi(2);
            return from + (to - from) * share;
        }
        (from, seconds) = (to, seconds - stage.seconds);
    }
    from
}
