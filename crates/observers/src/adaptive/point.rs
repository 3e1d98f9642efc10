//! The observers of four points.

use dynvis_geometry::Pose;
use dynvis_lanes::packed;
use dynvis_lanes::{Lanes, Pack, Packed, Quad, Real, Triple};
use nalgebra::{Matrix3, Vector3};

use super::law::Law;

/// A depth has settled when the unexplained parallax is under this share of the explained.
const SETTLED_SHARE: f64 = 0.1;
/// The most that one step may multiply the information by, as a wild estimate would go on to
/// lock itself in.
const MAX_GROWTH: f64 = 2.0;

/// `current_from_previous`, as a matrix.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    rotation: Matrix3<f64>,
    translation: Vector3<f64>,
}

impl Step {
    pub fn new(current_from_previous: &Pose) -> Self {
        Self {
            rotation: current_from_previous.rotation.to_rotation_matrix().into(),
            translation: current_from_previous.translation.vector,
        }
    }
}

/// The share of a point's sums that one interval keeps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fade {
    pub gain: f64,
    pub status: f64,
}

/// Equation (13).
#[inline(always)]
pub(super) fn bearing<R: Real>([x, y]: [R; 2]) -> Triple<R> {
    let z = x.splat(1.0).add_product(x, x).add_product(y, y).sqrt().recip();
    Triple([x * z, y * z, z])
}

/// The part of `vector` across the unit `ray`.
#[inline(always)]
pub(super) fn across<R: Real>(ray: Triple<R>, vector: Triple<R>) -> Triple<R> {
    vector.add_product(ray, -ray.dot(vector))
}

/// Each point is at `ray / inverse_range + baseline`. Flags are one or zero.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Points {
    /// The bearing last measured, turned to the current camera's axes.
    pub ray: [Quad; 3],
    /// Where the camera was then.
    baseline: [Quad; 3],
    /// `γ̂` then.
    pub inverse_range: Quad,
    /// The frames since then that gave no usable sighting.
    pub missed: Quad,
    /// `ẑ − z`.
    pub error: [Quad; 3],
    /// The faded sum of `|Φ|²`.
    pub information: Quad,
    /// The faded sums of `Φ` and of the mismatch left over. As vectors, their jitter cancels.
    travel: [Quad; 3],
    misfit: [Quad; 3],
    /// The faded peak of `|travel|²`.
    reach: Quad,
    /// As in [`Excitation`](crate::excitation::Excitation).
    pub surplus: Quad,
    pub revealed: Quad,
    /// Whether it was last reported as converged.
    pub converged: Quad,
}

packed!(Points of Quad {
    ray, baseline, inverse_range, missed, error, information, travel, misfit, reach, surplus,
    revealed, converged
});

/// A sighting against the exact solution of (15) since the last one.
pub(super) struct Comparison<R> {
    pub ray: Triple<R>,
    baseline: Triple<R>,
    /// `γ̂` now.
    pub inverse_range: R,
    /// The range now over the range then, squared.
    stretch: R,
    /// `Φ`. The mismatch is exactly linear in `γ̂`, however long the step.
    pub regressor: Triple<R>,
    pub mismatch: Triple<R>,
}

impl Points {
    #[inline(always)]
    pub fn new<R: Lanes<Quad>>(ray: Triple<R>, inverse_range: R, information: R) -> Self {
        let (inverse_range, information) = (inverse_range.store(), information.store());
        Self { ray: ray.store(), inverse_range, information, ..Self::default() }
    }

    /// Harmless points, for the slots without a track.
    pub fn empty() -> Self {
        let zero = Quad::default();
        Self::new(bearing([zero; 2]), zero, zero)
    }

    /// Zero where there is none.
    #[inline(always)]
    pub fn depth<R: Lanes<Quad>>(&self, zero: R) -> R {
        let inverse_range = zero.load(&self.inverse_range);
        let depth = zero.load(&self.ray[2]) / inverse_range + zero.load(&self.baseline[2]);
        inverse_range.choose(depth, zero)
    }

    /// Takes the mirror image that a reversed linear velocity gives.
    pub fn reverse(&mut self) {
        let vectors = self.baseline.iter_mut().chain(&mut self.travel);
        vectors.chain([&mut self.inverse_range]).for_each(|quad| *quad = -*quad);
    }

    /// Forgets all but where the points were last seen.
    pub fn restart(&mut self, inverse_range: Quad, information: Quad) {
        let (ray, missed) = (self.ray, self.missed);
        *self = Self { ray, missed, inverse_range, information, ..Self::default() };
    }

    /// Compares `bearing` with the points, whose inverse ranges are greater by `shift`.
    #[inline(always)]
    pub fn compare<R: Lanes<Quad>>(
        &self,
        step: &Step,
        bearing: Triple<R>,
        shift: R,
    ) -> Comparison<R> {
        let zero = shift.splat(0.0);
        let rotation = Triple::columns(zero, &step.rotation);
        let ray = Triple::load(zero, &self.ray).mapped(&rotation);
        let mut baseline = Triple::splat(zero, &step.translation);
        baseline = baseline + Triple::load(zero, &self.baseline).mapped(&rotation);
        // Over missed frames the twist's errors have piled up, like a random walk.
        let weight = (zero.load(&self.missed) + 1.0).sqrt().recip();
        let before = zero.load(&self.inverse_range) + shift;
        let stretch =
            ray.add_product(baseline, before).norm_squared().max(zero.splat(f64::EPSILON));
        let inverse_range = before / stretch.sqrt();
        let regressor = across(ray, baseline) * weight;
        let mismatch = (regressor * inverse_range).add_product(across(ray, bearing), -weight);
        Comparison { ray, baseline, inverse_range, stretch, regressor, mismatch }
    }

    /// Moves the points that are `sighted` on to their `bearing` without learning from it. The
    /// others follow the camera.
    #[inline(always)]
    pub fn advance<R: Lanes<Quad>>(
        &mut self,
        sighted: R,
        bearing: Triple<R>,
        seen: &Comparison<R>,
        fade: Fade,
    ) {
        let (zero, unsighted) = (sighted.splat(0.0), sighted.not());
        self.ray = bearing.or_else(sighted, seen.ray).store();
        self.baseline = (seen.baseline * unsighted).store();
        self.missed = unsighted.add_product(unsighted, zero.load(&self.missed)).store();
        self.inverse_range.replace_where(sighted, &seen.inverse_range.store());
        // An error in γ grows as γ², as in the Lyapunov function (29).
        let growth = (seen.stretch * seen.stretch).min(zero.splat(MAX_GROWTH));
        let factor = sighted.choose(growth, zero.splat(fade.gain));
        self.information = (zero.load(&self.information) * factor).store();
    }

    /// Corrects the points that `learn` after [`advance`](Self::advance), and gives the mismatch
    /// that is left. Only the `free` ones change their range.
    #[inline(always)]
    pub fn correct<R: Lanes<Quad>>(
        &mut self,
        [learn, free]: [R; 2],
        seen: &Comparison<R>,
        law: &Law,
        fade: Fade,
    ) -> Triple<R> {
        let zero = learn.splat(0.0);
        let (error, information) = (Triple::load(zero, &self.error), zero.load(&self.information));
        let excitation = seen.regressor.norm_squared();
        let free_error = law.free_error(error, seen.mismatch);
        let change = -law.gain(information, excitation) * seen.regressor.dot(free_error);
        let change = (learn * free).choose(change, zero);
        let explained = seen.regressor * change;
        let (left, kept) = (seen.mismatch + explained, zero.splat(fade.status));
        let travel = seen.regressor.add_product(Triple::load(zero, &self.travel), kept);
        let misfit = left.add_product(Triple::load(zero, &self.misfit), kept);
        let reach = travel.norm_squared().max(zero.load(&self.reach) * kept);
        let information = excitation.add_product(information, zero.splat(fade.gain));
        self.inverse_range = (zero.load(&self.inverse_range) + change).store();
        self.error.replace_where(learn, &law.next_error(error, free_error, explained).store());
        self.information.replace_where(learn, &information.store());
        self.misfit.replace_where(learn, &misfit.store());
        self.travel.replace_where(learn, &travel.store());
        self.reach.replace_where(learn, &reach.store());
        left
    }

    /// The flag "the parallax stands well clear of both the misfit and a sighting's `variance`".
    #[inline(always)]
    pub fn settled<R: Lanes<Quad>>(&self, zero: R, variance: f64) -> R {
        let share = zero.load(&self.inverse_range).max(zero) * SETTLED_SHARE;
        let unexplained = Triple::load(zero, &self.misfit).norm_squared() + 2.0 * variance;
        (zero.load(&self.reach) * share * share).exceeds(unexplained)
    }
}

/// The flag of the point at `place`, among those of the block at `index`.
#[inline(always)]
pub(super) fn flag_of<R: Lanes<Quad>>(zero: R, place: Option<(usize, usize)>, index: usize) -> R {
    let Some((_, lane)) = place.filter(|place| place.0 == index) else { return zero };
    let mut flag = Quad::default();
    flag.set(lane, 1.0);
    zero.load(&flag)
}
