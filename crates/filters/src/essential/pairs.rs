//! The points that two frames share, and sums over them, four at a time.

use dynvis_geometry::{Essential, Match, NormalisedPoint};
use dynvis_lanes::{Instructions, Kernel, Lanes, Pack, Quad, Real, Triple, dot, store_all};
use nalgebra::{Matrix3, SMatrix, SVector};

/// A residual of this many sigmas, squared, counts as half a fit.
pub(super) const SOFT_LIMIT: f64 = 9.0;
/// Keeps a point on the epipole from dividing by zero.
const TINY: f64 = 1e-30;
/// A pair with less weight than this does not obey the epipolar constraint.
const LEAST_WEIGHT: f64 = 0.05;

/// The pairs of four tracks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PairBlock {
    /// x and y in the reference frame, then in the current one.
    coordinates: [Quad; 4],
    /// One, or zero for a track without a pair.
    present: Quad,
    /// Zero for a steady track, whose parallax may be of any size, and otherwise one.
    doubted: Quad,
    weight: Quad,
}

impl PairBlock {
    #[inline(always)]
    pub fn new<R: Lanes<Quad>>(coordinates: [R; 4], present: R, doubted: R) -> Self {
        let (present, doubted) = (present.store(), doubted.store());
        Self { coordinates: store_all(coordinates), present, doubted, weight: Quad::default() }
    }

    #[inline(always)]
    pub fn current<R: Lanes<Quad>>(&self, zero: R) -> [R; 2] {
        [zero.load(&self.coordinates[2]), zero.load(&self.coordinates[3])]
    }

    /// The flag of the pairs that obey the epipolar constraint.
    #[inline(always)]
    pub fn fits<R: Lanes<Quad>>(&self, zero: R) -> R {
        zero.load(&self.weight).exceeds(zero.splat(LEAST_WEIGHT))
    }

    /// As [`fits`](Self::fits), and set too for a track without a pair.
    #[inline(always)]
    pub fn obeys<R: Lanes<Quad>>(&self, zero: R) -> R {
        self.fits(zero).max(zero.load(&self.present).not())
    }
}

/// Matches between the reference frame and the current one, by slot, each with a robust weight.
#[derive(Clone, Debug)]
pub(super) struct Pairs {
    blocks: Vec<PairBlock>,
    count: usize,
    doubted: usize,
    pub instructions: Instructions,
}

/// What a pair is expected to stay within.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gate {
    /// The square of its distance from the epipolar constraint, where Tukey's weight ends.
    pub limit: f64,
    /// Its parallax, unless its track is steady. A false match that lies along its epipolar line
    /// would otherwise outweigh all the true ones.
    pub reach: f64,
}

/// Weighted sums of a residual `r` and its `N` derivatives `C`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sums<const N: usize> {
    pub information: SMatrix<f64, N, N>,
    pub gradient: SVector<f64, N>,
    pub squares: f64,
    pub weight: f64,
    /// Of the length of the parallax.
    pub parallax: f64,
}

/// How the pairs bear on the sign of the translation, and on the motion as a whole.
#[derive(Clone, Copy, Debug)]
pub(super) struct Votes {
    /// The pairs that fit, softly counted, if the points must be in front; then the same for the
    /// opposite translation.
    pub support: [f64; 2],
    /// The weighted sum of the parallax along the epipolar lines, positive in front.
    pub along: f64,
    /// Its derivative in the rotation.
    pub along_by_rotation: [f64; 3],
}

impl Pairs {
    pub fn new() -> Self {
        Self { blocks: Vec::new(), count: 0, doubted: 0, instructions: Instructions::best() }
    }

    /// Steady pairs, in the first slots.
    #[cfg(test)]
    pub fn of(matches: &[Match]) -> Self {
        let mut pairs = Self::new();
        pairs.resize(matches.len().div_ceil(Quad::LANES), 0);
        for (slot, Match { reference, current }) in matches.iter().enumerate() {
            let (block, lane) = Quad::place_of(slot);
            let PairBlock { coordinates: [x, y, u, v], present, .. } = &mut pairs.blocks[block];
            let values = [reference.x, reference.y, current.x, current.y, 1.0];
            [x, y, u, v, present].into_iter().zip(values).for_each(|(q, value)| q.set(lane, value));
        }
        pairs.set_counts(matches.len(), 0);
        pairs
    }

    /// Holds `blocks` blocks that are yet to be filled, with memory for `capacity`.
    pub fn resize(&mut self, blocks: usize, capacity: usize) {
        self.blocks.reserve(capacity.saturating_sub(self.blocks.len()));
        self.blocks.resize(blocks, PairBlock::default());
    }

    pub fn clear(&mut self) {
        self.blocks.fill(PairBlock::default());
        self.set_counts(0, 0);
    }

    pub fn blocks(&self) -> &[PairBlock] {
        &self.blocks
    }

    /// After filling these, [`set_counts`](Self::set_counts).
    pub fn blocks_mut(&mut self) -> &mut [PairBlock] {
        &mut self.blocks
    }

    pub fn set_counts(&mut self, count: usize, doubted: usize) {
        (self.count, self.doubted) = (count, doubted);
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// The share of the pairs whose tracks are steady.
    pub fn steady_share(&self) -> f64 {
        (self.count - self.doubted) as f64 / self.count.max(1) as f64
    }

    /// The pair in `slot` with its weight, if there is one.
    #[inline]
    fn get(&self, slot: usize) -> Option<(usize, Match, f64)> {
        let (block, lane) = Quad::place_of(slot);
        let PairBlock { coordinates: [x, y, u, v], present, weight, .. } = &self.blocks[block];
        let point = |x: &Quad, y: &Quad| NormalisedPoint::new(x.0[lane], y.0[lane]);
        let pair = Match { reference: point(x, y), current: point(u, v) };
        (present.0[lane] > 0.0).then_some((slot, pair, weight.0[lane]))
    }

    /// Each pair with its track's slot and its weight, from zero for an outlier to one.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (usize, Match, f64)> + Clone {
        (0..self.blocks.len() * Quad::LANES).filter_map(|slot| self.get(slot))
    }

    /// So many of the pairs, spread over the slots, or all if there are fewer.
    #[inline]
    pub fn sample(&self, most: usize) -> impl Iterator<Item = Match> {
        let (slots, mut next) = (self.blocks.len() * Quad::LANES, 0);
        let (stride, longer) = (self.count.max(most) / most, self.count.max(most) % most);
        (0..most).map_while(move |taken| {
            let (slot, pair, _) = (next..slots).find_map(|slot| self.get(slot))?;
            next = slot + stride + usize::from(taken < longer);
            Some(pair)
        })
    }

    /// Weighs every pair anew, and sums Sampson's distance in the local coordinates of `motion`.
    pub fn linearise(&mut self, motion: &Essential, gate: Gate) -> Sums<5> {
        self.instructions.run(Linearise { blocks: &mut self.blocks, motion, gate })
    }

    /// Sums the whole parallax, as the residual of a camera that only turns, and takes the votes.
    /// The weights stay.
    pub fn survey(&self, motion: &Essential, variance: f64) -> (Sums<3>, Votes) {
        self.instructions.run(Survey { blocks: &self.blocks, motion, variance })
    }
}

/// The columns of `R`, and the two tangents and `T`.
#[inline(always)]
fn axes<R: Real>(zero: R, motion: &Essential) -> [[Triple<R>; 3]; 2] {
    let tangents = motion.tangents();
    let (first, second) = (tangents.column(0).into_owned(), tangents.column(1).into_owned());
    let frame = Matrix3::from_columns(&[first, second, first.cross(&second)]);
    let rotation = motion.rotation().to_rotation_matrix();
    [Triple::columns(zero, rotation.matrix()), Triple::columns(zero, &frame)]
}

struct Running<R, const N: usize> {
    information: [[R; N]; N],
    gradient: [R; N],
    squares: R,
}

impl<R: Lanes<Quad>, const N: usize> Running<R, N> {
    #[inline(always)]
    fn new(zero: R) -> Self {
        Self { information: [[zero; N]; N], gradient: [zero; N], squares: zero }
    }

    #[inline(always)]
    fn add(&mut self, weight: R, value: R, row: [R; N]) {
        for i in 0..N {
            let weighted = row[i] * weight;
            for (j, &entry) in row.iter().enumerate() {
                if j <= i {
                    self.information[i][j] = self.information[i][j].add_product(weighted, entry);
                }
            }
            self.gradient[i] = self.gradient[i].add_product(weighted, value);
        }
        self.squares = self.squares.add_product(value * weight, value);
    }

    #[inline(always)]
    fn finish(self, weight: R, parallax: R) -> Sums<N> {
        let (mut information, mut gradient) = (SMatrix::zeros(), SVector::zeros());
        for i in 0..N {
            for j in 0..=i {
                information[(i, j)] = self.information[i][j].store().sum();
                information[(j, i)] = information[(i, j)];
            }
            gradient[i] = self.gradient[i].store().sum();
        }
        let (weight, parallax) = (weight.store().sum(), parallax.store().sum());
        Sums { information, gradient, squares: self.squares.store().sum(), weight, parallax }
    }
}

struct Linearise<'a> {
    blocks: &'a mut [PairBlock],
    motion: &'a Essential,
    gate: Gate,
}

impl Kernel<Quad> for Linearise<'_> {
    type Output = Sums<5>;

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) -> Sums<5> {
        let [rotation, [first, second, direction]] = axes(zero, self.motion);
        let (mut sums, mut total, mut parallax) = (Running::new(zero), zero, zero);
        let (one, per_reach) = (zero + 1.0, self.gate.reach.powi(-2));
        let per_limit = self.gate.limit.recip();
        for index in 0..self.blocks.len() {
            zero.look_ahead(self.blocks, index);
            let block = &mut self.blocks[index];
            let [x, y, u, v] = zero.load_all(&block.coordinates);
            let turned = rotation[2].add_product(rotation[0], x).add_product(rotation[1], y);
            let (line, back) = (direction.cross(turned).0, Triple([u, v, one]).cross(direction));
            let value = turned.dot(back);
            // D of equation 28.
            let slope = [rotation[0].dot(back), rotation[1].dot(back), line[0], line[1]];
            let per_slope = (dot(slope, slope) + TINY).recip();
            let excess = value * per_slope;

            let flow =
                [turned.0[0].sub_product(u, turned.0[2]), turned.0[1].sub_product(v, turned.0[2])];
            let square = dot(flow, flow);
            let fit = (one - value * excess * per_limit).max(zero);
            let far = square * per_reach * zero.load(&block.doubted);
            let weight =
                zero.load(&block.present) * fit * fit / one.add_product(far * far, far * far);
            block.weight = weight.store();

            // C is taken at the nearest points that obey the constraint. At the measured ones it
            // shares their noise, which pulls the heading towards the optical axis.
            let turned = turned
                .add_product(rotation[0], -excess * slope[0])
                .add_product(rotation[1], -excess * slope[1]);
            let current =
                Triple([u.sub_product(excess, slope[2]), v.sub_product(excess, slope[3]), one]);
            let (normal, turn) = (turned.cross(current), turned.cross(current.cross(direction)).0);
            let row = [first.dot(normal), second.dot(normal), turn[0], turn[1], turn[2]];
            sums.add(weight * per_slope, value, row);
            total = total + weight;
            parallax = parallax.add_product(weight, square.sqrt());
        }
        sums.finish(total, parallax)
    }
}

struct Survey<'a> {
    blocks: &'a [PairBlock],
    motion: &'a Essential,
    variance: f64,
}

impl Kernel<Quad> for Survey<'_> {
    type Output = (Sums<3>, Votes);

    #[inline(always)]
    fn run<R: Lanes<Quad>>(self, zero: R) -> Self::Output {
        let [rotation, [_, _, Triple(direction)]] = axes(zero, self.motion);
        let (mut sums, mut total, mut along_sum) = (Running::new(zero), zero, zero);
        let (mut support, mut by_rotation) = ([zero; 2], [zero; 3]);
        // The parallax holds the noise of two sightings.
        let per_limit = (2.0 * SOFT_LIMIT * self.variance).recip();
        for block in self.blocks {
            let [x, y, u, v] = zero.load_all(&block.coordinates);
            let weight = zero.load(&block.weight);
            let Triple(turned) =
                rotation[2].add_product(rotation[0], x).add_product(rotation[1], y);
            let per_depth = turned[2].max(zero + 1e-3).recip();
            let (x, y) = (turned[0] * per_depth, turned[1] * per_depth);
            let flow = [u - x, v - y];
            let rows = [[x * y, -(x * x + 1.0), y], [y * y + 1.0, -(x * y), -x]];
            sums.add(weight, flow[0], rows[0]);
            sums.add(weight, flow[1], rows[1]);

            let line = [direction[0] - x * direction[2], direction[1] - y * direction[2]];
            let per_length = (dot(line, line) + TINY).sqrt().recip();
            let line = [line[0] * per_length, line[1] * per_length];
            let (along, across) = (dot(flow, line), flow[0] * line[1] - flow[1] * line[0]);
            let present = zero.load(&block.present);
            for (sum, behind) in support.iter_mut().zip([along.min(zero), along.max(zero)]) {
                *sum = *sum + present / (dot([across, behind], [across, behind]) * per_limit + 1.0);
            }
            for (axis, sum) in by_rotation.iter_mut().enumerate() {
                *sum = sum.add_product(weight, dot(line, [rows[0][axis], rows[1][axis]]));
            }
            along_sum = along_sum.add_product(weight, along);
            total = total + weight;
        }
        let votes = Votes {
            support: store_all(support).map(|quad| quad.sum()),
            along: along_sum.store().sum(),
            along_by_rotation: store_all(by_rotation).map(|quad| quad.sum()),
        };
        (sums.finish(total, zero), votes)
    }
}
