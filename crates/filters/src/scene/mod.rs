//! The life of the points around a filter's update: how they start, are reported and end.

mod assess;
mod depth_prior;
mod group;
mod shapes;
mod start;
mod tracker_noise;

use dynvis_estimator::slots::{Slots, Spare};
use dynvis_estimator::{Estimate, Frame, StepError, TrackId};
use dynvis_geometry::Camera;
use dynvis_lanes::{Instructions, Pack, Quad};
use nalgebra::{Vector2, Vector3};

pub(crate) use assess::Update;
use assess::{Assess, Rules};
use depth_prior::DepthPrior;
pub(crate) use group::{PointGroup, PointGroups, Starts};
pub(crate) use shapes::{Shapes, shape_at};
use start::{SeeNothing, StartDepths, TakeSightings};
use tracker_noise::{TrackerNoise, UNSTATED_PIXEL_SIGMA};

use crate::Settings;
use crate::memory::{TRACK_LIFE, share};
use crate::point::{ImageNoise, Step};
use crate::twist_sensor::Heading;

/// The squared distance of an outlier. A good sighting exceeds it once in 20,000.
pub(crate) const OUTLIER_DISTANCE: f64 = 20.0;

/// If more than this share of the sightings are outliers, the fault is in the model.
pub(crate) const MOST: f64 = 0.65;
/// Fewer points with a depth cannot tell a translation from a rotation.
const MIN_DEPTHS: f64 = 3.0;
const MIN_SHARE_WITH_DEPTH: f64 = 0.2;
/// An inverse depth under this share of the typical one is as good as none.
const FAR: f64 = 0.05;
/// A distance between two points is used once its sigma is under this share of it.
const MAX_DISTANCE_SIGMA: f64 = 0.05;

/// What the filter knows of the motion, as far as it bears on every point's status.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Confidence {
    /// `None` unless the camera translates.
    pub heading: Option<Heading>,
    /// Whether no other account of the motion is left.
    pub settled: bool,
    /// Whether a sensor says that the camera stands, and the images had agreed.
    pub is_parked: bool,
    /// A further relative variance of all depths.
    pub scale_variance: f64,
}

impl Confidence {
    pub fn new(heading: Option<Heading>) -> Self {
        Self { heading, settled: true, is_parked: false, scale_variance: 0.0 }
    }
}

/// The points of a depth filter.
///
/// A step is [`admit`](Self::admit), [`start_depths`](Self::start_depths), the filter's own update
/// of [`points`](Self::points), [`assess`](Self::assess) and [`report`](Self::report). A filter whose
/// points do not depend on each other does the first four in one pass, as an [`Update`].
#[derive(Clone, Debug)]
pub(crate) struct Scene<P = Quad> {
    pub points: PointGroups<P>,
    /// By group; none unless the tracker states its errors.
    pub shapes: Vec<Shapes<P>>,
    pub instructions: Instructions,
    slots: Slots<P>,
    noise: TrackerNoise,
    prior: DepthPrior,
    outlier_distance: f64,
    speed_variance: f64,
    /// The focal length as best known, over the one that the frames assume.
    focal_factor: f64,
}

impl<P: Pack> Scene<P> {
    /// A scene whose points each have room for `columns` columns of the factor.
    pub fn new(camera: &Camera, settings: &Settings, columns: usize) -> Self {
        Self::assuming(UNSTATED_PIXEL_SIGMA, camera, settings, columns)
    }

    /// The same, with this `pixel_sigma` if none is stated.
    pub fn assuming(
        pixel_sigma: f64,
        camera: &Camera,
        settings: &Settings,
        columns: usize,
    ) -> Self {
        Self {
            points: PointGroups::new(columns),
            shapes: Vec::new(),
            instructions: Instructions::best(),
            slots: Slots::default(),
            noise: TrackerNoise::new(settings, camera.focal_length(), pixel_sigma),
            prior: DepthPrior::new(settings.depth_guess),
            outlier_distance: if settings.reject_outliers {
                OUTLIER_DISTANCE
            } else {
                f64::INFINITY
            },
            speed_variance: settings.speed_sigma.powi(2),
            focal_factor: 1.0,
        }
    }

    /// Checks the frame and loads its sightings. Gives the seconds since the last frame.
    pub fn admit(&mut self, frame: &Frame) -> Result<f64, StepError> {
        let seconds = self.match_ids(frame)?;
        self.take_sightings();
        Ok(seconds)
    }

    /// As [`admit`](Self::admit), but leaves the sightings for an [`Update`] to load.
    pub fn match_ids(&mut self, frame: &Frame) -> Result<f64, StepError> {
        let seconds = self.slots.admit(frame)?;
        if self.focal_factor != 1.0 {
            let shrink = self.focal_factor.recip();
            self.slots.sightings.iter_mut().for_each(|sightings| sightings.scale(shrink));
        }
        let PointGroups { groups, factor, stride } = &mut self.points;
        self.slots.arrange(groups, 1, &PointGroup::empty());
        self.slots.arrange(factor, *stride, &Default::default());
        shapes::load(&mut self.shapes, &mut self.noise, &self.slots, frame);
        Ok(seconds)
    }

    /// Makes the next update a prediction alone, in place of [`admit`](Self::admit).
    pub fn see_nothing(&mut self) {
        self.instructions.run(SeeNothing { points: &mut self.points });
    }

    fn take_sightings(&mut self) {
        let (groups, sightings) = (&mut self.points.groups, &self.slots.sightings);
        self.instructions.run(TakeSightings { groups, sightings });
    }

    #[cfg(test)]
    pub fn accept_every_sighting(&mut self) {
        self.noise.soft_limit = f64::INFINITY;
    }

    pub fn image_noise(&self, translating: bool) -> ImageNoise {
        self.noise.image_noise(translating)
    }

    /// The priors for the points that wait for one, before a step that translates.
    pub fn depth_priors(&mut self, step: &Step) -> Starts {
        let image_sigma = self.noise.white().sqrt();
        if self.prior.typical().is_none() {
            self.take_sightings();
            let seen = self.points.seen();
            self.prior.seed(
                seen.map(|(group, lane)| rough_inverse_depth(group, lane, step, image_sigma)),
            );
        }
        let baseline = step.length();
        let start = |retry| self.prior.start(baseline, image_sigma, retry).unwrap_or_default();
        Starts([false, true].map(start))
    }

    /// Gives those priors to the points.
    pub fn start_depths(&mut self, step: &Step) {
        let starts = self.depth_priors(step);
        self.instructions.run(StartDepths { groups: &mut self.points.groups, starts });
    }

    /// As [`start_depths`](Self::start_depths), where the mean inverse depth sets the unit of length.
    pub fn start_depths_about(&mut self, mean: f64, sigma: f64) {
        self.prior.seed([mean].into_iter());
        let starts = Starts([[mean, sigma]; 2]);
        self.instructions.run(StartDepths { groups: &mut self.points.groups, starts });
    }

    /// From the next frame on, keeps so many unseen tracks.
    pub fn set_spare(&mut self, spare: Spare) {
        self.slots.set_spare(spare);
    }

    /// How freely the tracks drift, from zero to one.
    pub fn drift_share(&self) -> f64 {
        self.noise.drift_share.min(1.0)
    }

    /// The learnt factor on a sighting's variance.
    pub fn noise_level(&self) -> f64 {
        self.noise.level
    }

    /// Whether the tracker has stated any.
    pub fn has_covariances(&self) -> bool {
        self.noise.has_covariances()
    }

    /// The recent mean squared distance of the median track's sightings.
    pub fn typical_misfit(&self) -> f64 {
        self.noise.typical_misfit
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
        // Points at infinity share the rotation's error, and all seem behind together.
        let least = (FAR / self.typical_depth()).powi(2);
        self.share_in_view(|inverse_depth, variance| {
            inverse_depth.min(0.0).powi(2) > variance.max(least)
        })
    }

    /// The share of the points in view whose inverse depth and its variance pass `test`.
    fn share_in_view(&self, test: impl Fn(f64, f64) -> bool) -> f64 {
        let (mut passed, mut all) = (0.0, 0.0);
        for (group, lane) in self.points.seen() {
            passed += f64::from(test(group.state[2].get(lane), group.variance.get(lane)));
            all += 1.0;
        }
        passed / f64::max(all, 1.0)
    }

    /// Makes every length `factor` times as long.
    pub fn stretch(&mut self, factor: f64) {
        self.points.scale_inverse_depths(factor.recip());
        self.prior.seed(self.prior.typical().map(|typical| typical / factor).into_iter());
    }

    /// Takes the focal length as `change` times as long, and gives it over the stated one.
    pub fn zoom(&mut self, change: f64) -> f64 {
        for PointGroup { state: [x, y, _], .. } in &mut self.points.groups {
            (*x, *y) = (*x * change.recip(), *y * change.recip());
        }
        self.slots.sightings.iter_mut().for_each(|sightings| sightings.scale(change.recip()));
        self.focal_factor *= change;
        self.focal_factor
    }

    /// The points in view whose depth is checked and known to a fifth, with its relative variance.
    pub fn sure_points(&self) -> impl Iterator<Item = (Vector3<f64>, f64)> {
        self.points.seen().filter_map(|(group, lane)| {
            let [x, y, inverse_depth] = group.state.map(|pack| pack.get(lane));
            let sigma = group.history.earned_sigma.get(lane) / inverse_depth;
            let is_checked = group.history.updates.get(lane) >= group::CONFIRMED;
            (is_checked
                && sigma > 0.0
                && sigma < 0.2
                && group.distance.get(lane) < OUTLIER_DISTANCE)
                .then(|| (Vector3::new(x, y, 1.0) / inverse_depth, sigma * sigma))
        })
    }

    /// The distance between two tracks in view and its relative variance, once that is small.
    pub fn distance_between(&self, ids: [TrackId; 2]) -> Option<(f64, f64)> {
        let locate = |id| {
            let (index, lane) = self.slots.find(id)?;
            let group = &self.points.groups[index];
            let [x, y, inverse_depth] = group.state.map(|pack| pack.get(lane));
            let usable = group.seen.get(lane) > 0.0
                && inverse_depth > 0.0
                && group.distance.get(lane) < OUTLIER_DISTANCE;
            usable.then(|| {
                (
                    Vector3::new(x, y, 1.0) / inverse_depth,
                    group.variance.get(lane) / inverse_depth.powi(2),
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
        self.points.groups.fill(PointGroup::empty());
        self.points.factor.fill(Default::default());
    }

    /// Judges the points, learns from their residuals, and places new ones. `update` runs on each
    /// batch of groups just before; `columns` of the factor are in use.
    pub fn assess(
        &mut self,
        update: impl Update<P>,
        confidence: Confidence,
        columns: usize,
        seconds: f64,
    ) {
        let newest_share = share(seconds, 0.6 * TRACK_LIFE);
        let rules = Rules {
            heading: confidence.heading,
            settled: confidence.settled,
            is_parked: confidence.is_parked,
            white: self.noise.white(),
            outlier_distance: self.outlier_distance,
            speed_variance: self.speed_variance + confidence.scale_variance,
            slide_variance: self.noise.slide_variance(newest_share),
            drift_share: self.noise.drift_share.min(1.0),
            newest_share,
            per_typical_misfit: self.noise.typical_misfit.recip(),
            inverse_depth_cap: self.prior.cap(),
        };
        let (points, slots, shapes) = (&mut self.points, &mut self.slots, &self.shapes[..]);
        let evidence = match shapes.is_empty() {
            true => self.instructions.run(Assess::<_, _, false> {
                points,
                columns,
                slots,
                shapes,
                update,
                rules,
            }),
            false => self.instructions.run(Assess::<_, _, true> {
                points,
                columns,
                slots,
                shapes,
                update,
                rules,
            }),
        };
        self.noise.learn(&evidence.residuals, seconds);
        self.prior.follow(evidence.inverse_depths, evidence.confirmed, seconds);
    }

    /// Makes `estimate` that of `frame`, with the points as last assessed.
    pub fn report(&self, frame: &Frame, estimate: &mut Estimate) {
        self.slots.report(self.instructions, frame, estimate);
    }
}

/// The size of a seen point's parallax over that of a point at unit depth.
fn rough_inverse_depth<P: Pack>(
    group: &PointGroup<P>,
    lane: usize,
    step: &Step,
    image_sigma: f64,
) -> f64 {
    let ray = [group.state[0].get(lane), group.state[1].get(lane), 0.0];
    let at_infinity = Vector3::from(step.apply(ray, 1.0).state).xy();
    let translation = Vector3::from(step.translation);
    let sighting = Vector2::from(group.sighting.map(|pack| pack.get(lane)));
    let unit_parallax = translation.xy() - at_infinity * translation.z;
    ((sighting - at_infinity).norm() + image_sigma) / unit_parallax.norm()
}
