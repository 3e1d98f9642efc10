//! The `oxts` folder of a KITTI raw drive: a GPS and IMU, with a file of one row for each sample.
//!
//! Its axes are x forward, y left and z up.

use std::path::{Path, PathBuf};

use dynvis_geometry::{Pose, Twist};
use dynvis_session::parts::rigid;
use nalgebra::{UnitQuaternion, Vector3};

use super::samples::{Feed, Sample};
use crate::error::count;
use crate::input::table::MAX_VALUE;
use crate::input::table::dates::Dates;
use crate::input::text::read_small;
use crate::{Calibration, Error, Mount};

const STAMPS: &str = "timestamps.txt";
/// The numbers in a row, and the places of the first of each group.
const WIDTH: usize = 30;
const ATTITUDE: usize = 3;
const LEVEL_VELOCITY: usize = 8;
const FORCE: usize = 11;
const RATE: usize = 17;
/// This is −1 where the row was filled in across an outage.
const POSITION_MODE: usize = 27;
/// The equatorial radius of WGS 84, in metres.
const EARTH_RADIUS: f64 = 6_378_137.0;

type Row = [f64; WIDTH];

pub(crate) struct Oxts {
    folder: PathBuf,
    stamps: Dates,
    rows: u64,
    filled_in: u64,
}

/// What `read` makes of each row.
struct Reading<F> {
    log: Oxts,
    read: F,
    about: &'static str,
}

impl Oxts {
    pub fn is_at(path: &Path) -> bool {
        path.join(STAMPS).is_file() && path.join("data").is_dir()
    }

    pub(super) fn open(folder: &Path) -> Result<Self, Error> {
        let stamps = Dates::open(&folder.join(STAMPS))?;
        Ok(Self { folder: folder.into(), stamps, rows: 0, filled_in: 0 })
    }

    pub(super) fn twists(self) -> Box<dyn Feed<Twist>> {
        let read = |row: &Row| {
            // The velocity is stated in axes that turn with the car but stay level.
            let tilt = UnitQuaternion::from_euler_angles(row[ATTITUDE], row[ATTITUDE + 1], 0.0);
            Twist::new(tilt.inverse() * vector(row, LEVEL_VELOCITY), vector(row, RATE))
        };
        Box::new(Reading { log: self, read, about: "twist" })
    }

    pub(super) fn imu(self) -> Box<dyn Feed<Twist>> {
        let read = |row: &Row| Twist::new(vector(row, FORCE), vector(row, RATE));
        Box::new(Reading { log: self, read, about: "IMU" })
    }

    /// East, north and up from the first position, on a Mercator map that is true to scale there.
    pub(super) fn poses(self) -> Box<dyn Feed<Pose>> {
        let mut first = None;
        let read = move |row: &Row| {
            let (latitude, longitude) = (row[0].to_radians(), row[1].to_radians());
            let place = Vector3::new(longitude, latitude.tan().asinh(), row[2]);
            let (origin, scale) = *first.get_or_insert((place, EARTH_RADIUS * latitude.cos()));
            let position = (place - origin).component_mul(&Vector3::new(scale, scale, 1.0));
            let [roll, pitch, yaw] = vector(row, ATTITUDE).into();
            Pose::from_parts(position.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
        };
        Box::new(Reading { log: self, read, about: "position and attitude" })
    }

    /// The file of the next row.
    fn file(&self) -> PathBuf {
        self.folder.join(format!("data/{:010}.txt", self.rows))
    }
}

impl<T, F: FnMut(&Row) -> T + Send> Feed<T> for Reading<F> {
    fn next_sample(&mut self) -> Result<Option<Sample<T>>, Error> {
        let (file, log) = (self.log.file(), &mut self.log);
        let Some((time, line)) = log.stamps.next()? else {
            let unstamped = || Error::new(&file, format!("has no stamp in {STAMPS}"));
            return (!file.exists()).then_some(None).ok_or_else(unstamped);
        };
        let row: Row = numbers(&read_small(&file)?)
            .ok_or_else(|| Error::new(&file, format!("expected an OXTS row of {WIDTH} numbers")))?;
        log.rows += 1;
        log.filled_in += u64::from(row[POSITION_MODE] < 0.0);
        Ok(Some(Sample { time, value: (self.read)(&row), line }))
    }

    fn path(&self) -> &Path {
        &self.log.folder
    }

    fn note(&self) -> Option<String> {
        let rows = count(self.log.filled_in, "row");
        (self.log.filled_in > 0).then(|| format!("{rows} not measured, but filled in by KITTI"))
    }

    fn about(&self) -> Vec<String> {
        vec![format!("the {} of an OXTS log, with x forward, y left and z up", self.about)]
    }
}

fn vector(row: &Row, first: usize) -> Vector3<f64> {
    Vector3::from_row_slice(&row[first..first + 3])
}

fn numbers<const N: usize>(text: &str) -> Option<[f64; N]> {
    let number = |word: &str| word.parse().ok().filter(|value: &f64| value.abs() <= MAX_VALUE);
    let words = text.split_whitespace().take(N + 1);
    words.map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// The place of one of KITTI's rectified cameras on the IMU of the log in `folder`.
///
/// The day's files give it by way of the laser scanner. They lie beside the drive or in it, or else
/// beside the camera's calibration.
pub(super) fn mount(folder: &Path, calibration: &Calibration) -> Result<Mount, Error> {
    let find = |name: &str| {
        let places =
            [folder.join(".."), folder.join("../.."), calibration.path().with_file_name("")];
        let found = places.iter().map(|place| place.join(name)).find(|path| path.is_file());
        let cause = format!("needs the {name} of the drive's day, to place the camera");
        found.ok_or_else(|| Error::new(folder, cause))
    };
    let scanner_from_imu = transform(&find("calib_imu_to_velo.txt")?, "R", Some("T"))?;
    let first_from_scanner = transform(&find("calib_velo_to_cam.txt")?, "R", Some("T"))?;
    let rectified_from_first = transform(&find("calib_cam_to_cam.txt")?, "R_rect_00", None)?;
    let rectified_from_imu = rectified_from_first * first_from_scanner * scanner_from_imu;
    let on_rig = calibration.mount().unwrap_or_default();
    Ok(Mount::new(rectified_from_imu.inv_mul(on_rig.body_from_camera())))
}

/// The rotation and the translation that follow these labels.
fn transform(path: &Path, rotation: &str, translation: Option<&str>) -> Result<Pose, Error> {
    let text = read_small(path)?;
    let (line, r) = labelled::<9>(path, &text, rotation)?;
    let t = translation.map(|label| labelled::<3>(path, &text, label)).transpose()?;
    let [x, y, z] = t.map_or([0.0; 3], |(_, values)| values);
    rigid(&[&r[..3], &[x], &r[3..6], &[y], &r[6..], &[z]].concat())
        .map_err(|why| Error::new(path, format!("`{rotation}` {why}")).at(line))
}

fn labelled<const N: usize>(
    path: &Path,
    text: &str,
    label: &str,
) -> Result<(u64, [f64; N]), Error> {
    let mut rows = (1..).zip(text.lines()).filter_map(|(line, row)| {
        Some((line, row.trim_start().strip_prefix(label)?.trim_start().strip_prefix(':')?))
    });
    let refuse = |cause: &str| Error::new(path, format!("`{label}` {cause}"));
    match (rows.next(), rows.next()) {
        (None, _) => Err(refuse("is missing")),
        (_, Some((line, _))) => Err(refuse("is given twice").at(line)),
        (Some((line, rest)), None) => match numbers(rest) {
            Some(values) => Ok((line, values)),
            None => Err(refuse(&format!("must be {N} numbers")).at(line)),
        },
    }
}
