//! The example of Section V, and three ways to run the observer on it.

use dynvis_estimator::{Axis, Estimator, Frame, Motion, Time, TrackId, VelocityComponent};
use dynvis_geometry::{
    Camera, Homography, HomographyFit, Match, NormalisedPoint, Pixel, Pose, Twist,
};
use dynvis_observers::reduced_order::{
    NamedModel, Observer, ReducedOrder, Rise, Settings, Signals, Velocities,
};
use nalgebra::{Point3, SVector, Vector3, Vector6};
use ode_solvers::{Dopri5, Rk4, System};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::Outcome;

/// Seconds. A run gives a [`Sample`] for each whole second from 1 on.
pub const DURATION: usize = 400;
/// Steps a second of the continuous observer with RISE.
pub const RISE_STEPS: usize = 50;
pub const FOCAL_LENGTH: f64 = 800.0;
/// The paper's point, then three of ours on the plane that faces the camera.
pub const POINTS: [[f64; 3]; 4] =
    [[10.0, 10.0, 100.0], [-10.0, 10.0, 100.0], [10.0, -10.0, 100.0], [-10.0, -10.0, 100.0]];
/// The paper's `θ̄`, in the camera's order and sign.
pub const START: Vector3<f64> = Vector3::new(-0.1, -0.1, 0.1);

/// The estimate beside the truth.
#[derive(Clone, Copy)]
pub struct Sample {
    pub seconds: f64,
    /// The paper's `θ̃` of (11).
    pub error: Vector3<f64>,
    /// `ŷ₃/y₃ − 1`.
    pub relative: f64,
    /// `‖ω̂ − ω‖`.
    pub rate_error: f64,
}

impl Sample {
    fn new(seconds: f64, estimate: &Vector3<f64>, depth: f64, rate_error: f64) -> Self {
        let error = twist(seconds).linear.xy().push(1.0) / depth - estimate;
        let error = Vector3::new(error.z, -error.x, -error.y);
        Self { seconds, error, relative: estimate.z * depth - 1.0, rate_error }
    }
}

/// What the `Estimator` is run on.
pub struct Frames<'a> {
    pub settings: Settings,
    /// The first is the one that is judged.
    pub points: &'a [[f64; 3]],
    pub hertz: usize,
    pub duration: usize,
    /// Whether the rotation rate is measured.
    pub gyro: bool,
    pub noise: Noise,
}

impl Default for Frames<'_> {
    fn default() -> Self {
        let (settings, noise) = (settings(), Noise::default());
        Self { settings, points: &POINTS[..1], hertz: 30, duration: DURATION, gyro: true, noise }
    }
}

/// Standard deviations, of noise drawn afresh for each measurement.
#[derive(Clone, Copy, Default)]
pub struct Noise {
    pub pixel: f64,
    pub velocity: f64,
}

impl Noise {
    fn add(&self, signals: &mut Signals, random: &mut ChaCha8Rng) {
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        signals.point.x += self.pixel / FOCAL_LENGTH * normal();
        signals.point.y += self.pixel / FOCAL_LENGTH * normal();
        signals.velocity += self.velocity * normal();
    }
}

pub fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.velocities = Velocities::PerPoint;
    settings.model = NamedModel::Linear { rate: 0.0, slope: 1.0 };
    // (17) turns the paper's start into θ̂ = (0.064, 0.46, 0.46).
    settings.depth_guess = Some(1.0 / 0.064);
    settings.velocity_guess = [-0.46 / 0.064; 3];
    // The camera's angular acceleration stays under 0.005 rad/s².
    (settings.rise_gain, settings.rise_switching) = (20.0, 0.01);
    settings
}

fn twist(t: f64) -> Twist {
    let (b, omega) = (1.0 / (1.0 + t), 0.01 * (0.5 * t).sin());
    Twist::from_scene_motion(Vector3::new(b, b, (2.0 * t).cos()), Vector3::new(omega, omega, 0.0))
}

fn acceleration(t: f64) -> f64 {
    2.0 * (2.0 * t).sin()
}

pub fn image(point: &Vector3<f64>) -> NormalisedPoint {
    NormalisedPoint::new(point.x / point.z, point.y / point.z)
}

fn signals(seconds: f64, point: &Vector3<f64>, twist: &Twist) -> Signals {
    Signals { seconds, point: image(point), velocity: twist.linear.z, angular: twist.angular }
}

/// The four true points, `θ̄`, then RISE's state.
type State = SVector<f64, 21>;

struct Continuous<'a> {
    observer: &'a Observer<NamedModel>,
    rise: Option<Rise>,
}

impl Continuous<'_> {
    /// What the observer is told, and the rate of RISE's state.
    fn measure(&self, t: f64, state: &State) -> (Signals, Vector6<f64>) {
        let mut signals = signals(t, &state.xyz(), &twist(t));
        let Some(rise) = self.rise else { return (signals, Vector6::zeros()) };
        let matches = [0, 1, 2, 3].map(|i| Match {
            reference: image(&POINTS[i].into()),
            current: image(&state.fixed_rows::<3>(3 * i).into()),
        });
        let attitude = match Homography::fit(&matches) {
            Ok(HomographyFit::Found { homography, .. }) => {
                let motion = homography.decompose().physical(&matches, &Vector3::z());
                -motion.current_from_reference.rotation.scaled_axis()
            }
            _ => Vector3::repeat(f64::NAN),
        };
        let own = state.fixed_rows::<6>(15).into();
        signals.angular = rise.angular_velocity(&own, &attitude);
        (signals, rise.rate(&own, &attitude))
    }
}

impl System<f64, State> for &Continuous<'_> {
    fn system(&self, t: f64, state: &State, rate: &mut State) {
        let Twist { linear, angular } = twist(t);
        for row in [0, 3, 6, 9] {
            let moving = -linear - angular.cross(&state.fixed_rows::<3>(row));
            rate.fixed_rows_mut::<3>(row).copy_from(&moving);
        }
        let (signals, rise_rate) = self.measure(t, state);
        let own = self.observer.rate(&state.fixed_rows::<3>(12).into(), &signals, acceleration(t));
        rate.fixed_rows_mut::<3>(12).copy_from(&own);
        rate.fixed_rows_mut::<6>(15).copy_from(&rise_rate);
    }
}

/// In continuous time, with the true rotation rate or with that of `rise`.
pub fn continuous(
    observer: &Observer<NamedModel>,
    start: Vector3<f64>,
    rise: Option<Rise>,
) -> Outcome<Vec<Sample>> {
    let system = Continuous { observer, rise };
    let start = POINTS.as_flattened().iter().chain(&start).copied().chain([0.0; 6]);
    let (start, end) = (State::from_iterator(start), DURATION as f64 + 0.5);
    let states: Vec<State> = if rise.is_some() {
        let mut solver = Rk4::new(&system, 0.0, start, end, 1.0 / RISE_STEPS as f64);
        solver.integrate()?;
        solver.y_out().iter().step_by(RISE_STEPS).copied().collect()
    } else {
        let mut solver = Dopri5::new(&system, 0.0, end, 1.0, start, 1e-9, 1e-11);
        solver.integrate()?;
        solver.y_out().clone()
    };
    let sample = |second: usize| {
        let (t, state) = (second as f64, &states[second]);
        let signals = system.measure(t, state).0;
        let estimate = observer.estimate(&state.fixed_rows::<3>(12).into(), &signals);
        Sample::new(t, &estimate, state[2], (signals.angular - twist(t).angular).norm())
    };
    Ok((1..=DURATION).map(sample).collect())
}

/// (17) and (18) by Euler steps of 1 ms, on noisy signals. Each sample's relative error is the mean
/// over its second. A run that diverges ends early.
pub fn euler(
    observer: &Observer<NamedModel>,
    noise: Noise,
    duration: usize,
    random: &mut ChaCha8Rng,
) -> Vec<Sample> {
    const STEP: f64 = 1e-3;
    let (mut point, mut state, mut samples) = (Point3::from(POINTS[0]), START, Vec::new());
    let mut sum = 0.0;
    for step in 0..=1000 * duration {
        let t = step as f64 * STEP;
        let mut signals = signals(t, &point.coords, &twist(t));
        noise.add(&mut signals, random);
        let estimate = observer.estimate(&state, &signals);
        sum += estimate.z * point.z - 1.0;
        if step > 0 && step % 1000 == 0 {
            if !state.norm().is_finite() {
                break;
            }
            let relative = STEP * std::mem::take(&mut sum);
            samples.push(Sample { relative, ..Sample::new(t, &estimate, point.z, 0.0) });
        }
        state += STEP * observer.rate(&state, &signals, acceleration(t));
        point = twist(t + 0.5 * STEP).exp(-STEP) * point;
    }
    samples
}

/// The `Estimator` on `frames`.
pub fn sampled(frames: &Frames, random: &mut ChaCha8Rng) -> Outcome<Vec<Sample>> {
    let &Frames { ref settings, points, hertz, duration, gyro, noise } = frames;
    // The example is stated in normalised points.
    let camera = Camera::new(2, 2, [1.0; 2], Pixel::new(0.0, 0.0))?;
    let mut estimator = ReducedOrder::new(&camera, settings)?;
    let (seconds, substeps) = (1.0 / hertz as f64, 300_usize.div_ceil(hertz));
    let mut points: Vec<_> = points.iter().map(|&p| Point3::from(p)).collect();
    let (mut frame, mut mean, mut samples) = (Frame::default(), Twist::zero(), Vec::new());
    for index in 0..=hertz * duration {
        let t = index as f64 * seconds;
        frame.reset(Time::from_seconds(t).ok_or("time out of range")?);
        for (id, point) in (0..).zip(&points) {
            let mut signals = signals(t, &point.coords, &mean);
            noise.add(&mut signals, random);
            let mut known = VelocityComponent::new(Axis::Z, signals.velocity);
            known.angular = gyro.then_some(mean.angular);
            frame.set_motion(Motion::Component(known));
            frame.push(TrackId(id), signals.point);
        }
        let estimate = estimator.step(&frame)?;
        if index > 0 && index % hertz == 0 {
            let depth = estimate.points()[0].depth().unwrap_or(f64::NAN);
            let found = estimate.motion().ok_or("no motion")?.twist;
            let theta = found.linear.xy().push(1.0) / depth;
            samples.push(Sample::new(t, &theta, points[0].z, (found - mean).angular.norm()));
        }
        let step = seconds / substeps as f64;
        let parts = (0..substeps).map(|k| twist(t + (k as f64 + 0.5) * step).exp(step));
        let moved = parts.fold(Pose::identity(), |whole, part| whole * part);
        points.iter_mut().for_each(|point| *point = moved.inverse_transform_point(point));
        mean = Twist::log(&moved, seconds);
    }
    Ok(samples)
}
