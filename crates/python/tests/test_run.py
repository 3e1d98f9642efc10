"""`run`'s keywords and arrays, and the program that pip installs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dynvis
from dynvis._recording import INPUTS


def test_the_arrays_cover_the_whole_run(simulated):
    frames, run = list(dynvis.Simulation("handheld")), dynvis.run(simulated("handheld"))
    assert (len(run), run.warnings, run.learnt_camera, run.camera.width) == (300, [], None, 752)
    assert_array_equal(run.time_ns, [frame.time_ns for frame in frames])
    assert_array_equal(run.time[run.frame], [frame.time for frame in frames for _ in frame.ids])
    assert_array_equal(run.ids, np.concatenate([frame.ids for frame in frames]))
    for name in "depth", "near", "far", "position", "status", "converged":
        assert_array_equal(getattr(run, name)[run.frame == 299], getattr(run[-1], name))
    assert_allclose(run.trajectory, [frame.true_pose[:3, 3] for frame in frames], atol=0.05)
    assert_allclose(run.twist[1:], [frame.true_twist for frame in frames[1:]], atol=0.05)
    assert run.motion_status[-1] == "metric" and [estimate.time for estimate in run[1:3]] == run.time[1:3].tolist()

    first = dict(zip(frames[0].ids, frames[0].true_position))
    misses = [np.linalg.norm(point - first[track]) for track, point in zip(run.map_ids, run.map) if track in first]
    assert len(misses) > 50 and np.median(misses) < 0.1

    light = dynvis.run(simulated("handheld"), keep_points=False)
    assert_array_equal(light.map, run.map)
    assert_array_equal(light.pose, run.pose)
    assert light.depth.shape == (0,)


def test_keywords_act_as_the_settings_file_does(simulated, tmp_path):
    recording = simulated("handheld")
    changed = (recording / "dynvis.toml").read_text().replace("pixel_sigma = 0.3", "pixel_sigma = 2.0")
    (tmp_path / "changed.toml").write_text(changed + "\n[filter]\nreadout = 0.02\n")
    ours = dynvis.run(recording, pixel_sigma=np.float32(2), filter={"readout": 0.02}).far
    assert_array_equal(ours, dynvis.run(recording, config=tmp_path / "changed.toml").far)
    assert not np.array_equal(ours, dynvis.run(recording).far, equal_nan=True)


def test_files_and_a_camera_may_be_named_one_by_one(simulated, tmp_path, monkeypatch):
    recording = simulated("handheld")
    whole = dynvis.run(recording).pose
    files = {"tracks": recording / "tracks.csv", "twist": recording / "twist.csv", "config": recording / "dynvis.toml"}
    for camera in dynvis.Simulation("handheld").camera, dynvis.Camera.load(recording / "camera.yaml"):
        assert_array_equal(dynvis.run(camera=camera, **files).pose, whole)
    monkeypatch.chdir(tmp_path)
    assert_array_equal(dynvis.run(shutil.copytree(recording, "--fov")).pose, whole)


def test_a_video_runs_and_its_warning_is_issued(film):
    if not shutil.which("ffmpeg") and "DYNVIS_REQUIRE_FFMPEG" not in os.environ:
        pytest.skip("needs ffmpeg")
    with pytest.warns(dynvis.DynvisWarning) as caught:
        run = dynvis.run(film[2], fov=72, tracker={"points": 100})
    assert run.warnings == [str(warning.message) for warning in caught] and caught[0].filename == __file__
    assert run.warnings[0].startswith("fov=: the camera is a guess")
    assert (len(run), run.motion_status[-1]) == (100, "up-to-scale") and 50 < len(run[-1].ids) <= 100


def test_z_up_turns_the_world(simulated):
    last = dynvis.run(simulated("inertial"), z_up=True)[-1]
    assert_allclose(last.pose[:3, :3] @ last.inertial.gravity, [0, 0, -9.81], atol=0.1)


def test_each_flag_of_the_program_is_a_keyword(program):
    flags = re.findall(r"^ +--([\w-]+)", program("run", "--help").stdout, re.MULTILINE)
    assert {flag.replace("-", "_") for flag in flags} == {*INPUTS, "out", "estimator", "z_up"}


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"estimator": "esential"}, dynvis.SettingsError, "did you mean `essential`"),
        ({"image_topik": "/left"}, dynvis.SettingsError, "did you mean `image_topic`"),
        ({"filter": {"readuot": 1}}, dynvis.SettingsError, "did you mean `readout`"),
        ({"tracks": {"pixel_sigma": "1"}}, dynvis.SettingsError, "`tracks.pixel_sigma`: invalid type"),
        ({"fov": 1}, dynvis.SettingsError, "'fov='.* from 4 to 170"),
        ({"z_up": True}, dynvis.SettingsError, "z_up= needs an IMU: give imu="),
        ({"imu": np.zeros((9, 7))}, dynvis.SettingsError, "`imu` must be a path"),
        ({"imu": "no--imu.csv"}, dynvis.FileError, "no--imu.csv: cannot be read"),
    ],
)
def test_a_bad_keyword_is_refused(simulated, keywords, error, message):
    with pytest.raises(error, match=message):
        dynvis.run(simulated("handheld"), **keywords)


def test_a_bad_row_is_named_and_nothing_is_written(simulated, tmp_path):
    lines = (simulated("handheld") / "tracks.csv").read_text().splitlines()
    lines[4999] = lines[4999].rsplit(",", 1)[0] + ",oops"
    (tmp_path / "tracks.csv").write_text("\n".join(lines))
    with pytest.raises(dynvis.FileError, match="oops") as caught:
        dynvis.run(simulated("handheld"), tracks=tmp_path / "tracks.csv", out=tmp_path / "out")
    assert (caught.value.path, caught.value.line) == (tmp_path / "tracks.csv", 5000)
    assert not (tmp_path / "out").exists()


def test_pip_installs_the_program(program):
    def installed(*arguments):
        script = Path(sys.executable).with_name("dynvis")
        return subprocess.run([script, *arguments], capture_output=True, text=True, check=False)

    assert installed("list").stdout == program("list").stdout
    assert installed("--version").stdout == f"dynvis {dynvis.__version__}\n"
    assert installed("inspect", "no such folder").returncode == 2
    assert all(name in program("list").stdout for name in dynvis.ESTIMATORS)
