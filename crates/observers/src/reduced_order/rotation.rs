//! The rotation rate from a homography against a key frame, whose tracks come and go.

use dynvis_estimator::SettingsError;
use dynvis_geometry::{Homography, HomographyFit, Match, PlanarMotion};
use nalgebra::{UnitQuaternion, Vector3, Vector6};

use super::point::Point;
use super::{Rise, Settings};

/// The attitude in radians at which RISE's reference frame moves on, well short of π.
const MAX_ATTITUDE: f64 = 1.0;
/// The translation, over the plane's distance, at which the key frame moves on.
const MAX_BASELINE: f64 = 0.5;
/// The baseline at which a measured normal counts as much as the expected one.
const TELLING_BASELINE: f64 = 0.2;
/// Matches whose error is over this many times the RMS are left out of the next fit.
const OUTLIER_RATIO: f64 = 2.5;
const MAX_REFITS: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct RotationStage {
    rise: Rise,
    state: Vector6<f64>,
    tolerance: f64,
    reference_from_key: UnitQuaternion<f64>,
    reference_from_camera: UnitQuaternion<f64>,
    /// The plane's normal as expected in the key frame.
    normal: Vector3<f64>,
    key_points: usize,
    matches: Vec<Match>,
}

impl RotationStage {
    pub fn new(settings: &Settings) -> Result<Self, SettingsError> {
        Ok(Self {
            rise: Rise::new(settings)?,
            state: Vector6::zeros(),
            tolerance: settings.plane_tolerance,
            reference_from_key: UnitQuaternion::identity(),
            reference_from_camera: UnitQuaternion::identity(),
            normal: Vector3::from(settings.plane_normal).normalize(),
            key_points: 0,
            matches: Vec::new(),
        })
    }

    /// The mean rotation rate over the last `seconds`; `None` if the points show no plane.
    pub fn step(&mut self, points: &mut [Point], seconds: f64) -> Option<Vector3<f64>> {
        self.matches.clear();
        self.matches.reserve(points.len());
        let pair = |point: &Point| Some(Match { reference: point.key?, current: point.sighting? });
        self.matches.extend(points.iter().filter_map(pair));
        let matched = self.matches.len();
        let motion = self.fit()?;

        let key_from_camera = motion.current_from_reference.rotation.inverse();
        self.reference_from_camera = self.reference_from_key * key_from_camera;
        let attitude = self.reference_from_camera.scaled_axis();
        let angular = self.rise.step(&mut self.state, &attitude, seconds);
        if attitude.norm() > MAX_ATTITUDE {
            self.state = Rise::rebased(&self.state, &attitude);
            self.reference_from_key = key_from_camera.inverse();
            self.reference_from_camera = UnitQuaternion::identity();
        }

        let baseline = motion.current_from_reference.translation.vector.norm();
        let in_view = points.iter().filter(|point| point.sighting.is_some()).count();
        if 2 * matched < self.key_points.max(in_view)
            || matched < in_view.min(8)
            || baseline > MAX_BASELINE
        {
            let weight = (baseline / TELLING_BASELINE).powi(2);
            let blend = self.normal + weight * motion.normal.unwrap_or_default();
            self.normal = blend.try_normalize(0.0).unwrap_or(self.normal);
            self.take_key(points);
        }
        Some(angular)
    }

    /// Starts afresh from this frame, after `seconds` at a rate that was measured or guessed.
    pub fn follow(&mut self, points: &mut [Point], angular: &Vector3<f64>, seconds: f64) {
        self.reference_from_camera *= UnitQuaternion::new(angular * seconds);
        self.take_key(points);
        (self.reference_from_key, self.reference_from_camera) = Default::default();
        self.state = Vector6::zeros();
        self.state.fixed_rows_mut::<3>(3).copy_from(angular);
    }

    fn take_key(&mut self, points: &mut [Point]) {
        self.reference_from_camera.renormalize();
        self.normal = self.reference_from_camera.inverse() * self.reference_from_key * self.normal;
        self.reference_from_key = self.reference_from_camera;
        self.key_points = 0;
        for point in points {
            point.key = point.sighting;
            self.key_points += usize::from(point.key.is_some());
        }
    }

    fn fit(&mut self) -> Option<PlanarMotion> {
        let mut refits = 0;
        loop {
            let Ok(HomographyFit::Found { homography, rms_error, .. }) =
                Homography::fit(&self.matches)
            else {
                return None;
            };
            let count = self.matches.len();
            let limit = (OUTLIER_RATIO * rms_error).max(self.tolerance);
            self.matches.retain(|pair| homography.error(pair) < limit);
            if self.matches.len() == count || refits == MAX_REFITS {
                return (rms_error <= self.tolerance)
                    .then(|| homography.decompose().physical(&self.matches, &self.normal));
            }
            refits += 1;
        }
    }
}
