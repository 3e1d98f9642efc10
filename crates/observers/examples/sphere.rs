//! A new problem for the generic adaptive observer: the radius of a ball, and with it its distance.
//!
//! A ball's outline gives its centre `p` in units of its radius `R`. That measured state `η = p / R`
//! obeys `η̇ = −ω × η − v θ`, which is linear in the constant parameter `θ = 1 / R`.

use std::error::Error;

use dynvis_observers::adaptive::{Observer, Problem, State};
use dynvis_observers::geometry::nalgebra::{DMatrix, Point3, Vector1};
use dynvis_observers::prelude::*;
use dynvis_observers::synthesis::AdaptiveGains;

const RADIUS: f64 = 0.11;
const INTERVAL: f64 = 1.0 / 30.0;

/// The known input is the camera's twist.
struct Sphere(Twist);

impl Problem<3, 1> for Sphere {
    fn drift(&self, centre: &Vector3<f64>) -> Vector3<f64> {
        -self.0.angular.cross(centre)
    }

    fn regressor(&self, _centre: &Vector3<f64>) -> Vector3<f64> {
        -self.0.linear
    }

    fn parameter_rate(&self, _centre: &Vector3<f64>, _radius: &Vector1<f64>) -> Vector1<f64> {
        Vector1::zeros()
    }
}

/// The estimated radius after each second.
fn radii() -> Result<Vec<f64>, Box<dyn Error>> {
    let identity = DMatrix::identity(3, 3);
    let observer = Observer::<3>::new(&AdaptiveGains::new(&identity * -10.0, &identity * 3000.0)?)?;
    let twist = Twist::new(Vector3::new(0.3, 0.0, 0.2), Vector3::new(0.0, -0.15, 0.1));
    let mut centre = Point3::new(0.2, -0.1, 2.0);
    // The first guess is a ball of one metre.
    let mut state = State { output: centre.coords / RADIUS, parameters: Vector1::new(1.0) };
    let mut radii = Vec::new();
    for frame in 1..=120 {
        let before = centre.coords / RADIUS;
        centre = twist.exp(INTERVAL).inverse_transform_point(&centre);
        let next =
            observer.step(&Sphere(twist), &before, &(centre.coords / RADIUS), INTERVAL, &state);
        state = next.ok_or("the observer diverged")?;
        radii.extend((frame % 30 == 0).then(|| state.parameters.x.recip()));
    }
    Ok(radii)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("The ball's radius is {RADIUS} m.");
    for (radius, second) in radii()?.into_iter().zip(1..) {
        println!("After {second} s the observer has {radius:.4} m.");
    }
    Ok(())
}

#[test]
fn it_finds_the_radius() {
    assert!((radii().unwrap()[3] / RADIUS - 1.0).abs() < 1e-3);
}
