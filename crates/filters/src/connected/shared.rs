//! The states that all points share: the scale, and either the sensor's mounting or the twist.

use dynvis_geometry::Twist;
use nalgebra::{Rotation3, Vector3, Vector6};

use super::square::{Square, add_scaled, inner};

/// The most rows of the factor that belong to no point: the scale, then three for each state.
pub(super) const MAX_SHARED_ROWS: usize = 7;
const SCALE: usize = 0;
const LINEAR: usize = 1;
const ANGULAR: usize = 4;
/// The most columns that one frame adds: the twist's noise, and the mounting's and scale's walks.
pub(super) const NEW_COLUMNS: usize = 10;
/// Seconds over which the mounting error changes.
const MOUNTING_MEMORY: f64 = 30.0;
/// The mounting and a gyro's bias walk once in this many seconds, which spares three columns in between.
const MOUNTING_PERIOD: f64 = 1.0;
/// The largest mounting error that is believed, in radians.
const MAX_MOUNTING: f64 = 0.5;
/// The bias of a gyro that is logged alone, in rad/s, and its walk in one second.
pub(super) const GYRO_BIAS_SIGMA: f64 = 0.05;
const GYRO_BIAS_WALK: f64 = 2e-4;
/// The most that one frame may change the logarithm of the scale.
const MAX_RESCALE: f64 = 1.0;
/// With no sensor, the share of the scale's error that is remembered a frame later. Intervals then
/// hold for the recent unit of length, however far it has drifted from the first.
const SCALE_MEMORY: f64 = 0.98;

/// What the three linear rows stand for.
#[derive(Clone, Debug)]
enum Linear {
    /// The rotation vector that turns the measured velocity into the true one.
    Mounting { turn: Vector3<f64>, sigma: f64, seconds_since_walk: f64 },
    /// The velocity itself, a random walk in the points' own unit.
    Velocity,
}

/// What the three angular rows stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Angular {
    /// Nothing: the rate comes with the measured twist.
    Unused,
    /// The rotation rate itself, a random walk.
    Rate,
    /// What must be added to a gyro's reading.
    Offset { offset: Vector3<f64>, seconds_since_walk: f64 },
}

/// The true twist as a function of the latent errors `a`, each of unit variance.
#[derive(Clone, Debug)]
pub(super) struct Shared {
    linear: Linear,
    rows: [Vec<f64>; MAX_SHARED_ROWS],
    angular: Angular,
    /// The twist before this frame's correction: measured, or the last estimate.
    pub expected: Twist,
    /// Of this frame's linear and angular noise.
    pub sigmas: [f64; 2],
    /// The first of this frame's six columns of twist noise.
    pub noise_column: usize,
}

impl Shared {
    /// For a twist that is not measured, and is at first known exactly.
    pub fn walking(expected: Twist, capacity: usize) -> Self {
        let rows = std::array::from_fn(|_| Vec::with_capacity(capacity));
        Self {
            linear: Linear::Velocity,
            rows,
            angular: Angular::Rate,
            expected,
            sigmas: [0.0; 2],
            noise_column: 0,
        }
    }

    /// For a measured twist.
    pub fn measured(mounting_sigma: f64, capacity: usize) -> Self {
        let linear = Linear::Mounting {
            turn: Vector3::zeros(),
            sigma: mounting_sigma,
            seconds_since_walk: 0.0,
        };
        let mut shared =
            Self { linear, angular: Angular::Unused, ..Self::walking(Twist::zero(), capacity) };
        shared.walk_mounting(0.0);
        shared
    }

    /// Cuts every tie to the points, which must forget their rows too.
    pub fn forget(&mut self) {
        self.rows.iter_mut().for_each(Vec::clear);
        self.walk_mounting(0.0);
    }

    /// Goes on as a random walk from `twist`, which shares no error with the points.
    pub fn release(&mut self, twist: Twist) {
        (self.linear, self.angular, self.expected) = (Linear::Velocity, Angular::Rate, twist);
        self.rows[LINEAR..].iter_mut().for_each(|row| row.fill(0.0));
    }

    /// Whether the mounting has left the small angles in which it is linearised.
    pub fn has_diverged(&self) -> bool {
        matches!(self.linear, Linear::Mounting { turn, sigma, .. } if turn.norm() > MAX_MOUNTING.max(5.0 * sigma))
    }

    pub fn columns(&self) -> usize {
        self.rows[SCALE].len()
    }

    /// The rows in use.
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows[..if self.angular == Angular::Unused { ANGULAR } else { MAX_SHARED_ROWS }]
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

    /// Makes every length `factor` times as long.
    pub fn stretch(&mut self, factor: f64) {
        self.expected.linear *= factor;
        self.rows[LINEAR..ANGULAR].iter_mut().flatten().for_each(|entry| *entry *= factor);
    }

    /// Adds this frame's columns, for a `measured` twist.
    pub fn predict_measured(&mut self, measured: &Twist, variances: [f64; 2], seconds: f64) {
        if let Linear::Mounting { sigma, seconds_since_walk, .. } = &mut self.linear {
            *seconds_since_walk += seconds;
            if *seconds_since_walk >= MOUNTING_PERIOD && *sigma > 0.0 {
                let kept = (-*seconds_since_walk / MOUNTING_MEMORY).exp();
                self.walk_mounting(kept);
            }
        }
        self.expected = *measured;
        self.add_noise(variances);
    }

    /// Adds this frame's columns, for a velocity that walks and a rotation rate that may be measured.
    pub fn predict_walk(&mut self, gyro: Option<Vector3<f64>>, variances: [f64; 2], seconds: f64) {
        match gyro {
            Some(reading) => self.read_gyro(reading, seconds),
            None => self.angular = Angular::Rate,
        }
        self.rows[SCALE].iter_mut().for_each(|entry| *entry *= SCALE_MEMORY);
        self.add_noise(variances);
    }

    fn read_gyro(&mut self, reading: Vector3<f64>, seconds: f64) {
        let (offset, waited, sigma) = match self.angular {
            Angular::Offset { offset, seconds_since_walk } => match seconds_since_walk + seconds {
                waited if waited < MOUNTING_PERIOD => (offset, waited, 0.0),
                waited => (offset, 0.0, GYRO_BIAS_WALK * waited.sqrt()),
            },
            _ => {
                self.rows[ANGULAR..].iter_mut().for_each(|row| row.fill(0.0));
                (Vector3::zeros(), 0.0, GYRO_BIAS_SIGMA)
            }
        };
        if sigma > 0.0 {
            let first = self.columns();
            self.add_columns(3);
            (0..3).for_each(|axis| self.rows[ANGULAR + axis][first + axis] = sigma);
        }
        self.angular = Angular::Offset { offset, seconds_since_walk: waited };
        self.expected.angular = reading + offset;
    }

    fn add_noise(&mut self, variances: [f64; 2]) {
        self.sigmas = variances.map(f64::sqrt);
        self.noise_column = self.columns();
        self.add_columns(6);
    }

    /// One Gauss–Markov step of the mounting, which keeps the share `kept` of it.
    fn walk_mounting(&mut self, kept: f64) {
        let Linear::Mounting { turn, sigma, .. } = self.linear else { return };
        self.linear = Linear::Mounting { turn: turn * kept, sigma, seconds_since_walk: 0.0 };
        let first = self.columns();
        self.add_columns(3);
        for (axis, row) in self.rows[LINEAR..ANGULAR].iter_mut().enumerate() {
            row.iter_mut().for_each(|entry| *entry *= kept);
            row[first + axis] = sigma * (1.0 - kept * kept).sqrt();
        }
    }

    fn add_columns(&mut self, count: usize) {
        self.rows.iter_mut().for_each(|row| row.resize(row.len() + count, 0.0));
    }

    /// The error of the three states from row `first` on.
    fn error(&self, first: usize, latent: &[f64]) -> Vector3<f64> {
        Vector3::from_fn(|axis, _| inner(&self.rows[first + axis], latent))
    }

    fn column(&self, first: usize, column: usize) -> Vector3<f64> {
        Vector3::from_fn(|axis, _| self.rows[first + axis][column])
    }

    /// The twist in the unit of the output.
    pub fn twist(&self, latent: &[f64]) -> Twist {
        let noise = |part: usize| {
            Vector3::from_column_slice(&latent[self.noise_column + 3 * part..][..3])
                * self.sigmas[part]
        };
        let error = self.error(LINEAR, latent);
        let linear = match self.linear {
            Linear::Mounting { turn, .. } => {
                Rotation3::new(turn + error) * self.expected.linear + noise(0)
            }
            Linear::Velocity => (self.expected.linear + error + noise(0)) / self.scale(latent),
        };
        Twist::new(linear, self.expected.angular + self.error(ANGULAR, latent) + noise(1))
    }

    /// The output's unit of length in the points' own.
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
        let measured = matches!(self.linear, Linear::Mounting { .. });
        slopes.clear();
        slopes.extend((0..self.columns()).map(|column| {
            let mut slope = self.column(LINEAR, column);
            if measured {
                slope = slope.cross(&lever) + lever * self.rows[SCALE][column];
            }
            Twist::new(slope, self.column(ANGULAR, column)).to_vector()
        }));
        for axis in 0..3 {
            slopes[self.noise_column + axis][axis] +=
                self.sigmas[0] * if measured { scale } else { 1.0 };
            slopes[self.noise_column + 3 + axis][3 + axis] += self.sigmas[1];
        }
        Twist::new(linear, twist.angular)
    }

    /// Takes up the solved errors and the newly common part of the scale's error.
    pub fn correct(&mut self, latent: &[f64], common_scale: &[f64]) {
        let (twist, scale, error) =
            (self.twist(latent), self.scale(latent), self.error(LINEAR, latent));
        add_scaled(&mut self.rows[SCALE], 1.0, common_scale);
        if let Linear::Mounting { turn, .. } = &mut self.linear {
            *turn += error;
            return;
        }
        let turn_error = self.error(ANGULAR, latent);
        if let Angular::Offset { offset, .. } = &mut self.angular {
            *offset += turn_error;
        }
        self.expected = twist;
        for axis in 0..3 {
            let row = &mut self.rows[LINEAR + axis];
            row[self.noise_column + axis] += self.sigmas[0];
            row.iter_mut().for_each(|entry| *entry /= scale);
            add_scaled(row, twist.linear[axis], common_scale);
            if self.angular == Angular::Rate {
                self.rows[ANGULAR + axis][self.noise_column + 3 + axis] += self.sigmas[1];
            }
        }
    }

    /// Turns the rows to the first `columns` rows of `basis`.
    pub fn rebase(&mut self, basis: &Square, columns: usize, scratch: &mut [f64]) {
        let in_use = self.rows().len();
        for row in &mut self.rows[..in_use] {
            for (column, entry) in scratch[..columns].iter_mut().enumerate() {
                *entry = inner(basis.row(column), row);
            }
            row[..columns].copy_from_slice(&scratch[..columns]);
        }
        self.rows.iter_mut().for_each(|row| row.truncate(columns));
    }
}
