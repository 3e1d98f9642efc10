"""Images to tracks."""

import threading
from typing import NamedTuple

from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Flags, Floats, Integers
from ._camera import Camera, native_of
from ._keywords import plain


class Tracks(NamedTuple):
    """The corners in one image, in order of id. `session.push_tracks(time, *tracks)` takes them."""

    ids: Integers
    """(N,). They count up from 0, and none returns once its track has ended."""
    pixels: Floats
    """(N, 2): u and v, with the lens's distortion."""
    covariance: Floats
    """(N, 3): uu, uv and vv, in square pixels."""
    renewed: Flags
    """(N,): whether the patch that the track is matched against was replaced at the last frame."""


class Tracker:
    """Follows corners through one camera's images. The same images give the same tracks.

    A `Session` has a tracker of its own, which its estimates guide. This one is for those who want only the tracks.

    Args:
        camera: The images must be of its size.
        mask: An image that is black, or False, where no track may lie.
        settings: The keys of `[tracker]` in dynvis.toml: `points`, `window` and `max_round_trip`.
    """

    __module__ = "dynvis"

    def __init__(self, camera: Camera, *, mask: ArrayLike | None = None, **settings: float) -> None:
        pixels = None if mask is None else _arrays.image("mask", mask)
        self._native = _native.Tracker(native_of(camera), pixels, plain(settings))
        self._lock = threading.Lock()

    def step(self, image: ArrayLike, rotation: ArrayLike | None = None) -> Tracks:
        """Finds the corners in the next image.

        Args:
            image: Grey (height, width), or BGR or BGRA as OpenCV gives it; of 8 or 16 bits, or floats from 0 to 1.
            rotation: The 3x3 `previous_from_current`, if the camera's turn since the last image is known.
                It is only a first guess.
        """
        pixels, turn = _arrays.image("image", image), None
        if rotation is not None:
            matrix = _arrays.exactly("rotation", rotation, (3, 3))
            _arrays.check_rotations("rotation", matrix)
            turn = matrix.ravel().tolist()
        with self._lock:
            return Tracks(*self._native.step(pixels, turn))
