//! What the camera's motion and the estimated depths predict of each track.

use dynvis_estimator::PointEstimate;
use dynvis_geometry::{Camera, Pose};
use nalgebra::{Point3, UnitQuaternion, Vector3};

use crate::position::{Position, Warp, pixel};
use crate::track::{Guess, Track};

/// A prediction is used while the depth's interval spans fewer pixels than this.
const MAX_SPAN: f32 = 6.0;

/// What an estimator expects of the next frame.
#[derive(Clone, Copy, Debug)]
pub struct Guide<'a> {
    pub(crate) previous_from_current: Pose,
    points: &'a [PointEstimate],
}

impl<'a> Guide<'a> {
    /// The camera's expected step, and the `points` of the last frame in its unit of length. They are in order of
    /// id, as the tracker gave them.
    pub fn new(previous_from_current: Pose, points: &'a [PointEstimate]) -> Self {
        Self { previous_from_current, points }
    }

    /// Where `track` should be, if its depth says so sharply enough.
    pub(crate) fn guess(&self, camera: &Camera, track: &Track) -> Option<Guess> {
        let point =
            &self.points[self.points.binary_search_by_key(&track.id, PointEstimate::id).ok()?];
        let (depth, Pose { rotation, translation }) =
            (point.depth()?, self.previous_from_current.inverse());
        let ray = rotation * camera.normalise(pixel(track.position)).ok()?.at_depth(1.0);
        let moved = ray + translation.vector / depth;
        // The image motion for a unit of inverse depth.
        let parallax = (translation.vector.xy() - moved.coords.xy() * (translation.z / moved.z))
            .norm()
            / moved.z;
        let span =
            point.interval().map_or(0.0, |interval| interval.near.recip() - interval.far.recip());
        ((span * parallax * camera.focal_length()) as f32 <= MAX_SPAN).then_some(())?;
        let position = project(camera, &moved)?;
        // Its own last change holds the slant of its surface. Without one, it is taken to face the camera.
        let roll = (rotation * Vector3::x()).y as f32;
        let facing = Warp::new(1.0, roll, -roll, 1.0) * moved.z as f32;
        Some(Guess { position, change: track.flow.map_or(facing, |flow| flow.1) })
    }
}

/// Where a far point is seen after the camera has turned.
pub(crate) fn turn(
    camera: &Camera,
    at: Position,
    previous_from_current: &UnitQuaternion<f64>,
) -> Option<Position> {
    let ray = camera.normalise(pixel(at)).ok()?;
    project(camera, &previous_from_current.inverse_transform_point(&ray.at_depth(1.0)))
}

fn project(camera: &Camera, point: &Point3<f64>) -> Option<Position> {
    // Far off the image is as good as anywhere off it, and stays finite in single precision.
    let near = |value: f64, side: u32| value.clamp(-f64::from(side), 2.0 * f64::from(side)) as f32;
    camera
        .project(point)
        .map(|to| Position::new(near(to.u, camera.width()), near(to.v, camera.height())))
}
