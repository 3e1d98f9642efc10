//! The names of the files in a recording and in a folder of results.

/// A recording's calibration.
pub const CAMERA: &str = "camera.yaml";
/// A recording's feature tracks.
pub const TRACKS: &str = "tracks.csv";
/// A recording's measured twist.
pub const TWIST: &str = "twist.csv";
/// A recording's measured poses.
pub const POSES: &str = "poses.txt";
/// A recording's measured rotation rate, where that is all its motion.
pub const GYRO: &str = "gyro.csv";
/// A recording's IMU samples.
pub const IMU: &str = "imu.csv";
/// The noise of a recording's IMU, as Kalibr or EuRoC states it.
pub const IMU_CALIBRATION: &str = "imu.yaml";
/// One component of a recording's linear velocity.
pub const SPEED: &str = "speed.csv";
/// The moving object that each of a recording's tracks lies on.
pub const OBJECTS: &str = "objects.csv";
/// A recording's settings.
pub const CONFIG: &str = "dynvis.toml";
/// A recording's reference poses.
pub const TRUE_POSES: &str = "truth/poses.txt";
/// A recording's reference depths.
pub const TRUE_DEPTH: &str = "truth/depth.csv";
/// The velocities of a simulated recording's moving points.
pub const TRUE_VELOCITIES: &str = "truth/velocities.csv";

/// The estimate for each observation.
pub const POINTS: &str = "points.csv";
/// The points' own velocities.
pub const VELOCITIES: &str = "velocities.csv";
/// The range, velocity and time to contact of each labelled object.
pub const RANGES: &str = "ranges.csv";
/// The twist at each frame.
pub const MOTION: &str = "motion.csv";
/// The pose at each frame.
pub const TRAJECTORY: &str = "trajectory.txt";
/// The velocity at each frame, and the covariances of that and of the pose.
pub const NAVIGATION: &str = "navigation.csv";
/// Gravity and an IMU's calibration at each frame.
pub const INERTIAL: &str = "inertial.csv";
/// The settings, with what was learnt of an IMU.
pub const LEARNT: &str = "learnt.toml";
/// The camera, with the intrinsics that self-calibration found.
pub const LEARNT_CAMERA: &str = "learnt-camera.yaml";
/// The converged points in the world.
pub const MAP: &str = "map.ply";
/// The page of plots.
pub const REPORT: &str = "report.html";
/// Every file that a run replaces or removes.
pub const RESULTS: &[&str] = &[
    POINTS,
    VELOCITIES,
    RANGES,
    MOTION,
    TRAJECTORY,
    NAVIGATION,
    INERTIAL,
    LEARNT,
    LEARNT_CAMERA,
    MAP,
    REPORT,
];
