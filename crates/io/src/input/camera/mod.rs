//! Calibration files, told apart by their content.
//!
//! Keys match in any letter case, with or without underscores, and one that is read must stand only
//! once. Paths in a file start from its folder.

mod basalt;
mod colmap;
mod dialect;
mod distortion;
pub(crate) mod imu;
mod ini;
mod kalibr;
mod kitti;
pub(crate) mod lens;
mod link;
mod open_vins;
mod opencv;
mod orb_slam;
mod parameters;
mod region;
pub(crate) mod sensor;
mod stella;
mod tree;
mod unread;
mod vins;
mod xml;
mod yaml;

use std::path::{Path, PathBuf};

use dynvis_geometry::{Camera, CameraError, Distortion, Pixel};

use self::imu::ImuCalibration;
use self::tree::Node;
use crate::error::quote;
use crate::input::text::read_small;
use crate::{Error, Mount, Warning};

/// The most pixels along a side of an image.
const MAX_SIDE: u32 = 65_535;
/// Cameras that a message lists by name.
const MAX_LISTED: usize = 8;
/// Cameras that are read from a chain or a rig.
const MAX_CAMERAS: usize = 255;
const FORMATS: &str = "expected a calibration from ROS, OpenCV, Kalibr, EuRoC, KITTI or COLMAP (as \
                       text), or the settings of ORB-SLAM, VINS, stella_vslam, OpenVINS or Basalt";
const ROLLING_SHUTTER: &str =
    "is not applied; give the shutter's time as `readout` under `[filter]`";
const Y_UP: &str = "fy is negative, so the camera's y axis points up the image, in the motion and \
                    in the results; make it positive if the motion has y down";

/// One camera of a calibration file, and how it is mounted if the file says so.
#[derive(Clone, Debug)]
pub struct Calibration {
    path: PathBuf,
    camera: Camera,
    states_size: bool,
    mount: Option<Mount>,
    /// Whether the body of `mount` is the first camera of a KITTI rig.
    pub(crate) is_kitti: bool,
    /// Whether it is EuRoC's, on which the IMU has a place of its own.
    pub(crate) is_euroc: bool,
    warning: Option<Warning>,
    /// What else the user should know of how the file was read.
    notes: Vec<Warning>,
    /// What the file says of an IMU. A fault there counts only in a run that has one.
    imu: Result<Option<ImuCalibration>, Error>,
    /// Whether only the field of view is known, so that the intrinsics follow the image's size.
    is_guess: bool,
}

impl Calibration {
    /// Reads ROS YAML or INI, OpenCV YAML or XML, Kalibr, EuRoC, KITTI or COLMAP text, or the
    /// settings of ORB-SLAM, VINS, stella_vslam, OpenVINS or Basalt with the files that they name.
    ///
    /// `name` chooses among several cameras: `cam1` for Kalibr, `P2` for KITTI, an id for COLMAP.
    /// Without it the first is taken, with a [`warning`](Self::warning) if there are others.
    pub fn read(path: impl AsRef<Path>, name: Option<&str>) -> Result<Self, Error> {
        let path = path.as_ref();
        let text = read_text(path)?;
        let locate = |problem: Problem| problem.in_file(path);
        let (mut cameras, root) = parse(&text, folder_of(path)).map_err(locate)?;
        let names = list(&cameras);
        let place = match name {
            None => (!cameras.is_empty()).then_some(0),
            Some(name) => cameras.iter().position(|(own, _)| own.eq_ignore_ascii_case(name)),
        };
        let place = place.ok_or_else(|| match name.filter(|_| !cameras.is_empty()) {
            Some(name) => {
                Error::new(path, format!("has no camera {}, only {names}", quote(name.as_bytes())))
            }
            None => Error::new(path, format!("holds no camera; {FORMATS}")),
        })?;
        let warning = (name.is_none() && cameras.len() > 1).then(|| {
            let remedy = "choose with --camera-name, or `name` under `[camera]`";
            Warning::new(path, format!("took the first of the cameras {names}; {remedy}"))
        });
        let entry = cameras.swap_remove(place).1.map_err(locate)?;
        let y_up = (entry.intrinsics[1] < 0.0).then_some(Y_UP);
        let notes = entry.notes.iter().map(String::as_str).chain(y_up);
        let imu = root.map_or(Ok(None), |root| ImuCalibration::of(&root, folder_of(path)));
        Ok(Self {
            states_size: entry.size.is_some(),
            mount: entry.mount,
            is_kitti: kitti::matches(&text),
            is_euroc: entry.is_euroc,
            warning,
            notes: notes.map(|note| Warning::new(path, note)).collect(),
            imu: imu.map_err(locate),
            ..Self::of_camera(path, entry.camera().map_err(locate)?)
        })
    }

    /// A centred pinhole that sees `degrees` across its width. It still needs its image's size.
    pub(crate) fn of_field_of_view(source: &Path, degrees: f64) -> Result<Self, Error> {
        let focal = 0.5 / (degrees / 2.0).to_radians().tan();
        let one_pixel = Camera::new(1, 1, [focal; 2], Pixel::default());
        let camera = one_pixel.map_err(|error| Error::new(source, error))?;
        let note = "the camera is a guess, a centred pinhole without distortion; calibrate it \
                    before you trust the results";
        let notes = vec![Warning::new(source, note)];
        Ok(Self { states_size: false, is_guess: true, notes, ..Self::of_camera(source, camera) })
    }

    /// A camera that the bag at `path` describes.
    pub(crate) fn of_camera(path: &Path, camera: Camera) -> Self {
        Self {
            path: path.into(),
            camera,
            states_size: true,
            mount: None,
            is_kitti: false,
            is_euroc: false,
            warning: None,
            notes: Vec::new(),
            imu: Ok(None),
            is_guess: false,
        }
    }

    /// The camera. Where the file states no image size, the principal point is taken as its middle.
    pub fn camera(&self) -> &Camera {
        &self.camera
    }

    /// Whether the image size is known, from the file or from [`with_size`](Self::with_size).
    pub fn states_size(&self) -> bool {
        self.states_size
    }

    /// Gives the camera the size of its images; an error if the file states another.
    pub fn with_size(self, width: u32, height: u32) -> Result<Self, Error> {
        let old = &self.camera;
        if self.states_size && (old.width(), old.height()) != (width, height) {
            let stated = format!("{}×{}", old.width(), old.height());
            let cause = format!("is for images of {stated} pixels, not {width}×{height}");
            return Err(Error::new(&self.path, cause));
        }
        let middle = |side: u32| (f64::from(side) - 1.0) / 2.0;
        let (focal, centre) = match self.is_guess && !self.states_size {
            true => (
                old.focal().map(|f| f * f64::from(width)),
                Pixel::new(middle(width), middle(height)),
            ),
            false => (old.focal(), old.centre()),
        };
        let camera = Camera::with_signed_focal(width, height, focal, centre)
            .and_then(|camera| camera.with_skew(old.skew())?.with_distortion(old.distortion()))
            .map_err(|error| Error::new(&self.path, error))?;
        Ok(Self { camera, states_size: true, ..self })
    }

    /// The camera's place on the body, and the shift between their clocks.
    pub fn mount(&self) -> Option<Mount> {
        self.mount
    }

    /// Says that the first of several cameras was taken unasked.
    pub fn warning(&self) -> Option<&Warning> {
        self.warning.as_ref()
    }

    /// That [`warning`](Self::warning), and one for each thing in the file that is in doubt or
    /// not applied.
    pub fn warnings(&self) -> impl Iterator<Item = &Warning> {
        self.warning.iter().chain(&self.notes)
    }

    /// The camera, unless it is a field of view that has not been given a size.
    #[doc(hidden)]
    pub fn sized_camera(&self) -> Result<&Camera, Error> {
        match self.is_guess && !self.states_size {
            true => Err(Error::new(
                &self.path,
                "with tracks it needs `size = [width, height]` under `[camera]`",
            )),
            false => Ok(&self.camera),
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }
}

/// What is wrong, and on which line.
#[derive(Clone, Debug)]
struct Problem(Option<u64>, String);

impl Problem {
    fn at(line: u64, cause: impl ToString) -> Self {
        Self(Some(line), cause.to_string())
    }

    fn in_file(self, path: &Path) -> Error {
        Error::new(path, self.1).at(self.0)
    }
}

/// A file's cameras by name. A fault in one does not keep the others from use.
type Cameras = Vec<(String, Result<Entry, Problem>)>;

/// A camera as its file gives it, with (0, 0) at the centre of the top-left pixel.
struct Entry {
    size: Option<[u32; 2]>,
    /// `fx, fy, cx, cy`.
    intrinsics: [f64; 4],
    skew: f64,
    /// The line of the intrinsics.
    line: u64,
    distortion: Distortion,
    mount: Option<Mount>,
    is_euroc: bool,
    /// What the file says of it that is not applied.
    notes: Vec<String>,
}

impl Entry {
    fn new(intrinsics: [f64; 4], line: u64) -> Self {
        let distortion = Distortion::None;
        Self {
            size: None,
            intrinsics,
            skew: 0.0,
            line,
            distortion,
            mount: None,
            is_euroc: false,
            notes: Vec::new(),
        }
    }

    fn from_matrix(matrix: &[f64], line: u64) -> Result<Self, Problem> {
        let [fx, skew, cx, 0.0, fy, cy, 0.0, 0.0, 1.0] = *matrix else {
            let cause = "the camera matrix must read [fx, skew, cx, 0, fy, cy, 0, 0, 1]";
            return Err(Problem::at(line, cause));
        };
        Ok(Self { skew, ..Self::new([fx, fy, cx, cy], line) })
    }

    fn camera(&self) -> Result<Camera, Problem> {
        let [fx, fy, cx, cy] = self.intrinsics;
        let around = |centre: f64| ((2.0 * centre + 1.0).round() as u32).clamp(1, MAX_SIDE);
        let [width, height] = self.size.unwrap_or([around(cx), around(cy)]);
        Camera::with_signed_focal(width, height, [fx, fy], Pixel::new(cx, cy))
            .and_then(|camera| camera.with_skew(self.skew)?.with_distortion(self.distortion))
            .map_err(|error: CameraError| Problem::at(self.line, error))
    }
}

fn read_text(path: &Path) -> Result<String, Error> {
    // Text copied from a web page has no-break spaces.
    Ok(read_small(path)?.replace('\u{a0}', " "))
}

/// Where the paths in a file start from.
fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// The cameras, and the file's tree if it has one.
fn parse(text: &str, folder: &Path) -> Result<(Cameras, Option<Node>), Problem> {
    if text.contains('\0') {
        return Err(Problem(None, format!("is not text; {FORMATS}")));
    }
    let Some((_, first)) = content_lines(text).next() else {
        return Err(Problem(None, format!("is empty; {FORMATS}")));
    };
    let root = if first.starts_with('<') {
        xml::parse(text)?
    } else if ini::section(first).is_some() {
        return Ok((ini::cameras(text)?, None));
    } else if colmap::matches(first) {
        return Ok((colmap::cameras(text), None));
    } else if kitti::matches(text) {
        return Ok((kitti::cameras(text)?, None));
    } else {
        yaml::parse(text)?
    };
    Ok((cameras_in(&root, folder)?, Some(root)))
}

/// The cameras of the first layout that finds any.
fn cameras_in(root: &Node, folder: &Path) -> Result<Cameras, Problem> {
    let layouts: [fn(&Node, &Path) -> _; 7] = [
        |root, _| basalt::cameras(root),
        |root, _| kalibr::cameras(root),
        |root, _| opencv::cameras(root),
        |root, _| stella::cameras(root),
        |root, _| orb_slam::cameras(root),
        vins::cameras,
        open_vins::cameras,
    ];
    for layout in layouts {
        let cameras = layout(root, folder)?;
        if !cameras.is_empty() {
            return Ok(cameras);
        }
    }
    match root.get(&["image_width", "distortion_coefficients"])? {
        Some(_) => Err(Problem(None, "`camera_matrix` is missing".into())),
        None => Ok(Vec::new()),
    }
}

fn list(cameras: &Cameras) -> String {
    let mut names: Vec<_> =
        cameras.iter().take(MAX_LISTED).map(|(name, _)| quote(name.as_bytes())).collect();
    if cameras.len() > MAX_LISTED {
        names.push(format!("and {} more", cameras.len() - MAX_LISTED));
    }
    names.join(", ")
}

/// The numbered lines that hold more than a comment.
fn content_lines(text: &str) -> impl Iterator<Item = (u64, &str)> {
    let lines = text.lines().map(|line| line.split(['#', ';']).next().unwrap_or_default().trim());
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}

fn number(word: &str, line: u64) -> Result<f64, Problem> {
    word.parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(|| {
        let hint = if word.contains(',') { " (write decimals with a point)" } else { "" };
        Problem::at(line, format!("{} is not a finite number{hint}", quote(word.as_bytes())))
    })
}

fn numbers(words: &str, line: u64) -> Result<Vec<f64>, Problem> {
    words.split_whitespace().map(|word| number(word, line)).collect()
}

/// The width or height of an image.
fn side(value: f64, line: u64) -> Result<u32, Problem> {
    let cause = if value.fract() != 0.0 {
        "expected a whole number of pixels".into()
    } else if value < 1.0 {
        "the image must be at least one pixel wide and high".into()
    } else if value > f64::from(MAX_SIDE) {
        format!("the image may be at most {MAX_SIDE} pixels wide and high")
    } else {
        return Ok(value as u32);
    };
    Err(Problem(Some(line), cause))
}

fn size(values: &[f64], line: u64) -> Result<[u32; 2], Problem> {
    match *values {
        [width, height] => Ok([side(width, line)?, side(height, line)?]),
        _ => Err(Problem::at(line, "expected a width and a height")),
    }
}
