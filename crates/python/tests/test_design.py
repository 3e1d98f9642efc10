"""`design_gains`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dynvis

BOUNDS = {"direction": [1, 0, 0], "x": [-0.5, 0.5], "y": [-0.4, 0.4], "depth": [4, 20]}
BOUNDS |= {"vx": [-0.1, 0.1], "vy": [0.4, 0.6], "vz": [-0.1, 0.1], "wx": [0, 0], "wy": [0, 0], "wz": [0, 0]}


def test_the_certificate_holds_across_the_bounds():
    gains = dynvis.design_gains(**BOUNDS, decay_rate=1)
    assert_allclose(gains.line_from_camera, np.eye(3), atol=1e-12)
    assert gains.norm == pytest.approx(np.linalg.norm(np.hstack([gains.K, gains.Y]), 2))
    assert gains.overshoot == pytest.approx(np.sqrt(np.linalg.cond(gains.P)))
    ranges = np.array([BOUNDS["y"], BOUNDS["vy"], BOUNDS["vz"], [1 / 20, 1 / 4]])
    for y, vy, vz, inverse_depth in np.random.default_rng(0).uniform(*ranges.T, (100, 4)):
        jacobian = [[0, 0, 0], [0, vz * inverse_depth, y * vz - vy], [0, 0, 2 * vz * inverse_depth]]
        growth = gains.P @ (gains.N + gains.M @ (jacobian - gains.A))
        assert np.linalg.eigvalsh(growth + growth.T + 2 * gains.decay_rate * gains.P).max() < 0


def test_the_file_holds_what_the_program_designs(tmp_path, program):
    lines = ["[bounds]", *(f"{key} = {value}" for key, value in BOUNDS.items()), "[demands]", "decay_rate = 1"]
    (tmp_path / "bounds.toml").write_text("\n".join(lines))
    program("design", tmp_path / "bounds.toml", "--out", tmp_path / "theirs.toml")
    dynvis.design_gains(**{key: np.array(value) for key, value in BOUNDS.items()}, decay_rate=1).save(tmp_path / "ours")
    assert_array_equal(dynvis.Gains.load(tmp_path / "ours").L, dynvis.Gains.load(tmp_path / "theirs.toml").L)


def test_only_force_replaces_another_file(tmp_path):
    gains = dynvis.design_gains(**BOUNDS, decay_rate=1)
    (path := tmp_path / "notes.toml").write_text("mine")
    with pytest.raises(dynvis.FileError, match="force=True"):
        gains.save(path)
    assert path.read_text() == "mine"
    gains.save(path, force=True)
    gains.save(path)
    assert dynvis.Gains.load(path).norm == gains.norm


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"vy": (-1, 1)}, dynvis.InfeasibleError, "no parallax"),
        ({"gain_limit": 0.1}, dynvis.InfeasibleError, "gain limit is too low"),
        ({"depth": (20, 4)}, dynvis.SettingsError, "`depth`"),
        ({"vx": (0, np.nan)}, dynvis.SettingsError, "`vx`"),
        ({"x": (0, 1, 2)}, dynvis.SettingsError, "`x`"),
        ({"decay_rate": -1}, dynvis.SettingsError, "`decay_rate`"),
        ({"gain_limt": 1}, dynvis.SettingsError, "did you mean `gain_limit`"),
    ],
)
def test_a_refusal_names_the_cause(change, error, message):
    with pytest.raises(error, match=message):
        dynvis.design_gains(**BOUNDS | {"decay_rate": 1} | change)
