//! OpenVINS's `estimator_config.yaml`, which names two files in Kalibr's layout.

use std::path::Path;

use super::imu::ImuCalibration;
use super::tree::Node;
use super::{Cameras, Problem, kalibr, link};

/// None if the file is in another layout.
pub(super) fn cameras(root: &Node, folder: &Path) -> Result<Cameras, Problem> {
    let Some(file) = root.get(&["relative_config_imucam"])? else { return Ok(Vec::new()) };
    let cameras = link::follow(file, folder, |chain| match kalibr::cameras(chain)? {
        cameras if cameras.is_empty() => Err(Problem(None, "`cam0` is missing".into())),
        cameras => Ok(cameras),
    })?;
    let count = root.get(&["max_cameras"])?.map_or(Ok(f64::MAX), Node::number)?;
    let relined = |(name, entry)| {
        (name, link::relined(entry, file).map_err(|problem| link::locate(problem, file)))
    };
    Ok(cameras.into_iter().take(count as usize).map(relined).collect())
}

pub(super) fn imu(root: &Node, folder: &Path) -> Result<Option<ImuCalibration>, Problem> {
    let Some(file) = root.get(&["relative_config_imu"])? else { return Ok(None) };
    link::follow(file, folder, ImuCalibration::of_kalibr)
}
