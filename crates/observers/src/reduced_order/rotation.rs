//! The rotation rate from a real or a virtual plane's homography against a key frame, whose tracks come and go.
//!
//! The paper keeps one reference view, but tracks end and the angle must stay under π. So the key
//! frame moves on when half the tracks have changed, or after a travel of half the scene's
//! distance.
//!
//! A plane's homography is fitted, and again without its worst matches. Of its decompositions, the
//! one that puts the points in front and is nearest the expected normal gives the attitude. Where
//! virtual parallax is allowed, a real plane is used only if it fits about as well, or if there are
//! fewer than eight matches.

use dynvis_estimator::{SettingsError, Tracks};
use dynvis_geometry::{Homography, HomographyFit, Match, Pose};
use nalgebra::{UnitQuaternion, Vector3, Vector6};

use super::parallax::Parallax;
use super::{Rise, RotationSource, Settings, Track};

/// The attitude in radians at which RISE's reference frame moves on, well short of π.
const MAX_ATTITUDE: f64 = 1.0;
/// The translation, over the scene's distance, at which the key frame moves on.
const MAX_BASELINE: f64 = 0.5;
/// The baseline at which a measured normal counts as much as the expected one.
const TELLING_BASELINE: f64 = 0.2;
/// Matches whose error is over this many times the RMS are left out of the next fit.
const OUTLIER_RATIO: f64 = 2.5;
const MAX_REFITS: usize = 4;
/// The points are taken for a plane if that needs no more than this many times the noise that a
/// general scene does.
const PLANE_RATIO: f64 = 1.5;
/// An attitude is off by no more than this many times a coordinate's noise, even where a turn and a
/// sideways move look much alike.
const ATTITUDE_ERROR: f64 = 10.0;

pub(super) struct Rate {
    pub angular: Vector3<f64>,
    /// Whether it is better than a guess.
    pub is_known: bool,
    /// A bound on its error's standard deviation; infinite if there is none.
    pub error: f64,
}

/// What two views say of the motion between them.
struct View {
    /// That of `current_from_key`.
    rotation: UnitQuaternion<f64>,
    /// The translation over the scene's distance.
    baseline: f64,
    /// The standard deviation of a coordinate. It is infinite for a plane that no general fit has
    /// confirmed, as a wrong rotation can hide the parallax of points off it.
    noise: f64,
    /// That of a real plane.
    normal: Option<Vector3<f64>>,
}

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
    /// `None` if only a real plane will do.
    parallax: Option<Parallax>,
    angular: Vector3<f64>,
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
            parallax: (settings.rotation != RotationSource::Homography).then(Parallax::default),
            angular: Vector3::zeros(),
        })
    }

    /// The mean rotation rate over the last `seconds`: the `measured` one, or else that which the
    /// points show, or else the last one.
    pub fn rate(
        &mut self,
        tracks: &mut Tracks<Track>,
        measured: Option<Vector3<f64>>,
        seconds: f64,
    ) -> Rate {
        if measured.is_none()
            && let Some(rate) = self.step(tracks, seconds)
        {
            self.angular = rate.angular;
            return rate;
        }
        self.angular = measured.unwrap_or(self.angular);
        self.follow(tracks.all_mut(), seconds);
        Rate { angular: self.angular, is_known: measured.is_some(), error: f64::INFINITY }
    }

    fn step(&mut self, tracks: &mut Tracks<Track>, seconds: f64) -> Option<Rate> {
        self.matches.clear();
        self.matches.reserve(tracks.capacity());
        self.parallax.iter_mut().for_each(|stage| stage.reserve(tracks.capacity()));
        let points = tracks.all_mut();
        let pair = |point: &Track| Some(Match { reference: point.key?, current: point.sighting? });
        self.matches.extend(points.iter().filter_map(pair));
        let matched = self.matches.len();
        let turned = self.reference_from_camera * UnitQuaternion::new(self.angular * seconds);
        let motion = self.fit(&(turned.inverse() * self.reference_from_key))?;

        let key_from_camera = motion.rotation.inverse();
        let before = self.reference_from_camera.scaled_axis();
        self.reference_from_camera = self.reference_from_key * key_from_camera;
        let attitude = self.reference_from_camera.scaled_axis();
        let lag = (self.state.xyz() - before).norm();
        let angular = self.rise.step(&mut self.state, &attitude, seconds);
        let lag = lag + (self.state.xyz() - attitude).norm();
        if attitude.norm() > MAX_ATTITUDE {
            self.state = Rise::rebased(&self.state, &attitude);
            self.reference_from_key = key_from_camera.inverse();
            self.reference_from_camera = UnitQuaternion::identity();
        }

        let baseline = motion.baseline;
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
        let error = (ATTITUDE_ERROR * motion.noise + lag) / seconds;
        Some(Rate { angular, is_known: true, error })
    }

    /// Starts afresh from this frame, after `seconds` at a rate that was measured or guessed.
    fn follow(&mut self, points: &mut [Track], seconds: f64) {
        self.reference_from_camera *= UnitQuaternion::new(self.angular * seconds);
        self.take_key(points);
        (self.reference_from_key, self.reference_from_camera) = Default::default();
        self.state = Vector6::zeros();
        self.state.fixed_rows_mut::<3>(3).copy_from(&self.angular);
    }

    fn take_key(&mut self, points: &mut [Track]) {
        self.reference_from_camera.renormalize();
        self.normal = self.reference_from_camera.inverse() * self.reference_from_key * self.normal;
        self.reference_from_key = self.reference_from_camera;
        self.key_points = 0;
        for point in points {
            point.key = point.sighting;
            self.key_points += usize::from(point.key.is_some());
        }
    }

    /// The motion from the key frame, by whichever of a plane and parallax explains the matches.
    fn fit(&mut self, expected: &UnitQuaternion<f64>) -> Option<View> {
        let general = self.parallax.as_mut().and_then(|stage| stage.fit(&self.matches, expected));
        let Some(general) = general else {
            return self.fit_plane().map(|plane| View { noise: f64::INFINITY, ..plane });
        };
        match self.fit_plane() {
            // Two views of a plane, or from one place, leave the general motion ambiguous.
            Some(plane) if plane.noise <= PLANE_RATIO * general.noise => Some(plane),
            _ => Some(View {
                rotation: general.rotation,
                baseline: general.baseline,
                noise: general.noise,
                normal: None,
            }),
        }
    }

    fn fit_plane(&mut self) -> Option<View> {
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
                return (rms_error <= self.tolerance).then(|| {
                    let motion = homography.decompose().physical(&self.matches, &self.normal);
                    let Pose { rotation, translation } = motion.current_from_reference;
                    let baseline = translation.vector.norm();
                    // A transfer error holds the noise of two coordinates in two views.
                    View { rotation, baseline, noise: 0.5 * rms_error, normal: motion.normal }
                });
            }
            refits += 1;
        }
    }
}
