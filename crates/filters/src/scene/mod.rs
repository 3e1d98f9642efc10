//! The life of the points around a filter's update: how they start, are reported and end.

mod block;
mod depth_prior;
mod track;
mod tracker_noise;

use dynvis_dynamics::Displacement;
use dynvis_estimator::{Estimate, Frame, PointStatus, StepError, Tracks};
use dynvis_geometry::{Camera, NormalisedPoint};
use nalgebra::{Vector2, Vector3};

use block::place_of;
pub(crate) use block::{Block, Blocks};
use depth_prior::DepthPrior;
use track::{CONFIRMED, Stage, Track, without_depth};
use tracker_noise::{Residuals, TrackerNoise};

use crate::Settings;
use crate::lanes::{LANES, Quad};
use crate::point::ImageNoise;
use crate::twist_sensor::Heading;

/// The squared distance of an outlier. A good sighting exceeds it once in 20,000.
pub(crate) const OUTLIER_DISTANCE: f64 = 20.0;

/// How fast a track's misfit follows its newest sighting.
const MISFIT_RATE: f32 = 0.2;

/// The points of a depth filter.
///
/// A step is [`admit`](Self::admit), [`start_depths`](Self::start_depths), the filter's own update
/// of [`points`](Self::points), then [`report`](Self::report).
#[derive(Clone, Debug)]
pub(crate) struct Scene {
    pub points: Blocks,
    tracks: Tracks<Track>,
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
        let seconds = self.tracks.admit(frame, |_| Track::default())?;
        self.points.resize(self.tracks.states().len(), self.tracks.steady_slots());
        for block in &mut self.points.blocks {
            block.seen = Quad::default();
        }
        for (seen, &slot) in frame.observations().iter().zip(self.tracks.slots()) {
            let (index, lane) = place_of(slot);
            let block = &mut self.points.blocks[index];
            block.sighting[0].0[lane] = seen.point.x;
            block.sighting[1].0[lane] = seen.point.y;
            block.seen.0[lane] = f64::from(self.tracks.states()[slot].stage != Stage::Empty);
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
        for (slot, track) in self.tracks.states_mut().iter_mut().enumerate() {
            if track.stage != Stage::Placed {
                continue;
            }
            let (index, lane) = place_of(slot);
            let block = &mut self.points.blocks[index];
            let Some((mean, sigma)) = starts[usize::from(track.retry)] else {
                track.stage = Stage::Empty;
                block.seen.0[lane] = 0.0;
                continue;
            };
            block.state[2].0[lane] = mean;
            block.covariance[5].0[lane] = sigma * sigma;
            *track = Track {
                stage: Stage::Started,
                prior_sigma: sigma,
                earned_sigma: sigma,
                ..Track::default()
            };
        }
    }

    /// Forgets every point's position, after an update that failed.
    pub fn forget(&mut self) {
        self.tracks.states_mut().fill(Track::default());
        for slot in 0..self.points.blocks.len() * LANES {
            self.points.clear(slot);
        }
    }

    /// Fills `estimate` from the updated points, learns from their residuals, and places new ones.
    /// `heading` is `None` unless the camera translates. `columns` of the shared factor are in use.
    pub fn report(
        &mut self,
        frame: &Frame,
        heading: Option<&Heading>,
        columns: usize,
        estimate: &mut Estimate,
    ) {
        self.clear_strays();
        let translating = heading.is_some();
        let white = self.noise.white();
        let waiting = if translating { PointStatus::Converging } else { PointStatus::Unobservable };
        let mut residuals = Residuals::default();
        estimate.reset(frame.time());
        let (slots, tracks) = self.tracks.slots_and_states();
        for (seen, &slot) in frame.observations().iter().zip(slots) {
            let ((index, lane), track) = (place_of(slot), &mut tracks[slot]);
            let block = &mut self.points.blocks[index];
            let is_new = track.stage == Stage::Empty;
            let outlier = !is_new && block.distance.0[lane] > self.outlier_distance;
            if !is_new {
                note_residual(block, lane, track, outlier, white, &mut residuals);
            }
            if is_new || track.count(outlier, translating) {
                *track = Track { stage: Stage::Placed, retry: outlier, ..Track::default() };
                self.points.place(slot, seen.point, white);
                let status = if outlier { PointStatus::Outlier } else { waiting };
                estimate.push(without_depth(seen.id, seen.point, status));
                continue;
            }
            block.after_outlier.0[lane] = f64::from(outlier);
            let [x, y, inverse_depth] = block.state.map(|quad| quad.0[lane]);
            let point = NormalisedPoint::new(x, y);
            if track.stage == Stage::Placed {
                estimate.push(without_depth(seen.id, point, waiting));
                continue;
            }
            if track.updates >= CONFIRMED {
                self.prior.add(inverse_depth);
            }
            let relative_variance =
                self.speed_variance + self.noise.slip_variance(track.misfit.into(), &mut residuals);
            let sigma = (block.variance.0[lane] + relative_variance * inverse_depth.powi(2)).sqrt();
            let revealed = heading.is_some_and(|heading| heading.reveals(point));
            estimate.push(track.estimate(seen.id, point, inverse_depth, sigma, revealed));
        }
        self.noise.learn(&residuals);
        self.prior.follow();
        self.retire(columns);
    }

    fn clear_strays(&mut self) {
        for index in 0..self.points.blocks.len() {
            let strays = self.points.blocks[index].left_the_chart();
            if strays == [false; LANES] {
                continue;
            }
            for slot in
                (index * LANES..).zip(strays).filter_map(|(slot, stray)| stray.then_some(slot))
            {
                self.points.clear(slot);
                if let Some(track) = self.tracks.states_mut().get_mut(slot) {
                    *track = Track::default();
                }
            }
        }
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

/// Adds a sighting's residual to the evidence on the tracker's noise.
#[inline]
fn note_residual(
    block: &Block,
    lane: usize,
    track: &mut Track,
    outlier: bool,
    white: f64,
    residuals: &mut Residuals,
) {
    let distance = block.distance.0[lane];
    track.misfit += MISFIT_RATE * (distance.min(OUTLIER_DISTANCE) as f32 - track.misfit);
    // A young track's depth soaks up its residual, unless the noise is far above the assumed.
    if track.sightings >= CONFIRMED || outlier {
        residuals.add_distance(distance);
    }
    let [x, y] = block.residual.map(|quad| quad.0[lane]);
    let bound = (x * x + y * y + 4.0 * white).sqrt().recip();
    let residual = [(x * bound) as f32, (y * bound) as f32];
    if track.sightings > CONFIRMED {
        residuals.add_pair(track.last_residual, residual);
    }
    track.last_residual = residual;
}

/// The size of a seen point's parallax over that of a point at unit depth.
fn rough_inverse_depth(block: &Block, lane: usize, step: &Displacement, image_sigma: f64) -> f64 {
    let ray = step.rotation() * Vector3::new(block.state[0].0[lane], block.state[1].0[lane], 1.0);
    let at_infinity = ray.xy() / ray.z;
    let sighting = Vector2::from(block.sighting.map(|quad| quad.0[lane]));
    let unit_parallax = step.translation().xy() - at_infinity * step.translation().z;
    ((sighting - at_infinity).norm() + image_sigma) / unit_parallax.norm()
}
