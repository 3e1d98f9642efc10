//! `dynvis.toml`, and other settings files.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use dynvis_estimator::SettingsError;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml::de::{DeTable, ValueDeserializer};

use super::rig::Rig;
use super::text::read_small;
use crate::Error;
use crate::error::quote;

/// The Jaro similarity from which a known word is offered for an unknown one.
const MIN_SIMILARITY: f64 = 0.75;
/// The keys that describe the sensors, and the table of each.
const HOMES: [(&str, &str); 8] = [
    ("body_from_camera", "motion"),
    ("camera_from_body", "motion"),
    ("extrinsics", "motion"),
    ("time_shift", "motion"),
    ("holds", "twist"),
    ("linear_sigma", "twist"),
    ("angular_sigma", "twist"),
    ("pixel_sigma", "tracks"),
];
/// Rust's names of types in serde's messages, and what to say instead.
const TYPE_WORDS: [(&str, &str); 5] = [
    ("f64", "a number"),
    ("i64", "a whole number"),
    ("u32", "a whole number from 0 to 4294967295"),
    ("u64", "a whole number, 0 or more"),
    ("usize", "a whole number, 0 or more"),
];

/// When a twist sample is valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Holds {
    /// At its stamp; between stamps the twist is interpolated.
    #[default]
    Instant,
    /// Over the interval that ends at its stamp.
    Before,
    /// Over the interval that starts at its stamp.
    After,
}

/// The sensors' nominal standard deviations, where the user knows them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Noise {
    /// Of a tracked position, in pixels.
    pub pixel_sigma: Option<f64>,
    /// Of the mean linear velocity over one frame interval, in m/s.
    pub linear_sigma: Option<f64>,
    /// Of the mean rotation rate over one frame interval, in rad/s.
    pub angular_sigma: Option<f64>,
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
    }
    let Noise { pixel_sigma, linear_sigma, angular_sigma } = noise;
    let twist = TwistTable { holds, linear_sigma, angular_sigma };
    toml::to_string(&Sensors { twist, tracks: TracksTable { pixel_sigma } })
}

/// A `dynvis.toml`: what it says of the sensors, and the estimators' own tables.
///
/// The default is that of an empty file.
#[derive(Clone, Debug, Default)]
pub struct Config {
    file: TomlFile,
    holds: Holds,
    noise: Noise,
    pub(super) rig: Rig,
}

impl Config {
    /// Reads a file that may hold `estimator_tables` beside the sensors' tables, and no others.
    pub fn read(path: &Path, estimator_tables: &[&str]) -> Result<Self, Error> {
        let file = TomlFile { homes: &HOMES, ..TomlFile::read(path)? };
        let known = [&["twist", "tracks", "camera", "motion"], estimator_tables].concat();
        if let Some(name) = file.parse()?.keys().find(|name| !known.contains(&&**name.get_ref())) {
            let cause = file.unknown("table", name.get_ref(), &known);
            return Err(file.error(Some(name.span().start), cause));
        }
        let mut config = Self { file, ..Self::default() };
        let TwistTable { holds, linear_sigma, angular_sigma } = config.table("twist")?;
        let TracksTable { pixel_sigma } = config.table("tracks")?;
        config.rig = Rig::read(&config)?;
        config.holds = holds;
        config.noise = Noise { pixel_sigma, linear_sigma, angular_sigma };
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

    /// The table `name`, or the default where there is none.
    ///
    /// With `#[serde(deny_unknown_fields)]` on `T`, a mistyped key gets a suggestion.
    pub fn table<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T, Error> {
        let Some(table) = self.file.parse()?.remove(name) else { return Ok(T::default()) };
        T::deserialize(ValueDeserializer::from(table)).map_err(|error| self.file.explain(&error))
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

/// Reads a whole TOML file, with errors as helpful as those of [`Config`].
pub fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let file = TomlFile::read(path)?;
    toml::from_str(&file.text).map_err(|error| file.explain(&error))
}

/// An error at the line of a dotted `key`, such as `noise.pixel_sigma`, in a TOML file.
///
/// Where the file leaves the key out, the line is that of the table around it, if any.
pub fn toml_key_error(path: &Path, key: &str, cause: impl Display) -> Error {
    // A pipe cannot be read a second time.
    let Some(file) = path.is_file().then(|| TomlFile::read(path).ok()).flatten() else {
        return Error::new(path, cause);
    };
    let root = file.parse().unwrap_or_default();
    let (mut table, mut offset) = (Some(&root), None);
    for part in key.split('.') {
        let Some((name, value)) = table.and_then(|table| table.get_key_value(part)) else { break };
        (table, offset) = (value.get_ref().as_table(), Some(name.span().start));
    }
    file.error(offset, cause)
}

#[derive(Clone, Debug)]
struct TomlFile {
    path: PathBuf,
    text: String,
    /// Keys that are easily misplaced, and the table of each.
    homes: &'static [(&'static str, &'static str)],
}

impl Default for TomlFile {
    fn default() -> Self {
        Self { path: crate::names::CONFIG.into(), text: String::new(), homes: &[] }
    }
}

impl TomlFile {
    fn read(path: &Path) -> Result<Self, Error> {
        Ok(Self { path: path.into(), text: read_small(path)?, homes: &[] })
    }

    fn parse(&self) -> Result<DeTable<'_>, Error> {
        DeTable::parse(&self.text)
            .map(|root| root.into_inner())
            .map_err(|error| self.explain(&error))
    }

    fn error(&self, offset: Option<usize>, cause: impl Display) -> Error {
        let line =
            |offset| 1 + self.text.bytes().take(offset).filter(|&b| b == b'\n').count() as u64;
        Error::new(&self.path, cause).at(offset.map(line))
    }

    fn explain(&self, error: &toml::de::Error) -> Error {
        // serde lists the known names only in its message: "unknown field `a`, expected `b` or `c`".
        let message = error.message().trim_end();
        let names: Vec<_> = message.split('`').skip(1).step_by(2).collect();
        let cause = match names.split_first() {
            Some((name, known)) if message.starts_with("unknown field") => {
                self.unknown("key", name, known)
            }
            Some((name, known)) if message.starts_with("unknown variant") => {
                self.unknown("value", name, known)
            }
            _ => TYPE_WORDS.iter().fold(message.to_owned(), |message, (rust, plain)| {
                message.replace(&format!("expected {rust}"), &format!("expected {plain}"))
            }),
        };
        self.error(error.span().map(|span| span.start), cause)
    }

    fn unknown(&self, kind: &str, name: &str, known: &[&str]) -> String {
        let quoted = quote(name.as_bytes());
        if let Some((_, table)) = self.homes.iter().find(|(key, _)| *key == name) {
            return format!("{quoted} belongs under `[{table}]`");
        }
        let scored = known.iter().map(|word| (strsim::jaro(&name.to_lowercase(), word), word));
        match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((score, word)) if score >= MIN_SIMILARITY => {
                format!("unknown {kind} {quoted}; did you mean `{word}`?")
            }
            Some(_) => format!("unknown {kind} {quoted}; expected one of `{}`", known.join("`, `")),
            None => format!("unknown {kind} {quoted}"),
        }
    }
}
