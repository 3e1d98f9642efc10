//! `Connected` against a textbook extended Kalman filter with one dense covariance.

use dynvis_dynamics::{Chart, Displacement, InverseDepth, Scenario, SimulatedFrame};
use dynvis_filters::Settings;
use nalgebra::{DMatrix, DVector, Vector3};

use crate::support::{Filter, NOISY, paired, scenario, stated, steady};

const DEPTH_GUESS: f64 = 6.0;
/// The documented sigma of a new inverse depth over its mean.
const PRIOR_WIDTH: f64 = 5.0;

struct Dense {
    state: DVector<f64>,
    covariance: DMatrix<f64>,
    pixel_variance: f64,
    twist_sigmas: DMatrix<f64>,
}

impl Dense {
    fn new(scenario: &Scenario, first: &SimulatedFrame) -> Self {
        let pixel_variance = (scenario.noise.pixel_sigma / scenario.camera.focal[0]).powi(2);
        let seen = Self::sightings(first);
        let size = 3 * first.observations.len();
        let guess = DEPTH_GUESS.recip();
        let variances = [pixel_variance, pixel_variance, (PRIOR_WIDTH * guess).powi(2)];
        let sigmas = [scenario.noise.linear_sigma, scenario.noise.angular_sigma];
        Self {
            state: DVector::from_fn(
                size,
                |i, _| if i % 3 == 2 { guess } else { seen[i / 3 * 2 + i % 3] },
            ),
            covariance: DMatrix::from_diagonal(&DVector::from_fn(size, |i, _| variances[i % 3])),
            pixel_variance,
            twist_sigmas: DMatrix::from_diagonal(&DVector::from_fn(6, |i, _| sigmas[i / 3])),
        }
    }

    fn sightings(frame: &SimulatedFrame) -> DVector<f64> {
        let normalised =
            frame.observations.iter().flat_map(|seen| [seen.pixel.u - 375.5, seen.pixel.v - 239.5]);
        DVector::from_vec(normalised.map(|pixels| pixels / 460.0).collect())
    }

    fn step(&mut self, frame: &SimulatedFrame) {
        let size = self.state.len();
        let displacement = Displacement::new(&frame.measured_twist, frame.interval);
        let (mut f, mut g) = (DMatrix::zeros(size, size), DMatrix::zeros(size, 6));
        for at in (0..size).step_by(3) {
            let point: Vector3<f64> = self.state.fixed_rows::<3>(at).into();
            let step = InverseDepth::linearised_step(&point, &displacement).unwrap();
            self.state.fixed_rows_mut::<3>(at).copy_from(&step.state);
            f.fixed_view_mut::<3, 3>(at, at).copy_from(&step.state_jacobian);
            g.fixed_view_mut::<3, 6>(at, 0).copy_from(&step.twist_jacobian);
        }
        let g = g * &self.twist_sigmas;
        let p = &f * &self.covariance * f.transpose() + &g * g.transpose();
        let rows = size / 3 * 2;
        let c = DMatrix::from_fn(rows, size, |i, j| f64::from(j == i / 2 * 3 + i % 2));
        let s = &c * &p * c.transpose() + DMatrix::identity(rows, rows) * self.pixel_variance;
        let gain = s.cholesky().unwrap().solve(&(&c * &p)).transpose();
        self.state += &gain * (Self::sightings(frame) - &c * &self.state);
        let kept = DMatrix::identity(size, size) - &gain * c;
        self.covariance =
            &kept * p * kept.transpose() + &gain * gain.transpose() * self.pixel_variance;
    }
}

/// `count` points that stay in view for the whole run.
fn lasting(count: usize, frames: usize, seed: u64) -> Scenario {
    let mut scenario = scenario("sideways", frames, NOISY);
    scenario.seed = seed;
    scenario.motion = steady([1.0, 0.2, 0.3]);
    scenario.points.count = 0;
    let spread = |i: usize, stride: f64| ((i as u64 + 100 * seed) as f64 * stride).fract();
    let point = |i| {
        [3.0 * spread(i, 0.618) - 0.5, 2.5 * spread(i, 0.755) - 1.0, 4.0 + 4.0 * spread(i, 0.570)]
    };
    scenario.points.fixed = (0..count).map(point).collect();
    scenario
}

fn plain(scenario: &Scenario) -> Settings {
    let mut settings = stated(scenario);
    settings.depth_guess = Some(DEPTH_GUESS);
    settings.mounting_sigma = 0.0;
    (settings.adapt, settings.reject_outliers, settings.relinearise) = (false, false, false);
    settings
}

/// Calls `visit` from the second frame on with a point's estimate, its true depth, and the dense
/// filter's state and sigma of the inverse depth.
fn compare(
    scenario: &Scenario,
    settings: &Settings,
    mut visit: impl FnMut(usize, dynvis_estimator::PointEstimate, f64, Vector3<f64>, f64),
) {
    let mut dense: Option<Dense> = None;
    Filter::Connected.run(scenario, settings, |number, truth, estimate| {
        let Some(dense) = &mut dense else {
            dense = Some(Dense::new(scenario, truth));
            return;
        };
        dense.step(truth);
        for (index, (point, depth)) in paired(truth, estimate).enumerate() {
            let sigma = dense.covariance[(3 * index + 2, 3 * index + 2)].sqrt();
            visit(number, point, depth, dense.state.fixed_rows::<3>(3 * index).into(), sigma);
        }
    });
}

#[test]
fn at_full_rank_it_equals_the_dense_filter() {
    for seed in 0..3 {
        let scenario = lasting(10, 40, seed);
        let mut settings = plain(&scenario);
        settings.rank = 30;
        let mut worst = 0.0_f64;
        compare(&scenario, &settings, |_, point, _, state, sigma| {
            let inverse_depth = point.depth().unwrap().recip();
            let our_sigma =
                (point.interval().unwrap().near.recip() - inverse_depth) / 1.959_963_984_540_054;
            let ours = Vector3::new(point.point().x, point.point().y, inverse_depth);
            worst = worst.max((ours - state).amax()).max((our_sigma / sigma - 1.0).abs());
        });
        println!("largest difference from the dense filter: {worst:e}");
        assert!(worst < 1e-9);
    }
}

#[test]
fn at_the_default_rank_its_error_is_within_three_per_cent_of_the_dense_filter() {
    let [mut dense, mut truncated, mut default] = [0.0; 3];
    for seed in 0..20 {
        let scenario = lasting(50, 50, seed);
        let scored = |number: usize, estimate: f64, depth: f64| {
            if number >= 4 { (estimate / depth - 1.0).powi(2) } else { 0.0 }
        };
        compare(&scenario, &plain(&scenario), |number, point, depth, state, _| {
            dense += scored(number, state.z.recip(), depth);
            truncated += scored(number, point.depth().unwrap_or(0.0), depth);
        });
        Filter::Connected.run(&scenario, &stated(&scenario), |number, truth, estimate| {
            default += paired(truth, estimate)
                .map(|(point, depth)| scored(number, point.depth().unwrap_or(0.0), depth))
                .sum::<f64>();
        });
    }
    let [truncated, default] = [truncated, default].map(|squares| (squares / dense).sqrt());
    println!("RMS error over the dense filter's: {truncated:.4} plain, {default:.4} by default");
    assert!((truncated - 1.0).abs() < 0.03 && default < 1.03);
}
