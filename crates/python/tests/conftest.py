"""What the tests share."""

import functools
import os
import subprocess
from pathlib import Path

import cv2
import pytest

import dynvis

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def program():
    """Runs the `dynvis` that cargo built, and gives what it prints."""
    path = os.environ.get("DYNVIS_PROGRAM", ROOT / "target" / "debug" / "dynvis")

    def run(*arguments):
        done = subprocess.run([path, *map(str, arguments)], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def simulated(program, tmp_path_factory):
    """Gives the folder of a preset's recording, which no test may change."""

    @functools.cache
    def folder(preset):
        out = tmp_path_factory.mktemp(preset)
        program("simulate", preset, "--out", out)
        return out

    return folder


@pytest.fixture(scope="session")
def film(tmp_path_factory):
    """Five seconds in the simulated room: the simulation, its frames, and a lossless video of them."""
    simulation = dynvis.Simulation("room", images=True, frames=100)
    frames, path = list(simulation), tmp_path_factory.mktemp("film") / "room.avi"
    video = cv2.VideoWriter(path, cv2.VideoWriter.fourcc(*"FFV1"), 20, frames[0].image.shape[::-1], isColor=False)
    for frame in frames:
        video.write(frame.image)
    video.release()
    return simulation, frames, path
