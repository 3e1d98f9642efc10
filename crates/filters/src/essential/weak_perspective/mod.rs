//! Section V-B: motion from weak perspective.

mod model;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, MotionStatus, Needs, Output, SettingsError, StepError,
};
use dynvis_geometry::{Camera, Essential, NormalisedPoint, Pose, Twist};
use nalgebra::{Matrix6, UnitQuaternion, Vector2};

use super::fallbacks::Source;
use super::heading::flow::Flow;
use super::{Belief, Fallbacks, Pipeline, Scheme, Settings, Update, Weighing};
use crate::implicit::{ImplicitFilter, NormalEquations};
use model::State;

const ITERATIONS: usize = 4;
/// In standard deviations.
const TOLERANCE: f64 = 0.3;
/// The epipolar lines count as parallel while the epipole is this many RMS radii of the points
/// from their centroid.
const FAR_EPIPOLE: f64 = 3.0;

/// A filter for a scene that is shallow for its distance, such as an object seen through a long
/// lens. Any motion input is ignored.
///
/// It gives no result for a frame that the model cannot describe, as when the camera heads into
/// the scene: the motion is `lost`, the twist is zero and the pose stays where it was.
#[derive(Clone, Debug)]
pub struct WeakPerspectiveFilter {
    pipeline: Pipeline<Affine>,
    /// The pipeline's last pose. It follows the full constraint where the model fails.
    followed: Pose,
    world_from_camera: Pose,
    withheld: u64,
    estimate: Estimate,
}

impl WeakPerspectiveFilter {
    /// What it needs, gives and guarantees.
    pub const DESCRIPTION: Description = Description::new(
        "weak-perspective",
        Needs::Nothing,
        &[Output::Motion],
        "Follows a smooth motion past a shallow rigid scene, but not towards it; no proof of convergence.",
    );

    /// A filter for the tracks of `camera`.
    pub fn new(camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        let pipeline = Pipeline::new(Affine, camera, settings)?;
        let (followed, world_from_camera) = (Pose::identity(), Pose::identity());
        Ok(Self {
            pipeline,
            followed,
            world_from_camera,
            withheld: 0,
            estimate: Estimate::default(),
        })
    }

    /// How many frames so far had their motion from this filter's own update. Those counted as
    /// [`local`](Fallbacks::local) are among the [`withheld`](Self::withheld).
    pub fn fallbacks(&self) -> Fallbacks {
        self.pipeline.fallbacks
    }

    /// The frames so far that have no result because the model did not hold.
    pub fn withheld(&self) -> u64 {
        self.withheld
    }
}

/// Whether the epipole lies so near the points that their epipolar lines are far from parallel.
fn heads_into(motion: &Essential, points: impl Iterator<Item = NormalisedPoint> + Clone) -> bool {
    let points = points.map(|point| Vector2::new(point.x, point.y));
    let count = points.clone().count() as f64;
    let centre = points.clone().sum::<Vector2<f64>>() / count;
    let radius = (points.map(|at| (at - centre).norm_squared()).sum::<f64>() / count).sqrt();
    let direction = motion.direction();
    (direction.xy() - centre * direction.z).norm() < FAR_EPIPOLE * radius * direction.z.abs()
}

impl Estimator for WeakPerspectiveFilter {
    fn description(&self) -> Description {
        Self::DESCRIPTION
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let motion = self.pipeline.step(frame)?.motion().copied();
        self.estimate.reset(frame.time());
        if let Some(mut motion) = motion {
            let step = self.followed.inv_mul(&motion.world_from_camera);
            self.followed = motion.world_from_camera;
            let travels = motion.twist.linear.norm() > 0.0;
            let points = frame.observations().iter().map(|seen| seen.point);
            let fails = self.pipeline.source() == Source::Local
                || heads_into(self.pipeline.belief().state(), points);
            if travels && fails {
                (motion.twist, motion.status) = (Twist::zero(), MotionStatus::Lost);
                self.withheld += 1;
            } else {
                self.world_from_camera *= step;
                self.world_from_camera.rotation.renormalize_fast();
            }
            motion.world_from_camera = self.world_from_camera;
            self.estimate.set_motion(motion);
        }
        Ok(&self.estimate)
    }
}

#[derive(Clone, Debug)]
struct Affine;

impl Scheme for Affine {
    const KEEPS_REFERENCE: bool = true;
    /// Only the full constraint can tell whether the model holds.
    const WEIGHING: Weighing = Weighing::Screened;

    fn update(&mut self, update: &Update) -> Option<Belief> {
        // The model would find some sideways motion even then, and would never come back.
        if heads_into(update.about, update.pairs.iter().map(|pair| pair.1.current)) {
            return None;
        }
        let predicted = update.prediction.belief.state();
        let rotation = predicted.rotation().to_rotation_matrix();
        let flows = || {
            let pairs = update.pairs.iter();
            pairs.filter_map(|(_, pair, weight)| Some((Flow::after(&rotation, &pair)?, weight)))
        };
        let (mut sum, mut total) = (Flow::default(), 0.0);
        for (flow, weight) in flows() {
            sum = Flow { at: sum.at + flow.at * weight, shift: sum.shift + flow.shift * weight };
            total += weight;
        }
        let mean = Flow { at: sum.at / total, shift: sum.shift / total };

        // The mean depth changes with the tracks, so the length has a guess but no prior.
        let rest = predicted.with_rotation(UnitQuaternion::identity());
        let (mut product, mut square) = (0.0, 0.0);
        for (flow, weight) in flows() {
            let line = flow.by_translation() * rest.direction();
            product += weight * line.dot(&flow.shift);
            square += weight * line.norm_squared();
        }
        let length = Some(product / square).filter(|&length| length > 0.0)?;
        let mut prior = Matrix6::identity() * (length * length);
        prior.fixed_view_mut::<5, 5>(0, 0).copy_from(update.prediction.belief.covariance());
        let into = State::jacobian(&rest, length, &mean.at);
        let start = State::new(&rest, length, &mean.at);
        let mut filter = ImplicitFilter::new(start, into * prior * into.transpose());

        let linearise = |state: &State| {
            let (constraint, mut equations) = (state.constraint(mean.at), NormalEquations::new());
            for (flow, weight) in flows() {
                equations.add_weighted(&constraint.across(&flow, update.variance), weight);
            }
            equations.add_weighted(&constraint.along(&mean, update.variance), total);
            equations
        };
        filter.update_iterated(ITERATIONS, TOLERANCE, linearise).ok()?;

        let translation = filter.state().translation(&mean.at);
        let turn = UnitQuaternion::new(filter.state().turn);
        let found = Essential::new(turn * predicted.rotation(), &translation)?;
        // Reached from the prediction, it has the tangents that the next covariance expects.
        let motion = predicted.moved(&predicted.coordinates_of(&found));
        let back = State::jacobian(&motion, translation.norm(), &mean.at).try_inverse()?;
        let covariance = back * filter.covariance() * back.transpose();
        let covariance = covariance.fixed_view::<5, 5>(0, 0).into_owned();
        covariance.cholesky().map(|_| Belief::new(motion, covariance))
    }
}
