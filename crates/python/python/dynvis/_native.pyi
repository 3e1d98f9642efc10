"""The compiled half, which `src/` defines. It takes only contiguous arrays whose shapes have been checked."""

from collections.abc import Sequence
from typing import Any, final

from typing_extensions import Self

from ._arrays import Floats, Image, Integers
from ._camera import LensModel
from ._keywords import StrPath

__all__ = ["VERSION", "Camera", "Gains", "Simulator", "Tracker"]

VERSION: str

@final
class Camera:
    def __new__(
        cls,
        size: Sequence[int],
        focal: Sequence[float],
        centre: Sequence[float],
        skew: float,
        model: str,
        coefficients: Sequence[float],
    ) -> Self: ...
    @staticmethod
    def load(
        path: StrPath, name: str | None, size: Sequence[int] | None
    ) -> tuple[Camera, tuple[Floats, float] | None, list[str]]: ...
    def numbers(
        self,
    ) -> tuple[tuple[int, int], tuple[float, float], tuple[float, float], float, LensModel, list[float]]: ...
    def project(self, points: Floats) -> Floats: ...
    def normalise(self, pixels: Floats) -> Floats: ...

@final
class Tracker:
    def __new__(cls, camera: Camera, mask: Image | None, settings: dict[str, object]) -> Self: ...
    def step(self, image: Image, rotation: Sequence[float] | None) -> tuple[Integers, Floats, Floats]: ...

@final
class Gains:
    @staticmethod
    def design(bounds: dict[str, object], demands: dict[str, object]) -> Gains: ...
    @staticmethod
    def load(path: StrPath) -> Gains: ...
    def save(self, path: StrPath) -> None: ...
    def fields(self) -> dict[str, Any]: ...

@final
class Simulator:
    def __new__(cls, source: StrPath | None, keywords: dict[str, object]) -> Self: ...
    @staticmethod
    def presets() -> list[str]: ...
    def restarted(self) -> Simulator: ...
    def frame_count(self) -> int: ...
    def camera(self) -> Camera: ...
    def imu_from_camera(self) -> Floats | None: ...
    def next_frame(self) -> dict[str, Any] | None: ...
