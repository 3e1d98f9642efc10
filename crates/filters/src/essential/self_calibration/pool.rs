//! Pools what the pairs of keyframes say of the intrinsics.
//!
//! Real pairs disagree by more than their pixel noise allows, as tracks drift together, rows are
//! read at different times and things move. So each pair is taken to see the intrinsics with an
//! error of its own. Its size is not known: one linear filter runs for each of several, and their
//! likelihoods weigh them.

use nalgebra::{Matrix4, Vector4};

/// The sigmas of a pair's own error in the focal length, as shares of it.
const SCATTERS: [f64; 7] = [0.0, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32];
/// That error in each coordinate. The ratio `fy / fx` and the principal point scatter less.
const SHAPE: Vector4<f64> = Vector4::new(1.0, 0.25, 0.25, 0.25);
/// The correlation of the pairs' errors. One lens and one tracker made them all, so this share of
/// their variance never averages out.
const SHARED: f64 = 0.1;
/// The chance that a pair is fitted to something other than the scene, and its scatter then.
const FALSE_PAIR: f64 = 0.05;
const FALSE_SCATTER: f64 = 1.0;

/// A pair's negative log-likelihood, `gᵀd + ½ dᵀH d` at `about + d`, with its motion eliminated.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    pub about: Vector4<f64>,
    pub gradient: Vector4<f64>,
    pub information: Matrix4<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Gaussian {
    pub mean: Vector4<f64>,
    pub covariance: Matrix4<f64>,
}

/// A Gaussian and the logarithm of its weight.
type Weighed = (Gaussian, f64);

impl Gaussian {
    /// The posterior, and the log-likelihood of `evidence`. No covariance is inverted, so a zero
    /// variance holds its coordinate.
    fn given(&self, evidence: &Evidence, scatter: f64) -> Option<Weighed> {
        let (h, p) = (evidence.information, self.covariance);
        let seen = p + Matrix4::from_diagonal(&(SHAPE * scatter).map(|sigma| sigma * sigma));
        let offset = self.mean - evidence.about;
        let gradient = evidence.gradient + h * offset;
        let factor = (Matrix4::identity() + h * seen).lu();
        let pull = factor.solve(&gradient)?;
        let covariance = p - p * factor.solve(&h)? * p;
        let at_mean = offset.dot(&(evidence.gradient + gradient));
        let likelihood = (gradient.dot(&(seen * pull)) - at_mean - factor.determinant().ln()) / 2.0;
        let posterior =
            Self { mean: self.mean - p * pull, covariance: covariance.symmetric_part() };
        likelihood.is_finite().then_some((posterior, likelihood))
    }
}

/// The Gaussian with the moments of a mixture, and the whole weight.
fn merged(parts: &[Weighed]) -> Weighed {
    let most = parts.iter().map(|part| part.1).fold(f64::NEG_INFINITY, f64::max);
    let total: f64 = parts.iter().map(|part| (part.1 - most).exp()).sum();
    let shares = || parts.iter().map(|(part, weight)| (part, (weight - most).exp() / total));
    let mean: Vector4<f64> = shares().map(|(part, share)| part.mean * share).sum();
    let spread = |part: &Gaussian| (part.mean - mean) * (part.mean - mean).transpose();
    let covariance = shares().map(|(part, share)| (part.covariance + spread(part)) * share).sum();
    (Gaussian { mean, covariance }, most + total.ln())
}

#[derive(Clone, Debug)]
pub(super) struct Pool {
    filters: [Weighed; SCATTERS.len()],
    /// The variances at the start, and the share of them that each pair adds.
    prior: Vector4<f64>,
    drift: f64,
    pub pooled: Gaussian,
}

impl Pool {
    /// Starts at zero with `sigmas`. `drift` is the random walk at each pair, as a share of them.
    pub fn new(sigmas: Vector4<f64>, drift: f64) -> Self {
        let prior = sigmas.map(|sigma| sigma * sigma);
        let pooled =
            Gaussian { mean: Vector4::zeros(), covariance: Matrix4::from_diagonal(&prior) };
        Self { filters: [(pooled, 0.0); SCATTERS.len()], prior, drift: drift * drift, pooled }
    }

    /// Adds to each variance, but no more than the prior's.
    pub fn widen(&mut self, variances: &Vector4<f64>) {
        let by = Matrix4::from_diagonal(&self.prior.inf(variances));
        self.filters.iter_mut().for_each(|(part, _)| part.covariance += by);
    }

    /// `None`, and no change, if the evidence is not finite.
    pub fn add(&mut self, evidence: &Evidence) -> Option<()> {
        let mut filters = self.filters;
        for ((filter, weight), scatter) in filters.iter_mut().zip(SCATTERS) {
            filter.covariance += Matrix4::from_diagonal(&(self.prior * self.drift));
            let mut cases =
                [filter.given(evidence, scatter)?, filter.given(evidence, FALSE_SCATTER)?];
            cases[0].1 += (1.0 - FALSE_PAIR).ln();
            cases[1].1 += FALSE_PAIR.ln();
            let (posterior, likelihood) = merged(&cases);
            (*filter, *weight) = (posterior, *weight + likelihood);
        }
        let mut widened = filters;
        for ((filter, _), scatter) in widened.iter_mut().zip(SCATTERS) {
            for index in (0..4).filter(|&index| self.prior[index] > 0.0) {
                // The shared error enters an estimate as far as that rests on the pairs.
                let variance = &mut filter.covariance[(index, index)];
                let learnt = (1.0 - *variance / self.prior[index]).max(0.0);
                *variance += SHARED * (learnt * scatter * SHAPE[index]).powi(2);
            }
        }
        let (pooled, total) = merged(&widened);
        (self.filters, self.pooled) =
            (filters.map(|(part, weight)| (part, weight - total)), pooled);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A measurement of the first coordinate alone, linearised away from it.
    fn focal(value: f64, sigma: f64) -> Evidence {
        let information = Matrix4::from_diagonal(&Vector4::x()) / (sigma * sigma);
        let about = Vector4::repeat(0.3);
        Evidence { about, gradient: information * (about - Vector4::x() * value), information }
    }

    fn pooled(values: impl Iterator<Item = f64>) -> [f64; 2] {
        let mut pool = Pool::new(Vector4::new(0.2, 0.01, 0.0, 0.05), 0.0);
        values.for_each(|value| pool.add(&focal(value, 0.01)).unwrap());
        [pool.pooled.mean[0], pool.pooled.covariance[(0, 0)].sqrt()]
    }

    #[test]
    fn one_update_is_the_scalar_kalman_filter_with_its_likelihood() {
        let prior = Gaussian { mean: Vector4::x() * 0.1, covariance: Matrix4::identity() * 0.04 };
        let closed_form = |scatter: f64| {
            let total = 0.04 + scatter * scatter + 0.01;
            [0.1 - 0.3 * 0.04 / total, 0.04 - 0.0016 / total, -(0.09 / total + total.ln()) / 2.0]
        };
        let [(_, without), (posterior, with)] =
            [0.0, 0.3].map(|scatter| prior.given(&focal(-0.2, 0.1), scatter).unwrap());
        let [mean, variance, likelihood] = closed_form(0.3);
        assert!((posterior.mean[0] - mean).abs() < 1e-12);
        assert!((posterior.covariance[(0, 0)] - variance).abs() < 1e-12);
        assert!((with - without - (likelihood - closed_form(0.0)[2])).abs() < 1e-12);
    }

    #[test]
    fn the_sigma_follows_the_scatter_between_pairs_and_one_false_pair_moves_nothing() {
        // The first is the noise that each pair states.
        for (scatter, shared) in [(0.01, 0.0), (0.08, SHARED)] {
            let values = || (0..100).map(|k| 0.05 + scatter * 2f64.sqrt() * f64::from(k).sin());
            let [mean, sigma] = pooled([-0.6].into_iter().chain(values()));
            assert!((mean - 0.05).abs() < sigma, "{mean} ± {sigma}");
            assert!((sigma / (scatter * (0.01 + shared).sqrt()) - 1.0).abs() < 0.3, "{sigma}");
        }
    }
}
