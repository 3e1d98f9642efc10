//! dynvis's own estimators. To add one, give it a module here and a place in [`all`].

mod adaptive;
mod essential;
mod kalman;
mod reduced_order;
mod self_calibration;
mod unknown_input;

use dynvis_estimator::{Description, Estimator, Ground, SettingsError};
use dynvis_geometry::Camera;
use serde::de::DeserializeOwned;

use super::entry::{Built, Entry, Plain, Running};
use crate::{InvalidSettings, Noise, Settings};

/// In the order of `dynvis list`.
pub(super) fn all() -> Vec<Entry> {
    let mut all = Vec::from(kalman::entries());
    all.push(reduced_order::entry());
    all.extend(adaptive::entries());
    all.extend([unknown_input::entry(), self_calibration::entry()]);
    all.extend(essential::entries());
    all
}

/// An estimator's settings as a table of `dynvis.toml`.
trait Table: DeserializeOwned + Default + 'static {
    const NAME: &str;

    /// Takes the sigmas that the table leaves out from those of the sensors.
    fn fill_in(&mut self, _noise: Noise) {}

    /// Takes the ground of the settings, if the table has none.
    fn set_ground(&mut self, _ground: Ground) {}

    fn read(settings: &Settings) -> Result<Self, InvalidSettings> {
        let mut table: Self = settings.table(Self::NAME)?;
        table.fill_in(settings.noise());
        settings.ground().into_iter().for_each(|ground| table.set_ground(ground));
        Ok(table)
    }
}

type Constructor<T, E> = fn(&Camera, &T) -> Result<E, SettingsError>;

/// The entry of an estimator that has nothing to add to its estimates.
fn plain<T: Table, E: Estimator + Send + 'static>(
    about: Description,
    new: Constructor<T, E>,
) -> Entry {
    custom(about, move |camera, table, settings| {
        located::<T>(new(camera, table).map(Plain::new), settings)
    })
}

/// The entry of one that has.
fn running<T: Table, E: Running + 'static>(about: Description, new: Constructor<T, E>) -> Entry {
    custom(about, move |camera, table, settings| located::<T>(new(camera, table), settings))
}

/// The entry of one that needs more of the settings than its own table.
fn custom<T: Table>(
    about: Description,
    build: impl Fn(&Camera, &T, &Settings) -> Built + Send + Sync + 'static,
) -> Entry {
    let check = |settings: &Settings, _: &str| T::read(settings).map(drop);
    Entry::new(about, T::NAME, check, move |camera, settings| {
        build(camera, &T::read(settings)?, settings)
    })
}

/// Points a constructor's error to its line in the table `T`.
fn located<T: Table>(
    built: Result<impl Running + 'static, SettingsError>,
    settings: &Settings,
) -> Built {
    Ok(Box::new(built.map_err(|error| settings.locate(T::NAME, &error))?))
}
