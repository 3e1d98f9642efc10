"""Certified gains for the unknown-input estimator."""

import shutil
import tempfile
import weakref
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats
from ._errors import FileError
from ._keywords import StrPath, plain, suggesting


@dataclass(frozen=True, eq=False)
class Gains:
    """Gains for an object on a line, and what is proven of them. `design_gains` makes them.

    Within the bounds, the error e in (x/z, y/z, 1/z) obeys |e(t)| <= overshoot * exp(-decay_rate * t) * |e(0)|.
    The matrices are named as in Dani et al., "Structure Estimation of a Moving Object Using a Moving Camera", and
    act in the line frame, whose x axis lies along the object's line.
    """

    norm: float
    """The spectral norm of [K Y], which says how much image noise reaches the estimate."""
    decay_rate: float
    """Per second."""
    overshoot: float
    """The most by which the error can grow before it decays."""
    line_from_camera: Floats = field(repr=False)
    """The 3x3 rotation into the line frame."""
    K: Floats = field(repr=False)
    Y: Floats = field(repr=False)
    P: Floats = field(repr=False)
    """The certificate: e'Pe is a Lyapunov function."""
    A: Floats = field(repr=False)
    E: Floats = field(repr=False)
    M: Floats = field(repr=False)
    N: Floats = field(repr=False)
    L: Floats = field(repr=False)
    _design: _native.Gains = field(repr=False)

    @staticmethod
    def load(path: StrPath) -> "Gains":
        """Reads a gains file, and checks its certificate against its bounds."""
        return _gains(_native.Gains.load(path))

    def save(self, path: StrPath, *, force: bool = False) -> None:
        """Writes the file that `gains` under `[unknown-input]` names. Only `force` replaces a file of another kind."""
        if not force and Path(path).is_file():
            try:
                _native.Gains.load(path)
            except FileError:
                remedy = "choose another name, or give force=True"
                raise FileError(f"{path}: exists and holds no valid gains; {remedy}", path) from None
        self._design.save(path)

    @cached_property
    def _file(self) -> Path:
        """A gains file that lasts as long as this object."""
        folder = tempfile.mkdtemp()
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.save(path := Path(folder, "gains.toml"))
        return path


def _gains(native: _native.Gains) -> Gains:
    return Gains(**native.fields(), _design=native)


@suggesting
def design_gains(
    *,
    direction: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    depth: ArrayLike,
    vx: ArrayLike,
    vy: ArrayLike,
    vz: ArrayLike,
    wx: ArrayLike,
    wy: ArrayLike,
    wz: ArrayLike,
    decay_rate: float,
    gain_limit: float | None = None,
) -> Gains:
    """Finds small gains for ranging an object that moves along a line at any speed, and proves their decay rate.

    All is in the camera frame, and each range is `(least, greatest)`.

    Args:
        direction: Of the object's line; three numbers.
        x, y: The ranges of the object's x/z and y/z.
        depth: The range of its z, in metres.
        vx, vy, vz: The ranges of the camera's own velocity, in m/s.
        wx, wy, wz: The ranges of its rotation rate, in rad/s.
        decay_rate: How fast the error is to shrink, per second. A faster rate lets more noise through.
        gain_limit: The most that `Gains.norm` may be.

    Raises:
        InfeasibleError: There are no such gains. The message says what to change.
    """
    bounds = {"direction": direction, "x": x, "y": y, "depth": depth}
    velocities = {"vx": vx, "vy": vy, "vz": vz, "wx": wx, "wy": wy, "wz": wz}
    demands = {"decay_rate": decay_rate, "gain_limit": gain_limit}
    return _gains(_native.Gains.design(plain(bounds | velocities), plain(demands)))
