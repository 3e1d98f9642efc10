"""Samples in as they arrive, estimates out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native, _recording, _settings
from ._arrays import Floats
from ._camera import Camera, native_of
from ._errors import InputError, SettingsError, warn
from ._estimate import Estimate
from ._keywords import StrPath, suggesting
from ._time import Stamps, stamp, stamps

WAITS = ["latency", "patience", "look_ahead"]
# Lets through a quaternion that was rounded to two decimals.
QUATERNION_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Prediction:
    """The camera's pose between frames, from the last frame's estimate and the IMU's samples since."""

    time_ns: int
    """The instant on the camera's clock, in nanoseconds."""
    pose: Floats
    """The 4x4 `world_from_camera`, in metres."""
    twist: Floats
    """(6,): the camera's velocity at that instant, linear and then angular, in its own axes."""
    age: float
    """The seconds since the frame that it starts from."""
    drift: float
    """About how many metres it may have drifted from that frame's pose."""

    @property
    def time(self) -> float:
        """The instant in seconds."""
        return self.time_ns / 10**9


@dataclass(frozen=True)
class Counts:
    """What became of one sensor's samples, or of the frames."""

    pushed: int
    """All that were pushed without an error."""
    late: int
    """Those that came later than the latency allows. They are used if their frame still waits."""
    longest_delay: float
    """The most seconds by which one of those came after a later stamp."""
    too_late: int
    """Those that came after their frame had gone on, and were dropped."""
    repeated: int
    """Those that repeated a stamp, and were dropped."""
    overflowed: int
    """Those for which the buffer had no room."""
    missed_frames: int
    """The frames that went on without this sensor."""


def _waits(latency: float, patience: float, look_ahead: float) -> list[float]:
    patience = patience if patience == math.inf else _arrays.number("patience", patience)
    return [_arrays.number("latency", latency), patience, _arrays.number("look_ahead", look_ahead)]


class Session:
    """Runs one estimator on frames and sensors' samples as they arrive.

    Push each with its stamp, from any thread, and `poll` for the estimates. Pushing only stores, and `poll` does the
    work without the GIL. At the end, `finish` gives the rest.

    A `time` is a float in seconds, `Nanos(integer)`, or a numpy datetime64 or timedelta64. The sensors' methods also
    take arrays of stamps with a row for each. Samples are in the axes and on the clock of the body that carries the
    camera, which is the camera itself unless `body_from_camera`, or the camera's calibration of an IMU, says otherwise.

    Args:
        camera: The calibration.
        estimator: One of `ESTIMATORS`.
        imu, gyro, twist, poses: Say which one of these will be pushed, if any. With no sensor the scale is unknown.
        speed: The body's axis along which a speed will be pushed. It goes with an IMU, a gyro or nothing.
        objects: Say that some tracks will have labels, and are to be ranged as moving objects.
        latency: The most seconds that anything is pushed after something with a later stamp. Within it, the order
            changes no result. Each estimate is delayed by as much.
        patience: The longest gap in a sensor's samples, in seconds, that the frames wait for.
        look_ahead: The seconds of IMU samples after a frame that it waits for, to find a time shift.
        config: A dynvis.toml.
        settings: They replace the same keys of that file. The keys that describe the sensors are keywords, such as
            `pixel_sigma`, `gyro_noise`, `linear_sigma`, `holds`, `body_from_camera` and `time_shift`. Any table is a
            dict, such as `tracker={"points": 500}`, `ground={"height": 1.65}` or `unknown_input={"gains": gains}`.
    """

    __module__ = "dynvis"

    camera: Camera
    """The calibration."""

    def __init__(
        self,
        camera: Camera,
        estimator: str = "connected",
        *,
        imu: bool | Mapping[str, object] = False,
        gyro: bool = False,
        twist: bool | Mapping[str, object] = False,
        poses: bool = False,
        speed: Literal["x", "y", "z"] | None = None,
        objects: bool = False,
        latency: float = 0.0,
        patience: float = 1.0,
        look_ahead: float = 0.1,
        config: StrPath | None = None,
        **settings: object,
    ) -> None:
        if speed is not None and not (isinstance(speed, str) and speed in ("x", "y", "z")):
            raise SettingsError(f"`speed` must be the axis that it is measured along: 'x', 'y' or 'z', not {speed!r}")
        sensors = ["speed"] if speed else []
        named = {"imu": imu, "gyro": gyro, "twist": twist, "poses": poses}
        for name, given in named.items():
            if isinstance(given, Mapping) and name in _settings.TABLES:
                settings[name] = given
            elif not isinstance(given, bool | np.bool_):
                raise SettingsError(f"`{name}` must be True or False here; push its samples to the session")
            sensors += [name] if given or name in settings else []
        tables = _settings.tables(settings, [*named, *WAITS, "estimator", "speed", "objects", "config"])
        setup = {"camera": native_of(camera), "estimator": estimator, "sensors": sensors, "objects": objects}
        setup |= {"axis": "xyz".index(speed or "x"), "config": config}
        native, warnings = _native.Session.of(setup, tables, _waits(latency, patience, look_ahead))
        warn(warnings)
        self._start(native, camera, settings)

    @classmethod
    def from_recording(
        cls,
        recording: StrPath | None = None,
        estimator: str = "connected",
        *,
        z_up: bool = False,
        latency: float = 0.0,
        patience: float = 1.0,
        look_ahead: float = 0.1,
        **keywords: object,
    ) -> "Session":
        """A session with the camera, sensors, mounting and settings of a recording, but none of its samples.

        It takes the keywords of `run`, so that what was tuned on a recording runs live unchanged.
        """
        if keywords.get("mask") is not None:
            raise SettingsError("a session takes its mask as an array: call `set_mask`")
        with _recording.opened(recording, estimator, z_up, keywords, ["estimator", "z_up", *WAITS]) as source:
            native, warnings = _native.Session.like(source, _waits(latency, patience, look_ahead))
        warn(map(_recording.in_keywords, warnings))
        session = cls.__new__(cls)
        session._start(native, Camera._of(native.camera()), keywords)
        return session

    def _start(self, native: _native.Session, camera: Camera, settings: Mapping[str, object]) -> None:
        self._native, self.camera, self._has_warned = native, camera, False
        # A `Gains` among them owns a file, which the estimator reads again if it restarts.
        self._kept = [list(table.values()) for table in settings.values() if isinstance(table, Mapping)]

    def push_image(self, time: Stamps, image: ArrayLike) -> None:
        """Takes an image for dynvis's tracker: grey, or BGR as OpenCV gives it; 8 or 16 bits, or floats from 0 to 1."""
        self._native.push_image(stamp(time), _arrays.image("image", image))

    def set_mask(self, mask: ArrayLike) -> None:
        """From the next image on, keeps the tracks off the pixels where `mask` is black, or False."""
        self._native.set_mask(_arrays.image("mask", mask))

    @suggesting
    def push_tracks(
        self,
        time: Stamps,
        ids: ArrayLike,
        pixels: ArrayLike,
        covariance: ArrayLike | None = None,
        renewed: ArrayLike | None = None,
        *,
        labels: ArrayLike | None = None,
    ) -> None:
        """Takes the N points that your own tracker saw in one image. Leave out those that it lost.

        Args:
            time: When the image was taken.
            ids: (N,): a whole number for each track, which it keeps from frame to frame.
            pixels: (N, 2) or OpenCV's (N, 1, 2): u and v, with the lens's distortion.
            covariance: (N, 3): uu, uv and vv of each pixel's error, in square pixels.
            renewed: (N,): whether the tracker took a new template at the track's last sighting.
            labels: (N,): the moving object that a detector has put each point on, or -1.
        """
        ids = _arrays.whole("ids", ids)
        count = len(ids)
        self._native.push_tracks(
            stamp(time),
            ids,
            _arrays.rows("pixels", pixels, 2, count, "ids"),
            None if covariance is None else _arrays.rows("covariance", covariance, 3, count, "ids"),
            None if renewed is None else _arrays.whole("renewed", renewed, count=count) != 0,
            None if labels is None else _arrays.whole("labels", labels, least=-1, count=count),
        )

    def push_imu(self, time: Stamps, gyro: ArrayLike, accel: ArrayLike) -> None:
        """Takes the rotation rate in rad/s and the specific force in m/s², which is 9.81 upward at rest."""
        times = stamps(time)
        rates, forces = (_arrays.rows(*given, 3, len(times), "time") for given in [("gyro", gyro), ("accel", accel)])
        self._native.push_imu(times, rates, forces)

    def push_gyro(self, time: Stamps, gyro: ArrayLike) -> None:
        """Takes the rotation rate in rad/s."""
        times = stamps(time)
        self._native.push_gyro(times, _arrays.rows("gyro", gyro, 3, len(times), "time"))

    def push_speed(self, time: Stamps, speed: ArrayLike) -> None:
        """Takes the velocity in m/s along the session's `speed` axis."""
        times, speeds = stamps(time), _arrays.floats("speed", speed)
        if speeds.size != len(times):
            raise InputError(f"`speed` has {speeds.size} entries, but `time` has {len(times)}")
        self._native.push_speed(times, speeds)

    def push_twist(self, time: Stamps, twist: ArrayLike) -> None:
        """Takes the body's velocity in its own axes: vx, vy, vz in m/s, and wx, wy, wz in rad/s."""
        times = stamps(time)
        self._native.push_twist(times, _arrays.rows("twist", twist, 6, len(times), "time"))

    def push_pose(self, time: Stamps, pose: ArrayLike) -> None:
        """Takes `world_from_body`: a 4x4 matrix, or x, y, z, qx, qy, qz, qw as ROS and TUM order them."""
        times, poses = stamps(time), _arrays.floats("pose", pose)
        if are_matrices := poses.shape[-2:] == (4, 4):
            poses = poses.reshape(-1, 16)
        elif poses.shape[-1:] == (7,) or not poses.size:
            poses = poses.reshape(-1, 7)
            if np.any(np.abs(np.linalg.norm(poses[:, 3:], axis=1) - 1) > QUATERNION_TOLERANCE):
                raise InputError("`pose` must be x, y, z, qx, qy, qz, qw, but its quaternion is not of unit length")
        else:
            raise InputError(f"`pose` must be 4x4 matrices or rows of 7, not {poses.shape}")
        if len(poses) != len(times):
            raise InputError(f"`pose` has {len(poses)} poses, but `time` has {len(times)}")
        self._native.push_pose(times, poses, are_matrices)

    def advance_to(self, time: Stamps) -> None:
        """Says that the camera's clock has reached `time`, which lets waiting frames go on when nothing is pushed."""
        self._native.advance_to(stamp(time))

    def poll(self) -> list[Estimate]:
        """Estimates each frame whose samples have arrived, oldest first. Call it about once a frame.

        Once a sample has been dropped or a sensor has been missed, the next call issues the `warnings` so far.

        Raises:
            InputError: A frame is refused, as when an id stands twice in it, or the IMU has proved to have the wrong
                unit or sign. The next call goes on, and gives the estimates that this one had made.
        """
        if not self._has_warned and self._native.has_losses():
            self._has_warned = True
            warn(self.warnings())
        return self._ready()

    def finish(self) -> list[Estimate]:
        """Ends the input, gives the estimates of all frames that still wait, and issues the `warnings`."""
        self._native.close()
        estimates = self._ready()
        warn(self.warnings())
        return estimates

    def _ready(self) -> list[Estimate]:
        return [Estimate(native, self.camera._native) for native in self._native.poll()]

    def latest_pose(self) -> Prediction | None:
        """The pose at the newest IMU sample. It jumps a little when a frame corrects it.

        There is none without an IMU, nor while the motion is not "metric". It goes no further than a gap in the
        samples, or than 5 s after the last frame, so read its time.
        """
        fields = self._native.predict(None)
        return Prediction(**fields) if fields else None

    def pose_at(self, time: Stamps) -> Prediction | None:
        """The pose at an instant from the last estimated frame to the `latest_pose`; None outside them."""
        fields = self._native.predict(stamp(time))
        return Prediction(**fields) if fields else None

    def counts(self) -> dict[str, Counts]:
        """What became of the "frames", and of the samples of "imu", "gyro", "twist", "poses" and "speed"."""
        return {name: Counts(**fields) for name, fields in self._native.counts()}

    def warnings(self) -> list[str]:
        """All that is doubtful so far: late samples, and wrong signs, axes, units, clocks and calibrations.

        This takes milliseconds: call it now and then, not at every frame.
        """
        return self._native.warnings()

    def learnt_camera(self) -> Camera | None:
        """The camera as "self-calibration" has corrected it so far."""
        native = self._native.learnt_camera()
        return native and Camera._of(native)
