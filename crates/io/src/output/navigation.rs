//! `navigation.csv` and `inertial.csv`, each made when an estimate first has its content.

use dynvis_estimator::{Estimate, InertialEstimate, Navigation};

use super::rows::Rows;
use super::stage::Stage;
use crate::input::table::layouts;
use crate::{Error, names};

#[derive(Default)]
pub(super) struct NavigationRows {
    navigation: Option<Rows>,
    inertial: Option<Rows>,
}

impl NavigationRows {
    pub fn write(&mut self, stage: &Stage, estimate: &Estimate) -> Result<(), Error> {
        if let Some(navigation) = estimate.navigation() {
            let header = layouts::NAVIGATION.header;
            let rows = stage.rows_in(&mut self.navigation, names::NAVIGATION, header)?;
            write_navigation(rows.time(estimate.time()), navigation)?;
        }
        let Some(inertial) = estimate.inertial() else { return Ok(()) };
        let rows = stage.rows_in(&mut self.inertial, names::INERTIAL, layouts::INERTIAL.header)?;
        write_inertial(rows.time(estimate.time()), inertial)
    }

    pub fn finish(self) -> Result<(), Error> {
        self.navigation.into_iter().chain(self.inertial).try_for_each(Rows::finish)
    }
}

/// Rounding could leave a covariance indefinite, so these numbers are exact.
fn write_navigation(rows: &mut Rows, navigation: &Navigation) -> Result<(), Error> {
    let upper = |size: usize| (0..size).flat_map(move |row| (row..size).map(move |at| (row, at)));
    rows.all_exact(&navigation.velocity)
        .exact(navigation.scale_sigma)
        .all_exact(upper(3).map(|place| &navigation.velocity_covariance[place]))
        .all_exact(upper(6).map(|place| &navigation.pose_covariance[place]))
        .end_row()
}

fn write_inertial(rows: &mut Rows, inertial: &InertialEstimate) -> Result<(), Error> {
    let InertialEstimate { gravity, gyro_bias, accel_bias, mounting, time_shift, .. } = inertial;
    let vectors = [gravity, gyro_bias, accel_bias, mounting];
    let parts = vectors.into_iter().flat_map(|vector| vector.value.iter().chain(&vector.sigma));
    let rest = [time_shift.value, time_shift.sigma, inertial.gyro_noise, inertial.accel_noise];
    parts.chain(&rest).fold(rows, |rows, &value| rows.rounded(value)).end_row()
}
