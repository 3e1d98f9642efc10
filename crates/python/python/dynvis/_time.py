"""Stamps: float seconds, or whole nanoseconds that say so."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays
from ._errors import InputError

# In seconds. A float32 has steps of 0.1 ms from here on, and of two minutes at today's date.
LARGEST_FLOAT32 = 1024.0


@dataclass(frozen=True)
class Nanos:
    """Marks an integer, or an array of integers, as stamps in nanoseconds: `Nanos(frame.time_ns)`.

    A float is taken as seconds, and resolves only 0.2 µs at today's date. A bare integer could be either, and is refused.
    """

    value: ArrayLike


Stamps = Nanos | ArrayLike


def stamp(time: Stamps) -> float | int:
    """One stamp: a float that is seconds, or an integer that is nanoseconds."""
    # These two are the usual ones, and need no numpy.
    if isinstance(time, float):
        return time
    if isinstance(time, Nanos) and type(time.value) is int and abs(time.value) < 2**63:
        return time.value
    array = stamps(time)
    if len(array) != 1:
        raise InputError(f"`time` must be one stamp, not {len(array)}")
    only: float | int = array.item()
    return only


def stamps(time: Stamps) -> NDArray[np.float64] | NDArray[np.int64]:
    """Stamps along one axis: floats that are seconds, or integers that are nanoseconds."""
    array = _nanos(time.value) if isinstance(time, Nanos) else _in_own_unit(time)
    if array.ndim > 1 and array.size not in (0, len(array)):
        raise InputError(f"`time` must be one stamp or have the shape (N,), not {array.shape}")
    return _arrays.contiguous(array.ravel(), array.dtype)


def _nanos(value: ArrayLike) -> NDArray[Any]:
    array = _arrays.numbers("Nanos", value)
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"`Nanos` takes integers, not {array.dtype}: a float has lost digits, or is in seconds")
    if array.dtype.kind == "u" and array.size and int(array.max()) >= 2**63:
        raise InputError(f"a stamp of {array.max()} ns is over 292 years from zero")
    return array.astype(np.int64, copy=False)


def _in_own_unit(time: ArrayLike) -> NDArray[Any]:
    if getattr(getattr(time, "dtype", None), "kind", "") in ("m", "M"):
        given = np.asarray(time)
        exact = given.astype(f"{given.dtype.kind}8[ns]")
        # NaT equals nothing, and a date that overflows does not come back.
        if np.datetime_data(given.dtype)[0] == "generic" or np.any(exact.astype(given.dtype) != given):
            raise InputError("`time` must have a unit, be whole nanoseconds within 292 years of zero, and not be NaT")
        return exact.astype(np.int64)
    array = _arrays.numbers("time", time)
    # Zero is the same in both units.
    if array.dtype.kind != "f" and array.any():
        raise InputError(
            "`time` is an integer, which could be in any unit: give float seconds, or `dynvis.Nanos(time)`"
        )
    if array.itemsize < 8 and np.any(np.abs(array) > LARGEST_FLOAT32):
        raise InputError(f"`time` is a {array.dtype}, which is too coarse for stamps this large: give float64")
    return array.astype(np.float64, copy=False)
