//! A twist, gyro, IMU, speed or pose log at its own rate, and where its sensor sits.

pub(crate) mod accelerometer;
pub(crate) mod held_poses;
mod loggers;
mod own_place;
pub(crate) mod oxts;
pub(crate) mod reader;
pub(crate) mod samples;
pub(crate) mod sensors;
pub(crate) mod survey;
pub(crate) mod trajectory;

use std::path::{Path, PathBuf};

use dynvis_estimator::{Axis, Time};
use dynvis_geometry::{Pose, Twist};
use dynvis_session::Sensor;
use dynvis_session::parts::Synchroniser;
use nalgebra::Vector3;

use self::accelerometer::{InMetres, Verdict};
use self::held_poses::Updates;
use self::oxts::Oxts;
use self::samples::{Feed, Samples};
use self::trajectory::{FramePoses, Origin, Times, kitti_pose};
use crate::error::count;
use crate::input::table::Table;
use crate::input::table::layouts;
use crate::{Calibration, Config, Error, Holds, MotionFile, MotionFrame, Mount, Warning};

const GIVE_EXTRINSICS: &str = "give `body_from_camera` or `extrinsics` under `[motion]`";
const GYRO_ALONE: &str = "--gyro takes the rotation rate alone";

/// Reads a motion file as far as each frame needs it.
pub struct MotionLog {
    source: Source,
    pub(crate) sensor: Sensor,
    pub(crate) mount: Mount,
    /// False where the motion is taken as the camera's own.
    has_extrinsics: bool,
    /// How it was placed, a fact at a time.
    about: Vec<String>,
    /// Doubts about whose motion this is.
    notes: Vec<String>,
    /// The times of the first and the latest frame, on the log's clock.
    frame_span: Option<(Time, Time)>,
    frames: u64,
}

pub(crate) enum Source {
    Twist(Box<Samples<Twist>>, Holds),
    Poses(Box<Samples<Pose>>),
    FramePoses(Box<FramePoses>),
}

impl Source {
    pub fn of_twists(feed: Box<dyn Feed<Twist>>, holds: Holds) -> Result<Self, Error> {
        Ok(Self::Twist(Samples::from_feed(feed)?.into(), holds))
    }

    pub fn of_poses(feed: Box<dyn Feed<Pose>>) -> Result<Self, Error> {
        Ok(Self::Poses(Samples::from_feed(Box::new(Updates::new(feed)))?.into()))
    }

    /// An IMU's samples hold at their instants, whatever `holds` says of the other sensors.
    pub fn of_imu(feed: InMetres) -> Result<Self, Error> {
        Ok(Self::Twist(Samples::from_feed(Box::new(feed))?.into(), Holds::Instant))
    }
}

impl MotionLog {
    /// Opens a file of the camera's own motion, which has at least one row.
    ///
    /// `holds` matters only for a twist or a rotation rate.
    pub fn open(file: &MotionFile, holds: Holds) -> Result<Self, Error> {
        Ok(Self::open_file(file, holds, None)?.0)
    }

    /// Opens a file whose motion may be the body's, and brings that to the camera.
    ///
    /// Unless `config` says otherwise, a gyro or IMU log and a EuRoC trajectory are the body's, a KITTI
    /// trajectory is the rig's first camera's, and a twist or a TUM trajectory is the camera's.
    pub fn for_camera(
        file: &MotionFile,
        config: &Config,
        calibration: &Calibration,
    ) -> Result<Self, Error> {
        let (log, origin) = Self::open_file(file, config.holds(), config.times())?;
        log.placed(file.path(), origin, config, calibration)
    }

    /// Opens a speed's file. Its motion is the body's component, however it is mounted.
    fn of_speed(path: &Path, holds: Holds) -> Result<(Self, Origin), Error> {
        let (feed, axis, origin) = if Oxts::is_at(path) {
            (Oxts::open(path)?.twists(), Axis::X, Origin::Oxts)
        } else {
            let (table, index) = Table::open_one_of(path, &layouts::SPEEDS)?;
            let read =
                |table: &Table| Ok(Twist::new(Vector3::x() * table.number(1)?, Vector3::zeros()));
            (samples::rows(table, None, read), [Axis::X, Axis::Y, Axis::Z][index], Origin::Plain)
        };
        Ok((Self::new(Source::of_twists(feed, holds)?, Sensor::Speed(axis), Vec::new()), origin))
    }

    /// Finds the camera's place on whatever the file at `path` gives the motion of.
    fn placed(
        mut self,
        path: &Path,
        origin: Origin,
        config: &Config,
        calibration: &Calibration,
    ) -> Result<Self, Error> {
        let camera_file = calibration.path().display();
        let is_stated = config.motion_frame().is_some() && !config.needs_extrinsics();
        let is_through_scanner = origin == Origin::Oxts && calibration.is_kitti && !is_stated;
        let found = match is_through_scanner {
            true => Some(oxts::mount(path, calibration)?),
            false => calibration.mount(),
        };
        if config.needs_extrinsics() && found.is_none() {
            let cause =
                format!("is said to be the body's motion, but {camera_file} has no extrinsics");
            return Err(Error::new(path, format!("{cause}; {GIVE_EXTRINSICS}")));
        }
        let is_of_body = matches!(origin, Origin::Euroc | Origin::Oxts) || !self.sensor.is_whole();
        let found = found.filter(|_| is_through_scanner || !(is_of_body && calibration.is_kitti));
        if matches!(origin, Origin::Oxts | Origin::Turned) && found.is_none() && !is_stated {
            let axes = match origin {
                Origin::Oxts => "its axes are the car's",
                _ => "its `orientation` says that its axes are not the camera's",
            };
            let cause = format!("{axes}, but {camera_file} has no extrinsics; {GIVE_EXTRINSICS}");
            return Err(Error::new(path, cause));
        }
        let usual = match is_of_body || (origin == Origin::Kitti && calibration.is_kitti) {
            true => MotionFrame::Body,
            false => MotionFrame::Camera,
        };
        let doubt = match (config.motion_frame(), usual, found) {
            (None, MotionFrame::Body, None) if is_of_body => Some(format!(
                "taken as the camera's own motion, since {camera_file} has no extrinsics; \
                 confirm with --motion-frame camera, or {GIVE_EXTRINSICS}"
            )),
            (None, MotionFrame::Camera, Some(_)) => Some(format!(
                "taken as the camera's own motion, so the extrinsics in {camera_file} are not \
                 used; choose with --motion-frame body or camera, or `frame` under `[motion]`"
            )),
            _ => None,
        };
        self.notes.extend(doubt);
        self.has_extrinsics = config.motion_frame().unwrap_or(usual) == MotionFrame::Body
            && (found.is_some() || is_stated);
        self.about.extend(self.has_extrinsics.then(|| match (is_stated, is_through_scanner) {
            (true, _) => "the extrinsics are those of the settings".into(),
            (_, true) => "the extrinsics lead through KITTI's laser scanner".into(),
            _ => format!("the extrinsics are those of {camera_file}"),
        }));
        Ok(self.mounted(config.mount(found, usual)?))
    }

    /// Takes the file as the motion of a body that carries the camera.
    pub(crate) fn mounted(self, mount: Mount) -> Self {
        Self { mount, ..self }
    }

    fn open_file(
        file: &MotionFile,
        holds: Holds,
        times: Option<PathBuf>,
    ) -> Result<(Self, Origin), Error> {
        let path = file.path();
        let oxts = Oxts::is_at(path).then(|| Oxts::open(path)).transpose()?;
        let sensor =
            if matches!(file, MotionFile::Poses(_)) { Sensor::Poses } else { Sensor::Twist };
        let whole = |source, origin| Ok((Self::new(source, sensor, Vec::new()), origin));
        match (file, oxts) {
            (MotionFile::Twist(_), Some(log)) => {
                whole(Source::of_twists(log.twists(), holds)?, Origin::Oxts)
            }
            (MotionFile::Twist(_), None) => {
                let rows = samples::rows(Table::open(path, &layouts::TWIST)?, None, Table::twist);
                whole(Source::of_twists(rows, holds)?, Origin::Plain)
            }
            (MotionFile::Poses(_), Some(log)) => {
                whole(Source::of_poses(log.poses())?, Origin::Oxts)
            }
            (MotionFile::Poses(_), None) => {
                let (table, origin) = trajectory::open(path)?;
                let rows = match (origin, times) {
                    (Origin::Kitti, None) => {
                        return whole(Source::FramePoses(FramePoses::new(table).into()), origin);
                    }
                    (Origin::Kitti, Some(times)) => {
                        samples::rows(table, Some(Times::open(&times)?), kitti_pose)
                    }
                    _ => samples::rows(table, None, Table::pose),
                };
                whole(Source::of_poses(rows)?, origin)
            }
            (MotionFile::Gyro(_) | MotionFile::Imu(_), oxts) => {
                let kind =
                    if matches!(file, MotionFile::Imu(_)) { Sensor::Imu } else { Sensor::Gyro };
                let (feed, origin) = match oxts {
                    Some(log) => (log.imu(), Origin::Oxts),
                    None => loggers::open(path, kind)?,
                };
                let log = match kind {
                    Sensor::Imu => Self::of_imu(feed)?,
                    _ => Self::new(Source::of_twists(feed, holds)?, kind, Vec::new()),
                };
                Ok((log, origin))
            }
        }
    }

    fn of_imu(feed: Box<dyn Feed<Twist>>) -> Result<Self, Error> {
        match InMetres::judge(feed)? {
            (feed, Verdict::Usable(note)) => {
                Ok(Self::new(Source::of_imu(feed)?, Sensor::Imu, Vec::from_iter(note)))
            }
            (feed, Verdict::Unusable(cause)) => {
                Err(Error::new(feed.path(), format!("{cause}; {GYRO_ALONE}")))
            }
        }
    }

    pub(crate) fn new(source: Source, sensor: Sensor, notes: Vec<String>) -> Self {
        let mount = Mount::default();
        Self {
            source,
            sensor,
            mount,
            has_extrinsics: true,
            about: Vec::new(),
            notes,
            frame_span: None,
            frames: 0,
        }
    }

    /// Pushes the samples that the next frame needs, whose `time` is later than that of the last.
    pub(crate) fn push_for(&mut self, time: Time, input: &mut Synchroniser) -> Result<(), Error> {
        let (sensor, stamp) = (self.sensor, self.mount.body_time(time));
        self.frame_span = Some((self.frame_span.map_or(stamp, |(first, _)| first), stamp));
        self.frames += 1;
        while input.awaits(sensor, time) {
            let pushed = match &mut self.source {
                Source::Twist(samples, _) => {
                    samples.next()?.map(|row| input.push_rates(sensor, row.time, row.value))
                }
                Source::Poses(samples) => {
                    samples.next()?.map(|row| input.push_pose(row.time, row.value))
                }
                Source::FramePoses(poses) => {
                    poses.next_frame()?.map(|pose| input.push_pose(stamp, pose))
                }
            };
            match pushed {
                Some(pushed) => pushed.map_err(|refusal| Error::new(self.path(), refusal))?,
                None => input.end(sensor, !matches!(self.source, Source::FramePoses(_))),
            }
        }
        Ok(())
    }

    pub(crate) fn path(&self) -> &Path {
        match &self.source {
            Source::Twist(samples, _) => samples.path(),
            Source::Poses(samples) => samples.path(),
            Source::FramePoses(poses) => poses.path(),
        }
    }

    /// Checks the rest of the file, and sums up in one warning all that was odd about its stamps.
    ///
    /// # Errors
    ///
    /// A bad row, or a log that reached none of the frames.
    pub(crate) fn finish(&mut self, input: &Synchroniser) -> Result<Option<Warning>, Error> {
        let (mut notes, (start, end), path) = match &mut self.source {
            Source::Twist(samples, _) => (samples.finish()?, samples.span(), samples.path()),
            Source::Poses(samples) => (samples.finish()?, samples.span(), samples.path()),
            Source::FramePoses(poses) => {
                let (path, note) = poses.finish(self.frames)?;
                self.notes.extend(note);
                return Ok(summarise(&path, &self.notes));
            }
        };
        let Some((first, last)) = self.frame_span else { return Ok(None) };
        let counts = input.counts(self.sensor);
        if counts.missed_frames == self.frames || (start == end && !(first..=last).contains(&start))
        {
            let spans =
                format!("{start} to {end} s, do not overlap the tracks, {first} to {last} s");
            return Err(Error::new(path, format!("its times, {spans}; do they share a clock?")));
        }
        if counts.overflowed > 0 {
            let samples = count(counts.overflowed, "sample");
            notes.push(format!("{samples} dropped, as too many lie between two frames"));
        }
        if counts.missed_frames > 0 {
            let frames = count(counts.missed_frames, "frame");
            notes.push(format!("no motion for {frames} outside its span of {start} to {end} s"));
        } else if start == end && first < last {
            notes.push("its only sample is taken for the whole run".into());
        }
        Ok(summarise(path, &[self.notes.clone(), notes].concat()))
    }
}

fn summarise(path: &Path, notes: &[String]) -> Option<Warning> {
    (!notes.is_empty()).then(|| Warning::new(path, notes.join("; ")))
}
