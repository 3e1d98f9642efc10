//! Updates the intrinsics from pairs of keyframes.
//!
//! Between neighbouring frames the turn is so small that the errors in its estimate pass for
//! information on the intrinsics. Keyframes lie a real turn apart.

use dynvis_estimator::{Frame, StepError, Tracks};
use dynvis_geometry::{Essential, Homography, HomographyFit, Match, NormalisedPoint, Pose};
use nalgebra::{Matrix4, SMatrix, Vector4};

use super::model::{Correction, Fundamental, State};
use crate::implicit::{ImplicitFilter, Robust};

/// In radians: the turn that ends a pair, and the least that makes one worth using.
const ENOUGH_TURN: f64 = 0.1;
const LEAST_TURN: f64 = 0.02;
/// A pair also ends after this many seconds, or when half of its tracks have gone.
const LONGEST: f64 = 3.0;
const LEAST_MATCHES: usize = 15;
/// A homography must miss by this many standard deviations of one coordinate. Noise alone gives 2.
const LEAST_PARALLAX: f64 = 4.0;
/// The squared length, in standard deviations, beyond which a pair's correction is distrusted.
const SURPRISE: f64 = 9.0;
const ITERATIONS: usize = 30;

#[derive(Clone, Debug)]
pub(super) struct Calibrator {
    pub correction: Correction,
    pub covariance: Matrix4<f64>,
    /// The variance that each pair adds to each coordinate.
    drift: Vector4<f64>,
    /// Of one normalised coordinate.
    variance: f64,
    /// Where the keyframe saw each track, how many it saw, and its age in seconds.
    key: Tracks<Option<NormalisedPoint>>,
    key_count: usize,
    key_age: f64,
    world_from_key: Pose,
    matches: Vec<Match>,
    robust: Robust<9>,
}

impl Calibrator {
    pub fn new(sigmas: Vector4<f64>, drift: f64, variance: f64) -> Self {
        Self {
            correction: Correction::default(),
            covariance: Matrix4::from_diagonal(&sigmas.map(|sigma| sigma * sigma)),
            drift: sigmas.map(|sigma| (drift * sigma).powi(2)),
            variance,
            key: Tracks::default(),
            key_count: 0,
            key_age: 0.0,
            world_from_key: Pose::identity(),
            matches: Vec::new(),
            robust: Robust::default(),
        }
    }

    /// Checks a frame as the camera normalised it, and matches it with the keyframe.
    pub fn admit(&mut self, frame: &Frame) -> Result<(), StepError> {
        self.key_age += self.key.admit(frame, |_| None)?;
        self.matches.clear();
        self.matches.reserve(self.key.capacity());
        self.robust.reserve(self.key.capacity());
        let sightings = frame.observations().iter().zip(self.key.seen());
        self.matches.extend(
            sightings.filter_map(|(now, &key)| Some(Match { reference: key?, current: now.point })),
        );
        Ok(())
    }

    /// Ends the pair at the frame just admitted, if it is due, given a guess of that frame's pose.
    pub fn observe(&mut self, frame: &Frame, world_from_camera: &Pose) {
        let seen = frame.observations();
        let current_from_key = world_from_camera.inv_mul(&self.world_from_key);
        let turn = current_from_key.rotation.angle();
        let lasting = 2 * self.matches.len() > self.key_count.max(seen.len() / 2);
        if !lasting || self.key_age >= LONGEST || turn >= ENOUGH_TURN {
            if turn >= LEAST_TURN && self.matches.len() >= LEAST_MATCHES {
                self.update(&current_from_key);
            }
            self.key.unseen_mut().fill(None);
            self.key.seen_mut().iter_mut().zip(seen).for_each(|(key, now)| *key = Some(now.point));
            (self.key_count, self.key_age) = (seen.len(), 0.0);
            self.world_from_key = *world_from_camera;
        }
    }

    /// `None` if the pair tells nothing.
    fn update(&mut self, guess: &Pose) -> Option<()> {
        let motion = Essential::new(guess.rotation, &guess.translation.vector)?;
        let prior = self.covariance + Matrix4::from_diagonal(&self.drift);
        // The motion alone first: the guess's error must not move the intrinsics.
        let motion = self.fit(motion, &Matrix4::zeros(), 1.0)?.state().motion;
        let mut filter = self.fit(motion, &prior, 1.0)?;
        let variance = self.variance * self.robust.inflation();
        if !self.keep_inliers_with_parallax(variance) {
            return None;
        }
        let step = filter.state().correction.0 - self.correction.0;
        let surprise = step.dot(&(prior + Matrix4::identity() * 1e-18).cholesky()?.solve(&step));
        if surprise > SURPRISE {
            let doubt = surprise / SURPRISE * variance / self.variance;
            filter = self.fit(motion, &prior, doubt)?;
        }
        self.correction = filter.state().correction;
        self.covariance = filter.covariance().fixed_view::<4, 4>(0, 0).into_owned();
        Some(())
    }

    /// Each pair has a motion of its own, on which the prior says next to nothing.
    fn fit(
        &mut self,
        motion: Essential,
        prior: &Matrix4<f64>,
        doubt: f64,
    ) -> Option<ImplicitFilter<State, 9>> {
        let mut covariance = SMatrix::<f64, 9, 9>::identity();
        covariance.fixed_view_mut::<4, 4>(0, 0).copy_from(prior);
        let mut filter =
            ImplicitFilter::new(State { correction: self.correction, motion }, covariance);
        let (matches, variance) = (&self.matches, self.variance * doubt);
        let linearise = |state: &State| {
            let fundamental = Fundamental::new(state);
            matches.iter().map(move |pair| fundamental.residual(pair, variance))
        };
        self.robust.update(&mut filter, ITERATIONS, linearise).ok()?;
        Some(filter)
    }

    /// A plane or a turn on the spot fits a whole family of fundamental matrices, and so any
    /// intrinsics. A few outliers lie on their epipolar lines by chance, so the median decides.
    fn keep_inliers_with_parallax(&mut self, variance: f64) -> bool {
        let mut inliers = self.robust.inliers();
        self.matches.retain(|_| inliers.next() == Some(true));
        let Ok(HomographyFit::Found { homography, .. }) = Homography::fit(&self.matches) else {
            return false;
        };
        let least = LEAST_PARALLAX * variance.sqrt();
        let off_plane = self.matches.iter().filter(|pair| homography.error(pair) > least).count();
        self.matches.len() >= LEAST_MATCHES && 3 * off_plane > self.matches.len()
    }
}
