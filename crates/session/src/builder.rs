//! What a session is told before its first sample.

use dynvis_geometry::Camera;

use crate::sensor::Measures;
use crate::stepper::Stepper;
use crate::timing::Waits;
use crate::timing::rig::Rig;
use crate::timing::synchroniser::Synchroniser;
use crate::{Error, Mount, Registry, Sensor, Session, Settings};

/// The longest latency and look-ahead, in seconds. More would be milliseconds, or a clock's offset.
const MAX_DELAY: f64 = 10.0;

/// Makes a [`Session`]. By default that runs `connected` on tracks or images alone.
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    camera: Camera,
    registry: Registry,
    estimator: Option<String>,
    settings: Settings,
    sensors: Vec<Sensor>,
    mount: Option<Mount>,
    has_labels: bool,
    waits: Waits,
}

impl Builder {
    pub(crate) fn new(camera: &Camera) -> Self {
        Self {
            camera: camera.clone(),
            registry: Registry::default(),
            estimator: None,
            settings: Settings::default(),
            sensors: Vec::new(),
            mount: None,
            has_labels: false,
            waits: Waits::default(),
        }
    }

    /// Chooses the estimator by the name that `dynvis list` gives it.
    pub fn estimator(self, name: impl Into<String>) -> Self {
        Self { estimator: Some(name.into()), ..self }
    }

    /// Looks for that name in a registry that holds your own estimators too.
    pub fn registry(self, registry: &Registry) -> Self {
        Self { registry: registry.clone(), ..self }
    }

    /// Gives the sensors' noise and the estimator's settings.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Adds a sensor, whose samples each frame will wait for.
    pub fn sensor(mut self, sensor: Sensor) -> Self {
        self.sensors.push(sensor);
        self
    }

    /// Places the camera on the body that the sensors measure, in place of the settings' `[motion]`.
    ///
    /// With neither, the sensors have the camera's own axes, position and clock.
    pub fn mount(self, mount: Mount) -> Self {
        Self { mount: Some(mount), ..self }
    }

    /// Says whether some sightings will have an object, so that `connected` ranges those apart.
    pub fn objects(self, has_labels: bool) -> Self {
        Self { has_labels, ..self }
    }

    /// The most seconds that any frame or sample is pushed after one with a later stamp. The
    /// default is zero.
    ///
    /// Within it, the order of arrival changes no result. Each estimate is delayed by as much.
    pub fn latency(mut self, seconds: f64) -> Self {
        self.waits.latency = seconds;
        self
    }

    /// The longest gap in a sensor's samples, in seconds, that the frames wait for and interpolate
    /// across. The default is one second.
    ///
    /// After that the sensor counts as stalled, and the frames go on without it until it is back.
    /// `dynvis run` has a file's next row at hand, and so an infinite patience.
    pub fn patience(mut self, seconds: f64) -> Self {
        self.waits.patience = seconds;
        self
    }

    /// The seconds of IMU samples after each frame that it waits for. The default is 0.1.
    ///
    /// The estimator needs them to find a time shift. Where the clocks agree, a few of the IMU's
    /// intervals will do, and the estimates come that much sooner.
    pub fn look_ahead(mut self, seconds: f64) -> Self {
        self.waits.look_ahead = seconds;
        self
    }

    /// Says that each sensor's samples come in order from a file, before the frame that needs them.
    #[doc(hidden)]
    pub fn replaying(mut self) -> Self {
        self.waits.is_replay = true;
        self.patience(f64::INFINITY)
    }

    /// The session.
    ///
    /// # Errors
    ///
    /// An unknown estimator, table or key, a value out of range, sensors that do not go together,
    /// or too few for the estimator.
    pub fn build(self) -> Result<Session, Error> {
        let input = self.synchroniser()?;
        self.registry.check(&self.settings)?;
        let entry = self.registry.find(self.estimator.as_deref())?;
        let stepper =
            Stepper::new(entry, &self.camera, &self.settings, input.measures(), self.has_labels)?;
        Ok(Session::new(input, stepper, &self.settings))
    }

    /// The session without its estimator.
    #[doc(hidden)]
    pub fn synchroniser(&self) -> Result<Synchroniser, Error> {
        self.check_waits()?;
        let measures = Measures::of(&self.sensors)?;
        let mount = match self.mount {
            Some(mount) => mount,
            None if self.sensors.is_empty() => Mount::default(),
            None => self.settings.mount()?,
        };
        let mount = if measures.shows_scale() { mount.repeatable() } else { mount };
        let mounted = |&sensor: &Sensor| match sensor {
            Sensor::Speed(_) if self.settings.motion().has_speed_of_camera() => {
                (sensor, Mount::default())
            }
            _ => (sensor, mount),
        };
        Ok(Synchroniser::new(
            &self.camera,
            Rig::new(self.sensors.iter().map(mounted), self.settings.holds(), self.waits),
            measures,
            self.waits,
            #[cfg(feature = "tracker")]
            crate::tracking::Tracking::new(&self.camera, &self.settings),
        ))
    }

    fn check_waits(&self) -> Result<(), Error> {
        let Waits { latency, patience, look_ahead, .. } = self.waits;
        for (name, seconds) in [("latency", latency), ("look-ahead", look_ahead)] {
            if !(0.0..=MAX_DELAY).contains(&seconds) {
                let cause = format!("the {name} must be from 0 to {MAX_DELAY} s, not {seconds}");
                return Err(Error::Setup(cause));
            }
        }
        let cause = || Error::Setup(format!("the patience must be above 0 s, not {patience}"));
        (patience > 0.0).then_some(()).ok_or_else(cause)
    }
}
