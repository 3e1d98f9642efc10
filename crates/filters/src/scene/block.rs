//! The points' numbers, four points to a block.

use dynvis_geometry::NormalisedPoint;

use crate::lanes::{AHEAD, LANES, Quad, Real, dot};
use crate::point::{MIN_DEPTH_RATIO, Symmetric};

/// The squared cosine above which two residuals point the same way.
const SAME_DIRECTION: f64 = 0.8;
/// So few blocks stay in the cache unasked.
const CACHED_BLOCKS: usize = 128;
const MATURE: f64 = 5.0;
/// An unseen point further off the axis than this (84°) is forgotten.
const MAX_UNSEEN_COORDINATE: f64 = 10.0;

/// What has happened to four tracks. Flags are one or zero.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct History {
    /// Whether the slot holds a point.
    pub placed: Quad,
    /// The sigma that the inverse depth started with; zero while it waits for a translation.
    pub prior_sigma: Quad,
    /// How often in a row its very first update did not fit.
    pub retry: Quad,
    /// Outliers in a row, those that point a new way counting less.
    pub strikes: Quad,
    /// Sightings since it was placed, and those of them made while translating.
    pub sightings: Quad,
    pub updates: Quad,
    pub last_residual: [Quad; 2],
    /// The recent mean squared distance of its sightings.
    pub misfit: Quad,
    /// The sigma of the inverse depth when parallax last revealed it.
    pub earned_sigma: Quad,
}

/// Four points.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Block {
    /// `z = (x/z, y/z, 1/z)`.
    pub state: [Quad; 3],
    /// `D`: the covariance that a point shares with no other.
    pub covariance: Symmetric<Quad>,

    pub sighting: [Quad; 2],
    /// One for a point that has a sighting in this frame, or else zero.
    pub seen: Quad,
    pub(super) history: History,

    /// The new depth over the old.
    pub depth_ratio: Quad,
    /// The sighting's residual, after the shared correction and before the point's own.
    pub residual: [Quad; 2],
    /// The squared Mahalanobis length of `residual`.
    pub distance: Quad,
    /// The whole variance of the inverse depth.
    pub variance: Quad,
}

/// All points, by slot, and each one's rows `Uᵢ` of the shared factor.
#[derive(Clone, Debug)]
pub(crate) struct Blocks {
    pub blocks: Vec<Block>,
    /// `stride` columns for each block.
    pub factor: Vec<[Quad; 3]>,
    pub stride: usize,
}

/// The block and the lane of a slot.
#[inline]
pub(crate) fn place_of(slot: usize) -> (usize, usize) {
    (slot / LANES, slot % LANES)
}

impl Blocks {
    pub fn new(stride: usize) -> Self {
        Self { blocks: Vec::new(), factor: Vec::new(), stride }
    }

    /// Holds `slots` points, with memory reserved for `capacity`.
    pub fn resize(&mut self, slots: usize, capacity: usize) {
        let (old, new) = (self.blocks.len(), slots.div_ceil(LANES));
        let spare = capacity.div_ceil(LANES).saturating_sub(old);
        self.blocks.reserve(spare);
        self.factor.reserve(spare * self.stride);
        let mut empty = Block::default();
        (empty.covariance[0], empty.covariance[2]) = (Quad([1.0; LANES]), Quad([1.0; LANES]));
        self.blocks.resize(new, empty);
        self.factor.resize(new * self.stride, Default::default());
    }

    /// Starts a track at a sighting, or starts it again after an outlier.
    pub fn start_track(
        &mut self,
        slot: usize,
        point: NormalisedPoint,
        variance: f64,
        is_outlier: bool,
    ) {
        let (index, lane) = place_of(slot);
        let history = &self.blocks[index].history;
        let failed_at_once = is_outlier && history.updates.0[lane] <= 1.0;
        let retries = if failed_at_once { history.retry.0[lane] + 1.0 } else { 0.0 };
        self.place(slot, point, variance);
        self.blocks[index].history.retry.0[lane] = retries;
    }

    /// Puts a point at a sighting, with no depth and no tie to the others.
    #[inline]
    fn place(&mut self, slot: usize, point: NormalisedPoint, variance: f64) {
        let (index, lane) = place_of(slot);
        let block = &mut self.blocks[index];
        for quad in block.lasting() {
            quad.0[lane] = 0.0;
        }
        (block.state[0].0[lane], block.state[1].0[lane]) = (point.x, point.y);
        (block.covariance[0].0[lane], block.covariance[2].0[lane]) = (variance, variance);
        block.history.placed.0[lane] = 1.0;
        block.history.earned_sigma.0[lane] = f64::INFINITY;
        for quad in self.factor[index * self.stride..][..self.stride].as_flattened_mut() {
            quad.0[lane] = 0.0;
        }
    }

    /// Fills a slot with a harmless point, so that kernels need no branch for empty lanes.
    pub fn clear(&mut self, slot: usize) {
        self.place(slot, NormalisedPoint::new(0.0, 0.0), 1.0);
        let (index, lane) = place_of(slot);
        let block = &mut self.blocks[index];
        let [x, y] = &mut block.residual;
        for quad in [
            x,
            y,
            &mut block.history.placed,
            &mut block.seen,
            &mut block.distance,
            &mut block.variance,
        ] {
            quad.0[lane] = 0.0;
        }
    }

    /// Asks for the block some way after `index`, with `columns` columns of its factor.
    #[inline(always)]
    pub fn prefetch<R: Real>(&self, zero: R, index: usize, columns: usize) {
        let ahead = index + AHEAD;
        if self.blocks.len() > CACHED_BLOCKS && ahead < self.blocks.len() {
            zero.prefetch(&self.blocks[ahead..=ahead]);
            zero.prefetch(&self.factor[ahead * self.stride..][..columns]);
        }
    }

    /// The block at `index`, and its part of the factor.
    #[inline(always)]
    pub fn at_mut(&mut self, index: usize) -> (&mut Block, &mut [[Quad; 3]]) {
        (&mut self.blocks[index], &mut self.factor[index * self.stride..][..self.stride])
    }

    /// The block and lane of each point that takes part in this frame's update.
    pub fn seen(&self) -> impl Iterator<Item = (&Block, usize)> {
        let lanes = self.blocks.iter().flat_map(|block| (0..LANES).map(move |lane| (block, lane)));
        lanes.filter(|(block, lane)| block.seen.0[*lane] > 0.0)
    }

    /// Multiplies every inverse depth by `factor`.
    pub fn scale_inverse_depths(&mut self, factor: f64) {
        for block in &mut self.blocks {
            let ([.., inverse_depth], [.., xr, yr, rr]) = (&mut block.state, &mut block.covariance);
            for quad in [
                inverse_depth,
                xr,
                yr,
                &mut block.history.prior_sigma,
                &mut block.history.earned_sigma,
            ] {
                *quad = *quad * factor;
            }
            for quad in [rr, &mut block.variance] {
                *quad = *quad * (factor * factor);
            }
        }
        for [.., depth] in &mut self.factor {
            *depth = *depth * factor;
        }
    }

    /// Moves the point in slot `from` to slot `to`.
    pub fn relocate(&mut self, from: usize, to: usize, columns: usize) {
        let ((source, from_lane), (target, to_lane)) = (place_of(from), place_of(to));
        let values = self.blocks[source].lasting().map(|quad| quad.0[from_lane]);
        for (quad, value) in self.blocks[target].lasting().into_iter().zip(values) {
            quad.0[to_lane] = value;
        }
        for column in 0..columns {
            for row in 0..3 {
                let value = self.factor[source * self.stride + column][row].0[from_lane];
                self.factor[target * self.stride + column][row].0[to_lane] = value;
            }
        }
    }
}

impl Block {
    /// Everything that outlasts a frame.
    #[inline(always)]
    fn lasting(&mut self) -> [&mut Quad; 19] {
        let ([x, y, r], [xx, xy, yy, xr, yr, rr]) = (&mut self.state, &mut self.covariance);
        let History {
            placed,
            prior_sigma,
            retry,
            strikes,
            sightings,
            updates,
            last_residual: [last_x, last_y],
            misfit,
            earned_sigma,
        } = &mut self.history;
        [
            x,
            y,
            r,
            xx,
            xy,
            yy,
            xr,
            yr,
            rr,
            placed,
            prior_sigma,
            retry,
            strikes,
            sightings,
            updates,
            last_x,
            last_y,
            misfit,
            earned_sigma,
        ]
    }

    /// One for a point whose last sighting was an outlier in the direction of `residual`, as after
    /// a jump of the track, or else zero.
    #[inline(always)]
    pub fn repeats_outlier<R: Real>(&self, zero: R, residual: [R; 2]) -> R {
        let along = dot(zero.load_all(&self.history.last_residual), residual);
        let agrees = (along * along.abs()).exceeds(dot(residual, residual) * SAME_DIRECTION);
        agrees * zero.load(&self.history.strikes).exceeds(zero)
    }

    /// One for a point with enough updates to carry the unit of length, or else zero.
    #[inline(always)]
    pub fn mature<R: Real>(&self, zero: R) -> R {
        zero.load(&self.history.updates).exceeds(zero.splat(MATURE))
    }

    /// One for a point whose depth has not yet been checked by a further sighting, or else zero.
    #[inline(always)]
    pub fn unconfirmed<R: Real>(&self, zero: R) -> R {
        zero.splat(super::assess::CONFIRMED).exceeds(zero.load(&self.history.updates))
    }

    /// Zero for a point that the last step took behind the camera, far out of view or beyond
    /// finite numbers, or else one.
    #[inline(always)]
    pub(super) fn in_chart<R: Real>(&self, zero: R) -> R {
        let [x, y, inverse_depth] = zero.load_all(&self.state);
        let off_axis = x.abs() + y.abs();
        let in_view =
            zero.splat(MAX_UNSEEN_COORDINATE).exceeds(off_axis).max(zero.load(&self.seen));
        let size = x * x
            + y * y
            + inverse_depth * inverse_depth
            + zero.load(&self.variance)
            + zero.load(&self.distance);
        let in_front = zero.load(&self.depth_ratio).exceeds(zero.splat(MIN_DEPTH_RATIO));
        in_front * in_view * zero.splat(f64::INFINITY).exceeds(size)
    }
}
