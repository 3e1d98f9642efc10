//! Casts rays into the room from one pose.

use dynvis_geometry::Pose;
use nalgebra::{Matrix3, Point3, Vector2, Vector3};

use super::layout::{self, Block, FURNITURE, Face, SHELL};

/// Where a ray ends.
pub(super) struct Hit {
    pub face: Face,
    /// In metres within the face.
    pub place: Vector2<f64>,
    /// In metres along the optical axis.
    pub depth: f64,
}

pub(super) struct View {
    position: Vector3<f64>,
    rotation: Matrix3<f64>,
    /// Each piece of furniture ahead of the camera, with bounds on the rays that can meet it.
    ahead: Vec<(u8, [Vector2<f64>; 2])>,
}

impl View {
    /// None if the camera is not in the room's free space.
    pub fn new(world_from_camera: &Pose) -> Option<Self> {
        let position = world_from_camera.translation.vector;
        let rotation = world_from_camera.rotation.to_rotation_matrix().into_inner();
        if layout::obstacle(&position).is_some() || !rotation.sum().is_finite() {
            return None;
        }
        let bounded = |(index, block)| Some((index, ray_bounds(block, world_from_camera)?));
        Some(Self {
            position,
            rotation,
            ahead: (0..).zip(&FURNITURE).filter_map(bounded).collect(),
        })
    }

    /// The first face on the ray `(x, y, 1)` of the camera frame.
    #[inline]
    pub fn cast(&self, ray: &Vector2<f64>) -> Hit {
        let direction = self.rotation * Vector3::new(ray.x, ray.y, 1.0);
        let inverse = direction.map(f64::recip);
        let (mut furniture, [_, (mut depth, mut axis)]) = (None, self.crossing(&SHELL, &inverse));
        for (index, [low, high]) in &self.ahead {
            if ray.x < low.x || ray.x > high.x || ray.y < low.y || ray.y > high.y {
                continue;
            }
            let [entry, exit] = self.crossing(&FURNITURE[usize::from(*index)], &inverse);
            if 0.0 < entry.0 && entry.0 <= exit.0 && entry.0 < depth {
                (furniture, (depth, axis)) = (Some(*index), entry);
            }
        }
        let face = Face { furniture, axis: axis as u8, is_ahead: direction[axis] > 0.0 };
        Hit { face, place: face.place(&(self.position + depth * direction)), depth }
    }

    /// The depths at which a ray enters and leaves a block, each with the axis across that face.
    ///
    /// The ray misses the block if it leaves before it enters. `inverse` is 1 over each part of its direction.
    #[inline]
    fn crossing(&self, block: &Block, inverse: &Vector3<f64>) -> [(f64, usize); 2] {
        let (mut entry, mut exit) = ((f64::NEG_INFINITY, 0), (f64::INFINITY, 0));
        for (axis, &[low, high]) in block.spans.iter().enumerate() {
            let depth = |plane: f64| (plane - self.position[axis]) * inverse[axis];
            let (near, far) = if inverse[axis] > 0.0 { (low, high) } else { (high, low) };
            if depth(near) > entry.0 {
                entry = (depth(near), axis);
            }
            if depth(far) < exit.0 {
                exit = (depth(far), axis);
            }
        }
        [entry, exit]
    }
}

/// The least and greatest `(x, y)` of the rays to a block; none if it is behind the camera.
fn ray_bounds(block: &Block, world_from_camera: &Pose) -> Option<[Vector2<f64>; 2]> {
    let corners: [_; 8] = std::array::from_fn(|corner| {
        let point = [0, 1, 2].map(|axis| block.spans[axis][(corner >> axis) & 1]);
        world_from_camera.inverse_transform_point(&Point3::from(point))
    });
    let far = Vector2::repeat(f64::INFINITY);
    match corners.iter().filter(|corner| corner.z > 0.0).count() {
        0 => None,
        8 => {
            let rays = corners.iter().map(|corner| corner.coords.xy() / corner.z);
            Some(rays.fold([far, -far], |[low, high], ray| [low.inf(&ray), high.sup(&ray)]))
        }
        _ => Some([-far, far]),
    }
}
