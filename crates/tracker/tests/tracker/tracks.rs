use std::collections::BTreeSet;

use dynvis_geometry::{Camera, Pixel};
use dynvis_tracker::{GreyImage, ImageError, Settings, Tracker};
use nalgebra::{Point3, UnitQuaternion, Vector3};

use crate::scenes::*;

#[test]
fn a_sliding_wall_is_followed_to_a_fraction_of_a_pixel_and_replenished() {
    let mut tracker = tracker(100);
    let mut on_wall = Seen::new();
    for frame in 0..25 {
        let (dx, dy) = (7.3 * f64::from(frame), -2.6 * f64::from(frame));
        let seen = step(&mut tracker, &draw(|x, y| wall(x - dx, y - dy)), None);
        assert!((90..=100).contains(&seen.len()), "{}", seen.len());
        for (id, pixel) in seen {
            let place = Pixel::new(pixel.u - dx, pixel.v - dy);
            let drift = distance(*on_wall.entry(id).or_insert(place), place);
            assert!(drift < 0.5, "track {id} is {drift} px off in frame {frame}");
        }
    }
    // 175 of 320 columns and 62 of 240 rows have left: about 80 new tracks.
    assert!((130..220).contains(&on_wall.len()), "{}", on_wall.len());
}

#[test]
fn faint_parts_of_the_image_get_corners_too() {
    let image = draw(|x, y| if x < 160.0 { wall(x, y) } else { 90.0 + 0.3 * wall(x, y) });
    let seen = step(&mut tracker(80), &image, None);
    // Each half has about ten cells, and each cell gets a corner.
    let faint = seen.values().filter(|pixel| pixel.u > 160.0).count();
    assert!(faint >= 8, "{faint} of {}", seen.len());
}

#[test]
fn tracks_end_at_the_border_and_under_a_bar_and_their_ids_never_return() {
    let spots = [(280.0, 60.0), (100.0, 120.0), (40.0, 190.0)];
    // The spots slide out and back, and a bar passes over the second on the way.
    let shift = |frame: i32| f64::from(4 * (15 - (frame - 15).abs()));
    let image = |frame: i32| {
        draw(|x, y| {
            let spot = |&(u, v): &(f64, f64)| {
                (-((x - shift(frame) - u).powi(2) + (y - v).powi(2)) / 8.0).exp()
            };
            let bar_middle = 60.0 + 9.0 * f64::from(frame);
            match (x - bar_middle).abs() < 12.0 && y < 160.0 && frame > 0 {
                true => 10.0,
                false => 60.0 + 180.0 * spots.iter().map(spot).sum::<f64>(),
            }
        })
    };
    let mut tracker = tracker(50);
    let frames: Vec<_> = (0..=30).map(|frame| step(&mut tracker, &image(frame), None)).collect();
    let id_at = |frame: usize, (u, v): (f64, f64)| {
        *frames[frame].iter().find(|(_, p)| distance(**p, Pixel::new(u, v)) < 3.0).unwrap().0
    };
    let [leaver, covered, free] = spots.map(|spot| id_at(0, spot));
    let life = |id| frames.iter().take_while(|seen| seen.contains_key(&id)).count();
    assert!((7..=10).contains(&life(leaver)), "{}", life(leaver));
    assert!((3..=6).contains(&life(covered)), "{}", life(covered));
    assert_eq!(life(free), frames.len());
    for id in [leaver, covered] {
        let (start, last) = (frames[0][&id], life(id) - 1);
        let expected = Pixel::new(start.u + shift(last as i32), start.v);
        assert!(distance(frames[last][&id], expected) < 1.0, "track {id} was dragged");
    }
    assert!(!frames[0].contains_key(&id_at(30, spots[0])));
    assert!(!frames[0].contains_key(&id_at(30, spots[1])));
    let mut ended = BTreeSet::<u64>::new();
    for pair in frames.windows(2) {
        ended.extend(pair[0].keys().filter(|id| !pair[1].contains_key(id)));
        assert!(pair[1].keys().all(|id| !ended.contains(id)));
    }
}

#[test]
fn a_known_rotation_carries_tracks_through_a_jerk() {
    let (camera, turn) =
        (camera(), UnitQuaternion::from_scaled_axis(Vector3::new(0.05, 0.25, 0.02)));
    let before_turn = |x, y| {
        let ray = camera.normalise(Pixel::new(x, y)).unwrap();
        camera.project(&(turn * Point3::new(ray.x, ray.y, 1.0))).unwrap()
    };
    let turned = draw(|x, y| wall(before_turn(x, y).u, before_turn(x, y).v));
    let kept = |guess| {
        let mut tracker = tracker(100);
        let first = step(&mut tracker, &draw(wall), None);
        let second = step(&mut tracker, &turned, guess);
        let is_right = |(id, p): &(&u64, &Pixel)| {
            first.get(id).is_some_and(|&q| distance(q, before_turn(p.u, p.v)) < 1.0)
        };
        second.iter().filter(is_right).count()
    };
    assert!(kept(Some(turn)) > 50, "{}", kept(Some(turn)));
    assert!(kept(None) < 10, "{}", kept(None));
}

#[test]
fn a_cut_to_another_scene_ends_the_tracks() {
    let mut tracker = tracker(100);
    let first = step(&mut tracker, &draw(wall), None);
    let second = step(&mut tracker, &draw(|x, y| wall(x + 5000.0, y)), None);
    let survivors = second.keys().filter(|id| first.contains_key(id)).count();
    assert!(survivors <= 5 && second.len() == 100, "{survivors} of {}", second.len());
    assert!(step(&mut tracker, &draw(|_, _| 0.0), None).is_empty());
}

#[test]
fn an_image_that_comes_again_moves_no_corner() {
    let mut tracker = tracker(100);
    for frame in 0..6 {
        let image =
            draw(|x, y| wall(x * (1.0 - 0.01 * f64::from(frame)), y + 2.3 * f64::from(frame)));
        let first = step(&mut tracker, &image, None);
        assert!(first.keys().filter(|&&id| id < 100).count() > 70);
        assert_eq!(step(&mut tracker, &image, None), first);
    }
}

#[test]
fn another_size_is_refused_and_changes_nothing() {
    let mut tracker = tracker(100);
    let first = step(&mut tracker, &draw(wall), None);
    let small = GreyImage::new(2, 3, vec![0; 6]).unwrap();
    let refusal = ImageError::OtherSize { found: [2, 3], expected: [WIDTH, HEIGHT] };
    assert_eq!(tracker.step(&small, None), Err(refusal));
    assert_eq!(step(&mut tracker, &draw(wall), None), first);
}

#[test]
fn tiny_images_and_wild_rotations_do_no_harm() {
    for (width, height) in [(1, 1), (2, 900), (900, 3), (19, 19), (20, 21), (47, 33)] {
        let camera = Camera::new(width, height, [50.0; 2], Pixel::new(0.0, 0.0)).unwrap();
        let mut tracker = Tracker::new(&camera, &Settings::default()).unwrap();
        let pixels =
            (0..width * height).map(|i| wall((i % width).into(), (i / width).into()) as u8);
        let image = GreyImage::new(width, height, pixels.collect()).unwrap();
        for angle in [0.0, 1.5, 3.0, f64::NAN, 0.0] {
            let turn = UnitQuaternion::from_scaled_axis(Vector3::y() * angle);
            assert!(
                tracker.step(&image, Some(turn)).unwrap().iter().all(|c| camera.contains(c.pixel))
            );
        }
    }
}

#[test]
fn a_camera_too_large_for_any_image_is_refused_before_memory_is_taken() {
    let camera = Camera::new(65_535, 65_535, [500.0; 2], Pixel::new(0.0, 0.0)).unwrap();
    let refusal = Tracker::new(&camera, &Settings::default()).err().unwrap();
    assert!(refusal.to_string().contains("65535×65535 pixels"), "{refusal}");
}
