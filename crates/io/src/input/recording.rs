//! A recording as a stream of frames.

use std::fmt::Display;

use dynvis_estimator::{Frame, TrackId};
use dynvis_geometry::Camera;

use crate::error::count;
use crate::{Error, Holds, MotionLog, RecordingFiles, TrackReader, Warning, read_camera};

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
}

impl From<Frame> for RecordedFrame {
    fn from(frame: Frame) -> Self {
        Self { frame, rayless: Vec::new() }
    }
}

/// Reads a recording in constant memory.
pub struct Recording {
    camera: Camera,
    tracks: TrackReader,
    motion: Option<MotionLog>,
    current: RecordedFrame,
    sightings: u64,
    off_image: u64,
    rayless: u64,
    first_rayless_line: Option<u64>,
}

impl Recording {
    /// Reads the calibration and opens the other files. `holds` comes from [`Config`](crate::Config).
    pub fn open(files: &RecordingFiles, holds: Holds) -> Result<Self, Error> {
        Ok(Self {
            camera: read_camera(&files.camera)?,
            tracks: TrackReader::open(&files.tracks)?,
            motion: files.motion.as_ref().map(|file| MotionLog::open(file, holds)).transpose()?,
            current: RecordedFrame::default(),
            sightings: 0,
            off_image: 0,
            rayless: 0,
            first_rayless_line: None,
        })
    }

    /// The calibration.
    pub fn camera(&self) -> &Camera {
        &self.camera
    }

    /// The next frame, with its motion as from [`MotionLog::motion_at`]; none after the last.
    pub fn next_frame(&mut self) -> Result<Option<&RecordedFrame>, Error> {
        let Some((time, sightings)) = self.tracks.next_frame()? else { return Ok(None) };
        let RecordedFrame { frame, rayless } = &mut self.current;
        frame.reset(time);
        rayless.clear();
        for seen in sightings {
            self.off_image += u64::from(!self.camera.contains(seen.pixel));
            match self.camera.normalise(seen.pixel) {
                Ok(ray) if ray.x.abs().max(ray.y.abs()) < MAX_COORDINATE => {
                    frame.push(seen.id, ray)
                }
                _ => {
                    rayless.push((frame.observations().len(), seen.id));
                    self.first_rayless_line.get_or_insert(seen.line);
                }
            }
        }
        self.sightings += sightings.len() as u64;
        self.rayless += rayless.len() as u64;
        if let Some(log) = &mut self.motion {
            frame.set_motion(log.motion_at(time)?);
        }
        Ok(Some(&self.current))
    }

    /// An error that points to the last frame's rows, for when an estimator refuses it.
    pub fn frame_error(&self, cause: impl Display) -> Error {
        self.tracks.frame_error(cause)
    }

    /// The share of the tracks file that has been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.tracks.progress()
    }

    /// Checks the rest of the motion file, and gives at most one warning for each file.
    pub fn finish(self) -> Result<Vec<Warning>, Error> {
        let mut notes = Vec::new();
        if let Some(line) = self.first_rayless_line {
            let pixels = count(self.rayless, "pixel");
            notes.push(format!(
                "{pixels} that the camera model cannot undistort marked `outlier` (first on line {line})"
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
        let motion = self.motion.map(MotionLog::finish).transpose()?.flatten();
        Ok(tracks.into_iter().chain(motion).collect())
    }
}
