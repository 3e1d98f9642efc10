//! Scenarios by name.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use super::{
    ImuSettings, MotionProfile, MotionStage, MovingObject, Scenario, ScenarioError, SpeedAxis,
    SpeedSettings,
};

impl Scenario {
    /// The names that [`preset`](Self::preset) takes.
    pub const PRESETS: &[&str] = &[
        "demo",
        "sideways",
        "forward",
        "drive",
        "orbit",
        "handheld",
        "turn",
        "parked",
        "stop-and-go",
        "crossing",
        "inertial",
        "vehicle",
        "room",
    ];

    /// A ready-made scenario. Those from `sideways` to `stop-and-go`, but for `drive`, differ from the default
    /// in their motion alone.
    ///
    /// | Name | The camera |
    /// |---|---|
    /// | `demo` | is carried past a scene at 2 to 12 m, with lens distortion and every kind of error but bias |
    /// | `sideways` | moves right at 1 m/s |
    /// | `forward` | moves ahead at 1 m/s |
    /// | `drive` | weaves ahead at 10 m/s, past points at 8 to 60 m |
    /// | `orbit` | circles a point 6 m ahead at 0.2 rad/s |
    /// | `handheld` | sways on all six axes |
    /// | `turn` | turns right on the spot at 0.3 rad/s |
    /// | `parked` | stands still |
    /// | `stop-and-go` | moves 1 m right in 2 s, stands for 2 s, and repeats |
    /// | `crossing` | moves right, rising and falling, beside an object that moves right at a varying speed |
    /// | `inertial` | is `demo`'s, swung about for 20 s at 20 Hz, with a biased and turned IMU 7 cm away |
    /// | `vehicle` | starts from rest, reaches 8 m/s, brakes, turns both ways and stops, with an IMU and a speed |
    /// | `room` | is carried to and fro for 12 s inside the [`Room`](crate::Room), with a phone's IMU |
    pub fn preset(name: &str) -> Result<Self, ScenarioError> {
        const ZERO: [f64; 3] = [0.0; 3];
        let mut scenario = Self::default();
        scenario.motion = match name {
            "demo" => return Ok(demo()),
            "crossing" => return Ok(crossing()),
            "inertial" => return Ok(inertial()),
            "vehicle" => return Ok(vehicle()),
            "room" => return Ok(room()),
            "sideways" => MotionProfile::default(),
            "forward" => MotionProfile::Constant { linear: [0.0, 0.0, 1.0], angular: ZERO },
            "drive" => {
                scenario.points.depth = [8.0, 60.0];
                MotionProfile::Oscillating {
                    linear: [0.0, 0.0, 10.0],
                    angular: ZERO,
                    linear_amplitude: [0.0, 0.0, 1.0],
                    angular_amplitude: [0.0, 0.15, 0.0],
                    frequency: 0.1,
                }
            }
            "orbit" => MotionProfile::Orbit { radius: 6.0, turn_rate: 0.2 },
            "handheld" => MotionProfile::Handheld { linear: ZERO, speed: 0.6, turn_rate: 0.2 },
            "turn" => MotionProfile::Constant { linear: ZERO, angular: [0.0, 0.3, 0.0] },
            "parked" => MotionProfile::Constant { linear: ZERO, angular: ZERO },
            "stop-and-go" => MotionProfile::StopAndGo {
                linear: [1.0, 0.0, 0.0],
                angular: ZERO,
                go: 2.0,
                stop: 2.0,
            },
            _ => return Err(ScenarioError::UnknownPreset(name.into())),
        };
        Ok(scenario)
    }
}

fn crossing() -> Scenario {
    let object = MovingObject {
        points: vec![[-0.5, -0.3, 5.0], [0.5, -0.3, 5.0], [-0.5, 0.3, 5.5], [0.5, 0.3, 5.5]],
        velocity: [0.5, 0.0, 0.0],
        amplitude: [0.5, 0.0, 0.0],
        frequency: 0.25,
    };
    let motion = MotionProfile::Oscillating {
        linear: [0.6, 0.0, 0.0],
        angular: [0.0; 3],
        linear_amplitude: [0.0, 1.5, 0.0],
        angular_amplitude: [0.0, 0.05, 0.0],
        frequency: 0.2,
    };
    Scenario { motion, objects: vec![object], ..Scenario::default() }
}

fn demo() -> Scenario {
    let mut scenario = Scenario {
        frames: 600,
        motion: MotionProfile::Handheld { linear: [0.7, 0.0, 0.3], speed: 0.5, turn_rate: 0.2 },
        ..Scenario::default()
    };
    scenario.camera.distortion = Some([-0.28, 0.07, 2e-4, 2e-5, 0.0]);
    scenario.points.count = 200;
    scenario.points.depth = [2.0, 12.0];
    scenario.tracks.turnover = 0.01;
    scenario.tracks.dropout = 0.002;
    scenario.noise.drift_sigma = 0.05;
    scenario.noise.outliers = 0.01;
    scenario.noise.linear_sigma = 0.03;
    scenario.noise.angular_sigma = 0.005;
    scenario
}

fn inertial() -> Scenario {
    Scenario {
        frames: 400,
        rate: 20.0,
        // The sway accelerates at 1.5 m/s² RMS.
        motion: MotionProfile::Handheld { linear: [0.5, 0.0, 0.2], speed: 0.8, turn_rate: 0.4 },
        imu: Some(biased_imu()),
        ..demo()
    }
}

fn vehicle() -> Scenario {
    // Each is its seconds, then the speed in m/s and the turn to the right in rad/s at its end.
    let stages = [
        (2.0, 0.0, 0.0),
        (6.0, 8.0, 0.0),
        (3.0, 8.0, 0.0),
        (3.0, 5.0, 0.0),
        (2.0, 5.0, 0.35),
        (2.0, 5.0, 0.0),
        (3.0, 7.0, -0.25),
        (2.0, 7.0, 0.0),
        (5.0, 0.0, 0.0),
    ];
    let stages = stages.map(|(seconds, speed, turn)| {
        MotionStage::new(seconds, [0.0, 0.0, speed], [0.0, turn, 0.0])
    });
    let mut scenario = Scenario {
        frames: 600,
        rate: 20.0,
        motion: MotionProfile::Stages {
            linear: [0.0; 3],
            angular: [0.0; 3],
            stages: stages.into(),
        },
        imu: Some(biased_imu()),
        speed: Some(SpeedSettings { axis: SpeedAxis::Z, sigma: 0.05 }),
        ..Scenario::default()
    };
    scenario.points.depth = [8.0, 60.0];
    scenario
}

fn room() -> Scenario {
    // The linear and angular velocity after each second. The changes of speed show the scale, and
    // turning against the sidesteps keeps the furniture in view.
    let twists = [
        ([0.9, -0.25, 0.0], [-0.12, -0.12, 0.04]),
        ([0.3, 0.3, 0.4], [-0.04, -0.3, -0.06]),
        ([0.4, -0.3, -0.1], [0.08, -0.25, 0.02]),
        ([-0.6, 0.25, 0.3], [-0.08, 0.0, 0.05]),
        ([-1.0, -0.25, -0.2], [0.06, 0.2, -0.04]),
        ([-0.3, 0.3, 0.2], [-0.06, 0.35, 0.06]),
        ([-1.0, -0.3, -0.2], [0.08, 0.35, 0.02]),
        ([-0.4, 0.25, 0.3], [-0.06, 0.3, 0.06]),
        ([0.1, -0.25, -0.3], [0.06, 0.15, -0.04]),
        ([0.9, 0.2, 0.0], [-0.06, -0.15, 0.02]),
        ([0.3, -0.2, -0.4], [0.06, -0.3, -0.06]),
        ([0.4, 0.1, 0.0], [0.0, -0.1, 0.0]),
    ];
    let stages = twists.map(|(linear, angular)| MotionStage::new(1.0, linear, angular)).into();
    let mut scenario = Scenario {
        frames: 240,
        rate: 20.0,
        motion: MotionProfile::Stages { linear: [0.0; 3], angular: [0.0; 3], stages },
        // A phone held on its side, filming with its back camera: the IMU's x is up, y left and z back.
        imu: Some(ImuSettings {
            rotation: [PI * FRAC_1_SQRT_2, -PI * FRAC_1_SQRT_2, 0.0],
            position: [0.02, 0.05, 0.0],
            ..biased_imu()
        }),
        ..Scenario::default()
    };
    (scenario.camera.width, scenario.camera.height) = (640, 480);
    scenario.camera.focal = [440.0; 2];
    scenario.camera.distortion = Some([-0.1, 0.03, 0.0, 0.0, 0.0]);
    scenario.points.depth = [2.0, 5.0];
    scenario
}

/// An IMU with roughly x forward, y left and z up, and the biases of a consumer part.
fn biased_imu() -> ImuSettings {
    ImuSettings {
        gyro_bias: [0.004, -0.01, 0.007],
        accel_bias: [0.05, -0.08, 0.1],
        rotation: [-1.2, 1.25, -1.15],
        position: [0.06, -0.03, 0.02],
        ..ImuSettings::default()
    }
}
