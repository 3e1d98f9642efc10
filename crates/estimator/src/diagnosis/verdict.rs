//! Chooses among the causes: the one that explains the tracks clearly better than the input does.

use super::fit::{Evidence, Fit, LEARNT, as_stated};
use super::spans::Spans;
use super::two_view::Scored;
use super::{Cause, Finding, calibration, corrections, rates};

/// The spans that a finding rests on at least: a second and a half of motion.
pub(super) const MIN_SPANS: usize = 5;
/// A correction must divide the misfit by this factor, in the geometric mean over the spans, and
/// the mean must be this many of its standard errors, so that a few odd spans do not decide.
const CLEAR_GAIN: (f64, f64) = (1.4, 3.0);
/// A wrong calibration or clock may move tracks little more than noise does, but in every span.
const STEADY_GAIN: (f64, f64) = (1.15, 3.8);
/// The logarithm of the gain beyond which a span counts for no more towards significance.
const CAP: f64 = 0.3;
/// A sound twist leaves up to this many times the noise, as its heading errs by a degree or so.
const HEADING_ERRORS: f64 = 1.7;
/// A fault that is confined to fewer seconds, in a longer run, is a skid or a passing object.
const SKID_SECONDS: f64 = 4.0;
/// Causes whose misfits differ by under this factor fit alike.
const ALIKE: f64 = 1.1;
/// A motion explains a span if it leaves under this many times the noise of the tracks and the log,
const NOISE_FACTOR: f64 = 3.0;
/// and these shares of the image motion: to be named a cause, and not to count as disagreeing.
const EXPLAINED: f64 = 0.03;
const DISAGREEING: f64 = 0.12;
/// A tracker may drift by this many pixels in a span, so less is never a disagreement.
const DRIFT_PIXELS: f64 = 2.0;

/// How much better than the others a cause has to fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rarity {
    /// It shows in where the tracks lie, and stands unless their motion speaks against it.
    Evident,
    Usual,
    /// One of many, of which some fit by chance.
    Rare,
    /// It has numbers of its own to fit.
    Fitted,
}

impl Rarity {
    /// The factor on its misfit.
    fn handicap(self) -> f64 {
        match self {
            Self::Evident | Self::Usual => 1.0,
            Self::Rare => ALIKE,
            Self::Fitted => ALIKE * ALIKE,
        }
    }
}

/// A cause, and how well the input fits once that is mended.
pub(super) struct Candidate {
    pub cause: Cause,
    pub rarity: Rarity,
    pub fit: Fit,
}

/// The fault of the motion log or the calibration, if there is one.
pub(super) fn judge(evidence: &Evidence, spans: &Spans) -> Option<Finding> {
    let stated = evidence.fit(&as_stated, LEARNT);
    let (finding, witness) = judge_fit(evidence, &stated, spans)?;
    // The input is not blamed for a fit that stopped in a local minimum.
    let second = evidence.restarted(&stated, &witness);
    match evidence.mean_cost(&second) < evidence.mean_cost(&stated) - ALIKE.ln() / 2.0 {
        true => judge_fit(evidence, &second, spans).map(|(finding, _)| finding),
        false => Some(finding),
    }
}

/// A finding, and the fit that it rests on.
fn judge_fit(evidence: &Evidence, stated: &Fit, spans: &Spans) -> Option<(Finding, Fit)> {
    let found = |cause| (Finding::new(evidence.source, cause), stated.clone());
    let is_enough = stated.spans.iter().flatten().count() >= MIN_SPANS;
    let named = is_enough.then(|| name(evidence, stated, spans)).flatten();
    let disagrees = || is_enough && !mostly_explains(evidence, stated, DISAGREEING);
    named
        .or_else(|| rates::is_far_too_fast(evidence, spans).then(|| found(Cause::Degrees)))
        .or_else(|| disagrees().then(|| found(Cause::Unexplained)))
}

fn name(evidence: &Evidence, stated: &Fit, spans: &Spans) -> Option<(Finding, Fit)> {
    let is_doubted = is_doubted(evidence, stated);
    let is_fair = evidence.source.has_heading() && mostly_explains(evidence, stated, EXPLAINED);
    let mut candidates = match is_doubted {
        true => corrections::candidates(evidence, stated, is_fair),
        false if stated.errors.offset.abs() > 0.9 * LEARNT.offset => {
            Vec::from_iter(corrections::clock(evidence))
        }
        false => Vec::new(),
    };
    candidates.extend(calibration::resized(evidence, spans.extent(), is_doubted));
    candidates.extend(calibration::candidates(evidence, stated));

    let gap = Gain::of(evidence, &evidence.own_fit(), stated).mean;
    let merit = |candidate: Candidate| {
        let gain = Gain::of(evidence, &candidate.fit, stated);
        let is_evident = candidate.rarity == Rarity::Evident && gain.mean > -ALIKE.ln();
        let explains = mostly_explains(evidence, &candidate.fit, EXPLAINED);
        let is_graded =
            candidate.cause.is_of_camera() || matches!(candidate.cause, Cause::Clock { .. });
        let is_better = gain.exceeds(CLEAR_GAIN) || (is_graded && gain.exceeds(STEADY_GAIN));
        // A shorter focal length shrinks any error of the log, but comes nowhere near to removing it.
        let is_whole = !candidate.cause.is_of_camera() || gain.mean > gap / 2.0;
        (is_evident || (is_better && is_whole && explains)).then_some((gain.mean, candidate))
    };
    let mut fitting: Vec<_> = candidates.into_iter().filter_map(merit).collect();
    let rank = |(gain, candidate): &(f64, Candidate)| gain - candidate.rarity.handicap().ln();
    let best = fitting.iter().map(rank).reduce(f64::max)?;
    let first = fitting.iter().position(|entry| rank(entry) >= best - ALIKE.ln() / 2.0)?;
    let (gain, chosen) = fitting.remove(first);
    // A fitted cause of the same kind is the chosen one again, with other digits.
    let is_other = |other: &Candidate| {
        let is_fitted = other.rarity == Rarity::Fitted || other.cause.is_of_camera();
        !is_fitted || std::mem::discriminant(&other.cause) != std::mem::discriminant(&chosen.cause)
    };
    let alike =
        fitting.into_iter().filter(|(own, other)| *own > gain - ALIKE.ln() && is_other(other));
    let alternatives = alike.map(|(_, other)| other.cause).collect();
    Some((Finding { alternatives, ..Finding::new(evidence.source, chosen.cause) }, chosen.fit))
}

/// Whether a correction of the motion could gain clearly. None fits better than the tracks' own
/// motion, and most inputs are so near to that as to spare the search.
fn is_doubted(evidence: &Evidence, stated: &Fit) -> bool {
    let has_heading = evidence.source.has_heading();
    let ideal = |(index, seen): (usize, &Scored)| {
        let noise = if has_heading { evidence.sensor_noise[index] } else { 0.0 };
        Some(Scored { misfit: seen.misfit.hypot(noise), ..*seen })
    };
    let ideal = Fit { spans: evidence.seen.iter().enumerate().map(ideal).collect(), ..*stated };
    let least = if has_heading { HEADING_ERRORS } else { CLEAR_GAIN.0 };
    Gain::of(evidence, &ideal, stated).mean > least.ln()
}

/// Whether in most spans a fit is off by under `share` of the image motion, beyond the noise.
fn mostly_explains(evidence: &Evidence, fit: &Fit, share: f64) -> bool {
    let explains = |(index, scored): (usize, &Option<Scored>)| {
        let (scored, seen) = (scored.as_ref()?, &evidence.seen[index]);
        let of_tracks = evidence.cost(index, seen).exp();
        let noise = NOISE_FACTOR * of_tracks.hypot(evidence.sensor_noise[index]);
        let limit = (noise + share * evidence.spans[index].flow).max(DRIFT_PIXELS);
        // A free heading takes up most of a gyro's error, which shows in the rotation instead.
        let apart =
            scored.motion.rotation.angle_to(&seen.motion.rotation) * evidence.camera.focal_length();
        let is_astray =
            !evidence.source.has_heading() && scored.misfit > noise && apart > NOISE_FACTOR * limit;
        Some(scored.misfit < limit && !is_astray)
    };
    let verdicts: Vec<_> = fit.spans.iter().enumerate().filter_map(explains).collect();
    2 * verdicts.iter().filter(|&&explains| explains).count() >= verdicts.len()
}

/// By how much one fit beats another: the mean logarithm of their misfits' ratio.
struct Gain {
    mean: f64,
    /// In standard errors.
    significance: f64,
    /// Whether it shows in enough spans, and for longer than wheels skid.
    is_lasting: bool,
}

impl Gain {
    fn of(evidence: &Evidence, fit: &Fit, over: &Fit) -> Self {
        let cost = |index: usize, fit: &Fit| Some(evidence.cost(index, &fit.spans[index]?));
        let gain = |index: usize| {
            Some((evidence.spans[index].start, cost(index, over)? - cost(index, fit)?))
        };
        let gains: Vec<_> =
            (0..fit.spans.len()).filter_map(gain).filter(|g| g.1.is_finite()).collect();
        let count = gains.len() as f64;
        let mean = gains.iter().map(|(_, gain)| gain).sum::<f64>() / count;
        // Capped, so that spans which gain a great deal do not pass for scatter.
        let capped = || gains.iter().map(|(_, gain)| gain.clamp(-CAP, CAP));
        let centre = capped().sum::<f64>() / count;
        let squares: f64 = capped().map(|gain| (gain - centre).powi(2)).sum();
        let times: Vec<_> =
            gains.iter().filter(|(_, gain)| *gain > mean / 2.0).map(|g| g.0).collect();
        let seconds = times.last().zip(times.first()).map_or(0.0, |(last, first)| last - first);
        Self {
            mean,
            significance: centre / (squares / (count * (count - 1.0))).sqrt(),
            is_lasting: gains.len() >= MIN_SPANS
                && (seconds > SKID_SECONDS || 2 * times.len() > gains.len()),
        }
    }

    fn exceeds(&self, (factor, errors): (f64, f64)) -> bool {
        self.is_lasting && self.mean > factor.ln() && self.significance > errors
    }
}
