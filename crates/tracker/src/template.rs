//! A track's first appearance, and its alignment with a later image.
//!
//! After Shi and Tomasi, "Good Features to Track": an affine warp, here with a gain and an offset of brightness.

use dynvis_lanes::Instructions;
use nalgebra::Matrix2;

use crate::factor::Factor;
use crate::patch::{GAIN, Normal, Patch, SHIFT, Unknowns};
use crate::position::{Position, Warp};
use crate::pyramid::Level;

/// An alignment has settled at a step of this many pixels.
const SETTLED: f32 = 0.04;
/// The patch is drawn again once the warp has moved its edge by this many pixels, where first order ends.
const REDRAW: f32 = 0.6;
const MAX_ITERATIONS: usize = 12;
const MAX_REDRAWS: usize = 4;
/// A template shows too little of a patch that has grown by this factor, and aliases one shrunk by it.
const MAX_ZOOM: f32 = 1.6;
/// The belief in the expected warp, over what an even texture would tell of it. A plain corner tells nothing of its size.
const STIFFNESS: f64 = 0.024;
/// With more than this share unexplained after a step, no further step helps.
const HOPELESS: f32 = 0.75;
/// About so many neighbouring residuals err alike, after the lens's blur and the interpolation.
const ALIKE: f64 = 9.0;
/// Pixels. Bilinear interpolation errs by this, however clean the image.
const INTERPOLATION: f64 = 0.02;

/// Where a template was found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    pub position: Position,
    /// From offsets in this image to those in the template.
    pub warp: Warp,
    /// The share of the patch's variance that the template does not explain.
    pub unexplained: f32,
    /// Of the position: `uu`, `uv` and `vv`.
    pub covariance: [f64; 3],
}

#[derive(Clone, Debug)]
pub(crate) struct Template {
    /// The first appearance, twice the patch's side across, and where the track lies in it.
    surroundings: Vec<u8>,
    middle: Position,
    /// It as it looks under the warp `drawn`.
    patch: Patch,
    drawn: Warp,
    /// Of the normal matrix with the `stiffness` added; none if the patch is flat.
    factor: Option<Factor>,
    stiffness: f64,
    energy: f64,
    instructions: Instructions,
}

/// Whether `warp` stretches no direction by over `limit`, or shrinks any by it.
fn is_within(warp: &Warp, limit: f32) -> bool {
    let (mean, area) = (0.5 * warp.norm_squared(), warp.determinant());
    let largest = mean + (mean * mean - area * area).max(0.0).sqrt();
    area > 0.0 && largest < limit * limit && area * area * limit * limit > largest
}

impl Template {
    /// The covariance of a track's first sighting, which is its template.
    pub const EXACT: [f64; 3] = [INTERPOLATION * INTERPOLATION, 0.0, INTERPOLATION * INTERPOLATION];

    /// For patches with `side`, a multiple of eight.
    pub fn new(side: usize, instructions: Instructions) -> Self {
        Self {
            surroundings: vec![0; 4 * side * side],
            middle: Position::zeros(),
            patch: Patch::new(side),
            drawn: Warp::identity(),
            factor: None,
            stiffness: 0.0,
            energy: 0.0,
            instructions,
        }
    }

    /// The pixels that a patch needs between its middle and the border.
    pub fn margin(side: usize) -> f32 {
        (side / 2) as f32
    }

    /// Takes the appearance at `at`, which keeps that margin.
    pub fn take(&mut self, level: &Level, at: Position) {
        let side = self.patch.side;
        let corner = at.map(f32::floor).add_scalar(1.0 - side as f32);
        let rows = level.from(corner.x as isize, corner.y as isize).chunks(level.stride);
        for (own, row) in self.surroundings.chunks_exact_mut(2 * side).zip(rows) {
            own.copy_from_slice(&row[..2 * side]);
        }
        (self.middle, self.drawn) = (at - corner, Warp::identity());
        self.patch.cut(level, at, self.instructions);
        self.factorise();
    }

    fn factorise(&mut self) {
        let mut normal: Normal = self.patch.normal::<true>(self.instructions);
        self.stiffness =
            STIFFNESS * (normal[(SHIFT, SHIFT)] + normal[(SHIFT + 1, SHIFT + 1)]) / 6.0;
        (0..GAIN).for_each(|index| normal[(index, index)] += self.stiffness);
        self.energy = normal[(GAIN, GAIN)];
        self.factor = Factor::new(&normal);
    }

    /// Whether it holds what a patch shows under `warp`.
    pub fn can_show(&self, warp: &Warp) -> bool {
        let side = self.patch.side;
        let reach = warp.abs().column_sum().max() * (side / 2 + 1) as f32;
        is_within(warp, MAX_ZOOM) && reach < (side - 1) as f32
    }

    /// Draws the patch under `warp`, if it can.
    fn draw(&mut self, warp: &Warp) -> Option<()> {
        self.can_show(warp).then_some(())?;
        let side = self.patch.side;
        self.patch.draw(&self.surroundings, 2 * side, self.middle, warp, self.instructions);
        self.drawn = *warp;
        self.factorise();
        Some(())
    }

    /// Asks for the memory that an alignment near `position` will read.
    pub fn prefetch(&self, level: &Level, position: Position) {
        if level.contains(position, 0.0) {
            self.patch.prefetch(level, position, self.instructions);
        }
    }

    /// The `D` that makes the drawn patch `warp`, as the pixels by which it moves the edge.
    fn deformation(&self, warp: &Warp) -> Option<Warp> {
        Some((self.drawn.try_inverse()? * warp - Warp::identity()) * (self.patch.side / 2) as f32)
    }

    /// Finds it in `level`, from `position` and the `expected` warp.
    pub fn align(&mut self, level: &Level, mut position: Position, expected: &Warp) -> Option<Fit> {
        let (side, mut redraws) = (self.patch.side, 0);
        if self.deformation(expected)?.amax() > REDRAW {
            self.draw(expected)?;
        }
        let (mut prior, mut pace, mut last) = (self.deformation(expected)?, 1.0, Position::zeros());
        for iteration in 0..MAX_ITERATIONS {
            level.contains(position, Self::margin(side)).then_some(())?;
            let products = self.patch.compare(level, position, self.instructions);
            // The fitted gain is too small while the two are apart.
            let gain = (products.energy / self.energy).sqrt();
            let mut pull = products.pull;
            for (entry, value) in pull.iter_mut().zip(prior.transpose().iter()) {
                *entry += self.stiffness * gain * f64::from(*value);
            }
            let factor = self.factor.as_ref()?;
            let solved = factor.solve(&pull);
            let belief = self.stiffness * gain * gain * f64::from(prior.norm_squared());
            let residual = (products.energy + belief - solved.dot(&pull)).max(0.0);
            let unexplained = (residual / products.energy) as f32;
            let unknowns: Unknowns = solved / gain;
            let step = -unknowns.fixed_rows::<2>(SHIFT).map(|value| value as f32);
            let is_hopeless = iteration > 1 && unexplained > HOPELESS;
            (solved[GAIN] > 0.0 && step.norm() < side as f32 && !is_hopeless).then_some(())?;
            // Central differences understate a sharp texture's gradients, and the steps then overshoot.
            if step.dot(&last) < -0.3 * last.norm_squared() {
                pace = 0.65;
            }
            (position, last) = (position + step * pace, step);
            let deformation =
                Warp::from_row_iterator(unknowns.iter().take(4).map(|&value| value as f32));
            let warp = self.drawn * (Warp::identity() + deformation / (side / 2) as f32);
            if deformation.amax() > REDRAW && step.norm() < 1.0 && redraws < MAX_REDRAWS {
                self.draw(&warp)?;
                (prior, redraws) = (self.deformation(expected)?, redraws + 1);
            } else if step.norm() < SETTLED {
                let noise = ALIKE * residual / ((side * side) as f64 * gain * gain);
                let covariance =
                    factor.shift_covariance() * noise + Matrix2::identity() * INTERPOLATION.powi(2);
                let covariance = [covariance.m11, covariance.m12, covariance.m22];
                let fit = Fit { position, warp, unexplained, covariance };
                return level.contains(position, Self::margin(side)).then_some(fit);
            }
        }
        None
    }
}
