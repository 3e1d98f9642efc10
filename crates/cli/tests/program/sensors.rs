//! An IMU and a speed as input, and the faults of their logs.

use crate::{Desk, number};

/// An estimator that is quick, and has no use for the accelerometer.
const QUICK: &str = "--estimator weak-perspective --out out";
pub const SWAYING: &str = "kind = \"handheld\"\nlinear = [0.3, 0, 0]\nspeed = 0.8\nturn_rate = 0.4";

impl Desk {
    /// With a recording `rec` at 20 Hz. `tables` follow the keys of `motion`.
    pub fn simulated(frames: u32, motion: &str, tables: &str) -> Self {
        let desk = Self::new();
        let scenario = format!("frames = {frames}\nrate = 20\n[motion]\n{motion}\n{tables}");
        desk.write("scenario.toml", &scenario);
        desk.run("simulate scenario.toml --out rec");
        desk
    }

    /// Writes the IMU's log to `changed.csv`, with the gyro and the accelerometer multiplied.
    pub fn scale_imu(&self, gyro: f64, accelerometer: f64) {
        let mut text = String::from("t,wx,wy,wz,ax,ay,az");
        for row in self.rows("rec/imu.csv") {
            text += &format!("\n{}", row[0]);
            for (index, cell) in row[1..].iter().enumerate() {
                text += &format!(",{}", number(cell) * [gyro, accelerometer][index / 3]);
            }
        }
        self.write("changed.csv", &text);
    }
}

#[test]
fn a_gyro_in_degrees_or_reversed_is_refused_even_when_it_turns_gently() {
    let gentle = "kind = \"handheld\"\nlinear = [0.3, 0, 0]\nspeed = 0.1\nturn_rate = 0.03";
    let desk = Desk::simulated(100, gentle, "[imu]\nrotation = [1, 0, 0]");
    desk.run(&format!("run rec {QUICK}"));
    let earlier = desk.contents("out");
    for (factor, cause) in [(57.3, "in degrees a second"), (-1.0, "its sign is flipped")] {
        desk.scale_imu(factor, 1.0);
        desk.refuses(&format!("run rec --imu changed.csv {QUICK}"), cause);
        desk.refuses("compare rec --imu changed.csv --estimator heading", "changed.csv: the gyro");
        assert_eq!(desk.contents("out"), earlier);
        desk.warns("run rec --gyro changed.csv --estimator heading --out alone", cause);
    }
}

#[test]
fn a_biased_gyro_on_a_camera_that_never_turns_is_not_blamed() {
    let swinging = "kind = \"oscillating\"\nlinear_amplitude = [1, 0.5, 0]\nfrequency = 0.4";
    let past_a_wall = format!("{swinging}\n[points]\ndepth = [4, 4.01]");
    for motion in ["kind = \"constant\"", swinging, &past_a_wall] {
        let desk = Desk::simulated(180, motion, "[imu]\ngyro_bias = [0.05, -0.05, 0.03]");
        desk.run(&format!("run rec {QUICK}"));
    }
}

#[test]
fn a_missing_mounting_gets_a_warning() {
    let desk = Desk::simulated(180, SWAYING, "[imu]\nrotation = [-1.2, 1.2, -1.2]");
    desk.warns(&format!("run rec --motion-frame camera {QUICK}"), "x forward, y left, z up");
}

#[test]
fn a_twist_is_preferred_with_a_note_on_how_to_choose() {
    let desk = Desk::sideways();
    desk.run("run rec --out expected");
    desk.write("rec/imu.csv", "t,wx,wy,wz,ax,ay,az\n0,0,0,0,0,0,0\n3,0,0,0,0,0,0\n");
    desk.warns(
        "run rec --out out",
        "imu.csv: not used, as there is a twist.csv; choose with --imu",
    );
    assert!(desk.read("out/points.csv") == desk.read("expected/points.csv"));
    desk.refuses("run rec --imu rec/imu.csv --out out", "gravity has been removed");
    desk.run("run rec --gyro rec/imu.csv --motion-frame camera --out out");
    assert_eq!(desk.rows("out/motion.csv")[50][7], "up-to-scale");
    desk.refuses("run rec --z-up --out out", "--z-up needs an IMU");
    desk.refuses("run rec --speed a --twist b --out out", "cannot be used with");
}

#[test]
fn the_reduced_order_observer_runs_on_a_speed_as_on_a_twist() {
    let desk = Desk::sideways();
    desk.append("rec/dynvis.toml", "[motion]\nframe = \"camera\"\n[reduced-order]\naxis = \"x\"\n");
    desk.run("run rec --estimator reduced-order --out expected");
    desk.write("speed.csv", "t,vx\n0,1\n2.5,1\n");
    let run = "run rec --speed speed.csv --gyro rec/twist.csv --estimator reduced-order --out out";
    desk.run(run);
    assert!(desk.read("out/points.csv") == desk.read("expected/points.csv"));
    // Frames that the gyro reaches and the speed does not are skipped.
    desk.write("speed.csv", "t,vx\n0.5,1\n0.51,1\n0.52,1\n2,1\n");
    desk.exits(0, run);
    assert_eq!(desk.rows("out/motion.csv").len(), 31);
}

#[test]
fn simulate_writes_the_sensors_in_place_of_the_twist() {
    let imu = "[imu]\naccel_noise = 0\naccel_walk = 0\nposition = [0.1, 0, 0]\ntime_shift = 0.5";
    let desk =
        Desk::simulated(5, "kind = \"constant\"\nlinear = [0, 0, 2]", &format!("{imu}\n[speed]"));
    assert!(!desk.path("rec/twist.csv").exists());
    assert!(desk.read("rec/speed.csv").starts_with("t,vz\n0.000000,2.0\n"));
    assert!((number(&desk.rows("rec/imu.csv")[9][5]) + 9.81).abs() < 1e-6);
    let settings = desk.read("rec/dynvis.toml");
    for stated in ["gyro_noise = 0.00017", "[[1.0, 0.0, 0.0, 0.1], ", "speed_frame = \"camera\""] {
        assert!(settings.contains(stated) && !settings.contains("time_shift"), "{settings}");
    }
    desk.run("simulate sideways --out rec");
    assert!(!desk.path("rec/imu.csv").exists() && !desk.path("rec/speed.csv").exists());
}
