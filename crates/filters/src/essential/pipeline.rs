//! What all schemes share: pairing, statuses, scale, trajectory and structure.

use dynvis_estimator::slots::{Slots, Spare};
use dynvis_estimator::{
    Estimate, Frame, KnownDistance, MotionEstimate, MotionStatus, SettingsError, StepError,
};
use dynvis_geometry::{Camera, Pose, Twist};
use dynvis_lanes::{Pack, Quad};
use nalgebra::UnitQuaternion;

use super::fallbacks::{Fallbacks, Source};
use super::motion::{MotionFilter, Outcome, Phase};
use super::pairs::Pairs;
use super::scale::{Measure, Ruler};
use super::structure::{Follow, Transfer};
use super::track::{PairUp, Track};
use super::{Scheme, Settings};

/// The seconds without a pair through which the motion is carried on.
const COAST_SECONDS: f64 = 0.35;
/// A reference frame is replaced once it shares less than this of the most pairs it could have.
const LEAST_SHARED: f64 = 0.6;
/// The least share of a new measurement of the known distance that the unit takes up.
const UNIT_RATE: f64 = 0.1;
/// A point outlasts only one reference frame unseen, so few slots are worth their cost.
const SPARE: Spare = Spare { tracks: 4, share: 0.05 };

#[derive(Clone, Debug)]
pub(super) struct Pipeline<S> {
    slots: Slots<Quad>,
    tracks: Vec<Track>,
    pub pairs: Pairs,
    motion: MotionFilter<S>,
    pub fallbacks: Fallbacks,
    rulers: Vec<Ruler>,
    /// The seconds since the reference frame, and since the last pair.
    pub span: f64,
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
            slots: Slots::new(SPARE),
            tracks: Vec::new(),
            pairs: Pairs::new(),
            motion: MotionFilter::new(scheme, camera.focal_length(), settings),
            fallbacks: Fallbacks::default(),
            rulers: Vec::new(),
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

    /// Where the last frame's motion came from.
    pub fn source(&self) -> Source {
        self.motion.source
    }

    pub fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        let seconds = self.slots.admit(frame)?;
        self.pair(seconds);
        if self.pairs.len() == 0 && self.span > 0.0 {
            // The prediction is for this interval alone, and the points cannot follow it.
            self.tracks.fill(Track::default());
            (self.span, self.turned, self.travelled) = (0.0, UnitQuaternion::identity(), 0.0);
        }
        if self.span == 0.0 {
            self.first_pairs = self.pairs.len();
        }
        self.span += seconds;
        let (before, capacity) = (self.motion.phase, self.slots.capacity() * Quad::LANES);
        let outcome = if seconds > 0.0 {
            let outcome = self.motion.step(&mut self.pairs, capacity, self.span, seconds);
            self.fallbacks.count(self.motion.source);
            outcome
        } else {
            Outcome::Blind
        };
        let thinned = (self.pairs.len() as f64) < LEAST_SHARED * self.first_pairs as f64;
        let renew = outcome != Outcome::Keep || thinned;
        if outcome == Outcome::Blind {
            self.pairs.clear();
            self.blind_for += seconds;
        } else {
            self.blind_for = 0.0;
        }
        if self.is_lost() {
            self.motion.forget();
            self.tracks.fill(Track::default());
            (self.speed, self.unit_measurements) = (0.0, 0.0);
            (self.turned, self.travelled) = (UnitQuaternion::identity(), 0.0);
        }

        let transfer = self.transfer(before);
        self.follow_points(&transfer, renew);
        self.slots.report(self.pairs.instructions, frame, &mut self.estimate);
        let (twist, status) = self.advance(transfer.length, seconds);
        if renew {
            self.measure_unit();
            (self.span, self.turned, self.travelled) = (0.0, UnitQuaternion::identity(), 0.0);
        }
        self.estimate.set_motion(MotionEstimate::new(twist, self.world_from_camera, status));
        Ok(&self.estimate)
    }

    fn is_lost(&self) -> bool {
        self.blind_for > COAST_SECONDS
    }

    fn pair(&mut self, seconds: f64) {
        self.slots.arrange(&mut self.tracks, 1, &Track::default());
        self.slots.arrange(&mut self.rulers, 1, &Ruler::default());
        self.pairs.resize(self.tracks.len(), self.slots.capacity());
        self.pairs.instructions.run(PairUp {
            tracks: &mut self.tracks,
            sightings: &self.slots.sightings,
            pairs: &mut self.pairs,
            rate: if seconds > 0.0 { seconds.recip() } else { 0.0 },
            variance: self.motion.variance,
        });
    }

    /// The motion since the reference frame, with its length.
    fn transfer(&mut self, before: Phase) -> Transfer {
        let mut transfer = Transfer::new(&self.motion.belief, self.motion.variance);
        let by_parallax = self.motion.parallax / self.typical;
        let steady = before == Phase::Moving && self.speed > 0.0;
        let guess = if steady { self.speed * self.span } else { by_parallax };
        transfer.length = guess;
        let scale = self.pairs.instructions.run(Measure {
            tracks: &self.tracks,
            pairs: &self.pairs,
            by: &transfer,
            typical: self.typical,
            rulers: &mut self.rulers,
        });
        transfer.length = match self.motion.phase {
            Phase::Cold | Phase::Turning => 0.0,
            Phase::Unsure | Phase::Moving => {
                scale.length.filter(|&length| length > 0.0).unwrap_or(guess)
            }
        };
        self.typical = scale.typical.unwrap_or(self.typical);
        transfer
    }

    /// Corrects the points in view. On `renew` the points move to this frame for good.
    fn follow_points(&mut self, transfer: &Transfer, renew: bool) {
        self.pairs.instructions.run(Follow {
            tracks: &mut self.tracks,
            slots: &mut self.slots,
            pairs: &self.pairs,
            by: transfer,
            usable: matches!(self.motion.phase, Phase::Moving | Phase::Turning),
            renew,
            typical: self.typical,
            unit: self.unit,
        });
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
        let end = |id| {
            let (block, lane) = self.slots.find(id)?;
            self.tracks[block].point.converged(lane)
        };
        let [Some(a), Some(b)] = known.ids.map(end) else { return };
        let unit = known.distance / (a - b).norm();
        if unit.is_finite() && self.motion.phase == Phase::Moving {
            self.unit_measurements += 1.0;
            self.unit += (unit - self.unit) * self.unit_measurements.recip().max(UNIT_RATE);
        }
    }
}
