//! From the command line's files and folders to an open recording.

use std::path::{Path, PathBuf};

use dynvis_io::{
    Config, DataSet, Error, ImageFiles, MotionFile, MotionFrame, MotionLog, Recording,
    RecordingFiles, TrackReader, TrackSource, names,
};

use crate::tracking::{Frames, Tracking};
use crate::{Failure, console, estimators};

#[derive(clap::Args)]
#[group(id = "input")]
pub struct Args {
    /// A folder with camera.yaml, tracks.csv and, if known, twist.csv or poses.txt and dynvis.toml;
    /// or a EuRoC, TUM RGB-D or KITTI odometry sequence
    recording: Option<PathBuf>,
    /// Settings, in place of the recording's dynvis.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A calibration from ROS, OpenCV, Kalibr, EuRoC, KITTI or COLMAP, in place of camera.yaml
    #[arg(long, value_name = "FILE")]
    camera: Option<PathBuf>,
    /// One of the calibration's several cameras, such as cam1 or P2
    #[arg(long, value_name = "NAME")]
    camera_name: Option<String>,
    /// A table of t,id,u,v, in place of tracks.csv
    #[arg(long, value_name = "FILE", conflicts_with_all = ["images", "fps"])]
    tracks: Option<PathBuf>,
    /// A folder of PNG or JPEG frames to track, in place of tracks.csv
    #[arg(long, value_name = "DIR", requires = "fps")]
    images: Option<PathBuf>,
    /// Frames a second; the first frame is at time 0
    #[arg(long, value_name = "N", value_parser = parse_rate)]
    fps: Option<f64>,
    /// A table of t,vx,vy,vz,wx,wy,wz, in place of the recording's motion
    #[arg(long, value_name = "FILE", group = "motion")]
    twist: Option<PathBuf>,
    /// Poses in the TUM, EuRoC or KITTI layout, in place of the recording's motion
    #[arg(long, value_name = "FILE", group = "motion")]
    poses: Option<PathBuf>,
    /// A table of t,wx,wy,wz or a EuRoC IMU log, in place of the recording's motion
    #[arg(long, value_name = "FILE", group = "motion")]
    gyro: Option<PathBuf>,
    /// Whose motion that is: `camera` or `body`
    #[arg(long, value_name = "FRAME", value_parser = parse_frame)]
    motion_frame: Option<MotionFrame>,
}

fn parse_frame(text: &str) -> Result<MotionFrame, &'static str> {
    match text {
        "camera" => Ok(MotionFrame::Camera),
        "body" => Ok(MotionFrame::Body),
        _ => Err("expected `camera` or `body`"),
    }
}

fn parse_rate(text: &str) -> Result<f64, &'static str> {
    let rate = text.parse().ok().filter(|rate: &f64| rate.is_finite() && *rate > 0.0);
    rate.ok_or("expected a positive number, such as 29.97")
}

impl Args {
    pub fn open(&self) -> Result<Input, Failure> {
        let folder = self.recording.as_deref();
        let data_set =
            folder.map(|folder| DataSet::in_folder(folder, self.fps)).transpose()?.flatten();
        let files = self.files(data_set.as_ref())?;
        let own_name =
            data_set.as_ref().filter(|_| self.camera.is_none()).and_then(|set| set.camera_name);
        let images = match (&self.images, self.fps, data_set) {
            (Some(folder), Some(fps), _) => Some(ImageFiles::in_folder(folder, fps)?),
            (.., Some(set)) if self.tracks.is_none() => {
                set.warning.iter().for_each(console::warn);
                Some(set.images)
            }
            (_, Some(_), _) => {
                return Err(Failure::Usage("--fps is for images: give --images too".into()));
            }
            _ => None,
        };
        let mut config = read_config(&files)?;
        if let Some(name) = self.camera_name.as_deref().or(own_name) {
            config.set_camera_name(name);
        }
        if let Some(frame) = self.motion_frame {
            config.set_motion_frame(frame);
        }
        Ok(Input::open(&files, config, images)?)
    }

    fn files(&self, data_set: Option<&DataSet>) -> Result<RecordingFiles, Failure> {
        let mut files = match (
            &self.recording,
            &self.camera,
            self.tracks.as_ref().or(self.images.as_ref()),
        ) {
            (Some(folder), ..) => RecordingFiles::in_folder(folder)?,
            (None, Some(camera), Some(frames)) => RecordingFiles::new(camera, frames),
            _ => {
                let usage = "give a RECORDING, or both --camera and --tracks, or --camera, --images and --fps";
                return Err(Failure::Usage(usage.into()));
            }
        };
        if let Some(set) = data_set {
            let missing =
                || Error::new(set.images.folder(), "comes with no calibration; give --camera");
            files.camera = self.camera.clone().or(set.camera.clone()).ok_or_else(missing)?;
            // Poses that lie beside a data set's images are its ground truth.
            files.motion = files.motion.filter(|file| !matches!(file, MotionFile::Poses(_)));
            files.motion = files.motion.or(set.gyro.clone().map(MotionFile::Gyro));
        }
        let motion =
            self.twist.clone().map(MotionFile::Twist).or(self.poses.clone().map(MotionFile::Poses));
        let motion = motion.or(self.gyro.clone().map(MotionFile::Gyro));
        if let (None, Some(MotionFile::Twist(twist))) = (&motion, &files.motion) {
            let poses = twist.with_file_name(names::POSES);
            if poses.exists() {
                let (poses, twist) = (poses.display(), names::TWIST);
                console::warn(format!(
                    "{poses}: not used, as there is a {twist}; choose with --poses or --twist"
                ));
            }
        }
        files.motion = motion.or(files.motion);
        files.config = self.config.clone().or(files.config);
        files.camera = self.camera.clone().unwrap_or(files.camera);
        files.tracks = self.tracks.clone().unwrap_or(files.tracks);
        Ok(files)
    }
}

fn read_config(files: &RecordingFiles) -> Result<Config, Error> {
    Ok(files.config.as_deref().map(estimators::read_config).transpose()?.unwrap_or_default())
}

/// An open recording with its settings.
pub struct Input {
    pub recording: Recording,
    pub config: Config,
    /// The file or folder that the frames come from.
    pub source: PathBuf,
    /// The files that are read.
    paths: Vec<PathBuf>,
}

impl Input {
    /// A recording of tracks, with no flags.
    pub fn of_files(files: &RecordingFiles) -> Result<Self, Error> {
        Self::open(files, read_config(files)?, None)
    }

    /// `images`, if given, stand in for the tracks file.
    fn open(
        files: &RecordingFiles,
        config: Config,
        images: Option<ImageFiles>,
    ) -> Result<Self, Error> {
        let source = images.as_ref().map_or(files.tracks.as_path(), ImageFiles::folder).to_owned();
        let mut calibration = config.calibration(&files.camera)?;
        calibration.warning().into_iter().for_each(console::warn);
        let tracks: Box<dyn TrackSource> = match images {
            None => Box::new(TrackReader::open(&source)?),
            Some(images) => {
                let frames = Frames::start(&source, images.into_stream())?;
                if !calibration.states_size() {
                    let [width, height] = frames.size();
                    calibration = calibration.with_size(width, height)?;
                }
                Box::new(Tracking::new(frames, calibration.camera(), &config)?)
            }
        };
        let log = |file| MotionLog::for_camera(file, &config, &calibration);
        let motion = files.motion.as_ref().map(log).transpose()?.map(|log| Box::new(log) as _);
        let recording = Recording::new(calibration.camera().clone(), tracks, motion);
        Ok(Self { recording, config, source, paths: files.paths().map(PathBuf::from).collect() })
    }

    /// Fails if writing `names` into the folder `out` would replace one of the inputs.
    pub fn refuse_replacing(&self, out: &Path, names: &[&str]) -> Result<(), Error> {
        let outputs: Vec<_> = names.iter().flat_map(|name| out.join(name).canonicalize()).collect();
        let is_output =
            |path: &&PathBuf| path.canonicalize().is_ok_and(|path| outputs.contains(&path));
        match self.paths.iter().find(is_output) {
            Some(path) => Err(Error::new(
                path,
                "is an input that the results would replace; choose another --out",
            )),
            None => Ok(()),
        }
    }
}
