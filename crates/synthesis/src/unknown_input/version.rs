//! The `version` key of stored gains.

use serde::{Deserialize, Serialize};

/// Raise it when a key changes its meaning. A new key with a default needs no new version.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub struct Version;

impl From<Version> for u32 {
    fn from(_: Version) -> Self {
        1
    }
}

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(found: u32) -> Result<Self, String> {
        let known = u32::from(Self);
        if found == known {
            return Ok(Self);
        }
        Err(format!("the gains are in version {found} of the format, and only {known} is known"))
    }
}
