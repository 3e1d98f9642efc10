//! The points that two frames share, and sums over them, four at a time.

use dynvis_geometry::{Essential, Match, NormalisedPoint};
use nalgebra::{Matrix3, SMatrix, SVector};

use crate::lanes::{Instructions, Kernel, LANES, Quad, Real, dot};

/// A residual of this many sigmas, squared, counts as half a fit.
pub(super) const SOFT_LIMIT: f64 = 9.0;
/// Keeps a point on the epipole from dividing by zero.
const TINY: f64 = 1e-30;

#[derive(Clone, Copy, Debug, Default)]
struct Block {
    /// x and y in the reference frame, then in the current one.
    coordinates: [Quad; 4],
    /// One, or zero in the padding.
    present: Quad,
    /// Zero for a steady track, whose parallax may be of any size, and otherwise one.
    doubted: Quad,
    weight: Quad,
}

/// Matches between the reference frame and the current one, each with a robust weight.
#[derive(Clone, Debug)]
pub(super) struct Pairs {
    blocks: Vec<Block>,
    slots: Vec<usize>,
    steady: usize,
    instructions: Instructions,
}

/// What a pair is expected to stay within.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gate {
    /// The square of its distance from the epipolar constraint, where Tukey's weight ends.
    pub limit: f64,
    /// Its parallax, unless its track is steady. A false match that lies along its epipolar line would otherwise outweigh all
    /// the true ones.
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
        Self {
            blocks: Vec::new(),
            slots: Vec::new(),
            steady: 0,
            instructions: Instructions::best(),
        }
    }

    /// Empties the list, and makes room for `capacity` pairs.
    pub fn clear(&mut self, capacity: usize) {
        self.blocks.clear();
        self.slots.clear();
        self.steady = 0;
        self.blocks.reserve(capacity.div_ceil(LANES));
        self.slots.reserve(capacity);
    }

    #[inline]
    pub fn push(&mut self, slot: usize, Match { reference, current }: Match, steady: bool) {
        let (block, lane) = (self.len() / LANES, self.len() % LANES);
        if lane == 0 {
            self.blocks.push(Block::default());
        }
        let block = &mut self.blocks[block];
        let values = [reference.x, reference.y, current.x, current.y];
        for (quad, value) in block.coordinates.iter_mut().zip(values) {
            quad.0[lane] = value;
        }
        block.present.0[lane] = 1.0;
        block.doubted.0[lane] = f64::from(!steady);
        self.slots.push(slot);
        self.steady += usize::from(steady);
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// The share of the pairs whose tracks are steady.
    pub fn steady_share(&self) -> f64 {
        self.steady as f64 / self.len().max(1) as f64
    }

    /// The pair at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> Match {
        let [x, y, u, v] = &self.blocks[index / LANES].coordinates;
        let point =
            |x: &Quad, y: &Quad| NormalisedPoint::new(x.0[index % LANES], y.0[index % LANES]);
        Match { reference: point(x, y), current: point(u, v) }
    }

    /// Each pair with its track's slot and its weight, from zero for an outlier to one.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (usize, Match, f64)> + Clone {
        let weight = |index: usize| self.blocks[index / LANES].weight.0[index % LANES];
        self.slots
            .iter()
            .enumerate()
            .map(move |(index, &slot)| (slot, self.get(index), weight(index)))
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

#[inline(always)]
fn cross<R: Real>(a: [R; 3], b: [R; 3]) -> [R; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline(always)]
fn columns<R: Real>(zero: R, matrix: &Matrix3<f64>) -> [[R; 3]; 3] {
    let mut columns = [[zero; 3]; 3];
    for (index, &entry) in matrix.as_slice().iter().enumerate() {
        columns[index / 3][index % 3] = zero.splat(entry);
    }
    columns
}

/// `base + x columns[0] + y columns[1]`.
#[inline(always)]
fn offset<R: Real>(mut base: [R; 3], columns: &[[R; 3]; 3], x: R, y: R) -> [R; 3] {
    for i in 0..3 {
        base[i] = base[i].plus(x, columns[0][i]).plus(y, columns[1][i]);
    }
    base
}

/// The columns of `R`, and the two tangents and `T`.
#[inline(always)]
fn axes<R: Real>(zero: R, motion: &Essential) -> [[[R; 3]; 3]; 2] {
    let tangents = motion.tangents();
    let (first, second) = (tangents.column(0).into_owned(), tangents.column(1).into_owned());
    let frame = Matrix3::from_columns(&[first, second, first.cross(&second)]);
    [columns(zero, motion.rotation().to_rotation_matrix().matrix()), columns(zero, &frame)]
}

struct Running<R, const N: usize> {
    information: [[R; N]; N],
    gradient: [R; N],
    squares: R,
}

impl<R: Real, const N: usize> Running<R, N> {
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
                    self.information[i][j] = self.information[i][j].plus(weighted, entry);
                }
            }
            self.gradient[i] = self.gradient[i].plus(weighted, value);
        }
        self.squares = self.squares.plus(value * weight, value);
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
    blocks: &'a mut [Block],
    motion: &'a Essential,
    gate: Gate,
}

impl Kernel for Linearise<'_> {
    type Output = Sums<5>;

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Sums<5> {
        let [rotation, [first, second, direction]] = axes(zero, self.motion);
        let (mut sums, mut total, mut parallax) = (Running::new(zero), zero, zero);
        let (one, per_reach) = (zero + 1.0, self.gate.reach.powi(-2));
        let per_limit = self.gate.limit.recip();
        for block in self.blocks {
            let [x, y, u, v] = zero.load_all(&block.coordinates);
            let turned = offset(rotation[2], &rotation, x, y);
            let (line, back) = (cross(direction, turned), cross([u, v, one], direction));
            let value = dot(turned, back);
            // D of equation 28.
            let slope = [dot(rotation[0], back), dot(rotation[1], back), line[0], line[1]];
            let per_slope = (dot(slope, slope) + TINY).recip();
            let excess = value * per_slope;

            let flow = [u * turned[2] - turned[0], v * turned[2] - turned[1]];
            let square = dot(flow, flow);
            let fit = (one - value * excess * per_limit).max(zero);
            let far = square * per_reach * zero.load(&block.doubted);
            let weight = zero.load(&block.present) * fit * fit / one.plus(far * far, far * far);
            block.weight = weight.store();

            // C is taken at the nearest points that obey the constraint. At the measured ones it
            // shares their noise, which pulls the heading towards the optical axis.
            let turned = offset(turned, &rotation, -excess * slope[0], -excess * slope[1]);
            let current = [u - excess * slope[2], v - excess * slope[3], one];
            let (normal, turn) = (cross(turned, current), cross(turned, cross(current, direction)));
            let row = [dot(first, normal), dot(second, normal), turn[0], turn[1], turn[2]];
            sums.add(weight * per_slope, value, row);
            total = total + weight;
            parallax = parallax.plus(weight, square.sqrt());
        }
        sums.finish(total, parallax)
    }
}

struct Survey<'a> {
    blocks: &'a [Block],
    motion: &'a Essential,
    variance: f64,
}

impl Kernel for Survey<'_> {
    type Output = (Sums<3>, Votes);

    #[inline(always)]
    fn run<R: Real>(self, zero: R) -> Self::Output {
        let [rotation, [_, _, direction]] = axes(zero, self.motion);
        let (mut sums, mut total, mut along_sum) = (Running::new(zero), zero, zero);
        let (mut support, mut by_rotation) = ([zero; 2], [zero; 3]);
        // The parallax holds the noise of two sightings.
        let per_limit = (2.0 * SOFT_LIMIT * self.variance).recip();
        for block in self.blocks {
            let [x, y, u, v] = zero.load_all(&block.coordinates);
            let weight = zero.load(&block.weight);
            let turned = offset(rotation[2], &rotation, x, y);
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
                *sum = sum.plus(weight, dot(line, [rows[0][axis], rows[1][axis]]));
            }
            along_sum = along_sum.plus(weight, along);
            total = total + weight;
        }
        let votes = Votes {
            support: crate::lanes::store_all(support).map(|quad| quad.sum()),
            along: along_sum.store().sum(),
            along_by_rotation: crate::lanes::store_all(by_rotation).map(|quad| quad.sum()),
        };
        (sums.finish(total, zero), votes)
    }
}
