//! A finding in words: its cause, and what mends it.

use std::fmt;

use dynvis_geometry::{Distortion, Pose};

use super::corrections::{AIRCRAFT_AXES, GRAPHICS_AXES, ROBOT_AXES};
use super::speed::UNITS;
use super::{Cause, Columns, Finding, Source};

const AXES: [char; 3] = ['x', 'y', 'z'];

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = match (self.source, &self.cause) {
            (_, Cause::SpeedUnit { .. }) => "the speed disagrees with the accelerometer",
            (Source::Tracks, _) => "the calibration disagrees with the images",
            (Source::Twist | Source::Poses, _) => "the measured motion disagrees with the images",
            (Source::Gyro | Source::Imu, _) => "the gyro disagrees with the images",
            (Source::Speed, _) => "the speed disagrees with the images",
        };
        write!(f, "{subject}: {}", advice(self.source, &self.cause))?;
        if !self.alternatives.is_empty() {
            f.write_str(
                ". Other causes fit this motion as well; one that turns and travels along several \
                 axes tells them apart",
            )?;
        }
        Ok(())
    }
}

fn advice(source: Source, cause: &Cause) -> String {
    match cause {
        Cause::Columns { linear, angular } => columns(source, *linear, *angular),
        Cause::Mounting { body_from_camera } => mounting(body_from_camera),
        Cause::InvertedMounting => "the transform between body and camera is inverted. Exchange \
             `body_from_camera` and `camera_from_body` under `[motion]`, or invert the \
             calibration's extrinsics"
            .into(),
        Cause::InvertedPoses => {
            "the poses are inverted, `camera_from_world`. Write `world_from_camera`".into()
        }
        Cause::InvertedRotations => "the poses' rotations are inverted, as JPL quaternions are. \
             Negate qx, qy and qz"
            .into(),
        Cause::QuaternionOrder { w_first } => format!(
            "the quaternions seem to have w {}. Give the file a header that names its columns in \
             their true order, such as `t tx ty tz {}`",
            if *w_first { "first" } else { "last" },
            if *w_first { "qw qx qy qz" } else { "qx qy qz qw" },
        ),
        Cause::WorldFrame => "the twist is in the world's axes. Turn it into the moving frame, or \
             give the poses in its place"
            .into(),
        Cause::Degrees => "the rotation rate seems to be in degrees a second, and must be in \
             rad/s. Multiply wx, wy and wz by 0.0174533"
            .into(),
        Cause::RateUnit { factor } => format!(
            "the rotation rate is in another unit than rad/s. Multiply wx, wy and wz by about {}",
            rounded(*factor)
        ),
        Cause::RateBias { bias } => format!(
            "the rotation rate has a large bias. Subtract {:.3}, {:.3} and {:.3} from wx, wy and wz",
            bias.x, bias.y, bias.z
        ),
        Cause::Clock { seconds } => format!(
            "their clocks differ, and the motion's stamps are {:.3} s {}. Add {seconds:.3} to \
             `time_shift` under `[motion]`, which replaces any shift in the calibration",
            seconds.abs(),
            if *seconds > 0.0 { "late" } else { "early" },
        ),
        Cause::SpeedUnit { factor } => format!(
            "it seems to be in {}, and must be in m/s. Multiply it by {}",
            UNITS.iter().find(|unit| unit.0 == *factor).map_or("another unit", |unit| unit.1),
            rounded(*factor)
        ),
        Cause::SpeedAxis { axis } => format!(
            "it is in other axes, as the camera travels along its own {0}. Give `body_from_camera` \
             under `[motion]`, or name the column `v{0}` and set `speed_frame = \"camera\"` there",
            AXES[*axis as usize]
        ),
        Cause::ImageSize { camera } => {
            let ([fx, fy], centre) = (camera.focal(), camera.centre());
            format!(
                "it seems to be for another image size. Scaled to images of {}×{}, it has fx = \
                 {fx:.1}, fy = {fy:.1} and the principal point cx = {:.1}, cy = {:.1}. Put these in \
                 its file, or calibrate at that size",
                camera.width(),
                camera.height(),
                centre.u,
                centre.v
            )
        }
        Cause::FocalLength { factor } => format!(
            "its focal length is wrong. Multiply fx and fy by about {factor:.2} or calibrate again. \
             For a lens with little distortion, `focal_sigma` under `[filter]` will do too"
        ),
        Cause::Lens { distortion: Distortion::None } => "the pixels show no distortion, as if they \
             are rectified. Take the distortion out of the calibration, and give the rectified \
             camera matrix"
            .into(),
        Cause::Lens { distortion: Distortion::RadialTangential { k1, k2, .. } } => format!(
            "the pixels show a distortion of about k1 = {k1:.2}, k2 = {k2:.3}. Give the calibration \
             of the raw images with its `distortion_coefficients`, or calibrate again"
        ),
        Cause::Lens { .. } => "the pixels show a fisheye's distortion. Give a calibration whose \
             `distortion_model` is `equidistant`"
            .into(),
        Cause::RollingShutter { readout } => format!(
            "the camera seems to have a rolling shutter, with a readout of about {readout:.3} s. \
             Set `readout_sigma = {:.3}` under `[filter]`",
            readout.abs()
        ),
        Cause::Unexplained => "no one cause explains it. Check its sign, axes, unit and clock, \
             whether `body_from_camera` is inverted or missing, and the calibration. The camera has \
             x right, y down and z forward"
            .into(),
    }
}

/// Three significant digits.
fn rounded(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 12.0) as usize;
    format!("{value:.decimals$}")
}

fn columns(source: Source, linear: Columns, angular: Columns) -> String {
    if source == Source::Speed {
        return "its sign is flipped. Negate it".into();
    }
    let letters = if source == Source::Poses { ['t', 'q'] } else { ['v', 'w'] };
    let changed = [linear, angular].into_iter().zip(letters).filter(|(c, _)| *c != Columns::SAME);
    let replace = |(columns, letter): (Columns, char)| {
        let name = |(axis, is_negated): (usize, bool)| {
            format!("{}{letter}{}", if is_negated { "-" } else { "" }, AXES[axis])
        };
        let [old, new] = [Columns::SAME, columns].map(|columns| columns.from.map(name).join(", "));
        format!("{old} by {new}")
    };
    let cause = match [linear, angular].map(|columns| columns.flips()) {
        [Some(0 | 3), Some(3)] if source != Source::Twist || linear == angular => {
            "its sign is flipped"
        }
        [Some(3), Some(0)] => "the sign of its linear part is flipped",
        [Some(0), Some(3)] => "the sign of its angular part is flipped",
        [Some(1), Some(0)] | [Some(0), Some(1)] => "the sign of one of its axes is flipped",
        _ => "its axes are mirrored or in another order",
    };
    format!("{cause}. Replace {}", changed.map(replace).collect::<Vec<_>>().join(", and "))
}

fn mounting(body_from_camera: &Pose) -> String {
    if *body_from_camera == Pose::identity() {
        return "it is in the camera's own axes already. Set `frame = \"camera\"` under `[motion]`, \
                in place of any transform there"
            .into();
    }
    let matrix = body_from_camera.to_matrix();
    let known = [
        (ROBOT_AXES, " (x forward, y left, z up: a body's, not the optical frame)"),
        (GRAPHICS_AXES, " (y up, z back, as in graphics)"),
        (AIRCRAFT_AXES, " (x forward, y right, z down)"),
    ];
    let is_it = |axes: &Columns| (axes.matrix() - matrix.fixed_view::<3, 3>(0, 0)).amax() < 1e-3;
    let name = known.iter().find(|(axes, _)| is_it(axes)).map_or("", |known| known.1);
    // Adding zero turns −0 into 0.
    let cell = |row, column| ((matrix[(row, column)] * 1e3_f64).round() / 1e3 + 0.0).to_string();
    let rows = [0, 1, 2].map(|row| format!("[{}]", [0, 1, 2, 3].map(|c| cell(row, c)).join(", ")));
    format!(
        "it is in other axes{name}. Set `body_from_camera = [{}]` and `frame = \"body\"` under \
         `[motion]`, in place of any transform there",
        rows.join(", ")
    )
}
