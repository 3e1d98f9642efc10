//! All the points' observers, for a motion that is measured or has just been estimated.

use dynvis_estimator::{
    Estimate, Frame, PointEstimate, PointStatus, SettingsError, StepError, TrackId, Tracks,
};
use dynvis_geometry::Camera;
use nalgebra::Vector3;

use super::Settings;
use super::law::{Gains, Law};
use super::point::{Fade, Point, Sighted, Step, bearing};
use crate::excitation::Monitor;

/// The seconds over which gains forget by default, and statuses at the least.
pub(super) const MEMORY: f64 = 2.0;
/// A sighting is an outlier beyond this many times the usual squared mismatch…
const GATE: f64 = 25.0;
/// …plus the square of this share of its parallax.
const GATE_PARALLAX: f64 = 0.3;
/// No point counts for more than this many typical ones in a mean over the scene.
const MAX_PULL: f64 = 4.0;
/// The share of the way that the scene's means move towards each frame's.
const FOLLOW_RATE: f64 = 0.3;

/// One frame interval.
pub(super) struct Interval {
    pub seconds: f64,
    pub step: Step,
    /// The camera's linear velocity.
    pub velocity: Vector3<f64>,
    /// `None` if the step is too uncertain to learn from.
    pub law: Option<Law>,
    /// The slot of a point whose range is the unit of length, and so needs no correction.
    pub first: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Scene {
    pub tracks: Tracks<Point>,
    pub monitor: Monitor,
    pub gains: Gains,
    /// Of a sighting's bearing, per axis.
    pub variance: f64,
    /// The mean inverse range of the converged points; zero until there are any.
    pub typical: f64,
    /// The number of points in view that have converged.
    pub converged: usize,
    memory: f64,
    depth_guess: Option<f64>,
    /// The mean squared mismatch.
    usual_mismatch: f64,
}

impl Scene {
    /// A scene whose gains have this `memory`, unless `settings` give one.
    pub fn new(camera: &Camera, settings: &Settings, memory: f64) -> Result<Self, SettingsError> {
        let variance = (settings.pixel_sigma.unwrap_or(1.0) / camera.focal_length()).powi(2);
        Ok(Self {
            tracks: Tracks::default(),
            monitor: Monitor::default(),
            gains: settings.gains()?,
            variance,
            typical: 0.0,
            converged: 0,
            memory: settings.memory.unwrap_or(memory),
            depth_guess: settings.depth_guess,
            usual_mismatch: variance,
        })
    }

    /// Starts the new points, each with `information`, and gives the seconds since the last frame.
    pub fn admit(&mut self, frame: &Frame, information: f64) -> Result<f64, StepError> {
        self.tracks.admit(frame, |seen| {
            let ray = bearing(seen.point);
            Point::new(ray, self.depth_guess.map_or(self.typical, |z| ray.z / z), information)
        })
    }

    /// The point of a track that the frame saw and used.
    pub fn sighted(&self, id: TrackId) -> Option<&Point> {
        let point = &self.tracks.states()[self.tracks.slot(id)?];
        (point.sighted == Sighted::LastFrame).then_some(point)
    }

    pub fn update(&mut self, frame: &Frame, interval: &Interval) {
        let Interval { seconds, step, velocity, law, first } = interval;
        self.monitor.advance(velocity, *seconds);
        let [gain, status] =
            [self.memory, self.memory.max(MEMORY)].map(|span| (-seconds / span).exp());
        let fade = Fade { gain, status };
        let automatic = self.gains == Gains::Automatic;
        let parked = automatic && !self.monitor.is_translating();
        let usual = self.usual_mismatch.max(self.variance);
        let gate = if automatic { GATE * usual } else { f64::INFINITY };
        let (mut mismatch, mut inverse_range) = (Mean::default(), Mean::default());
        let farthest_pull = if self.typical > 0.0 { MAX_PULL * self.typical } else { f64::MAX };

        let (slots, points) = self.tracks.slots_and_states();
        for (&slot, observation) in slots.iter().zip(frame.observations()) {
            let point = &mut points[slot];
            if point.sighted == Sighted::JustNow {
                self.monitor.record(&mut point.excitation, &point.ray);
                point.status = point.excitation.status(false);
                point.sighted = Sighted::LastFrame;
                continue;
            }
            let bearing = bearing(observation.point);
            let seen = point.compare(step, &bearing);
            let converged = point.status == PointStatus::Converged;
            if converged && point.sighted == Sighted::LastFrame && law.is_some() {
                let parallax = seen.regressor * (GATE_PARALLAX * seen.inverse_range);
                if seen.mismatch.norm_squared() > gate + parallax.norm_squared() {
                    mismatch.add(MAX_PULL * usual);
                    point.miss(step, fade);
                    point.status = PointStatus::Outlier;
                    continue;
                }
            }
            point.follow(&bearing, &seen);
            self.monitor.record(&mut point.excitation, &bearing);
            // While parked, the noise in the velocity would wear a good depth away.
            if let Some(law) = law.as_ref().filter(|_| !(parked && converged)) {
                let free = *first != Some(slot);
                let gain = if free { law.gain(point.information, &seen.regressor) } else { 0.0 };
                let left = point.correct(&seen, law, gain, fade);
                mismatch.add(left.norm_squared().min(MAX_PULL * usual));
            }
            if !point.inverse_range.is_finite() {
                *point = Point::new(bearing, self.typical, 0.0);
                point.sighted = Sighted::LastFrame;
            }
            point.status = point.excitation.status(point.is_settled(self.variance));
            if point.status == PointStatus::Converged {
                inverse_range.add(point.inverse_range.min(farthest_pull));
            }
        }
        for slot in 0..self.tracks.states().len() {
            if !self.tracks.is_seen(slot) {
                self.tracks.states_mut()[slot].miss(step, fade);
            }
        }
        self.converged = inverse_range.count;
        mismatch.draw(&mut self.usual_mismatch);
        inverse_range.draw(&mut self.typical);
    }

    /// Ends the frame, and writes its points with their depths times `scale`.
    pub fn report(&mut self, frame: &Frame, scale: f64, estimate: &mut Estimate) {
        estimate.reset(frame.time());
        for (&slot, seen) in self.tracks.slots().iter().zip(frame.observations()) {
            let point = &self.tracks.states()[slot];
            let depth = point.depth().map_or(f64::NAN, |depth| depth * scale);
            estimate.push(PointEstimate::new(seen.id, seen.point, point.status).with_depth(depth));
        }
        self.tracks.retire(|_| ());
    }
}

#[derive(Default)]
struct Mean {
    sum: f64,
    count: usize,
}

impl Mean {
    #[inline]
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1;
    }

    /// Draws `running` towards this mean; all the way if it is zero.
    fn draw(&self, running: &mut f64) {
        if self.count > 0 {
            let rate = if *running > 0.0 { FOLLOW_RATE } else { 1.0 };
            *running += rate * (self.sum / self.count as f64 - *running);
        }
    }
}
