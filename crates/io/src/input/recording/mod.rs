//! A recording as a stream of frames.

pub(crate) mod files;
pub(crate) mod source;

use std::fmt::{self, Display};
use std::path::Path;

use dynvis_estimator::diagnosis::Diagnosis;
use dynvis_estimator::{Details, Estimate, Frame, TrackId};
use dynvis_geometry::Camera;

use crate::error::count;
use crate::input::tracks::labels::Labels;
use crate::{
    Config, Error, Measures, MotionLog, RecordingFiles, Sensors, TrackReader, TrackSource,
    TrackedImage, Warning,
};

/// A ray this far off the axis, in normalised coordinates, is sideways: no estimator takes it.
const MAX_COORDINATE: f64 = 1e6;
/// Trackers overshoot the border a little; above this share, the calibration is in doubt.
const MAX_SHARE_OFF_IMAGE: f64 = 0.1;

/// A frame for an estimator, and the rows of the tracks file that could not go into it.
#[derive(Clone, Debug, Default)]
pub struct RecordedFrame {
    frame: Frame,
    /// Each track without a ray, after the number of observations that precede its row.
    pub(crate) rayless: Vec<(usize, TrackId)>,
}

impl RecordedFrame {
    /// The frame.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// The tracks whose pixel the camera model cannot undistort.
    #[doc(hidden)]
    pub fn rayless(&self) -> impl Iterator<Item = TrackId> {
        self.rayless.iter().map(|&(_, id)| id)
    }
}

impl From<Frame> for RecordedFrame {
    fn from(frame: Frame) -> Self {
        Self { frame, rayless: Vec::new() }
    }
}

/// Reads a recording in constant memory.
pub struct Recording {
    camera: Camera,
    camera_warning: Option<Warning>,
    config: Config,
    tracks: Box<dyn TrackSource>,
    labels: Option<Labels>,
    labels_warning: Option<Warning>,
    has_seen_label: bool,
    pub(crate) sensors: Sensors,
    pub(crate) current: RecordedFrame,
    sightings: u64,
    off_image: u64,
    rayless: u64,
    first_rayless_line: Option<u64>,
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording").field("tracks", &self.tracks.path()).finish_non_exhaustive()
    }
}

impl Recording {
    /// Opens a recording folder as its `dynvis.toml` says, whatever other tables that holds.
    pub fn in_folder(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let files = RecordingFiles::in_folder(folder)?;
        let config = files.config.as_deref().map(|path| Config::read_with(path, None));
        Self::open(&files, &config.transpose()?.unwrap_or_default())
    }

    /// Reads the calibration and opens the tracks and the motion, as `config` says to read them.
    pub fn open(files: &RecordingFiles, config: &Config) -> Result<Self, Error> {
        let calibration = config.calibration(&files.camera)?;
        let mut config = config.clone();
        let sensors = Sensors::open(files, &mut config, &calibration)?;
        let tracks = Box::new(TrackReader::open(&files.tracks)?);
        let recording = Self::new(calibration.camera().clone(), tracks, sensors, config);
        Self { camera_warning: calibration.warning().cloned(), ..recording }
            .with_labels(files, false)
    }

    /// Reads the labels among `files`. Unless the user has `named` that file, it may be another
    /// table, which only earns a warning.
    #[doc(hidden)]
    pub fn with_labels(mut self, files: &RecordingFiles, named: bool) -> Result<Self, Error> {
        let Some(path) = &files.objects else { return Ok(self) };
        if !named && Labels::check_header(path).is_err() {
            let cause = "not used, as it cannot be read as a table of `id,object`; give it as --objects to see why";
            self.labels_warning = Some(Warning::new(path, cause));
        } else {
            self.labels = Some(Labels::read(path)?);
        }
        Ok(self)
    }

    /// Whether its frames may have labelled tracks.
    pub fn has_labels(&self) -> bool {
        self.labels.is_some() || self.tracks.has_labels()
    }

    /// A recording whose points come from any source.
    #[doc(hidden)]
    pub fn new(
        camera: Camera,
        tracks: Box<dyn TrackSource>,
        sensors: Sensors,
        config: Config,
    ) -> Self {
        Self {
            camera,
            camera_warning: None,
            config,
            tracks,
            labels: None,
            labels_warning: None,
            has_seen_label: false,
            sensors,
            current: RecordedFrame::default(),
            sightings: 0,
            off_image: 0,
            rayless: 0,
            first_rayless_line: None,
        }
    }

    /// Whether it has a source of motion.
    pub fn has_motion(&self) -> bool {
        self.measures() != Measures::default()
    }

    /// Which sensors it has.
    #[doc(hidden)]
    pub fn measures(&self) -> Measures {
        self.sensors.measures()
    }

    /// A diagnosis for its frames, which knows its calibration and where the camera is mounted.
    pub fn diagnosis(&self) -> Diagnosis {
        let log = self.sensors.motion.as_ref().or(self.sensors.speed.as_ref());
        let body_from_camera = log.map(|log| *log.mount.body_from_camera());
        Diagnosis::new(&self.camera).with_mounting(body_from_camera.unwrap_or_default())
    }

    /// The file of its twist, poses, gyro or IMU.
    #[doc(hidden)]
    pub fn motion_path(&self) -> Option<&Path> {
        self.sensors.motion.as_ref().map(MotionLog::path)
    }

    /// The file of its speed.
    #[doc(hidden)]
    pub fn speed_path(&self) -> Option<&Path> {
        self.sensors.speed.as_ref().map(MotionLog::path)
    }

    /// The last frame's image and its points, if the frames come from images.
    #[doc(hidden)]
    pub fn image(&self) -> Option<TrackedImage<'_>> {
        self.tracks.image()
    }

    /// The calibration.
    pub fn camera(&self) -> &Camera {
        &self.camera
    }

    /// The settings: the sensors' noise, and the estimators' tables.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The next frame; none after the last.
    ///
    /// Its motion is the pose at its time, or the mean twist or rotation rate since the last frame.
    /// It is unknown outside the time span of the motion file. A speed and an IMU's samples come
    /// beside it, and a speed along one of the camera's axes is also a component in it.
    pub fn next_frame(&mut self) -> Result<Option<&RecordedFrame>, Error> {
        let mut motion_at = |time| self.sensors.advance(time);
        let Some((time, sightings)) = self.tracks.next_frame(&mut motion_at)? else {
            return Ok(None);
        };
        let RecordedFrame { frame, rayless } = &mut self.current;
        frame.reset(time);
        rayless.clear();
        for seen in sightings {
            self.off_image += u64::from(!self.camera.contains(seen.pixel));
            match self.camera.normalise(seen.pixel) {
                Ok(ray) if ray.x.abs().max(ray.y.abs()) < MAX_COORDINATE => {
                    let object =
                        self.labels.as_ref().map_or(seen.object, |labels| labels.object(seen.id));
                    let covariance = seen
                        .covariance
                        .and_then(|pixel| self.camera.normalise_covariance(ray, pixel));
                    let details = Details::default()
                        .with_covariance(covariance)
                        .with_renewal(seen.is_renewed)
                        .with_object(object);
                    frame.push_with(seen.id, ray, details);
                }
                _ => {
                    rayless.push((frame.observations().len(), seen.id));
                    self.first_rayless_line.get_or_insert(seen.line);
                }
            }
        }
        self.has_seen_label |= frame.has_labels();
        self.sightings += sightings.len() as u64;
        self.rayless += rayless.len() as u64;
        self.sensors.fill(frame);
        Ok(Some(&self.current))
    }

    /// Tells the source of the points what an estimator made of the last frame.
    #[doc(hidden)]
    pub fn feed_back(&mut self, estimate: &Estimate) {
        self.tracks.hear(estimate);
    }

    /// Makes frames that come from images empty, for a caller that wants only their times.
    #[doc(hidden)]
    pub fn skip_tracking(&mut self) {
        self.tracks.skip_tracking();
    }

    /// An error that points to the last frame's rows, for when an estimator refuses it.
    pub fn frame_error(&self, cause: impl Display) -> Error {
        self.tracks.frame_error(&cause)
    }

    /// The share of the frames that have been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.tracks.progress()
    }

    /// Checks the rest of the motion file, and gives at most one warning for each file.
    pub fn finish(self) -> Result<Vec<Warning>, Error> {
        let mut notes = Vec::from_iter(self.tracks.note(self.labels.is_none()));
        if let Some(line) = self.first_rayless_line {
            let pixels = count(self.rayless, "pixel");
            let place = if line > 0 { format!(" (first on line {line})") } else { String::new() };
            notes.push(format!(
                "{pixels} that the camera model cannot undistort marked `outlier`{place}"
            ));
        }
        if self.off_image as f64 > MAX_SHARE_OFF_IMAGE * self.sightings as f64 {
            let (width, height) = (self.camera.width(), self.camera.height());
            notes.push(format!(
                "{} of {} outside the {width}×{height} image: is the calibration for these images?",
                self.off_image,
                count(self.sightings, "pixel"),
            ));
        }
        let tracks =
            (!notes.is_empty()).then(|| Warning::new(self.tracks.path(), notes.join("; ")));
        let unused = self.labels.filter(|_| !self.has_seen_label);
        let labels = unused
            .map(|labels| Warning::new(&labels.path, "puts none of the tracks on an object"))
            .or(self.labels_warning);
        Ok(self
            .camera_warning
            .into_iter()
            .chain(tracks)
            .chain(labels)
            .chain(self.sensors.finish()?)
            .collect())
    }
}
