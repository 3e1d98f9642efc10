//! Where no track may lie: under a mask, and on what travels with the camera.

use dynvis_tracker::{GreyImage, ImageError};

use crate::scenes::*;

/// A wall that has slid by `shift` pixels, behind a bonnet that fills the rows from 170.
fn over_a_bonnet(shift: f64) -> GreyImage {
    draw(|x, y| if y < 170.0 { wall(x - shift, y) } else { wall(x + 900.0, y) })
}

#[test]
fn no_patch_touches_a_mask_whatever_its_white() {
    for white in [1.0, 255.0] {
        let mut tracker = tracker(100);
        let refusal = ImageError::OtherSize { found: [1, 1], expected: [WIDTH, HEIGHT] };
        assert_eq!(tracker.set_mask(&GreyImage::new(1, 1, vec![9]).unwrap()), Err(refusal));
        tracker.set_mask(&draw(|x, _| if x < 200.0 { white } else { 0.0 })).unwrap();
        for frame in 0..10 {
            let seen = step(&mut tracker, &draw(|x, y| wall(x - 6.0 * f64::from(frame), y)), None);
            let rightmost = seen.values().map(|pixel| pixel.u).fold(0.0, f64::max);
            assert!(seen.len() > 60 && (170.0..192.0).contains(&rightmost), "{rightmost}");
        }
    }
}

#[test]
fn a_bonnet_loses_its_tracks_and_stays_without_them_through_a_stop() {
    let mut tracker = tracker(100);
    let on_bonnet = |seen: &Seen| seen.values().filter(|pixel| pixel.v > 178.0).count();
    assert!(on_bonnet(&step(&mut tracker, &over_a_bonnet(0.0), None)) > 10);
    for frame in 1..30 {
        let seen = step(&mut tracker, &over_a_bonnet(5.0 * f64::from(frame.min(20))), None);
        assert!(frame < 15 || (on_bonnet(&seen) == 0 && seen.len() > 80), "frame {frame}");
    }
    assert!(tracker.fixed_corners() > 10);
}

#[test]
fn a_parked_camera_keeps_its_tracks_while_a_bus_passes() {
    let mut tracker = tracker(100);
    let scene = |shift: f64| draw(|x, y| wall(if y < 80.0 { x - shift } else { x + 900.0 }, y));
    let first = step(&mut tracker, &scene(0.0), None);
    for frame in 1..20 {
        let seen = step(&mut tracker, &scene(5.0 * f64::from(frame)), None);
        assert!(first.iter().all(|(id, pixel)| pixel.v < 90.0 || seen.contains_key(id)));
        assert_eq!(tracker.fixed_corners(), 0);
    }
}
