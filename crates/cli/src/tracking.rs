//! Images as a source of tracks, decoded ahead on another thread.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{self, JoinHandle};

use dynvis_estimator::{Estimate, Motion, MotionStatus, PointEstimate, Time};
use dynvis_geometry::{Camera, Pixel, Pose, Twist};
use dynvis_io::{
    Config, Error, ImageData, ImageStream, Sighting, TimedImage, TrackSource, TrackedImage,
    WithoutOddStamps,
};
use dynvis_tracker::{Decoder, GreyImage, Guide, Settings, Tracker};
use nalgebra::UnitQuaternion;

/// The tracker's table in `dynvis.toml`.
pub const TABLE: &str = "tracker";
/// Decoded frames that may wait for the tracker.
const AHEAD: usize = 4;
/// Positions are rounded to this share of a pixel, so that tracks.csv holds them exactly.
const STEPS_PER_PIXEL: f64 = 1000.0;

/// Fewer fixed corners than this may be far points straight ahead.
const NOTABLY_FIXED: usize = 8;

/// Reads the tracker's table, and checks its keys and values.
pub fn settings(config: &Config) -> Result<Settings, Error> {
    let settings: Settings = config.table(TABLE)?;
    settings.check().map_err(|error| config.locate(TABLE, &error))?;
    Ok(settings)
}

struct Decoded {
    time: Time,
    image: GreyImage,
    path: PathBuf,
    progress: f64,
}

/// Images that another thread decodes ahead.
pub struct Frames {
    path: PathBuf,
    first: Option<Decoded>,
    size: [u32; 2],
    rest: Receiver<Result<Decoded, Error>>,
    decoding: Option<JoinHandle<Option<String>>>,
    /// Which frames were dropped, once all have been read.
    note: Option<String>,
}

impl Frames {
    /// Starts decoding `images`, which come from the file or folder at `path`, and awaits the first.
    pub fn start(path: &Path, images: ImageStream) -> Result<Self, Error> {
        let (sender, rest) = sync_channel(AHEAD);
        let mut images = WithoutOddStamps::new(images, path);
        let decode_all = move || {
            let mut decoder = Decoder::default();
            for image in &mut images {
                let frame = image.and_then(|image| decode(&mut decoder, image));
                let is_last = frame.is_err();
                if sender.send(frame).is_err() || is_last {
                    break;
                }
            }
            images.note()
        };
        let decoding = thread::Builder::new().name("decoding".into()).spawn(decode_all);
        let decoding = Some(
            decoding.map_err(|error| Error::new(path, format!("cannot be decoded: {error}")))?,
        );
        let mut frames =
            Self { path: path.into(), first: None, size: [0; 2], rest, decoding, note: None };
        let first = frames.advance()?.ok_or_else(|| Error::new(path, "holds no images"))?;
        Ok(Self { size: first.image.size(), first: Some(first), ..frames })
    }

    /// The first image's width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    fn advance(&mut self) -> Result<Option<Decoded>, Error> {
        let frame = self.first.take().map(Ok).or_else(|| self.rest.recv().ok());
        if let Some(thread) = self.decoding.take_if(|_| frame.is_none()) {
            // A decoder that died must not pass for the end of the images.
            let died = |_| Error::new(&self.path, "holds an image that broke the decoder");
            self.note = thread.join().map_err(died)?;
        }
        frame.transpose()
    }
}

pub struct Tracking {
    frames: Frames,
    tracker: Tracker,
    current: Option<(Decoded, Motion)>,
    sightings: Vec<Sighting>,
    has_seen_a_corner: bool,
    /// What the estimator made of the last frame, if it knows the motion.
    twist: Option<Twist>,
    points: Vec<PointEstimate>,
    /// The most corners that were fixed in the image at once.
    most_fixed: usize,
    /// The camera's width and height.
    size: [u32; 2],
    is_skipped: bool,
}

impl Tracking {
    pub fn new(
        frames: Frames,
        camera: &Camera,
        config: &Config,
        mask: Option<&Path>,
    ) -> Result<Self, Error> {
        let mut tracker =
            Tracker::new(camera, &settings(config)?).map_err(|e| config.locate(TABLE, &e))?;
        if let Some(path) = mask {
            let image = Decoder::default().decode(&dynvis_io::read_image(path)?);
            image
                .and_then(|image| tracker.set_mask(&image))
                .map_err(|cause| Error::new(path, cause))?;
        }
        Ok(Self {
            frames,
            tracker,
            current: None,
            sightings: Vec::new(),
            has_seen_a_corner: false,
            twist: None,
            points: Vec::new(),
            most_fixed: 0,
            size: [camera.width(), camera.height()],
            is_skipped: false,
        })
    }

    /// An error at an image, with its time if the file holds many.
    fn error_at(&self, frame: &Decoded, cause: impl Display) -> Error {
        match frame.path == self.frames.path {
            true => Error::new(&frame.path, format!("the frame at {} s {cause}", frame.time)),
            false => Error::new(&frame.path, cause),
        }
    }
}

impl TrackSource for Tracking {
    fn next_frame(
        &mut self,
        motion_at: &mut dyn FnMut(Time) -> Result<Motion, Error>,
    ) -> Result<Option<(Time, &[Sighting])>, Error> {
        let Some(frame) = self.frames.advance()? else {
            let blank =
                || Error::new(self.path(), "no image has a corner to track; are they blank?");
            return (self.has_seen_a_corner || self.is_skipped).then_some(None).ok_or_else(blank);
        };
        let time = frame.time;
        if let Some((last, _)) = self.current.as_ref().filter(|(last, _)| last.time >= time) {
            return Err(
                self.error_at(&frame, format!("is not later than the last, at {} s", last.time))
            );
        }
        let motion = motion_at(time)?;
        // An image of another size goes on to the tracker, which refuses it.
        if self.is_skipped && frame.image.size() == self.size {
            self.current = Some((frame, motion));
            return Ok(Some((time, &[])));
        }
        let last =
            self.current.as_ref().map(|(last, motion)| (motion, time.seconds_since(last.time)));
        let turn = last.and_then(|(before, seconds)| rotation(before, &motion, seconds));
        let estimated = self.twist.take();
        let step =
            last.and_then(|(before, seconds)| expected_step(before, &motion, estimated, seconds));
        let tracked = match step.filter(|_| !self.points.is_empty()) {
            Some(step) => self.tracker.step_guided(&frame.image, &Guide::new(step, &self.points)),
            None => self.tracker.step(&frame.image, turn),
        };
        self.points.clear();
        let corners = match tracked {
            Ok(corners) => corners,
            Err(refusal) => return Err(self.error_at(&frame, refusal)),
        };
        let round = |value: f64| (value * STEPS_PER_PIXEL).round() / STEPS_PER_PIXEL;
        self.sightings.clear();
        self.sightings.extend(corners.iter().map(|corner| {
            let pixel = Pixel::new(round(corner.pixel.u), round(corner.pixel.v));
            let mut sighting = Sighting::new(corner.id, pixel);
            (sighting.covariance, sighting.is_renewed) =
                (Some(corner.covariance), corner.is_renewed);
            sighting
        }));
        self.has_seen_a_corner |= !corners.is_empty();
        self.most_fixed = self.most_fixed.max(self.tracker.fixed_corners());
        self.current = Some((frame, motion));
        Ok(Some((time, &self.sightings)))
    }

    fn hear(&mut self, estimate: &Estimate) {
        let is_known = |status| matches!(status, MotionStatus::Metric | MotionStatus::UpToScale);
        self.twist =
            estimate.motion().filter(|motion| is_known(motion.status)).map(|motion| motion.twist);
        self.points.clear();
        self.points.extend_from_slice(estimate.points());
    }

    fn skip_tracking(&mut self) {
        self.is_skipped = true;
    }

    fn note(&self, _uses_labels: bool) -> Option<String> {
        let fixed = (self.most_fixed >= NOTABLY_FIXED).then(|| {
            "part of the image stays fixed while the rest moves, as a bonnet does, and was given no tracks; \
             --mask would keep them off it from the first frame".to_owned()
        });
        self.frames.note.iter().cloned().chain(fixed).reduce(|first, second| first + "; " + &second)
    }

    fn frame_error(&self, cause: &dyn Display) -> Error {
        match &self.current {
            Some((frame, _)) => self.error_at(frame, cause),
            None => Error::new(self.path(), cause),
        }
    }

    fn path(&self) -> &Path {
        &self.frames.path
    }

    fn progress(&self) -> f64 {
        self.current.as_ref().map_or(0.0, |(frame, _)| frame.progress)
    }

    fn image(&self) -> Option<TrackedImage<'_>> {
        let (frame, _) = self.current.as_ref()?;
        Some(TrackedImage::new(frame.image.pixels(), &self.sightings))
    }
}

fn decode(decoder: &mut Decoder, image: TimedImage) -> Result<Decoded, Error> {
    let TimedImage { time, data, path, progress, .. } = image;
    let image = match data {
        ImageData::Encoded(bytes) => decoder.decode(&bytes),
        ImageData::Grey { width, height, pixels } => GreyImage::new(width, height, pixels),
        ImageData::Wide { width, height, counts } => decoder.take_wide(width, height, &counts),
        _ => Err(dynvis_tracker::ImageError::UnknownFormat),
    };
    match image {
        Ok(image) => Ok(Decoded { time, image, path, progress }),
        Err(cause) => Err(Error::new(path, format!("the frame at {time} s {cause}"))),
    }
}

/// `previous_from_current`, where the motion tells it.
fn rotation(previous: &Motion, current: &Motion, seconds: f64) -> Option<UnitQuaternion<f64>> {
    let rate = match (previous, current) {
        (Motion::Pose(before), Motion::Pose(now)) => return Some(before.inv_mul(now).rotation),
        _ => current.angular_velocity()?,
    };
    Some(UnitQuaternion::from_scaled_axis(rate * seconds))
}

/// `previous_from_current`: as measured, and as last `estimated` where it is not.
fn expected_step(
    previous: &Motion,
    current: &Motion,
    estimated: Option<Twist>,
    seconds: f64,
) -> Option<Pose> {
    Some(match (previous, current) {
        (Motion::Pose(before), Motion::Pose(now)) => before.inv_mul(now),
        (_, Motion::Twist(twist)) => twist.exp(seconds),
        _ => {
            let Twist { linear, angular } = estimated?;
            Twist::new(linear, current.angular_velocity().unwrap_or(angular)).exp(seconds)
        }
    })
}
