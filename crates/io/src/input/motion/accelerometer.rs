//! Tells an accelerometer's unit from the size of gravity in its first seconds.

use std::collections::VecDeque;
use std::path::Path;

use dynvis_geometry::Twist;
use dynvis_session::parts::ForceSizes;

use super::samples::{Feed, Sample};
use crate::Error;
use crate::input::table::units::STANDARD_GRAVITY;

/// Samples that are judged at most, which bounds the memory whatever the stamps.
const MAX_OPENING: usize = 16_384;

/// An IMU's samples in m/s². Each is a [`Twist`] whose linear part is the specific force.
pub(crate) struct InMetres {
    feed: Box<dyn Feed<Twist>>,
    opening: VecDeque<Sample<Twist>>,
    factor: f64,
}

/// What an accelerometer's readings are.
pub(crate) enum Verdict {
    /// Specific force, with what was put right in it.
    Usable(Option<String>),
    /// Something else, and why.
    Unusable(String),
}

impl InMetres {
    pub fn judge(mut feed: Box<dyn Feed<Twist>>) -> Result<(Self, Verdict), Error> {
        let (mut opening, mut sizes) = (VecDeque::new(), ForceSizes::default());
        while !sizes.is_full() && opening.len() < MAX_OPENING {
            let Some(sample) = feed.next_sample()? else { break };
            sizes.add(sample.time, sample.value.linear);
            opening.push_back(sample);
        }
        let (factor, verdict) = match sizes.median() {
            Some(_) if feed.should_be_in_g() && sizes.suits(STANDARD_GRAVITY) => {
                (STANDARD_GRAVITY, Verdict::Usable(None))
            }
            Some(median) if sizes.is_in_g() => {
                let note = format!(
                    "the accelerometer reads about {median:.2}, so it is taken to be in g and \
                     brought to m/s²"
                );
                (STANDARD_GRAVITY, Verdict::Usable(Some(note)))
            }
            _ => (1.0, sizes.fault().map_or(Verdict::Usable(None), Verdict::Unusable)),
        };
        Ok((Self { feed, opening, factor }, verdict))
    }
}

impl Feed<Twist> for InMetres {
    fn next_sample(&mut self) -> Result<Option<Sample<Twist>>, Error> {
        let mut sample = match self.opening.pop_front() {
            None => self.feed.next_sample()?,
            early => early,
        };
        sample.iter_mut().for_each(|sample| sample.value.linear *= self.factor);
        Ok(sample)
    }

    fn path(&self) -> &Path {
        self.feed.path()
    }

    fn has_lines(&self) -> bool {
        self.feed.has_lines()
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.feed.finish()
    }

    fn note(&self) -> Option<String> {
        self.feed.note()
    }

    fn about(&self) -> Vec<String> {
        let unit = (self.factor != 1.0).then(|| "the accelerometer is in g".into());
        self.feed.about().into_iter().chain(unit).collect()
    }
}
