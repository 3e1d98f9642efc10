//! A recording as a stream of frames.

pub(crate) mod files;
pub(crate) mod player;
pub(crate) mod source;

use std::fmt::{self, Display};
use std::path::Path;

use dynvis_estimator::diagnosis::Diagnosis;
use dynvis_geometry::Camera;
use dynvis_session::parts::{Check, Synchroniser};
use dynvis_session::{Builder, Session};

use crate::input::tracks::labels::Labels;
use crate::{
    Config, Error, Measures, Player, RecordedFrame, RecordingFiles, Sensors, TrackReader,
    TrackSource, Warning,
};

/// Reads a recording in constant memory.
pub struct Recording {
    pub(crate) player: Player,
    pub(crate) input: Synchroniser,
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording")
            .field("tracks", &self.player.tracks.path())
            .finish_non_exhaustive()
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
        let mut recording = Self::new(calibration.camera(), tracks, sensors, config)?;
        recording.player.camera_warning = calibration.warning().cloned();
        recording.with_labels(files, false)
    }

    /// Reads the labels among `files`. Unless the user has `named` that file, it may be another
    /// table, which only earns a warning.
    #[doc(hidden)]
    pub fn with_labels(mut self, files: &RecordingFiles, named: bool) -> Result<Self, Error> {
        let Some(path) = &files.objects else { return Ok(self) };
        if !named && Labels::check_header(path).is_err() {
            let cause = "not used, as it cannot be read as a table of `id,object`; give it as --objects to see why";
            self.player.labels_warning = Some(Warning::new(path, cause));
        } else {
            self.player.labels = Some(Labels::read(path)?.into());
            self.player.share_labels(&mut self.input);
        }
        Ok(self)
    }

    /// Whether its frames may have labelled tracks.
    pub fn has_labels(&self) -> bool {
        self.player.labels.is_some() || self.player.tracks.has_labels()
    }

    /// A recording whose points come from any source.
    #[doc(hidden)]
    pub fn new(
        camera: &Camera,
        tracks: Box<dyn TrackSource>,
        sensors: Sensors,
        config: Config,
    ) -> Result<Self, Error> {
        let input = session_builder(camera, &config, &sensors).replaying().synchroniser();
        let player = Player::new(tracks, sensors, config);
        Ok(Self { input: input.map_err(|refusal| player.locate(refusal))?, player })
    }

    /// Begins a session with its camera, its settings, and its sensors in their places.
    ///
    /// So a live session can be set up by the same files as a recording of it.
    pub fn session_builder(&self) -> Builder {
        session_builder(self.camera(), self.config(), &self.player.sensors)
            .objects(self.has_labels())
    }

    /// The session that `builder` makes, and the files to push into it. No frame may have been read.
    #[doc(hidden)]
    pub fn play(self, builder: Builder) -> Result<(Player, Session), dynvis_session::Error> {
        let mut session = builder.replaying().build()?;
        self.player.share_labels(session.input_mut());
        Ok((self.player, session))
    }

    /// Whether it has a source of motion.
    pub fn has_motion(&self) -> bool {
        self.measures() != Measures::default()
    }

    /// Which sensors it has.
    #[doc(hidden)]
    pub fn measures(&self) -> Measures {
        self.input.measures()
    }

    /// A diagnosis for its frames, which knows its calibration and where the camera is mounted.
    pub fn diagnosis(&self) -> Diagnosis {
        self.input.diagnosis()
    }

    /// Its files.
    #[doc(hidden)]
    pub fn player(&self) -> &Player {
        &self.player
    }

    /// What turns them into frames.
    #[doc(hidden)]
    pub fn input(&self) -> &Synchroniser {
        &self.input
    }

    /// The calibration.
    pub fn camera(&self) -> &Camera {
        self.input.camera()
    }

    /// The settings: the sensors' noise, and the estimators' tables.
    pub fn config(&self) -> &Config {
        &self.player.config
    }

    /// The next frame; none after the last.
    ///
    /// Its motion is the pose at its time, or the mean twist or rotation rate since the last frame.
    /// It is unknown outside the time span of the motion file. A speed and an IMU's samples come
    /// beside it, and a speed along one of the camera's axes is also a component in it.
    pub fn next_frame(&mut self) -> Result<Option<&RecordedFrame>, Error> {
        let is_new = self.player.push_next(&mut self.input)?
            && self.input.advance().map_err(|refusal| self.player.locate(refusal))?;
        Ok(is_new.then(|| self.input.current()))
    }

    /// Makes frames that come from images empty, for a caller that wants only their times.
    #[doc(hidden)]
    pub fn skip_tracking(&mut self) {
        self.player.tracks.skip_tracking();
    }

    /// An error that points to the last frame's rows, for when an estimator refuses it.
    pub fn frame_error(&self, cause: impl Display) -> Error {
        self.player.tracks.frame_error(&cause)
    }

    /// The share of the frames that have been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.player.progress()
    }

    /// Checks the rest of the motion file, and gives at most one warning for each file.
    pub fn finish(mut self) -> Result<Vec<Warning>, Error> {
        self.player.finish(&self.input)
    }

    /// Those warnings, and then the findings of `check`.
    #[doc(hidden)]
    pub fn finish_with(mut self, check: &Check) -> Result<Vec<String>, Error> {
        self.player.finish_with(&self.input, check)
    }
}

fn session_builder(camera: &Camera, config: &Config, sensors: &Sensors) -> Builder {
    let mount = sensors.logs().next().map(|log| log.mount).unwrap_or_default();
    let builder = Session::builder(camera).settings(config.settings.clone()).mount(mount);
    sensors.logs().fold(builder, |builder, log| builder.sensor(log.sensor))
}
