//! What all schemes share: pairing, statuses, scale, trajectory and structure.

use dynvis_estimator::{
    Estimate, Frame, MotionEstimate, MotionStatus, PointEstimate, PointStatus, SettingsError,
    StepError, TrackId, Tracks,
};
use dynvis_geometry::{Camera, Match, Pose, Twist};
use nalgebra::UnitQuaternion;

use super::motion::{MotionFilter, Outcome, Phase};
use super::pairs::Pairs;
use super::structure::{Point, Scale, Track, Transfer};
use super::{Scheme, Settings};
use crate::KnownDistance;

/// The seconds without a pair through which the motion is carried on.
const COAST_SECONDS: f64 = 0.35;
/// A reference frame is replaced once it shares less than this of the most pairs it could have.
const LEAST_SHARED: f64 = 0.6;
/// The least share of a new measurement of the known distance that the unit takes up.
const UNIT_RATE: f64 = 0.1;

#[derive(Clone, Debug)]
pub(super) struct Pipeline<S> {
    tracks: Tracks<Track>,
    pairs: Pairs,
    motion: MotionFilter<S>,
    scale: Scale,
    /// The seconds since the reference frame, and since the last pair.
    span: f64,
    blind_for: f64,
    /// The pairs in the first frame after the reference.
    first_pairs: usize,
    /// The rotation and the length since the reference frame that the trajectory holds.
    turned: UnitQuaternion<f64>,
    travelled: f64,
    speed: f64,
    /// A typical inverse depth.
    typical: f64,
    known_distance: Option<KnownDistance>,
    /// The reported length of the inner unit, and how often the known distance has measured it.
    unit: f64,
    unit_measurements: f64,
    world_from_camera: Pose,
    estimate: Estimate,
}

impl<S: Scheme> Pipeline<S> {
    pub fn new(scheme: S, camera: &Camera, settings: &Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        Ok(Self {
            tracks: Tracks::default(),
            pairs: Pairs::new(),
            motion: MotionFilter::new(scheme, camera.focal_length(), settings),
            scale: Scale::default(),
            span: 0.0,
            blind_for: 0.0,
            first_pairs: 0,
            turned: UnitQuaternion::identity(),
            travelled: 0.0,
            speed: 0.0,
            typical: 1.0,
            known_distance: settings.known_distance,
            unit: 1.0,
            unit_measurements: 0.0,
            world_from_camera: Pose::identity(),
            estimate: Estimate::default(),
        })
    }

    pub fn belief(&self) -> &super::Belief {
        &self.motion.belief
    }

    pub fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let seconds = self.tracks.admit(frame, |_| Track::default())?;
        self.estimate.reset(frame.time());
        self.pair(frame, seconds);
        if self.pairs.len() == 0 && self.span > 0.0 {
            // The prediction is for this interval alone, and the points cannot follow it.
            self.tracks.states_mut().fill(Track::default());
            (self.span, self.turned, self.travelled) = (0.0, UnitQuaternion::identity(), 0.0);
        }
        if self.span == 0.0 {
            self.first_pairs = self.pairs.len();
        }
        self.span += seconds;
        let (before, capacity) = (self.motion.phase, self.tracks.steady_slots());
        let outcome = if seconds > 0.0 {
            self.motion.step(&mut self.pairs, capacity, self.span, seconds)
        } else {
            Outcome::Blind
        };
        let thinned = (self.pairs.len() as f64) < LEAST_SHARED * self.first_pairs as f64;
        let renew = outcome != Outcome::Keep || thinned;
        if outcome == Outcome::Blind {
            self.pairs.clear(capacity);
            self.blind_for += seconds;
        } else {
            self.blind_for = 0.0;
        }
        if self.is_lost() {
            self.motion.forget();
            self.tracks.states_mut().fill(Track::default());
            (self.speed, self.unit_measurements) = (0.0, 0.0);
            (self.turned, self.travelled) = (UnitQuaternion::identity(), 0.0);
        }

        let transfer = self.transfer(before);
        self.follow_points(frame, &transfer, renew);
        let (twist, status) = self.advance(transfer.length, seconds);
        if renew {
            self.measure_unit();
            (self.span, self.turned, self.travelled) = (0.0, UnitQuaternion::identity(), 0.0);
        }
        self.estimate.set_motion(MotionEstimate::new(twist, self.world_from_camera, status));
        self.tracks.retire(|_| ());
        Ok(&self.estimate)
    }

    fn is_lost(&self) -> bool {
        self.blind_for > COAST_SECONDS
    }

    fn pair(&mut self, frame: &Frame, seconds: f64) {
        self.pairs.clear(self.tracks.steady_slots());
        self.scale.reserve(self.tracks.steady_slots());
        let rate = if seconds > 0.0 { seconds.recip() } else { 0.0 };
        let (slots, tracks) = self.tracks.slots_and_states();
        for (seen, &slot) in frame.observations().iter().zip(slots) {
            let track = &mut tracks[slot];
            track.follow(seen.point, rate, self.motion.variance);
            if let Some(reference) = track.sighting {
                self.pairs.push(slot, Match { reference, current: seen.point }, !track.jerked);
            }
        }
    }

    /// The motion since the reference frame, with its length.
    fn transfer(&mut self, before: Phase) -> Transfer {
        let mut transfer = Transfer::new(&self.motion.belief, self.motion.variance);
        let by_parallax = self.motion.parallax / self.typical;
        let steady = before == Phase::Moving && self.speed > 0.0;
        let guess = if steady { self.speed * self.span } else { by_parallax };
        transfer.length = guess;
        let measured =
            self.scale.measure(&self.pairs, self.tracks.states_mut(), &transfer, self.typical);
        transfer.length = match self.motion.phase {
            Phase::Cold | Phase::Turning => 0.0,
            Phase::Unsure | Phase::Moving => {
                measured.filter(|&length| length > 0.0).unwrap_or(guess)
            }
        };
        self.typical = self.scale.typical().unwrap_or(self.typical);
        transfer
    }

    /// Reports every sighting. On `renew` the points move to this frame for good.
    fn follow_points(&mut self, frame: &Frame, transfer: &Transfer, renew: bool) {
        let variance = self.motion.variance;
        // A doubtful motion must not shape the depths.
        let usable = matches!(self.motion.phase, Phase::Moving | Phase::Turning);
        let (slots, tracks) = self.tracks.slots_and_states();
        for (seen, &slot) in frame.observations().iter().zip(slots) {
            let track = &mut tracks[slot];
            let mut point =
                track.point.as_ref().filter(|_| usable).and_then(|point| point.moved(transfer));
            let misfit = std::mem::take(&mut track.misfit);
            self.estimate.push(match &mut point {
                Some(point) => {
                    let fits = point.correct(seen.point, variance, misfit);
                    point.report(seen.id, self.unit, fits)
                }
                None => PointEstimate::new(seen.id, seen.point, PointStatus::Unobservable),
            });
            if renew {
                let fresh = || Point::new(seen.point, variance, self.typical);
                track.point = Some(point.filter(Point::stands).unwrap_or_else(fresh));
                (track.sighting, track.jerked) = (Some(seen.point), false);
            }
        }
        for slot in 0..if renew { self.tracks.states().len() } else { 0 } {
            if !self.tracks.is_seen(slot) {
                let track = &mut self.tracks.states_mut()[slot];
                // Only a track that has just gone is carried, in case it was missed once.
                let carried = track.sighting.take().is_some() && usable;
                track.point =
                    track.point.filter(|_| carried).and_then(|point| point.moved(transfer));
            }
        }
    }

    /// Adds this frame's share of the motion since the reference frame to the trajectory.
    fn advance(&mut self, length: f64, seconds: f64) -> (Twist, MotionStatus) {
        if seconds == 0.0 {
            return (Twist::zero(), MotionStatus::Starting);
        }
        self.speed = length / self.span;
        let even = self.speed * seconds;
        let step = (length - self.travelled).clamp(0.5 * even, 2.0 * even);
        let motion = self.motion.belief.state();
        let turn = motion.rotation() * self.turned.inverse();
        (self.turned, self.travelled) = (motion.rotation(), self.travelled + step);
        let previous_from_current = motion.with_rotation(turn).pose(step * self.unit).inverse();
        self.world_from_camera *= previous_from_current;
        self.world_from_camera.rotation.renormalize_fast();
        let status = match self.motion.phase {
            _ if self.is_lost() => MotionStatus::Lost,
            Phase::Cold | Phase::Unsure => MotionStatus::Starting,
            Phase::Turning => MotionStatus::RotationOnly,
            Phase::Moving if self.unit_measurements > 0.0 => MotionStatus::Metric,
            Phase::Moving => MotionStatus::UpToScale,
        };
        (Twist::log(&previous_from_current, seconds), status)
    }

    /// Sets the unit of the frames to come by the known distance, if both its ends have converged.
    fn measure_unit(&mut self) {
        let Some(known) = self.known_distance else { return };
        let end = |id| self.tracks.states()[self.tracks.slot(TrackId(id))?].point?.converged();
        let [Some(a), Some(b)] = known.ids.map(end) else { return };
        let unit = known.distance / (a - b).norm();
        if unit.is_finite() && self.motion.phase == Phase::Moving {
            self.unit_measurements += 1.0;
            self.unit += (unit - self.unit) * self.unit_measurements.recip().max(UNIT_RATE);
        }
    }
}
