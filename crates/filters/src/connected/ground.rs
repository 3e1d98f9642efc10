//! The camera's height above the road in the filter's unit, which measures the scale.
//!
//! Few of the points below the horizon lie on the road, and nothing marks them. But the others stand
//! on it, and none lies under it. So the road is the lower edge of their heights. That likelihood is far
//! from Gaussian, so it is kept on a grid of heights and of the road's roll. Its pitch is that of the path.

use dynvis_estimator::Ground;
use nalgebra::Vector3;

use crate::memory::{TRACK_LIFE, share};
use crate::scene::Scene;

/// The grid: steps of the height's logarithm, and of the roll in radians.
const HEIGHTS: (usize, f64) = (160, 0.03);
const ROLLS: (usize, f64) = (9, 0.03);
/// Seconds between two looks at the points, and the most that one look takes.
const PERIOD: f64 = 0.25;
const MOST_POINTS: usize = 48;
/// The shares of the points that are taken to lie on the road, and to seem under it.
const ON_THE_ROAD: f64 = 0.18;
const UNDER_IT: f64 = 0.03;
/// How far a road departs from a plane: a kerb's share of the height, and a slope in radians.
const UNEVEN: [f64; 2] = [0.05, 0.015];
/// A point is news again once the camera has gone this share of the way to it. So many in one view
/// count as half, as they lie on a few objects.
const NEWS: (f64, f64) = (0.25, 16.0);
/// The walk of the scale's logarithm while the camera travels its own height.
const SCALE_WALK: f64 = 0.015;
/// The sigma of that logarithm at which lengths become metric, and cease to be.
const METRIC: [f64; 2] = [0.07, 0.1];

#[derive(Clone, Debug)]
pub(super) struct Road {
    ground: Ground,
    /// The probability of each height and roll.
    grid: Vec<[f64; ROLLS.0]>,
    scratch: Vec<[f64; ROLLS.0]>,
    /// The logarithm of the first height; none until there are points.
    first: Option<f64>,
    /// The recent direction of travel.
    heading: Vector3<f64>,
    /// Since the last look.
    seconds: f64,
    travelled: f64,
    /// The mean and sigma of the height's logarithm.
    estimate: [f64; 2],
    pub is_metric: bool,
    pub has_been_metric: bool,
}

/// A user's rough normal is off by a degree or two.
fn roll_prior(roll: usize) -> f64 {
    (-0.5 * (roll as f64 - (ROLLS.0 / 2) as f64).powi(2)).exp() + 0.003
}

impl Road {
    pub fn new(ground: Ground) -> Self {
        let grid = vec![std::array::from_fn(roll_prior); HEIGHTS.0];
        Self {
            ground,
            scratch: grid.clone(),
            grid,
            first: None,
            heading: Vector3::zeros(),
            seconds: 0.0,
            travelled: 0.0,
            estimate: [0.0, f64::INFINITY],
            is_metric: false,
            has_been_metric: false,
        }
    }

    /// Forgets the height, as the filter's unit of length is lost.
    pub fn forget(&mut self) {
        if self.first.is_some() {
            *self = Self::new(self.ground);
        }
    }

    /// Takes a step at `velocity`, and the scene after it if that is sound. Once the height is known,
    /// gives the factor that turns lengths into metres, which the caller must apply, and its variance.
    pub fn step(
        &mut self,
        scene: Option<&Scene>,
        velocity: &Vector3<f64>,
        seconds: f64,
    ) -> Option<(f64, f64)> {
        self.seconds += seconds;
        self.travelled += velocity.norm() * seconds;
        // Reversing does not change the road.
        let along =
            velocity.try_normalize(0.0).unwrap_or_default() * velocity.dot(&self.heading).signum();
        self.heading +=
            (along - self.heading) * share(seconds, TRACK_LIFE) * f64::from(scene.is_some());
        if self.seconds >= PERIOD {
            let travelled = std::mem::take(&mut self.travelled);
            self.seconds = 0.0;
            if self.first.is_some() {
                // Without a sound scene, the unit is carried by a guess.
                let walk = SCALE_WALK * if scene.is_some() { 1.0 } else { 3.0 };
                self.diffuse(walk * walk * (travelled / self.estimate[0].exp()).min(100.0));
            }
            scene.into_iter().for_each(|scene| self.weigh(scene, travelled));
            self.summarise();
        }
        let [mean, sigma] = self.estimate;
        self.is_metric = sigma < METRIC[usize::from(self.is_metric)];
        let change = self.ground.height.ln() - mean;
        let first = self.first.as_mut().filter(|_| self.is_metric && scene.is_some())?;
        (*first, self.estimate[0]) = (*first + change, mean + change);
        // Neighbouring points err alike, which the grid does not know.
        Some((change.exp(), 2.0 * sigma * sigma))
    }

    /// Adds `variance` to the logarithm of the height.
    fn diffuse(&mut self, variance: f64) {
        let passes = (variance / HEIGHTS.1.powi(2) * 2.0).ceil();
        let spill = 0.5 * variance / (HEIGHTS.1.powi(2) * passes.max(1.0));
        for _ in 0..passes as usize {
            self.scratch.copy_from_slice(&self.grid);
            for (index, row) in self.grid.iter_mut().enumerate() {
                let beside = [index.saturating_sub(1), (index + 1).min(HEIGHTS.0 - 1)];
                let [lower, higher] = beside.map(|index| &self.scratch[index]);
                for (roll, entry) in row.iter_mut().enumerate() {
                    *entry += spill * (lower[roll] + higher[roll] - 2.0 * *entry);
                }
            }
        }
    }

    fn weigh(&mut self, scene: &Scene, travelled: f64) {
        let Some(ahead) = self.heading.try_normalize(0.1) else { return };
        let rough = Vector3::from(self.ground.normal).normalize();
        let Some(down) = (rough - ahead * ahead.dot(&rough)).try_normalize(0.7) else { return };
        let side = down.cross(&ahead);
        // Nearer the horizon, the road's slope decides a point's height.
        let below = || {
            scene
                .sure_points()
                .filter(|(point, _)| point.dot(&down) > 2.0 * UNEVEN[1] * point.norm())
        };
        let count = below().count();
        let Some(lowest) = below().map(|(point, _)| point.dot(&down)).reduce(f64::max) else {
            return;
        };
        let first = *self.first.get_or_insert(lowest.ln() - 0.5 * HEIGHTS.0 as f64 * HEIGHTS.1);
        let stride = count.div_ceil(MOST_POINTS);
        self.scratch.fill([0.0; ROLLS.0]);
        for (point, variance) in below().step_by(stride) {
            let (height, distance) = (point.dot(&down), point.norm());
            let sigma =
                (variance + UNEVEN[0].powi(2) + (UNEVEN[1] * distance / height).powi(2)).sqrt();
            let weight = (travelled / (NEWS.0 * distance)).min(1.0) * stride as f64
                / (1.0 + count as f64 / NEWS.1);
            for roll in 0..ROLLS.0 {
                let tilt = (roll as f64 - (ROLLS.0 / 2) as f64) * ROLLS.1;
                let own = (height + tilt * point.dot(&side)).max(0.1 * height).ln() - first;
                for (index, row) in self.scratch.iter_mut().enumerate() {
                    row[roll] += weight * log_likelihood(own - index as f64 * HEIGHTS.1, sigma);
                }
            }
        }
        let best = self.scratch.as_flattened().iter().copied().fold(f64::MIN, f64::max);
        for (entry, sum) in self.grid.as_flattened_mut().iter_mut().zip(self.scratch.as_flattened())
        {
            *entry *= (sum - best).exp();
        }
    }

    fn summarise(&mut self) {
        let Some(first) = &mut self.first else { return };
        let total: f64 = self.grid.as_flattened().iter().sum();
        let (mut mean, mut square) = (0.0, 0.0);
        for (index, row) in self.grid.iter_mut().enumerate() {
            let weight = row.iter().sum::<f64>() / total;
            (mean, square) =
                (mean + weight * index as f64, square + weight * (index as f64).powi(2));
            // The road's camber changes, and no height is ever ruled out.
            for (roll, entry) in row.iter_mut().enumerate() {
                *entry = 0.99 * *entry / total + (0.004 * weight + 1e-9) * roll_prior(roll);
            }
        }
        self.estimate =
            [*first + mean * HEIGHTS.1, (square - mean * mean + 0.1).sqrt() * HEIGHTS.1];
        // The grid follows the estimate, a step at a time. Its ends hold next to nothing.
        let off_centre = mean - 0.5 * HEIGHTS.0 as f64;
        if off_centre.abs() > 0.1 * HEIGHTS.0 as f64 {
            if off_centre > 0.0 {
                self.grid.rotate_left(1)
            } else {
                self.grid.rotate_right(1)
            }
            self.grid[if off_centre > 0.0 { HEIGHTS.0 - 1 } else { 0 }] = [0.0; ROLLS.0];
            *first += HEIGHTS.1.copysign(off_centre);
        }
    }
}

/// That a point lies `under` the road by this logarithm, if it is measured with `sigma`. What stands
/// on the road has any height between it and the camera.
fn log_likelihood(under: f64, sigma: f64) -> f64 {
    let (sigmas, spread) = (under / sigma, (-under.abs()).exp());
    if sigmas.abs() > 5.0 {
        return if under < 0.0 {
            under + (1.0 - ON_THE_ROAD + UNDER_IT).ln()
        } else {
            UNDER_IT.ln() - under
        };
    }
    // The logistic curve stands in for the normal distribution's.
    let above = under.min(0.0).exp() / (1.0 + (1.7 * sigmas).exp());
    let on_it = (-0.5 * sigmas * sigmas).exp() / (sigma * std::f64::consts::TAU.sqrt());
    (ON_THE_ROAD * on_it + (1.0 - ON_THE_ROAD) * above + UNDER_IT * spread).ln()
}
