//! Pushes a recording's files into a session, a frame at a time.

use std::path::Path;
use std::sync::Arc;

use dynvis_estimator::diagnosis::{Finding, Source};
use dynvis_session::parts::{Check, Synchroniser};

use crate::input::tracks::labels::Labels;
use crate::{Config, Error, Sensors, TrackSource, Warning};

/// The open files of a recording.
pub struct Player {
    pub(super) tracks: Box<dyn TrackSource>,
    pub(crate) sensors: Sensors,
    pub(crate) config: Config,
    pub(super) labels: Option<Arc<Labels>>,
    pub(super) camera_warning: Option<Warning>,
    pub(super) labels_warning: Option<Warning>,
    first_rayless_line: Option<u64>,
}

impl Player {
    pub(super) fn new(tracks: Box<dyn TrackSource>, sensors: Sensors, config: Config) -> Self {
        let (camera_warning, labels_warning) = (None, None);
        Self {
            tracks,
            sensors,
            config,
            labels: None,
            camera_warning,
            labels_warning,
            first_rayless_line: None,
        }
    }

    /// Lets `input` label the tracks as the file of labels does.
    pub(super) fn share_labels(&self, input: &mut Synchroniser) {
        if let Some(labels) = self.labels.clone() {
            input.set_labels(move |id| labels.object(id));
        }
    }

    /// Pushes the next frame and the samples that it needs, so that it is ready; false at the end.
    pub fn push_next(&mut self, input: &mut Synchroniser) -> Result<bool, Error> {
        let Some(time) = self.tracks.advance(input)? else { return Ok(false) };
        self.sensors.logs_mut().try_for_each(|log| log.push_for(time, input))?;
        self.tracks.push(time, input)?;
        if let (None, Some(id)) = (self.first_rayless_line, input.point_counts().first_rayless) {
            self.first_rayless_line = self.tracks.line_of(id);
        }
        Ok(true)
    }

    /// The share of the frames that have been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.tracks.progress()
    }

    /// A session's refusal as an error in the file that caused it.
    pub fn locate(&self, refusal: dynvis_session::Error) -> Error {
        match refusal {
            dynvis_session::Error::Settings(error) => error.into(),
            dynvis_session::Error::Gyro(finding) => {
                Error::new(self.path_of(&finding).unwrap_or(self.tracks.path()), finding)
            }
            dynvis_session::Error::Frame { cause, .. } => self.tracks.frame_error(&cause),
            other => self.tracks.frame_error(&other),
        }
    }

    /// Checks the rest of the files, and gives their warnings. The findings of `check` follow, each
    /// after its file's name. Fails if the gyro cannot be used.
    pub fn finish_with(
        &mut self,
        input: &Synchroniser,
        check: &Check,
    ) -> Result<Vec<String>, Error> {
        let warnings = self.finish(input)?.into_iter().map(|warning| Ok(warning.to_string()));
        let located = |finding: Finding| match self.path_of(&finding) {
            Some(path) if check.is_fatal(&finding) => Err(Error::new(path, finding)),
            Some(path) => Ok(Error::new(path, finding).to_string()),
            None => Ok(finding.to_string()),
        };
        warnings.chain(check.findings().into_iter().map(located)).collect()
    }

    fn path_of(&self, finding: &Finding) -> Option<&Path> {
        let log = match finding.source() {
            Source::Tracks => &None,
            Source::Speed => &self.sensors.speed,
            _ => &self.sensors.motion,
        };
        log.as_ref().map(|log| log.path())
    }

    /// Checks the rest of the motion files, and gives at most one warning for each file.
    pub(super) fn finish(&mut self, input: &Synchroniser) -> Result<Vec<Warning>, Error> {
        let (points, line) = (input.point_counts(), self.first_rayless_line);
        let place = line.map(|line| format!(" (first on line {line})")).unwrap_or_default();
        let mut notes = Vec::from_iter(self.tracks.note(input, self.labels.is_none()));
        notes.extend(points.notes(input.camera(), &place));
        let tracks =
            (!notes.is_empty()).then(|| Warning::new(self.tracks.path(), notes.join("; ")));
        let unused = self.labels.as_ref().filter(|_| !points.has_label);
        let labels = unused
            .map(|labels| Warning::new(&labels.path, "puts none of the tracks on an object"))
            .or(self.labels_warning.take());
        let own = self.camera_warning.take().into_iter().chain(tracks).chain(labels);
        own.map(Ok)
            .chain(self.sensors.logs_mut().filter_map(|log| log.finish(input).transpose()))
            .collect()
    }
}
