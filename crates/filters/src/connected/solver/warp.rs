//! What a wrong focal length and a rolling shutter do to a point's step.
//!
//! A point is kept as the camera sees it, so a sighting still measures it directly. The two errors only
//! change how it moves: they are undone before the step, and done again after it.

use dynvis_geometry::Camera;
use dynvis_lanes::Real;

use crate::point::Moved;

/// Each array holds the focal length's relative error, then the readout.
#[derive(Clone, Debug)]
pub(in crate::connected) struct Warp {
    pub is_on: bool,
    /// At the linearisation, their change in the last solve, and their derivatives by each column.
    pub values: [f64; 2],
    pub change: [f64; 2],
    pub slopes: [Vec<f64>; 2],
    /// The twists while the last frame and this one were exposed.
    pub exposures: [[f64; 6]; 2],
    /// A point's row, from −½ at the top to ½ at the bottom, is `a y + b`.
    row: [f64; 2],
}

impl Warp {
    pub fn new(camera: &Camera, slopes: [Vec<f64>; 2]) -> Self {
        let height = f64::from(camera.height());
        let row = [camera.focal_on_axis()[1] / height, (camera.centre().v + 0.5) / height - 0.5];
        Self {
            is_on: false,
            values: [0.0; 2],
            change: [0.0; 2],
            slopes,
            exposures: [[0.0; 6]; 2],
            row,
        }
    }

    /// The derivatives by both of a point that `moved` from `before`.
    #[inline(always)]
    pub fn jacobian<R: Real>(&self, before: [R; 3], moved: &Moved<R>) -> WarpJacobian<R> {
        let (zero, after) = (before[0].splat(0.0), moved.state);
        let delayed = [self.delayed(Moved { state: before, ..*moved }, 0), self.delayed(*moved, 1)];
        let undone = [moved.carry([before[0], before[1], zero]), moved.carry(delayed[0])];
        let done = [[after[0], after[1], zero], delayed[1]];
        WarpJacobian([difference(done[0], undone[0]), difference(done[1], undone[1])])
    }

    /// How far a second of readout moves a point in the image of `frame`.
    #[inline(always)]
    fn delayed<R: Real>(&self, point: Moved<R>, frame: usize) -> [R; 3] {
        let (y, zero) = (point.state[1], point.state[1].splat(0.0));
        let row = (y * self.row[0] + self.row[1]).min(zero + 0.5).max(zero + -0.5);
        let flow = point.motion_jacobian(zero.splat_all(&self.exposures[frame]));
        [flow[0] * row, flow[1] * row, zero]
    }

    #[inline(always)]
    pub fn of_column(&self, column: usize) -> [f64; 2] {
        [self.slopes[0][column], self.slopes[1][column]]
    }
}

#[inline(always)]
fn difference<R: Real>(a: [R; 3], b: [R; 3]) -> [R; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(in crate::connected) struct WarpJacobian<R>([[R; 3]; 2]);

impl<R: Real> WarpJacobian<R> {
    /// `state`, moved on by these errors.
    #[inline(always)]
    pub fn add_to(&self, state: [R; 3], [focal, readout]: [f64; 2]) -> [R; 3] {
        let [by_focal, by_readout] = &self.0;
        [
            state[0] + by_focal[0] * focal + by_readout[0] * readout,
            state[1] + by_focal[1] * focal + by_readout[1] * readout,
            state[2] + by_focal[2] * focal + by_readout[2] * readout,
        ]
    }
}

#[cfg(test)]
mod tests {
    use dynvis_geometry::{Pixel, Twist};
    use nalgebra::{Vector3, Vector6};

    use super::*;
    use crate::point::Step;

    #[test]
    fn the_jacobian_matches_finite_differences_of_the_camera_model() {
        let camera = Camera::new(640, 480, [460.0; 2], Pixel::new(319.5, 239.5)).unwrap();
        let twists = [[0.5, -0.2, 1.0, 0.1, 0.4, -0.2], [0.7, 0.1, 0.8, -0.3, 0.2, 0.1]];
        let warp =
            Warp { is_on: true, exposures: twists, ..Warp::new(&camera, Default::default()) };
        let twists = twists.map(|twist| Twist::from_vector(&Vector6::from(twist)));
        let (step, before) = (Step::new(&twists[1], 0.1), [0.3, -0.35, 0.25]);
        let later = |point: [f64; 3], twist, readout: f64| {
            let [x, y, _] =
                Step::new(twist, readout * point[1] * 460.0 / 480.0).apply(point, 1.0).state;
            [x, y, point[2]]
        };
        let seen = |[focal, readout]: [f64; 2]| {
            let [x, y, depth] = later(before, &twists[0], -readout);
            let [x, y, depth] =
                step.apply([x / (1.0 + focal), y / (1.0 + focal), depth], 1.0).state;
            Vector3::from(later([x * (1.0 + focal), y * (1.0 + focal), depth], &twists[1], readout))
        };
        let jacobian = warp.jacobian(before, &step.apply(before, 1.0));
        for unit in [[1.0, 0.0], [0.0, 1.0]] {
            let expected = (seen(unit.map(|x| x * 1e-6)) - seen(unit.map(|x| x * -1e-6))) / 2e-6;
            assert!((Vector3::from(jacobian.add_to([0.0; 3], unit)) - expected).norm() < 1e-8);
        }
    }
}
