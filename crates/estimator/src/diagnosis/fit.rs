//! Scores a corrected motion log against the tracks, allowing for the errors that estimators learn.
//!
//! Those are a gyro bias, a small clock offset and a small turn of the mounting. They are common to
//! all spans, and fitted by Gauss-Newton. A heading that is not measured is free in each span.

use dynvis_geometry::{Camera, Pose, Twist};
use nalgebra::{Matrix3, SMatrix, SVector, UnitQuaternion, Vector3};

use super::log::{Step, within};
use super::spans::Span;
use super::two_view::{MISFIT_PER_SIGMA, Pair, Relative, Scored, free_fit, linear_heading};
use super::{Source, median};

/// The largest bias that is expected of a gyro, in rad/s. EuRoC's is 0.08.
pub(super) const MAX_BIAS: f64 = 0.12;
/// The errors that `connected` learns by itself, and which are no fault.
pub(super) const LEARNT: Limits = Limits { bias: MAX_BIAS, offset: 0.12, turn: 0.09 };
/// Gauss-Newton steps of a full fit.
pub(super) const STEPS: usize = 6;
/// A step that takes less than this share off the misfit ends a fit.
const SETTLED: f64 = 0.01;
/// The share of a span that the log has to cover. The rest is taken to be like it.
const COVERED: f64 = 0.9;
/// Misfits are compared after adding these pixels and this share of the image motion, as
/// differences below that say more of the tracker and the sensors than of a fault.
const RESOLUTION: (f64, f64) = (0.1, 0.003);

/// How large the common errors may be: rad/s, seconds and radians.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub bias: f64,
    pub offset: f64,
    pub turn: f64,
}

/// The errors that are common to all spans, in the camera frame.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Errors {
    pub bias: Vector3<f64>,
    pub offset: f64,
    /// The rotation vector that brings the motion to the camera's true axes.
    pub turn: Vector3<f64>,
}

/// The camera's twist over a step, under some correction.
pub(super) type Reading<'a> = &'a dyn Fn(&Step) -> Option<Twist>;

/// The input as it stands.
pub(super) fn as_stated(step: &Step) -> Option<Twist> {
    step.twist
}

/// The best that a correction can do.
#[derive(Clone)]
pub(super) struct Fit {
    pub errors: Errors,
    /// For each span that the log covers.
    pub spans: Vec<Option<Scored>>,
}

/// What the log says of one span, and how that changes with the errors.
struct Measured {
    motion: Relative,
    jacobian: SMatrix<f64, 6, 7>,
}

/// The spans as one calibration sees them.
#[derive(Clone)]
pub(super) struct Evidence<'a> {
    pub spans: &'a [Span],
    pub camera: &'a Camera,
    pub source: Source,
    pub body_from_camera: Pose,
    pub pairs: Vec<Vec<Pair>>,
    /// The motion that the tracks alone show.
    pub seen: Vec<Scored>,
    /// The misfit that the noise of the log leaves.
    pub sensor_noise: Vec<f64>,
}

/// The rays of each span's tracks.
pub(super) fn rays(spans: &[Span], camera: &Camera) -> Vec<Vec<Pair>> {
    let of = |span: &Span| span.pixels.iter().filter_map(|&at| Pair::new(camera, at)).collect();
    spans.iter().map(of).collect()
}

impl<'a> Evidence<'a> {
    pub fn new(spans: &'a [Span], camera: &'a Camera, source: Source, mounting: Pose) -> Self {
        let pairs = rays(spans, camera);
        let seen = pairs.iter().map(|pairs| free_fit(pairs)).collect();
        let sensor_noise = spans
            .iter()
            .map(|span| MISFIT_PER_SIGMA * span.sensor_noise(camera.focal_length()))
            .collect();
        Self { spans, camera, source, body_from_camera: mounting, pairs, seen, sensor_noise }
    }

    /// The same spans with other rays, which are near enough to start from the motions seen so far.
    pub fn with_rays(&self, pairs: Vec<Vec<Pair>>) -> Self {
        let refit = |(seen, pairs): (&Scored, &Vec<Pair>)| match self.source {
            Source::Tracks => seen.motion.oriented(pairs).refined(pairs, STEPS),
            _ => *seen,
        };
        let seen = self.seen.iter().zip(&pairs).map(refit).collect();
        Self { seen, pairs, sensor_noise: self.sensor_noise.clone(), ..*self }
    }

    /// The rotation rate that the tracks show in a span.
    pub fn seen_rate(&self, index: usize) -> Vector3<f64> {
        self.seen[index].motion.rotation.scaled_axis() / self.spans[index].seconds()
    }

    /// The logarithm of a span's misfit, blunted by what can be resolved.
    pub fn cost(&self, index: usize, scored: &Scored) -> f64 {
        (scored.misfit + RESOLUTION.0 + RESOLUTION.1 * self.spans[index].flow).ln()
    }

    pub fn mean_cost(&self, fit: &Fit) -> f64 {
        let costs =
            fit.spans.iter().enumerate().filter_map(|(i, s)| Some(self.cost(i, s.as_ref()?)));
        let (sum, count) = costs.fold((0.0, 0.0), |(sum, count), cost| (sum + cost, count + 1.0));
        if count > 0.0 { sum / count } else { f64::INFINITY }
    }

    pub fn fit(&self, reading: Reading, limits: Limits) -> Fit {
        self.refine(reading, self.start(reading, 0.0, limits), limits)
    }

    /// The best fit of the input as it stands, from more first guesses than `stated` had.
    pub fn restarted(&self, stated: &Fit, other: &Fit) -> Fit {
        let Errors { bias, offset, turn } = other.errors;
        let borrowed = Errors {
            bias: bias.cap_magnitude(LEARNT.bias),
            offset: offset.clamp(-LEARNT.offset, LEARNT.offset),
            turn: turn.cap_magnitude(LEARNT.turn),
        };
        let mut guesses = vec![borrowed];
        for share in [0.7, -0.7] {
            let offset = share * LEARNT.offset;
            guesses.push(Errors { offset, bias: stated.errors.bias, ..Errors::default() });
            let biases = (0..3).map(|axis| Vector3::ith(axis, share * LEARNT.bias));
            guesses.extend(biases.map(|bias| Errors { bias, ..Errors::default() }));
        }
        let fit = |errors| {
            self.refine(&as_stated, self.evaluate(&as_stated, errors, Some(other)), LEARNT)
        };
        let better = |a: Fit, b: Fit| if self.mean_cost(&b) < self.mean_cost(&a) { b } else { a };
        let best = guesses.into_iter().map(fit).fold(stated.clone(), better);
        self.refine(&as_stated, best, LEARNT)
    }

    /// The tracks' own motions as a fit.
    pub fn own_fit(&self) -> Fit {
        Fit { errors: Errors::default(), spans: self.seen.iter().copied().map(Some).collect() }
    }

    /// A first fit at a clock offset: without a bias, or with the one that the tracks suggest.
    pub fn start(&self, reading: Reading, offset: f64, limits: Limits) -> Fit {
        let errors = Errors { offset, ..Errors::default() };
        let unbiased = self.evaluate(reading, errors, None);
        let excess = |(index, scored): (usize, &Option<Scored>)| {
            let rate = scored.as_ref()?.motion.rotation.scaled_axis() / self.spans[index].seconds();
            Some(rate - self.seen_rate(index))
        };
        let excess: Vec<_> = unbiased.spans.iter().enumerate().filter_map(excess).collect();
        let bias = Vector3::from_fn(|axis, _| median(excess.iter().map(|rate| rate[axis])));
        let errors = Errors { bias: bias.cap_magnitude(limits.bias), ..errors };
        let biased = self.evaluate(reading, errors, None);
        if self.mean_cost(&biased) < self.mean_cost(&unbiased) { biased } else { unbiased }
    }

    /// Improves the common errors within their limits.
    pub fn refine(&self, reading: Reading, mut fit: Fit, limits: Limits) -> Fit {
        for _ in 0..STEPS {
            let Some(errors) = self.step(reading, &fit, limits) else { break };
            let next = self.evaluate(reading, errors, Some(&fit));
            let gain = self.mean_cost(&fit) - self.mean_cost(&next);
            if gain > 0.0 {
                fit = next;
            }
            if gain.is_nan() || gain < SETTLED {
                break;
            }
        }
        fit
    }

    /// The misfits under given errors. Free headings start from those of an `earlier` fit.
    pub fn evaluate(&self, reading: Reading, errors: Errors, earlier: Option<&Fit>) -> Fit {
        let score = |index: usize| {
            if self.source == Source::Tracks {
                return Some(self.seen[index]);
            }
            let pairs = &self.pairs[index];
            let motion = measure(&self.spans[index], reading, &errors)?.motion;
            if self.source.has_heading() {
                return Some(motion.scored(pairs));
            }
            let along = |other: Scored| Relative { heading: other.motion.heading, ..motion };
            let guess = earlier.and_then(|fit| fit.spans[index]).unwrap_or(self.seen[index]);
            let linear = linear_heading(pairs, motion.rotation);
            Some(along(guess).oriented(pairs).or_better(linear).steered(pairs))
        };
        Fit { errors, spans: (0..self.spans.len()).map(score).collect() }
    }

    /// The errors after one step of Gauss-Newton, with the limits as a prior and as bounds.
    fn step(&self, reading: Reading, fit: &Fit, limits: Limits) -> Option<Errors> {
        let Errors { bias, offset, turn } = fit.errors;
        let Limits { bias: b, offset: o, turn: t } = limits;
        let prior = SVector::from([b, b, b, o, t, t, t]).map(|limit| limit.powi(-2));
        let mut information = SMatrix::<f64, 7, 7>::from_diagonal(&prior);
        let now = SVector::from([bias.x, bias.y, bias.z, offset, turn.x, turn.y, turn.z]);
        let mut gradient = prior.component_mul(&now);
        for ((span, pairs), scored) in self.spans.iter().zip(&self.pairs).zip(&fit.spans) {
            let measured =
                measure(span, reading, &fit.errors).filter(|_| self.source != Source::Tracks);
            let Some((scored, Measured { jacobian, .. })) = scored.zip(measured) else { continue };
            let (mut own, mut slope) = scored.normal_equations(pairs, true);
            if !self.source.has_heading() {
                let inverse = own.fixed_view::<3, 3>(3, 3).try_inverse().unwrap_or_default();
                let gain = own.fixed_columns::<3>(3) * inverse;
                slope -= gain * slope.fixed_rows::<3>(3);
                own -= gain * own.fixed_rows::<3>(3);
            }
            information += jacobian.transpose() * own * jacobian;
            gradient += jacobian.transpose() * slope;
        }
        let next = now - information.cholesky()?.solve(&gradient);
        next.iter().all(|value| value.is_finite()).then(|| Errors {
            bias: next.xyz().cap_magnitude(b),
            offset: next[3].clamp(-o, o),
            turn: next.fixed_rows::<3>(4).into_owned().cap_magnitude(t),
        })
    }
}

/// Integrates the log over a span; none if it does not cover it.
fn measure(span: &Span, reading: Reading, errors: &Errors) -> Option<Measured> {
    let turn = UnitQuaternion::new(errors.turn);
    let (mut pose, mut covered, mut ends) = (Pose::identity(), 0.0, None);
    for (step, seconds) in within(&span.log, span.start + errors.offset, span.end + errors.offset) {
        let twist = reading(step)?;
        let twist = Twist::new(turn * twist.linear, turn * twist.angular - errors.bias);
        pose *= twist.exp(seconds);
        covered += seconds;
        ends = Some((ends.map_or(twist, |(first, _)| first), twist));
    }
    let seconds = span.seconds();
    let (first, last) = ends.filter(|_| covered >= COVERED * seconds)?;
    pose *= last.exp(seconds - covered);
    let (rotation, travel) = (pose.rotation, pose.translation.vector);
    let heading = travel.try_normalize(0.0).unwrap_or(Vector3::z());
    let drift = rotation * last.linear - first.linear - first.angular.cross(&travel);

    let mut jacobian = SMatrix::<f64, 6, 7>::zeros();
    let mut set = |row, column, block: Matrix3<f64>| {
        jacobian.fixed_view_mut::<3, 3>(row, column).copy_from(&block);
    };
    let matrix = rotation.to_rotation_matrix().into_inner();
    set(0, 0, (Matrix3::identity() + matrix) * (-seconds / 2.0));
    set(3, 0, heading.cross_matrix() * (seconds / 2.0));
    set(0, 4, Matrix3::identity() - matrix);
    set(3, 4, -heading.cross_matrix());
    jacobian.fixed_view_mut::<3, 1>(0, 3).copy_from(&(rotation * last.angular - first.angular));
    jacobian.fixed_view_mut::<3, 1>(3, 3).copy_from(&(drift / travel.norm().max(f64::EPSILON)));
    Some(Measured { motion: Relative { rotation, heading }, jacobian })
}
