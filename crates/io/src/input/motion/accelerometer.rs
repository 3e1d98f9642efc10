//! Tells an accelerometer's unit from the size of gravity in its first seconds.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;

use dynvis_geometry::Twist;
use nalgebra::Vector3;

use super::samples::{Feed, Sample};
use crate::Error;
use crate::input::table::units::STANDARD_GRAVITY;

/// The seconds that are judged: longer than a camera falls, or holds an acceleration of 1 m/s².
const OPENING_SECONDS: f64 = 8.0;
/// Samples that are judged at most, which bounds the memory whatever the stamps.
const MAX_OPENING: usize = 16_384;
/// The seconds over which readings are averaged, so that vibration cancels.
const BLOCK_SECONDS: f64 = 0.1;
/// The median reading in m/s² of anything from a lift to a racing drone. Gravity in ft/s² is 32.
const IN_METRES: Range<f64> = 6.0..25.0;
/// Holds the middle half of the readings in g. Without gravity they would scatter more widely.
const IN_G: Range<f64> = 0.85..1.35;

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
        let mut opening: Vec<Sample<Twist>> = Vec::new();
        while let Some(sample) = feed.next_sample()? {
            opening.push(sample);
            let seconds = sample.time.seconds_since(opening[0].time);
            if seconds >= OPENING_SECONDS || opening.len() == MAX_OPENING {
                break;
            }
        }
        let (factor, verdict) = match quartiles(&opening) {
            Some([_, median, _])
                if feed.should_be_in_g() && IN_METRES.contains(&(median * STANDARD_GRAVITY)) =>
            {
                (STANDARD_GRAVITY, Verdict::Usable(None))
            }
            Some([low, median, high]) if IN_G.contains(&low) && IN_G.contains(&high) => {
                let note = format!(
                    "the accelerometer reads about {median:.2}, so it is taken to be in g and \
                     brought to m/s²"
                );
                (STANDARD_GRAVITY, Verdict::Usable(Some(note)))
            }
            Some([_, median, _]) if !IN_METRES.contains(&median) => {
                let cause = match median < IN_METRES.start {
                    true => "gravity has been removed from it, and the raw readings are needed",
                    false => "its unit is neither m/s² nor g",
                };
                let reads = format!("the accelerometer reads about {median:.2}, not 9.81 m/s²");
                (1.0, Verdict::Unusable(format!("{reads}: {cause}")))
            }
            _ => (1.0, Verdict::Usable(None)),
        };
        Ok((Self { feed, opening: opening.into(), factor }, verdict))
    }
}

/// Of the size of the mean reading in each block; none if there are no samples.
fn quartiles(samples: &[Sample<Twist>]) -> Option<[f64; 3]> {
    let start = samples.first()?.time;
    let block = |sample: &Sample<Twist>| (sample.time.seconds_since(start) / BLOCK_SECONDS).floor();
    let size = |block: &[Sample<Twist>]| {
        let sum: Vector3<f64> = block.iter().map(|sample| sample.value.linear).sum();
        sum.norm() / block.len() as f64
    };
    let mut sizes: Vec<_> = samples.chunk_by(|a, b| block(a) == block(b)).map(size).collect();
    sizes.sort_by(f64::total_cmp);
    Some([1, 2, 3].map(|quarter| sizes[sizes.len() * quarter / 4]))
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
