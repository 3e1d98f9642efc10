//! A vector in m/s² that acts on the points only times the scale `λ`.
//!
//! It is kept as `λ · reference + excess`, with the excess as the state. The step is then linear in
//! `λ` and the state, however wrong `λ` is. Once that is found, each step moves the excess into the
//! reference.

use nalgebra::Vector3;

use crate::connected::block::{Report, Step, Unit};
use crate::connected::dual::Dual3;
use crate::connected::factor::{Errors, Rows, Transition};

#[derive(Clone, Copy, Debug)]
pub(super) struct Scaled {
    pub reference: Vector3<f64>,
    excess: Vector3<f64>,
}

impl Scaled {
    pub fn new(reference: Vector3<f64>) -> Self {
        Self { reference, excess: Vector3::zeros() }
    }

    pub fn excess(&self, errors: Errors) -> Dual3 {
        errors.vector(0) + self.excess
    }

    /// In m/s², with that `excess`. The scale must be found.
    pub fn whole(&self, excess: &Dual3, step: &Step) -> Dual3 {
        *excess * step.scale_if(step.plan.accelerating).recip() + self.reference
    }

    /// Takes the `excess` at the end of the step.
    pub fn advance(&mut self, excess: &Dual3, step: &Step, next: &mut Transition) {
        if step.plan.scale.is_found {
            let whole = self.whole(excess, step);
            *self = Self::new(whole.value);
            next.set_vector(0, &whole);
        } else {
            let excess = *excess * step.regauge;
            self.excess = excess.value;
            next.set_vector(0, &excess);
        }
    }

    pub fn stretch(&mut self, factor: f64, rows: &mut Rows) {
        self.excess *= factor;
        rows.scale(factor);
    }

    /// In m/s², if the scale is found.
    pub fn report(&self, errors: Errors, report: &Report) -> Option<Dual3> {
        matches!(report.unit, Unit::Found { .. })
            .then(|| self.excess(errors) * report.scale.recip() + self.reference)
    }
}
