"""Depth and camera motion from one moving camera, frame by frame.

`run` takes a whole recording, and a `Session` takes images and sensors' samples as they arrive.
The camera's axes are x right, y down and z forward. Lengths are metres and angles radians.
"""

from ._camera import Camera
from ._design import Gains, design_gains
from ._errors import DynvisWarning, Error, FileError, InfeasibleError, InputError, SettingsError
from ._estimate import Estimate, Inertial, MovingObject, Navigation
from ._native import VERSION as __version__
from ._run import Run, run
from ._session import Counts, Prediction, Session
from ._settings import ESTIMATORS
from ._simulator import PRESETS, SimulatedFrame, Simulation
from ._time import Nanos
from ._tracker import Tracker, Tracks

__all__ = [
    "ESTIMATORS",
    "PRESETS",
    "Camera",
    "Counts",
    "DynvisWarning",
    "Error",
    "Estimate",
    "FileError",
    "Gains",
    "Inertial",
    "InfeasibleError",
    "InputError",
    "MovingObject",
    "Nanos",
    "Navigation",
    "Prediction",
    "Run",
    "Session",
    "SettingsError",
    "SimulatedFrame",
    "Simulation",
    "Tracker",
    "Tracks",
    "__version__",
    "design_gains",
    "run",
]
