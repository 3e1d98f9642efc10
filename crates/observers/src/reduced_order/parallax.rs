//! The rotation between two views of any scene, by virtual parallax among false matches.
//!
//! Three points span a plane, which need not exist. With their rays as each view's basis, its
//! homography is diagonal. Every other point's parallax from that plane aims at the epipole, and
//! five such points fix the diagonal linearly. The three pass on their noise, and any match can be
//! false, so seeded samples of eight only give the start for a robust refinement.

use dynvis_geometry::{Essential, Homography, Match, NormalisedPoint};
use nalgebra::{Matrix3, Matrix5, UnitQuaternion, Vector3, Vector5};

/// Three matches span the virtual plane, and five more show its parallax.
const SAMPLE: usize = 8;
/// With a fifth of the matches false, one of this many samples is clean in 99 frames of 100.
const SAMPLES: usize = 25;
/// A sample is judged on at most this many matches, which keeps its cost fixed.
const JURY: usize = 48;
/// A motion's degrees of freedom.
const FREEDOM: usize = 5;
const REFINEMENTS: usize = 6;
/// Tukey's: a match this many times the noise off has no weight.
const REJECTION: f64 = 4.685;
/// A Gaussian's standard deviation over its median size.
const SIGMA_PER_MEDIAN: f64 = 1.4826;
/// In normalised units. Errors below it are rounding.
const LEAST_NOISE: f64 = 1e-9;
/// In normalised units, some ten pixels. Matches that no motion fits better are no rigid scene.
const MAX_NOISE: f64 = 0.02;

pub(super) struct Fit {
    /// That of `current_from_reference`.
    pub rotation: UnitQuaternion<f64>,
    /// The standard deviation of a coordinate, as the true matches show it.
    pub noise: f64,
    /// The median angle that the rotation leaves, about the translation over the scene's distance.
    pub baseline: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Parallax {
    last: Essential,
    /// Where the sequence of samples stands.
    draws: u64,
    errors: Vec<f64>,
}

impl Parallax {
    /// Makes room for this many matches.
    pub fn reserve(&mut self, matches: usize) {
        self.errors.clear();
        self.errors.reserve(matches);
    }

    /// The motion of least median error, refined on the matches that agree with it. The last
    /// heading, with the `expected` rotation, competes with the samples.
    pub fn fit(&mut self, matches: &[Match], expected: &UnitQuaternion<f64>) -> Option<Fit> {
        if matches.len() < SAMPLE {
            return None;
        }
        let sampled = self.best_sample(matches)?;
        let [fresh, continued] =
            [sampled, self.last.with_rotation(*expected)].map(|start| self.refine(start, matches));
        let noise = fresh.1.min(continued.1);
        let cost = |motion: &Essential| {
            let matrix = motion.matrix();
            let cost = |pair| 1.0 - agreement(sampson(&matrix, pair).0, noise).powi(3);
            matches.iter().map(cost).sum::<f64>()
        };
        let (motion, noise) = if cost(&fresh.0) < cost(&continued.0) { fresh } else { continued };
        // A half turn about the baseline fits as well.
        let [plain, _, twisted, _] = motion.alternatives();
        let turn = |motion: &Essential| motion.rotation().angle_to(expected);
        self.last = if turn(&twisted) < turn(&plain) { twisted } else { plain };

        let rotation = self.last.rotation();
        let left = |pair: &Match| {
            (rotation * ray(pair.reference))
                .normalize()
                .cross(&ray(pair.current).normalize())
                .norm()
        };
        let baseline = self.ranked(matches.iter().map(left), matches.len() / 2);
        (noise <= MAX_NOISE).then_some(Fit { rotation, noise, baseline })
    }

    fn best_sample(&mut self, matches: &[Match]) -> Option<Essential> {
        let mut best = (f64::INFINITY, None);
        for _ in 0..SAMPLES {
            let (plane, others) = self.draw(matches);
            let Some(homography) = Homography::virtual_parallax(&plane, &others) else { continue };
            // Of the four motions, pairs differ only in a sign.
            for motion in homography.decompose().motions().iter().step_by(2) {
                let pose = motion.current_from_reference;
                let motion = Essential::new(pose.rotation, &pose.translation.vector)
                    .unwrap_or(self.last.with_rotation(pose.rotation));
                let noise = self.noise(&motion, matches, matches.len().div_ceil(JURY));
                if noise < best.0 {
                    best = (noise, Some(motion));
                }
            }
        }
        best.1
    }

    /// Eight different matches: the three of the largest triangle, and the rest.
    fn draw(&mut self, matches: &[Match]) -> ([Match; 3], [Match; SAMPLE - 3]) {
        let mut chosen = [0; SAMPLE];
        for slot in 0..SAMPLE {
            // Knuth's linear congruential generator: the same frames give the same samples.
            self.draws = self.draws.wrapping_mul(6364136223846793005).wrapping_add(1);
            let mut index = (self.draws >> 33) as usize % matches.len();
            while chosen[..slot].contains(&index) {
                index = (index + 1) % matches.len();
            }
            chosen[slot] = index;
        }
        let mut sample = chosen.map(|index| matches[index]);
        // Each corner in turn moves to the match farthest from the side opposite.
        for corner in 0..3 {
            let [a, b] = [1, 2].map(|next| ray(sample[(corner + next) % 3].reference));
            let area = |index: &usize| a.cross(&b).dot(&ray(sample[*index].reference)).abs();
            let farthest = (3..SAMPLE).chain([corner]).max_by(|i, k| area(i).total_cmp(&area(k)));
            sample.swap(corner, farthest.unwrap_or(corner));
        }
        let [a, b, c, others @ ..] = sample;
        ([a, b, c], others)
    }

    /// Gauss-Newton steps on Sampson's distance with Tukey's weights. Gives the noise too.
    fn refine(&mut self, mut motion: Essential, matches: &[Match]) -> (Essential, f64) {
        for _ in 0..REFINEMENTS {
            let noise = self.noise(&motion, matches, 1);
            let (matrix, derivatives) = (motion.matrix(), motion.derivatives());
            let (mut normal, mut gradient) = (Matrix5::zeros(), Vector5::zeros());
            for pair in matches {
                let (error, slope) = sampson(&matrix, pair);
                let row = Vector5::from(derivatives.map(|derivative| slope.dot(&derivative)));
                let weight = agreement(error, noise).powi(2);
                normal += row * (weight * row).transpose();
                gradient += row * (weight * error);
            }
            // Without parallax the heading is free. The damping lets it turn by about a radian.
            normal += Matrix5::identity() * (noise * noise);
            match normal.cholesky().map(|factor| factor.solve(&gradient)) {
                Some(step) if step.sum().is_finite() => motion = motion.moved(&-step),
                _ => break,
            }
        }
        (motion, self.noise(&motion, matches, 1))
    }

    /// Rousseeuw's scale from the median error of every `stride`th match, past those that any
    /// motion can fit.
    fn noise(&mut self, motion: &Essential, matches: &[Match], stride: usize) -> f64 {
        let (matrix, count) = (motion.matrix(), matches.len().div_ceil(stride));
        let errors = matches.iter().step_by(stride).map(|pair| sampson(&matrix, pair).0.abs());
        (SIGMA_PER_MEDIAN * self.ranked(errors, (count + FREEDOM) / 2)).max(LEAST_NOISE)
    }

    fn ranked(&mut self, values: impl Iterator<Item = f64>, rank: usize) -> f64 {
        self.errors.clear();
        self.errors.extend(values);
        *self.errors.select_nth_unstable_by(rank, f64::total_cmp).1
    }
}

/// The root of Tukey's weight.
fn agreement(error: f64, noise: f64) -> f64 {
    (1.0 - (error / (REJECTION * noise)).powi(2)).max(0.0)
}

/// [`Essential::error`] for a `matrix` that is made once, and its derivative in that matrix.
#[inline(always)]
fn sampson(matrix: &Matrix3<f64>, pair: &Match) -> (f64, Matrix3<f64>) {
    let (reference, current) = (ray(pair.reference), ray(pair.current));
    let line = matrix * reference;
    let [ahead, back] = [line, matrix.tr_mul(&current)].map(|line| line.xy().push(0.0));
    let scale = (ahead.norm_squared() + back.norm_squared()).max(f64::MIN_POSITIVE).sqrt().recip();
    let error = current.dot(&line) * scale;
    let stretch = ahead * reference.transpose() + current * back.transpose();
    (error, (current * reference.transpose() - stretch * (error * scale)) * scale)
}

fn ray(point: NormalisedPoint) -> Vector3<f64> {
    point.at_depth(1.0).coords
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sampsons_distance_and_its_derivative_match_the_essential_matrixs() {
        let turn = UnitQuaternion::new(Vector3::new(0.1, -0.2, 0.3));
        let motion = Essential::new(turn, &Vector3::new(0.5, 0.2, -0.7)).unwrap();
        let [reference, current] =
            [[0.3, -0.1], [0.1, 0.4]].map(|[x, y]| NormalisedPoint::new(x, y));
        let pair = Match { reference, current };
        let (error, slope) = sampson(&motion.matrix(), &pair);
        assert!((error - motion.error(&pair)).abs() < 1e-12);
        for (index, derivative) in motion.derivatives().iter().enumerate() {
            let expected = (motion.moved(&Vector5::ith(index, 1e-7)).error(&pair) - error) / 1e-7;
            assert!((slope.dot(derivative) - expected).abs() < 1e-5, "{index}");
        }
    }
}
