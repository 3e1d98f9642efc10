//! Scenarios by name.

use super::{MotionProfile, MovingObject, Scenario, ScenarioError};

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
    ];

    /// A ready-made scenario. All but `demo`, `drive` and `crossing` differ from the default in their motion alone.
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
    pub fn preset(name: &str) -> Result<Self, ScenarioError> {
        const ZERO: [f64; 3] = [0.0; 3];
        let mut scenario = Self::default();
        scenario.motion = match name {
            "demo" => return Ok(demo()),
            "crossing" => return Ok(crossing()),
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
