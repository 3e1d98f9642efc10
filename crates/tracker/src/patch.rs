//! A square of a template in the image's own grid, and the sums that compare it with an image.
//!
//! The model is `I(p + x) = g T(x + D x + t) + b`. To first order that is linear in `g D`, `g`, `g t` and `b`, with
//! regressors that come from `T` alone. So the normal matrix is made once for each patch, as in Baker and
//! Matthews, "Lucas-Kanade 20 Years On", and an iteration reads only whole rows of the image.

use dynvis_lanes::{Instructions, Kernel, Lanes, Octet, Pack};
use nalgebra::{SMatrix, SVector};

use crate::position::{Position, Warp};
use crate::pyramid::Level;

/// The unknowns once the offset `b` is taken out: `g D` row by row, for an `x` in half sides; `g`; and `g t`.
pub(crate) type Unknowns = SVector<f64, 7>;
pub(crate) type Normal = SMatrix<f64, 7, 7>;
pub(crate) const GAIN: usize = 4;
pub(crate) const SHIFT: usize = 5;

const LANES: usize = 8;
/// Taken from every pixel, which keeps the sums of squares small.
const MID_GREY: f64 = 128.0;

#[inline(always)]
fn floats<R: Lanes<Octet>>(zero: R, values: &[f32]) -> R {
    let mut pack = Octet::default();
    pack.0.copy_from_slice(&values[..LANES]);
    zero.load(&pack)
}

#[inline(always)]
fn bytes<R: Lanes<Octet>>(zero: R, values: &[u8]) -> R {
    let mut pack = Octet::default();
    for (float, &byte) in pack.0.iter_mut().zip(&values[..LANES]) {
        *float = byte.into();
    }
    zero.load(&pack)
}

#[inline(always)]
fn blend<R: Lanes<Octet>>(from: R, to: R, share: R) -> R {
    from.add_product(share, to - from)
}

#[inline(always)]
fn total<R: Lanes<Octet>>(values: R) -> f64 {
    let [a, b, c, d, e, f, g, h] = values.store().0;
    (((a + e) + (c + g)) + ((b + f) + (d + h))).into()
}

/// The `x` of a block's columns, in half sides.
#[inline(always)]
fn columns<R: Lanes<Octet>>(zero: R, first: usize, side: usize) -> R {
    let counted = zero.load(&Octet([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0])) + first as f64;
    counted * (2.0 / side as f64) + -1.0
}

/// An image's bilinear samples from a corner on, a row of eight at a time.
struct Rows<'a, R> {
    /// From the corner on, and from the pixel after it.
    pixels: [&'a [u8]; 2],
    stride: usize,
    shares: [R; 2],
}

impl<'a, R: Lanes<Octet>> Rows<'a, R> {
    #[inline(always)]
    fn new(zero: R, level: &'a Level, corner: Position) -> Self {
        let (x, y) = (corner.x.floor(), corner.y.floor());
        let shares = [zero.splat((corner.x - x).into()), zero.splat((corner.y - y).into())];
        // Seeing that the two overlap, the compiler would load one pixel at a time.
        let pixels = level.from(x as isize, y as isize);
        Self { pixels: [pixels, std::hint::black_box(&pixels[1..])], stride: level.stride, shares }
    }

    /// Blended along the row only.
    #[inline(always)]
    fn along(&self, column: usize, row: usize) -> R {
        let (first, share) = (row * self.stride + column, self.shares[0]);
        let load = |side: usize| &self.pixels[side][first..first + LANES];
        blend(bytes(share, load(0)), bytes(share, load(1)), share) + -MID_GREY
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Patch {
    /// A multiple of eight. Its middle is the pixel at half of that.
    pub side: usize,
    /// With a ring of one pixel around it, for the gradients.
    pixels: Vec<f32>,
    /// The sum of each regressor.
    sums: Unknowns,
}

/// What a comparison with an image gives, both without their means.
pub(crate) struct Products {
    /// Of the image with each regressor, and with itself.
    pub pull: Unknowns,
    pub energy: f64,
}

impl Patch {
    pub fn new(side: usize) -> Self {
        Self { side, pixels: vec![0.0; (side + 2) * (side + 2) + LANES], sums: Unknowns::zeros() }
    }

    /// Takes the pixels around `middle`, which lies on the level.
    pub fn cut(&mut self, level: &Level, middle: Position, instructions: Instructions) {
        instructions.run(Cut { patch: self, level, middle });
    }

    /// Takes the pixels at `middle + warp · x` of a square `image` with `stride`. They must all lie on it.
    pub fn draw(
        &mut self,
        image: &[u8],
        stride: usize,
        middle: Position,
        warp: &Warp,
        instructions: Instructions,
    ) {
        instructions.run(Draw { patch: self, image, stride, middle, warp });
    }

    /// The normal matrix. Without `AFFINE`, the rows of `D` are left at zero.
    pub fn normal<const AFFINE: bool>(&mut self, instructions: Instructions) -> Normal {
        let (products, sums) = instructions.run(SelfProducts::<AFFINE>(self));
        self.sums = sums;
        products - sums * (sums.transpose() / (self.side * self.side) as f64)
    }

    /// Compares it with `level` around `middle`, which lies on that.
    pub fn compare(&self, level: &Level, middle: Position, instructions: Instructions) -> Products {
        instructions.run(Compare { patch: self, level, middle })
    }

    /// Asks for the memory that such a comparison reads.
    pub fn prefetch(&self, level: &Level, middle: Position, instructions: Instructions) {
        instructions.run(Prefetch(Compare { patch: self, level, middle }));
    }
}

/// Goes down eight columns of a patch.
struct Block<'a, R> {
    pixels: &'a [f32],
    stride: usize,
    /// Where the next row's ring begins, and the values of the row before it and of that.
    next: usize,
    rows: [R; 2],
}

impl<'a, R: Lanes<Octet>> Block<'a, R> {
    #[inline(always)]
    fn new(zero: R, patch: &'a Patch, column: usize) -> Self {
        let (pixels, stride) = (&patch.pixels[column..], patch.side + 2);
        Self {
            pixels,
            stride,
            next: stride,
            rows: [floats(zero, &pixels[1..]), floats(zero, &pixels[stride + 1..])],
        }
    }

    /// The next row's values, and twice its gradients.
    #[inline(always)]
    fn regressors(&mut self) -> [R; 3] {
        let ([above, own], row) = (self.rows, &self.pixels[self.next..self.next + LANES + 2]);
        self.next += self.stride;
        let below = floats(own, &self.pixels[self.next + 1..self.next + 1 + LANES]);
        self.rows = [own, below];
        [own, floats(own, &row[2..]) - floats(own, row), below - above]
    }
}

struct Cut<'a> {
    patch: &'a mut Patch,
    level: &'a Level,
    middle: Position,
}

impl Kernel<Octet> for Cut<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<Octet>>(self, zero: R) {
        let (side, stride) = (self.patch.side, self.patch.side + 2);
        let rows = Rows::new(zero, self.level, self.middle.add_scalar(-((side / 2 + 1) as f32)));
        for column in (0..side).step_by(LANES).chain([stride - LANES]) {
            let mut above = rows.along(column, 0);
            for row in 0..stride {
                let below = rows.along(column, row + 1);
                let values = blend(above, below, rows.shares[1]).store();
                self.patch.pixels[row * stride + column..][..LANES].copy_from_slice(&values.0);
                above = below;
            }
        }
    }
}

struct Draw<'a> {
    patch: &'a mut Patch,
    image: &'a [u8],
    stride: usize,
    middle: Position,
    warp: &'a Warp,
}

impl Kernel<Octet> for Draw<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<Octet>>(self, zero: R) {
        let Self { patch, image, stride, middle, warp } = self;
        let (width, first) = ((patch.side + 2) as f64, -((patch.side / 2 + 1) as f64));
        let (mut x, mut y) = (columns(zero, 0, 2) + (1.0 + first), zero.splat(first));
        let (above, below) = (&image[..image.len() - stride], &image[stride..]);
        let last = above.len() - 2;
        for values in patch
            .pixels
            .as_chunks_mut::<LANES>()
            .0
            .iter_mut()
            .take(((width * width) as usize).div_ceil(LANES))
        {
            let (mut whole, mut shares) = ([zero; 2], [zero; 2]);
            for axis in 0..2 {
                let at = (x * f64::from(warp[(axis, 0)]) + f64::from(middle[axis]))
                    .add_product(y, zero.splat(warp[(axis, 1)].into()));
                // Adding so large a number rounds to a whole one.
                whole[axis] = (at + -0.5 + Octet::CODE_OFFSET) + -Octet::CODE_OFFSET;
                shares[axis] = at - whole[axis];
            }
            let places = (whole[0].add_product(whole[1], zero.splat(stride as f64))
                + Octet::CODE_OFFSET)
                .store();
            let mut fours = [0_u32; LANES];
            for (four, place) in fours.iter_mut().zip(places.0) {
                let place = ((place.to_bits() & 0xffff) as usize).min(last);
                *four = u32::from_le_bytes([
                    above[place],
                    above[place + 1],
                    below[place],
                    below[place + 1],
                ]);
            }
            let mut corners = [Octet::default(); 4];
            for (index, corner) in corners.iter_mut().enumerate() {
                for (float, four) in corner.0.iter_mut().zip(fours) {
                    *float = ((four >> (8 * index)) & 0xff) as i32 as f32;
                }
            }
            let [a, b, c, d] = zero.load_all(&corners);
            *values = (blend(blend(a, b, shares[0]), blend(c, d, shares[0]), shares[1])
                + -MID_GREY)
                .store()
                .0;
            let wraps = (x + LANES as f64).exceeds(zero.splat(first + width - 0.5));
            (x, y) = ((x + LANES as f64).sub_product(wraps, zero.splat(width)), y + wraps);
        }
    }
}

struct SelfProducts<'a, const AFFINE: bool>(&'a Patch);

impl<const AFFINE: bool> Kernel<Octet> for SelfProducts<'_, AFFINE> {
    type Output = (Normal, Unknowns);

    #[inline(always)]
    fn run<R: Lanes<Octet>>(self, zero: R) -> Self::Output {
        /// Each regressor's factor (the value, or a gradient), and its powers of `x` and `y`.
        const TERMS: [[usize; 3]; 7] =
            [[1, 1, 0], [1, 0, 1], [2, 1, 0], [2, 0, 1], [0, 0, 0], [1, 0, 0], [2, 0, 0]];
        /// Where the products of two factors are summed. Those from 6 on are the factors alone.
        const PAIRS: [[usize; 3]; 3] = [[5, 3, 4], [3, 0, 1], [4, 1, 2]];
        /// The highest power that each needs.
        const DEGREES: [usize; 9] = [2, 2, 2, 1, 1, 0, 0, 1, 1];
        let side = self.0.side;
        let mut moments = [[[zero; 3]; 3]; 9];
        for column in (0..side).step_by(LANES) {
            let (mut by_y, mut y) = ([[zero; 3]; 9], zero.splat(-1.0));
            let mut block = Block::new(zero, self.0, column);
            for _ in 0..side {
                let [value, across, down] = block.regressors();
                let products = [
                    across * across,
                    across * down,
                    down * down,
                    value * across,
                    value * down,
                    value * value,
                    value,
                    across,
                    down,
                ];
                for index in 0..9 {
                    by_y[index][0] = by_y[index][0] + products[index];
                    if AFFINE && DEGREES[index] > 0 {
                        by_y[index][1] = by_y[index][1].add_product(products[index], y);
                    }
                    if AFFINE && DEGREES[index] > 1 {
                        by_y[index][2] = by_y[index][2].add_product(products[index], y * y);
                    }
                }
                y = y + 2.0 / side as f64;
            }
            let x = columns(zero, column, side);
            let powers = [zero.splat(1.0), x, x * x];
            for index in 0..9 {
                for of_x in 0..3 {
                    for of_y in 0..3 {
                        if of_x + of_y <= DEGREES[index] * usize::from(AFFINE) {
                            let moment = &mut moments[index][of_x][of_y];
                            *moment = moment.add_product(by_y[index][of_y], powers[of_x]);
                        }
                    }
                }
            }
        }
        let (mut products, mut sums) = (Normal::zeros(), Unknowns::zeros());
        let halves = [1.0, 0.5, 0.5];
        for row in if AFFINE { 0 } else { GAIN }..7 {
            let [factor, x, y] = TERMS[row];
            sums[row] = total(moments[6 + factor][x][y]) * halves[factor];
            for column in row..7 {
                let [other, more_x, more_y] = TERMS[column];
                let sum = total(moments[PAIRS[factor][other]][x + more_x][y + more_y])
                    * halves[factor]
                    * halves[other];
                (products[(row, column)], products[(column, row)]) = (sum, sum);
            }
        }
        (products, sums)
    }
}

struct Compare<'a> {
    patch: &'a Patch,
    level: &'a Level,
    middle: Position,
}

impl Kernel<Octet> for Compare<'_> {
    type Output = Products;

    #[inline(always)]
    fn run<R: Lanes<Octet>>(self, zero: R) -> Products {
        let side = self.patch.side;
        let rows = Rows::new(zero, self.level, self.middle.add_scalar(-((side / 2) as f32)));
        let (mut pull, mut sum, mut squares) = ([zero; 7], zero, zero);
        for column in (0..side).step_by(LANES) {
            // Summing the running sums weighs each row by the number from it to the end.
            let (mut running, mut twice) = ([zero; 2], [zero; 2]);
            let (mut above, mut block) =
                (rows.along(column, 0), Block::new(zero, self.patch, column));
            for row in 0..side {
                let below = rows.along(column, row + 1);
                let seen = blend(above, below, rows.shares[1]);
                let [value, across, down] = block.regressors();
                running =
                    [running[0].add_product(seen, across), running[1].add_product(seen, down)];
                twice = [twice[0] + running[0], twice[1] + running[1]];
                pull[GAIN] = pull[GAIN].add_product(seen, value);
                (sum, squares, above) = (sum + seen, squares.add_product(seen, seen), below);
            }
            let x = columns(zero, column, side);
            for axis in 0..2 {
                pull[2 * axis] = pull[2 * axis].add_product(running[axis], x);
                pull[2 * axis + 1] =
                    pull[2 * axis + 1] + running[axis] - twice[axis] * (2.0 / side as f64);
                pull[SHIFT + axis] = pull[SHIFT + axis] + running[axis];
            }
        }
        let (sum, mut totals) = (total(sum), Unknowns::zeros());
        for index in 0..7 {
            totals[index] = total(pull[index]) * if index == GAIN { 1.0 } else { 0.5 };
        }
        let mean = sum / (side * side) as f64;
        Products { pull: totals - self.patch.sums * mean, energy: total(squares) - sum * mean }
    }
}

struct Prefetch<'a>(Compare<'a>);

impl Kernel<Octet> for Prefetch<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes<Octet>>(self, zero: R) {
        let Compare { patch, level, middle } = self.0;
        zero.prefetch(&patch.pixels);
        let half = (patch.side / 2) as isize;
        let rows =
            level.from(middle.x as isize - half, middle.y as isize - half).chunks(level.stride);
        for row in rows.take(patch.side + 1) {
            zero.prefetch(&row[..1]);
            zero.prefetch(&row[patch.side..=patch.side]);
        }
    }
}
