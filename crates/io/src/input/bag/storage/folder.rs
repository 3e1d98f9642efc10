//! Which files of a folder make up its bag.
//!
//! They must be of one format. A file that `metadata.yaml` lists but is missing gets a warning. So
//! does one that it omits, which is not read.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_saphyr::granit_parser::{Event, Parser};

use crate::input::text::read_small;
use crate::{Error, Warning};

const METADATA: &str = "metadata.yaml";
const FORMATS: [&str; 3] = [".mcap", ".db3", ".bag"];
/// What may follow a format's ending. ROS 1 calls a file active until it is closed.
const STATES: [&str; 3] = [".zstd", ".zst", ".active"];

/// A file's name without its state, and its format.
fn split_name(path: &Path) -> Option<(String, &'static str)> {
    let name = path.file_name()?.to_string_lossy();
    let lower = name.to_ascii_lowercase();
    let bare = STATES.iter().find_map(|state| lower.strip_suffix(state)).unwrap_or(&lower);
    let format = FORMATS.into_iter().find(|format| bare.ends_with(format))?;
    (!name.starts_with('.')).then(|| (name[..bare.len()].into(), format))
}

/// The bag files in a folder, in the order of their numbers.
pub(in crate::input::bag) fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let named =
        paths.filter_map(|path| split_name(&path).map(|(name, _)| (name.len(), name, path)));
    let sorted: BTreeSet<_> = named.filter(|(.., path)| !path.is_dir()).collect();
    sorted.into_iter().map(|(.., path)| path).collect()
}

/// The pieces of the bag in order, each as its copies: playing a compressed bag leaves a plain one.
pub(super) fn splits(
    folder: &Path,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Vec<PathBuf>>, Error> {
    let mut files = files_in(folder);
    let name = |path: &PathBuf| split_name(path).map(|(name, _)| name).unwrap_or_default();
    let (present, listed): (BTreeSet<_>, _) = (files.iter().map(name).collect(), listed(folder));
    // `rosbag reindex` and `rosbag compress` keep what they started from.
    files.retain(|path| {
        let original = name(path).strip_suffix(".orig.bag").map(|stem| format!("{stem}.bag"));
        !original.is_some_and(|original| present.contains(&original))
    });
    // A list that names none of them is from before they were renamed.
    if !listed.is_disjoint(&present) {
        for missing in listed.difference(&present) {
            let note = format!("is missing, though {METADATA} lists it");
            warnings.push(Warning::new(&folder.join(missing), note));
        }
        for stray in files.extract_if(.., |path| !listed.contains(&name(path))) {
            warnings.push(Warning::new(&stray, format!("is not read, as {METADATA} omits it")));
        }
    }
    let formats: BTreeSet<_> = files.iter().filter_map(|path| Some(split_name(path)?.1)).collect();
    if formats.len() > 1 {
        let formats = Vec::from_iter(formats).join(", ");
        return Err(Error::new(folder, format!("holds several bags ({formats}); name one file")));
    }
    Ok(files.chunk_by(|a, b| name(a) == name(b)).map(Vec::from).collect())
}

/// The names under `relative_file_paths`. A recorder that was killed leaves no such list.
fn listed(folder: &Path) -> BTreeSet<String> {
    let path = folder.join(METADATA);
    let text = path.is_file().then(|| read_small(&path).ok()).flatten().unwrap_or_default();
    let scalars = Parser::new_from_str(&text).map_while(Result::ok).map(|(event, _)| match event {
        Event::Scalar { value, .. } => Some(value.to_string()),
        _ => None,
    });
    // Past the key and the start of its list.
    let list = scalars.skip_while(|text| text.as_deref() != Some("relative_file_paths")).skip(2);
    list.map_while(|text| text).filter_map(|text| Some(split_name(text.as_ref())?.0)).collect()
}
