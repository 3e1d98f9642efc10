//! The room's images and depths, against closed forms.

use std::f64::consts::{FRAC_PI_2, PI};

use approx::assert_abs_diff_eq;
use dynvis_dynamics::geometry::{Pixel, Pose};
use dynvis_dynamics::{Room, Scenario, Simulator};
use nalgebra::{Point3, Vector3};

/// A parked camera whose principal point is the middle of a pixel.
fn scenario(size: u32, focal: f64) -> Scenario {
    let mut scenario = Scenario::preset("parked").unwrap();
    (scenario.camera.width, scenario.camera.height) = (size, size);
    (scenario.camera.focal, scenario.frames) = ([focal; 2], 1);
    scenario
}

fn pose(position: [f64; 3], rotation: [f64; 3]) -> Pose {
    Pose::new(position.into(), rotation.into())
}

#[test]
fn the_room_has_its_stated_size() {
    let room = Room::new(&scenario(101, 100.0)).unwrap();
    let [x, y, z] = [0.1, -0.9, 0.5];
    for (rotation, distance) in [
        ([0.0; 3], 4.0 - z),
        ([0.0, PI, 0.0], 2.0 + z),
        ([0.0, FRAC_PI_2, 0.0], 2.5 - x),
        ([0.0, -FRAC_PI_2, 0.0], 2.5 + x),
        ([-FRAC_PI_2, 0.0, 0.0], 1.3 - y),
        ([FRAC_PI_2, 0.0, 0.0], 1.3 + y),
    ] {
        // A plane that faces the camera has one depth all over.
        for pixel in [Pixel::new(50.0, 50.0), Pixel::new(54.5, 47.0)] {
            let depth = room.depth(&pose([x, y, z], rotation), pixel).unwrap();
            assert_abs_diff_eq!(depth, distance, epsilon = 1e-12);
        }
    }
}

#[test]
fn known_points_have_their_depths_through_the_lens_all_along_the_walk() {
    let scenario = Scenario::preset("room").unwrap();
    let (room, simulator) = (Room::new(&scenario).unwrap(), Simulator::new(&scenario).unwrap());
    let camera = simulator.camera().clone();
    // On the large box's front and top, the bookcase, the far wall and the floor.
    let points =
        [[-0.5, 1.0, 2.3], [-0.5, 0.6, 2.6], [-1.2, -0.3, 3.6], [0.0, -1.0, 4.0], [0.2, 1.3, 2.2]];
    let mut seen = [0; 5];
    for frame in simulator {
        for (point, seen) in points.iter().zip(&mut seen) {
            let point = frame.world_from_camera.inverse_transform_point(&Point3::from(*point));
            if let Some(pixel) = camera.project(&point).filter(|&pixel| camera.contains(pixel)) {
                let depth = room.depth(&frame.world_from_camera, pixel).unwrap();
                assert_abs_diff_eq!(depth, point.z, epsilon = 1e-6);
                *seen += 1;
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 50), "{seen:?}");
}

#[test]
fn a_step_along_a_wall_shifts_its_image_by_the_disparity() {
    // The wall behind the start is bare. From 2 m at a focal length of 200 px, 3 cm are 3 px.
    let room = Room::new(&scenario(101, 200.0)).unwrap();
    let [before, after] =
        [0.0, -0.03].map(|x| room.render(&pose([x, 0.0, 0.0], [0.0, PI, 0.0])).unwrap());
    let largest_change = |shift: usize| {
        let rows = before.chunks(101).zip(after.chunks(101));
        rows.flat_map(|(a, b)| a[shift..].iter().zip(b).map(|(a, b)| a.abs_diff(*b))).max().unwrap()
    };
    assert!(largest_change(3) <= 1);
    assert!(largest_change(2) > 20 && largest_change(4) > 20);
}

#[test]
fn a_pixel_is_the_mean_of_a_finer_image() {
    const FINER: usize = 8;
    let view = pose([0.4, -0.2, 0.3], [-0.2, -0.3, 0.1]);
    let render = |size: usize| {
        Room::new(&scenario(size as u32, size as f64)).unwrap().render(&view).unwrap()
    };
    let (coarse, fine) = (render(160), render(160 * FINER));
    let rms_error = |of: &dyn Fn(usize, usize) -> f64| {
        let square = |i: usize| {
            let (u, v) = (i % 160, i / 160);
            let rows = fine.chunks(160 * FINER).skip(v * FINER).take(FINER);
            let sum: f64 =
                rows.flat_map(|row| &row[u * FINER..][..FINER]).map(|&g| f64::from(g)).sum();
            (of(u, v) - sum / (FINER * FINER) as f64).powi(2)
        };
        ((0..coarse.len()).map(square).sum::<f64>() / coarse.len() as f64).sqrt()
    };
    let filtered = rms_error(&|u, v| coarse[v * 160 + u].into());
    let sampled = rms_error(&|u, v| {
        fine[(v * 160 * FINER + u) * FINER + FINER / 2 * (160 * FINER + 1)].into()
    });
    assert!(filtered < 2.0 && filtered < sampled / 4.0, "{filtered} {sampled}");
}

#[test]
fn the_seed_alone_chooses_the_pattern() {
    let render = |seed| {
        let mut scenario = scenario(40, 30.0);
        scenario.seed = seed;
        Room::new(&scenario).unwrap().render(&Pose::identity()).unwrap()
    };
    assert_eq!(render(7), render(7));
    assert_ne!(render(7), render(8));
}

#[test]
fn nothing_is_seen_from_outside_the_free_space() {
    let room = Room::new(&scenario(8, 8.0)).unwrap();
    let turned_by_nan = Pose::rotation(Vector3::repeat(f64::NAN));
    let places = [[2.6, 0.0, 0.0], [-0.5, 1.0, 2.6], [f64::NAN, 0.0, 0.0]];
    for view in places.map(|place| pose(place, [0.0; 3])).iter().chain([&turned_by_nan]) {
        assert_eq!((room.render(view), room.depth(view, Pixel::new(4.0, 4.0))), (None, None));
    }
}

#[test]
fn a_scenario_that_the_room_cannot_hold_is_refused() {
    for (text, message) in [
        ("motion = { kind = 'constant', linear = [1.1, 0, 0] }", "the ceiling after 2.30 s"),
        ("motion = { kind = 'constant', linear = [-0.2, 0.4, 1] }", "into the large box"),
        ("frames = 1\nobjects = [{ points = [[0, 0, 2]] }]", "`objects`"),
        ("frames = 1\ncamera = { width = 5000, height = 4000 }", "5000 × 4000"),
        ("frames = 1\ncamera.distortion = [-0.4, 0, 0, 0, 0]", "pixel (0, 0)"),
        ("rate = 0", "`rate`"),
    ] {
        let error = Room::new(&toml::from_str(text).unwrap()).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
