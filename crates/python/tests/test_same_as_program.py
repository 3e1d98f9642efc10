"""`run`, and a `Session` that is fed in a shuffled order, give exactly the files of `dynvis run`."""

import csv
from collections import defaultdict
from decimal import Decimal

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dynvis
from support import write_calibration

LATENCY = 0.25
# A preset, the log that is pushed, the estimator, and the session's keywords.
CASES = {
    "twist": ("demo", "twist.csv", "connected", {"twist": True}),
    "observer": ("handheld", "twist.csv", "adaptive", {"twist": True}),
    "poses": ("orbit", "truth/poses.txt", "independent", {"poses": True}),
    "imu": ("inertial", "imu.csv", "connected", {"imu": True}),
    "imu and speed": ("vehicle", "imu.csv", "connected", {"imu": True, "speed": "z"}),
}


def rows(path):
    lines = path.read_text().replace(" ", ",").splitlines()
    return [row for row in csv.reader(lines) if row[0][0] in "-0123456789"]


def nanos(text):
    return int(Decimal(text) * 10**9)


def numbers(table, columns):
    return np.array([[float(cell or "nan") for cell in row[columns]] for row in table])


def assert_same_as_files(estimates, out):
    def joined(name):
        return np.concatenate([getattr(estimate, name) for estimate in estimates])

    points, poses, motion = (rows(out / name) for name in ("points.csv", "trajectory.txt", "motion.csv"))
    stamps = [estimate.time_ns for estimate in estimates for _ in estimate.ids]
    assert [(nanos(row[0]), int(row[1]), row[7]) for row in points] == list(
        zip(stamps, joined("ids"), joined("status"))
    )
    # points.csv has single precision.
    ours = np.column_stack([joined("position"), joined("near"), joined("far")])
    assert_array_equal(ours.astype("f4"), numbers(points, slice(2, 7)).astype("f4"))
    assert_array_equal(joined("depth"), ours[:, 2])
    assert joined("converged").sum() == sum(row[7] == "converged" for row in points) > 0

    moved = [estimate for estimate in estimates if estimate.pose is not None]
    assert [(nanos(row[0]), row[7]) for row in motion] == [(each.time_ns, each.motion_status) for each in moved]
    assert_array_equal([estimate.twist for estimate in moved], numbers(motion, slice(1, 7)))
    assert_array_equal([estimate.pose[:3, 3] for estimate in moved], numbers(poses, slice(1, 4)))
    for estimate, (*axis, w) in zip(moved, numbers(poses, slice(4, 8))):
        turn = 2 * np.arctan2(sine := np.linalg.norm(axis), w) / (sine or 1)
        assert_allclose(estimate.pose[:3, :3], cv2.Rodrigues(turn * np.array(axis))[0], atol=1e-12)


def pushes(session, recording, log):
    """Each sample of a recording, as its stamp, the session's method and that one's arguments."""
    frames = defaultdict(list)
    for stamp, *cells in rows(recording / "tracks.csv"):
        frames[stamp].append([float(cell) for cell in cells])
    for stamp, seen in frames.items():
        yield stamp, session.push_tracks, (np.array(seen)[:, 0], np.array(seen)[:, 1:])
    for stamp, *cells in rows(recording / log):
        values = [float(cell) for cell in cells]
        if log == "imu.csv":
            yield stamp, session.push_imu, (values[:3], values[3:])
        else:
            yield stamp, session.push_twist if log == "twist.csv" else session.push_pose, (values,)
    for stamp, speed in rows(recording / "speed.csv") if (recording / "speed.csv").exists() else []:
        yield stamp, session.push_speed, (float(speed),)


def shuffled(session, samples, as_stamp):
    random, estimates = np.random.default_rng(1), []
    arrived = sorted(samples, key=lambda sample: float(sample[0]) + random.uniform(0, 0.99 * LATENCY))
    assert arrived != sorted(arrived, key=lambda sample: float(sample[0]))
    for stamp, push, values in arrived:
        push(as_stamp(stamp), *values)
        estimates += session.poll()
    estimates += session.finish()
    assert not any(counts.late for counts in session.counts().values())
    return estimates


@pytest.fixture(scope="module", params=CASES)
def case(request, simulated, program, tmp_path_factory):
    preset, log, estimator, keywords = CASES[request.param]
    recording, out = simulated(preset), tmp_path_factory.mktemp("results")
    inputs = {"poses": recording / log} if "poses" in keywords else {}
    program("run", recording, "--estimator", estimator, "--out", out, *(f"--poses={path}" for path in inputs.values()))
    return recording, log, estimator, keywords, inputs, out


def test_run(case, tmp_path):
    recording, _, estimator, _, inputs, out = case
    run = dynvis.run(recording, estimator, out=tmp_path, **inputs)
    assert_same_as_files(run, out)
    assert sorted(map(tuple, run.map)) == sorted(map(tuple, np.loadtxt(out / "map.ply", skiprows=8)))
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        path.name: path.read_bytes() for path in out.iterdir()
    }


def test_a_shuffled_session(case):
    recording, log, estimator, keywords, _, out = case
    camera = dynvis.Camera.load(recording / "camera.yaml")
    session = dynvis.Session(camera, estimator, config=recording / "dynvis.toml", latency=LATENCY, **keywords)
    assert_same_as_files(
        shuffled(session, pushes(session, recording, log), lambda text: dynvis.Nanos(nanos(text))), out
    )


def test_float_stamps_at_todays_date_keep_their_microseconds(program, tmp_path):
    (tmp_path / "scenario.toml").write_text("frames = 60\nrate = 25\nstart_ns = 1_700_000_000_123_457_000")
    program("simulate", tmp_path / "scenario.toml", "--out", recording := tmp_path / "recording")
    program("run", recording, "--out", tmp_path / "out")
    session = dynvis.Session.from_recording(recording, latency=LATENCY)
    assert_same_as_files(shuffled(session, pushes(session, recording, "twist.csv"), float), tmp_path / "out")


def test_shuffled_images_with_an_imu(film, program, tmp_path):
    simulation, frames, _ = film
    samples = [sample for frame in frames for sample in zip(frame.imu_time_ns / 1e9, frame.gyro, frame.accel)]
    np.savetxt(
        tmp_path / "imu.csv", [np.hstack(sample) for sample in samples], "%.17g", ",", header="t,wx,wy,wz,ax,ay,az"
    )
    (tmp_path / "frames").mkdir()
    for index, frame in enumerate(frames):
        cv2.imwrite(tmp_path / "frames" / f"{index:03}.bmp", frame.image)
    mounting = simulation.camera.body_from_camera.tolist()
    (tmp_path / "dynvis.toml").write_text(f"motion.body_from_camera = {mounting}")
    calibration = write_calibration(simulation.camera, tmp_path)
    program("run", tmp_path, "--images", tmp_path / "frames", "--fps", 20, "--out", tmp_path / "out")

    session = dynvis.Session(dynvis.Camera.load(calibration), imu=True, body_from_camera=mounting, latency=LATENCY)
    arrivals = [(frame.time, session.push_image, (cv2.cvtColor(frame.image, cv2.COLOR_GRAY2BGR),)) for frame in frames]
    arrivals += [(time, session.push_imu, readings) for time, *readings in samples]
    estimates = shuffled(session, arrivals, float)
    assert_same_as_files(estimates, tmp_path / "out")
    assert estimates[-1].motion_status == "metric"
    assert np.linalg.norm(estimates[-1].pose[:3, 3] - frames[-1].true_pose[:3, 3]) < 0.1
