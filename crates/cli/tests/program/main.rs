//! The program, as a user runs it.

mod bags;
mod compare;
mod corrections;
mod design;
mod diagnosis;
mod eval;
mod faults;
mod images;
mod inspect;
mod metres;
mod objects;
mod reduced_order;
mod report;
mod rig;
mod run;
mod sensors;
mod session;
mod simulate;
mod unknown_input;
mod variations;
mod videos;
mod view;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

const ESTIMATORS: [&str; 2] = ["connected", "independent"];
const CAMERA: &str = "image_width: 752
image_height: 480
camera_matrix: {data: [460, 0, 376, 0, 460, 240, 0, 0, 1]}
";
const TWIST_HEADER: &str = "t,vx,vy,vz,wx,wy,wz\n";
/// The points of [`Desk::sideways`].
const POINTS: usize = 12;

/// A folder to run the program in.
struct Desk(TempDir);

struct Printed {
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a recording `rec` of a camera that moves right at 1 m/s, seen at 20 Hz for 2.5 s.
    fn sideways() -> Self {
        let desk = Self::new();
        let times = || (0..=50).map(|frame| f64::from(frame) / 20.0);
        let twists: String = times().map(|t| format!("{t},1,0,0,0,0,0\n")).collect();
        desk.write("rec/camera.yaml", CAMERA);
        desk.write("rec/tracks.csv", &tracks(times().map(|t| (t.to_string(), t))));
        desk.write("rec/twist.csv", &format!("{TWIST_HEADER}{twists}"));
        let noise =
            "[twist]\nlinear_sigma = 0.01\nangular_sigma = 0.001\n[tracks]\npixel_sigma = 0.3\n";
        desk.write("rec/dynvis.toml", noise);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn append(&self, name: &str, text: &str) {
        self.write(name, &(self.read(name) + text));
    }

    fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    /// The cells of a table, without its header.
    fn rows(&self, name: &str) -> Vec<Vec<String>> {
        let cells = |line: &str| line.split([',', ' ']).map(String::from).collect();
        self.read(name).lines().skip(1).map(cells).collect()
    }

    /// Everything in a folder, and the text of each file.
    fn contents(&self, folder: &str) -> BTreeMap<String, Option<String>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        entries
            .map(|e| (e.file_name().into_string().unwrap(), fs::read_to_string(e.path()).ok()))
            .collect()
    }

    fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dynvis"));
        command.args(args.split_whitespace()).current_dir(self.0.path());
        command
    }

    #[track_caller]
    fn exits(&self, code: i32, args: &str) -> Printed {
        let output = self.command(args).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "dynvis {args}\n{out}{err}");
        Printed { out, err }
    }

    /// Expects success without a warning, and gives what was printed.
    #[track_caller]
    fn run(&self, args: &str) -> String {
        let printed = self.exits(0, args);
        assert_eq!(printed.err, "");
        printed.out
    }

    /// Expects success with exactly one warning.
    #[track_caller]
    fn warns(&self, args: &str, message: &str) {
        let err = self.exits(0, args).err;
        assert!(err.starts_with("warning: ") && err.contains(message), "{err}");
        assert_eq!(err.lines().count(), 1, "{err}");
    }

    #[track_caller]
    fn refuses(&self, args: &str, message: &str) {
        let err = self.exits(2, args).err;
        assert!(err.contains(message), "{err}");
    }

    /// Checks the last frame of `out/points.csv` against [`world_point`].
    #[track_caller]
    fn assert_depths_converged(&self) {
        for row in self.rows("out/points.csv").iter().rev().take(POINTS) {
            let [.., depth] = world_point(row[1].parse().unwrap());
            assert!((number(&row[4]) / depth - 1.0).abs() < 0.02, "{row:?}");
            assert_eq!(row[7], "converged");
        }
    }
}

fn world_point(id: usize) -> [f64; 3] {
    [(id % 4) as f64 * 0.7, (id % 3) as f64 - 1.0, 4.0 + id as f64 / 3.0]
}

/// The tracks file of a camera that is at each `x` at its stamp.
fn tracks(frames: impl IntoIterator<Item = (String, f64)>) -> String {
    let mut text = String::from("t,id,u,v\n");
    for (stamp, camera_x) in frames {
        for id in 0..POINTS {
            let [x, y, z] = world_point(id);
            let (u, v) = (376.0 + 460.0 * (x - camera_x) / z, 240.0 + 460.0 * y / z);
            text += &format!("{stamp},{id},{u},{v}\n");
        }
    }
    text
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap()
}
