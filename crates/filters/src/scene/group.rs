//! The points' numbers, a few points to a group.

use dynvis_estimator::slots::Sighting;
use dynvis_lanes::packed;
use dynvis_lanes::{Lanes, Pack, Packed, Quad, dot, store_all};

use crate::point::{MIN_DEPTH_RATIO, Symmetric};

/// The squared cosine above which two residuals point the same way.
const SAME_DIRECTION: f64 = 0.8;
/// So few groups stay in the cache unasked.
const CACHED_GROUPS: usize = 128;
/// How many groups ahead a pass asks for its data.
const AHEAD: usize = 2;
/// Updates until a depth has been checked by a sighting that did not set it.
pub(super) const CONFIRMED: f64 = 2.0;
const MATURE: f64 = 5.0;
/// An unseen point further off the axis than this (84°) is forgotten.
const MAX_UNSEEN_COORDINATE: f64 = 10.0;
/// A track that fails at once more often than this is taken to lie outside the usual prior.
const RETRIES_TO_WIDEN: f64 = 2.5;

/// What has happened to a group's tracks. Flags are one or zero.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct History<P> {
    /// Whether the slot holds a point.
    pub placed: P,
    /// The sigma that the inverse depth started with; zero while it waits for a translation.
    pub prior_sigma: P,
    /// How often in a row its very first update did not fit.
    pub retry: P,
    /// Outliers in a row, those that point a new way counting less.
    pub strikes: P,
    /// Sightings since it was placed, and those of them made while translating.
    pub sightings: P,
    pub updates: P,
    pub last_residual: [P; 2],
    /// The fading sum of its residuals in their sigmas, scaled so that white ones have unit variance.
    pub drift: [P; 2],
    /// The recent mean squared distance of its sightings.
    pub misfit: P,
    /// The sigma of the inverse depth when parallax last revealed it.
    pub earned_sigma: P,
    /// The fading evidence that it moves. It outlasts a new start.
    pub suspicion: P,
}

packed!(History<P> {
    placed, prior_sigma, retry, strikes, sightings, updates, last_residual, drift, misfit, earned_sigma,
    suspicion
});

/// The points that share a register.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PointGroup<P = Quad> {
    /// `z = (x/z, y/z, 1/z)`.
    pub state: [P; 3],
    /// `D`: the covariance that is not in the factor.
    pub covariance: Symmetric<P>,

    pub sighting: [P; 2],
    /// One for a point that has a sighting in this frame, or else zero.
    pub seen: P,
    pub(super) history: History<P>,

    /// The new depth over the old.
    pub depth_ratio: P,
    /// The sighting's residual, after the shared correction and before the point's own.
    pub residual: [P; 2],
    /// The squared Mahalanobis length of `residual`.
    pub distance: P,
    /// The whole variance of the inverse depth.
    pub variance: P,
}

packed!(PointGroup<P> {
    state, covariance, sighting, seen, history, depth_ratio, residual, distance, variance
});

/// The mean and sigma of a new inverse depth, for a first try and for a retry. A sigma of zero
/// means that there is none.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Starts(pub(super) [[f64; 2]; 2]);

/// All points, by slot, and each one's rows `Uᵢ` of the factor.
#[derive(Clone, Debug)]
pub(crate) struct PointGroups<P = Quad> {
    pub groups: Vec<PointGroup<P>>,
    /// `stride` columns for each group.
    pub factor: Vec<[P; 3]>,
    pub stride: usize,
}

impl<P: Pack> PointGroups<P> {
    pub fn new(stride: usize) -> Self {
        Self { groups: Vec::new(), factor: Vec::new(), stride }
    }

    /// Makes room for `stride` columns, if there is less.
    pub fn widen(&mut self, stride: usize) {
        if stride > self.stride {
            let mut factor = Vec::with_capacity(self.groups.capacity() * stride);
            for index in 0..self.groups.len() {
                factor.extend_from_slice(&self.factor[index * self.stride..][..self.stride]);
                factor.resize(factor.len() + stride - self.stride, Default::default());
            }
            (self.factor, self.stride) = (factor, stride);
        }
    }

    /// Asks for the group some way after `index`, with `columns` columns of its factor.
    #[inline(always)]
    pub fn prefetch<R: Lanes<P>>(&self, zero: R, index: usize, columns: usize) {
        let ahead = index + AHEAD;
        if self.groups.len() > CACHED_GROUPS && ahead < self.groups.len() {
            zero.prefetch(&self.groups[ahead..=ahead]);
            zero.prefetch(&self.factor[ahead * self.stride..][..columns]);
        }
    }

    /// The group at `index`, and its part of the factor.
    #[inline(always)]
    pub fn at_mut(&mut self, index: usize) -> (&mut PointGroup<P>, &mut [[P; 3]]) {
        (&mut self.groups[index], &mut self.factor[index * self.stride..][..self.stride])
    }

    /// The group and lane of each point that takes part in this frame's update.
    pub fn seen(&self) -> impl Iterator<Item = (&PointGroup<P>, usize)> {
        let lanes = |group| (0..P::LANES).map(move |lane| (group, lane));
        self.groups.iter().flat_map(lanes).filter(|(group, lane)| group.seen.get(*lane) > 0.0)
    }

    /// Gives the inverse depths the shared error `a x + b y + c`, in three new columns from `first` on.
    pub fn add_plane_error(&mut self, first: usize, [a, b, c]: [f64; 3]) {
        for index in 0..self.groups.len() {
            let (group, factor) = self.at_mut(index);
            factor[first..first + 3].fill(Default::default());
            for lane in (0..P::LANES).filter(|&lane| group.history.prior_sigma.get(lane) > 0.0) {
                let errors = [a * group.state[0].get(lane), b * group.state[1].get(lane), c];
                for ([.., depth], error) in factor[first..].iter_mut().zip(errors) {
                    depth.set(lane, error);
                }
            }
        }
    }

    /// Multiplies every inverse depth by `factor`.
    pub fn scale_inverse_depths(&mut self, factor: f64) {
        for group in &mut self.groups {
            let ([.., inverse_depth], [.., xr, yr, rr]) = (&mut group.state, &mut group.covariance);
            let History { prior_sigma, earned_sigma, .. } = &mut group.history;
            for pack in [inverse_depth, xr, yr, prior_sigma, earned_sigma] {
                *pack = *pack * factor;
            }
            for pack in [rr, &mut group.variance] {
                *pack = *pack * (factor * factor);
            }
        }
        for [.., depth] in &mut self.factor {
            *depth = *depth * factor;
        }
    }
}

/// Cuts the ties of the points with this `flag`.
#[inline(always)]
pub(super) fn clear<P: Pack, R: Lanes<P>>(flag: R, factor: &mut [[P; 3]]) {
    for column in factor {
        column.replace_where(flag, &Default::default());
    }
}

impl<P: Pack> PointGroup<P> {
    /// Harmless points, so that kernels need no branch for empty slots.
    #[inline(always)]
    pub(super) fn empty() -> Self {
        let mut empty = Self { depth_ratio: P::all(1.0), ..Self::default() };
        (empty.covariance[0], empty.covariance[2]) = (P::all(1.0), P::all(1.0));
        empty
    }

    #[inline(always)]
    pub fn take_sighting<R: Lanes<P>>(&mut self, zero: R, sighting: Sighting<R>) {
        let placed = sighting.is_new.choose(zero, zero.load(&self.history.placed));
        self.history.placed = placed.store();
        self.seen = (sighting.present * placed).store();
        self.sighting = store_all(sighting.point);
    }

    /// Puts the points that `start` at a sighting with this `noise`, and no depth. The caller clears their factor.
    #[inline(always)]
    pub(super) fn place<R: Lanes<P>>(
        &mut self,
        start: R,
        [x, y]: [R; 2],
        noise: [R; 3],
        outlier: R,
    ) {
        let (nothing, [xx, xy, yy]) = (P::default(), store_all(noise));
        let is_first_update = start.splat(1.5).exceeds(start.load(&self.history.updates));
        let retry = (start.load(&self.history.retry) + 1.0) * outlier * is_first_update;
        let history = History {
            placed: P::all(1.0),
            retry: retry.store(),
            earned_sigma: P::all(f64::INFINITY),
            suspicion: (start.load(&self.seen) * start.load(&self.history.suspicion)).store(),
            ..History::default()
        };
        self.history.replace_where(start, &history);
        self.state.replace_where(start, &[x.store(), y.store(), nothing]);
        self.covariance.replace_where(start, &[xx, xy, yy, nothing, nothing, nothing]);
    }

    /// The flag of the points that wait for a depth prior.
    #[inline(always)]
    pub fn waiting<R: Lanes<P>>(&self, zero: R) -> R {
        zero.load(&self.history.prior_sigma).choose(zero, zero.load(&self.history.placed))
    }

    /// Gives the waiting points the mean of their prior. Its sigma, which is zero for the others,
    /// is for the caller to store.
    #[inline(always)]
    pub fn start_depths<R: Lanes<P>>(&mut self, zero: R, Starts([first, again]): &Starts) -> R {
        let (waiting, history) = (self.waiting(zero), &mut self.history);
        let widens = zero.load(&history.retry).exceeds(zero.splat(RETRIES_TO_WIDEN));
        let mean = widens.choose(zero.splat(again[0]), zero.splat(first[0]));
        let sigma = widens.choose(zero.splat(again[1]), zero.splat(first[1]));
        let sigma = waiting.choose(sigma, zero);
        let nothing = P::default();
        if first[1] == 0.0 || again[1] == 0.0 {
            let fails = sigma.choose(zero, waiting);
            history.placed.replace_where(fails, &nothing);
            self.seen.replace_where(fails, &nothing);
        }
        self.state[2].replace_where(sigma, &mean.store());
        history.prior_sigma.replace_where(sigma, &sigma.store());
        history.earned_sigma.replace_where(sigma, &sigma.store());
        history.sightings.replace_where(sigma, &nothing);
        history.updates.replace_where(sigma, &nothing);
        sigma
    }

    /// One for a point whose last sighting was an outlier in the direction of `residual`, as after
    /// a jump of the track, or else zero.
    #[inline(always)]
    pub fn repeats_outlier<R: Lanes<P>>(&self, zero: R, residual: [R; 2]) -> R {
        let strikes = zero.load(&self.history.strikes);
        let along = dot(zero.load_all(&self.history.last_residual), residual);
        let agrees = (along * along.abs()).exceeds(dot(residual, residual) * SAME_DIRECTION);
        strikes.choose(agrees, zero)
    }

    #[inline(always)]
    pub fn misfit<R: Lanes<P>>(&self, zero: R) -> R {
        zero.load(&self.history.misfit)
    }

    /// One for a point with enough updates to carry the unit of length, or else zero.
    #[inline(always)]
    pub fn mature<R: Lanes<P>>(&self, zero: R) -> R {
        zero.load(&self.history.updates).exceeds(zero.splat(MATURE))
    }

    /// One for a point whose depth has not yet been checked by a further sighting, or else zero.
    #[inline(always)]
    pub fn unconfirmed<R: Lanes<P>>(&self, zero: R) -> R {
        zero.splat(CONFIRMED).exceeds(zero.load(&self.history.updates))
    }

    #[inline(always)]
    pub(super) fn forget_strayed<R: Lanes<P>>(&mut self, zero: R, factor: &mut [[P; 3]]) {
        let strayed = self.strayed(zero);
        if strayed.any() {
            self.replace_where(strayed, &Self::empty());
            clear(strayed, factor);
        }
    }

    /// One for a point that the last step took behind the camera, far out of view or beyond
    /// sound numbers, or else zero.
    #[inline(always)]
    fn strayed<R: Lanes<P>>(&self, zero: R) -> R {
        let [x, y, inverse_depth] = zero.load_all(&self.state);
        let off_axis = x.abs() + y.abs();
        let in_view =
            zero.splat(MAX_UNSEEN_COORDINATE).exceeds(off_axis).max(zero.load(&self.seen));
        let size = (zero.load(&self.variance) + zero.load(&self.distance))
            .add_product(off_axis, off_axis)
            .add_product(inverse_depth, inverse_depth);
        let in_front = zero.load(&self.depth_ratio).exceeds(zero.splat(MIN_DEPTH_RATIO));
        let least = zero.load(&self.variance).min(zero.load(&self.distance));
        let is_sound = zero.splat(f64::INFINITY).exceeds(size) - zero.exceeds(least);
        (in_front * in_view * is_sound).choose(zero, zero.splat(1.0))
    }
}
