//! Every derivative that a block gives, against central differences.

use nalgebra::{DMatrix, DVector, UnitQuaternion};

use super::{SECONDS, Situation};
use crate::connected::block::{Plan, Step};
use crate::connected::dual::{Dual, Gradient, MAX_ERRORS};
use crate::connected::factor::Factor;
use crate::connected::filter::Filter;
use crate::connected::small_matrix::SmallMatrix;

const NUDGE: f64 = 1e-6;
/// Small enough that the variances, which choose sizes and policies, play no part.
const TINY: f64 = 1e-9;

/// Gives each error a column of its own, of size `TINY`.
fn separate(factor: &mut Factor) {
    factor.resize(0);
    factor.resize(factor.rows());
    (0..factor.rows()).for_each(|row| factor.row_mut(row)[row] = TINY);
}

/// The filter after a step with these errors, and how its new errors depend on them.
pub fn advanced(predicted: &Filter, plan: &Plan, errors: &Gradient) -> (Filter, DMatrix<f64>) {
    let mut filter = predicted.clone();
    separate(&mut filter.shared.factor);
    let mut step = filter.shared.step(plan, errors);
    step.regauge = Dual::constant(step.unit.value.recip());
    let mut unchanged = SmallMatrix::with_capacity(MAX_ERRORS);
    unchanged.reset(filter.shared.factor.columns(), 1.0);
    filter.shared.advance(errors, &step, &unchanged);
    filter.course.twist = step.output_twist();
    let factor = &filter.shared.factor;
    let transition = DMatrix::from_fn(factor.rows(), factor.rows(), |row, column| {
        factor.row(row)[column] / TINY
    });
    (filter, transition)
}

fn differences(
    count: usize,
    at: &Gradient,
    of: impl Fn(&Gradient) -> DVector<f64>,
) -> DMatrix<f64> {
    let moved =
        |index: usize, by: f64| of(&std::array::from_fn(|i| at[i] + by * f64::from(i == index)));
    let columns: Vec<_> = (0..count)
        .map(|index| (moved(index, NUDGE) - moved(index, -NUDGE)) / (2.0 * NUDGE))
        .collect();
    DMatrix::from_columns(&columns)
}

fn values(duals: &[Dual]) -> DVector<f64> {
    DVector::from_iterator(duals.len(), duals.iter().map(|dual| dual.value))
}

pub fn jacobian(duals: &[Dual], count: usize) -> DMatrix<f64> {
    DMatrix::from_fn(duals.len(), count, |row, column| duals[row].gradient[column])
}

/// The six components, with the velocity times `factor`.
pub fn twist(step: &Step, factor: Dual) -> Vec<Dual> {
    [step.velocity * factor, step.rate].iter().flat_map(|vector| vector.components()).collect()
}

fn assert_close(ours: &DMatrix<f64>, expected: &DMatrix<f64>, tolerance: f64, name: &str) {
    for (row, (ours, expected)) in ours.row_iter().zip(expected.row_iter()).enumerate() {
        let error = (ours - expected).amax();
        assert!(
            error <= tolerance * expected.amax(),
            "{name}, row {row}:{ours:.5}against{expected:.5}"
        );
    }
}

#[test]
fn the_step_and_the_measurements() {
    for situation in Situation::all() {
        let (mut filter, readings) = (situation.filter.clone(), situation.readings(0));
        let mut plan = filter.predict(&readings);
        // Without these, a slope is left out on purpose.
        plan.translating |= plan.stillness().is_none();
        let count = filter.shared.factor.rows();
        let at: Gradient = std::array::from_fn(|i| 0.003 * (i as f64).sin());
        let outputs = |errors: &Gradient| {
            let step = filter.shared.step(&plan, errors);
            [&twist(&step, Dual::constant(1.0)), step.residuals()].concat()
        };
        let expected = differences(count, &at, |errors| values(&outputs(errors)));
        assert_close(&jacobian(&outputs(&at), count), &expected, 1e-6, &situation.name);
    }
}

/// The next step's twist depends on every state that the images can see.
#[test]
fn the_states_from_one_step_to_the_next() {
    for situation in Situation::all() {
        let readings = [0, 1].map(|index| situation.readings(index));
        let mut filter = situation.filter.clone();
        let plan = filter.predict(&readings[0]);
        let count = filter.shared.factor.rows();
        let next_twist = |errors: &Gradient| {
            let (mut next, _) = advanced(&filter, &plan, errors);
            let plan = next.predict(&readings[1]);
            let step = next.shared.step(&plan, &[0.0; MAX_ERRORS]);
            (twist(&step, step.unit.recip()), next.shared.factor)
        };
        let (outputs, factor) = next_twist(&[0.0; MAX_ERRORS]);
        let mut rows = DMatrix::from_fn(count, count, |row, column| factor.row(row)[column] / TINY);
        rows.rows_mut(0, 6).fill(0.0);
        let expected =
            differences(count, &[0.0; MAX_ERRORS], |errors| values(&next_twist(errors).0));
        // A held scale fades by 2 % a frame, and a time shift's slope is that of smoothed readings.
        assert_close(&(jacobian(&outputs, count) * rows), &expected, 0.03, &situation.name);
    }
}

#[test]
fn the_pose() {
    for situation in Situation::all() {
        let (mut filter, readings) = (situation.filter.clone(), situation.readings(0));
        let plan = filter.predict(&readings);
        let count = filter.shared.factor.rows();
        let first = count - super::super::pose::KIND.size;
        let pose = |errors: &Gradient| {
            let mut pose = plan.course.world_from_camera;
            let error =
                |first: usize| nalgebra::Vector3::from_column_slice(&errors[first..first + 3]);
            pose.translation.vector += error(first);
            pose.rotation = UnitQuaternion::new(error(first + 3)) * pose.rotation;
            pose * filter.shared.step(&plan, errors).output_twist().exp(SECONDS)
        };
        let nominal = pose(&[0.0; MAX_ERRORS]);
        let expected = differences(count, &[0.0; MAX_ERRORS], |errors| {
            let pose = pose(errors);
            let turn = (pose.rotation * nominal.rotation.inverse()).scaled_axis();
            DVector::from_iterator(6, pose.translation.vector.iter().chain(&turn).copied())
        });
        let ours = advanced(&filter, &plan, &[0.0; MAX_ERRORS]).1.rows(first, 6).into_owned();
        assert_close(&ours, &expected, 1e-6, &situation.name);
    }
}
