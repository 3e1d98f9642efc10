"""The package's exceptions and its warning."""

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable
from pathlib import Path


class Error(Exception):
    """The base of all that dynvis raises."""

    __module__ = "dynvis"


class InputError(Error, ValueError):
    """An array, a stamp or a number is refused. The object that was called is as it was before."""

    __module__ = "dynvis"


class SettingsError(Error, ValueError):
    """A keyword is unknown, is out of range, or does not go with the others."""

    __module__ = "dynvis"


class FileError(Error):
    """A file cannot be read or written, or holds something wrong."""

    __module__ = "dynvis"

    path: Path
    """The file."""
    line: int | None
    """The line, counted from 1, where one is to blame."""

    def __init__(self, message: str, path: str | os.PathLike[str], line: int | None = None) -> None:
        super().__init__(message, path, line)
        self.path, self.line = Path(path), line

    def __str__(self) -> str:
        return str(self.args[0])


class InfeasibleError(Error):
    """No gains meet the demands within the bounds. The message names the likely cause."""

    __module__ = "dynvis"


class DynvisWarning(UserWarning):
    """Something in the input is in doubt, and the results may be wrong for it."""

    __module__ = "dynvis"


def unknown(what: str, name: str, known: Iterable[str]) -> SettingsError:
    """The error for a `name` that is none of `known`. `what` says what it should name, with `{}` in its place."""
    known = list(known)
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    advice = f"did you mean `{nearest[0]}`?" if nearest else f"expected one of `{'`, `'.join(known)}`"
    return SettingsError(f"unknown {what.replace('{}', f'`{name}`', 1)}; {advice}")


def warn(messages: Iterable[str]) -> None:
    """Issues each message as a warning, at the line of the user's call."""
    for message in messages:
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__package__") == __package__:
            level, frame = level + 1, frame.f_back
        warnings.warn(message, DynvisWarning, stacklevel=level)
