//! The readers and writers, through files.

mod bags;
mod body;
mod calibration;
mod calibration_keys;
mod covariances;
mod data_sets;
mod images;
mod learnt;
mod loggers;
mod motion;
mod mutated_rigs;
mod recording;
mod results;
mod sensors;
mod settings;
mod slam_settings;
mod tables;

use std::fs;
use std::path::PathBuf;

use dynvis_estimator::Time;
use tempfile::TempDir;

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

fn seconds(value: f64) -> Time {
    Time::from_seconds(value).unwrap()
}

#[track_caller]
fn assert_error<T>(result: Result<T, dynvis_io::Error>, line: impl Into<Option<u64>>, cause: &str) {
    let Err(error) = result else { panic!("accepted, but expected: {cause}") };
    assert!(error.to_string().contains(cause), "{error}");
    assert_eq!(error.line(), line.into(), "{error}");
}
