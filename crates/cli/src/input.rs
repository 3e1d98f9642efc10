//! From the command line's files and folders to an open recording.

use std::path::{Path, PathBuf};

use clap::builder::ArgPredicate;
use dynvis_io::{
    Bag, BagChoices, Calibration, Config, DataSet, Error, ImageFiles, ImageStream, MotionFile,
    MotionFrame, Recording, RecordingFiles, Sensors, TrackReader, TrackSource, Video, names,
};

use crate::host::Host;
use crate::images::{Frames, Images};
use crate::{Failure, bag};

const FPS_ALONE: &str = "--fps is for images: give --images too";

#[derive(clap::Args)]
#[group(id = "input")]
pub struct Args {
    /// A folder with camera.yaml, tracks.csv and, if known, twist.csv, poses.txt, imu.csv, speed.csv and
    /// dynvis.toml; a EuRoC, TUM, KITTI or UZH-FPV sequence; a ROS 1 or ROS 2 bag; or a video
    recording: Option<PathBuf>,
    /// Settings, in place of the recording's dynvis.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A calibration from ROS, OpenCV, Kalibr, EuRoC, KITTI or COLMAP, or the settings of ORB-SLAM,
    /// VINS, stella_vslam, OpenVINS or Basalt, in place of camera.yaml
    // With --fov it holds that flag's name, which messages give as the calibration's source.
    #[arg(long, value_name = "FILE", default_value_if("fov", ArgPredicate::IsPresent, "--fov"))]
    camera: Option<PathBuf>,
    /// The field of view across the image's width, for a first try without a calibration
    #[arg(long, value_name = "DEGREES", value_parser = parse_fov, conflicts_with = "camera")]
    fov: Option<f64>,
    /// One of the calibration's several cameras, such as cam1 or P2
    #[arg(long, value_name = "NAME")]
    camera_name: Option<String>,
    /// A table of t,id,u,v, in place of tracks.csv
    #[arg(long, value_name = "FILE", conflicts_with_all = ["images", "fps"])]
    tracks: Option<PathBuf>,
    /// A video or a folder of frames to track, in place of tracks.csv
    #[arg(long, value_name = "PATH")]
    images: Option<PathBuf>,
    /// An image of the frames' size that is black where no track may lie
    #[arg(long, value_name = "FILE")]
    mask: Option<PathBuf>,
    /// Frames a second, in place of the frames' own stamps; the first frame is at time 0
    #[arg(long, value_name = "N", value_parser = parse_rate)]
    fps: Option<f64>,
    /// A table of t,vx,vy,vz,wx,wy,wz, in place of the recording's motion
    #[arg(long, value_name = "FILE", group = "motion")]
    twist: Option<PathBuf>,
    /// Poses in the TUM, EuRoC or KITTI layout, in place of the recording's motion
    #[arg(long, value_name = "FILE", group = "motion")]
    poses: Option<PathBuf>,
    /// A table of t,wx,wy,wz or the gyro alone of an IMU's log, in place of the recording's motion
    #[arg(long, value_name = "FILE", group = "motion")]
    gyro: Option<PathBuf>,
    /// A table of t,wx,wy,wz,ax,ay,az or a logger's IMU file, in place of the recording's motion
    #[arg(long, value_name = "FILE", group = "motion")]
    imu: Option<PathBuf>,
    /// The IMU's noise from Kalibr or EuRoC, in place of imu.yaml
    #[arg(long, value_name = "FILE")]
    imu_calibration: Option<PathBuf>,
    /// A table of t and one of vx, vy, vz, in place of speed.csv; it goes with a gyro, an IMU or nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = ["twist", "poses"])]
    speed: Option<PathBuf>,
    /// A table of id,object: the tracks on each moving object, in place of objects.csv
    #[arg(long, value_name = "FILE")]
    objects: Option<PathBuf>,
    /// Whose motion that is: `camera` or `body`
    #[arg(long, value_name = "FRAME", value_parser = parse_frame)]
    motion_frame: Option<MotionFrame>,
    #[command(flatten)]
    bag: bag::Args,
}

fn parse_frame(text: &str) -> Result<MotionFrame, &'static str> {
    match text {
        "camera" => Ok(MotionFrame::Camera),
        "body" => Ok(MotionFrame::Body),
        _ => Err("expected `camera` or `body`"),
    }
}

fn parse_fov(text: &str) -> Result<f64, &'static str> {
    // Below π it could be meant as radians.
    let degrees = text.parse().ok().filter(|degrees| (4.0..=170.0).contains(degrees));
    degrees.ok_or("expected degrees from 4 to 170, such as 70")
}

fn parse_rate(text: &str) -> Result<f64, &'static str> {
    let rate = text.parse().ok().filter(|rate: &f64| rate.is_finite() && *rate > 0.0);
    rate.ok_or("expected a positive number, such as 29.97")
}

impl Args {
    /// The recording, unless it is a video: that stands for `--images`.
    pub fn recording(&self) -> Option<&Path> {
        self.recording.as_deref().filter(|path| !Video::is_at(path))
    }

    /// The video or the folder of frames.
    fn images(&self) -> Option<&Path> {
        self.images.as_deref().or(self.recording.as_deref().filter(|path| Video::is_at(path)))
    }

    /// `z_up` is the flag of the commands that estimate.
    pub fn open(&self, z_up: bool, host: &Host) -> Result<Input, Failure> {
        let is_video = self.recording.as_deref().is_some_and(Video::is_at);
        if is_video && (self.images.is_some() || self.tracks.is_some()) {
            let usage = "a video as RECORDING gives the frames; leave out --images and --tracks";
            return Err(Failure::Usage(usage.into()));
        }
        let input = self.open_any(z_up, host)?;
        if self.mask.is_some() && !input.is_images {
            return Err(Failure::Usage("--mask is for images, and these are tracks".into()));
        }
        let for_imu = [("--z-up", z_up), ("--imu-calibration", self.imu_calibration.is_some())];
        match for_imu.iter().find(|(_, is_given)| *is_given && !input.recording.measures().imu) {
            Some((flag, _)) => Err(Failure::Usage(format!("{flag} needs an IMU: give --imu"))),
            None => Ok(input),
        }
    }

    fn open_any(&self, z_up: bool, host: &Host) -> Result<Input, Failure> {
        let data_set = self.data_set()?;
        match self.recording.as_deref() {
            Some(path) if data_set.is_none() && !Video::is_at(path) && Bag::is_at(path) => {
                return self.open_bag(path, z_up, host);
            }
            _ if self.bag.choices() == BagChoices::default() => {}
            _ => {
                let usage = "the flags for topics and their frames are for a ROS bag as RECORDING";
                return Err(Failure::Usage(usage.into()));
            }
        }
        let files = self.files(data_set.as_ref(), host)?;
        let own_name =
            data_set.as_ref().filter(|_| self.camera.is_none()).and_then(|set| set.camera_name);
        let images = match (self.images(), self.fps, data_set) {
            (Some(path), fps, _) => Some((path.into(), open_images(path, fps, host)?)),
            (.., Some(set)) if self.tracks.is_none() => {
                host.warn(&set.warning);
                Some((set.images.folder().into(), set.images.into_stream()))
            }
            (_, Some(_), _) => {
                return Err(Failure::Usage(FPS_ALONE.into()));
            }
            _ => None,
        };
        let config = self.config(files.config.as_deref(), own_name, z_up, host)?;
        Ok(Input::open(&files, config, images, self.objects.is_some(), host)?)
    }

    /// A flag's file takes the place of the bag's topic.
    fn open_bag(&self, path: &Path, z_up: bool, host: &Host) -> Result<Input, Failure> {
        let mut choices = self.bag.choices();
        choices.beside_speed = self.speed.is_some();
        let bag = Bag::open(path, choices)?;
        host.warn(bag.warnings());
        let (beside, mut files) =
            (RecordingFiles::sensors_in(path), RecordingFiles::new(path, path));
        (files.config, files.imu_calibration) = (beside.config, beside.imu_calibration);
        let files = self.overriding(files);
        let mut config = self.config(files.config.as_deref(), None, z_up, host)?;
        let calibration = match &self.camera {
            Some(file) => config.calibration(file)?,
            None => bag.calibration()?,
        };
        let (source, images) = match (&self.images, self.fps, &self.tracks) {
            (Some(path), fps, _) => (path.as_path(), Some(open_images(path, fps, host)?)),
            (_, Some(_), _) => return Err(Failure::Usage(FPS_ALONE.into())),
            (.., Some(tracks)) => (tracks.as_path(), None),
            _ => {
                host.warn(bag.undistorted_twice(&calibration));
                (path, Some(bag.images()?))
            }
        };
        let sensors = match files.motion {
            Some(_) => Sensors::open(&files, &mut config, &calibration)?,
            None => {
                host.warn(bag.unused_imu());
                let motion = bag.motion(&config, &calibration)?;
                Sensors::around(motion, &files, &mut config, &calibration)?
            }
        };
        let paths = files.paths().chain([path, source]);
        let is_images = images.is_some();
        let calibration_warnings = calibration.warnings().map(|w| w.to_string()).collect();
        let recording = assemble(source, images, &files, calibration, sensors, &config, host)?
            .with_labels(&files, true)?;
        Ok(Input {
            recording,
            source: source.into(),
            is_images,
            calibration_warnings,
            topics: bag.survey([source == path, self.camera.is_none(), files.motion.is_none()]),
            paths: paths.map(PathBuf::from).collect(),
        })
    }

    /// The data set that the recording is a sequence of.
    pub fn data_set(&self) -> Result<Option<DataSet>, Error> {
        let folder = self.recording.as_deref().filter(|path| !path.is_file());
        let name = self.camera_name.as_deref();
        folder.map_or(Ok(None), |folder| DataSet::in_folder(folder, self.fps, name))
    }

    fn motion_file(&self) -> Option<MotionFile> {
        let motion =
            self.twist.clone().map(MotionFile::Twist).or(self.poses.clone().map(MotionFile::Poses));
        motion.or(self.gyro.clone().map(MotionFile::Gyro)).or(self.imu.clone().map(MotionFile::Imu))
    }

    /// Puts each flag's file in the place of the recording's.
    fn overriding(&self, mut files: RecordingFiles) -> RecordingFiles {
        files.motion = self.motion_file().or(files.motion);
        files.speed = self.speed.clone().or(files.speed).filter(|_| !is_whole(&files.motion));
        files.imu_calibration = self.imu_calibration.clone().or(files.imu_calibration);
        files.mask = self.mask.clone();
        files.objects = self.objects.clone().or(files.objects);
        files.config = self.config.clone().or(files.config);
        files.camera = self.camera.clone().unwrap_or(files.camera);
        files.tracks = self.tracks.clone().unwrap_or(files.tracks);
        files
    }

    /// The settings, with the flags that override them.
    fn config(
        &self,
        file: Option<&Path>,
        own_name: Option<&str>,
        z_up: bool,
        host: &Host,
    ) -> Result<Config, Error> {
        let mut config = read_config(file, host)?;
        if z_up {
            config = config.with_overrides("filter.z_up = true")?;
        }
        if let Some(name) = own_name.or(self.camera_name.as_deref()) {
            config.set_camera_name(name);
        }
        if let Some(degrees) = self.fov {
            config.set_field_of_view(degrees);
        }
        if let Some(frame) = self.motion_frame {
            config.set_motion_frame(frame);
        }
        Ok(config)
    }

    fn files(&self, data_set: Option<&DataSet>, host: &Host) -> Result<RecordingFiles, Failure> {
        let mut files =
            match (self.recording(), &self.camera, self.tracks.as_deref().or(self.images())) {
                (Some(folder), ..) => RecordingFiles::in_folder(folder)?,
                (None, Some(camera), Some(frames)) => RecordingFiles::new(camera, frames),
                (None, None, Some(video)) if Video::is_at(video) => {
                    return Err(Error::new(
                        video,
                        "comes with no calibration; give --camera or --fov",
                    )
                    .into());
                }
                _ => {
                    let usage =
                        "give a RECORDING, or both --camera and --tracks, or --camera and --images";
                    return Err(Failure::Usage(usage.into()));
                }
            };
        if let Some(folder) = self.recording() {
            // Poses that lie beside a data set's images are its ground truth.
            let is_truth = data_set.is_some() && matches!(files.motion, Some(MotionFile::Poses(_)));
            if is_truth || self.speed.is_some() || self.motion_file().is_some() {
                files = RecordingFiles::sensors_in(folder);
            } else if let Some(taken) = &files.motion {
                warn_of_unused(taken, host);
            }
        }
        if let Some(set) = data_set {
            let missing =
                || Error::new(set.images.folder(), "comes with no calibration; give --camera");
            files.camera = self.camera.clone().or(set.camera.clone()).ok_or_else(missing)?;
            let has_speed = self.speed.is_some() || files.speed.is_some();
            let own = if has_speed { set.motion_beside_speed() } else { set.motion.clone() };
            files.motion = files.motion.or(own);
            files.imu_calibration = files.imu_calibration.or(set.imu_calibration.clone());
        }
        Ok(self.overriding(files))
    }
}

fn is_whole(motion: &Option<MotionFile>) -> bool {
    matches!(motion, Some(MotionFile::Twist(_) | MotionFile::Poses(_)))
}

/// Says how to choose the files of a recording that `taken` was preferred to.
fn warn_of_unused(taken: &MotionFile, host: &Host) {
    use names::{GYRO, IMU, POSES, SPEED, TWIST};
    let (name, rivals): (_, &[_]) = match taken {
        MotionFile::Twist(_) => (TWIST, &[POSES, IMU, SPEED]),
        MotionFile::Poses(_) => (POSES, &[IMU, SPEED]),
        MotionFile::Imu(_) => (IMU, &[GYRO]),
        _ => return,
    };
    // Each file's flag is named as it is.
    let flag = |name: &'static str| name.split('.').next().unwrap_or(name);
    for rival in rivals {
        let path = taken.path().with_file_name(rival);
        if path.exists() {
            let choice = format!("choose with --{} or --{}", flag(rival), flag(name));
            host.warn([format!(
                "{}: not used, as there is {} {name}; {choice}",
                path.display(),
                if name == IMU { "an" } else { "a" }
            )]);
        }
    }
}

/// The frames of a video or a folder. `fps` replaces their own times.
fn open_images(path: &Path, fps: Option<f64>, host: &Host) -> Result<ImageStream, Error> {
    if path.is_file() {
        return Video::open(path, fps)?.into_stream();
    }
    let (files, warnings) = ImageFiles::open(path, fps)?;
    host.warn(warnings);
    Ok(files.into_stream())
}

/// Reads a `dynvis.toml`, and checks the keys of every estimator, whether it runs or not.
fn read_config(file: Option<&Path>, host: &Host) -> Result<Config, Error> {
    let config = file.map(|path| Config::read(path, &host.registry.tables())).transpose()?;
    let config = config.unwrap_or_default().with_overrides(host.overrides)?;
    host.registry.check(config.settings())?;
    Ok(config)
}

/// A recording of `images`, or else of the tracks file at `source`.
fn assemble(
    source: &Path,
    images: Option<ImageStream>,
    files: &RecordingFiles,
    mut calibration: Calibration,
    sensors: Sensors,
    config: &Config,
    host: &Host,
) -> Result<Recording, Error> {
    host.warn(calibration.warnings());
    let tracks: Box<dyn TrackSource> = match images {
        None => Box::new(TrackReader::open(source)?),
        Some(images) => {
            let frames = Frames::start(source, images)?;
            if !calibration.states_size() {
                let [width, height] = frames.size();
                calibration = calibration.with_size(width, height)?;
            }
            Box::new(Images::new(frames, files.mask.as_deref())?)
        }
    };
    Recording::new(calibration.sized_camera()?, tracks, sensors, config.clone())
}

/// An open recording.
pub struct Input {
    pub recording: Recording,
    /// The file or folder that the frames come from.
    pub source: PathBuf,
    pub is_images: bool,
    /// They were printed on opening, and belong in the report too.
    pub calibration_warnings: Vec<String>,
    /// What is taken from a bag, if it is one.
    pub topics: Vec<String>,
    /// The files that are read.
    paths: Vec<PathBuf>,
}

impl Input {
    /// A recording of tracks, with no flags.
    pub fn of_files(files: &RecordingFiles, host: &Host) -> Result<Self, Error> {
        Self::open(files, read_config(files.config.as_deref(), host)?, None, false, host)
    }

    /// `images`, if given with their file or folder, stand in for the tracks file.
    fn open(
        files: &RecordingFiles,
        mut config: Config,
        images: Option<(PathBuf, ImageStream)>,
        are_labels_named: bool,
        host: &Host,
    ) -> Result<Self, Error> {
        let (source, images) = images.unzip();
        let source = source.unwrap_or_else(|| files.tracks.clone());
        let calibration = config.calibration(&files.camera)?;
        let sensors = Sensors::open(files, &mut config, &calibration)?;
        let is_images = images.is_some();
        let calibration_warnings = calibration.warnings().map(|w| w.to_string()).collect();
        let recording = assemble(&source, images, files, calibration, sensors, &config, host)?
            .with_labels(files, are_labels_named)?;
        let paths = files.paths().map(PathBuf::from).collect();
        Ok(Self { recording, source, is_images, calibration_warnings, topics: Vec::new(), paths })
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
