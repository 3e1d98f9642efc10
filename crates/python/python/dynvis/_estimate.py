"""What is known at one frame."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Flags, Floats, Integers

PointStatus = Literal["unobservable", "converging", "converged", "outlier"]
MotionStatus = Literal["metric", "up-to-scale", "rotation-only", "starting", "lost"]

STATUSES = np.array(_native.Estimate.status_names())
CONVERGED = _native.Estimate.status_names().index("converged")


@dataclass(frozen=True, eq=False)
class Navigation:
    """The camera's velocity, and the errors of that and of its pose."""

    velocity: Floats
    """(3,), in the camera's axes: with an IMU that at the frame's instant, or else the mean since the last frame."""
    velocity_covariance: Floats
    """3x3."""
    pose_covariance: Floats
    """6x6: of the position and then of the attitude as a rotation vector, both in the world's axes."""
    scale_sigma: float
    """The relative standard deviation of the scale; infinite while nothing has shown it."""


@dataclass(frozen=True, eq=False)
class Inertial:
    """What has been learnt of the IMU. Each sigma is the standard deviation of each component."""

    gravity: Floats
    """(3,), in m/s² in the camera's axes. It points down."""
    gravity_sigma: Floats
    gyro_bias: Floats
    """(3,): what the gyro reads too much, in rad/s in the IMU's axes."""
    gyro_bias_sigma: Floats
    accel_bias: Floats
    """(3,): what the accelerometer reads too much, in m/s² in the IMU's axes."""
    accel_bias_sigma: Floats
    time_shift: float
    """The seconds by which the IMU's stamps are late, beyond the `time_shift` that was given."""
    time_shift_sigma: float
    imu_from_camera: Floats
    """The 4x4 mounting, with its rotation corrected."""


@dataclass(frozen=True, eq=False)
class MovingObject:
    """One labelled object in one frame. What cannot be known yet is None."""

    id: int
    """Its label."""
    bearing: Floats
    """The unit vector to the middle of its tracks."""
    status: PointStatus
    """How far the range can be trusted."""
    range: float | None
    """In metres."""
    near: float | None
    """The near end of the range's 95 % interval."""
    far: float | None
    """Its far end."""
    velocity: Floats | None
    """(3,): over the ground, in m/s in the camera's axes."""
    time_to_contact: float | None
    """In seconds, if it is clearly closing."""


class Estimate:
    """What is known at one frame. A `Session` and `run` make them.

    Each array has a row for each of the frame's N points, in the order in which they were pushed. NaN stands for
    what is unknown. Lengths are metres only where `motion_status` is "metric", and a depth is fit to use only where
    it has `converged`.
    """

    __module__ = "dynvis"

    def __init__(self, native: _native.Estimate, camera: _native.Camera) -> None:
        self._native, self._camera = native, camera

    @property
    def time_ns(self) -> int:
        """The frame's stamp in nanoseconds."""
        return self._native.time_ns()

    @property
    def time(self) -> float:
        """The frame's stamp in seconds."""
        return self.time_ns / 10**9

    @cached_property
    def ids(self) -> Integers:
        """(N,): the tracks."""
        return self._native.ids()

    @cached_property
    def depth(self) -> Floats:
        """(N,): the distance along the optical axis."""
        return self._native.depth()

    @cached_property
    def near(self) -> Floats:
        """(N,): the near end of the depth's 95 % interval, from an estimator that gives one."""
        return self._native.near()

    @cached_property
    def far(self) -> Floats:
        """(N,): its far end, which may be infinite."""
        return self._native.far()

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """(N,): "unobservable", "converging", "converged" or "outlier"."""
        return STATUSES[self._native.status_codes()]

    @cached_property
    def converged(self) -> Flags:
        """(N,): whether the status is "converged"."""
        converged: Flags = self._native.status_codes() == CONVERGED
        return converged

    @cached_property
    def position(self) -> Floats:
        """(N, 3), in this frame's camera frame."""
        return self._native.position()

    @cached_property
    def pixels(self) -> Floats:
        """(N, 2): where the estimate puts each point in the image."""
        return self._native.pixels(self._camera)

    @cached_property
    def labels(self) -> Integers:
        """(N,): the moving object that each point was said to lie on, or -1."""
        return self._native.labels()

    @cached_property
    def point_velocity(self) -> Floats:
        """(N, 3): a moving point's velocity over the ground, in the camera's axes, from "unknown-input"."""
        return self._native.point_velocity()

    @cached_property
    def pose(self) -> Floats | None:
        """The 4x4 `world_from_camera`. The world is that of the pushed poses, or else the first camera frame.

        It is None if the frame went on without a sensor that the estimator needs.
        """
        return self._native.pose()

    @cached_property
    def twist(self) -> Floats | None:
        """(6,): the camera's mean velocity since the last frame, linear and then angular, in its own axes."""
        return self._native.twist()

    @property
    def motion_status(self) -> MotionStatus | None:
        """What the pose and the lengths mean: "metric", "up-to-scale", "rotation-only", "starting" or "lost"."""
        return self._native.motion_status()

    @cached_property
    def navigation(self) -> Navigation | None:
        """The velocity and the covariances, from an estimator that has them."""
        fields = self._native.navigation()
        return Navigation(**fields) if fields else None

    @cached_property
    def inertial(self) -> Inertial | None:
        """Gravity and the IMU's calibration, from an estimator that uses an IMU."""
        fields = self._native.inertial()
        return Inertial(**fields) if fields else None

    @cached_property
    def objects(self) -> list[MovingObject]:
        """The labelled objects in view, in order of id."""
        return [MovingObject(**fields) for fields in self._native.objects()]

    def __repr__(self) -> str:
        points = f"{self.converged.sum()} of {len(self.converged)} points converged"
        return f"<Estimate at {self.time} s: {points}, motion {self.motion_status or 'unknown'}>"
