//! Patches that grow, turn and change in brightness, and the covariances of their sightings.

use dynvis_geometry::Pixel;
use dynvis_tracker::{Decoder, GreyImage};
use nalgebra::{Matrix2, Similarity2, Vector2, point, vector};
use rand::{Rng, SeedableRng};

use crate::scenes::*;

/// How far the tracks that last are from their first place on the wall, sorted, and how many renewals they had.
/// `wall_from_image` is about the image's middle.
fn drifts(
    frames: u32,
    wall_from_image: impl Fn(f64) -> Similarity2<f64>,
    mut picture: impl FnMut(u32, &dyn Fn(f64, f64) -> f64) -> GreyImage,
) -> (Vec<f64>, usize) {
    let (mut tracker, mut first, mut drifts, mut renewals) = (tracker(100), Seen::new(), vec![], 0);
    for frame in 0..=frames {
        let map = wall_from_image(frame.into());
        let on_wall = |x: f64, y: f64| map * point![x - 160.0, y - 120.0];
        let image = picture(frame, &|x, y| wall(on_wall(x, y).x, on_wall(x, y).y));
        drifts.clear();
        for corner in tracker.step(&image, None).unwrap() {
            let place = on_wall(corner.pixel.u, corner.pixel.v);
            let place = Pixel::new(place.x, place.y);
            if frame == 0 {
                first.insert(corner.id.0, place);
            }
            if let Some(&start) = first.get(&corner.id.0) {
                drifts.push(distance(start, place) / map.scaling());
                renewals += usize::from(corner.is_renewed);
            }
        }
    }
    drifts.sort_by(f64::total_cmp);
    (drifts, renewals)
}

fn sliding(frame: f64) -> Similarity2<f64> {
    Similarity2::new(vector![1.7, -0.6] * frame, 0.0, 1.0)
}

#[test]
fn a_wall_that_nears_and_turns_leaves_no_drift() {
    let nearing =
        |frame: f64| Similarity2::new(Vector2::zeros(), 0.01 * frame, 0.99f64.powf(frame));
    let (soon, renewals) = drifts(25, nearing, |_, shade| draw(shade));
    assert!(soon.len() > 40 && soon[soon.len() / 2] < 0.06 && renewals == 0, "{soon:?} {renewals}");
    // At twice the size, the first template is too coarse.
    let (late, renewals) = drifts(70, nearing, |_, shade| draw(shade));
    assert!(late.len() > 12 && late[late.len() / 2] < 0.15, "{late:?}");
    assert!(renewals >= late.len(), "{renewals}");
}

#[test]
fn steps_and_flicker_of_exposure_end_no_track() {
    let (steady, _) = drifts(12, sliding, |_, shade| draw(shade));
    let (changing, renewals) = drifts(12, sliding, |frame, shade| {
        let (gain, offset) = [(1.0, 0.0), (0.35, 5.0), (0.6, 90.0)][frame as usize % 3];
        draw(|x, y| gain * shade(x, y) + offset)
    });
    assert!(changing.len() + 2 >= steady.len() && changing.len() > 70, "{}", changing.len());
    assert!(changing[changing.len() / 2] < 0.06 && renewals == 0, "{changing:?}");
}

#[test]
fn a_thermal_scene_on_a_drifting_pedestal_is_tracked() {
    let mut decoder = Decoder::default();
    let (drifts, _) = drifts(12, sliding, |frame, shade| {
        let count = |i: u32| match i {
            777 => u16::MAX,
            _ => {
                (29_000.0 + 1.2 * shade((i % WIDTH).into(), (i / WIDTH).into())) as u16
                    + 40 * frame as u16
            }
        };
        let counts: Vec<_> = (0..WIDTH * HEIGHT).map(count).collect();
        decoder.take_wide(WIDTH, HEIGHT, &counts).unwrap()
    });
    assert!(drifts.len() > 70 && drifts[drifts.len() / 2] < 0.06, "{drifts:?}");
}

#[test]
fn a_covariance_has_the_shape_of_the_errors_and_is_not_too_small() {
    // Sharp across, and smooth down the image.
    let streaks = |x: f64, y: f64| 30.0 + 190.0 * noise(x, y / 5.0, 5.0);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(3);
    let mut tracker = tracker(100);
    let first = step(&mut tracker, &draw(streaks), None);
    let (mut stated, mut found, mut inside) = (Vector2::zeros(), Vector2::zeros(), vec![]);
    for _ in 0..5 {
        let noisy = |&grey: &u8| grey.saturating_add_signed(random.random_range(-12..=12));
        let pixels = draw(streaks).pixels().iter().map(noisy).collect();
        for corner in tracker.step(&GreyImage::new(WIDTH, HEIGHT, pixels).unwrap(), None).unwrap() {
            let Some(start) = first.get(&corner.id.0) else { continue };
            let error = vector![corner.pixel.u - start.u, corner.pixel.v - start.v];
            let [uu, uv, vv] = corner.covariance;
            stated += vector![uu, vv];
            found += error.component_mul(&error);
            let weight = Matrix2::new(uu, uv, uv, vv).try_inverse().unwrap();
            inside.push(error.dot(&(weight * error)) < 5.99);
        }
    }
    let shapes = [stated, found].map(|sums: Vector2<f64>| sums.y / sums.x);
    assert!(shapes[0] > 5.0 && (0.5..2.0).contains(&(shapes[0] / shapes[1])), "{shapes:?}");
    assert!(
        inside.len() > 400 && inside.iter().filter(|&&is| is).count() * 100 > inside.len() * 95
    );
    // The model takes nine neighbours to err alike, and this noise is white.
    assert!((4.0..18.0).contains(&(stated.y / found.y)), "{stated} {found}");
}
