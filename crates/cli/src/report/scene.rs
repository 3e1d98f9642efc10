//! The path and the map as the 3-D view takes them.

use dynvis_estimator::{MotionEstimate, MotionStatus};
use dynvis_geometry::{Camera, Pose};
use nalgebra::{Point3, Vector3};
use serde::Serialize;

use super::digest::Digest;

/// The most cameras drawn along the path; more would hide it.
const FRUSTA: usize = 8;
/// The sine of the mean roll, 10°, up to which a camera counts as upright in a given world.
const UPRIGHT_ROLL: f64 = 0.17;

/// A vector in the world's axes.
type Triple = [f32; 3];

/// Places are offsets from `origin`, so that single precision serves for UTM coordinates too.
#[derive(Serialize)]
pub struct Scene {
    /// The path's first place in the world.
    pub origin: [f64; 3],
    /// A unit vector.
    up: Triple,
    /// What gave `up`, in words.
    #[serde(skip)]
    pub up_from: &'static str,
    path: Vec<Triple>,
    /// The indices in `path` at which the motion was lost.
    pub lost: Vec<usize>,
    frusta: Vec<Frustum>,
    pub points: Vec<Triple>,
}

#[derive(Serialize)]
struct Frustum {
    /// The index in `path`.
    at: usize,
    /// Unit vectors to the image's corners, clockwise from its top left.
    corners: [Triple; 4],
}

impl Scene {
    /// `None` if the run gave no pose. Whatever is not finite is left out.
    pub fn of(digest: &Digest) -> Option<Self> {
        let samples = digest.samples.values().iter().filter(|sample| sample.has_unit);
        let mut motions: Vec<_> = samples.filter_map(|sample| sample.motion).collect();
        motions.extend(digest.last_motion.filter(|last| motions.last() != Some(last)));
        Self::new(motions, digest)
    }

    fn new(mut motions: Vec<MotionEstimate>, digest: &Digest) -> Option<Self> {
        motions.retain(|motion| {
            let matrix = motion.world_from_camera.to_homogeneous();
            matrix.cast::<f32>().iter().all(|value| value.is_finite())
        });
        let poses: Vec<_> = motions.iter().map(|motion| motion.world_from_camera).collect();
        let origin = Point3::from(poses.first()?.translation.vector);
        let mut map: Vec<_> = digest.map.iter().collect();
        map.sort_unstable_by_key(|&(id, _)| id);
        let points = map.into_iter().map(|(_, point)| triple(point - origin));
        let frustum = |at: usize| Frustum {
            at,
            corners: corner_rays(&digest.camera).map(|ray| triple(poses[at] * ray)),
        };
        let (up, up_from) = up(digest, &poses);
        Some(Self {
            origin: origin.into(),
            up: triple(up),
            up_from,
            path: poses.iter().map(|at| triple(at.translation.vector - origin.coords)).collect(),
            lost: (0..motions.len()).filter(|&i| motions[i].status == MotionStatus::Lost).collect(),
            frusta: evenly_spaced(&poses).into_iter().map(frustum).collect(),
            points: points.filter(|point| point.iter().all(|value| value.is_finite())).collect(),
        })
    }
}

fn triple(vector: Vector3<f64>) -> Triple {
    vector.cast().into()
}

/// Without the lens's distortion, which a sketch of the camera does not need.
fn corner_rays(camera: &Camera) -> [Vector3<f64>; 4] {
    let ([fx, fy], centre) = (camera.focal_on_axis(), camera.centre());
    let [right, bottom] = [camera.width(), camera.height()].map(|size| f64::from(size) - 0.5);
    [(-0.5, -0.5), (right, -0.5), (right, bottom), (-0.5, bottom)]
        .map(|(u, v)| Vector3::new((u - centre.u) / fx, (v - centre.v) / fy, 1.0).normalize())
}

/// The indices of the first pose, the last, and some at equal distances along the path between.
fn evenly_spaced(poses: &[Pose]) -> Vec<usize> {
    let mut travelled = vec![0.0];
    for (index, pair) in poses.windows(2).enumerate() {
        let step = pair[1].translation.vector - pair[0].translation.vector;
        travelled.push(travelled[index] + step.norm());
    }
    let last = poses.len() - 1;
    let spacing = travelled[last] / (FRUSTA - 1) as f64;
    let reached = |count: usize| travelled.partition_point(|&far| far < count as f64 * spacing);
    let mut indices: Vec<_> = (0..FRUSTA - 1).map(reached).chain([last]).collect();
    indices.dedup();
    indices
}

/// The world's upward direction, and what gave it.
fn up(digest: &Digest, poses: &[Pose]) -> (Vector3<f64>, &'static str) {
    let direction =
        |sum: Vector3<f64>| sum.try_normalize(1e-9).filter(|unit| unit.sum().is_finite());
    let samples = digest.samples.values();
    let gravity = samples
        .iter()
        .filter(|sample| sample.has_unit)
        .filter_map(|at| direction(at.motion?.world_from_camera * at.inertial?.gravity.value));
    if let Some(down) = direction(gravity.sum()) {
        return (-down, "from gravity");
    }
    let mean = |axis: Vector3<f64>| {
        poses.iter().map(|pose| pose * axis).sum::<Vector3<f64>>() / poses.len() as f64
    };
    let up = direction(mean(-Vector3::y())).unwrap_or(poses[0] * -Vector3::y());
    // A world that came with the poses is usually level, while its camera may well look down.
    let first = samples.iter().find_map(|sample| sample.motion);
    let is_given = first.is_some_and(|motion| motion.world_from_camera != Pose::identity());
    let axis = up.iamax();
    if is_given && mean(Vector3::x())[axis].abs() < UPRIGHT_ROLL {
        return (Vector3::ith(axis, up[axis].signum()), "nearest world axis");
    }
    (up, "camera’s mean up")
}

#[cfg(test)]
mod tests {
    use dynvis_estimator::TrackId;
    use dynvis_geometry::{Pixel, Twist};

    use super::*;

    #[test]
    fn what_is_not_finite_is_left_out_and_lost_frames_are_marked() {
        let camera = Camera::new(640, 480, [500.0; 2], Pixel { u: 320.0, v: 240.0 }).unwrap();
        let mut digest = Digest::new(&camera);
        for (id, x) in [(0, f64::NAN), (1, 3.0), (2, 1e300)] {
            digest.map.insert(TrackId(id), Point3::new(x, 0.0, 5.0));
        }
        let at = |x, status| {
            MotionEstimate::new(Twist::default(), Pose::translation(x, 0.0, 0.0), status)
        };
        let [bad, start] = [f64::NAN, 1.0].map(|x| at(x, MotionStatus::Metric));
        assert!(Scene::new(vec![bad], &digest).is_none());
        let scene =
            Scene::new(vec![bad, start, bad, at(4.0, MotionStatus::Lost)], &digest).unwrap();
        assert_eq!((scene.path, scene.lost), (vec![[0.0; 3], [3.0, 0.0, 0.0]], vec![1]));
        assert_eq!((scene.points, scene.up), (vec![[2.0, 0.0, 5.0]], [0.0, -1.0, 0.0]));
    }
}
