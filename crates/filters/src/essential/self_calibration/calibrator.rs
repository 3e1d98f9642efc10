//! Updates the intrinsics from pairs of keyframes.
//!
//! Between neighbouring frames the turn is so small that the errors in its estimate pass for
//! information on the intrinsics. Keyframes lie a real turn apart.

use dynvis_estimator::{Frame, StepError, Tracks};
use dynvis_geometry::{Essential, Homography, HomographyFit, Match, NormalisedPoint, Pose};
use nalgebra::{SMatrix, Vector4};

use super::REFUTED;
use super::model::{Correction, Fundamental, State};
use super::pool::{Evidence, Gaussian, Pool};
use crate::implicit::{ImplicitFilter, Robust};

/// In radians: the turn that ends a pair, and the least that makes one worth using.
const ENOUGH_TURN: f64 = 0.1;
const LEAST_TURN: f64 = 0.02;
/// A pair also ends after this many seconds, or when half of its tracks have gone.
const LONGEST: f64 = 3.0;
const LEAST_MATCHES: usize = 15;
/// A homography must miss by this many standard deviations of one coordinate. Noise alone gives 2.
const LEAST_PARALLAX: f64 = 4.0;
const ITERATIONS: usize = 30;

#[derive(Clone, Debug)]
pub(super) struct Calibrator {
    pub pool: Pool,
    /// Where the pairs are linearised: at the camera's intrinsics, until the pool refutes them.
    anchor: Correction,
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
            pool: Pool::new(sigmas, drift),
            anchor: Correction::default(),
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
        // Only the motion is iterated. A short lens gives a pair more information than a long one,
        // so pairs linearised at their own intrinsics would count for more when they err short.
        let correction = self.anchor;
        let mut covariance = SMatrix::<f64, 9, 9>::identity();
        covariance.fixed_view_mut::<4, 4>(0, 0).fill(0.0);
        let mut filter = ImplicitFilter::new(State { correction, motion }, covariance);
        let (matches, variance) = (&self.matches, self.variance);
        let linearise = |state: &State| {
            let fundamental = Fundamental::new(state);
            matches.iter().map(move |pair| fundamental.residual(pair, variance))
        };
        self.robust.update(&mut filter, ITERATIONS, linearise).ok()?;
        let equations = self.robust.sum(linearise(filter.state()));
        if !self.keep_inliers_with_parallax(self.variance * self.robust.inflation()) {
            return None;
        }

        // Each pair has a motion of its own, which the Schur complement eliminates.
        let (information, gradient) = (equations.information(), equations.gradient());
        let cross = information.fixed_view::<5, 4>(4, 0).into_owned();
        let follows = information.fixed_view::<5, 5>(4, 4).cholesky()?.solve(&cross);
        self.pool.add(&Evidence {
            about: correction.0,
            gradient: gradient.fixed_rows::<4>(0) - follows.tr_mul(&gradient.fixed_rows::<5>(4)),
            information: information.fixed_view::<4, 4>(0, 0) - follows.tr_mul(&cross),
        })?;
        let Gaussian { mean, covariance } = self.pool.pooled;
        let squares = (mean - self.anchor.0).map(|by| by * by) / (REFUTED * REFUTED);
        if squares.iter().zip(&covariance.diagonal()).any(|(square, variance)| square > variance) {
            // What was linearised that far off is itself off by a part of the way. That spills
            // into the principal point as far as the points lie from it.
            let radii =
                self.matches.iter().map(|pair| pair.current.x.powi(2) + pair.current.y.powi(2));
            let spill = squares[0] * radii.sum::<f64>() / self.matches.len() as f64;
            self.pool.widen(&(squares + Vector4::new(0.0, 0.0, spill, spill)));
            self.anchor = Correction(mean);
        }
        Some(())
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
