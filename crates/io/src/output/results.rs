//! The output files of a run.

use std::fmt;
use std::path::Path;

use dynvis_estimator::{Estimate, Output, PointEstimate, PointStatus, Time};
use dynvis_geometry::NormalisedPoint;

use super::learnt::Learnt;
use super::map::Map;
use super::navigation::NavigationRows;
use super::ranges::RangeRows;
use super::rows::Rows;
use super::stage::Stage;
use crate::input::table::layouts;
use crate::{Error, Player, RecordedFrame, names};

/// Streams a run's results. They appear at [`commit`](Self::commit); until then, and if this is
/// dropped, the folder keeps its earlier results.
pub struct Results {
    points: Option<Rows>,
    velocities: Option<Rows>,
    motion_and_trajectory: Option<(Rows, Rows)>,
    navigation: NavigationRows,
    ranges: RangeRows,
    learnt: Option<Learnt>,
    map: Option<Map>,
    written: Written,
    // Last, so that the files are closed before their folder goes.
    pub(super) stage: Stage,
}

/// What a run wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Written {
    /// The names of the files.
    pub files: Vec<&'static str>,
    /// The number of frames.
    pub frames: u64,
    /// The number of rows in the tracks file.
    pub observations: u64,
    /// Each status in `points.csv` and its number of rows.
    pub statuses: Vec<(PointStatus, u64)>,
    /// The number of points in `map.ply`, if there is one.
    pub map_points: Option<u64>,
}

impl fmt::Debug for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Results").field("written", &self.written).finish_non_exhaustive()
    }
}

impl Results {
    /// Prepares the files for `outputs`: `points.csv` for depth, `motion.csv` and `trajectory.txt`
    /// for motion, `map.ply` for both, and `velocities.csv` for point velocity. The folder is made
    /// if need be. `navigation.csv`, `inertial.csv` and `ranges.csv` follow from the estimates that have them.
    pub fn create(folder: impl AsRef<Path>, outputs: &[Output]) -> Result<Self, Error> {
        let stage = Stage::new(folder.as_ref(), names::RESULTS)?;
        let (depth, motion) = (outputs.contains(&Output::Depth), outputs.contains(&Output::Motion));
        let motion_files = || -> Result<_, Error> {
            let motion = stage.rows(names::MOTION, layouts::MOTION.header)?;
            Ok((motion, stage.rows(names::TRAJECTORY, layouts::TUM.header)?))
        };
        Ok(Self {
            points: depth.then(|| stage.rows(names::POINTS, layouts::POINTS.header)).transpose()?,
            velocities: outputs
                .contains(&Output::PointVelocity)
                .then(|| stage.rows(names::VELOCITIES, layouts::VELOCITIES.header))
                .transpose()?,
            motion_and_trajectory: motion.then(motion_files).transpose()?,
            navigation: NavigationRows::default(),
            ranges: RangeRows::default(),
            learnt: None,
            map: (depth && motion).then(|| Map::create(&stage)).transpose()?,
            written: Written::default(),
            stage,
        })
    }

    /// Also writes `learnt.toml`, if the estimates calibrate the IMU of `recording`.
    ///
    /// `paths` are the estimators' tables and keys that name a file.
    #[doc(hidden)]
    pub fn learn(&mut self, recording: &Player, paths: &[(&str, &str)]) -> Result<(), Error> {
        let learnt = |mount| Learnt::new(&recording.config, mount, paths);
        self.learnt = recording.sensors.body().map(learnt).transpose()?;
        Ok(())
    }

    /// Adds a frame and its estimate. If that has no points, all are `unobservable`; if it has no
    /// motion, the motion files get no row.
    pub fn write(&mut self, recorded: &RecordedFrame, estimate: &Estimate) -> Result<(), Error> {
        let points = estimate.points();
        let frame = recorded.frame();
        self.written.frames += 1;
        self.written.observations +=
            (frame.observations().len() + recorded.rayless_places().len()) as u64;
        self.write_points(recorded, points)?;
        self.write_velocities(estimate)?;
        self.navigation.write(&self.stage, estimate)?;
        self.ranges.write(&self.stage, estimate)?;
        self.learnt.iter_mut().for_each(|learnt| learnt.add(estimate));
        let Some(motion) = estimate.motion() else { return Ok(()) };
        if let Some((twists, poses)) = &mut self.motion_and_trajectory {
            twists
                .time(frame.time())
                .twist(&motion.twist)
                .text(motion.status.as_str())
                .end_row()?;
            poses.time(frame.time()).pose(&motion.world_from_camera).end_row()?;
        }
        // The points of a repeated image belong to an earlier pose.
        if estimate.corrections().is_some_and(|found| found.is_repeated) {
            return Ok(());
        }
        self.map.as_mut().map_or(Ok(()), |map| map.add(frame, points, &motion.world_from_camera))
    }

    /// Adds a row for each point of `estimate` that has a velocity.
    fn write_velocities(&mut self, estimate: &Estimate) -> Result<(), Error> {
        let Some(rows) = &mut self.velocities else { return Ok(()) };
        for (index, point) in estimate.points().iter().enumerate() {
            let Some(velocity) = estimate.point_velocity(index) else { continue };
            rows.time(estimate.time()).id(point.id());
            rows.rounded(velocity.x).rounded(velocity.y).rounded(velocity.z);
            rows.text(point.status().as_str()).end_row()?;
        }
        Ok(())
    }

    fn write_points(
        &mut self,
        recorded: &RecordedFrame,
        points: &[PointEstimate],
    ) -> Result<(), Error> {
        let Some(rows) = &mut self.points else { return Ok(()) };
        let (time, observations) = (recorded.frame().time(), recorded.frame().observations());
        let statuses = &mut self.written.statuses;
        let mut write = |point: &PointEstimate| {
            match statuses.iter_mut().find(|(status, _)| *status == point.status()) {
                Some((_, count)) => *count += 1,
                None => statuses.push((point.status(), 1)),
            }
            write_point(rows, time, point)
        };
        let blank = |id, status| PointEstimate::new(id, NormalisedPoint::default(), status);
        let mut rayless = recorded.rayless_places().iter().peekable();
        for index in 0..=observations.len() {
            while let Some(&(_, id)) = rayless.next_if(|(place, _)| *place == index) {
                write(&blank(id, PointStatus::Outlier))?;
            }
            match (observations.get(index), points.get(index)) {
                (Some(_), Some(point)) => write(point)?,
                (Some(seen), None) => write(&blank(seen.id, PointStatus::Unobservable))?,
                (None, _) => {}
            }
        }
        Ok(())
    }

    /// What has been added so far. The names of the files and the map's size follow at the end.
    #[doc(hidden)]
    pub fn written(&self) -> &Written {
        &self.written
    }

    /// Adds `report.html`.
    #[doc(hidden)]
    pub fn write_report(&mut self, html: &str) -> Result<(), Error> {
        self.stage.write(names::REPORT, html)
    }

    /// Puts the files in place, and removes those of an earlier run that this one does not give.
    pub fn commit(mut self) -> Result<Written, Error> {
        let motion_files = self.motion_and_trajectory.into_iter().flat_map(<[Rows; 2]>::from);
        self.points
            .into_iter()
            .chain(self.velocities)
            .chain(motion_files)
            .try_for_each(Rows::finish)?;
        self.navigation.finish()?;
        self.ranges.finish()?;
        self.learnt.map_or(Ok(()), |learnt| learnt.finish(&self.stage))?;
        self.written.map_points = self.map.map(Map::finish).transpose()?;
        self.written.files = self.stage.commit()?;
        Ok(self.written)
    }
}

/// Replaces one file in a folder, whole or not at all.
pub fn replace_file(folder: &Path, name: &'static str, text: &str) -> Result<(), Error> {
    let stage = Stage::new(folder, &[name])?;
    stage.write(name, text)?;
    stage.commit().map(drop)
}

fn write_point(rows: &mut Rows, time: Time, point: &PointEstimate) -> Result<(), Error> {
    rows.time(time).id(point.id());
    match point.position() {
        Some(position) => rows.rounded(position.x).rounded(position.y).rounded(position.z),
        None => rows.text("").text("").text(""),
    };
    match point.interval() {
        Some(interval) => rows.rounded(interval.near).rounded(interval.far),
        None => rows.text("").text(""),
    };
    rows.text(point.status().as_str()).end_row()
}
