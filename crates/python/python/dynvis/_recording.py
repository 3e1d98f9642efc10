"""A recording and its keywords, as the `dynvis run` command would take them."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping

from . import _native, _settings
from ._camera import Camera
from ._errors import FileError, SettingsError
from ._keywords import StrPath

# Each is the flag of that name, with hyphens.
FILES = ["config", "camera", "tracks", "images", "mask", "twist", "poses", "gyro", "imu", "speed", "objects"]
FILES += ["imu_calibration"]
CHOICES = ["fov", "fps", "camera_name", "motion_frame", "camera_frame", "body_frame"]
CHOICES += ["image_topic", "info_topic", "motion_topic"]
INPUTS = [*FILES, *CHOICES, "odometry_pose"]
FLAG = re.compile(rf"(?<![\w/-])--({'|'.join([*INPUTS, 'z_up', 'out']).replace('_', '-')})(?![\w-])(?: <\w+>)?")


def in_keywords(message: str) -> str:
    """A message of the program, with Python's keywords in the place of its flags."""
    return FLAG.sub(lambda flag: flag[1].replace("-", "_") + "=", message)


@contextlib.contextmanager
def opened(
    recording: StrPath | None, estimator: str, z_up: bool, keywords: Mapping[str, object], others: Iterable[str]
) -> Iterator[_native.Recording]:
    """The recording for as long as it is read. `others` are the caller's own keywords, for a suggestion."""
    # `imu` and its like name a file, or else hold a table.
    inputs = {key: value for key, value in keywords.items() if key in INPUTS and not _is_table(key, value)}
    tables = _settings.tables({key: keywords[key] for key in keywords if key not in inputs}, [*others, *INPUTS])
    with contextlib.ExitStack() as scratch:
        if isinstance(camera := inputs.get("camera"), Camera):
            if camera._source:
                inputs["camera"], inputs["camera_name"] = camera._source
                tables["camera"] = {"size": [camera.width, camera.height]}
            else:
                inputs["camera"] = camera._native.write_into(scratch.enter_context(tempfile.TemporaryDirectory()))
        arguments = [flag for key, value in inputs.items() for flag in _flags(key, value)]
        arguments += [] if recording is None else ["--", _path("recording", recording)]
        try:
            yield _native.Recording(arguments, estimator, tables, z_up)
        except (FileError, SettingsError) as error:
            error.args = (in_keywords(error.args[0]), *error.args[1:])
            raise


def _is_table(key: str, value: object) -> bool:
    return key in _settings.TABLES and isinstance(value, Mapping)


def _flags(key: str, value: object) -> list[str]:
    flag = "--" + key.replace("_", "-")
    if value is None:
        return []
    if key in FILES:
        return [f"{flag}={_path(key, value)}"]
    if key in CHOICES:
        return [f"{flag}={value}"]
    return [flag] if value else []


def _path(key: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise SettingsError(f"`{key}` must be a path here, not a {type(value).__name__}; a Session takes arrays")
    return os.fsdecode(value)
