use dynvis_estimator::SettingsError;
use dynvis_geometry::{Camera, Distortion, Pixel};
use dynvis_io::{
    Calibration, Config, Error, Holds, Noise, Overwrite, SimulatedRecording, SimulatedSensors,
};
use serde::Deserialize;

use crate::{Folder, assert_error};

const CAMERA: &str = "image_width: 320
image_height: 240
camera_matrix:
  data: [416., 0.5, 166.1,
         0., 419.4, 104.4, 0., 0., 1.]
distortion_model: plumb_bob
distortion_coefficients:
  data: [0.1, -0.5, -8e-3, 0.015, 0.25]
camera_name: left
";

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tuning {
    rank: u32,
}

fn config(text: &str) -> Result<Config, Error> {
    Config::read(Folder::new().write("dynvis.toml", text), &["filter"])
}

fn camera(text: &str) -> Result<Camera, Error> {
    Ok(Calibration::read(Folder::new().write("camera.yaml", text), None)?.camera().clone())
}

#[test]
fn every_key_is_optional() {
    let empty = config("").unwrap();
    assert_eq!((empty.holds(), empty.noise()), (Holds::Instant, Noise::default()));
    let full = config("[twist]\nholds = 'after'\nlinear_sigma = 1\n[filter]\nrank = 3").unwrap();
    assert_eq!((full.holds(), full.noise().linear_sigma), (Holds::After, Some(1.0)));
    assert_eq!(full.table::<Tuning>("filter").unwrap().rank, 3);
}

#[test]
fn a_mistake_gets_its_line_and_a_suggestion() {
    assert_error(config("[twist]\nlinear_sgima = 1"), 2, "did you mean `linear_sigma`?");
    assert_error(config("[twist]\nholds = 'befor'"), 2, "did you mean `before`?");
    assert_error(config("\n[trakcs]"), 2, "did you mean `tracks`?");
    assert_error(config("[twist]\nzzz = 1"), 2, "expected one of `holds`, `linear_sigma`");
    assert_error(config("pixel_sigma = 1"), 1, "belongs under `[tracks]`");
    assert_error(config("[tracks]\npixel_sigma = nan"), 2, "`pixel_sigma` must be");
    assert_error(config("[twist]\n\nangular_sigma = -1"), 3, "`angular_sigma` must be");
    assert_error(config("[tracks]\npixel_sigma = '1'"), 2, "expected a number");
    assert_error(config("\n[twist"), 2, "table");
    let tuned = config("[filter]\nrnak = 3").unwrap();
    assert_error(tuned.table::<Tuning>("filter"), 2, "did you mean `rank`?");
    assert_eq!(tuned.locate("filter", &SettingsError::new("rnak", "is odd")).line(), Some(2));
}

#[test]
fn a_calibration_is_read_and_written() {
    let lens = Distortion::RadialTangential { k1: 0.1, k2: -0.5, p1: -8e-3, p2: 0.015, k3: 0.25 };
    let expected = Camera::new(320, 240, [416.0, 419.4], Pixel::new(166.1, 104.4)).unwrap();
    let expected = expected.with_skew(0.5).unwrap().with_distortion(lens).unwrap();
    assert_eq!(camera(CAMERA).unwrap(), expected);

    let folder = Folder::new();
    let (path, noise) = (folder.0.path(), Noise::default());
    let recording = SimulatedRecording::create(
        path,
        Overwrite::Simulated,
        &expected,
        &SimulatedSensors { holds: Holds::After, noise, ..Default::default() },
    );
    recording.unwrap().commit().unwrap();
    assert_eq!(camera(&folder.read("camera.yaml")).unwrap(), expected);
    assert_eq!(config(&folder.read("dynvis.toml")).unwrap().holds(), Holds::After);
}

#[test]
fn a_bad_calibration_gets_its_line() {
    let cases = [
        ("plumb_bob", "division", 6, "`division` is not supported"),
        ("0., 0., 1.]", "166.1, 104.4, 1.]", 4, "must read"),
        ("416.", "-416.", 4, "focal length"),
        ("416.", ".nan", 4, "finite"),
        (", 0.015, 0.25", "", 8, "not 3"),
        ("240", "tall", 2, "a whole number"),
        ("240", "0", 2, "at least one pixel"),
        ("distortion_coefficients", "distortion", 6, "`distortion_coefficients` is missing"),
        ("distortion_model", "model", 8, "need a `distortion_model`"),
    ];
    for (right, wrong, line, cause) in cases {
        assert_error(camera(&CAMERA.replace(right, wrong)), line, cause);
    }
}

#[test]
fn a_fixed_list_with_a_surplus_is_refused_at_its_line() {
    #[derive(Debug, Default, Deserialize)]
    #[serde(default)]
    struct Lists {
        pair: Option<[u32; 2]>,
        any: Vec<[f64; 1]>,
        inner: Option<Box<Lists>>,
    }
    let read = |text: &str| config(&format!("[filter]\n{text}")).unwrap().table::<Lists>("filter");
    let lists = read("pair = [1, 2]\nany = [[1], [2], [3]]\ninner = { any = [] }").unwrap();
    assert_eq!((lists.pair, lists.any.len(), lists.inner.is_some()), (Some([1, 2]), 3, true));
    for surplus in
        ["pair = [1, 2, 3]", "any = [[1], [2, 3, 4], [5]]", "inner = { pair = [1, 2, 'x'] }"]
    {
        assert_error(read(&format!("\n{surplus}")), 3, "too many entries: 3");
    }
    // The search is one pass, however many lists there are.
    assert_error(read(&format!("any = [{}\n[1, 2]]", "[1],".repeat(20_000))), 3, "entries: 2");
}
