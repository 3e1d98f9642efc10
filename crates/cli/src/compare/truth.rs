//! A recording's truth, read alongside its frames.

use std::path::Path;

use dynvis_estimator::{Motion, Time};
use dynvis_geometry::Pose;
use dynvis_io::{
    DepthReader, Error, Holds, MotionFile, MotionLog, MotionReader, RecordedFrame, names,
};

use crate::console;
use crate::score::Sightings;

/// A frame, and what it is scored against.
#[derive(Default)]
pub struct Case {
    pub recorded: RecordedFrame,
    /// The true depth of each observation that is scored, after its place in the frame.
    /// One that has no ray has no place.
    pub depths: Vec<(Option<usize>, f64)>,
    pub has_true_pose: bool,
}

pub struct Truth {
    depths: Option<DepthReader>,
    sightings: Sightings,
    poses: Option<MotionReader>,
    path: Vec<(Time, Pose)>,
}

impl Truth {
    /// As much as the recording has, which may be nothing.
    pub fn open(recording: Option<&Path>, is_images: bool) -> Result<Self, Error> {
        let present = |name| Some(recording?.join(name)).filter(|path| path.exists());
        let mut depths = present(names::TRUE_DEPTH);
        if let Some(path) = depths.take_if(|_| is_images) {
            let cause = "not used, as tracks from images have ids of their own";
            console::warn(Error::new(path, cause));
        }
        let log =
            |path| MotionReader::new(MotionLog::open(&MotionFile::Poses(path), Holds::Instant)?);
        Ok(Self {
            depths: depths.as_deref().map(DepthReader::open).transpose()?,
            sightings: Sightings::default(),
            poses: present(names::TRUE_POSES).map(log).transpose()?,
            path: Vec::new(),
        })
    }

    /// Takes each frame in turn.
    pub fn case(&mut self, recorded: &RecordedFrame) -> Result<Case, Error> {
        let frame = recorded.frame();
        let mut case = Case { recorded: recorded.clone(), ..Case::default() };
        if let Some(reader) = &mut self.depths {
            let known = reader.at(frame.time())?;
            let placed = frame.observations().iter().enumerate();
            let placed = placed.map(|(place, seen)| (Some(place), seen.id));
            for (place, id) in placed.chain(recorded.rayless().map(|id| (None, id))) {
                if self.sightings.count(id) {
                    case.depths.extend(known.get(&id).map(|&depth| (place, depth)));
                }
            }
        }
        let motion = self.poses.as_mut().map(|log| log.motion_at(frame.time())).transpose()?;
        if let Some(Motion::Pose(pose)) = motion {
            self.path.push((frame.time(), pose));
            case.has_true_pose = true;
        }
        Ok(case)
    }

    /// The true pose of each frame that has one.
    pub fn finish(self) -> Result<Vec<(Time, Pose)>, Error> {
        self.poses
            .map(MotionReader::finish)
            .transpose()?
            .flatten()
            .into_iter()
            .for_each(console::warn);
        Ok(self.path)
    }
}
