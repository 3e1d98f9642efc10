//! Image-based visual servoing, with the depths that its control law needs taken from four sources.
//!
//! The law is `twist = −λ L⁺ (s − s*)`. With the true depths in the interaction matrix `L`, the
//! image error falls as `exp(−λ t)`, and each point moves nearly straight to its goal.
//!
//! One constant does badly because the scene is deep. The depths at the goal do well, but take a
//! model of the scene. Estimated depths are learnt on the way, so a servo that starts at its goal
//! learns none, and keeps the constant.

use std::error::Error;

use dynvis_filters::dynamics::{Chart, InverseDepth};
use dynvis_filters::geometry::nalgebra::{Matrix6, Point3, Vector2, Vector6};
use dynvis_filters::prelude::*;
use dynvis_filters::{Connected, Settings};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const GAIN: f64 = 0.8;
const INTERVAL_NANOS: i64 = 33_333_333;
const INTERVAL: f64 = INTERVAL_NANOS as f64 * 1e-9;
const FRAMES: i64 = 600;
const TRIALS: u64 = 30;
const POINTS: usize = 8;
/// The sigmas of a sighting in pixels, and of the robot's velocity in m/s and rad/s.
const NOISE: [f64; 3] = [0.3, 0.002, 0.002];
/// The servo has arrived once it stays within this many metres of the goal.
const ARRIVED: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Depths {
    /// The mean true depth at the goal, for every point throughout.
    Constant,
    /// Each point's own true depth at the goal, which takes a model of the scene.
    AtGoal,
    /// The one constant, until the filter has bounded the point's own depth.
    Estimated,
    True,
}

const ALL: [Depths; 4] = [Depths::Constant, Depths::AtGoal, Depths::Estimated, Depths::True];

/// Seconds to arrive, the path's length over the straight one, and the largest distance in pixels
/// of a point from its straight way.
type Outcome = [f64; 3];

/// Uniform, with this standard deviation.
fn spread(random: &mut ChaCha8Rng, sigma: f64) -> f64 {
    sigma * 3_f64.sqrt() * random.random_range(-1.0..1.0)
}

fn servo(depths: Depths, seed: u64) -> Result<Outcome, Box<dyn Error>> {
    let camera = Camera::new(640, 480, [500.0; 2], Pixel::new(320.0, 240.0))?;
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    // The world is the camera at the goal.
    let points = [(); POINTS].map(|()| {
        let ray = Point3::new(spread(random, 0.25), spread(random, 0.2), 1.0);
        ray * random.random_range(0.4..1.2)
    });
    let mean_depth = points.iter().map(|point| point.z).sum::<f64>() / POINTS as f64;
    let start = Vector3::new(spread(random, 0.15), spread(random, 0.1), -1.0);
    let turn = Vector3::new(spread(random, 0.05), spread(random, 0.05), spread(random, 0.3));
    let mut world_from_camera = Pose::new(start, turn);
    let image = |point: Point3<f64>| point.coords.xy() / point.z;
    let first = points.map(|point| image(world_from_camera.inverse_transform_point(&point)));

    let mut settings = Settings::default();
    [settings.pixel_sigma, settings.linear_sigma, settings.angular_sigma] = NOISE.map(Some);
    let mut filter = Connected::new(&camera, &settings)?;
    let (mut frame, mut command) = (Frame::default(), Twist::zero());
    let (mut arrival, mut path, mut detour) = (0.0, 0.0, 0.0_f64);
    for number in 0..FRAMES {
        let in_camera = points.map(|point| world_from_camera.inverse_transform_point(&point));
        frame.reset(Time::from_nanos(number * INTERVAL_NANOS));
        frame.set_motion(Motion::Twist(command));
        for (point, id) in in_camera.iter().zip(0..) {
            let Pixel { u, v } = camera.project(point).ok_or("a point passed the camera")?;
            let pixel = Pixel::new(u + spread(random, NOISE[0]), v + spread(random, NOISE[0]));
            frame.push(TrackId(id), camera.normalise(pixel)?);
        }
        let estimate = filter.step(&frame)?;

        let (mut normal, mut gradient) = (Matrix6::zeros(), Vector6::zeros());
        for (index, (seen, found)) in frame.observations().iter().zip(estimate.points()).enumerate()
        {
            let is_bounded = found.interval().is_some_and(|ends| ends.far < 2.0 * ends.near);
            let depth = match depths {
                Depths::Constant => mean_depth,
                Depths::AtGoal => points[index].z,
                Depths::Estimated => found.depth().filter(|_| is_bounded).unwrap_or(mean_depth),
                Depths::True => in_camera[index].z,
            };
            let (at, goal) = (Vector2::new(seen.point.x, seen.point.y), image(points[index]));
            let interaction = InverseDepth::twist_jacobian(&at.push(depth.recip()));
            normal += interaction.fixed_rows::<2>(0).tr_mul(&interaction.fixed_rows::<2>(0));
            gradient += interaction.fixed_rows::<2>(0).tr_mul(&(at - goal));
            let aside = (first[index] - goal).normalize().perp(&(image(in_camera[index]) - goal));
            detour = detour.max(aside.abs() * camera.focal_length());
        }
        let step = normal.cholesky().ok_or("the points do not fix the motion")?.solve(&gradient);
        command = Twist::from_vector(&(step * -GAIN));

        // The robot does not quite do as it is told.
        let slip = Vector6::from_fn(|axis, _| spread(random, NOISE[1 + axis / 3]));
        let moved = (command + Twist::from_vector(&slip)).exp(INTERVAL);
        world_from_camera *= moved;
        if world_from_camera.translation.vector.norm() > ARRIVED {
            arrival = (number + 1) as f64 * INTERVAL;
            path += moved.translation.vector.norm();
        }
    }
    let has_arrived = world_from_camera.translation.vector.norm() <= ARRIVED;
    Ok([if has_arrived { arrival } else { f64::INFINITY }, path / start.norm(), detour])
}

/// The median of each figure over the trials.
fn typical(depths: Depths) -> Result<Outcome, Box<dyn Error>> {
    let mut outcomes =
        (0..TRIALS).map(|seed| servo(depths, seed)).collect::<Result<Vec<_>, _>>()?;
    Ok([0, 1, 2].map(|figure| {
        outcomes.sort_by(|a, b| a[figure].total_cmp(&b[figure]));
        outcomes[outcomes.len() / 2][figure]
    }))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("Medians of {TRIALS} approaches from 1 m\n");
    println!("depths     seconds to 1 cm  path over straight  image detour, px");
    for depths in ALL {
        let [seconds, path, detour] = typical(depths)?;
        let seconds = if seconds.is_finite() { format!("{seconds:.1}") } else { "over 20".into() };
        println!("{:<10} {seconds:>15} {path:19.2} {detour:17.1}", format!("{depths:?}"));
    }
    Ok(())
}

#[test]
fn estimated_depths_servo_as_the_true_ones_do_and_better_than_a_constant() {
    let [constant, at_goal, estimated, truth] = ALL.map(|depths| typical(depths).unwrap());
    assert!((estimated[0] / truth[0] - 1.0).abs() < 0.1 && estimated[0] < at_goal[0]);
    assert!(estimated[1] < constant[1] && estimated[2] < 0.5 * constant[2]);
}
