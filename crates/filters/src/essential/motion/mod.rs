//! The motion from the reference frame to the current one: its prediction, the noise levels,
//! and when to search, to stand still and to take a new reference.

mod published;

use dynvis_geometry::Essential;
use nalgebra::{Matrix5, Vector5};

use super::fallbacks::Source;
use super::fit::{Fit, Verdict, vague};
use super::pairs::Pairs;
use super::settings::variance_of;
use super::start::Search;
use super::{Belief, Prediction, Scheme, Settings, Update, Weighing};
use crate::implicit::Factor;

/// Fewer pairs than this correct the motion, but cannot start it or overrule it.
const ENOUGH_PAIRS: usize = 8;
/// The shares of one frame's evidence that the noise and the walk take up.
const NOISE_RATE: f64 = 0.3;
const WALK_RATE: f64 = 0.1;
/// No one correction counts as more than this many times the walk.
const WALK_LEAP: f64 = 20.0;
/// The least walk of the heading and of the rotation, in rad²/s.
const LEAST_WALK: [f64; 2] = [1e-7, 1e-10];
/// A correction of this χ² is a manoeuvre, which the walk does not describe.
const SURPRISE: f64 = 25.0;
/// The relief at which the reference frame has served.
const AMPLE_RELIEF: f64 = 16.0;
/// The sigmas of mean parallax that make the sign of the translation certain.
const CERTAIN: f64 = 3.0;
/// The sigmas of mean parallax behind the camera that reverse the translation.
const REVERSAL: f64 = 2.5;
/// A translation shows above this relief, plus the second figure over the number of pairs.
const VISIBLE_RELIEF: f64 = 2.5;
const CHANCE_RELIEF: f64 = 40.0;
/// A scheme that cannot wait for more parallax goes on with this share of that relief.
const ONE_STEP_LENIENCY: f64 = 0.7;
/// It has stopped once it has been hidden this many times as long as it last took to show, plus
/// these seconds.
const PATIENCE: f64 = 1.5;
const GRACE: f64 = 0.1;
const IDLE_HEADING_VARIANCE: f64 = 0.1;
/// A fit is challenged when its noise or its support changes by these factors.
const NOISE_JUMP: f64 = 3.0;
const SUPPORT_DROP: f64 = 0.7;
/// A reference frame is kept at most this many times as long as the translation took to show.
const STALE: f64 = 2.0;
/// A fit that leaves this noise, in pixels or in stated sigmas if that is more, explains nothing.
const SENSELESS: [f64; 2] = [4.0, 5.0];
/// Nor does one that fewer than this share of the pairs obey.
const LEAST_SUPPORT: f64 = 0.2;

/// The longest that one reference frame is kept, in seconds.
const LONGEST_SPAN: f64 = 2.0;

/// What is known of the translation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// Nothing has been fitted yet.
    Cold,
    /// None shows.
    Turning,
    /// It shows, but more than one motion explains it.
    Unsure,
    Moving,
}

/// What a frame means for the reference frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// It should stay, for more parallax.
    Keep,
    /// This frame should replace it.
    Served,
    /// There were no pairs, or no motion explains them. The belief is the prediction.
    Blind,
}

#[derive(Clone, Debug)]
pub(super) struct MotionFilter<S> {
    scheme: S,
    search: Search,
    pub belief: Belief,
    pub source: Source,
    pub phase: Phase,
    /// Of one image coordinate.
    pub variance: f64,
    least_variance: f64,
    most_variance: f64,
    /// The variance per second of each local coordinate.
    walk: Vector5<f64>,
    adapt: bool,
    /// Whether the paper's recursion is to run alone, and whether it has its start.
    published: bool,
    has_moved: bool,
    /// The seconds that `belief` covers.
    span: f64,
    /// The mean parallax over that span.
    pub parallax: f64,
    /// The usual share of the pairs that fit.
    support: f64,
    /// The seconds that the translation last took to show.
    showed_after: f64,
    /// The seconds since it last showed.
    hidden_for: f64,
    /// The relief at the last search from this reference frame.
    searched_at: f64,
}

impl<S: Scheme> MotionFilter<S> {
    pub fn new(scheme: S, focal_length: f64, settings: &Settings) -> Self {
        let variance = |pixels| variance_of(pixels, focal_length);
        let stated = settings.variance(focal_length);
        let (heading, rotation) = (settings.heading_walk.powi(2), settings.rotation_walk.powi(2));
        Self {
            scheme,
            search: Search::default(),
            belief: vague(Essential::default()),
            source: Source::Prediction,
            phase: Phase::Cold,
            variance: stated,
            least_variance: variance(0.0),
            most_variance: variance(SENSELESS[0]).max(stated * SENSELESS[1].powi(2)),
            walk: Vector5::new(heading, heading, rotation, rotation, rotation),
            adapt: settings.adapt && !settings.published,
            published: settings.published,
            has_moved: false,
            span: 0.0,
            parallax: 0.0,
            support: 0.0,
            showed_after: 0.0,
            hidden_for: 0.0,
            searched_at: 0.0,
        }
    }

    /// Forgets the motion, and keeps the noise levels.
    pub fn forget(&mut self) {
        (self.belief, self.phase) = (vague(Essential::default()), Phase::Cold);
        (self.parallax, self.support, self.has_moved) = (0.0, 0.0, false);
    }

    /// Takes the pairs across `span` seconds, of which the last `seconds` are new.
    pub fn step(&mut self, pairs: &mut Pairs, capacity: usize, span: f64, seconds: f64) -> Outcome {
        self.search.reserve(capacity);
        if span == seconds {
            self.searched_at = 0.0;
        }
        let stretch = if self.span > 0.0 { span / self.span } else { 1.0 };
        self.span = span;
        self.parallax *= stretch;
        let carried = self.carried(stretch);
        let walk = self.walk * seconds;
        let prediction = Prediction { belief: diffused(&carried, &walk), stretch, walk };
        self.belief = prediction.belief.clone();
        self.has_moved |= self.phase == Phase::Moving;
        if self.published && self.has_moved {
            return self.correct_as_published(pairs, &prediction, seconds);
        }
        self.correct(pairs, &carried, prediction, seconds)
    }

    /// `carried` is the prediction without its walk.
    fn correct(
        &mut self,
        pairs: &mut Pairs,
        carried: &Belief,
        mut prediction: Prediction,
        seconds: f64,
    ) -> Outcome {
        let enough = pairs.len() >= ENOUGH_PAIRS;
        let Some((mut fit, mut source)) = self.fit_manoeuvre(pairs, carried, &mut prediction)
        else {
            return self.coast();
        };
        let step = carried.state().coordinates_of(fit.belief.state());
        // Without translation the heading fits some of the noise, so one frame may show too little.
        let least = if self.phase == Phase::Turning { self.variance } else { 0.0 };
        let mut verdict = fit.judge(pairs, fit.variance.max(least));
        let phase = self.phase;
        let doubt = if phase == Phase::Moving { REVERSAL } else { 0.0 };
        let mut continues = self.phase != Phase::Cold;
        if verdict.in_front < -doubt && verdict.support[1] > verdict.support[0] {
            fit.reverse(&mut verdict);
            continues = false;
        }
        if enough {
            continues &= self.review(pairs, &mut fit, &mut verdict, seconds);
        } else if self.phase == Phase::Cold {
            self.phase = Phase::Unsure;
        } else if self.phase == Phase::Unsure && verdict.in_front > CERTAIN && self.is_tight(&fit) {
            self.phase = Phase::Moving;
        }
        let unsupported = fit.weight < LEAST_SUPPORT * pairs.len() as f64;
        if enough && (unsupported || fit.variance > self.most_variance) {
            self.phase = phase;
            return self.coast();
        }
        if self.adapt {
            let shrunk = (carried.covariance() - fit.belief.covariance()).diagonal();
            let seen = (step.component_mul(&step) - shrunk) / seconds;
            self.learn(&fit, continues.then_some(&seen));
        }
        self.parallax = fit.parallax;

        if !continues {
            source = Source::Restart;
        }
        if let (Phase::Turning, Some((rotation, spread))) = (self.phase, verdict.turn) {
            let mut covariance = Matrix5::identity() * IDLE_HEADING_VARIANCE;
            covariance.fixed_view_mut::<3, 3>(2, 2).copy_from(&spread);
            fit.belief = Belief::new(fit.belief.state().with_rotation(rotation), covariance);
            source = Source::Turn;
        }
        if S::WEIGHING == Weighing::Screened && source == Source::Own {
            let update = self.evidence(pairs, &prediction, &fit);
            match self.scheme.update(&update) {
                Some(belief) => fit.belief = belief,
                None => source = Source::Local,
            }
        }
        self.settle(fit.belief, source);

        let shows_enough = verdict.relief > AMPLE_RELIEF || !S::KEEPS_REFERENCE;
        let ample = shows_enough && verdict.in_front > CERTAIN;
        // Old parallax must not hide a stop for long.
        let stale = self.hidden_for == 0.0 && self.span > STALE * self.showed_after + GRACE;
        let served = self.phase == Phase::Moving && (ample || stale || self.published);
        if served || !enough || self.span > LONGEST_SPAN { Outcome::Served } else { Outcome::Keep }
    }

    /// Ends the frame with `belief`.
    fn settle(&mut self, belief: Belief, source: Source) {
        match source {
            Source::Own => self.scheme.accept(),
            _ => self.scheme.restart(&belief),
        }
        (self.belief, self.source) = (belief, source);
    }

    fn coast(&mut self) -> Outcome {
        self.settle(self.belief.clone(), Source::Prediction);
        Outcome::Blind
    }

    fn evidence<'a>(
        &self,
        pairs: &'a Pairs,
        prediction: &'a Prediction,
        fit: &'a Fit,
    ) -> Update<'a> {
        let (variance, about) = (self.variance, fit.belief.state());
        Update { pairs, variance, prediction, about, published: false }
    }

    /// Fits, and fits again with a wider prediction if the result shows a manoeuvre.
    fn fit_manoeuvre(
        &mut self,
        pairs: &mut Pairs,
        carried: &Belief,
        prediction: &mut Prediction,
    ) -> Option<(Fit, Source)> {
        let mut found = self.fit(pairs, prediction)?;
        let step = carried.state().coordinates_of(found.0.belief.state());
        let surprise = Factor::new(self.belief.covariance()).map(|factor| factor.distance(&step));
        if pairs.len() >= ENOUGH_PAIRS && surprise.is_some_and(|surprise| surprise > SURPRISE) {
            self.widen(prediction, carried, &(step.component_mul(&step) * 4.0));
            found = self.refit(pairs, prediction, found);
        }
        let update = self.evidence(pairs, prediction, &found.0);
        if let Some(leap) = self.scheme.manoeuvre(&update) {
            self.widen(prediction, carried, &leap);
            found = self.refit(pairs, prediction, found);
        }
        Some(found)
    }

    fn widen(&mut self, prediction: &mut Prediction, carried: &Belief, by: &Vector5<f64>) {
        prediction.walk += by;
        prediction.belief = diffused(carried, &prediction.walk);
        self.belief = prediction.belief.clone();
    }

    /// If that fails, `first` stands, but the scheme no longer holds the update that gave it.
    fn refit(
        &mut self,
        pairs: &mut Pairs,
        prediction: &Prediction,
        first: (Fit, Source),
    ) -> (Fit, Source) {
        self.fit(pairs, prediction).unwrap_or((first.0, Source::Restart))
    }

    fn fit(&mut self, pairs: &mut Pairs, prediction: &Prediction) -> Option<(Fit, Source)> {
        let Self { variance, parallax, .. } = *self;
        let source = match (S::WEIGHING, self.phase) {
            (Weighing::Local | Weighing::Screened, _) => Source::Own,
            // There is no heading to linearise about.
            (Weighing::Own, Phase::Cold | Phase::Turning) => Source::Restart,
            (Weighing::Own, Phase::Unsure | Phase::Moving) => {
                match Fit::by(&mut self.scheme, prediction, pairs, variance, parallax) {
                    Some(fit) => return Some((fit, Source::Own)),
                    None => Source::Local,
                }
            }
        };
        Some((Fit::new(&prediction.belief, pairs, variance, parallax)?, source))
    }

    fn is_tight(&self, fit: &Fit) -> bool {
        fit.belief.covariance().fixed_view::<2, 2>(0, 0).trace() < 0.01
    }

    /// The same velocity over a span that is `stretch` times as long.
    fn carried(&self, stretch: f64) -> Belief {
        let motion = self.belief.state();
        let scales = Vector5::new(1.0, 1.0, stretch, stretch, stretch);
        let covariance = self.belief.covariance().component_mul(&(scales * scales.transpose()));
        let rotation = nalgebra::UnitQuaternion::new(motion.rotation().scaled_axis() * stretch);
        Belief::new(motion.with_rotation(rotation), covariance)
    }

    /// Searches if there is cause, and sets the phase. Says whether `fit` stood.
    fn review(
        &mut self,
        pairs: &mut Pairs,
        fit: &mut Fit,
        verdict: &mut Verdict,
        seconds: f64,
    ) -> bool {
        let count = pairs.len() as f64;
        let trusted = self.phase == Phase::Moving;
        let least_relief = least_relief(pairs, trusted && !S::KEEPS_REFERENCE);
        let shows = |verdict: &Verdict| verdict.relief > least_relief;
        let troubled = fit.variance > NOISE_JUMP * self.variance
            || verdict.support[0] < SUPPORT_DROP * self.support * count;
        let grown = !trusted && shows(verdict) && verdict.relief > 1.5 * self.searched_at;
        let (mut stood, mut ambiguous) = (true, !trusted);
        if self.phase == Phase::Cold || troubled || grown {
            let turn = verdict.turn.map_or(fit.belief.state().rotation(), |turn| turn.0);
            if let Some(found) = self.search.run(pairs, fit, turn, self.variance, trusted) {
                (*fit, *verdict) = (found.fit, found.verdict);
                stood = found.incumbent;
                ambiguous = !(trusted && stood) && (found.ambiguous || verdict.in_front < CERTAIN);
                self.searched_at = verdict.relief;
            }
        }
        self.support += WALK_RATE * (verdict.support[0] / count - self.support);
        self.set_phase(shows(verdict), ambiguous, seconds);
        stood
    }

    /// Notes whether a translation `shows`. A moving camera has stopped only after a while.
    fn set_phase(&mut self, shows: bool, ambiguous: bool, seconds: f64) {
        if shows {
            self.phase = if ambiguous { Phase::Unsure } else { Phase::Moving };
            if self.hidden_for > 0.0 || self.span == seconds {
                self.showed_after = self.span;
            }
            self.hidden_for = 0.0;
        } else {
            self.hidden_for += seconds;
            if self.phase == Phase::Cold || self.hidden_for > PATIENCE * self.showed_after + GRACE {
                self.phase = Phase::Turning;
            }
        }
    }

    /// `seen` is the walk that would have made this correction a typical one.
    fn learn(&mut self, fit: &Fit, seen: Option<&Vector5<f64>>) {
        self.variance *= (fit.variance / self.variance).powf(NOISE_RATE);
        self.variance = self.variance.max(self.least_variance);
        let Some(seen) = seen else { return };
        let heading = (seen[0] + seen[1]) / 2.0;
        for (index, walk) in self.walk.iter_mut().enumerate() {
            let seen = if index < 2 { heading } else { seen[index] };
            let seen = seen * S::WALK_GAINS[usize::from(index >= 2)];
            if index >= 2 || self.phase == Phase::Moving {
                *walk += WALK_RATE * (seen.min(*walk * WALK_LEAP).max(-2.0 * *walk) - *walk);
                *walk = walk.max(LEAST_WALK[usize::from(index >= 2)]);
            }
        }
    }
}

/// The relief above which a translation shows.
fn least_relief(pairs: &Pairs, in_one_step: bool) -> f64 {
    let leniency = if in_one_step { ONE_STEP_LENIENCY } else { 1.0 };
    leniency * (VISIBLE_RELIEF + CHANCE_RELIEF / pairs.len() as f64)
}

/// Adds the walk, short of a variance so large that it means nothing on the manifold.
fn diffused(belief: &Belief, walk: &Vector5<f64>) -> Belief {
    let covariance = belief.covariance() + Matrix5::from_diagonal(walk);
    let scales = covariance.diagonal().map(|variance| variance.max(1.0).sqrt().recip());
    Belief::new(*belief.state(), covariance.component_mul(&(scales * scales.transpose())))
}
