//! The error `θ` of an IMU's stated rotation: `imu_from_camera` is truly `stated · exp(θ)`.

use nalgebra::Vector3;

use crate::connected::block::{Block, Kind, Report, Step};
use crate::connected::factor::{Errors, Transition};

pub(super) const KIND: Kind = Kind {
    size: 3,
    is_kept_whole: true,
    is_wanted: |plan| plan.readings.imu.is_some(),
    open: |plan, rows| {
        let prior = plan.readings.imu_prior.copied().unwrap_or_default().mounting;
        rows.add_noise(prior.sigma.max());
        Box::new(ImuMounting { turn: prior.value })
    },
};

#[derive(Clone, Debug)]
struct ImuMounting {
    turn: Vector3<f64>,
}

impl Block for ImuMounting {
    fn apply(&self, errors: Errors, step: &mut Step) {
        step.mounting = errors.vector(0) + self.turn;
    }

    fn advance(&mut self, _: Errors, step: &Step, _: &mut Transition) {
        self.turn = step.mounting.value;
    }

    fn report(&self, errors: Errors, report: &mut Report) {
        report.mounting = errors.vector(0) + self.turn;
        report.set_inertial(|imu| &mut imu.mounting, |report| report.with_sigma(&report.mounting));
    }
}
