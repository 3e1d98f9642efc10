//! TUM RGB-D: a list of frames, and no calibration.

use super::{DataSet, Request};
use crate::input::images::Stamps;
use crate::{Error, ImageFiles};

pub(super) fn read(request: &Request) -> Result<Option<DataSet>, Error> {
    let Some(list) = request.present("rgb.txt") else { return Ok(None) };
    Ok(Some(DataSet::new(ImageFiles::listed(&list, Stamps::Seconds, request.folder)?, None)))
}
