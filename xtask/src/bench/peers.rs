//! `cargo xtask bench --peers`: our times beside those that `xtask/peers.py` measures.
//!
//! The two-view peers get the tracks shared by frames five apart, and triangulation gets the true
//! poses. Only calls with a right answer count. `essential` is set against the faster of PoseLib's
//! and OpenCV's RANSAC. On images, our time is the processor time of all threads of `dynvis run`,
//! with its report.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use super::cases::named;
use super::dense;
use super::workload::{Samples, Workload};
use crate::Outcome;
use crate::statistics::quantile;

const PACKAGES: [&str; 4] =
    ["gtsam==4.3.0", "opencv-python-headless==5.1.0.95", "poselib==2.0.5", "PyYAML>=6,<7"];
const THREAD_LIMITS: [&str; 3] = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"];
const IMAGES_TARGET: f64 = 1.5;

/// Median times, per point or per frame as the row says.
#[derive(Debug, PartialEq)]
struct Peer {
    name: &'static str,
    ns: f64,
    python_ns: f64,
}

/// `film` is a folder of frames and their calibration.
pub fn run(rounds: u32, film: Option<(&Path, &Path)>) -> Outcome<()> {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = xtask.with_file_name("target").join("peers");
    let python = folder.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" });
    eprintln!("Installing {} in {}", PACKAGES.join(", "), folder.display());
    output(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
    let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"];
    output(Command::new(&python).args(install).args(PACKAGES))?;

    let (few, some, many) = (Workload::new(100)?, Workload::new(300)?, Workload::new(1000)?);
    export(&few, &folder.join("few"))?;
    export(&many, &folder.join("many"))?;
    let mut script = Command::new(&python);
    script.arg(xtask.join("peers.py")).arg(&folder).arg(many.camera().focal_length().to_string());
    script.envs(THREAD_LIMITS.map(|name| (name, "1")));
    let mut ours = [
        ("independent", &many, Per::Point),
        ("adaptive", &many, Per::Point),
        ("connected", &many, Per::Point),
        ("connected", &some, Per::Point),
        ("essential", &few, Per::Frame),
    ]
    .map(|(name, workload, per)| Ours { name, workload, per, samples: Samples::default() });
    let (mut report, mut dense) = (String::new(), Samples::default());
    for _ in 0..rounds {
        report += &output(&mut script)?;
        for Ours { name, workload, samples, .. } in &mut ours {
            workload.sample(named(name)?, samples)?;
        }
    }
    dense::sample(&some, &mut dense)?;
    let two_views = find(&report, "OpenCV triangulatePoints")?;
    let ten_views = find(&report, "GTSAM triangulatePoint3")?;
    let mut ransacs = [find(&report, "OpenCV USAC")?, find(&report, "PoseLib")?];
    ransacs.sort_by(|a, b| a.ns.total_cmp(&b.ns));
    let [faster, slower] = ransacs;
    let dense = Peer { name: "dense EKF", ns: dense.timing()?.median_ns, python_ns: 0.0 };

    println!(
        "{:<24} {:<5} {:>9}  {:<24} {:>10} {:>8} {:>7} {:>6}",
        "ours, points", "per", "ns", "peer", "ns", "Python's", "ratio", "target"
    );
    let peers = [&two_views, &two_views, &ten_views, &dense, &faster];
    for ((ours, peer), target) in ours.into_iter().zip(peers).zip([40.0, 20.0, 150.0, 100.0, 100.0])
    {
        row(ours, peer, target)?;
    }
    println!("\nThe slower RANSAC, {}, takes {:.0} ns a frame.", slower.name, slower.ns);
    film.map_or(Ok(()), |film| compare_on_images(&python, xtask, film, rounds))
}

fn compare_on_images(
    python: &Path,
    xtask: &Path,
    (images, camera): (&Path, &Path),
    rounds: u32,
) -> Outcome<()> {
    output(
        Command::new(env!("CARGO")).args(["build", "--release", "--workspace"]).current_dir(xtask),
    )?;
    let program = std::env::current_exe()?.with_file_name(format!("dynvis{EXE_SUFFIX}"));
    let mut script = Command::new(python);
    script.arg(xtask.join("images.py")).args([&program, images, camera]);
    script.envs(THREAD_LIMITS.map(|name| (name, "1")));
    let report = (0..rounds).map(|_| output(&mut script)).collect::<Outcome<String>>()?;
    let (peer, wall) = (find(&report, "OpenCV")?, find(&report, "dynvis")?);
    let one_core = find(&report, "dynvis on one core")?;
    let ratio = peer.ns / one_core.ns;
    println!(
        "\nImages to depths: {:.2} s of processor time, {:.2} s by the clock. OpenCV: {:.2} s, of which {:.1} % is Python's.\nRatio {ratio:.2}, target {IMAGES_TARGET}: {}",
        one_core.ns / 1e9,
        wall.ns / 1e9,
        peer.ns / 1e9,
        100.0 * peer.python_ns / peer.ns,
        verdict(ratio, IMAGES_TARGET)
    );
    Ok(())
}

fn verdict(ratio: f64, target: f64) -> &'static str {
    if ratio >= target { "met" } else { "missed" }
}

enum Per {
    Point,
    Frame,
}

struct Ours<'a> {
    name: &'static str,
    workload: &'a Workload,
    per: Per,
    samples: Samples,
}

fn row(Ours { name, workload, per, samples }: Ours, peer: &Peer, target: f64) -> Outcome<()> {
    let points = workload.scenario().points.count;
    let (unit, count) = match per {
        Per::Point => ("point", 1),
        Per::Frame => ("frame", points),
    };
    let timing = samples.timing().map_err(|error| format!("`{name}`: {error}"))?;
    let ours = timing.median_ns * count as f64;
    let ratio = peer.ns / ours;
    println!(
        "{:<24} {unit:<5} {ours:9.1}  {:<24} {:10.1} {:6.1} % {ratio:7.1} {target:6} {}",
        format!("{name}, {points}"),
        peer.name,
        peer.ns,
        100.0 * peer.python_ns / peer.ns,
        verdict(ratio, target)
    );
    Ok(())
}

/// Writes little-endian doubles: `.tracks` has frame, id, x, y and the true depth of a mature track
/// or else NaN; `.poses` has each frame's true `world_from_camera`, 4 × 4 by columns.
fn export(workload: &Workload, stem: &Path) -> Outcome<()> {
    let (mut tracks, mut poses) = (Vec::new(), Vec::new());
    for (number, step) in workload.steps().iter().enumerate() {
        let first = tracks.len();
        tracks.extend(
            step.frame.observations().iter().map(|seen| {
                [number as f64, seen.id.0 as f64, seen.point.x, seen.point.y, f64::NAN]
            }),
        );
        for &(index, depth) in &step.truth {
            tracks[first + index][4] = depth;
        }
        poses.extend_from_slice(step.world_from_camera.to_homogeneous().as_slice());
    }
    for (extension, values) in [("tracks", tracks.as_flattened()), ("poses", &poses)] {
        let path = stem.with_extension(extension);
        let bytes: Vec<_> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        fs::write(&path, bytes).map_err(|error| format!("{}: {error}", path.display()))?;
    }
    Ok(())
}

fn output(command: &mut Command) -> Outcome<String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed: {}", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// The medians over the script's lines `name,ns,python_ns`.
fn find(report: &str, name: &'static str) -> Outcome<Peer> {
    let (mut whole, mut python) = (Vec::new(), Vec::new());
    for line in report.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(',')) {
        let (ns, python_ns) = line.split_once(',').unwrap_or((line, ""));
        whole.push(ns.parse()?);
        python.push(python_ns.parse()?);
    }
    if whole.is_empty() {
        return Err(format!("peers.py gave no time for {name}").into());
    }
    Ok(Peer { name, ns: quantile(&whole, 0.5), python_ns: quantile(&python, 0.5) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peer_is_found_by_its_whole_name() {
        let report = "one more,1,2\none,90,1\none,30.5,4\none,20,5\n";
        assert_eq!(find(report, "one").unwrap(), Peer { name: "one", ns: 30.5, python_ns: 4.0 });
        assert!(find(report, "on").is_err());
    }
}
