//! The baseline for `connected`: an extended Kalman filter with one dense covariance of all points.
//!
//! The transition is applied block by block and the measurement matrix by picking rows, so no work
//! goes into zeros. It does not use the symmetry of the covariance.

use std::collections::HashMap;
use std::time::Instant;

use dynvis_dynamics::{Chart, Displacement, InverseDepth};
use dynvis_estimator::TrackId;
use nalgebra::{DMatrix, DVector, Matrix6, Vector3, Vector6};

use super::workload::{Samples, Step, Workload};
use crate::Outcome;

/// Few, as each is slow; by the last of the warm-up there are mature tracks to check.
const WARM_UP_FRAMES: usize = 20;
const TIMED_FRAMES: usize = 25;
const INVERSE_DEPTH_GUESS: f64 = 0.2;
const INVERSE_DEPTH_VARIANCE: f64 = 1.0;

pub fn sample(workload: &Workload, samples: &mut Samples) -> Outcome<()> {
    let mut filter = Dense::new(workload);
    let Samples { times, errors, .. } = samples;
    for (index, step) in workload.steps().iter().enumerate().take(WARM_UP_FRAMES + TIMED_FRAMES) {
        let start = Instant::now();
        let continued = filter.predict(step);
        filter.correct(step, &continued)?;
        if index >= WARM_UP_FRAMES {
            times.push(step.nanoseconds_per_point(start));
            let ratios = step.truth.iter().map(|&(at, depth)| filter.state[3 * at + 2] * depth);
            errors.extend(ratios.map(|ratio| (ratio.recip() - 1.0).abs()));
        }
    }
    Ok(())
}

struct Dense {
    /// Where each track's (x, y, 1/z) starts in the state, which follows the last frame's order.
    rows: HashMap<TrackId, usize>,
    state: DVector<f64>,
    covariance: DMatrix<f64>,
    sighting_variance: f64,
    twist_sigmas: Matrix6<f64>,
}

impl Dense {
    fn new(workload: &Workload) -> Self {
        let noise = &workload.scenario().noise;
        let sigmas = [noise.linear_sigma, noise.angular_sigma];
        Self {
            rows: HashMap::new(),
            state: DVector::zeros(0),
            covariance: DMatrix::zeros(0, 0),
            sighting_variance: (noise.pixel_sigma / workload.camera().focal_length()).powi(2),
            twist_sigmas: Matrix6::from_diagonal(&Vector6::from_fn(|i, _| sigmas[i / 3])),
        }
    }

    /// Moves the tracks that go on, starts the others, and returns the rows that are to be measured.
    fn predict(&mut self, step: &Step) -> Vec<usize> {
        let observations = step.frame.observations();
        let size = 3 * observations.len();
        let displacement = Displacement::new(&step.measured_twist, step.interval);
        let (mut state, mut covariance) = (DVector::zeros(size), DMatrix::zeros(size, size));
        let mut noise = DMatrix::zeros(size, 6);
        let mut transitions = Vec::new();
        for (row, seen) in (0..).step_by(3).zip(observations) {
            let moved = self.rows.get(&seen.id).and_then(|&old| {
                let point: Vector3<f64> = self.state.fixed_rows::<3>(old).into();
                Some((old, InverseDepth::linearised_step(&point, &displacement)?))
            });
            if let Some((old, moved)) = moved {
                state.fixed_rows_mut::<3>(row).copy_from(&moved.state);
                let effect = moved.twist_jacobian * self.twist_sigmas;
                noise.fixed_view_mut::<3, 6>(row, 0).copy_from(&effect);
                transitions.push((row, old, moved.state_jacobian));
            } else {
                let start = Vector3::new(seen.point.x, seen.point.y, INVERSE_DEPTH_GUESS);
                state.fixed_rows_mut::<3>(row).copy_from(&start);
                let variances = Vector3::new(
                    self.sighting_variance,
                    self.sighting_variance,
                    INVERSE_DEPTH_VARIANCE,
                );
                covariance.fixed_view_mut::<3, 3>(row, row).set_diagonal(&variances);
            }
        }
        for &(column, old_column, right) in &transitions {
            for &(row, old_row, left) in &transitions {
                let old = self.covariance.fixed_view::<3, 3>(old_row, old_column);
                let block = left * old * right.transpose();
                covariance.fixed_view_mut::<3, 3>(row, column).copy_from(&block);
            }
        }
        covariance.gemm(1.0, &noise, &noise.transpose(), 1.0);
        (self.state, self.covariance) = (state, covariance);
        self.rows = observations.iter().map(|seen| seen.id).zip((0..).step_by(3)).collect();
        transitions.iter().flat_map(|&(row, ..)| [row, row + 1]).collect()
    }

    fn correct(&mut self, step: &Step, rows: &[usize]) -> Outcome<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let mut innovation = DVector::from_fn(rows.len(), |i, _| {
            let seen = step.frame.observations()[rows[i] / 3].point;
            [seen.x, seen.y][rows[i] % 3] - self.state[rows[i]]
        });
        let mut cross = self.covariance.select_rows(rows);
        let mut spread = cross.select_columns(rows);
        spread.set_diagonal(&spread.diagonal().add_scalar(self.sighting_variance));
        let root = spread.cholesky().ok_or("the dense covariance is not positive")?.unpack();
        root.solve_lower_triangular_mut(&mut cross);
        root.solve_lower_triangular_mut(&mut innovation);
        let gain = cross.transpose();
        self.state.gemv(1.0, &gain, &innovation, 1.0);
        self.covariance.gemm(-1.0, &gain, &cross, 1.0);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_depths() {
        let mut samples = Samples::default();
        sample(&Workload::new(30).unwrap(), &mut samples).unwrap();
        assert!(samples.timing().unwrap().error < 0.02);
    }
}
