//! Finding gains. Whatever the solver says, only what passes the check by eigenvalues is returned.
//!
//! A polytopic design requires, at each vertex `J` and with `He X = X + Xᵀ`:
//!
//! ```text
//! He(P M J − P_K C) + 2 λ P ≺ 0,    where P M = P + P F C + P_Y G C
//! ```
//!
//! With `P ⪰ I`, it minimises the sum of `‖P^½ [K Y]‖²` and the greatest eigenvalue of `P`, which
//! bound the squares of the gain and the overshoot. The polytope and these bounds are conservative,
//! so gains may exist where none are found.

use nalgebra::DMatrix;

use super::certificate::require_vertices;
use super::{Demands, Design, Gains, LineBounds, LineDesign, LineModel, Obstacle, System};
use crate::Error;
use crate::lmi::{Expr, Outcome, Problem, Solution};

/// Where LMI (28) holds for every `β`, the search stops here.
const MAX_BETA: f64 = 1e3;
/// LMI (28) is strict, so its supremum is never reached: these shares of it are tried in turn.
const BETA_SHARES: [f64; 5] = [0.9998, 0.998, 0.98, 0.9, 0.5];
/// The solver is asked for a rate this much higher, which makes the inequalities strict.
const RATE_SLACK: [f64; 2] = [1.001, 1.05];
/// The weight of the squared overshoot beside the squared gain. Each later one gives up some
/// overshoot to get within a gain limit.
const OVERSHOOT_WEIGHTS: [f64; 2] = [1.0, 1e-3];
/// The fastest feasible rate is sought from here up, per second.
const SLOWEST_RATE: f64 = 1e-4;
const RATE_BISECTIONS: usize = 12;

/// Gains that satisfy LMI (28) for `beta`, or the reason there are none.
///
/// # Errors
///
/// Refuses a `beta` that is not finite and above zero.
pub fn design_lipschitz(system: &System, beta: f64) -> Result<Result<Design, Obstacle>, Error> {
    Error::require_positive("β", beta)?;
    Ok(satisfy_lipschitz(system, beta).or_else(|_| {
        let best = maximise_beta(system)?;
        match best.certificate().beta().filter(|&largest| largest < beta) {
            Some(largest) => Err(Obstacle::BetaTooLarge { largest }),
            None => Design::lipschitz(best.gains().clone(), best.certificate().p().clone(), beta)
                .map_err(|_| Obstacle::Unsolved),
        }
    }))
}

/// Gains for nearly the largest `β` at which LMI (28) holds, up to 1000.
///
/// Near that limit the gains may be very large. For use, ask [`design_lipschitz`] for less.
pub fn maximise_beta(system: &System) -> Result<Design, Obstacle> {
    let supremum = || {
        let (mut problem, unknowns) = Unknowns::new(system)?;
        // Dividing the last row and column of (28) by β makes it linear in 1/β².
        let inverse_square = problem.scalar();
        problem.require_positive(&inverse_square, MAX_BETA.powi(-2))?;
        problem.require_positive(&unknowns.p, 0.0)?;
        problem.require_negative(&unknowns.lipschitz(1.0, &inverse_square), 0.0)?;
        problem.minimise(&inverse_square)?;
        Ok(solve(&problem)?.scalar(&inverse_square)?.max(MAX_BETA.powi(-2)).powf(-0.5))
    };
    let certified = |supremum: Result<f64, Error>| {
        let supremum = supremum.ok()?;
        BETA_SHARES.iter().find_map(|share| satisfy_lipschitz(system, share * supremum).ok())
    };
    certified(supremum()).ok_or_else(|| system.obstacle().unwrap_or(Obstacle::Unsolved))
}

/// Small gains that meet `demands` wherever the Jacobian of `f` is in the convex hull of
/// `vertices`, or the likely reason there are none. The system's `A` does not affect the error.
///
/// # Errors
///
/// Refuses an empty list, and vertices that are not finite or not n × n.
pub fn design_polytopic(
    system: &System,
    vertices: &[DMatrix<f64>],
    demands: &Demands,
) -> Result<Result<Design, Obstacle>, Error> {
    require_vertices(vertices, system.a().nrows())?;
    Ok(Polytope { system, vertices }.design(demands))
}

/// Small gains that meet `demands` for an object on a line within `bounds`, or the likely reason
/// there are none.
pub fn design_line(bounds: &LineBounds, demands: &Demands) -> Result<LineDesign, Obstacle> {
    let model = LineModel::new(bounds)?;
    let design =
        Polytope { system: model.system(), vertices: &model.vertices() }.design(demands)?;
    let (gains, p) = (design.gains(), design.certificate().p());
    LineDesign::new(model, gains.k().clone(), gains.y().clone(), p.clone(), demands.decay_rate())
        .map_err(|_| Obstacle::Unsolved)
}

fn solve(problem: &Problem) -> Result<Solution, Error> {
    match problem.solve()? {
        Outcome::Solved(solution) | Outcome::Inaccurate(Some(solution)) => Ok(solution),
        _ => Err(Obstacle::Unsolved.into()),
    }
}

/// `P`, `P_K = P K` and `P_Y = P Y`, in which the conditions are linear.
struct Unknowns<'a> {
    system: &'a System,
    p: Expr,
    p_k: Expr,
    /// `P_Y G`: the rest of `Y` has no effect, and is left at zero.
    p_y: Expr,
    /// `P M`, the paper's `R`.
    p_m: Expr,
}

impl<'a> Unknowns<'a> {
    fn new(system: &'a System) -> Result<(Problem, Self), Error> {
        let (f, g) = system.decoupling()?;
        let (outputs, states) = system.c().shape();
        let mut problem = Problem::new();
        let (p, p_k) = (problem.symmetric(states), problem.matrix(states, outputs));
        let p_y = problem.matrix(states, outputs) * g;
        let p_m = &p + (&p * f + &p_y) * system.c();
        Ok((problem, Self { system, p, p_k, p_y, p_m }))
    }

    fn states(&self) -> usize {
        self.system.a().nrows()
    }

    /// `He(P (M J − K C))`.
    fn decay(&self, jacobian: &DMatrix<f64>) -> Expr {
        (&self.p_m * jacobian - &self.p_k * self.system.c()).he()
    }

    /// The matrix of (28), with `−corner · I` as its last block.
    fn lipschitz(&self, beta: f64, corner: &Expr) -> Expr {
        let first = self.decay(self.system.a()) + Expr::from(2.0).times_identity(self.states());
        Expr::symmetric_blocks([
            vec![first, &self.p_m * beta],
            vec![-corner.times_identity(self.states())],
        ])
    }

    /// A new variable that is at least the squared norm of `[K Y]` weighted by `P`.
    fn squared_gain(&self, problem: &mut Problem) -> Result<Expr, Error> {
        let bound = problem.scalar();
        let both = Expr::blocks([[self.p_k.clone(), self.p_y.clone()]]);
        let corner = bound.times_identity(2 * self.system.c().nrows());
        let schur = Expr::symmetric_blocks([vec![self.p.clone(), both], vec![corner]]);
        problem.require_positive(&schur, 0.0)?;
        Ok(bound)
    }

    /// The gains and `P`.
    fn read(&self, solution: &Solution) -> Result<(Gains, DMatrix<f64>), Error> {
        let p = solution.value(&self.p)?;
        let factor = p.clone().cholesky().ok_or(Error::NotPositiveDefinite("P"))?;
        let (k, y) = (solution.value(&self.p_k)?, solution.value(&self.p_y)?);
        Ok((Gains::new(self.system.clone(), factor.solve(&k), factor.solve(&y))?, p))
    }
}

/// Finds the widest margin by which (28) can hold, then spends half of it on smaller gains.
fn satisfy_lipschitz(system: &System, beta: f64) -> Result<Design, Error> {
    let (mut problem, unknowns) = Unknowns::new(system)?;
    let (margin, states) = (problem.scalar(), unknowns.states());
    let matrix = unknowns.lipschitz(beta, &1.0.into());
    problem.require_negative(&(matrix + margin.times_identity(2 * states)), 0.0)?;
    problem.require_positive(&(&unknowns.p - margin.times_identity(states)), 0.0)?;
    problem.require_negative(&(&margin - 0.5), 0.0)?;
    problem.maximise(&margin)?;
    let certify = |solution: &Solution| {
        unknowns.read(solution).and_then(|(gains, p)| Design::lipschitz(gains, p, beta))
    };
    let widest = solve(&problem)?;
    problem.require_positive(&margin, widest.scalar(&margin)? / 2.0)?;
    let gain = unknowns.squared_gain(&mut problem)?;
    problem.minimise(&gain)?;
    solve(&problem).and_then(|smallest| certify(&smallest)).or_else(|_| certify(&widest))
}

struct Polytope<'a> {
    system: &'a System,
    vertices: &'a [DMatrix<f64>],
}

impl Polytope<'_> {
    fn design(&self, demands: &Demands) -> Result<Design, Obstacle> {
        self.system.decoupling()?;
        let (rate, limit) = (demands.decay_rate(), demands.gain_limit().unwrap_or(f64::INFINITY));
        let needed = match self.within(rate, limit) {
            Ok(design) => return Ok(design),
            Err(needed) => needed,
        };
        let fastest = self.fastest(rate, limit);
        Err(match needed {
            Some(needed) => Obstacle::GainLimitTooLow { needed, fastest },
            None if fastest > 0.0 || self.within(SLOWEST_RATE, f64::INFINITY).is_ok() => {
                Obstacle::RateTooFast { fastest }
            }
            None => self.hidden_at_a_vertex().unwrap_or(Obstacle::BoundsTooWide),
        })
    }

    fn hidden_at_a_vertex(&self) -> Option<Obstacle> {
        let (c, d) = (self.system.c(), self.system.d());
        self.vertices
            .iter()
            .find_map(|j| System::new(j.clone(), c.clone(), d.clone()).ok()?.obstacle())
    }

    /// A design within `limit`, or else the least gain found beyond it.
    fn within(&self, rate: f64, limit: f64) -> Result<Design, Option<f64>> {
        let mut needed = None;
        for weight in OVERSHOOT_WEIGHTS {
            match RATE_SLACK.iter().find_map(|slack| self.smallest(rate, *slack, weight).ok()) {
                Some(design) if design.gains().norm() <= limit => return Ok(design),
                Some(design) => {
                    needed = Some(design.gains().norm().min(needed.unwrap_or(f64::MAX)))
                }
                None => {}
            }
        }
        Err(needed)
    }

    /// The fastest rate below `too_fast` that is certified within `limit`, or zero.
    fn fastest(&self, mut too_fast: f64, limit: f64) -> f64 {
        let mut feasible = SLOWEST_RATE;
        if too_fast <= feasible || self.within(feasible, limit).is_err() {
            return 0.0;
        }
        for _ in 0..RATE_BISECTIONS {
            let rate = feasible.sqrt() * too_fast.sqrt();
            if self.within(rate, limit).is_ok() { feasible = rate } else { too_fast = rate }
        }
        feasible
    }

    /// With `P ⪰ I`, the weighted norm of the gains bounds their plain one, and the greatest
    /// eigenvalue of `P` bounds the squared overshoot.
    fn smallest(&self, rate: f64, slack: f64, overshoot_weight: f64) -> Result<Design, Error> {
        let (mut problem, unknowns) = Unknowns::new(self.system)?;
        let (gain, overshoot) = (unknowns.squared_gain(&mut problem)?, problem.scalar());
        problem.require_positive(&unknowns.p, 1.0)?;
        problem
            .require_negative(&(&unknowns.p - overshoot.times_identity(unknowns.states())), 0.0)?;
        let shrinking = &unknowns.p * (2.0 * rate * slack);
        for vertex in self.vertices {
            problem.require_negative(&(unknowns.decay(vertex) + &shrinking), 0.0)?;
        }
        problem.minimise(&(gain + overshoot * overshoot_weight))?;
        let (gains, p) = unknowns.read(&solve(&problem)?)?;
        Design::polytopic(gains, p, self.vertices.to_vec(), rate)
    }
}
