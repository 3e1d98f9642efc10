//! The life of the points around a filter's update: how they start, are reported and end.

mod assess;
mod block;
mod depth_prior;
mod tracker_noise;

use dynvis_dynamics::Displacement;
use dynvis_estimator::{Estimate, Frame, StepError, Tracks};
use dynvis_geometry::Camera;
use nalgebra::{Vector2, Vector3};

use assess::{Assess, Rules};
pub(crate) use block::{Block, Blocks};
use depth_prior::DepthPrior;
use tracker_noise::TrackerNoise;

use crate::Settings;
use crate::lanes::{Instructions, LANES};
use crate::point::ImageNoise;
use crate::twist_sensor::Heading;

/// The squared distance of an outlier. A good sighting exceeds it once in 20,000.
pub(crate) const OUTLIER_DISTANCE: f64 = 20.0;

/// The points of a depth filter.
///
/// A step is [`admit`](Self::admit), [`start_depths`](Self::start_depths), the filter's own update
/// of [`points`](Self::points), then [`report`](Self::report). Each goes through the points in the
/// order of their slots, as the cache prefers.
#[derive(Clone, Debug)]
pub(crate) struct Scene {
    pub points: Blocks,
    pub instructions: Instructions,
    tracks: Tracks<()>,
    noise: TrackerNoise,
    prior: DepthPrior,
    outlier_distance: f64,
    speed_variance: f64,
}

impl Scene {
    /// A scene whose points each have room for `columns` columns of a shared factor.
    pub fn new(camera: &Camera, settings: &Settings, columns: usize) -> Self {
        Self {
            points: Blocks::new(columns),
            instructions: Instructions::best(),
            tracks: Tracks::default(),
            noise: TrackerNoise::new(settings, camera.focal_length()),
            prior: DepthPrior::new(settings.depth_guess),
            outlier_distance: if settings.reject_outliers {
                OUTLIER_DISTANCE
            } else {
                f64::INFINITY
            },
            speed_variance: settings.speed_sigma.powi(2),
        }
    }

    /// Checks the frame and loads its sightings. Gives the seconds since the last frame.
    pub fn admit(&mut self, frame: &Frame) -> Result<f64, StepError> {
        let seconds = self.tracks.admit(frame, |_| ())?;
        self.points.resize(self.tracks.states().len(), self.tracks.steady_slots());
        let observations = frame.observations();
        for (index, block) in self.points.blocks.iter_mut().enumerate() {
            for lane in 0..LANES {
                let sighted = self.tracks.observation(index * LANES + lane);
                block.seen.0[lane] = f64::from(sighted.is_some()) * block.history.placed.0[lane];
                // An unseen point takes any sighting, which spares a branch and has no weight.
                if let Some(seen) = observations.get(sighted.unwrap_or(0)) {
                    (block.sighting[0].0[lane], block.sighting[1].0[lane]) =
                        (seen.point.x, seen.point.y);
                }
            }
        }
        Ok(seconds)
    }

    pub fn image_noise(&self, translating: bool) -> ImageNoise {
        self.noise.image_noise(translating)
    }

    /// Gives a depth prior to the points that wait for one, before a step that translates.
    pub fn start_depths(&mut self, step: &Displacement) {
        let image_sigma = self.noise.white().sqrt();
        if !self.prior.is_known() {
            let lanes = self
                .points
                .blocks
                .iter()
                .flat_map(|block| (0..LANES).map(move |lane| (block, lane)));
            let seen = lanes.filter(|(block, lane)| block.seen.0[*lane] > 0.0);
            self.prior.seed(
                seen.map(|(block, lane)| rough_inverse_depth(block, lane, step, image_sigma)),
            );
        }
        let baseline = step.translation().norm();
        let starts = [false, true].map(|retry| self.prior.start(baseline, image_sigma, retry));
        for block in &mut self.points.blocks {
            let history = &mut block.history;
            for lane in 0..LANES {
                if history.prior_sigma.0[lane] > 0.0 || history.placed.0[lane] == 0.0 {
                    continue;
                }
                let Some((mean, sigma)) = starts[usize::from(history.retry.0[lane] > 0.0)] else {
                    (history.placed.0[lane], block.seen.0[lane]) = (0.0, 0.0);
                    continue;
                };
                block.state[2].0[lane] = mean;
                block.covariance[5].0[lane] = sigma * sigma;
                (history.prior_sigma.0[lane], history.earned_sigma.0[lane]) = (sigma, sigma);
                (history.sightings.0[lane], history.updates.0[lane]) = (0.0, 0.0);
            }
        }
    }

    /// Forgets every point's position, after an update that failed.
    pub fn forget(&mut self) {
        for slot in 0..self.points.blocks.len() * LANES {
            self.points.clear(slot);
        }
    }

    /// Fills `estimate` from the updated points, learns from their residuals, and places new ones.
    /// `heading` is `None` unless the camera translates. `columns` of the shared factor are in use.
    pub fn report(
        &mut self,
        frame: &Frame,
        heading: Option<Heading>,
        columns: usize,
        estimate: &mut Estimate,
    ) {
        let rules = Rules {
            heading,
            white: self.noise.white(),
            outlier_distance: self.outlier_distance,
            speed_variance: self.speed_variance,
            slip_variance: self.noise.slip_variance(),
            per_typical_misfit: self.noise.typical_misfit.recip(),
            inverse_depth_cap: self.prior.cap(),
        };
        let observations = frame.observations();
        let estimates = estimate.reset_points(frame.time(), observations.len());
        let (points, tracks) = (&mut self.points, &self.tracks);
        let evidence =
            self.instructions.run(Assess { points, tracks, observations, estimates, rules });
        self.noise.learn(&evidence.residuals);
        self.prior.follow(evidence.inverse_depths, evidence.confirmed);
        self.retire(columns);
    }

    fn retire(&mut self, columns: usize) {
        let mut slots = self.tracks.states().len();
        self.tracks.retire(|freed| {
            slots -= 1;
            self.points.relocate(slots, freed, columns);
        });
        self.points.resize(slots, 0);
        for slot in slots..slots.next_multiple_of(LANES) {
            self.points.clear(slot);
        }
    }
}

/// The size of a seen point's parallax over that of a point at unit depth.
fn rough_inverse_depth(block: &Block, lane: usize, step: &Displacement, image_sigma: f64) -> f64 {
    let ray = step.rotation() * Vector3::new(block.state[0].0[lane], block.state[1].0[lane], 1.0);
    let at_infinity = ray.xy() / ray.z;
    let sighting = Vector2::from(block.sighting.map(|quad| quad.0[lane]));
    let unit_parallax = step.translation().xy() - at_infinity * step.translation().z;
    ((sighting - at_infinity).norm() + image_sigma) / unit_parallax.norm()
}
