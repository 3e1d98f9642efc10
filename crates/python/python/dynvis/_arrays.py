"""From whatever a user passes to the contiguous arrays that the compiled half takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Image = NDArray[np.uint8] | NDArray[np.uint16]

# Beyond any pixel, length, speed or rate, and far from overflow when multiplied.
LARGEST = 1e12
# Every whole number up to here is exact as a float64.
LARGEST_EXACT = 2**53
# Lets through a rotation matrix that was rounded to two decimals.
ROTATION_TOLERANCE = 0.02


def numbers(name: str, value: object) -> NDArray[Any]:
    """An array of real numbers, in the type that they came in."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` is not an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        found = "None" if value is None else f"of type {array.dtype}"
        raise InputError(f"`{name}` must be real numbers of at most 64 bits, but is {found}")
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise InputError(f"`{name}` has masked entries; leave them out")
    return array


def contiguous(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """The array as Rust can borrow it. It is copied only if need be."""
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.aligned else array.copy()


def floats(name: str, value: ArrayLike) -> Floats:
    """Finite numbers of any shape."""
    array = contiguous(numbers(name, value), np.float64)
    # NaN fails the comparison too.
    if array.size and not np.abs(array).max() <= LARGEST:
        place = tuple(np.argwhere(~(np.abs(array) <= LARGEST))[0].tolist())
        where = str(list(place)) if place else ""
        raise InputError(f"`{name}{where}` is {array[place]}; it must be finite and within ±{LARGEST:g}")
    return array


def number(name: str, value: ArrayLike) -> float:
    """One finite number."""
    return float(exactly(name, value, ()))


def exactly(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Finite numbers of one shape. Axes of length 1, as OpenCV adds them, do not count."""
    array = floats(name, value)
    if array.squeeze().shape != shape:
        raise InputError(f"`{name}` must have the shape {shape}, not {array.shape}")
    return array.reshape(shape)


def vectors(name: str, value: ArrayLike, length: int) -> Floats:
    """Any number of vectors, along the last axis."""
    array = floats(name, value)
    if array.shape == (0,):
        return array.reshape(0, length)
    if array.shape[-1:] != (length,):
        hint = "; is it transposed?" if array.shape[:1] == (length,) else ""
        raise InputError(f"`{name}` must have the shape (N, {length}), not {array.shape}{hint}")
    return array


def rows(name: str, value: ArrayLike, length: int, count: int, of: str) -> Floats:
    """One vector for each of the `count` things that `of` names."""
    # One vector may be a column, as OpenCV has them.
    is_column = count == 1 and getattr(value, "shape", None) == (length, 1)
    array = vectors(name, np.ravel(value) if is_column else value, length).reshape(-1, length)
    if len(array) != count:
        raise InputError(f"`{name}` must have the shape ({count}, {length}) to match `{of}`, not {np.shape(value)}")
    return array


def whole(name: str, value: ArrayLike, least: int = 0, count: int | None = None) -> Integers:
    """Whole numbers from `least` up, along one axis. Floats pass if they are exact, as `np.loadtxt` gives them."""
    array = numbers(name, value)
    if array.ndim > 1 and array.size not in (0, len(array)):
        raise InputError(f"`{name}` must have the shape (N,), not {array.shape}")
    if count not in (None, array.size):
        raise InputError(f"`{name}` has {array.size} entries, but `ids` has {count}")
    if array.dtype.kind == "f" and not np.all(
        (np.abs(array) <= np.float64(LARGEST_EXACT)) & (array == np.floor(array))
    ):
        raise InputError(f"`{name}` must be whole numbers")
    if array.size and (array.min() < least or (array.dtype.kind == "u" and int(array.max()) >= 2**63)):
        raise InputError(f"`{name}` must be from {least} to 2**63 - 1, but runs from {array.min()} to {array.max()}")
    return contiguous(array.ravel(), np.int64)


def size(name: str, value: ArrayLike) -> tuple[int, int]:
    """An image's width and height."""
    width, height = exactly(name, value, (2,)).tolist()
    if not all(side.is_integer() and 1 <= side <= 65_535 for side in (width, height)):
        raise InputError(f"`{name}` must be whole numbers of pixels from 1 to 65535, not {width:g} and {height:g}")
    return int(width), int(height)


def check_rotations(name: str, matrices: Floats) -> None:
    """Refuses all but rotation matrices, which lie in the last two axes."""
    if matrices.size and np.abs(matrices.swapaxes(-1, -2) @ matrices - np.eye(3)).max() > ROTATION_TOLERANCE:
        raise InputError(f"`{name}` holds no rotation: its axes are not of unit length and at right angles")
    if np.any(np.linalg.det(matrices) < 0):
        raise InputError(f"`{name}` holds a reflection, not a rotation: one axis is reversed")


def image(name: str, value: ArrayLike) -> Image:
    """Rows, columns and channels of 8 or 16 bits."""
    if value is None:
        raise InputError(f"`{name}` is None, which is what OpenCV gives for a file or a frame that it cannot read")
    array = numbers(name, value)
    if array.ndim == 2:
        array = array[..., np.newaxis]
    if array.ndim != 3 or array.shape[2] not in (1, 3, 4) or not array.size:
        raise InputError(f"`{name}` must be (height, width), or that with 3 or 4 channels, not {np.shape(value)}")
    if array.dtype.kind == "u" and array.itemsize <= 2:
        return contiguous(array, np.uint8 if array.itemsize == 1 else np.uint16)
    darkest, brightest = float(array.min()), float(array.max())
    if not 0 <= darkest <= brightest <= 65_535:
        raise InputError(f"`{name}` must lie from 0 to 1, 255 or 65535, but runs from {darkest} to {brightest}")
    levels = np.rint(array * 255.0 if brightest <= 1 else array)
    return contiguous(levels, np.uint8 if brightest <= 255 else np.uint16)
