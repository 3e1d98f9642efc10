//! One TOML file, written whole or not at all.

use std::io::Write;
use std::path::Path;

use serde::Serialize;

use super::stage::MadeFolders;
use crate::Error;

/// Writes `value` to `path` below the comment `heading`, and makes its folder if need be.
pub fn write_toml(path: &Path, heading: &str, value: &impl Serialize) -> Result<(), Error> {
    if path.exists() && !path.is_file() {
        return Err(Error::new(path, "is no ordinary file, and a file is to be written there"));
    }
    let body = toml::to_string(value).map_err(|error| Error::new(path, error))?;
    let comment: String = heading.lines().map(|line| format!("# {line}\n")).collect();
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut made = MadeFolders::default();
    let mut write = || {
        made.make(folder)?;
        // Opened as any other file is, so that its permissions are the usual ones.
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut file = tempfile::Builder::new().prefix(".dynvis-").make_in(folder, create)?;
        file.write_all(format!("{comment}{body}").as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| Error::writing(path, &error))
}
