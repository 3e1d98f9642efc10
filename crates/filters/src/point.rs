//! The Kalman equations of one point `z = (x/z, y/z, 1/z)`, which both depth filters use.
//!
//! `docs/connected.md` derives them.

use dynvis_geometry::Twist;
use dynvis_lanes::{Real, dot};

/// A point that would come nearer than this share of its depth in one step has left the chart.
pub(crate) const MIN_DEPTH_RATIO: f64 = 0.05;
/// The image motion, in radians a frame, that doubles the variance of a tracker's drift.
const FLOW_THAT_DOUBLES_DRIFT: f64 = 0.033;
/// How many times likelier a jump is than a spike, after an outlier.
const JUMP_AFTER_OUTLIER: f64 = 10.0;
const MAX_INFLATION: f64 = 1e6;

/// A symmetric 3×3 matrix over (x, y, ρ): `[xx, xy, yy, xρ, yρ, ρρ]`.
pub(crate) type Symmetric<R> = [R; 6];

#[inline(always)]
pub(crate) fn times<R: Real>([xx, xy, yy, xr, yr, rr]: Symmetric<R>, v: [R; 3]) -> [R; 3] {
    [dot([xx, xy, xr], v), dot([xy, yy, yr], v), dot([xr, yr, rr], v)]
}

/// The inverse of a symmetric 2×2 matrix `[xx, xy, yy]`, times `factor`.
#[inline(always)]
pub(crate) fn inverse<R: Real>([xx, xy, yy]: [R; 3], factor: R) -> [R; 3] {
    let scale = factor / (xx * yy).sub_product(xy, xy);
    [yy * scale, -xy * scale, xx * scale]
}

#[inline(always)]
pub(crate) fn times_pair<R: Real>([xx, xy, yy]: [R; 3], v: [R; 2]) -> [R; 2] {
    [dot([xx, xy], v), dot([xy, yy], v)]
}

/// The squared length of `v` under `weight`.
#[inline(always)]
pub(crate) fn distance<R: Real>(weight: [R; 3], v: [R; 2]) -> R {
    dot(times_pair(weight, v), v)
}

/// The rigid motion of one step: `current_from_previous`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step<R = f64> {
    pub rotation: [[R; 3]; 3],
    pub translation: [R; 3],
}

impl Step {
    /// The motion at a constant `twist` for `seconds`.
    pub fn new(twist: &Twist, seconds: f64) -> Self {
        let pose = twist.exp(-seconds);
        let rows = pose.rotation.to_rotation_matrix().matrix().transpose();
        Self { rotation: rows.into(), translation: pose.translation.into() }
    }

    pub fn length(&self) -> f64 {
        dot(self.translation, self.translation).sqrt()
    }

    #[inline(always)]
    pub fn splat<R: Real>(&self, zero: R) -> Step<R> {
        let [x, y, z] = &self.rotation;
        let rotation = [zero.splat_all(x), zero.splat_all(y), zero.splat_all(z)];
        Step { rotation, translation: zero.splat_all(&self.translation) }
    }
}

impl<R: Real> Step<R> {
    /// Moves a point. `revealing` is zero where parallax must not be read as depth, or else one.
    #[inline(always)]
    pub fn apply(&self, [x, y, inverse_depth]: [R; 3], revealing: R) -> Moved<R> {
        let (r, t) = (&self.rotation, &self.translation);
        let mut ray = [x; 3];
        for i in 0..3 {
            ray[i] = r[i][2]
                .add_product(r[i][0], x)
                .add_product(r[i][1], y)
                .add_product(t[i], inverse_depth);
        }
        let shrink = ray[2].max(x.splat(MIN_DEPTH_RATIO)).recip();
        let state = [ray[0] * shrink, ray[1] * shrink, inverse_depth * shrink];
        let mut jacobian = [[x; 3]; 3];
        for i in 0..2 {
            jacobian[i] = [
                r[i][0].sub_product(state[i], r[2][0]) * shrink,
                r[i][1].sub_product(state[i], r[2][1]) * shrink,
                t[i].sub_product(state[i], t[2]) * (shrink * revealing),
            ];
        }
        let slope = -state[2] * shrink;
        jacobian[2] = [slope * r[2][0], slope * r[2][1], shrink.add_product(slope, t[2])];
        Moved { state, jacobian, depth_ratio: ray[2] }
    }
}

/// A point after a step.
#[derive(Clone, Copy)]
pub(crate) struct Moved<R> {
    pub state: [R; 3],
    /// `F`, by rows.
    pub jacobian: [[R; 3]; 3],
    /// The new depth over the old.
    pub depth_ratio: R,
}

impl<R: Real> Moved<R> {
    /// `F v`.
    #[inline(always)]
    pub fn carry(&self, v: [R; 3]) -> [R; 3] {
        [dot(self.jacobian[0], v), dot(self.jacobian[1], v), dot(self.jacobian[2], v)]
    }

    /// `F D Fᵀ`.
    #[inline(always)]
    pub fn carry_covariance(&self, covariance: Symmetric<R>) -> Symmetric<R> {
        let [fx, fy, fr] = self.jacobian;
        let (dx, dy, dr) = (times(covariance, fx), times(covariance, fy), times(covariance, fr));
        // This keeps rounding from making the covariance indefinite.
        let guard = 1.0 + R::ROUNDING;
        [
            dot(fx, dx) * guard,
            dot(fy, dx),
            dot(fy, dy) * guard,
            dot(fr, dx),
            dot(fr, dy),
            dot(fr, dr) * guard,
        ]
    }

    /// `D Fᵀ Cᵀ s`: what a weighted residual `s` says of the point before the step.
    #[inline(always)]
    pub fn look_back(&self, covariance: Symmetric<R>, weighted: [R; 2]) -> [R; 3] {
        let [fx, fy, _] = self.jacobian;
        let pulled = [
            dot([fx[0], fy[0]], weighted),
            dot([fx[1], fy[1]], weighted),
            dot([fx[2], fy[2]], weighted),
        ];
        times(covariance, pulled)
    }

    /// `G ε`: the effect of a small further motion `ε` of the camera, linear then angular.
    #[inline(always)]
    pub fn motion_jacobian(&self, [right, down, ahead, pitch, yaw, roll]: [R; 6]) -> [R; 3] {
        let [x, y, inverse_depth] = self.state;
        let zoom = (y * pitch).sub_product(x, yaw).add_product(inverse_depth, ahead);
        [
            (y * roll - yaw).sub_product(inverse_depth, right).add_product(x, zoom),
            pitch.sub_product(x, roll).sub_product(inverse_depth, down).add_product(y, zoom),
            inverse_depth * zoom,
        ]
    }

    /// As [`motion_jacobian`](Self::motion_jacobian), for a translation alone.
    #[inline(always)]
    pub fn shift(&self, [right, down, ahead]: [R; 3]) -> [R; 3] {
        let [x, y, inverse_depth] = self.state;
        let zoom = inverse_depth * ahead;
        let across = [
            (x * zoom).sub_product(inverse_depth, right),
            (y * zoom).sub_product(inverse_depth, down),
        ];
        [across[0], across[1], inverse_depth * zoom]
    }

    /// `G Q Gᵀ`, for motion errors with one variance on the linear axes and one on the angular.
    #[inline(always)]
    pub fn motion_covariance(&self, linear: f64, angular: f64) -> Symmetric<R> {
        let [x, y, inverse_depth] = self.state;
        let (xx, yy, rr) = (x * x, y * y, inverse_depth * inverse_depth);
        let zoom = (rr * linear).add_product(xx + yy, x.splat(angular));
        let slide = zoom + angular;
        let cross = inverse_depth * slide;
        [
            slide.add_product(xx, slide),
            x * y * slide,
            slide.add_product(yy, slide),
            x * cross,
            y * cross,
            rr * zoom,
        ]
    }
}

/// The tracker's errors in one frame, as variances of normalised coordinates.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ImageNoise {
    pub white: f64,
    pub drift: f64,
    /// The share of an outlier that stays in the track as a jump.
    pub jump_share: f64,
    /// Further drift, where parallax is not read as depth and so must not pile up.
    pub slack: f64,
    /// The squared distance beyond which a sighting loses weight.
    pub soft_limit: f64,
}

impl ImageNoise {
    /// The drift of a track that moved from `from` to `to`.
    #[inline(always)]
    pub fn drift<R: Real>(&self, from: [R; 3], to: [R; 3]) -> R {
        let flow = [to[0] - from[0], to[1] - from[1]];
        let per_flow = to[0].splat(self.drift / FLOW_THAT_DOUBLES_DRIFT.powi(2));
        to[0].splat(self.drift).add_product(dot(flow, flow), per_flow)
    }

    /// The factor on a sighting's noise. It grows faster than the distance, so that a gross
    /// outlier pulls less than a mild one.
    #[inline(always)]
    pub fn inflation<R: Real>(&self, distance: R) -> R {
        let excess = (distance * self.soft_limit.recip()).max(distance.splat(1.0));
        (excess * excess).min(distance.splat(MAX_INFLATION))
    }

    /// The share of the inflated noise that moves the track, not just this sighting.
    #[inline(always)]
    pub fn jump<R: Real>(&self, drift: R, inflation: R, after_outlier: R) -> R {
        let jump =
            drift * self.jump_share + after_outlier * (drift + self.white) * JUMP_AFTER_OUTLIER;
        jump * (inflation + -1.0)
    }
}

/// What a tracker has stated of a sighting's error.
#[derive(Clone, Copy)]
pub(crate) struct Shape<R> {
    /// Its covariance over the typical sighting's variance.
    pub relative: [R; 3],
    /// The covariance of the offset that a renewal has just given the track, or else zeros.
    pub offset: [R; 3],
}

impl<R: Real> Shape<R> {
    /// The covariance of an error with this shape and the typical variance `shaped`, and of a `round` one.
    #[inline(always)]
    pub fn covariance(&self, shaped: R, round: R) -> [R; 3] {
        let [xx, xy, yy] = self.relative;
        [round.add_product(xx, shaped), xy * shaped, round.add_product(yy, shaped)]
    }

    /// Adds that covariance and the renewal's to the image part of `D`, if the point is `seen`.
    #[inline(always)]
    pub fn widen(
        &self,
        mut covariance: Symmetric<R>,
        shaped: R,
        round: R,
        seen: R,
    ) -> Symmetric<R> {
        let added = self.covariance(shaped, round);
        for i in 0..3 {
            covariance[i] = covariance[i].add_product(added[i] + self.offset[i], seen);
        }
        covariance
    }

    /// `S = C D Cᵀ + R`, with that covariance and the renewal's as `R`.
    #[inline(always)]
    pub fn innovation_covariance(&self, covariance: Symmetric<R>, shaped: R, round: R) -> [R; 3] {
        let [xx, xy, yy, ..] = self.widen(covariance, shaped, round, round.splat(1.0));
        [xx, xy, yy]
    }
}

/// A `residual` as it would be if its sighting were round and typical.
#[inline(always)]
pub(crate) fn rounded<R: Real>(shape: &Option<Shape<R>>, residual: [R; 2]) -> [R; 2] {
    let Some(Shape { relative: [xx, xy, yy], .. }) = *shape else { return residual };
    // The symmetric inverse root, which turns no residual aside.
    let root = (xx * yy).sub_product(xy, xy).sqrt();
    let scale = (root * (xx + yy + root + root).sqrt()).recip();
    times_pair([(yy + root) * scale, -xy * scale, (xx + root) * scale], residual)
}

/// A predicted covariance `D`, ready for a sighting with noise `R`.
#[derive(Clone, Copy)]
pub(crate) struct Gain<R> {
    pub covariance: Symmetric<R>,
    /// `S⁻¹`, which is zero for a point that was not seen.
    pub weight: [R; 3],
    /// `I − C K`, that is `R S⁻¹`, or the identity for a point that was not seen. By rows.
    pub kept: [[R; 2]; 2],
}

/// `S = C D Cᵀ + R`.
#[inline(always)]
pub(crate) fn innovation_covariance<R: Real>(covariance: Symmetric<R>, noise: R) -> [R; 3] {
    [covariance[0] + noise, covariance[1], covariance[2] + noise]
}

impl<R: Real> Gain<R> {
    /// Adds `drift` to the image part of `covariance`. `seen` is one or zero.
    #[inline(always)]
    pub fn new(mut covariance: Symmetric<R>, drift: R, white: R, seen: R) -> Self {
        covariance[0] = covariance[0].add_product(drift, seen);
        covariance[2] = covariance[2].add_product(drift, seen);
        let weight = inverse(innovation_covariance(covariance, white), seen);
        Self::weighted(covariance, white, weight, seen)
    }

    /// With the `weight` already known.
    #[inline(always)]
    pub fn weighted(covariance: Symmetric<R>, white: R, weight: [R; 3], seen: R) -> Self {
        let unseen = seen.not();
        let across = white * weight[1];
        let kept = [
            [unseen.add_product(white, weight[0]), across],
            [across, unseen.add_product(white, weight[2])],
        ];
        Self { covariance, weight, kept }
    }

    /// For a sighting whose `noise` is not round. `covariance` already holds the drift.
    #[inline(always)]
    pub fn shaped(covariance: Symmetric<R>, [xx, xy, yy]: [R; 3], seen: R) -> Self {
        let weight = inverse([covariance[0] + xx, covariance[1] + xy, covariance[2] + yy], seen);
        let (first, second) = (times_pair(weight, [xx, xy]), times_pair(weight, [xy, yy]));
        let kept = [[first[0] + seen.not(), first[1]], [second[0], second[1] + seen.not()]];
        Self { covariance, weight, kept }
    }

    /// `(I − C K) v`.
    #[inline(always)]
    fn keep(&self, v: [R; 2]) -> [R; 2] {
        [dot(self.kept[0], v), dot(self.kept[1], v)]
    }

    /// `K r`.
    #[inline(always)]
    pub fn correction(&self, residual: [R; 2]) -> [R; 3] {
        let [xx, xy, yy, xr, yr, _] = self.covariance;
        let weighted = times_pair(self.weight, residual);
        [dot([xx, xy], weighted), dot([xy, yy], weighted), dot([xr, yr], weighted)]
    }

    /// The last row of `K`.
    #[inline(always)]
    fn depth_gain(&self) -> [R; 2] {
        times_pair(self.weight, [self.covariance[3], self.covariance[4]])
    }

    /// `u − K C u`, for a column of the factor.
    #[inline(always)]
    pub fn updated_column(&self, [x, y, depth]: [R; 3]) -> [R; 3] {
        let (image, gain) = (self.keep([x, y]), self.depth_gain());
        [image[0], image[1], depth.sub_product(gain[0], x).sub_product(gain[1], y)]
    }

    /// `D − K C D`, in a form that subtracts only for the depth.
    #[inline(always)]
    pub fn updated_covariance(&self) -> Symmetric<R> {
        let [xx, xy, yy, xr, yr, rr] = self.covariance;
        let (first, second) = (self.keep([xx, xy]), self.keep([xy, yy]));
        let cross = self.keep([xr, yr]);
        let depth = (rr - dot(self.depth_gain(), [xr, yr])).max(rr * R::ROUNDING);
        [first[0], (first[1] + second[0]) * 0.5, second[1], cross[0], cross[1], depth]
    }
}

#[cfg(test)]
mod tests {
    use dynvis_dynamics::{Chart, Displacement, InverseDepth};
    use nalgebra::{Matrix3, Matrix3x6, Matrix6, Vector3, Vector6};

    use super::*;

    const SECONDS: f64 = 0.4;

    fn vector(values: [f64; 3]) -> Vector3<f64> {
        values.into()
    }

    fn example() -> (Vector3<f64>, Twist, Moved<f64>) {
        let state = Vector3::new(0.3, -0.5, 0.25);
        let twist = Twist::from_vector(&Vector6::new(1.0, -0.4, 2.0, 0.2, -0.3, 0.5));
        let step = Step::new(&twist, SECONDS);
        (state, twist, step.apply(state.into(), 1.0))
    }

    fn slope(of: impl Fn(f64) -> Option<Vector3<f64>>) -> Vector3<f64> {
        (of(1e-6).unwrap() - of(-1e-6).unwrap()) / 2e-6
    }

    #[test]
    fn the_jacobians_match_finite_differences() {
        let (state, twist, moved) = example();
        let displacement = Displacement::new(&twist, SECONDS);
        let exact = InverseDepth::step(&state, &displacement).unwrap();
        assert!((vector(moved.state) - exact).norm() < 1e-15);
        for axis in 0..3 {
            let unit = Vector3::ith(axis, 1.0);
            let expected = slope(|h| InverseDepth::step(&(state + unit * h), &displacement));
            assert!((vector(moved.carry(unit.into())) - expected).norm() < 1e-9);
        }
        for axis in 0..6 {
            let unit = Vector6::ith(axis, 1.0);
            let further = |h| Displacement::new(&Twist::from_vector(&unit), h);
            let expected = slope(|h| InverseDepth::step(&exact, &further(h)));
            assert!((vector(moved.motion_jacobian(unit.into())) - expected).norm() < 1e-9);
            assert!(axis > 2 || (vector(moved.shift(unit.xyz().into())) - expected).norm() < 1e-9);
        }
    }

    #[test]
    fn the_motion_covariance_is_the_product_that_it_stands_for() {
        let moved = example().2;
        let column = |axis| vector(moved.motion_jacobian(Vector6::ith(axis, 1.0).into()));
        let jacobian = Matrix3x6::from_columns(&[0, 1, 2, 3, 4, 5].map(column));
        let noise = Matrix6::from_diagonal(&Vector6::new(2.0, 2.0, 2.0, 3.0, 3.0, 3.0));
        let [xx, xy, yy, xr, yr, rr] = moved.motion_covariance(2.0, 3.0);
        let closed_form = Matrix3::new(xx, xy, xr, xy, yy, yr, xr, yr, rr);
        assert!((closed_form - jacobian * noise * jacobian.transpose()).norm() < 1e-13);
    }
}
