//! The states that all points share: the twist's errors, the sensor's mounting and the scale.

use dynvis_geometry::Twist;
use nalgebra::{Rotation3, Vector3, Vector6};

use super::square::{Square, inner};

/// Rows of the factor that belong to no point: three for the mounting, then one for the scale.
pub(super) const SHARED_ROWS: usize = 4;
const SCALE: usize = 3;
/// The most columns that one frame adds: the twist's noise, and the mounting's and scale's walks.
pub(super) const NEW_COLUMNS: usize = 10;
/// Seconds over which the mounting error changes.
const MOUNTING_MEMORY: f64 = 30.0;
/// The mounting walks once in this many seconds, which spares three columns in between.
const MOUNTING_PERIOD: f64 = 1.0;
/// The largest mounting error that is believed, in radians.
const MAX_MOUNTING: f64 = 0.5;
/// The most that one frame may change the logarithm of the scale.
const MAX_RESCALE: f64 = 1.0;

/// The true twist as a function of the latent errors `a`, each of unit variance.
#[derive(Clone, Debug)]
pub(super) struct Shared {
    /// The rotation vector that turns the measured velocity into the true one.
    mounting: Vector3<f64>,
    mounting_sigma: f64,
    seconds_since_walk: f64,
    rows: [Vec<f64>; SHARED_ROWS],
    measured: Twist,
    /// Of the linear and of the angular noise.
    pub sigmas: [f64; 2],
    /// The first of this frame's six columns of twist noise.
    pub noise_column: usize,
}

impl Shared {
    pub fn new(mounting_sigma: f64, capacity: usize) -> Self {
        let mut shared = Self {
            mounting: Vector3::zeros(),
            mounting_sigma,
            seconds_since_walk: 0.0,
            rows: std::array::from_fn(|_| Vec::with_capacity(capacity)),
            measured: Twist::zero(),
            sigmas: [0.0; 2],
            noise_column: 0,
        };
        shared.forget();
        shared
    }

    /// Returns to the state before the first frame.
    pub fn forget(&mut self) {
        self.mounting = Vector3::zeros();
        self.rows.iter_mut().for_each(Vec::clear);
        self.walk(0.0);
    }

    /// Whether the mounting has left the small angles in which it is linearised.
    pub fn has_diverged(&self) -> bool {
        self.mounting.norm() > MAX_MOUNTING.max(5.0 * self.mounting_sigma)
    }

    pub fn columns(&self) -> usize {
        self.rows[SCALE].len()
    }

    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// The error of the common scale, by column.
    pub fn scale_row(&self) -> &[f64] {
        &self.rows[SCALE]
    }

    /// Adds `variance` to the logarithm of the scale.
    pub fn doubt_scale(&mut self, variance: f64) {
        if variance > 0.0 {
            let column = self.columns();
            self.add_columns(1);
            self.rows[SCALE][column] = variance.sqrt();
        }
    }

    /// Adds this frame's columns.
    pub fn predict(&mut self, measured: &Twist, variances: [f64; 2], seconds: f64) {
        self.seconds_since_walk += seconds;
        if self.seconds_since_walk >= MOUNTING_PERIOD && self.mounting_sigma > 0.0 {
            self.walk((-self.seconds_since_walk / MOUNTING_MEMORY).exp());
        }
        (self.measured, self.sigmas) = (*measured, variances.map(f64::sqrt));
        self.noise_column = self.columns();
        self.add_columns(6);
    }

    /// One Gauss–Markov step of the mounting, which keeps the share `kept` of it.
    fn walk(&mut self, kept: f64) {
        let first = self.columns();
        self.add_columns(3);
        self.mounting *= kept;
        for (axis, row) in self.rows[..3].iter_mut().enumerate() {
            row.iter_mut().for_each(|entry| *entry *= kept);
            row[first + axis] = self.mounting_sigma * (1.0 - kept * kept).sqrt();
        }
        self.seconds_since_walk = 0.0;
    }

    fn add_columns(&mut self, count: usize) {
        self.rows.iter_mut().for_each(|row| row.resize(row.len() + count, 0.0));
    }

    fn mounting_at(&self, latent: &[f64]) -> Vector3<f64> {
        self.mounting + Vector3::from_fn(|axis, _| inner(&self.rows[axis], latent))
    }

    /// The twist in the unit of the sensor.
    pub fn twist(&self, latent: &[f64]) -> Twist {
        let noise =
            Twist::from_vector(&Vector6::from_column_slice(&latent[self.noise_column..][..6]));
        let turned = Rotation3::new(self.mounting_at(latent)) * self.measured.linear;
        Twist::new(
            turned + noise.linear * self.sigmas[0],
            self.measured.angular + noise.angular * self.sigmas[1],
        )
    }

    /// The sensor's unit of length in the points' own.
    pub fn scale(&self, latent: &[f64]) -> f64 {
        inner(&self.rows[SCALE], latent).clamp(-MAX_RESCALE, MAX_RESCALE).exp()
    }

    /// The twist in the points' own unit, and in `slopes` its derivative by each latent error.
    pub fn linearise(
        &self,
        latent: &[f64],
        translating: bool,
        slopes: &mut Vec<Vector6<f64>>,
    ) -> Twist {
        let (twist, scale) = (self.twist(latent), self.scale(latent));
        let linear = twist.linear * scale;
        // Noise is no velocity: scaled or turned, it must not seem to tell the scale or mounting.
        let lever = if translating { linear } else { Vector3::zeros() };
        slopes.clear();
        slopes.extend((0..self.columns()).map(|column| {
            let turn = Vector3::from_fn(|axis, _| self.rows[axis][column]);
            Twist::new(turn.cross(&lever) + lever * self.rows[SCALE][column], Vector3::zeros())
                .to_vector()
        }));
        for axis in 0..3 {
            slopes[self.noise_column + axis][axis] += self.sigmas[0] * scale;
            slopes[self.noise_column + 3 + axis][3 + axis] += self.sigmas[1];
        }
        Twist::new(linear, twist.angular)
    }

    /// Takes up the solved errors and the newly common part of the scale's error.
    pub fn correct(&mut self, latent: &[f64], common_scale: &[f64]) {
        self.mounting = self.mounting_at(latent);
        super::square::add_scaled(&mut self.rows[SCALE], 1.0, common_scale);
    }

    /// Turns the rows to the first `columns` rows of `basis`.
    pub fn rebase(&mut self, basis: &Square, columns: usize, scratch: &mut [f64]) {
        for row in &mut self.rows {
            for (column, entry) in scratch[..columns].iter_mut().enumerate() {
                *entry = inner(basis.row(column), row);
            }
            row.clear();
            row.extend_from_slice(&scratch[..columns]);
        }
    }
}
