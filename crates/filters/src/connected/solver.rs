//! One frame's update of the points and of what they share.

use dynvis_geometry::Twist;
use nalgebra::{Vector3, Vector6};

use super::correct::{CorrectSample, Correction, common_change};
use super::gather::{Gather, Linearisation, Linearised, Surprise};
use super::gram::Gram;
use super::shared::{MAX_SHARED_ROWS, NEW_COLUMNS, Shared};
use super::square::{Square, add_scaled, inner};
use super::truncate::Truncate;
use crate::Settings;
use crate::point::{ImageNoise, Step};
use crate::scene::{MOST, Scene};
use dynvis_lanes::Quad;

/// The most Gauss–Newton steps in one update. Two are usual.
const MAX_ITERATIONS: usize = 8;
/// A step is the last if it is under one sigma of the result, or moves the predicted sightings by
/// under this mean square of their own sigmas.
const SETTLED_PER_POINT: f64 = 0.01;
/// The steps of a start. Over the first half, the assumed noise falls from the residuals' to its own.
const STARTING_ITERATIONS: usize = 12;
/// A young track is distrusted if it seems this many times nearer than the typical one.
const NEAR: f64 = 2.0;
/// The share of the speed that is taken as its error when the images contradict the twist.
const FAULTY_SPEED_SHARE: f64 = 0.3;

/// What one frame's update starts from.
pub(super) struct Problem<'a> {
    pub scene: &'a mut Scene,
    pub shared: &'a mut Shared,
    /// The columns that the points hold.
    pub columns: usize,
    pub seconds: f64,
    pub translating: bool,
    pub effort: Effort,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effort {
    /// The expected twist is nearly right.
    Tracking,
    /// It is a guess, which leaves residuals of about `spread` radians.
    Starting { spread: f64 },
}

/// What it found of the motion.
pub(super) struct Solution {
    pub twist: Twist,
    /// For the linear and the angular part: the squared correction, and the summed shares of
    /// the noise's variance that the images removed.
    pub corrections: [(f64, f64); 2],
    /// The variance left in the linear velocity, summed over the axes, in the points' own unit.
    pub linear_variance: f64,
    /// The sightings that took part.
    pub seen: f64,
    /// The factor by which the well-known inverse depths changed together.
    pub common_change: f64,
}

/// The update, with its working memory.
#[derive(Clone, Debug)]
pub(super) struct Solver {
    relinearise: bool,
    rank: usize,
    /// `|a|² / 2 + ln det Λ / 2` of the last update.
    shared_cost: f64,
    at: Linearisation,
    linearised: Vec<Linearised>,
    /// The twist's derivative by each latent error.
    slopes: Vec<Vector6<f64>>,
    gram: Gram,
    /// `Λ` and then its Cholesky factor.
    information: Square,
    /// Rows that give the next frame's columns; at first `Λ^−½`.
    basis: Square,
    relevance: Square,
    common_scale: Vec<f64>,
    scratch: Vec<f64>,
    columns_scratch: Vec<[Quad; 3]>,
}

impl Solver {
    /// The most columns that the factor has during an update.
    pub fn capacity(settings: &Settings) -> usize {
        settings.rank + MAX_SHARED_ROWS + NEW_COLUMNS
    }

    pub fn new(settings: &Settings) -> Self {
        let capacity = Self::capacity(settings);
        Self {
            relinearise: settings.relinearise,
            rank: settings.rank,
            shared_cost: 0.0,
            at: Linearisation {
                step: Step::new(&Twist::zero(), 0.0),
                nudges: Vec::with_capacity(capacity),
                old_columns: 0,
                latent: Vec::with_capacity(capacity),
                change: Vec::with_capacity(capacity),
                change_nudge: [0.0; 6],
                translation_variance: 0.0,
                unconfirmed_limit: 0.0,
                translating: false,
                noise: ImageNoise::default(),
            },
            linearised: Vec::new(),
            slopes: Vec::with_capacity(capacity),
            gram: Gram::with_capacity(capacity + 1),
            information: Square::with_capacity(capacity),
            basis: Square::with_capacity(capacity),
            relevance: Square::with_capacity(capacity),
            common_scale: Vec::with_capacity(capacity),
            scratch: vec![0.0; 2 * capacity],
            columns_scratch: vec![Default::default(); capacity + 2],
        }
    }

    /// Updates the points and the shared states. On `None` the numbers broke down, and both
    /// must be forgotten.
    pub fn update(&mut self, mut problem: Problem) -> Option<Solution> {
        self.prepare(&problem);
        let (twist, seen) = match problem.effort {
            Effort::Tracking => self.track(&mut problem)?,
            Effort::Starting { spread } => self.start(&mut problem, spread)?,
        };
        let diagonal = (0..self.information.size()).map(|i| self.information[(i, i)]);
        self.shared_cost =
            0.5 * inner(&self.at.latent, &self.at.latent) + diagonal.map(f64::ln).sum::<f64>();
        self.basis.set_inverse_factor(&self.information);
        let mut solution = self.solution(problem.shared, seen);
        self.find_common_scale(&twist, solution.linear_variance, problem.translating);
        let (instructions, points, shared) =
            (problem.scene.instructions, &mut problem.scene.points, problem.shared);
        let rescale = shared.scale(&self.at.latent);
        let (linearised, at, common_scale) =
            (&self.linearised[..], &self.at, &self.common_scale[..]);
        let correction = &Correction { linearised, at, rescale, common_scale };
        let sampled = instructions.run(CorrectSample { points, correction, gram: &mut self.gram });
        shared.correct(&self.at.latent, &self.common_scale);

        let kept_columns = (self.rank + shared.rows().len()).min(shared.columns());
        if kept_columns < shared.columns() {
            self.order_basis(shared)?;
        }
        shared.rebase(&self.basis, kept_columns, &mut self.scratch);
        let (basis, scale, scratch) =
            (&self.basis, shared.scale_row(), &mut self.columns_scratch[..]);
        let (linearised, at, common_scale) =
            (&self.linearised[..], &self.at, &self.common_scale[..]);
        let correction = &Correction { linearised, at, rescale, common_scale };
        let others =
            instructions.run(Truncate { points, correction, basis, kept_columns, scale, scratch });
        solution.common_change = common_change(sampled, others);
        solution.twist.is_finite().then_some(solution)
    }

    /// The negative log-likelihood of the sightings in the last update, up to a constant.
    pub fn cost(&self, scene: &Scene) -> f64 {
        let points = scene
            .points
            .blocks
            .iter()
            .zip(&self.linearised)
            .map(|(block, kept)| kept.cost(block, false));
        self.shared_cost + points.sum::<f64>()
    }

    /// As [`cost`](Self::cost), but of the geometry alone, to compare starts with different priors.
    pub fn misfit(&self, scene: &Scene) -> f64 {
        scene
            .points
            .blocks
            .iter()
            .zip(&self.linearised)
            .map(|(block, kept)| kept.cost(block, true))
            .sum()
    }

    /// Solves from a nearly right twist. Gives the last linearisation's, and the sightings used.
    fn track(&mut self, problem: &mut Problem) -> Option<(Twist, f64)> {
        let (mut twist, surprise) = self.gather(problem, true);
        if surprise.outside > MOST * surprise.confirmed
            && surprise.confirmed >= 3.0
            && self.at.noise.soft_limit.is_finite()
        {
            // When most points disagree, the fault is in the twist.
            let turn_rate = surprise.lengths / surprise.outside / problem.seconds;
            let sigmas = &mut problem.shared.sigmas;
            *sigmas =
                [sigmas[0].max(FAULTY_SPEED_SHARE * twist.linear.norm()), sigmas[1].max(turn_rate)];
            self.gather(problem, true);
        }
        self.solve()?;
        for _ in 1..if self.relinearise { MAX_ITERATIONS } else { 1 } {
            twist = self.gather(problem, false).0;
            if self.solve()? < (SETTLED_PER_POINT * surprise.seen).max(1.0) {
                break;
            }
        }
        Some((twist, surprise.seen))
    }

    /// As [`track`](Self::track), from a guess.
    fn start(&mut self, problem: &mut Problem, spread: f64) -> Option<(Twist, f64)> {
        let white = self.at.noise.white;
        let (mut twist, mut seen) = (Twist::zero(), 0.0);
        for iteration in 0..STARTING_ITERATIONS {
            let to_go = (1.0 - 2.0 * iteration as f64 / STARTING_ITERATIONS as f64).max(0.0);
            self.at.noise.white = white * (0.25 * spread * spread / white).max(1.0).powf(to_go);
            let gathered = self.gather(problem, iteration == 0);
            (twist, seen) = (gathered.0, gathered.1.seen.max(seen));
            self.solve()?;
        }
        Some((twist, seen))
    }

    fn prepare(&mut self, problem: &Problem) {
        let blocks = &problem.scene.points.blocks;
        self.linearised.reserve(blocks.capacity().saturating_sub(self.linearised.len()));
        self.linearised.resize(blocks.len(), Linearised::default());
        self.at.latent.clear();
        self.at.latent.resize(problem.shared.columns(), 0.0);
        self.at.old_columns = problem.columns;
        self.at.unconfirmed_limit =
            if self.relinearise { NEAR / problem.scene.typical_depth() } else { 1e100 };
        self.at.translating = problem.translating;
        self.at.noise = problem.scene.image_noise(problem.translating);
    }

    /// Linearises at the current latent errors. Gives the twist there, in the points' own unit.
    fn gather(&mut self, problem: &mut Problem, first: bool) -> (Twist, Surprise) {
        let at = &mut self.at;
        let twist = problem.shared.linearise(&at.latent, problem.translating, &mut self.slopes);
        let jacobian = twist.exp_jacobian(problem.seconds);
        at.step = Step::new(&twist, problem.seconds);
        let is_tracking = f64::from(problem.effort == Effort::Tracking);
        at.translation_variance =
            is_tracking * (problem.shared.sigmas[0] * problem.seconds).powi(2);
        at.nudges.clear();
        at.nudges.extend(self.slopes.iter().map(|slope| <[f64; 6]>::from(jacobian * slope)));
        let (points, linearised, gram) =
            (&mut problem.scene.points, &mut self.linearised[..], &mut self.gram);
        (twist, problem.scene.instructions.run(Gather { points, linearised, at, gram, first }))
    }

    /// One Gauss–Newton step of the latent errors. Gives its squared length in sigmas.
    fn solve(&mut self) -> Option<f64> {
        let (at, columns) = (&mut self.at, self.slopes.len());
        self.information.reset(columns, 1.0);
        for row in 0..columns {
            for column in 0..=row {
                self.information[(row, column)] += self.gram.entry(row, column);
            }
        }
        self.information.factor()?;
        at.change.clear();
        at.change.extend(
            (0..columns).map(|column| self.gram.entry(columns, column) - at.latent[column]),
        );
        self.scratch[..columns].copy_from_slice(&at.change);
        self.information.solve(&mut at.change);
        add_scaled(&mut at.latent, 1.0, &at.change);
        at.change_nudge = [0.0; 6];
        for (nudge, &change) in at.nudges.iter().zip(&at.change) {
            add_scaled(&mut at.change_nudge, change, nudge);
        }
        Some(inner(&at.change, &self.scratch))
    }

    fn solution(&self, shared: &Shared, seen: f64) -> Solution {
        let remaining = |column| {
            (0..self.basis.size()).map(|row| self.basis[(row, column)].powi(2)).sum::<f64>()
        };
        let corrections = [0, 1].map(|part| {
            let first = shared.noise_column + 3 * part;
            let errors = &self.at.latent[first..first + 3];
            let evidence = 3.0 - (first..first + 3).map(remaining).sum::<f64>();
            (inner(errors, errors) * shared.sigmas[part].powi(2), evidence)
        });
        let error = |row: &[f64]| {
            row.iter()
                .zip(&self.slopes)
                .map(|(weight, slope)| slope.xyz() * *weight)
                .sum::<Vector3<f64>>()
        };
        let linear_variance =
            (0..self.basis.size()).map(|row| error(self.basis.row(row)).norm_squared()).sum();
        let latent = &self.at.latent;
        Solution {
            twist: shared.twist(latent),
            corrections,
            linear_variance,
            seen,
            common_change: 1.0,
        }
    }

    /// Finds the error that the speed shares with all inverse depths. Images cannot see it, so
    /// it is kept apart, where no change of linearisation can make it seem observed.
    fn find_common_scale(&mut self, twist: &Twist, variance: f64, translating: bool) {
        self.common_scale.clear();
        self.common_scale.resize(self.slopes.len(), 0.0);
        if !(self.relinearise && translating) {
            return;
        }
        let per_speed = twist.linear / (twist.linear.norm_squared() + variance + f64::MIN_POSITIVE);
        for (common, slope) in self.common_scale.iter_mut().zip(&self.slopes) {
            *common = -per_speed.dot(&slope.xyz());
        }
    }

    /// Turns the basis so that its first rows hold the shared states whole, and the next ones the
    /// leading eigenvectors of `Σ Uᵀ D⁻¹ U`.
    fn order_basis(&mut self, shared: &Shared) -> Option<()> {
        let (columns, fixed) = (self.basis.size(), shared.rows().len());
        for (first, row) in shared.rows().iter().enumerate() {
            self.basis.concentrate(first, row, &mut self.scratch);
        }
        let gram = &mut self.information;
        for row in 0..columns {
            for column in 0..=row {
                let entry = self.gram.entry(row, column);
                (gram[(row, column)], gram[(column, row)]) = (entry, entry);
            }
        }
        let free = columns - fixed;
        self.relevance.reset(free, 0.0);
        for i in 0..free {
            let product = &mut self.scratch[..columns];
            product.fill(0.0);
            for (row, &weight) in self.basis.row(fixed + i).iter().enumerate() {
                add_scaled(product, weight, gram.row(row));
            }
            for j in 0..=i {
                let entry = inner(product, self.basis.row(fixed + j));
                (self.relevance[(i, j)], self.relevance[(j, i)]) = (entry, entry);
            }
            if !self.relevance[(i, i)].is_finite() {
                return None;
            }
        }
        self.relevance.diagonalise(&mut self.basis);
        let values = &mut self.scratch[..free];
        for (i, value) in values.iter_mut().enumerate() {
            *value = self.relevance[(i, i)];
        }
        for i in 0..self.rank {
            let largest = (i..free).max_by(|&a, &b| values[a].total_cmp(&values[b]))?;
            values.swap(i, largest);
            self.basis.swap_rows(fixed + i, fixed + largest);
        }
        Some(())
    }
}
