"""A seeded simulator of a camera that tracks points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Flags, Floats, Integers
from ._camera import Camera
from ._keywords import StrPath, plain

PRESETS: tuple[str, ...] = tuple(_native.Simulator.presets())


@dataclass(frozen=True, eq=False)
class SimulatedFrame:
    """One frame's measurements, and the truth behind them. It sees N points and brings M samples of the IMU."""

    time_ns: int
    """The stamp in nanoseconds."""
    image: NDArray[np.uint8] | None
    """Grey, (height, width), if images were asked for. The points below are not those of the room that it shows."""
    ids: Integers
    """(N,), in rising order."""
    pixels: Floats
    """(N, 2), with the tracker's noise and outliers."""
    labels: Integers
    """(N,): each point's place in the scenario's `objects`, or -1 for a still point."""
    twist: Floats
    """(6,): the measured mean velocity since the last frame, linear and then angular, in the camera's axes."""
    speed: float | None
    """The speed sensor's mean since the last frame, if the scenario has one."""
    imu_time_ns: Integers
    """(M,): the stamps of the samples that no earlier frame had. They reach 0.1 s beyond this frame."""
    gyro: Floats
    """(M, 3), in rad/s in the IMU's axes."""
    accel: Floats
    """(M, 3): specific force, in m/s² in the IMU's axes."""
    true_position: Floats
    """(N, 3), in the camera frame."""
    true_velocity: Floats
    """(N, 3): each point's velocity over the ground, in the camera's axes."""
    is_outlier: Flags
    """(N,): whether the pixel is a false match."""
    true_pose: Floats
    """The 4x4 `world_from_camera`. The world is the first camera frame."""
    true_twist: Floats
    """(6,): `twist` without its errors."""

    @property
    def time(self) -> float:
        """The stamp in seconds."""
        return self.time_ns / 10**9

    @property
    def true_depth(self) -> Floats:
        """(N,): the distance along the optical axis."""
        return self.true_position[:, 2]


class Simulation:
    """A simulated run. Each loop over it gives the same `SimulatedFrame`s, which are made as they are asked for.

    Args:
        scenario: One of `PRESETS`, or a scenario's TOML file. By default the camera moves right at 1 m/s.
        images: Also draw each frame's `image`, of a furnished room. The preset "room" stays inside it.
        keywords: The scenario's keys, such as `seed=1, frames=100, noise={"pixel_sigma": 0.5}`. A dict changes
            only the keys that it names. `imu=True` adds an IMU, and `imu=False` removes one.
    """

    __module__ = "dynvis"

    camera: Camera
    """The camera that sees the frames. With an IMU, its `body_from_camera` is the nominal mounting."""

    def __init__(self, scenario: StrPath | None = None, /, *, images: bool = False, **keywords: object) -> None:
        if isinstance(imu := keywords.get("imu"), bool):
            keywords["imu"] = {} if imu else None
        self._native = _native.Simulator(scenario, images, plain(keywords))
        self.camera = Camera._of(self._native.camera())

    def __len__(self) -> int:
        return self._native.frame_count()

    def __iter__(self) -> Iterator[SimulatedFrame]:
        frames = self._native.restarted()
        while fields := frames.next_frame():
            yield SimulatedFrame(**fields)
