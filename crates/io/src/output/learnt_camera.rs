//! `learnt-camera.yaml`: the intrinsics that a run found, as a calibration that the next one reads.

use dynvis_geometry::Camera;

use super::camera::camera_yaml;
use crate::names::LEARNT_CAMERA;
use crate::{Error, Results};

impl Results {
    /// Adds `camera` below the comment `heading`.
    #[doc(hidden)]
    pub fn write_camera(&mut self, camera: &Camera, heading: &str) -> Result<(), Error> {
        let body = camera_yaml(camera)
            .map_err(|cause| Error::new(self.stage.target(LEARNT_CAMERA), cause))?;
        let comment: String = heading.lines().map(|line| format!("# {line}\n")).collect();
        self.stage.write(LEARNT_CAMERA, &format!("{comment}{body}"))
    }
}
