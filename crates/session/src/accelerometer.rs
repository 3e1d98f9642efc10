//! Tells by the size of gravity whether an accelerometer gives the specific force in m/s².

use std::collections::VecDeque;
use std::ops::Range;

use dynvis_estimator::Time;
use nalgebra::Vector3;

/// The seconds over which readings are averaged, so that vibration cancels.
const BLOCK_SECONDS: f64 = 0.1;
/// The blocks that are judged: 8 s is longer than a camera falls, or holds an acceleration of 1 m/s².
const BLOCKS: usize = 80;
/// The blocks from which a live run is judged. No scale is found in so short a time.
const FIRST_BLOCKS: usize = 4;
/// The median reading in m/s² of anything from a lift to a racing drone. Gravity in ft/s² is 32.
const IN_METRES: Range<f64> = 6.0..25.0;
/// Holds the middle half of the readings in g. Without gravity they would scatter more widely.
const IN_G: Range<f64> = 0.85..1.35;

/// The size of an accelerometer's mean reading in each of its latest blocks.
#[derive(Clone, Debug, Default)]
pub struct ForceSizes {
    start: Option<Time>,
    sizes: VecDeque<f64>,
    /// The latest block's number, and the sum and count of its readings.
    block: (f64, Vector3<f64>, f64),
}

impl ForceSizes {
    /// Takes the next reading.
    pub fn add(&mut self, time: Time, force: Vector3<f64>) {
        let number = (time.seconds_since(*self.start.get_or_insert(time)) / BLOCK_SECONDS).floor();
        if number == self.block.0 {
            self.sizes.pop_back();
        } else {
            self.block = (number, Vector3::zeros(), 0.0);
        }
        let (_, sum, count) = &mut self.block;
        (*sum, *count) = (*sum + force, *count + 1.0);
        if self.sizes.len() > BLOCKS {
            self.sizes.pop_front();
        }
        self.sizes.push_back(sum.norm() / *count);
    }

    /// Whether there are enough for a final verdict.
    pub fn is_full(&self) -> bool {
        self.sizes.len() > BLOCKS
    }

    fn quartile(&self, quarter: usize) -> Option<f64> {
        let mut sizes = [0.0; BLOCKS + 1];
        let sizes = &mut sizes[..self.sizes.len()];
        sizes.iter_mut().zip(&self.sizes).for_each(|(copy, size)| *copy = *size);
        sizes.sort_unstable_by(f64::total_cmp);
        sizes.get(sizes.len() * quarter / 4).copied()
    }

    /// Their median; none before the first reading.
    pub fn median(&self) -> Option<f64> {
        self.quartile(2)
    }

    /// Whether the readings would be in m/s² if they were multiplied by `factor`.
    pub fn suits(&self, factor: f64) -> bool {
        self.median().is_none_or(|median| IN_METRES.contains(&(median * factor)))
    }

    /// Whether they are in g.
    pub fn is_in_g(&self) -> bool {
        [1, 3]
            .into_iter()
            .all(|quarter| self.quartile(quarter).is_some_and(|size| IN_G.contains(&size)))
    }

    /// Why they are not the specific force in m/s², if they are not.
    pub fn fault(&self) -> Option<String> {
        let median = self.median().filter(|_| !self.suits(1.0))?;
        let cause = if self.is_in_g() {
            "it is in g, and must be multiplied by 9.81"
        } else if median < IN_METRES.start {
            "gravity has been removed from it, and the raw readings are needed"
        } else {
            "its unit is neither m/s² nor g"
        };
        Some(format!("the accelerometer reads about {median:.2}, not 9.81 m/s²: {cause}"))
    }
}

/// Keeps a live accelerometer that would give wrong metres from the estimator.
#[derive(Default)]
pub(crate) struct ForceGate {
    sizes: ForceSizes,
    is_trusted: bool,
    /// The latest fault, even if it has passed.
    pub fault: Option<String>,
}

impl ForceGate {
    /// Takes a frame's readings, and says whether they may be used.
    pub fn admits(&mut self, readings: impl Iterator<Item = (Time, Vector3<f64>)>) -> bool {
        if self.is_trusted {
            return true;
        }
        readings.for_each(|(time, force)| self.sizes.add(time, force));
        let is_sound = self.sizes.sizes.len() < FIRST_BLOCKS || self.sizes.suits(1.0);
        self.is_trusted = is_sound && self.sizes.is_full();
        if !is_sound {
            self.fault =
                self.sizes.fault().map(|fault| fault + "; only the gyro is used while that lasts");
        }
        is_sound
    }
}
