//! The builder, the settings and the registry.

use dynvis_session::Registry;
use dynvis_session::estimator::{
    Description, Needs, ObjectId, Output, PointEstimate, SettingsError, StepError,
};
use serde::Deserialize;

use crate::*;

#[track_caller]
fn assert_refuses(builder: Builder, expected: &str) {
    let message = builder.build().unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

fn with_settings(text: &str) -> Builder {
    Session::builder(&camera()).settings(text.parse().unwrap())
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() {
    let new = || Session::builder(&camera());
    assert_refuses(new().estimator("conected"), "did you mean `connected`?");
    assert_refuses(
        new().estimator("adaptive").sensor(Sensor::Imu),
        "`adaptive` needs tracks and a twist",
    );
    assert_refuses(
        new().sensor(Sensor::Imu).sensor(Sensor::Gyro),
        "IMU samples do not go with gyro",
    );
    assert_refuses(
        new().sensor(Sensor::Speed(Axis::Z)).sensor(Sensor::Poses),
        "do not go with pose",
    );
    for bad in [-1.0, 50.0, f64::NAN] {
        assert_refuses(new().latency(bad), "the latency must be from 0 to 10 s");
        assert_refuses(new().look_ahead(bad), "the look-ahead must be");
        assert_refuses(new().patience(-bad.abs()), "the patience must be above 0 s");
    }
    assert_refuses(
        with_settings("\n[filtr]"),
        "settings, line 2: unknown table `filtr`; did you mean `filter`?",
    );
    assert_refuses(with_settings("[adaptive]\nx = 1"), "line 2: unknown key `x`");
    assert_refuses(with_settings("[tracker]\npoints = 0"), "line 2: `points`");
    assert_refuses(
        with_settings("motion.extrinsics = 'a.yaml'").sensor(Sensor::Imu),
        "`extrinsics` names a file",
    );
    assert_refuses(
        with_settings("motion.frame = 'body'").sensor(Sensor::Imu),
        "nothing places the camera",
    );
    let mirror = [1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, -1.0, 0.0];
    assert!(Mount::from_matrix(&mirror).unwrap_err().to_string().contains("a reflection"));
}

#[test]
fn overrides_replace_single_keys_and_their_errors_blame_no_line() {
    let file: Settings = "[twist]\nlinear_sigma = 1\nangular_sigma = 2".parse().unwrap();
    let noise = file.clone().with_overrides("twist.angular_sigma = 3").unwrap().noise();
    assert_eq!((noise.linear_sigma, noise.angular_sigma), (Some(1.0), Some(3.0)));
    for text in [
        "twist.angular_sigma = -3",
        "twist.angular_sigm = 3",
        "twist = 3",
        "twist.",
        "pixel_sigma = 1",
    ] {
        assert_eq!(file.clone().with_overrides(text).unwrap_err().line(), None, "{text}");
    }
}

/// Puts every point at the depth that it is set to, times the tracks' sigma.
struct Flat(f64, Estimate);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct FlatSettings {
    depth: f64,
}

const fn about(name: &'static str) -> Description {
    Description::new(name, Needs::Nothing, &[Output::Depth], "None.")
}

impl Estimator for Flat {
    fn description(&self) -> Description {
        about("flat")
    }

    fn step(&mut self, frame: &Frame) -> Result<&Estimate, StepError> {
        self.1.reset(frame.time());
        for seen in frame.observations() {
            self.1.push(
                PointEstimate::new(seen.id, seen.point, PointStatus::Converging).with_depth(self.0),
            );
        }
        Ok(&self.1)
    }
}

fn with_flat(name: &'static str) -> Result<Registry, dynvis_session::Error> {
    Registry::default().with_noise(about(name), |_, settings: &FlatSettings, noise| {
        SettingsError::require_positive("depth", settings.depth)?;
        Ok(Flat(settings.depth * noise.pixel_sigma.unwrap_or(1.0), Estimate::default()))
    })
}

#[test]
fn an_own_estimator_gets_its_table_and_the_noise() {
    let flat = |text| with_settings(text).registry(&with_flat("flat").unwrap()).estimator("flat");
    let mut session = flat("flat.depth = 3\ntracks.pixel_sigma = 2").build().unwrap();
    session.push_tracks(at(0.0), [(TrackId(1), Pixel::new(5.0, 5.0))]).unwrap();
    assert_eq!(drain(&mut session)[0].1.points()[0].depth(), Some(6.0));
    assert_refuses(
        flat("[flat]\ndepth = -3"),
        "line 2: `depth` must be a finite number above zero",
    );
    assert_refuses(flat("flat.dept = 3"), "did you mean `depth`?");
    for name in ["connected", "filter", "imu", "tracker", "", "../up", "a,b", "-x"] {
        assert!(with_flat(name).is_err(), "{name}");
    }
}

#[test]
fn labelled_tracks_are_ranged_as_objects_or_else_warned_of() {
    for has_objects in [false, true] {
        let mut session = Session::builder(&camera()).objects(has_objects).build().unwrap();
        let mut seen = Sighting::new(TrackId(1), Pixel::new(5.0, 5.0));
        seen.object = Some(ObjectId(4));
        session.push_tracks(at(0.0), [seen]).unwrap();
        assert_eq!(drain(&mut session)[0].1.objects().len(), usize::from(has_objects));
        assert_eq!(
            session.warnings().concat().contains("not told to expect objects"),
            !has_objects
        );
    }
}

#[test]
fn a_session_can_move_to_another_thread() {
    let mut session = Session::builder(&camera()).build().unwrap();
    session.push_tracks(at(0.0), Vec::<Sighting>::new()).unwrap();
    assert_eq!(std::thread::spawn(move || drain(&mut session).len()).join().unwrap(), 1);
}
