//! The motion between two frames with nothing known before: robust fits from headings all round.

use dynvis_geometry::{Essential, Match};
use nalgebra::{UnitQuaternion, Vector3};

use super::fit::{Fit, Verdict, vague};
use super::pairs::{Pairs, SOFT_LIMIT};

/// Half of the directions to a cube's faces, edges and corners: the sign is chosen afterwards.
#[rustfmt::skip]
const HEADINGS: [[f64; 3]; 13] = [
    [0., 0., 1.], [1., 0., 0.], [0., 1., 0.], [1., 0., 1.], [-1., 0., 1.], [0., 1., 1.], [0., -1., 1.],
    [1., 1., 0.], [1., -1., 0.], [1., 1., 1.], [-1., 1., 1.], [1., -1., 1.], [-1., -1., 1.],
];
/// The difference of χ² by which one motion beats another, per root of the number of pairs. Two
/// headings see different parts of the noise, so even equally good ones differ by about 1.4.
const MARGIN: f64 = 4.5;
/// The margins by which a motion that has been followed so far must be beaten, and any other
/// incumbent.
const TRUST: f64 = 2.0;
const INERTIA: f64 = 0.5;
/// Headings within three sigmas are one answer, between these limits in radians.
const SAME_HEADING: [f64; 2] = [0.1, 0.35];

/// The winner of a search. The pairs hold its weights.
pub(super) struct Found {
    pub fit: Fit,
    pub verdict: Verdict,
    /// Whether a different motion fits about as well.
    pub ambiguous: bool,
    /// Whether it is the fit that the search was given.
    pub incumbent: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Search {
    inliers: Vec<Match>,
}

impl Search {
    pub fn reserve(&mut self, capacity: usize) {
        self.inliers.clear();
        self.inliers.reserve(capacity);
    }

    /// Seeks a better motion than `incumbent`, which if `trusted` must be clearly beaten.
    ///
    /// A plane gives two motions that fit alike. Both are found, and only depths behind the camera
    /// can tell them apart.
    pub fn run(
        &mut self,
        pairs: &mut Pairs,
        incumbent: &Fit,
        turn: UnitQuaternion<f64>,
        variance: f64,
        trusted: bool,
    ) -> Option<Found> {
        let mut fits = [const { None }; HEADINGS.len() + 2];
        fits[0] = Some(incumbent.clone());
        for (fit, heading) in fits[2..].iter_mut().zip(HEADINGS) {
            *fit = Essential::new(turn, &Vector3::from(heading))
                .and_then(|seed| Fit::new(&vague(seed), pairs, variance, 0.0));
        }
        // The eight-point method needs no guess, and so reaches wide baselines.
        let tightest = fits.iter().flatten().min_by(|a, b| a.variance.total_cmp(&b.variance))?;
        tightest.weigh(pairs);
        self.inliers.clear();
        self.inliers.extend(pairs.iter().filter(|pair| pair.2 > 0.25).map(|pair| pair.1));
        fits[1] = Essential::eight_point(&self.inliers)
            .and_then(|seed| Fit::new(&vague(seed), pairs, variance, 0.0));

        let variance = fits.iter().flatten().map(|fit| fit.variance).fold(f64::INFINITY, f64::min);
        let mut judged = fits.map(|fit| {
            let mut fit = fit?;
            fit.weigh(pairs);
            let mut verdict = fit.judge(pairs, variance);
            if verdict.support[1] > verdict.support[0] {
                fit.reverse(&mut verdict);
            }
            Some((SOFT_LIMIT * verdict.support[0], fit, verdict))
        });

        let margin = MARGIN * (pairs.len() as f64).sqrt();
        if let Some((merit, ..)) = &mut judged[0] {
            *merit += margin * if trusted { TRUST } else { INERTIA };
        }
        let candidates = judged.iter().enumerate().filter_map(|(i, one)| Some((i, one.as_ref()?)));
        let (index, (_, fit, verdict)) =
            candidates.clone().max_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
        let bare = SOFT_LIMIT * verdict.support[0];
        let heading = fit.belief.state().direction();
        let sigma = fit.belief.covariance().fixed_view::<2, 2>(0, 0).trace().sqrt();
        let same = (3.0 * sigma).clamp(SAME_HEADING[0], SAME_HEADING[1]);
        let ambiguous = candidates.into_iter().any(|(_, (_, other, rival))| {
            SOFT_LIMIT * rival.support[0] > bare - margin
                && other.belief.state().direction().angle(&heading) > same
        });
        fit.weigh(pairs);
        Some(Found { fit: fit.clone(), verdict: verdict.clone(), ambiguous, incumbent: index == 0 })
    }
}
