//! `CameraInfo` messages.

use dynvis_geometry::{Camera, Distortion, Pixel};

use super::cdr::{Cdr, Decoded, finite};
use crate::input::camera::lens::Model;

/// The camera of the images as they are published: cut to their region, binned, perhaps rectified.
pub(super) fn decode(cdr: &mut Cdr, is_rectified: bool) -> Decoded<Camera> {
    cdr.header()?;
    let (height, width, model) = (cdr.u32()?, cdr.u32()?, cdr.string()?);
    let coefficients: Vec<_> =
        (0..cdr.u32()?).map(|_| Ok(finite(cdr.floats::<1>()?)?[0])).collect::<Decoded<_>>()?;
    let (k, _rotation, p) = (cdr.floats::<9>()?, cdr.floats::<9>()?, cdr.floats::<12>()?);
    let [across, down] = [cdr.u32()?.max(1), cdr.u32()?.max(1)];
    let [left, top, rows, columns] = [cdr.u32()?, cdr.u32()?, cdr.u32()?, cdr.u32()?];
    let (matrix, distortion) = match is_rectified && p[0] != 0.0 {
        true => ([p[0], p[1], p[2], p[5], p[6]], Distortion::None),
        false => ([k[0], k[1], k[2], k[4], k[5]], Model::named(&model)?.with(&coefficients)?),
    };
    let [fx, skew, cx, fy, cy] = finite(matrix)?;
    if fx == 0.0 {
        return Err("the camera is not calibrated, as its matrix is zero; give --camera".into());
    }
    let (width, height) = if rows > 0 && columns > 0 { (columns, rows) } else { (width, height) };
    let binned = |centre: f64, offset: u32, bin: u32| {
        (centre - f64::from(offset) - f64::from(bin - 1) / 2.0) / f64::from(bin)
    };
    let centre = Pixel::new(binned(cx, left, across), binned(cy, top, down));
    let focal = [fx / f64::from(across), fy / f64::from(down)];
    Camera::new(width / across, height / down, focal, centre)
        .and_then(|camera| camera.with_skew(skew / f64::from(across))?.with_distortion(distortion))
        .map_err(|error| error.to_string())
}
