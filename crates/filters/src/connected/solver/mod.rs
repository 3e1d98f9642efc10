//! One frame's update of the points and of what they share: predict, solve, correct, truncate.
//!
//! The equation numbers are those of `docs/connected.md`. Nothing here knows a block by name.
//!
//! Images cannot tell inverse depths `ρ` and a velocity `v` from `λρ` and `v/λ`. That direction
//! moves with the estimate, so a filter that stored it in `U` would see it as observed at the next
//! linearisation. After each update, the speed's relative error therefore moves from all `Uᵢ` into
//! the scale's state. It is the speed's error that moves, not the part of `U` that happens to
//! follow `ρ`, which also holds the offset that a rotation error causes.

mod correct;
mod iterate;
mod linearise;
mod normal_equations;
mod truncate;
mod warp;

use dynvis_geometry::{Camera, Twist};
use dynvis_lanes::{Pack, Quad};
use nalgebra::{Matrix3, Vector3, Vector6};

use self::correct::{Change, CorrectSample, Correction, common_change};
use self::linearise::{Linearisation, Linearise, Linearised, Surprise};
use self::normal_equations::NormalEquations;
use self::truncate::{Basis, Truncate};
pub(super) use self::warp::Warp;
use super::block::{Outcome, Plan};
use super::dual::{Dual, Dual3};
use super::shared::Shared;
use super::small_matrix::{SmallMatrix, add_scaled, inner, padded};
use super::track_errors::{LensStretch, TrackErrors};
use crate::Settings;
use crate::point::{ImageNoise, Step};
use crate::scene::Scene;

/// A young track is distrusted if it seems this many times nearer than the typical one.
const NEAR: f64 = 2.0;
/// With a twist and more points than this, each gains little from a further column, and that costs most.
const MANY_POINTS: usize = 256;
/// Fewer sightings than this do not tell the motion.
const MIN_SEEN: f64 = 3.0;

/// What one frame's update starts from.
pub(super) struct Problem<'a> {
    pub scene: &'a mut Scene,
    pub shared: &'a mut Shared,
    pub plan: &'a Plan<'a>,
    /// The columns that the points hold.
    pub columns: usize,
    /// Of the step's noise: the plan's, unless the images contradict that.
    pub sigmas: [f64; 2],
    pub effort: Effort,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effort {
    /// The expected twist is nearly right.
    Tracking,
    /// It is a guess, which leaves residuals of about `spread` radians.
    Starting { spread: f64 },
}

/// The update, with its working memory.
#[derive(Clone, Debug)]
pub(super) struct Solver {
    relinearise: bool,
    lens: LensStretch,
    /// `|a|² / 2 + ln det Λ / 2` of the last update, and the cost of the blocks' measurements.
    shared_cost: f64,
    at: Linearisation,
    linearised: Vec<Linearised>,
    /// The linear velocity at the last linearisation, and the twist's derivatives by column.
    velocity: Dual3,
    slopes: [Vec<f64>; 6],
    equations: NormalEquations,
    /// `Λ` and then its Cholesky factor.
    information: SmallMatrix,
    /// The right-hand side of the normal equations.
    pull: Vec<f64>,
    basis: Basis,
    /// By column: the relative error of all inverse depths that is handed to the scale, and then
    /// the scale's own relative error.
    common_scale: Vec<f64>,
    scale: Vec<f64>,
    scratch: Vec<f64>,
    columns_scratch: Vec<[Quad; 3]>,
}

impl Solver {
    pub fn new(camera: &Camera, settings: &Settings) -> Self {
        let capacity = Shared::capacity(settings.rank);
        let by_column = || vec![0.0; padded(capacity)];
        Self {
            relinearise: settings.relinearise,
            lens: LensStretch::new(camera),
            shared_cost: 0.0,
            at: Linearisation {
                step: Step::new(&Twist::zero(), 0.0),
                motions: Vec::with_capacity(capacity),
                old_columns: 0,
                latent: by_column(),
                change: by_column(),
                change_motion: [0.0; 6],
                translation_variance: 0.0,
                unconfirmed_limit: 0.0,
                translating: false,
                removes_self_pull: false,
                warp: Warp::new(camera, [by_column(), by_column()]),
                noise: ImageNoise::default(),
                tracker_share: 1.0,
                track_errors: None,
            },
            linearised: Vec::new(),
            velocity: Dual3::zero(),
            slopes: std::array::from_fn(|_| by_column()),
            equations: NormalEquations::with_capacity(capacity + 1),
            information: SmallMatrix::with_capacity(capacity),
            pull: by_column(),
            basis: Basis::with_capacity(capacity),
            common_scale: by_column(),
            scale: by_column(),
            scratch: by_column(),
            columns_scratch: vec![Default::default(); capacity + 2],
        }
    }

    /// Updates the points and the shared states. On `None` the numbers broke down, and both
    /// must be forgotten.
    pub fn update(&mut self, mut problem: Problem) -> Option<Outcome> {
        self.prepare(&problem);
        let seen = match problem.effort {
            Effort::Tracking => self.track(&mut problem)?,
            Effort::Starting { spread } => self.start(&mut problem, spread)?,
        };
        let mut outcome = match self.at.warp.is_on {
            true => self.finish::<true>(&mut problem)?,
            false => self.finish::<false>(&mut problem)?,
        };
        outcome.is_doubted = problem.sigmas != problem.plan.sigmas;
        outcome.is_sighted = seen >= MIN_SEEN;
        outcome.twist.is_finite().then_some(outcome)
    }

    fn finish<const WARPED: bool>(&mut self, problem: &mut Problem) -> Option<Outcome> {
        let (outcome, sampled) = self.correct::<WARPED>(problem);
        let others = self.truncate::<WARPED>(problem, outcome.rescale)?;
        Some(Outcome { common_change: common_change(sampled, others), ..outcome })
    }

    /// The negative log-likelihood of the last update's measurements, up to a constant.
    pub fn cost(&self, scene: &Scene) -> f64 {
        self.shared_cost + self.cost_of_sightings(scene, false)
    }

    /// As [`cost`](Self::cost), but of the geometry alone, to compare starts with different priors.
    pub fn misfit(&self, scene: &Scene) -> f64 {
        self.cost_of_sightings(scene, true)
    }

    fn cost_of_sightings(&self, scene: &Scene, across_only: bool) -> f64 {
        let groups = scene.points.groups.iter().zip(&self.linearised);
        groups.map(|(group, kept)| kept.cost(group, across_only)).sum()
    }

    fn prepare(&mut self, problem: &Problem) {
        let (groups, columns) = (&problem.scene.points.groups, problem.shared.factor.columns());
        self.linearised.reserve(groups.capacity().saturating_sub(self.linearised.len()));
        self.linearised.resize(groups.len(), Linearised::default());
        let Self { at, slopes, pull, common_scale, scale, scratch, .. } = self;
        let others = [&mut at.latent, &mut at.change, pull, common_scale, scale, scratch];
        for by_column in slopes.iter_mut().chain(&mut at.warp.slopes).chain(others) {
            by_column.clear();
            by_column.resize(padded(columns), 0.0);
        }
        at.removes_self_pull = problem.plan.readings.measures_scale();
        at.warp.is_on = problem.plan.is_warped;
        at.warp.exposures = problem.plan.exposures.map(|twist| twist.to_vector().into());
        at.old_columns = problem.columns;
        at.unconfirmed_limit =
            if self.relinearise { NEAR / problem.scene.typical_depth() } else { 1e100 };
        at.translating = problem.plan.translating;
        at.noise = problem.scene.image_noise(at.translating);
        at.tracker_share = 1.0;
        at.track_errors = TrackErrors::new(self.lens, problem.plan, problem.scene, &mut at.noise);
    }

    /// Step 1, equation (2): moves the points by the step that the blocks give at the current
    /// latent errors, and sums the terms of equation (4).
    fn predict(&mut self, problem: &mut Problem, first: bool) -> Surprise {
        let (at, factor, seconds) =
            (&mut self.at, &problem.shared.factor, problem.plan.readings.seconds);
        let step = problem.shared.step(problem.plan, &factor.errors(&at.latent));
        let gradients = step.velocity.gradients.iter().chain(&step.rate.gradients);
        gradients
            .zip(&mut self.slopes)
            .for_each(|(gradient, slopes)| factor.project(gradient, slopes));
        self.velocity = step.velocity;
        if at.warp.is_on {
            at.warp.values = step.warp.map(|error| error.value);
            for (error, slopes) in step.warp.iter().zip(&mut at.warp.slopes) {
                factor.project(&error.gradient, slopes);
            }
        }
        let jacobian = step.twist().exp_jacobian(seconds);
        at.step = Step::new(&step.twist(), seconds);
        at.motions.clear();
        at.motions.extend((0..factor.columns()).map(|column| {
            <[f64; 6]>::from(jacobian * Vector6::from_fn(|axis, _| self.slopes[axis][column]))
        }));
        let is_tracking = f64::from(problem.effort == Effort::Tracking);
        at.translation_variance = is_tracking * (problem.sigmas[0] * seconds).powi(2);

        self.information.reset(factor.columns(), 1.0);
        self.pull.fill(0.0);
        for (residual, &sign) in step.residuals().iter().zip(step.signs()) {
            let slopes = &mut self.scratch[..];
            factor.project(&residual.gradient, slopes);
            add_scaled(&mut self.pull, -sign * residual.value, slopes);
            self.information.add_outer_product(sign, slopes);
        }
        let surprise = match (at.warp.is_on, !problem.scene.shapes.is_empty()) {
            (false, false) => self.linearise::<false, false>(problem.scene, first),
            (false, true) => self.linearise::<false, true>(problem.scene, first),
            (true, false) => self.linearise::<true, false>(problem.scene, first),
            (true, true) => self.linearise::<true, true>(problem.scene, first),
        };
        for (entry, motion) in self.pull.iter_mut().zip(&self.at.motions) {
            *entry -= is_tracking * inner(&surprise.self_pull, motion);
        }
        surprise
    }

    fn linearise<const WARPED: bool, const SHAPED: bool>(
        &mut self,
        scene: &mut Scene,
        first: bool,
    ) -> Surprise {
        let (Self { at, linearised, equations, .. }, Scene { points, shapes, instructions, .. }) =
            (self, scene);
        instructions.run(Linearise::<WARPED, SHAPED> {
            points,
            shapes,
            linearised,
            at,
            equations,
            first,
        })
    }

    /// Step 2, equation (4): one Gauss–Newton step of the latent errors. Gives its squared length
    /// in sigmas.
    fn solve(&mut self) -> Option<f64> {
        let (at, columns) = (&mut self.at, self.information.size());
        self.equations.for_each(columns + 1, |row, column, sum| {
            match (row < columns, column < columns) {
                (true, _) => self.information[(column, row)] += sum,
                (false, true) => self.pull[column] += sum - at.latent[column],
                (false, false) => {}
            }
        });
        self.information.factor()?;
        at.change.copy_from_slice(&self.pull);
        self.information.solve(&mut at.change);
        add_scaled(&mut at.latent, 1.0, &at.change);
        at.change_motion = [0.0; 6];
        for (motion, &change) in at.motions.iter().zip(&at.change) {
            add_scaled(&mut at.change_motion, change, motion);
        }
        at.warp.change = at.warp.slopes.each_ref().map(|slopes| inner(slopes, &at.change));
        Some(inner(&at.change, &self.pull))
    }

    /// Step 3, equations (5) and (6): corrects the blocks and a sample of the points; the others
    /// follow in the pass that truncates them.
    fn correct<const WARPED: bool>(&mut self, problem: &mut Problem) -> (Outcome, Change) {
        let (shared, latent) = (&mut *problem.shared, &self.at.latent);
        let errors = shared.factor.errors(latent);
        let mut step = shared.step(problem.plan, &errors);
        let diagonal = (0..self.information.size()).map(|i| self.information[(i, i)].ln());
        let misfit: f64 = step.residuals().iter().map(|residual| residual.value.powi(2)).sum();
        self.shared_cost = 0.5 * (inner(latent, latent) + misfit) + diagonal.sum::<f64>();
        self.basis.rows.set_inverse_factor(&self.information);

        let (basis, mut covariance) = (&self.basis.rows, Matrix3::zeros());
        for row in 0..basis.size() {
            let error =
                Vector3::from_fn(|axis, _| inner(&basis.row(row)[..=row], &self.slopes[axis]));
            covariance += error * error.transpose();
        }
        let remaining =
            |column| (column..basis.size()).map(|row| basis[(row, column)].powi(2)).sum::<f64>();
        let corrections = [0, 1].map(|part| {
            let columns = shared.noise_column + 3 * part..shared.noise_column + 3 * part + 3;
            let errors = &latent[columns.clone()];
            let evidence = 3.0 - columns.map(remaining).sum::<f64>();
            (inner(errors, errors) * problem.sigmas[part].powi(2), evidence)
        });
        let outcome = Outcome::new(step.output_twist(), corrections, covariance.trace());

        let (common, rescale) =
            (self.common_error(problem.plan, problem.sigmas, &covariance), step.unit.value);
        shared.factor.project(&common.gradient, &mut self.common_scale);
        step.regauge = (common + 1.0) * rescale.recip();
        if problem.plan.scale.is_found {
            shared.factor.project(&(step.scale * step.regauge).gradient, &mut self.scale);
        }
        shared.advance(&errors, &step, &self.basis.rows);

        let (linearised, at, common_scale) =
            (&self.linearised[..], &self.at, &self.common_scale[..]);
        let correction = &Correction::<WARPED> { linearised, at, rescale, common_scale };
        let (points, equations) = (&mut problem.scene.points, &mut self.equations);
        let sampled =
            problem.scene.instructions.run(CorrectSample { points, correction, equations });
        (Outcome { rescale, ..outcome }, sampled)
    }

    /// The relative error that the speed shares with all inverse depths. Images cannot see it, so
    /// it is kept apart, where no change of linearisation can make it seem observed.
    fn common_error(&self, plan: &Plan, sigmas: [f64; 2], covariance: &Matrix3<f64>) -> Dual {
        // The error of a doubted step is its own.
        if !(self.relinearise && plan.translating) || sigmas != plan.sigmas {
            return Dual::constant(0.0);
        }
        let (velocity, square) = (self.velocity.value, self.velocity.value.norm_squared());
        let along = velocity.dot(&(covariance * velocity)) / (square + f64::MIN_POSITIVE);
        let noise = covariance.trace() + plan.gauge_patience * (covariance.trace() - along);
        self.velocity
            .dot(&velocity)
            .through(0.0, -plan.gauge_share / (square + noise + f64::MIN_POSITIVE))
    }

    /// Step 4, equation (7): turns the columns, and keeps those that matter most.
    fn truncate<const WARPED: bool>(
        &mut self,
        problem: &mut Problem,
        rescale: f64,
    ) -> Option<Change> {
        let is_thrifty = problem.plan.readings.twist.is_some()
            && Quad::LANES * problem.scene.points.groups.len() > MANY_POINTS;
        let shared = &mut *problem.shared;
        let kept_columns = shared.kept_columns(is_thrifty);
        if kept_columns < shared.factor.columns() {
            self.basis.order(shared, &self.equations, kept_columns)?;
        }
        let Basis { rows: basis, transposed, .. } = &mut self.basis;
        transposed.set_transpose(basis);
        shared.truncate(transposed, kept_columns);
        transposed.combine_rows(&self.scale, &mut self.scratch);
        let (linearised, at, common_scale) =
            (&self.linearised[..], &self.at, &self.common_scale[..]);
        let correction = &Correction::<WARPED> { linearised, at, rescale, common_scale };
        let (points, scale, scratch) =
            (&mut problem.scene.points, &self.scratch[..], &mut self.columns_scratch[..]);
        let kernel = Truncate { points, correction, basis, kept_columns, scale, scratch };
        Some(problem.scene.instructions.run(kernel))
    }
}
