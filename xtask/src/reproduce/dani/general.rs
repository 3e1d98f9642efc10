//! The example's motion among points in general position: footnote 1, and shared velocities.

use dynvis_geometry::{Essential, Homography, Match, Pose};
use dynvis_observers::reduced_order::{RotationSource, Settings, Velocities};
use nalgebra::{Matrix5, Point3, Vector3, Vector5};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::example::{FOCAL_LENGTH, Frames, Noise, Sample, image, sampled, settings};
use super::{REFERENCE, ROUNDING, RUNS, SEED, relative, relative_panel};
use crate::Outcome;
use crate::reproduce::monte_carlo::runs;
use crate::reproduce::{Check, Figure, Report};
use crate::statistics::mean;

/// Seconds: a twentieth of the paper's run.
const DURATION: usize = 20;
/// The relative standard deviation at which the shared form calls a depth converged.
const CONVERGED: f64 = 0.05;

/// Points from 10 to 20 m on a spiral, which no plane or line holds.
fn cloud(count: u32) -> Vec<[f64; 3]> {
    let point = |index: u32| {
        let (turn, depth) =
            (2.4 * f64::from(index), 10.0 + 10.0 * (0.37 * f64::from(index)).fract());
        let radius = 0.5 * depth * (1.0 - f64::from(index) / f64::from(count)).sqrt();
        [-radius * turn.cos(), radius * turn.sin(), depth]
    };
    (0..count).map(point).collect()
}

pub fn virtual_parallax(report: &mut Report) -> Outcome<()> {
    report.section("Footnote 1: eight points off a plane");
    report.note(
        "The example's motion, on frames at 30 Hz, among points 10 to 20 m away. No noise, so the \
         rate should be exact. A plane's homography takes parallax for rotation, and should be off \
         by a good part of the speed over the depth: a tenth of 1 m/s over 20 m at least. With \
         the pixel noise, it must be within twice the Cramér-Rao bound: the mean of eleven errors \
         may be 70 % over its expectation, at three standard deviations.",
    );
    let rate_error = |rotation, count, pixel| -> Outcome<f64> {
        let mut settings = settings();
        (settings.rotation, settings.plane_tolerance) = (rotation, 1.0);
        if pixel > 0.0 {
            // RISE then passes each attitude on as it is, and hides none of its noise.
            settings.rise_switching = 1e6;
        }
        let (points, noise) = (&cloud(count), Noise { pixel, velocity: 0.0 });
        let frames = Frames { settings, points, duration: DURATION, gyro: false, noise, hertz: 30 };
        let run = sampled(&frames, &mut ChaCha8Rng::seed_from_u64(SEED))?;
        Ok(mean(&run[DURATION / 2..].iter().map(|sample| sample.rate_error).collect::<Vec<_>>()))
    };
    report.check(Check::at_most(
        "The construction alone: ‖H − R − t nᵀ‖",
        ROUNDING,
        construction(),
    ));
    let exact = rate_error(RotationSource::VirtualParallax, 8, 0.0)?;
    report.check(Check::at_most("Virtual parallax: mean ‖ω̂ − ω‖, 10 to 20 s", ROUNDING, exact));
    let plane = rate_error(RotationSource::Homography, 8, 0.0)?;
    report.check(Check::at_least("A plane's homography: the same", 0.1 / 20.0, plane));
    let noisy = rate_error(RotationSource::VirtualParallax, 100, pixel_sigma())?;
    let bound = 2.0 * least_rate_error(&cloud(100));
    report.check(Check::at_most("Virtual parallax, 100 points with pixel noise", bound, noisy));
    Ok(())
}

/// The error of the homography of the first three of eight points. The estimator refines that
/// homography's motion, and so would hide a fault in it.
fn construction() -> f64 {
    let points: Vec<_> = cloud(8).into_iter().map(Point3::from).collect();
    let motion = Pose::new(Vector3::new(1.0, 1.0, 0.5), Vector3::new(0.04, 0.04, 0.0));
    let pair = |point: &Point3<f64>| Match {
        reference: image(&point.coords),
        current: image(&(motion * point).coords),
    };
    let matches: Vec<_> = points.iter().map(pair).collect();
    let normal = (points[1] - points[0]).cross(&(points[2] - points[0]));
    let expected = motion.rotation.to_rotation_matrix().matrix()
        + motion.translation.vector * normal.transpose() / normal.dot(&points[0].coords);
    let found = Homography::virtual_parallax(&[matches[0], matches[1], matches[2]], &matches[3..]);
    found.map_or(f64::NAN, |found| (found.matrix() - expected).norm())
}

/// The Cramér-Rao bound on the RMS error of a rate from two attitudes a frame apart, at 15 s.
fn least_rate_error(points: &[[f64; 3]]) -> f64 {
    const SMALL: f64 = 1e-7;
    let shift = Vector3::new(1.0, 1.0, 0.0) * 16_f64.ln();
    let Some(motion) = Essential::new(Default::default(), &shift) else { return f64::NAN };
    let information = |point: &[f64; 3]| {
        let point = Vector3::from(*point);
        let pair = Match { reference: image(&point), current: image(&(point + shift)) };
        let row =
            Vector5::from_fn(|i, _| motion.moved(&Vector5::ith(i, SMALL)).error(&pair) / SMALL);
        row * row.transpose()
    };
    let covariance = points.iter().map(information).sum::<Matrix5<f64>>().try_inverse();
    // The key frame's half of the variance cancels in a difference, and the other half doubles.
    let variance = covariance.map_or(f64::NAN, |all| all.fixed_view::<3, 3>(2, 2).trace());
    variance.sqrt() * pixel_sigma() / FOCAL_LENGTH * 30.0
}

fn pixel_sigma() -> f64 {
    0.1_f64.sqrt()
}

pub fn shared(report: &mut Report) -> Outcome<()> {
    report.section("Beyond the paper: velocities shared between points");
    report.note(
        "The same motion and 30 such points, with no guess of depth or velocity. Without noise, 20 s \
         must give what the paper's example has after 400 s. With the pixel noise, the RMS of eight \
         runs must be within the 5 % standard deviation at which a depth is called converged.",
    );
    let points = cloud(30);
    let frames = |velocities, pixel| {
        let mut plain = Settings::default();
        (plain.velocities, plain.model) = (velocities, settings().model);
        let noise = Noise { pixel, velocity: 0.0 };
        Frames { settings: plain, points: &points, duration: DURATION, noise, ..Frames::default() }
    };
    let mut random = ChaCha8Rng::seed_from_u64(SEED);
    let exact = sampled(&frames(Velocities::Shared, 0.0), &mut random)?;
    let apart = sampled(&frames(Velocities::PerPoint, 0.0), &mut random)?;
    let noisy = frames(Velocities::Shared, pixel_sigma());
    let noisy = runs(RUNS, SEED, |random| sampled(&noisy, random).unwrap_or_default());
    let end = |run: &[Sample]| run.last().map_or(f64::NAN, |sample| sample.relative.abs());
    let rms = mean(&noisy.iter().map(|run| end(run).powi(2)).collect::<Vec<_>>()).sqrt();
    report.check(Check::at_most("Shared: |ŷ₃/y₃ − 1| at 20 s", REFERENCE[3].1, end(&exact)));
    report.check(Check::at_least("Per point: the same", REFERENCE[3].1, end(&apart)));
    report.check(Check::at_most("Shared, with pixel noise: the same", CONVERGED, rms));
    let panel = relative_panel()
        .line("Per point", relative(&apart))
        .line("Shared", relative(&exact))
        .line("Shared, pixel noise", relative(&noisy[0]));
    let caption = "One point's error among 30, with its own velocities and with shared ones.";
    report.figure(Figure::new("shared", caption).panel(panel))
}
