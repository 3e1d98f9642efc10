//! Checks the heading of an observer that has only tracks to go by.
//!
//! The observer descends to the nearest depths and motion that explain each frame, and a wrong pair
//! can do that to within the noise. Over the baseline from a keyframe it no longer can.
//!
//! So the epipolar geometry between the keyframe and the current frame is fitted from eight starts,
//! with all points held in front of the camera. A fit is plausible unless another leads it by
//! `LEAD`.
//!
//! - If the views show little more than a rotation, or a heading whose sigma is over 15°, nothing
//!   changes and the baseline grows. The same holds if the observer's is one of several plausible
//!   headings.
//! - If the only plausible heading is the observer's, it is confirmed and a new keyframe is taken.
//! - If no plausible heading is the observer's, it starts again from the best fit, with
//!   triangulated depths. With fixed gains it never starts again, and its depths stay converging.
//!
//! No depth is converged until the heading is confirmed, nor after a lost frame until it is
//! confirmed anew. With fewer than `MIN_TRACKS` in view the last verdict stands, and fixed gains or
//! a model of the motion waive the check. A `pixel_sigma` above the true noise delays it.

use std::f64::consts::FRAC_PI_6;

use dynvis_estimator::slots::Slots;
use dynvis_geometry::{Pose, Twist};
use dynvis_lanes::{Pack, Quad, Real};
use nalgebra::Vector3;

use super::bank::ObserverBank;
use super::law::Gains;
use super::two_view::{Fit, Pair, TwoViews, best_of};

/// Two views take five tracks to fit, and three more to tell fits apart.
pub(super) const MIN_TRACKS: usize = 8;
/// A check samples at most so many tracks, so its time is bounded.
const MAX_TRACKS: usize = 64;
/// Headings further apart than this, in radians, are different solutions.
const DIFFERENT: f64 = FRAC_PI_6;
/// Nearer than this, 20°, they are one, whose difference the observer works off by itself.
const SAME: f64 = 0.35;
/// The log-likelihood by which a solution must lead: that of a four-sigma error.
const LEAD: f64 = 8.0;
/// Seconds between checks, in doubt and once confirmed: just under one and three frames at 10 Hz.
const PERIODS: [f64; 2] = [0.09, 0.29];

/// What the keyframe and the current frame say of the observer's heading.
#[derive(Clone, Copy, Debug)]
enum Verdict {
    /// They cannot tell.
    Open,
    Confirmed,
    /// It is wrong, and this is the likeliest.
    Refuted(Fit),
}

/// A solution for the observer to start again from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Restart {
    pub fit: Fit,
    /// Of its translation, in the unit that keeps the scene's typical range.
    pub length: f64,
    /// The seconds since the keyframe, and the mean twist over them.
    pub seconds: f64,
    pub twist: Twist,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Witness {
    /// By block: each track's `(x, y, 1)` in the keyframe, or zeros if it was not there.
    keyframe: Vec<[Quad; 3]>,
    keyframe_tracks: usize,
    /// By the observer's own account.
    current_from_keyframe: Pose,
    /// Seconds since the keyframe, and since the last check.
    age: f64,
    waited: f64,
    is_spent: bool,
    is_confirmed: bool,
    sample: Vec<Pair>,
}

impl Witness {
    /// Whether the last check that could tell found the heading right.
    pub fn is_confirmed(&self) -> bool {
        self.is_confirmed
    }

    /// Takes the frame that `bank` has admitted, and the observer's `current_from_previous`, or
    /// `None` if it has lost the motion.
    pub fn check(
        &mut self,
        bank: &ObserverBank,
        step: Option<&Pose>,
        seconds: f64,
    ) -> Option<Restart> {
        let slots = &bank.slots;
        slots.arrange(&mut self.keyframe, 1, &Default::default());
        for (rays, sightings) in self.keyframe.iter_mut().zip(&slots.sightings) {
            let is_old = sightings.load(Quad::default()).is_new.not();
            *rays = rays.map(|coordinate| coordinate * is_old);
        }
        let Some(step) = step else {
            (self.is_confirmed, self.is_spent) = (false, true);
            return None;
        };
        self.current_from_keyframe = step * self.current_from_keyframe;
        (self.age, self.waited) = (self.age + seconds, self.waited + seconds);
        let shared = self.count_shared(slots);
        // A keyframe serves while half its tracks last, and they are a quarter of those in view.
        self.is_spent =
            shared < MIN_TRACKS.max(self.keyframe_tracks / 2).max(slots.seen().count() / 4);
        // A tenth more baseline tells little more, so checks thin out to one a second.
        let period = PERIODS[usize::from(self.is_confirmed)].max(0.1 * self.age).min(1.0);
        if shared < MIN_TRACKS || (self.waited < period && !self.is_spent) {
            return None;
        }
        self.waited = 0.0;
        self.draw_sample(slots, shared);
        let verdict = self.judge(bank.pair_variance());
        let fit = match (verdict, self.is_confirmed) {
            (Verdict::Open, _) => return None,
            // Fixed gains give the observer as published, which stays where it has settled.
            (Verdict::Refuted(fit), false) if bank.gains == Gains::Automatic => fit,
            // A passing object can mislead one keyframe, so it takes two to overturn a confirmed heading.
            (Verdict::Confirmed | Verdict::Refuted(_), _) => {
                (self.is_confirmed, self.is_spent) = (matches!(verdict, Verdict::Confirmed), true);
                return None;
            }
        };
        let (middle, inverse_range) = (self.sample.len() / 2, |pair: &_| fit.triangulate(pair).0);
        let by_range = |a: &Pair, b: &Pair| inverse_range(a).total_cmp(&inverse_range(b));
        let inverse_range = inverse_range(self.sample.select_nth_unstable_by(middle, by_range).1);
        if inverse_range <= 0.0 {
            return None;
        }
        let length = inverse_range / bank.typical;
        self.current_from_keyframe =
            Pose::from_parts((fit.direction * length).into(), fit.rotation.into());
        let twist = Twist::log(&self.current_from_keyframe, -self.age);
        Some(Restart { fit, length, seconds: self.age, twist })
    }

    /// Makes the frame in `slots` the keyframe, if the last has served its turn.
    pub fn renew(&mut self, slots: &Slots<Quad>) {
        if !self.is_spent {
            return;
        }
        for (rays, sightings) in self.keyframe.iter_mut().zip(&slots.sightings) {
            let seen = sightings.load(Quad::default());
            *rays = [seen.point[0], seen.point[1], seen.present];
        }
        self.keyframe_tracks = self.count_shared(slots);
        (self.current_from_keyframe, self.age, self.waited) = (Pose::identity(), 0.0, 0.0);
        self.sample.clear();
        self.sample.reserve(MAX_TRACKS);
    }

    /// Follows the observer when it reverses its velocity and all its ranges.
    pub fn reverse(&mut self) {
        self.current_from_keyframe.translation.vector.neg_mut();
        self.is_confirmed = false;
    }

    /// The bearings of the track at a place, if both the keyframe and the frame in `slots` saw it.
    pub fn pair(&self, slots: &Slots<Quad>, (block, lane): (usize, usize)) -> Option<Pair> {
        let seen = slots.sightings[block].load(Quad::default());
        let [reference, current] =
            [self.keyframe[block], [seen.point[0], seen.point[1], seen.present]]
                .map(|rays| Vector3::from(rays.map(|quad| quad.get(lane))));
        (reference.z * current.z > 0.0)
            .then(|| Pair { reference: reference.normalize(), current: current.normalize() })
    }

    fn count_shared(&self, slots: &Slots<Quad>) -> usize {
        let zero = Quad::default();
        let blocks = self.keyframe.iter().zip(&slots.sightings);
        blocks.fold(zero, |sum, (rays, seen)| sum + rays[2] * seen.load(zero).present).sum()
            as usize
    }

    /// Takes tracks evenly from the `shared` ones, in the frame's order.
    fn draw_sample(&mut self, slots: &Slots<Quad>, shared: usize) {
        let mut sample = std::mem::take(&mut self.sample);
        let places = slots.seen().filter(|&(block, lane)| self.keyframe[block][2].get(lane) > 0.0);
        let chosen =
            places.enumerate().filter(|(index, _)| index * MAX_TRACKS % shared < MAX_TRACKS);
        sample.clear();
        sample.extend(chosen.filter_map(|(_, place)| self.pair(slots, place)));
        self.sample = sample;
    }

    fn judge(&self, variance: f64) -> Verdict {
        let views = TwoViews { pairs: &self.sample, variance };
        let own = &self.current_from_keyframe;
        let (pure, pure_cost) = views.pure_rotation(own.rotation.to_rotation_matrix());
        // Any translation explains half of pure noise, which is worth under one unit a track.
        let allowance = LEAD + self.sample.len() as f64;
        if pure_cost < allowance {
            return Verdict::Open;
        }
        let fits = views.fits(own, pure);
        let best = best_of(&fits);
        let is_sharp = 2.0 * best.sigma < DIFFERENT && best.cost + allowance < pure_cost;
        let plausible = || fits.iter().filter(|fit| fit.cost < best.cost + LEAD);
        let is_near = |fit: &Fit, to: &Vector3<f64>, angle: f64| {
            fit.direction.dot(to) > angle.cos() * to.norm()
        };
        let is_unique = plausible().all(|fit| is_near(fit, &best.direction, DIFFERENT));
        let tolerance = (3.0 * best.sigma).clamp(SAME, DIFFERENT);
        let is_own = plausible().any(|fit| is_near(fit, &own.translation.vector, tolerance));
        match (is_sharp, is_unique, is_own) {
            (false, ..) | (true, false, true) => Verdict::Open,
            (true, true, true) => Verdict::Confirmed,
            (true, _, false) => Verdict::Refuted(best),
        }
    }
}
