//! `dynvis.toml`.

pub(crate) mod imu_table;
pub(crate) mod rig;

use std::path::{Path, PathBuf};

use dynvis_estimator::{Ground, SettingsError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use self::imu_table::ImuTable;
use self::rig::Rig;
use crate::Error;
use crate::input::text::toml_file::TomlFile;

const SENSOR_TABLES: [&str; 6] = ["twist", "tracks", "camera", "motion", "imu", "ground"];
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

/// When a twist sample is valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Holds {
    /// At its stamp; between stamps the twist is interpolated.
    #[default]
    Instant,
    /// Over the interval that ends at its stamp.
    Before,
    /// Over the interval that starts at its stamp.
    After,
}

/// The sensors' nominal standard deviations and an IMU's errors, where the user knows them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// Of a tracked position, in pixels.
    pub pixel_sigma: Option<f64>,
    /// Of the mean linear velocity over one frame interval, in m/s.
    pub linear_sigma: Option<f64>,
    /// Of the mean rotation rate over one frame interval, in rad/s.
    pub angular_sigma: Option<f64>,
    /// The density of the noise of an IMU's gyro, in rad/s/√Hz.
    pub gyro_noise: Option<f64>,
    /// The density of the walk of that gyro's bias, in rad/s²/√Hz.
    pub gyro_walk: Option<f64>,
    /// The density of the accelerometer's noise, in m/s²/√Hz.
    pub accel_noise: Option<f64>,
    /// The density of the walk of the accelerometer's bias, in m/s³/√Hz.
    pub accel_walk: Option<f64>,
    /// What the gyro reads too much, in rad/s in the IMU's axes.
    pub gyro_bias: Option<[f64; 3]>,
    /// What the accelerometer reads too much, in m/s² in the IMU's axes.
    pub accel_bias: Option<[f64; 3]>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
struct TwistTable {
    holds: Holds,
    linear_sigma: Option<f64>,
    angular_sigma: Option<f64>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
struct TracksTable {
    pixel_sigma: Option<f64>,
}

/// The text of a `dynvis.toml` that describes the sensors.
pub(crate) fn to_toml(holds: Holds, noise: Noise) -> Result<String, toml::ser::Error> {
    #[derive(Serialize)]
    struct Sensors {
        twist: TwistTable,
        tracks: TracksTable,
        imu: Option<ImuTable>,
    }
    let Noise { pixel_sigma, linear_sigma, angular_sigma, .. } = noise;
    let imu = Some(ImuTable::from(noise)).filter(|table| *table != ImuTable::default());
    let twist = TwistTable { holds, linear_sigma, angular_sigma };
    toml::to_string(&Sensors { twist, tracks: TracksTable { pixel_sigma }, imu })
}

/// A `dynvis.toml`: what it says of the sensors, and the estimators' own tables.
///
/// The default is that of an empty file.
#[derive(Clone, Debug, Default)]
pub struct Config {
    file: TomlFile,
    /// Tables and their keys that a flag has set to true.
    switches: Vec<(&'static str, &'static str)>,
    holds: Holds,
    noise: Noise,
    ground: Option<Ground>,
    pub(crate) rig: Rig,
}

impl Config {
    /// Reads a file that may hold `estimator_tables` beside the sensors' tables, and no others.
    pub fn read(path: impl AsRef<Path>, estimator_tables: &[&str]) -> Result<Self, Error> {
        Self::read_with(path.as_ref(), Some(estimator_tables))
    }

    /// Without `estimator_tables` any table passes, unless it is one slip from a sensor's.
    pub(crate) fn read_with(path: &Path, estimator_tables: Option<&[&str]>) -> Result<Self, Error> {
        let file = TomlFile { homes: &HOMES, ..TomlFile::read(path)? };
        let known = [&SENSOR_TABLES, estimator_tables.unwrap_or_default()].concat();
        for (key, value) in &file.parse()? {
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
                let cause = file.unknown("table", name, &known);
                return Err(file.error(Some(key.span().start), cause));
            }
        }
        let mut config = Self { file, ..Self::default() };
        let TwistTable { holds, linear_sigma, angular_sigma } = config.table("twist")?;
        let TracksTable { pixel_sigma } = config.table("tracks")?;
        config.rig = Rig::read(&config)?;
        config.holds = holds;
        if config.file.parse()?.contains_key("ground") {
            let ground = config.table::<Option<Ground>>("ground")?;
            let checked = ground.as_ref().map_or(Ok(()), Ground::check);
            checked.map_err(|error| config.locate("ground", &error))?;
            config.ground = ground;
        }
        let imu: ImuTable = config.table("imu")?;
        imu.check().map_err(|error| config.locate("imu", &error))?;
        config.noise = Noise { pixel_sigma, linear_sigma, angular_sigma, ..imu.into() };
        let checks = [
            pixel_sigma.map(|sigma| SettingsError::require_positive("pixel_sigma", sigma)),
            linear_sigma.map(|sigma| SettingsError::require_non_negative("linear_sigma", sigma)),
            angular_sigma.map(|sigma| SettingsError::require_non_negative("angular_sigma", sigma)),
        ];
        match checks.into_iter().flatten().find_map(Result::err) {
            Some(error) => Err(config.locate("twist", &error)),
            None => Ok(config),
        }
    }

    /// A path that the file gives, taken from the file's own folder unless it is absolute.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        self.file.path.parent().map_or_else(|| path.into(), |folder| folder.join(path))
    }

    /// When a twist sample is valid.
    pub fn holds(&self) -> Holds {
        self.holds
    }

    /// The sensors' noise.
    pub fn noise(&self) -> Noise {
        self.noise
    }

    /// Where the ground lies, if the file says.
    pub fn ground(&self) -> Option<Ground> {
        self.ground
    }

    /// Takes the IMU's densities and biases that the file leaves out from `other`.
    pub(crate) fn fill_in_imu(&mut self, other: Noise) {
        let own = &mut self.noise;
        own.gyro_noise = own.gyro_noise.or(other.gyro_noise);
        own.gyro_walk = own.gyro_walk.or(other.gyro_walk);
        own.accel_noise = own.accel_noise.or(other.accel_noise);
        own.accel_walk = own.accel_walk.or(other.accel_walk);
        own.gyro_bias = own.gyro_bias.or(other.gyro_bias);
        own.accel_bias = own.accel_bias.or(other.accel_bias);
    }

    /// All that the file says.
    pub(crate) fn to_table(&self) -> Result<toml::Table, Error> {
        self.file.text.parse().map_err(|error| self.file.explain(&error))
    }

    /// Sets `key` of an estimator's `table` to true, whatever the file says.
    #[doc(hidden)]
    pub fn switch_on(&mut self, table: &'static str, key: &'static str) {
        self.switches.push((table, key));
    }

    /// The table `name`, or the default where there is none.
    ///
    /// With `#[serde(deny_unknown_fields)]` on `T`, a mistyped key gets a suggestion.
    pub fn table<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T, Error> {
        let mut table = self.file.parse()?.remove(name);
        for &(_, key) in self.switches.iter().filter(|(table, _)| *table == name) {
            let empty = || Spanned::new(0..0, DeValue::Table(DeTable::new()));
            if let DeValue::Table(keys) = table.get_or_insert_with(empty).get_mut() {
                let on = Spanned::new(0..0, DeValue::Boolean(true));
                keys.insert(Spanned::new(0..0, key.into()), on);
            }
        }
        table.map_or_else(|| Ok(T::default()), |table| self.file.deserialize(table))
    }

    /// A refused setting as an error at its line: in `table`, or else among the sensors' keys.
    pub fn locate(&self, table: &str, error: &SettingsError) -> Error {
        let root = self.file.parse().unwrap_or_default();
        let offset = |table: &str| {
            Some(root.get(table)?.get_ref().as_table()?.get(error.key())?.span().start)
        };
        self.file.error([table, "twist", "tracks"].into_iter().find_map(offset), error)
    }
}
