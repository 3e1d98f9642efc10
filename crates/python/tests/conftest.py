"""What the tests share."""

import os
import subprocess
from pathlib import Path

import pytest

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
