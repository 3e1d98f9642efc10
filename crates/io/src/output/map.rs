//! `map.ply`: each track's last converged position in the world, written once the track has ended.

use dynvis_estimator::{Frame, PointEstimate, PointStatus, TrackId};
use dynvis_geometry::Pose;
use nalgebra::Point3;
use rustc_hash::FxHashMap;

use super::rows::Rows;
use super::stage::Stage;
use crate::{Error, names};

/// Unseen tracks that are held back, so that one which returns keeps its single vertex.
const HELD_BACK: usize = 4096;

pub(super) struct Map {
    rows: Rows,
    /// Each unwritten track's position, and the number of the frame that last saw it.
    open: FxHashMap<TrackId, (Point3<f64>, u64)>,
    ended: Vec<(u64, TrackId)>,
    frames: u64,
    vertices: u64,
}

impl Map {
    pub fn create(stage: &Stage) -> Result<Self, Error> {
        let rows = stage.rows(names::MAP, &header(0))?;
        Ok(Self { rows, open: FxHashMap::default(), ended: Vec::new(), frames: 0, vertices: 0 })
    }

    pub fn add(
        &mut self,
        frame: &Frame,
        points: &[PointEstimate],
        world_from_camera: &Pose,
    ) -> Result<(), Error> {
        self.frames += 1;
        // A moving object is no part of a map.
        for (_, point) in
            points.iter().enumerate().filter(|(index, _)| frame.label(*index).is_none())
        {
            if let (PointStatus::Converged, Some(position)) = (point.status(), point.position()) {
                self.open.insert(point.id(), (world_from_camera * position, self.frames));
            } else if let Some((_, last_seen)) = self.open.get_mut(&point.id()) {
                *last_seen = self.frames;
            }
        }
        // Waiting for twice as many keeps the cost per track constant.
        if self.open.len() > 2 * (points.len() + HELD_BACK) {
            self.write_oldest(self.open.len() - points.len() - HELD_BACK)?;
        }
        Ok(())
    }

    fn write_oldest(&mut self, count: usize) -> Result<(), Error> {
        self.ended.clear();
        self.ended.extend(self.open.iter().map(|(&id, &(_, last_seen))| (last_seen, id)));
        self.ended.sort_unstable();
        for (position, _) in self.ended[..count].iter().filter_map(|(_, id)| self.open.remove(id)) {
            self.rows.all_exact(&position.coords).end_row()?;
            self.vertices += 1;
        }
        Ok(())
    }

    /// Ends every track, and gives the number of vertices.
    pub fn finish(mut self) -> Result<u64, Error> {
        self.write_oldest(self.open.len())?;
        self.rows.finish_with_header(&header(self.vertices))?;
        Ok(self.vertices)
    }
}

/// The header, padded in its comment to the same length for any count.
fn header(vertices: u64) -> String {
    let padding = " ".repeat(u64::MAX.to_string().len() - vertices.to_string().len());
    format!(
        "ply\nformat ascii 1.0\ncomment converged points from dynvis{padding}\n\
         element vertex {vertices}\n\
         property double x\nproperty double y\nproperty double z\nend_header"
    )
}
