//! An object on a line of any direction, in coordinates that make `D` constant.

use nalgebra::{DMatrix, Matrix3, Rotation3, Vector3};

use super::bounds::within;
use super::{LineBounds, Obstacle, System};

/// The paper's system (9) in the *line frame*, and a polytope that holds its Jacobian.
///
/// The line frame is the camera frame turned so that x lies along the object's line and z halves
/// the angle about the line that the image bounds span. There the state `(x/z, y/z, 1/z)` has
/// `D = (1, 0, 0)` exactly. Such a frame exists unless the image bounds hold the line's vanishing
/// point, at which depth cannot be observed in any coordinates.
///
/// With `e = x̂ − x`, exactly `f(x̂) − f(x) = J e`. The first row of `J` does not matter, as
/// `M D = 0`. In the paper's signs, with `b` and `ω` the scene's velocities, the others are:
///
/// ```text
/// 0        −b₃x̂₃     b₂ − x₂b₃
/// ω₂x̂₃     −ω₁x̂₃     −b₃(x₃ + x̂₃) − x₂ω₁ + x₁ω₂
/// ```
///
/// The polytope is the box of these five entries' ranges. `b₂ − x₂b₃` is the parallax. Constant
/// gains serve only one sign of it, so a camera that sways to and fro has no single design.
#[derive(Clone, Debug, PartialEq)]
pub struct LineModel {
    bounds: LineBounds,
    line_from_camera: Rotation3<f64>,
    inverse_depth: [f64; 2],
    /// The range of each of `VARYING`.
    entries: [[f64; 2]; 5],
    system: System,
}

/// The entries of the Jacobian that matter. Its first row does not, since `M D = 0`.
const VARYING: [(usize, usize); 5] = [(1, 2), (2, 2), (1, 1), (2, 0), (2, 1)];

impl LineModel {
    /// The model, or why some motion within `bounds` hides depth.
    pub fn new(bounds: &LineBounds) -> Result<Self, Obstacle> {
        let [x, y] = bounds.image();
        let rays = corners([x, y, [1.0; 2]]);
        let line_from_camera = line_frame(bounds, &rays)?;
        let rays = rays.map(|ray| line_from_camera * ray);
        let inverse_depth =
            span(rays.iter().flat_map(|ray| bounds.depth().map(|depth| 1.0 / (depth * ray.z))));
        // The paper's velocities are those of the scene.
        let [linear, angular] = [bounds.linear(), bounds.angular()]
            .map(|ranges| corners(ranges).map(|velocity| -(line_from_camera * velocity)));

        // f(x̂) − f(x) = J e exactly, with the true x₁ and x₂, and x₃ and x̂₃ within their range.
        // Each entry is affine in each quantity, so its extremes lie at corners.
        let over = |velocities: &[Vector3<f64>; 8],
                    term: fn(&Vector3<f64>, Vector3<f64>) -> f64| {
            span(velocities.iter().flat_map(|v| rays.map(|ray| term(v, ray / ray.z))))
        };
        let scaled = |[least, greatest]: [f64; 2]| {
            span(inverse_depth.iter().flat_map(|x3| [least * x3, greatest * x3]))
        };
        let parallax = over(&linear, |b, x| b.y - x.y * b.z);
        let approach = scaled(over(&linear, |b, _| -b.z));
        let turn = over(&angular, |w, x| x.x * w.y - x.y * w.x);
        let entries = [
            parallax,
            [0, 1].map(|end| 2.0 * approach[end] + turn[end]),
            approach,
            scaled(over(&angular, |w, _| w.y)),
            scaled(over(&angular, |w, _| -w.x)),
        ];
        if within(parallax, 0.0) {
            return Err(Obstacle::NoParallax { least: parallax[0], greatest: parallax[1] });
        }
        let a = jacobian(|entry| entries[entry][0].midpoint(entries[entry][1]));
        let system = System::new(a, DMatrix::identity(2, 3), DMatrix::identity(3, 1))
            .map_err(|_| Obstacle::BoundsTooWide)?;
        Ok(Self { bounds: bounds.clone(), line_from_camera, inverse_depth, entries, system })
    }

    /// The bounds, in the camera frame.
    pub fn bounds(&self) -> &LineBounds {
        &self.bounds
    }

    /// Turns points and velocities into the line frame.
    pub fn line_from_camera(&self) -> &Rotation3<f64> {
        &self.line_from_camera
    }

    /// The range of `1/z` in the line frame. The polytope needs the estimate within it too.
    pub fn inverse_depth(&self) -> [f64; 2] {
        self.inverse_depth
    }

    /// `C = [I 0]` and `D = (1, 0, 0)`, with the centre of the polytope as `A`.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The distinct vertices of the polytope, 32 at most. Their first rows are left at zero.
    pub fn vertices(&self) -> Vec<DMatrix<f64>> {
        let mut vertices = Vec::new();
        for ends in 0..1_usize << VARYING.len() {
            let vertex = jacobian(|entry| self.entries[entry][(ends >> entry) & 1]);
            if !vertices.contains(&vertex) {
                vertices.push(vertex);
            }
        }
        vertices
    }
}

fn jacobian(value: impl Fn(usize) -> f64) -> DMatrix<f64> {
    let mut jacobian = DMatrix::zeros(3, 3);
    VARYING.iter().enumerate().for_each(|(entry, &place)| jacobian[place] = value(entry));
    jacobian
}

fn corners(ranges: [[f64; 2]; 3]) -> [Vector3<f64>; 8] {
    std::array::from_fn(|ends| Vector3::from_fn(|axis, _| ranges[axis][(ends >> axis) & 1]))
}

fn span(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, greatest], value| {
        [least.min(value), greatest.max(value)]
    })
}

/// `rays` point at the corners of the image bounds.
fn line_frame(bounds: &LineBounds, rays: &[Vector3<f64>; 8]) -> Result<Rotation3<f64>, Obstacle> {
    let along = bounds.direction();
    let (x, y) = (along.x / along.z, along.y / along.z);
    let sideways = rays.iter().sum::<Vector3<f64>>().cross(&along).normalize();
    let outwards = along.cross(&sideways);
    let [first, last] = span(rays.iter().map(|ray| ray.dot(&sideways).atan2(ray.dot(&outwards))));
    let (sin, cos) = first.midpoint(last).sin_cos();
    let z = outwards * cos + sideways * sin;
    let is_inside = within(bounds.image()[0], x) && within(bounds.image()[1], y);
    if is_inside || !rays.iter().all(|ray| ray.dot(&z) > 0.0) {
        return Err(Obstacle::VanishingPoint { x, y });
    }
    let camera_from_line = Matrix3::from_columns(&[along, z.cross(&along), z]);
    Ok(Rotation3::from_matrix_unchecked(camera_from_line.transpose()))
}
