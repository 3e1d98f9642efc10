//! `cargo xtask bench --peers`: our times beside those that `xtask/peers.py` measures.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use super::cases::named;
use super::dense;
use super::workload::Workload;
use crate::Outcome;

const PACKAGES: [&str; 3] = ["gtsam==4.3.0", "opencv-python-headless==5.1.0.95", "poselib==2.0.5"];
const THREAD_LIMITS: [&str; 3] = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"];

/// Median times, per point or per frame as the row says.
#[derive(Debug, PartialEq)]
struct Peer {
    name: &'static str,
    ns: f64,
    python_ns: f64,
}

pub fn run() -> Outcome<()> {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = xtask.with_file_name("target").join("peers");
    let python = folder.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" });
    eprintln!("Installing {} in {}", PACKAGES.join(", "), folder.display());
    output(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
    let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"];
    output(Command::new(&python).args(install).args(PACKAGES))?;

    let (mut few, mut some, mut many) =
        (Workload::new(100)?, Workload::new(300)?, Workload::new(1000)?);
    export(&few, &folder.join("few"))?;
    export(&many, &folder.join("many"))?;
    let report = output(
        Command::new(&python)
            .arg(xtask.join("peers.py"))
            .arg(&folder)
            .arg(many.camera().focal_length().to_string())
            .envs(THREAD_LIMITS.map(|name| (name, "1"))),
    )?;
    let two_views = find(&report, "OpenCV triangulatePoints")?;
    let ten_views = find(&report, "GTSAM triangulatePoint3")?;
    let mut ransacs = [find(&report, "OpenCV USAC")?, find(&report, "PoseLib")?];
    ransacs.sort_by(|a, b| a.ns.total_cmp(&b.ns));
    let [faster, slower] = ransacs;
    let dense = Peer { name: "dense EKF", ns: dense::time(&some)?.median_ns, python_ns: 0.0 };

    println!(
        "{:<24} {:<5} {:>9}  {:<24} {:>10} {:>8} {:>7} {:>6}",
        "ours, points", "per", "ns", "peer", "ns", "Python's", "ratio", "target"
    );
    row("independent", &mut many, Per::Point, &two_views, 40.0)?;
    row("adaptive", &mut many, Per::Point, &two_views, 20.0)?;
    row("connected", &mut many, Per::Point, &ten_views, 150.0)?;
    row("connected", &mut some, Per::Point, &dense, 100.0)?;
    row("essential", &mut few, Per::Frame, &faster, 100.0)?;
    println!("\nThe slower RANSAC, {}, takes {:.0} ns a frame.", slower.name, slower.ns);
    Ok(())
}

enum Per {
    Point,
    Frame,
}

fn row(name: &str, workload: &mut Workload, per: Per, peer: &Peer, target: f64) -> Outcome<()> {
    let points = workload.scenario().points.count;
    let (unit, count) = match per {
        Per::Point => ("point", 1),
        Per::Frame => ("frame", points),
    };
    let timing = workload.time(named(name)?).map_err(|error| format!("`{name}`: {error}"))?;
    let ours = timing.median_ns * count as f64;
    let ratio = peer.ns / ours;
    println!(
        "{:<24} {unit:<5} {ours:9.1}  {:<24} {:10.1} {:6.1} % {ratio:7.1} {target:6} {}",
        format!("{name}, {points}"),
        peer.name,
        peer.ns,
        100.0 * peer.python_ns / peer.ns,
        if ratio >= target { "met" } else { "missed" }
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

/// Reads the script's line `name,ns,python_ns`.
fn find(report: &str, name: &'static str) -> Outcome<Peer> {
    let (ns, python_ns) = report
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(',')?.split_once(','))
        .ok_or(format!("peers.py gave no time for {name}"))?;
    Ok(Peer { name, ns: ns.parse()?, python_ns: python_ns.parse()? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peer_is_found_by_its_whole_name() {
        let report = "one more,1,2\none,30.5,4\n";
        assert_eq!(find(report, "one").unwrap(), Peer { name: "one", ns: 30.5, python_ns: 4.0 });
        assert!(find(report, "on").is_err());
    }
}
