//! The form in which all points share the unknown velocities.
//!
//! A point `r` times as near as the typical one moves at `ẏ = r J θ + Ψ`, with `J` and `Ψ` of (9).
//! Each step first corrects the one `θ̂` from all points, and then each point's `r`. As in the
//! paper, nothing that is measured is a state.
//!
//! There is no covariance between points, so the cost is linear in them. The gains follow the
//! excitation, as no constant `Γ` suits near and far points, or slow and fast cameras. The points
//! also correct the rotation rate, as a small error in it would pass for a sideways velocity.

mod fit;
mod flow;
mod noise;
mod point;
mod residual;
mod scene;
mod solution;
mod span;

use dynvis_estimator::{PointStatus, Tracks};
use dynvis_geometry::{NormalisedPoint, Twist};
use nalgebra::{Matrix6, Vector2, Vector3};

use super::{Interval, Observer, Settings, Track, VelocityModel};
use fit::{Fit, median};
use flow::Step;
use noise::FlowNoise;
pub(super) use point::Point;
use residual::Displacement;
use scene::Scene;
use solution::{Distrust, Solution};

/// A χ² of seven degrees of freedom exceeds this once in ten thousand frames.
const SURPRISE: f64 = 30.0;
/// What setting an input aside must gain, in squared standard deviations.
const DISTRUST_COST: f64 = 15.0;
/// A relative variance under which a depth, or the scale, is roughly known.
const ROUGHLY_KNOWN: f64 = 0.25;
/// The relative variance below which a point holds the scale no better.
const FIRM: f64 = 0.01;
/// The most by which the unit of length changes in a frame.
const MAX_REBASE: f64 = 2.0;

#[derive(Clone, Debug)]
pub(super) struct Shared {
    scene: Scene,
    flow_noise: FlowNoise,
    whiteness: f64,
    /// The frames since the last step, and the motion expected over them.
    waiting: Option<(Interval, Step)>,
    /// That step, with the rotation rate and the known velocity that were believed.
    last: Option<Interval>,
    fit: Fit,
    /// For a median.
    room: Vec<f64>,
}

impl Shared {
    pub fn new<M: VelocityModel>(observer: &Observer<M>, settings: &Settings) -> Self {
        Self {
            scene: Scene::new(observer, settings),
            flow_noise: FlowNoise::default(),
            whiteness: 0.0,
            waiting: None,
            last: None,
            fit: Fit::default(),
            room: Vec::new(),
        }
    }

    /// Takes one frame's `interval`, and gives its twist.
    pub fn step<M: VelocityModel>(
        &mut self,
        observer: &Observer<M>,
        interval: &Interval,
        tracks: &mut Tracks<Track>,
    ) -> Twist {
        self.fit.reserve(tracks.capacity());
        self.room.clear();
        self.room.reserve(tracks.capacity());
        let span = span::join(self.waiting.take().map(|waiting| waiting.0), interval);
        let moves = displacements(tracks).map(|point| [point.before, point.after]);
        let mut angular = interval.angular;
        if span::is_short(&span, moves, self.flow_noise.variance(), &mut self.room) {
            // No step has checked the new readings of the known velocity yet.
            let velocity = self.last.map_or(span.velocity, |last| last.velocity);
            let expected = self.scene.twist(&Interval { velocity, ..span });
            self.waiting = Some((span, Step::new(&expected, span.seconds)));
        } else {
            angular += self.advance(observer, &span, tracks) - span.angular;
        }
        Twist::new(self.scene.velocity(interval.velocity), angular)
    }

    /// The status of `point`, and its depth if that has been seen.
    pub fn judge<M: VelocityModel>(
        &self,
        observer: &Observer<M>,
        point: &Point,
    ) -> (PointStatus, Option<f64>) {
        let [least, most] = observer.bounds();
        let looming = self.waiting.as_ref().and_then(|waiting| point.looming(&waiting.1));
        let unit = self.scene.inverse_depth() * looming.unwrap_or(1.0);
        let inverse_depth = point.inverse_depth().map(|own| own * unit);
        let is_within_bounds = inverse_depth.is_some_and(|value| observer.is_within_bounds(value));
        let scale_variance = self.scene.scale_variance();
        let status = if point.is_outlier() && self.waiting.is_none() {
            PointStatus::Outlier
        } else if is_within_bounds && point.is_settled(scale_variance, self.whiteness) {
            PointStatus::Converged
        } else if scale_variance < ROUGHLY_KNOWN && point.is_excited() {
            PointStatus::Converging
        } else {
            PointStatus::Unobservable
        };
        (status, inverse_depth.map(|value| value.clamp(least, most).recip()))
    }

    /// Predicts and corrects across `span`. Gives its rotation rate.
    fn advance<M: VelocityModel>(
        &mut self,
        observer: &Observer<M>,
        span: &Interval,
        tracks: &mut Tracks<Track>,
    ) -> Vector3<f64> {
        // A mean velocity belongs to the middle of its interval.
        let last = self.last.map_or(0.0, |last| last.seconds);
        self.scene.predict(observer, span.start - 0.5 * last, 0.5 * (last + span.seconds));
        let (solution, is_explained) = match span.rotation_known {
            true => self.solve(span, tracks),
            false => (self.scene.propose(span, false, Distrust::Rate), false),
        };
        let velocity = match self.last {
            Some(last) if !is_explained || solution.distrust == Distrust::Speed => last.velocity,
            _ => span.velocity,
        };
        self.last = Some(Interval { velocity, angular: solution.twist.angular, ..*span });

        let per_twist = solution.twist.exp_jacobian(span.seconds);
        let covariance = per_twist * solution.twist_covariance() * per_twist.transpose();
        let compared = self.fit.residuals().len();
        if is_explained && compared > 0 {
            self.scene.correct(&solution, span, compared);
        }
        self.flow_noise.learn(self.fit.residuals(), &covariance, &mut self.room);
        let step = Step::new(&solution.twist, span.seconds);
        let renewed = self.correct_points(&step, &covariance, tracks);
        self.whiteness = self.flow_noise.whiteness();
        self.scene.slip(&solution, renewed, span.seconds);
        self.rebase(tracks);
        solution.twist.angular
    }

    /// The step that fits the points, and whether it explains most of them.
    ///
    /// If it does not, or is far from that expected, one input may be false and would be blamed on the
    /// others: a bad rotation rate passes for a swerve. So each is set aside in turn.
    fn solve(&mut self, span: &Interval, tracks: &Tracks<Track>) -> (Solution, bool) {
        let last = self.last.unwrap_or(*span);
        // The last reading decides, as this one would be picked for its own noise.
        let excites = self.scene.is_excited_by(last.velocity);
        let mut attempt = |distrust: Distrust| {
            let start = match distrust {
                Distrust::Rate => Interval { angular: last.angular, ..*span },
                Distrust::Speed => Interval { velocity: last.velocity, ..*span },
                Distrust::Model | Distrust::Nothing => *span,
            };
            let mut solution = self.scene.propose(&start, excites, distrust);
            self.fit.load(displacements(tracks), span.seconds, self.flow_noise.variance());
            let cost = self.fit.solve(&mut solution);
            (cost + solution.surprise(), (solution, !self.fit.is_poor(cost)))
        };
        let (cost, (solution, is_explained)) = attempt(Distrust::Nothing);
        if is_explained && solution.surprise() < SURPRISE {
            return (solution, true);
        }
        let mut best = (cost - DISTRUST_COST, Distrust::Nothing);
        for distrust in [Distrust::Model, Distrust::Speed, Distrust::Rate] {
            let cost = attempt(distrust).0;
            if cost < best.0 {
                best = (cost, distrust);
            }
        }
        attempt(best.1).1
    }

    /// Gives the share of the firm depths that this step has renewed.
    fn correct_points(
        &mut self,
        step: &Step,
        covariance: &Matrix6<f64>,
        tracks: &mut Tracks<Track>,
    ) -> f64 {
        let (mut renewed, mut held) = (0.0, f64::MIN_POSITIVE);
        let mut residuals = self.fit.residuals().iter().peekable();
        for (index, Track { sighting, shared: point, .. }) in
            tracks.all_mut().iter_mut().enumerate()
        {
            let residual = residuals.next_if(|one| one.of.index == index);
            if let Some(residual) = residual {
                let firmness = (point.variance() + FIRM).recip().max(0.0);
                let share = point.correct(residual, &mut self.flow_noise, covariance);
                (renewed, held) = (renewed + firmness * share, held + firmness);
            }
            point.advance(step, covariance, sighting.map(vector), residual.is_some());
        }
        renewed / held
    }

    /// Makes the median of the known depths the typical one.
    fn rebase(&mut self, tracks: &mut Tracks<Track>) {
        let points = tracks.seen().iter().map(|track| &track.shared);
        let known = points.filter(|point| point.variance() < ROUGHLY_KNOWN && point.is_finite());
        let typical = median(&mut self.room, known.filter_map(Point::inverse_depth));
        if typical.is_none() {
            // A scene at infinity would show no translation, and so could never come back.
            tracks.all_mut().iter_mut().for_each(|track| track.shared.forget_if_infinite());
        }
        let factor =
            self.scene.rebase(typical.unwrap_or(1.0).clamp(MAX_REBASE.recip(), MAX_REBASE));
        tracks.all_mut().iter_mut().for_each(|track| track.shared.rebase(factor));
    }
}

fn displacements(tracks: &Tracks<Track>) -> impl Iterator<Item = Displacement> {
    let seen = tracks.seen().iter().enumerate();
    seen.filter_map(|(index, track)| track.shared.displacement(index, vector(track.sighting?)))
}

fn vector(point: NormalisedPoint) -> Vector2<f64> {
    Vector2::new(point.x, point.y)
}
