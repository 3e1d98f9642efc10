//! The epipolar constraint of one pair, with every derivative that the variants need.

use dynvis_geometry::{Essential, Match};
use nalgebra::{Matrix3, SMatrix, SVector, Vector2, Vector3};

use crate::essential::Update;
use crate::implicit::{NormalEquations, Residual};

/// A 3×3 matrix, column after column.
pub(super) type Entries = SVector<f64, 9>;

pub(super) fn entries(matrix: &Matrix3<f64>) -> Entries {
    Entries::from_column_slice(matrix.as_slice())
}

/// The derivative of the entries of `Q` in the local coordinates.
pub(super) fn lift(motion: &Essential) -> SMatrix<f64, 9, 5> {
    SMatrix::from_columns(&motion.derivatives().map(|matrix| entries(&matrix)))
}

/// `h = x′ᵀ Q x` at a pair.
pub(super) struct Constraint {
    pub value: f64,
    /// `χ`, at the nearest pair that obeys the constraint. At the measured pair it would share the
    /// noise of `h`, which pulls the heading towards the optical axis.
    pub by_entries: Entries,
    /// `D₋` of (43).
    pub by_reference: Vector2<f64>,
    /// `D₊` of (42).
    pub by_current: Vector2<f64>,
    /// `D Dᵀ`, kept above zero at the epipole.
    pub slope: f64,
}

impl Constraint {
    /// As [`new`](Self::new), but the published filters take `χ` at the measured pair.
    #[inline]
    pub fn of(update: &Update, matrix: &Matrix3<f64>, pair: &Match) -> Self {
        let mut constraint = Self::new(matrix, pair);
        if update.published {
            let [reference, current] =
                [pair.reference, pair.current].map(|p| p.at_depth(1.0).coords);
            constraint.by_entries = entries(&(current * reference.transpose()));
        }
        constraint
    }

    #[inline]
    pub fn new(matrix: &Matrix3<f64>, pair: &Match) -> Self {
        let [reference, current] =
            [pair.reference, pair.current].map(|p| Vector3::new(p.x, p.y, 1.0));
        let line = matrix * reference;
        let (value, by_reference, by_current) =
            (current.dot(&line), matrix.tr_mul(&current).xy(), line.xy());
        let slope = by_reference.norm_squared() + by_current.norm_squared() + 1e-12;
        let nearest = |ray: Vector3<f64>, by: Vector2<f64>| ray - by.push(0.0) * (value / slope);
        let product = nearest(current, by_current) * nearest(reference, by_reference).transpose();
        Self { value, by_entries: entries(&product), by_reference, by_current, slope }
    }
}

/// The frame's weighted constraints, in the local coordinates of `motion`.
pub(in crate::essential) fn linearise(update: &Update, motion: &Essential) -> NormalEquations<5> {
    let (matrix, lift) = (motion.matrix(), lift(motion));
    let mut equations = NormalEquations::new();
    for (_, pair, weight) in update.pairs.iter() {
        let Constraint { value, by_entries, slope, .. } = Constraint::of(update, &matrix, &pair);
        let (by_state, variance) = (lift.tr_mul(&by_entries), slope * update.variance);
        equations.add_weighted(&Residual { value, by_state, variance }, weight);
    }
    equations
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector5;

    use super::super::fixture::TurningCloud;
    use super::*;

    const STEP: f64 = 1e-6;

    fn slope(value: impl Fn(f64) -> f64) -> f64 {
        (value(STEP) - value(-STEP)) / (2.0 * STEP)
    }

    #[test]
    fn the_derivatives_in_the_sightings_match_finite_differences() {
        let mut cloud = TurningCloud::new(6, 0.01, 1);
        let matrix = cloud.motion.matrix();
        for (_, pair, _) in cloud.next_pairs().iter() {
            let constraint = Constraint::new(&matrix, &pair);
            let analytic = constraint.by_reference.iter().chain(&constraint.by_current);
            for (index, analytic) in analytic.enumerate() {
                let numeric = slope(|step| {
                    let Match { mut reference, mut current } = pair;
                    *[&mut reference.x, &mut reference.y, &mut current.x, &mut current.y][index] +=
                        step;
                    Constraint::new(&matrix, &Match { reference, current }).value
                });
                assert!((numeric - analytic).abs() < 1e-8);
            }
        }
    }

    #[test]
    fn the_derivatives_in_the_motion_match_finite_differences() {
        let mut cloud = TurningCloud::new(6, 0.0, 2);
        let motion = cloud.motion;
        for (_, pair, _) in cloud.next_pairs().iter() {
            let value = |matrix: Matrix3<f64>| Constraint::new(&matrix, &pair).value;
            let by_entries = Constraint::new(&motion.matrix(), &pair).by_entries;
            for (index, analytic) in by_entries.iter().enumerate() {
                let unit = Matrix3::from_column_slice(Entries::ith(index, 1.0).as_slice());
                assert!(
                    (slope(|step| value(motion.matrix() + unit * step)) - analytic).abs() < 1e-8
                );
            }
            for (index, analytic) in lift(&motion).tr_mul(&by_entries).iter().enumerate() {
                let numeric =
                    slope(|step| value(motion.moved(&Vector5::ith(index, step)).matrix()));
                assert!((numeric - analytic).abs() < 1e-8);
            }
        }
    }

    #[test]
    fn chi_is_taken_where_the_constraint_holds() {
        let mut cloud = TurningCloud::new(6, 1e-3, 3);
        let matrix = cloud.motion.matrix();
        for (_, pair, _) in cloud.next_pairs().iter() {
            let constraint = Constraint::new(&matrix, &pair);
            assert!(
                constraint.by_entries.dot(&entries(&matrix)).abs() < 0.01 * constraint.value.abs()
            );
        }
    }
}
