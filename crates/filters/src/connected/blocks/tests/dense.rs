//! One update with each set of blocks, against a Kalman filter with one dense covariance.

use dynvis_dynamics::{Chart, Displacement, InverseDepth};
use dynvis_lanes::{Pack, Quad};
use nalgebra::{DMatrix, DVector, Matrix3, Matrix3x2, Vector2, Vector3};

use super::jacobians::{advanced, jacobian, twist};
use super::{SECONDS, Situation};
use crate::Settings;
use crate::connected::dual::{Dual, MAX_ERRORS};
use crate::connected::filter::Filter;
use crate::connected::solver::{Solver, Warp};
use crate::point::Step;

/// The points at `places` and then the shared errors: the mean of the points, and the covariance.
/// The points hold the first `columns` columns.
fn dense(
    filter: &Filter,
    places: &[(usize, usize)],
    columns: usize,
) -> (DVector<f64>, DMatrix<f64>) {
    let (points, factor) = (&filter.scene.points, &filter.shared.factor);
    let size = 3 * places.len();
    let root = DMatrix::from_fn(size + factor.rows(), factor.columns(), |row, column| match places
        .get(row / 3)
    {
        Some(&(group, lane)) if column < columns => {
            points.factor[group * points.stride + column][row % 3].get(lane)
        }
        Some(_) => 0.0,
        None => factor.row(row - size)[column],
    });
    let mut covariance = &root * root.transpose();
    for (index, &(group, lane)) in places.iter().enumerate() {
        let [xx, xy, yy, xr, yr, rr] = points.groups[group].covariance.map(|pack| pack.get(lane));
        let mut own = covariance.fixed_view_mut::<3, 3>(3 * index, 3 * index);
        own += Matrix3::new(xx, xy, xr, xy, yy, yr, xr, yr, rr);
    }
    let mean = DVector::from_fn(size, |row, _| {
        points.groups[places[row / 3].0].state[row % 3].get(places[row / 3].1)
    });
    (mean, covariance)
}

#[test]
fn each_point_and_its_ties_to_the_blocks_are_those_of_the_dense_filter() {
    let mut compared = 0;
    for situation in Situation::all() {
        let (frame, readings) = (&situation.next[0].0, situation.readings(0));
        let mut filter = situation.filter.clone();
        filter.scene.admit(frame).unwrap();
        let columns = filter.shared.factor.columns();
        let plan = filter.predict(&readings);
        if !plan.translating {
            continue;
        }
        filter.scene.start_depths(&Step::new(&plan.course.twist, SECONDS));
        filter.scene.accept_every_sighting();
        let groups = &filter.scene.points.groups;
        let places: Vec<_> = (0..groups.len() * Quad::LANES)
            .map(Quad::place_of)
            .filter(|&(group, lane)| groups[group].seen.get(lane) > 0.0)
            .collect();
        let (before, size, count) = (filter.clone(), 3 * places.len(), filter.shared.factor.rows());
        let plain = Settings { relinearise: false, ..Settings::default() };
        let outcome = filter
            .update(
                &plan,
                columns,
                crate::connected::solver::Effort::Tracking,
                &mut Solver::new(&situation.camera, &plain),
            )
            .unwrap();

        let mut predicted = before;
        predicted.shared.add_step_noise(plan.sigmas);
        let (mut state, prior) = dense(&predicted, &places, columns);
        let step = predicted.shared.step(&plan, &[0.0; MAX_ERRORS]);
        let by_error = jacobian(&twist(&step, Dual::constant(1.0)), count);
        let mut warp = Warp::new(&situation.camera, Default::default());
        warp.is_on = plan.is_warped;
        warp.exposures = plan.exposures.map(|twist| twist.to_vector().into());
        let rows = 2 * places.len() + step.residuals().len();
        let (mut f, mut h) =
            (DMatrix::identity(size + count, size + count), DMatrix::zeros(rows, size + count));
        let (mut innovation, mut noise) = (DVector::zeros(rows), DVector::repeat(rows, 1.0));
        for (index, &(group, lane)) in places.iter().enumerate() {
            let point: Vector3<f64> = state.fixed_rows::<3>(3 * index).into();
            let mut moved =
                InverseDepth::linearised_step(&point, &Displacement::new(&step.twist(), SECONDS))
                    .unwrap();
            state.fixed_rows_mut::<3>(3 * index).copy_from(&moved.state);
            f.fixed_view_mut::<3, 3>(3 * index, 3 * index).copy_from(&moved.state_jacobian);
            f.view_mut((3 * index, size), (3, count))
                .copy_from(&(moved.twist_jacobian * &by_error));
            // Its Jacobian has a test of its own.
            let own = Step::new(&step.twist(), SECONDS).apply(point.into(), 1.0);
            if warp.is_on {
                let warped = warp.jacobian(point.into(), &own);
                let columns =
                    [[1.0, 0.0], [0.0, 1.0]].map(|unit| warped.add_to([0.0; 3], unit).into());
                let by_warp = Matrix3x2::from_columns(&columns);
                moved.state += by_warp * Vector2::from(step.warp.map(|error| error.value));
                state.fixed_rows_mut::<3>(3 * index).copy_from(&moved.state);
                let mut block = f.view_mut((3 * index, size), (3, count));
                block += by_warp * jacobian(&step.warp, count);
            }
            for axis in 0..2 {
                let row = 2 * index + axis;
                h[(row, 3 * index + axis)] = 1.0;
                innovation[row] = predicted.scene.points.groups[group].sighting[axis].get(lane)
                    - moved.state[axis];
                noise[row] = predicted.scene.image_noise(true).white;
            }
        }
        for (row, residual) in (2 * places.len()..).zip(step.residuals()) {
            h.view_mut((row, size), (1, count)).copy_from(&jacobian(&[*residual], count));
            innovation[row] = -residual.value;
        }
        let p = &f * prior * f.transpose();
        let s = &h * &p * h.transpose() + DMatrix::from_diagonal(&noise);
        let gain = s.cholesky().unwrap().solve(&(&h * &p)).transpose();
        let (change, kept) =
            (&gain * innovation, DMatrix::identity(size + count, size + count) - &gain * h);
        let p = &kept * p * kept.transpose()
            + &gain * DMatrix::from_diagonal(&noise) * gain.transpose();
        let errors = std::array::from_fn(|row| if row < count { change[size + row] } else { 0.0 });
        let mut after = DMatrix::from_diagonal(&DVector::from_fn(size + count, |row, _| {
            if row % 3 == 2 { outcome.rescale } else { 1.0 }
        }));
        after
            .view_mut((size, size), (count, count))
            .copy_from(&advanced(&predicted, &plan, &errors).1);
        let state = after.view((0, 0), (size, size)) * (state + change.rows(0, size));
        let expected = &after * p * after.transpose();

        let (mean, covariance) = dense(&filter, &places, filter.shared.factor.columns());
        assert!((mean - state).amax() < 1e-8, "{}", situation.name);
        let whole: Vec<_> = filter.shared.whole_rows().map(|row| size + row).collect();
        for row in (0..size).chain(whole.iter().copied()) {
            let own = (row / 3 * 3..row / 3 * 3 + 3).filter(|_| row < size);
            for column in own.chain(whole.iter().copied()) {
                let error = (covariance[(row, column)] - expected[(row, column)]).abs();
                let sigmas = (expected[(row, row)] * expected[(column, column)]).sqrt();
                assert!(
                    error <= 1e-6 * sigmas,
                    "{} at {row}, {column}: {}",
                    situation.name,
                    error / sigmas
                );
            }
        }
        compared += 1;
    }
    assert_eq!(compared, 10);
}
