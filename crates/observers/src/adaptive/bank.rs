//! All the points' observers, for a motion that is measured or has just been estimated.

use dynvis_estimator::slots::Slots;
use dynvis_estimator::{Estimate, Frame, SettingsError, StepError, TrackId};
use dynvis_geometry::Camera;
use dynvis_lanes::{Instructions, Pack, Quad};
use nalgebra::Vector3;

use super::Settings;
use super::law::Gains;
use super::point::{Fade, Points};
use super::update::{Interval, Rules, Total, Update};
use crate::excitation::Monitor;

/// The seconds over which gains forget by default, and statuses at the least.
pub(super) const MEMORY: f64 = 2.0;
/// The share of the way that the scene's means move towards each frame's.
const FOLLOW_RATE: f64 = 0.3;

/// One observer for each point, and what they share.
#[derive(Clone, Debug)]
pub(super) struct ObserverBank {
    pub slots: Slots<Quad>,
    pub points: Vec<Points>,
    pub instructions: Instructions,
    pub monitor: Monitor,
    pub gains: Gains,
    /// Of a sighting's bearing, per axis.
    pub variance: f64,
    /// The mean inverse range of the converged points; zero until there are any.
    pub typical: f64,
    /// The numbers of points in view that have converged, and that are behind the camera.
    pub converged: usize,
    pub behind: usize,
    memory: f64,
    depth_guess: Option<f64>,
    /// The mean squared mismatch.
    usual_mismatch: f64,
}

impl ObserverBank {
    /// A bank whose gains have this `memory`, unless `settings` give one.
    pub fn new(camera: &Camera, settings: &Settings, memory: f64) -> Result<Self, SettingsError> {
        let variance = (settings.pixel_sigma.unwrap_or(1.0) / camera.focal_length()).powi(2);
        Ok(Self {
            slots: Slots::default(),
            points: Vec::new(),
            instructions: Instructions::best(),
            monitor: Monitor::default(),
            gains: settings.gains()?,
            variance,
            typical: 0.0,
            converged: 0,
            behind: 0,
            memory: settings.memory.unwrap_or(memory),
            depth_guess: settings.depth_guess,
            usual_mismatch: variance,
        })
    }

    /// Checks the frame, and gives the seconds since the last.
    pub fn admit(&mut self, frame: &Frame) -> Result<f64, StepError> {
        let seconds = self.slots.admit(frame)?;
        self.slots.arrange(&mut self.points, 1, &Points::empty());
        Ok(seconds)
    }

    /// Whether the point at `place`, in view before an update, was sighted in the frame before too.
    pub fn is_tracked(&self, (block, lane): (usize, usize)) -> bool {
        let is_new = self.slots.sightings[block].load(Quad::default()).is_new;
        is_new.get(lane) == 0.0 && self.points[block].missed.get(lane) == 0.0
    }

    pub fn inverse_range(&self, (block, lane): (usize, usize)) -> f64 {
        self.points[block].inverse_range.get(lane)
    }

    /// The bearing and inverse range of a track that the last update saw and used.
    pub fn sighted(&self, id: TrackId) -> Option<(Vector3<f64>, f64)> {
        let (block, lane) = self.slots.find(id)?;
        let Points { ray, missed, inverse_range, .. } = &self.points[block];
        let ray = Vector3::from(ray.map(|quad| quad.get(lane)));
        (missed.get(lane) == 0.0).then(|| (ray, inverse_range.get(lane)))
    }

    /// Of the difference between two sightings, per axis: as stated, or as seen if that is more.
    pub fn pair_variance(&self) -> f64 {
        self.usual_mismatch.max(2.0 * self.variance)
    }

    pub fn update(&mut self, interval: &Interval) {
        let seconds = interval.seconds;
        self.monitor.advance(&interval.velocity, seconds);
        let [gain, status] =
            [self.memory, self.memory.max(MEMORY)].map(|span| (-seconds / span).exp());
        let rules = Rules {
            monitor: &self.monitor,
            fade: Fade { gain, status },
            automatic: self.gains == Gains::Automatic,
            variance: self.variance,
            usual_mismatch: self.usual_mismatch.max(self.variance),
            typical: self.typical,
            depth_guess: self.depth_guess,
        };
        let (points, slots) = (&mut self.points, &mut self.slots);
        let totals = self.instructions.run(Update { points, slots, interval, rules });
        (self.converged, self.behind) = (totals.inverse_range[1] as usize, totals.behind as usize);
        draw(&mut self.usual_mismatch, totals.mismatch);
        draw(&mut self.typical, totals.inverse_range);
    }

    /// Starts every point again, from the inverse range and information that `seed` gives its place.
    pub fn restart(&mut self, seed: impl Fn(&Slots<Quad>, (usize, usize)) -> (f64, f64)) {
        for (block, points) in self.points.iter_mut().enumerate() {
            let seeds = std::array::from_fn(|lane| seed(&self.slots, (block, lane)));
            points.restart(Quad(seeds.map(|seed| seed.0)), Quad(seeds.map(|seed| seed.1)));
        }
        (self.converged, self.behind) = (0, 0);
    }

    /// Reports the depths as they are now, times `scale`, in place of those of the last update.
    pub fn restate_depths(&mut self, scale: f64) {
        for (points, report) in self.points.iter().zip(&mut self.slots.reports) {
            report.depth = points.depth(Quad::default()) * scale;
        }
    }

    pub fn report(&self, frame: &Frame, estimate: &mut Estimate) {
        self.slots.report(self.instructions, frame, estimate);
    }
}

/// Draws `running` towards a mean; all the way if it is zero.
fn draw(running: &mut f64, [sum, count]: Total) {
    if count > 0.0 {
        let rate = if *running > 0.0 { FOLLOW_RATE } else { 1.0 };
        *running += rate * (sum / count - *running);
    }
}
