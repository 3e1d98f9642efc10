//! Where a start begins its search, for a scene at unit depth.

use dynvis_geometry::Twist;
use nalgebra::Vector3;

use super::keyframe::Keyframe;
use crate::connected::filter::Filter;
use crate::connected::readings::Readings;
use crate::connected::solver::Solver;

/// The first guess of a baseline at unit depth. A rotation hides most of the image motion.
const BASELINE_OVER_PARALLAX: f64 = 4.0;
/// The sigma of the inverse depths at a start, about a mean of one. It favours points in front.
const START_DEPTH_SIGMA: f64 = 0.7;

#[derive(Clone, Copy, Debug)]
pub(super) struct Guess {
    /// The mean since the keyframe.
    pub twist: Twist,
    /// How much the depths vary, over the usual.
    pub relief: f64,
}

impl Guess {
    /// The translation along `heading` that would give the keyframe's parallax.
    pub fn along(heading: Vector3<f64>, relief: f64, keyframe: &Keyframe, seconds: f64) -> Self {
        let linear =
            heading.normalize() * (BASELINE_OVER_PARALLAX * keyframe.parallax / (relief * seconds));
        // The fitted turn holds the image motion that the points' parallax has in common.
        let angular =
            keyframe.key_from_current.scaled_axis() / seconds + linear.cross(&Vector3::z());
        Self { twist: Twist::new(linear, angular), relief }
    }

    /// Has `filter` explain the `parallax` since the keyframe, from here. Its scene holds the
    /// keyframe's points and has admitted the present frame. `gyro` is a mean rate and its sigma.
    pub fn refine(
        &self,
        filter: &mut Filter,
        readings: &Readings,
        gyro: Option<(Vector3<f64>, f64)>,
        parallax: f64,
        solver: &mut Solver,
    ) -> Option<()> {
        let speed = self.twist.linear.norm();
        let (rate, rate_sigma) = gyro.unwrap_or((self.twist.angular, 10.0 * speed));
        filter.scene.start_depths_about(1.0, self.relief * START_DEPTH_SIGMA);
        let guess = Twist::new(self.twist.linear, rate);
        filter.explain(readings, (guess, [speed, rate_sigma]), parallax, solver)
    }
}
