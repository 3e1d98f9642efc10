//! The pass that takes every point across one frame interval.

use dynvis_estimator::slots::{Report, Sighting, Slots};
use dynvis_lanes::{Kernel, Lanes, Pack, Packed, Quad, Triple, store_all};
use nalgebra::Vector3;

use super::law::Law;
use super::point::{Fade, Points, Step, bearing, flag_of};
use crate::excitation::{Monitor, revelation};

/// A sighting is an outlier beyond this many times the usual squared mismatch…
const GATE: f64 = 25.0;
/// …plus the square of this share of its parallax.
const GATE_PARALLAX: f64 = 0.3;
/// No point counts for more than this many typical ones in a mean over the scene.
const MAX_PULL: f64 = 4.0;

/// One frame interval.
pub(super) struct Interval {
    pub seconds: f64,
    pub step: Step,
    /// The camera's linear velocity.
    pub velocity: Vector3<f64>,
    /// `None` if the step is too uncertain to learn from.
    pub law: Option<Law>,
    /// The block and lane of a point whose range is the unit of length, and so needs no correction.
    pub first: Option<(usize, usize)>,
    /// What a new point starts with, and what has just been added to every inverse range.
    pub first_information: f64,
    pub shift: f64,
    /// Whether the motion may be a wrong solution, so that no depth is reported as converged.
    pub in_doubt: bool,
}

pub(super) struct Update<'a> {
    pub points: &'a mut [Points],
    pub slots: &'a mut Slots<Quad>,
    pub interval: &'a Interval,
    pub rules: Rules<'a>,
}

/// What the bank holds for all its points.
pub(super) struct Rules<'a> {
    pub monitor: &'a Monitor,
    pub fade: Fade,
    /// Whether outliers are set aside, and parked points held.
    pub automatic: bool,
    /// Of a sighting's bearing, per axis.
    pub variance: f64,
    pub usual_mismatch: f64,
    /// The typical inverse range; zero if there is none.
    pub typical: f64,
    pub depth_guess: Option<f64>,
}

/// A sum and a count.
pub(super) type Total<R = f64> = [R; 2];

/// What the points in view came to.
pub(super) struct Totals<R = f64> {
    pub mismatch: Total<R>,
    /// Of the converged points.
    pub inverse_range: Total<R>,
    /// The number behind the camera.
    pub behind: R,
}

impl Kernel<Quad> for Update<'_> {
    type Output = Totals;

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) -> Totals {
        let Self { points, slots, interval, rules } = self;
        let mut totals = Totals { mismatch: [zero; 2], inverse_range: [zero; 2], behind: zero };
        for index in 0..points.len() {
            zero.look_ahead(points, index);
            zero.look_ahead(&slots.reports, index);
            let (points, report) = (&mut points[index], &mut slots.reports[index]);
            let sighting = slots.sightings[index].load(zero);
            let free = flag_of(zero, interval.first, index).not();
            let outlier = rules.observe(points, sighting, free, interval, &mut totals);
            rules.judge(points, sighting, outlier, interval, &mut totals, report);
        }
        Totals {
            mismatch: store_all(totals.mismatch).map(|sum| sum.sum()),
            inverse_range: store_all(totals.inverse_range).map(|sum| sum.sum()),
            behind: totals.behind.store().sum(),
        }
    }
}

impl Rules<'_> {
    /// Gives the flag of the outliers.
    #[inline(always)]
    fn observe<R: Lanes<Quad>>(
        &self,
        points: &mut Points,
        sighting: Sighting<R>,
        free: R,
        interval: &Interval,
        totals: &mut Totals<R>,
    ) -> R {
        let (zero, bearing) = (free.splat(0.0), bearing(sighting.point));
        let seen = points.compare(&interval.step, bearing, zero);
        let (known, converged) = (sighting.present - sighting.is_new, zero.load(&points.converged));
        let gated = self.automatic && interval.law.is_some();
        let gate = zero.splat(if gated { GATE * self.usual_mismatch } else { f64::INFINITY });
        let parallax = seen.inverse_range * GATE_PARALLAX;
        let gate = gate.add_product(seen.regressor.norm_squared(), parallax * parallax);
        let tested = zero.load(&points.missed).choose(zero, known * converged);
        let outlier = tested * seen.mismatch.norm_squared().exceeds(gate);
        let sighted = known - outlier;
        points.advance(sighted, bearing, &seen, self.fade);

        if let Some(law) = &interval.law {
            // While parked, the noise in the velocity would wear a good depth away.
            let parked = self.automatic && !self.monitor.is_translating();
            let learn = sighted.sub_product(sighted, converged * f64::from(parked));
            let left = points.correct([learn, free], &seen, law, self.fade);
            let most = zero.splat(MAX_PULL * self.usual_mismatch);
            let [sum, count] = totals.mismatch;
            let sum =
                sum.add_product(learn, left.norm_squared().min(most)).add_product(outlier, most);
            totals.mismatch = [sum, count + learn + outlier];
        }
        let finite = zero.splat(f64::INFINITY).exceeds(zero.load(&points.inverse_range).abs());
        let starts = sighting.is_new.max(sighted * finite.not());
        if starts.any() {
            let guess = match self.depth_guess {
                Some(depth) => bearing.0[2] * depth.recip(),
                None => zero.splat(self.typical),
            };
            let information = sighting.is_new * interval.first_information;
            points
                .replace_where(starts, &Points::new(bearing, guess + interval.shift, information));
        }
        outlier
    }

    #[inline(always)]
    fn judge<R: Lanes<Quad>>(
        &self,
        points: &mut Points,
        sighting: Sighting<R>,
        outlier: R,
        interval: &Interval,
        totals: &mut Totals<R>,
        report: &mut Report<Quad>,
    ) {
        let (zero, used) = (outlier.splat(0.0), sighting.present - outlier);
        let velocity = Triple::splat(zero, self.monitor.velocity());
        let crossing = velocity.cross(Triple::load(zero, &points.ray)).norm_squared();
        let surplus = self.monitor.next_surplus(zero.load(&points.surplus), crossing);
        let settled = points.settled(zero, self.variance);
        let [persistent, revealed] = revelation(surplus, zero.load(&points.revealed), settled);
        points.surplus.replace_where(used, &surplus.store());
        points.revealed.replace_where(used, &revealed.store());
        let converged = revealed * used;
        points.converged.replace_where(sighting.present, &converged.store());

        let inverse_range = zero.load(&points.inverse_range);
        let most = zero.splat(if self.typical > 0.0 { MAX_PULL * self.typical } else { f64::MAX });
        let [sum, count] = totals.inverse_range;
        let share = converged.choose(inverse_range.min(most), zero);
        totals.inverse_range = [sum + share, count + converged];
        totals.behind = totals.behind.add_product(sighting.present, zero.exceeds(inverse_range));
        let trusted = converged * f64::from(!interval.in_doubt);
        report.set_status(persistent.max(converged), trusted, outlier);
        report.point = store_all(sighting.point);
        report.depth = points.depth(zero).store();
        report.interval = [Quad::all(f64::NAN); 2];
    }
}
