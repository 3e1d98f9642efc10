//! The depth filters against a textbook extended Kalman filter with one dense covariance.

use dynvis_dynamics::{Chart, Displacement, InverseDepth, Scenario, Simulator};
use dynvis_estimator::{Frame, PointEstimate};
use dynvis_filters::Settings;
use nalgebra::{DMatrix, DVector, Vector3};

use crate::support::{EXACT, Filter, NOISY, frame_of, paired, scenario, stated, steady};
use crate::tracker::{EDGES, Errors, MIXED, Tracker};

const DEPTH_GUESS: f64 = 6.0;
/// The documented sigma of a new inverse depth over its mean.
const PRIOR_WIDTH: f64 = 5.0;

struct Dense {
    state: DVector<f64>,
    covariance: DMatrix<f64>,
    pixel_variance: f64,
    /// That of the last frame's sightings.
    last_noise: DMatrix<f64>,
    twist_sigmas: DMatrix<f64>,
}

impl Dense {
    fn new(scenario: &Scenario, settings: &Settings, first: &Frame) -> Self {
        let pixel_variance =
            (settings.pixel_sigma.unwrap_or(0.0) / scenario.camera.focal[0]).powi(2);
        let (seen, noise) = (Self::sightings(first), Self::noise(first, pixel_variance));
        let (c, guess) = (Self::picking(3 * first.observations().len()), DEPTH_GUESS.recip());
        let depths = DVector::from_fn(c.ncols(), |i, _| if i % 3 == 2 { guess } else { 0.0 });
        let prior = DMatrix::from_diagonal(&depths.map(|mean| (PRIOR_WIDTH * mean).powi(2)));
        let sigmas = [scenario.noise.linear_sigma, scenario.noise.angular_sigma];
        Self {
            state: c.transpose() * seen + depths,
            covariance: c.transpose() * &noise * c + prior,
            pixel_variance,
            last_noise: noise,
            twist_sigmas: DMatrix::from_diagonal(&DVector::from_fn(6, |i, _| sigmas[i / 3])),
        }
    }

    /// `C`, for a state of this `size`.
    fn picking(size: usize) -> DMatrix<f64> {
        DMatrix::from_fn(size / 3 * 2, size, |i, j| f64::from(j == i / 2 * 3 + i % 2))
    }

    fn sightings(frame: &Frame) -> DVector<f64> {
        let points = frame.observations().iter().flat_map(|seen| [seen.point.x, seen.point.y]);
        DVector::from_vec(points.collect())
    }

    fn noise(frame: &Frame, pixel_variance: f64) -> DMatrix<f64> {
        let rows = 2 * frame.observations().len();
        DMatrix::from_fn(rows, rows, |i, j| {
            let stated = frame.details(i / 2).covariance.filter(|_| i / 2 == j / 2);
            stated.map_or(0.0, |stated| stated[i % 2 + j % 2]) + pixel_variance * f64::from(i == j)
        })
    }

    fn step(&mut self, frame: &Frame, displacement: Displacement) {
        let size = self.state.len();
        let (mut f, mut g) = (DMatrix::zeros(size, size), DMatrix::zeros(size, 6));
        for at in (0..size).step_by(3) {
            let point: Vector3<f64> = self.state.fixed_rows::<3>(at).into();
            let step = InverseDepth::linearised_step(&point, &displacement).unwrap();
            self.state.fixed_rows_mut::<3>(at).copy_from(&step.state);
            f.fixed_view_mut::<3, 3>(at, at).copy_from(&step.state_jacobian);
            g.fixed_view_mut::<3, 6>(at, 0).copy_from(&step.twist_jacobian);
        }
        let g = g * &self.twist_sigmas;
        let (c, noise) = (Self::picking(size), Self::noise(frame, self.pixel_variance));
        let offsets = self
            .last_noise
            .map_with_location(|i, _, entry| entry * f64::from(frame.details(i / 2).is_renewed));
        let p = &f * &self.covariance * f.transpose()
            + &g * g.transpose()
            + c.transpose() * offsets * &c;
        let s = &c * &p * c.transpose() + &noise;
        let gain = s.cholesky().unwrap().solve(&(&c * &p)).transpose();
        self.state += &gain * (Self::sightings(frame) - &c * &self.state);
        let kept = DMatrix::identity(size, size) - &gain * c;
        self.covariance = &kept * p * kept.transpose() + &gain * &noise * gain.transpose();
        self.last_noise = noise;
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
/// filter's state and sigma of the inverse depth. The sightings have the scenario's noise, or these `errors`.
fn compare(
    (filter, errors): (Filter, Option<Errors>),
    scenario: &Scenario,
    settings: &Settings,
    mut visit: impl FnMut(usize, PointEstimate, f64, Vector3<f64>, f64),
) {
    let simulator = Simulator::new(scenario).unwrap();
    let camera = simulator.camera().clone();
    let mut tracker = errors.map(|errors| Tracker::new(errors, &camera, scenario.seed));
    let (mut filter, mut dense) = (filter.build(&camera, settings), None::<Dense>);
    for (number, truth) in simulator.enumerate() {
        let frame = tracker
            .as_mut()
            .map_or_else(|| frame_of(&camera, &truth), |tracker| tracker.frame(&truth));
        let estimate = filter.step(&frame).unwrap();
        let Some(dense) = &mut dense else {
            dense = Some(Dense::new(scenario, settings, &frame));
            continue;
        };
        dense.step(&frame, Displacement::new(&truth.measured_twist, truth.interval));
        for (index, (point, depth)) in paired(&truth, estimate).enumerate() {
            let sigma = dense.covariance[(3 * index + 2, 3 * index + 2)].sqrt();
            visit(number, point, depth, dense.state.fixed_rows::<3>(3 * index).into(), sigma);
        }
    }
}

/// The largest difference from the dense filter: in a state, or relative in a sigma.
fn worst_difference(
    case: (Filter, Option<Errors>),
    scenario: &Scenario,
    settings: &Settings,
) -> f64 {
    let mut worst = 0.0_f64;
    compare(case, scenario, settings, |_, point, _, state, sigma| {
        let inverse_depth = point.depth().unwrap().recip();
        let our_sigma =
            (point.interval().unwrap().near.recip() - inverse_depth) / 1.959_963_984_540_054;
        let ours = Vector3::new(point.point().x, point.point().y, inverse_depth);
        worst = worst.max((ours - state).amax()).max((our_sigma / sigma - 1.0).abs());
    });
    println!("largest difference from the dense filter: {worst:e}");
    worst
}

#[test]
fn at_full_rank_it_equals_the_dense_filter() {
    for seed in 0..3 {
        let scenario = lasting(10, 40, seed);
        let mut settings = plain(&scenario);
        settings.rank = 30;
        assert!(worst_difference((Filter::Connected, None), &scenario, &settings) < 1e-9);
    }
}

#[test]
fn with_covariances_and_renewals_both_filters_equal_it() {
    // With an exact twist the points share nothing. `Independent` then differs by its rounding,
    // and by the noise that it adds for that.
    for (filter, twist, tolerance) in
        [(Filter::Connected, NOISY, 1e-8), (Filter::Independent, EXACT, 2e-3)]
    {
        for (sigmas, pixel_sigma) in [(EDGES, None), (MIXED, None), (EDGES, Some(0.2))] {
            let mut scenario = lasting(10, 40, 1);
            [scenario.noise.linear_sigma, scenario.noise.angular_sigma] = twist;
            let mut settings = plain(&scenario);
            (settings.rank, settings.pixel_sigma) = (30, pixel_sigma);
            let errors = Errors { renewals: 0.2, ..Errors::of(sigmas) };
            assert!(worst_difference((filter, Some(errors)), &scenario, &settings) < tolerance);
        }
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
        compare(
            (Filter::Connected, None),
            &scenario,
            &plain(&scenario),
            |number, point, depth, state, _| {
                dense += scored(number, state.z.recip(), depth);
                truncated += scored(number, point.depth().unwrap_or(0.0), depth);
            },
        );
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
