//! Where a real tracker's errors are larger than elsewhere, and last.
//!
//! Alone or with a twist, the filter takes those of the lens for a slightly different scene. Against an
//! accelerometer or a speed they pull at the scale, so there they are modelled.

use dynvis_geometry::{Camera, NormalisedPoint, Pixel};
use dynvis_lanes::{Real, dot};

use super::block::Plan;
use crate::point::ImageNoise;
use crate::scene::Scene;

/// A lens model is least right at the edge, so a track that a turn sweeps through the image slides.
/// At 45° from the axis it does so by this share of the turn, in errors that last a second.
const EDGE_SLIDE: f64 = 0.06;
/// A track whose misfit is over this many times the typical one drifts more, in proportion.
const USUAL_MISFIT: f64 = 2.3;
/// A drifting tracker has heavier tails. Its sightings lose weight from this share of the usual
/// squared distance.
const DRIFTING_SOFT_LIMIT: f64 = 0.5;

/// The area that a pixel has after undistortion, over that on the axis: `1 + a r² + b r⁴`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LensStretch([f64; 2]);

impl LensStretch {
    /// Fits it half way to the image's edge and at the edge. A lens that shrinks pixels counts as none.
    pub fn new(camera: &Camera) -> Self {
        let (centre, focal) = (camera.centre(), camera.focal_on_axis()[0]);
        let reach = 0.5 * f64::from(camera.width().max(camera.height()));
        let distorted =
            |x| Some((camera.pixel(NormalisedPoint::new(x, 0.0))?.u - centre.u) / focal);
        // Gives r², and the area's excess over one divided by that.
        let sample = |share: f64| {
            let radius = camera.normalise(Pixel::new(centre.u + share * reach, centre.v)).ok()?.x;
            let along = 1e-4 * radius / (distorted(radius)? - distorted(0.9999 * radius)?);
            let area = along * radius / distorted(radius)?;
            Some([radius * radius, (area - 1.0) / (radius * radius)])
        };
        // A fisheye's edge may have no ray in front of the camera.
        let outer = [1.0, 0.85, 0.7].into_iter().find_map(sample);
        Self(sample(0.5).zip(outer).map_or([0.0; 2], |(inner, outer)| {
            let b = (outer[1] - inner[1]) / (outer[0] - inner[0]);
            [inner[1] - b * inner[0], b].map(|value| value.max(0.0))
        }))
    }
}

/// Those of one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackErrors {
    lens: LensStretch,
    /// The variance of the slide at 45° from the axis. It grows with `r⁴`.
    edge_slide: f64,
    per_misfit: f64,
}

impl TrackErrors {
    /// None if there is nothing to model. Also sets the soft limit of `noise`.
    pub fn new(
        lens: LensStretch,
        plan: &Plan,
        scene: &Scene,
        noise: &mut ImageNoise,
    ) -> Option<Self> {
        noise.soft_limit *= 1.0 - (1.0 - DRIFTING_SOFT_LIMIT) * plan.drift_share;
        let per_misfit = (USUAL_MISFIT * scene.typical_misfit()).recip();
        if !plan.readings.measures_scale() {
            let lens = LensStretch::default();
            return (noise.drift > 0.0).then_some(Self { lens, edge_slide: 0.0, per_misfit });
        }
        let slide = EDGE_SLIDE * plan.course.twist.angular.xy().norm();
        let edge_slide = slide * slide * plan.readings.seconds * plan.drift_share;
        // A stated covariance has been through the lens.
        let lens = if scene.has_covariances() { LensStretch::default() } else { lens };
        Some(Self { lens, edge_slide, per_misfit })
    }

    /// The white noise, the slack and the drift of a track at `point` that has this `misfit`.
    #[inline(always)]
    pub fn apply<R: Real>(
        &self,
        [white, slack, drift]: [R; 3],
        point: [R; 2],
        misfit: R,
    ) -> [R; 3] {
        let (square, one, LensStretch([a, b])) = (dot(point, point), misfit.splat(1.0), self.lens);
        let area = one.add_product(square, square * b + a);
        let own = (misfit * self.per_misfit).min(one * 100.0);
        let drift = (drift * area).add_product(square, square * self.edge_slide);
        [white * area, slack * area, drift * own.max(one)]
    }
}

#[cfg(test)]
mod tests {
    use dynvis_geometry::Distortion;

    use super::*;

    #[test]
    fn a_pinhole_stretches_nothing_and_a_fisheye_as_its_closed_form() {
        let pinhole = Camera::new(512, 512, [220.0; 2], Pixel::new(255.5, 255.5)).unwrap();
        assert!(LensStretch::new(&pinhole).0.iter().all(|value| *value < 1e-9));
        let fisheye = Distortion::Equidistant { k1: 0.0, k2: 0.0, k3: 0.0, k4: 0.0 };
        let LensStretch([a, b]) = LensStretch::new(&pinhole.with_distortion(fisheye).unwrap());
        for r in [0.3_f64, 0.7, 1.5, 2.3] {
            let area = (1.0 + r * r) * r / r.atan();
            assert!(((1.0 + a * r * r + b * r.powi(4)) / area - 1.0).abs() < 0.06, "{r}");
        }
    }
}
