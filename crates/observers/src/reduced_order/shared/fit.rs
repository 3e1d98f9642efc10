//! Fits one step to the image motion of all points, each at the depth that suits it best.

use dynvis_geometry::Twist;
use nalgebra::{Matrix6, Vector6};

use super::flow::Step;
use super::residual::{Displacement, Residual};
use super::solution::{NormalEquations, Solution};

const MAX_ITERATIONS: usize = 8;
/// The squared length, in standard deviations, of a step that ends the iteration.
const SETTLED: f64 = 1.0;
/// Geman and McClure's width, as a squared distance: the most that one point can cost.
const WIDTH: f64 = 9.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Fit {
    residuals: Vec<Residual>,
    seconds: f64,
    /// The variance of a slow point's image motion.
    noise: f64,
    room: Vec<f64>,
}

impl Fit {
    /// Makes room for this many points.
    pub fn reserve(&mut self, points: usize) {
        self.residuals.clear();
        self.residuals.reserve(points);
        self.room.clear();
        self.room.reserve(points);
    }

    pub fn load(&mut self, points: impl Iterator<Item = Displacement>, seconds: f64, noise: f64) {
        (self.seconds, self.noise) = (seconds, noise);
        self.residuals.clear();
        self.residuals.extend(points.map(Residual::new));
    }

    /// Those of the last step that was tried.
    pub fn residuals(&self) -> &[Residual] {
        &self.residuals
    }

    /// Improves `solution` by reweighted Gauss-Newton steps. Gives its cost.
    pub fn solve(&mut self, solution: &mut Solution) -> f64 {
        if solution.is_vague() && !self.residuals.is_empty() {
            // From rest, the first step fits a scene of the present depths, which is a linear problem.
            solution.twist.linear.fill(0.0);
        }
        let mut cost = self.cost(&solution.twist);
        for _ in 0..MAX_ITERATIONS {
            let Some(equations) = self.normal_equations(&solution.twist) else { break };
            let length = solution.improve(&equations);
            cost = self.cost(&solution.twist);
            if length < SETTLED {
                break;
            }
        }
        cost
    }

    /// Whether a step of this `cost` leaves most of the image motion unexplained.
    pub fn is_poor(&self, cost: f64) -> bool {
        cost > 0.5 * WIDTH * self.residuals.len() as f64
    }

    /// Tries `twist`, and gives the sum of the points' bounded squared distances.
    fn cost(&mut self, twist: &Twist) -> f64 {
        let step = Step::new(twist, self.seconds);
        let cost = |residual: &mut Residual| {
            residual.update(&step, self.noise);
            WIDTH - WIDTH * WIDTH / (WIDTH + residual.distance(&residual.variances(self.noise)))
        };
        self.residuals.iter_mut().map(cost).sum()
    }

    fn normal_equations(&mut self, twist: &Twist) -> Option<NormalEquations> {
        let residuals = || self.residuals.iter().map(|one| (one, one.variances(self.noise)));
        // Far from the solution every point is off. Only those that are more so lose weight.
        let distances = residuals().map(|(residual, variances)| residual.distance(&variances));
        let width = WIDTH * median(&mut self.room, distances)?.max(1.0);
        let (mut information, mut gradient) = (Matrix6::zeros(), Vector6::zeros());
        for (residual, variances) in residuals() {
            let inflation = (1.0 + residual.distance(&variances) / width).powi(2);
            for axis in 0..2 {
                let row = residual.interaction.row(axis).transpose();
                let weighted = row * (inflation * variances[axis]).recip();
                information += weighted * row.transpose();
                gradient += weighted * residual.error[axis];
            }
        }
        let per_twist = twist.exp_jacobian(self.seconds);
        Some(NormalEquations {
            information: per_twist.tr_mul(&(information * per_twist)),
            gradient: per_twist.tr_mul(&gradient),
        })
    }
}

/// The lower median, found in `room`.
pub(super) fn median(room: &mut Vec<f64>, values: impl Iterator<Item = f64>) -> Option<f64> {
    room.clear();
    room.extend(values);
    let middle = room.len().checked_sub(1)? / 2;
    Some(*room.select_nth_unstable_by(middle, f64::total_cmp).1)
}
