//! Drops the frames that a driver sent twice, or did not stamp.

use std::iter::Peekable;
use std::path::PathBuf;

use dynvis_estimator::Time;

use crate::error::count;
use crate::{Error, ImageStream, TimedImage};

/// A clock may start at 0, but not if its next stamp is this many seconds away.
const MAX_FIRST_STEP: f64 = 10.0;

/// A stream of images without those whose stamp is zero, or the same as the last.
///
/// A stamp that goes back is passed on, for the caller to refuse.
pub struct WithoutOddStamps {
    images: Peekable<ImageStream>,
    path: PathBuf,
    last: Option<Time>,
    read: u64,
    dropped: u64,
    /// The place in the stream, counted from 1.
    first_dropped: u64,
}

impl WithoutOddStamps {
    /// `images` come from the file or folder at `path`.
    pub fn new(images: ImageStream, path: impl Into<PathBuf>) -> Self {
        let (images, path) = (images.peekable(), path.into());
        Self { images, path, last: None, read: 0, dropped: 0, first_dropped: u64::MAX }
    }

    /// What has been dropped, for the warning on it.
    pub fn note(&self) -> Option<String> {
        (self.dropped > 0).then(|| {
            let (frames, first) = (count(self.dropped, "frame"), self.first_dropped);
            format!(
                "{frames} with a repeated or zero stamp dropped (first: frame {first} of {})",
                self.read
            )
        })
    }

    fn count_dropped(&mut self, place: u64) {
        self.dropped += 1;
        self.first_dropped = self.first_dropped.min(place);
    }

    /// Drops the frames ahead that are stamped as the last was, or zero after a later one.
    fn drop_repeats(&mut self) {
        let Some(last) = self.last else { return };
        let is_odd = |time| time == last || (time == Time::default() && last > time);
        while self
            .images
            .next_if(|next| next.as_ref().is_ok_and(|next| is_odd(next.time)))
            .is_some()
        {
            self.read += 1;
            self.count_dropped(self.read);
        }
    }

    fn advance(&mut self) -> Result<Option<TimedImage>, Error> {
        self.drop_repeats();
        let Some(image) = self.images.next().transpose()? else { return Ok(None) };
        self.read += 1;
        if self.last.replace(image.time).is_some() {
            return Ok(Some(image));
        }
        // Only the frames after the first can tell whether it has a true stamp.
        self.drop_repeats();
        let is_far = |time: Time| time.seconds_since(image.time).abs() > MAX_FIRST_STEP;
        match self.images.peek() {
            Some(Ok(next)) if image.time == Time::default() && is_far(next.time) => {
                self.count_dropped(1);
                self.last = None;
                self.advance()
            }
            None if self.dropped > 0 => {
                let (frames, time) = (self.read, image.time);
                let cause = format!(
                    "its {frames} frames have no stamp other than {time} s or zero, so their times are unknown"
                );
                Err(Error::new(&self.path, cause))
            }
            _ => Ok(Some(image)),
        }
    }
}

impl Iterator for WithoutOddStamps {
    type Item = Result<TimedImage, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().transpose()
    }
}
