"""`Simulation`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dynvis


def joined(frames, *names):
    return np.column_stack([np.concatenate([getattr(frame, name) for frame in frames]) for name in names])


def test_the_arrays_are_those_that_the_program_writes(tmp_path, program):
    program("simulate", "vehicle", "--seed", 3, "--out", tmp_path)
    frames = list(dynvis.Simulation("vehicle", seed=3))

    def table(name):
        return np.loadtxt(tmp_path / name, delimiter=",", skiprows=1)

    assert_allclose(joined(frames, "ids", "pixels"), table("tracks.csv")[:, 1:], rtol=1e-5)
    assert_allclose(joined(frames, "imu_time_ns", "gyro", "accel") / [1e9, *[1] * 6], table("imu.csv"), rtol=1e-5)
    assert_allclose([[frame.time, frame.speed] for frame in frames], table("speed.csv"), rtol=1e-5)


def test_the_truth_explains_the_measurements():
    motion = {"kind": "constant", "linear": np.array([0.5, 0, 0.25])}
    simulation = dynvis.Simulation("demo", frames=31, motion=motion, noise={"pixel_sigma": 0, "drift_sigma": 0})
    *_, last = simulation
    assert len(simulation) == 31 and last.time_ns == 10**9
    assert_allclose(last.true_pose[:3, 3], motion["linear"])
    assert_allclose(last.true_twist, [0.5, 0, 0.25, 0, 0, 0], atol=1e-12)
    # The preset's other noise is kept.
    assert 0 < np.abs(last.twist - last.true_twist).max() < 0.2
    misses = np.abs(simulation.camera.project(last.true_position) - last.pixels).max(axis=1)
    assert_array_equal(misses > 1e-9, last.is_outlier)


def test_objects_are_labelled_and_move():
    frame = next(iter(dynvis.Simulation("crossing")))
    assert (frame.labels == 0).sum() == 4
    assert_array_equal(frame.true_velocity.any(axis=1), frame.labels == 0)


@pytest.mark.parametrize("preset", dynvis.PRESETS)
def test_each_loop_gives_the_same_frames_and_each_seed_others(preset):
    simulation = dynvis.Simulation(preset, frames=3)
    assert_array_equal(joined(simulation, "pixels"), joined(simulation, "pixels"))
    assert not np.array_equal(
        joined(simulation, "pixels"), joined(dynvis.Simulation(preset, frames=3, seed=9), "pixels")
    )


def test_keywords_are_laid_over_a_file(tmp_path):
    (path := tmp_path / "scenario.toml").write_text("frames = 7\npoints.count = 12\n[imu]\nposition = [1, 2, 3]")
    simulation = dynvis.Simulation(path, imu={"rate": 50})
    assert [len(frame.ids) for frame in simulation] == [12] * 7
    assert set(np.diff(joined(simulation, "imu_time_ns")[:, 0])) == {20_000_000}
    assert simulation.camera.body_from_camera[:3, 3].tolist() == [1, 2, 3]
    assert joined(dynvis.Simulation(path, imu=False), "gyro").shape == (0, 3)


@pytest.mark.parametrize(
    ("scenario", "keywords", "message"),
    [
        ("orbet", {}, "unknown preset `orbet`; did you mean `orbit`"),
        ("missing.toml", {}, "missing.toml: cannot be read"),
        (None, {"frame": 3}, "did you mean `frames`"),
        (None, {"noise": {"pixel_sgima": 1}}, "`pixel_sgima` in `noise`; did you mean `pixel_sigma`"),
        (None, {"motion": {"kind": "orbet"}}, "did you mean `orbit`"),
        (None, {"noise": {"pixel_sigma": np.nan}}, "`noise.pixel_sigma`"),
        (None, {"noise": 0.3}, "`noise`: .* expected a dict"),
        (None, {"points": {"count": 10**12}}, "`points.count`"),
        (None, {"points": {"depth": [1, 2, 3]}}, "`points.depth`"),
    ],
)
def test_a_bad_scenario_is_refused(scenario, keywords, message):
    with pytest.raises(dynvis.Error, match=message):
        dynvis.Simulation(scenario, **keywords)
