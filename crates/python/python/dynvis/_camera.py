"""The calibrated camera."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Floats
from ._errors import InputError, warn
from ._keywords import StrPath, suggesting

LensModel = Literal[
    "pinhole",
    "radial-tangential",
    "rational",
    "equidistant",
    "unified",
    "double-sphere",
    "extended-unified",
    "field-of-view",
]


class Camera:
    """A calibrated camera. Its axes are x right, y down and z forward.

    Pixel (0, 0) is the centre of the top-left pixel, as in OpenCV.

    Args:
        width, height: The image's size in pixels.
        focal: The focal length in pixels: one number, or `(fx, fy)`.
        centre: The principal point `(cx, cy)`. By default it is the middle of the image.
        skew: The entry of the calibration matrix right of `fx`.
        distortion: The lens's coefficients. Without `model` they are OpenCV's 4, 5 or 8.
        model: The lens model. "equidistant" is OpenCV's fisheye, with `k1` to `k4`; "unified" takes
            `xi, k1, k2, p1, p2`; "double-sphere" `xi, alpha`; "extended-unified" `alpha, beta`; "field-of-view" `w`.
    """

    __module__ = "dynvis"

    # The calibration file that it came from, and its name there.
    _source: tuple[Path, str | None] | None = None

    @suggesting
    def __init__(
        self,
        width: int,
        height: int,
        focal: ArrayLike,
        centre: ArrayLike | None = None,
        *,
        skew: float = 0.0,
        distortion: ArrayLike | None = None,
        model: LensModel | None = None,
    ) -> None:
        width, height = _arrays.size("width, height", (width, height))
        focal = _arrays.floats("focal", focal)
        coefficients = [] if distortion is None else _arrays.floats("distortion", distortion).ravel().tolist()
        usual = {0: "pinhole", 8: "rational"}.get(len(coefficients), "radial-tangential")
        self._native = _native.Camera(
            (width, height),
            _arrays.exactly("focal", focal.repeat(2) if focal.size == 1 else focal, (2,)).tolist(),
            _arrays.exactly("centre", ((width - 1) / 2, (height - 1) / 2) if centre is None else centre, (2,)).tolist(),
            _arrays.number("skew", skew),
            model or usual,
            coefficients,
        )

    @classmethod
    @suggesting
    def from_matrix(
        cls,
        width: int,
        height: int,
        matrix: ArrayLike,
        distortion: ArrayLike | None = None,
        *,
        model: LensModel | None = None,
    ) -> "Camera":
        """A camera from the 3x3 matrix and the coefficients that `cv2.calibrateCamera` gives."""
        (fx, skew, cx), (below, fy, cy), last = _arrays.exactly("matrix", matrix, (3, 3)).tolist()
        if [below, *last] != [0, 0, 0, 1]:
            raise InputError("`matrix` must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]]; is it transposed?")
        return cls(width, height, (fx, fy), (cx, cy), skew=skew, distortion=distortion, model=model)

    @classmethod
    @suggesting
    def from_fov(cls, width: int, height: int, degrees: float) -> "Camera":
        """A centred pinhole that sees `degrees` across its width. It will do for a first try without a calibration."""
        # Below π it could be meant as radians.
        if not 4 <= _arrays.number("degrees", degrees) <= 170:
            raise InputError(f"`degrees` must be from 4 to 170, such as 70, not {degrees}")
        return cls(width, height, _arrays.number("width", width) / 2 / math.tan(math.radians(degrees) / 2))

    @classmethod
    @suggesting
    def load(cls, path: StrPath, name: str | None = None, *, size: tuple[int, int] | None = None) -> "Camera":
        """Reads a calibration from ROS, OpenCV, Kalibr, EuRoC, KITTI or COLMAP, or the settings of a SLAM system.

        Args:
            path: The file. Its content tells its format.
            name: One of the file's several cameras, such as "cam1" or "P2".
            size: The images' `(width, height)`, for a file that does not state it.
        """
        native, warnings = _native.Camera.load(path, name, None if size is None else _arrays.size("size", size))
        warn(warnings)
        camera = cls._of(native)
        camera._source = Path(path).absolute(), name
        return camera

    @classmethod
    def _of(cls, native: _native.Camera) -> "Camera":
        camera = cls.__new__(cls)
        camera._native = native
        return camera

    @property
    def width(self) -> int:
        """In pixels."""
        return self._native.numbers()[0][0]

    @property
    def height(self) -> int:
        """In pixels."""
        return self._native.numbers()[0][1]

    @property
    def matrix(self) -> Floats:
        """The 3x3 calibration matrix."""
        _, (fx, fy), (cx, cy), skew, _, _ = self._native.numbers()
        return np.array([[fx, skew, cx], [0, fy, cy], [0, 0, 1]])

    @property
    def model(self) -> LensModel:
        """The lens model."""
        return self._native.numbers()[4]

    @property
    def distortion(self) -> Floats:
        """The lens model's coefficients."""
        return np.array(self._native.numbers()[5])

    @property
    def body_from_camera(self) -> Floats | None:
        """The camera's pose on the IMU or the body, 4x4, if its calibration file states one."""
        mounting = self._native.mounting()
        return mounting[0] if mounting else None

    @property
    def time_shift(self) -> float:
        """That file's shift of the clocks in seconds, as Kalibr states it: body time = camera time + shift."""
        mounting = self._native.mounting()
        return mounting[1] if mounting else 0.0

    def project(self, points: ArrayLike) -> Floats:
        """The pixels (..., 2) at which points (..., 3) in the camera frame are seen. They may be off the image.

        A point behind the camera, or beyond where the lens model folds back, gives NaN.
        """
        points = _arrays.vectors("points", points, 3)
        return self._native.project(points).reshape(*points.shape[:-1], 2)

    def normalise(self, pixels: ArrayLike) -> Floats:
        """The rays (x/z, y/z) that are seen at pixels (..., 2), with the lens's distortion undone.

        A pixel that no ray in front of the camera reaches gives NaN.
        """
        pixels = _arrays.vectors("pixels", pixels, 2)
        return self._native.normalise(pixels).reshape(pixels.shape)

    def __repr__(self) -> str:
        (width, height), focal, centre, skew, model, distortion = self._native.numbers()
        lens = f", distortion={distortion}, model={model!r}" if distortion else ""
        return f"Camera({width}, {height}, focal={focal}, centre={centre}{f', skew={skew}' if skew else ''}{lens})"

    def __getstate__(self) -> tuple[object, ...]:
        return self._native.numbers(), self._native.mounting(), self._source

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        numbers, mounting, self._source = state
        native = _native.Camera(*numbers)
        self._native = native.mounted(*mounting) if mounting else native


def native_of(camera: Camera) -> _native.Camera:
    """The compiled half of what should be a camera."""
    if not isinstance(camera, Camera):
        raise InputError(f"`camera` must be a Camera, not a {type(camera).__name__}; `Camera.load` reads a file")
    return camera._native
