//! The points' numbers, four points to a block.

use dynvis_geometry::NormalisedPoint;

use crate::lanes::{LANES, Quad};
use crate::point::{MIN_DEPTH_RATIO, Symmetric};

/// An unseen point further off the axis than this (84°) is forgotten.
const MAX_UNSEEN_COORDINATE: f64 = 10.0;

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
    /// One for a point whose last sighting was an outlier, or else zero.
    pub after_outlier: Quad,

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
        self.blocks.resize(new, Block::default());
        self.factor.resize(new * self.stride, Default::default());
        for slot in old * LANES..new * LANES {
            self.clear(slot);
        }
    }

    /// Starts a point at a sighting, with no depth and no tie to the others.
    pub fn place(&mut self, slot: usize, point: NormalisedPoint, variance: f64) {
        let (index, lane) = place_of(slot);
        let block = &mut self.blocks[index];
        let state = block.state.iter_mut().zip([point.x, point.y, 0.0]);
        let covariance = block.covariance.iter_mut().zip([variance, 0.0, variance, 0.0, 0.0, 0.0]);
        for (quad, value) in state.chain(covariance) {
            quad.0[lane] = value;
        }
        block.after_outlier.0[lane] = 0.0;
        for quad in self.factor[index * self.stride..][..self.stride].as_flattened_mut() {
            quad.0[lane] = 0.0;
        }
    }

    /// Fills a slot with a harmless point, so that kernels need no branch for empty lanes.
    pub fn clear(&mut self, slot: usize) {
        self.place(slot, NormalisedPoint::new(0.0, 0.0), 1.0);
    }

    /// Moves the point in slot `from` to slot `to`.
    pub fn relocate(&mut self, from: usize, to: usize, columns: usize) {
        let ((source, from_lane), (target, to_lane)) = (place_of(from), place_of(to));
        for i in 0..3 {
            self.blocks[target].state[i].0[to_lane] = self.blocks[source].state[i].0[from_lane];
        }
        for i in 0..6 {
            self.blocks[target].covariance[i].0[to_lane] =
                self.blocks[source].covariance[i].0[from_lane];
        }
        self.blocks[target].after_outlier.0[to_lane] =
            self.blocks[source].after_outlier.0[from_lane];
        for column in 0..columns {
            for row in 0..3 {
                let value = self.factor[source * self.stride + column][row].0[from_lane];
                self.factor[target * self.stride + column][row].0[to_lane] = value;
            }
        }
    }
}

impl Block {
    /// Which lanes the last step took behind the camera, far out of view or beyond finite numbers.
    #[inline]
    pub fn left_the_chart(&self) -> [bool; LANES] {
        std::array::from_fn(|lane| {
            let off_axis = self.state[0].0[lane].abs() + self.state[1].0[lane].abs();
            let in_view = (off_axis < MAX_UNSEEN_COORDINATE) | (self.seen.0[lane] > 0.0);
            let finite = (off_axis + self.state[2].0[lane] + self.variance.0[lane]).is_finite();
            !((self.depth_ratio.0[lane] > MIN_DEPTH_RATIO) & in_view & finite)
        })
    }
}
