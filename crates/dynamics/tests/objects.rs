//! Moving objects in the simulator.

use dynvis_dynamics::{Scenario, Simulator};
use nalgebra::{Point3, Vector3};

#[test]
fn an_object_follows_the_integral_of_its_velocity() {
    let frames: Vec<_> = Simulator::new(&Scenario::preset("crossing").unwrap()).unwrap().collect();
    let world = |k: usize| frames[k].world_from_camera * frames[k].observations[0].position;
    // Half a period of 0.5 + 0.5 sin(πt/2).
    assert!((world(60) - Point3::new(0.5 + 2.0 / std::f64::consts::PI, -0.3, 5.0)).norm() < 1e-9);
    for (k, frame) in frames.iter().enumerate().take(299).skip(1) {
        let (moving, still) = (frame.observations[0], frame.observations[4]);
        let difference = (world(k + 1) - world(k - 1)) * 15.0;
        assert!((frame.world_from_camera * moving.velocity - difference).norm() < 1e-3);
        assert_eq!((moving.object, still.object), (Some(0), None));
        assert_eq!(still.velocity, Vector3::zeros());
    }
}

#[test]
fn a_bad_object_is_refused_by_name() {
    for (text, key) in [
        ("velocity = [1, 0, 0]", "objects.points"),
        ("points = [[0, 0, 1]]\nvelocity = [nan, 0, 0]", "objects.velocity"),
        ("points = [[0, 0, 1]]\namplitude = [1, 0, 0]", "objects.frequency"),
    ] {
        let scenario: Scenario = toml::from_str(&format!("[[objects]]\n{text}")).unwrap();
        assert!(Simulator::new(&scenario).unwrap_err().to_string().contains(key));
    }
}
