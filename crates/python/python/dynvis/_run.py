"""A whole recording at once."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from . import _native, _recording
from ._arrays import Flags, Floats, Integers
from ._camera import Camera
from ._errors import warn
from ._estimate import CONVERGED, STATUSES, Estimate
from ._keywords import StrPath


class Run(Sequence[Estimate]):
    """The results of `run`: a sequence with an `Estimate` for each frame, and the same as arrays over the whole run.

    The arrays of the motion have a row for each of the F frames. Those of the points have one for each of the N
    observations, as points.csv has: `run.depth[run.ids == 7]` is one track's history. NaN stands for what is unknown.
    """

    __module__ = "dynvis"

    map: Floats
    """(M, 3): each still track's last converged position in the world."""
    map_ids: Integers
    """(M,): those tracks, in rising order."""
    camera: Camera
    """The calibration that was used."""
    learnt_camera: Camera | None
    """The camera as "self-calibration" has corrected it."""
    warnings: list[str]
    """All that was doubtful. Each was also issued as a `DynvisWarning`."""

    def __init__(self, recording: _native.Recording, out: StrPath | None, keep_points: bool) -> None:
        self._estimates, self.map_ids, self.map, camera, learnt, warnings = recording.run(out, keep_points)
        self.camera, self.learnt_camera = Camera._of(camera), learnt and Camera._of(learnt)
        self.warnings = [_recording.in_keywords(warning) for warning in warnings]

    def __len__(self) -> int:
        return len(self._estimates)

    @overload
    def __getitem__(self, index: int) -> Estimate: ...
    @overload
    def __getitem__(self, index: slice) -> list[Estimate]: ...
    def __getitem__(self, index: int | slice) -> Estimate | list[Estimate]:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        return Estimate(self._estimates[index], self.camera._native)

    def __repr__(self) -> str:
        return f"<Run of {len(self)} frames, with {len(self.map)} points in its map>"

    def _stacked(self, value: Callable[[_native.Estimate], Floats | None], shape: tuple[int, ...]) -> Floats:
        rows = np.full((len(self), *shape), np.nan)
        for index, row in enumerate(map(value, self._estimates)):
            if row is not None:
                rows[index] = row
        return rows

    def _joined(self, column: Callable[[_native.Estimate], NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([column(estimate) for estimate in self._estimates])

    @cached_property
    def time_ns(self) -> Integers:
        """(F,): the frames' stamps in nanoseconds."""
        return np.array([estimate.time_ns() for estimate in self._estimates], np.int64)

    @cached_property
    def time(self) -> Floats:
        """(F,): the frames' stamps in seconds."""
        return np.array([estimate.time for estimate in self])

    @cached_property
    def pose(self) -> Floats:
        """(F, 4, 4): `world_from_camera`."""
        return self._stacked(_native.Estimate.pose, (4, 4))

    @property
    def trajectory(self) -> Floats:
        """(F, 3): the camera's position in the world."""
        return self.pose[:, :3, 3]

    @cached_property
    def twist(self) -> Floats:
        """(F, 6): the camera's mean velocity since the frame before, linear and then angular, in its own axes."""
        return self._stacked(_native.Estimate.twist, (6,))

    @cached_property
    def motion_status(self) -> NDArray[np.str_]:
        """(F,): as in an `Estimate`, with "" for None. Lengths are metres only where it is "metric"."""
        return np.array([estimate.motion_status() or "" for estimate in self._estimates])

    @cached_property
    def frame(self) -> Integers:
        """(N,): each observation's frame, so that `run.time[run.frame]` is its time."""
        return np.repeat(np.arange(len(self)), [estimate.point_count() for estimate in self._estimates])

    @cached_property
    def ids(self) -> Integers:
        """(N,): the tracks."""
        return self._joined(_native.Estimate.ids)

    @cached_property
    def depth(self) -> Floats:
        """(N,): the distance along the optical axis."""
        return self._joined(_native.Estimate.depth)

    @cached_property
    def near(self) -> Floats:
        """(N,): the near end of the depth's 95 % interval."""
        return self._joined(_native.Estimate.near)

    @cached_property
    def far(self) -> Floats:
        """(N,): its far end, which may be infinite."""
        return self._joined(_native.Estimate.far)

    @cached_property
    def position(self) -> Floats:
        """(N, 3), each in its own frame's camera frame."""
        return self._joined(_native.Estimate.position)

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """(N,): "unobservable", "converging", "converged" or "outlier"."""
        return STATUSES.take(self._joined(_native.Estimate.status_codes))

    @cached_property
    def converged(self) -> Flags:
        """(N,): whether the status is "converged"."""
        converged: Flags = self._joined(_native.Estimate.status_codes) == CONVERGED
        return converged


def run(
    recording: StrPath | None = None,
    estimator: str = "connected",
    *,
    out: StrPath | None = None,
    z_up: bool = False,
    keep_points: bool = True,
    **keywords: object,
) -> Run:
    """Estimates depth and motion from a recording, exactly as the `dynvis run` command does.

    Other threads run meanwhile. Ctrl-C stops it, and leaves any earlier results in `out` as they were.

    Args:
        recording: A folder of tracks and sensors' logs, a ROS bag, a EuRoC, TUM, KITTI or UZH-FPV sequence, or a video.
        estimator: One of `ESTIMATORS`.
        out: A folder for the results' files and report.html. Without it nothing is written.
        z_up: Turn the world so that its z axis points up. This needs an IMU.
        keep_points: False keeps only the motion and the map, and saves 56 bytes for each observation.
        keywords: The command's flags with underscores, such as `camera="camchain.yaml"`, `imu="imu.csv"`, `fov=70` or
            `image_topic="/left"`; `camera` may also be a `Camera`. And settings as a `Session` takes them, which
            replace the same keys in the recording's dynvis.toml.

    Raises:
        FileError: A file is missing or holds something wrong.
        SettingsError: A keyword is unknown or out of range, or the estimator lacks a sensor.
    """
    with _recording.opened(recording, estimator, z_up, keywords, ["estimator", "out", "z_up", "keep_points"]) as source:
        results = Run(source, out, keep_points)
    warn(results.warnings)
    return results
