"""The manual's code, the example and the benchmark run as they are written."""

import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import dynvis
from support import write_calibration

PACKAGE = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("page", ["../../docs/python.md", "README.md"])
def test_a_pages_blocks_run_in_order(page, program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```$", (PACKAGE / page).read_text(), re.MULTILINE | re.DOTALL)
    names = {}
    for kind, code in blocks:
        if kind == "python":
            exec(compile(code, page, "exec"), names)  # noqa: S102
        for command in re.findall("^dynvis (.*)", code, re.MULTILINE):
            program(*command.split())
    assert "dynvis" in names


def test_the_example_plots_the_rooms_depths(film, tmp_path, monkeypatch):
    simulation, _, video = film
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["depths.py", str(video), str(write_calibration(simulation.camera, tmp_path))])
    names = runpy.run_path(PACKAGE / "examples" / "depths.py")
    assert names["last"].time == pytest.approx(4.95)
    bars = np.array(plt.gca().containers[0][2][0].get_segments())
    assert len(bars) > 150 and np.all(bars[:, 0, 1] < bars[:, 1, 1])
    assert plt.imread("depths.png").std() > 0


@pytest.mark.parametrize(("flags", "output"), [(["--rounds=1"], " times"), (["--imu", "--memory=20"], "20 frames")])
def test_the_benchmark_runs(flags, output):
    command = [sys.executable, PACKAGE / "benchmark.py", "--points=20", *flags]
    assert output in subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_all_that_is_public_has_a_docstring():
    items = [item for name in dynvis.__all__ if callable(item := getattr(dynvis, name))]
    members = [member for item in items for name, member in vars(item).items() if name[0] != "_"]
    assert [item for item in items + members if not inspect.getdoc(item)] == []
