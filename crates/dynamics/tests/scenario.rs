//! Scenarios as TOML, and the refusal of bad ones.

use dynvis_dynamics::{Scenario, ScenarioError, Simulator};
use dynvis_geometry::Twist;
use nalgebra::Vector3;

fn simulator(text: &str) -> Result<Simulator, String> {
    let scenario = toml::from_str(text).map_err(|error| error.message().to_owned())?;
    Simulator::new(&scenario).map_err(|error| error.to_string())
}

/// A preset as TOML, with points of every kind, a centre, and any IMU's ranges and a gap.
fn filled_preset(name: &str) -> String {
    let mut scenario = Scenario::preset(name).unwrap();
    scenario.camera.centre = Some([300.0, 200.0]);
    (scenario.points.fixed, scenario.points.at_infinity) = (vec![[1.0; 3]], vec![[1.0; 3]]);
    if let Some(imu) = &mut scenario.imu {
        (imu.gyro_range, imu.accel_range, imu.gaps) = (Some(4.0), Some(40.0), vec![[1.0, 2.0]]);
    }
    toml::to_string(&scenario).unwrap()
}

#[test]
fn presets_survive_toml_and_an_empty_file_is_the_default() {
    for name in Scenario::PRESETS {
        let scenario = Scenario::preset(name).unwrap();
        assert_eq!(toml::from_str(&toml::to_string(&scenario).unwrap()), Ok(scenario));
    }
    assert_eq!(toml::from_str(""), Ok(Scenario::default()));
}

#[test]
fn whole_numbers_serve_as_reals() {
    let mut frames =
        simulator("rate = 10\nmotion = { kind = 'constant', linear = [0, 2, 0] }").unwrap();
    assert_eq!(frames.nth(1).unwrap().world_from_camera.translation.y, 0.2);
}

#[test]
fn an_unknown_preset_lists_the_known_ones() {
    let message = Scenario::preset("sidewise").unwrap_err().to_string();
    assert!(message.contains("\"sidewise\"") && message.contains("sideways, forward"), "{message}");
}

#[test]
fn an_unknown_key_is_refused_in_every_table() {
    let motions = ["[motion]\nkind = 'constant'", "[motion]\nkind = 'stages'\n[[motion.stages]]"];
    let tables = ["", "[camera]", "[points]", "[tracks]", "[noise]", "[imu]", "[speed]"];
    for table in tables.iter().chain(&motions) {
        let message = simulator(&format!("{table}\nsped = 1")).unwrap_err();
        assert!(message.contains("unknown field `sped`"), "{message}");
    }
}

/// Copies of `text`, with each list of numbers, in turn, changed by `edit`.
fn with_each_list(text: &str, edit: fn(&str) -> String) -> Vec<String> {
    let lists = text.match_indices('[').filter_map(|(open, _)| {
        let close = open + text[open..].find(']')?;
        let numbers = &text[open + 1..close];
        let plain = numbers.split(',').all(|number| number.trim().parse::<f64>().is_ok());
        plain.then(|| format!("{}{}{}", &text[..=open], edit(numbers), &text[close..]))
    });
    lists.collect()
}

#[test]
fn no_list_takes_a_number_too_many_or_too_few() {
    for name in Scenario::PRESETS {
        let text = filled_preset(name);
        let longer = with_each_list(&text, |numbers| format!("{numbers}, 1.0"));
        let shorter = with_each_list(&text, |numbers| numbers.split_once(',').unwrap().1.into());
        assert!(longer.len() >= 8);
        for text in longer.iter().chain(&shorter) {
            assert!(simulator(text).is_err_and(|cause| cause.contains("invalid length")), "{text}");
        }
    }
}

#[test]
fn a_bad_setting_is_refused_by_name() {
    for (text, expected) in [
        ("rate = 0", "`rate` must be from 0.01 to 1e6, not 0"),
        ("frames = 0", "`frames`"),
        ("frames = 9000000000000", "`frames`"),
        ("start_ns = 9223372036854775800", "`start_ns`"),
        ("camera.focal = [460, -1]", "`camera`: a focal length"),
        ("camera.distortion = [-100, 0, 0, 0, 0]", "`camera.distortion` folds back"),
        ("points.count = 1000000000000", "`points.count`"),
        ("points.depth = [8, 4]", "`points.depth` must give the least first"),
        ("points.depth = [0, 4]", "`points.depth`"),
        ("points.at_infinity = [[0, 0, 0]]", "`points.at_infinity`"),
        ("tracks.turnover = 5", "`tracks.turnover` must be from 0 to 1, not 5"),
        ("tracks.dropout_frames = 0", "`tracks.dropout_frames`"),
        ("noise.pixel_sigma = -0.3", "`noise.pixel_sigma`"),
        ("motion = { kind = 'constant', angular = [0, 100, 0] }", "half a turn"),
        ("motion = { kind = 'stop-and-go', go = 0, stop = 0 }", "`motion.go`"),
        ("motion = { kind = 'orbit', radius = 1 }", "missing field `turn_rate`"),
        ("motion = { kind = 'stages', stages = [{ seconds = 0 }] }", "`motion.stages.seconds`"),
        (
            "motion = { kind = 'stages', stages = [{ seconds = 1, angular = [99, 0, 0] }] }",
            "half a",
        ),
        ("imu.rate = 0", "`imu.rate` must be from 1 to 10000, not 0"),
        ("imu.accel_walk = -1", "`imu.accel_walk`"),
        ("imu.gravity = [0, 0, 0]", "`imu.gravity`"),
        ("imu.time_shift = 100", "`imu.time_shift`"),
        ("imu.gyro_range = 0", "`imu.gyro_range`"),
        ("imu.gaps = [[2, 1]]", "`imu.gaps` must give the least first"),
        ("start_ns = -9223372036854775800\n[imu]", "`start_ns`"),
        ("frames = 1\nstart_ns = 9223372036854775800\n[imu]", "`start_ns`"),
        ("speed.sigma = -1", "`speed.sigma`"),
        ("speed.axis = 'w'", "unknown variant `w`"),
        ("motion.kind = 'spiral'", "unknown variant `spiral`"),
    ] {
        let message = simulator(text).unwrap_err();
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
fn no_real_setting_takes_nan_or_infinity() {
    for name in Scenario::PRESETS {
        let text = filled_preset(name);
        let reals: Vec<_> = text
            .match_indices('.')
            .map(|(index, _)| index)
            .filter(|&dot| text.as_bytes()[dot - 1].is_ascii_digit())
            .collect();
        assert!(reals.len() > 25);
        for dot in reals {
            let before = text[..dot].trim_end_matches(|c: char| c.is_ascii_digit());
            let after = text[dot + 1..].trim_start_matches(|c: char| c.is_ascii_digit());
            for bad in ["nan", "inf"] {
                let text = format!("{before}{bad}{after}");
                assert!(Simulator::new(&toml::from_str(&text).unwrap()).is_err(), "{text}");
            }
        }
    }
}

#[test]
fn a_closure_that_goes_wrong_late_is_refused_at_once() {
    let nan = Vector3::repeat(f64::NAN);
    let spin = Vector3::y() * 100.0;
    for bad in [
        Twist::new(nan, Vector3::zeros()),
        Twist::new(Vector3::zeros(), nan),
        Twist::new(spin, spin),
    ] {
        let twist = move |seconds| if seconds > 9.0 { bad } else { Twist::zero() };
        let result = Simulator::with_motion(&Scenario::default(), twist);
        assert!(matches!(result, Err(ScenarioError::Setting { key: "motion", .. })));
    }
}

#[test]
fn a_closure_must_hold_where_only_the_imu_looks() {
    let mut scenario = Scenario::default();
    let from_zero: fn(f64) -> Twist = |t| Twist::new(Vector3::x() * t.sqrt(), Vector3::zeros());
    let to_ten: fn(f64) -> Twist =
        |t| Twist::new(Vector3::x() * (10.0 - t).sqrt(), Vector3::zeros());
    for twist in [from_zero, to_ten] {
        scenario.imu = None;
        assert!(Simulator::with_motion(&scenario, twist).is_ok());
        scenario.imu = Some(Default::default());
        let result = Simulator::with_motion(&scenario, twist);
        assert!(matches!(result, Err(ScenarioError::Setting { key: "motion", .. })));
    }
}
