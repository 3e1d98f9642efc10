//! Objects whose labelled tracks share one velocity, the unknown input.
//!
//! An object's `shape` shows that velocity over the range, which needs no scale. Its `range` then
//! comes from what the `ego` motion and the settings add. `docs/unknown-input.md` lists those cues.

mod ego;
mod labels;
mod object;
mod pool;
mod range;
mod shape;

use dynvis_estimator::{
    Description, Estimate, Estimator, Frame, Output, PointEstimate, PointStatus, SettingsError,
    StepError,
};
use dynvis_geometry::Camera;
use dynvis_synthesis::unknown_input::LineDesign;

use self::ego::Ego;
use self::labels::Labels;
use self::pool::Pool;
use super::Settings;

/// Adds moving objects to an estimator of a still scene.
///
/// Tracks with a [label](Frame::push_labelled) never reach that estimator, so they cannot steer its
/// motion. They are pooled by object, and ranged with the camera's motion: the estimator's, or else
/// the frame's twist or pose. A track keeps its last label for a second after that stops coming.
///
/// [`Estimate::objects`] has the objects. Their points have a depth only while the motion is metric.
#[derive(Clone, Debug)]
pub struct WithObjects<E> {
    still: E,
    labels: Labels,
    ego: Ego,
    pool: Pool,
    estimate: Estimate,
}

impl<E: Estimator> WithObjects<E> {
    /// Wraps `still`. An object's range needs `ground`, `direction`, `normal` or `first_ranges` in the
    /// `settings`; its time to contact needs none.
    pub fn new(still: E, camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        Self::with_design(still, camera, settings, None)
    }

    /// Takes the line's direction from `design`, if there is one. Its certificate is not for objects.
    pub fn with_design(
        still: E,
        camera: &Camera,
        settings: &Settings,
        design: Option<&LineDesign>,
    ) -> Result<Self, SettingsError> {
        Ok(Self {
            still,
            labels: Labels::default(),
            ego: Ego::new(settings, settings.path(design)?),
            pool: Pool::new(camera, settings),
            estimate: Estimate::default(),
        })
    }

    /// The estimator of the still scene.
    pub fn still(&self) -> &E {
        &self.still
    }
}

impl<E: Estimator> Estimator for WithObjects<E> {
    fn description(&self) -> Description {
        self.still.description()
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        if !frame.has_labels() && self.labels.is_empty() && self.pool.is_empty() {
            let estimate = self.still.step(frame)?;
            self.ego.step(frame, estimate.motion());
            return Ok(estimate);
        }
        let gives = self.still.description().gives();
        self.labels.split(frame)?;
        let still = self.still.step(&self.labels.still)?;
        self.labels.keep();
        let step = self.ego.step(frame, still.motion());
        self.pool.step(&self.labels.moving, &step)?;

        self.estimate.copy_without_points(still);
        self.pool.objects().for_each(|object| self.estimate.push_object(object));
        if !gives.contains(&Output::Depth) {
            return Ok(&self.estimate);
        }
        let (mut moving, mut next_still) =
            (self.labels.moving.observations().iter().enumerate().peekable(), 0);
        for seen in frame.observations() {
            let (point, velocity) = match moving.next_if(|(_, labelled)| labelled.id == seen.id) {
                Some((index, _)) => self.pool.point(index, seen, &step, gives),
                None => {
                    let index = next_still;
                    next_still += 1;
                    let point = still.points().get(index).copied();
                    let none =
                        || PointEstimate::new(seen.id, seen.point, PointStatus::Unobservable);
                    (point.unwrap_or_else(none), still.point_velocity(index))
                }
            };
            self.estimate.push_moving(point, velocity);
        }
        Ok(&self.estimate)
    }
}
