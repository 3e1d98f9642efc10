//! How the program makes an estimator from a camera and `dynvis.toml`.

use dynvis_estimator::{Description, Estimate, Estimator, Frame, Ground, SettingsError, StepError};
use dynvis_geometry::Camera;
use dynvis_io::{Config, Error, Noise};
use serde::de::DeserializeOwned;

/// Settings with a table of their own in `dynvis.toml`, which several estimators may share.
pub trait Table: DeserializeOwned + Default {
    const NAME: &str;

    /// Takes the sigmas that the table leaves out from those of the recording.
    fn fill_in(&mut self, _noise: Noise) {}

    /// Takes the ground of the recording, if the table has none.
    fn set_ground(&mut self, _ground: Ground) {}

    fn read(config: &Config) -> Result<Self, Error> {
        let mut settings: Self = config.table(Self::NAME)?;
        settings.fill_in(config.noise());
        config.ground().into_iter().for_each(|ground| settings.set_ground(ground));
        Ok(settings)
    }
}

/// An estimator in the program.
pub trait Running: Estimator {
    /// What it has found beyond its estimates, to be printed after a run.
    fn findings(&self) -> Option<String> {
        None
    }

    /// What the user must know about whose results these are.
    fn warning(&self) -> Option<String> {
        None
    }

    /// The camera as it has calibrated it, for the next run.
    fn learnt_camera(&self) -> Option<Camera> {
        None
    }
}

pub type Built = Result<Box<dyn Running>, Error>;

/// An estimator with nothing to add.
pub struct Silent<E>(pub E);

impl<E: Estimator> Estimator for Silent<E> {
    fn description(&self) -> Description {
        self.0.description()
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        self.0.step(frame)
    }
}

impl<E: Estimator> Running for Silent<E> {}

pub trait Maker: Sync {
    fn table(&self) -> &'static str;
    fn check_table(&self, config: &Config) -> Result<(), Error>;
    fn build(&self, camera: &Camera, config: &Config) -> Built;
}

/// The usual constructor. An error in the settings is pointed to its line.
pub struct Plain<S, E>(pub fn(&Camera, &S) -> Result<E, SettingsError>);

/// A constructor that needs more of the configuration than its settings.
pub struct Custom<S>(pub fn(&Camera, &S, &Config) -> Built);

impl<S: Table, E: Estimator + 'static> Maker for Plain<S, E> {
    fn table(&self) -> &'static str {
        S::NAME
    }

    fn check_table(&self, config: &Config) -> Result<(), Error> {
        S::read(config).map(drop)
    }

    fn build(&self, camera: &Camera, config: &Config) -> Built {
        let estimator = self.0(camera, &S::read(config)?);
        Ok(Box::new(Silent(estimator.map_err(|error| config.locate(S::NAME, &error))?)))
    }
}

impl<S: Table> Maker for Custom<S> {
    fn table(&self) -> &'static str {
        S::NAME
    }

    fn check_table(&self, config: &Config) -> Result<(), Error> {
        S::read(config).map(drop)
    }

    fn build(&self, camera: &Camera, config: &Config) -> Built {
        self.0(camera, &S::read(config)?, config)
    }
}

/// One line of the registry.
pub struct Entry {
    pub description: Description,
    maker: &'static dyn Maker,
}

impl Entry {
    pub const fn new(description: Description, maker: &'static dyn Maker) -> Self {
        Self { description, maker }
    }

    /// The name of its table in `dynvis.toml`.
    pub fn table(&self) -> &'static str {
        self.maker.table()
    }

    pub fn check_table(&self, config: &Config) -> Result<(), Error> {
        self.maker.check_table(config)
    }

    pub fn build(&self, camera: &Camera, config: &Config) -> Built {
        self.maker.build(camera, config)
    }
}
