//! `CameraInfo` messages.
//!
//! Raw images take `k` and `d`, and rectified ones the left three columns of `p`. Binning and the
//! region of interest are applied to either. A message is refused if that matrix is zero and
//! nothing can stand in for it, or if its region is empty, leaves the image or is moved by
//! `do_rectify`.
//!
//! Later messages are only sampled, so a short change in a long bag can be missed.

use dynvis_geometry::{Camera, Distortion, Pixel};

use super::fields::{Decoded, Fields, finite};
use super::storage::Topic;
use super::{Bag, IMAGES};
use crate::error::quote;
use crate::input::camera::lens::Model;
use crate::{Calibration, Error, Warning};

/// Places in each file at which the calibration is compared with the first. Reading all of them
/// would unpack every image once more.
const PLACES: usize = 16;
/// The share of the focal length by which autofocus may move the intrinsics.
const DRIFT: f64 = 0.02;
/// The trace of a rotation by 1°.
const TRACE_OF_ONE_DEGREE: f64 = 2.999_695;

impl Bag {
    /// The calibration in the first `CameraInfo`; an error if later ones are another.
    pub fn calibration(&self) -> Result<Calibration, Error> {
        let missing = || match self.candidates(&IMAGES).is_empty() {
            true => self.lacks("CameraInfo and no images", "--camera and --tracks"),
            false => self.lacks("CameraInfo", "--camera"),
        };
        let topic = self.info_topic()?.ok_or_else(missing)?;
        let is_rectified = self.rectified_images().is_some();
        let decode = |fields: &mut Fields| {
            let info = Info::decode(fields)?;
            Ok((info.camera(is_rectified)?, info.window))
        };
        let (camera, window) = self.storage.messages(topic).first(decode)?;
        let mut later = self.storage.messages(topic).at_places(PLACES);
        while let Some(decoded) = later.next(|fields| Ok(decode(fields).ok()))? {
            if decoded.is_some_and(|(other, own)| own != window || !are_alike(&camera, &other)) {
                let topic = quote(topic.name.as_bytes());
                return Err(self.error(format!(
                    "the lens, binning or region of interest on {topic} changes during the \
                     recording; cut the bag there, or give --camera"
                )));
            }
        }
        Ok(Calibration::of_camera(self.storage.path(), camera))
    }

    /// Says so if the images are named as rectified, and `calibration` would undistort them again.
    pub fn undistorted_twice(&self, calibration: &Calibration) -> Option<Warning> {
        let images = self.image_topic().ok()??;
        let is_straight = self.rectified_images().is_some() || has_word(images, &["undistorted"]);
        (is_straight && calibration.camera().distortion() != Distortion::None).then(|| {
            let note = format!(
                "has distortion, though the images on {} are rectified by their name; if it is the \
                 raw camera's, choose the raw images or give the rectified camera",
                quote(images.name.as_bytes())
            );
            Warning::new(calibration.path(), note)
        })
    }

    /// Says so if rectification has turned or moved the camera. Drivers differ in whether the
    /// frame that they name has gone with it.
    pub(super) fn stereo_note(&self) -> Option<String> {
        let (_, topic) = (self.rectified_images()?, self.info_topic().ok()??);
        let Info { r, p, .. } = self.storage.messages(topic).first(Info::decode).ok()?;
        let is_turned = r != [0.0; 9] && r[0] + r[4] + r[8] < TRACE_OF_ONE_DEGREE;
        (is_turned || p[3] != 0.0 || p[7] != 0.0).then(|| {
            format!(
                "the rotation `r` and the baseline in `p` on {} are taken to be part of the \
                 camera's frame; if not, give `body_from_camera` under `[motion]`",
                quote(topic.name.as_bytes())
            )
        })
    }

    fn rectified_images(&self) -> Option<&Topic> {
        self.image_topic().ok()?.filter(|images| {
            images.name.contains("image_rect") || has_word(images, &["rect", "rectified"])
        })
    }
}

fn has_word(topic: &Topic, words: &[&str]) -> bool {
    topic.name.split(['/', '_']).any(|word| words.contains(&word))
}

fn are_alike(first: &Camera, other: &Camera) -> bool {
    let intrinsics = |camera: &Camera| {
        let ([fx, fy], centre) = (camera.focal(), camera.centre());
        [fx, fy, centre.u, centre.v]
    };
    let mut pairs = intrinsics(first).into_iter().zip(intrinsics(other));
    pairs.all(|(a, b)| (a - b).abs() <= DRIFT * first.focal()[0].abs())
        && first.distortion() == other.distortion()
}

/// The part of the sensor that is published.
#[derive(PartialEq)]
struct Window {
    offset: [u32; 2],
    size: [u32; 2],
    binning: [u32; 2],
}

struct Info {
    model: String,
    d: Vec<f64>,
    k: [f64; 9],
    r: [f64; 9],
    p: [f64; 12],
    sensor: [u32; 2],
    window: Window,
    /// Whether the rectified images have a region of their own, worked out from the raw one.
    has_rectified_window: bool,
}

impl Info {
    fn decode(fields: &mut Fields) -> Decoded<Self> {
        fields.header()?;
        let (height, width, model) = (fields.u32()?, fields.u32()?, fields.string()?);
        let d = (0..fields.u32()?).map(|_| Ok(finite(fields.floats::<1>()?)?[0]));
        let d = d.collect::<Decoded<_>>()?;
        let (k, r, p) = (fields.floats()?, fields.floats()?, fields.floats()?);
        let binning = [fields.u32()?.max(1), fields.u32()?.max(1)];
        let (offset, rows, columns) =
            ([fields.u32()?, fields.u32()?], fields.u32()?, fields.u32()?);
        let sensor = [width, height];
        let size = if (offset, rows, columns) == ([0, 0], 0, 0) { sensor } else { [columns, rows] };
        let window = Window { offset, size, binning };
        let has_rectified_window = fields.flag()? && size != sensor;
        Ok(Self { model, d, k, r, p, sensor, window, has_rectified_window })
    }

    /// The camera of the images as they are published: cut to their region, binned, perhaps rectified.
    fn camera(&self, is_rectified: bool) -> Decoded<Camera> {
        let Self { k, p, sensor, window: Window { offset, size, binning }, .. } = *self;
        let is_bent = self.d.iter().any(|&coefficient| coefficient != 0.0);
        let refuse = |cause: &str| Err(format!("{cause}; give --camera"));
        let (matrix, distortion) = match is_rectified && p[0] != 0.0 {
            true => ([p[0], p[1], p[2], p[5], p[6]], Distortion::None),
            false => ([k[0], k[1], k[2], k[4], k[5]], Model::named(&self.model)?.with(&self.d)?),
        };
        let [fx, skew, cx, fy, cy] = finite(matrix)?;
        if fx == 0.0 {
            return refuse("the camera is not calibrated, as its matrix is zero");
        } else if is_rectified && distortion != Distortion::None {
            return refuse("the images are rectified, but their matrix `p` is zero");
        } else if is_rectified && self.has_rectified_window && (is_bent || k[2] != cx) {
            return refuse("`do_rectify` moves the region of interest, which is not supported");
        }
        let fits =
            |axis: usize| size[axis] > 0 && offset[axis].saturating_add(size[axis]) <= sensor[axis];
        if (offset, size) != ([0, 0], sensor) && !(fits(0) && fits(1)) {
            return refuse("the region of interest is empty, or not within the calibrated image");
        }
        let [across, down] = binning.map(f64::from);
        let binned = |centre: f64, offset: u32, bin: f64| {
            (centre - f64::from(offset) - (bin - 1.0) / 2.0) / bin
        };
        let centre = Pixel::new(binned(cx, offset[0], across), binned(cy, offset[1], down));
        Camera::new(size[0] / binning[0], size[1] / binning[1], [fx / across, fy / down], centre)
            .and_then(|camera| camera.with_skew(skew / across)?.with_distortion(distortion))
            .map_err(|error| error.to_string())
    }
}
