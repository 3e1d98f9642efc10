//! Depths from the estimated motion and its covariance, and the length of the translation from
//! the depths (Section III-D).

use dynvis_estimator::{DepthInterval, PointEstimate, PointStatus, TrackId};
use dynvis_geometry::NormalisedPoint;
use nalgebra::{Matrix2, Rotation3, Vector2, Vector3};

use super::Belief;
use super::pairs::{Pairs, SOFT_LIMIT};

/// The sigma of a new point's inverse depth, in typical inverse depths.
const PRIOR_SPREAD: f64 = 10.0;
/// A point whose sigma is below this many typical inverse depths helps to carry the scale.
const INFORMED: f64 = 1.0;
/// The share of a depth that the error of the carried scale leaves unknown.
const SCALE_SIGMA: f64 = 0.02;
/// The relative sigma below which a depth has converged.
const CONVERGED: f64 = 0.05;
/// The χ², on two degrees of freedom, of a sighting that is set aside.
const OUTLIER: f64 = 25.0;
/// A pair with less weight than this does not obey the epipolar constraint.
const LEAST_WEIGHT: f64 = 0.05;
/// A steady track changes its image velocity by less than this share in a frame.
const JERK: f64 = 0.3;
/// Noise may add this many variances of a sighting to the square of that change.
const JITTER: f64 = 60.0;
/// Outliers in a row after which the point, and not the sighting, is taken to be wrong.
const MAX_STRIKES: u8 = 3;

/// A Gaussian on a point's image position and inverse depth in one frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    position: Vector2<f64>,
    inverse_depth: f64,
    position_variance: Matrix2<f64>,
    covariance: Vector2<f64>,
    depth_variance: f64,
    strikes: u8,
    /// Whether a second sighting has agreed with the first.
    confirmed: bool,
}

/// One track, as it was in the reference frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Track {
    pub sighting: Option<NormalisedPoint>,
    pub point: Option<Point>,
    /// Whether its pair in the current frame breaks the epipolar constraint.
    pub misfit: bool,
    /// Its last sighting, and the image velocity that led there.
    last: Option<(Vector2<f64>, Vector2<f64>)>,
    /// Whether that velocity has jumped since the reference frame.
    pub jerked: bool,
}

impl Track {
    /// Takes the next sighting, `rate` frames a second after the last.
    #[inline]
    pub fn follow(&mut self, seen: NormalisedPoint, rate: f64, variance: f64) {
        let seen = Vector2::new(seen.x, seen.y);
        let Some((position, before)) = self.last else {
            self.last = Some((seen, Vector2::repeat(f64::INFINITY)));
            return;
        };
        let velocity = (seen - position) * rate;
        let allowed = JERK * JERK * velocity.norm_squared() + JITTER * variance * rate * rate;
        self.jerked |= (velocity - before).norm_squared() > allowed;
        self.last = Some((seen, velocity));
    }
}

/// The motion from the reference frame, as the points need it.
pub(super) struct Transfer {
    rotation: Rotation3<f64>,
    direction: Vector3<f64>,
    pub length: f64,
    /// Of a sighting.
    variance: f64,
    /// What the rotation's error adds to a position's variance, and the heading's per unit of
    /// parallax squared.
    rotation_variance: Matrix2<f64>,
    heading_variance: f64,
}

impl Transfer {
    pub fn new(belief: &Belief, variance: f64) -> Self {
        let p = belief.covariance();
        Self {
            rotation: belief.state().rotation().to_rotation_matrix(),
            direction: belief.state().direction(),
            length: 0.0,
            variance,
            rotation_variance: Matrix2::new(p[(3, 3)], -p[(2, 3)], -p[(2, 3)], p[(2, 2)]),
            heading_variance: (p[(0, 0)] + p[(1, 1)]) / 2.0,
        }
    }
}

impl Point {
    pub fn new(seen: NormalisedPoint, variance: f64, typical: f64) -> Self {
        Self {
            position: Vector2::new(seen.x, seen.y),
            inverse_depth: typical,
            position_variance: Matrix2::identity() * variance,
            depth_variance: (PRIOR_SPREAD * typical).powi(2),
            ..Self::default()
        }
    }

    /// The point in the current frame, unless it has passed the camera.
    #[inline]
    pub fn moved(&self, by: &Transfer) -> Option<Self> {
        let turned = by.rotation * self.position.push(1.0);
        let parallax = by.length * self.inverse_depth;
        let moved = turned + by.direction * parallax;
        if moved.z < 0.1 {
            return None;
        }
        let zoom = moved.z.recip();
        let position = moved.xy() * zoom;
        // The Jacobian leaves out the slight turn and shear of a position's error.
        let lever = (by.direction.xy() - position * by.direction.z) * (by.length * zoom);
        let growth = turned.z * zoom * zoom;
        let covariance = self.covariance * zoom + lever * self.depth_variance;
        let noise = Matrix2::identity() * (by.heading_variance * parallax * parallax);
        Some(Self {
            position,
            inverse_depth: self.inverse_depth * zoom,
            position_variance: self.position_variance * (zoom * zoom)
                + covariance * lever.transpose()
                + lever * (self.covariance * zoom).transpose()
                + by.rotation_variance
                + noise,
            covariance: covariance * growth,
            depth_variance: self.depth_variance * growth * growth,
            ..*self
        })
    }

    /// Takes a sighting. Gives false if it was set aside.
    #[inline]
    pub fn correct(&mut self, seen: NormalisedPoint, variance: f64, misfit: bool) -> bool {
        let s = self.position_variance + Matrix2::identity() * variance;
        let inverse =
            Matrix2::new(s.m22, -s.m12, -s.m12, s.m11) * (s.m11 * s.m22 - s.m12 * s.m12).recip();
        let innovation = Vector2::new(seen.x, seen.y) - self.position;
        let weighted = inverse * innovation;
        if !(0.0..OUTLIER).contains(&innovation.dot(&weighted)) || (misfit && !self.confirmed) {
            self.strikes += 1;
            return false;
        }
        let gain = inverse * self.covariance;
        self.position += innovation - weighted * variance;
        self.inverse_depth += gain.dot(&innovation);
        self.depth_variance = (self.depth_variance - gain.dot(&self.covariance)).max(0.0);
        self.covariance = gain * variance;
        self.position_variance = (Matrix2::identity() - inverse * variance) * variance;
        (self.strikes, self.confirmed) = (0, true);
        true
    }

    /// Whether the point is still believed after its latest outliers.
    pub fn stands(&self) -> bool {
        self.strikes == 0 || (self.confirmed && self.strikes < MAX_STRIKES)
    }

    /// The position, if its depth has converged.
    pub fn converged(&self) -> Option<Vector3<f64>> {
        (self.sigma() < CONVERGED * self.inverse_depth)
            .then(|| self.position.push(1.0) / self.inverse_depth)
    }

    #[inline]
    fn sigma(&self) -> f64 {
        (self.depth_variance + (SCALE_SIGMA * self.inverse_depth).powi(2)).sqrt()
    }

    /// The estimate, with lengths multiplied by `unit`.
    #[inline]
    pub fn report(&self, id: TrackId, unit: f64, fits: bool) -> PointEstimate {
        let (centre, sigma) = (self.inverse_depth, self.sigma());
        let status = match () {
            () if !fits => PointStatus::Outlier,
            () if sigma < CONVERGED * centre => PointStatus::Converged,
            () if sigma < centre => PointStatus::Converging,
            () => PointStatus::Unobservable,
        };
        let [near, far] = [centre.max(0.0) + 1.96 * sigma, (centre - 1.96 * sigma).max(0.0)];
        PointEstimate::new(id, NormalisedPoint::new(self.position.x, self.position.y), status)
            .with_depth(unit / centre)
            .with_interval(DepthInterval { near: unit / near, far: unit / far })
    }
}

/// One point's evidence on the length: `parallax = length × slope`, with a variance that is
/// `noise + length² × spread`.
#[derive(Clone, Copy, Debug)]
struct Ruler {
    parallax: f64,
    slope: f64,
    lever: f64,
    noise: f64,
    spread: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scale {
    rulers: Vec<Ruler>,
}

impl Scale {
    /// Marks the tracks that do not fit, and gives the length of the translation that keeps the
    /// known depths, if there are any.
    pub fn measure(
        &mut self,
        pairs: &Pairs,
        tracks: &mut [Track],
        by: &Transfer,
        typical: f64,
    ) -> Option<f64> {
        self.rulers.clear();
        for (slot, pair, weight) in pairs.iter() {
            let track = &mut tracks[slot];
            track.misfit = weight < LEAST_WEIGHT;
            let informed = |point: &&Point| point.depth_variance < (INFORMED * typical).powi(2);
            let Some(point) = track.point.as_ref().filter(informed).filter(|_| !track.misfit)
            else {
                continue;
            };
            let turned = by.rotation * point.position.push(1.0);
            let seen = Vector2::new(pair.current.x, pair.current.y);
            let line = by.direction.xy() - seen * by.direction.z;
            let lever = line.norm_squared();
            self.rulers.push(Ruler {
                parallax: (seen * turned.z - turned.xy()).dot(&line),
                slope: point.inverse_depth * lever,
                lever,
                noise: 2.0 * by.variance * lever + f64::MIN_POSITIVE,
                spread: point.depth_variance * lever * lever,
            });
        }
        // The weights are free of each point's own depth, whose error would shrink the scale a
        // little in every frame.
        let mut length = by.length;
        for slack in [1.0, 0.01, 0.001] {
            let (mut parallax, mut slope) = (0.0, 0.0);
            for ruler in &self.rulers {
                let spread = ruler.spread + slack * (typical * ruler.lever).powi(2);
                let variance = ruler.noise + length * length * spread;
                let misfit = (ruler.parallax - length * ruler.slope).powi(2) / SOFT_LIMIT;
                let weight = ruler.lever / (variance + misfit);
                parallax += weight * ruler.parallax;
                slope += weight * ruler.slope;
            }
            length = Some(parallax / slope).filter(|length| slope > 0.0 && length.is_finite())?;
        }
        Some(length)
    }

    pub fn reserve(&mut self, capacity: usize) {
        self.rulers.clear();
        self.rulers.reserve(capacity);
    }

    /// The mean inverse depth of the points that were last measured.
    pub fn typical(&self) -> Option<f64> {
        let sum = |(slope, lever), ruler: &Ruler| (slope + ruler.slope, lever + ruler.lever);
        let (slope, lever) = self.rulers.iter().fold((0.0, 0.0), sum);
        Some(slope / lever).filter(|typical| (1e-12..1e12).contains(typical))
    }
}
