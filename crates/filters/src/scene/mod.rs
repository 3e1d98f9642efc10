//! The life of the points around a filter's update: how they start, are reported and end.

mod assess;
mod block;
mod depth_prior;
mod tracker_noise;

use dynvis_dynamics::Displacement;
use dynvis_estimator::{
    DepthInterval, Estimate, Frame, PointEstimate, PointStatus, StepError, TrackId, Tracks,
};
use dynvis_geometry::Camera;
use nalgebra::{Vector2, Vector3};

use assess::{Assess, Rules, Verdicts};
pub(crate) use block::{Block, Blocks};
use depth_prior::DepthPrior;
use tracker_noise::TrackerNoise;

use crate::Settings;
use crate::lanes::{Instructions, LANES, Quad};
use crate::point::ImageNoise;
use crate::twist_sensor::Heading;

/// The squared distance of an outlier. A good sighting exceeds it once in 20,000.
pub(crate) const OUTLIER_DISTANCE: f64 = 20.0;

/// If more than this share of the sightings are outliers, the fault is in the model.
pub(crate) const MOST: f64 = 0.65;
/// A track that fails at once this often is taken to lie outside the usual prior.
const RETRIES_TO_WIDEN: f64 = 3.0;
/// Fewer points with a depth cannot tell a translation from a rotation.
const MIN_DEPTHS: f64 = 3.0;
const MIN_SHARE_WITH_DEPTH: f64 = 0.2;
/// A distance between two points is used once its sigma is under this share of it.
const MAX_DISTANCE_SIGMA: f64 = 0.05;

/// What the filter knows of the motion, as far as it bears on every point's status.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Confidence {
    /// `None` unless the camera translates.
    pub heading: Option<Heading>,
    /// Whether no rival account of the motion is left.
    pub settled: bool,
    /// A further relative variance of all depths.
    pub scale_variance: f64,
}

impl Confidence {
    pub fn new(heading: Option<Heading>) -> Self {
        Self { heading, settled: true, scale_variance: 0.0 }
    }
}

/// The points of a depth filter.
///
/// A step is [`admit`](Self::admit), [`start_depths`](Self::start_depths), the filter's own update
/// of [`points`](Self::points), then [`report`](Self::report). They go through the blocks in order,
/// as the cache prefers.
#[derive(Clone, Debug)]
pub(crate) struct Scene {
    pub points: Blocks,
    pub instructions: Instructions,
    tracks: Tracks<()>,
    verdicts: Vec<Verdicts>,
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
            verdicts: Vec::new(),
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
        let Some(last) = observations.len().checked_sub(1) else {
            self.points.blocks.iter_mut().for_each(|block| block.seen = Quad::default());
            return Ok(seconds);
        };
        for (index, block) in self.points.blocks.iter_mut().enumerate() {
            for lane in 0..LANES {
                let at = self.tracks.observation(index * LANES + lane).unwrap_or(usize::MAX);
                block.seen.0[lane] = f64::from(at <= last) * block.history.placed.0[lane];
                // An unseen point takes any sighting, which spares a branch and has no weight.
                let point = observations[at.min(last)].point;
                (block.sighting[0].0[lane], block.sighting[1].0[lane]) = (point.x, point.y);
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
        if self.prior.typical().is_none() {
            let seen = self.points.seen();
            self.prior.seed(
                seen.map(|(block, lane)| rough_inverse_depth(block, lane, step, image_sigma)),
            );
        }
        let baseline = step.translation().norm();
        let starts = [false, true].map(|retry| self.prior.start(baseline, image_sigma, retry));
        self.start_waiting(starts);
    }

    /// As [`start_depths`](Self::start_depths), where the mean inverse depth sets the unit of length.
    pub fn start_depths_about(&mut self, mean: f64, sigma: f64) {
        self.prior.seed([mean].into_iter());
        self.start_waiting([Some((mean, sigma)); 2]);
    }

    /// `starts` are the mean and sigma for a first try and for a retry.
    fn start_waiting(&mut self, starts: [Option<(f64, f64)>; 2]) {
        for block in &mut self.points.blocks {
            let history = &mut block.history;
            if (0..LANES).fold(true, |all, lane| all & (history.prior_sigma.0[lane] > 0.0)) {
                continue;
            }
            for lane in 0..LANES {
                if history.prior_sigma.0[lane] > 0.0 || history.placed.0[lane] == 0.0 {
                    continue;
                }
                let Some((mean, sigma)) =
                    starts[usize::from(history.retry.0[lane] >= RETRIES_TO_WIDEN)]
                else {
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

    pub fn typical_depth(&self) -> f64 {
        self.prior.typical().map_or(1.0, f64::recip)
    }

    /// Whether enough points in view have a depth to show a translation.
    pub fn has_depths(&self) -> bool {
        let known =
            self.share_in_view(|inverse_depth, variance| inverse_depth > 3.0 * variance.sqrt());
        known * self.points.seen().count() as f64 > MIN_DEPTHS - 0.5 && known > MIN_SHARE_WITH_DEPTH
    }

    /// The share of the points in view that lie behind the camera by over a sigma.
    pub fn share_behind(&self) -> f64 {
        self.share_in_view(|inverse_depth, variance| inverse_depth.min(0.0).powi(2) > variance)
    }

    /// The share of the points in view whose inverse depth and its variance pass `test`.
    fn share_in_view(&self, test: impl Fn(f64, f64) -> bool) -> f64 {
        let (mut passed, mut all) = (0.0, 0.0);
        for (block, lane) in self.points.seen() {
            passed += f64::from(test(block.state[2].0[lane], block.variance.0[lane]));
            all += 1.0;
        }
        passed / f64::max(all, 1.0)
    }

    /// Makes every length `factor` times as long.
    pub fn stretch(&mut self, factor: f64) {
        self.points.scale_inverse_depths(factor.recip());
        self.prior.seed(self.prior.typical().map(|typical| typical / factor).into_iter());
    }

    /// The distance between two tracks in view and its relative variance, once that is small.
    pub fn distance_between(&self, ids: [TrackId; 2]) -> Option<(f64, f64)> {
        let locate = |id| {
            let (index, lane) = block::place_of(self.tracks.slot(id)?);
            let block = &self.points.blocks[index];
            let [x, y, inverse_depth] = block.state.map(|quad| quad.0[lane]);
            let usable = block.seen.0[lane] > 0.0
                && inverse_depth > 0.0
                && block.distance.0[lane] < OUTLIER_DISTANCE;
            usable.then(|| {
                (
                    Vector3::new(x, y, 1.0) / inverse_depth,
                    block.variance.0[lane] / inverse_depth.powi(2),
                )
            })
        };
        let ends = [locate(ids[0])?, locate(ids[1])?];
        let span = ends[0].0 - ends[1].0;
        let variance = ends
            .iter()
            .map(|(end, variance)| (end.dot(&span) / span.norm_squared()).powi(2) * variance)
            .sum::<f64>();
        let worst = variance.max(ends[0].1).max(ends[1].1);
        (worst < MAX_DISTANCE_SIGMA.powi(2) && span.norm() > 0.0).then_some((span.norm(), variance))
    }

    /// Forgets every point's position, after an update that failed.
    pub fn forget(&mut self) {
        for slot in 0..self.points.blocks.len() * LANES {
            self.points.clear(slot);
        }
    }

    /// Fills `estimate` from the updated points, learns from their residuals, and places new ones.
    /// `columns` of the shared factor are in use.
    pub fn report(
        &mut self,
        frame: &Frame,
        confidence: Confidence,
        columns: usize,
        estimate: &mut Estimate,
    ) {
        let rules = Rules {
            heading: confidence.heading,
            settled: confidence.settled,
            white: self.noise.white(),
            outlier_distance: self.outlier_distance,
            speed_variance: self.speed_variance + confidence.scale_variance,
            slip_variance: self.noise.slip_variance(),
            per_typical_misfit: self.noise.typical_misfit.recip(),
            inverse_depth_cap: self.prior.cap(),
        };
        let blocks = &self.points.blocks;
        self.verdicts.reserve(blocks.capacity().saturating_sub(self.verdicts.len()));
        self.verdicts.resize(blocks.len(), Verdicts::default());
        let (points, verdicts) = (&mut self.points, &mut self.verdicts[..]);
        let evidence = self.instructions.run(Assess { points, verdicts, rules });

        let white = self.noise.white();
        let waiting = if confidence.heading.is_some() {
            PointStatus::Converging
        } else {
            PointStatus::Unobservable
        };
        estimate.reset(frame.time());
        estimate.extend(frame.observations().iter().zip(self.tracks.slots()).map(
            |(seen, &slot)| {
                let (index, lane) = block::place_of(slot);
                self.verdicts[index].estimate(lane, seen.id).unwrap_or_else(|is_outlier| {
                    self.points.start_track(slot, seen.point, white, is_outlier);
                    let status = if is_outlier { PointStatus::Outlier } else { waiting };
                    PointEstimate::new(seen.id, seen.point, status)
                        .with_interval(DepthInterval::UNKNOWN)
                })
            },
        ));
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
