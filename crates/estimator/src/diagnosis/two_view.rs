//! How well a motion explains two views, whatever the depths, and the motion that does so best.
//!
//! With the rotation taken out, a still point moves along its epipolar line and away from the
//! heading. Its residual is its distance in pixels from that half-line.

use dynvis_geometry::{Camera, Pixel};
use nalgebra::{Matrix3, Matrix6, UnitQuaternion, Vector3, Vector6};

/// The tracks of a span that are used, at most.
pub(super) const MAX_PAIRS: usize = 32;
/// The share of the tracks that a motion has to explain. The rest may be wrong, or move.
const INLIERS: f64 = 0.6;
/// The mean size of that share of Gaussian noise, in its standard deviations.
pub(super) const MISFIT_PER_SIGMA: f64 = 0.4;
/// The scale of the Geman-McClure weights in misfits: 1.6 sigma. They fall off fast enough for a
/// moving car not to pull the fit.
const ROBUST_SCALE: f64 = 4.0;
/// No tracker is better than this many pixels, which keeps the weights finite on exact data.
const LEAST_NOISE: f64 = 0.05;
/// The length of a Gauss-Newton step in heading at most, in radians.
const MAX_HEADING_STEP: f64 = 0.5;
/// Gauss-Newton steps from each first guess, and then from the best of them.
const STEPS: (usize, usize) = (3, 8);
/// First guesses at the heading, up to its sign. None is over 45° from the nearest.
const HEADINGS: [[f64; 3]; 7] = [
    [0.0, 0.0, 1.0],
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [1.0, 1.0, 1.0],
    [1.0, -1.0, 1.0],
    [-1.0, 1.0, 1.0],
    [-1.0, -1.0, 1.0],
];

/// One track's unit rays in two views.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub start: Vector3<f64>,
    pub end: Vector3<f64>,
    /// The image row of each.
    pub rows: [f64; 2],
    /// How `start` changes with a pixel right and a pixel down, so that calibrations compare fairly.
    per_pixel: [Vector3<f64>; 2],
}

impl Pair {
    pub fn new(camera: &Camera, [start, end]: [Pixel; 2]) -> Option<Self> {
        let ray = |u, v| {
            let point = camera.normalise(Pixel::new(u, v)).ok()?;
            Some(point.at_depth(1.0).coords.normalize())
        };
        let (right, below) = (ray(start.u + 1.0, start.v)?, ray(start.u, start.v + 1.0)?);
        let rows = [start.v, end.v];
        let (start, end) = (ray(start.u, start.v)?, ray(end.u, end.v)?);
        Some(Self { start, end, rows, per_pixel: [right - start, below - start] })
    }

    /// The pixels that one radian across a line with this unit normal takes up.
    fn pixels_per_radian(&self, normal: &Vector3<f64>) -> f64 {
        let [u, v] = self.per_pixel.map(|change| change.dot(normal));
        1.0 / (u * u + v * v + f64::MIN_POSITIVE).sqrt()
    }
}

/// The second view in the frame of the first, without the length of the step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Relative {
    pub rotation: UnitQuaternion<f64>,
    /// Of unit length.
    pub heading: Vector3<f64>,
}

/// A motion, and the mean residual in pixels of the tracks that it explains best.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scored {
    pub motion: Relative,
    pub misfit: f64,
}

/// One track under one motion.
struct Residual {
    /// The second ray in the first view's axes.
    turned: Vector3<f64>,
    /// The normal of the epipolar plane, and the direction of parallax in it.
    normal: Vector3<f64>,
    outward: Vector3<f64>,
    /// Of the angle between the first ray and the heading.
    sine: f64,
    /// Pixels per radian, and the track's motion in pixels along `normal` and `outward`.
    scale: f64,
    across: f64,
    along: f64,
}

impl Residual {
    fn new(pair: &Pair, rotation: &Matrix3<f64>, heading: &Vector3<f64>) -> Self {
        let (turned, normal) = (rotation * pair.end, heading.cross(&pair.start));
        let sine = normal.norm().max(f64::EPSILON);
        let normal = normal * (1.0 / sine);
        let (outward, scale) = (normal.cross(&pair.start), pair.pixels_per_radian(&normal));
        // A ray that is turned backwards would otherwise lie in the plane again.
        let across = if turned.dot(&pair.start) > 0.0 { turned.dot(&normal) } else { 1.0 };
        let (across, along) = (across * scale, turned.dot(&outward) * scale);
        Self { turned, normal, outward, sine, scale, across, along }
    }
}

impl Relative {
    fn residuals(self, pairs: &[Pair]) -> impl Iterator<Item = Residual> {
        let rotation = self.rotation.to_rotation_matrix().into_inner();
        pairs.iter().take(MAX_PAIRS).map(move |pair| Residual::new(pair, &rotation, &self.heading))
    }

    pub fn scored(self, pairs: &[Pair]) -> Scored {
        let squares = self.residuals(pairs).map(|r| r.across.powi(2) + r.along.min(0.0).powi(2));
        Scored { motion: self, misfit: trimmed_mean(squares) }
    }

    /// As [`scored`](Self::scored), with the heading's sign that most tracks move away from.
    pub fn oriented(self, pairs: &[Pair]) -> Scored {
        let (mut parts, mut votes) = ([(0.0, 0.0); MAX_PAIRS], 0.0);
        for (part, residual) in parts.iter_mut().zip(self.residuals(pairs)) {
            *part = (residual.across, residual.along);
            votes += residual.along.clamp(-1.0, 1.0);
        }
        let sign = 1f64.copysign(votes);
        let square =
            |(across, along): &(f64, f64)| across.powi(2) + (sign * along).min(0.0).powi(2);
        let misfit = trimmed_mean(parts.iter().take(pairs.len()).map(square));
        Scored { motion: Self { heading: self.heading * sign, ..self }, misfit }
    }

    fn moved(self, turn: Vector3<f64>, swing: Vector3<f64>) -> Self {
        Self {
            rotation: UnitQuaternion::new(turn) * self.rotation,
            heading: (self.heading + swing.cap_magnitude(MAX_HEADING_STEP)).normalize(),
        }
    }
}

/// The mean root of the smallest squares; infinite if there are none, or they are not numbers.
fn trimmed_mean(squares: impl Iterator<Item = f64>) -> f64 {
    // The bits of a square are in its own order, and quicker to compare.
    let (mut bits, mut count) = ([0; MAX_PAIRS], 0);
    for (slot, square) in bits.iter_mut().zip(squares) {
        (*slot, count) = (square.to_bits(), count + 1);
    }
    let inliers = (INLIERS * count as f64).ceil() as usize;
    let Some(last) = inliers.checked_sub(1) else { return f64::INFINITY };
    bits[..count].select_nth_unstable(last);
    let sum: f64 = bits[..inliers].iter().map(|&bits| f64::from_bits(bits).sqrt()).sum();
    (sum / inliers as f64).min(f64::INFINITY)
}

impl Scored {
    pub fn or_better(self, other: Self) -> Self {
        if other.misfit < self.misfit { other } else { self }
    }

    /// The robust information and gradient for a turn of the rotation, then a change of the heading.
    ///
    /// With `one_sided`, tracks that move towards the heading count too.
    pub fn normal_equations(
        &self,
        pairs: &[Pair],
        one_sided: bool,
    ) -> (Matrix6<f64>, Vector6<f64>) {
        let variance = (ROBUST_SCALE * self.misfit + LEAST_NOISE).powi(2);
        let (mut information, mut gradient) = (Matrix6::zeros(), Vector6::zeros());
        let mut add = |turn: Vector3<f64>, swing: Vector3<f64>, residual: f64, weight: f64| {
            let row = Vector6::new(turn.x, turn.y, turn.z, swing.x, swing.y, swing.z);
            let weighted = row * weight;
            for (sums, factor) in information.data.0.iter_mut().zip(row.data.0[0]) {
                sums.iter_mut().zip(weighted.data.0[0]).for_each(|(sum, x)| *sum += x * factor);
            }
            gradient += weighted * residual;
        };
        for r in self.motion.residuals(pairs) {
            let behind = if one_sided { r.along.min(0.0) } else { 0.0 };
            let weight = variance / (variance + r.across.powi(2) + behind.powi(2)).powi(2);
            let swing = r.normal * (r.along / r.sine);
            add(r.turned.cross(&r.normal) * r.scale, swing, r.across, weight);
            if behind < 0.0 {
                add(r.turned.cross(&r.outward) * r.scale, Vector3::zeros(), behind, weight);
            }
        }
        // A weak prior, as the heading's length is never seen, nor its direction without parallax.
        information += Matrix6::identity();
        (information, gradient)
    }

    /// Up to `steps` of Gauss-Newton in the rotation and the heading, while they improve the fit.
    pub fn refined(mut self, pairs: &[Pair], steps: usize) -> Self {
        for _ in 0..steps {
            let next = self.stepped(pairs, true);
            if next.misfit >= self.misfit {
                break;
            }
            self = next;
        }
        self
    }

    fn stepped(self, pairs: &[Pair], one_sided: bool) -> Self {
        let (information, gradient) = self.normal_equations(pairs, one_sided);
        let Some(factor) = information.cholesky() else { return self };
        let step = -factor.solve(&gradient);
        self.motion.moved(step.xyz(), step.fixed_rows::<3>(3).into()).oriented(pairs)
    }

    /// One step of Gauss-Newton in the heading alone, if that improves the fit.
    pub fn steered(self, pairs: &[Pair]) -> Self {
        let (information, gradient) = self.normal_equations(pairs, true);
        let inverse = information.fixed_view::<3, 3>(3, 3).try_inverse().unwrap_or_default();
        let swing = -inverse * gradient.fixed_rows::<3>(3);
        self.or_better(self.motion.moved(Vector3::zeros(), swing).oriented(pairs))
    }
}

/// The motion that the tracks alone show.
pub(super) fn free_fit(pairs: &[Pair]) -> Scored {
    let rotation = mean_rotation(pairs);
    let from = |heading: [f64; 3]| {
        let start = Relative { rotation, heading: Vector3::from(heading).normalize() };
        (0..STEPS.0).fold(start.oriented(pairs), |fit, _| fit.stepped(pairs, false))
    };
    let [first, others @ ..] = HEADINGS.map(from);
    others.into_iter().fold(first, Scored::or_better).refined(pairs, STEPS.1)
}

/// The rotation that explains as much of the image motion as one can, to first order.
fn mean_rotation(pairs: &[Pair]) -> UnitQuaternion<f64> {
    let (mut information, mut moment) = (Matrix3::zeros(), Vector3::zeros());
    for pair in pairs {
        information += Matrix3::identity() - pair.end * pair.end.transpose();
        moment += pair.end.cross(&pair.start);
    }
    UnitQuaternion::new(information.try_inverse().unwrap_or_default() * moment)
}

/// The heading that lies nearest to every track's epipolar plane under a known rotation.
pub(super) fn linear_heading(pairs: &[Pair], rotation: UnitQuaternion<f64>) -> Scored {
    let mut scatter = Matrix3::zeros();
    for pair in pairs {
        // Dividing by its length keeps one long, wrong track from deciding.
        let normal = pair.start.cross(&(rotation * pair.end));
        scatter += normal * normal.transpose() / normal.norm().max(f64::EPSILON);
    }
    // Every column of the adjugate is near the eigenvector of the least eigenvalue.
    let columns =
        [(0, 1), (1, 2), (2, 0)].map(|(a, b)| scatter.column(a).cross(&scatter.column(b)));
    let longest = columns.into_iter().max_by(|a, b| a.norm().total_cmp(&b.norm()));
    let heading = longest.and_then(|column| column.try_normalize(0.0)).unwrap_or(Vector3::z());
    Relative { rotation, heading }.oriented(pairs)
}
