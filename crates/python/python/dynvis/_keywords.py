"""Checks of keywords, before the compiled half reads them as it would a TOML file."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from typing import ParamSpec, TypeVar

import numpy as np

from ._errors import SettingsError, unknown

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
StrPath = str | os.PathLike[str]

# No setting is nested half as deep, so more is a list or a dict that holds itself.
DEEPEST = 12


def plain(keywords: Mapping[str, object]) -> dict[str, object]:
    """A copy that holds only dicts, lists, numbers, strings and None."""
    return {key: _plain(value, key, 0) for key, value in keywords.items()}


def _plain(value: object, key: str, depth: int) -> object:
    if depth > DEEPEST:
        raise SettingsError(f"`{key.split('.')[0]}` is nested too deeply")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(name): _plain(item, f"{key}.{name}", depth + 1) for name, item in value.items()}
    if isinstance(value, list | tuple):
        if any(item is None for item in value):
            raise SettingsError(f"`{key}` is a list that holds None")
        return [_plain(item, key, depth + 1) for item in value]
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise SettingsError(f"`{key}` is too large: a whole number must fit in 63 bits")
    if value is None or isinstance(value, int | float | str):
        return value
    raise SettingsError(f"`{key}` cannot be a {type(value).__name__}")


def suggesting(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Makes a function with a fixed list of keywords suggest the nearest for a mistyped one."""
    known = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]

    @functools.wraps(function)
    def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        for name in keywords:
            if name not in known:
                raise unknown("keyword {}", name, known)
        return function(*arguments, **keywords)

    return checked
