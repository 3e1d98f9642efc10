//! The text of a `dynvis.toml`.

pub(crate) mod motion;
pub(crate) mod sensors;
mod surplus;
pub(crate) mod text;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use dynvis_estimator::{Ground, SettingsError};
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use self::motion::MotionTable;
use self::sensors::{Holds, Noise};
use self::text::{TomlText, UNNAMED};
use crate::InvalidSettings;

pub(crate) const SENSOR_TABLES: [&str; 6] =
    ["twist", "tracks", "camera", "motion", "imu", "ground"];
/// The keys that describe the sensors, and the table of each.
const HOMES: [(&str, &str); 17] = [
    ("height", "ground"),
    ("normal", "ground"),
    ("body_from_camera", "motion"),
    ("camera_from_body", "motion"),
    ("extrinsics", "motion"),
    ("time_shift", "motion"),
    ("speed_frame", "motion"),
    ("holds", "twist"),
    ("linear_sigma", "twist"),
    ("angular_sigma", "twist"),
    ("pixel_sigma", "tracks"),
    ("gyro_noise", "imu"),
    ("gyro_walk", "imu"),
    ("accel_noise", "imu"),
    ("accel_walk", "imu"),
    ("gyro_bias", "imu"),
    ("accel_bias", "imu"),
];

type Reader = fn(&Path) -> Result<TomlText, InvalidSettings>;

/// What a `dynvis.toml` says of the sensors, and the estimators' own tables.
///
/// The default is that of an empty file. The sensors' tables are checked at once, and the rest when
/// a session is built.
///
/// ```
/// use dynvis_session::Settings;
///
/// let settings: Settings = "[tracks]\npixel_sigma = 0.5".parse()?;
/// let settings = settings.with_overrides("imu.gyro_noise = 2e-4")?;
/// assert_eq!((settings.noise().pixel_sigma, settings.noise().gyro_noise), (Some(0.5), Some(2e-4)));
/// # Ok::<(), dynvis_session::InvalidSettings>(())
/// ```
#[derive(Clone, Debug)]
pub struct Settings {
    file: TomlText,
    /// Each starts with more blanks than the file has bytes, so that an error's place tells the two apart.
    overrides: Vec<String>,
    /// Opens a file that a setting names.
    reader: Reader,
    holds: Holds,
    noise: Noise,
    /// What the IMU's calibration says of its noise.
    calibrated: Noise,
    ground: Option<Ground>,
    motion: MotionTable,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            file: TomlText { homes: &HOMES, ..TomlText::new(UNNAMED, String::new()) },
            overrides: Vec::new(),
            reader: |path| match std::fs::read_to_string(path) {
                Ok(text) => Ok(TomlText::new(path, text)),
                Err(error) => {
                    Err(InvalidSettings::new(path, None, format!("cannot be read: {error}")))
                }
            },
            holds: Holds::default(),
            noise: Noise::default(),
            calibrated: Noise::default(),
            ground: None,
            motion: MotionTable::default(),
        }
    }
}

impl FromStr for Settings {
    type Err = InvalidSettings;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::of_file(TomlText::new(UNNAMED, text.into()), None, Self::default().reader)
    }
}

impl Settings {
    /// Takes a file that may hold `estimator_tables` beside the sensors' tables, and no others.
    #[doc(hidden)]
    pub fn of_file(
        file: TomlText,
        estimator_tables: Option<&[&str]>,
        reader: Reader,
    ) -> Result<Self, InvalidSettings> {
        let settings = Self { file: TomlText { homes: &HOMES, ..file }, reader, ..Self::default() };
        settings.check_tables(estimator_tables)?;
        settings.with_sensors_read()
    }

    /// Puts the keys of a TOML text in the place of the same keys here, and keeps the others.
    pub fn with_overrides(mut self, text: &str) -> Result<Self, InvalidSettings> {
        self.overrides.push(" ".repeat(self.file.text.len() + 1) + text);
        self.check_tables(None)?;
        self.with_sensors_read()
    }

    fn with_sensors_read(mut self) -> Result<Self, InvalidSettings> {
        (self.holds, self.noise) = sensors::read(&self)?;
        self.motion = MotionTable::read(&self)?;
        self.ground = self.table("ground")?;
        let checked = self.ground.as_ref().map_or(Ok(()), Ground::check);
        checked.map_err(|error| self.locate("ground", &error))?;
        Ok(self)
    }

    /// The file's tables with the overrides in them.
    fn merged(&self) -> Result<DeTable<'_>, InvalidSettings> {
        let mut root = self.file.parse()?;
        for text in &self.overrides {
            let tables = DeTable::parse(text).map_err(|error| self.file.explain(&error))?;
            for (name, mut new) in tables.into_inner() {
                match (root.get_mut(&name).map(|old| old.get_mut()), new.get_mut()) {
                    (Some(DeValue::Table(old)), DeValue::Table(new)) => {
                        old.extend(std::mem::take(new))
                    }
                    _ => drop(root.insert(name, new)),
                }
            }
        }
        Ok(root)
    }

    /// Without `estimator_tables` any table passes, unless it is one slip from a sensor's.
    pub(crate) fn check_tables(
        &self,
        estimator_tables: Option<&[&str]>,
    ) -> Result<(), InvalidSettings> {
        let known = [&SENSOR_TABLES, estimator_tables.unwrap_or_default()].concat();
        for (key, value) in &self.merged()? {
            let name: &str = key.get_ref();
            // Tables near `imu` and `ground` were users' own before those two had a meaning.
            let is_slip = |own: &&str| {
                strsim::osa_distance(&name.to_lowercase(), own)
                    <= usize::from(!["imu", "ground"].contains(own))
            };
            let is_welcome = estimator_tables.is_none()
                && value.get_ref().is_table()
                && !SENSOR_TABLES.iter().any(is_slip);
            if !known.contains(&name) && !is_welcome {
                let cause = self.file.unknown("table", name, &known);
                return Err(self.file.error(Some(key.span().start), cause));
            }
        }
        Ok(())
    }

    /// When a sample of a twist, a gyro or a speed is valid.
    pub fn holds(&self) -> Holds {
        self.holds
    }

    /// The sensors' noise.
    pub fn noise(&self) -> Noise {
        self.noise.or_imu(self.calibrated)
    }

    /// Where the ground lies, if the settings say.
    pub fn ground(&self) -> Option<Ground> {
        self.ground
    }

    /// The table `name`, or the default where there is none.
    ///
    /// With `#[serde(deny_unknown_fields)]` on `T`, a mistyped key gets a suggestion.
    pub fn table<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T, InvalidSettings> {
        let table = self.merged()?.remove(name);
        table.map_or_else(|| Ok(T::default()), |table| self.file.deserialize(table))
    }

    /// A refused setting as an error at its line: in `table`, or else among the sensors' keys.
    #[doc(hidden)]
    pub fn locate(&self, table: &str, error: &SettingsError) -> InvalidSettings {
        let root = self.merged().unwrap_or_default();
        let offset = |table: &str| {
            Some(root.get(table)?.get_ref().as_table()?.get(error.key())?.span().start)
        };
        self.file.error([table, "twist", "tracks"].into_iter().find_map(offset), error)
    }

    /// A path that the file gives, taken from the file's own folder unless it is absolute.
    #[doc(hidden)]
    pub fn resolve(&self, path: &Path) -> PathBuf {
        self.file.path.parent().map_or_else(|| path.into(), |folder| folder.join(path))
    }

    /// Reads the TOML file at a `path` that a setting gives.
    #[doc(hidden)]
    pub fn read_named<T: DeserializeOwned>(&self, path: &Path) -> Result<T, InvalidSettings> {
        (self.reader)(&self.resolve(path))?.read()
    }

    /// All that the file says, without the overrides.
    #[doc(hidden)]
    pub fn file_tables(&self) -> Result<toml::Table, InvalidSettings> {
        self.file.read()
    }

    #[doc(hidden)]
    pub fn motion(&self) -> &MotionTable {
        &self.motion
    }

    /// Takes the IMU's densities and biases that the settings leave out from its calibration.
    #[doc(hidden)]
    pub fn fill_in_imu(&mut self, calibrated: Noise) {
        self.calibrated = self.calibrated.or_imu(calibrated);
    }
}
