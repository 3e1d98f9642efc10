//! Images as a recording's frames, decoded ahead on another thread.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::{self, JoinHandle};

use dynvis_estimator::Time;
use dynvis_io::{Error, ImageData, ImageStream, TimedImage, TrackSource, WithoutOddStamps};
use dynvis_session::Sighting;
use dynvis_session::parts::{FIXED_PART, Synchroniser};
use dynvis_tracker::{Decoder, GreyImage};

/// Decoded frames that may wait for the tracker.
const AHEAD: usize = 4;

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

/// Pushes images into a session, which tracks them.
pub struct Images {
    frames: Frames,
    /// The mask and its file, until the session has it.
    mask: Option<(GreyImage, PathBuf)>,
    /// The last frame's time, file and progress.
    current: Option<(Time, PathBuf, f64)>,
    /// Its image, until that is pushed.
    image: Option<GreyImage>,
    is_skipped: bool,
}

impl Images {
    pub fn new(frames: Frames, mask: Option<&Path>) -> Result<Self, Error> {
        let read = |path: &Path| match Decoder::default().decode(&dynvis_io::read_image(path)?) {
            Ok(image) => Ok((image, path.into())),
            Err(cause) => Err(Error::new(path, cause)),
        };
        let mask = mask.map(read).transpose()?;
        Ok(Self { frames, mask, current: None, image: None, is_skipped: false })
    }
}

/// A refusal in words that read on from the image's name.
fn cause(refusal: dynvis_session::Error) -> String {
    match refusal {
        dynvis_session::Error::Image(cause) => cause.to_string(),
        other => other.to_string(),
    }
}

impl TrackSource for Images {
    fn advance(&mut self, input: &Synchroniser) -> Result<Option<Time>, Error> {
        let Some(Decoded { time, image, path, progress }) = self.frames.advance()? else {
            let has_corners = input.point_counts().sightings > 0 || self.is_skipped;
            let blank =
                || Error::new(self.path(), "no image has a corner to track; are they blank?");
            return has_corners.then_some(None).ok_or_else(blank);
        };
        self.image = Some(image);
        match self.current.replace((time, path, progress)) {
            Some((last, ..)) if last >= time => {
                Err(self.frame_error(&format!("is not later than the last, at {last} s")))
            }
            _ => Ok(Some(time)),
        }
    }

    fn push(&mut self, time: Time, input: &mut Synchroniser) -> Result<(), Error> {
        if let Some((mask, path)) = self.mask.take() {
            input.set_mask(&mask).map_err(|refusal| Error::new(path, cause(refusal)))?;
        }
        // An image of another size goes on to the session, which refuses it.
        let size = [input.camera().width(), input.camera().height()];
        let pushed =
            match self.image.take().filter(|image| !self.is_skipped || image.size() != size) {
                Some(image) => input.push_image(time, image),
                None => input.push_tracks(time, std::iter::empty::<Sighting>()),
            };
        pushed.map_err(|refusal| self.frame_error(&cause(refusal)))
    }

    fn skip_tracking(&mut self) {
        self.is_skipped = true;
    }

    fn note(&self, input: &Synchroniser, _uses_labels: bool) -> Option<String> {
        let fixed = input
            .has_fixed_part()
            .then(|| format!("{FIXED_PART}; --mask would keep them off it from the first frame"));
        self.frames.note.iter().cloned().chain(fixed).reduce(|first, second| first + "; " + &second)
    }

    /// It gives the frame's time if the file holds many.
    fn frame_error(&self, cause: &dyn Display) -> Error {
        match &self.current {
            Some((time, path, _)) if *path == self.frames.path => {
                Error::new(path, format!("the frame at {time} s {cause}"))
            }
            Some((_, path, _)) => Error::new(path, cause),
            None => Error::new(self.path(), cause),
        }
    }

    fn path(&self) -> &Path {
        &self.frames.path
    }

    fn progress(&self) -> f64 {
        self.current.as_ref().map_or(0.0, |&(.., progress)| progress)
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
