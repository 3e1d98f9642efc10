//! A twist or pose log at its own rate, brought to the times of the frames.

use dynvis_estimator::{Motion, Time};
use dynvis_geometry::{Pose, Twist};

use super::layouts;
use super::samples::Samples;
use super::table::Table;
use crate::error::count;
use crate::{Error, Holds, MotionFile, Warning};

/// A log reaches this many of its usual intervals beyond each end.
const REACH_INTERVALS: f64 = 1.5;

/// Streams a motion file alongside the frames.
pub struct MotionLog {
    source: Source,
    /// The times of the first and the latest frame.
    frame_span: Option<(Time, Time)>,
    /// The time of the latest frame that the log reached.
    previous: Option<Time>,
    unreached_frames: u64,
}

enum Source {
    Twist(Box<Samples<Twist>>, Holds),
    Poses(Box<Samples<Pose>>),
}

impl MotionLog {
    /// Opens a file that has at least one row. `holds` matters only for a twist.
    pub fn open(file: &MotionFile, holds: Holds) -> Result<Self, Error> {
        let source = match file {
            MotionFile::Twist(path) => {
                Source::Twist(Samples::open(path, &layouts::TWIST, Table::twist)?.into(), holds)
            }
            MotionFile::Poses(path) => {
                Source::Poses(Samples::open(path, &layouts::TUM, Table::pose)?.into())
            }
        };
        Ok(Self { source, frame_span: None, previous: None, unreached_frames: 0 })
    }

    /// The motion for the next frame, whose `time` must be later than that of the last.
    ///
    /// It is the pose at that time, or the mean twist since the last frame; the first frame gets
    /// the twist at its time. It is unknown outside the log's time span.
    pub fn motion_at(&mut self, time: Time) -> Result<Motion, Error> {
        self.frame_span = Some((self.frame_span.map_or(time, |(first, _)| first), time));
        let motion = match &mut self.source {
            Source::Twist(samples, holds) => {
                let twist = match self.previous {
                    Some(previous) => mean_twist(samples, *holds, previous, time)?,
                    None => twist_at(samples, *holds, time)?,
                };
                let is_constant = samples.usual_interval().is_none();
                (is_constant || reaches(samples, time)).then_some(Motion::Twist(twist))
            }
            Source::Poses(samples) => {
                let pose = pose_at(samples, time)?;
                reaches(samples, time).then_some(Motion::Pose(pose))
            }
        };
        match motion {
            Some(_) => self.previous = Some(time),
            None => self.unreached_frames += 1,
        }
        Ok(motion.unwrap_or_default())
    }

    /// Checks the rest of the file, and sums up in one warning all that was odd about its stamps.
    ///
    /// # Errors
    ///
    /// A bad row, or a log that reached none of the frames.
    pub fn finish(mut self) -> Result<Option<Warning>, Error> {
        let (mut notes, (start, end), path) = match &mut self.source {
            Source::Twist(samples, _) => (samples.finish()?, samples.span(), samples.path()),
            Source::Poses(samples) => (samples.finish()?, samples.span(), samples.path()),
        };
        let Some((first, last)) = self.frame_span else { return Ok(None) };
        if self.previous.is_none() || (start == end && !(first..=last).contains(&start)) {
            let spans =
                format!("{start} to {end} s, do not overlap the tracks, {first} to {last} s");
            return Err(Error::new(path, format!("its times, {spans}; do they share a clock?")));
        }
        if self.unreached_frames > 0 {
            let frames = count(self.unreached_frames, "frame");
            notes.push(format!("no motion for {frames} outside its span of {start} to {end} s"));
        } else if start == end && first < last {
            notes.push("its only sample is taken for the whole run".into());
        }
        Ok((!notes.is_empty()).then(|| Warning::new(path, notes.join("; "))))
    }
}

/// Whether the log covers `time`, to which it has been read.
fn reaches<T: Copy>(samples: &Samples<T>, time: Time) -> bool {
    let (start, end) = samples.span();
    let reach = REACH_INTERVALS * samples.usual_interval().unwrap_or(0.0);
    start.seconds_since(time) <= reach && time.seconds_since(end) <= reach
}

fn twist_at(samples: &mut Samples<Twist>, holds: Holds, time: Time) -> Result<Twist, Error> {
    samples.seek(time)?;
    Ok(twist_between(samples, holds, time, 0.0))
}

/// The twist `offset` seconds after `time`, from the samples around the cursor.
fn twist_between(samples: &Samples<Twist>, holds: Holds, time: Time, offset: f64) -> Twist {
    let (before, after) = samples.pair();
    let elapsed = time.seconds_since(before.time) + offset;
    let interval = after.time.seconds_since(before.time);
    match holds {
        _ if elapsed <= 0.0 => before.value,
        _ if elapsed >= interval => after.value,
        Holds::Instant => before.value + (after.value - before.value) * (elapsed / interval),
        Holds::Before => after.value,
        Holds::After => before.value,
    }
}

/// The constant twist that moves the camera as the log does from `start` to `end`.
fn mean_twist(
    samples: &mut Samples<Twist>,
    holds: Holds,
    start: Time,
    end: Time,
) -> Result<Twist, Error> {
    let mut start_from_camera = Pose::identity();
    let mut from = start;
    loop {
        samples.seek(from)?;
        let (before, after) = samples.pair();
        let next_stamp = [before.time, after.time].into_iter().find(|&stamp| stamp > from);
        let to = next_stamp.map_or(end, |stamp| stamp.min(end));
        let seconds = to.seconds_since(from);
        let twist = twist_between(samples, holds, from, seconds / 2.0);
        if (from, to) == (start, end) {
            return Ok(twist);
        }
        start_from_camera *= twist.exp(seconds);
        if to == end {
            return Ok(Twist::log(&start_from_camera, end.seconds_since(start)));
        }
        from = to;
    }
}

/// The pose at `time`, on the screw motion through the two nearest samples.
fn pose_at(samples: &mut Samples<Pose>, time: Time) -> Result<Pose, Error> {
    samples.seek(time)?;
    let (before, after) = samples.pair();
    if time == after.time || before.time == after.time {
        return Ok(after.value);
    }
    let step = before.value.inv_mul(&after.value);
    let twist = Twist::log(&step, after.time.seconds_since(before.time));
    Ok(before.value * twist.exp(time.seconds_since(before.time)))
}
