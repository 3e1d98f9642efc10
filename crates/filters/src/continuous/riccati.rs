//! The right-hand side of the estimate (10) and of the Riccati equation (11).

use nalgebra::{DMatrixView, DMatrixViewMut, DVector, SVector};
use ode_solvers::System;

use super::{Coupling, Filter, Model};

/// The filter's equations over one interval, whose start is the solver's time zero.
pub(super) struct Equations<'a, P, const N: usize, const M: usize> {
    pub(super) filter: &'a Filter<P, N, M>,
    pub(super) measurements: &'a [SVector<f64, M>],
}

impl<P: Model<N, M>, const N: usize, const M: usize> System<f64, DVector<f64>>
    for Equations<'_, P, N, M>
{
    fn system(&self, elapsed: f64, packed: &DVector<f64>, rate: &mut DVector<f64>) {
        let Filter { model, coupling, points, time, .. } = self.filter;
        let (time, size) = (time + elapsed, N * points);
        let weight = model.measurement_intensity().recip();
        let state = |point: usize| packed.fixed_rows::<N>(N * point).into_owned();
        let covariance = DMatrixView::from_slice(&packed.as_slice()[size..], size, size);
        // The block of P Hᵀ for point i's state and point k's measurement.
        let cross = |i: usize, k: usize| covariance.fixed_view::<N, M>(N * i, N * k).into_owned();
        // Blocks of P between independent points stay zero.
        let linked = |point: usize| match coupling {
            Coupling::Independent => point..point + 1,
            Coupling::Connected => 0..*points,
        };
        let terms: Vec<_> = (0..*points)
            .map(state)
            .map(|state| (model.drift(time, &state), model.diffusion(time, &state)))
            .collect();

        rate.fill(0.0);
        let (state_rate, covariance_rate) = rate.as_mut_slice().split_at_mut(size);
        let mut covariance_rate = DMatrixViewMut::from_slice(covariance_rate, size, size);
        for (i, ((drift, jacobian), diffusion)) in terms.iter().enumerate() {
            let corrected = linked(i).fold(*drift, |sum, k| {
                sum + cross(i, k) * (self.measurements[k] - state(k).fixed_rows::<M>(0)) * weight
            });
            state_rate[N * i..][..N].copy_from_slice(corrected.as_slice());

            for (j, other) in (i..linked(i).end).zip(&terms[i..]) {
                let ((_, other_jacobian), other_diffusion) = other;
                let block = covariance.fixed_view::<N, N>(N * i, N * j).into_owned();
                let mut change = jacobian * block
                    + block * other_jacobian.transpose()
                    + diffusion * other_diffusion.transpose();
                for k in linked(i) {
                    change -= cross(i, k) * cross(j, k).transpose() * weight;
                }
                if i == j {
                    // Nothing damps an asymmetry that rounding lets in.
                    change = (change + change.transpose()) * 0.5;
                }
                covariance_rate.fixed_view_mut::<N, N>(N * i, N * j).copy_from(&change);
                covariance_rate.fixed_view_mut::<N, N>(N * j, N * i).copy_from(&change.transpose());
            }
        }
    }
}
